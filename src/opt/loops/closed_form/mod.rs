//! Loop deletion and final-value replacement: a loop that only computes gives way to formulas.
//!
//! `evolution` finds the values that are polynomials in the number of the iteration, and
//! `trip_count` how long each test passes. Inner loops go first, so a whole nest can vanish.
//!
//! A loop is *deleted* if it has one test, which is sure to fail in a known iteration, and all that
//! later code takes from it has a closed form:
//!
//! ```text
//! for (i = 0; i < n; i++) s += i;    =>    m = max(n, 0); s += m * (m - 1) / 2;
//! ```
//!
//! A loop that has checks or several exits, or that may never end, is *fast-forwarded*. It stays,
//! but starts at the first iteration in which a test may fail. So it ends, fails or hangs as
//! before:
//!
//! ```text
//! for (i = 0; i <= n; i++) s += 2;   =>    m = max(n + 1, 0); s += 2 * m; for (i = m; i <= n; ...
//! ```
//!
//! A loop whose iterations all do the same (see `repetition`) starts at its last.
//!
//! Weakness: a fast-forwarded loop keeps the loops around it from being deleted.

mod evolution;

mod repetition;
mod trip_count;

use std::ops::Range;

use super::forest::{CanonicalLoop, LoopForest};
use crate::opt::builder::Builder;
use crate::opt::context::Context;
use crate::ssa::{Binary, Block, BlockData, Condition, Exit, Function, Op, Value};
use crate::support::Arena;
use evolution::Evolution;
use trip_count::{Test, TripCount, least_count};

/// Each loop of a nest looks at the blocks of all those inside it.
const MAX_HEIGHT: u32 = 64;
/// Each variable is looked for among the others.
const MAX_VARIABLES: usize = 256;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some(mut forest) = LoopForest::new(function) else {
        return false;
    };
    let mut ids = forest.up_to_height(MAX_HEIGHT);
    // In the order in which they end, so that what one leaves is known to the next.
    ids.sort_by_key(|&id| (forest.loops[id].span.end, forest.loops[id].height));
    let mut holds_loop = Arena::filled(forest.loops.loops.len(), false);
    let mut uses = UseSpans::new(function, &forest);
    let mut changed = false;
    for id in ids {
        let lp = forest.get(id);
        let preheader = lp.preheader();
        let old_size = function[preheader].insts.len();
        let mut outcome = None;
        if is_candidate(function, lp) {
            if changed {
                resolve_aliases_in(function, lp);
            }
            if !holds_loop[id] {
                outcome = close(function, lp, &mut uses);
            }
            outcome = outcome.or_else(|| skip_repetitions(function, lp, context));
        }
        if outcome.is_none() {
            // Formulas that have come to nothing.
            function[preheader].insts.truncate(old_size);
        }
        changed |= outcome.is_some();
        if let Some(parent) = forest.loops[id].parent {
            holds_loop[parent] |= outcome != Some(Outcome::Deleted);
        }
        forest.defined_in.grow(function.insts.len(), preheader);
    }
    if changed {
        function.resolve_aliases();
    }
    changed
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Deleted,
    FastForwarded,
}

/// For each value, a range of `Loops::order` that covers all its uses. It is empty for none.
struct UseSpans(Arena<Value, Range<usize>>);

impl UseSpans {
    fn new(function: &Function, forest: &LoopForest) -> Self {
        let mut spans = Self(Arena::filled(function.insts.len(), 0..0));
        for (position, &block) in forest.loops.order.iter().enumerate() {
            for used in function.uses_in(block) {
                spans.add(used, position..position + 1);
            }
        }
        spans
    }

    fn get(&self, value: Value) -> Range<usize> {
        self.0.get(value).cloned().unwrap_or_default()
    }

    fn add(&mut self, value: Value, added: Range<usize>) {
        let old = self.get(value);
        self.0[value] = if old.is_empty() {
            added
        } else {
            old.start.min(added.start)..old.end.max(added.end)
        };
    }

    fn is_used_outside(&self, lp: CanonicalLoop, value: Value) -> bool {
        let (uses, inside) = (self.get(value), &lp.forest.loops[lp.id].span);
        !uses.is_empty() && (uses.start < inside.start || uses.end > inside.end)
    }
}

/// All that can end a loop that has no effects but its checks.
struct Endings {
    tests: Vec<Test>,
    /// The blocks whose branches leave it.
    exiting: Vec<Block>,
}

impl Endings {
    fn find(function: &Function, lp: CanonicalLoop) -> Option<Self> {
        let mut tests = Vec::new();
        let mut exiting = Vec::new();
        for &block in lp.blocks() {
            for &value in &function[block].insts {
                if let Op::Check(_) = function[value].op {
                    tests.push(Test {
                        condition: function[value].args[0],
                        truth: true,
                    });
                } else if function.has_effect(value) {
                    return None;
                }
            }
            let exit = &function[block].exit;
            if exit.edges.iter().any(|edge| !lp.contains(edge.to)) {
                let truth = lp.staying_edge(function, block)? == 0;
                let condition = exit.args[0];
                tests.push(Test { condition, truth });
                exiting.push(block);
            }
        }
        Some(Self { tests, exiting })
    }
}

