//! Reads what a listing needs from an ELF file: the code sections, with their symbols and
//! relocations.

use std::ops::Range;

use object::{
    Architecture, FileKind, Object, ObjectKind, ObjectSection, ObjectSymbol, Section, SectionIndex,
    SectionKind, SymbolKind,
};
use rustc_hash::FxHashMap;

use super::relocation;
use crate::{Error, Mode, Result, fail};

pub struct File<'a> {
    pub elf: object::File<'a>,
    pub mode: Mode,
    /// In an executable, in the order of their addresses.
    pub code: Vec<CodeSection<'a>>,
    /// The symbols of an executable's other sections, in the order of their addresses.
    data_symbols: Vec<(u64, String)>,
}

pub struct CodeSection<'a> {
    pub name: String,
    address: u64,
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
            Ok(FileKind::Elf32 | FileKind::Elf64) => object::File::parse(bytes)?,
            Ok(FileKind::Archive) => fail!("this is an archive; extract an object from it first"),
            _ => fail!("this is not an ELF object or executable"),
        };
        let mode = match elf.architecture() {
            Architecture::I386 if !elf.is_64() => Mode::Bits32,
            Architecture::X86_64 => Mode::Bits64,
            _ => fail!("this file is for neither i386 nor x86-64"),
        };
        let mut file = Self {
            elf,
            mode,
            code: Vec::new(),
            data_symbols: Vec::new(),
        };
        let mut symbols = file.symbols()?;
        for section in file.elf.sections() {
            if section.kind() == SectionKind::Text && section.size() > 0 {
                let symbols = symbols.remove(&section.index()).unwrap_or_default();
                let code = file.read_code(&section, symbols)?;
                file.code.push(code);
            } else if !file.is_object()
                && section.address() != 0
                && !matches!(
                    section.kind(),
                    SectionKind::Tls | SectionKind::UninitializedTls
                )
            {
                for symbol in symbols.remove(&section.index()).unwrap_or_default() {
                    file.data_symbols.push((
                        section.address().wrapping_add(symbol.offset as u64),
                        symbol.name,
                    ));
                }
            }
        }
        file.code.sort_by_key(|code| code.address);
        file.data_symbols.sort();
        Ok(file)
    }

    pub fn is_object(&self) -> bool {
        self.elf.kind() == ObjectKind::Relocatable
    }

    /// All of an object's sections are at 0, so for its line table we pretend that each is at its
    /// place in the file.
    pub fn line_base(&self, section: &Section) -> u64 {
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
        section: &Section<'a, '_>,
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
            for (offset, entry) in section.relocations() {
                relocations.push((
                    offset as usize,
                    relocation::describe(&self.elf, self.mode, &entry)?,
                ));
            }
        }
        relocations.sort_by_key(|relocation| relocation.0);
        Ok(CodeSection {
            name,
            address: section.address(),
            line_base: self.line_base(section),
            bytes,
            symbols,
            relocations,
        })
    }

    /// An address that an instruction in `from` refers to, as `1c <main+0x1c>`.
    pub fn describe(&self, from: &CodeSection, target: u64) -> String {
        let code = if self.is_object() {
            Some(from)
        } else {
            let before = self.code.partition_point(|code| code.address <= target);
            self.code[..before].last()
        };
        let in_code = code.map(|code| {
            let symbol = code.symbol_at(target.wrapping_sub(code.address) as usize);
            (code.address_of(symbol.offset), &symbol.name)
        });
        let before = self
            .data_symbols
            .partition_point(|symbol| symbol.0 <= target);
        let in_data = self.data_symbols[..before]
            .last()
            .map(|(start, name)| (*start, name));
        match in_code.max(in_data) {
            None => format!("{target:#x}"),
            Some((start, name)) if start == target => format!("{target:x} <{name}>"),
            Some((start, name)) => format!("{target:x} <{name}+{:#x}>", target.wrapping_sub(start)),
        }
    }
}

impl CodeSection<'_> {
    pub fn address_of(&self, offset: usize) -> u64 {
        self.address.wrapping_add(offset as u64)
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
                    symbol.offset.saturating_add(symbol.size)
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

pub fn printable(name: &[u8]) -> String {
    String::from_utf8_lossy(name).replace(char::is_control, "\u{fffd}")
}
