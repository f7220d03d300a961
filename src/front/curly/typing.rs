//! Checked expressions, and the typing rules for operators, pointers and fields.
//!
//! The type of `NULL` is a pointer to void, which no program can spell. It converts to the pointer that is wanted.

use super::{Dialect, Parser};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::source::{Diagnostic, Span};
use crate::tree::{
    CompareOp, ExprId, ExprKind, PlaceId, PlaceKind, PointerKind, Type, TypeId, UnaryOp,
};

/// An expression whose use is not yet known: it may still be read, assigned or have its address taken.
#[derive(Clone, Copy)]
pub struct Operand {
    node: Node,
    pub ty: TypeId,
    /// Of all its text, unlike the node's own span, which is its operator's.
    pub span: Span,
}

#[derive(Clone, Copy)]
enum Node {
    Value(ExprId),
    Place(PlaceId),
}

impl Operand {
    pub fn of_value(value: ExprId, ty: TypeId, span: Span) -> Self {
        Self {
            node: Node::Value(value),
            ty,
            span,
        }
    }

    pub fn place(self) -> Option<PlaceId> {
        match self.node {
            Node::Place(place) => Some(place),
            Node::Value(_) => None,
        }
    }

    pub fn spanning(self, span: Span) -> Self {
        Self { span, ..self }
    }
}

