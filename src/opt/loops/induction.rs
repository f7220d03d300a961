//! Loop variables that move by a fixed step, the values that are linear in them, and the test that bounds them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::View;
use crate::ssa::*;

/// Expressions deeper than this are not studied.
const MOST_DEPTH: u32 = 6;

#[derive(Clone, Copy)]
pub struct Variable {
    pub first: Value,
    /// It does not change in the loop.
    pub step: Value,
}

/// How a value changes from one iteration to the next, in wrapping arithmetic.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Stride {
    Constant(i64),
    /// By the value of this, which does not change.
    Step(Value),
    /// By some other amount that does not change.
    Unknown,
}

/// The loop goes on past `inside` only while `counter condition bound`.
#[derive(Clone, Copy)]
pub struct Limit {
    pub test: Value,
    pub inside: Block,
    pub counter: Value,
    pub stride: Stride,
    /// `Less`, `LessEqual`, `Greater`, `GreaterEqual`, or `NotEqual` for a stride of one.
    pub condition: Condition,
    pub bound: Value,
}

impl Limit {
    pub fn rises(self) -> bool {
        !matches!(self.stride, Stride::Constant(stride) if stride < 0)
    }

    pub fn is_inclusive(self) -> bool {
        matches!(
            self.condition,
            Condition::LessEqual | Condition::GreaterEqual
        )
    }
}

pub struct Induction<'a> {
    pub view: View<'a>,
    /// Instructions of the loop that the caller will move out of it.
    pub hoisted: FxHashSet<Value>,
    steps: FxHashMap<Value, Variable>,
}

impl<'a> Induction<'a> {
    pub fn new(function: &Function, view: View<'a>) -> Self {
        let edges = function[view.entry]
            .args
            .iter()
            .zip(&function[view.back].args);
        let steps = function[view.header].params.iter().zip(edges).filter_map(
            |(&param, (&first, &next))| {
                let (a, b) = function.as_binary(next, Binary::Add)?;
                [(a, b), (b, a)]
                    .into_iter()
                    .find(|&(base, _)| base == param)
                    .map(|(_, step)| (param, Variable { first, step }))
            },
        );
        Self {
            view,
            hoisted: FxHashSet::default(),
            steps: steps.collect(),
        }
    }

    pub fn is_invariant(&self, value: Value) -> bool {
        self.view.is_outside(value) || self.hoisted.contains(&value)
    }

    pub fn variable(&self, param: Value) -> Option<Variable> {
        self.steps
            .get(&param)
            .copied()
            .filter(|variable| self.is_invariant(variable.step))
    }

    /// `None` unless the value is linear in the number of the iteration.
    pub fn stride(&self, function: &Function, value: Value) -> Option<Stride> {
        self.stride_within(function, value, MOST_DEPTH)
    }

    fn stride_within(&self, function: &Function, value: Value, depth: u32) -> Option<Stride> {
        use Stride::*;
        if self.is_invariant(value) {
            return Some(Constant(0));
        }
        if let Some(Variable { step, .. }) = self.variable(value) {
            return Some(function.as_constant(step).map_or(Step(step), Constant));
        }
        if let (Op::Element(bytes), &[base, index, _]) =
            (function[value].op, &function[value].args[..])
        {
            let depth = depth.checked_sub(1)?;
            return Some(
                match (
                    self.stride_within(function, base, depth)?,
                    self.stride_within(function, index, depth)?,
                ) {
                    (Constant(base), Constant(index)) => {
                        Constant(Type::I32.wrap(base + index * i64::from(bytes as i32)))
                    }
                    _ => Unknown,
                },
            );
        }
        if function[value].op == Op::Truncate {
            let long =
                self.stride_within(function, function[value].args[0], depth.checked_sub(1)?)?;
            return Some(if let Constant(stride) = long {
                Constant(Type::I32.wrap(stride))
            } else {
                Unknown
            });
        }
        let (Op::Binary(op), &[left, right], ty) = (
            function[value].op,
            &function[value].args[..],
            function[value].ty,
        ) else {
            return None;
        };
        let strides = (
            self.stride_within(function, left, depth.checked_sub(1)?)?,
            self.stride_within(function, right, depth - 1)?,
        );
        match (op, strides) {
            (Binary::Add | Binary::Sub, (Constant(a), Constant(b))) => {
                op.apply(ty, a, b).map(Constant)
            }
            (Binary::Add | Binary::Sub, (only, Constant(0)))
            | (Binary::Add, (Constant(0), only)) => Some(only),
            (Binary::Add | Binary::Sub, _) => Some(Unknown),
            (Binary::Mul | Binary::Shl, (Constant(a), _))
                if let Some(factor) = function.as_constant(right) =>
            {
                op.apply(ty, a, factor).map(Constant)
            }
            (Binary::Mul | Binary::Shl, (_, Constant(0))) | (Binary::Mul, (Constant(0), _)) => {
                Some(Unknown)
            }
            _ => None,
        }
    }

