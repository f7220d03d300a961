//! The two kinds of x86 code, and of ELF file, that the crate reads and writes.

use std::fmt;

use crate::register::RegisterExt;
use crate::{Register, Size};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Mode {
    /// i386 code, in ELF32 with the addends in the fields (REL).
    #[default]
    Bits32,
    /// x86-64 code, in ELF64 with the addends in the relocations (RELA).
    Bits64,
}

impl Mode {
    pub const ALL: [Self; 2] = [Self::Bits32, Self::Bits64];

    /// The size of an address, and of what `push` and `call` put on the stack.
    pub const fn address_size(self) -> Size {
        match self {
            Self::Bits32 => Size::Dword,
            Self::Bits64 => Size::Qword,
        }
    }

    pub(crate) const fn address_bytes(self) -> u8 {
        self.address_size() as u8
    }

    pub(crate) const fn bitness(self) -> u32 {
        self.address_bytes() as u32 * 8
    }

    /// A 32-bit general register, at the size of an address.
    pub(crate) fn address_register(self, register: Register) -> Register {
        match self {
            Self::Bits32 => register,
            Self::Bits64 => register.to_64_bit(),
        }
    }

    pub(crate) fn other(self) -> Self {
        match self {
            Self::Bits32 => Self::Bits64,
            Self::Bits64 => Self::Bits32,
        }
    }
}

/// The name of the target.
impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Bits32 => "i386",
            Self::Bits64 => "x86-64",
        })
    }
}
