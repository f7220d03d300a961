//! Loop versioning. An innermost loop gets a guard that shows, once, that its checks will all pass; it then runs
//! without them, and with its invariant loads done beforehand. If the guard fails, a copy of the loop as it was runs
//! instead, so the first failure and the output before it are exactly the program's.
//!
//! A check is covered if its condition is invariant, or if it bounds an index that is linear in a counted loop: the
//! first and last index are then tested, with room to spare against wrapping.

use super::guard::Guard;
use super::induction::{Induction, Limit, Stride};
use super::{Effects, Nest, View};
use crate::opt::Context;
use crate::opt::duplicate::Duplicator;
use crate::opt::program::Effect;
use crate::opt::safety::{self, Requirement, Requirements};
use crate::ssa::*;

const LARGEST_LOOP: usize = 300;
/// In a loop that calls, the checks are a small part of the cost.
const LARGEST_LOOP_WITH_CALLS: usize = 40;

/// One piece of the guard.
enum Step {
    Hoist(Block, Value),
    Require(Requirement),
    /// A check whose condition is invariant.
    Check(Value),
    /// The block's invariant branch must take this edge.
    Stay(Block, usize),
}

/// The checks `index + offset < count`, for offsets from `least` to `greatest`.
struct Sweep {
    index: Value,
    stride: Stride,
    count: Value,
    least: i64,
    greatest: i64,
    checks: Vec<Value>,
}

struct Plan<'a> {
    induction: Induction<'a>,
    steps: Vec<Step>,
    limit: Option<Limit>,
    sweeps: Vec<Sweep>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some(nest) = Nest::new(function) else { return false };
    let effects = Effects::new(function, &nest.loops, context);
    let plans: Vec<Plan> = nest
        .hot_loops(function)
        .into_iter()
        .filter_map(|id| Plan::new(function, nest.view(id), effects.loops[id]))
        .collect();
    let mut duplicator = Duplicator::default();
    plans.into_iter().for_each(|plan| plan.apply(function, &mut duplicator));
    duplicator.finish(function)
}

impl<'a> Plan<'a> {
    fn new(function: &Function, view: View<'a>, effect: Effect) -> Option<Self> {
        let calls = view.insts(function).any(|value| matches!(function[value].op, Op::Call(_)));
        if view.insts(function).count() > if calls { LARGEST_LOOP_WITH_CALLS } else { LARGEST_LOOP } {
            return None;
        }
        let mut plan =
            Self { induction: Induction::new(function, view), steps: Vec::new(), limit: None, sweeps: Vec::new() };
        let mut usual = Vec::new();
        for &block in view.blocks() {
            if plan.is_usual(function, block, &usual) {
                usual.push(block);
                plan.find_invariants(function, block, effect);
            }
        }
        plan.limit = plan.induction.limit(function);
        if let Some(limit) = plan.limit {
            let counted = usual.iter().filter(|&&block| view.nest.cfg.dominates(limit.inside, block));
            for &value in counted.flat_map(|&block| &function[block].insts) {
                plan.add_sweep(function, limit, value);
            }
        }
        let gains = !plan.sweeps.is_empty()
            || plan.steps.iter().any(|step| !matches!(step, Step::Hoist(..)))
            || plan.narrows(function).is_some();
        gains.then_some(plan)
    }

    /// Whether the block's checks can be expected to hold in every iteration. They cannot behind a test of the loop
    /// variable or of an invariant, which may be there just to keep the program away from them.
    fn is_usual(&self, function: &Function, block: Block, usual: &[Block]) -> bool {
        let view = self.induction.view;
        let above = view.nest.cfg.dominator(block);
        let is_predictable = |condition: Value| match function.as_compare(condition) {
            Some((_, a, b)) => [a, b].iter().all(|&operand| self.induction.stride(function, operand).is_some()),
            None => self.induction.is_invariant(condition),
        };
        view.runs_every_time(block)
            || usual.contains(&above)
                && !function[above].exit.args.first().is_some_and(|&condition| is_predictable(condition))
    }

    fn find_invariants(&mut self, function: &Function, block: Block, effect: Effect) {
        for &value in &function[block].insts {
            let Inst { op, ref args, .. } = function[value];
            let is_invariant = |used: &Value| self.induction.is_invariant(*used);
            if matches!(op, Op::Check(_)) && is_invariant(&args[0]) {
                self.steps.push(Step::Check(value));
            } else if args.iter().all(is_invariant)
                && !matches!(op, Op::Load(access) if effect.writes.contains(access.class))
            {
                let needed = if function.is_speculatable(value) {
                    Some(Requirements::new())
                } else {
                    safety::requirements(function, value)
                };
                if let Some(needed) = needed {
                    self.steps.extend(needed.into_iter().map(Step::Require).chain([Step::Hoist(block, value)]));
                    self.induction.hoisted.insert(value);
                }
            }
        }
        let view = self.induction.view;
        if let Some(edge) = view.staying_edge(function, block)
            && view.runs_every_time(block)
            && self.induction.is_invariant(function[block].exit.args[0])
        {
            self.steps.push(Step::Stay(block, edge));
        }
    }

