//! Arithmetic on 32-bit values.

use l3_asm::Mnemonic::{self, *};

use super::build::In;
use super::{Half, Selector};
use crate::codegen::x86::code::{Address, Base, Kind, Role, Virtual};
use crate::codegen::x86::register::{EAX, ECX, EDX, RegSet};
use crate::ssa::{Binary, Value};

/// For the operations that are one two-address instruction.
pub fn mnemonic(op: Binary) -> Option<Mnemonic> {
    Some(match op {
        Binary::Add => Add,
        Binary::Sub => Sub,
        Binary::And => And,
        Binary::Or => Or,
        Binary::Xor => Xor,
        Binary::Shl => Shl,
        Binary::Sar => Sar,
        Binary::Shr => Shr,
        _ => return None,
    })
}

pub fn scaled_sum(base: Option<Virtual>, index: Virtual, scale: u8) -> Address<Virtual> {
    Address {
        base: base.map_or(Base::None, Base::Register),
        index: Some((index, scale)),
        displacement: 0,
    }
}

impl Selector<'_> {
    pub(super) fn binary(&mut self, value: Value, op: Binary, mut left: Value, mut right: Value) {
        let function = self.function;
        if op.commutes()
            && function.as_constant(right).is_none()
            && (function.as_constant(left).is_some() || self.can_cover_load(left))
        {
            (left, right) = (right, left);
        }
        let result = self.own(value, Half::Low);
        let computed = match (op, mnemonic(op), function.as_constant(right)) {
            (Binary::Or | Binary::Xor | Binary::Add, ..)
                if let Some((rotated, count)) = self.as_rotation(left, right) =>
            {
                let rotated = self.register(rotated);
                self.modify(Rol, rotated, In::Immediate(count as i32))
            }
            (Binary::Add, ..) => self.sum(left, right),
            (Binary::Sub, ..) if function.as_constant(left) == Some(0) => self.unary(Neg, right),
            (Binary::Xor, _, Some(-1)) => self.unary(Not, left),
            (Binary::Mul, _, Some(factor)) => {
                let left = self.register(left);
                self.times(left, factor as i32)
            }
            (_, Some(mnemonic), count) if op.shifts() => self.shift(mnemonic, left, right, count),
            _ if op.divides() => self.division(value, op, left, right),
            (_, mnemonic, _) => {
                let (left, right) = (self.register(left), self.source(right));
                self.modify(mnemonic.unwrap_or(Imul), left, right)
            }
        };
        self.finish(result, computed);
    }

    /// The value and the count, if the two operands are the two parts of a rotation to the left.
    fn as_rotation(&self, a: Value, b: Value) -> Option<(Value, i64)> {
        [(a, b), (b, a)].into_iter().find_map(|(high, low)| {
            let (value, count) = self
                .function
                .with_constant(high, Binary::Shl)
                .filter(|(_, count)| (1..32).contains(count))?;
            (self.function.with_constant(low, Binary::Shr)? == (value, 32 - count))
                .then_some((value, count))
        })
    }

    fn unary(&mut self, mnemonic: Mnemonic, operand: Value) -> Virtual {
        let operand = self.register(operand);
        self.modify_alone(mnemonic, operand)
    }

    pub(super) fn modify_alone(&mut self, mnemonic: Mnemonic, old: Virtual) -> Virtual {
        let result = self.fresh();
        self.emit(mnemonic, [In::Modify(old, result)]);
        result
    }

    pub(super) fn add(&mut self, left: Virtual, right: In) -> Virtual {
        let result = self.fresh();
        self.push(Kind::Add, [In::Modify(left, result), right]);
        result
    }

    fn sum(&mut self, left: Value, right: Value) -> Virtual {
        if let Some(constant) = self.function.as_constant(right) {
            let inner = self
                .cover_binary(left, Binary::Add)
                .filter(|&(a, b)| !self.can_cover_load(a) && !self.can_cover_load(b));
            let address = match (inner, self.cover_scaled(left)) {
                (Some((a, b)), _) => Some(
                    self.scaled_pair(a, b)
                        .unwrap_or_else(|| scaled_sum(Some(self.register(a)), self.register(b), 1)),
                ),
                (_, Some((index, scale))) => Some(self.scaled_alone(index, scale)),
                _ if let Some((index, factor @ (3 | 5 | 9))) =
                    self.function.with_constant(left, Binary::Mul)
                    && self.can_cover(left) =>
                {
                    let index = self.register(index);
                    Some(scaled_sum(Some(index), index, factor as u8 - 1))
                }
                _ => None,
            };
            if let Some(address) = address {
                return self.lea(address.plus(constant as i32));
            }
        } else if let Some(address) = self.scaled_pair(left, right) {
            return self.lea(address);
        }
        let (left, right) = (self.register(left), self.source(right));
        self.add(left, right)
    }

    /// The value as a multiple that an address can express.
    fn cover_scaled(&self, value: Value) -> Option<(Value, u8)> {
        let (index, count) = self.function.with_constant(value, Binary::Shl)?;
        (self.can_cover(value) && (1..=3).contains(&count)).then(|| (index, 1 << count))
    }

    fn scaled_alone(&mut self, index: Value, scale: u8) -> Address<Virtual> {
        let index = self.register(index);
        if scale == 2 {
            scaled_sum(Some(index), index, 1)
        } else {
            scaled_sum(None, index, scale)
        }
    }

    fn scaled_pair(&mut self, a: Value, b: Value) -> Option<Address<Virtual>> {
        let (base, (index, scale)) = [(a, b), (b, a)]
            .into_iter()
            .find_map(|(base, other)| Some((base, self.cover_scaled(other)?)))?;
        Some(scaled_sum(
            Some(self.register(base)),
            self.register(index),
            scale,
        ))
    }

    /// Two one-cycle instructions beat a multiplication.
    pub(super) fn times(&mut self, value: Virtual, factor: i32) -> Virtual {
        let bits = factor as u32;
        let shift_by = |bits: u32| In::Immediate(bits.trailing_zeros() as i32);
        if factor == 1 {
            value
        } else if bits.is_power_of_two() {
            self.modify(Shl, value, shift_by(bits))
        } else if matches!(factor, 3 | 5 | 9) {
            self.lea(scaled_sum(Some(value), value, factor as u8 - 1))
        } else if factor > 0 && matches!(factor >> factor.trailing_zeros(), 3 | 5 | 9) {
            let odd = self.times(value, factor >> factor.trailing_zeros());
            self.modify(Shl, odd, shift_by(bits))
        } else if let Some((mnemonic, power)) =
            [(Sub, bits.wrapping_add(1)), (Add, bits.wrapping_sub(1))]
                .into_iter()
                .find(|(_, power)| power.is_power_of_two())
        {
            let shifted = self.modify(Shl, value, shift_by(power));
            self.modify(mnemonic, shifted, In::Flexible(value))
        } else {
            let result = self.fresh();
            self.emit(
                Imul,
                [
                    In::Define(result),
                    In::Flexible(value),
                    In::Immediate(factor),
                ],
            );
            result
        }
    }

    fn shift(
        &mut self,
        mnemonic: Mnemonic,
        value: Value,
        count: Value,
        known: Option<i64>,
    ) -> Virtual {
        let value = self.register(value);
        if let Some(count) = known {
            return self.modify(mnemonic, value, In::Immediate(count as i32 & 31));
        }
        let count = self.register(count);
        let result = self.modify(mnemonic, value, In::Byte(count, ECX.into()));
        self.last().operands[..2]
            .iter_mut()
            .for_each(|operand| operand.allowed -= ECX);
        result
    }

    /// The low and high words of a full product, by `Mul` or `Imul`.
    pub(super) fn wide_product(
        &mut self,
        mnemonic: Mnemonic,
        left: Virtual,
        right: In,
    ) -> (Virtual, Virtual) {
        self.emit(mnemonic, [right]);
        self.through_eax_and_edx(left, RegSet::GENERAL - EAX)
    }

    /// Makes the last instruction read `eax` and write `eax` and `edx`. Its argument may use only `allowed`.
    pub(super) fn through_eax_and_edx(
        &mut self,
        input: Virtual,
        allowed: RegSet,
    ) -> (Virtual, Virtual) {
        let (low, high) = (self.fresh(), self.fresh());
        let inst = self.last();
        inst.operands
            .iter_mut()
            .for_each(|operand| operand.allowed = allowed);
        inst.add(input, Role::Use, EAX);
        inst.add(low, Role::Define, EAX);
        inst.add(high, Role::Define, EDX);
        (low, high)
    }
}
