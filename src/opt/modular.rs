//! Exact arithmetic modulo 2^64, and so modulo 2^32 too.

/// The number whose product with an odd one is 1.
pub fn inverse(odd: i64) -> i64 {
    // An odd number is its own inverse modulo 8, and each of Newton's steps doubles the right bits.
    let mut inverse = odd;
    for _ in 0..5 {
        inverse = inverse.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(inverse)));
    }
    inverse
}

/// `n` choose `k`. Only odd numbers can be divided by, so the factors of two are counted apart.
pub fn binomial(n: u64, k: u64) -> i64 {
    if k > n {
        return 0;
    }
    let odd_part = |number: u64| (number >> number.trailing_zeros()) as i64;
    let mut odd = 1i64;
    let mut twos = 0;
    for divisor in 1..=k {
        let factor = n - (divisor - 1);
        odd = odd.wrapping_mul(odd_part(factor));
        odd = odd.wrapping_mul(inverse(odd_part(divisor)));
        twos = twos + factor.trailing_zeros() - divisor.trailing_zeros();
    }
    odd.checked_shl(twos).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::binomial;

    #[test]
    fn binomials_obey_pascals_rule_however_they_wrap() {
        assert_eq!(binomial(52, 5), 2_598_960);
        for n in [1, 2, 7, 64, 1 << 31, (1 << 32) + 5, u64::MAX] {
            for k in 1..30 {
                let sum = binomial(n - 1, k - 1).wrapping_add(binomial(n - 1, k));
                assert_eq!(binomial(n, k), sum, "{n} choose {k}");
            }
        }
    }
}
