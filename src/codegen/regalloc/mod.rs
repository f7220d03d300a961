//! Register allocation, for any instruction set.
//!
//! The input is machine code in SSA form over virtual registers ([`Code`]). Of an instruction the
//! allocator sees only what [`MachineInst`] shows: operands, their constraints, and clobbers. It
//! writes a register into each operand, and returns the moves to insert ([`Allocation`]).
//!
//! # Algorithm
//!
//! One greedy walk over the blocks, in reverse postorder, carries a [`State`]: which value is in
//! which register. A live value that is in no register is in its spill slot.
//!
//! 1. Before the walk, `liveness` finds each value's live ranges and uses, and `hints` finds the
//!    register that each would do best to be in.
//! 2. A block starts with the state of its most frequent predecessor (`block_entry`). A loop header
//!    starts with the values that the loop gains most from, so that spills and reloads of the
//!    others happen outside the loop (`loop_survey`, `loop_header`).
//! 3. Each instruction gets its registers (`instruction`). If none is free, the value with the
//!    least spill cost is evicted: roughly, the one whose next use is furthest away (`cost`). So
//!    live ranges are split just where the pressure is. An operand that may be in memory is not
//!    reloaded.
//! 4. After the walk, each edge gets a parallel move from the state at the end of its source to the
//!    state at the start of its target (`resolve`, `parallel_move`). A value is stored either at
//!    each eviction or once at its definition, whichever runs less often.
//! 5. Spill slots are laid out last, so that the values of one variable can share one
//!    (`spill_slots`).
//!
//! `check` verifies the result independently, for `--verify`.
//!
//! # Example
//!
//! With two registers, A and B:
//!
//! ```text
//! input              output                 A   B
//! r0 = load x        A = load x             r0
//!                    slot = A                        r0 will be evicted, and is stored here
//! r1 = load y        B = load y             r0  r1
//! r2 = load z        A = load z             r2  r1   evicts r0, whose next use is furthest away
//! r3 = add r1, r2    B = add B, A               r3   two-address: r3 overwrites r1, which dies
//! r4 = add r3, r0    B = add B, slot            r4   r0 is used from memory
//! ```
//!
//! # Related work
//!
//! The walk and the resolution of edges are those of second-chance binpacking (Traub, Holloway and
//! Smith, 1998) and of Go's allocator. Eviction by next-use distance, and a set of values chosen
//! for each loop header, are closest to Braun and Hack, "Register Spilling and Live-Range Splitting
//! for SSA-Form Programs" (2009), which extends Belady's rule to control-flow graphs.
//!
//! # Known weaknesses
//!
//! - No decision is revisited. Coalescing is only by hints, so a hint that comes too late costs a
//!   move.
//! - Next-use distance is counted along the block order, not along paths. Block frequencies correct
//!   for that only roughly, and they are static estimates.
//! - Nothing is rematerialised. The selector makes up for it by loading constants anew at each use.
//! - A value is in at most one register, so the copy made for a fixed operand is forgotten at once.
//! - A store goes at the definition or at the evictions, never at a cheaper place between them.
//! - Time is close to linear because liveness, the study of a loop and the sharing of spill slots
//!   each have a budget. A function that exhausts one gets worse code.

mod block_entry;
mod check;
mod code;
mod cost;
mod hints;
mod instruction;
mod liveness;
mod loop_header;
mod loop_survey;
mod parallel_move;
mod register;
mod resolve;
mod spill_slots;
mod state;
#[cfg(test)]
mod tests;

use std::ops::Range;

use l3_asm::SymbolId;
use smallvec::SmallVec;

use crate::support::Arena;
pub use check::check;
pub use code::{
    Atom, Block, Code, Edge, EdgeId, Loop, MachineInst, Operand, Role, TIED_DEF, TIED_USE, VReg,
};
use hints::Hints;
use liveness::Liveness;
pub use register::{Reg, RegClass, RegSet, RegisterFile};
use state::State;

/// What a move reads or writes. Constants are only read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Register(Reg),
    /// So many bytes into the frame's spill area.
    SpillSlot(u32),
    /// So many bytes into the arguments that the caller left on the stack.
    StackParam(u32),
    Immediate(i32),
    Symbol(SymbolId),
}

/// An instruction that the allocator inserts. Within a block it must leave the flags alone, since
/// it may come between a comparison and its reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// Never from memory to memory.
    Copy {
        to: Location,
        from: Location,
        class: RegClass,
    },
    /// Of two general registers.
    Swap(Reg, Reg),
}

/// What must be added to the code, whose operands now name their registers.
pub struct Allocation {
    /// The moves within blocks, in order, each with the index of the instruction that it precedes.
    pub moves: Vec<(usize, Move)>,
    /// For each block, the moves on each of its edges.
    pub edge_moves: Vec<SmallVec<[Vec<Move>; 2]>>,
    /// Where each value is while it has no register. A stack parameter stays where it arrived.
    pub spill_slots: Arena<VReg, Option<Location>>,
    /// The size of the spill area.
    pub spill_bytes: u32,
    /// Every register that the code writes.
    pub written: RegSet,
}

impl Allocation {
    /// The moves that precede any of these instructions.
    pub fn moves_before(&self, insts: &Range<usize>) -> &[(usize, Move)] {
        let start = self.moves.partition_point(|&(at, _)| at < insts.start);
        let end = self.moves.partition_point(|&(at, _)| at < insts.end);
        &self.moves[start..end]
    }

    /// Where its instruction finds an operand.
    #[inline]
    pub fn location(&self, operand: &Operand) -> Option<Location> {
        match operand.assigned {
            Some(reg) => Some(Location::Register(reg)),
            None => self.spill_slots[operand.value],
        }
    }
}

/// A move within a block, as the walk records it before spill slots have addresses.
#[derive(Clone, Copy)]
enum PendingMove {
    Spill(VReg, Reg),
    Reload(Reg, VReg),
    BetweenRegisters(Move),
}

struct Allocator<'a, I> {
    code: &'a mut Code<I>,
    liveness: Liveness,
    hints: Hints,
    state: State,
    /// The state at the start and at the end of each block walked so far.
    entry_states: Vec<State>,
    exit_states: Vec<State>,
    /// In order, each with the index of the instruction that it precedes.
    pending_moves: Vec<(usize, PendingMove)>,
    /// The register in which each value is defined. A parameter may start in memory instead.
    defined_in: Arena<VReg, Option<Reg>>,
    written: RegSet,
    /// The indices of the block and the instruction being walked.
    block: usize,
    at: usize,
}

pub fn allocate<I: MachineInst>(code: &mut Code<I>) -> Allocation {
    let mut allocator = Allocator {
        liveness: Liveness::new(code),
        hints: Hints::new(code),
        state: State::default(),
        entry_states: Vec::with_capacity(code.blocks.len()),
        exit_states: Vec::with_capacity(code.blocks.len()),
        pending_moves: Vec::new(),
        defined_in: Arena::filled(code.classes.len(), None),
        written: RegSet::NONE,
        block: 0,
        at: 0,
        code,
    };
    for block in 0..allocator.code.blocks.len() {
        allocator.allocate_block(block);
    }
    allocator.resolve()
}

impl<I: MachineInst> Allocator<'_, I> {
    fn allocate_block(&mut self, block: usize) {
        let insts = self.code.blocks[block].insts.clone();
        self.block = block;
        self.at = insts.start;
        self.enter_block();
        self.entry_states.push(self.state);
        for at in insts {
            self.at = at;
            self.allocate_instruction();
        }
        self.exit_states.push(self.state);
    }
}