impl<D: Dialect> Parser<'_, D> {
    #[inline]
    pub fn new_value(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> Operand {
        Operand::of_value(self.build.expr(kind, ty, span), ty, span)
    }

    #[inline]
    pub fn new_place(&mut self, kind: PlaceKind, ty: TypeId, span: Span) -> Operand {
        Operand {
            node: Node::Place(self.build.place(kind, ty, span)),
            ty,
            span,
        }
    }

    #[inline]
    pub fn value(&mut self, operand: Operand) -> ExprId {
        match operand.node {
            Node::Value(value) => value,
            Node::Place(place) => self.build.read(place),
        }
    }

    /// Stands for an expression that is wrong.
    #[cold]
    pub fn unknown_value(&mut self, span: Span) -> Operand {
        self.new_value(ExprKind::Constant(0), self.unknown, span)
    }

    /// Reports what is wrong with `operand`, unless something in it has been reported already.
    #[cold]
    pub fn reject(&mut self, operand: Operand, error: Diagnostic) -> Operand {
        if operand.ty != self.unknown {
            self.report(error);
        }
        self.unknown_value(operand.span)
    }

    pub fn pointer_to(&mut self, kind: PointerKind, target: TypeId) -> TypeId {
        if target == self.unknown {
            target
        } else {
            self.build.program.types.intern(Type::Pointer(kind, target))
        }
    }

    /// What `*` would give. A counted pointer is an array, which has no `*`.
    pub fn target(&self, ty: TypeId) -> Option<TypeId> {
        match self.types()[ty] {
            Type::Pointer(kind, target) if kind != PointerKind::Counted => Some(target),
            _ => None,
        }
    }

    /// Whether a value of type `found` may stand where a `wanted` should.
    pub fn fits(&self, found: TypeId, wanted: TypeId) -> bool {
        found == wanted
            || self.target(found) == Some(TypeId::VOID) && self.target(wanted).is_some()
            || found == self.unknown
            || wanted == self.unknown
    }

    /// The operand's value as a `wanted`, or else an error.
    #[inline]
    pub fn coerce(&mut self, operand: Operand, wanted: TypeId) -> ExprId {
        if operand.ty == wanted {
            self.value(operand)
        } else {
            self.convert(operand, wanted, None)
        }
    }

    /// As [`Parser::coerce`], with a place that explains why `wanted` is wanted.
    #[inline]
    pub fn coerce_for(
        &mut self,
        operand: Operand,
        wanted: TypeId,
        reason: Span,
        label: &str,
    ) -> ExprId {
        if operand.ty == wanted {
            self.value(operand)
        } else {
            self.convert(operand, wanted, Some((reason, label)))
        }
    }

    fn convert(
        &mut self,
        operand: Operand,
        wanted: TypeId,
        reason: Option<(Span, &str)>,
    ) -> ExprId {
        if !self.fits(operand.ty, wanted) {
            let (span, label) = reason.unzip();
            let error = self
                .mismatch(operand, &self.describe(wanted))
                .related(span, label.unwrap_or_default());
            self.report(error.maybe_help(D::mismatch_help(self, operand, wanted)));
        }
        let value = self.value(operand);
        match self.build.program.exprs[value].kind {
            ExprKind::Constant(0) => self.build.expr(ExprKind::Constant(0), wanted, operand.span),
            _ => self
                .build
                .expr(ExprKind::Convert(value), wanted, operand.span),
        }
    }

    #[cold]
    pub fn mismatch(&self, found: Operand, wanted: &str) -> Diagnostic {
        let error = errors::mismatch(found.span, wanted, &self.describe(found.ty));
        match found.node {
            _ if found.ty != TypeId::VOID => error,
            Node::Value(_) => error.label("this call gives no value"),
            Node::Place(_) => error.label("`NULL` points to nothing"),
        }
    }

    /// The operand's text, fit to stand beside an operator in a help.
    pub fn quote(&self, operand: Operand) -> String {
        let text = self.tokens.excerpt(operand.span);
        let Node::Value(value) = operand.node else {
            return text.to_owned();
        };
        let node = &self.build.program.exprs[value];
        let is_infix = node.span.start > operand.span.start;
        if is_infix
            && !(text.starts_with('(') && text.matches('(').count() == 1 && text.ends_with(')'))
        {
            format!("({text})")
        } else {
            text.to_owned()
        }
    }

    /// Help for the conversions that C makes silently. `differs` is how the dialect spells `!=` on pointers.
    pub fn advise_on_conversion(
        &self,
        found: Operand,
        wanted: TypeId,
        differs: &str,
    ) -> Option<String> {
        let text = self.quote(found);
        Some(match (found.ty, wanted) {
            (TypeId::INT, TypeId::BOOL) => format!("compare it: `{text} != 0`"),
            (ty, _) if self.target(ty) == Some(wanted) => "dereference it with `*`".to_owned(),
            (ty, TypeId::BOOL) if self.target(ty).is_some() => {
                format!("compare it: `{text} {differs} NULL`")
            }
            (TypeId::INT, _) if text == "0" && self.target(wanted).is_some() => {
                "the null pointer is `NULL`".to_owned()
            }
            _ => return None,
        })
    }

    /// The type as a program would write it, in backquotes.
    #[cold]
    pub fn describe(&self, ty: TypeId) -> String {
        format!("`{}`", self.spell(ty))
    }

    pub fn spell(&self, mut ty: TypeId) -> String {
        if self.diagnostics.is_full() {
            return String::new();
        }
        let mut suffixes = Vec::new();
        let (prefix, base) = loop {
            match self.types()[ty] {
                Type::Pointer(_, TypeId::VOID) => break ("", "NULL"),
                Type::Pointer(kind, target) => {
                    suffixes.push(if kind == PointerKind::Counted {
                        "[]"
                    } else {
                        "*"
                    });
                    ty = target;
                }
                Type::Record(record) => {
                    break (D::RECORD_PREFIX, self.types().records[record].name.as_str());
                }
                Type::Void => break ("", "void"),
                Type::Bool => break ("", "bool"),
                Type::Int => break ("", "int"),
                Type::Char | Type::Long | Type::Array(..) => break ("", "..."),
            }
        };
        [prefix, base]
            .into_iter()
            .chain(suffixes.into_iter().rev())
            .collect()
    }

    /// `-`, `~` or `!`.
    pub fn prefix(&mut self, operator: Token, operand: Operand) -> Operand {
        let (op, ty) = match operator.kind {
            Kind::Minus => (UnaryOp::Negate, TypeId::INT),
            Kind::Tilde => (UnaryOp::Complement, TypeId::INT),
            _ => (UnaryOp::Not, TypeId::BOOL),
        };
        let value = self.coerce(operand, ty);
        let result = if operand.ty == ty { ty } else { self.unknown };
        self.new_value(ExprKind::Unary(op, value), result, operator.span)
            .spanning(operator.span.to(operand.span))
    }

    /// A binary operator as C has it, on ints or on bools.
    #[inline]
    pub fn infix(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        let operands = [left, right];
        if let Some(op) = operator.kind.arithmetic(D::EDGE) {
            self.apply(operator, operands, [TypeId::INT; 3], |left, right| {
                ExprKind::Binary(op, left, right)
            })
        } else if let Some(op) = operator.kind.comparison() {
            let types = [TypeId::INT, TypeId::INT, TypeId::BOOL];
            self.apply(operator, operands, types, |left, right| {
                ExprKind::Compare(op, left, right)
            })
        } else {
            let node = if operator.kind == Kind::AndAnd {
                ExprKind::And
            } else {
                ExprKind::Or
            };
            self.apply(operator, operands, [TypeId::BOOL; 3], node)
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
            let wanted = format!(
                "{} and {}",
                self.describe(left_type),
                self.describe(right_type)
            );
            return self.misapplied(left, operator, right, &wanted);
        }
        let kind = node(self.value(left), self.value(right));
        self.new_value(kind, result, operator.span)
            .spanning(left.span.to(right.span))
    }

    /// `==` or `!=` on operands that are known to allow it. A `NULL` takes the type of the other side.
    pub fn equality(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        let op = if matches!(operator.kind, Kind::Equal | Kind::StarEqual) {
            CompareOp::Equal
        } else {
            CompareOp::NotEqual
        };
        let [first, second] = [(left, right), (right, left)].map(|(this, other)| {
            if self.fits(this.ty, other.ty) {
                self.coerce(this, other.ty)
            } else {
                self.value(this)
            }
        });
        self.new_value(
            ExprKind::Compare(op, first, second),
            TypeId::BOOL,
            operator.span,
        )
        .spanning(left.span.to(right.span))
    }

    #[cold]
    pub fn misapplied(
        &mut self,
        left: Operand,
        operator: Token,
        right: Operand,
        wanted: &str,
    ) -> Operand {
        if left.ty != self.unknown && right.ty != self.unknown {
            let error = errors::misapplied(
                operator,
                &self.describe(left.ty),
                &self.describe(right.ty),
                wanted,
            );
            self.report(error.maybe_help(D::operator_help(self, left, operator.kind, right)));
        }
        self.unknown_value(left.span.to(right.span))
    }

    /// `*pointer`, for the operator `*` or `->`.
    pub fn dereference(&mut self, operator: Token, pointer: Operand) -> Operand {
        let error = match self.types()[pointer.ty] {
            Type::Pointer(PointerKind::Thin, TypeId::VOID) => {
                Diagnostic::error(pointer.span, "cannot dereference `NULL`")
                    .label("this points to no type")
            }
            Type::Pointer(PointerKind::Counted, _) => self
                .mismatch(pointer, "a pointer")
                .help("an array is not a pointer; index it with `[0]`"),
            Type::Pointer(_, target) => {
                let value = self.value(pointer);
                return self
                    .new_place(PlaceKind::Deref(value), target, operator.span)
                    .spanning(pointer.span);
            }
            Type::Record(_) if operator.kind == Kind::Arrow => self
                .mismatch(pointer, "a pointer")
                .help("write `.` for a field of a struct itself"),
            _ => self.mismatch(pointer, "a pointer"),
        };
        self.reject(pointer, error)
    }

    /// `base[index]`
    pub fn element(&mut self, base: Operand, bracket: Span, index: Operand) -> Operand {
        let Type::Pointer(PointerKind::Fat | PointerKind::Counted, element) = self.types()[base.ty]
        else {
            let error = Diagnostic::error(
                base.span,
                format!("cannot index {}", self.describe(base.ty)),
            );
            return self.reject(base, error.label("this is not an array"));
        };
        let kind = PlaceKind::Element(self.value(base), self.coerce(index, TypeId::INT));
        self.new_place(kind, element, bracket)
    }

    /// `base.field`
    pub fn field(&mut self, base: Operand, operator: Span, field: Identifier) -> Operand {
        let (Type::Record(record), Some(place)) = (self.types()[base.ty], base.place()) else {
            let through_pointer = self
                .target(base.ty)
                .is_some_and(|target| self.is_record(target));
            let help = through_pointer.then_some("write `->` for a field through a pointer");
            return self.reject(base, self.mismatch(base, "a struct").maybe_help(help));
        };
        let fields = &self.types().records[record].fields;
        let error = match self
            .fields
            .get(&record)
            .map(|positions| positions.get(&field.name))
        {
            Some(Some(&position)) => {
                let ty = fields[position as usize].ty;
                return self.new_place(PlaceKind::Field(place, position), ty, operator);
            }
            _ if self.is_doubtful(field.name) => return self.unknown_value(base.span),
            Some(None) => {
                let names = fields.iter().map(|field| field.name.as_str());
                errors::unknown_field(
                    &self.describe(base.ty),
                    "field",
                    self.names.text(field.name),
                    field.span,
                    names,
                )
            }
            None => self.undefined_record(base.ty, field.span),
        };
        self.reject(base, error)
    }

    pub fn is_record(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Record(_))
    }
}
