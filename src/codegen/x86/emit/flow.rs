//! The order of the blocks, and the jumps between them. Cold blocks go last. Where a jump would lead to a few
//! instructions and another jump, those instructions are written again in its place; so each arm of an interpreter's
//! loop ends in its own dispatch.

use l3_asm::Mnemonic::{Jmp, Xor};
use l3_asm::{Condition, Item, Label, Memory, Operand, Target};
use rustc_hash::FxHashMap;

use super::stub::Stub;
use super::{Emitter, branch};
use crate::codegen::x86::allocate::{Location, Step};
use crate::codegen::x86::code::{Code, Kind};
use crate::ssa::WORD;

/// Instructions that may be repeated in place of one jump: on the way to a switch, and otherwise.
const MOST_REPEATED_FOR_SWITCH: usize = 18;
const MOST_REPEATED: usize = 5;
/// An innermost loop starts a fetch window, unless that takes much padding.
const LOOP_ALIGNMENT: Item = Item::Align {
    bytes: 32,
    max_skip: 20,
};

pub struct Flow {
    /// For each block, the first block with something to do that it leads to. Block `n` has label `n`.
    destinations: Vec<usize>,
    /// Where the steps of each edge that leads into its header start.
    lead_ins: FxHashMap<(usize, usize), Label>,
    /// Where each switch's entries start in `table`.
    switches: FxHashMap<usize, usize>,
    has_switch: bool,
    pub table: Vec<Label>,
    /// The block that will be written next, and whether the code so far runs on into it.
    next: Option<usize>,
    falls_through: bool,
    /// How many more instructions may be repeated before then.
    repeatable: usize,
}

impl Flow {
    pub fn new(code: &Code) -> Self {
        Self {
            destinations: (0..code.blocks.len()).collect(),
            lead_ins: FxHashMap::default(),
            switches: FxHashMap::default(),
            has_switch: code.blocks.iter().any(|block| block.edges.len() > 2),
            table: Vec::new(),
            next: None,
            falls_through: false,
            repeatable: 0,
        }
    }
}

impl<'a> Emitter<'a> {
    pub(super) fn blocks(&mut self) {
        self.skip_empty_blocks();
        let mut order: Vec<usize> = (0..self.code.blocks.len())
            .filter(|&block| self.flow.destinations[block] == block)
            .collect();
        order.sort_by_key(|&block| self.code.blocks[block].cold);
        for (position, &block) in order.iter().enumerate() {
            self.start_block(block);
            let repeats = self.options.optimise && !self.code.blocks[block].cold;
            self.flow.repeatable = if repeats { MOST_REPEATED_FOR_SWITCH } else { 0 };
            (self.flow.next, self.flow.falls_through) = (order.get(position + 1).copied(), false);
            self.block_body(block);
        }
    }

