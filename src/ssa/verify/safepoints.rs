//! The collector's rule: wherever a collection can happen, every object that is still needed has a
//! live pointer to one of its bytes.
//!
//! A `Ptr` is such a pointer. A `Derived` pointer may lie outside its object, and a `Vector` may
//! hold pointers in a register that the collector does not search. Either would be safe while its
//! base is alive, but the code generator is free to drop a base that nothing uses. So the rule
//! checked here is the stronger one: neither is ever live across a safepoint.
//!
//! Liveness is found by walking back from each use to the definition. An argument on an edge counts
//! as a use only if its parameter is live, since mem2reg leaves dead parameters for a later pass.

use anyhow::{Result, ensure};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ssa::{Block, Cfg, Function, Op, Value};
use crate::support::Arena;

/// A place in a block, told by the number of the block's safepoints that come before it.
#[derive(Clone, Copy)]
struct Point {
    block: Block,
    safepoints: usize,
}

pub fn check(function: &Function, cfg: &Cfg) -> Result<()> {
    let hides_pointers =
        |value: Value| function[value].ty.hides_pointers() && !function[value].op.floats();
    let mut definitions = FxHashMap::default();
    let mut uses = Vec::new();
    let mut totals = Arena::filled(function.blocks.len(), 0);
    for &block in &cfg.order {
        let mut here = Point {
            block,
            safepoints: 0,
        };
        for &value in function[block].params.iter().chain(&function[block].insts) {
            for &used in function[value]
                .args
                .iter()
                .filter(|&&used| hides_pointers(used))
            {
                uses.push((used, here));
            }
            here.safepoints += usize::from(function[value].op.is_safepoint());
            if hides_pointers(value) {
                definitions.insert(value, here);
            }
        }
        totals[block] = here.safepoints;
    }

    let end_of = |block: Block| Point {
        block,
        safepoints: totals[block],
    };
    let mut live_at_start = FxHashSet::default();
    while let Some((value, used)) = uses.pop() {
        let defined = definitions[&value];
        let is_local = defined.block == used.block;
        let before = if is_local { defined.safepoints } else { 0 };
        ensure!(
            used.safepoints == before,
            "{value:?} hides a pointer from the collector across a safepoint in {:?}",
            used.block
        );
        let is_param = function[value].op == Op::Parameter;
        if is_local && !is_param || !live_at_start.insert((value, used.block)) {
            continue;
        }
        let position = function[used.block]
            .params
            .iter()
            .position(|&param| param == value);
        for &edge in cfg.predecessors(used.block) {
            let incoming = position.map_or(value, |position| function[edge].args[position]);
            if hides_pointers(incoming) {
                uses.push((incoming, end_of(edge.from)));
            }
        }
    }
    Ok(())
}
