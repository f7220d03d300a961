//! The two DWARF tables that only an assembler can write, since they hold the lengths of instructions:
//! `.debug_line` and `.eh_frame`.

use gimli::write::{
    Address, CallFrameInstruction, CommonInformationEntry, DebugLine, EhFrame, EndianVec,
    FrameDescriptionEntry, FrameTable, LineProgram, LineString, RelocateWriter, RelocationTarget,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian, X86};
use object::elf;
use rustc_hash::FxHashMap;

use super::{Cfi, Contents, Header, Object, ObjectSection, Referent, Relocation};
use crate::{Error, Frame, Register, Result, SectionId, SectionKind, SourceFile, fail};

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
    pub fn single(source: &SourceFile) -> Self {
        Self {
            directory: source.directory.clone().into(),
            primary: None,
            names: vec![source.name.clone().into()],
        }
    }

    /// Gives an empty line program, and its id for each file number.
    fn program(&self) -> (LineProgram, Vec<gimli::write::FileId>) {
        // gimli merges files of one name, which would change the numbers that `.debug_info` knows them by.
        let mut repeats = FxHashMap::default();
        let mut distinct = |name: &Vec<u8>| {
            let count = *repeats
                .entry(name.clone())
                .and_modify(|count| *count += 1)
                .or_insert(0);
            let detour = if name.starts_with(b"/") { b"/." } else { b"./" };
            LineString::String([&detour.repeat(count), &name[..]].concat())
        };
        let names: Vec<_> = self.names.iter().map(&mut distinct).collect();
        let primary = self.primary.as_ref().map(distinct);

        let encoding = encoding(if primary.is_some() { 5 } else { 4 });
        let directory = LineString::String(if self.directory.is_empty() {
            b".".into()
        } else {
            self.directory.clone()
        });
        let first = primary.unwrap_or_else(|| names[0].clone());
        let mut program = LineProgram::new(
            encoding,
            LineEncoding::default(),
            directory,
            None,
            first.clone(),
            None,
        );
        let directory = program.default_directory();
        let ids = [first]
            .into_iter()
            .chain(names)
            .map(|name| program.add_file(name, directory, None))
            .collect();
        (program, ids)
    }
}

fn encoding(version: u16) -> Encoding {
    Encoding {
        address_size: 4,
        format: Format::Dwarf32,
        version,
    }
}

/// gimli's symbols are our sections.
fn address(section: usize, offset: u32) -> Address {
    Address::Symbol {
        symbol: section,
        addend: offset.into(),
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

impl Object<'_> {
    pub(super) fn add_debug_line(&mut self) -> Result<()> {
        let Some(files) = &self.files else {
            return Ok(());
        };
        let (mut program, ids) = files.program();
        for (index, ObjectSection { contents, .. }) in self.sections.iter().enumerate() {
            if contents.rows.is_empty() {
                continue;
            }
            program.begin_sequence(Some(address(index, 0)));
            for &(offset, given) in &contents.rows {
                let row = program.row();
                row.address_offset = offset.into();
                row.file = ids[given.file as usize];
                (row.line, row.column) = (given.line.into(), given.column.into());
                (row.is_statement, row.prologue_end) = (given.is_statement, given.ends_prologue);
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
        table
            .0
            .append_to(self.section_named(".debug_line", SectionKind::Debug), 1)
    }

    pub(super) fn add_eh_frame(&mut self) -> Result<()> {
        let mut common = CommonInformationEntry::new(encoding(1), 1, -4, X86::RA);
        common.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
        common.add_instruction(CallFrameInstruction::Cfa(X86::ESP, 4));
        common.add_instruction(CallFrameInstruction::Offset(X86::RA, -4));
        let mut frames = FrameTable::default();
        let common = frames.add_cie(common);

        for (index, section) in self.sections.iter().enumerate() {
            for function in section
                .contents
                .cfis
                .split_inclusive(|(_, cfi)| matches!(cfi, Cfi::End))
            {
                let [(start, Cfi::Start), rules @ .., (end, Cfi::End)] = function else {
                    fail!(
                        "the frame markers of `{}` are not between a start and an end",
                        section.header.name
                    );
                };
                let mut entry = FrameDescriptionEntry::new(address(index, *start), end - start);
                for (offset, cfi) in rules {
                    if let Cfi::Rule(rule) = cfi {
                        entry.add_instruction(offset - start, rule.clone());
                    }
                }
                frames.add_fde(common, entry);
            }
        }
        if frames.fde_count() == 0 {
            return Ok(());
        }
        let mut table = EhFrame(Table::default());
        frames.write_eh_frame(&mut table)?;
        table
            .0
            .append_to(self.section_named(".eh_frame", SectionKind::Rodata), 4)
    }

    /// Adds the section if it is not there. Assembly text may have opened it, to put a label at its start.
    pub(super) fn section_named(&mut self, name: &str, kind: SectionKind) -> &mut ObjectSection {
        let index = self
            .sections
            .iter()
            .position(|section| section.header.name == name)
            .unwrap_or_else(|| {
                let header = Header::new(name.into(), kind);
                self.sections.push(ObjectSection {
                    header,
                    contents: Contents::default(),
                    labels: Vec::new(),
                });
                self.sections.len() - 1
            });
        &mut self.sections[index]
    }
}

/// Where gimli writes a table.
struct Table {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl Default for Table {
    fn default() -> Self {
        Self {
            bytes: EndianVec::new(LittleEndian),
            relocations: Vec::new(),
        }
    }
}

impl Table {
    fn append_to(self, section: &mut ObjectSection, alignment: u32) -> Result<()> {
        let ObjectSection {
            header, contents, ..
        } = section;
        if header.kind == elf::SHT_NOBITS {
            fail!("the section `{}` must be able to hold data", header.name);
        }
        let start = contents.size;
        let moved = |relocation: Relocation| Relocation {
            offset: start + relocation.offset,
            ..relocation
        };
        contents
            .relocations
            .extend(self.relocations.into_iter().map(moved));
        contents.bytes.extend(self.bytes.slice());
        contents.size = contents.bytes.len() as u32;
        contents.alignment = contents.alignment.max(alignment);
        Ok(())
    }
}

impl RelocateWriter for Table {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: gimli::write::Relocation) {
        let RelocationTarget::Symbol(section) = relocation.target else {
            unreachable!(
                "strings are written in place, so neither table refers to another DWARF section"
            );
        };
        self.relocations.push(Relocation {
            offset: relocation.offset as u32,
            kind: if relocation.eh_pe.is_some() {
                elf::R_386_PC32
            } else {
                elf::R_386_32
            },
            referent: Referent::Section(SectionId(section as u32)),
            addend: relocation.addend as i32,
        });
    }
}
