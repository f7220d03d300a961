//! Jump threading: an edge that already decides the branch at the end of a small block gets its own copy of that
//! block, which needs no branch. This is what turns an inlined predicate back into plain control flow.

use super::duplicate::Duplicator;
use super::fold::is_never_null;
use crate::ssa::*;

const MOST_COPIED: usize = 8;
const MOST_PARAMS: usize = 16;

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let mut decided = Vec::new();
    for &block in &cfg.order {
        let data = &function[block];
        let is_small = data.insts.len() <= MOST_COPIED && data.params.len() <= MOST_PARAMS;
        let is_light = || {
            data.insts
                .iter()
                .all(|&value| !matches!(function[value].op, Op::Call(_) | Op::Allocate(_)))
        };
        // A second way into a loop would make the graph irreducible.
        if data.exit.kind == ExitKind::Branch
            && cfg.predecessors(block).len() > 1
            && !cfg.is_header(block)
            && is_small
            && is_light()
        {
            decided.extend(
                cfg.predecessors(block)
                    .iter()
                    .filter_map(|&edge| Some((edge, outcome(function, &cfg, edge)?))),
            );
        }
    }
    // Backwards, so that a block's edges have been redirected by the time that it is copied.
    let mut duplicator = Duplicator::default();
    let mut copies = rustc_hash::FxHashMap::default();
    for (edge, truth) in decided.into_iter().rev() {
        let block = function[edge].to;
        function[edge].to = *copies.entry((block, truth)).or_insert_with(|| {
            let copy = duplicator.copy(function, &[block], false);
            let exit = &mut function[copy].exit;
            *exit = Exit::jump(exit.edges.swap_remove(usize::from(!truth)), exit.line);
            copy
        });
    }
    duplicator.finish(function)
}

/// Which way the branch after that edge will go.
fn outcome(function: &Function, cfg: &Cfg, edge: Incoming) -> Option<bool> {
    let Edge { to, ref args } = function[edge];
    let arriving = |value: Value| {
        function[to]
            .params
            .iter()
            .position(|&param| param == value)
            .map_or(value, |position| args[position])
    };
    let condition = function[to].exit.args[0];
    // A comparison from an earlier block is about that block's values, which are never parameters of this one.
    let test = function
        .as_compare(condition)
        .map(|(test, left, right)| (test, arriving(left), arriving(right)));
    match test.map(|(test, left, right)| {
        (
            test,
            left,
            function.as_constant(left),
            function.as_constant(right),
        )
    }) {
        Some((test, _, Some(left), Some(right))) => return Some(test.holds(left, right)),
        Some((test @ (Condition::Equal | Condition::NotEqual), left, _, Some(0)))
            if is_never_null(function, left) =>
        {
            return Some(test == Condition::NotEqual);
        }
        None if let Some(truth) = function.as_constant(arriving(condition)) => {
            return Some(truth != 0);
        }
        _ => {}
    }
    let test = test.or_else(|| function.as_compare(arriving(condition)));
    cfg.branches_before(function, edge).find_map(|branch| {
        let (earlier, truth) = (function[branch.from].exit.args[0], branch.edge == 0);
        match (test, function.as_compare(earlier)) {
            (Some(test), Some(known)) if test == known => Some(truth),
            (Some(test), Some((known, left, right))) if test == (known.negated(), left, right) => {
                Some(!truth)
            }
            _ => (earlier == arriving(condition)).then_some(truth),
        }
    })
}
