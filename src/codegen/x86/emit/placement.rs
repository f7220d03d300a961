//! Block placement, and the jumps between blocks.
//!
//! Blocks keep their reverse postorder, except that cold blocks go last and empty ones are skipped.
//! The moves of an edge go in line if the code runs on along it, and otherwise into a stub.
//!
//! *Tail duplication* writes a short block again in place of a jump to it, so that, for one, each
//! arm of an interpreter's loop ends in its own dispatch. That is sound after register allocation:
//! the edge's moves have made the state that the block expects, and the copy leaves by the block's
//! edges.

use l3_asm::Mnemonic::Jmp;
use l3_asm::{Condition, Item, Label, Memory, Target};
use rustc_hash::FxHashMap;

use super::stub::Stub;
use super::{Emitter, branch_target};
use crate::codegen::regalloc::{Allocation, EdgeId, Move, Reg};
use crate::codegen::x86::inst::{Code, Kind};

/// How many instructions may be duplicated in place of one jump. A switch is worth more, since each
/// copy of its indirect jump is predicted on its own.
const MAX_DUPLICATED: usize = 5;
const MAX_DUPLICATED_FOR_SWITCH: usize = 18;

/// An innermost loop starts a 32-byte fetch window, unless that takes much padding.
const LOOP_ALIGNMENT: Item = Item::Align {
    bytes: 32,
    max_skip: 20,
};

/// The cost of a conditional jump that is taken.
const TAKEN_BRANCH_COST: f32 = 1.0;
/// A little more, since the conditional jump before it is executed too.
const JUMP_COST: f32 = 1.1;
/// A taken conditional jump to a stub, and the jump from there.
const STUB_COST: f32 = 2.1;

pub struct Placement {
    /// Where a jump to each block should go: to itself, or if it is empty, to where it leads.
    destinations: Vec<usize>,
    /// The back edges whose moves lie just before their header, with the label of those moves.
    lead_ins: FxHashMap<EdgeId, Label>,
    /// For each block that ends in a switch, the offset of its entries in the table.
    table_starts: FxHashMap<usize, i32>,
    has_switch: bool,
    /// The block that will be written next, and whether the code so far falls through into it.
    next: Option<usize>,
    falls_through: bool,
    /// How many more instructions may be duplicated before that block.
    duplication_budget: usize,
}

impl Placement {
    pub fn new(code: &Code, allocation: &Allocation) -> Self {
        let mut destinations: Vec<usize> = (0..code.blocks.len()).collect();
        for (index, block) in code.blocks.iter().enumerate().rev() {
            let is_empty = code.insts[block.insts.start].kind == Kind::Jump
                && allocation.edge_moves[index][0].is_empty()
                && allocation.moves_before(&block.insts).is_empty();
            // A loop header must stay, since this backward pass has already sent its back edges
            // there.
            if is_empty && back_edges(code, index).next().is_none() {
                destinations[index] = destinations[block.edges[0].to];
            }
        }
        Self {
            destinations,
            lead_ins: FxHashMap::default(),
            table_starts: FxHashMap::default(),
            has_switch: code.blocks.iter().any(|block| block.edges.len() > 2),
            next: None,
            falls_through: false,
            duplication_budget: 0,
        }
    }
}

fn back_edges(code: &Code, header: usize) -> impl Iterator<Item = EdgeId> {
    let predecessors = code.blocks[header].predecessors.iter().copied();
    predecessors
        .rev()
        .take_while(move |edge| edge.from() >= header)
}

fn block_label(block: usize) -> Label {
    Label(block as u32)
}

impl<'a> Emitter<'a> {
    pub(super) fn blocks(&mut self) {
        let blocks = &self.code.blocks;
        let mut order: Vec<usize> = (0..blocks.len())
            .filter(|&block| self.placement.destinations[block] == block)
            .collect();
        order.sort_by_key(|&block| blocks[block].cold);
        for (position, &block) in order.iter().enumerate() {
            self.start_block(block);
            self.placement.duplication_budget = if self.is_for_speed(block) {
                MAX_DUPLICATED_FOR_SWITCH
            } else {
                0
            };
            self.placement.next = order.get(position + 1).copied();
            self.placement.falls_through = false;
            self.block_body(block);
        }
    }

    fn is_for_speed(&self, block: usize) -> bool {
        self.options.optimise && !self.code.blocks[block].cold
    }

