//! Induction-variable analysis of one loop.
//!
//! An *induction variable* is a parameter of the header to which each iteration adds an invariant
//! step. A value is *linear* if it is `first + n * stride` in iteration `n`. A *limit* is a test
//! that ends the loop when a linear value reaches an invariant bound.
//!
//! ```text
//! for (i = 0; i < n; i += 2) a[3 * i + k]     i has step 2, the index has stride 6, i < n limits
//! ```
//!
//! All of this is in wrapping arithmetic, where sums and products stay linear whatever overflows.
//! A user that needs a value not to wrap must show that itself. Where addresses are wider than
//! indices, an element is linear only for as long as it is in bounds.
//!
//! Weakness: a variable that is stepped on some paths only, or by a subtraction of an invariant,
//! is not recognised.

use rustc_hash::{FxHashMap, FxHashSet};

use super::forest::CanonicalLoop;
use crate::ssa::{Binary, Block, Condition, Function, Op, Type, Value};

/// Deeper expressions are not studied, which keeps each question constant in time.
const MAX_DEPTH: u32 = 6;
/// A counter with a larger constant stride makes too few iterations to be worth a guard.
const MAX_COUNTER_STRIDE: i64 = 0xffff;

#[derive(Clone, Copy)]
pub struct InductionVariable {
    pub first: Value,
    pub step: Value,
}

/// How a linear value changes from one iteration to the next.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Stride {
    Constant(i64),
    /// By this invariant value.
    Step(Value),
    /// By an invariant amount that no value holds yet.
    Unknown,
}

/// An iteration reaches `inside` only if `counter condition bound` holds, and else leaves the loop.
#[derive(Clone, Copy)]
pub struct Limit {
    pub test: Value,
    pub inside: Block,
    pub counter: Value,
    /// Towards the bound. That a `Step` is positive is still to be tested.
    pub stride: Stride,
    /// `Less`, `LessEqual`, `Greater`, `GreaterEqual`, or `NotEqual` for a stride of one.
    pub condition: Condition,
    pub bound: Value,
}

impl Limit {
    pub fn rises(self) -> bool {
        !matches!(self.stride, Stride::Constant(..0))
    }

    pub fn is_inclusive(self) -> bool {
        [Condition::LessEqual, Condition::GreaterEqual].contains(&self.condition)
    }
}

pub struct Induction<'a> {
    pub lp: CanonicalLoop<'a>,
    /// Instructions of the loop that the caller will move out of it, and so count as invariant.
    pub hoisted: FxHashSet<Value>,
    /// The parameters that are stepped by a sum. Their steps may not be invariant.
    stepped: FxHashMap<Value, InductionVariable>,
}

impl<'a> Induction<'a> {
    pub fn new(function: &Function, lp: CanonicalLoop<'a>) -> Self {
        let mut stepped = FxHashMap::default();
        for (position, &param) in function[lp.header].params.iter().enumerate() {
            let first = function[lp.entry].args[position];
            let next = function[lp.back].args[position];
            let step = match function.as_binary(next, Binary::Add) {
                Some((base, step) | (step, base)) if base == param => step,
                _ => continue,
            };
            stepped.insert(param, InductionVariable { first, step });
        }
        Self {
            lp,
            hoisted: FxHashSet::default(),
            stepped,
        }
    }

    pub fn is_invariant(&self, value: Value) -> bool {
        self.lp.is_outside(value) || self.hoisted.contains(&value)
    }

    pub fn variable(&self, param: Value) -> Option<InductionVariable> {
        let variable = *self.stepped.get(&param)?;
        self.is_invariant(variable.step).then_some(variable)
    }

    /// `None` unless the value is linear. The stride of an address is in bytes.
    pub fn stride(&self, function: &Function, value: Value) -> Option<Stride> {
        self.stride_within(function, value, MAX_DEPTH)
    }

