//! Writes the vector loop that a plan describes, with its guard.
//!
//! ```text
//! preheader -> guard -> body (a loop of one block) -> after -> the original loop
//!                \-------------------------------------------/
//! ```

use super::body::{BodyEmitter, first_address};
use super::plan::{Plan, VECTOR_BYTES};
use super::reduction::{Operator, Reduction};
use crate::opt::builder::Builder;
use crate::opt::loops::guard::Guard;
use crate::ssa::{Binary, Block, Condition, Edge, Exit, Function, Op, Type, Value};

/// Shorter runs do not repay the preparation.
const MIN_VECTORS: i64 = 2;
/// The lanes of a vector of integers.
const LANES: u8 = 4;

pub fn vector_loop(function: &mut Function, plan: &Plan) {
    let lp = plan.induction.lp;
    let line = function[lp.header].exit.line;
    let mut entry = function[lp.entry].clone();
    let mut guard = Guard::new(function, lp.preheader(), entry.clone());
    let iterations = emit_tests(&mut guard, plan);
    let body = guard.function.add_block();
    let after = guard.function.add_block();
    let word = Type::word(guard.function.target);
    let progress = guard.function.add_param(body, word);
    let mut emitter = BodyEmitter::new(plan, guard, body, progress);
    let mut first_args = vec![emitter.guard.function.constant(word, 0)];
    let mut next_args = Vec::new();
    let mut totals = Vec::new();
    // Each copy of the body has variables of its own, so that it need not wait for the other.
    for copy in 0..plan.copies {
        let mut variables = Vec::new();
        for &reduction in &plan.reductions {
            variables.push(Variable::accumulator(&mut emitter, plan, reduction, &entry));
        }
        for &counter in &plan.counters {
            variables.push(Variable::counter(&mut emitter, plan, counter, copy));
        }
        first_args.extend(variables.iter().map(|variable| variable.first));
        let vectors = write_copy(&mut emitter, body, &variables);
        totals.extend(plan.reductions.iter().zip(vectors.clone()));
        next_args.extend(vectors);
    }
    let mut guard = emitter.guard;
    let end = guard.binary_with(Binary::Mul, iterations, plan.direction);
    let end = guard.function.append_word(guard.block, end);
    guard.finish(Edge::new(body, &first_args));

    let stride = function.constant(word, plan.step() * plan.direction);
    let next = function.append_binary(body, Binary::Add, progress, stride);
    let goes_on = function.append_compare(body, Condition::NotEqual, next, end);
    let back = Edge::new(body, &[&[next], &next_args[..]].concat());
    function[body].exit = Exit::branch(goes_on, back, Edge::new(after, &[]), line);

    let mut builder = Builder {
        function,
        block: after,
    };
    for (reduction, lanes) in totals {
        let total = &mut entry.args[reduction.position];
        *total = combine_lanes(&mut builder, reduction.operator, *total, lanes);
    }
    advance_variables(function, plan, after, iterations, &mut entry);
    function[after].exit = Exit::jump(entry, line);
}

/// Writes one copy of the body, with a parameter for each variable. Gives their next values.
fn write_copy(emitter: &mut BodyEmitter, body: Block, variables: &[Variable]) -> Vec<Value> {
    let mut inputs = Vec::new();
    for variable in variables {
        inputs.push((
            variable.original,
            emitter.guard.function.add_param(body, Type::Vector),
        ));
    }
    emitter.write_copy(inputs.iter().copied());
    let mut next_values = Vec::new();
    for (variable, (_, param)) in variables.iter().zip(inputs) {
        next_values.push(match variable.update {
            Update::Takes(next) => emitter.vector(next),
            Update::Adds(step) => emitter.binary(Binary::Add, param, step),
        });
    }
    next_values
}

/// A vector that goes round the vector loop.
struct Variable {
    /// The value of the original loop that it stands for.
    original: Value,
    first: Value,
    update: Update,
}

enum Update {
    /// The vector form of this value of the original.
    Takes(Value),
    /// This vector.
    Adds(Value),
}

impl Variable {
    fn accumulator(
        emitter: &mut BodyEmitter,
        plan: &Plan,
        reduction: Reduction,
        entry: &Edge,
    ) -> Self {
        let lp = plan.induction.lp;
        let first = match reduction.operator {
            Operator::Binary(Binary::And) => emitter.splat(-1),
            Operator::Binary(Binary::Mul) => emitter.splat(1),
            Operator::Binary(_) => emitter.splat(0),
            // A minimum or a maximum may see a value twice.
            Operator::Extreme(_) => emitter.vector(entry.args[reduction.position]),
        };
        let function = &*emitter.guard.function;
        Self {
            original: function[lp.header].params[reduction.position],
            first,
            update: Update::Takes(function[lp.back].args[reduction.position]),
        }
    }

