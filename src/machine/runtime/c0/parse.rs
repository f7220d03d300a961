//! `<parse>`: bools, ints and tokens from strings.

use super::{Arguments, Call, Native, Outcome, boolean};
use crate::machine::runtime::Stop;
use crate::machine::value::Value;

pub fn implementation(name: &str) -> Option<Native> {
    Some(match name {
        "parse_bool" => |call, [s, ..]| match call.string(s) {
            b"true" => call.new_object(&[boolean(true)]),
            b"false" => call.new_object(&[boolean(false)]),
            _ => Ok(Value::ZERO),
        },
        "parse_int" => |call, [s, base, ..]| match int(call.string(s), checked_base(call, base)?) {
            Some(number) => call.new_object(&[Value::number(number.into())]),
            None => Ok(Value::ZERO),
        },
        "num_tokens" => |call, [s, ..]| Ok(Value::number(tokens(call.string(s)).count() as i64)),
        "parse_tokens" => |call, [s, ..]| {
            let text = call.string(s).to_vec();
            call.new_strings(&tokens(&text).collect::<Vec<_>>())
        },
        "int_tokens" => |call, [s, base, ..]| {
            let base = checked_base(call, base)?;
            let are_ints = tokens(call.string(s)).all(|token| int(token, base).is_some());
            Ok(boolean(are_ints))
        },
        "parse_ints" => parse_ints,
        _ => return None,
    })
}

fn parse_ints(call: &mut Call, [string, base, ..]: Arguments) -> Outcome {
    let base = checked_base(call, base)?;
    let mut numbers = Vec::new();
    for token in tokens(call.string(string)) {
        let Some(number) = int(token, base) else {
            return Err(call.error_about("'", token, &format!("' is not an int in base {base}")));
        };
        numbers.push(number);
    }
    let array = call.new_numbers(numbers.len())?;
    call.state.heap.numbers_mut(array).copy_from_slice(&numbers);
    Ok(array)
}

fn checked_base(call: &Call, base: Value) -> Result<u32, Stop> {
    match base.bits {
        base @ 2..=36 => Ok(base as u32),
        base => Err(call.error(format!("base {base} is not between 2 and 36"))),
    }
}

fn tokens(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| matches!(byte, b' ' | b'\t'..=b'\r'))
        .filter(|token| !token.is_empty())
}

/// Takes -2^31 to 2^32 - 1. What is over the greatest int wraps.
pub fn int(text: &[u8], base: u32) -> Option<i32> {
    let (is_negative, unsigned) = match text {
        [b'-', rest @ ..] => (true, rest),
        _ => (false, text),
    };
    let digits = match unsigned {
        [b'0', b'x' | b'X', rest @ ..] if base == 16 => rest,
        _ => unsigned,
    };
    if digits.is_empty() {
        return None;
    }
    let mut magnitude: u32 = 0;
    for &digit in digits {
        let digit = char::from(digit).to_digit(base)?;
        magnitude = magnitude.checked_mul(base)?.checked_add(digit)?;
    }
    if is_negative {
        0_i32.checked_sub_unsigned(magnitude)
    } else {
        Some(magnitude.cast_signed())
    }
}

#[cfg(test)]
mod tests {
    use super::int;

    #[test]
    fn an_int_is_all_of_its_text_and_fits_32_bits() {
        for (text, base, expected) in [
            ("-2147483648", 10, Some(i32::MIN)),
            ("-2147483649", 10, None),
            ("4294967295", 10, Some(-1)),
            ("4294967296", 10, None),
            ("-0XfF", 16, Some(-255)),
            ("0x1", 36, Some(33 * 36 + 1)),
            ("0x", 16, None),
            ("+1", 10, None),
            ("1 ", 10, None),
            ("-", 10, None),
            ("2", 2, None),
        ] {
            assert_eq!(int(text.as_bytes(), base), expected, "{text}");
        }
    }
}
