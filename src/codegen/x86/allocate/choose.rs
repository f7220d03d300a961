//! The allocator's judgement: which free register suits a value, and which value should give up its own.

use super::Allocator;
use crate::codegen::x86::code::{Code, Role, Virtual, Word};
use crate::codegen::x86::register::{Reg, RegSet};
use crate::support::{Arena, Id};

pub struct Hints {
    /// Values that edges pass to each other form a *web*, named by one of them. A web is mostly one variable.
    pub webs: Arena<Virtual, Virtual>,
    /// For each value, the web or value whose register it would like to have.
    leaders: Arena<Virtual, Virtual>,
    wishes: Arena<Virtual, Option<Reg>>,
    /// The instructions that demand particular registers, in order.
    demands: Vec<(usize, RegSet)>,
}

pub fn representative(parents: &mut Arena<Virtual, Virtual>, mut value: Virtual) -> Virtual {
    while parents[value] != value {
        parents[value] = parents[parents[value]];
        value = parents[value];
    }
    value
}

impl Hints {
    pub fn new(code: &Code) -> Self {
        let mut webs: Arena<Virtual, Virtual> = code.banks.ids().collect();
        let mut in_web = Arena::filled(code.banks.len(), false);
        for edge in code.blocks.iter().flat_map(|block| &block.edges) {
            for (&param, &word) in code.blocks[edge.to].params.iter().zip(&edge.args) {
                in_web[param] = true;
                if let Word::Virtual(argument) = word {
                    let (a, b) = (
                        representative(&mut webs, param),
                        representative(&mut webs, argument),
                    );
                    (webs[a], in_web[argument]) = (b, true);
                }
            }
        }
        for value in code.banks.ids() {
            webs[value] = representative(&mut webs, value);
        }
        let mut hints = Self {
            leaders: webs.clone(),
            webs,
            wishes: Arena::filled(code.banks.len(), None),
            demands: Vec::new(),
        };
        for (at, inst) in code.insts.iter().enumerate().rev() {
            let mut demanded = inst.clobbers;
            for operand in &inst.operands {
                if let Some(reg) = operand.allowed.single() {
                    demanded |= reg;
                    if operand.role.reads() && !in_web[operand.value] {
                        (hints.leaders[operand.value], hints.wishes[operand.value]) =
                            (operand.value, Some(reg));
                    }
                } else if operand.role == Role::Tied && !in_web[operand.value] {
                    hints.leaders[operand.value] = hints.leaders[inst.operands[1].value];
                }
            }
            if !demanded.is_empty() {
                hints.demands.push((at, demanded));
            }
        }
        hints.demands.reverse();
        hints
    }

    pub fn wish(&self, value: Virtual) -> Option<Reg> {
        self.wishes[self.leaders[value]]
    }

    /// Has the rest of a value's web follow it.
    pub fn settle(&mut self, value: Virtual, reg: Option<Reg>) {
        self.wishes[self.webs[value]] = reg;
    }

    /// Those of `candidates` that the next instructions in that span of points leave alone the longest.
    pub fn undisturbed(&self, mut candidates: RegSet, from: usize, until: usize) -> RegSet {
        const MOST_LOOKED_AT: usize = 8;
        let ahead = &self.demands[self.demands.partition_point(|&(at, _)| 2 * at < from)..];
        for &(_, demanded) in ahead
            .iter()
            .take(MOST_LOOKED_AT)
            .take_while(|&&(at, _)| 2 * at + 1 < until)
        {
            if (candidates - demanded).is_empty() {
                break;
            }
            candidates -= demanded;
        }
        candidates
    }
}

impl Allocator<'_> {
    /// The best free register among `allowed` for a value that is live from `point` on.
    pub(super) fn pick_free(&self, value: Virtual, allowed: RegSet, point: usize) -> Option<Reg> {
        let free = allowed - self.state.occupied;
        if free.count() <= 1 {
            return free.first();
        }
        let until = self.liveness.live_until(value, point).unwrap_or(point);
        let safe = self.hints.undisturbed(free, point, until);
        if let Some(wish) = self.hints.wish(value).filter(|&wish| safe.contains(wish)) {
            return Some(wish);
        }
        // A loop variable between its last use and its next value will want its register back.
        safe.preferring(
            RegSet::ALL
                - self
                    .header_state()
                    .map_or(RegSet::NONE, |header| header.occupied),
        )
        .first()
    }

    /// The registers at the header of the innermost loop around the current block, once they are decided.
    pub(super) fn header_state(&self) -> Option<&super::State> {
        self.entries.get(
            self.code.loops[self.code.blocks[self.block].innermost?]
                .blocks
                .start,
        )
    }

    /// The occupied register among `allowed` whose value is cheapest to lose, with that cost.
    pub(super) fn pick_victim(&self, allowed: RegSet) -> Option<(Reg, f32)> {
        let held = self.state.iter().filter(|&(reg, _)| allowed.contains(reg));
        held.map(|(reg, value)| (reg, self.urgency(value, self.state.dirty.contains(reg))))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// What losing a value's register would cost, for each instruction that the register is gained for.
    pub(super) fn urgency(&self, value: Virtual, dirty: bool) -> f32 {
        const IN_PLACE: f32 = 0.4;
        const AFTER_THE_LOOP: f32 = 1e-3;
        let block = &self.code.blocks[self.block];
        let span = block.innermost.map(|id| &self.code.loops[id].blocks);
        let end = span.map_or(self.code.insts.len(), |span| {
            self.code.blocks[span.end - 1].insts.end
        });
        let is_invariant =
            span.is_some_and(|span| (self.liveness.definitions[value].block as usize) < span.start);
        let is_resident = is_invariant
            && self
                .header_state()
                .is_some_and(|header| header.find(value).is_some());
        let store = if dirty && !is_invariant { 1.0 } else { 0.0 };
        match self.liveness.next_use(value, self.at + 1) {
            Some(next) if (next.at as usize) < end => {
                let likelihood =
                    (self.code.blocks[next.block as usize].frequency / block.frequency).min(1.0);
                let load = if is_resident {
                    1.0
                } else if next.role == Role::Use {
                    likelihood
                } else {
                    IN_PLACE * likelihood
                };
                (load + store) / (next.at as usize - self.at) as f32
            }
            _ if is_resident => 1.0 / (end - self.at + 2) as f32,
            Some(next) => AFTER_THE_LOOP * (1.0 + store) / (next.at as usize - self.at) as f32,
            None => f32::EPSILON / (value.index() + 1) as f32,
        }
    }
}