    fn steps_in(&self, block: usize) -> &'a [(usize, Step)] {
        let (steps, insts) = (&self.allocation.steps, &self.code.blocks[block].insts);
        &steps[steps.partition_point(|&(at, _)| at < insts.start)
            ..steps.partition_point(|&(at, _)| at < insts.end)]
    }

    fn back_edges(&self, header: usize) -> impl Iterator<Item = (usize, usize)> {
        let edges = self.code.blocks[header]
            .predecessors
            .iter()
            .map(|&(from, edge)| (from as usize, edge as usize));
        edges.rev().take_while(move |&(from, _)| from >= header)
    }

    fn skip_empty_blocks(&mut self) {
        for (number, block) in self.code.blocks.iter().enumerate().rev() {
            let only_jumps = self.code.insts[block.insts.start].kind == Kind::Jump
                && self.allocation.edge_steps[number][0].is_empty()
                && self.steps_in(number).is_empty();
            // A header must keep its label, for a back edge has already been sent there.
            if only_jumps && self.back_edges(number).next().is_none() {
                self.flow.destinations[number] = self.flow.destinations[block.edges[0].to];
            }
        }
    }

    pub(super) fn label_of(&self, block: usize) -> Label {
        Label(self.flow.destinations[block] as u32)
    }

    fn edge(&self, block: usize, edge: usize) -> (&'a [Step], usize) {
        (
            &self.allocation.edge_steps[block][edge],
            self.flow.destinations[self.code.blocks[block].edges[edge].to],
        )
    }

    fn start_block(&mut self, number: usize) {
        let blocks = &self.code.blocks;
        let back_edge = self
            .back_edges(number)
            .max_by(|a, b| blocks[a.0].frequency.total_cmp(&blocks[b.0].frequency));
        // The steps of a branch's back edge go just before the header, so that going round is still a single jump.
        let lead_in = back_edge.filter(|&(from, edge)| {
            blocks[from].edges.len() == 2 && !self.edge(from, edge).0.is_empty()
        });
        if lead_in.is_some() && self.flow.falls_through {
            self.emit(Jmp, [branch(Label(number as u32))]);
        }
        let is_innermost = blocks[number]
            .innermost
            .is_some_and(|id| self.code.loops[id].height == 0);
        if back_edge.is_some() && is_innermost && self.options.optimise && !blocks[number].cold {
            self.items.push(LOOP_ALIGNMENT);
        }
        if let Some((from, edge)) = lead_in {
            let label = self.new_label();
            self.items.push(Item::Label(label));
            self.take_steps(self.edge(from, edge).0);
            self.flow.lead_ins.insert((from, edge), label);
        }
        self.items.push(Item::Label(Label(number as u32)));
    }

    fn block_body(&mut self, number: usize) {
        let mut steps = self.steps_in(number).iter().peekable();
        for at in self.code.blocks[number].insts.clone() {
            let inst = &self.code.insts[at];
            self.mark_line(inst.line);
            while let Some(&(_, step)) = steps.next_if(|&&(before, _)| before == at) {
                self.step(step);
            }
            self.instruction(inst, number);
        }
    }

    /// The flags are dead on an edge.
    pub(super) fn take_steps(&mut self, steps: &[Step]) {
        for &step in steps {
            match step {
                Step::Move {
                    to: Location::Register(reg),
                    from: Location::Immediate(0),
                    ..
                } => self.emit(Xor, [reg.name().into(); 2]),
                _ => self.step(step),
            }
        }
    }

    fn last_kind(&self, block: usize) -> Kind {
        self.code.insts[self.code.blocks[block].insts.end - 1].kind
    }

    /// What is left of `room` once the block has been repeated.
    fn room_after(&self, block: usize, room: usize) -> Option<usize> {
        room.checked_sub(self.code.blocks[block].insts.len())?
            .checked_sub(self.steps_in(block).len())
    }

    fn leads_to_switch(&self, block: usize, room: usize) -> bool {
        let onward = |room| {
            (0..self.code.blocks[block].edges.len())
                .any(|edge| self.leads_to_switch(self.edge(block, edge).1, room))
        };
        self.flow.has_switch
            && self
                .room_after(block, room)
                .is_some_and(|room| self.last_kind(block) == Kind::Switch || onward(room))
    }

    /// The room that would be left, if the block is worth repeating at the end of `from`.
    fn room_after_repeating(&self, from: usize, block: usize) -> Option<usize> {
        let (room, innermost) = (self.flow.repeatable, self.code.blocks[block].innermost);
        let stays_in_loop = innermost.is_some() && innermost == self.code.blocks[from].innermost;
        if stays_in_loop && self.leads_to_switch(block, room) {
            return self.room_after(block, room);
        }
        let ends_a_round = stays_in_loop
            && block > from
            && self.code.blocks[block]
                .edges
                .iter()
                .any(|edge| edge.to < block);
        let returns = self.last_kind(block) == Kind::Return && self.frame.saved.is_empty();
        self.room_after(block, room.min(MOST_REPEATED))
            .filter(|_| ends_a_round || returns)
            .map(|_| 0)
    }

    /// Takes an edge in line.
    pub(super) fn follow(&mut self, block: usize, edge: usize) {
        let (steps, to) = self.edge(block, edge);
        self.take_steps(steps);
        if self.flow.next == Some(to) {
            self.flow.falls_through = true;
        } else if let Some(room) = self.room_after_repeating(block, to) {
            self.flow.repeatable = room;
            self.block_body(to);
        } else {
            self.emit(Jmp, [branch(self.label_of(to))]);
        }
    }

    /// Where to jump in order to take an edge.
    fn edge_label(&mut self, block: usize, edge: usize) -> Label {
        let (steps, to) = self.edge(block, edge);
        match self.flow.lead_ins.get(&(block, edge)) {
            Some(&label) => label,
            None if steps.is_empty() => self.label_of(to),
            None => self.defer(Stub::Edge { steps, to }),
        }
    }

    pub(super) fn fork(&mut self, condition: Condition, block: usize) {
        let blocks = &self.code.blocks;
        let share = |edge: usize| {
            blocks[blocks[block].edges[edge].to]
                .frequency
                .min(blocks[block].frequency)
        };
        let jumps_in_line = |edge: usize| match self.edge(block, edge).1 {
            to if self.flow.next == Some(to) || self.leads_to_switch(to, self.flow.repeatable) => {
                0.0
            }
            _ => 1.1,
        };
        let jumps_otherwise = |edge: usize| {
            if self.edge(block, edge).0.is_empty()
                || self.flow.lead_ins.contains_key(&(block, edge))
            {
                1.0
            } else {
                2.1
            }
        };
        let cost = |in_line: usize| {
            share(in_line) * jumps_in_line(in_line)
                + share(1 - in_line) * jumps_otherwise(1 - in_line)
        };
        let in_line = usize::from(cost(1) <= cost(0));
        let target = self.edge_label(block, 1 - in_line);
        self.emit(
            if in_line == 1 {
                condition
            } else {
                condition.negate()
            }
            .jump(),
            [branch(target)],
        );
        self.follow(block, in_line);
    }

    pub(super) fn switch(&mut self, index: Operand, block: usize) {
        let Operand::Register(index) = index else {
            unreachable!("an index is in a register")
        };
        let end = self.flow.table.len();
        let start = *self.flow.switches.entry(block).or_insert(end);
        for edge in (0..self.code.blocks[block].edges.len()).filter(|_| start == end) {
            let label = self.edge_label(block, edge);
            self.flow.table.push(label);
        }
        let table = Memory::at(
            Target::Symbol(self.table_symbol),
            start as i32 * WORD as i32,
        );
        self.emit(Jmp, [table.indexed(index, WORD as u8).into()]);
    }
}