    fn stride_within(&self, function: &Function, value: Value, depth: u32) -> Option<Stride> {
        use Stride::{Constant, Step, Unknown};
        if self.is_invariant(value) {
            return Some(Constant(0));
        }
        if let Some(InductionVariable { step, .. }) = self.variable(value) {
            return Some(function.as_constant(step).map_or(Step(step), Constant));
        }
        let depth = depth.checked_sub(1)?;
        let inst = &function[value];
        let operand = |position: usize| self.stride_within(function, inst.args[position], depth);
        match inst.op {
            Op::Element(bytes) => match (operand(0)?, operand(1)?) {
                (Constant(base), Constant(index)) => {
                    let stride = base.wrapping_add(index.wrapping_mul(bytes.into()));
                    Some(Constant(Type::word(function.target).wrap(stride)))
                }
                _ => Some(Unknown),
            },
            Op::Truncate => match operand(0)? {
                Constant(stride) => Some(Constant(Type::I32.wrap(stride))),
                _ => Some(Unknown),
            },
            Op::Binary(op @ (Binary::Add | Binary::Sub)) => match (operand(0)?, operand(1)?) {
                (Constant(left), Constant(right)) => op.apply(inst.ty, left, right).map(Constant),
                (left, Constant(0)) => Some(left),
                (Constant(0), right) if op == Binary::Add => Some(right),
                _ => Some(Unknown),
            },
            // A product is linear only if one factor stays the same.
            Op::Binary(op @ (Binary::Mul | Binary::Shl)) => {
                let factor = function.as_constant(inst.args[1]);
                match (operand(0)?, operand(1)?, factor) {
                    (Constant(left), _, Some(by)) => op.apply(inst.ty, left, by).map(Constant),
                    (_, Constant(0), _) => Some(Unknown),
                    (Constant(0), _, _) if op == Binary::Mul => Some(Unknown),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Appends to `block` a copy of a linear value's expression, in which `substitute` gives what
    /// stands for each induction variable.
    fn emit_with(
        &self,
        function: &mut Function,
        block: Block,
        value: Value,
        substitute: &impl Fn(&mut Function, InductionVariable) -> Value,
    ) -> Value {
        if self.is_invariant(value) {
            return value;
        }
        if let Some(variable) = self.variable(value) {
            return substitute(function, variable);
        }
        let mut inst = function[value].clone();
        if let Op::Element(bytes) = inst.op {
            // No check has shown that this element exists.
            inst.op = Op::Displace(bytes);
            inst.ty = Type::Derived;
            inst.args.truncate(2);
        }
        for used in &mut inst.args {
            *used = self.emit_with(function, block, *used, substitute);
        }
        if let Op::Displace(_) = inst.op {
            inst.args[1] = function.append_word(block, inst.args[1]);
        }
        function.append(block, inst.op, inst.ty, &inst.args, inst.line)
    }

    /// Computes in `block` what a linear value is in the first iteration.
    pub fn emit_first(&self, function: &mut Function, block: Block, value: Value) -> Value {
        self.emit_with(function, block, value, &|_, variable| variable.first)
    }

    /// Computes in `block` the stride of a linear value, as its second value less its first.
    pub fn emit_stride(&self, function: &mut Function, block: Block, value: Value) -> Value {
        let first = self.emit_first(function, block, value);
        let second = self.emit_with(function, block, value, &|function, variable| {
            function.append_binary(block, Binary::Add, variable.first, variable.step)
        });
        if function[value].ty.is_address() {
            let word = Type::word(function.target);
            return function.append(block, Op::Distance, word, &[first, second], 0);
        }
        function.append_binary(block, Binary::Sub, second, first)
    }

    /// The first limit that every iteration tests.
    pub fn limit(&self, function: &Function) -> Option<Limit> {
        let blocks = self.lp.blocks().iter();
        blocks
            .filter(|&&block| self.lp.runs_every_iteration(block))
            .find_map(|&block| self.limit_in(function, block))
    }

    fn limit_in(&self, function: &Function, block: Block) -> Option<Limit> {
        let edge = self.lp.staying_edge(function, block)?;
        let (mut condition, mut counter, mut bound) = function.branch_test(block)?;
        if edge == 1 {
            condition = condition.negated();
        }
        if !self.is_invariant(bound) {
            condition = condition.swapped();
            std::mem::swap(&mut counter, &mut bound);
        }
        let stride = self.stride(function, counter)?;
        let inside = function[block].exit.edges[edge].to;
        let is_only_way_in = self.lp.forest.cfg.predecessors(inside).len() == 1;
        if !approaches(condition, stride) || !self.is_invariant(bound) || !is_only_way_in {
            return None;
        }
        Some(Limit {
            test: function[block].exit.args[0],
            inside,
            counter,
            stride,
            condition,
            bound,
        })
    }
}

/// Whether a counter with this stride moves towards the bound of such a test.
fn approaches(condition: Condition, stride: Stride) -> bool {
    match (condition, stride) {
        (Condition::Less | Condition::LessEqual, Stride::Step(_)) => true,
        (Condition::Less | Condition::LessEqual, Stride::Constant(stride)) => {
            (1..=MAX_COUNTER_STRIDE).contains(&stride)
        }
        (Condition::Greater | Condition::GreaterEqual, Stride::Constant(stride)) => {
            (-MAX_COUNTER_STRIDE..=-1).contains(&stride)
        }
        (Condition::NotEqual, Stride::Constant(stride)) => matches!(stride, 1 | -1),
        _ => false,
    }
}