fn is_candidate(function: &Function, lp: CanonicalLoop) -> bool {
    let header = &function[lp.header];
    !header.fallback && header.params.len() <= MAX_VARIABLES
}

fn skip_repetitions(
    function: &mut Function,
    lp: CanonicalLoop,
    context: &Context,
) -> Option<Outcome> {
    let (test, position) = repetition::find(function, lp, context.summaries)?;
    let counter = function[lp.header].params[position];
    let mut evolution = Evolution::new(lp);
    if !test.is_linear(function, &mut evolution) {
        return None;
    }
    let mut builder = Builder {
        function,
        block: lp.preheader(),
    };
    let count = test.trip_count(&mut builder, &mut evolution)?;
    // A loop that runs once has nothing to skip, and `unroll` will take it.
    if !count.is_exact || matches!(builder.function.as_constant(count.passes), Some(0 | 1)) {
        return None;
    }
    let zero = builder.constant_like(count.passes, 0);
    let runs = builder.compare(Condition::NotEqual, count.passes, zero);
    let before_last = builder.binary_with(Binary::Add, count.passes, -1);
    let skipped = builder.select(runs, before_last, zero);
    let first = evolution.value_in(&mut builder, counter, skipped);
    function[lp.entry].args[position] = first;
    Some(Outcome::FastForwarded)
}

/// The loop must hold no other.
fn close(function: &mut Function, lp: CanonicalLoop, uses: &mut UseSpans) -> Option<Outcome> {
    let Endings { tests, exiting } = Endings::find(function, lp)?;
    let mut evolution = Evolution::new(lp);
    for test in &tests {
        if !test.is_linear(function, &mut evolution) {
            return None;
        }
    }
    let mut closer = Closer {
        builder: Builder {
            function,
            block: lp.preheader(),
        },
        evolution,
        lp,
    };
    let mut counts = Vec::new();
    for test in tests {
        counts.push(test.trip_count(&mut closer.builder, &mut closer.evolution)?);
    }
    if let (&[count], &[block]) = (&counts[..], &exiting[..])
        && count.is_exact
        && lp.runs_every_iteration(block)
        && closer.delete(block, count.passes, uses)
    {
        return Some(Outcome::Deleted);
    }
    closer.fast_forward(&counts)
}

/// Brings in the final values of the loops that have been deleted so far.
fn resolve_aliases_in(function: &mut Function, lp: CanonicalLoop) {
    function.resolve_exit(lp.preheader());
    for &block in lp.blocks() {
        for position in 0..function[block].insts.len() {
            function.resolve_args(function[block].insts[position]);
        }
        function.resolve_exit(block);
    }
}

struct Closer<'a> {
    /// At the end of the preheader.
    builder: Builder<'a>,
    evolution: Evolution<'a>,
    lp: CanonicalLoop<'a>,
}

impl Closer<'_> {
    /// The loop is left from that block, in the iteration `last`. Tells whether it could be
    /// deleted.
    fn delete(&mut self, exiting: Block, last: Value, uses: &mut UseSpans) -> bool {
        let lp = self.lp;
        let function = &*self.builder.function;
        let edges = &function[exiting].exit.edges;
        let onward = edges[usize::from(lp.contains(edges[0].to))].clone();
        let mut results = Vec::new();
        for &block in lp.blocks() {
            for &value in function[block].params.iter().chain(&function[block].insts) {
                if uses.is_used_outside(lp, value) || onward.args.contains(&value) {
                    if !self.evolution.has_closed_form(function, value, last) {
                        return false;
                    }
                    results.push(value);
                }
            }
        }

        let mut finals = Vec::new();
        for &value in &results {
            finals.push(self.evolution.value_in(&mut self.builder, value, last));
        }
        let function = &mut *self.builder.function;
        uses.0.grow(function.insts.len(), 0..0);
        for (value, last_value) in results.into_iter().zip(finals) {
            uses.add(last_value, uses.get(value));
            function.replace(value, last_value);
        }
        function[lp.preheader()].exit = Exit::jump(onward, function[exiting].exit.line);
        for &block in lp.blocks() {
            function[block] = BlockData::default();
        }
        true
    }

    fn fast_forward(&mut self, counts: &[TripCount]) -> Option<Outcome> {
        let lp = self.lp;
        let skipped = least_count(&mut self.builder, counts)?;
        let mut firsts = self.builder.function[lp.header].params.clone();
        for &param in &firsts {
            if !self
                .evolution
                .has_closed_form(self.builder.function, param, skipped)
            {
                return None;
            }
        }
        for first in &mut firsts {
            *first = self.evolution.value_in(&mut self.builder, *first, skipped);
        }
        self.builder.function[lp.entry].args = firsts;
        for &block in lp.blocks() {
            self.builder.function[block].fallback = true;
        }
        Some(Outcome::FastForwarded)
    }
}
