//! Comparisons, and what reads their flags: checks, conditional moves and truth values. Each reader
//! compares anew, so the flags are live only between neighbouring instructions.

use l3_asm::Mnemonic::{Cmp, Movzx, Or, Sbb, Test, Xor};
use l3_asm::{Condition as ConditionCode, Size};
use smallvec::SmallVec;

use super::Selector;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::VReg;
use crate::codegen::x86::inst::Kind;

use crate::ssa::{Binary, Condition, Fault, FloatOp, Op, Type, Value, Width};

/// The runtime's number for `OutOfBounds` with 64-bit details.
const OUT_OF_LONG_BOUNDS: u8 = 9;
/// The runtime reports an index into a null base as a null pointer. This stands in for the base of
/// a check that names none.
const NON_NULL_BASE: Arg = Arg::Immediate(1);

fn condition_code(condition: Condition) -> ConditionCode {
    match condition {
        Condition::Equal => ConditionCode::Equal,
        Condition::NotEqual => ConditionCode::NotEqual,
        Condition::Less => ConditionCode::Less,
        Condition::LessEqual => ConditionCode::LessEqual,
        Condition::Greater => ConditionCode::Greater,
        Condition::GreaterEqual => ConditionCode::GreaterEqual,
        Condition::Below => ConditionCode::Below,
        Condition::BelowEqual => ConditionCode::BelowEqual,
        Condition::Above => ConditionCode::Above,
        Condition::AboveEqual => ConditionCode::AboveEqual,
    }
}

