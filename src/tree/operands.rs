//! Visiting the direct operands of an expression, for walks that treat most kinds alike.

use super::{ExprId, ExprKind};

impl ExprKind {
    /// Visits, from left to right, the expressions that this one holds directly, and none of its
    /// places or statements.
    #[inline]
    pub fn for_each_operand(&self, mut visit: impl FnMut(ExprId)) {
        let operands: &[ExprId] = match *self {
            Self::Constant(_)
            | Self::String(_)
            | Self::FunctionAddress(_)
            | Self::Read(_)
            | Self::AddressOf(_)
            | Self::Allocate(None) => &[],
            Self::Unary(_, only)
            | Self::Convert(only)
            | Self::Allocate(Some(only))
            | Self::Offset(only)
            | Self::Size(only)
            | Self::Tag(only)
            | Self::Untag(only)
            | Self::HasTag(only, _)
            | Self::Length(only)
            | Self::Assign(_, only)
            | Self::Block(_, only) => &[only],
            Self::Binary(_, left, right)
            | Self::Compare(_, left, right)
            | Self::And(left, right)
            | Self::Or(left, right)
            | Self::Move(_, left, right) => &[left, right],
            Self::Conditional(condition, then, otherwise) => &[condition, then, otherwise],
            Self::Call(_, ref arguments) => arguments,
            Self::CallIndirect(pointer, ref arguments) => {
                visit(pointer);
                arguments
            }
        };
        for &operand in operands {
            visit(operand);
        }
    }
}
