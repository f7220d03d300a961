//! Gives up what only the analyses needed, once they are over.
//!
//! Elements forget their counts, which would otherwise stay alive. A remainder by a constant is spelt out from its
//! quotient, so that value numbering can share the two.

use crate::ssa::*;

pub fn run(function: &mut Function) -> bool {
    let zero = function.int(0);
    for block in function.blocks.ids() {
        for value in std::mem::take(&mut function[block].insts) {
            match function[value].op {
                Op::Element(_) => function[value].args[2] = zero,
                Op::Binary(op) if op.divides() && !op.is_quotient() && function[value].ty == Type::I32 => {
                    expand_remainder(function, block, value, op)
                }
                _ => {}
            }
            function[block].insts.push(value);
        }
    }
    true
}

fn expand_remainder(function: &mut Function, block: Block, value: Value, op: Binary) {
    let (dividend, divisor, line) = (function[value].args[0], function[value].args[1], function[value].line);
    if function.as_constant(divisor).is_some_and(|divisor| divisor > 0) {
        let divide = match op {
            Binary::Rem => Binary::Div,
            Binary::RemInRange => Binary::DivInRange,
            _ => Binary::DivUnsigned,
        };
        let quotient = function.append(block, Op::Binary(divide), Type::I32, &[dividend, divisor], line);
        function[value].args[1] =
            function.append(block, Op::Binary(Binary::Mul), Type::I32, &[quotient, divisor], line);
        function[value].op = Op::Binary(Binary::Sub);
    }
}
