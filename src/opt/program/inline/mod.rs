//! Inlining, from the roots down.
//!
//! Each function that is still needed is written out afresh (`writer`), with the bodies of its
//! callees in place of the calls that are worth it (`cost`). The calls that stay make their callees
//! needed, and the other functions are dropped.
//!
//! The first run leaves a function's calls of itself alone, but takes in the other members of a
//! small cycle, which makes the recursion direct. The second run comes after tail calls have become
//! loops, and inlines recursive functions into themselves. Of one that is too large, the early
//! return alone may be inlined:
//!
//! ```text
//! size(t->left)   =>   t->left == NULL ? 0 : size(t->left)
//! ```
//!
//! The real call then starts from the top, which is sound since that path changes nothing.
//!
//! Weakness: a callee is judged by its size alone, and not by what its arguments would fold away.

mod cost;
mod writer;

use super::call_graph::CallGraph;
use crate::ssa::{Convention, Module};
use crate::support::Arena;
use cost::Stage;
use writer::Worklist;

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let bodies = cost::measure(module, &graph);
    let mut worklist = Worklist::new(bodies.len());
    for (id, function) in module.functions.iter() {
        if function.convention == Convention::C {
            worklist.require(id);
        }
    }
    let mut functions = Arena::default();
    while let Some(id) = worklist.get(functions.len()) {
        functions.push(writer::write_function(
            &bodies,
            &mut worklist,
            id,
            Stage::Callees,
        ));
    }
    module.functions = functions;
    true
}

/// Only the recursive functions are written afresh, and all keep their numbers.
pub fn run_on_recursions(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let recursive: Vec<_> = (module.functions.ids())
        .filter(|&id| graph.recursive[id])
        .collect();
    if recursive.is_empty() {
        return false;
    }
    let bodies = cost::measure(module, &graph);
    let mut worklist = Worklist::new(bodies.len());
    for id in module.functions.ids() {
        worklist.require(id);
    }
    let mut written = Vec::new();
    for &id in &recursive {
        written.push(writer::write_function(
            &bodies,
            &mut worklist,
            id,
            Stage::Recursion,
        ));
    }
    for (id, function) in recursive.into_iter().zip(written) {
        module.functions[id] = function;
    }
    true
}
