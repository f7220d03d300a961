//! After the walk: what each edge must move, where each value is stored, and the final steps.

use smallvec::SmallVec;

use super::parallel::{self, Transfer};
use super::{Allocation, Allocator, Edit, Location, Step, homes};
use crate::codegen::x86::code::{Edge, Virtual, Word};
use crate::codegen::x86::register::{Reg, RegSet};
use crate::ssa::Type;
use crate::support::Arena;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Home(Virtual),
    Known(Location),
}

/// A move on an edge, for the sake of `value`.
#[derive(Clone, Copy)]
struct Move {
    value: Virtual,
    to: Place,
    from: Place,
    /// Whether it only brings a home up to date, which a store at the definition would do too.
    spills: bool,
}

fn register(reg: Reg) -> Place {
    Place::Known(Location::Register(reg))
}

impl Allocator<'_> {
    pub(super) fn finish(self) -> Allocation {
        let code = &*self.code;
        let edge_moves: Vec<SmallVec<[Vec<Move>; 2]>> = code
            .blocks
            .iter()
            .enumerate()
            .map(|(from, block)| {
                block
                    .edges
                    .iter()
                    .map(|edge| self.edge_moves(from, edge))
                    .collect()
            })
            .collect();
        let (needs_home, stored_early) = self.plan_stores(&edge_moves);
        let (homes, mut spill_bytes) = homes::lay_out(code, &self.liveness, &needs_home);
        let home =
            |value: Virtual| homes[value].expect("every value that leaves its register has a home");
        let locate = |place| match place {
            Place::Home(value) => home(value),
            Place::Known(location) => location,
        };
        let is_vector = |value| code.banks[value] == RegSet::VECTOR;
        let store = |value, reg| Step::Move {
            to: home(value),
            from: Location::Register(reg),
            vector: is_vector(value),
        };

        let mut steps = Vec::with_capacity(self.edits.len());
        for value in code.banks.ids().filter(|&value| stored_early[value]) {
            let after_definition = self.liveness.definitions[value].point.div_ceil(2) as usize;
            steps.extend(
                self.first_register[value].map(|reg| (after_definition, store(value, reg))),
            );
        }
        steps.extend(self.edits.iter().filter_map(|&(at, edit)| match edit {
            Edit::Spill(value, reg) => (!stored_early[value]).then(|| (at, store(value, reg))),
            Edit::Reload(reg, value) => Some((
                at,
                Step::Move {
                    to: Location::Register(reg),
                    from: home(value),
                    vector: is_vector(value),
                },
            )),
            Edit::Step(step) => Some((at, step)),
        }));
        steps.sort_by_key(|&(at, _)| at);

        let spare_offset = spill_bytes;
        let mut spare = || {
            spill_bytes = spare_offset + Type::Vector.bytes();
            Location::Spill(spare_offset)
        };
        let mut edge_steps = Vec::with_capacity(code.blocks.len());
        for (from, moves) in edge_moves.into_iter().enumerate() {
            let ordered = moves
                .into_iter()
                .zip(&code.blocks[from].edges)
                .map(|(moves, edge)| {
                    let kept = moves
                        .into_iter()
                        .filter(|each| !(each.spills && stored_early[each.value]));
                    let transfers = kept.map(|each| Transfer {
                        to: locate(each.to),
                        from: locate(each.from),
                        vector: is_vector(each.value),
                    });
                    let idle =
                        (self.written - self.exits[from].occupied) - self.entries[edge.to].occupied;
                    parallel::order(transfers.collect(), idle, &mut spare)
                });
            edge_steps.push(ordered.collect());
        }
        Allocation {
            steps,
            edge_steps,
            homes,
            spill_bytes,
            written: self.written,
        }
    }

    fn edge_moves(&self, from: usize, edge: &Edge) -> Vec<Move> {
        let (before, after) = (&self.exits[from], &self.entries[edge.to]);
        let place = |value| before.find(value).map_or(Place::Home(value), register);
        let mut moves = Vec::new();
        for (reg, value) in before.iter().filter(|&(reg, _)| before.dirty.contains(reg)) {
            let stays_dirty = after
                .find(value)
                .is_some_and(|reg| after.dirty.contains(reg));
            if !stays_dirty && self.liveness.enters(self.code, value, edge.to) {
                moves.push(Move {
                    value,
                    to: Place::Home(value),
                    from: register(reg),
                    spills: true,
                });
            }
        }
        for (reg, value) in after
            .iter()
            .filter(|&(_, value)| self.liveness.definitions[value].block as usize != edge.to)
        {
            if before.holder(reg) != Some(value) {
                moves.push(Move {
                    value,
                    to: register(reg),
                    from: place(value),
                    spills: false,
                });
            }
        }
        for (&value, &word) in self.code.blocks[edge.to].params.iter().zip(&edge.args) {
            let from = match word {
                Word::Virtual(argument) => place(argument),
                Word::Immediate(constant) => Place::Known(Location::Immediate(constant)),
                Word::Symbol(symbol) => Place::Known(Location::Symbol(symbol)),
            };
            let to = after.find(value).map_or(Place::Home(value), register);
            if to != from && !self.liveness.uses(value).is_empty() {
                moves.push(Move {
                    value,
                    to,
                    from,
                    spills: false,
                });
            }
        }
        moves
    }

    /// Which values need a home, and which are better stored once where they are defined than each time they are
    /// evicted.
    fn plan_stores(
        &self,
        edge_moves: &[SmallVec<[Vec<Move>; 2]>],
    ) -> (Arena<Virtual, bool>, Arena<Virtual, bool>) {
        let code = &*self.code;
        let mut needs_home = Arena::filled(code.banks.len(), false);
        let mut cost = Arena::filled(code.banks.len(), 0.0f32);
        let mut edits = self.edits.iter().peekable();
        for (block, moves) in code.blocks.iter().zip(edge_moves) {
            while let Some(&(_, edit)) = edits.next_if(|&&(at, _)| at < block.insts.end) {
                match edit {
                    Edit::Spill(value, _) => {
                        (needs_home[value], cost[value]) = (true, cost[value] + block.frequency)
                    }
                    Edit::Reload(_, value) => needs_home[value] = true,
                    Edit::Step(_) => {}
                }
            }
            for (edge, each) in block
                .edges
                .iter()
                .zip(moves)
                .flat_map(|(edge, moves)| moves.iter().map(move |each| (edge, each)))
            {
                for place in [each.to, each.from] {
                    if let Place::Home(value) = place {
                        needs_home[value] = true;
                    }
                }
                if each.spills {
                    cost[each.value] += block.frequency.min(code.blocks[edge.to].frequency);
                }
            }
        }
        for operand in code
            .insts
            .iter()
            .flat_map(|inst| &inst.operands)
            .filter(|operand| operand.assigned.is_none())
        {
            needs_home[operand.value] = true;
        }
        let at_definition =
            |value| code.blocks[self.liveness.definitions[value].block as usize].frequency;
        (
            needs_home,
            cost.iter()
                .map(|(value, &cost)| cost > 0.0 && cost >= at_definition(value))
                .collect(),
        )
    }
}
