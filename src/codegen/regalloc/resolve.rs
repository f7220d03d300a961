//! After the walk: finds the parallel move of each edge, decides where each spilled value is
//! stored, has the spill slots laid out, and writes the final moves.

use smallvec::SmallVec;

use super::code::{Atom, Edge, MachineInst, VReg};
use super::parallel_move::{self, Assignment};
use super::register::Reg;
use super::spill_slots::SpillSlots;
use super::state::State;
use super::{Allocation, Allocator, Location, Move, PendingMove};
use crate::support::Arena;

/// A location, before spill slots have addresses.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    SlotOf(VReg),
    Known(Location),
}

impl Place {
    fn register(reg: Reg) -> Self {
        Self::Known(Location::Register(reg))
    }

    fn of(value: VReg, state: &State) -> Self {
        state
            .register_of(value)
            .map_or(Self::SlotOf(value), Self::register)
    }

    fn locate(self, slots: &SpillSlots) -> Location {
        match self {
            Self::SlotOf(value) => slots.of(value),
            Self::Known(location) => location,
        }
    }
}

/// One part of an edge's parallel move. It puts `value` where the edge's target expects it.
struct EdgeCopy {
    value: VReg,
    to: Place,
    from: Place,
    /// Whether it only stores a value in its own slot, which a store at the definition would do
    /// too.
    is_spill: bool,
}

/// The copies on each edge of one block.
type BlockCopies = SmallVec<[Vec<EdgeCopy>; 2]>;

struct SpillPlan {
    needs_slot: Arena<VReg, bool>,
    /// The values that are stored once, just after their definition, and not where they are
    /// evicted. That serves every eviction, because a value never changes, its definition dominates
    /// them all, and its slot is its own wherever it is live.
    stored_at_definition: Arena<VReg, bool>,
}

