//! A lower bound on the frame that a function has at `-O0`.

use rustc_hash::FxHashSet;

use super::builder::Builder;
use crate::ssa::{Graph, Op};
use crate::tree::{PointerKind, Type, VariableId};

/// The stack is aligned to this at every call.
const FRAME_ALIGNMENT: u32 = 16;

impl Builder<'_> {
    /// The return address and the slots of the variables. Spills and outgoing arguments are left
    /// out.
    pub fn unoptimised_frame(&self) -> u32 {
        let function = &self.function;
        let mut in_use = FxHashSet::default();
        for block in Graph::new(function).order {
            for used in function.uses_in(block) {
                if let op @ Op::SlotAddress(_) = function[used].op {
                    in_use.insert(op);
                }
            }
        }
        let word = function.target.word_bytes();
        let mut bytes = word;
        for &(variable, storage) in &self.declared {
            if in_use.contains(&storage.address) {
                bytes += if storage.indirect {
                    word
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
        let word = self.function.target.word_bytes();
        match self.program.types[self.program.variables[variable].ty] {
            Type::Pointer(PointerKind::Fat, _) => word + 8,
            Type::Pointer(PointerKind::Tagged, _) => 2 * word,
            Type::Long | Type::Pointer(PointerKind::Wide, _) => 8,
            _ => word,
        }
    }
}
