//! Division of 32-bit values. A constant divisor becomes shifts or a multiplication, after Granlund and Montgomery.

use l3_asm::Condition;
use l3_asm::Mnemonic::*;
use rustc_hash::FxHashMap;

use super::build::In;
use super::{Half, Selector};
use crate::codegen::x86::code::{Division, Kind, Virtual, Word};
use crate::codegen::x86::register::{EAX, EDX, RegSet};
use crate::ssa::{Binary, Block, Function, Inst, Op, Type, Value};

/// A multiplier below 2^32 and a shift, such that `n * multiplier >> (32 + shift)` is `n / divisor` for every `n` up
/// to 2^31. The divisor is at least 3, and no power of two.
fn reciprocal(divisor: u32) -> (u32, i32) {
    let divisor = u64::from(divisor);
    let attempt = |shift: i32| {
        let power = 1u64 << (32 + shift);
        let multiplier = power / divisor + 1;
        // Rounding up must not carry any dividend over to the next quotient.
        ((multiplier * divisor - power) << 31 <= power).then_some((multiplier as u32, shift))
    };
    (0..31)
        .find_map(attempt)
        .expect("the shift just under the divisor's width always works")
}

/// The division that makes the other result from the same operands, in the same block.
#[derive(Clone, Copy)]
pub enum Partner {
    Earlier(Value),
    Later(Value),
}

pub fn partners(function: &Function, order: &[Block]) -> FxHashMap<Value, Partner> {
    let (mut partners, mut unmatched) = (FxHashMap::default(), FxHashMap::default());
    for (block, &value) in order.iter().flat_map(|&block| {
        function[block]
            .insts
            .iter()
            .map(move |value| (block, value))
    }) {
        let Inst {
            op: Op::Binary(op),
            ty: Type::I32,
            ref args,
            ..
        } = function[value]
        else {
            continue;
        };
        if !op.divides() || function.as_constant(args[1]).is_some() {
            continue;
        }
        if let Some(earlier) = unmatched.remove(&(block, args[0], args[1], !op.is_quotient())) {
            partners.extend([
                (earlier, Partner::Later(value)),
                (value, Partner::Earlier(earlier)),
            ]);
        } else {
            unmatched.insert((block, args[0], args[1], op.is_quotient()), value);
        }
    }
    partners
}

impl Selector<'_> {
    pub(super) fn division(
        &mut self,
        value: Value,
        op: Binary,
        left: Value,
        right: Value,
    ) -> Virtual {
        let kind = match op {
            Binary::Div | Binary::Rem => Division::Wrapping,
            Binary::DivInRange | Binary::RemInRange => Division::Signed,
            _ => Division::Unsigned,
        };
        let dividend = self.register(left);
        if let Some(divisor) = self
            .function
            .as_constant(right)
            .filter(|&divisor| divisor != 0)
        {
            let magnitude = divisor.unsigned_abs() as u32;
            let quotient = self.constant_quotient(dividend, magnitude, kind != Division::Unsigned);
            return if !op.is_quotient() {
                let whole = self.times(quotient, magnitude as i32);
                self.modify(Sub, dividend, In::Flexible(whole))
            } else if divisor < 0 {
                self.modify_alone(Neg, quotient)
            } else {
                quotient
            };
        }
        let partner = self.partners.get(&value).copied();
        if let Some(Partner::Earlier(earlier)) = partner {
            // That instruction will write this one's register too.
            self.register(earlier);
            return self.own(value, Half::Low);
        }
        let divisor = self.register(right);
        self.push(Kind::Divide(kind), [In::Flexible(divisor)]);
        let (quotient, remainder) = self.through_eax_and_edx(dividend, RegSet::GENERAL - EAX - EDX);
        let (own, other) = if op.is_quotient() {
            (quotient, remainder)
        } else {
            (remainder, quotient)
        };
        if let Some(Partner::Later(later)) = partner
            && let Some(result) = self.if_wanted(later, Half::Low)
        {
            self.finish(result, other);
        }
        own
    }

    fn constant_quotient(&mut self, dividend: Virtual, divisor: u32, signed: bool) -> Virtual {
        if divisor == 1 {
            return dividend;
        }
        if divisor.is_power_of_two() {
            // A shift rounds down, so a negative dividend first gets the divisor less one.
            let bits = divisor.trailing_zeros() as i32;
            let biased = if bits == 1 {
                let bias = self.modify(Shr, dividend, In::Immediate(31));
                self.add(bias, In::Flexible(dividend))
            } else {
                let (raised, chosen) = (
                    self.add(dividend, In::Immediate((divisor - 1) as i32)),
                    self.fresh(),
                );
                self.emit(Cmp, [In::Flexible(dividend), In::Immediate(0)]);
                self.push(
                    Kind::Select(Condition::GreaterEqual),
                    [In::Modify(raised, chosen), In::Flexible(dividend)],
                );
                chosen
            };
            return self.modify(Sar, biased, In::Immediate(bits));
        }
        let (multiplier, shift) = reciprocal(divisor);
        let factor = self.in_register(Word::Immediate(multiplier as i32));
        let (_, mut high) = self.wide_product(
            if signed { Imul } else { Mul },
            factor,
            In::Flexible(dividend),
        );
        if signed && (multiplier as i32) < 0 {
            high = self.add(high, In::Flexible(dividend));
        }
        if shift > 0 {
            high = self.modify(Sar, high, In::Immediate(shift));
        }
        if !signed {
            return high;
        }
        let sign = self.modify(Sar, dividend, In::Immediate(31));
        self.modify(Sub, high, In::Flexible(sign))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn reciprocals_are_exact_at_the_edges() {
        let divisors = (3..2000)
            .chain([1_000_000_007, 715_827_883, i32::MAX as u32])
            .filter(|divisor: &u32| !divisor.is_power_of_two());
        for divisor in divisors {
            let (multiplier, shift) = super::reciprocal(divisor);
            let (divisor, top) = (i64::from(divisor), i64::from(i32::MAX));
            let last = top / divisor * divisor;
            for n in [0, 1, divisor - 1, divisor, last - 1, last, top]
                .into_iter()
                .flat_map(|n| [n, -n])
                .chain([-top - 1])
            {
                assert_eq!(
                    ((n * i64::from(multiplier)) >> (32 + shift)) + i64::from(n < 0),
                    n / divisor,
                    "{n} / {divisor}"
                );
            }
        }
    }
}