    fn add_sweep(&mut self, function: &Function, limit: Limit, check: Value) -> Option<()> {
        const NEARBY: i64 = 1 << 16;
        let (Op::Check(Fault::OutOfBounds), &[condition, index, count, ..]) =
            (function[check].op, &function[check].args[..])
        else {
            return None;
        };
        let stride = self.induction.stride(function, index)?;
        let is_covered = match (limit.stride, stride) {
            (_, Stride::Constant(0)) => false,
            (Stride::Constant(step), _) => {
                function[index].ty == Type::I32 || step.unsigned_abs().is_power_of_two() || stride == limit.stride
            }
            (step, _) => step == stride,
        };
        let is_modest = !matches!(stride, Stride::Constant(stride) if stride.unsigned_abs() > NEARBY as u64);
        let is_open = !self.induction.is_invariant(condition) && self.induction.is_invariant(count);
        if !is_covered || !is_modest || !is_open || function[index].ty != function[limit.counter].ty {
            return None;
        }
        let (index, offset) = Some(function.split_sum(index))
            .filter(|(_, offset)| offset.unsigned_abs() < NEARBY as u64)
            .unwrap_or((index, 0));
        match self.sweeps.iter_mut().find(|sweep| (sweep.index, sweep.count) == (index, count)) {
            Some(sweep) => {
                (sweep.least, sweep.greatest) = (sweep.least.min(offset), sweep.greatest.max(offset));
                sweep.checks.push(check);
            }
            None => {
                self.sweeps.push(Sweep { index, stride, count, least: offset, greatest: offset, checks: vec![check] })
            }
        }
        Some(())
    }

    /// A 64-bit counter that the guard can show to fit 32 bits.
    fn narrows(&self, function: &Function) -> Option<Limit> {
        let is_long_variable =
            |counter: Value| function[counter].ty == Type::I64 && self.induction.variable(counter).is_some();
        self.limit.filter(|limit| is_long_variable(limit.counter) && limit.condition != Condition::NotEqual)
    }

    fn apply(self, function: &mut Function, duplicator: &mut Duplicator) {
        let view = self.induction.view;
        let first_copy = function.blocks.len();
        let fallback = duplicator.copy(function, view.blocks(), true);
        let (mut entry, landing) = (function[view.entry].clone(), function.add_block());
        function[landing].exit = Exit::jump(Edge::new(fallback, &entry.args), function[view.header].exit.line);
        function.blocks.items_mut()[first_copy..].iter_mut().for_each(|block| block.fallback = true);

        let mut guard = Guard::new(function, view.preheader(), Edge::new(landing, &[]));
        self.steps.iter().for_each(|step| take_step(&mut guard, step));
        if let Some(limit) = self.limit.filter(|_| !self.sweeps.is_empty()) {
            let span = self.span(&mut guard, limit);
            self.sweeps.iter().for_each(|sweep| self.cover(&mut guard, limit, span, sweep));
        }
        if let Some(limit) = self.narrows(guard.function) {
            self.narrow(&mut guard, limit, &mut entry);
        }
        guard.blocks.iter().for_each(|&block| duplicator.adopt(block, view.header));
        guard.finish(entry);
    }

    /// How far the counter can be from its first value inside the loop, unsigned. It means nothing if the loop stops
    /// at once, but then no covered check runs either.
    fn span(&self, guard: &mut Guard, limit: Limit) -> Value {
        let ty = guard.function[limit.bound].ty;
        let first = self.induction.first(guard.function, guard.block, limit.counter);
        let last = guard.binary_with(
            Binary::Add,
            limit.bound,
            if limit.is_inclusive() {
                0
            } else if limit.rises() {
                -1
            } else {
                1
            },
        );
        // The step after the last value must not wrap round.
        match limit.stride {
            Stride::Constant(1 | -1) if !limit.is_inclusive() => {}
            Stride::Constant(step @ 0..) => guard.require_with(Condition::LessEqual, last, ty.greatest() - step),
            Stride::Constant(step) => guard.require_with(Condition::GreaterEqual, last, ty.least() - step),
            Stride::Step(step) => {
                guard.require_with(Condition::Greater, step, 0);
                let after = guard.binary(Binary::Add, last, step);
                guard.require(Condition::Greater, after, last);
            }
            Stride::Unknown => unreachable!("a limit has a known stride"),
        }
        if limit.rises() { guard.binary(Binary::Sub, last, first) } else { guard.binary(Binary::Sub, first, last) }
    }

