//! When a load may run earlier than the program runs it.
//!
//! The languages are safe, so a pointer that a program holds is null or valid, and an element is valid if its index is
//! below its count. An address thus says by its own shape what must hold before it is touched.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ssa::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Requirement {
    NotNull(Value),
    Below(Value, Value),
}

pub type Requirements = SmallVec<[Requirement; 2]>;

/// Whether the value is a pointer that the program has really held, and so is null or valid. The
/// address of a field or an element may have been computed ahead of its check.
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
    const LONGEST_CHAIN: usize = 8;
    match function[load].op {
        // C may have freed what its pointers point to.
        Op::Load(access) if access.class != Class::EXPOSED => {}
        Op::Length => {}
        _ => return None,
    }
    let (mut address, mut needed, mut may_be_null) =
        (function[load].args[0], SmallVec::new(), true);
    for _ in 0..LONGEST_CHAIN {
        let inst = &function[address];
        match inst.op {
            Op::Field(_) => {}
            Op::Element(_) => {
                // Null has a count of 0, but a constant count may have been worked out where null was ruled out.
                may_be_null = function.as_constant(inst.args[2]).is_some();
                needed.push(Requirement::Below(inst.args[1], inst.args[2]));
            }
            _ if is_held_pointer(function, address) => {
                needed.extend(may_be_null.then_some(Requirement::NotNull(address)));
                return Some(needed);
            }
            _ => return function.is_object(address).then_some(needed),
        }
        address = inst.args[0];
    }
    None
}

/// The requirements that the program itself has met, each by the end of some blocks.
pub struct Established(FxHashMap<Requirement, SmallVec<[Block; 4]>>);

impl Established {
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let mut established = Self(FxHashMap::default());
        for &block in &cfg.order {
            if let &[edge] = cfg.predecessors(block)
                && function[edge.from].exit.kind == ExitKind::Branch
            {
                established.add_condition(
                    function,
                    block,
                    function[edge.from].exit.args[0],
                    edge.edge == 0,
                );
            }
            for &value in &function[block].insts {
                let inst = &function[value];
                match inst.op {
                    Op::Check(_) => established.add_condition(function, block, inst.args[0], true),
                    Op::Load(_) | Op::Store(_) | Op::Length => {
                        let address = &function[inst.args[0]];
                        established.add(block, Requirement::NotNull(function.root(inst.args[0])));
                        if let Op::Element(_) = address.op {
                            established
                                .add(block, Requirement::Below(address.args[1], address.args[2]));
                        }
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

    fn add_condition(&mut self, function: &Function, block: Block, condition: Value, truth: bool) {
        let Some((test, left, right)) = function.as_compare(condition) else {
            return;
        };
        match if truth { test } else { test.negated() } {
            Condition::Below => self.add(block, Requirement::Below(left, right)),
            Condition::Above => self.add(block, Requirement::Below(right, left)),
            Condition::NotEqual if function.as_constant(right) == Some(0) => {
                self.add(block, Requirement::NotNull(left))
            }
            _ => {}
        }
    }

    pub fn holds_after(&self, cfg: &Cfg, block: Block, requirement: Requirement) -> bool {
        const MOST_LOOKED_AT: usize = 8;
        self.0.get(&requirement).is_some_and(|blocks| {
            let earlier =
                &blocks[..blocks.partition_point(|&other| cfg.rank(other) <= cfg.rank(block))];
            earlier
                .iter()
                .rev()
                .take(MOST_LOOKED_AT)
                .chain(earlier.first())
                .any(|&other| cfg.dominates(other, block))
        })
    }

    /// Whether the load, given its arguments, could run at the end of that block.
    pub fn allows(&self, function: &Function, cfg: &Cfg, block: Block, load: Value) -> bool {
        requirements(function, load).is_some_and(|needed| {
            needed
                .iter()
                .all(|&each| self.holds_after(cfg, block, each))
        })
    }
}
