//! Loop versioning: an innermost loop gets a guard that shows, once, that its checks will all pass.
//! It then runs without them, and with its invariant loads done beforehand.
//!
//! ```text
//! for (i = 0; i < n; i++) p->a[i] = 0;
//!     =>   if (p != NULL && n <= length(p->a)) the loop without checks; else the loop as it was;
//! ```
//!
//! The guard has no effects and cannot fail. If one of its tests is false, an unchanged copy of the
//! loop runs, the *fallback*. So the first error and the output before it are the program's own.
//!
//! This file deals with what is invariant. `range_checks`, `predictive_commoning` and `narrowing`
//! add to the same guard.
//!
//! `run_on_nests` does the same for the loops one level further out, and runs first. The guards of
//! their inner loops then have less to test each time.
//!
//! Weakness: the guard is all or nothing.

use super::forest::{CanonicalLoop, LoopForest};
use super::guard::Guard;
use super::induction::{Induction, Limit};
use super::narrowing;
use super::predictive_commoning::Recurrence;
use super::range_checks::RangeChecks;
use super::writes::Writes;
use crate::opt::context::Context;
use crate::opt::duplicate::Duplicator;
use crate::opt::speculation::{self, Requirement};
use crate::ssa::{Block, Edge, Exit, Function, Op, Value};

/// The instructions and blocks of a loop that is worth copying.
const MAX_SIZE: usize = 300;
/// In a loop that calls, the checks are a small part of the cost.
const MAX_SIZE_WITH_CALLS: usize = 40;

/// One piece of the guard.
enum GuardStep {
    /// Moves an invariant instruction there from its block.
    Hoist(Block, Value),
    /// Tests what makes the next hoisted load harmless.
    Require(Requirement),
    /// Tests that an invariant condition has this value. `simplify` then drops it from the loop.
    Decide(Value, bool),
}

struct Plan<'a> {
    induction: Induction<'a>,
    steps: Vec<GuardStep>,
    range_checks: Option<RangeChecks>,
    recurrence: Option<Recurrence>,
    narrowed: Option<Limit>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    version(function, context, 0)
}

pub fn run_on_nests(function: &mut Function, context: &Context) -> bool {
    version(function, context, 1)
}

fn version(function: &mut Function, context: &Context, height: u32) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut plans = Vec::new();
    for id in forest.hot_loops_of_height(function, height) {
        plans.extend(Plan::new(function, forest.get(id), context));
    }
    let mut duplicator = Duplicator::default();
    for plan in plans {
        plan.apply(function, &mut duplicator);
    }
    duplicator.finish(function)
}

impl<'a> Plan<'a> {
    /// `None` if the loop is too large, or would gain nothing.
    fn new(function: &Function, lp: CanonicalLoop<'a>, context: &Context) -> Option<Self> {
        let size = lp.size(function);
        if size > MAX_SIZE || size > MAX_SIZE_WITH_CALLS && lp.has_calls(function) {
            return None;
        }
        let writes = Writes::new(function, lp, context);
        let mut plan = Self {
            induction: Induction::new(function, lp),
            steps: Vec::new(),
            range_checks: None,
            recurrence: None,
            narrowed: None,
        };
        let mut usual = Vec::new();
        for &block in lp.blocks() {
            if plan.is_usual(function, block, &usual) {
                usual.push(block);
                plan.find_invariants(function, block, &writes);
            }
        }
        if let Some(limit) = plan.induction.limit(function) {
            if !plan.may_end_soon(function) {
                plan.range_checks = RangeChecks::find(function, &plan.induction, limit, &usual);
            }
            if narrowing::applies(function, &plan.induction, limit) {
                plan.narrowed = Some(limit);
            }
        }
        if lp.forest.loops[lp.id].height == 0 {
            plan.recurrence = Recurrence::find(function, &plan.induction, &writes, &usual);
        }
        plan.needs_guard().then_some(plan)
    }

    fn needs_guard(&self) -> bool {
        let is_test = |step: &GuardStep| !matches!(step, GuardStep::Hoist(..));
        self.steps.iter().any(is_test)
            || self.range_checks.is_some()
            || self.recurrence.is_some()
            || self.narrowed.is_some()
    }

