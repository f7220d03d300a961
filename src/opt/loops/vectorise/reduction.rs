//! Finds the variables of a loop that only accumulate. Their operations are associative and
//! commutative, so each lane may keep a total of its own.
//!
//! ```text
//! s += a[i];      if (a[i] > 0) s ^= i;      if (a[i] > best) best = a[i];
//! ```
//!
//! No lane holds the true running total, so nothing else in the loop may use it.

use crate::opt::loops::forest::CanonicalLoop;
use crate::ssa::{Binary, Condition, Function, Op, Type, Value};

#[derive(Clone, Copy)]
pub struct Reduction {
    /// Among the header's parameters.
    pub position: usize,
    pub operator: Operator,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Binary(Binary),
    /// Keeps whichever operand is in this order to the other: `Less` gives a minimum.
    Extreme(Condition),
}

impl Reduction {
    /// The loop must be one straight line.
    pub fn of(function: &Function, lp: CanonicalLoop, position: usize) -> Option<Self> {
        let param = function[lp.header].params[position];
        // The values that hold the running total, and the comparisons with it.
        let mut totals = vec![param];
        let mut tests = Vec::new();
        let mut operator = None;
        for value in lp.insts(function) {
            let inst = &function[value];
            let is_total = |position: usize| totals.contains(&inst.args[position]);
            let is_tainted = |used: &Value| totals.contains(used) || tests.contains(used);
            let tainted = inst.args.iter().filter(|used| is_tainted(used)).count();
            let applied = match (inst.op, tainted) {
                (_, 0) => continue,
                (Op::Compare(_), 1) if is_total(0) || is_total(1) => {
                    tests.push(value);
                    continue;
                }
                (Op::Binary(Binary::Sub), 1) if is_total(0) => Some(Operator::Binary(Binary::Add)),
                (Op::Binary(op), 1) if op.commutes() && (is_total(0) || is_total(1)) => {
                    Some(Operator::Binary(op))
                }
                // Either way it is the total, with more or less in it.
                (Op::Select, 2) if is_total(1) && is_total(2) => None,
                (Op::Select, 2) if tests.contains(&inst.args[0]) => Some(extreme(function, value)?),
                _ => return None,
            };
            if applied.is_some() && operator.is_some() && applied != operator {
                return None;
            }
            operator = operator.or(applied);
            totals.push(value);
        }
        for (other, next) in function[lp.back].args.iter().enumerate() {
            if totals.contains(next) != (other == position) || tests.contains(next) {
                return None;
            }
        }
        let operator = operator?;
        (function[param].ty == Type::I32).then_some(Self { position, operator })
    }
}

/// The operator of a select between the two values that its condition compares.
fn extreme(function: &Function, select: Value) -> Option<Operator> {
    let args = &function[select].args;
    let (order, left, right) = function.as_compare(args[0])?;
    let order = match args[1..] {
        [a, b] if (a, b) == (left, right) => order,
        [a, b] if (a, b) == (right, left) => order.swapped(),
        _ => return None,
    };
    match order {
        Condition::Less | Condition::LessEqual => Some(Operator::Extreme(Condition::Less)),
        Condition::Greater | Condition::GreaterEqual => Some(Operator::Extreme(Condition::Greater)),
        _ => None,
    }
}
