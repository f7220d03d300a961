//! Reads what a listing needs from an ELF file: the code sections, with their symbols and
//! relocations.

use std::ops::Range;

use object::read::elf::{ElfFile32, ElfSection32};
use object::{
    Architecture, FileKind, LittleEndian, Object, ObjectKind, ObjectSection, ObjectSymbol,
    RelocationFlags, RelocationTarget, SectionIndex, SectionKind, SymbolKind, elf,
};
use rustc_hash::FxHashMap;

use crate::{Error, Result, fail};

pub struct File<'a> {
    pub elf: ElfFile32<'a, LittleEndian>,
    /// In an executable, in the order of their addresses.
    pub code: Vec<CodeSection<'a>>,
}

pub struct CodeSection<'a> {
    pub name: String,
    address: u32,
    /// The address that the line table has for its start.
    pub line_base: u64,
    pub bytes: &'a [u8],
    /// In order, the first at offset 0. Of several at one offset, the best name is first.
    pub symbols: Vec<CodeSymbol>,
    /// Their offsets, in order, and their descriptions.
    relocations: Vec<(usize, String)>,
}

/// A symbol in a code section.
#[derive(Default)]
pub struct CodeSymbol {
    pub offset: usize,
    pub name: String,
    size: usize,
    pub is_data: bool,
    /// Of several names for an address the least rank is best: a function, then global, then
    /// strong.
    rank: (bool, bool, bool),
}

impl From<object::Error> for Error {
    fn from(error: object::Error) -> Self {
        Self(format!("the file is damaged: {error}"))
    }
}

impl<'a> File<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let elf = match FileKind::parse(bytes) {
            Ok(FileKind::Elf32) => ElfFile32::<LittleEndian>::parse(bytes)?,
            Ok(FileKind::Elf64) => fail!("this is a 64-bit file, not an i386 one"),
            Ok(FileKind::Archive) => fail!("this is an archive; extract an object from it first"),
            _ => fail!("this is not an ELF object or executable"),
        };
        if elf.architecture() != Architecture::I386 {
            fail!("this file is for another processor than the i386");
        }
        let mut file = Self {
            elf,
            code: Vec::new(),
        };
        let mut symbols = file.symbols()?;
        for section in file.elf.sections() {
            if section.kind() == SectionKind::Text && section.size() > 0 {
                let symbols = symbols.remove(&section.index()).unwrap_or_default();
                let code = file.read_code(&section, symbols)?;
                file.code.push(code);
            }
        }
        file.code.sort_by_key(|code| code.address);
        Ok(file)
    }

    pub fn is_object(&self) -> bool {
        self.elf.kind() == ObjectKind::Relocatable
    }

    /// All of an object's sections are at 0, so for its line table we pretend that each is at its
    /// place in the file.
    pub fn line_base(&self, section: &ElfSection32<LittleEndian>) -> u64 {
        if self.is_object() {
            section.file_range().map_or(0, |(offset, _)| offset)
        } else {
            section.address()
        }
    }

    fn symbols(&self) -> Result<FxHashMap<SectionIndex, Vec<CodeSymbol>>> {
        let mut symbols = FxHashMap::<_, Vec<CodeSymbol>>::default();
        let is_stripped = self.elf.symbols().next().is_none();
        let table = if is_stripped {
            self.elf.dynamic_symbols()
        } else {
            self.elf.symbols()
        };
        for symbol in table {
            let name = symbol.name_bytes()?;
            let kind = symbol.kind();
            let Some(index) = symbol.section_index() else {
                continue;
            };
            if kind == SymbolKind::Section || name.is_empty() {
                continue;
            }
            let start = self.elf.section_by_index(index)?.address();
            symbols.entry(index).or_default().push(CodeSymbol {
                offset: symbol.address().wrapping_sub(start) as usize,
                name: printable(name),
                size: symbol.size() as usize,
                is_data: kind == SymbolKind::Data,
                rank: (
                    kind != SymbolKind::Text,
                    symbol.is_local(),
                    symbol.is_weak(),
                ),
            });
        }
        Ok(symbols)
    }

    fn read_code(
        &self,
        section: &ElfSection32<'a, '_, LittleEndian>,
        mut symbols: Vec<CodeSymbol>,
    ) -> Result<CodeSection<'a>> {
        let name = printable(section.name_bytes()?);
        let bytes = section.data()?;
        symbols.retain(|symbol| symbol.offset < bytes.len());
        symbols.sort_by(|a, b| {
            (a.offset, a.rank, b.size, &a.name).cmp(&(b.offset, b.rank, a.size, &b.name))
        });
        if symbols.first().is_none_or(|first| first.offset > 0) {
            // The section's own name stands for the code before its first symbol.
            let start = CodeSymbol {
                name: name.clone(),
                ..CodeSymbol::default()
            };
            symbols.insert(0, start);
        }
        let mut relocations = Vec::new();
        if self.is_object() {
            for (offset, relocation) in section.relocations() {
                relocations.push((offset as usize, self.describe_relocation(&relocation)?));
            }
        }
        relocations.sort_by_key(|relocation| relocation.0);
        Ok(CodeSection {
            name,
            address: section.address() as u32,
            line_base: self.line_base(section),
            bytes,
            symbols,
            relocations,
        })
    }

    fn describe_relocation(&self, relocation: &object::Relocation) -> Result<String> {
        let name = match relocation.target() {
            RelocationTarget::Symbol(index) => {
                let symbol = self.elf.symbol_by_index(index)?;
                match symbol.section_index() {
                    Some(section) if symbol.kind() == SymbolKind::Section => {
                        self.elf.section_by_index(section)?.name_bytes()?
                    }
                    _ => symbol.name_bytes()?,
                }
            }
            _ => b"*ABS*",
        };
        let RelocationFlags::Elf { r_type } = relocation.flags() else {
            unreachable!("the file is ELF")
        };
        Ok(format!("{}\t{}", relocation_name(r_type), printable(name)))
    }

    /// The target of a branch in `from`, as `1c <main+0x1c>`.
    pub fn describe(&self, from: &CodeSection, target: u32) -> String {
        let code = if self.is_object() {
            Some(from)
        } else {
            let before = self.code.partition_point(|code| code.address <= target);
            self.code[..before].last()
        };
        let Some(code) = code else {
            return format!("{target:#x}");
        };
        let offset = target.wrapping_sub(code.address) as usize;
        let CodeSymbol {
            name,
            offset: start,
            ..
        } = code.symbol_at(offset);
        match offset - start {
            0 => format!("{target:x} <{name}>"),
            distance => format!("{target:x} <{name}+{distance:#x}>"),
        }
    }
}

