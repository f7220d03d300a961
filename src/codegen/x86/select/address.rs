//! Folds chains of `Field` and `Element` into one addressing mode. Indices and addresses both wrap
//! at 2^32, so the terms may be regrouped freely.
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
use super::build::Arg;
use super::values::Half;
use crate::codegen::regalloc::VReg;
use crate::codegen::x86::inst::{Address, Base, Kind};
use crate::ssa::{Binary, Op, Value};

/// Longer chains are computed in pieces, which keeps selection linear.
const MAX_FOLDED_LINKS: usize = 8;
/// An addressing mode scales its index by 8 at most.
const MAX_SCALE_LOG2: u32 = 3;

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
                Op::Field(offset) => address = address.plus(offset),
                Op::Element(0) | Op::Displace(0) => {}
                Op::Element(bytes) | Op::Displace(bytes) => {
                    let index = inst.args[1];
                    if let Some(index) = self.function.as_constant(index) {
                        address = address.plus((index as i32).wrapping_mul(bytes as i32));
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
        let info = &self.values[index];
        if info.uses == info.index_uses
            && let Some((variable, constant)) = self.function.with_constant(index, Binary::Add)
        {
            index = variable;
            *address = address.plus((constant as i32).wrapping_mul(bytes as i32));
        }
        let scale_log2 = bytes.trailing_zeros().min(MAX_SCALE_LOG2);
        let index = self.vreg(index);
        let index = self.multiply_by_constant(index, (bytes >> scale_log2) as i32);
        address.index = Some((index, 1 << scale_log2));
    }
}
