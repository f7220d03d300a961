//! Division of values of one register.
//!
//! A power of two becomes a shift. Any other constant divisor becomes a multiplication by a magic
//! number, after Granlund and Montgomery, "Division by Invariant Integers using Multiplication"
//! (1994). A quotient and a remainder of the same variables share one `idiv`.
//!
//! SSA's unsigned division is of operands that are not negative. So no dividend here is
//! greater in magnitude than the least value, and an arithmetic shift serves both kinds.

use l3_asm::Mnemonic::{Cmp, Imul, Mul, Neg, Sar, Shr, Sub};
use l3_asm::{Condition, Size};
use rustc_hash::FxHashMap;

use super::Selector;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::{RegClass, VReg};
use crate::codegen::x86::inst::{Division, Kind};
use crate::codegen::x86::register::{AX, DX};
use crate::ssa::{Binary, Block, Function, Magic, Op, Value};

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
                && inst.ty.words(function.target) == 1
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
        let (quotient, remainder) =
            self.add_ax_dx_operands(dividend, self.arch.registers.general - AX - DX);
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
        let magnitude = divisor.unsigned_abs();
        let quotient = if magnitude == 1 {
            dividend
        } else if magnitude.is_power_of_two() {
            self.divide_by_power_of_two(dividend, magnitude)
        } else {
            let magic = Magic::new(magnitude, self.integer_type(dividend).bits());
            match self.code.classes[dividend] {
                RegClass::Narrow => self.divide_in_whole_register(dividend, magic, signed),
                _ => self.divide_by_magic_number(dividend, magic, signed),
            }
        };
        if !op.is_quotient() {
            let multiple = self.multiply_by_constant(quotient, magnitude as i64);
            self.two_address(Sub, dividend, Arg::UseAny(multiple))
        } else if divisor < 0 {
            self.unary(Neg, quotient)
        } else {
            quotient
        }
    }

    /// A shift rounds down, so `divisor - 1` is first added to a negative dividend.
    fn divide_by_power_of_two(&mut self, dividend: VReg, divisor: u64) -> VReg {
        let biased = if divisor == 2 {
            let sign_bit = self.two_address(Shr, dividend, self.sign_position(dividend));
            self.add(sign_bit, Arg::UseAny(dividend))
        } else {
            let bias = self.constant(self.code.classes[dividend], (divisor - 1) as i64);
            let raised = self.add(dividend, Arg::from_atom(bias, Arg::UseAny));
            let chosen = self.new_vreg_like(dividend);
            self.emit(Cmp, [Arg::UseAny(dividend), Arg::Immediate(0)]);
            let args = [Arg::Tied(raised, chosen), Arg::UseAny(dividend)];
            self.push(Kind::Cmov(Condition::GreaterEqual), args);
            chosen
        };
        self.two_address(Sar, biased, Arg::Immediate(divisor.ilog2() as i32))
    }

    fn sign_position(&self, value: VReg) -> Arg {
        Arg::Immediate(self.integer_type(value).bits() as i32 - 1)
    }

    /// The product of 32 bits by 32 fits one 64-bit register, and so needs no fixed ones.
    fn divide_in_whole_register(&mut self, dividend: VReg, magic: Magic, signed: bool) -> VReg {
        let long = if signed {
            self.sign_extend(Arg::UseAny(dividend))
        } else {
            self.zero_extend(Arg::UseAny(dividend))
        };
        let product = self.multiply_by_constant(long, magic.multiplier as i64);
        let count = Arg::Immediate(32 + magic.shift);
        if !signed {
            // The upper half of the quotient is zero already.
            let quotient = self.new_vreg(RegClass::Narrow);
            self.push(
                Kind::Plain(Sar, Size::Qword),
                [Arg::TiedWhole(product, quotient), count],
            );
            return quotient;
        }
        let high = self.two_address(Sar, product, count);
        self.round_towards_zero(high, dividend)
    }

    fn divide_by_magic_number(&mut self, dividend: VReg, magic: Magic, signed: bool) -> VReg {
        let class = self.code.classes[dividend];
        let multiplier = self.integer_type(dividend).wrap(magic.multiplier as i64);
        let factor = self.constant(class, multiplier);
        let factor = self.materialise(class, factor);
        let mnemonic = if signed { Imul } else { Mul };
        let (_, mut high) = self.widening_multiply(mnemonic, factor, Arg::UseAny(dividend));
        if signed && multiplier < 0 {
            // `imul` took the multiplier to be negative.
            high = self.add(high, Arg::UseAny(dividend));
        }
        if magic.shift > 0 {
            high = self.two_address(Sar, high, Arg::Immediate(magic.shift));
        }
        if !signed {
            return high;
        }
        self.round_towards_zero(high, dividend)
    }

    /// Adds 1 to the quotient if the dividend is negative. The result is as wide as the dividend.
    fn round_towards_zero(&mut self, quotient: VReg, dividend: VReg) -> VReg {
        let sign = self.two_address(Sar, dividend, self.sign_position(dividend));
        let result = self.new_vreg_like(dividend);
        self.two_address_into(result, Sub, quotient, Arg::UseAny(sign));
        result
    }
}

#[cfg(test)]
mod tests {
    use super::Magic;

    #[test]
    fn magic_numbers_are_exact_for_the_extreme_dividends() {
        for bits in [32, 64] {
            let max = (1i128 << (bits - 1)) - 1;
            let divisors = (3..2000).chain([1_000_000_007, max / 3 + 1, max]);
            for divisor in divisors.filter(|divisor| divisor.count_ones() > 1) {
                let Magic { multiplier, shift } = Magic::new(divisor as u64, bits);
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
                    let high = (n * i128::from(multiplier)) >> (bits as i32 + shift);
                    assert_eq!(high + i128::from(n < 0), n / divisor, "{n} / {divisor}");
                }
            }
        }
    }
}
