//! Spells out some operations for the code generator, once the analyses no longer need them whole.
//!
//! ```text
//! x % 10      =>   x - x / 10 * 10     so that value numbering can share the quotient
//! x % 7 == 0  =>   one multiplication and one comparison
//! x * 10      =>   (x * 5) << 1        for the addressing modes
//! x / y       =>   in two registers, the processor's own division if the operands allow it
//! a[i]        =>   the same element without its count, which would otherwise stay alive
//! ```
//!
//! Without their counts, `speculation` would take the check of one array to cover another. So no
//! pass that moves loads may run after this one.
//!
//! Weakness: a negative 64-bit dividend always takes the slow division.

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::modular::inverse;
use crate::ssa::{Binary, Block, Condition, Edge, Exit, Function, Op, Type, Value, Values};

/// A dividend over a constant below this tends to be small too, and then a multiplication will do.
const SMALL_DIVISOR: i64 = 1 << 16;
/// A 64-bit value that is below this, as unsigned, is a 32-bit one that is not negative.
const INT_LIMIT: i64 = 1 << 31;

pub fn run(function: &mut Function) -> bool {
    let zero = function.int(0);
    let has_long_division = Type::word(function.target) == Type::I64;
    let divisibility_tests = divisibility_tests(function);
    for mut block in function.blocks.ids() {
        for value in std::mem::take(&mut function[block].insts) {
            match (function[value].op, function[value].ty) {
                (Op::Element(_), _) => function[value].args[2] = zero,
                (Op::Binary(op), ty)
                    if op.divides()
                        && !op.is_quotient()
                        && (ty == Type::I32 || has_long_division) =>
                {
                    expand_remainder(function, block, value, op);
                }
                (Op::Compare(_), _)
                    if let Some(&(dividend, divisor)) = divisibility_tests.get(&value) =>
                {
                    test_divisibility(function, block, value, dividend, divisor);
                }
                (Op::Binary(Binary::Mul), Type::I32) => split_factor(function, block, value),
                (Op::Binary(op), Type::I64)
                    if op.divides()
                        && !has_long_division
                        && may_be_short(function, function[value].args[1]) =>
                {
                    block = bypass_long_division(function, block, value, op);
                    continue;
                }
                _ => {}
            }
            function[block].insts.push(value);
        }
    }
    true
}

/// A constant power of two is left alone, since it takes only shifts.
fn may_be_short(function: &Function, divisor: Value) -> bool {
    match function.as_constant(divisor) {
        Some(divisor) => (1..INT_LIMIT).contains(&divisor) && divisor.count_ones() != 1,
        None => true,
    }
}

/// Ends the block with a branch between a short division and the long one. The division becomes
/// the parameter of the block where they join, which this gives.
fn bypass_long_division(function: &mut Function, block: Block, value: Value, op: Binary) -> Block {
    let line = function[value].line;
    let args = std::mem::take(&mut function[value].args);
    let short = function.add_block_like(block);
    let long = function.add_block_like(block);
    let join = function.add_block_like(block);
    function[long].fallback = true;

    let (fits, result) = short_division(function, [block, short], op, &args, line);
    let result = function.append(short, Op::ExtendUnsigned, Type::I64, &[result], line);
    function[short].exit = Exit::jump(Edge::new(join, &[result]), line);
    let result = function.append(long, Op::Binary(op), Type::I64, &args, line);
    function[long].exit = Exit::jump(Edge::new(join, &[result]), line);

    let branch = Exit::branch(fits, Edge::new(short, &[]), Edge::new(long, &[]), line);
    function[join].exit = std::mem::replace(&mut function[block].exit, branch);
    function[value].op = Op::Parameter;
    function[join].params.push(value);
    join
}

/// Gives the test, made in `before`, of whether a short division will do, and its result, made in
/// `short`. Both operands are then not negative, so an unsigned division is right.
fn short_division(
    function: &mut Function,
    [before, short]: [Block; 2],
    op: Binary,
    args: &[Value],
    line: u32,
) -> (Value, Value) {
    const BELOW: Op = Op::Compare(Condition::Below);
    let (dividend, divisor) = (args[0], args[1]);
    let is_small = function
        .as_constant(divisor)
        .is_some_and(|divisor| divisor < SMALL_DIVISOR);
    let limit = function.constant(Type::I64, INT_LIMIT);
    let half = function.int(32);
    let mut emit = |block, op, ty, args: &[Value]| function.append(block, op, ty, args, line);
    let short_divisor = emit(before, Op::Truncate, Type::I32, &[divisor]);
    let (narrow_division, wide_division) = if op.is_quotient() {
        (Op::Binary(Binary::DivUnsigned), Op::ShortQuotient)
    } else {
        (Op::Binary(Binary::RemUnsigned), Op::ShortRemainder)
    };
    if is_small {
        let low = emit(short, Op::Truncate, Type::I32, &[dividend]);
        let fits = emit(before, BELOW, Type::I32, &[dividend, limit]);
        let result = emit(short, narrow_division, Type::I32, &[low, short_divisor]);
        return (fits, result);
    }
    // The quotient fits 32 bits if the dividend's high half is below the divisor.
    let shifted = emit(
        before,
        Op::Binary(Binary::Shr),
        Type::I64,
        &[dividend, half],
    );
    let high = emit(before, Op::Truncate, Type::I32, &[shifted]);
    let divisor_fits = emit(before, BELOW, Type::I32, &[divisor, limit]);
    let quotient_fits = emit(before, BELOW, Type::I32, &[high, short_divisor]);
    let both = [divisor_fits, quotient_fits];
    let fits = emit(before, Op::Binary(Binary::And), Type::I32, &both);
    let result = emit(short, wide_division, Type::I32, &[dividend, short_divisor]);
    (fits, result)
}