impl<I: MachineInst> Allocator<'_, I> {
    pub(super) fn resolve(self) -> Allocation {
        let copies: Vec<BlockCopies> = (0..self.code.blocks.len())
            .map(|from| self.block_copies(from))
            .collect();
        let plan = self.plan_spills(&copies);
        let mut slots = SpillSlots::lay_out(self.code, &self.liveness, &plan.needs_slot);
        let moves = self.moves_within_blocks(&plan, &slots);
        let mut edge_moves = Vec::with_capacity(copies.len());
        for (from, block_copies) in copies.iter().enumerate() {
            let mut block_moves = SmallVec::new();
            for (edge, copies) in self.code.blocks[from].edges.iter().zip(block_copies) {
                block_moves.push(self.moves_on_edge(from, edge, copies, &plan, &mut slots));
            }
            edge_moves.push(block_moves);
        }
        Allocation {
            moves,
            edge_moves,
            spill_slots: slots.locations,
            spill_bytes: slots.bytes,
            written: self.written,
        }
    }

    fn block_copies(&self, from: usize) -> BlockCopies {
        let edges = &self.code.blocks[from].edges;
        edges
            .iter()
            .map(|edge| self.edge_copies(from, edge))
            .collect()
    }

    /// What turns the state at the end of `from` into the state at the start of the edge's target.
    fn edge_copies(&self, from: usize, edge: &Edge) -> Vec<EdgeCopy> {
        let before = &self.exit_states[from];
        let after = &self.entry_states[edge.to];
        let mut copies = Vec::new();
        let mut add = |value, to, from, is_spill| {
            copies.push(EdgeCopy {
                value,
                to,
                from,
                is_spill,
            })
        };

        // The target takes a live value to be in its slot, unless it has the value in a dirty
        // register.
        for (reg, value) in before.iter() {
            if before.is_dirty(reg)
                && !after
                    .register_of(value)
                    .is_some_and(|reg| after.is_dirty(reg))
                && self.liveness.is_live_in(self.code, value, edge.to)
            {
                add(value, Place::SlotOf(value), Place::register(reg), true);
            }
        }
        // Live-in values go to the registers where the target expects them.
        for (reg, value) in after.iter() {
            let is_param = self.liveness.definitions[value].block() == edge.to;
            if !is_param && before.value_in(reg) != Some(value) {
                add(value, Place::register(reg), Place::of(value, before), false);
            }
        }
        // Parameters get their arguments.
        for (param, argument) in self.code.bindings(edge) {
            let to = Place::of(param, after);
            let from = match argument {
                Atom::VReg(argument) => Place::of(argument, before),
                Atom::Immediate(constant) => Place::Known(Location::Immediate(constant)),
                Atom::Symbol(symbol) => Place::Known(Location::Symbol(symbol)),
            };
            if to != from && self.liveness.is_used(param) {
                add(param, to, from, false);
            }
        }
        copies
    }

    fn plan_spills(&self, copies: &[BlockCopies]) -> SpillPlan {
        let code = &*self.code;
        let mut needs_slot = Arena::filled(code.classes.len(), false);
        // How often each value would be stored, if that were done at each eviction.
        let mut store_frequency = Arena::filled(code.classes.len(), 0.0f32);
        let mut pending_moves = self.pending_moves.iter().peekable();
        for (block, block_copies) in code.blocks.iter().zip(copies) {
            while let Some(&(_, pending)) = pending_moves.next_if(|&&(at, _)| at < block.insts.end)
            {
                match pending {
                    PendingMove::Spill(value, _) => {
                        needs_slot[value] = true;
                        store_frequency[value] += block.frequency;
                    }
                    PendingMove::Reload(_, value) => needs_slot[value] = true,
                    PendingMove::BetweenRegisters(_) => {}
                }
            }
            for (edge, copies) in block.edges.iter().zip(block_copies) {
                for copy in copies {
                    for place in [copy.to, copy.from] {
                        if let Place::SlotOf(value) = place {
                            needs_slot[value] = true;
                        }
                    }
                    if copy.is_spill {
                        store_frequency[copy.value] +=
                            block.frequency.min(code.blocks[edge.to].frequency);
                    }
                }
            }
        }
        for operand in code.insts.iter().flat_map(I::operands) {
            if operand.assigned.is_none() {
                needs_slot[operand.value] = true;
            }
        }
        let definition_frequency =
            |value| code.blocks[self.liveness.definitions[value].block()].frequency;
        let stored_at_definition = store_frequency
            .iter()
            .map(|(value, &frequency)| frequency > 0.0 && frequency >= definition_frequency(value))
            .collect();
        SpillPlan {
            needs_slot,
            stored_at_definition,
        }
    }

    fn moves_within_blocks(&self, plan: &SpillPlan, slots: &SpillSlots) -> Vec<(usize, Move)> {
        let store = |value, reg| Move::Copy {
            to: slots.of(value),
            from: Location::Register(reg),
            class: self.code.classes[value],
        };
        let load = |reg, value| Move::Copy {
            to: Location::Register(reg),
            from: slots.of(value),
            class: self.code.classes[value],
        };
        let mut moves = Vec::with_capacity(self.pending_moves.len());
        for (value, &is_stored) in plan.stored_at_definition.iter() {
            if is_stored && let Some(reg) = self.defined_in[value] {
                let at = self.liveness.definitions[value].next_instruction();
                moves.push((at, store(value, reg)));
            }
        }
        for &(at, pending) in &self.pending_moves {
            match pending {
                PendingMove::Spill(value, _) if plan.stored_at_definition[value] => {}
                PendingMove::Spill(value, reg) => moves.push((at, store(value, reg))),
                PendingMove::Reload(reg, value) => moves.push((at, load(reg, value))),
                PendingMove::BetweenRegisters(copy) => moves.push((at, copy)),
            }
        }
        // The sort is stable, so a store at a definition precedes any move that overwrites its
        // register.
        moves.sort_by_key(|&(at, _)| at);
        moves
    }

    fn moves_on_edge(
        &self,
        from: usize,
        edge: &Edge,
        copies: &[EdgeCopy],
        plan: &SpillPlan,
        slots: &mut SpillSlots,
    ) -> Vec<Move> {
        let assignments = copies
            .iter()
            .filter(|copy| !(copy.is_spill && plan.stored_at_definition[copy.value]))
            .map(|copy| Assignment {
                to: copy.to.locate(slots),
                from: copy.from.locate(slots),
                class: self.code.classes[copy.value],
            })
            .collect();
        // A register that the function does not otherwise write may hold a value of its caller's.
        let idle = self.written
            - self.exit_states[from].occupied()
            - self.entry_states[edge.to].occupied();
        parallel_move::sequence(assignments, self.code.registers, idle, || {
            slots.spare(self.code.registers)
        })
    }
}
