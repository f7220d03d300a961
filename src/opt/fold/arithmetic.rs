//! The rules for binary operations. In the comments, `c` and `d` are constants.

use super::folder::Folder;
use crate::opt::predicates::is_boolean;
use crate::ssa::Binary::{
    self, Add, And, Div, DivUnsigned, Mul, Or, RemUnsigned, Sar, Shl, Shr, Sub, Xor,
};
use crate::ssa::{Type, Value};

/// The bits of its count that a 32-bit shift uses. A 64-bit shift always has a constant count.
const COUNT_MASK: i64 = 31;

/// `k`, if the constant is `2^k`.
pub(super) fn exact_log2(constant: i64) -> Option<i64> {
    (constant > 0 && constant.count_ones() == 1).then(|| constant.trailing_zeros().into())
}

impl Folder<'_> {
    pub(super) fn fold_binary(
        &mut self,
        op: Binary,
        ty: Type,
        left: Value,
        right: Value,
    ) -> Option<Value> {
        match (self.as_constant(left), self.as_constant(right)) {
            (Some(left), Some(right)) => {
                let result = op.apply(ty, left, right)?;
                return Some(self.function.constant(ty, result));
            }
            (None, Some(constant)) => return self.fold_with_constant(op, ty, left, constant),
            (Some(_), None) if op.commutes() => return Some(self.binary(op, right, left)),
            // The check for a zero divisor is an instruction of its own, and stays.
            (Some(0), None) if op.shifts() || op.divides() => return Some(left),
            _ => {}
        }
        match op {
            Sub | Xor if left == right => Some(self.function.constant(ty, 0)),
            And | Or if left == right => Some(left),
            Add | Sub => self.fold_sum(op, left, right),
            Or | Xor => self.fold_masked(op, left, right),
            // x << (n & 31) = x << n, since the shift masks its count anyway.
            Shl | Sar | Shr => {
                let (count, mask) = self.function.with_constant(right, And)?;
                (mask & COUNT_MASK == COUNT_MASK).then(|| self.binary(op, left, count))
            }
            _ => None,
        }
    }

    fn fold_with_constant(&mut self, op: Binary, ty: Type, x: Value, c: i64) -> Option<Value> {
        let is_remainder = op.divides() && !op.is_quotient();
        match (op, c) {
            (Add | Sub | Or | Xor | Shl | Sar | Shr, 0) | (And, -1) | (Mul, 1) => Some(x),
            (Mul | And, 0) | (Or, -1) => Some(self.function.constant(ty, c)),
            (_, 1) if op.is_quotient() => Some(x),
            (_, 1 | -1) if is_remainder => Some(self.function.constant(ty, 0)),
            // The least value wraps to itself both ways.
            (_, -1) if op == Mul || op.is_quotient() => Some(self.negate(x)),
            (Sub, _) => Some(self.binary_with(Add, x, c.wrapping_neg())),
            // (y op d) op c = y op (d op c), since these are associative.
            (Add | Mul | And | Or | Xor, _)
                if let Some((y, d)) = self.function.with_constant(x, op) =>
            {
                Some(self.binary_with(op, y, op.apply(ty, d, c)?))
            }
            // (d - y) + c = (d + c) - y
            (Add, _) => {
                let (d, y) = self.function.as_binary(x, Sub)?;
                self.as_constant(d)?;
                let sum = self.binary_with(Add, d, c);
                Some(self.binary(Sub, sum, y))
            }
            // (y << d) * c = y * (c << d)
            (Mul, _) if let Some((y, d)) = self.function.with_constant(x, Shl) => {
                Some(self.binary_with(Mul, y, c << d))
            }
            (Mul, _) => Some(self.binary_with(Shl, x, exact_log2(c)?)),
            // (y / d) / c = y / (d * c), since both round towards zero.
            (_, 2..)
                if op.is_quotient()
                    && let Some((y, d @ 2..)) = self.function.with_constant(x, op)
                    && d <= ty.greatest() / c =>
            {
                Some(self.binary_with(op, y, d * c))
            }
            // A signed division rounds towards zero, so only an unsigned one is a shift.
            (DivUnsigned, _) => Some(self.binary_with(Shr, x, exact_log2(c)?)),
            // So is an exact one, which has nothing to round.
            (Div, _)
                if let Some(k) = exact_log2(c)
                    && self.has_clear_bits(x, c - 1) =>
            {
                Some(self.binary_with(Sar, x, k))
            }
            (RemUnsigned, _) if exact_log2(c).is_some() => Some(self.binary_with(And, x, c - 1)),
            (Shl | Sar | Shr, _) => self.fold_shift(op, ty, x, c),
            // A mask that clears just the copies of the sign makes the shift a logical one.
            (And, _)
                if let Some((y, d)) = self.function.with_constant(x, Sar)
                    && ty.unsigned(c) == ty.unsigned(-1) >> d =>
            {
                Some(self.binary_with(Shr, y, d))
            }
            (And, 1) if is_boolean(self.function, x) => Some(x),
            (Or, 1) if is_boolean(self.function, x) => Some(self.boolean(true)),
            (Xor, 1) if self.function.as_compare(x).is_some() => Some(self.not(x)),
            _ => None,
        }
    }

    /// Counts are taken modulo the width, so two shifts are one only if their sum stays below it.
    fn fold_shift(&mut self, op: Binary, ty: Type, x: Value, count: i64) -> Option<Value> {
        let bits = i64::from(ty.bits());
        if !(0..bits).contains(&count) {
            return Some(self.binary_with(op, x, count & (bits - 1)));
        }
        let (y, first) = self.function.with_constant(x, op)?;
        (first + count < bits).then(|| self.binary_with(op, y, first + count))
    }

    /// `op` is `Add` or `Sub`.
    fn fold_sum(&mut self, op: Binary, left: Value, right: Value) -> Option<Value> {
        // (x + c) op (y + d) = (x op y) + (c op d)
        let (x, c) = self.function.split_sum(left);
        let (y, d) = self.function.split_sum(right);
        if c != 0 || d != 0 {
            let variable = self.binary(op, x, y);
            return Some(self.binary_with(Add, variable, op.apply(Type::I64, c, d)?));
        }
        // x + -y = x - y, and x - -y = x + y
        if let Some(y) = self.as_negation(right) {
            let inverse = if op == Add { Sub } else { Add };
            return Some(self.binary(inverse, left, y));
        }
        if op == Add {
            self.cancel_in_sum(left, right)
        } else {
            self.cancel_in_difference(left, right)
        }
    }

    fn cancel_in_sum(&mut self, left: Value, right: Value) -> Option<Value> {
        // (x - y) + y = x
        for (difference, other) in [(left, right), (right, left)] {
            if let Some((x, y)) = self.function.as_binary(difference, Sub)
                && y == other
            {
                return Some(x);
            }
        }
        // -x + y = y - x
        let x = self.as_negation(left)?;
        Some(self.binary(Sub, right, x))
    }

    fn cancel_in_difference(&self, left: Value, right: Value) -> Option<Value> {
        // (x + y) - x = y
        match self.function.as_binary(left, Add) {
            Some((x, y) | (y, x)) if x == right => return Some(y),
            _ => {}
        }
        // x - (x - y) = y
        let (x, y) = self.function.as_binary(right, Sub)?;
        (x == left).then_some(y)
    }

    /// `op` is `Or` or `Xor`. Hash functions are full of these shapes.
    fn fold_masked(&mut self, op: Binary, left: Value, right: Value) -> Option<Value> {
        let (p, q) = self.function.as_binary(left, And)?;
        let (r, s) = self.function.as_binary(right, And)?;
        let pairings = [[p, q, r, s], [p, q, s, r], [q, p, r, s], [q, p, s, r]];
        // (m & x) op (m & y) = (x op y) & m
        for [mask, x, other_mask, y] in pairings {
            if mask == other_mask {
                let combined = self.binary(op, x, y);
                return Some(self.binary(And, combined, mask));
            }
        }
        // (m & x) op (~m & y) = ((x ^ y) & m) ^ y, since each bit comes from one side alone.
        for [p, q, r, s] in pairings {
            for [mask, x, complement, y] in [[p, q, r, s], [r, s, p, q]] {
                if self.function.with_constant(complement, Xor) == Some((mask, -1)) {
                    let difference = self.binary(Xor, x, y);
                    let picked = self.binary(And, difference, mask);
                    return Some(self.binary(Xor, picked, y));
                }
            }
        }
        None
    }

    fn negate(&mut self, value: Value) -> Value {
        let zero = self.function.constant(self.function[value].ty, 0);
        self.binary(Sub, zero, value)
    }

    fn as_negation(&self, value: Value) -> Option<Value> {
        let (left, right) = self.function.as_binary(value, Sub)?;
        (self.as_constant(left) == Some(0)).then_some(right)
    }
}
