//! The table of forms with a VEX, XOP or EVEX prefix, which the build script derives from iced's.
//! The names of the fields are those of Intel's manual.

use iced_x86::Code;

use crate::{Mnemonic, Register};

pub const MAX_OPERANDS: usize = 5;

pub struct Form {
    pub code: Code,
    /// Whether it exists in each [`Mode`](crate::Mode).
    pub modes: [bool; 2],
    pub opcode: Opcode,
    /// The parts of the ModR/M byte that extend the opcode: one of its fields, or all of it.
    pub fixed_reg: Option<u8>,
    pub fixed_rm: Option<u8>,
    pub modrm: Option<u8>,
    pub w: bool,
    /// 0, 1 or 2, for vectors of 128, 256 or 512 bits.
    pub length: u8,
    pub flags: u8,
    /// The bytes of the memory operand, and those of an element that is broadcast to fill it. The
    /// latter is 0 if the form cannot broadcast.
    pub memory_size: u8,
    pub element_size: u8,
    /// With EVEX, a one-byte displacement counts in units of this, or of a broadcast element.
    pub displacement_scale: u8,
    /// In Intel's order.
    pub slots: [Slot; MAX_OPERANDS],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Opcode {
    pub scheme: Scheme,
    /// 1 for `0f`, 2 for `0f 38`, and so on.
    pub map: u8,
    /// 0 to 3, for no prefix, `66`, `f3` and `f2`.
    pub prefix: u8,
    pub byte: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scheme {
    Vex,
    Xop,
    Evex,
}

pub mod flag {
    pub const IGNORES_LENGTH: u8 = 1 << 0;
    pub const IGNORES_W: u8 = 1 << 1;
    pub const IGNORES_W_IN_32_BITS: u8 = 1 << 2;
    pub const CAN_MASK: u8 = 1 << 3;
    pub const MUST_MASK: u8 = 1 << 4;
    pub const CAN_ZERO: u8 = 1 << 5;
    pub const CAN_ROUND: u8 = 1 << 6;
    pub const CAN_SUPPRESS: u8 = 1 << 7;
}

#[derive(Clone, Copy)]
pub struct Slot {
    pub field: Field,
    pub bank: Bank,
}

/// Where an operand is encoded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Absent,
    Reg,
    Rm,
    RmOrMemory,
    Memory,
    /// Memory that needs a SIB byte even without an index.
    SibMemory,
    /// Memory whose index is a vector register of the slot's bank (VSIB).
    VectorMemory,
    Vvvv,
    /// A register in the upper half of the last byte, and a number in its lower half.
    Is4,
    Immediate4,
    Immediate8,
    Immediate32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bank {
    None,
    General32,
    General64,
    Xmm,
    Ymm,
    Zmm,
    Mask,
    Tile,
}

// `FORMS`, grouped by mnemonic, and where each group `STARTS`.
include!(concat!(env!("OUT_DIR"), "/vector_forms.rs"));

pub fn all() -> &'static [Form] {
    &FORMS
}

/// Best first.
pub fn forms_of(mnemonic: Mnemonic) -> &'static [Form] {
    &FORMS[STARTS[mnemonic as usize] as usize..STARTS[mnemonic as usize + 1] as usize]
}

impl Form {
    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    pub fn has_field(&self, field: Field) -> bool {
        self.slots.iter().any(|slot| slot.field == field)
    }

    pub fn can_take_memory(&self) -> bool {
        [
            Field::RmOrMemory,
            Field::Memory,
            Field::SibMemory,
            Field::VectorMemory,
        ]
        .into_iter()
        .any(|field| self.has_field(field))
    }

    /// Only `vzeroupper` and `vzeroall` have none.
    pub fn has_modrm(&self) -> bool {
        self.modrm.is_some() || self.slots.iter().any(|slot| slot.field != Field::Absent)
    }

    pub fn displacement_unit(&self, is_broadcast: bool) -> i32 {
        if is_broadcast {
            self.element_size.into()
        } else {
            self.displacement_scale.into()
        }
    }
}

impl Bank {
    /// Its first register, and how many of them a scheme can name.
    fn extent(self, scheme: Scheme) -> (Register, u32) {
        let vectors = if scheme == Scheme::Evex { 32 } else { 16 };
        match self {
            Self::None => (Register::None, 0),
            Self::General32 => (Register::EAX, 16),
            Self::General64 => (Register::RAX, 16),
            Self::Xmm => (Register::XMM0, vectors),
            Self::Ymm => (Register::YMM0, vectors),
            Self::Zmm => (Register::ZMM0, vectors),
            Self::Mask => (Register::K0, 8),
            Self::Tile => (Register::TMM0, 8),
        }
    }

    pub fn holds(self, scheme: Scheme, register: Register) -> bool {
        let (first, count) = self.extent(scheme);
        (first..first + count).contains(&register)
    }

    /// As the processor does, this ignores the bits of the number that the bank has no use for.
    pub fn register(self, scheme: Scheme, number: u8) -> Register {
        let (first, count) = self.extent(scheme);
        first + u32::from(number) % count
    }
}
