//! Comparisons, and what reads their flags: checks, selects and truth values. Each reader compares anew, so that
//! flags never live long.

use l3_asm::Mnemonic::*;
use l3_asm::{Condition as Flags, Size};
use smallvec::SmallVec;

use super::build::In;
use super::{Half, Selector, halves};
use crate::codegen::x86::code::Kind;
use crate::codegen::x86::register::RegSet;
use crate::ssa::{Binary, Condition, Fault, Op, Type, Value, Width};

/// The runtime's number for `OutOfBounds` with 64-bit details.
const OUT_OF_LONG_BOUNDS: u8 = 9;

fn flags(condition: Condition) -> Flags {
    match condition {
        Condition::Equal => Flags::Equal,
        Condition::NotEqual => Flags::NotEqual,
        Condition::Less => Flags::Less,
        Condition::LessEqual => Flags::LessEqual,
        Condition::Greater => Flags::Greater,
        Condition::GreaterEqual => Flags::GreaterEqual,
        Condition::Below => Flags::Below,
        Condition::BelowEqual => Flags::BelowEqual,
        Condition::Above => Flags::Above,
        Condition::AboveEqual => Flags::AboveEqual,
    }
}

impl Selector<'_> {
    /// Sets the flags, and gives the test of them that holds when `truth` is 1.
    pub(super) fn set_flags(&mut self, truth: Value) -> Flags {
        if self.function.as_compare(truth).is_none() {
            let truth = self.source(truth);
            let truth = self.not_constant(truth);
            self.emit(Cmp, [truth, In::Immediate(0)]);
            return Flags::NotEqual;
        }
        if self.can_cover(truth) {
            return self.compare(truth);
        }
        // Others compare too, so the operands must stay in their registers: cover nothing.
        self.may_cover = false;
        let flags = self.compare(truth);
        self.may_cover = true;
        flags
    }

    fn compare(&mut self, comparison: Value) -> Flags {
        let (mut condition, mut left, mut right) =
            self.function.as_compare(comparison).expect("a comparison");
        if self.function[left].op.floats() {
            (condition, left, right) = (condition.swapped(), right, left);
        }
        if self.function[left].ty == Type::I64 {
            return self.long_compare(condition, left, right);
        }
        let constant = self.function.as_constant(right);
        if let (Some(0), Some((a, b))) = (constant, self.cover_binary(left, Binary::And)) {
            let b = self.word(b, Half::Low).input(In::Register);
            let a = self.source(a);
            let a = self.not_constant(a);
            self.emit(Test, [a, b]);
        } else if let Some(small @ 0..=127) = constant
            && let Some(address) = self.cover_load_of(left, Width::Byte)
        {
            self.push(
                Kind::Plain(Cmp, Size::Byte),
                [In::Memory(address), In::Immediate(small as i32)],
            );
        } else if self.can_cover_load(right) {
            let inputs = [In::Register(self.register(left)), self.source(right)];
            self.emit(Cmp, inputs);
        } else {
            let left = self.source(left);
            let left = self.not_constant(left);
            let right = self
                .word(right, Half::Low)
                .input(if matches!(left, In::Memory(_)) {
                    In::Register
                } else {
                    In::Flexible
                });
            self.emit(Cmp, [left, right]);
        }
        flags(condition)
    }

    fn long_compare(
        &mut self,
        mut condition: Condition,
        mut left: Value,
        mut right: Value,
    ) -> Flags {
        use Condition::*;
        if matches!(condition, Equal | NotEqual) {
            let [low, high] = [Half::Low, Half::High].map(|half| {
                match (
                    self.half_in_register(left, half),
                    self.half_source(right, half),
                ) {
                    (left, In::Immediate(0)) => left,
                    (left, right) => self.modify(Xor, left, right),
                }
            });
            self.modify(Or, low, In::Flexible(high));
            return flags(condition);
        }
        // A subtraction with borrow leaves no useful zero flag.
        if matches!(condition, Greater | LessEqual | Above | BelowEqual) {
            (condition, left, right) = (condition.swapped(), right, left);
        }
        let (low, high) = (self.register(left), self.half_in_register(left, Half::High));
        let (other_low, other_high) = (self.source(right), self.half_source(right, Half::High));
        self.emit(Cmp, [In::Register(low), other_low]);
        self.modify(Sbb, high, other_high);
        flags(condition)
    }

    pub(super) fn truth_value(&mut self, comparison: Value) {
        let (flags, byte, result) = (
            self.compare(comparison),
            self.fresh(),
            self.own(comparison, Half::Low),
        );
        self.emit(flags.set(), [In::DefineByte(byte)]);
        self.push(
            Kind::Plain(Movzx, Size::Byte),
            [In::Define(result), In::Byte(byte, RegSet::BYTE)],
        );
    }

    pub(super) fn choice(&mut self, value: Value) {
        let inst = &self.function[value];
        let mut moves = SmallVec::<[_; 2]>::new();
        for &half in halves(inst.ty) {
            if let Some(result) = self.if_wanted(value, half) {
                moves.push((
                    result,
                    self.half_in_register(inst.args[1], half),
                    self.half_in_register(inst.args[2], half),
                ));
            }
        }
        let flags = self.set_flags(inst.args[0]);
        for (result, if_true, if_false) in moves {
            self.push(
                Kind::Select(flags),
                [In::Modify(if_false, result), In::Flexible(if_true)],
            );
        }
    }

    pub(super) fn check(&mut self, fault: Fault, args: &[Value]) {
        let (truth, details) = (args[0], &args[1..]);
        let known = self.function.as_constant(truth);
        if known == Some(1) {
            return;
        }
        let is_long = details
            .first()
            .is_some_and(|&detail| self.function[detail].ty == Type::I64);
        let count = self.cover_count(truth, details);
        let mut inputs = SmallVec::<[In; 4]>::new();
        for (position, &detail) in details.iter().enumerate() {
            match count {
                Some(count) if position == 1 => inputs.push(count),
                _ => inputs.extend(
                    self.words(&[detail])
                        .into_iter()
                        .map(|word| word.input(In::Cold)),
                ),
            }
        }
        if fault == Fault::OutOfBounds && inputs.len() == 2 {
            // Any base but null.
            inputs.push(In::Immediate(1));
        }
        let failure = match count {
            Some(count) => {
                let index = self.word(details[0], Half::Low).input(In::Register);
                self.emit(Cmp, [count, index]);
                Some(Flags::BelowEqual)
            }
            None => known.is_none().then(|| self.set_flags(truth).negate()),
        };
        self.push(
            Kind::Trap(
                failure,
                if is_long {
                    OUT_OF_LONG_BOUNDS
                } else {
                    fault as u8
                },
            ),
            inputs,
        );
    }

    /// The count of a bounds check as a memory operand, if only the comparison and the message use it.
    fn cover_count(&mut self, truth: Value, details: &[Value]) -> Option<In> {
        let (&[index, count, ..], Op::Compare(condition)) = (details, self.function[truth].op)
        else {
            return None;
        };
        let operands = &self.function[truth].args[..];
        let is_the_test = (condition, operands) == (Condition::Below, &[index, count])
            || (condition, operands) == (Condition::Above, &[count, index]);
        if !is_the_test || !self.can_cover(truth) || self.facts[count].uses != 2 {
            return None;
        }
        let access = self
            .current_load(count)
            .filter(|access| access.width == Width::WORD)?;
        Some(In::Memory(
            self.address(self.function[count].args[0], access.offset),
        ))
    }
}
