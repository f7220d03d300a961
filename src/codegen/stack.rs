//! Makes sure that a recursion that fits the stack at `-O0` also fits at `-O2`.
//!
//! Optimised frames can be larger: they hold spilled values, inlined callees and allocations that
//! do not escape. So each optimised object asks the runtime for a stack that makes up for that.
//!
//! A frame that is on the stack many times is there at a call that can lead back to its function.
//! At such a call, unoptimised code has that function's frame, and those of the calls that were
//! inlined around it. The stack is scaled by the worst ratio of the one to the other. Any other
//! frame is there at most once, so it is enough to add the sum of all frames.
//!
//! A runaway recursion touches all of that stack, so the ratio has a limit. A function that passes
//! it is compiled again under a `Restraint`, and in the end without optimisation.

use l3_asm::{Item, Section, SectionKind};
use rustc_hash::FxHashMap;

use crate::ssa::{Function, Restraint};

const MAX_PERCENT: u32 = 300;

/// The restraint on each function, by its name.
pub type Restraints = FxHashMap<String, Restraint>;

/// The stack that one optimised function uses.
pub struct Usage {
    name: String,
    restraint: Restraint,
    /// What unoptimised code uses for one level of a recursion through it, if there can be any.
    unoptimised_level: Option<u32>,
}

impl Usage {
    pub fn new(function: &Function, unoptimised_level: Option<u32>) -> Self {
        Self {
            name: function.name.clone(),
            restraint: function.frame.restraint,
            unoptimised_level,
        }
    }
}

/// An entry of the section `l3_stack`.
#[derive(Default)]
pub struct Request {
    percent: u32,
    extra_bytes: u32,
    /// The functions that must be compiled again, each with its new restraint.
    pub oversized: Restraints,
}

impl Request {
    pub fn add(&mut self, usage: Usage, frame_bytes: u32) {
        self.extra_bytes = self.extra_bytes.saturating_add(frame_bytes);
        let Some(level) = usage.unoptimised_level else {
            return;
        };
        let percent = (100 * frame_bytes).div_ceil(level);
        self.percent = self.percent.max(percent.min(MAX_PERCENT));
        let tighter = match usage.restraint {
            Restraint::None => Restraint::NoGrowth,
            Restraint::NoGrowth => Restraint::Unoptimised,
            Restraint::Unoptimised => return,
        };
        if percent > MAX_PERCENT {
            self.oversized.insert(usage.name, tighter);
        }
    }

    pub fn section(&self) -> Section {
        let words = [self.percent, self.extra_bytes].map(u32::to_le_bytes);
        Section {
            name: "l3_stack".into(),
            kind: SectionKind::Rodata,
            alignment: align_of::<u32>() as u32,
            items: vec![Item::Bytes(words.concat())],
        }
    }
}
