//! Range-check elimination, as part of `versioning`: the bounds checks of a linear index in a
//! counted loop give way to tests of its lowest and highest value, in the guard.
//!
//! ```text
//! for (i = lo; i < hi; i++) a[i] = a[i + 1];      guard: 0 <= lo <= hi - 1 and hi < length(a)
//! ```
//!
//! A linear index that does not wrap takes only values between its first and its last. Arithmetic
//! does wrap, so the guard works in three steps, and tests at each that nothing has:
//!
//! 1. the *span*: how far the counter can get from its first value;
//! 2. the *extent*: how far the index moves meanwhile;
//! 3. the two ends of the index, against zero and the count.
//!
//! In `for (i = 0; i < 9; i += 2) a[3 * i]` the span is 8, which is 4 steps, and the extent is 24.
//!
//! Spans and extents are unsigned. They mean nothing if the loop stops at once, but only checks
//! behind the loop's limit are removed, and then none of those runs. A guard that fails needlessly
//! costs only time.
//!
//! Weaknesses: a loop that leaves early by another exit, before a check would fail, runs in the
//! fallback. So does one whose index falls by a stride that is not a constant.

use super::guard::Guard;
use super::induction::{Induction, Limit, Stride};
use crate::ssa::{Binary, Block, Condition, Fault, Function, Op, Type, Value};

/// Bounds the constant offsets of one group, so that their difference cannot wrap.
const MAX_OFFSET: u64 = (1 << 16) - 1;
/// An index with a larger constant stride soon leaves any array.
const MAX_STRIDE: u64 = 1 << 16;

/// The checks of `index + offset < count`, for constant offsets.
struct CheckGroup {
    index: Value,
    stride: Stride,
    count: Value,
    min_offset: i64,
    max_offset: i64,
    checks: Vec<Value>,
}

/// The checks of one loop that a guard can cover.
pub struct RangeChecks {
    limit: Limit,
    groups: Vec<CheckGroup>,
}

impl RangeChecks {
    /// Those in the given blocks, if there are any.
    pub fn find(
        function: &Function,
        induction: &Induction,
        limit: Limit,
        blocks: &[Block],
    ) -> Option<Self> {
        let mut found = Self {
            limit,
            groups: Vec::new(),
        };
        for &block in blocks {
            if induction.lp.forest.cfg.dominates(limit.inside, block) {
                for &value in &function[block].insts {
                    found.consider(function, induction, value);
                }
            }
        }
        (!found.groups.is_empty()).then_some(found)
    }

    /// Adds the instruction to its group, if it is a check that the guard can cover.
    fn consider(&mut self, function: &Function, induction: &Induction, check: Value) {
        let inst = &function[check];
        let Op::Check(Fault::OutOfBounds | Fault::StringIndex) = inst.op else {
            return;
        };
        let &[condition, index, count, ..] = &inst.args[..] else {
            return;
        };
        // This is the test for a default array. No index could pass a guard on its count.
        if function.as_constant(count) == Some(0) {
            return;
        }
        let Some(stride) = induction.stride(function, index) else {
            return;
        };
        let ty = function[index].ty;
        if induction.is_invariant(condition)
            || !induction.is_invariant(count)
            || ty != function[self.limit.counter].ty
            || !self.can_compute_extent(stride, ty)
        {
            return;
        }

        let (index, offset) = match function.split_sum(index) {
            (base, offset) if offset.unsigned_abs() <= MAX_OFFSET => (base, offset),
            _ => (index, 0),
        };
        let mut groups = self.groups.iter_mut();
        if let Some(group) = groups.find(|group| group.index == index && group.count == count) {
            group.min_offset = group.min_offset.min(offset);
            group.max_offset = group.max_offset.max(offset);
            group.checks.push(check);
        } else {
            self.groups.push(CheckGroup {
                index,
                stride,
                count,
                min_offset: offset,
                max_offset: offset,
                checks: vec![check],
            });
        }
    }

    /// Either the index moves as the counter does, or the number of steps takes no more than a
    /// shift or a 32-bit division by a constant.
    fn can_compute_extent(&self, stride: Stride, ty: Type) -> bool {
        if let Stride::Constant(stride) = stride
            && !(1..=MAX_STRIDE).contains(&stride.unsigned_abs())
        {
            return false;
        }
        let can_count_steps = match self.limit.stride {
            Stride::Constant(step) => ty == Type::I32 || step.unsigned_abs().is_power_of_two(),
            Stride::Step(_) | Stride::Unknown => false,
        };
        can_count_steps || stride == self.limit.stride
    }

