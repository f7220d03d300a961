//! Writes `.debug_line`, the table from addresses to source lines, with a sequence for each
//! section.

use gimli::LineEncoding;
use gimli::write::{DebugLine, FileId, LineProgram, LineString};
use rustc_hash::FxHashMap;

use super::dwarf::{Table, encoding, section_address};
use super::{LineFiles, Object, ObjectSection};
use crate::{Mode, Result, SectionId, SectionKind};

impl Object<'_> {
    pub(super) fn add_debug_line(&mut self) -> Result<()> {
        let Some(files) = &self.files else {
            return Ok(());
        };
        let (mut program, ids) = empty_program(self.mode, files);
        for (index, ObjectSection { contents, .. }) in self.sections.iter().enumerate() {
            if contents.rows.is_empty() {
                continue;
            }
            program.begin_sequence(Some(section_address(SectionId(index as u32), 0)));
            for &(offset, given) in &contents.rows {
                let row = program.row();
                row.address_offset = offset.into();
                row.file = ids[given.file as usize];
                row.line = given.line.into();
                row.column = given.column.into();
                row.is_statement = given.is_statement;
                row.prologue_end = given.ends_prologue;
                row.epilogue_begin = given.starts_epilogue;
                row.basic_block = given.starts_block;
                row.discriminator = given.discriminator.into();
                program.generate_row();
            }
            program.end_sequence(contents.size.into());
        }
        let mut table = DebugLine(Table::default());
        program.write(
            &mut table,
            program.encoding(),
            &mut Default::default(),
            &mut Default::default(),
        )?;
        self.append_table(".debug_line", SectionKind::Debug, table.0, 1)
    }
}

/// Gives a line program with no rows, and its id for each file number.
fn empty_program(mode: Mode, files: &LineFiles) -> (LineProgram, Vec<FileId>) {
    let mut uses = FxHashMap::default();
    let mut names = Vec::new();
    for name in &files.names {
        names.push(distinct_spelling(name, &mut uses));
    }
    let (version, first) = match &files.primary {
        Some(name) => (5, distinct_spelling(name, &mut uses)),
        None => (4, names[0].clone()),
    };
    let directory = match &files.directory[..] {
        [] => b".",
        given => given,
    };
    let directory = LineString::String(directory.to_vec());
    let mut program = LineProgram::new(
        encoding(mode, version),
        LineEncoding::default(),
        directory,
        None,
        first.clone(),
        None,
    );

    let directory = program.default_directory();
    let mut ids = vec![program.add_file(first, directory, None)];
    for name in names {
        ids.push(program.add_file(name, directory, None));
    }
    (program, ids)
}

/// gimli merges files of one name, which would change the numbers that `.debug_info` knows them
/// by. So each repetition of a name is spelled with one more `./`.
fn distinct_spelling<'a>(name: &'a [u8], uses: &mut FxHashMap<&'a [u8], usize>) -> LineString {
    let count = uses.entry(name).or_default();
    let detour = if name.starts_with(b"/") { b"/." } else { b"./" };
    let spelling = [&detour.repeat(*count), name].concat();
    *count += 1;
    LineString::String(spelling)
}
