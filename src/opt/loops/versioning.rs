//! Loop versioning. An innermost loop gets a guard that shows, once, that its checks will all pass; it then runs
//! without them, and with its invariant loads done beforehand. If the guard fails, a copy of the loop as it was runs
//! instead, so the first failure and the output before it are exactly the program's.
//!
//! This file deals with what is invariant. `sweep`, `carry` and `narrow` add to the same guard.

use super::guard::Guard;
use super::induction::{Induction, Limit};
use super::predictive_commoning::Carry;
use super::range_checks::Sweeps;
use super::{Nest, View, Writes, narrowing};
use crate::opt::Context;
use crate::opt::duplicate::Duplicator;
use crate::opt::speculation::{self, Requirement, Requirements};
use crate::ssa::*;

const LARGEST_LOOP: usize = 300;
/// In a loop that calls, the checks are a small part of the cost.
const LARGEST_LOOP_WITH_CALLS: usize = 40;

/// One piece of the guard. What it decides, `simplify` then removes from the loop.
enum Step {
    Hoist(Block, Value),
    Require(Requirement),
    /// An invariant condition must have this value.
    Decide(Value, bool),
}

struct Plan<'a> {
    induction: Induction<'a>,
    steps: Vec<Step>,
    sweeps: Option<Sweeps>,
    carry: Option<Carry>,
    narrowed: Option<Limit>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some(nest) = Nest::new(function) else {
        return false;
    };
    let plans: Vec<Plan> = nest
        .hot_loops(function)
        .into_iter()
        .filter_map(|id| Plan::new(function, nest.view(id), context))
        .collect();
    let mut duplicator = Duplicator::default();
    plans
        .into_iter()
        .for_each(|plan| plan.apply(function, &mut duplicator));
    duplicator.finish(function)
}

impl<'a> Plan<'a> {
    fn new(function: &Function, view: View<'a>, context: &Context) -> Option<Self> {
        if view.insts(function).count() + view.blocks().len()
            > if view.calls(function) {
                LARGEST_LOOP_WITH_CALLS
            } else {
                LARGEST_LOOP
            }
        {
            return None;
        }
        let writes = Writes::new(function, view, context);
        let mut plan = Self {
            induction: Induction::new(function, view),
            steps: Vec::new(),
            sweeps: None,
            carry: None,
            narrowed: None,
        };
        let mut usual = Vec::new();
        for &block in view.blocks() {
            if plan.is_usual(function, block, &usual) {
                usual.push(block);
                plan.find_invariants(function, block, &writes);
            }
        }
        let limit = plan.induction.limit(function);
        plan.sweeps = limit
            .filter(|_| !plan.may_end_soon(function))
            .and_then(|limit| Sweeps::find(function, &plan.induction, limit, &usual));
        plan.carry = Carry::find(function, &plan.induction, &writes, &usual);
        plan.narrowed = limit.filter(|&limit| narrowing::applies(function, &plan.induction, limit));
        let needs_guard = plan
            .steps
            .iter()
            .any(|step| !matches!(step, Step::Hoist(..)));
        (needs_guard || plan.sweeps.is_some() || plan.carry.is_some() || plan.narrowed.is_some())
            .then_some(plan)
    }

    /// A search that is itself repeated tends to stop within a step or two, too soon to repay the tests of its sweeps.
    fn may_end_soon(&self, function: &Function) -> bool {
        let view = self.induction.view;
        let is_branched_on = |condition| {
            view.blocks()
                .iter()
                .any(|&block| function[block].exit.args[..] == [condition])
        };
        let settled = self
            .steps
            .iter()
            .filter(|step| matches!(**step, Step::Decide(test, _) if is_branched_on(test)));
        let is_repeated =
            view.nest.loops[view.id].parent.is_some() || function.convention != Convention::C;
        is_repeated && view.exit_count(function) > 1 + settled.count()
    }

    /// Whether the block's checks can be expected to hold in every iteration. They cannot behind a test of the loop
    /// variable or of an invariant, which may be there just to keep the program away from them.
    fn is_usual(&self, function: &Function, block: Block, usual: &[Block]) -> bool {
        let view = self.induction.view;
        let above = view.nest.cfg.dominator(block);
        let is_predictable = |condition: Value| match function.as_compare(condition) {
            Some((_, a, b)) => [a, b]
                .iter()
                .all(|&operand| self.induction.stride(function, operand).is_some()),
            None => self.induction.is_invariant(condition),
        };
        view.runs_every_time(block)
            || usual.contains(&above)
                && !function[above]
                    .exit
                    .args
                    .first()
                    .is_some_and(|&condition| is_predictable(condition))
    }

    fn find_invariants(&mut self, function: &Function, block: Block, writes: &Writes) {
        for &value in &function[block].insts {
            let Inst { op, ref args, .. } = function[value];
            let is_invariant = |used: &Value| self.induction.is_invariant(*used);
            if matches!(op, Op::Check(_)) && is_invariant(&args[0]) {
                self.steps.push(Step::Decide(args[0], true));
            } else if args.iter().all(is_invariant) && !writes.disturb(function, value) {
                let needed = if function.is_speculatable(value) {
                    Some(Requirements::new())
                } else {
                    speculation::requirements(function, value)
                };
                if let Some(needed) = needed {
                    self.steps.extend(
                        needed
                            .into_iter()
                            .map(Step::Require)
                            .chain([Step::Hoist(block, value)]),
                    );
                    self.induction.hoisted.insert(value);
                }
            }
        }
        let (view, exit) = (self.induction.view, &function[block].exit);
        if let Some(edge) = view.staying_edge(function, block)
            && view.runs_every_time(block)
            && self.induction.is_invariant(exit.args[0])
        {
            self.steps.push(Step::Decide(exit.args[0], edge == 0));
        }
    }

    fn apply(self, function: &mut Function, duplicator: &mut Duplicator) {
        let (induction, view) = (&self.induction, self.induction.view);
        let first_copy = function.blocks.len();
        let fallback = duplicator.copy(function, view.blocks(), true);
        let (mut entry, landing) = (function[view.entry].clone(), function.add_block());
        function[landing].exit = Exit::jump(
            Edge::new(fallback, &entry.args),
            function[view.header].exit.line,
        );
        function.blocks.items_mut()[first_copy..]
            .iter_mut()
            .for_each(|block| block.fallback = true);

        let mut guard = Guard::new(function, view.preheader(), Edge::new(landing, &[]));
        for step in self.steps {
            match step {
                Step::Hoist(block, value) => {
                    guard.function[block].insts.retain(|&other| other != value);
                    guard.function[guard.block].insts.push(value);
                }
                Step::Require(requirement) => guard.meet(requirement),
                Step::Decide(condition, truth) => guard.require_that(condition, truth),
            }
        }
        self.sweeps
            .iter()
            .for_each(|sweeps| sweeps.cover(&mut guard, induction));
        self.carry
            .iter()
            .for_each(|carry| carry.apply(&mut guard, induction));
        self.narrowed
            .iter()
            .for_each(|&limit| narrowing::apply(&mut guard, induction, limit, &mut entry));
        guard
            .blocks
            .iter()
            .for_each(|&block| duplicator.adopt(block, view.header));
        guard.finish(entry);
    }
}
