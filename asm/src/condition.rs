//! The sixteen conditions on the flags, and the instructions that test them.

use crate::Mnemonic::{self, *};

/// In the processor's own numbering. `Below` and `Above` are unsigned; `Less` and `Greater` are signed.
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

const TABLE: [(Condition, Mnemonic, Mnemonic, Mnemonic); 16] = [
    (Condition::Overflow, Jo, Seto, Cmovo),
    (Condition::NoOverflow, Jno, Setno, Cmovno),
    (Condition::Below, Jb, Setb, Cmovb),
    (Condition::AboveEqual, Jae, Setae, Cmovae),
    (Condition::Equal, Je, Sete, Cmove),
    (Condition::NotEqual, Jne, Setne, Cmovne),
    (Condition::BelowEqual, Jbe, Setbe, Cmovbe),
    (Condition::Above, Ja, Seta, Cmova),
    (Condition::Sign, Js, Sets, Cmovs),
    (Condition::NoSign, Jns, Setns, Cmovns),
    (Condition::Parity, Jp, Setp, Cmovp),
    (Condition::NoParity, Jnp, Setnp, Cmovnp),
    (Condition::Less, Jl, Setl, Cmovl),
    (Condition::GreaterEqual, Jge, Setge, Cmovge),
    (Condition::LessEqual, Jle, Setle, Cmovle),
    (Condition::Greater, Jg, Setg, Cmovg),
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

    pub const fn negate(self) -> Self {
        TABLE[self as usize ^ 1].0
    }

    pub(crate) fn of_jump(mnemonic: Mnemonic) -> Option<Self> {
        TABLE.iter().find(|row| row.1 == mnemonic).map(|row| row.0)
    }
}