    /// A loop with a second exit is a search. One that is itself repeated tends to stop within a
    /// step or two, too soon to repay the tests that replace its range checks.
    fn may_end_soon(&self, function: &Function) -> bool {
        let lp = self.induction.lp;
        let closes_exit = |step: &&GuardStep| {
            let GuardStep::Decide(condition, _) = **step else {
                return false;
            };
            let mut blocks = lp.blocks().iter();
            blocks.any(|&block| function[block].exit.args[..] == [condition])
        };
        let closed_exits = self.steps.iter().filter(closes_exit).count();
        lp.is_repeated(function) && lp.exit_count(function) > 1 + closed_exits
    }

    /// Whether the block's checks can be expected to pass in every iteration. Behind a test of the
    /// counter or of an invariant they cannot: as in `if (i > 0) a[i - 1]`, the test may be there
    /// just to avoid them, and the guard would always fail.
    fn is_usual(&self, function: &Function, block: Block, usual: &[Block]) -> bool {
        let lp = self.induction.lp;
        if lp.runs_every_iteration(block) {
            return true;
        }
        let dominator = lp.forest.cfg.dominator(block);
        if !usual.contains(&dominator) {
            return false;
        }
        let Some(&condition) = function[dominator].exit.args.first() else {
            return true;
        };
        let is_linear = |value| self.induction.stride(function, value).is_some();
        match function.as_compare(condition) {
            Some((_, left, right)) => !(is_linear(left) && is_linear(right)),
            None => !self.induction.is_invariant(condition),
        }
    }

    fn find_invariants(&mut self, function: &Function, block: Block, writes: &Writes) {
        for &value in &function[block].insts {
            let inst = &function[value];
            let is_invariant = |&used: &Value| self.induction.is_invariant(used);
            if matches!(inst.op, Op::Check(_)) && is_invariant(&inst.args[0]) {
                self.steps.push(GuardStep::Decide(inst.args[0], true));
            } else if inst.args.iter().all(is_invariant) && writes.preserve(function, value) {
                self.try_to_hoist(function, block, value);
            }
        }
        // An invariant test that leaves the loop does so in the first iteration, or never.
        let lp = self.induction.lp;
        let exit = &function[block].exit;
        if let Some(edge) = lp.staying_edge(function, block)
            && lp.runs_every_iteration(block)
            && self.induction.is_invariant(exit.args[0])
        {
            self.steps.push(GuardStep::Decide(exit.args[0], edge == 0));
        }
    }

    /// An invariant instruction may move to the guard if it is harmless, or tests can make it so.
    fn try_to_hoist(&mut self, function: &Function, block: Block, value: Value) {
        if !function.is_speculatable(value) {
            let Some(requirements) = speculation::requirements(function, value) else {
                return;
            };
            let tests = requirements.into_iter().map(GuardStep::Require);
            self.steps.extend(tests);
        }
        self.steps.push(GuardStep::Hoist(block, value));
        self.induction.hoisted.insert(value);
    }

    fn apply(self, function: &mut Function, duplicator: &mut Duplicator) {
        let induction = &self.induction;
        let lp = induction.lp;
        let mut entry = function[lp.entry].clone();
        let fallback = add_fallback(function, lp, duplicator);
        let mut guard = Guard::new(function, lp.preheader(), Edge::new(fallback, &[]));
        for step in self.steps {
            match step {
                GuardStep::Hoist(block, value) => {
                    guard.function[block].insts.retain(|&other| other != value);
                    guard.function[guard.block].insts.push(value);
                }
                GuardStep::Require(requirement) => guard.meet(requirement),
                GuardStep::Decide(condition, truth) => guard.require_that(condition, truth),
            }
        }
        if let Some(range_checks) = self.range_checks {
            range_checks.apply(&mut guard, induction);
        }
        if let Some(recurrence) = self.recurrence {
            recurrence.apply(&mut guard, induction);
        }
        if let Some(limit) = self.narrowed {
            narrowing::apply(&mut guard, induction, limit, &mut entry);
        }
        for &block in &guard.blocks {
            duplicator.adopt(block, lp.header);
        }
        guard.finish(entry);
    }
}

/// Copies the loop, and gives the copy's preheader.
fn add_fallback(function: &mut Function, lp: CanonicalLoop, duplicator: &mut Duplicator) -> Block {
    let first_new = function.blocks.len();
    let header = duplicator.copy_loop(function, lp.blocks())[&lp.header];
    let preheader = function.add_block();
    let entry = Edge::new(header, &function[lp.entry].args);
    function[preheader].exit = Exit::jump(entry, function[lp.header].exit.line);
    for block in &mut function.blocks.items_mut()[first_new..] {
        block.fallback = true;
    }
    preheader
}