impl Selector<'_> {
    /// Sets the flags, and gives the condition code that holds when `truth` is 1.
    pub(super) fn set_flags(&mut self, truth: Value) -> ConditionCode {
        if !matches!(
            self.function[truth].op,
            Op::Compare(_) | Op::Float(FloatOp::Less)
        ) {
            let truth = self.reg_or_mem(truth);
            self.emit_on(self.arch.int_class, Cmp, [truth, Arg::Immediate(0)]);
            return ConditionCode::NotEqual;
        }
        // If others repeat the comparison, whatever it folded would be computed for each of them.
        self.may_fold = self.can_fold(truth);
        let code = self.compare(truth);
        self.may_fold = true;
        code
    }

    fn compare(&mut self, comparison: Value) -> ConditionCode {
        let inst = &self.function[comparison];
        if inst.op == Op::Float(FloatOp::Less) {
            return self.float_less(inst.args[0], inst.args[1]);
        }
        let (mut condition, mut left, mut right) =
            self.function.as_compare(comparison).expect("a comparison");
        // Only the right operand can be an immediate.
        if self.function[left].op.floats() {
            (condition, left, right) = (condition.swapped(), right, left);
        }
        if self.is_pair(left) {
            return self.long_compare(condition, left, right);
        }
        let class = self.class_of(left);
        let constant = self.function.as_constant(right);
        if constant == Some(0)
            && let Some((a, b)) = self.foldable_binary(left, Binary::And)
        {
            // `test a, b` sets the flags as `cmp a & b, 0` would, so it serves every condition.
            let b = self.reg_or_imm(b);
            let a = self.reg_or_mem(a);
            self.emit_on(class, Test, [a, b]);
        } else if let Some(small @ 0..=127) = constant
            && let Some(address) = self.fold_load_of(left, Width::Byte)
        {
            // A byte is loaded without a sign, so in 8 bits it must be compared without one.
            condition = condition.unsigned();
            let args = [Arg::Memory(address), Arg::Immediate(small as i32)];
            self.push(Kind::Plain(Cmp, Size::Byte), args);
        } else if self.can_fold_load(right) {
            let left = self.vreg(left);
            let right = self.reg_mem_imm(right);
            self.emit(Cmp, [Arg::Use(left), right]);
        } else {
            let left = self.reg_or_mem(left);
            let right = match left {
                Arg::Memory(_) => self.reg_or_imm(right),
                _ => Arg::from_atom(self.atom(right, Half::Low), Arg::UseAny),
            };
            self.emit_on(class, Cmp, [left, right]);
        }
        condition_code(condition)
    }

    fn long_compare(
        &mut self,
        mut condition: Condition,
        mut left: Value,
        mut right: Value,
    ) -> ConditionCode {
        match condition {
            Condition::Equal | Condition::NotEqual => {
                let low = self.differing_bits(left, right, Half::Low);
                let high = self.differing_bits(left, right, Half::High);
                self.two_address(Or, low, Arg::UseAny(high));
                return condition_code(condition);
            }
            // These read the zero flag, which after `sbb` tells only of the high half.
            Condition::Greater
            | Condition::LessEqual
            | Condition::Above
            | Condition::BelowEqual => {
                (condition, left, right) = (condition.swapped(), right, left);
            }
            Condition::Less
            | Condition::GreaterEqual
            | Condition::Below
            | Condition::AboveEqual => {}
        }
        let left = self.pair(left);
        let right_low = self.reg_mem_imm(right);
        let right_high = self.half_reg_mem_imm(right, Half::High);
        self.emit(Cmp, [Arg::Use(left.low), right_low]);
        self.two_address(Sbb, left.high, right_high);
        condition_code(condition)
    }

    fn differing_bits(&mut self, left: Value, right: Value, half: Half) -> VReg {
        let left = self.half_vreg(left, half);
        match self.half_reg_mem_imm(right, half) {
            Arg::Immediate(0) => left,
            right => self.two_address(Xor, left, right),
        }
    }

    /// A comparison's result as 0 or 1.
    pub(super) fn truth_value(&mut self, comparison: Value) {
        let code = self.compare(comparison);
        let byte = self.new_vreg(self.arch.int_class);
        let result = self.result_vreg(comparison, Half::Low);
        self.push(Kind::Plain(code.set(), Size::Byte), [Arg::DefByte(byte)]);
        let args = [
            Arg::Def(result),
            Arg::UseByte(byte, self.arch.byte_registers),
        ];
        self.push(Kind::Plain(Movzx, Size::Byte), args);
    }

    /// A `Select`, as one `cmov` for each half.
    pub(super) fn conditional_move(&mut self, value: Value) {
        let inst = &self.function[value];
        let mut moves = SmallVec::<[[Arg; 2]; 2]>::new();
        for &half in self.halves(value) {
            if let Some(result) = self.needed_result(value, half) {
                let if_true = self.half_vreg(inst.args[1], half);
                let if_false = self.half_vreg(inst.args[2], half);
                moves.push([Arg::Tied(if_false, result), Arg::UseAny(if_true)]);
            }
        }
        let code = self.set_flags(inst.args[0]);
        for args in moves {
            self.push(Kind::Cmov(code), args);
        }
    }

    /// The details are only for the message. They are cold uses, so a check holds no registers.
    pub(super) fn check(&mut self, fault: Fault, truth: Value, details: &[Value]) {
        let known = self.function.as_constant(truth);
        if known == Some(1) {
            return;
        }
        let folded_count = self.fold_array_count(truth, details);
        let mut args = SmallVec::<[Arg; 4]>::new();
        for (position, &detail) in details.iter().enumerate() {
            if position == 1
                && let Some(count) = folded_count
            {
                args.push(count);
                continue;
            }
            for &half in self.halves(detail) {
                args.push(Arg::from_atom(self.atom(detail, half), Arg::ColdUse));
            }
        }
        let is_long = details
            .first()
            .is_some_and(|&index| self.function[index].ty == Type::I64);
        if fault == Fault::OutOfBounds && details.len() == 2 && !is_long {
            args.push(NON_NULL_BASE);
        }
        let failure = if let Some(count) = folded_count {
            let index = self.reg_or_imm(details[0]);
            self.emit_on(self.arch.int_class, Cmp, [count, index]);
            Some(ConditionCode::BelowEqual)
        } else if known.is_none() {
            Some(self.set_flags(truth).negate())
        } else {
            None
        };
        let number = if is_long {
            OUT_OF_LONG_BOUNDS
        } else {
            fault as u8
        };
        self.push(Kind::Trap(failure, number), args);
    }

    /// The count of a bounds check as a memory operand, if only the comparison and the message use
    /// it. It is then read twice, and nothing is written between the two reads.
    fn fold_array_count(&mut self, truth: Value, details: &[Value]) -> Option<Arg> {
        let &[index, count, ..] = details else {
            return None;
        };
        let comparison = &self.function[truth];
        let is_bounds_test = match comparison.op {
            Op::Compare(Condition::Below) => comparison.args[..] == [index, count],
            Op::Compare(Condition::Above) => comparison.args[..] == [count, index],
            _ => false,
        };
        if !is_bounds_test || !self.can_fold(truth) || self.values[count].uses != 2 {
            return None;
        }
        let access = self.load_in_epoch(count)?;
        if access.width != Width::INT {
            return None;
        }
        let address = self.address(self.function[count].args[0], access.offset);
        Some(Arg::Memory(address))
    }
}
