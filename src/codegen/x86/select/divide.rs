//! Division of 32-bit values.
//!
//! A power of two becomes a shift. Any other constant divisor becomes a multiplication by a magic
//! number, after Granlund and Montgomery, "Division by Invariant Integers using Multiplication"
//! (1994). A quotient and a remainder of the same variables share one `idiv`.
//!
//! SSA's unsigned division is of operands that are not negative. So every dividend here is at most
//! 2^31 in magnitude, and an arithmetic shift serves both kinds.

use l3_asm::Condition;
use l3_asm::Mnemonic::{Cmp, Imul, Mul, Neg, Sar, Shr, Sub};
use rustc_hash::FxHashMap;

use super::Selector;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::VReg;
use crate::codegen::x86::inst::{Division, Kind};
use crate::codegen::x86::register::{EAX, EDX, GENERAL};
use crate::ssa::{Binary, Block, Function, Op, Type, Value};

/// `n * multiplier >> (32 + shift)` is `n / divisor` for every `n` from 0 to 2^31 - 1. For a
/// negative `n` it is one less than the truncated quotient.
struct Magic {
    multiplier: u32,
    shift: i32,
}

impl Magic {
    /// The divisor is from 3 to 2^31, and no power of two.
    fn new(divisor: u32) -> Self {
        let divisor = u64::from(divisor);
        for shift in 0..31 {
            let power = 1u64 << (32 + shift);
            let multiplier = power / divisor + 1;
            // The multiplier is rounded up. Its error must not carry any dividend to the next
            // quotient.
            let error = multiplier * divisor - power;
            if error << 31 <= power {
                let multiplier = multiplier as u32;
                return Self { multiplier, shift };
            }
        }
        unreachable!("the shift just under the divisor's width always works")
    }
}

/// The division that makes the other result from the same operands, in the same block.
///
/// The earlier of the two computes both. Its kind is right for the later too: a kind only says what
/// is known of the operands, and they are the same values.
#[derive(Clone, Copy)]
pub enum Partner {
    Earlier(Value),
    Later(Value),
}

pub fn find_partners(function: &Function, order: &[Block]) -> FxHashMap<Value, Partner> {
    let mut partners = FxHashMap::default();
    let mut unmatched = FxHashMap::default();
    for &block in order {
        for &value in &function[block].insts {
            let inst = &function[value];
            if let Op::Binary(op) = inst.op
                && op.divides()
                && inst.ty == Type::I32
                && function.as_constant(inst.args[1]).is_none()
            {
                let key = |is_quotient| (block, inst.args[0], inst.args[1], is_quotient);
                if let Some(earlier) = unmatched.remove(&key(!op.is_quotient())) {
                    partners.insert(earlier, Partner::Later(value));
                    partners.insert(value, Partner::Earlier(earlier));
                } else {
                    unmatched.insert(key(op.is_quotient()), value);
                }
            }
        }
    }
    partners
}

