//! `<args>`: options on the command line.

use super::{Arguments, Call, Native, Outcome, boolean, parse};
use crate::machine::value::{Address, Value};
use crate::tree::TypeId;

/// Where an option's value goes.
#[derive(Clone, Copy)]
pub struct Destination {
    address: Address,
    ty: TypeId,
}

pub fn implementation(name: &str) -> Option<Native> {
    Some(match name {
        "args_flag" => |call, arguments| register(call, arguments, TypeId::BOOL),
        "args_int" => |call, arguments| register(call, arguments, TypeId::INT),
        "args_string" => |call, arguments| register(call, arguments, TypeId::STRING),
        "args_parse" => parse_options,
        _ => return None,
    })
}

fn register(call: &mut Call, [name, pointer, ..]: Arguments, ty: TypeId) -> Outcome {
    let address = call.not_null(pointer, "pointer")?;
    let name = call.string(name).to_vec();
    call.state.pinned.push(pointer);
    call.runtime
        .c0
        .options
        .insert(name, Destination { address, ty });
    Ok(Value::ZERO)
}

fn parse_options(call: &mut Call, _: Arguments) -> Outcome {
    let mut words = call.runtime.host.arguments().to_vec().into_iter();
    let mut others = Vec::new();
    while let Some(word) = words.next() {
        let Some(&Destination { address, ty }) = call.runtime.c0.options.get(&word) else {
            others.push(word);
            continue;
        };
        let value = match ty {
            TypeId::BOOL => Some(boolean(true)),
            TypeId::INT => {
                let number = words.next().and_then(|word| parse::int(&word, 10));
                number.map(|number| Value::number(number.into()))
            }
            _ => match words.next() {
                Some(word) => Some(call.new_string(word)?),
                None => None,
            },
        };
        let Some(value) = value else {
            return Ok(Value::ZERO);
        };
        call.state.heap.store(address, value);
        call.stored.push((address, ty));
    }
    let argc = Value::number(others.len() as i64);
    let argv = call.new_strings(&others)?;
    call.new_object(&[argc, argv])
}
