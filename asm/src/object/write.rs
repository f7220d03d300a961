//! Writes an [`Object`] as an ELF file.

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
        let sections = self
            .sections
            .iter_mut()
            .map(|section| add_section(&mut file, section))
            .collect();
        let symbols = vec![None; self.symbols.len()];
        let mut writer = Writer {
            object: &self,
            file,
            sections,
            symbols,
        };
        for (id, _) in (0..)
            .zip(&self.symbols)
            .filter(|(_, symbol)| symbol.is_listed)
        {
            writer.symbol(SymbolId(id));
        }
        for (id, section) in (0..).zip(&self.sections) {
            section
                .contents
                .relocations
                .iter()
                .try_for_each(|relocation| writer.relocate(SectionId(id), relocation))?;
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
    fn symbol(&mut self, SymbolId(id): SymbolId) -> write::SymbolId {
        *self.symbols[id as usize].get_or_insert_with(|| {
            self.file
                .add_symbol(convert(&self.object.symbols[id as usize], &self.sections))
        })
    }

    /// The section and offset of a referent that no other file can stand in for.
    fn local_place(&self, home: SectionId, referent: Referent) -> Result<Option<(SectionId, u32)>> {
        Ok(match referent {
            Referent::Section(section) => Some((section, 0)),
            Referent::Label(section, label) => {
                let section = section.unwrap_or(home);
                match self
                    .object
                    .sections
                    .get(section.0 as usize)
                    .and_then(|owner| owner.labels.get(label.0 as usize))
                {
                    Some(&Some(offset)) => Some((section, offset)),
                    _ => fail!("{label:?} of {section:?} is used but never placed"),
                }
            }
            Referent::Symbol(SymbolId(id)) => match self.object.symbols[id as usize] {
                ObjectSymbol {
                    kind: elf::STT_GNU_IFUNC,
                    ..
                } => None,
                ObjectSymbol {
                    binding: Binding::Local,
                    place: Place::At(section, offset),
                    ..
                } => Some((section, offset)),
                _ => None,
            },
        })
    }

    fn relocate(&mut self, home: SectionId, relocation: &Relocation) -> Result<()> {
        let &Relocation {
            offset,
            kind,
            referent,
            addend,
        } = relocation;
        let is_relative = matches!(
            kind,
            elf::R_386_PC32 | elf::R_386_PLT32 | elf::R_386_PC16 | elf::R_386_PC8
        );
        // Entries of the GOT and thread-local variables are found by symbol, and names help whoever reads the object.
        let needs_name = |SymbolId(id)| {
            self.object.symbols[id as usize].is_listed
                || !matches!(kind, elf::R_386_32 | elf::R_386_PC32 | elf::R_386_GOTOFF)
        };
        let (symbol, addend) = match (self.local_place(home, referent)?, referent) {
            (Some((section, place)), _) if is_relative && section == home => (
                None,
                addend
                    .wrapping_add_unsigned(place)
                    .wrapping_sub_unsigned(offset),
            ),
            (place, Referent::Symbol(symbol)) if place.is_none() || needs_name(symbol) => {
                (Some(self.symbol(symbol)), addend)
            }
            (place, _) => {
                let (section, place) = place.expect("only a symbol can lack a place");
                (
                    Some(self.file.section_symbol(self.sections[section.0 as usize])),
                    addend.wrapping_add_unsigned(place),
                )
            }
        };
        // On i386 the addend is kept in the field itself.
        let (section, width) = (self.sections[home.0 as usize], relocation.width());
        self.file.section_mut(section).data_mut()[offset as usize..][..width]
            .copy_from_slice(&addend.to_le_bytes()[..width]);
        if let Some(symbol) = symbol {
            let flags = RelocationFlags::Elf { r_type: kind };
            self.file.add_relocation(
                section,
                write::Relocation {
                    offset: offset.into(),
                    symbol,
                    addend: 0,
                    flags,
                },
            )?;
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
    write::Symbol {
        name: symbol.name.to_vec(),
        value: value.into(),
        size: symbol.size.into(),
        // The flags say it all.
        kind: write::SymbolKind::Unknown,
        scope,
        weak: false,
        section,
        flags: SymbolFlags::Elf {
            st_info: elf::SymbolInfo::new(
                binding,
                if is_typed {
                    symbol.kind
                } else {
                    elf::STT_NOTYPE
                },
            ),
            st_other: elf::SymbolOther(0).with_visibility(symbol.visibility),
        },
    }
}
