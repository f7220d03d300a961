//! An object file in memory, after layout. Both the compiler's sections and assembly text end up as one.

mod dwarf;
mod write;

use gimli::write::CallFrameInstruction;
use object::elf;

pub(crate) use dwarf::{LineFiles, dwarf_register};

use crate::{
    Binding, Encoded, Label, Result, SectionId, SectionKind, SourceFile, SymbolId, SymbolKind,
    Symbols, fail,
};

/// Writes an i386 relocatable ELF file. The sections come in the order that their [`SectionId`]s count.
///
/// It gets a line table if there is a `source`, and unwind tables if there are [`Frame`](crate::Frame) markers.
pub fn write_object(
    symbols: &Symbols,
    sections: Vec<Encoded>,
    source: Option<&SourceFile>,
) -> Result<Vec<u8>> {
    let mut object = Object {
        files: source.map(LineFiles::single),
        ..Object::default()
    };
    object
        .symbols
        .extend(symbols.all().iter().map(|symbol| ObjectSymbol {
            name: symbol.name.as_bytes(),
            binding: symbol.binding,
            kind: match symbol.kind {
                SymbolKind::Function => elf::STT_FUNC,
                SymbolKind::Object => elf::STT_OBJECT,
            },
            visibility: if symbol.binding == Binding::Protected {
                elf::STV_PROTECTED
            } else {
                elf::STV_DEFAULT
            },
            place: Place::Undefined,
            size: 0,
            is_listed: false,
        }));
    for (
        index,
        Encoded {
            header,
            contents,
            labels,
            definitions,
        },
    ) in (0..).zip(sections)
    {
        let mut end = contents.size;
        for &(id, offset) in definitions.iter().rev() {
            let symbol = &mut object.symbols[id.0 as usize];
            (symbol.place, symbol.size, symbol.is_listed) =
                (Place::At(SectionId(index), offset), end - offset, true);
            end = offset;
        }
        object.sections.push(ObjectSection {
            header,
            contents,
            labels,
        });
    }
    object.write()
}

#[derive(Default)]
pub(crate) struct Object<'a> {
    pub symbols: Vec<ObjectSymbol<'a>>,
    pub sections: Vec<ObjectSection>,
    /// What the rows' file numbers mean. Without them there is no line table.
    pub files: Option<LineFiles>,
}

pub(crate) struct ObjectSymbol<'a> {
    pub name: &'a [u8],
    pub binding: Binding,
    pub kind: elf::SymbolType,
    pub visibility: elf::SymbolVisibility,
    pub place: Place,
    pub size: u32,
    /// Whether it goes into the symbol table even if no relocation needs it.
    pub is_listed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Undefined,
    At(SectionId, u32),
    Absolute(u32),
    Common { alignment: u32 },
}

pub(crate) struct ObjectSection {
    pub header: Header,
    pub contents: Contents,
    pub labels: Vec<Option<u32>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub name: String,
    pub kind: elf::SectionType,
    pub flags: elf::SectionFlags,
    /// The signature of its COMDAT group.
    pub group: Option<SymbolId>,
}

impl Header {
    pub fn new(name: String, kind: SectionKind) -> Self {
        let flags = match kind {
            SectionKind::Text => elf::SHF_ALLOC | elf::SHF_EXECINSTR,
            SectionKind::Rodata => elf::SHF_ALLOC,
            SectionKind::Data | SectionKind::Bss => elf::SHF_ALLOC | elf::SHF_WRITE,
            SectionKind::Debug => elf::SectionFlags(0),
        };
        let kind = if kind == SectionKind::Bss {
            elf::SHT_NOBITS
        } else {
            elf::SHT_PROGBITS
        };
        Self {
            name,
            kind,
            flags,
            group: None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Contents {
    /// Empty in a section that takes no room in the file.
    pub bytes: Vec<u8>,
    pub size: u32,
    pub alignment: u32,
    pub relocations: Vec<Relocation>,
    /// These two are in the order of their offsets.
    pub rows: Vec<(u32, LineRow)>,
    pub cfis: Vec<(u32, Cfi)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Relocation {
    pub offset: u32,
    pub kind: elf::RelocationType,
    pub referent: Referent,
    pub addend: i32,
}

impl Relocation {
    /// The kind that puts an address, or the distance to it, in so many bytes.
    pub fn plain_kind(width: u8, is_relative: bool) -> Result<elf::RelocationType> {
        Ok(match (width, is_relative) {
            (4, false) => elf::R_386_32,
            (4, true) => elf::R_386_PC32,
            (2, false) => elf::R_386_16,
            (2, true) => elf::R_386_PC16,
            (1, false) => elf::R_386_8,
            (1, true) => elf::R_386_PC8,
            _ => fail!("an address takes 4 bytes, not {width}"),
        })
    }

    fn width(&self) -> usize {
        match self.kind {
            elf::R_386_8 | elf::R_386_PC8 => 1,
            elf::R_386_16 | elf::R_386_PC16 => 2,
            _ => 4,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Referent {
    Symbol(SymbolId),
    /// The start of a section.
    Section(SectionId),
    /// A label of some section; `None` means the one that holds the relocation.
    Label(Option<SectionId>, Label),
}

/// A row of the line table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineRow {
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub is_statement: bool,
    pub ends_prologue: bool,
}

impl LineRow {
    pub fn statement(file: u32, line: u32) -> Self {
        Self {
            file,
            line,
            column: 0,
            is_statement: true,
            ends_prologue: false,
        }
    }
}

/// A step of the unwind table.
#[derive(Clone, Debug)]
pub(crate) enum Cfi {
    Start,
    Rule(CallFrameInstruction),
    End,
}
