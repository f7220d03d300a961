//! Turns the contents of slots into values, by Cytron's method. A slot qualifies if its address is only ever used to
//! load, store or clear it; each of its pieces is then a variable of its own.
//!
//! Many variables across many joins need a quadratic number of parameters. Past a budget, slots stay in memory.

use smallvec::SmallVec;

use crate::ssa::*;
use crate::support::{Arena, id};

id!(Variable, "variable");

const MOST_PIECES: usize = 64;

struct Piece {
    offset: i32,
    width: Width,
    /// The blocks that write it, in order.
    writers: SmallVec<[Block; 4]>,
    /// Whether some block reads it before writing it.
    crosses_blocks: bool,
}

#[derive(Clone)]
struct SlotUse {
    promotable: bool,
    variables: SmallVec<[Variable; 4]>,
    cleared_in: SmallVec<[Block; 4]>,
}

struct Promotion {
    slots: Arena<Slot, SlotUse>,
    pieces: Arena<Variable, Piece>,
    /// The variables that get a parameter in each block.
    joins: Arena<Block, SmallVec<[Variable; 4]>>,
}

pub fn run(function: &mut Function) -> bool {
    if function.slots.len() == 0 {
        return false;
    }
    let cfg = Cfg::new(function);
    function.drop_unreachable(&cfg);
    let slots = Arena::filled(
        function.slots.len(),
        SlotUse {
            promotable: true,
            variables: SmallVec::new(),
            cleared_in: SmallVec::new(),
        },
    );
    let mut promotion = Promotion {
        slots,
        pieces: Arena::default(),
        joins: Arena::filled(function.blocks.len(), SmallVec::new()),
    };
    cfg.order
        .iter()
        .for_each(|&block| promotion.survey(function, block));
    if !promotion
        .slots
        .items()
        .iter()
        .any(|slot| slot.promotable && slot.variables.len() + slot.cleared_in.len() > 0)
    {
        return false;
    }
    promotion.place_parameters(function, &cfg);
    promotion.rename(function, &cfg);
    function.resolve_aliases();
    true
}

fn slot_of(function: &Function, address: Value) -> Option<Slot> {
    if let Op::SlotAddress(slot) = function[address].op {
        Some(slot)
    } else {
        None
    }
}

/// For each block, the joins where its dominance ends. `None` if that takes more than the budget.
fn frontiers(
    function: &Function,
    cfg: &Cfg,
    mut budget: usize,
) -> Option<Arena<Block, SmallVec<[Block; 4]>>> {
    let mut frontiers = Arena::filled(function.blocks.len(), SmallVec::<[Block; 4]>::new());
    for &join in &cfg.order {
        for edge in cfg.predecessors(join) {
            let mut runner = edge.from;
            while runner != cfg.dominator(join) && frontiers[runner].last() != Some(&join) {
                budget = budget.checked_sub(1)?;
                frontiers[runner].push(join);
                runner = cfg.dominator(runner);
            }
        }
    }
    Some(frontiers)
}

impl Promotion {
    fn survey(&mut self, function: &Function, block: Block) {
        for &value in &function[block].insts {
            let Inst { op, ref args, .. } = function[value];
            let slot = args.first().and_then(|&address| slot_of(function, address));
            let others = match (op, slot) {
                (Op::Load(access) | Op::Store(access), Some(slot)) => {
                    self.note_access(slot, access, block, matches!(op, Op::Store(_)));
                    &args[1..]
                }
                (Op::Zero(bytes), Some(slot)) if bytes >= function.slots[slot] => {
                    self.slots[slot].cleared_in.push(block);
                    &[]
                }
                _ => &args[..],
            };
            others
                .iter()
                .filter_map(|&used| slot_of(function, used))
                .for_each(|slot| self.slots[slot].promotable = false);
        }
        function[block]
            .exit
            .uses()
            .filter_map(|used| slot_of(function, used))
            .for_each(|slot| self.slots[slot].promotable = false);
    }

