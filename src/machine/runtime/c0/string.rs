//! `<string>`. A string is an object of bytes, and a `char[]` an ordinary array.

use super::{Arguments, Call, Native, Outcome, boolean, check_size};
use crate::machine::failure::Failure;
use crate::machine::value::Value;

pub fn implementation(name: &str) -> Option<Native> {
    Some(match name {
        "string_length" => |call, [s, ..]| Ok(Value::number(call.string(s).len() as i64)),
        "string_charat" => charat,
        "string_join" => join,
        "string_sub" => sub,
        "string_equal" => |call, [a, b, ..]| Ok(boolean(call.string(a) == call.string(b))),
        "string_compare" => {
            |call, [a, b, ..]| Ok(Value::number(call.string(a).cmp(call.string(b)) as i64))
        }
        "string_fromint" => |call, [i, ..]| call.new_string(i.bits.to_string()),
        "string_frombool" => |call, [b, ..]| call.new_string(b.is_true().to_string()),
        "string_fromchar" => |call, [c, ..]| match c.bits as u8 {
            0 => Ok(Value::ZERO),
            byte => call.new_string([byte]),
        },
        "string_tolower" => |call, [s, ..]| call.new_string(call.string(s).to_ascii_lowercase()),
        "string_terminated" => terminated,
        "string_to_chararray" => to_chararray,
        "string_from_chararray" => from_chararray,
        "char_ord" => |_, [c, ..]| Ok(c),
        "char_chr" => |call, [n, ..]| match n.bits {
            0..=127 => Ok(n),
            n => Err(call.error(format!("{n} is not between 0 and 127"))),
        },
        _ => return None,
    })
}

fn charat(call: &mut Call, [string, index, ..]: Arguments) -> Outcome {
    let bytes = call.string(string);
    let index = index.bits;
    let length = bytes.len();
    match usize::try_from(index).ok().and_then(|at| bytes.get(at)) {
        Some(&byte) => Ok(Value::number(byte.into())),
        None => Err(Failure::StringIndex { index, length }.into()),
    }
}

fn join(call: &mut Call, [first, second, ..]: Arguments) -> Outcome {
    let parts = [call.string(first), call.string(second)];
    check_size(parts[0].len() + parts[1].len())?;
    call.new_string(parts.concat())
}

fn sub(call: &mut Call, [string, start, end, ..]: Arguments) -> Outcome {
    let bytes = call.string(string);
    let (start, end) = (start.bits, end.bits);
    let length = bytes.len() as i64;
    if start < 0 || start > end || end > length {
        return Err(call.error(format!(
            "the range {start} to {end} is out of bounds for length {length}"
        )));
    }
    call.new_string(bytes[start as usize..end as usize].to_vec())
}

fn terminated(call: &mut Call, [array, count, ..]: Arguments) -> Outcome {
    let characters = call.state.heap.numbers(array);
    let count = count.bits.max(0) as usize;
    let has_nul = characters.iter().take(count).any(|&code| code == 0);
    if !has_nul && count > characters.len() {
        return Err(past_the_end(characters).into());
    }
    Ok(boolean(has_nul))
}

fn to_chararray(call: &mut Call, [string, ..]: Arguments) -> Outcome {
    let bytes = call.string(string).to_vec();
    let array = call.new_numbers(bytes.len() + 1)?;
    for (element, byte) in call.state.heap.numbers_mut(array).iter_mut().zip(bytes) {
        *element = byte.into();
    }
    Ok(array)
}

fn from_chararray(call: &mut Call, [array, ..]: Arguments) -> Outcome {
    let characters = call.state.heap.numbers(array);
    let Some(length) = characters.iter().position(|&code| code == 0) else {
        return Err(past_the_end(characters).into());
    };
    let bytes: Vec<_> = characters[..length]
        .iter()
        .map(|&code| code as u8)
        .collect();
    call.new_string(bytes)
}

fn past_the_end(array: &[i32]) -> Failure {
    Failure::OutOfBounds {
        index: array.len() as i64,
        size: array.len() as u64,
    }
}
