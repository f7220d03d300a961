//! Dead code elimination, by mark and sweep (Cytron and others, 1991).
//!
//! Effects and exits are live, and so is whatever something live uses. An argument on an edge is
//! live only if its parameter is, so a dead cycle goes too.
//!
//! ```text
//! for (i = 0; i < n; i++) unused += i;   =>   for (i = 0; i < n; i++);
//! ```
//!
//! Weakness: branches always stay, so an empty loop does too. It might never end.

use crate::ssa::{Function, Graph, Op, Value};
use crate::support::Arena;

pub fn run(function: &mut Function) -> bool {
    let graph = Graph::new(function);
    function.drop_unreachable(&graph);
    let live = live_values(function, &graph);
    for &block in &graph.order {
        function[block].insts.retain(|&value| live[value]);
    }
    function.retain_params(|_, param| live[param]);
    true
}

fn live_values(function: &Function, graph: &Graph) -> Arena<Value, bool> {
    let mut param_positions = Arena::filled(function.insts.len(), (function.entry(), 0));
    let mut pending: Vec<Value> = Vec::new();
    for &block in &graph.order {
        for (position, &param) in (0u32..).zip(&function[block].params) {
            param_positions[param] = (block, position);
        }
        let insts = function[block].insts.iter();
        pending.extend(insts.filter(|&&value| function.has_effect(value)));
        pending.extend_from_slice(&function[block].exit.args);
    }

    let mut live = Arena::filled(function.insts.len(), false);
    while let Some(value) = pending.pop() {
        if live[value] {
            continue;
        }
        live[value] = true;
        pending.extend(function[value].args.iter().filter(|&&used| !live[used]));
        if matches!(function[value].op, Op::Parameter) {
            let (block, position) = param_positions[value];
            for &edge in graph.predecessors(block) {
                pending.push(function[edge].args[position as usize]);
            }
        }
    }
    live
}
