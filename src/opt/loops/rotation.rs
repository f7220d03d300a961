//! Loop rotation: moves a loop's test from its top to its bottom, so that an iteration takes one
//! branch and no jump.
//!
//! ```text
//! while (i < n) body;   =>   if (i < n) do body; while (i < n);
//! ```
//!
//! The back edge gets its own copy of the header, and the original is left in front of the loop.
//! Every path runs the same instructions as before.
//!
//! Weakness: only one block is copied, so of a test `a && b` only `a` moves.

use super::forest::{CanonicalLoop, LoopForest};
use crate::opt::duplicate::Duplicator;
use crate::ssa::{Function, Op};

/// The instructions of a header that is worth copying to spare one jump.
const MAX_COPIED: usize = 12;
/// Each level of a nest adds a join that all the variables of the inner ones must pass.
const MAX_HEIGHT: u32 = 3;

pub fn run(function: &mut Function) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut duplicator = Duplicator::default();
    for id in forest.up_to_height(MAX_HEIGHT) {
        let lp = forest.get(id);
        if should_rotate(function, lp) {
            function[lp.back].to = duplicator.copy_block(function, lp.header);
        }
    }
    duplicator.finish(function)
}

fn should_rotate(function: &Function, lp: CanonicalLoop) -> bool {
    let cfg = &lp.forest.cfg;
    let header = &function[lp.header];
    let Some(edge) = lp.staying_edge(function, lp.header) else {
        return false;
    };
    let mut ops = header.insts.iter().map(|&value| function[value].op);
    let is_cheap = header.insts.len() <= MAX_COPIED && !ops.any(|op| matches!(op, Op::Call(_)));
    // The block after the test becomes the header.
    let has_own_body = cfg.predecessors(header.exit.edges[edge].to).len() == 1;
    let is_rotated = match cfg.predecessors(lp.latch()) {
        [only] if function[lp.latch()].insts.is_empty() => {
            lp.staying_edge(function, only.from).is_some()
        }
        _ => false,
    };
    is_cheap && has_own_body && !is_rotated && !header.fallback
}
