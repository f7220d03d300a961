//! Safety of speculation: when a load may run earlier than the program runs it, or on a path where
//! the program does not run it at all.
//!
//! The languages are safe, so a pointer that a program holds is null or valid, any field of a valid
//! pointer is valid, and an element is valid if its index is below its count. An address thus says
//! by its own shape what must hold before it is touched:
//!
//! ```text
//! p->a[i].x, with a inside *p      needs p != NULL and i < count
//! ```
//!
//! `requirements` reads those off an address. A pass then tests them in a guard, or asks
//! `Established` whether the program has tested them itself.
//!
//! Weakness: a requirement must be met in the very same words. `i < n && n <= count` will not do.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ssa::{Block, Cfg, Class, Condition, ExitKind, Function, Op, Value};

/// Longer chains of fields and elements are not followed.
const MAX_CHAIN: usize = 8;
/// How many of the blocks that meet a requirement are tried, which keeps a question constant in
/// time.
const MAX_CANDIDATES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Requirement {
    NotNull(Value),
    /// An index and a count, in unsigned order.
    Below(Value, Value),
}

pub type Requirements = SmallVec<[Requirement; 2]>;

/// Whether the value is a pointer that the program has really held, and so is null or valid. The
/// address of a field or an element is not, since it may have been computed ahead of its check.
fn is_held_pointer(function: &Function, value: Value) -> bool {
    let is_source = |value: Value| {
        matches!(
            function[value].op,
            Op::Parameter | Op::Load(_) | Op::Result(_) | Op::Downcast(_)
        )
    };
    let is_static = |value: Value| match function[value].op {
        Op::Field(_) => matches!(function[function[value].args[0]].op, Op::DataAddress(_)),
        _ => false,
    };
    match function[value].op {
        Op::Select => function[value].args[1..]
            .iter()
            .all(|&arm| is_source(arm) || is_static(arm)),
        _ => is_source(value),
    }
}

/// What makes a `Load` or a `Length` harmless. `None` if nothing simple does.
pub fn requirements(function: &Function, load: Value) -> Option<Requirements> {
    match function[load].op {
        // C may have freed what its pointers point to.
        Op::Load(access) if access.class == Class::EXPOSED => return None,
        Op::Load(_) | Op::Length => {}
        _ => return None,
    }
    let mut address = function[load].args[0];
    let mut needed = Requirements::new();
    let mut may_be_null = true;
    for _ in 0..MAX_CHAIN {
        let inst = &function[address];
        match inst.op {
            Op::Field(_) => {}
            // No index is below 0, and `expand` gives that count to every element.
            Op::Element(_) if function.as_constant(inst.args[2]) == Some(0) => return None,
            Op::Element(_) => {
                // Null has a count of 0, so an index below the count rules it out. But a constant
                // count may have been worked out where null was already ruled out.
                may_be_null = function.as_constant(inst.args[2]).is_some();
                needed.push(Requirement::Below(inst.args[1], inst.args[2]));
            }
            _ if is_held_pointer(function, address) => {
                if may_be_null && !function.not_null.contains(&address) {
                    needed.push(Requirement::NotNull(address));
                }
                return Some(needed);
            }
            _ => return function.is_object(address).then_some(needed),
        }
        address = inst.args[0];
    }
    None
}

/// The requirements that the program itself has met, each by the end of some blocks. Those are in
/// reverse postorder.
pub struct Established(FxHashMap<Requirement, SmallVec<[Block; 4]>>);

impl Established {
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let mut established = Self(FxHashMap::default());
        for &block in &cfg.order {
            if let &[edge] = cfg.predecessors(block)
                && function[edge.from].exit.kind == ExitKind::Branch
            {
                let condition = function[edge.from].exit.args[0];
                established.add_condition(function, block, condition, edge.edge == 0);
            }
            for &value in &function[block].insts {
                let inst = &function[value];
                match inst.op {
                    Op::Check(_) => established.add_condition(function, block, inst.args[0], true),
                    Op::Load(_) | Op::Store(_) | Op::Length => {
                        established.add_access(function, block, inst.args[0]);
                    }
                    _ => {}
                }
            }
        }
        established
    }

    fn add(&mut self, block: Block, requirement: Requirement) {
        let blocks = self.0.entry(requirement).or_default();
        if blocks.last() != Some(&block) {
            blocks.push(block);
        }
    }

    /// An address that is accessed is valid, even if its checks have been proven and removed.
    fn add_access(&mut self, function: &Function, block: Block, address: Value) {
        self.add(block, Requirement::NotNull(function.root(address)));
        let inst = &function[address];
        if let Op::Element(_) = inst.op {
            self.add(block, Requirement::Below(inst.args[1], inst.args[2]));
        }
    }

    fn add_condition(&mut self, function: &Function, block: Block, condition: Value, truth: bool) {
        let Some((test, left, right)) = function.as_compare(condition) else {
            return;
        };
        let holding = if truth { test } else { test.negated() };
        match holding {
            Condition::Below => self.add(block, Requirement::Below(left, right)),
            Condition::Above => self.add(block, Requirement::Below(right, left)),
            Condition::NotEqual if function.as_constant(right) == Some(0) => {
                self.add(block, Requirement::NotNull(left));
            }
            _ => {}
        }
    }

    /// Whether a block that meets the requirement dominates this one. The likeliest are the nearest
    /// before it, and the very first.
    fn holds_after(&self, cfg: &Cfg, block: Block, requirement: Requirement) -> bool {
        let Some(blocks) = self.0.get(&requirement) else {
            return false;
        };
        let end = blocks.partition_point(|&other| cfg.rank(other) <= cfg.rank(block));
        let earlier = &blocks[..end];
        let nearest = earlier.iter().rev().take(MAX_CANDIDATES);
        let mut candidates = nearest.chain(earlier.first());
        candidates.any(|&other| cfg.dominates(other, block))
    }

    /// Whether the load, given its arguments, could run at the end of that block.
    pub fn allows(&self, function: &Function, cfg: &Cfg, block: Block, load: Value) -> bool {
        let holds = |&requirement: &Requirement| self.holds_after(cfg, block, requirement);
        requirements(function, load).is_some_and(|needed| needed.iter().all(holds))
    }
}
