//! What the optimiser must know of frames so that a recursion that fits the stack at `-O0` also
//! fits at `-O2`. `codegen::stack` has the whole argument.

use rustc_hash::FxHashSet;

use super::{Function, Op, Value};

#[derive(Clone, Copy, Debug, Default)]
pub struct FrameBudget {
    /// A lower bound on the bytes of the function's frame at `-O0`, return address included.
    pub unoptimised: u32,
    pub restraint: Restraint,
}

/// What the optimiser must do without, because the function's frame came out too large.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Restraint {
    #[default]
    None,
    /// Nothing is inlined into it, and none of its allocations moves to the stack.
    NoGrowth,
    Unoptimised,
}

impl Function {
    /// The frames that unoptimised code has at a call: its own, and those of the inlined calls
    /// around that one.
    pub fn unoptimised_frames_at(&self, call: Value) -> u32 {
        let mut bytes = self.frame.unoptimised;
        let mut position = self.positions.get(self[call].line);
        while let Some(within) = position.within {
            bytes += self.positions.calls[within].unoptimised_frame;
            position = self.positions.calls[within].at;
        }
        bytes
    }

    /// The bytes of the slots that are still in use.
    pub fn slot_bytes(&self) -> u32 {
        let mut slots = FxHashSet::default();
        for block in self.blocks.ids() {
            for used in self.uses_in(block) {
                if let Op::SlotAddress(slot) = self[used].op {
                    slots.insert(slot);
                }
            }
        }
        slots
            .into_iter()
            .map(|slot| self.slots[slot])
            .fold(0, u32::saturating_add)
    }
}
