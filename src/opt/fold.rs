//! Algebra: what one instruction comes to, given the instructions that make its arguments.
//!
//! The normal form has constants on the right, and added last, where addresses and range analysis can see them.

use super::simplify::Simplifier;
use crate::ssa::Binary::*;
use crate::ssa::Condition::*;
use crate::ssa::{Binary, Condition, Fault, Function, Op, Type, Value};

/// Whether the value is plainly 0 or 1.
pub fn is_boolean(function: &Function, value: Value) -> bool {
    fn within(function: &Function, value: Value, depth: u32) -> bool {
        match function[value].op {
            Op::Compare(_) => function[value].ty == Type::I32,
            Op::Binary(And | Or | Xor) => {
                depth > 0
                    && function[value]
                        .args
                        .iter()
                        .all(|&operand| within(function, operand, depth - 1))
            }
            _ => false,
        }
    }
    within(function, value, 3)
}

/// The address of a field or an element is used only once it has been checked.
pub fn is_never_null(function: &Function, value: Value) -> bool {
    function.is_object(value) || matches!(function[value].op, Op::Field(_) | Op::Element(_))
}

impl Simplifier<'_> {
    /// Gives another value that equals this one. Or else it may improve the instruction in place.
    pub fn fold(&mut self, value: Value) -> Option<Value> {
        let (op, ty) = (self.function[value].op, self.function[value].ty);
        let argument = |position: usize| self.function[value].args[position];
        match op {
            _ if ty == Type::Vector && !matches!(op, Op::Load(_)) => None,
            Op::Binary(op) => self.fold_binary(op, ty, argument(0), argument(1)),
            Op::Compare(condition) => self.fold_compare(condition, argument(0), argument(1)),
            Op::Select => self.fold_select(ty, argument(0), argument(1), argument(2)),
            Op::Extend => self
                .known(argument(0))
                .map(|constant| self.function.constant(ty, constant)),
            Op::ExtendUnsigned => self
                .known(argument(0))
                .map(|constant| self.function.constant(ty, constant & 0xffff_ffff)),
            Op::Truncate if ty == Type::Ptr => self.fold_wide_pointer(argument(0)),
            Op::Truncate => self.fold_truncate(argument(0)),
            Op::Field(0) => Some(argument(0)),
            Op::Field(offset) => {
                let (base, inner) = self.as_field(argument(0))?;
                Some(self.make(Op::Field(offset.wrapping_add(inner)), ty, &[base]))
            }
            Op::Element(bytes) => {
                let (base, index, count) = (
                    argument(0),
                    self.known(argument(1))?,
                    self.known(argument(2))?,
                );
                (0..count).contains(&index).then(|| {
                    self.make(
                        Op::Field((index as i32).wrapping_mul(bytes as i32)),
                        ty,
                        &[base],
                    )
                })
            }
            Op::Length => {
                let array = &self.function[argument(0)];
                matches!(array.op, Op::Allocate(_)).then(|| array.args[0])
            }
            Op::Load(_) | Op::Store(_) => {
                let (base, offset) = self.as_field(argument(0))?;
                let inst = &mut self.function[value];
                if let Op::Load(access) | Op::Store(access) = &mut inst.op {
                    (inst.args[0], access.offset) = (base, access.offset.wrapping_add(offset));
                }
                None
            }
            _ => None,
        }
    }

    /// A message needs the base only to tell whether it is null.
    pub fn fold_check(&mut self, check: Value) {
        let inst = &self.function[check];
        let is_positive = |count| self.known(count).is_some_and(|count| count > 0);
        if let (Op::Check(Fault::OutOfBounds), &[_, _, count, base]) = (inst.op, &inst.args[..])
            && (is_never_null(self.function, base) || is_positive(count))
        {
            self.function[check].args.pop();
        }
    }

    fn known(&self, value: Value) -> Option<i64> {
        self.function.as_constant(value)
    }

    fn as_field(&self, address: Value) -> Option<(Value, i32)> {
        if let Op::Field(offset) = self.function[address].op {
            Some((self.function[address].args[0], offset))
        } else {
            None
        }
    }

    fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        self.make(Op::Binary(op), self.function[left].ty, &[left, right])
    }

    fn binary_with(&mut self, op: Binary, left: Value, right: i64) -> Value {
        let right = self.function.constant(
            if op.shifts() {
                Type::I32
            } else {
                self.function[left].ty
            },
            right,
        );
        self.binary(op, left, right)
    }

    fn negate(&mut self, value: Value) -> Value {
        let zero = self.function.constant(self.function[value].ty, 0);
        self.binary(Sub, zero, value)
    }

    fn as_negation(&self, value: Value) -> Option<Value> {
        self.function
            .as_binary(value, Sub)
            .filter(|&(left, _)| self.known(left) == Some(0))
            .map(|(_, right)| right)
    }

    fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Value {
        self.make(Op::Compare(condition), Type::I32, &[left, right])
    }

    fn compare_with(&mut self, condition: Condition, left: Value, right: i64) -> Value {
        let right = self.function.constant(self.function[left].ty, right);
        self.compare(condition, left, right)
    }

    fn not(&mut self, boolean: Value) -> Value {
        match self.function.as_compare(boolean) {
            Some((condition, left, right)) => self.compare(condition.negated(), left, right),
            None => self.binary_with(Xor, boolean, 1),
        }
    }

    fn fold_binary(&mut self, op: Binary, ty: Type, left: Value, right: Value) -> Option<Value> {
        match (self.known(left), self.known(right)) {
            (Some(left), Some(right)) => op
                .apply(ty, left, right)
                .map(|result| self.function.constant(ty, result)),
            (Some(_), None) if op.commutes() => Some(self.binary(op, right, left)),
            (None, Some(constant)) => self.fold_with_constant(op, ty, left, constant),
            (Some(0), None) if op.shifts() || op.divides() => Some(left),
            _ if left == right && matches!(op, Sub | Xor) => Some(self.function.constant(ty, 0)),
            _ if left == right && matches!(op, And | Or) => Some(left),
            _ if matches!(op, Add | Sub) => self.fold_sum(op, left, right),
            _ if matches!(op, Or | Xor) => self.fold_masked(op, left, right),
            _ if op.shifts() => self
                .function
                .with_constant(right, And)
                .filter(|&(_, mask)| mask & 31 == 31)
                .map(|(count, _)| self.binary(op, left, count)),
            _ => None,
        }
    }

    fn fold_with_constant(
        &mut self,
        op: Binary,
        ty: Type,
        left: Value,
        constant: i64,
    ) -> Option<Value> {
        let bits = i64::from(ty.bytes() * 8);
        let power = (constant > 0 && constant & (constant - 1) == 0)
            .then(|| i64::from(constant.trailing_zeros()));
        let inner = self.function.with_constant(left, op);
        Some(match (op, constant) {
            (Add | Sub | Or | Xor | Shl | Sar | Shr, 0) | (And, -1) | (Mul, 1) => left,
            (Mul | And, 0) | (Or, -1) => self.function.constant(ty, constant),
            (_, 1) if op.is_quotient() => left,
            (_, 1 | -1) if op.divides() && !op.is_quotient() => self.function.constant(ty, 0),
            (_, -1) if op == Mul || op.is_quotient() => self.negate(left),
            (Sub, _) => self.binary_with(Add, left, constant.wrapping_neg()),
            (Add | Mul | And | Or | Xor, _) if let Some((base, first)) = inner => {
                self.binary_with(op, base, op.apply(ty, first, constant)?)
            }
            (Add, _)
                if let Some((minuend, subtrahend)) = self.function.as_binary(left, Sub)
                    && self.known(minuend).is_some() =>
            {
                let minuend = self.binary_with(Add, minuend, constant);
                self.binary(Sub, minuend, subtrahend)
            }
            (Mul, _) if let Some((base, count)) = self.function.with_constant(left, Shl) => {
                self.binary_with(Mul, base, constant << count)
            }
            (Mul, _) => self.binary_with(Shl, left, power?),
            (DivUnsigned, _) => self.binary_with(Shr, left, power?),
            (RemUnsigned, _) if power.is_some() => self.binary_with(And, left, constant - 1),
            (Shl | Sar | Shr, _) if !(0..bits).contains(&constant) => {
                self.binary_with(op, left, constant & (bits - 1))
            }
            (Shl | Sar | Shr, _)
                if let Some((base, first)) = inner
                    && first + constant < bits =>
            {
                self.binary_with(op, base, first + constant)
            }
            (And, _)
                if let Some((base, count)) = self.function.with_constant(left, Sar)
                    && ty.unsigned(constant) == ty.unsigned(-1) >> count =>
            {
                self.binary_with(Shr, base, count)
            }
            (And, 1) if is_boolean(self.function, left) => left,
            (Or, 1) if is_boolean(self.function, left) => self.function.int(1),
            (Xor, 1) if self.function.as_compare(left).is_some() => self.not(left),
            _ => return None,
        })
    }

    fn fold_sum(&mut self, op: Binary, left: Value, right: Value) -> Option<Value> {
        let ((left_base, left_constant), (right_base, right_constant)) = (
            self.function.split_sum(left),
            self.function.split_sum(right),
        );
        if left_constant != 0 || right_constant != 0 {
            let bases = self.binary(op, left_base, right_base);
            return Some(self.binary_with(
                Add,
                bases,
                op.apply(Type::I64, left_constant, right_constant)?,
            ));
        }
        if let Some(negated) = self.as_negation(right) {
            return Some(self.binary(if op == Add { Sub } else { Add }, left, negated));
        }
        let (as_sum, as_difference) = (
            |value| self.function.as_binary(value, Add),
            |value| self.function.as_binary(value, Sub),
        );
        match op {
            Add if let Some((minuend, subtrahend)) = as_difference(left)
                && subtrahend == right =>
            {
                Some(minuend)
            }
            Add if let Some((minuend, subtrahend)) = as_difference(right)
                && subtrahend == left =>
            {
                Some(minuend)
            }
            Add => self
                .as_negation(left)
                .map(|negated| self.binary(Sub, right, negated)),
            _ if let Some((a, b)) = as_sum(left)
                && (a == right || b == right) =>
            {
                Some(if a == right { b } else { a })
            }
            _ => as_difference(right)
                .filter(|&(minuend, _)| minuend == left)
                .map(|(_, subtrahend)| subtrahend),
        }
    }

    /// `(m & a) op (m & b)` masks once, and `(m & a) op (~m & b)` picks bits without the complement.
    fn fold_masked(&mut self, op: Binary, left: Value, right: Value) -> Option<Value> {
        let both_ways = |value| {
            self.function
                .as_binary(value, And)
                .map(|(a, b)| [(a, b), (b, a)])
        };
        let (lefts, rights) = (both_ways(left)?, both_ways(right)?);
        let pairs = || {
            lefts
                .into_iter()
                .flat_map(move |left| rights.map(|right| (left, right)))
        };
        if let Some(((mask, a), (_, b))) = pairs().find(|(left, right)| left.0 == right.0) {
            let combined = self.binary(op, a, b);
            return Some(self.binary(And, combined, mask));
        }
        let ((mask, a), (_, b)) = pairs()
            .flat_map(|(left, right)| [(left, right), (right, left)])
            .find(|&((mask, _), (other, _))| {
                self.function.with_constant(other, Xor) == Some((mask, -1))
            })?;
        let difference = self.binary(Xor, a, b);
        let picked = self.binary(And, difference, mask);
        Some(self.binary(Xor, picked, b))
    }

    /// The 32-bit value that a 64-bit one is the extension of.
    fn narrow(&mut self, value: Value) -> Option<Value> {
        match self.function[value].op {
            Op::Extend => Some(self.function[value].args[0]),
            Op::Constant(constant) if constant == Type::I32.wrap(constant) => {
                Some(self.function.int(constant))
            }
            _ => None,
        }
    }

    /// The pointer that a 64-bit value was widened from.
    fn fold_wide_pointer(&mut self, wide: Value) -> Option<Value> {
        match self.function[wide].op {
            Op::Constant(0) => Some(self.function.null()),
            Op::ExtendUnsigned => Some(self.function[wide].args[0]),
            _ => None,
        }
    }

    fn fold_truncate(&mut self, operand: Value) -> Option<Value> {
        const DEPTH: u32 = 3;
        let narrows = matches!(
            self.function[operand].op,
            Op::Constant(_) | Op::Extend | Op::ExtendUnsigned
        );
        if self.function.with_constant(operand, And).is_some() {
            return Some(self.low_half(operand, 1));
        }
        (narrows || self.has_low_extension(operand, DEPTH)).then(|| self.low_half(operand, DEPTH))
    }

    /// The operation, if the low half of its result needs only the low halves of its operands.
    fn as_low_operation(&self, value: Value) -> Option<(Binary, Value, Value)> {
        match (self.function[value].op, &self.function[value].args[..]) {
            (Op::Binary(Shl), &[_, count]) if self.known(count)? >= 32 => None,
            (Op::Binary(op @ (Add | Sub | Mul | And | Or | Xor | Shl)), &[left, right]) => {
                Some((op, left, right))
            }
            _ => None,
        }
    }

    /// Whether redoing the value in 32 bits would spare an extension.
    fn has_low_extension(&self, value: Value, depth: u32) -> bool {
        let below = |(_, left, right)| {
            depth > 0
                && (self.has_low_extension(left, depth - 1)
                    || self.has_low_extension(right, depth - 1))
        };
        self.function[value].op == Op::Extend || self.as_low_operation(value).is_some_and(below)
    }

    fn low_half(&mut self, value: Value, depth: u32) -> Value {
        match (self.function[value].op, self.as_low_operation(value)) {
            (Op::Constant(constant), _) => self.function.int(constant),
            (Op::Extend | Op::ExtendUnsigned, _) => self.function[value].args[0],
            (_, Some((op, left, right))) if depth > 0 => {
                let (left, right) = (
                    self.low_half(left, depth - 1),
                    self.low_half(right, depth - 1),
                );
                self.binary(op, left, right)
            }
            _ => self.keep(Op::Truncate, Type::I32, &[value]),
        }
    }

    fn fold_compare(&mut self, condition: Condition, left: Value, right: Value) -> Option<Value> {
        match (self.known(left), self.known(right)) {
            (Some(left), Some(right)) => {
                Some(self.function.int(condition.holds(left, right).into()))
            }
            (Some(_), None) => Some(self.compare(condition.swapped(), right, left)),
            _ if left == right => Some(self.function.int(condition.holds(0, 0).into())),
            _ if self.function[left].op == Op::Extend
                && let Some(right) = self.narrow(right) =>
            {
                Some(self.compare(condition, self.function[left].args[0], right))
            }
            (None, Some(constant)) if matches!(condition, Equal | NotEqual) => {
                self.fold_equality(condition, left, constant)
            }
            (None, Some(constant)) => self.fold_order(condition, left, constant),
            _ if matches!(condition, Equal | NotEqual)
                && self.function.is_object(left)
                && self.function.is_object(right) =>
            {
                Some(self.function.int((condition == NotEqual).into()))
            }
            _ => None,
        }
    }

    fn fold_order(&mut self, condition: Condition, left: Value, constant: i64) -> Option<Value> {
        let ty = self.function[left].ty;
        Some(match (condition, constant) {
            (Below | AboveEqual, 0) | (BelowEqual | Above, -1) => self
                .function
                .int(matches!(condition, AboveEqual | BelowEqual).into()),
            (Below, 1) | (BelowEqual, 0) => self.compare_with(Equal, left, 0),
            (AboveEqual, 1) | (Above, 0) => self.compare_with(NotEqual, left, 0),
            // These are the orders that a pair of registers tests directly.
            (LessEqual, _) if ty == Type::I64 && constant < i64::MAX => {
                self.compare_with(Less, left, constant + 1)
            }
            (Greater, _) if ty == Type::I64 && constant < i64::MAX => {
                self.compare_with(GreaterEqual, left, constant + 1)
            }
            _ => return None,
        })
    }

    fn fold_equality(&mut self, condition: Condition, left: Value, constant: i64) -> Option<Value> {
        let (inst, differs) = (&self.function[left], condition == NotEqual);
        let is_power = |divisor: i64| divisor > 0 && divisor & (divisor - 1) == 0;
        Some(match (inst.op, &inst.args[..], constant) {
            (_, _, 0) if is_never_null(self.function, left) => self.function.int(differs.into()),
            (_, _, 0 | 1) if is_boolean(self.function, left) => {
                if differs == (constant == 0) {
                    left
                } else {
                    self.not(left)
                }
            }
            (Op::Binary(Sub | Xor), &[a, b], 0) => self.compare(condition, a, b),
            (Op::Binary(Or), &[_, b], 0) if self.known(b).is_some() => {
                self.function.int(differs.into())
            }
            (Op::Binary(Add), &[a, b], _) => {
                self.compare_with(condition, a, constant.wrapping_sub(self.known(b)?))
            }
            (Op::Binary(Rem | RemInRange), &[a, b], 0) => {
                let low_bits = self.binary_with(
                    And,
                    a,
                    self.known(b).filter(|&divisor| is_power(divisor))? - 1,
                );
                self.compare_with(condition, low_bits, 0)
            }
            (Op::Select, &[test, a, b], _) => {
                let outcomes =
                    [self.known(a)?, self.known(b)?].map(|arm| condition.holds(arm, constant));
                let [if_true, if_false] = outcomes.map(|outcome| self.function.int(outcome.into()));
                self.make(Op::Select, Type::I32, &[test, if_true, if_false])
            }
            _ => return None,
        })
    }

    fn fold_select(
        &mut self,
        ty: Type,
        condition: Value,
        if_true: Value,
        if_false: Value,
    ) -> Option<Value> {
        if let Some(truth) = self
            .truth(condition)
            .or((if_true == if_false).then_some(true))
        {
            return Some(if truth { if_true } else { if_false });
        }
        if ty != Type::I32 || !is_boolean(self.function, condition) {
            return None;
        }
        Some(match (self.known(if_true), self.known(if_false)) {
            (Some(a), Some(b)) if a == b + 1 => self.binary(Add, condition, if_false),
            (Some(a), Some(b)) if a + 1 == b => {
                let opposite = self.not(condition);
                self.binary(Add, opposite, if_true)
            }
            _ if self.function.split_sum(if_true) == (if_false, 1) => {
                self.binary(Add, if_false, condition)
            }
            _ => return None,
        })
    }
}
