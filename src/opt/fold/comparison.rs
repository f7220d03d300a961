//! The rules for comparisons and selects. In the comments, `c` and `d` are constants.

use super::arithmetic::exact_log2;
use super::folder::Folder;
use crate::opt::predicates::{is_boolean, is_never_null};
use crate::ssa::Binary::{Add, And, Or, Rem, RemInRange, Sub, Xor};
use crate::ssa::Condition::{
    self, Above, AboveEqual, Below, BelowEqual, Equal, Greater, GreaterEqual, Less, LessEqual,
    NotEqual,
};
use crate::ssa::{Op, Type, Value};

impl Folder<'_> {
    pub(super) fn fold_compare(
        &mut self,
        condition: Condition,
        left: Value,
        right: Value,
    ) -> Option<Value> {
        match (self.as_constant(left), self.as_constant(right)) {
            (Some(left), Some(right)) => return Some(self.boolean(condition.holds(left, right))),
            (Some(_), None) => return Some(self.compare(condition.swapped(), right, left)),
            _ => {}
        }
        if left == right {
            return Some(self.boolean(condition.holds(0, 0)));
        }
        // Sign extension keeps both the signed and the unsigned order.
        if self.function[left].op == Op::Extend
            && let Some(right) = self.unextended(right)
        {
            return Some(self.compare(condition, self.function[left].args[0], right));
        }
        let is_equality = matches!(condition, Equal | NotEqual);
        match self.as_constant(right) {
            Some(constant) if is_equality => self.fold_equality(condition, left, constant),
            Some(constant) => self.fold_order(condition, left, constant),
            // Two objects have different addresses.
            None if is_equality
                && self.function.is_object(left)
                && self.function.is_object(right) =>
            {
                Some(self.boolean(condition == NotEqual))
            }
            None => None,
        }
    }

    /// The 32-bit value that a 64-bit one is the sign extension of.
    fn unextended(&mut self, value: Value) -> Option<Value> {
        match self.function[value].op {
            Op::Extend => Some(self.function[value].args[0]),
            Op::Constant(c) if c == Type::I32.wrap(c) => Some(self.function.int(c)),
            _ => None,
        }
    }

    fn fold_order(&mut self, condition: Condition, x: Value, c: i64) -> Option<Value> {
        let is_wide = self.function[x].ty == Type::I64;
        Some(match (condition, c) {
            // In unsigned order 0 is the least value, and -1 the greatest.
            (Below, 0) | (Above, -1) => self.boolean(false),
            (AboveEqual, 0) | (BelowEqual, -1) => self.boolean(true),
            (Below, 1) | (BelowEqual, 0) => self.compare_with(Equal, x, 0),
            (AboveEqual, 1) | (Above, 0) => self.compare_with(NotEqual, x, 0),
            // `<` and `>=` are the orders that a pair of registers tests directly.
            (LessEqual, _) if is_wide && c < i64::MAX => self.compare_with(Less, x, c + 1),
            (Greater, _) if is_wide && c < i64::MAX => self.compare_with(GreaterEqual, x, c + 1),
            _ => return None,
        })
    }

    /// `condition` is `Equal` or `NotEqual`. The comments show the first.
    fn fold_equality(&mut self, condition: Condition, left: Value, c: i64) -> Option<Value> {
        let if_different = condition == NotEqual;
        if c == 0 && is_never_null(self.function, left) {
            return Some(self.boolean(if_different));
        }
        if matches!(c, 0 | 1) && is_boolean(self.function, left) {
            let is_same = condition.holds(1, c);
            return Some(if is_same { left } else { self.not(left) });
        }
        let inst = &self.function[left];
        match (inst.op, &inst.args[..], c) {
            // x - y == 0 and x ^ y == 0 are x == y.
            (Op::Binary(Sub | Xor), &[x, y], 0) => Some(self.compare(condition, x, y)),
            // x | d has the bits of d.
            (Op::Binary(Or), &[_, d], 0) if self.as_constant(d)? != 0 => {
                Some(self.boolean(if_different))
            }
            // x + d == c is x == c - d, since a wrapping sum can be undone. But that would keep a
            // loop's counter alive past its step.
            (Op::Binary(Add), &[x, d], _) if !self.loop_variables.contains(&x) => {
                let difference = c.wrapping_sub(self.as_constant(d)?);
                Some(self.compare_with(condition, x, difference))
            }
            // A multiple of 2^k has k low zeros, whatever its sign. Any other remainder that is not
            // negative needs a dividend that is not.
            (Op::Binary(Rem | RemInRange), &[x, d], 0..) => {
                let k = exact_log2(self.as_constant(d)?)?;
                let sign = if c == 0 { 0 } else { inst.ty.least() };
                let bits = self.binary_with(And, x, sign | ((1 << k) - 1));
                Some(self.compare_with(condition, bits, c))
            }
            // A choice between constants is compared arm by arm.
            (Op::Select, &[test, if_true, if_false], _) => {
                let if_true = condition.holds(self.as_constant(if_true)?, c);
                let if_false = condition.holds(self.as_constant(if_false)?, c);
                let args = [test, self.boolean(if_true), self.boolean(if_false)];
                Some(self.make(Op::Select, Type::I32, &args))
            }
            _ => None,
        }
    }

    pub(super) fn fold_select(
        &mut self,
        ty: Type,
        condition: Value,
        if_true: Value,
        if_false: Value,
    ) -> Option<Value> {
        if if_true == if_false {
            return Some(if_true);
        }
        if let Some(truth) = self.truth(condition) {
            return Some(if truth { if_true } else { if_false });
        }
        if ty != Type::I32 || !is_boolean(self.function, condition) {
            return None;
        }
        // Where the arms differ by one, adding the condition, which is 0 or 1, chooses.
        match (self.as_constant(if_true), self.as_constant(if_false)) {
            (Some(c), Some(d)) if c == d + 1 => Some(self.binary(Add, condition, if_false)),
            (Some(c), Some(d)) if c + 1 == d => {
                let opposite = self.not(condition);
                Some(self.binary(Add, opposite, if_true))
            }
            _ if self.function.split_sum(if_true) == (if_false, 1) => {
                Some(self.binary(Add, if_false, condition))
            }
            _ => None,
        }
    }
}