    /// Computes at the end of `block` what a linear value is when each loop variable is as `variable` says.
    pub fn evaluate(
        &self,
        function: &mut Function,
        block: Block,
        value: Value,
        variable: &mut impl FnMut(&mut Function, Value, Variable) -> Value,
    ) -> Value {
        if self.is_invariant(value) {
            return value;
        }
        if let Some(found) = self.variable(value) {
            return variable(function, value, found);
        }
        let Inst {
            mut op,
            mut ty,
            mut args,
            line,
        } = function[value].clone();
        if let Op::Element(bytes) = op {
            // No check has shown that this element exists.
            op = Op::Displace(bytes);
            ty = Type::Derived;
            args.truncate(2);
        }
        args.iter_mut()
            .for_each(|used| *used = self.evaluate(function, block, *used, variable));
        function.append(block, op, ty, &args, line)
    }

    pub fn first(&self, function: &mut Function, block: Block, value: Value) -> Value {
        self.evaluate(function, block, value, &mut |_, _, variable| variable.first)
    }

    /// Computes the stride of a linear value.
    pub fn difference(&self, function: &mut Function, block: Block, value: Value) -> Value {
        let first = self.first(function, block, value);
        let second = self.evaluate(
            function,
            block,
            value,
            &mut |function, _, Variable { first, step }| {
                function.append_binary(block, Binary::Add, first, step)
            },
        );
        if function[value].ty.is_address() {
            return function.append(block, Op::Distance, Type::I32, &[first, second], 0);
        }
        function.append_binary(block, Binary::Sub, second, first)
    }

    /// The first test that every iteration makes of a linear value against an invariant one.
    pub fn limit(&self, function: &Function) -> Option<Limit> {
        use Condition::*;
        let view = self.view;
        view.blocks()
            .iter()
            .filter(|&&block| view.runs_every_time(block))
            .find_map(|&block| {
                let (edge, exit) = (view.staying_edge(function, block)?, &function[block].exit);
                let (condition, a, b) = function.as_compare(exit.args[0])?;
                let condition = if edge == 0 {
                    condition
                } else {
                    condition.negated()
                };
                let (condition, counter, bound) = if self.is_invariant(b) {
                    (condition, a, b)
                } else {
                    (condition.swapped(), b, a)
                };
                let stride = self.stride(function, counter)?;
                let approaches = matches!(
                    (condition, stride),
                    (
                        Less | LessEqual,
                        Stride::Step(_) | Stride::Constant(1..=0xffff)
                    ) | (Greater | GreaterEqual, Stride::Constant(-0xffff..=-1))
                        | (NotEqual, Stride::Constant(1 | -1))
                );
                let limit = Limit {
                    test: exit.args[0],
                    inside: exit.edges[edge].to,
                    counter,
                    stride,
                    condition,
                    bound,
                };
                (approaches
                    && self.is_invariant(bound)
                    && view.nest.cfg.predecessors(limit.inside).len() == 1)
                    .then_some(limit)
            })
    }
}