impl CodeSection<'_> {
    pub fn address_of(&self, offset: usize) -> u32 {
        self.address.wrapping_add(offset as u32)
    }

    /// The best name among the last symbols that are not past `offset`.
    fn symbol_at(&self, offset: usize) -> &CodeSymbol {
        let last = self
            .symbols
            .partition_point(|symbol| symbol.offset <= offset)
            - 1;
        let start = self.symbols[last].offset;
        &self.symbols[self.symbols.partition_point(|symbol| symbol.offset < start)]
    }

    pub fn relocations_in(&self, range: Range<usize>) -> &[(usize, String)] {
        let index = |offset| {
            self.relocations
                .partition_point(|relocation| relocation.0 < offset)
        };
        &self.relocations[index(range.start)..index(range.end)]
    }

    /// Each symbol with the offset at which its listing ends. One that is asked for by name brings
    /// along the labels within its size.
    pub fn pieces(&self, wanted: Option<&str>) -> Vec<(&CodeSymbol, usize)> {
        let groups: Vec<&[CodeSymbol]> =
            self.symbols.chunk_by(|a, b| a.offset == b.offset).collect();
        // Symbols before this offset are listed.
        let mut limit = if wanted.is_some() {
            0
        } else {
            self.bytes.len()
        };
        let mut pieces = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            let end = groups
                .get(index + 1)
                .map_or(self.bytes.len(), |next| next[0].offset);
            let chosen = group.iter().find(|symbol| Some(&*symbol.name) == wanted);
            if let Some(symbol) = chosen {
                limit = if symbol.size > 0 {
                    symbol.offset + symbol.size
                } else {
                    end
                };
            }
            if group[0].offset < limit {
                pieces.push((chosen.unwrap_or(&group[0]), end.min(limit)));
            }
        }
        pieces
    }
}

fn printable(name: &[u8]) -> String {
    String::from_utf8_lossy(name).replace(char::is_control, "\u{fffd}")
}

fn relocation_name(kind: elf::RelocationType) -> String {
    // In the order of their numbers, of which 12 and 13 are unassigned.
    const NAMES: &str = "NONE 32 PC32 GOT32 PLT32 COPY GLOB_DAT JUMP_SLOT RELATIVE GOTOFF GOTPC 32PLT 12 13 TLS_TPOFF \
        TLS_IE TLS_GOTIE TLS_LE TLS_GD TLS_LDM 16 PC16 8 PC8 TLS_GD_32 TLS_GD_PUSH TLS_GD_CALL TLS_GD_POP TLS_LDM_32 \
        TLS_LDM_PUSH TLS_LDM_CALL TLS_LDM_POP TLS_LDO_32 TLS_IE_32 TLS_LE_32 TLS_DTPMOD32 TLS_DTPOFF32 TLS_TPOFF32 \
        SIZE32 TLS_GOTDESC TLS_DESC_CALL TLS_DESC IRELATIVE GOT32X";
    NAMES.split(' ').nth(kind.0 as usize).map_or_else(
        || format!("unknown({})", kind.0),
        |name| format!("R_386_{name}"),
    )
}
