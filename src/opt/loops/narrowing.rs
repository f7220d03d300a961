//! Narrows a loop's 64-bit counter to 32 bits, as part of `versioning`.
//!
//! ```text
//! for (long i = a; i < n; i += s)   =>   if (a, n, s are small) for (int j = a; j < n; j += s)
//! ```
//!
//! The counter moves towards its bound, and every iteration tests it. So it stays between its first
//! value and one step past the bound or the first value. If all three are small, that fits 32 bits.
//!
//! Weakness: other 64-bit induction variables of the loop stay wide.

use super::guard::Guard;
use super::induction::{Induction, Limit, Stride};
use crate::ssa::{Binary, Condition, Edge, Function, Op, Type, Value, Values};

/// The sum of two values within this of zero fits 32 bits.
const SMALL: i64 = 1 << 29;

/// A counter that is tested with `!=` may start beyond its bound, and then nothing confines it.
pub fn applies(function: &Function, induction: &Induction, limit: Limit) -> bool {
    function[limit.counter].ty == Type::I64
        && induction.variable(limit.counter).is_some()
        && limit.condition != Condition::NotEqual
}

/// Makes the counter the extension of a new 32-bit variable, whose first value goes on `entry`.
/// `simplify` then narrows the counter's users.
pub fn apply(guard: &mut Guard, induction: &Induction, limit: Limit, entry: &mut Edge) {
    let lp = induction.lp;
    let counter = limit.counter;
    let variable = induction.variable(counter).expect("`applies` has seen it");
    if matches!(limit.stride, Stride::Step(_)) {
        guard.require_with(Condition::Greater, variable.step, 0);
    }
    let first = require_small(guard, variable.first);
    let step = require_small(guard, variable.step);
    let bound = require_small(guard, limit.bound);
    let bound = guard.emit(Op::Extend, Type::I64, &[bound]);

    let function = &mut *guard.function;
    let params = &function[lp.header].params;
    let position = params.iter().position(|&param| param == counter);
    let position = position.expect("an induction variable is a parameter of the header");
    let narrow = function.create(Op::Parameter, Type::I32, &[], 0);
    function[lp.header].params[position] = narrow;
    entry.args[position] = first;
    function[lp.back].args[position] =
        function.append_binary(lp.latch(), Binary::Add, narrow, step);

    function[counter].op = Op::Extend;
    function[counter].args = Values::from_slice(&[narrow]);
    function[lp.header].insts.insert(0, counter);
    for operand in &mut function[limit.test].args {
        if *operand == limit.bound {
            *operand = bound;
        }
    }
}

/// Tests that `-SMALL <= wide < SMALL`, and gives it in 32 bits.
fn require_small(guard: &mut Guard, wide: Value) -> Value {
    let shifted = guard.binary_with(Binary::Add, wide, SMALL);
    guard.require_with(Condition::Below, shifted, 2 * SMALL);
    guard.emit(Op::Truncate, Type::I32, &[wide])
}
