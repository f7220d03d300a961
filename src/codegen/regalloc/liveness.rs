//! The definition, the uses and the live ranges of each value.
//!
//! Ranges are made of *points*: instruction `n` reads at point `2n` and writes at point `2n + 1`. A
//! block's parameters are defined at its first point, and its edges read their arguments at its
//! last.
//!
//! A value's ranges are found by path exploration: walking back from each use until the definition.
//! That is quadratic when many values are live across many blocks. So once a budget is spent, each
//! further value gets one range that covers all the true ones. Too long a range is safe: it only
//! keeps a register or a spill slot from being reused.

use std::ops::Range;

use super::code::{Atom, Code, MachineInst, Role, VReg};
use crate::support::{Arena, Id};

/// How many edges path exploration may follow. The base lets any small function be exact.
const BUDGET_PER_INSTRUCTION: usize = 32;
const BASE_BUDGET: usize = 10_000;

/// How many cold uses the search for a next use passes over, which bounds its time.
const MAX_COLD_USES_SKIPPED: usize = 8;

pub fn read_point(at: usize) -> usize {
    2 * at
}

pub fn write_point(at: usize) -> usize {
    2 * at + 1
}

#[derive(Clone, Copy)]
pub struct Use {
    at: u32,
    block: u32,
    /// The argument of an edge counts as a `UseAny` by the last instruction of the edge's source.
    pub role: Role,
}

impl Use {
    fn new(at: usize, block: usize, role: Role) -> Self {
        Self {
            at: at as u32,
            block: block as u32,
            role,
        }
    }

    pub fn at(self) -> usize {
        self.at as usize
    }

    pub fn block(self) -> usize {
        self.block as usize
    }
}

/// The default is that of a stack parameter: the start of the function.
#[derive(Clone, Copy, Default)]
pub struct Definition {
    point: u32,
    block: u32,
}

impl Definition {
    fn new(point: usize, block: usize) -> Self {
        Self {
            point: point as u32,
            block: block as u32,
        }
    }

    pub fn block(self) -> usize {
        self.block as usize
    }

    pub fn is_param(self) -> bool {
        self.point.is_multiple_of(2)
    }

    /// The index of the first instruction that can read the value.
    pub fn next_instruction(self) -> usize {
        self.point.div_ceil(2) as usize
    }
}

/// A list for each value, all in one vector.
struct Lists<T> {
    items: Vec<T>,
    /// Where each value's list starts. It ends where the next starts.
    starts: Vec<u32>,
}

impl<T> Lists<T> {
    #[inline]
    fn of(&self, value: VReg) -> &[T] {
        let start = self.starts[value.index()] as usize;
        let end = self.starts[value.index() + 1] as usize;
        &self.items[start..end]
    }
}

pub struct Liveness {
    pub definitions: Arena<VReg, Definition>,
    uses: Lists<Use>,
    ranges: Lists<Range<u32>>,
}

impl Liveness {
    pub fn new<I: MachineInst>(code: &Code<I>) -> Self {
        let definitions = find_definitions(code);
        let uses = find_uses(code);
        let mut explorer = PathExplorer::new(code);
        let mut starts = Vec::with_capacity(code.classes.len() + 1);
        starts.push(0);
        for value in code.classes.ids() {
            explorer.add_ranges(value, definitions[value], uses.of(value));
            starts.push(explorer.ranges.len() as u32);
        }
        let ranges = Lists {
            items: explorer.ranges,
            starts,
        };
        Self {
            definitions,
            uses,
            ranges,
        }
    }

    pub fn is_used(&self, value: VReg) -> bool {
        !self.uses.of(value).is_empty()
    }

    /// The first use after that instruction, in block order, that is not cold.
    pub fn next_use(&self, value: VReg, after: usize) -> Option<Use> {
        let uses = self.uses.of(value);
        let later = &uses[uses.partition_point(|the_use| the_use.at() <= after)..];
        let mut near = later.iter().take(MAX_COLD_USES_SKIPPED);
        near.find(|the_use| the_use.role != Role::ColdUse)
            .or(later.get(MAX_COLD_USES_SKIPPED))
            .copied()
    }

    /// The value's live ranges: at least one, disjoint, and in order.
    #[inline]
    pub fn ranges(&self, value: VReg) -> &[Range<u32>] {
        self.ranges.of(value)
    }

    /// The end of the live range around that point, if the value is live there.
    #[inline]
    pub fn live_until(&self, value: VReg, point: usize) -> Option<usize> {
        let ranges = self.ranges(value);
        let range = ranges.get(ranges.partition_point(|range| range.end as usize <= point))?;
        (range.start as usize <= point).then_some(range.end as usize)
    }

    #[inline]
    pub fn is_live_after(&self, value: VReg, at: usize) -> bool {
        self.live_until(value, write_point(at)).is_some()
    }

    /// Whether the value is live into the block. The block's own parameters are not.
    pub fn is_live_in<I>(&self, code: &Code<I>, value: VReg, block: usize) -> bool {
        let start = read_point(code.blocks[block].insts.start);
        self.definitions[value].block() < block && self.live_until(value, start).is_some()
    }
}

fn find_definitions<I: MachineInst>(code: &Code<I>) -> Arena<VReg, Definition> {
    let mut definitions = Arena::filled(code.classes.len(), Definition::default());
    for (index, block) in code.blocks.iter().enumerate() {
        for &param in &block.params {
            definitions[param] = Definition::new(read_point(block.insts.start), index);
        }
        for at in block.insts.clone() {
            for operand in code.insts[at].operands() {
                if !operand.role.reads() {
                    definitions[operand.value] = Definition::new(write_point(at), index);
                }
            }
        }
    }
    definitions
}

