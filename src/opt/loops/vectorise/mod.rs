//! Loop vectorisation, with SSE2.
//!
//! The loop must be counted, straight and free of checks. Any arrays of words it must walk one
//! element at a time, and arrays of bytes it may only fill and copy. Its variables must be counters
//! or reductions. `plan` decides whether all that holds, and `emit` puts a vector loop in front of
//! it. The original does the last few iterations, or all of them if the run is short or its arrays
//! overlap too closely.
//!
//! ```text
//! for (i = 0; i < n; i++) s += a[i];
//!     =>   for (i = 0; i < (n & -4); i += 4) v += a[i..i + 4];  s += sum(v);  the loop as it was
//! ```
//!
//! The vector loop touches only elements that the original would, since that has one exit and no
//! checks. It has no safepoints, so its derived pointers and vectors hide nothing from the
//! collector.
//!
//! Weaknesses: there are no 64-bit lanes, no stores under a condition and no early exits.

mod body;
mod emit;
mod plan;
mod reduction;

use super::forest::{CanonicalLoop, LoopForest};
use crate::ssa::Function;
use plan::Plan;

pub fn applies(function: &Function, lp: CanonicalLoop) -> bool {
    Plan::new(function, lp).is_some()
}

pub fn run(function: &mut Function) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut changed = false;
    for id in forest.hot_loops(function) {
        if let Some(plan) = Plan::new(function, forest.get(id)) {
            emit::vector_loop(function, &plan);
            changed = true;
        }
    }
    changed
}
