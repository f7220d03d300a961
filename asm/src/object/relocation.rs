//! Relocations, in terms that both targets share, and ELF's numbers for them.

use object::elf;

use crate::{Label, Memory, Mode, Result, SectionId, Size, SymbolId, fail};

#[derive(Clone, Copy, Debug)]
pub struct Relocation {
    pub offset: u32,
    /// Of the field, in bytes.
    pub width: u8,
    pub kind: RelocationKind,
    pub referent: Referent,
    pub addend: i64,
}

#[derive(Clone, Copy, Debug)]
pub enum Referent {
    Symbol(SymbolId),
    /// The start of a section.
    Section(SectionId),
    /// A label of some section; `None` means the one that holds the relocation.
    Label(Option<SectionId>, Label),
}

/// What the linker is to put in the field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelocationKind {
    /// The address.
    Absolute,
    /// The address, in a field whose sign the processor extends to 64 bits.
    SignExtended,
    /// The distance from the field to the address.
    Relative,
    /// As `Relative`, but to a stub in the procedure linkage table if the function needs one.
    Plt,
    /// The distance from the global offset table to the address.
    GotOffset,
    /// Something that the linker keeps for the symbol, such as its GOT entry or its TLS offset.
    PerSymbol(elf::RelocationType),
}

impl RelocationKind {
    pub fn of_displacement(mode: Mode, memory: &Memory) -> Self {
        if memory.is_relative() {
            Self::Relative
        } else if memory.address_size(mode) == Size::Qword {
            Self::SignExtended
        } else {
            Self::Absolute
        }
    }

    pub fn is_relative(self) -> bool {
        matches!(self, Self::Relative | Self::Plt)
    }

    /// ELF's number for it, in a field of so many bytes.
    pub fn r_type(self, mode: Mode, width: u8) -> Result<elf::RelocationType> {
        Ok(match (mode, self, width) {
            (_, Self::PerSymbol(r_type), _) => r_type,
            (Mode::Bits32, Self::Absolute, 1) => elf::R_386_8,
            (Mode::Bits32, Self::Absolute, 2) => elf::R_386_16,
            (Mode::Bits32, Self::Absolute, 4) => elf::R_386_32,
            (Mode::Bits32, Self::Relative, 1) => elf::R_386_PC8,
            (Mode::Bits32, Self::Relative, 2) => elf::R_386_PC16,
            (Mode::Bits32, Self::Relative, 4) => elf::R_386_PC32,
            (Mode::Bits32, Self::Plt, 4) => elf::R_386_PLT32,
            (Mode::Bits32, Self::GotOffset, 4) => elf::R_386_GOTOFF,
            (Mode::Bits64, Self::Absolute, 1) => elf::R_X86_64_8,
            (Mode::Bits64, Self::Absolute, 2) => elf::R_X86_64_16,
            (Mode::Bits64, Self::Absolute, 4) => elf::R_X86_64_32,
            (Mode::Bits64, Self::SignExtended, 4) => elf::R_X86_64_32S,
            (Mode::Bits64, Self::Absolute | Self::SignExtended, 8) => elf::R_X86_64_64,
            (Mode::Bits64, Self::Relative, 1) => elf::R_X86_64_PC8,
            (Mode::Bits64, Self::Relative, 2) => elf::R_X86_64_PC16,
            (Mode::Bits64, Self::Relative, 4) => elf::R_X86_64_PC32,
            (Mode::Bits64, Self::Relative, 8) => elf::R_X86_64_PC64,
            (Mode::Bits64, Self::Plt, 4) => elf::R_X86_64_PLT32,
            (Mode::Bits64, Self::GotOffset, 8) => elf::R_X86_64_GOTOFF64,
            _ => fail!(
                "an address takes {} bytes, not {width}",
                mode.address_bytes()
            ),
        })
    }
}
