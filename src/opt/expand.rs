//! Gives up what only the analyses needed, once they are over.
//!
//! Elements forget their counts, which would otherwise stay alive. A remainder by a constant is spelt out from its
//! quotient, so that value numbering can share the two. A 64-bit division first looks whether the processor's own will
//! do. A small factor is split for the addressing modes.

use crate::ssa::*;

pub fn run(function: &mut Function) -> bool {
    let zero = function.int(0);
    for mut block in function.blocks.ids() {
        for value in std::mem::take(&mut function[block].insts) {
            match (function[value].op, function[value].ty) {
                (Op::Element(_), _) => function[value].args[2] = zero,
                (Op::Binary(op), Type::I32) if op.divides() && !op.is_quotient() => {
                    expand_remainder(function, block, value, op)
                }
                (Op::Binary(Binary::Mul), Type::I32) => split_factor(function, block, value),
                (Op::Binary(op), Type::I64)
                    if op.divides() && may_be_short(function, function[value].args[1]) =>
                {
                    block = try_short_division(function, block, value, op);
                    continue;
                }
                _ => {}
            }
            function[block].insts.push(value);
        }
    }
    true
}

/// Powers of two are shifts anyway.
fn may_be_short(function: &Function, divisor: Value) -> bool {
    function.as_constant(divisor).is_none_or(|divisor| {
        (1..=i32::MAX.into()).contains(&divisor) && divisor & (divisor - 1) != 0
    })
}

/// Makes the division the parameter of a new block, which it gives.
fn try_short_division(function: &mut Function, block: Block, value: Value, op: Binary) -> Block {
    /// Dividends over such a constant tend to be small too, and then a multiplication does.
    const SMALL_DIVISOR: i64 = 1 << 16;
    let Inst { args, line, .. } = function[value].clone();
    let (dividend, divisor) = (args[0], args[1]);
    let [short, long, join] = [(); 3].map(|()| function.add_block_like(block));
    let is_small = function
        .as_constant(divisor)
        .is_some_and(|divisor| divisor < SMALL_DIVISOR);
    let (limit, word) = (function.constant(Type::I64, 1 << 31), function.int(32));
    let mut emit = |block, op, ty, args: &[Value]| function.append(block, op, ty, args, line);
    let short_divisor = emit(block, Op::Truncate, Type::I32, &[divisor]);
    let (fits, quick) = if is_small {
        let unsigned = Op::Binary(if op.is_quotient() {
            Binary::DivUnsigned
        } else {
            Binary::RemUnsigned
        });
        let low = emit(short, Op::Truncate, Type::I32, &[dividend]);
        (
            emit(
                block,
                Op::Compare(Condition::Below),
                Type::I32,
                &[dividend, limit],
            ),
            emit(short, unsigned, Type::I32, &[low, short_divisor]),
        )
    } else {
        let shifted = emit(block, Op::Binary(Binary::Shr), Type::I64, &[dividend, word]);
        let high = emit(block, Op::Truncate, Type::I32, &[shifted]);
        let tests = [[divisor, limit], [high, short_divisor]]
            .map(|operands| emit(block, Op::Compare(Condition::Below), Type::I32, &operands));
        let divide = if op.is_quotient() {
            Op::ShortQuotient
        } else {
            Op::ShortRemainder
        };
        (
            emit(block, Op::Binary(Binary::And), Type::I32, &tests),
            emit(short, divide, Type::I32, &[dividend, short_divisor]),
        )
    };
    let results = [
        (short, emit(short, Op::ExtendUnsigned, Type::I64, &[quick])),
        (long, emit(long, Op::Binary(op), Type::I64, &args)),
    ];
    results.into_iter().for_each(|(arm, result)| {
        function[arm].exit = Exit::jump(Edge::new(join, &[result]), line)
    });
    function[long].fallback = true;
    function[join].exit = std::mem::replace(
        &mut function[block].exit,
        Exit::branch(fits, Edge::new(short, &[]), Edge::new(long, &[]), line),
    );
    (function[value].op, function[value].args) = (Op::Parameter, Values::new());
    function[join].params.push(value);
    join
}

/// `x * 10` becomes `(x * 5) << 1`, whose shift a following sum can take in as a scale.
fn split_factor(function: &mut Function, block: Block, value: Value) {
    if let Some((operand, factor @ 1..)) = function.with_constant(value, Binary::Mul)
        && let count @ 1..=3 = factor.trailing_zeros()
        && matches!(factor >> count, 3 | 5 | 9)
    {
        let (odd, count) = (function.int(factor >> count), function.int(count.into()));
        let product = function.append(
            block,
            Op::Binary(Binary::Mul),
            Type::I32,
            &[operand, odd],
            function[value].line,
        );
        (function[value].op, function[value].args) = (
            Op::Binary(Binary::Shl),
            Values::from_slice(&[product, count]),
        );
    }
}

fn expand_remainder(function: &mut Function, block: Block, value: Value, op: Binary) {
    let (dividend, divisor, line) = (
        function[value].args[0],
        function[value].args[1],
        function[value].line,
    );
    if function
        .as_constant(divisor)
        .is_some_and(|divisor| divisor > 0)
    {
        let divide = match op {
            Binary::Rem => Binary::Div,
            Binary::RemInRange => Binary::DivInRange,
            _ => Binary::DivUnsigned,
        };
        let quotient = function.append(
            block,
            Op::Binary(divide),
            Type::I32,
            &[dividend, divisor],
            line,
        );
        function[value].args[1] = function.append(
            block,
            Op::Binary(Binary::Mul),
            Type::I32,
            &[quotient, divisor],
            line,
        );
        function[value].op = Op::Binary(Binary::Sub);
    }
}
