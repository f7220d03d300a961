//! Reads a file's DWARF line tables, to tell the source line of an address.

use std::borrow::Cow;

use std::path::{Path, PathBuf};

use gimli::{DwarfSections, EndianSlice, LittleEndian};
use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget};
use rustc_hash::FxHashMap;

use super::file::File;
use crate::path::path_from_bytes;
use crate::{Error, Result};

type Reader<'a> = EndianSlice<'a, LittleEndian>;

/// A line of a source file, by the line table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceLine<'a> {
    pub path: &'a Path,
    pub line: u32,
}

#[derive(Default)]
pub struct Lines {
    paths: Vec<PathBuf>,
    /// In order, the addresses at which the line changes, each with an index into `paths` and a
    /// line number, or with `None` if no line is known from there on.
    rows: Vec<(u64, Option<(usize, u32)>)>,
}

impl From<gimli::Error> for Error {
    fn from(error: gimli::Error) -> Self {
        Self(format!(
            "the debugging information is damaged or compressed: {error}"
        ))
    }
}

impl Lines {
    pub fn read(file: &File) -> Result<Self> {
        let sections = DwarfSections::load(|id| relocated(file, id.name()))?;
        let dwarf = sections.borrow(|bytes| Reader::new(bytes, LittleEndian));
        let mut lines = Self::default();
        let mut headers = dwarf.units();
        while let Some(header) = headers.next()? {
            lines.read_unit(dwarf.unit(header)?.unit_ref(&dwarf))?;
        }
        // Where one sequence ends and the next starts, the start counts.
        lines
            .rows
            .sort_by_key(|&(address, line)| (address, line.is_some()));
        Ok(lines)
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn at(&self, address: u64) -> Option<SourceLine<'_>> {
        let before = self.rows.partition_point(|row| row.0 <= address);
        let (path, line) = self.rows[..before].last()?.1?;
        Some(SourceLine {
            path: &self.paths[path],
            line,
        })
    }

    fn read_unit(&mut self, unit: gimli::UnitRef<Reader>) -> Result<()> {
        let Some(program) = unit.line_program.clone() else {
            return Ok(());
        };
        let mut paths = FxHashMap::default();
        let mut rows = program.rows();
        let mut sequence = Vec::new();
        while let Some((header, row)) = rows.next_row()? {
            let mut line = None;
            if !row.end_sequence()
                && let Some(number) = row.line()
                && let Some(entry) = row.file(header)
            {
                let index = *paths.entry(row.file_index()).or_insert(self.paths.len());
                if index == self.paths.len() {
                    self.paths.push(path(unit, header, entry)?);
                }
                line = Some((index, number.get() as u32));
            }
            // A later row for the same address wins.
            sequence.pop_if(|last: &mut (u64, _)| last.0 == row.address());
            sequence.push((row.address(), line));
            if row.end_sequence() {
                // The linker puts the lines of a function that it has dropped at 0.
                let is_dropped = sequence[0].0 == 0;
                if is_dropped {
                    sequence.clear();
                } else {
                    self.rows.append(&mut sequence);
                }
            }
        }
        Ok(())
    }
}

fn path<'a>(
    unit: gimli::UnitRef<Reader<'a>>,
    header: &gimli::LineProgramHeader<Reader<'a>>,
    entry: &gimli::FileEntry<Reader<'a>>,
) -> Result<PathBuf> {
    let part = |bytes: Reader<'a>| path_from_bytes(bytes.slice());
    let mut path = PathBuf::new();
    if let Some(directory) = unit.comp_dir {
        path.push(part(directory));
    }
    // Directory 0 is the compilation's own, which is in the path already.
    if entry.directory_index() != 0
        && let Some(directory) = entry.directory(header)
    {
        path.push(part(unit.attr_string(directory)?));
    }
    path.push(part(unit.attr_string(entry.path_name())?));
    Ok(path)
}

/// A section's bytes; in an object file, with its relocations applied.
fn relocated<'a>(file: &File<'a>, name: &str) -> Result<Cow<'a, [u8]>> {
    let Some(section) = file.elf.section_by_name(name) else {
        return Ok(Cow::default());
    };
    let mut bytes = Cow::Borrowed(section.data()?);
    if !file.is_object() {
        return Ok(bytes);
    }
    for (offset, relocation) in section.relocations() {
        let RelocationTarget::Symbol(index) = relocation.target() else {
            continue;
        };
        let symbol = file.elf.symbol_by_index(index)?;
        let mut address = symbol.address();
        if let Some(index) = symbol.section_index() {
            let section = file.elf.section_by_index(index)?;
            if section.kind() == object::SectionKind::Text {
                address = address.wrapping_add(file.line_base(&section));
            }
        }
        // With RELA the field is zero, and with REL the relocation's own addend is.
        let width = if relocation.size() == 64 { 8 } else { 4 };
        let rest = bytes.to_mut().get_mut(offset as usize..);
        if let Some(field) = rest.and_then(|rest| rest.get_mut(..width)) {
            let mut stored = [0; 8];
            stored[..width].copy_from_slice(field);
            let value = u64::from_le_bytes(stored)
                .wrapping_add(address)
                .wrapping_add_signed(relocation.addend());
            field.copy_from_slice(&value.to_le_bytes()[..width]);
        }
    }
    Ok(bytes)
}
