//! A lower bound on the frame that a function has at `-O0`.

use rustc_hash::FxHashSet;

use super::builder::Builder;
use crate::ssa::{Cfg, Op, WORD};
use crate::tree::{PointerKind, Type, VariableId};

/// The stack is aligned to this at every call.
const FRAME_ALIGNMENT: u32 = 16;

impl Builder<'_> {
    /// The return address and the slots of the variables. Spills and outgoing arguments are left
    /// out.
    pub fn unoptimised_frame(&self) -> u32 {
        let function = &self.function;
        let mut in_use = FxHashSet::default();
        for block in Cfg::new(function).order {
            for used in function.uses_in(block) {
                if let op @ Op::SlotAddress(_) = function[used].op {
                    in_use.insert(op);
                }
            }
        }
        let mut bytes = WORD;
        for &(variable, storage) in &self.declared {
            if in_use.contains(&storage.address) {
                bytes += if storage.indirect {
                    WORD
                } else {
                    self.unoptimised_slot(variable)
                };
            }
        }
        bytes.next_multiple_of(FRAME_ALIGNMENT)
    }

    /// At `-O0` every value has C's representation. An aggregate may then be too large for the
    /// frame, and leave only its address there.
    fn unoptimised_slot(&self, variable: VariableId) -> u32 {
        match self.program.types[self.program.variables[variable].ty] {
            Type::Pointer(PointerKind::Fat, _) => 3 * WORD,
            Type::Long | Type::Pointer(PointerKind::Wide | PointerKind::Tagged, _) => 2 * WORD,
            _ => WORD,
        }
    }
}
