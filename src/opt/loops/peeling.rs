//! Loop peeling: the first iterations of a loop get copies of their own, in front of it. Every path
//! runs the same instructions as before, so peeling is sound however long the loop runs.
//!
//! Two passes peel. `unroll` takes all the iterations of a short loop, and `simplify` then finds
//! that the loop itself is never reached. The loop around it is now innermost, and can be versioned
//! and vectorised:
//!
//! ```text
//! for (k = 0; k < 3; k++) s += a[i + k];     =>   s += a[i]; s += a[i + 1]; s += a[i + 2];
//! ```
//!
//! `hoist_calls` takes one iteration of a loop that repeats a call. The callee may fail or never
//! end, so the call cannot move. But `load_store` lets the first stand for all the later ones:
//!
//! ```text
//! for (i = 0; i < n; i++) s += f(x);   =>   if (0 < n) { s += t = f(x); for (i = 1; ...) s += t; }
//! ```
//!
//! Weakness: `unroll` goes by size, and not by how much of the copies will fold away.

use rustc_hash::FxHashSet;

use super::forest::{CanonicalLoop, LoopForest};
use super::induction::Induction;
use super::writes::Writes;
use crate::opt::context::Context;
use crate::opt::duplicate::Duplicator;
use crate::opt::program::calls_in;
use crate::ssa::{Binary, Function, Op, Restraint, Value};

/// A longer loop may do better as a vector loop.
const MAX_TRIPS: usize = 10;
/// Each copy of a division by the counter becomes a multiplication.
const MAX_TRIPS_WITH_DIVISION: usize = 32;
/// The size of all the copies of one loop.
const MAX_UNROLLED_SIZE: usize = 256;
/// The size of a loop that is peeled for a call.
const MAX_PEELED_SIZE: usize = 120;
/// What one run may add to a function.
const MAX_GROWTH: usize = 2000;

pub fn unroll(function: &mut Function) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut peeled = Vec::new();
    let mut growth = 0;
    for id in forest.hot_loops(function) {
        let lp = forest.get(id);
        if growth > MAX_GROWTH || !lp.is_repeated(function) || lp.has(function, Op::is_safepoint) {
            continue;
        }
        if let Some(trips) = constant_trips(function, lp)
            && trips * lp.size(function) <= MAX_UNROLLED_SIZE
        {
            // One more copy holds the test that fails.
            growth += (trips + 1) * lp.size(function);
            peeled.push((lp, trips + 1));
        }
    }
    peel_all(function, &peeled)
}

/// How often the loop's limit lets it go round, if that is a few times.
fn constant_trips(function: &Function, lp: CanonicalLoop) -> Option<usize> {
    let induction = Induction::new(function, lp);
    let limit = induction.limit(function)?;
    let (param, offset) = function.split_sum(limit.counter);
    let variable = induction.variable(param)?;
    let ty = function[param].ty;
    let step = function.as_constant(variable.step)?;
    let bound = function.as_constant(limit.bound)?;
    let mut counter = Binary::Add.apply(ty, function.as_constant(variable.first)?, offset)?;
    let divides_by_counter = lp.insts(function).any(|value| {
        matches!(function[value].op, Op::Binary(op) if op.divides())
            && function[value].args[1] == param
    });
    let max_trips = if divides_by_counter {
        MAX_TRIPS_WITH_DIVISION
    } else {
        MAX_TRIPS
    };
    for trips in 0..=max_trips {
        if !limit.condition.holds(counter, bound) {
            return Some(trips);
        }
        counter = Binary::Add.apply(ty, counter, step)?;
    }
    None
}

pub fn hoist_calls(function: &mut Function, context: &Context) -> bool {
    if !calls_in(function).any(|(_, callee)| context.summaries.is_worth_sharing(callee)) {
        return false;
    }
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut peeled = Vec::new();
    let mut growth = 0;
    for id in forest.hot_loops(function) {
        let lp = forest.get(id);
        let size = lp.size(function);
        if growth <= MAX_GROWTH && size <= MAX_PEELED_SIZE && repeats_call(function, lp, context) {
            growth += size;
            peeled.push((lp, 1));
        }
    }
    peel_all(function, &peeled)
}

/// Whether every iteration makes some call with the same arguments, and gets the same result.
fn repeats_call(function: &Function, lp: CanonicalLoop, context: &Context) -> bool {
    let summaries = context.summaries;
    let writes = Writes::new(function, lp, context);
    let mut invariants = FxHashSet::default();
    for value in lp.insts(function) {
        let inst = &function[value];
        let is_invariant = |used: &Value| lp.is_outside(*used) || invariants.contains(used);
        if !inst.args.iter().all(is_invariant)
            || !lp.runs_every_iteration(lp.forest.defined_in[value])
        {
            continue;
        }
        if let Op::Call(callee) = inst.op
            && summaries.is_worth_sharing(callee)
            && !writes.touch(summaries.effect(callee).reads)
        {
            return true;
        }
        if writes.preserve(function, value) {
            invariants.insert(value);
        }
    }
    false
}

/// Peels so many iterations off each loop. None may hold another.
fn peel_all(function: &mut Function, loops: &[(CanonicalLoop, usize)]) -> bool {
    if function.frame.restraint != Restraint::None {
        return false;
    }
    let mut duplicator = Duplicator::default();
    for &(lp, iterations) in loops {
        let mut before = lp.preheader();
        for _ in 0..iterations {
            let copies = duplicator.copy_loop(function, lp.blocks());
            function[before].exit.edges[0].to = copies[&lp.header];
            before = copies[&lp.latch()];
        }
        function[before].exit.edges[0].to = lp.header;
    }
    duplicator.finish(function)
}
