//! Writes an [`Object`] as an ELF file.
//!
//! Here each relocation takes its final shape. A PC-relative one to a local symbol in its own
//! section is resolved and left out. One to a label without an entry in the symbol table is made
//! relative to the label's section. All others name their symbol.

use std::mem;

use object::write::{self, SymbolSection};
use object::{
    Architecture, BinaryFormat, ComdatKind, Endianness, RelocationFlags, SectionFlags, SymbolFlags,
    elf,
};
use rustc_hash::FxHashMap;

use super::{Object, ObjectSection, ObjectSymbol, Place, Referent, Relocation};
use crate::{Binding, Error, Result, SectionId, SectionKind, SymbolId, fail};

impl From<write::Error> for Error {
    fn from(error: write::Error) -> Self {
        Self(format!("cannot write the object file: {error}"))
    }
}

impl Object<'_> {
    pub fn write(mut self) -> Result<Vec<u8>> {
        self.add_debug_line()?;
        self.add_eh_frame()?;
        // Without this section, GNU ld would make the stack executable.
        self.section_named(".note.GNU-stack", SectionKind::Debug);

        let mut file =
            write::Object::new(BinaryFormat::Elf, Architecture::I386, Endianness::Little);
        let mut sections = Vec::with_capacity(self.sections.len());
        for section in &mut self.sections {
            sections.push(add_section(&mut file, section));
        }
        let symbols = vec![None; self.symbols.len()];
        let mut writer = Writer {
            object: &self,
            file,
            sections,
            symbols,
        };
        for (id, symbol) in (0..).zip(&self.symbols) {
            if symbol.is_listed {
                writer.symbol(SymbolId(id));
            }
        }
        for (id, section) in (0..).zip(&self.sections) {
            for relocation in &section.contents.relocations {
                writer.relocate(SectionId(id), relocation)?;
            }
        }
        writer.add_groups();
        Ok(writer.file.write()?)
    }
}

fn add_section(file: &mut write::Object, section: &mut ObjectSection) -> write::SectionId {
    let ObjectSection {
        header, contents, ..
    } = section;
    let is_bss = header.kind == elf::SHT_NOBITS;
    let kind = if is_bss {
        object::SectionKind::UninitializedData
    } else {
        object::SectionKind::Other
    };
    let id = file.add_section(Vec::new(), mem::take(&mut header.name).into_bytes(), kind);
    let added = file.section_mut(id);
    let sh_flags = if header.group.is_some() {
        header.flags | elf::SHF_GROUP
    } else {
        header.flags
    };
    added.flags = SectionFlags::Elf {
        sh_type: header.kind,
        sh_flags,
    };
    let alignment = contents.alignment.max(1).into();
    if is_bss {
        added.append_bss(contents.size.into(), alignment);
    } else {
        added.set_data(mem::take(&mut contents.bytes), alignment);
    }
    id
}

struct Writer<'a> {
    object: &'a Object<'a>,
    file: write::Object<'static>,
    sections: Vec<write::SectionId>,
    /// Those that are in the file so far.
    symbols: Vec<Option<write::SymbolId>>,
}

