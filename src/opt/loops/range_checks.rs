//! Bounds checks of a linear index in a counted loop, and the tests of its first and last value that cover them all.

use super::guard::Guard;
use super::induction::{Induction, Limit, Stride};
use crate::ssa::*;

/// Offsets and strides beyond this are left alone, so that sums of them cannot wrap.
const NEARBY: u64 = 1 << 16;

/// The checks `index + offset < count`, for offsets from `least` to `greatest`.
struct Sweep {
    index: Value,
    stride: Stride,
    count: Value,
    least: i64,
    greatest: i64,
    checks: Vec<Value>,
}

pub struct Sweeps {
    limit: Limit,
    sweeps: Vec<Sweep>,
}

impl Sweeps {
    /// Those in the given blocks, if there are any.
    pub fn find(
        function: &Function,
        induction: &Induction,
        limit: Limit,
        blocks: &[Block],
    ) -> Option<Self> {
        let mut found = Self {
            limit,
            sweeps: Vec::new(),
        };
        let counted = blocks
            .iter()
            .filter(|&&block| induction.view.nest.cfg.dominates(limit.inside, block));
        for &value in counted.flat_map(|&block| &function[block].insts) {
            found.add(function, induction, value);
        }
        (!found.sweeps.is_empty()).then_some(found)
    }

    fn add(&mut self, function: &Function, induction: &Induction, check: Value) -> Option<()> {
        let (Op::Check(Fault::OutOfBounds | Fault::StringIndex), &[condition, index, count, ..]) =
            (function[check].op, &function[check].args[..])
        else {
            return None;
        };
        let (limit, stride) = (self.limit, induction.stride(function, index)?);
        let is_covered = match (limit.stride, stride) {
            (_, Stride::Constant(stride)) if stride == 0 || stride.unsigned_abs() > NEARBY => false,
            (Stride::Constant(step), _) => {
                function[index].ty == Type::I32
                    || step.unsigned_abs().is_power_of_two()
                    || stride == limit.stride
            }
            (step, _) => step == stride,
        };
        let is_open = !induction.is_invariant(condition) && induction.is_invariant(count);
        (is_covered && is_open && function[index].ty == function[limit.counter].ty).then_some(())?;
        let (index, offset) = Some(function.split_sum(index))
            .filter(|(_, offset)| offset.unsigned_abs() < NEARBY)
            .unwrap_or((index, 0));
        match self
            .sweeps
            .iter_mut()
            .find(|sweep| (sweep.index, sweep.count) == (index, count))
        {
            Some(sweep) => {
                (sweep.least, sweep.greatest) =
                    (sweep.least.min(offset), sweep.greatest.max(offset));
                sweep.checks.push(check);
            }
            None => self.sweeps.push(Sweep {
                index,
                stride,
                count,
                least: offset,
                greatest: offset,
                checks: vec![check],
            }),
        }
        Some(())
    }

    /// Adds the tests to the guard, and marks the checks as passed.
    pub fn cover(&self, guard: &mut Guard, induction: &Induction) {
        let span = self.span(guard, induction);
        for sweep in &self.sweeps {
            let extent = self.extent(guard, induction, span, sweep);
            let first = induction.first(guard.function, guard.block, sweep.index);
            let (start, end) = if matches!(sweep.stride, Stride::Constant(..0)) {
                (guard.binary(Binary::Sub, first, extent), first)
            } else {
                (first, guard.binary(Binary::Add, first, extent))
            };
            let (lowest, mut highest) = (
                guard.binary_with(Binary::Add, start, sweep.least),
                guard.binary_with(Binary::Add, end, sweep.least),
            );
            guard.require(Condition::BelowEqual, lowest, highest);
            if sweep.greatest > sweep.least {
                guard.require_with(Condition::GreaterEqual, highest, 0);
                highest = guard.binary_with(Binary::Add, end, sweep.greatest);
            }
            guard.require(Condition::Below, highest, sweep.count);
            let holds = guard.function.int(1);
            sweep
                .checks
                .iter()
                .for_each(|&check| guard.function[check].args[0] = holds);
        }
    }

    /// How far the counter can be from its first value inside the loop, unsigned. It means nothing if the loop stops
    /// at once, but then no covered check runs either.
    fn span(&self, guard: &mut Guard, induction: &Induction) -> Value {
        let (limit, ty) = (self.limit, guard.function[self.limit.bound].ty);
        let first = induction.first(guard.function, guard.block, limit.counter);
        let inward = if limit.rises() { -1 } else { 1 };
        let last = guard.binary_with(
            Binary::Add,
            limit.bound,
            if limit.is_inclusive() { 0 } else { inward },
        );
        // The step after the last value must not wrap round.
        match limit.stride {
            Stride::Constant(1 | -1) if !limit.is_inclusive() => {}
            Stride::Constant(step @ 0..) => {
                guard.require_with(Condition::LessEqual, last, ty.greatest() - step)
            }
            Stride::Constant(step) => {
                guard.require_with(Condition::GreaterEqual, last, ty.least() - step)
            }
            Stride::Step(step) => {
                guard.require_with(Condition::Greater, step, 0);
                let after = guard.binary(Binary::Add, last, step);
                guard.require(Condition::Greater, after, last);
            }
            Stride::Unknown => unreachable!("a limit has a known stride"),
        }
        if limit.rises() {
            guard.binary(Binary::Sub, last, first)
        } else {
            guard.binary(Binary::Sub, first, last)
        }
    }

    /// How far the index moves in all, unsigned.
    fn extent(
        &self,
        guard: &mut Guard,
        induction: &Induction,
        span: Value,
        sweep: &Sweep,
    ) -> Value {
        let ty = guard.function[span].ty;
        let rounds = match self.limit.stride {
            Stride::Constant(step) if step.unsigned_abs().is_power_of_two() => {
                guard.binary_with(Binary::Shr, span, step.trailing_zeros().into())
            }
            Stride::Constant(step) if ty == Type::I32 => {
                guard.require_with(Condition::GreaterEqual, span, 0);
                guard.binary_with(Binary::DivUnsigned, span, step.abs())
            }
            // The index moves with the counter.
            _ => return span,
        };
        if let Stride::Constant(stride) = sweep.stride {
            if stride.abs() > 1 {
                guard.require_with(Condition::Below, rounds, ty.greatest() / stride.abs());
            }
            return guard.binary_with(Binary::Mul, rounds, stride.abs());
        }
        // Factors of half a word cannot overflow.
        let stride = induction.difference(guard.function, guard.block, sweep.index);
        let both = guard.binary(Binary::Or, rounds, stride);
        guard.require_with(Condition::Below, both, 1 << (ty.bytes() * 4));
        guard.binary(Binary::Mul, rounds, stride)
    }
}
