//! C0's floating-point numbers. An `fpt` is the bits of an `f32`, and a `dub` those of an `f64`.

/// The significant digits that `%g` shows.
const PRECISION: i32 = 6;

/// `%g` writes a number with a smaller exponent than this in scientific notation.
const MIN_FIXED_EXPONENT: i32 = -4;

pub fn fpt(value: f32) -> i64 {
    i64::from(value.to_bits().cast_signed())
}

pub fn dub(value: f64) -> i64 {
    value.to_bits().cast_signed()
}

pub fn single(fpt: i64) -> f32 {
    f32::from_bits(fpt as u32)
}

pub fn double(dub: i64) -> f64 {
    f64::from_bits(dub.cast_unsigned())
}

/// Rust leaves the bits of a NaN open. x86 gives the first operand that is one, made quiet, or else
/// the negative quiet NaN.
pub fn single_result(operands: [i64; 2], result: f32) -> i64 {
    const QUIET: i64 = 1 << 22;
    if !result.is_nan() {
        return fpt(result);
    }
    let first = operands.into_iter().find(|&bits| single(bits).is_nan());
    first.unwrap_or(fpt(f32::NEG_INFINITY)) | QUIET
}

/// As [`single_result`].
pub fn double_result(operands: [i64; 2], result: f64) -> i64 {
    const QUIET: i64 = 1 << 51;
    if !result.is_nan() {
        return dub(result);
    }
    let first = operands.into_iter().find(|&bits| double(bits).is_nan());
    first.unwrap_or(dub(f64::NEG_INFINITY)) | QUIET
}

/// As x86 does it: what does not fit becomes the least int.
pub fn truncate(value: f64) -> i64 {
    let fits = value > i32::MIN.into() && value.trunc() <= i32::MAX.into();
    if fits { value as i64 } else { i32::MIN.into() }
}

/// printf's `%g`.
pub fn general_format(value: f64) -> String {
    if !value.is_finite() {
        let sign = if value.is_sign_negative() { "-" } else { "" };
        let name = if value.is_nan() { "nan" } else { "inf" };
        return format!("{sign}{name}");
    }
    // The exponent after rounding decides the notation.
    let scientific = format!("{value:.0$e}", PRECISION as usize - 1);
    let (mantissa, exponent) = scientific.split_once('e').expect("it is finite");
    let exponent: i32 = exponent.parse().expect("an exponent is a number");
    if (MIN_FIXED_EXPONENT..PRECISION).contains(&exponent) {
        let places = (PRECISION - 1 - exponent) as usize;
        trim_fraction(&format!("{value:.places$}")).to_owned()
    } else {
        format!("{}e{exponent:+03}", trim_fraction(mantissa))
    }
}

/// Drops the zeros that end a fraction, and then a bare point.
fn trim_fraction(number: &str) -> &str {
    if number.contains('.') {
        number.trim_end_matches('0').trim_end_matches('.')
    } else {
        number
    }
}
