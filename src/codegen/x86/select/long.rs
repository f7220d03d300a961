//! Arithmetic on 64-bit values, in pairs of registers.

use l3_asm::Mnemonic::{self, *};

use super::arithmetic::mnemonic;
use super::build::In;
use super::{Half, Selector};
use crate::codegen::x86::code::{Role, Virtual};
use crate::codegen::x86::register::{EAX, EDX, RegSet};
use crate::ssa::{Binary, Op, Value};

type Pair = (Virtual, Virtual);

impl Selector<'_> {
    pub(super) fn long_binary(
        &mut self,
        value: Value,
        op: Binary,
        mut left: Value,
        mut right: Value,
    ) {
        if op.commutes() && self.can_cover_load(left) && self.function.as_constant(right).is_none()
        {
            (left, right) = (right, left);
        }
        let result = (self.own(value, Half::Low), self.own(value, Half::High));
        let wants_high = self.wanted[result.1];
        match (op, mnemonic(op)) {
            (Binary::Mul, _) => self.long_product(result, left, right),
            (_, None) => self.long_division(result, op, left, right),
            (_, Some(mnemonic)) if op.shifts() => {
                let count = self
                    .function
                    .as_constant(right)
                    .expect("a 64-bit shift has a constant count");
                let operand = self.pair(left);
                self.long_shift(result, mnemonic, operand, count as i32 & 63);
            }
            (_, Some(mnemonic)) => {
                let low = (self.register(left), self.source(right));
                let high = wants_high.then(|| {
                    (
                        self.half_in_register(left, Half::High),
                        self.half_source(right, Half::High),
                    )
                });
                self.modify_into(result.0, mnemonic, low.0, low.1);
                let carrying = match mnemonic {
                    Add => Adc,
                    Sub => Sbb,
                    other => other,
                };
                match high {
                    Some((_, In::Immediate(0))) if mnemonic == And => {
                        self.move_into(result.1, In::Immediate(0))
                    }
                    Some((left, right)) => self.modify_into(result.1, carrying, left, right),
                    None => {}
                }
            }
        }
    }

    fn pair(&mut self, value: Value) -> Pair {
        (
            self.register(value),
            self.half_in_register(value, Half::High),
        )
    }

    fn long_product(&mut self, result: Pair, left: Value, right: Value) {
        // A factor that is used from memory leaves two more registers to the rest.
        let left_low = self.register(left);
        let right_low = self.source(right);
        let right_low = self.not_constant(right_low);
        if !self.wanted[result.1] {
            return self.modify_into(result.0, Imul, left_low, right_low);
        }
        let is_short = |value: Value| {
            self.function[value].op == Op::Extend
                || self
                    .function
                    .as_constant(value)
                    .is_some_and(|n| n == i64::from(n as i32))
        };
        let both_short = is_short(left) && is_short(right);
        let mut crossed = None;
        if !both_short {
            for (high, other_low) in [
                (self.half_source(right, Half::High), In::Flexible(left_low)),
                (self.word(left, Half::High).input(In::Flexible), right_low),
            ] {
                let high = match high {
                    In::Immediate(0) => continue,
                    In::Flexible(high) => high,
                    other => {
                        let high = self.fresh();
                        self.move_into(high, other);
                        high
                    }
                };
                let term = self.modify(Imul, high, other_low);
                crossed = Some(crossed.map_or(term, |sum| self.add(sum, In::Flexible(term))));
            }
        }
        let (low, high) =
            self.wide_product(if both_short { Imul } else { Mul }, left_low, right_low);
        self.finish(result.0, low);
        let high = crossed.map_or(high, |sum| self.add(high, In::Flexible(sum)));
        self.finish(result.1, high);
    }

    fn long_shift(&mut self, result: Pair, mnemonic: Mnemonic, (low, high): Pair, count: i32) {
        // Bits leave the `near` word for the `far` one.
        let ((near, far), (new_near, new_far)) = if mnemonic == Shl {
            ((low, high), result)
        } else {
            ((high, low), (result.1, result.0))
        };
        if count < 32 {
            self.emit(
                if mnemonic == Shl { Shld } else { Shrd },
                [
                    In::Modify(far, new_far),
                    In::Register(near),
                    In::Immediate(count),
                ],
            );
            return self.modify_into(new_near, mnemonic, near, In::Immediate(count));
        }
        self.modify_into(new_far, mnemonic, near, In::Immediate(count - 32));
        if mnemonic == Sar {
            self.modify_into(new_near, Sar, near, In::Immediate(31))
        } else {
            self.move_into(new_near, In::Immediate(0))
        }
    }

    pub(super) fn short_division(&mut self, value: Value) {
        let inst = &self.function[value];
        let ((low, high), divisor) = (self.pair(inst.args[0]), self.register(inst.args[1]));
        self.emit(Div, [In::Flexible(divisor)]);
        let (quotient, remainder) = self.through_eax_and_edx(low, RegSet::GENERAL - EAX - EDX);
        self.last().add(high, Role::Use, EDX);
        let result = self.own(value, Half::Low);
        self.finish(
            result,
            if inst.op == Op::ShortQuotient {
                quotient
            } else {
                remainder
            },
        );
    }

    fn long_division(&mut self, result: Pair, op: Binary, left: Value, right: Value) {
        let Some(divisor) = self
            .function
            .as_constant(right)
            .filter(|&divisor| divisor > 1 && divisor & (divisor - 1) == 0)
        else {
            let routine = if op.is_quotient() {
                self.names.runtime.divide_long
            } else {
                self.names.runtime.remainder_long
            };
            let arguments = self.words(&[left, right]);
            return self.call_c(routine, &arguments, &[result.0, result.1]);
        };
        // As for 32 bits, a negative dividend first gets the divisor less one.
        let (low, high) = self.pair(left);
        let masks = [(divisor - 1) as i32, ((divisor - 1) >> 32) as i32].map(In::Immediate);
        let sign = self.modify(Sar, high, In::Immediate(31));
        let bias = masks.map(|mask| {
            if matches!(mask, In::Immediate(0)) {
                mask
            } else {
                In::Flexible(self.modify(And, sign, mask))
            }
        });
        let biased = (
            self.modify(Add, low, bias[0]),
            self.modify(Adc, high, bias[1]),
        );
        if op.is_quotient() {
            return self.long_shift(result, Sar, biased, divisor.trailing_zeros() as i32);
        }
        let masked = (
            self.modify(And, biased.0, masks[0]),
            self.modify(And, biased.1, masks[1]),
        );
        self.modify_into(result.0, Sub, masked.0, bias[0]);
        self.modify_into(result.1, Sbb, masked.1, bias[1]);
    }
}