    fn moves_on(&self, edge: EdgeId) -> &'a [Move] {
        &self.allocation.edge_moves[edge.from()][edge.index()]
    }

    fn destination(&self, edge: EdgeId) -> usize {
        self.placement.destinations[self.code.edge(edge).to]
    }

    fn edges_from(&self, block: usize) -> impl Iterator<Item = EdgeId> + use<> {
        (0..self.code.blocks[block].edges.len()).map(move |index| EdgeId::new(block, index))
    }

    /// Writes a block's label, and before that of a loop header, its alignment and its lead-in.
    fn start_block(&mut self, block: usize) {
        let blocks = &self.code.blocks;
        let frequency = |edge: &EdgeId| blocks[edge.from()].frequency;
        let hottest =
            back_edges(self.code, block).max_by(|a, b| frequency(a).total_cmp(&frequency(b)));
        if let Some(back_edge) = hottest {
            // The moves of a conditional back edge go just before the header, not into a stub, so
            // that an iteration still takes one jump. The way into the loop jumps over them.
            let moves = self.moves_on(back_edge);
            let has_lead_in = blocks[back_edge.from()].edges.len() == 2 && !moves.is_empty();
            if has_lead_in && self.placement.falls_through {
                self.emit(Jmp, [branch_target(block_label(block))]);
            }
            let is_innermost = self
                .code
                .loop_around(block)
                .is_some_and(|the_loop| the_loop.height == 0);
            if is_innermost && self.is_for_speed(block) {
                self.items.push(LOOP_ALIGNMENT);
            }
            if has_lead_in {
                let label = self.new_label();
                self.items.push(Item::Label(label));
                self.emit_edge_moves(moves);
                self.placement.lead_ins.insert(back_edge, label);
            }
        }
        self.items.push(Item::Label(block_label(block)));
    }

    /// Takes an edge in line: its moves, then a fall-through, a duplicate of its target, or a jump.
    pub(super) fn follow(&mut self, edge: EdgeId) {
        self.emit_edge_moves(self.moves_on(edge));
        let to = self.destination(edge);
        if self.placement.next == Some(to) {
            self.placement.falls_through = true;
        } else if let Some(budget) = self.budget_after_duplicating(edge.from(), to) {
            self.placement.duplication_budget = budget;
            self.block_body(to);
        } else {
            self.emit(Jmp, [branch_target(block_label(to))]);
        }
    }

    /// Where to jump in order to take an edge.
    fn edge_label(&mut self, edge: EdgeId) -> Label {
        let moves = self.moves_on(edge);
        let to = block_label(self.destination(edge));
        match self.placement.lead_ins.get(&edge) {
            Some(&label) => label,
            None if moves.is_empty() => to,
            None => self.defer(Stub::EdgeMoves { moves, to }),
        }
    }

    /// A conditional jump takes one edge and the other follows in line, whichever way costs less.
    pub(super) fn branch(&mut self, condition: Condition, block: usize) {
        let if_true = EdgeId::new(block, 0);
        let if_false = EdgeId::new(block, 1);
        let (condition, taken, in_line) =
            if self.branch_cost(if_true, if_false) <= self.branch_cost(if_false, if_true) {
                (condition, if_true, if_false)
            } else {
                (condition.negate(), if_false, if_true)
            };
        let target = self.edge_label(taken);
        self.emit(condition.jump(), [branch_target(target)]);
        self.follow(in_line);
    }

    /// The expected cost of the jumps, if the branch is laid out that way.
    fn branch_cost(&self, taken: EdgeId, in_line: EdgeId) -> f32 {
        let blocks = &self.code.blocks;
        let frequency = |edge: EdgeId| {
            let to = self.code.edge(edge).to;
            blocks[to].frequency.min(blocks[edge.from()].frequency)
        };
        let to = self.destination(in_line);
        let needs_jump = self.placement.next != Some(to)
            && !self.leads_to_switch(to, self.placement.duplication_budget);
        let in_line_cost = if needs_jump { JUMP_COST } else { 0.0 };
        let needs_stub =
            !self.moves_on(taken).is_empty() && !self.placement.lead_ins.contains_key(&taken);
        let taken_cost = if needs_stub {
            STUB_COST
        } else {
            TAKEN_BRANCH_COST
        };
        frequency(in_line) * in_line_cost + frequency(taken) * taken_cost
    }

    /// An indirect jump through a table, which the duplicates of a block share. SSA promises that
    /// the index is in range.
    pub(super) fn switch(&mut self, index: Reg, block: usize) {
        if !self.placement.table_starts.contains_key(&block) {
            self.placement
                .table_starts
                .insert(block, self.table.bytes(self.arch));
            for edge in self.edges_from(block) {
                let label = self.edge_label(edge);
                self.table.labels.push(label);
            }
        }
        let word = self.arch.word_bytes();
        let offset = self.placement.table_starts[&block];
        let table = Memory::at(
            Target::Symbol(self.names.tables[self.table.function]),
            offset,
        );
        let entry = table.indexed(self.whole(index), word as u8);
        self.emit(Jmp, [entry.into()]);
    }

    /// If `block` is worth duplicating at the end of `from`, the budget that is left afterwards.
    /// Every block costs something, so duplication ends.
    fn budget_after_duplicating(&self, from: usize, block: usize) -> Option<usize> {
        let budget = self.placement.duplication_budget;
        let data = &self.code.blocks[block];
        let stays_in_loop = data.innermost_loop.is_some()
            && data.innermost_loop == self.code.blocks[from].innermost_loop;
        if stays_in_loop && self.leads_to_switch(block, budget) {
            return Some(budget - self.size(block));
        }
        let is_latch =
            stays_in_loop && block > from && data.edges.iter().any(|edge| edge.to < block);
        let is_short_return = self.terminator(block) == Kind::Return && self.frame.saved.is_empty();
        if (is_latch || is_short_return) && self.size(block) <= budget.min(MAX_DUPLICATED) {
            return Some(0);
        }
        None
    }

    /// Whether some path from the start of the block reaches a switch within `budget` instructions.
    fn leads_to_switch(&self, block: usize, budget: usize) -> bool {
        if !self.placement.has_switch {
            return false;
        }
        let Some(budget) = budget.checked_sub(self.size(block)) else {
            return false;
        };
        self.terminator(block) == Kind::Switch
            || self
                .edges_from(block)
                .any(|edge| self.leads_to_switch(self.destination(edge), budget))
    }

    /// In instructions, with the allocator's moves.
    fn size(&self, block: usize) -> usize {
        let insts = &self.code.blocks[block].insts;
        insts.len() + self.allocation.moves_before(insts).len()
    }

    fn terminator(&self, block: usize) -> Kind {
        self.code.insts[self.code.blocks[block].insts.end - 1].kind
    }
}
