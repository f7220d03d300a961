//! Merges a test of a value's lower bound and one of its upper bound into one unsigned comparison.
//! That spares a branch, and the two halves alone are often harder to predict than the whole.
//!
//! ```text
//! 48 <= c && c <= 57   =>   (unsigned) (c - 48) <= 9
//! ```
//!
//! A value below the lower bound wraps to one above the width of the interval (Warren, *Hacker's
//! Delight*, section 4-1). The second block does nothing but test, so it may be skipped.
//!
//! Weakness: both bounds must be constants.

use crate::ssa::{Binary, Block, Cfg, Condition, Exit, Function, Incoming, Type, Value};

/// Says that `low <= value <= high`.
struct Interval {
    value: Value,
    low: i64,
    high: i64,
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let uses = function.use_counts(&cfg.order);
    let mut changed = false;
    for &second in cfg.order.iter().rev() {
        if let &[link] = cfg.predecessors(second)
            && function.only_tests(second, &uses)
            && let Some((interval, inside)) = joint_interval(function, link, second)
        {
            merge(function, link, interval, inside);
            changed = true;
        }
    }
    changed
}

/// What a block's comparison with a constant says along one edge.
fn interval(function: &Function, block: Block, edge: usize) -> Option<Interval> {
    let (test, value, bound) = function.branch_test(block)?;
    let bound = function.as_constant(bound)?;
    if function[value].ty != Type::I32 {
        return None;
    }
    let holding = if edge == 0 { test } else { test.negated() };
    let (low, high) = match holding {
        Condition::Less => (Type::I32.least(), bound - 1),
        Condition::LessEqual => (Type::I32.least(), bound),
        Condition::Greater => (bound + 1, Type::I32.greatest()),
        Condition::GreaterEqual => (bound, Type::I32.greatest()),
        _ => return None,
    };
    Some(Interval { value, low, high })
}

/// If two branches, joined by `link`, bound one value from both sides and go the same way when it
/// is outside, gives the interval and the second's edge for when it is inside.
fn joint_interval(
    function: &Function,
    link: Incoming,
    second: Block,
) -> Option<(Interval, Incoming)> {
    let one = interval(function, link.from, link.edge as usize)?;
    // An earlier merge may have taken the link away.
    if function[link].to != second {
        return None;
    }
    let outside = &function[link.from].exit.edges[1 - link.edge as usize];
    let edge = match &function[second].exit.edges[..] {
        [first, _] if first == outside => 1,
        [_, last] if last == outside => 0,
        _ => return None,
    };
    let other = interval(function, second, edge as usize)?;
    let joint = Interval {
        value: one.value,
        low: one.low.max(other.low),
        high: one.high.min(other.high),
    };
    let has_both_bounds = joint.low != Type::I32.least() && joint.high != Type::I32.greatest();
    if one.value != other.value || joint.low > joint.high || !has_both_bounds {
        return None;
    }
    Some((joint, Incoming { from: second, edge }))
}

fn merge(function: &mut Function, link: Incoming, interval: Interval, inside: Incoming) {
    let first = link.from;
    let shift = function.int(-interval.low);
    let width = function.int(interval.high - interval.low);
    let offset = function.append_binary(first, Binary::Add, interval.value, shift);
    let is_inside = function.append_compare(first, Condition::BelowEqual, offset, width);
    let inside = function[inside].clone();
    let outside = function[first].exit.edges[1 - link.edge as usize].clone();
    function[first].exit = Exit::branch(is_inside, inside, outside, function[first].exit.line);
}
