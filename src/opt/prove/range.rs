//! Interval arithmetic on signed values.

use crate::ssa::{Binary, Type};

/// The values from `low` to `high`, inclusive. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn of(ty: Type) -> Self {
        Self::new(ty.least(), ty.greatest())
    }

    pub fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn up_to(high: i64) -> Self {
        Self::new(0, high)
    }

    /// `None` if a value in between would wrap.
    pub fn checked(low: i128, high: i128, ty: Type) -> Option<Self> {
        let fits = low >= ty.least().into() && high <= ty.greatest().into();
        fits.then_some(Self::new(low as i64, high as i64))
    }

    /// Both ends, wide enough for sums and products.
    pub fn bounds(self) -> (i128, i128) {
        (self.low.into(), self.high.into())
    }

    pub fn fits_after_adding(self, step: i128, ty: Type) -> bool {
        let (low, high) = self.bounds();
        Self::checked(low + step, high + step, ty).is_some()
    }

    pub fn fits(self, ty: Type) -> bool {
        self.fits_after_adding(0, ty)
    }

    pub fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub fn is_non_negative(self) -> bool {
        self.low >= 0
    }

    /// Whether `a <= b + c` for every `a` of this range and `b` of the other.
    pub fn is_at_most(self, other: Self, c: i128) -> bool {
        i128::from(self.high) <= i128::from(other.low) + c
    }

    /// The part between the bounds, or all of it if there is none.
    pub fn clamped(self, low: i128, high: i128) -> Self {
        let low = low.max(self.low.into());
        let high = high.min(self.high.into());
        if low > high {
            return self;
        }
        Self::new(low as i64, high as i64)
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The range of `self op right`. `None` if nothing is known, and in particular if it may wrap.
    pub fn apply(self, op: Binary, right: Self, ty: Type) -> Option<Self> {
        let corners = |combine| self.corners(right, ty, combine);
        let is_count = right.is_non_negative() && right.high < i64::from(ty.bits());
        let are_non_negative = self.is_non_negative() && right.is_non_negative();
        let towards_zero = self.union(Self::exactly(0));
        match op {
            Binary::Add => corners(|a, b| a + b),
            Binary::Sub => corners(|a, b| a - b),
            Binary::Mul => corners(|a, b| a * b),
            // The result has only bits of each operand.
            Binary::And if are_non_negative => Some(Self::up_to(self.high.min(right.high))),
            Binary::And if self.is_non_negative() => Some(Self::up_to(self.high)),
            Binary::And if right.is_non_negative() => Some(Self::up_to(right.high)),
            // The result has no bit above the highest of either operand.
            Binary::Or | Binary::Xor if are_non_negative => {
                let zeros = (self.high | right.high | 1).leading_zeros();
                Some(Self::up_to((u64::MAX >> zeros) as i64))
            }
            Binary::Shl if is_count => corners(|a, b| a << b),
            Binary::Sar if is_count => corners(|a, b| a >> b),
            Binary::Sar => Some(towards_zero),
            Binary::Shr if is_count && self.is_non_negative() => corners(|a, b| a >> b),
            Binary::Shr if is_count && right.low > 0 => {
                Some(Self::up_to((ty.unsigned(-1) >> right.low) as i64))
            }
            // Such a division may have been moved out of the place where its operands were known.
            Binary::DivUnsigned | Binary::RemUnsigned if !are_non_negative => None,
            _ if op.is_quotient() && right.low > 0 => corners(|a, b| a / b),
            // The divisor is not 0 when the division runs.
            _ if op.is_quotient() && right.low == 0 => Some(towards_zero),
            _ if op.divides() && !op.is_quotient() => Some(self.remainder(right)),
            _ => None,
        }
    }

    /// An operation that is monotonic in each operand takes its extremes at the ends of both.
    fn corners(self, right: Self, ty: Type, combine: fn(i128, i128) -> i128) -> Option<Self> {
        let (a, b) = self.bounds();
        let (c, d) = right.bounds();
        let all = [combine(a, c), combine(a, d), combine(b, c), combine(b, d)];
        Self::checked(all.into_iter().min()?, all.into_iter().max()?, ty)
    }

    /// A remainder lies between 0 and the dividend, and is smaller in size than the divisor.
    fn remainder(self, divisor: Self) -> Self {
        let largest_divisor = divisor.low.unsigned_abs().max(divisor.high.unsigned_abs());
        let largest = largest_divisor.saturating_sub(1) as i64;
        Self::new(self.low.clamp(-largest, 0), self.high.clamp(0, largest))
    }
}

#[cfg(test)]
mod tests {
    use super::Range;
    use crate::ssa::Binary::{
        self, Add, And, Div, DivUnsigned, Mul, Or, Rem, RemUnsigned, Sar, Shl, Shr, Sub, Xor,
    };
    use crate::ssa::Type;

    #[rustfmt::skip]
    const OPERATIONS: [Binary; 13] =
        [Add, Sub, Mul, And, Or, Xor, Shl, Sar, Shr, Div, Rem, DivUnsigned, RemUnsigned];

    /// The low end of a range, a value in it, and its high end.
    fn samples(random: &mut fastrand::Rng, ty: Type) -> [i64; 3] {
        let mut samples = [0; 3];
        for sample in &mut samples {
            *sample = ty.wrap(match random.u32(..3) {
                0 => random.i64(-40..40),
                1 => ty.least().wrapping_add(random.i64(-3..3)),
                _ => random.i64(..) >> random.u32(..64),
            });
        }
        samples.sort_unstable();
        samples
    }

    #[test]
    fn every_result_lies_in_the_range_worked_out_for_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let ty = [Type::I32, Type::I64][random.usize(..2)];
            let op = OPERATIONS[random.usize(..OPERATIONS.len())];
            let left = samples(&mut random, ty);
            let right = samples(&mut random, ty);
            let range = Range::new(left[0], left[2]).apply(op, Range::new(right[0], right[2]), ty);
            let Some(range) = range else { continue };
            for a in left {
                for b in right {
                    let result = op.apply(ty, a, b);
                    assert!(
                        result.is_none_or(|result| range.contains(result)),
                        "{op:?} of {a} and {b} gave {result:?}, not in {range:?}"
                    );
                }
            }
        }
    }
}
