//! Finds the loops whose iterations all do the same, so that the last can stand for the rest.
//!
//! ```text
//! for (round = 0; round < 100; round++) { total = 0; while (...) total += ...; }
//! ```
//!
//! Nothing but the header's test may read a counter, nothing may read another variable before
//! writing it, and nothing may write memory. Inner loops, checks and read-only calls may do what
//! they like: if one fails or never ends, it does so in every iteration.

use super::trip_count::Test;
use crate::opt::loops::forest::CanonicalLoop;
use crate::opt::program::Summaries;
use crate::ssa::{Binary, Function, Op, Value};

/// Each loop of a nest is searched, with all those inside it.
const MAX_BLOCKS: usize = 200;

/// The header's test, and the position of the counter among its parameters.
pub fn find(
    function: &Function,
    lp: CanonicalLoop,
    summaries: &Summaries,
) -> Option<(Test, usize)> {
    let header = &function[lp.header];
    let staying = lp.staying_edge(function, lp.header)?;
    let condition = header.exit.args[0];
    let (_, counter, bound) = function.as_compare(condition)?;
    let position = header.params.iter().position(|&param| param == counter)?;
    let next = function[lp.back].args[position];
    let (stepped, _) = function.with_constant(next, Binary::Add)?;
    if stepped != counter || !lp.is_outside(bound) || lp.blocks().len() > MAX_BLOCKS {
        return None;
    }

    let varies = |used: &Value| header.params.contains(used) || [next, condition].contains(used);
    for value in lp.insts(function) {
        let inst = &function[value];
        let is_harmless = match inst.op {
            Op::Check(_) => true,
            Op::Call(callee) => summaries.is_read_only(callee),
            _ => !function.has_effect(value),
        };
        if !is_harmless || inst.args.iter().any(varies) && value != next && value != condition {
            return None;
        }
    }
    for &block in lp.blocks() {
        let exit = &function[block].exit;
        let is_uniform = if block == lp.header {
            !exit.edges[staying].args.iter().any(varies)
        } else if block == lp.latch() {
            exit.uses().filter(varies).count() == 1
        } else {
            !exit.uses().any(|used| varies(&used))
                && exit.edges.iter().all(|edge| lp.contains(edge.to))
        };
        if !is_uniform {
            return None;
        }
    }
    let truth = staying == 0;
    Some((Test { condition, truth }, position))
}
