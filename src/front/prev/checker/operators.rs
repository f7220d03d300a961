//! The typing rules of the prefix and the infix operators. As in `expressions`, `None` means an
//! error.

use super::{Checker, Node, Typed};
use crate::front::prev::ast::{ExprRef, TypeRef};
use crate::front::prev::types::{Shape, TypeGraph};
use crate::front::syntax::{Kind, Token};
use crate::source::Span;
use crate::tree::{ExprKind, Overflow, PlaceKind, TypeId, UnaryOp};

/// The infix operators, by their typing rule. Both operands must have the same type.
#[derive(Clone, Copy)]
pub enum Infix {
    Logical,
    Arithmetic,
    Comparison,
}

impl Infix {
    pub fn of(operator: Token) -> Self {
        match operator.kind {
            Kind::And | Kind::Or | Kind::Caret => Self::Logical,
            kind if kind.comparison().is_some() => Self::Comparison,
            _ => Self::Arithmetic,
        }
    }

    pub(super) fn takes(self, types: &TypeGraph, operand: TypeRef) -> bool {
        let id = types.id(operand);
        match self {
            Self::Logical => id == TypeId::BOOL,
            Self::Arithmetic => id == TypeId::LONG,
            Self::Comparison => id != TypeId::VOID && !types.is_aggregate(operand),
        }
    }

    /// What it takes, for a message.
    pub fn operands(self) -> &'static str {
        match self {
            Self::Logical => "`bool` and `bool`",
            Self::Arithmetic => "`int` and `int`",
            Self::Comparison => "two bools, chars, ints or pointers of one type",
        }
    }

    fn result(self) -> TypeId {
        match self {
            Self::Logical | Self::Comparison => TypeId::BOOL,
            Self::Arithmetic => TypeId::LONG,
        }
    }
}

impl Checker<'_> {
    #[inline(never)]
    pub(super) fn binary(
        &mut self,
        left: ExprRef,
        operator: Token,
        right: ExprRef,
    ) -> Option<Typed> {
        let typed_left = self.expression(left);
        let typed_right = self.expression(right);
        let (left_type, right_type) = (typed_left.ty, typed_right.ty);
        let first = self.value(typed_left);
        let second = self.value(typed_right);
        if self.types.is_unknown(left_type) || self.types.is_unknown(right_type) {
            return None;
        }
        let infix = Infix::of(operator);
        if !infix.takes(&self.types, left_type) || !self.types.agree(left_type, right_type) {
            self.report_misapplied(operator, [(left, left_type), (right, right_type)]);
            return None;
        }
        let kind = match infix {
            Infix::Comparison => ExprKind::Compare(operator.kind.comparison()?, first, second),
            Infix::Logical | Infix::Arithmetic => {
                ExprKind::Binary(operator.kind.arithmetic(Overflow::Wraps)?, first, second)
            }
        };
        Some(self.new_value(kind, self.types.atom(infix.result()), operator.span))
    }

    #[inline(never)]
    pub(super) fn unary(&mut self, operator: Token, written: ExprRef) -> Option<Typed> {
        let operand = self.expression(written);
        let span = operator.span;
        match operator.kind {
            Kind::Plus => {
                self.require_atom(operand, TypeId::LONG)?;
                let node = Node::Value(self.value(operand));
                Some(Typed { node, ..operand })
            }
            Kind::Minus => self.negation(UnaryOp::Negate, TypeId::LONG, operand, span),
            Kind::Bang if self.types.id(operand.ty) != TypeId::BOOL => {
                self.report_negated(written, operand, span);
                None
            }
            Kind::Bang => self.negation(UnaryOp::Not, TypeId::BOOL, operand, span),
            Kind::Dollar => self.address(operand, span),
            Kind::At => {
                let target = self.target(operand)?;
                let kind = PlaceKind::Deref(self.value(operand));
                Some(self.new_place(operand.node, kind, target, span))
            }
            Kind::Del => {
                // It only evaluates its operand, and leaves the freeing to the collector.
                self.target(operand)?;
                let kind = ExprKind::Convert(self.value(operand));
                Some(self.new_value(kind, self.types.atom(TypeId::VOID), span))
            }
            _ => unreachable!("the parser knows no other prefix operator"),
        }
    }

    fn negation(&mut self, op: UnaryOp, atom: TypeId, operand: Typed, span: Span) -> Option<Typed> {
        self.require_atom(operand, atom)?;
        let kind = ExprKind::Unary(op, self.value(operand));
        Some(self.new_value(kind, operand.ty, span))
    }

    fn address(&mut self, operand: Typed, span: Span) -> Option<Typed> {
        if self.types.id(operand.ty) == TypeId::VOID {
            self.report_wanted(operand, "something with an address");
            return None;
        }
        let place = self.lvalue(operand, "take the address of")?;
        let pointer = self.pointer_to(operand.ty);
        Some(self.new_value(ExprKind::AddressOf(place), pointer, span))
    }

    fn require_atom(&self, operand: Typed, atom: TypeId) -> Option<()> {
        if self.types.id(operand.ty) != atom {
            self.report_wanted(operand, &self.types.describe(self.types.atom(atom)));
            return None;
        }
        Some(())
    }

    /// The type that `@` or `del` reaches.
    fn target(&self, pointer: Typed) -> Option<TypeRef> {
        let wanted = match self.types.shape(pointer.ty) {
            Shape::Pointer(target) if self.types.id(target) != TypeId::VOID => return Some(target),
            Shape::Pointer(_) => "a pointer to something",
            _ => "a pointer",
        };
        self.report_wanted(pointer, wanted);
        None
    }
}
