//! Trip counts in wrapping arithmetic: for how many iterations a test keeps a loop going.
//!
//! A comparison with an invariant bound admits one interval of values. A counter with a constant
//! stride stays in it until it passes the interval's end. The loop then stops, unless the stride
//! jumps over all the other values and lands in the interval again:
//!
//! ```text
//! for (i = 0; i < 10; i += 3)      exactly 4
//! for (i = 5; i > 0; i++)          exactly 2^31 - 5, when i wraps
//! for (i = 0; i <= n; i++)         at least n + 1: it never ends if n is the greatest int
//! ```
//!
//! Weakness: strides must be constants.

use super::evolution::Evolution;
use crate::opt::builder::Builder;
use crate::opt::modular::inverse;
use crate::ssa::Condition::{
    self, Above, AboveEqual, Below, BelowEqual, Equal, Greater, GreaterEqual, Less, LessEqual,
    NotEqual,
};
use crate::ssa::{Binary, Function, Type, Value};

/// The loop goes on while a value has this truth.
#[derive(Clone, Copy)]
pub struct Test {
    pub condition: Value,
    pub truth: bool,
}

#[derive(Clone, Copy)]
pub struct TripCount {
    /// The test passes in so many iterations from the first. It is unsigned.
    pub passes: Value,
    /// Whether it is sure to fail in the next one.
    pub is_exact: bool,
}

/// `first + n * stride` is compared with `bound` in iteration `n`.
#[derive(Clone, Copy)]
struct Counter {
    first: Value,
    stride: i64,
    condition: Condition,
    bound: Value,
}

impl Test {
    /// Whether the test is invariant, or compares two linear values.
    pub fn is_linear(self, function: &Function, evolution: &mut Evolution) -> bool {
        let Some((_, left, right)) = function.as_compare(self.condition) else {
            return evolution.degree(function, self.condition) == Some(0);
        };
        let left = evolution.degree(function, left);
        let right = evolution.degree(function, right);
        matches!((left, right), (Some(0 | 1), Some(0 | 1)))
    }

    /// The test must be linear.
    pub fn trip_count(self, builder: &mut Builder, evolution: &mut Evolution) -> Option<TripCount> {
        if evolution.degree(builder.function, self.condition) == Some(0) {
            let condition = evolution.chain(builder, self.condition)[0];
            let [always, never] = [-1, 0].map(|passes| builder.function.int(passes));
            let passes = if self.truth {
                builder.select(condition, always, never)
            } else {
                builder.select(condition, never, always)
            };
            return Some(TripCount {
                passes,
                is_exact: false,
            });
        }
        let (mut condition, left, right) = builder.function.as_compare(self.condition)?;
        if !self.truth {
            condition = condition.negated();
        }
        let mut left = linear(builder, evolution, left)?;
        let mut right = linear(builder, evolution, right)?;
        if left.stride == 0 {
            std::mem::swap(&mut left, &mut right);
            condition = condition.swapped();
        }
        let counter = Counter {
            first: left.first,
            stride: left.stride,
            condition,
            bound: right.first,
        };
        let ty = builder.function[left.first].ty;
        let closing = ty.wrap(left.stride - right.stride);
        match condition {
            Equal => None,
            NotEqual if closing == 0 => None,
            NotEqual => Some(
                Counter {
                    stride: closing,
                    ..counter
                }
                .trips_to_meet(builder),
            ),
            _ if left.stride == 0 => None,
            _ if right.stride == 0 => Some(counter.trips_to_leave(builder)),
            _ => counter.trips_in_race(builder, right.stride),
        }
    }
}

/// A value that is `first + n * stride` in iteration `n`.
struct Linear {
    first: Value,
    stride: i64,
}

/// `None` unless the stride is a constant, and small enough that the difference of two cannot wrap.
fn linear(builder: &mut Builder, evolution: &mut Evolution, value: Value) -> Option<Linear> {
    let chain = evolution.chain(builder, value);
    let stride = match chain.get(1) {
        Some(&stride) => builder.function.as_constant(stride)?,
        None => 0,
    };
    let max_stride = builder.function[value].ty.greatest() / 2;
    let first = chain[0];
    (-max_stride..=max_stride)
        .contains(&stride)
        .then_some(Linear { first, stride })
}

/// The iterations that pass all of several tests. `None` if there are none.
pub fn least_count(builder: &mut Builder, counts: &[TripCount]) -> Option<Value> {
    let is_wide = |count: &TripCount| builder.function[count.passes].ty == Type::I64;
    let ty = if counts.iter().any(is_wide) {
        Type::I64
    } else {
        Type::I32
    };
    let (first, others) = counts.split_first()?;
    let mut least = builder.resize(first.passes, ty);
    for count in others {
        let passes = builder.resize(count.passes, ty);
        let is_less = builder.compare(Below, passes, least);
        least = builder.select(is_less, passes, least);
    }
    Some(least)
}

impl Counter {
    /// Solves `n * stride = bound - first`. With an even stride there may be no solution, and then
    /// the test always passes.
    fn trips_to_meet(self, builder: &mut Builder) -> TripCount {
        let ty = builder.function[self.first].ty;
        let twos = self.stride.trailing_zeros();
        let distance = builder.binary(Binary::Sub, self.bound, self.first);
        let is_multiple = |distance: i64| distance.trailing_zeros() >= twos;
        let is_exact = twos == 0
            || builder
                .function
                .as_constant(distance)
                .is_some_and(is_multiple);
        let reduced = builder.binary_with(Binary::Shr, distance, twos.into());
        let mut passes = builder.binary_with(Binary::Mul, reduced, inverse(self.stride >> twos));
        if twos > 0 {
            // The counter repeats itself after so many steps.
            let period_mask = (ty.unsigned(-1) >> twos) as i64;
            passes = builder.binary_with(Binary::And, passes, period_mask);
        }
        TripCount { passes, is_exact }
    }