impl Writer<'_> {
    /// Adds the symbol to the file, unless it is there already.
    fn symbol(&mut self, SymbolId(id): SymbolId) -> write::SymbolId {
        *self.symbols[id as usize].get_or_insert_with(|| {
            self.file
                .add_symbol(convert(&self.object.symbols[id as usize], &self.sections))
        })
    }

    /// The section and offset of a referent that the linker cannot replace with another.
    fn local_place(&self, from: SectionId, referent: Referent) -> Result<Option<(SectionId, u32)>> {
        match referent {
            Referent::Section(section) => Ok(Some((section, 0))),
            Referent::Label(section, label) => {
                let section = section.unwrap_or(from);
                let owner = self.object.sections.get(section.0 as usize);
                match owner.and_then(|owner| owner.labels.get(label.0 as usize)) {
                    Some(&Some(offset)) => Ok(Some((section, offset))),
                    _ => fail!("{label:?} of {section:?} is used but never placed"),
                }
            }
            Referent::Symbol(SymbolId(id)) => {
                let symbol = &self.object.symbols[id as usize];
                let is_fixed =
                    symbol.binding == Binding::Local && symbol.kind != elf::STT_GNU_IFUNC;
                match symbol.place {
                    Place::At(section, offset) if is_fixed => Ok(Some((section, offset))),
                    _ => Ok(None),
                }
            }
        }
    }

    /// The symbol that a relocation will name, and its addend. There is no symbol if the addend is
    /// already the field's final value.
    fn symbol_and_addend(
        &mut self,
        from: SectionId,
        relocation: &Relocation,
    ) -> Result<(Option<write::SymbolId>, i32)> {
        let place = self.local_place(from, relocation.referent)?;
        if let Some((section, offset)) = place
            && section == from
            && relocation.is_relative()
        {
            let distance = offset.wrapping_sub(relocation.offset);
            return Ok((None, relocation.addend.wrapping_add_unsigned(distance)));
        }
        if let Referent::Symbol(symbol) = relocation.referent {
            // GOT entries and thread-local variables are found by symbol. A listed symbol is named
            // too, which helps whoever reads the object.
            let is_plain = matches!(
                relocation.kind,
                elf::R_386_32 | elf::R_386_PC32 | elf::R_386_GOTOFF
            );
            if place.is_none() || !is_plain || self.object.symbols[symbol.0 as usize].is_listed {
                return Ok((Some(self.symbol(symbol)), relocation.addend));
            }
        }
        let (section, offset) = place.expect("only a symbol can lack a place");
        let symbol = self.file.section_symbol(self.sections[section.0 as usize]);
        Ok((
            Some(symbol),
            relocation.addend.wrapping_add_unsigned(offset),
        ))
    }

    fn relocate(&mut self, from: SectionId, relocation: &Relocation) -> Result<()> {
        let (symbol, addend) = self.symbol_and_addend(from, relocation)?;
        let section = self.sections[from.0 as usize];
        // On i386 the addend is kept in the field itself.
        let width = relocation.width();
        let bytes = self.file.section_mut(section).data_mut();
        bytes[relocation.offset as usize..][..width]
            .copy_from_slice(&addend.to_le_bytes()[..width]);
        if let Some(symbol) = symbol {
            let entry = write::Relocation {
                offset: relocation.offset.into(),
                symbol,
                addend: 0,
                flags: RelocationFlags::Elf {
                    r_type: relocation.kind,
                },
            };
            self.file.add_relocation(section, entry)?;
        }
        Ok(())
    }

    fn add_groups(&mut self) {
        let mut groups = FxHashMap::default();
        for (index, section) in self.object.sections.iter().enumerate() {
            let Some(signature) = section.header.group else {
                continue;
            };
            let symbol = self.symbol(signature);
            let group = *groups.entry(signature).or_insert_with(|| {
                self.file.add_comdat(write::Comdat {
                    kind: ComdatKind::Any,
                    symbol,
                    sections: Vec::new(),
                })
            });
            self.file
                .comdat_mut(group)
                .sections
                .push(self.sections[index]);
        }
    }
}

fn convert(symbol: &ObjectSymbol, sections: &[write::SectionId]) -> write::Symbol {
    let (section, value) = match symbol.place {
        Place::Undefined => (SymbolSection::Undefined, 0),
        Place::At(section, offset) => {
            (SymbolSection::Section(sections[section.0 as usize]), offset)
        }
        Place::Absolute(value) => (SymbolSection::Absolute, value),
        Place::Common { alignment } => (SymbolSection::Common, alignment),
    };
    // A name that is used but never defined is global without being declared so.
    let (binding, scope) = match symbol.binding {
        Binding::Local if symbol.place != Place::Undefined => {
            (elf::STB_LOCAL, write::SymbolScope::Compilation)
        }
        Binding::Local | Binding::Global | Binding::Protected => {
            (elf::STB_GLOBAL, write::SymbolScope::Dynamic)
        }
        Binding::Weak => (elf::STB_WEAK, write::SymbolScope::Dynamic),
    };
    let is_typed = symbol.place != Place::Undefined || symbol.kind == elf::STT_TLS;
    let kind = if is_typed {
        symbol.kind
    } else {
        elf::STT_NOTYPE
    };
    write::Symbol {
        name: symbol.name.to_vec(),
        value: value.into(),
        size: symbol.size.into(),
        // `flags` overrides this.
        kind: write::SymbolKind::Unknown,
        scope,
        weak: false,
        section,
        flags: SymbolFlags::Elf {
            st_info: elf::SymbolInfo::new(binding, kind),
            st_other: elf::SymbolOther(0).with_visibility(symbol.visibility),
        },
    }
}
