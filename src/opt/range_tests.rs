//! Merges a test of a value's lower bound and one of its upper bound, as in `48 <= c && c <= 57`, into one unsigned
//! comparison. That spares a branch, and the two halves alone are often harder to predict than the whole.

use std::ops::RangeInclusive;

use crate::ssa::*;

/// The value that a block's branch compares with a constant, and what it can be along that edge.
fn interval(
    function: &Function,
    block: Block,
    edge: usize,
) -> Option<(Value, RangeInclusive<i64>)> {
    let (test, value, bound) = function.branch_test(block)?;
    let bound = function
        .as_constant(bound)
        .filter(|_| function[value].ty == Type::I32)?;
    let (least, greatest) = (Type::I32.least(), Type::I32.greatest());
    let interval = match if edge == 0 { test } else { test.negated() } {
        Condition::Less => least..=bound - 1,
        Condition::LessEqual => least..=bound,
        Condition::Greater => bound + 1..=greatest,
        Condition::GreaterEqual => bound..=greatest,
        _ => return None,
    };
    Some((value, interval))
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let uses = function.use_counts(&cfg.order);
    let mut changed = false;
    for &second in cfg.order.iter().rev() {
        if let &[way_in] = cfg.predecessors(second)
            && function.only_tests(second, &uses)
        {
            changed |= merge(function, way_in, second).is_some();
        }
    }
    changed
}

fn merge(function: &mut Function, way_in: Incoming, second: Block) -> Option<()> {
    let first = way_in.from;
    let (value, one) = interval(function, first, way_in.edge as usize)
        .filter(|_| function[way_in].to == second)?;
    let outside = function[first].exit.edges[1 - way_in.edge as usize].clone();
    let inward = 1usize.checked_sub(
        function[second]
            .exit
            .edges
            .iter()
            .position(|edge| *edge == outside)?,
    )?;
    let (_, other) = interval(function, second, inward).filter(|&(tested, _)| tested == value)?;
    let (low, high) = (*one.start().max(other.start()), *one.end().min(other.end()));
    if low > high || low == Type::I32.least() || high == Type::I32.greatest() {
        return None;
    }
    let (shift, span) = (function.int(-low), function.int(high - low));
    let offset = function.append_binary(first, Binary::Add, value, shift);
    let is_inside = function.append_compare(first, Condition::BelowEqual, offset, span);
    let inside = function[second].exit.edges[inward].clone();
    function[first].exit = Exit::branch(is_inside, inside, outside, function[first].exit.line);
    Some(())
}
