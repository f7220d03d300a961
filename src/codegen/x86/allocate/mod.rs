//! Register allocation: one walk over the blocks, carrying which value is in which register.
//!
//! A value that is in no register is in its *home* in the frame, where x86 can often use it in place. When a register
//! is needed, the value that is cheapest to lose gives way (`choose`). A block starts from the registers of its most
//! frequent predecessor, except that a loop's header is planned for the whole loop (`entry`); the other edges then
//! move values to match (`resolve`). Homes are laid out last, so that the values of one variable share one (`homes`).
//!
//! Time is linear, but for liveness, which has a budget. Weakness: no decision is ever revisited.

mod check;
mod choose;
mod entry;
mod homes;
mod instruction;
mod liveness;
mod parallel;
mod resolve;

use l3_asm::SymbolId;

use super::code::{Code, Virtual};
use super::register::{Reg, RegSet};
use crate::support::{Arena, Id};
pub use check::check;
use choose::Hints;
use liveness::Liveness;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Register(Reg),
    /// So many bytes into the area for spilled values.
    Spill(u32),
    /// So many bytes above the return address.
    Incoming(u32),
    Immediate(i32),
    Symbol(SymbolId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Never from memory to memory.
    Move {
        to: Location,
        from: Location,
        vector: bool,
    },
    Exchange(Reg, Reg),
}

/// What must be added to the code, whose operands now name their registers.
pub struct Allocation {
    /// Steps to take before the instruction of that number, in order.
    pub steps: Vec<(usize, Step)>,
    /// Steps on each edge of each block.
    pub edge_steps: Vec<smallvec::SmallVec<[Vec<Step>; 2]>>,
    pub homes: Arena<Virtual, Option<Location>>,
    pub spill_bytes: u32,
    /// Every register that the code writes.
    pub written: RegSet,
}

/// Which value is in each register.
#[derive(Clone, Copy)]
struct State {
    /// Only those of the occupied registers mean anything.
    holders: [Virtual; Reg::COUNT],
    occupied: RegSet,
    /// Those whose value is not also in its home.
    dirty: RegSet,
}

impl Default for State {
    fn default() -> Self {
        Self {
            holders: [Virtual::new(0); Reg::COUNT],
            occupied: RegSet::NONE,
            dirty: RegSet::NONE,
        }
    }
}

impl State {
    fn holder(&self, reg: Reg) -> Option<Virtual> {
        self.occupied
            .contains(reg)
            .then(|| self.holders[reg.index()])
    }

    #[inline]
    fn find(&self, value: Virtual) -> Option<Reg> {
        self.occupied
            .iter()
            .find(|reg| self.holders[reg.index()] == value)
    }

    fn iter(self) -> impl Iterator<Item = (Reg, Virtual)> {
        self.occupied
            .iter()
            .map(move |reg| (reg, self.holders[reg.index()]))
    }

    fn put(&mut self, reg: Reg, value: Virtual, dirty: bool) {
        self.holders[reg.index()] = value;
        self.occupied |= reg;
        self.dirty = if dirty {
            self.dirty | reg
        } else {
            self.dirty - reg
        };
    }

    fn clear(&mut self, reg: Reg) {
        self.occupied -= reg;
        self.dirty -= reg;
    }
}

/// A step inside a block, before homes have addresses.
#[derive(Clone, Copy)]
enum Edit {
    Spill(Virtual, Reg),
    Reload(Reg, Virtual),
    Step(Step),
}

struct Allocator<'a> {
    code: &'a mut Code,
    liveness: Liveness,
    hints: Hints,
    state: State,
    /// Of each block walked so far, at its start and at its end.
    entries: Vec<State>,
    exits: Vec<State>,
    edits: Vec<(usize, Edit)>,
    /// Where each value was first put, unless that was its home.
    first_register: Arena<Virtual, Option<Reg>>,
    written: RegSet,
    /// The block and the instruction being walked.
    block: usize,
    at: usize,
}

pub fn allocate(code: &mut Code) -> Allocation {
    let (liveness, hints) = (Liveness::new(code), Hints::new(code));
    let mut allocator = Allocator {
        first_register: Arena::filled(code.banks.len(), None),
        entries: Vec::with_capacity(code.blocks.len()),
        exits: Vec::with_capacity(code.blocks.len()),
        code,
        liveness,
        hints,
        state: State::default(),
        edits: Vec::new(),
        written: RegSet::NONE,
        block: 0,
        at: 0,
    };
    for block in 0..allocator.code.blocks.len() {
        let insts = allocator.code.blocks[block].insts.clone();
        (allocator.block, allocator.at) = (block, insts.start);
        allocator.enter_block();
        allocator.entries.push(allocator.state);
        for at in insts {
            allocator.at = at;
            allocator.instruction();
        }
        allocator.exits.push(allocator.state);
    }
    allocator.finish()
}
