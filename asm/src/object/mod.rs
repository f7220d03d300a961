//! An object file in memory, after layout. Both the compiler's sections and assembly text end up as
//! one.

mod debug_line;
mod dwarf;
mod eh_frame;
mod relocation;
mod write;

use gimli::write::CallFrameInstruction;
use object::elf;

use crate::{
    Binding, Frame, FurtherFile, Mode, Result, SectionId, SectionKind, SourceFile, Symbol,
    SymbolId, SymbolKind,
};
pub(crate) use eh_frame::dwarf_register;
pub(crate) use relocation::{Referent, Relocation, RelocationKind};

#[derive(Default)]
pub(crate) struct Object<'a> {
    pub mode: Mode,
    pub symbols: Vec<ObjectSymbol<'a>>,
    pub sections: Vec<ObjectSection>,
    /// What the rows' file numbers mean. Without them there is no line table.
    pub files: Option<LineFiles>,
    pub frame_sections: FrameSections,
}

impl Object<'_> {
    /// Adds a local symbol without a name, for the address 0.
    pub fn add_zero_symbol(&mut self) -> SymbolId {
        self.symbols.push(ObjectSymbol {
            name: b"",
            binding: Binding::Local,
            kind: elf::STT_NOTYPE,
            visibility: elf::STV_DEFAULT,
            place: Place::Absolute(0),
            size: 0,
            is_listed: false,
        });
        SymbolId(self.symbols.len() as u32 - 1)
    }

    /// Adds the section if it is not there. Assembly text may have opened it, to put a label at its
    /// start.
    fn section_named(&mut self, name: &str, kind: SectionKind) -> SectionId {
        let found = self
            .sections
            .iter()
            .position(|section| section.header.name == name);
        if let Some(index) = found {
            return SectionId(index as u32);
        }
        self.sections.push(ObjectSection {
            header: Header::new(name.into(), kind),
            contents: Contents::default(),
            labels: Vec::new(),
        });
        SectionId(self.sections.len() as u32 - 1)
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
    Absolute(u64),
    Common { alignment: u32 },
}

pub(crate) struct ObjectSection {
    pub header: Header,
    pub contents: Contents,
    /// The offset of each [`Label`](crate::Label).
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

/// A row of the line table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineRow {
    pub file: u32,
    pub line: u32,
    pub column: u32,
    pub is_statement: bool,
    pub ends_prologue: bool,
    pub starts_epilogue: bool,
    pub starts_block: bool,
    /// Tells apart the blocks of one line, for profilers.
    pub discriminator: u32,
}

impl LineRow {
    pub fn statement(file: u32, line: u32) -> Self {
        Self {
            file,
            line,
            column: 0,
            is_statement: true,
            ends_prologue: false,
            starts_epilogue: false,
            starts_block: false,
            discriminator: 0,
        }
    }
}

/// Call frame information: what a `.cfi_*` directive or a [`Frame`] marker says.
#[derive(Clone, Debug)]
pub(crate) enum Cfi {
    Start,
    Rule(CallFrameInstruction),
    End(FrameTraits),
}

/// What holds for a function's frame from start to end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct FrameTraits {
    /// Whether it starts with no rules at all.
    pub is_simple: bool,
    pub is_signal_frame: bool,
    pub return_column: Option<gimli::Register>,
    /// The routine and the table that handle exceptions, and how each address is encoded.
    pub personality: Option<(gimli::DwEhPe, SymbolId)>,
    pub lsda: Option<(gimli::DwEhPe, SymbolId)>,
}

/// Where call frame information goes.
#[derive(Clone, Copy)]
pub(crate) struct FrameSections {
    pub eh_frame: bool,
    pub debug_frame: bool,
}

impl Default for FrameSections {
    fn default() -> Self {
        Self {
            eh_frame: true,
            debug_frame: false,
        }
    }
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

impl Cfi {
    pub fn of_frame(mode: Mode, frame: Frame) -> Result<Self> {
        Ok(match frame {
            Frame::Start => Self::Start,
            Frame::End => Self::End(FrameTraits::default()),
            Frame::CfaOffset(offset) => Self::Rule(CallFrameInstruction::CfaOffset(offset)),
            Frame::Saved(register, at) => Self::Rule(CallFrameInstruction::Offset(
                dwarf_register(mode, register)?,
                at,
            )),
            Frame::Restored(register) => Self::Rule(CallFrameInstruction::Restore(dwarf_register(
                mode, register,
            )?)),
        })
    }
}
