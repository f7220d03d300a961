//! Floating-point operations. SSA has no floating-point types, as the languages have none: a single
//! is the bits in an `I32`, and a double those in an `I64`. So loads, stores, parameters and
//! constants need no rules of their own, and the code generator chooses the registers.

use super::Type;

/// Each rounds to nearest, and none traps. Of two NaNs the result is the left one, so no operation
/// commutes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    /// 0 or 1. It is 0 if either operand is a NaN.
    Less,
    /// An `I32` to a single.
    FromInt,
    /// To an `I32`, towards zero. What does not fit gives the least int.
    ToInt,
    /// A single to a double.
    Widen,
}

impl FloatOp {
    /// Whether the result stands for a floating-point number.
    pub fn gives_float(self) -> bool {
        !matches!(self, Self::Less | Self::ToInt)
    }

    /// `None` if the operation takes no such operands.
    pub fn result_type(self, operands: &[Type]) -> Option<Type> {
        use Type::{I32, I64};
        match (self, operands) {
            (Self::Add | Self::Sub | Self::Mul | Self::Div, [I32, I32] | [I64, I64]) => {
                Some(operands[0])
            }
            (Self::Less, [I32, I32] | [I64, I64])
            | (Self::FromInt, [I32])
            | (Self::ToInt, [I32 | I64]) => Some(I32),
            (Self::Widen, [I32]) => Some(I64),
            _ => None,
        }
    }

    /// The result for constants of type `ty`. An operation of one operand ignores `right`. A NaN
    /// gives `None`, since the compiler's host may choose other bits for it than the target does.
    pub fn apply(self, ty: Type, left: i64, right: i64) -> Option<i64> {
        let [x, y] = [left, right].map(|bits| match ty {
            Type::I64 => f64::from_bits(bits as u64),
            _ => f32::from_bits(bits as u32).into(),
        });
        // A double has over twice the digits of a single, so rounding twice does no harm.
        let (result, ty) = match self {
            Self::Add => (x + y, ty),
            Self::Sub => (x - y, ty),
            Self::Mul => (x * y, ty),
            Self::Div => (x / y, ty),
            Self::FromInt => (left as f64, Type::I32),
            Self::Widen => (x, Type::I64),
            Self::Less => return Some((x < y).into()),
            Self::ToInt if x.abs() < -f64::from(i32::MIN) => return Some(x as i64),
            Self::ToInt => return Some(i32::MIN.into()),
        };
        match ty {
            _ if result.is_nan() => None,
            Type::I64 => Some(result.to_bits() as i64),
            _ => Some(ty.wrap((result as f32).to_bits().into())),
        }
    }
}
