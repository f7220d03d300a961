//! The typing rules of the operators. Each gives an operand with its operator's span, which the
//! walk then widens.

use super::{Checker, Operand, Rules};
use crate::front::code::Tightness;
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::source::{Diagnostic, Help, Span};
use crate::tree::{CompareOp, ExprId, ExprKind, PlaceKind, PointerKind, Type, TypeId, UnaryOp};

impl<R: Rules> Checker<'_, R> {
    /// `-`, `~`, `!` or `*`.
    pub(super) fn prefix(&mut self, operator: Token, operand: Operand) -> Operand {
        let (op, ty) = match operator.kind {
            Kind::Star => return self.dereference(operator, operand),
            Kind::Minus => (UnaryOp::Negate, TypeId::INT),
            Kind::Tilde => (UnaryOp::Complement, TypeId::INT),
            _ => (UnaryOp::Not, TypeId::BOOL),
        };
        if operand.ty != ty {
            return self.misapplied_prefix(operand, ty);
        }
        let value = self.value(operand);
        self.new_value(ExprKind::Unary(op, value), ty, operator.span)
    }

    #[cold]
    fn misapplied_prefix(&mut self, operand: Operand, wanted: TypeId) -> Operand {
        if operand.ty == self.unknown {
            return self.unknown_value(operand.span);
        }
        let error = self.mismatch(operand, &self.describe(wanted));
        self.reject(
            operand,
            error.maybe_help(R::mismatch_help(self, operand, wanted)),
        )
    }

    /// A binary operator as C has it, on ints or on bools.
    #[inline]
    pub fn infix(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        let operands = [left, right];
        if let Some(op) = operator.kind.arithmetic(R::EDGE) {
            let node = |left, right| ExprKind::Binary(op, left, right);
            self.apply(operator, operands, [TypeId::INT; 3], node)
        } else if let Some(op) = operator.kind.comparison() {
            let node = |left, right| ExprKind::Compare(op, left, right);
            let types = [TypeId::INT, TypeId::INT, TypeId::BOOL];
            self.apply(operator, operands, types, node)
        } else if operator.kind == Kind::AndAnd {
            self.apply(operator, operands, [TypeId::BOOL; 3], ExprKind::And)
        } else {
            self.apply(operator, operands, [TypeId::BOOL; 3], ExprKind::Or)
        }
    }

    /// Applies an operator, given the types of its two operands and of its result.
    #[inline]
    pub fn apply(
        &mut self,
        operator: Token,
        [left, right]: [Operand; 2],
        [left_type, right_type, result]: [TypeId; 3],
        node: impl FnOnce(ExprId, ExprId) -> ExprKind,
    ) -> Operand {
        if left.ty != left_type || right.ty != right_type {
            let wanted = [left_type, right_type].map(|ty| self.describe(ty));
            return self.misapplied(left, operator, right, &wanted.join(" and "));
        }
        let kind = node(self.value(left), self.value(right));
        self.new_value(kind, result, operator.span)
    }

    /// `==` or `!=` on operands that are known to allow it.
    pub fn equality(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        let op = match operator.kind {
            Kind::Equal | Kind::StarEqual => CompareOp::Equal,
            _ => CompareOp::NotEqual,
        };
        let first = self.comparand(left, right.ty);
        let second = self.comparand(right, left.ty);
        let comparison = ExprKind::Compare(op, first, second);
        self.new_value(comparison, TypeId::BOOL, operator.span)
    }

    /// A `NULL` takes the type of the other side.
    fn comparand(&mut self, operand: Operand, other: TypeId) -> ExprId {
        if self.fits(operand.ty, other) {
            return self.coerce(operand, other);
        }
        self.value(operand)
    }

    /// Reports an operator that does not take these operands. `wanted` says what it does take.
    #[cold]
    pub fn misapplied(
        &mut self,
        left: Operand,
        operator: Token,
        right: Operand,
        wanted: &str,
    ) -> Operand {
        if left.ty != self.unknown && right.ty != self.unknown {
            let [left_type, right_type] = [left.ty, right.ty].map(|ty| self.describe(ty));
            let error = errors::misapplied(operator, &left_type, &right_type, wanted);
            let help = self
                .logic_help(left, operator, right)
                .or_else(|| R::operator_help(self, left, operator, right));
            self.report(error.maybe_help(help));
        }
        self.unknown_value(operator.span)
    }

    /// `*pointer`, for the operator `*` or `->`.
    pub(super) fn dereference(&mut self, operator: Token, pointer: Operand) -> Operand {
        let error = match self.types()[pointer.ty] {
            Type::Pointer(PointerKind::Thin, TypeId::VOID) => {
                Diagnostic::error(pointer.span, "cannot dereference `NULL`")
                    .label("this points to no type")
            }
            Type::Pointer(PointerKind::Tagged, _) => {
                Diagnostic::error(pointer.span, "cannot dereference `void*`")
                    .label("this points to no known type")
                    .help(format!(
                        "cast it first, as in `*(int*){}`",
                        self.code(pointer.span).at_least(Tightness::Prefix)
                    ))
            }
            Type::Pointer(PointerKind::Counted, _) => self
                .mismatch(pointer, "a pointer")
                .help("an array is not a pointer; index it with `[0]`"),
            Type::Pointer(_, pointee) => {
                let value = self.value(pointer);
                return self.new_place(PlaceKind::Deref(value), pointee, operator.span);
            }
            Type::Record(_) if operator.kind == Kind::Arrow => {
                let help = Help::from("write `.` for a field of a struct itself");
                self.mismatch(pointer, "a pointer")
                    .help(help.replace(operator.span, "."))
            }
            _ => self.mismatch(pointer, "a pointer"),
        };
        self.reject(pointer, error)
    }

    /// `base[index]`
    pub(super) fn element(&mut self, base: Operand, bracket: Span, index: Operand) -> Operand {
        let Type::Pointer(PointerKind::Fat | PointerKind::Counted, element) = self.types()[base.ty]
        else {
            let message = format!("cannot index {}", self.describe(base.ty));
            let error = Diagnostic::error(base.span, message).label("this is not an array");
            return self.reject(base, error.maybe_help(R::index_help(self, base, index)));
        };
        let kind = PlaceKind::Element(self.value(base), self.coerce(index, TypeId::INT));
        self.new_place(kind, element, bracket)
    }

    /// `base.field`
    pub(super) fn field(&mut self, base: Operand, operator: Span, field: Identifier) -> Operand {
        let (Type::Record(record), Some(place)) = (self.types()[base.ty], base.place()) else {
            return self.reject(base, self.not_a_struct(base, operator, field));
        };
        let fields = &self.types().records[record].fields;
        if let Some(positions) = self.fields.get(&record)
            && let Some(&position) = positions.get(&field.name)
        {
            let ty = fields[position as usize].ty;
            return self.new_place(PlaceKind::Field(place, position), ty, operator);
        }
        let is_excused = self.is_doubtful(field.name)
            || self.open_records.contains(&record)
            || self.is_incomplete(base.ty) && self.may_have_lost_definition(base.ty);
        if !is_excused {
            self.report(self.missing_field(base.ty, field));
        }
        self.unknown_value(operator)
    }

    #[cold]
    fn not_a_struct(&self, base: Operand, operator: Span, field: Identifier) -> Diagnostic {
        let mut help = self.pointer_field_help(base, operator);
        if help.is_none() && matches!(self.text(field), "length" | "len" | "size" | "count") {
            help = R::length_help(self, base, base.span.to(field.span));
        }
        self.mismatch(base, "a struct").maybe_help(help)
    }

    #[cold]
    fn missing_field(&self, record: TypeId, field: Identifier) -> Diagnostic {
        if self.is_incomplete(record) {
            return self.incomplete_record(record, field.span);
        }
        let fields = self.types().fields(record).iter();
        let names = fields.map(|field| field.name.as_str());
        let owner = self.describe(record);
        errors::unknown_field(&owner, "field", self.text(field), field.span, names)
    }
}
