//! What `debug_line` and `eh_frame` share: a writer for gimli that records relocations.
//!
//! Only an assembler can write those two tables, since they hold the lengths of instructions.

use gimli::write::{Address, EndianVec, RelocateWriter, RelocationTarget};
use gimli::{Encoding, Format, LittleEndian};
use object::elf;

use super::{Object, ObjectSection, Referent, Relocation, RelocationKind};
use crate::{Mode, Result, SectionId, SectionKind, SymbolId, fail};

pub fn encoding(mode: Mode, version: u16) -> Encoding {
    Encoding {
        address_size: mode.address_bytes(),
        format: Format::Dwarf32,
        version,
    }
}

/// gimli knows a symbol by a number. The even ones are our sections, and the odd ones our symbols.
pub fn section_address(SectionId(section): SectionId, offset: u32) -> Address {
    Address::Symbol {
        symbol: 2 * section as usize,
        addend: offset.into(),
    }
}

pub fn symbol_address(SymbolId(symbol): SymbolId) -> Address {
    Address::Symbol {
        symbol: 2 * symbol as usize + 1,
        addend: 0,
    }
}

/// Where gimli writes a table.
pub struct Table {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<gimli::write::Relocation>,
}

impl Default for Table {
    fn default() -> Self {
        Self {
            bytes: EndianVec::new(LittleEndian),
            relocations: Vec::new(),
        }
    }
}

impl Object<'_> {
    pub(super) fn append_table(
        &mut self,
        name: &str,
        kind: SectionKind,
        table: Table,
        alignment: u32,
    ) -> Result<()> {
        let id = self.section_named(name, kind);
        let ObjectSection {
            header, contents, ..
        } = &mut self.sections[id.0 as usize];
        if header.kind == elf::SHT_NOBITS {
            fail!("the section `{name}` must be able to hold data");
        }
        for relocation in table.relocations {
            let (referent, start) = match relocation.target {
                RelocationTarget::Symbol(number) if number % 2 == 0 => {
                    (Referent::Section(SectionId(number as u32 / 2)), 0)
                }
                RelocationTarget::Symbol(number) => {
                    (Referent::Symbol(SymbolId(number as u32 / 2)), 0)
                }
                // Strings are written in place, so a table refers to no DWARF section but its own.
                RelocationTarget::Section(_) => (Referent::Section(id), contents.size),
            };
            let is_relative = relocation
                .eh_pe
                .is_some_and(|encoding| encoding.application() == gimli::DW_EH_PE_pcrel);
            contents.relocations.push(Relocation {
                offset: contents.size + relocation.offset as u32,
                width: relocation.size,
                kind: if is_relative {
                    RelocationKind::Relative
                } else {
                    RelocationKind::Absolute
                },
                referent,
                addend: relocation.addend + i64::from(start),
            });
        }
        contents.bytes.extend(table.bytes.slice());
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
        self.relocations.push(relocation);
    }
}
