//! An object file in memory, after layout. Both the compiler's sections and assembly text end up as
//! one.

mod debug_line;
mod dwarf;
mod eh_frame;
mod write;

use gimli::write::CallFrameInstruction;
use object::elf;

use crate::{
    Binding, Error, Frame, FurtherFile, Label, Register, Result, SectionId, SectionKind,
    SourceFile, Symbol, SymbolId, SymbolKind, fail,
};

#[derive(Default)]
pub(crate) struct Object<'a> {
    pub symbols: Vec<ObjectSymbol<'a>>,
    pub sections: Vec<ObjectSection>,
    /// What the rows' file numbers mean. Without them there is no line table.
    pub files: Option<LineFiles>,
}

impl Object<'_> {
    /// Adds the section if it is not there. Assembly text may have opened it, to put a label at its
    /// start.
    fn section_named(&mut self, name: &str, kind: SectionKind) -> &mut ObjectSection {
        let found = self
            .sections
            .iter()
            .position(|section| section.header.name == name);
        if let Some(index) = found {
            return &mut self.sections[index];
        }
        self.sections.push(ObjectSection {
            header: Header::new(name.into(), kind),
            contents: Contents::default(),
            labels: Vec::new(),
        });
        self.sections.last_mut().expect("one was just added")
    }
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

impl<'a> ObjectSymbol<'a> {
    /// A compiler's symbol, before any section has defined it.
    pub fn declared(symbol: &'a Symbol) -> Self {
        Self {
            name: symbol.name.as_bytes(),
            binding: symbol.binding,
            kind: match symbol.kind {
                SymbolKind::Function => elf::STT_FUNC,
                SymbolKind::Object => elf::STT_OBJECT,
            },
            visibility: match symbol.binding {
                Binding::Protected => elf::STV_PROTECTED,
                _ => elf::STV_DEFAULT,
            },
            place: Place::Undefined,
            size: 0,
            is_listed: false,
        }
    }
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
    /// The offset of each [`Label`].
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

    fn is_relative(&self) -> bool {
        matches!(
            self.kind,
            elf::R_386_PC32 | elf::R_386_PLT32 | elf::R_386_PC16 | elf::R_386_PC8
        )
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

/// Call frame information: what a `.cfi_*` directive or a [`Frame`] marker says.
#[derive(Clone, Debug)]
pub(crate) enum Cfi {
    Start,
    Rule(CallFrameInstruction),
    End,
}

/// The files of a line table, by number. No name is empty or holds a zero byte.
#[derive(Default)]
pub(crate) struct LineFiles {
    pub directory: Vec<u8>,
    /// File 0 exists only in DWARF 5.
    pub primary: Option<Vec<u8>>,
    /// From file 1 on.
    pub names: Vec<Vec<u8>>,
}

impl LineFiles {
    pub fn new(source: &SourceFile, further: &[FurtherFile]) -> Self {
        let mut names = vec![source.name.clone().into()];
        names.extend(further.iter().map(|file| file.name.clone().into()));
        Self {
            directory: source.directory.clone().into(),
            primary: None,
            names,
        }
    }
}

pub(crate) fn dwarf_register(register: Register) -> Result<gimli::Register> {
    if !(Register::EAX..=Register::EDI).contains(&register) {
        fail!("only the 32-bit general registers can be unwound");
    }
    Ok(gimli::Register(register as u16 - Register::EAX as u16))
}

impl TryFrom<Frame> for Cfi {
    type Error = Error;

    fn try_from(frame: Frame) -> Result<Self> {
        Ok(match frame {
            Frame::Start => Self::Start,
            Frame::End => Self::End,
            Frame::CfaOffset(offset) => Self::Rule(CallFrameInstruction::CfaOffset(offset)),
            Frame::Saved(register, at) => {
                Self::Rule(CallFrameInstruction::Offset(dwarf_register(register)?, at))
            }
            Frame::Restored(register) => {
                Self::Rule(CallFrameInstruction::Restore(dwarf_register(register)?))
            }
        })
    }
}
