//! What the front end turns `error(s)` and a failed contract into: lines on stderr, and then the
//! end.

use super::{Call, Native, Outcome};
use crate::machine::runtime::Stop;
use crate::machine::value::Value;
use crate::machine::{place, quote};

const STRING_BYTES_SHOWN: usize = 200;

pub fn implementation(name: &str) -> Option<Native> {
    Some(match name {
        "error" => |call, [message, ..]| {
            report(call, "Error: ", message, b"")?;
            Err(Stop::Exit(1))
        },
        "contract_failed" => |call, [message, ..]| {
            let place = place(call.state.unit.source, call.span);
            report(call, &format!("{place}: "), message, b"")
        },
        "show_caller" => |call, [place, ..]| report(call, "    called from ", place, b""),
        "show_int" => |call, [name, i, ..]| show(call, name, i.bits.to_string()),
        "show_bool" => |call, [name, b, ..]| show(call, name, b.is_true().to_string()),
        "show_char" => |call, [name, c, ..]| show(call, name, quote::character(c.bits as u8)),
        "show_string" => |call, [name, s, ..]| {
            let quoted = quote::string(call.string(s), STRING_BYTES_SHOWN, "...");
            show(call, name, quoted)
        },
        "abort" => |_, _| Err(Stop::Abort),
        _ => return None,
    })
}

fn show(call: &mut Call, name: Value, value: impl AsRef<[u8]>) -> Outcome {
    report(call, "    ", name, &[b" = ", value.as_ref()].concat())
}

/// Prints a line with one of the program's strings in the middle.
fn report(call: &mut Call, before: &str, string: Value, after: &[u8]) -> Outcome {
    let line = [before.as_bytes(), call.string(string), after, b"\n"].concat();
    call.runtime.host.stdout().flush()?;
    call.runtime.host.stderr().write_all(&line)?;
    Ok(Value::ZERO)
}
