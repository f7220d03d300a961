//! Folds chains of `Field` and `Element` into one addressing mode.
//!
//! On i386 indices and addresses both wrap at 2^32, so the terms may be regrouped freely. On x86-64
//! an element's index is used as its register holds it, with zeros above, and is scaled in 64 bits.
//!
//! # The collector
//!
//! Wherever a collection can happen, each live object must have a pointer to one of its bytes in a
//! general register or on the stack. Folding keeps the chain's base alive in place of the folded
//! address, perhaps across an allocation or a call. That is sound when the base points into the
//! same object. No other pointer is made: a constant or a scaled index is only ever added by the
//! access.

use l3_asm::Mnemonic::Lea;

use super::Selector;
use super::arithmetic::small_multiple;
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::{RegClass, VReg};
use crate::codegen::x86::inst::{Address, Base, Kind};
use crate::ssa::{Binary, Op, Value};

/// Longer chains are computed in pieces, which keeps selection linear.
const MAX_FOLDED_LINKS: usize = 8;
/// An addressing mode scales its index by 8 at most.
const MAX_SCALE_LOG2: u32 = 3;
/// A 64-bit address has a displacement of 32 bits, which must leave room for a symbol or a slot.
const MAX_DISPLACEMENT: u64 = 1 << 30;

impl Selector<'_> {
    /// The addressing mode for the memory `offset` bytes from `pointer`.
    pub(super) fn address(&mut self, pointer: Value, offset: i32) -> Address<VReg> {
        self.fold_address(pointer, offset, None)
    }

    /// A `Field` or an `Element` whose register is needed.
    pub(super) fn compute_address(&mut self, value: Value) {
        let address = self.fold_address(value, 0, Some(value));
        let result = self.result_vreg(value, Half::Low);
        if let Base::Register(base) = address.base
            && address.index.is_none()
        {
            let displacement = Arg::Immediate(address.displacement);
            self.push(Kind::Add, [Arg::Tied(base, result), displacement]);
        } else {
            self.emit(Lea, [Arg::Def(result), Arg::Memory(address)]);
        }
    }

    /// `computing` is the value being selected, if that is `pointer`. It must be folded at any
    /// cost.
    fn fold_address(
        &mut self,
        mut pointer: Value,
        offset: i32,
        computing: Option<Value>,
    ) -> Address<VReg> {
        let mut address = Address::new(Base::None, offset);
        for _ in 0..MAX_FOLDED_LINKS {
            let inst = &self.function[pointer];
            let must_fold = computing == Some(pointer);
            match inst.op {
                Op::Field(offset) if must_fold => address = address.plus(offset),
                Op::Field(offset) => match self.displaced(address, offset.into(), 1) {
                    Some(displaced) => address = displaced,
                    None => break,
                },
                Op::Element(0) | Op::Displace(0) => {}
                Op::Element(bytes) | Op::Displace(bytes) => {
                    let index = inst.args[1];
                    if let Some(steps) = self.function.as_constant(index)
                        && let Some(displaced) = self.displaced(address, steps, bytes)
                    {
                        address = displaced;
                    } else if address.index.is_none()
                        && (must_fold || self.is_worth_folding(pointer, bytes))
                    {
                        self.add_index(&mut address, index, bytes);
                    } else {
                        break;
                    }
                }
                _ => break,
            }
            pointer = inst.args[0];
        }
        address.base = match self.function[pointer].op {
            Op::SlotAddress(slot) => Base::Slot(slot),
            Op::DataAddress(data) => Base::Symbol(self.names.data[data]),
            _ => Base::Register(self.vreg(pointer)),
        };
        address
    }

    /// The address so many steps of so many bytes on, if the displacement can hold that.
    fn displaced(&self, address: Address<VReg>, steps: i64, bytes: u32) -> Option<Address<VReg>> {
        let distance = steps.wrapping_mul(bytes.into());
        let total = distance.wrapping_add(address.displacement.into());
        let fits = !self.arch.is_wide() || total.unsigned_abs() <= MAX_DISPLACEMENT;
        fits.then(|| address.plus(distance as i32))
    }

    /// An element from outside the loop takes one register, where its base and index would take
    /// two. One whose size is no scale needs a multiplication, which should not be repeated for
    /// each user.
    fn is_worth_folding(&self, element: Value, bytes: u32) -> bool {
        let is_in_same_loop =
            self.loops.innermost(self.values[element].block) == self.loops.innermost(self.block);
        is_in_same_loop && (matches!(bytes, 1 | 2 | 4 | 8) || self.can_fold(element))
    }

    /// Adds `index * bytes` to an address that has no index yet.
    fn add_index(&mut self, address: &mut Address<VReg>, mut index: Value, bytes: u32) {
        // The constant of `i + c` joins the displacement, unless the sum must be computed anyway.
        // With wide addresses `i` must not be negative, and it is not if the sum is smaller.
        let info = &self.values[index];
        if info.uses == info.index_uses
            && let Some((variable, constant)) = self.function.with_constant(index, Binary::Add)
            && (constant < 0 || !self.arch.is_wide())
            && let Some(displaced) = self.displaced(*address, constant, bytes)
        {
            index = variable;
            *address = displaced;
        }
        let scale_log2 = bytes.trailing_zeros().min(MAX_SCALE_LOG2);
        let index = self.vreg(index);
        let index = self.scale_index(index, bytes >> scale_log2);
        address.index = Some((index, 1 << scale_log2));
    }

    /// The product, as wide as an address.
    fn scale_index(&mut self, mut index: VReg, factor: u32) -> VReg {
        if self.code.classes[index] == RegClass::Narrow {
            match factor {
                1 => return index,
                2 | 3 | 5 | 9 => {
                    return self.lea(RegClass::General, small_multiple(index, factor as u8));
                }
                _ => index = self.zero_extend(Arg::UseAny(index)),
            }
        }
        self.multiply_by_constant(index, factor.into())
    }
}
