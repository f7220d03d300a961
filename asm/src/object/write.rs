//! Writes an [`Object`] as an ELF file.
//!
//! Here each relocation takes its final shape. A PC-relative one to a local symbol in its own
//! section is resolved and left out. One to a label without an entry in the symbol table is made
//! relative to the label's section. All others name their symbol.

use std::mem;

use object::write::{self, SymbolSection};
use object::{
    Architecture, BinaryFormat, ComdatKind, Endianness, FileFlags, RelocationFlags, SectionFlags,
    SymbolFlags, elf,
};
use rustc_hash::FxHashMap;

use super::{Object, ObjectSection, ObjectSymbol, Place, Referent, Relocation, RelocationKind};
use crate::{Binding, Error, Mode, Result, SectionId, SectionKind, SymbolId, fail};

impl From<write::Error> for Error {
    fn from(error: write::Error) -> Self {
        Self(format!("cannot write the object file: {error}"))
    }
}

impl Object<'_> {
    pub fn write(mut self) -> Result<Vec<u8>> {
        self.add_debug_line()?;
        self.add_frame_tables()?;
        // Without this section, GNU ld would make the stack executable.
        self.section_named(".note.GNU-stack", SectionKind::Debug);

        let architecture = match self.mode {
            Mode::Bits32 => Architecture::I386,
            Mode::Bits64 => Architecture::X86_64,
        };
        let mut file = write::Object::new(BinaryFormat::Elf, architecture, Endianness::Little);
        if self.uses_gnu_extensions() {
            file.flags = FileFlags::Elf {
                os_abi: elf::ELFOSABI_GNU,
                abi_version: 0,
                e_flags: elf::FileFlags(0),
            };
        }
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

    /// GNU ld heeds these only in a file that says that it has them.
    fn uses_gnu_extensions(&self) -> bool {
        self.symbols
            .iter()
            .any(|symbol| symbol.kind == elf::STT_GNU_IFUNC)
            || self
                .sections
                .iter()
                .any(|section| section.header.flags.contains(elf::SHF_GNU_RETAIN))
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

    fn relocate(&mut self, from: SectionId, relocation: &Relocation) -> Result<()> {
        let Relocation {
            offset,
            width,
            mut kind,
            referent,
            mut addend,
        } = *relocation;
        let place = self.local_place(from, referent)?;
        if let Some((section, target)) = place
            && section == from
            && kind.is_relative()
        {
            let distance = addend.wrapping_add(i64::from(target) - i64::from(offset));
            // 32-bit addresses wrap around, so there everything is in reach.
            if self.object.mode == Mode::Bits64 && width == 4 && i32::try_from(distance).is_err() {
                fail!("a distance of {distance} bytes does not fit in 32 bits");
            }
            self.store(from, relocation, distance);
            return Ok(());
        }
        if kind == RelocationKind::Plt && place.is_some() {
            kind = RelocationKind::Relative;
        }
        let symbol = match (referent, place) {
            (Referent::Symbol(symbol), _) if place.is_none() || self.is_named(symbol, kind) => {
                self.symbol(symbol)
            }
            (_, Some((section, target))) => {
                addend = addend.wrapping_add(target.into());
                self.file.section_symbol(self.sections[section.0 as usize])
            }
            (_, None) => unreachable!("only a symbol can lack a place"),
        };
        let mode = self.object.mode;
        let r_type = kind.r_type(mode, width)?;
        if mode == Mode::Bits32 {
            self.store(from, relocation, mem::take(&mut addend));
        }
        let entry = write::Relocation {
            offset: offset.into(),
            symbol,
            addend,
            flags: RelocationFlags::Elf { r_type },
        };
        Ok(self
            .file
            .add_relocation(self.sections[from.0 as usize], entry)?)
    }

    /// Whether a relocation names this local symbol, and not its section. The linker needs the name
    /// for some kinds; that of a listed symbol helps whoever reads the object.
    fn is_named(&self, symbol: SymbolId, kind: RelocationKind) -> bool {
        matches!(kind, RelocationKind::PerSymbol(_))
            || self.object.symbols[symbol.0 as usize].is_listed
    }

    /// Writes a value into a relocation's field.
    fn store(&mut self, section: SectionId, relocation: &Relocation, value: i64) {
        let width = relocation.width.into();
        let bytes = self
            .file
            .section_mut(self.sections[section.0 as usize])
            .data_mut();
        bytes[relocation.offset as usize..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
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
        Place::At(section, offset) => (
            SymbolSection::Section(sections[section.0 as usize]),
            offset.into(),
        ),
        Place::Absolute(value) => (SymbolSection::Absolute, value),
        Place::Common { alignment } => (SymbolSection::Common, alignment.into()),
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
        value,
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
