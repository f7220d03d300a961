//! Loop unswitching: a branch that goes the same way in every iteration is taken once, before the
//! loop, and chooses between two copies of it.
//!
//! ```text
//! for (...) { if (flag) a; else b; }   =>   if (flag) for (...) a; else for (...) b;
//! ```
//!
//! The condition is a value from outside the loop, so testing it early has no effect. `licm` must
//! have moved it there. Each copy is then more often straight, and can be versioned and vectorised.
//!
//! Weakness: it takes the first such branch of an innermost loop, and not the best.

use super::forest::{CanonicalLoop, LoopForest};
use crate::opt::duplicate::Duplicator;
use crate::ssa::{Block, Edge, Exit, ExitKind, Function};

/// The size of a loop that is worth copying to spare a branch that is always predicted.
const MAX_SIZE: usize = 100;
/// What one run may add to a function.
const MAX_GROWTH: usize = 1000;

pub fn run(function: &mut Function) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut duplicator = Duplicator::default();
    let mut growth = 0;
    for id in forest.hot_loops(function) {
        let lp = forest.get(id);
        let size = lp.size(function);
        if size > MAX_SIZE || growth > MAX_GROWTH || lp.has_calls(function) {
            continue;
        }
        if let Some(block) = invariant_branch(function, lp) {
            growth += size;
            unswitch(function, lp, block, &mut duplicator);
        }
    }
    duplicator.finish(function)
}

/// One that leaves the loop is left to `versioning`, whose guard takes any number of them.
fn invariant_branch(function: &Function, lp: CanonicalLoop) -> Option<Block> {
    lp.blocks().iter().copied().find(|&block| {
        let exit = &function[block].exit;
        exit.kind == ExitKind::Branch
            && lp.is_outside(exit.args[0])
            && exit.edges.iter().all(|edge| lp.contains(edge.to))
    })
}

/// `simplify` removes from each copy what the branch before it has decided.
fn unswitch(function: &mut Function, lp: CanonicalLoop, block: Block, duplicator: &mut Duplicator) {
    let condition = function[block].exit.args[0];
    let copies = duplicator.copy_loop(function, lp.blocks());
    let entry = function[lp.entry].clone();
    let other_entry = Edge::new(copies[&lp.header], &entry.args);
    let line = function[block].exit.line;
    function[lp.preheader()].exit = Exit::branch(condition, entry, other_entry, line);
}
