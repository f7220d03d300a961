//! Division by a constant as a multiplication, after Granlund and Montgomery, "Division by
//! Invariant Integers using Multiplication" (1994).

/// For values of so many bits, `n * multiplier >> (bits + shift)` is `n / divisor` if `n` is not
/// negative. For a negative `n` it is one less than the truncated quotient.
pub struct Magic {
    pub multiplier: u64,
    pub shift: i32,
}

impl Magic {
    /// The divisor is at least 3, fits with a sign, and is no power of two.
    pub fn new(divisor: u64, bits: u32) -> Self {
        Self::within(divisor, bits, 0)
    }

    /// The same, but right for the magnitude of the least value too.
    pub fn for_magnitudes(divisor: u64, bits: u32) -> Self {
        Self::within(divisor, bits, 1)
    }

    /// `margin` is how far the error must stay below what a signed dividend can bear.
    fn within(divisor: u64, bits: u32, margin: u128) -> Self {
        let divisor = u128::from(divisor);
        for shift in 0..bits - 1 {
            let power = 1u128 << (bits + shift);
            let multiplier = power / divisor + 1;
            // The multiplier is rounded up. Its error must not carry any dividend to the next
            // quotient.
            let error = multiplier * divisor - power;
            if (error << (bits - 1)) + margin <= power {
                return Self {
                    multiplier: multiplier as u64,
                    shift: shift as i32,
                };
            }
        }
        unreachable!("the shift just under the divisor's width always works")
    }
}