impl Selector<'_> {
    pub(super) fn division(&mut self, value: Value, op: Binary, left: Value, right: Value) -> VReg {
        let kind = match op {
            Binary::Div | Binary::Rem => Division::Wrapping,
            Binary::DivInRange | Binary::RemInRange => Division::Signed,
            _ => Division::Unsigned,
        };
        let dividend = self.vreg(left);
        if let Some(divisor) = self.function.as_constant(right)
            && divisor != 0
        {
            return self.constant_division(op, dividend, divisor, kind != Division::Unsigned);
        }
        let partner = self.division_partners.get(&value).copied();
        if let Some(Partner::Earlier(earlier)) = partner {
            // Mark the partner as needed. When it is selected, it will define this result too.
            self.vreg(earlier);
            return self.result_vreg(value, Half::Low);
        }
        let divisor = self.vreg(right);
        self.push(Kind::Divide(kind), [Arg::UseAny(divisor)]);
        let (quotient, remainder) = self.add_eax_edx_operands(dividend, GENERAL - EAX - EDX);
        let (own, other) = if op.is_quotient() {
            (quotient, remainder)
        } else {
            (remainder, quotient)
        };
        if let Some(Partner::Later(later)) = partner
            && let Some(result) = self.needed_result(later, Half::Low)
        {
            self.set_result(result, other);
        }
        own
    }

    /// Division truncates, so the divisor's sign only negates the quotient, and leaves the
    /// remainder alone.
    fn constant_division(
        &mut self,
        op: Binary,
        dividend: VReg,
        divisor: i64,
        signed: bool,
    ) -> VReg {
        let magnitude = divisor.unsigned_abs() as u32;
        let quotient = if magnitude == 1 {
            dividend
        } else if magnitude.is_power_of_two() {
            self.divide_by_power_of_two(dividend, magnitude)
        } else {
            self.divide_by_magic_number(dividend, Magic::new(magnitude), signed)
        };
        if !op.is_quotient() {
            let multiple = self.multiply_by_constant(quotient, magnitude as i32);
            self.two_address(Sub, dividend, Arg::UseAny(multiple))
        } else if divisor < 0 {
            self.unary(Neg, quotient)
        } else {
            quotient
        }
    }

    /// A shift rounds down, so `divisor - 1` is first added to a negative dividend.
    fn divide_by_power_of_two(&mut self, dividend: VReg, divisor: u32) -> VReg {
        let biased = if divisor == 2 {
            let sign_bit = self.two_address(Shr, dividend, Arg::Immediate(31));
            self.add(sign_bit, Arg::UseAny(dividend))
        } else {
            let raised = self.add(dividend, Arg::Immediate((divisor - 1) as i32));
            let chosen = self.new_vreg();
            self.emit(Cmp, [Arg::UseAny(dividend), Arg::Immediate(0)]);
            let args = [Arg::Tied(raised, chosen), Arg::UseAny(dividend)];
            self.push(Kind::Cmov(Condition::GreaterEqual), args);
            chosen
        };
        self.two_address(Sar, biased, Arg::Immediate(divisor.ilog2() as i32))
    }

    fn divide_by_magic_number(&mut self, dividend: VReg, magic: Magic, signed: bool) -> VReg {
        let multiplier = magic.multiplier as i32;
        let factor = self.mov(Arg::Immediate(multiplier));
        let mnemonic = if signed { Imul } else { Mul };
        let (_, mut high) = self.widening_multiply(mnemonic, factor, Arg::UseAny(dividend));
        if signed && multiplier < 0 {
            // `imul` took the multiplier to be 2^32 less than it is.
            high = self.add(high, Arg::UseAny(dividend));
        }
        if magic.shift > 0 {
            high = self.two_address(Sar, high, Arg::Immediate(magic.shift));
        }
        if !signed {
            return high;
        }
        // Add 1 if the dividend is negative.
        let sign = self.two_address(Sar, dividend, Arg::Immediate(31));
        self.two_address(Sub, high, Arg::UseAny(sign))
    }
}

#[cfg(test)]
mod tests {
    use super::Magic;

    #[test]
    fn magic_numbers_are_exact_for_the_extreme_dividends() {
        let divisors = (3..2000).chain([1_000_000_007, 715_827_883, i32::MAX as u32]);
        for divisor in divisors.filter(|divisor| !divisor.is_power_of_two()) {
            let Magic { multiplier, shift } = Magic::new(divisor);
            let divisor = i64::from(divisor);
            let max = i64::from(i32::MAX);
            let last_multiple = max / divisor * divisor;
            let magnitudes = [
                0,
                1,
                divisor - 1,
                divisor,
                last_multiple - 1,
                last_multiple,
                max,
            ];
            for n in magnitudes
                .into_iter()
                .flat_map(|n| [n, -n])
                .chain([-max - 1])
            {
                let quotient = ((n * i64::from(multiplier)) >> (32 + shift)) + i64::from(n < 0);
                assert_eq!(quotient, n / divisor, "{n} / {divisor}");
            }
        }
    }
}
