//! The allocator's two choices: which free register to give a value, and which value to evict.
//!
//! Costs are in units of one load.

use super::Allocator;
use super::code::{MachineInst, Role, VReg};
use super::register::{Reg, RegSet};
use super::state::State;
use crate::support::Id;

pub const LOAD_COST: f32 = 1.0;
const STORE_COST: f32 = 1.0;
/// A memory operand is cheaper than a load: it takes no instruction and no register of its own.
pub const MEMORY_OPERAND_COST: f32 = 0.4;
/// Scales the cost of a value that the current loop does not use, so that all such values are
/// evicted before any that it does use.
const AFTER_LOOP_WEIGHT: f32 = 1e-3;
/// The distance from the end of a loop to a use early in its next iteration.
const BACK_EDGE_DISTANCE: usize = 2;

impl<I: MachineInst> Allocator<'_, I> {
    /// The best free register among `allowed` for a value that is live from `point` on.
    pub(super) fn pick_free(&self, value: VReg, allowed: RegSet, point: usize) -> Option<Reg> {
        let free = allowed - self.state.occupied();
        if free.count() <= 1 {
            return free.first();
        }
        let until = self.liveness.live_until(value, point).unwrap_or(point);
        let candidates = self.hints.longest_unreserved(free, point, until);
        if let Some(hint) = self.hints.hint(value)
            && candidates.contains(hint)
        {
            return Some(hint);
        }
        // A loop variable's register is free between its last use and its next value, which will
        // want it back.
        let at_header = self.header_state().map_or(RegSet::NONE, State::occupied);
        candidates.avoiding(at_header).first()
    }

    /// The occupied register among `allowed` whose value has the least spill cost, with that cost.
    pub(super) fn pick_victim(&self, allowed: RegSet) -> Option<(Reg, f32)> {
        self.state
            .iter()
            .filter(|&(reg, _)| allowed.contains(reg))
            .map(|(reg, value)| (reg, self.spill_cost(value, reg)))
            .min_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    /// The cost of evicting a value from its register now, divided by its next-use distance: the
    /// number of instructions for which that would free the register.
    pub(super) fn spill_cost(&self, value: VReg, reg: Reg) -> f32 {
        let (horizon, is_invariant) = match self.code.loop_around(self.block) {
            Some(the_loop) => (
                self.code.end_of_loop(the_loop),
                self.liveness.definitions[value].block() < the_loop.header(),
            ),
            None => (self.code.insts.len(), false),
        };
        // The header expects such a value in a register, so it would be reloaded in every
        // iteration.
        let is_resident = is_invariant
            && self
                .header_state()
                .is_some_and(|header| header.register_of(value).is_some());
        // A loop invariant is stored at its definition or on the way into the loop.
        let store = if self.state.is_dirty(reg) && !is_invariant {
            STORE_COST
        } else {
            0.0
        };
        let distance = |to: usize| (to - self.at) as f32;
        match self.liveness.next_use(value, self.at) {
            Some(next) if next.at() < horizon => {
                let blocks = &self.code.blocks;
                let likelihood =
                    (blocks[next.block()].frequency / blocks[self.block].frequency).min(1.0);
                let reload = if is_resident {
                    LOAD_COST
                } else if next.role == Role::Use {
                    LOAD_COST * likelihood
                } else {
                    MEMORY_OPERAND_COST * likelihood
                };
                (reload + store) / distance(next.at())
            }
            _ if is_resident => LOAD_COST / distance(horizon + BACK_EDGE_DISTANCE),
            Some(next) => AFTER_LOOP_WEIGHT * (LOAD_COST + store) / distance(next.at()),
            // No use that counts lies ahead. The value's number only breaks ties.
            None => f32::EPSILON / (value.index() + 1) as f32,
        }
    }

    /// The state at the header of the innermost loop around the current block, once it is decided.
    fn header_state(&self) -> Option<&State> {
        self.entry_states
            .get(self.code.loop_around(self.block)?.header())
    }
}
