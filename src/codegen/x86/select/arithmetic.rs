//! Arithmetic on values of one register. It wraps, so `lea` can compute sums and products.

use l3_asm::Mnemonic::{self, Add, And, Imul, Neg, Not, Or, Rol, Sar, Shl, Shr, Sub, Xor};
use l3_asm::Size;

use super::Selector;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::{Atom, RegSet, Role, TIED_DEF, TIED_USE, VReg};
use crate::codegen::x86::inst::{Address, Base, Kind};
use crate::codegen::x86::register::{AX, CX, DX};
use crate::ssa::{Binary, Type, Value};

/// The instruction for any operation but a multiplication or a division.
pub fn alu_mnemonic(op: Binary) -> Option<Mnemonic> {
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

fn scaled_sum(base: Base<VReg>, index: VReg, scale: u8) -> Address<VReg> {
    Address {
        base,
        index: Some((index, scale)),
        displacement: 0,
    }
}

/// `value * factor` as `value + value * (factor - 1)`, for a factor of 2, 3, 5 or 9.
pub fn small_multiple(value: VReg, factor: u8) -> Address<VReg> {
    scaled_sum(Base::Register(value), value, factor - 1)
}

impl Selector<'_> {
    pub(super) fn binary(&mut self, value: Value, op: Binary, mut left: Value, mut right: Value) {
        let function = self.function;
        // Only the right operand can be an immediate or in memory.
        if op.commutes()
            && function.as_constant(right).is_none()
            && (function.as_constant(left).is_some() || self.can_fold_load(left))
        {
            (left, right) = (right, left);
        }
        let result = self.result_vreg(value, Half::Low);
        let computed = match (op, function.as_constant(right)) {
            // The two parts of a rotation have no bit in common, so these three operations agree.
            (Binary::Or | Binary::Xor | Binary::Add, _)
                if let Some((rotated, count)) = self.as_rotation(left, right) =>
            {
                let rotated = self.vreg(rotated);
                self.two_address(Rol, rotated, Arg::Immediate(count as i32))
            }
            (Binary::Add, _) => self.sum(left, right),
            (Binary::Sub, _) if function.as_constant(left) == Some(0) => {
                let right = self.vreg(right);
                self.unary(Neg, right)
            }
            (Binary::Xor, Some(-1)) => {
                let left = self.vreg(left);
                self.unary(Not, left)
            }
            (Binary::Mul, Some(factor)) => {
                let left = self.vreg(left);
                self.multiply_by_constant(left, factor)
            }
            _ if op.divides() => self.division(value, op, left, right),
            _ => {
                let mnemonic = alu_mnemonic(op).unwrap_or(Imul);
                let left = self.vreg(left);
                if op.shifts() {
                    self.shift(mnemonic, left, right)
                } else {
                    let right = self.reg_mem_imm(right);
                    self.two_address(mnemonic, left, right)
                }
            }
        };
        self.set_result(result, computed);
    }

    /// `x` and `n`, if the operands are `x << n` and `x >>> (width - n)` in either order.
    fn as_rotation(&self, a: Value, b: Value) -> Option<(Value, i64)> {
        let bits = i64::from(self.function[a].ty.bits());
        for (high, low) in [(a, b), (b, a)] {
            if let Some((value, count)) = self.function.with_constant(high, Binary::Shl)
                && (1..bits).contains(&count)
                && self.function.with_constant(low, Binary::Shr) == Some((value, bits - count))
            {
                return Some((value, count));
            }
        }
        None
    }

    /// One `lea` if that does the work of several instructions, and otherwise an `add`.
    fn sum(&mut self, left: Value, right: Value) -> VReg {
        let class = self.class_of(left);
        if let Some(constant) = self.as_immediate(right) {
            if let Some(address) = self.fold_into_lea(left) {
                return self.lea(class, address.plus(constant));
            }
        } else if let Some(address) = self.fold_scaled_sum(left, right) {
            return self.lea(class, address);
        }
        let left = self.vreg(left);
        let right = self.reg_mem_imm(right);
        self.add(left, right)
    }

    /// The value as an addressing mode with no displacement, if it is a foldable sum or multiple.
    fn fold_into_lea(&mut self, value: Value) -> Option<Address<VReg>> {
        // A load is better folded into an `add`.
        if let Some((a, b)) = self.foldable_binary(value, Binary::Add)
            && !self.can_fold_load(a)
            && !self.can_fold_load(b)
        {
            if let Some(address) = self.fold_scaled_sum(a, b) {
                return Some(address);
            }
            return Some(scaled_sum(Base::Register(self.vreg(a)), self.vreg(b), 1));
        }
        if let Some((index, scale)) = self.foldable_scale(value) {
            let index = self.vreg(index);
            // An address with no base takes a 32-bit displacement, so `x + x` is shorter than
            // `2 * x`.
            return Some(match scale {
                2 => small_multiple(index, 2),
                _ => scaled_sum(Base::None, index, scale),
            });
        }
        if let Some((index, factor @ (3 | 5 | 9))) = self.function.with_constant(value, Binary::Mul)
            && self.can_fold(value)
        {
            return Some(small_multiple(self.vreg(index), factor as u8));
        }
        None
    }

    /// `a + b` as an addressing mode, if one of them is a scaled index.
    fn fold_scaled_sum(&mut self, a: Value, b: Value) -> Option<Address<VReg>> {
        for (base, scaled) in [(a, b), (b, a)] {
            if let Some((index, scale)) = self.foldable_scale(scaled) {
                let base = Base::Register(self.vreg(base));
                return Some(scaled_sum(base, self.vreg(index), scale));
            }
        }
        None
    }

    /// The value as an index and a scale, if it is a foldable shift by 1, 2 or 3.
    fn foldable_scale(&self, value: Value) -> Option<(Value, u8)> {
        match self.function.with_constant(value, Binary::Shl) {
            Some((index, count @ 1..=3)) if self.can_fold(value) => Some((index, 1 << count)),
            _ => None,
        }
    }

    /// An `imul` takes three cycles, so it is used only where two one-cycle instructions will not
    /// do.
    pub(super) fn multiply_by_constant(&mut self, value: VReg, factor: i64) -> VReg {
        let class = self.code.classes[value];
        let ty = self.integer_type(value);
        let factor = ty.wrap(factor);
        let bits = ty.unsigned(factor);
        let log2 = |power: u64| Arg::Immediate(power.trailing_zeros() as i32);
        if factor == 1 {
            return value;
        }
        if bits.is_power_of_two() {
            return self.two_address(Shl, value, log2(bits));
        }
        if factor > 0
            && let odd @ (3 | 5 | 9) = factor >> factor.trailing_zeros()
        {
            let product = self.lea(class, small_multiple(value, odd as u8));
            if odd == factor {
                return product;
            }
            return self.two_address(Shl, product, log2(bits));
        }
        for (correction, neighbour) in
            [(Sub, factor.wrapping_add(1)), (Add, factor.wrapping_sub(1))]
        {
            let power = ty.unsigned(neighbour);
            if power.is_power_of_two() {
                let shifted = self.two_address(Shl, value, log2(power));
                return self.two_address(correction, shifted, Arg::UseAny(value));
            }
        }
        match self.constant(class, factor) {
            Atom::Immediate(factor) => {
                let result = self.new_vreg(class);
                self.emit(
                    Imul,
                    [Arg::Def(result), Arg::UseAny(value), Arg::Immediate(factor)],
                );
                result
            }
            long => self.two_address(Imul, value, Arg::from_atom(long, Arg::UseAny)),
        }
    }

    /// The type that is as wide as the register.
    pub(super) fn integer_type(&self, value: VReg) -> Type {
        if self.size_of(value) == Size::Qword {
            Type::I64
        } else {
            Type::I32
        }
    }

    /// The processor takes a count modulo the width, as SSA does. A variable one must be in `cl`.
    fn shift(&mut self, mnemonic: Mnemonic, value: VReg, count: Value) -> VReg {
        if let Some(count) = self.function.as_constant(count) {
            let count = count as u32 % self.integer_type(value).bits();
            return self.two_address(mnemonic, value, Arg::Immediate(count as i32));
        }
        let count = self.vreg(count);
        let result = self.two_address(mnemonic, value, Arg::UseByte(count, CX.into()));
        for position in [TIED_USE, TIED_DEF] {
            self.last_inst().operands[position].allowed -= CX;
        }
        result
    }

    /// The low and high halves of a double-width product, by `Mul` or `Imul`.
    pub(super) fn widening_multiply(
        &mut self,
        mnemonic: Mnemonic,
        left: VReg,
        right: Arg,
    ) -> (VReg, VReg) {
        self.push(Kind::Plain(mnemonic, self.size_of(left)), [right]);
        self.add_ax_dx_operands(left, self.arch.registers.general - AX)
    }

    /// Makes the last instruction read `input` in `ax`, and gives the values that it leaves in
    /// `ax` and `dx`. Its explicit argument may use only the `allowed` registers.
    pub(super) fn add_ax_dx_operands(&mut self, input: VReg, allowed: RegSet) -> (VReg, VReg) {
        let in_ax = self.new_vreg_like(input);
        let in_dx = self.new_vreg_like(input);
        let inst = self.last_inst();
        for operand in &mut inst.operands {
            operand.allowed = allowed;
        }
        inst.add_operand(input, Role::Use, AX);
        inst.add_operand(in_ax, Role::Def, AX);
        inst.add_operand(in_dx, Role::Def, DX);
        (in_ax, in_dx)
    }
}
