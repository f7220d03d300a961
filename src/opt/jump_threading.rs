//! Jump threading: an edge that already decides the branch at the end of a small block gets its own
//! copy of that block, which needs no branch. This turns an inlined predicate back into plain
//! control flow.
//!
//! ```text
//! if (a) t = true; else t = f(); if (t) x;   =>   if (a) x; else if (f()) x;
//! ```
//!
//! The copy keeps all the block's instructions, so every path does what it did before.
//!
//! Weakness: it crosses one block in a run. Loop headers are left to `loops::state_machine`.

use rustc_hash::FxHashMap;

use super::duplicate::Duplicator;
use super::predicates::is_never_null;
use crate::ssa::{Block, Cfg, Condition, Exit, ExitKind, Function, Incoming, Op, Value};

/// The instructions and the parameters of a block that is worth copying to spare a branch.
const MAX_COPIED: usize = 8;
const MAX_PARAMS: usize = 16;

type Comparison = (Condition, Value, Value);

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let mut decided = Vec::new();
    for &block in &cfg.order {
        if !can_thread(function, &cfg, block) {
            continue;
        }
        for &edge in cfg.predecessors(block) {
            if let Some(truth) = outcome(function, &cfg, edge) {
                decided.push((edge, truth));
            }
        }
    }
    let mut duplicator = Duplicator::default();
    let mut copies = FxHashMap::default();
    // Backwards, so that a block's edges have been redirected by the time that it is copied.
    for (edge, truth) in decided.into_iter().rev() {
        let block = function[edge].to;
        function[edge].to = *copies.entry((block, truth)).or_insert_with(|| {
            let copy = duplicator.copy_block(function, block);
            let exit = &mut function[copy].exit;
            *exit = Exit::jump(exit.edges.swap_remove(usize::from(!truth)), exit.line);
            copy
        });
    }
    duplicator.finish(function)
}

fn can_thread(function: &Function, cfg: &Cfg, block: Block) -> bool {
    let data = &function[block];
    let is_safepoint = |&value: &Value| function[value].op.is_safepoint();
    data.exit.kind == ExitKind::Branch
        && cfg.predecessors(block).len() > 1
        // A second way into a loop would make the graph irreducible.
        && !cfg.is_header(block)
        && data.insts.len() <= MAX_COPIED
        && data.params.len() <= MAX_PARAMS
        && !data.insts.iter().any(is_safepoint)
}

/// Which way the branch after that edge will go.
fn outcome(function: &Function, cfg: &Cfg, edge: Incoming) -> Option<bool> {
    let target = &function[function[edge].to];
    // What a value of the target is along this edge.
    let arriving = |value: Value| match target.params.iter().position(|&param| param == value) {
        Some(position) => function[edge].args[position],
        None => value,
    };
    let condition = arriving(target.exit.args[0]);
    if let Op::Constant(constant) = function[condition].op {
        return Some(constant != 0);
    }
    let comparison = match function.as_compare(target.exit.args[0]) {
        Some((test, left, right)) => {
            let comparison = (test, arriving(left), arriving(right));
            if let Some(truth) = evaluate(function, comparison) {
                return Some(truth);
            }
            Some(comparison)
        }
        None => function.as_compare(condition),
    };

    // An earlier branch has tested the same thing, or its opposite.
    for branch in cfg.branches_before(function, edge) {
        let earlier = function[branch.from].exit.args[0];
        let truth = branch.edge == 0;
        if let Some((test, left, right)) = function.as_compare(earlier) {
            if comparison == Some((test, left, right)) {
                return Some(truth);
            }
            if comparison == Some((test.negated(), left, right)) {
                return Some(!truth);
            }
        }
        if earlier == condition {
            return Some(truth);
        }
    }
    None
}

/// The outcome of a comparison, if its operands alone tell.
fn evaluate(function: &Function, (test, left, right): Comparison) -> Option<bool> {
    let right = function.as_constant(right)?;
    if let Some(left) = function.as_constant(left) {
        return Some(test.holds(left, right));
    }
    let is_null_test = right == 0 && matches!(test, Condition::Equal | Condition::NotEqual);
    (is_null_test && is_never_null(function, left)).then_some(test == Condition::NotEqual)
}
