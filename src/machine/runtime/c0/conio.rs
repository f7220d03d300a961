//! `<conio>`: stdin and stdout.

use super::text::Decoder;
use super::{Arguments, Call, Native, Outcome, boolean};
use crate::machine::runtime::Runtime;
use crate::machine::value::Value;

#[derive(Default)]
pub struct Console {
    decoder: Decoder,
    /// Whether a read has met the end of stdin.
    has_ended: bool,
}

pub fn implementation(name: &str) -> Option<Native> {
    Some(match name {
        "print" => |call, [s, ..]| print_string(call, s),
        "println" => |call, [s, ..]| {
            print_string(call, s)?;
            print(call, b"\n")
        },
        "printint" => |call, [i, ..]| print(call, i.bits.to_string().as_bytes()),
        "printbool" => |call, [b, ..]| print(call, b.is_true().to_string().as_bytes()),
        "printchar" => |call, [c, ..]| print(call, &[c.bits as u8]),
        "flush" => |call, _| {
            call.runtime.host.stdout().flush()?;
            Ok(Value::ZERO)
        },
        "eof" => |call, _| Ok(boolean(call.runtime.c0.console.has_ended)),
        "readline" => readline,
        _ => return None,
    })
}

fn print(call: &mut Call, bytes: &[u8]) -> Outcome {
    call.runtime.host.stdout().write_all(bytes)?;
    Ok(Value::ZERO)
}

fn print_string(call: &mut Call, string: Value) -> Outcome {
    let bytes = call.state.heap.string(string);
    call.runtime.host.stdout().write_all(bytes)?;
    Ok(Value::ZERO)
}

fn readline(call: &mut Call, _: Arguments) -> Outcome {
    let Runtime {
        host, input, c0, ..
    } = call.runtime;
    if c0.console.has_ended {
        return Ok(Value::ZERO);
    }
    let line = c0.console.decoder.line(&mut || input.byte(*host))?;
    c0.console.has_ended = line.is_last;
    call.new_string(line.bytes)
}