    fn trips_to_leave(self, builder: &mut Builder) -> TripCount {
        let ty = builder.function[self.first].ty;
        let rises = self.stride > 0;
        let approaches = rises == self.admits_lesser();
        let (least, greatest) = self.extremes(ty);
        let is_unit = self.stride.abs() == 1;
        let mut runs = self.condition;
        let last = if !approaches {
            builder.constant_like(self.first, if rises { greatest } else { least })
        } else if self.is_strict() {
            // A counter that starts at its bound gets a count of 0 either way, and `prove` can
            // more often decide the weaker test.
            if is_unit {
                runs = or_equal(runs);
            }
            builder.binary_with(Binary::Sub, self.bound, self.stride.signum())
        } else {
            self.bound
        };
        let distance = if rises {
            builder.binary(Binary::Sub, last, self.first)
        } else {
            builder.binary(Binary::Sub, self.first, last)
        };
        let steps = divide_unsigned(builder, distance, self.stride.abs());
        let passes = builder.binary_with(Binary::Add, steps, 1);
        let runs = builder.compare(runs, self.first, self.bound);
        let zero = builder.constant_like(passes, 0);
        TripCount {
            passes: builder.select(runs, passes, zero),
            is_exact: self.refused_values(builder.function) >= self.stride.unsigned_abs(),
        }
    }

    /// The bound moves too. An order that holds at first lasts until either side wraps, or the gap
    /// between them has closed.
    fn trips_in_race(self, builder: &mut Builder, bound_stride: i64) -> Option<TripCount> {
        let (least, greatest) = self.extremes(builder.function[self.first].ty);
        let at_most = or_equal(if self.admits_lesser() {
            self.condition
        } else {
            self.condition.swapped()
        });
        let mut counts = Vec::new();
        for (first, stride) in [(self.first, self.stride), (self.bound, bound_stride)] {
            let (condition, end) = if stride > 0 {
                (at_most, greatest)
            } else {
                (at_most.swapped(), least)
            };
            let bound = builder.constant_like(first, end);
            counts.push(
                Counter {
                    first,
                    stride,
                    condition,
                    bound,
                }
                .trips_to_leave(builder),
            );
        }
        let (low, high, closing) = if self.admits_lesser() {
            (self.first, self.bound, self.stride - bound_stride)
        } else {
            (self.bound, self.first, bound_stride - self.stride)
        };
        let zero = builder.constant_like(low, 0);
        if closing > 0 {
            let closed = Counter {
                first: zero,
                stride: closing,
                condition: if self.is_strict() { Below } else { BelowEqual },
                bound: builder.binary(Binary::Sub, high, low),
            };
            counts.push(closed.trips_to_leave(builder));
        }
        let passes = least_count(builder, &counts)?;
        let runs = builder.compare(self.condition, self.first, self.bound);
        Some(TripCount {
            passes: builder.select(runs, passes, zero),
            is_exact: false,
        })
    }

    fn admits_lesser(self) -> bool {
        matches!(self.condition, Less | LessEqual | Below | BelowEqual)
    }

    fn is_strict(self) -> bool {
        matches!(self.condition, Less | Greater | Below | Above)
    }

    /// The ends of the order that the test uses.
    fn extremes(self, ty: Type) -> (i64, i64) {
        if self.condition == self.condition.unsigned() {
            (0, -1)
        } else {
            (ty.least(), ty.greatest())
        }
    }

    /// At least so many values fail the test.
    fn refused_values(self, function: &Function) -> u64 {
        let ty = function[self.bound].ty;
        let (least, greatest) = self.extremes(ty);
        let beyond_bound = match function.as_constant(self.bound) {
            Some(bound) if self.admits_lesser() => greatest.wrapping_sub(bound),
            Some(bound) => bound.wrapping_sub(least),
            None => 0,
        };
        ty.unsigned(beyond_bound)
            .saturating_add(self.is_strict().into())
    }
}

fn or_equal(strict: Condition) -> Condition {
    match strict {
        Less => LessEqual,
        Greater => GreaterEqual,
        Below => BelowEqual,
        Above => AboveEqual,
        other => other,
    }
}

/// `DivUnsigned` takes no dividend with its top bit set, so this divides half of it and corrects
/// the last bit (Warren, *Hacker's Delight*, section 9-3). The divisor is positive.
fn divide_unsigned(builder: &mut Builder, dividend: Value, divisor: i64) -> Value {
    if divisor.count_ones() == 1 {
        return builder.binary_with(Binary::Shr, dividend, divisor.trailing_zeros().into());
    }
    let half = builder.binary_with(Binary::Shr, dividend, 1);
    let half_quotient = builder.binary_with(Binary::DivUnsigned, half, divisor);
    let estimate = builder.binary_with(Binary::Shl, half_quotient, 1);
    let multiple = builder.binary_with(Binary::Mul, estimate, divisor);
    let remainder = builder.binary(Binary::Sub, dividend, multiple);
    let divisor = builder.constant_like(dividend, divisor);
    let is_short = builder.compare(AboveEqual, remainder, divisor);
    let correction = builder.resize(is_short, builder.function[dividend].ty);
    builder.binary(Binary::Add, estimate, correction)
}
