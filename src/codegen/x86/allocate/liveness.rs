//! Where each virtual register is live, and where it is used.
//!
//! Instruction `n` reads at point `2n` and writes at point `2n + 1`. A value's ranges are found by walking back from
//! its uses to its definition. Many values live across many blocks would make that quadratic, so once a budget is
//! spent each further value gets a single range that is merely large enough.

use std::ops::Range;

use crate::codegen::x86::code::{Code, Role, Virtual, Word};
use crate::support::{Arena, Id};

#[derive(Clone, Copy)]
pub struct Use {
    pub at: u32,
    pub block: u32,
    /// An argument of an edge counts as `Flexible`.
    pub role: Role,
}

#[derive(Clone, Copy, Default)]
pub struct Definition {
    pub point: u32,
    pub block: u32,
}

pub struct Liveness {
    pub definitions: Arena<Virtual, Definition>,
    uses: Vec<Use>,
    ranges: Vec<Range<u32>>,
    /// Where each value's part of those two starts; one more entry closes the last.
    first_use: Vec<u32>,
    first_range: Vec<u32>,
}

fn for_each_use(code: &Code, mut visit: impl FnMut(Virtual, Use)) {
    for (block, number) in code.blocks.iter().zip(0..) {
        for at in block.insts.clone() {
            for operand in code.insts[at]
                .operands
                .iter()
                .filter(|operand| operand.role.reads())
            {
                visit(
                    operand.value,
                    Use {
                        at: at as u32,
                        block: number,
                        role: operand.role,
                    },
                );
            }
        }
        for word in block.edges.iter().flat_map(|edge| &edge.args) {
            if let &Word::Virtual(value) = word {
                visit(
                    value,
                    Use {
                        at: block.insts.end as u32 - 1,
                        block: number,
                        role: Role::Flexible,
                    },
                );
            }
        }
    }
}

impl Liveness {
    pub fn new(code: &Code) -> Self {
        let count = code.banks.len();
        let mut definitions = Arena::filled(count, Definition::default());
        for (block, number) in code.blocks.iter().zip(0..) {
            block.params.iter().for_each(|&param| {
                definitions[param] = Definition {
                    point: 2 * block.insts.start as u32,
                    block: number,
                }
            });
            for at in block.insts.clone() {
                for operand in code.insts[at]
                    .operands
                    .iter()
                    .filter(|operand| !operand.role.reads())
                {
                    definitions[operand.value] = Definition {
                        point: 2 * at as u32 + 1,
                        block: number,
                    };
                }
            }
        }
        // A counting sort, shifted by one so that the cursors end as the starts.
        let mut first_use = vec![0; count + 2];
        for_each_use(code, |value, _| first_use[value.index() + 2] += 1);
        (2..count + 2).for_each(|position| first_use[position] += first_use[position - 1]);
        let mut uses = vec![
            Use {
                at: 0,
                block: 0,
                role: Role::Cold
            };
            first_use[count + 1] as usize
        ];
        for_each_use(code, |value, found| {
            uses[first_use[value.index() + 1] as usize] = found;
            first_use[value.index() + 1] += 1;
        });

        let mut liveness = Self {
            definitions,
            uses,
            ranges: Vec::new(),
            first_use,
            first_range: Vec::new(),
        };
        let mut walk = Walk::new(code);
        for value in code.banks.ids() {
            liveness.first_range.push(walk.ranges.len() as u32);
            walk.add_ranges(value, liveness.definitions[value], liveness.uses(value));
        }
        liveness.first_range.push(walk.ranges.len() as u32);
        Self {
            ranges: walk.ranges,
            ..liveness
        }
    }

    /// In order.
    pub fn uses(&self, value: Virtual) -> &[Use] {
        &self.uses
            [self.first_use[value.index()] as usize..self.first_use[value.index() + 1] as usize]
    }

    /// The first use at that instruction or later that a running program makes.
    pub fn next_use(&self, value: Virtual, at: usize) -> Option<Use> {
        const MOST_SKIPPED: usize = 8;
        let uses = self.uses(value);
        let later = &uses[uses.partition_point(|found| (found.at as usize) < at)..];
        later
            .iter()
            .take(MOST_SKIPPED)
            .find(|found| found.role != Role::Cold)
            .or(later.get(MOST_SKIPPED))
            .copied()
    }