    /// Holds what a linear value is in the four iterations that a copy of the body stands for.
    fn counter(emitter: &mut BodyEmitter, plan: &Plan, original: Value, copy: i64) -> Self {
        let guard = &mut emitter.guard;
        let start = plan
            .induction
            .emit_first(guard.function, guard.block, original);
        let stride = plan
            .induction
            .emit_stride(guard.function, guard.block, original);
        let passed = guard.binary_with(Binary::Mul, stride, copy * plan.lane_count());
        let mut value = guard.binary(Binary::Add, start, passed);
        let mut lanes = Vec::new();
        for _ in 0..LANES {
            lanes.push(guard.emit(Op::Splat, Type::Vector, &[value]));
            value = guard.binary(Binary::Add, value, stride);
        }
        if plan.direction < 0 {
            lanes.reverse();
        }
        let even = guard.emit(Op::Interleave, Type::Vector, &[lanes[0], lanes[2]]);
        let odd = guard.emit(Op::Interleave, Type::Vector, &[lanes[1], lanes[3]]);
        let first = guard.emit(Op::Interleave, Type::Vector, &[even, odd]);
        let step = guard.binary_with(Binary::Mul, stride, plan.step());
        let update = Update::Adds(emitter.vector(step));
        Self {
            original,
            first,
            update,
        }
    }
}

/// Combines the total from before the vector loop with those of its lanes.
fn combine_lanes(
    builder: &mut Builder,
    operator: Operator,
    mut total: Value,
    lanes: Value,
) -> Value {
    if let Operator::Binary(op) = operator
        && op != Binary::Mul
    {
        let reduced = builder.emit(Op::Reduce(op), Type::I32, &[lanes]);
        return builder.binary(op, total, reduced);
    }
    for lane in 0..LANES {
        let lane = builder.emit(Op::Lane(lane), Type::I32, &[lanes]);
        total = match operator {
            Operator::Binary(op) => builder.binary(op, total, lane),
            Operator::Extreme(order) => {
                let is_better = builder.compare(order, lane, total);
                builder.select(is_better, lane, total)
            }
        };
    }
    total
}

/// Makes the original loop start with its induction variables so many iterations on.
fn advance_variables(
    function: &mut Function,
    plan: &Plan,
    block: Block,
    iterations: Value,
    entry: &mut Edge,
) {
    let header = plan.induction.lp.header;
    let line = function[header].exit.line;
    for (position, argument) in entry.args.iter_mut().enumerate() {
        let Some(variable) = plan.induction.variable(function[header].params[position]) else {
            continue;
        };
        let mut steps = iterations;
        if function[*argument].ty == Type::I64 {
            steps = function.append(block, Op::Extend, Type::I64, &[iterations], line);
        }
        let distance = function.append_binary(block, Binary::Mul, steps, variable.step);
        *argument = function.append_binary(block, Binary::Add, variable.first, distance);
    }
}

/// Fills the guard, and gives the number of the original's iterations that the vector loop does.
fn emit_tests(guard: &mut Guard, plan: &Plan) -> Value {
    let in_direction = |from: Value, to: Value| match plan.direction {
        1 => [from, to],
        _ => [to, from],
    };
    let (induction, limit) = (&plan.induction, plan.limit);
    let first = induction.emit_first(guard.function, guard.block, limit.counter);
    let [low, high] = in_direction(first, limit.bound);
    guard.require(Condition::Less, low, high);
    let span = guard.binary(Binary::Sub, high, low);
    let iterations = guard.binary_with(Binary::Add, span, limit.is_inclusive().into());
    // The test is signed, so it also refuses a count that has overflowed.
    let enough = plan.step().max(MIN_VECTORS * plan.lane_count());
    guard.require_with(Condition::GreaterEqual, iterations, enough);
    for &(earlier, later) in &plan.overlap_tests {
        // The later access must not be from 1 to 15 bytes ahead of the earlier one.
        let earlier = first_address(guard, plan, earlier);
        let later = first_address(guard, plan, later);
        let word = Type::word(guard.function.target);
        let ahead = guard.emit(Op::Distance, word, &in_direction(earlier, later));
        let gap = guard.binary_with(Binary::Add, ahead, -1);
        guard.require_with(Condition::AboveEqual, gap, VECTOR_BYTES - 1);
    }
    guard.binary_with(Binary::And, iterations, -plan.step())
}
