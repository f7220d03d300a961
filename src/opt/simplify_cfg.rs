//! Simplifies the control-flow graph, in three steps: branches on each half of a compound
//! condition in turn, sends edges past empty blocks, and joins a block to its only predecessor.
//!
//! ```text
//! b0: x = ...; jump b1    b1: jump b2    b2: return x      =>      b0: x = ...; return x
//! ```
//!
//! Every path runs the same instructions as before, in the same order.
//!
//! Weakness: blocks with equal contents are not merged.

use std::cell::LazyCell;
use std::ops::Deref;

use smallvec::{SmallVec, smallvec};

use super::predicates::is_boolean;
use crate::ssa::{Binary, Block, Edge, Exit, ExitKind, Function, Graph, Op, Value};
use crate::support::Arena;

/// How often one branch is split. A condition whose parts are shared could grow exponentially.
const MAX_SPLITS: usize = 8;
/// Each edge that skips a block gets a copy of that block's arguments.
const MAX_COPIED_ARGUMENTS: usize = 32;

pub fn run(function: &mut Function) -> bool {
    split_conditions(function);
    let mut graph = Graph::new(function);
    if skip_empty_blocks(function, &graph) {
        graph = Graph::new(function);
    }
    function.drop_unreachable(&graph);
    join_straight_lines(function, &graph);
    true
}

/// Two branches cost less than making two truth values, and each tells later passes something.
fn split_conditions(function: &mut Function) {
    for block in function.blocks.ids() {
        let mut pending: SmallVec<[Block; 4]> = smallvec![block];
        for _ in 0..MAX_SPLITS {
            let Some(first) = pending.pop() else { break };
            if let Some(second) = split_condition(function, first) {
                pending.extend([first, second]);
            }
        }
    }
}

/// Makes a branch on `a & b` or `a | b` test only `a`, and gives the new block that tests `b`.
fn split_condition(function: &mut Function, block: Block) -> Option<Block> {
    let exit = &function[block].exit;
    if exit.kind != ExitKind::Branch {
        return None;
    }
    let condition = &function[exit.args[0]];
    let undecided_edge = match condition.op {
        Op::Binary(Binary::And) => 0,
        Op::Binary(Binary::Or) => 1,
        _ => return None,
    };
    let (a, b) = (condition.args[0], condition.args[1]);
    if !is_boolean(function, a) || !is_boolean(function, b) {
        return None;
    }
    let second = function.add_block_like(block);
    function[second].exit = function[block].exit.clone();
    function[second].exit.args[0] = b;
    function[block].exit.args[0] = a;
    function[block].exit.edges[undecided_edge] = Edge::new(second, &[]);
    Some(second)
}

/// Tells whether any edge has changed.
fn skip_empty_blocks(function: &mut Function, graph: &Graph) -> bool {
    let uses = LazyCell::new(|| function.use_counts(&graph.order));
    let mut skippable = Arena::filled(function.blocks.len(), false);
    for &block in &graph.order[1..] {
        skippable[block] = only_passes_on(function, block, &uses) && !graph.is_header(block);
    }
    drop(uses);
    let mut changed = false;
    // Backwards, so that the block after an edge has already been dealt with.
    for &block in graph.order.iter().rev() {
        for position in 0..function[block].exit.edges.len() {
            let edge = &function[block].exit.edges[position];
            // The block's exit may have grown since it was judged.
            if !skippable[edge.to] || !is_small(&function[edge.to].exit) {
                continue;
            }
            let mut onward = exit_after(function, edge);
            let exit = &mut function[block].exit;
            match onward.edges.pop() {
                Some(edge) => exit.edges[position] = edge,
                // It is a return, which can take the place of a jump but not of an edge.
                None if exit.kind == ExitKind::Jump => *exit = onward,
                None => continue,
            }
            changed = true;
        }
        let exit = &mut function[block].exit;
        if exit.kind == ExitKind::Branch && exit.edges[0] == exit.edges[1] {
            *exit = Exit::jump(exit.edges.swap_remove(0), exit.line);
            changed = true;
        }
    }
    changed
}

fn is_small(exit: &Exit) -> bool {
    exit.uses().nth(MAX_COPIED_ARGUMENTS).is_none()
}

/// Whether a block only jumps or returns, and no later block needs its parameters.
fn only_passes_on(
    function: &Function,
    block: Block,
    uses: &impl Deref<Target = Arena<Value, u32>>,
) -> bool {
    let data = &function[block];
    let is_used_only_here = |&param: &Value| {
        data.exit.uses().filter(|&used| used == param).count() == uses[param] as usize
    };
    data.insts.is_empty()
        && matches!(data.exit.kind, ExitKind::Jump | ExitKind::Return)
        && is_small(&data.exit)
        && data.params.iter().all(is_used_only_here)
}

/// The exit of the edge's block, with the edge's arguments in place of that block's parameters.
fn exit_after(function: &Function, edge: &Edge) -> Exit {
    let target = &function[edge.to];
    let mut exit = target.exit.clone();
    for used in exit.uses_mut() {
        if let Some(position) = target.params.iter().position(|param| param == used) {
            *used = edge.args[position];
        }
    }
    exit
}

fn join_straight_lines(function: &mut Function, graph: &Graph) {
    let mut made_aliases = false;
    for &block in &graph.order {
        while function[block].exit.kind == ExitKind::Jump {
            let Edge { to, args } = function[block].exit.edges[0].clone();
            if graph.predecessors(to).len() > 1 {
                break;
            }
            let next = std::mem::take(&mut function[to]);
            for (param, argument) in next.params.into_iter().zip(args) {
                function.replace(param, argument);
                made_aliases = true;
            }
            function[block].insts.extend(next.insts);
            function[block].exit = next.exit;
        }
    }
    if made_aliases {
        function.resolve_aliases();
    }
}
