//! Deciding which values are in which registers when a block starts.

use rustc_hash::FxHashMap;

use super::{Allocator, State};
use crate::codegen::x86::code::{Kind, Role, Virtual, Word};
use crate::codegen::x86::register::{Reg, RegSet};

/// Only so many instructions of a loop are studied, which keeps deep nests linear.
const WINDOW: usize = 400;
/// A loop with this many levels inside it hardly matters.
const TALL: u32 = 4;
const SHORT_WINDOW: usize = 16;
/// A block counts as hot if it runs in this share of a loop's iterations.
const HOT: f32 = 0.3;

/// What a loop asks of the registers.
#[derive(Default)]
struct Survey {
    /// For each value that enters the header: the loads and stores that a register would save.
    benefits: Vec<(Virtual, f32)>,
    /// The most general registers that the loop's own temporaries need at once.
    pressure: usize,
    /// Registers that hot instructions demand for themselves.
    demanded: RegSet,
    calls: bool,
}

impl Allocator<'_> {
    pub(super) fn enter_block(&mut self) {
        let block = &self.code.blocks[self.block];
        let walked = block
            .predecessors
            .iter()
            .map(|&(from, edge)| (from as usize, edge as usize))
            .filter(|&(from, _)| from < self.block);
        let share = |from: usize| {
            self.code.blocks[from].frequency / self.code.blocks[from].edges.len() as f32
        };
        let Some((from, edge)) = walked.max_by(|a, b| share(a.0).total_cmp(&share(b.0))) else {
            return;
        };

        let before = self.exits[from];
        self.state = before;
        for (reg, _) in before
            .iter()
            .filter(|&(_, value)| !self.liveness.enters(self.code, value, self.block))
        {
            self.state.clear(reg);
        }
        let inputs = block
            .params
            .iter()
            .copied()
            .zip(self.code.blocks[from].edges[edge].args.iter().copied());
        let inputs = inputs
            .filter(|&(param, _)| !self.liveness.uses(param).is_empty())
            .collect();
        match block
            .innermost
            .filter(|&id| self.code.loops[id].blocks.start == self.block)
        {
            Some(id) => self.enter_loop(id, &before, inputs),
            None => self.enter_merge(&before, inputs),
        }
        for (reg, value) in self.state.iter() {
            self.written |= reg;
            if self.liveness.definitions[value].block as usize == self.block {
                self.first_register[value] = Some(reg);
            }
        }
    }

    /// Parameters take over their arguments' registers where they can.
    fn enter_merge(&mut self, before: &State, mut inputs: Vec<(Virtual, Word)>) {
        // Where many paths meet, none speaks for the others, and the loop's header knows best.
        if self.code.blocks[self.block].predecessors.len() > 2 {
            inputs.retain(|&(param, _)| {
                let wish = self
                    .hints
                    .wish(param)
                    .filter(|&wish| !self.state.occupied.contains(wish));
                wish.inspect(|&wish| self.state.put(wish, param, true))
                    .is_none()
            });
        }
        let mut homeless = Vec::new();
        for (param, word) in inputs {
            let source = if let Word::Virtual(argument) = word {
                before.find(argument)
            } else {
                None
            };
            match source {
                Some(reg) if !self.state.occupied.contains(reg) => self.state.put(reg, param, true),
                None if matches!(word, Word::Virtual(_)) && self.hints.wish(param).is_none() => {}
                _ => homeless.push(param),
            }
        }
        for param in homeless {
            if let Some(reg) = self.pick_free(param, self.code.banks[param], 2 * self.at) {
                self.state.put(reg, param, true);
            }
        }
    }

    /// The values that gain most get the registers that the loop's temporaries leave over.
    fn enter_loop(&mut self, id: usize, before: &State, inputs: Vec<(Virtual, Word)>) {
        let survey = self.survey(id);
        let entering = std::mem::take(&mut self.state);
        let mut room = [
            RegSet::GENERAL
                .count()
                .saturating_sub(survey.pressure)
                .max(2),
            RegSet::VECTOR.count() - 3,
        ];
        let mut take_room = |bank: RegSet| {
            let left = &mut room[usize::from(bank == RegSet::VECTOR)];
            left.checked_sub(1).map(|less| *left = less).is_some()
        };
        let mut residents: Vec<Virtual> = survey.benefits.iter().map(|&(value, _)| value).collect();
        residents.retain(|&value| take_room(self.code.banks[value]));
        let is_roomy = residents.len() == survey.benefits.len()
            && !survey.calls
            && self.code.loops[id].height == 0;

        let arguments: FxHashMap<Virtual, Word> = inputs.iter().copied().collect();
        let present = |value: Virtual| match arguments.get(&value) {
            Some(&Word::Virtual(argument)) => before.find(argument),
            Some(_) => None,
            None => entering.find(value),
        };
        // An invariant that may lose its register later is stored now, outside the loop.
        let is_dirty = |value, from: Option<Reg>| {
            arguments.contains_key(&value)
                || is_roomy && from.is_some_and(|from| entering.dirty.contains(from))
        };
        residents.retain(|&value| {
            let staying = present(value)
                .filter(|&reg| !(self.state.occupied | survey.demanded).contains(reg));
            staying
                .inspect(|&reg| self.state.put(reg, value, is_dirty(value, staying)))
                .is_none()
        });
        for value in residents {
            let free = (self.code.banks[value] - self.state.occupied)
                .preferring(RegSet::ALL - survey.demanded);
            if let Some(reg) = free.preferring(RegSet::ALL - entering.occupied).last() {
                self.state.put(reg, value, is_dirty(value, present(value)));
            }
        }
        for (reg, value) in entering.iter().filter(|_| is_roomy) {
            if !(self.state.occupied | survey.demanded).contains(reg)
                && self.state.find(value).is_none()
                && take_room(self.code.banks[value])
            {
                self.state.put(reg, value, entering.dirty.contains(reg));
            }
        }
        for (param, _) in inputs {
            self.hints.settle(param, self.state.find(param));
        }
    }

    fn survey(&self, id: usize) -> Survey {
        let (code, header) = (&*self.code, self.block);
        let start = code.blocks[header].insts.start;
        let end = code.blocks[code.loops[id].blocks.end - 1].insts.end.min(
            start
                + if code.loops[id].height > TALL {
                    SHORT_WINDOW
                } else {
                    WINDOW
                },
        );
        let is_param =
            |value: Virtual| self.liveness.definitions[value].point as usize == 2 * start;
        let carried: Vec<Virtual> = code.blocks[header]
            .params
            .iter()
            .take(WINDOW)
            .map(|&param| self.hints.webs[param])
            .collect();

        let mut survey = Survey::default();
        let mut benefits = FxHashMap::<Virtual, f32>::default();
        // How the numbers of live temporaries, and of live values of loop variables, change at each point.
        let mut changes = vec![[0i32; 2]; 2 * (end - start) + 1];
        let mut count_temporary = |value: Virtual| {
            let kind = usize::from(carried.contains(&self.hints.webs[value]));
            let ranges = self
                .liveness
                .ranges(value)
                .iter()
                .filter(|_| code.banks[value] == RegSet::GENERAL);
            for range in ranges.take_while(|range| (range.start as usize) < 2 * end) {
                changes[range.start as usize - 2 * start][kind] += 1;
                changes[(range.end as usize).min(2 * end) - 2 * start][kind] -= 1;
            }
        };
        let blocks = || {
            code.blocks[header..]
                .iter()
                .take_while(|block| block.insts.start < end)
        };
        let weight = |frequency: f32| frequency / code.blocks[header].frequency;
        // After a call of our own that mostly runs, everything is loaded anew whatever the header held.
        let mut all_lost = false;
        for block in blocks() {
            block
                .params
                .iter()
                .for_each(|&param| count_temporary(param));
            for inst in &code.insts[block.insts.start..block.insts.end.min(end)] {
                for operand in &inst.operands {
                    let value = operand.value;
                    if !operand.role.reads() {
                        count_temporary(value);
                    } else if operand.role != Role::Cold
                        && !all_lost
                        && (is_param(value)
                            || (self.liveness.definitions[value].block as usize) < header)
                    {
                        let saving = if operand.role == Role::Use
                            || operand.role == Role::Tied && is_param(value)
                        {
                            1.0
                        } else {
                            0.4
                        };
                        *benefits.entry(value).or_default() += saving * weight(block.frequency);
                    }
                }
                survey.calls |= matches!(inst.kind, Kind::Call(_));
                if weight(block.frequency) >= HOT {
                    all_lost |= inst.clobbers == RegSet::ALL && weight(block.frequency) >= 0.5;
                    let fixed = inst
                        .operands
                        .iter()
                        .filter_map(|operand| operand.allowed.single());
                    if inst.clobbers != RegSet::ALL {
                        survey.demanded |=
                            fixed.fold(inst.clobbers, |demanded, reg| demanded | reg);
                    }
                }
            }
        }
        let (mut temporaries, mut variables) = (0, -changes[0][1]);
        for block in blocks() {
            for change in
                &changes[2 * (block.insts.start - start)..2 * (block.insts.end.min(end) - start)]
            {
                (temporaries, variables) = (temporaries + change[0], variables + change[1]);
                if weight(block.frequency) >= HOT {
                    // A variable lends its register between its last use and its next value; count on one at most.
                    survey.pressure = survey
                        .pressure
                        .max((temporaries + variables.max(-1)).max(0) as usize);
                }
            }
        }
        survey.pressure = survey
            .pressure
            .max((survey.demanded & RegSet::GENERAL).count());
        if !all_lost {
            self.add_carrying_benefits(&mut benefits);
        }
        survey.benefits = benefits.into_iter().collect();
        survey
            .benefits
            .sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        survey
    }

    /// A loop variable in memory also costs a store, and the wait for it, whenever it changes.
    fn add_carrying_benefits(&self, benefits: &mut FxHashMap<Virtual, f32>) {
        let header = &self.code.blocks[self.block];
        let Some(&(latch, edge)) = header.predecessors.last() else {
            return;
        };
        for (&param, &word) in header
            .params
            .iter()
            .zip(&self.code.blocks[latch as usize].edges[edge as usize].args)
        {
            let (Word::Virtual(next), false) = (word, self.liveness.uses(param).is_empty()) else {
                continue;
            };
            let definition = self.liveness.definitions[next];
            let always = definition.point % 2 == 1;
            let share = self.code.blocks[definition.block as usize].frequency / header.frequency;
            let benefit = benefits.entry(param).or_default();
            *benefit = *benefit * 1.5 + if always { share } else { 0.3 };
        }
    }
}
