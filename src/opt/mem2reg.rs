//! Promotes slots to SSA values (Cytron, Ferrante, Rosen, Wegman and Zadeck, 1991).
//!
//! A slot qualifies if its address is only ever used to load, store or clear it. Each part of it
//! that is accessed is then a variable of its own, which makes this scalar replacement of
//! aggregates too. A variable gets a parameter on the iterated dominance frontier of its writes, if
//! some block reads it before writing it ("semi-pruned" form). One walk down the dominator tree
//! then replaces each load with the variable's current value.
//!
//! ```text
//! store s, 1; if (c) store s, 2; return load s   =>   branch c, b(2), b(1);  b(x): return x
//! ```
//!
//! Weaknesses: some of the parameters are dead, and left to `dce`. Many variables across many joins
//! need a quadratic number of them, so past a budget slots stay in memory.

use smallvec::SmallVec;

use crate::ssa::{Access, Block, Cfg, Function, Op, Slot, Value, Width};
use crate::support::{Arena, id};
use crate::target::Target;

id!(Variable, "variable");

/// Each access searches its slot's variables.
const MAX_VARIABLES_PER_SLOT: usize = 64;
/// The arguments on edges that any function may have, and those for each instruction or block.
const BASE_BUDGET: usize = 50_000;
const BUDGET_PER_INST: usize = 4;

type Blocks = SmallVec<[Block; 4]>;

/// One part of a slot.
struct VariableData {
    offset: i32,
    width: Width,
    /// The blocks that store to it, in reverse postorder.
    stored_in: Blocks,
    /// Whether some block reads it before writing it.
    crosses_blocks: bool,
}

impl VariableData {
    fn overlaps(&self, access: Access, target: Target) -> bool {
        let end = |offset: i32, width: Width| i64::from(offset) + i64::from(width.bytes(target));
        i64::from(self.offset) < end(access.offset, access.width)
            && i64::from(access.offset) < end(self.offset, self.width)
    }
}

#[derive(Clone, Default)]
struct SlotData {
    stays_in_memory: bool,
    variables: SmallVec<[Variable; 4]>,
    cleared_in: Blocks,
}

struct Promotion {
    target: Target,
    slots: Arena<Slot, SlotData>,
    variables: Arena<Variable, VariableData>,
    /// The variables that get a parameter in each block.
    params: Arena<Block, SmallVec<[Variable; 4]>>,
}

pub fn run(function: &mut Function) -> bool {
    if function.slots.len() == 0 {
        return false;
    }
    let cfg = Cfg::new(function);
    function.drop_unreachable(&cfg);
    let mut promotion = Promotion {
        target: function.target,
        slots: Arena::filled(function.slots.len(), SlotData::default()),
        variables: Arena::default(),
        params: Arena::filled(function.blocks.len(), SmallVec::new()),
    };
    for &block in &cfg.order {
        promotion.find_accesses(function, block);
    }
    let has_nothing_to_promote = |slot: &SlotData| {
        slot.stays_in_memory || slot.variables.is_empty() && slot.cleared_in.is_empty()
    };
    if promotion.slots.items().iter().all(has_nothing_to_promote) {
        return false;
    }
    promotion.place_parameters(function, &cfg);
    promotion.rename(function, &cfg);
    function.resolve_aliases();
    true
}

fn slot_of(function: &Function, address: Value) -> Option<Slot> {
    match function[address].op {
        Op::SlotAddress(slot) => Some(slot),
        _ => None,
    }
}

/// The budget is for all runs together, so the arguments that earlier ones made count as spent.
fn budget(function: &Function, cfg: &Cfg) -> usize {
    let mut allowed = BASE_BUDGET;
    let mut spent = 0;
    for &block in &cfg.order {
        allowed += BUDGET_PER_INST * (function[block].insts.len() + 1);
        for edge in &function[block].exit.edges {
            spent += edge.args.len();
        }
    }
    allowed.saturating_sub(spent)
}

/// For each block, the joins where its dominance ends (Cooper, Harvey and Kennedy, 2001). `None` if
/// they are more than the budget.
fn dominance_frontiers(
    function: &Function,
    cfg: &Cfg,
    mut budget: usize,
) -> Option<Arena<Block, Blocks>> {
    let mut frontiers = Arena::filled(function.blocks.len(), Blocks::new());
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

/// Finds the iterated dominance frontiers of one variable after another, within one budget.
struct Placer<'a> {
    cfg: &'a Cfg,
    frontiers: Option<Arena<Block, Blocks>>,
    budget: usize,
    /// The last variable that got a parameter in each block.
    last_placed: Arena<Block, Option<Variable>>,
    /// The blocks that define the current variable, and whose frontiers are still to be visited.
    pending: Vec<Block>,
    placed: Vec<(Block, Variable)>,
}

impl Placer<'_> {
    /// Tells whether the budget sufficed.
    fn place(&mut self, variable: Variable, stored_in: &[Block], cleared_in: &[Block]) -> bool {
        self.pending.clear();
        self.pending.extend(stored_in.iter().chain(cleared_in));
        while let Some(block) = self.pending.pop() {
            let Some(frontiers) = &self.frontiers else {
                return false;
            };
            if self.budget == 0 {
                return false;
            }
            let mut cost = frontiers[block].len();
            for &join in &frontiers[block] {
                if self.last_placed[join] != Some(variable) {
                    self.last_placed[join] = Some(variable);
                    self.placed.push((join, variable));
                    self.pending.push(join);
                    cost += self.cfg.predecessors(join).len();
                }
            }
            self.budget = self.budget.saturating_sub(cost);
        }
        true
    }
}

