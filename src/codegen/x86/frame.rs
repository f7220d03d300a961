//! The layout of a function's stack frame. There is no frame pointer. From `sp` upwards lie:
//!
//! ```text
//! outgoing arguments | spill slots | SSA slots | padding
//!     | saved registers | return address | stack parameters
//! ```
//!
//! The canonical frame address (CFA), as DWARF has it, is that of the first stack parameter.

use anyhow::{Result, ensure};

use super::Arch;
use super::inst::{Base, Code, Kind};
use crate::codegen::regalloc::{Allocation, RegSet};
use crate::ssa::{Convention, Function, Slot};
use crate::support::Arena;

/// The System V ABI wants `sp` to be a multiple of this at every call.
const STACK_ALIGNMENT: u32 = 16;
/// Half of the guard below the stack, so that no frame can step over the guard.
const MAX_FRAME_BYTES: u64 = 8 << 20;

pub struct Frame {
    /// The registers that the prologue pushes.
    pub saved: RegSet,
    /// What the prologue then subtracts from `sp`.
    pub bytes: u32,
    /// The offset of the spill slots from `sp`.
    pub spill_area: u32,
    /// The offset from `sp` of each SSA slot that the code uses.
    pub slots: Arena<Slot, Option<u32>>,
    /// Whether the function calls anything that returns.
    pub has_calls: bool,
    word: u32,
}

impl Frame {
    pub fn new(
        arch: &Arch,
        function: &Function,
        code: &Code,
        allocation: &Allocation,
    ) -> Result<Self> {
        let word = arch.word_bytes();
        let mut outgoing_bytes = 0;
        let mut has_calls = false;
        for inst in &code.insts {
            has_calls |= matches!(inst.kind, Kind::Call(_));
            if matches!(inst.address.base, Base::Outgoing) {
                outgoing_bytes = outgoing_bytes.max(inst.address.displacement as u32 + word);
            }
        }
        let mut bytes = u64::from(outgoing_bytes + allocation.spill_bytes.next_multiple_of(word));
        let mut slots = Arena::filled(function.slots.len(), None);
        for inst in &code.insts {
            if let Base::Slot(slot) = inst.address.base
                && slots[slot].is_none()
            {
                slots[slot] = Some(bytes as u32);
                // The collector looks for pointers only at aligned addresses.
                bytes += u64::from(function.slots[slot].next_multiple_of(word));
            }
        }
        ensure!(
            bytes <= MAX_FRAME_BYTES,
            "the frame of `{}` needs {bytes} bytes, and the limit is {MAX_FRAME_BYTES}: split the function",
            function.name
        );
        let saved = if function.convention == Convention::C {
            allocation.written & arch.callee_saved
        } else {
            RegSet::NONE
        };
        let mut frame = Self {
            saved,
            bytes: bytes as u32,
            spill_area: outgoing_bytes,
            slots,
            has_calls,
            word,
        };
        if has_calls {
            let unpadded = frame.cfa_offset();
            frame.bytes += unpadded.next_multiple_of(STACK_ALIGNMENT) - unpadded;
        }
        Ok(frame)
    }

    /// The distance from `sp` to the CFA, after the prologue.
    pub fn cfa_offset(&self) -> u32 {
        self.bytes + (self.saved.count() as u32 + 1) * self.word
    }

    pub fn slots_from_cfa(&self) -> Arena<Slot, Option<i32>> {
        let from_cfa = |offset: u32| offset as i32 - self.cfa_offset() as i32;
        self.slots
            .items()
            .iter()
            .map(|offset| offset.map(from_cfa))
            .collect()
    }
}