    /// In order, disjoint, and never none.
    #[inline]
    pub fn ranges(&self, value: Virtual) -> &[Range<u32>] {
        &self.ranges
            [self.first_range[value.index()] as usize..self.first_range[value.index() + 1] as usize]
    }

    /// The end of the range around that point.
    #[inline]
    pub fn live_until(&self, value: Virtual, point: usize) -> Option<usize> {
        let ranges = self.ranges(value);
        let range = ranges.get(ranges.partition_point(|range| range.end as usize <= point))?;
        (range.start as usize <= point).then_some(range.end as usize)
    }

    /// Whether a value from before that instruction is still needed after it.
    #[inline]
    pub fn survives(&self, value: Virtual, at: usize) -> bool {
        self.live_until(value, 2 * at + 1).is_some()
    }

    /// Whether a value from before the block is needed in it or after it.
    pub fn enters(&self, code: &Code, value: Virtual, block: usize) -> bool {
        (self.definitions[value].block as usize) < block
            && self
                .live_until(value, 2 * code.blocks[block].insts.start)
                .is_some()
    }
}

struct Walk<'a> {
    code: &'a Code,
    ranges: Vec<Range<u32>>,
    /// For each block, the last value found live in it, and up to which point.
    marks: Vec<Option<(Virtual, u32)>>,
    live_in: Vec<u32>,
    /// For each loop, where the outermost loop around it ends.
    nest_ends: Vec<u32>,
    budget: usize,
}

impl<'a> Walk<'a> {
    fn new(code: &'a Code) -> Self {
        let mut nest_ends = vec![0; code.loops.len()];
        for (number, data) in code.loops.iter().enumerate().rev() {
            nest_ends[number] = data.parent.map_or(
                2 * code.blocks[data.blocks.end - 1].insts.end as u32,
                |parent| nest_ends[parent],
            );
        }
        let (ranges, marks) = (
            Vec::with_capacity(code.banks.len()),
            vec![None; code.blocks.len()],
        );
        Self {
            code,
            ranges,
            marks,
            live_in: Vec::new(),
            nest_ends,
            budget: 32 * code.insts.len() + 10_000,
        }
    }

    /// The end of a use. Edges read their arguments after the block's last instruction.
    fn end_of(&self, found: &Use) -> u32 {
        2 * found.at
            + if found.at as usize + 1 == self.code.blocks[found.block as usize].insts.end {
                2
            } else {
                1
            }
    }

    fn add_ranges(&mut self, value: Virtual, definition: Definition, uses: &[Use]) {
        let Some(last) = uses.last() else {
            return self.ranges.push(definition.point..definition.point + 1);
        };
        if last.block == definition.block {
            return self.ranges.push(definition.point..self.end_of(last));
        }
        if self.budget == 0 {
            let nest = self.code.blocks[last.block as usize].innermost;
            return self.ranges.push(
                definition.point..nest.map_or(self.end_of(last), |nest| self.nest_ends[nest]),
            );
        }
        self.live_in.clear();
        self.marks[definition.block as usize] = Some((value, definition.point + 1));
        uses.iter()
            .for_each(|found| self.mark(value, found.block, self.end_of(found)));
        let mut next = 0;
        while let Some(&block) = self.live_in.get(next) {
            for &(from, _) in &self.code.blocks[block as usize].predecessors {
                self.mark(
                    value,
                    from,
                    2 * self.code.blocks[from as usize].insts.end as u32,
                );
                self.budget = self.budget.saturating_sub(1);
            }
            next += 1;
        }
        self.live_in.sort_unstable();
        let end_in = |block: u32| self.marks[block as usize].map_or(0, |(_, end)| end);
        let mut open = definition.point..end_in(definition.block);
        for &block in &self.live_in {
            let start = 2 * self.code.blocks[block as usize].insts.start as u32;
            if open.end != start {
                self.ranges.push(std::mem::replace(&mut open, start..start));
            }
            open.end = end_in(block);
        }
        self.ranges.push(open);
    }

    fn mark(&mut self, value: Virtual, block: u32, end: u32) {
        match &mut self.marks[block as usize] {
            Some((marked, known)) if *marked == value => *known = end.max(*known),
            mark => {
                *mark = Some((value, end));
                self.live_in.push(block);
            }
        }
    }
}
