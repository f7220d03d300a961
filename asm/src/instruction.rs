//! One instruction, at the level of mnemonics. The encoder picks the opcode.

use crate::{Label, Mnemonic, Mode, Register, SymbolId};

/// An integer or SSE instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    pub mnemonic: Mnemonic,
    /// Of the operands; for `movzx`, `movsx`, `movsxd` and `cvtsi2sd`, of the source. Other SSE
    /// instructions, `setcc` and direct branches ignore it.
    pub size: Size,
    /// In Intel order, destination first, with `Operand::None` at the end.
    pub operands: [Operand; 3],
}

impl Instruction {
    #[inline]
    pub fn new<const N: usize>(mnemonic: Mnemonic, size: Size, given: [Operand; N]) -> Self {
        const { assert!(N <= 3) };
        let mut operands = [Operand::None; 3];
        operands[..N].copy_from_slice(&given);
        Self {
            mnemonic,
            size,
            operands,
        }
    }
}

/// Its value is the number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// Whatever the registers imply, and otherwise 32 bits, or the size of an address for what
    /// works on the stack.
    Implied = 0,
    Byte = 1,
    Word = 2,
    Dword = 4,
    Qword = 8,
    Tbyte = 10,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    None,
    /// Named at the width that the instruction uses: `AL` for `sete`, `CL` for a shift's count.
    Register(Register),
    /// A 64-bit instruction extends its sign.
    Immediate(i32),
    /// Only a `mov` to a 64-bit register takes one that does not fit 32 bits.
    Immediate64(i64),
    /// An immediate that is an address plus an addend. It takes 32 bits in either mode.
    Address(Target, i32),
    Memory(Memory),
    /// Where a direct jump or call goes. An indirect one takes a register or memory.
    Branch(Target),
}

// A compiler keeps many of these.
const _: () = assert!(size_of::<Operand>() == 16);

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl From<i32> for Operand {
    fn from(value: i32) -> Self {
        Self::Immediate(value)
    }
}

impl From<Memory> for Operand {
    fn from(memory: Memory) -> Self {
        Self::Memory(memory)
    }
}

/// An address that is not known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Symbol(SymbolId),
    /// Of the section in which it is used.
    Label(Label),
}

/// The memory at `target + displacement + base + index * scale`. An absent register is
/// `Register::None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory {
    /// `RIP` with a target stands for the target's address alone, which is reached from the
    /// instruction's own.
    pub base: Register,
    /// Never the stack pointer.
    pub index: Register,
    /// 1, 2, 4 or 8.
    pub scale: u8,
    pub displacement: i32,
    pub target: Option<Target>,
    pub segment: Register,
}

impl Memory {
    pub const fn based(base: Register, displacement: i32) -> Self {
        Self {
            base,
            index: Register::None,
            scale: 1,
            displacement,
            target: None,
            segment: Register::None,
        }
    }

    pub const fn at(target: Target, displacement: i32) -> Self {
        Self {
            target: Some(target),
            ..Self::based(Register::None, displacement)
        }
    }

    pub const fn indexed(self, index: Register, scale: u8) -> Self {
        Self {
            index,
            scale,
            ..self
        }
    }

    /// The size of its registers, which a prefix can make half of the mode's.
    #[inline]
    pub(crate) fn address_size(&self, mode: Mode) -> Size {
        let register = if self.base == Register::None {
            self.index
        } else {
            self.base
        };
        if register.is_gpr32() || register == Register::EIP {
            Size::Dword
        } else if register.is_gpr16() {
            Size::Word
        } else {
            mode.address_size()
        }
    }

    #[inline]
    pub(crate) fn is_relative(&self) -> bool {
        matches!(self.base, Register::RIP | Register::EIP)
    }

    pub(crate) fn is_absolute(&self) -> bool {
        self.base == Register::None && self.index == Register::None
    }
}