/// The value of each variable at one point of the walk down the dominator tree.
struct Definitions {
    current: Arena<Variable, Value>,
    /// For each write so far, its block and the value that it replaced.
    undo: Vec<(Block, Variable, Value)>,
}

impl Definitions {
    fn write(&mut self, block: Block, variable: Variable, value: Value) {
        self.undo.push((block, variable, self.current[variable]));
        self.current[variable] = value;
    }

    /// Takes back the writes of the blocks that do not dominate this one.
    fn enter(&mut self, cfg: &Cfg, block: Block) {
        while let Some(&(writer, variable, old)) = self.undo.last()
            && !cfg.dominates(writer, block)
        {
            self.current[variable] = old;
            self.undo.pop();
        }
    }
}

impl Promotion {
    fn find_accesses(&mut self, function: &Function, block: Block) {
        for &value in &function[block].insts {
            let inst = &function[value];
            let slot = inst.args.first().and_then(|&used| slot_of(function, used));
            let other_uses = match (inst.op, slot) {
                (Op::Load(access) | Op::Store(access), Some(slot)) => {
                    self.note_access(slot, access, block, matches!(inst.op, Op::Store(_)));
                    &inst.args[1..]
                }
                (Op::Zero(bytes), Some(slot)) if bytes >= function.slots[slot] => {
                    self.slots[slot].cleared_in.push(block);
                    &[]
                }
                _ => &inst.args[..],
            };
            for &used in other_uses {
                self.note_other_use(function, used);
            }
        }
        for used in function[block].exit.uses() {
            self.note_other_use(function, used);
        }
    }

    fn note_other_use(&mut self, function: &Function, used: Value) {
        if let Some(slot) = slot_of(function, used) {
            self.slots[slot].stays_in_memory = true;
        }
    }

    fn note_access(&mut self, slot: Slot, access: Access, block: Block, is_store: bool) {
        let slot = &mut self.slots[slot];
        let mut known = slot.variables.iter().copied();
        let variable =
            match known.find(|&variable| self.variables[variable].overlaps(access, self.target)) {
                Some(variable) => variable,
                None if slot.variables.len() == MAX_VARIABLES_PER_SLOT => {
                    slot.stays_in_memory = true;
                    return;
                }
                None => {
                    let variable = self.variables.push(VariableData {
                        offset: access.offset,
                        width: access.width,
                        stored_in: Blocks::new(),
                        crosses_blocks: false,
                    });
                    slot.variables.push(variable);
                    variable
                }
            };
        let data = &mut self.variables[variable];
        if data.offset != access.offset || data.width != access.width {
            slot.stays_in_memory = true;
        }
        if data.stored_in.last() == Some(&block) {
            return;
        }
        if is_store {
            data.stored_in.push(block);
        } else if slot.cleared_in.last() != Some(&block) {
            data.crosses_blocks = true;
        }
    }

    fn place_parameters(&mut self, function: &Function, cfg: &Cfg) {
        let budget = budget(function, cfg);
        let mut placer = Placer {
            cfg,
            frontiers: dominance_frontiers(function, cfg, budget),
            budget,
            last_placed: Arena::filled(function.blocks.len(), None),
            pending: Vec::new(),
            placed: Vec::new(),
        };
        for slot in self.slots.items_mut() {
            if slot.stays_in_memory {
                continue;
            }
            for &variable in &slot.variables {
                let data = &self.variables[variable];
                if data.crosses_blocks && !placer.place(variable, &data.stored_in, &slot.cleared_in)
                {
                    slot.stays_in_memory = true;
                }
            }
            if !slot.stays_in_memory {
                for &(join, variable) in &placer.placed {
                    self.params[join].push(variable);
                }
            }
            placer.placed.clear();
        }
    }

    fn rename(&self, function: &mut Function, cfg: &Cfg) {
        let mut zeros = Arena::default();
        for data in self.variables.items() {
            zeros.push(function.constant(data.width.ty(), 0));
        }
        let mut definitions = Definitions {
            current: zeros.clone(),
            undo: Vec::new(),
        };
        for block in cfg.preorder() {
            definitions.enter(cfg, block);
            for &variable in &self.params[block] {
                let param = function.add_param(block, self.variables[variable].width.ty());
                definitions.write(block, variable, param);
            }
            let mut insts = std::mem::take(&mut function[block].insts);
            let mut kept = 0;
            for position in 0..insts.len() {
                let value = insts[position];
                let Some(slot) = self.promoted_slot(function, value) else {
                    insts[kept] = value;
                    kept += 1;
                    continue;
                };
                for &variable in &slot.variables {
                    let offset = self.variables[variable].offset;
                    match function[value].op {
                        Op::Load(access) if access.offset == offset => {
                            function.replace(value, definitions.current[variable]);
                        }
                        Op::Store(access) if access.offset == offset => {
                            definitions.write(block, variable, function[value].args[1]);
                        }
                        Op::Zero(_) => definitions.write(block, variable, zeros[variable]),
                        _ => {}
                    }
                }
            }
            insts.truncate(kept);
            function[block].insts = insts;
            for edge in &mut function[block].exit.edges {
                for &variable in &self.params[edge.to] {
                    edge.args.push(definitions.current[variable]);
                }
            }
        }
    }

    /// The slot that the instruction loads, stores or clears, if it is being promoted.
    fn promoted_slot(&self, function: &Function, value: Value) -> Option<&SlotData> {
        let (Op::Load(_) | Op::Store(_) | Op::Zero(_)) = function[value].op else {
            return None;
        };
        let slot = &self.slots[slot_of(function, function[value].args[0])?];
        (!slot.stays_in_memory).then_some(slot)
    }
}