/// One `lea` multiplies by 3, 5 or 9, and a following sum can take in a shift of up to 3.
fn split_factor(function: &mut Function, block: Block, value: Value) {
    let Some((operand, factor @ 1..)) = function.with_constant(value, Binary::Mul) else {
        return;
    };
    let shift = factor.trailing_zeros();
    if !matches!((factor >> shift, shift), (3 | 5 | 9, 1..=3)) {
        return;
    }
    let line = function[value].line;
    let args = [operand, function.int(factor >> shift)];
    let shift = function.int(shift.into());
    let product = function.append(block, Op::Binary(Binary::Mul), Type::I32, &args, line);
    function[value].op = Op::Binary(Binary::Shl);
    function[value].args = Values::from_slice(&[product, shift]);
}

/// Only for a positive constant divisor, whose quotient takes a multiplication and no division.
fn expand_remainder(function: &mut Function, block: Block, value: Value, op: Binary) {
    let Some((dividend, 1..)) = function.with_constant(value, op) else {
        return;
    };
    let divisor = function[value].args[1];
    let line = function[value].line;
    let divide = match op {
        Binary::Rem => Binary::Div,
        Binary::RemInRange => Binary::DivInRange,
        _ => Binary::DivUnsigned,
    };
    let ty = function[value].ty;
    let mut emit = |op, left| function.append(block, Op::Binary(op), ty, &[left, divisor], line);
    let quotient = emit(divide, dividend);
    let multiple = emit(Binary::Mul, quotient);
    function[value].op = Op::Binary(Binary::Sub);
    function[value].args[1] = multiple;
}

/// The comparisons with 0 of a 32-bit remainder that nothing else uses, each with its dividend and
/// its constant divisor. `fold` has dealt with powers of two.
fn divisibility_tests(function: &Function) -> FxHashMap<Value, (Value, i64)> {
    let mut tests = FxHashMap::default();
    let mut use_counts = None;
    for value in function.all_insts() {
        if let Some((Condition::Equal | Condition::NotEqual, remainder, zero)) =
            function.as_compare(value)
            && function.as_constant(zero) == Some(0)
            && let (Op::Binary(op), Type::I32) = (function[remainder].op, function[remainder].ty)
            && op.divides()
            && !op.is_quotient()
            && let Some((dividend, divisor @ 3..)) = function.with_constant(remainder, op)
            && divisor.count_ones() > 1
        {
            let uses = use_counts
                .get_or_insert_with(|| function.use_counts(&Vec::from_iter(function.blocks.ids())));
            if uses[remainder] == 1 {
                tests.insert(value, (dividend, divisor));
            }
        }
    }
    tests
}

/// Multiplying by the inverse of an odd divisor takes its multiples, and only those, to the numbers
/// near zero. A rotation then moves any low bit that should be clear to the top (Warren, *Hacker's
/// Delight*, section 10-17).
fn test_divisibility(
    function: &mut Function,
    block: Block,
    test: Value,
    dividend: Value,
    divisor: i64,
) {
    let twos = i64::from(divisor.trailing_zeros());
    let odd = divisor >> twos;
    let reach = (Type::I32.greatest() / odd) >> twos << twos;
    let mut builder = Builder { function, block };
    let product = builder.binary_with(Binary::Mul, dividend, inverse(odd));
    let mut shifted = builder.binary_with(Binary::Add, product, reach);
    if twos > 0 {
        let high = builder.binary_with(Binary::Shr, shifted, twos);
        let low = builder.binary_with(Binary::Shl, shifted, i64::from(i32::BITS) - twos);
        shifted = builder.binary(Binary::Or, low, high);
    }
    let limit = function.int((2 * reach) >> twos);
    let inst = &mut function[test];
    let is_equal = inst.op == Op::Compare(Condition::Equal);
    inst.op = Op::Compare(if is_equal {
        Condition::BelowEqual
    } else {
        Condition::Above
    });
    inst.args = Values::from_slice(&[shifted, limit]);
}
