//! The external functions of C0. An `fpt` is the bits of an `f32` and a `dub` those of an `f64`.

/// The result of a function that only calculates.
pub fn calculate(symbol: &str, arguments: &[i64]) -> Option<i64> {
    let fpt = |value: f32| i64::from(value.to_bits().cast_signed());
    let dub = |value: f64| value.to_bits().cast_signed();
    Some(match (symbol, arguments) {
        ("fadd", &[left, right]) => fpt(single(left) + single(right)),
        ("fsub", &[left, right]) => fpt(single(left) - single(right)),
        ("fmul", &[left, right]) => fpt(single(left) * single(right)),
        ("fdiv", &[left, right]) => fpt(single(left) / single(right)),
        ("fless", &[left, right]) => (single(left) < single(right)).into(),
        ("itof", &[int]) => fpt(int as i32 as f32),
        ("ftoi", &[bits]) => truncate(single(bits).into()),
        ("dadd", &[left, right]) => dub(double(left) + double(right)),
        ("dsub", &[left, right]) => dub(double(left) - double(right)),
        ("dmul", &[left, right]) => dub(double(left) * double(right)),
        ("ddiv", &[left, right]) => dub(double(left) / double(right)),
        ("dless", &[left, right]) => (double(left) < double(right)).into(),
        // The course's runtime rounds to single precision first.
        ("itod", &[int]) => dub((int as i32 as f32).into()),
        ("dtoi", &[bits]) => truncate(double(bits)),
        _ => return None,
    })
}

/// The line that a printing function writes to stderr.
pub fn report(symbol: &str, arguments: &[i64]) -> Option<String> {
    Some(match (symbol, arguments) {
        ("c0.print_int", [int]) => int.to_string(),
        ("print_hex", &[int]) => format!("0x{:08X}", int as i32),
        ("print_fpt", &[bits]) => general_format(single(bits).into()),
        ("print_dub", &[bits]) => general_format(double(bits)),
        _ => return None,
    })
}

fn single(bits: i64) -> f32 {
    f32::from_bits(bits as u32)
}

fn double(bits: i64) -> f64 {
    f64::from_bits(bits.cast_unsigned())
}

/// As x86 does it: what does not fit becomes the least int.
fn truncate(value: f64) -> i64 {
    let fits = value > i32::MIN.into() && value.trunc() <= i32::MAX.into();
    if fits { value as i64 } else { i32::MIN.into() }
}

/// printf's `%g`.
fn general_format(value: f64) -> String {
    const PLACES: i32 = 5;
    let scientific = format!("{value:.0$e}", PLACES as usize);
    let Some((mantissa, Ok(exponent))) = scientific
        .split_once('e')
        .map(|(left, right)| (left, right.parse()))
    else {
        let sign = if value.is_sign_negative() { "-" } else { "" };
        return format!("{sign}{}", if value.is_nan() { "nan" } else { "inf" });
    };
    let trimmed = |digits: &str| {
        digits
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    };
    match exponent {
        PLACES => format!("{value:.0}"),
        -4..PLACES => trimmed(&format!("{value:.0$}", (PLACES - exponent) as usize)),
        _ => format!("{}e{exponent:+03}", trimmed(mantissa)),
    }
}