    /// How far the index moves in all, unsigned.
    fn extent(&self, guard: &mut Guard, limit: Limit, span: Value, sweep: &Sweep) -> Value {
        let ty = guard.function[span].ty;
        let rounds = match limit.stride {
            Stride::Constant(step) if step.unsigned_abs().is_power_of_two() => {
                guard.binary_with(Binary::Shr, span, step.trailing_zeros().into())
            }
            Stride::Constant(step) if ty == Type::I32 => {
                guard.require_with(Condition::GreaterEqual, span, 0);
                guard.binary_with(Binary::DivUnsigned, span, step.abs())
            }
            // The index moves with the counter.
            _ => return span,
        };
        if let Stride::Constant(stride) = sweep.stride {
            if stride.abs() > 1 {
                guard.require_with(Condition::Below, rounds, ty.greatest() / stride.abs());
            }
            return guard.binary_with(Binary::Mul, rounds, stride.abs());
        }
        let stride = self.induction.difference(guard.function, guard.block, sweep.index);
        let both = guard.binary(Binary::Or, rounds, stride);
        guard.require_with(Condition::Below, both, 1 << (ty.bytes() * 4));
        guard.binary(Binary::Mul, rounds, stride)
    }

    fn cover(&self, guard: &mut Guard, limit: Limit, span: Value, sweep: &Sweep) {
        let extent = self.extent(guard, limit, span, sweep);
        let first = self.induction.first(guard.function, guard.block, sweep.index);
        let (start, end) = if matches!(sweep.stride, Stride::Constant(..0)) {
            (guard.binary(Binary::Sub, first, extent), first)
        } else {
            (first, guard.binary(Binary::Add, first, extent))
        };
        let (lowest, mut highest) =
            (guard.binary_with(Binary::Add, start, sweep.least), guard.binary_with(Binary::Add, end, sweep.least));
        guard.require(Condition::BelowEqual, lowest, highest);
        if sweep.greatest > sweep.least {
            guard.require_with(Condition::GreaterEqual, highest, 0);
            highest = guard.binary_with(Binary::Add, end, sweep.greatest);
        }
        guard.require(Condition::Below, highest, sweep.count);
        let holds = guard.function.int(1);
        sweep.checks.iter().for_each(|&check| guard.function[check].args[0] = holds);
    }

    /// Counts in 32 bits, and extends that wherever the counter was used.
    fn narrow(&self, guard: &mut Guard, limit: Limit, entry: &mut Edge) {
        const ROOM: i64 = 1 << 29;
        let (view, counter) = (self.induction.view, limit.counter);
        let variable = self.induction.variable(counter).expect("the counter is a loop variable");
        if matches!(limit.stride, Stride::Step(_)) {
            guard.require_with(Condition::Greater, variable.step, 0);
        }
        let [first, step, bound] = [variable.first, variable.step, limit.bound].map(|long| {
            let shifted = guard.binary_with(Binary::Add, long, ROOM);
            guard.require_with(Condition::Below, shifted, 2 * ROOM);
            guard.emit(Op::Truncate, Type::I32, &[long])
        });
        let bound = guard.emit(Op::Extend, Type::I64, &[bound]);
        let function = &mut *guard.function;
        let position = function[view.header]
            .params
            .iter()
            .position(|&param| param == counter)
            .expect("a loop variable is a parameter");
        let short = function.create(Op::Parameter, Type::I32, &[], 0);
        (function[counter].op, function[counter].args) = (Op::Extend, Values::from_slice(&[short]));
        function[view.header].params[position] = short;
        function[view.header].insts.insert(0, counter);
        entry.args[position] = first;
        function[view.back].args[position] = function.append_binary(view.back.from, Binary::Add, short, step);
        function[limit.test]
            .args
            .iter_mut()
            .filter(|operand| **operand == limit.bound)
            .for_each(|operand| *operand = bound);
    }
}

/// What the guard decides, `simplify` then removes from the loop.
fn take_step(guard: &mut Guard, step: &Step) {
    match *step {
        Step::Hoist(block, value) => {
            guard.function[block].insts.retain(|&other| other != value);
            guard.function[guard.block].insts.push(value);
        }
        Step::Require(Requirement::NotNull(address)) => guard.require_with(Condition::NotEqual, address, 0),
        Step::Require(Requirement::Below(index, count)) => guard.require(Condition::Below, index, count),
        Step::Check(check) => guard.require_that(guard.function[check].args[0], true),
        Step::Stay(block, edge) => guard.require_that(guard.function[block].exit.args[0], edge == 0),
    }
}
