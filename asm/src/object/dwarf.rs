//! What `debug_line` and `eh_frame` share: a writer for gimli that records relocations.
//!
//! Only an assembler can write those two tables, since they hold the lengths of instructions.

use gimli::write::{Address, EndianVec, RelocateWriter, RelocationTarget};
use gimli::{Encoding, Format, LittleEndian};
use object::elf;

use super::{ObjectSection, Referent, Relocation, RelocationKind};
use crate::{Mode, Result, SectionId, fail};

pub fn encoding(mode: Mode, version: u16) -> Encoding {
    Encoding {
        address_size: mode.address_bytes(),
        format: Format::Dwarf32,
        version,
    }
}

/// gimli's symbols are our sections.
pub fn address(section: usize, offset: u32) -> Address {
    Address::Symbol {
        symbol: section,
        addend: offset.into(),
    }
}

/// Where gimli writes a table.
pub struct Table {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl Default for Table {
    fn default() -> Self {
        Self {
            bytes: EndianVec::new(LittleEndian),
            relocations: Vec::new(),
        }
    }
}

impl Table {
    pub fn append_to(self, section: &mut ObjectSection, alignment: u32) -> Result<()> {
        let ObjectSection {
            header, contents, ..
        } = section;
        if header.kind == elf::SHT_NOBITS {
            fail!("the section `{}` must be able to hold data", header.name);
        }
        for mut relocation in self.relocations {
            relocation.offset += contents.size;
            contents.relocations.push(relocation);
        }
        contents.bytes.extend(self.bytes.slice());
        contents.size = contents.bytes.len() as u32;
        contents.alignment = contents.alignment.max(alignment);
        Ok(())
    }
}

impl RelocateWriter for Table {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: gimli::write::Relocation) {
        let RelocationTarget::Symbol(section) = relocation.target else {
            unreachable!(
                "strings are written in place, so neither table refers to another DWARF section"
            );
        };
        self.relocations.push(Relocation {
            offset: relocation.offset as u32,
            width: relocation.size,
            kind: if relocation.eh_pe.is_some() {
                RelocationKind::Relative
            } else {
                RelocationKind::Absolute
            },
            referent: Referent::Section(SectionId(section as u32)),
            addend: relocation.addend,
        });
    }
}
