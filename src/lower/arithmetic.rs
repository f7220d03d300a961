//! Lowering operators, with the checks that they need.

use super::builder::{Builder, Parts};
use crate::source::Span;
use crate::ssa::{Binary, Condition, Fault, Value};
use crate::tree::{BinaryOp, CompareOp, ExprId, Overflow, UnaryOp};

/// The bits of an `Int`, which is all that can be shifted.
const SHIFT_LIMIT: i64 = 32;

fn operation(op: BinaryOp) -> Binary {
    match op {
        BinaryOp::Add => Binary::Add,
        BinaryOp::Subtract => Binary::Sub,
        BinaryOp::Multiply => Binary::Mul,
        BinaryOp::Divide(Overflow::Wraps) => Binary::Div,
        BinaryOp::Divide(Overflow::Fails) => Binary::DivInRange,
        BinaryOp::Remainder(Overflow::Wraps) => Binary::Rem,
        BinaryOp::Remainder(Overflow::Fails) => Binary::RemInRange,
        BinaryOp::ShiftLeft(_) => Binary::Shl,
        BinaryOp::ShiftRight(_) => Binary::Sar,
        BinaryOp::And => Binary::And,
        BinaryOp::Or => Binary::Or,
        BinaryOp::Xor => Binary::Xor,
    }
}

/// Addresses are ordered without a sign.
fn condition(op: CompareOp, is_pointer: bool) -> Condition {
    match (op, is_pointer) {
        (CompareOp::Equal, _) => Condition::Equal,
        (CompareOp::NotEqual, _) => Condition::NotEqual,
        (CompareOp::Less, false) => Condition::Less,
        (CompareOp::LessEqual, false) => Condition::LessEqual,
        (CompareOp::Greater, false) => Condition::Greater,
        (CompareOp::GreaterEqual, false) => Condition::GreaterEqual,
        (CompareOp::Less, true) => Condition::Below,
        (CompareOp::LessEqual, true) => Condition::BelowEqual,
        (CompareOp::Greater, true) => Condition::Above,
        (CompareOp::GreaterEqual, true) => Condition::AboveEqual,
    }
}

impl Builder<'_> {
    pub fn unary(&mut self, op: UnaryOp, operand: ExprId) -> Value {
        let operand = self.scalar(operand);
        match op {
            UnaryOp::Complement => self.binary_with(Binary::Xor, operand, -1),
            UnaryOp::Not => self.compare_with(Condition::Equal, operand, 0),
            UnaryOp::Negate => {
                let ty = self.function[operand].ty;
                if let Some(constant) = self.function.as_constant(operand) {
                    return self.function.constant(ty, constant.wrapping_neg());
                }
                let zero = self.function.constant(ty, 0);
                self.binary(Binary::Sub, zero, operand)
            }
        }
    }

    pub fn arithmetic(&mut self, op: BinaryOp, left: Value, right: Value, span: Span) -> Value {
        match op {
            BinaryOp::Divide(overflow) | BinaryOp::Remainder(overflow) => {
                self.check_division(overflow, left, right, span)
            }
            BinaryOp::ShiftLeft(Overflow::Fails) | BinaryOp::ShiftRight(Overflow::Fails) => {
                self.check_shift(right, span)
            }
            _ => {}
        }
        self.binary(operation(op), left, right)
    }

    /// A constant divisor needs a check only if it is one that fails.
    fn check_division(&mut self, overflow: Overflow, dividend: Value, divisor: Value, span: Span) {
        let known = self.function.as_constant(divisor);
        if known.is_none_or(|divisor| divisor == 0) {
            let is_valid = self.compare_with(Condition::NotEqual, divisor, 0);
            self.check(Fault::DivisionByZero, span, &[is_valid]);
        }
        if overflow == Overflow::Fails && known.is_none_or(|divisor| divisor == -1) {
            // Only the least value over -1 makes both of these zero.
            let least = self.function[dividend].ty.least();
            let dividend_bits = self.binary_with(Binary::Xor, dividend, least);
            let divisor_bits = self.binary_with(Binary::Add, divisor, 1);
            let either = self.binary(Binary::Or, dividend_bits, divisor_bits);
            let is_valid = self.compare_with(Condition::NotEqual, either, 0);
            self.check(Fault::DivisionOverflow, span, &[is_valid]);
        }
    }

    fn check_shift(&mut self, count: Value, span: Span) {
        let known = self.function.as_constant(count);
        if known.is_none_or(|count| !(0..SHIFT_LIMIT).contains(&count)) {
            let is_valid = self.compare_with(Condition::Below, count, SHIFT_LIMIT);
            self.check(Fault::BadShift, span, &[is_valid, count]);
        }
    }

    pub fn comparison(&mut self, op: CompareOp, left: ExprId, right: ExprId) -> Value {
        let condition = condition(op, self.pointer_kind(left).is_some());
        let left = self.expression(left);
        let right = self.expression(right);
        let is_null = |side: &Parts| self.function.as_constant(side[0]).is_some();
        let has_offsets = left.len() == 3 || right.len() == 3;
        if has_offsets && !is_null(&left) && !is_null(&right) {
            return self.compare_moved_pointers(condition, left, right);
        }
        self.compare(condition, left[0], right[0])
    }

    /// Two fat pointers are equal if their bases are, and their offsets too unless those bases are
    /// null. Inequality is the same with each part negated.
    fn compare_moved_pointers(&mut self, condition: Condition, left: Parts, right: Parts) -> Value {
        let left = self.reshape(left, 3);
        let right = self.reshape(right, 3);
        let (or, and) = match condition {
            Condition::Equal => (Binary::Or, Binary::And),
            _ => (Binary::And, Binary::Or),
        };
        let bases = self.compare(condition, left[0], right[0]);
        let offsets = self.compare(condition, left[2], right[2]);
        let null = self.compare_with(condition, left[0], 0);
        let offsets_or_null = self.binary(or, offsets, null);
        self.binary(and, bases, offsets_or_null)
    }
}
