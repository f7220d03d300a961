//! What the operators compute. Each works in 64 bits and then wraps to the result's type.

use super::failure::Failure;
use super::value::Value;
use crate::tree::{BinaryOp, CompareOp, Overflow, TypeId, UnaryOp};

#[inline(always)]
pub fn wrap(number: i64, ty: TypeId) -> i64 {
    if ty == TypeId::INT {
        i64::from(number as i32)
    } else {
        number
    }
}

#[inline(always)]
pub fn unary(op: UnaryOp, ty: TypeId, operand: i64) -> i64 {
    match op {
        UnaryOp::Negate => wrap(operand.wrapping_neg(), ty),
        UnaryOp::Complement => !operand,
        UnaryOp::Not => i64::from(operand == 0),
    }
}

#[inline(always)]
pub fn binary(op: BinaryOp, ty: TypeId, left: i64, right: i64) -> Result<i64, Failure> {
    let exact = match op {
        BinaryOp::Add => left.wrapping_add(right),
        BinaryOp::Subtract => left.wrapping_sub(right),
        BinaryOp::Multiply => left.wrapping_mul(right),
        BinaryOp::Divide(edge) => left.wrapping_div(divisor(edge, ty, left, right)?),
        BinaryOp::Remainder(edge) => left.wrapping_rem(divisor(edge, ty, left, right)?),
        BinaryOp::ShiftLeft(edge) => left << shift_count(edge, right)?,
        BinaryOp::ShiftRight(edge) => left >> shift_count(edge, right)?,
        BinaryOp::And => left & right,
        BinaryOp::Or => left | right,
        BinaryOp::Xor => left ^ right,
    };
    Ok(wrap(exact, ty))
}

#[inline(always)]
fn divisor(edge: Overflow, ty: TypeId, left: i64, right: i64) -> Result<i64, Failure> {
    let least = if ty == TypeId::INT {
        i64::from(i32::MIN)
    } else {
        i64::MIN
    };
    match right {
        0 => Err(Failure::DivisionByZero),
        -1 if left == least && edge == Overflow::Fails => Err(Failure::DivisionOverflow),
        _ => Ok(right),
    }
}

#[inline(always)]
fn shift_count(edge: Overflow, count: i64) -> Result<i64, Failure> {
    if edge == Overflow::Fails && !(0..32).contains(&count) {
        return Err(Failure::BadShift(count));
    }
    Ok(count.rem_euclid(32))
}

#[inline(always)]
pub fn compare(op: CompareOp, left: Value, right: Value) -> bool {
    match op {
        CompareOp::Equal => left.equals(right),
        CompareOp::NotEqual => !left.equals(right),
        CompareOp::Less => left < right,
        CompareOp::LessEqual => left <= right,
        CompareOp::Greater => left > right,
        CompareOp::GreaterEqual => left >= right,
    }
}