/// The uses of each value in order, by a counting sort.
fn find_uses<I: MachineInst>(code: &Code<I>) -> Lists<Use> {
    // Value `v` is counted in entry `v + 2`, so the running sums leave the start of its list in
    // entry `v + 1`. Filling the list advances that entry to the list's end, which is the start for
    // `v + 1`.
    let mut starts = vec![0; code.classes.len() + 2];
    for_each_use(code, |value, _| starts[value.index() + 2] += 1);
    let mut total = 0;
    for start in &mut starts {
        total += *start;
        *start = total;
    }
    let mut items = vec![Use::new(0, 0, Role::ColdUse); total as usize];
    for_each_use(code, |value, the_use| {
        let cursor = &mut starts[value.index() + 1];
        items[*cursor as usize] = the_use;
        *cursor += 1;
    });
    Lists { items, starts }
}

fn for_each_use<I: MachineInst>(code: &Code<I>, mut visit: impl FnMut(VReg, Use)) {
    for (index, block) in code.blocks.iter().enumerate() {
        for at in block.insts.clone() {
            for operand in code.insts[at].operands() {
                if operand.role.reads() {
                    visit(operand.value, Use::new(at, index, operand.role));
                }
            }
        }
        for edge in &block.edges {
            for &argument in &edge.args {
                if let Atom::VReg(value) = argument {
                    visit(value, Use::new(block.insts.end - 1, index, Role::UseAny));
                }
            }
        }
    }
}

/// Finds the live ranges of one value after another.
struct PathExplorer<'a, I> {
    code: &'a Code<I>,
    /// Of all the values so far.
    ranges: Vec<Range<u32>>,
    /// For each block, the latest value found live in it, and the point where its range there ends.
    marks: Vec<Option<(VReg, u32)>>,
    /// The blocks that the current value is live into. It is also the work list.
    live_in: Vec<usize>,
    /// For each loop, the point where the outermost loop around it ends.
    nest_ends: Vec<u32>,
    budget: usize,
}

impl<'a, I> PathExplorer<'a, I> {
    fn new(code: &'a Code<I>) -> Self {
        let mut nest_ends = vec![0; code.loops.len()];
        for (index, the_loop) in code.loops.iter().enumerate().rev() {
            nest_ends[index] = match the_loop.parent {
                Some(parent) => nest_ends[parent],
                None => read_point(code.end_of_loop(the_loop)) as u32,
            };
        }
        Self {
            code,
            ranges: Vec::with_capacity(code.classes.len()),
            marks: vec![None; code.blocks.len()],
            live_in: Vec::new(),
            nest_ends,
            budget: BUDGET_PER_INSTRUCTION * code.insts.len() + BASE_BUDGET,
        }
    }

    fn add_ranges(&mut self, value: VReg, definition: Definition, uses: &[Use]) {
        let end = match uses.last() {
            None => definition.point + 1,
            Some(&last) if last.block == definition.block => self.end_of_use(last),
            // A value can be live after its last use only on the way to a back edge, so within the
            // outermost loop around that use.
            Some(&last) if self.budget == 0 => {
                match self.code.blocks[last.block()].innermost_loop {
                    Some(index) => self.nest_ends[index],
                    None => self.end_of_use(last),
                }
            }
            Some(_) => {
                self.mark_live_blocks(value, definition, uses);
                self.add_marked_ranges(definition);
                return;
            }
        };
        self.ranges.push(definition.point..end);
    }

    fn end_of_block(&self, block: usize) -> u32 {
        read_point(self.code.blocks[block].insts.end) as u32
    }

    /// A use by a block's last instruction lasts to the end of the block, where edges read their
    /// arguments.
    fn end_of_use(&self, the_use: Use) -> u32 {
        if the_use.at() + 1 == self.code.blocks[the_use.block()].insts.end {
            self.end_of_block(the_use.block())
        } else {
            write_point(the_use.at()) as u32
        }
    }

    fn mark_live_blocks(&mut self, value: VReg, definition: Definition, uses: &[Use]) {
        self.live_in.clear();
        // The defining block is marked first, so that the walk stops there.
        self.marks[definition.block()] = Some((value, definition.point + 1));
        for &the_use in uses {
            self.mark(value, the_use.block(), self.end_of_use(the_use));
        }
        let mut next = 0;
        while let Some(&block) = self.live_in.get(next) {
            for edge in &self.code.blocks[block].predecessors {
                self.mark(value, edge.from(), self.end_of_block(edge.from()));
                self.budget = self.budget.saturating_sub(1);
            }
            next += 1;
        }
    }

    fn mark(&mut self, value: VReg, block: usize, end: u32) {
        match &mut self.marks[block] {
            Some((marked, known_end)) if *marked == value => *known_end = end.max(*known_end),
            mark => {
                *mark = Some((value, end));
                self.live_in.push(block);
            }
        }
    }

    /// Turns the marks into ranges, joining those that touch.
    fn add_marked_ranges(&mut self, definition: Definition) {
        self.live_in.sort_unstable();
        let end_in = |block: usize| self.marks[block].map_or(0, |(_, end)| end);
        let mut range = definition.point..end_in(definition.block());
        for &block in &self.live_in {
            let start = read_point(self.code.blocks[block].insts.start) as u32;
            if range.end != start {
                self.ranges.push(range);
                range = start..start;
            }
            range.end = end_in(block);
        }
        self.ranges.push(range);
    }
}
