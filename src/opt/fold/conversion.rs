//! The rules for conversions between 32 and 64 bits. A 64-bit operation takes a pair of registers,
//! so one whose high half is thrown away is redone in 32 bits.

use super::folder::Folder;
use crate::ssa::Binary::{self, Add, And, Mul, Or, Shl, Sub, Xor};
use crate::ssa::{Op, Type, Value};

/// How many levels of operations are redone.
const MAX_DEPTH: u32 = 3;

impl Folder<'_> {
    pub(super) fn fold_extend(&mut self, op: Op, operand: Value) -> Option<Value> {
        let mut constant = self.as_constant(operand)?;
        if op == Op::ExtendUnsigned {
            constant &= i64::from(u32::MAX);
        }
        Some(self.function.constant(Type::I64, constant))
    }

    /// The pointer that a 64-bit value was widened from.
    pub(super) fn fold_truncate_to_pointer(&mut self, wide: Value) -> Option<Value> {
        match self.function[wide].op {
            Op::Constant(0) => Some(self.function.null()),
            Op::ExtendUnsigned => Some(self.function[wide].args[0]),
            _ => None,
        }
    }

    pub(super) fn fold_truncate(&mut self, wide: Value) -> Option<Value> {
        if self.function.with_constant(wide, And).is_some() {
            return Some(self.low_half(wide, 1));
        }
        let is_free = matches!(self.function[wide].op, Op::Constant(_) | Op::ExtendUnsigned);
        if is_free || self.reaches_extension(wide, MAX_DEPTH) {
            return Some(self.low_half(wide, MAX_DEPTH));
        }
        None
    }

    /// The operation, if the low half of its result needs only the low halves of its operands.
    /// Carries and left shifts move bits only upwards. A 32-bit shift would wrap a count over 31.
    fn as_low_operation(&self, value: Value) -> Option<(Binary, Value, Value)> {
        match (self.function[value].op, &self.function[value].args[..]) {
            (Op::Binary(Shl), &[_, count]) if self.as_constant(count)? >= 32 => None,
            (Op::Binary(op @ (Add | Sub | Mul | And | Or | Xor | Shl)), &[left, right]) => {
                Some((op, left, right))
            }
            _ => None,
        }
    }

    /// Whether redoing the value in 32 bits would spare an extension.
    fn reaches_extension(&self, value: Value, depth: u32) -> bool {
        match self.as_low_operation(value) {
            Some((_, left, right)) if depth > 0 => {
                self.reaches_extension(left, depth - 1) || self.reaches_extension(right, depth - 1)
            }
            _ => self.function[value].op == Op::Extend,
        }
    }

    fn low_half(&mut self, value: Value, depth: u32) -> Value {
        if depth > 0
            && let Some((op, left, right)) = self.as_low_operation(value)
        {
            let left = self.low_half(left, depth - 1);
            let right = self.low_half(right, depth - 1);
            return self.binary(op, left, right);
        }
        match self.function[value].op {
            Op::Constant(constant) => self.function.int(constant),
            Op::Extend | Op::ExtendUnsigned => self.function[value].args[0],
            // Folding this would come back here, past the depth.
            _ => self.make_unfolded(Op::Truncate, Type::I32, &[value]),
        }
    }
}
