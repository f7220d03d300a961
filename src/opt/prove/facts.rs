//! What is known about values at one point: a range for each, and orderings `a <= b + c` between
//! them.
//!
//! Both are about the values as signed integers, and the `+` of an ordering does not wrap. Hence
//! the `i128`s. Facts are added on the way down the dominator tree, and rolled back on the way up.

use smallvec::SmallVec;

use super::range::Range;
use crate::ssa::{Binary, Condition, Function, Op, Value};
use crate::support::Arena;

/// How many orderings one question may follow.
const MAX_SEARCH_STEPS: usize = 24;
/// How many sums and conversions a value is looked through.
const MAX_SPLIT_DEPTH: usize = 3;

/// How to take back one fact.
enum Undo {
    Range(Value, Range),
    Ordering(Value),
}

#[derive(Clone, Copy)]
pub struct Checkpoint(usize);

pub struct Facts<'a> {
    function: &'a Function,
    ranges: Arena<Value, Range>,
    /// For `a`, each `(b, c)` such that `a <= b + c`.
    upper_bounds: Arena<Value, SmallVec<[(Value, i32); 2]>>,
    log: Vec<Undo>,
}

impl<'a> Facts<'a> {
    pub fn new(function: &'a Function) -> Self {
        let ranges = function.insts.items().iter().map(|inst| match inst.op {
            Op::Constant(constant) => Range::exactly(constant),
            _ => Range::of(inst.ty),
        });
        Self {
            function,
            ranges: ranges.collect(),
            upper_bounds: Arena::filled(function.insts.len(), SmallVec::new()),
            log: Vec::new(),
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.log.len())
    }

    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        for undo in self.log.drain(checkpoint.0..).rev() {
            match undo {
                Undo::Range(value, range) => self.ranges[value] = range,
                Undo::Ordering(value) => {
                    self.upper_bounds[value].pop();
                }
            }
        }
    }

    /// The value as a base plus a constant, as far as that is known not to wrap. Orderings are kept
    /// between bases, so what is learnt of `i + 1` also serves `i` and `i + 2`.
    #[inline]
    fn split(&self, value: Value) -> (Value, i128) {
        match self.function[value].op {
            Op::Binary(Binary::Add) | Op::Extend | Op::Truncate => self.split_sum(value),
            _ => (value, 0),
        }
    }

    fn split_sum(&self, mut value: Value) -> (Value, i128) {
        let mut offset = 0;
        for _ in 0..MAX_SPLIT_DEPTH {
            let inst = &self.function[value];
            let step = match inst.op {
                Op::Binary(Binary::Add) => self.function.as_constant(inst.args[1]),
                Op::Extend | Op::Truncate => Some(0),
                _ => None,
            };
            let Some(step) = step.map(i128::from) else {
                break;
            };
            // A sum has not wrapped if the step fits, forwards from the base or backwards from the
            // sum. A truncation cannot be undone, so only its base can tell.
            let base = inst.args[0];
            let is_exact = self.ranges[base].fits_after_adding(step, inst.ty)
                || inst.op != Op::Truncate && self.ranges[value].fits_after_adding(-step, inst.ty);
            if !is_exact {
                break;
            }
            value = base;
            offset += step;
        }
        (value, offset)
    }

    pub fn range(&self, value: Value) -> Range {
        let (base, offset) = self.split(value);
        let (low, high) = self.ranges[base].bounds();
        self.ranges[value].clamped(low + offset, high + offset)
    }

    pub fn is_non_negative(&self, value: Value) -> bool {
        self.range(value).is_non_negative()
    }

    /// Records that the value lies in the range, and what follows for its base.
    pub fn restrict(&mut self, value: Value, range: Range) {
        let (low, high) = range.bounds();
        self.assume_between(value, low, high);
    }

    pub fn assume_at_least(&mut self, value: Value, low: i128) {
        self.assume_between(value, low, i128::MAX);
    }

    fn assume_between(&mut self, value: Value, low: i128, high: i128) {
        self.clamp(value, low, high);
        let (base, offset) = self.split(value);
        let (low, high) = self.ranges[value].bounds();
        self.clamp(base, low - offset, high - offset);
    }

    /// Bounds that contradict what is known belong to code that cannot run, and are ignored.
    fn clamp(&mut self, value: Value, low: i128, high: i128) {
        let old = self.ranges[value];
        let new = old.clamped(low, high);
        if new != old {
            self.ranges[value] = new;
            self.log.push(Undo::Range(value, old));
        }
    }

    /// Records that `a <= b + c`.
    pub fn assume_ordered(&mut self, a: Value, b: Value, c: i128) {
        let (a_low, _) = self.range(a).bounds();
        let (_, b_high) = self.range(b).bounds();
        self.assume_between(a, a_low, b_high + c);
        self.assume_between(b, a_low - c, b_high);

        let (a, b, c) = self.between_bases(a, b, c);
        // The ranges already say all there is about a constant.
        let is_constant = |value| self.function.as_constant(value).is_some();
        if a == b || is_constant(a) || is_constant(b) {
            return;
        }
        if let Ok(c) = i32::try_from(c) {
            self.upper_bounds[a].push((b, c));
            self.log.push(Undo::Ordering(a));
        }
    }

    /// Whether `a <= b + c` is known.
    pub fn is_ordered(&self, a: Value, b: Value, c: i128) -> bool {
        if self.range(a).is_at_most(self.range(b), c) {
            return true;
        }
        let (a, b, c) = self.between_bases(a, b, c);
        let mut steps_left = MAX_SEARCH_STEPS;
        self.search(a, b, c, &mut steps_left)
    }

    /// Restates `a <= b + c` for the bases of `a` and `b`.
    fn between_bases(&self, a: Value, b: Value, c: i128) -> (Value, Value, i128) {
        let (a, a_offset) = self.split(a);
        let (b, b_offset) = self.split(b);
        (a, b, c + b_offset - a_offset)
    }

    /// Looks for a chain of orderings from `a` up to `b`, newest first: `a <= x + d` and
    /// `x <= b + (c - d)` give `a <= b + c`.
    fn search(&self, a: Value, b: Value, c: i128, steps_left: &mut usize) -> bool {
        if a == b && c >= 0 || self.ranges[a].is_at_most(self.ranges[b], c) {
            return true;
        }
        let newest = self.upper_bounds[a].iter().rev().take(MAX_SEARCH_STEPS);
        if newest.clone().any(|&(x, d)| x == b && i128::from(d) <= c) {
            return true;
        }
        for &(x, d) in newest {
            if *steps_left == 0 {
                break;
            }
            *steps_left -= 1;
            if self.search(x, b, c - i128::from(d), steps_left) {
                return true;
            }
        }
        false
    }

    /// Some `(x, c)` such that `a + b <= x + c`, from `b <= (x - y) + c` and `a <= y`. That `+`
    /// does not wrap.
    pub fn bound_of_sum(&self, a: Value, b: Value) -> Option<(Value, i128)> {
        let (base, offset) = self.split(b);
        let newest = self.upper_bounds[base].iter().rev().take(MAX_SEARCH_STEPS);
        for &(bound, c) in std::iter::once(&(base, 0)).chain(newest) {
            if let Some((x, y)) = self.function.as_binary(bound, Binary::Sub)
                && self
                    .range(x)
                    .apply(Binary::Sub, self.range(y), self.function[x].ty)
                    .is_some()
                && self.is_ordered(a, y, 0)
            {
                return Some((x, offset + i128::from(c)));
            }
        }
        None
    }

    /// Records that a comparison holds.
    pub fn assume(&mut self, condition: Condition, a: Value, b: Value) {
        match condition {
            Condition::Less => self.assume_ordered(a, b, -1),
            Condition::LessEqual => self.assume_ordered(a, b, 0),
            Condition::Equal => {
                self.assume_ordered(a, b, 0);
                self.assume_ordered(b, a, 0);
            }
            // It makes a known order strict.
            Condition::NotEqual if self.is_ordered(a, b, 0) => self.assume_ordered(a, b, -1),
            Condition::NotEqual if self.is_ordered(b, a, 0) => self.assume_ordered(b, a, -1),
            // As unsigned, a negative `a` would be above any `b` that is not negative.
            Condition::Below | Condition::BelowEqual if self.is_non_negative(b) => {
                self.assume_at_least(a, 0);
                self.assume_ordered(a, b, -i128::from(condition == Condition::Below));
            }
            Condition::NotEqual | Condition::Below | Condition::BelowEqual => {}
            Condition::Greater
            | Condition::GreaterEqual
            | Condition::Above
            | Condition::AboveEqual => self.assume(condition.swapped(), b, a),
        }
    }

    /// The outcome of a comparison, if it is known.
    pub fn decide(&self, condition: Condition, a: Value, b: Value) -> Option<bool> {
        if self.proves(condition, a, b) {
            Some(true)
        } else if self.proves(condition.negated(), a, b) {
            Some(false)
        } else {
            None
        }
    }

    fn proves(&self, condition: Condition, a: Value, b: Value) -> bool {
        match condition {
            Condition::Less => self.is_ordered(a, b, -1),
            Condition::LessEqual => self.is_ordered(a, b, 0),
            Condition::Equal => self.is_ordered(a, b, 0) && self.is_ordered(b, a, 0),
            // `x | y` is 0 only if both are. The check for division overflow has this shape.
            Condition::NotEqual
                if let Some((x, y)) = self.function.as_binary(a, Binary::Or)
                    && self.function.as_constant(b) == Some(0) =>
            {
                [a, x, y].into_iter().any(|part| self.is_nonzero(part))
            }
            Condition::NotEqual => self.is_ordered(a, b, -1) || self.is_ordered(b, a, -1),
            // From 0 up, the signed and the unsigned order agree.
            Condition::Below => self.is_non_negative(a) && self.is_ordered(a, b, -1),
            Condition::BelowEqual => self.is_non_negative(a) && self.is_ordered(a, b, 0),
            Condition::Greater
            | Condition::GreaterEqual
            | Condition::Above
            | Condition::AboveEqual => self.proves(condition.swapped(), b, a),
        }
    }

    fn is_nonzero(&self, value: Value) -> bool {
        if !self.range(value).contains(0) {
            return true;
        }
        // Even where it wraps, `x + c` is 0 only for `x = -c`, and `x ^ c` only for `x = c`.
        if let Some((x, c)) = self.function.with_constant(value, Binary::Add) {
            let root = self.function[value].ty.wrap(c.wrapping_neg());
            return !self.range(x).contains(root);
        }
        let xor = self.function.with_constant(value, Binary::Xor);
        xor.is_some_and(|(x, c)| !self.range(x).contains(c))
    }
}
