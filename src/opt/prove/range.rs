//! Intervals of signed values, and what each operation makes of them.

use crate::ssa::{Binary, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub fn of(ty: Type) -> Self {
        Self {
            low: ty.least(),
            high: ty.greatest(),
        }
    }

    pub fn exactly(value: i64) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    /// `None` if a value in between would wrap.
    fn fitting(low: i128, high: i128, ty: Type) -> Option<Self> {
        (low >= ty.least().into() && high <= ty.greatest().into()).then_some(Self {
            low: low as i64,
            high: high as i64,
        })
    }

    pub fn shifted(self, by: i128, ty: Type) -> Option<Self> {
        Self::fitting(i128::from(self.low) + by, i128::from(self.high) + by, ty)
    }

    pub fn fits(self, ty: Type) -> bool {
        self.shifted(0, ty).is_some()
    }

    pub fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// The part between the bounds, or all of it if there is none.
    pub fn clamped(self, low: i128, high: i128) -> Self {
        let (low, high) = (low.max(self.low.into()), high.min(self.high.into()));
        if low <= high {
            Self {
                low: low as i64,
                high: high as i64,
            }
        } else {
            self
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    /// The range of `self op right`. `None` if nothing is known, and in particular if it may wrap.
    pub fn apply(self, op: Binary, right: Self, ty: Type) -> Option<Self> {
        let corners = |combine: fn(i128, i128) -> i128| {
            let all = [self.low, self.high]
                .map(|a| [right.low, right.high].map(|b| combine(a.into(), b.into())));
            Self::fitting(
                *all.as_flattened().iter().min()?,
                *all.as_flattened().iter().max()?,
                ty,
            )
        };
        let (natural, is_count) = (
            self.low >= 0,
            right.low >= 0 && right.high < i64::from(ty.bytes() * 8),
        );
        let from_zero = |high: i64| Some(Self { low: 0, high });
        match op {
            Binary::Add => corners(|a, b| a + b),
            Binary::Sub => corners(|a, b| a - b),
            Binary::Mul => corners(|a, b| a * b),
            Binary::And => from_zero(
                [self, right]
                    .iter()
                    .filter(|side| side.low >= 0)
                    .map(|side| side.high)
                    .min()?,
            ),
            Binary::Or | Binary::Xor if natural && right.low >= 0 => {
                from_zero(i64::MAX >> ((self.high | right.high | 1).leading_zeros() - 1))
            }
            Binary::Shl if is_count => corners(|a, b| a << b),
            Binary::Sar if is_count => corners(|a, b| a >> b),
            Binary::Sar => Some(self.union(Self::exactly(0))),
            Binary::Shr if is_count && natural => corners(|a, b| a >> b),
            Binary::Shr if is_count && right.low > 0 => {
                from_zero((ty.unsigned(-1) >> right.low) as i64)
            }
            // Such a division may have been moved out of the place where its operands were known.
            Binary::DivUnsigned | Binary::RemUnsigned if !natural || right.low < 0 => None,
            _ if op.is_quotient() && right.low > 0 => corners(|a, b| a / b),
            _ if op.is_quotient() && right.low == 0 => Some(self.union(Self::exactly(0))),
            _ if op.divides() && !op.is_quotient() => {
                let most = (right
                    .low
                    .unsigned_abs()
                    .max(right.high.unsigned_abs())
                    .max(1)
                    - 1) as i64;
                Some(Self {
                    low: self.low.clamp(-most, 0),
                    high: self.high.clamp(0, most),
                })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ssa::Binary::*;

    #[test]
    fn every_result_lies_in_the_range_worked_out_for_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let ty = [Type::I32, Type::I64][random.usize(..2)];
            let op = [
                Add,
                Sub,
                Mul,
                And,
                Or,
                Xor,
                Shl,
                Sar,
                Shr,
                Div,
                Rem,
                DivUnsigned,
                RemUnsigned,
            ][random.usize(..13)];
            let mut number = || {
                ty.wrap(
                    [
                        random.i64(-40..40),
                        ty.least().wrapping_add(random.i64(-3..3)),
                        random.i64(..) >> random.u32(..64),
                    ][random.usize(..3)],
                )
            };
            let [left, right] = [(); 2].map(|()| {
                let mut three = [number(), number(), number()];
                three.sort_unstable();
                three
            });
            let range = Range {
                low: left[0],
                high: left[2],
            }
            .apply(
                op,
                Range {
                    low: right[0],
                    high: right[2],
                },
                ty,
            );
            for result in left
                .iter()
                .flat_map(|&a| right.iter().filter_map(move |&b| op.apply(ty, a, b)))
            {
                assert!(
                    range.is_none_or(|range| range.contains(result)),
                    "{op:?} of {left:?} and {right:?} gave {result}, not in {range:?}"
                );
            }
        }
    }
}
