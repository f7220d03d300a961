//! The sixteen conditions on the flags, and the instructions that test them.

use crate::Mnemonic;

/// In the processor's own numbering. `Below` and `Above` are unsigned; `Less` and `Greater` are
/// signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Overflow,
    NoOverflow,
    Below,
    AboveEqual,
    Equal,
    NotEqual,
    BelowEqual,
    Above,
    Sign,
    NoSign,
    Parity,
    NoParity,
    Less,
    GreaterEqual,
    LessEqual,
    Greater,
}

/// Each condition with its `jcc`, `setcc` and `cmovcc`.
#[rustfmt::skip]
const TABLE: [(Condition, Mnemonic, Mnemonic, Mnemonic); 16] = [
    (Condition::Overflow, Mnemonic::Jo, Mnemonic::Seto, Mnemonic::Cmovo),
    (Condition::NoOverflow, Mnemonic::Jno, Mnemonic::Setno, Mnemonic::Cmovno),
    (Condition::Below, Mnemonic::Jb, Mnemonic::Setb, Mnemonic::Cmovb),
    (Condition::AboveEqual, Mnemonic::Jae, Mnemonic::Setae, Mnemonic::Cmovae),
    (Condition::Equal, Mnemonic::Je, Mnemonic::Sete, Mnemonic::Cmove),
    (Condition::NotEqual, Mnemonic::Jne, Mnemonic::Setne, Mnemonic::Cmovne),
    (Condition::BelowEqual, Mnemonic::Jbe, Mnemonic::Setbe, Mnemonic::Cmovbe),
    (Condition::Above, Mnemonic::Ja, Mnemonic::Seta, Mnemonic::Cmova),
    (Condition::Sign, Mnemonic::Js, Mnemonic::Sets, Mnemonic::Cmovs),
    (Condition::NoSign, Mnemonic::Jns, Mnemonic::Setns, Mnemonic::Cmovns),
    (Condition::Parity, Mnemonic::Jp, Mnemonic::Setp, Mnemonic::Cmovp),
    (Condition::NoParity, Mnemonic::Jnp, Mnemonic::Setnp, Mnemonic::Cmovnp),
    (Condition::Less, Mnemonic::Jl, Mnemonic::Setl, Mnemonic::Cmovl),
    (Condition::GreaterEqual, Mnemonic::Jge, Mnemonic::Setge, Mnemonic::Cmovge),
    (Condition::LessEqual, Mnemonic::Jle, Mnemonic::Setle, Mnemonic::Cmovle),
    (Condition::Greater, Mnemonic::Jg, Mnemonic::Setg, Mnemonic::Cmovg),
];

impl Condition {
    pub const fn jump(self) -> Mnemonic {
        TABLE[self as usize].1
    }

    pub const fn set(self) -> Mnemonic {
        TABLE[self as usize].2
    }

    pub const fn cmov(self) -> Mnemonic {
        TABLE[self as usize].3
    }

    /// A condition and its opposite differ only in the lowest bit.
    pub const fn negate(self) -> Self {
        TABLE[self as usize ^ 1].0
    }

    pub(crate) fn is_set(mnemonic: Mnemonic) -> bool {
        TABLE.iter().any(|row| row.2 == mnemonic)
    }

    pub(crate) fn of_jump(mnemonic: Mnemonic) -> Option<Self> {
        TABLE.iter().find(|row| row.1 == mnemonic).map(|row| row.0)
    }
}
