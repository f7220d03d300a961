//! A function's frame. There is no frame pointer; from `esp` upwards lie:
//!
//! ```text
//! outgoing arguments | spilled values | slots | padding | saved registers | return address | incoming arguments
//! ```

use anyhow::{Result, ensure};

use super::allocate::Allocation;
use super::code::{Base, Code, Kind};
use super::register::RegSet;
use crate::ssa::{Convention, Function, Slot, WORD};
use crate::support::Arena;

/// `esp` is a multiple of this at every call.
const ALIGNMENT: u32 = 16;
/// Half of the guard below the stack, so that no frame steps over it.
const LARGEST: u64 = 8 << 20;

pub struct Frame {
    pub saved: RegSet,
    /// Below the saved registers.
    pub bytes: u32,
    pub spills: u32,
    pub slots: Arena<Slot, Option<u32>>,
}

impl Frame {
    pub fn new(function: &Function, code: &Code, allocation: &Allocation) -> Result<Self> {
        let mut bytes = u64::from(code.outgoing_bytes + allocation.spill_bytes);
        let mut slots = Arena::filled(function.slots.len(), None);
        for inst in &code.insts {
            if let Base::Slot(slot) = inst.address.base
                && slots[slot].is_none()
            {
                slots[slot] = Some(bytes as u32);
                bytes += u64::from(function.slots[slot].next_multiple_of(WORD));
            }
        }
        ensure!(
            bytes <= LARGEST,
            "the frame of `{}` needs {bytes} bytes, and the limit is {LARGEST}: split the function",
            function.name
        );
        let saved = if function.convention == Convention::C {
            allocation.written & RegSet::KEPT_BY_C
        } else {
            RegSet::NONE
        };
        let mut frame = Self {
            saved,
            bytes: bytes as u32,
            spills: code.outgoing_bytes,
            slots,
        };
        if code
            .insts
            .iter()
            .any(|inst| matches!(inst.kind, Kind::Call(_)))
        {
            frame.bytes += frame.depth().next_multiple_of(ALIGNMENT) - frame.depth();
        }
        Ok(frame)
    }

    /// From `esp` to just above the return address.
    pub fn depth(&self) -> u32 {
        self.bytes + (self.saved.count() as u32 + 1) * WORD
    }

    pub fn slots_from_above(&self) -> Arena<Slot, Option<i32>> {
        self.slots
            .items()
            .iter()
            .map(|offset| offset.map(|offset| offset as i32 - self.depth() as i32))
            .collect()
    }
}
