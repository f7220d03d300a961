//! Counts a loop in 32 bits when its 64-bit counter starts and ends small, as a guard can test.

use super::guard::Guard;
use super::induction::{Induction, Limit, Stride};
use crate::ssa::*;

/// A first value, a step and a bound within this of zero keep the counter within 32 bits.
const SMALL: i64 = 1 << 29;

pub fn applies(function: &Function, induction: &Induction, limit: Limit) -> bool {
    function[limit.counter].ty == Type::I64
        && induction.variable(limit.counter).is_some()
        && limit.condition != Condition::NotEqual
}

/// The counter becomes the extension of a new variable, which `entry` starts. Folding does the rest.
pub fn apply(guard: &mut Guard, induction: &Induction, limit: Limit, entry: &mut Edge) {
    let (view, counter) = (induction.view, limit.counter);
    let variable = induction
        .variable(counter)
        .expect("the counter is a loop variable");
    if matches!(limit.stride, Stride::Step(_)) {
        guard.require_with(Condition::Greater, variable.step, 0);
    }
    let [first, step, bound] = [variable.first, variable.step, limit.bound].map(|long| {
        let shifted = guard.binary_with(Binary::Add, long, SMALL);
        guard.require_with(Condition::Below, shifted, 2 * SMALL);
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
    function[view.back].args[position] =
        function.append_binary(view.back.from, Binary::Add, short, step);
    function[limit.test]
        .args
        .iter_mut()
        .filter(|operand| **operand == limit.bound)
        .for_each(|operand| *operand = bound);
}
