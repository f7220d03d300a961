//! What can be told about a value from the instruction that makes it, wherever it is used.

use crate::ssa::{Binary, FloatOp, Function, Op, Type, Value};

/// How many levels of `&`, `|` and `^` are looked through.
const MAX_DEPTH: u32 = 3;

/// Whether the value is plainly 0 or 1.
pub fn is_boolean(function: &Function, value: Value) -> bool {
    is_boolean_within(function, value, MAX_DEPTH)
}

fn is_boolean_within(function: &Function, value: Value, depth: u32) -> bool {
    let inst = &function[value];
    match inst.op {
        Op::Compare(_) => inst.ty == Type::I32,
        Op::Float(FloatOp::Less) => true,
        Op::Binary(Binary::And | Binary::Or | Binary::Xor) if depth > 0 => {
            let mut operands = inst.args.iter();
            operands.all(|&operand| is_boolean_within(function, operand, depth - 1))
        }
        _ => false,
    }
}

/// A field or an element counts, since the program uses its address only after checking it.
pub fn is_never_null(function: &Function, value: Value) -> bool {
    function.is_object(value) || matches!(function[value].op, Op::Field(_) | Op::Element(_))
}
