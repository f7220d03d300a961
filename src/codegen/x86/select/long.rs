//! Arithmetic on 64-bit values, in the pairs of registers that i386 needs for them.

use l3_asm::Mnemonic::{self, Adc, Add, And, Div, Imul, Mul, Sar, Sbb, Shl, Shld, Shrd, Sub};

use super::Selector;
use super::arithmetic::alu_mnemonic;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::{RegClass, Role, VReg};
use crate::codegen::x86::register::{AX, DX};
use crate::ssa::{Binary, Op, Value};

#[derive(Clone, Copy)]
pub struct Pair {
    pub low: VReg,
    pub high: VReg,
}

impl Selector<'_> {
    pub(super) fn long_binary(
        &mut self,
        value: Value,
        op: Binary,
        mut left: Value,
        mut right: Value,
    ) {
        let constant = self.function.as_constant(right);
        // Only the right operand can be in memory.
        if op.commutes() && self.can_fold_load(left) && constant.is_none() {
            (left, right) = (right, left);
        }
        let result = Pair {
            low: self.result_vreg(value, Half::Low),
            high: self.result_vreg(value, Half::High),
        };
        match alu_mnemonic(op) {
            Some(mnemonic) if op.shifts() => {
                let count = constant.expect("a 64-bit shift has a constant count");
                let operand = self.pair(left);
                self.long_shift(result, mnemonic, operand, count as i32 & 63);
            }
            Some(mnemonic) => self.half_by_half(result, mnemonic, left, right),
            None if op.divides() => self.long_division(result, op, left, right),
            None => self.long_product(result, left, right),
        }
    }

    /// Asks for both halves of a value in registers.
    pub(super) fn pair(&mut self, value: Value) -> Pair {
        Pair {
            low: self.half_vreg(value, Half::Low),
            high: self.half_vreg(value, Half::High),
        }
    }

    /// A sum, a difference or a bitwise operation. Its low half depends only on the low halves.
    fn half_by_half(&mut self, result: Pair, mnemonic: Mnemonic, left: Value, right: Value) {
        let left_low = self.vreg(left);
        let right_low = self.reg_mem_imm(right);
        if !self.needed[result.high] {
            self.two_address_into(result.low, mnemonic, left_low, right_low);
            return;
        }
        let left_high = self.half_vreg(left, Half::High);
        let right_high = self.half_reg_mem_imm(right, Half::High);
        self.two_address_into(result.low, mnemonic, left_low, right_low);
        match (mnemonic, right_high) {
            (And, Arg::Immediate(0)) => self.mov_into(result.high, Arg::Immediate(0)),
            (Add, _) => self.two_address_into(result.high, Adc, left_high, right_high),
            (Sub, _) => self.two_address_into(result.high, Sbb, left_high, right_high),
            _ => self.two_address_into(result.high, mnemonic, left_high, right_high),
        }
    }

    /// The full product of the low halves, with the cross products added to its high half.
    fn long_product(&mut self, result: Pair, left: Value, right: Value) {
        let left_low = self.vreg(left);
        // A factor that is used from memory leaves two more registers to the rest.
        let right_low = self.reg_or_mem(right);
        if !self.needed[result.high] {
            self.two_address_into(result.low, Imul, left_low, right_low);
            return;
        }
        // If both factors are sign-extended, the signed product of their low halves is the whole.
        let (mnemonic, cross) = if self.is_sign_extended(left) && self.is_sign_extended(right) {
            (Imul, None)
        } else {
            let right_high = self.half_reg_mem_imm(right, Half::High);
            let left_high = Arg::from_atom(self.atom(left, Half::High), Arg::UseAny);
            let terms = [(right_high, Arg::UseAny(left_low)), (left_high, right_low)];
            (Mul, self.cross_products(terms))
        };
        let (low, mut high) = self.widening_multiply(mnemonic, left_low, right_low);
        self.set_result(result.low, low);
        if let Some(cross) = cross {
            high = self.add(high, Arg::UseAny(cross));
        }
        self.set_result(result.high, high);
    }

    fn is_sign_extended(&self, value: Value) -> bool {
        let constant = self.function.as_constant(value);
        self.function[value].op == Op::Extend || constant.is_some_and(|n| i32::try_from(n).is_ok())
    }

    /// The sum of each high half times the other factor's low half, unless it is known to be 0.
    fn cross_products(&mut self, terms: [(Arg, Arg); 2]) -> Option<VReg> {
        let mut sum = None;
        for (high, other_low) in terms {
            let high = match high {
                Arg::Immediate(0) => continue,
                Arg::UseAny(high) => high,
                other => self.mov(RegClass::General, other),
            };
            let product = self.two_address(Imul, high, other_low);
            sum = Some(match sum {
                Some(sum) => self.add(sum, Arg::UseAny(product)),
                None => product,
            });
        }
        sum
    }

    fn long_shift(&mut self, result: Pair, mnemonic: Mnemonic, operand: Pair, count: i32) {
        // Bits cross from the giving half into the taking half.
        let giving_and_taking = |pair: Pair| match mnemonic {
            Shl => (pair.low, pair.high),
            _ => (pair.high, pair.low),
        };
        let (giving, taking) = giving_and_taking(operand);
        let (new_giving, new_taking) = giving_and_taking(result);
        if count < 32 {
            let double_shift = if mnemonic == Shl { Shld } else { Shrd };
            let count = Arg::Immediate(count);
            self.emit(
                double_shift,
                [Arg::Tied(taking, new_taking), Arg::Use(giving), count],
            );
            self.two_address_into(new_giving, mnemonic, giving, count);
            return;
        }
        self.two_address_into(new_taking, mnemonic, giving, Arg::Immediate(count - 32));
        if mnemonic == Sar {
            self.two_address_into(new_giving, Sar, giving, Arg::Immediate(31));
        } else {
            self.mov_into(new_giving, Arg::Immediate(0));
        }
    }

    /// 64 bits by 32 in one `div`, which cannot trap: SSA promises a divisor above the high half.
    pub(super) fn short_division(&mut self, value: Value) {
        let inst = &self.function[value];
        let dividend = self.pair(inst.args[0]);
        let divisor = self.vreg(inst.args[1]);
        self.emit(Div, [Arg::UseAny(divisor)]);
        let (quotient, remainder) =
            self.add_ax_dx_operands(dividend.low, self.arch.registers.general - AX - DX);
        self.last_inst().add_operand(dividend.high, Role::Use, DX);
        let result = self.result_vreg(value, Half::Low);
        match inst.op {
            Op::ShortQuotient => self.set_result(result, quotient),
            _ => self.set_result(result, remainder),
        }
    }

    /// A call of the runtime, unless the divisor is a power of two.
    fn long_division(&mut self, result: Pair, op: Binary, left: Value, right: Value) {
        if let Some(divisor @ 2..) = self.function.as_constant(right)
            && divisor.count_ones() == 1
        {
            let dividend = self.pair(left);
            self.long_division_by_power_of_two(result, op, dividend, divisor);
            return;
        }
        let runtime = &self.names.runtime;
        let routine = if op.is_quotient() {
            runtime.divide_long
        } else {
            runtime.remainder_long
        };
        let arguments = self.words(&[left, right]);
        self.call_c(routine, &arguments, &[result.low, result.high]);
    }

    /// With a bias of `divisor - 1` for a negative dividend and 0 for others, the quotient is
    /// `(dividend + bias) >> log2(divisor)` and the remainder
    /// `((dividend + bias) & (divisor - 1)) - bias`.
    fn long_division_by_power_of_two(
        &mut self,
        result: Pair,
        op: Binary,
        dividend: Pair,
        divisor: i64,
    ) {
        let mask_low = (divisor - 1) as i32;
        let mask_high = ((divisor - 1) >> 32) as i32;
        let sign = self.two_address(Sar, dividend.high, Arg::Immediate(31));
        let mut bias = |mask| match mask {
            0 => Arg::Immediate(0),
            _ => Arg::UseAny(self.two_address(And, sign, Arg::Immediate(mask))),
        };
        let bias_low = bias(mask_low);
        let bias_high = bias(mask_high);
        let biased = Pair {
            low: self.two_address(Add, dividend.low, bias_low),
            high: self.two_address(Adc, dividend.high, bias_high),
        };
        if op.is_quotient() {
            self.long_shift(result, Sar, biased, divisor.ilog2() as i32);
            return;
        }
        let masked_low = self.two_address(And, biased.low, Arg::Immediate(mask_low));
        let masked_high = self.two_address(And, biased.high, Arg::Immediate(mask_high));
        self.two_address_into(result.low, Sub, masked_low, bias_low);
        self.two_address_into(result.high, Sbb, masked_high, bias_high);
    }
}
