//! Partial unrolling: a tiny counted loop does several iterations for each test of its counter.
//!
//! ```text
//! for (i = 0; i < n; i++) f(i);
//!     =>   for (i = 0; i < n - 3; i += 4) { f(i); f(i + 1); f(i + 2); f(i + 3); }   the loop as it was
//! ```
//!
//! The new loop is a row of whole copies. Its one test shows that the next few would pass, since a
//! guard has seen that moving the bound does not wrap. The original does what is left, and is still
//! the only way on, so later code keeps its values.
//!
//! Weakness: a short run pays for the guard, and gains nothing.

use super::forest::{CanonicalLoop, LoopForest};
use super::guard::Guard;
use super::induction::{Induction, Limit, Stride};
use super::vectorise;
use crate::opt::duplicate::Duplicator;
use crate::ssa::{Binary, Condition, Edge, Exit, Function, Op, Value};

const COPIES: usize = 4;
/// In a larger loop, the test is a small part of the cost.
const MAX_SIZE: usize = 16;

struct Plan<'a> {
    lp: CanonicalLoop<'a>,
    limit: Limit,
    stride: i64,
    /// Of the counter, among the header's parameters.
    position: usize,
    /// The number of the header's edge into the body.
    staying: usize,
}

pub fn run(function: &mut Function) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut changed = false;
    for id in forest.hot_loops(function) {
        if let Some(plan) = Plan::new(function, forest.get(id)) {
            plan.apply(function);
            changed = true;
        }
    }
    changed
}

impl<'a> Plan<'a> {
    fn new(function: &Function, lp: CanonicalLoop<'a>) -> Option<Self> {
        // Beside these, the test costs nothing.
        let is_slow = |op: Op| op.is_safepoint() || matches!(op, Op::Binary(op) if op.divides());
        if lp.size(function) > MAX_SIZE || lp.has(function, is_slow) || lp.exit_count(function) > 1
        {
            return None;
        }
        let limit = Induction::new(function, lp).limit(function)?;
        let Stride::Constant(stride) = limit.stride else {
            return None;
        };
        // The original's header runs again after the last copy, so it may do nothing but test.
        let header = &function[lp.header];
        let only_tests = header.insts == [limit.test] && header.exit.args[..] == [limit.test];
        if !only_tests || limit.condition == Condition::NotEqual || vectorise::applies(function, lp)
        {
            return None;
        }
        Some(Self {
            lp,
            limit,
            stride,
            position: header
                .params
                .iter()
                .position(|&param| param == limit.counter)?,
            staying: lp.staying_edge(function, lp.header)?,
        })
    }

    fn apply(&self, function: &mut Function) {
        let lp = self.lp;
        // No copy's value is used outside the copies, so there is nothing to finish.
        let mut duplicator = Duplicator::default();
        let mut headers = Vec::new();
        let mut latches = Vec::new();
        for _ in 0..COPIES {
            let copies = duplicator.copy_loop(function, lp.blocks());
            headers.push(copies[&lp.header]);
            latches.push(copies[&lp.latch()]);
        }
        for (position, &latch) in latches.iter().enumerate() {
            function[latch].exit.edges[0].to = headers[(position + 1) % COPIES];
        }
        for &header in &headers[1..] {
            let exit = &mut function[header].exit;
            *exit = Exit::jump(exit.edges.swap_remove(self.staying), exit.line);
        }

        let first = headers[0];
        let entry = function[lp.entry].clone();
        let mut guard = Guard::new(function, lp.preheader(), entry.clone());
        let bound = self.move_bound(&mut guard);
        guard.finish(Edge::new(first, &entry.args));
        let params = function[first].params.clone();
        let has_room =
            function.append_compare(first, self.limit.condition, params[self.position], bound);
        let exit = &mut function[first].exit;
        let body = exit.edges.swap_remove(self.staying);
        *exit = Exit::branch(has_room, body, Edge::new(lp.header, &params), exit.line);
    }

    /// The bound for the first copy's counter, such that the last copy's is within the old one.
    fn move_bound(&self, guard: &mut Guard) -> Value {
        let distance = (COPIES as i64 - 1) * self.stride;
        let bound = guard.binary_with(Binary::Sub, self.limit.bound, distance);
        let inward = if self.limit.rises() {
            Condition::Less
        } else {
            Condition::Greater
        };
        guard.require(inward, bound, self.limit.bound);
        bound
    }
}