    fn note_access(
        &mut self,
        slot: Slot,
        Access { offset, width, .. }: Access,
        block: Block,
        writes: bool,
    ) {
        let slot = &mut self.slots[slot];
        let end = |offset: i32, width: Width| i64::from(offset) + i64::from(width.bytes());
        let overlaps = |piece: &Piece| {
            i64::from(piece.offset) < end(offset, width)
                && i64::from(offset) < end(piece.offset, piece.width)
        };
        let variable = match slot
            .variables
            .iter()
            .find(|&&variable| overlaps(&self.pieces[variable]))
        {
            Some(&variable) => variable,
            None if slot.variables.len() == MOST_PIECES => return slot.promotable = false,
            None => {
                slot.variables.push(self.pieces.push(Piece {
                    offset,
                    width,
                    writers: SmallVec::new(),
                    crosses_blocks: false,
                }));
                slot.variables[slot.variables.len() - 1]
            }
        };
        let piece = &mut self.pieces[variable];
        slot.promotable &= (piece.offset, piece.width) == (offset, width);
        if piece.writers.last() != Some(&block) {
            if writes {
                piece.writers.push(block);
            } else {
                piece.crosses_blocks |= slot.cleared_in.last() != Some(&block);
            }
        }
    }

    fn place_parameters(&mut self, function: &Function, cfg: &Cfg) {
        // The budget is for all runs together, so the arguments that earlier ones made count as spent.
        let blocks = || cfg.order.iter().map(|&block| &function[block]);
        let size: usize = blocks().map(|block| block.insts.len() + 1).sum();
        let spent: usize = blocks()
            .flat_map(|block| &block.exit.edges)
            .map(|edge| edge.args.len())
            .sum();
        let mut budget = (4 * size + 50_000).saturating_sub(spent);
        let frontiers = frontiers(function, cfg, budget);
        let mut reached = Arena::filled(function.blocks.len(), None);
        let (mut placed, mut pending) = (Vec::new(), Vec::new());
        for slot in self
            .slots
            .items_mut()
            .iter_mut()
            .filter(|slot| slot.promotable)
        {
            for &variable in slot
                .variables
                .iter()
                .filter(|&&variable| self.pieces[variable].crosses_blocks)
            {
                pending.extend(
                    self.pieces[variable]
                        .writers
                        .iter()
                        .chain(&slot.cleared_in)
                        .copied(),
                );
                while let Some(block) = pending.pop() {
                    let Some(frontiers) = frontiers.as_ref().filter(|_| budget > 0) else {
                        slot.promotable = false;
                        continue;
                    };
                    budget = budget.saturating_sub(frontiers[block].len());
                    for &join in frontiers[block]
                        .iter()
                        .filter(|&&join| reached[join].replace(variable) != Some(variable))
                    {
                        budget = budget.saturating_sub(cfg.predecessors(join).len());
                        placed.push((join, variable));
                        pending.push(join);
                    }
                }
            }
            placed
                .drain(..)
                .filter(|_| slot.promotable)
                .for_each(|(join, variable)| self.joins[join].push(variable));
        }
    }

    fn rename(&self, function: &mut Function, cfg: &Cfg) {
        let zeros: Arena<Variable, Value> = self
            .pieces
            .items()
            .iter()
            .map(|piece| function.constant(piece.width.ty(), 0))
            .collect();
        let mut current = zeros.clone();
        let mut undo: Vec<(Block, Variable, Value)> = Vec::new();
        for block in cfg.preorder() {
            while let Some((_, variable, old)) =
                undo.pop_if(|&mut (writer, ..)| !cfg.dominates(writer, block))
            {
                current[variable] = old;
            }
            let mut write = |current: &mut Arena<Variable, Value>, variable, value| {
                undo.push((
                    block,
                    variable,
                    std::mem::replace(&mut current[variable], value),
                ));
            };
            for &variable in &self.joins[block] {
                write(
                    &mut current,
                    variable,
                    function.add_param(block, self.pieces[variable].width.ty()),
                );
            }
            let mut insts = std::mem::take(&mut function[block].insts);
            insts.retain(|&value| {
                let op @ (Op::Load(_) | Op::Store(_) | Op::Zero(_)) = function[value].op else {
                    return true;
                };
                let slot = slot_of(function, function[value].args[0]).map(|slot| &self.slots[slot]);
                let Some(slot) = slot.filter(|slot| slot.promotable) else {
                    return true;
                };
                for &variable in &slot.variables {
                    match op {
                        Op::Load(access) if access.offset == self.pieces[variable].offset => {
                            function.replace(value, current[variable])
                        }
                        Op::Store(access) if access.offset == self.pieces[variable].offset => {
                            write(&mut current, variable, function[value].args[1])
                        }
                        Op::Zero(_) => write(&mut current, variable, zeros[variable]),
                        _ => {}
                    }
                }
                false
            });
            function[block].insts = insts;
            for edge in &mut function[block].exit.edges {
                edge.args.extend(
                    self.joins[edge.to]
                        .iter()
                        .map(|&variable| current[variable]),
                );
            }
        }
    }
}