    /// Adds the tests to the guard, and marks the checks as passed.
    pub fn apply(&self, guard: &mut Guard, induction: &Induction) {
        let span = self.span(guard, induction);
        for group in &self.groups {
            let extent = self.extent(guard, induction, span, group);
            let first = induction.emit_first(guard.function, guard.block, group.index);
            if matches!(group.stride, Stride::Constant(..0)) {
                let last = guard.binary(Binary::Sub, first, extent);
                group.require_in_bounds(guard, last, first);
            } else {
                let last = guard.binary(Binary::Add, first, extent);
                group.require_in_bounds(guard, first, last);
            }
            let passed = guard.function.int(1);
            for &check in &group.checks {
                guard.function[check].args[0] = passed;
            }
        }
    }

    /// The distance from the counter's first value to the last one that the limit admits.
    fn span(&self, guard: &mut Guard, induction: &Induction) -> Value {
        let limit = self.limit;
        let first = induction.emit_first(guard.function, guard.block, limit.counter);
        let inward = match (limit.is_inclusive(), limit.rises()) {
            (true, _) => 0,
            (false, true) => -1,
            (false, false) => 1,
        };
        let last = guard.binary_with(Binary::Add, limit.bound, inward);
        self.require_loop_stops(guard, last);
        if limit.rises() {
            guard.binary(Binary::Sub, last, first)
        } else {
            guard.binary(Binary::Sub, first, last)
        }
    }

    /// A step from `last` must not wrap, or the counter could jump the bound and go round again.
    fn require_loop_stops(&self, guard: &mut Guard, last: Value) {
        let ty = guard.function[last].ty;
        match self.limit.stride {
            // Such a counter meets the bound itself, which stops it.
            Stride::Constant(1 | -1) if !self.limit.is_inclusive() => {}
            Stride::Constant(step @ 0..) => {
                guard.require_with(Condition::LessEqual, last, ty.greatest() - step);
            }
            Stride::Constant(step) => {
                guard.require_with(Condition::GreaterEqual, last, ty.least() - step);
            }
            Stride::Step(step) => {
                guard.require_with(Condition::Greater, step, 0);
                let after = guard.binary(Binary::Add, last, step);
                guard.require(Condition::Greater, after, last);
            }
            Stride::Unknown => unreachable!("a limit has a known stride"),
        }
    }

    /// At least the distance that the index moves in the whole loop.
    fn extent(
        &self,
        guard: &mut Guard,
        induction: &Induction,
        span: Value,
        group: &CheckGroup,
    ) -> Value {
        let ty = guard.function[span].ty;
        let steps = match self.limit.stride {
            Stride::Constant(step) if step.unsigned_abs().is_power_of_two() => {
                guard.binary_with(Binary::Shr, span, step.trailing_zeros().into())
            }
            Stride::Constant(step) if ty == Type::I32 => {
                guard.require_with(Condition::GreaterEqual, span, 0);
                guard.binary_with(Binary::DivUnsigned, span, step.abs())
            }
            // `can_compute_extent` has seen that the index moves as the counter does.
            _ => return span,
        };
        if let Stride::Constant(stride) = group.stride {
            if stride.abs() > 1 {
                // The product must not overflow.
                guard.require_with(Condition::Below, steps, ty.greatest() / stride.abs());
            }
            return guard.binary_with(Binary::Mul, steps, stride.abs());
        }
        // Factors of half the width cannot overflow. This also refuses a negative stride.
        let stride = induction.emit_stride(guard.function, guard.block, group.index);
        let both = guard.binary(Binary::Or, steps, stride);
        let half_width = ty.bits() / 2;
        guard.require_with(Condition::Below, both, 1 << half_width);
        guard.binary(Binary::Mul, steps, stride)
    }
}

impl CheckGroup {
    /// Tests that every check passes while the index goes from `low` up to `high`.
    fn require_in_bounds(&self, guard: &mut Guard, low: Value, high: Value) {
        // In unsigned order, `lowest <= highest` shows that adding the extent has not wrapped.
        let lowest = guard.binary_with(Binary::Add, low, self.min_offset);
        let mut highest = guard.binary_with(Binary::Add, high, self.min_offset);
        guard.require(Condition::BelowEqual, lowest, highest);
        if self.max_offset > self.min_offset {
            // With its top bit clear, it cannot wrap on the way to the largest offset either.
            guard.require_with(Condition::GreaterEqual, highest, 0);
            highest = guard.binary_with(Binary::Add, high, self.max_offset);
        }
        // So every index lies in `0..=highest`.
        guard.require(Condition::Below, highest, self.count);
    }
}
