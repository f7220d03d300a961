//! Merges the live input sections into the few output sections, and puts those in order.

use goblin::elf::section_header::{
    SHF_ALLOC, SHF_EXECINSTR, SHF_TLS, SHF_WRITE, SHT_FINI_ARRAY, SHT_INIT_ARRAY, SHT_NOBITS,
    SHT_PROGBITS,
};
use rustc_hash::FxHashMap;

use super::PAGE_SIZE;

use crate::error::{Error, printable};
use crate::program::{Program, SectionId};
use crate::relocatable::Section;
use crate::section_names::{EH_FRAME, LBSS, is_c_identifier};
use crate::{init_array, init_fini};

/// `.eh_frame` ends with a record length of zero.
const EH_FRAME_TERMINATOR_SIZE: u64 = 4;

/// A section of the executable.
#[derive(Default)]
pub struct OutputSection<'a> {
    pub name: &'a [u8],
    pub kind: u32,
    pub flags: u32,
    pub alignment: u32,
    /// The input sections in it, in order. A synthetic section has none.
    pub sections: Vec<SectionId>,
    /// Before the layout, only the room that is needed after the input sections.
    pub size: u64,
    pub address: u64,
    /// In the file.
    pub offset: u64,
}

/// The regions of the executable, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Area {
    Rodata,
    /// Unwind tables, and sections with names of their own. `-g` may add these, so they come last
    /// in their segment, where they move nothing else.
    Metadata,
    Text,
    Tdata,
    Tbss,
    Data,
    Bss,
    /// It comes last, so that however large it is, all the rest is in reach of 32-bit addresses.
    LargeBss,
    Debug,
}

impl<'a> OutputSection<'a> {
    /// A section whose contents the linker makes.
    pub fn synthetic(name: &'a [u8], kind: u32, flags: u32, size: u64) -> Self {
        Self {
            name,
            kind,
            flags,
            alignment: 8,
            size,
            ..Self::default()
        }
    }

    pub fn area(&self) -> Area {
        let has = |flag| self.flags & flag != 0;
        let is_nobits = self.kind == SHT_NOBITS;
        if !has(SHF_ALLOC) {
            Area::Debug
        } else if has(SHF_TLS) {
            if is_nobits { Area::Tbss } else { Area::Tdata }
        } else if is_nobits {
            if self.name == LBSS {
                Area::LargeBss
            } else {
                Area::Bss
            }
        } else if has(SHF_EXECINSTR) {
            Area::Text
        } else if has(SHF_WRITE) {
            Area::Data
        } else if self.name.starts_with(EH_FRAME) || is_c_identifier(self.name) {
            Area::Metadata
        } else {
            Area::Rodata
        }
    }

    pub fn is_thread_local(&self) -> bool {
        matches!(self.area(), Area::Tdata | Area::Tbss)
    }

    pub fn end(&self) -> u64 {
        self.address + self.size
    }
}

/// All the output sections, in order. Empty synthetic ones are left out.
pub fn gather<'a>(
    program: &Program<'a>,
    live: &[SectionId],
    synthetic: Vec<OutputSection<'a>>,
) -> Result<Vec<OutputSection<'a>>, Error> {
    let mut outputs = merge_by_name(program, live)?;
    for output in &mut outputs {
        if matches!(output.kind, SHT_INIT_ARRAY | SHT_FINI_ARRAY) {
            output
                .sections
                .sort_by_key(|&id| init_array::priority(&program[id]));
        }
        if let Some(function) = init_fini::function_of(output.name) {
            output
                .sections
                .sort_by_key(|&id| program[id].name != function.prologue);
        }
        if output.name == EH_FRAME {
            output.size = EH_FRAME_TERMINATOR_SIZE;
        }
        // glibc takes the rest of the page after `_end` for itself, and `_end` may come first.
        if output.name == LBSS {
            output.alignment = output.alignment.max(PAGE_SIZE as u32);
        }
    }
    outputs.extend(synthetic.into_iter().filter(|output| output.size > 0));
    outputs.sort_by_key(OutputSection::area);
    Ok(outputs)
}

fn merge_by_name<'a>(
    program: &Program<'a>,
    live: &[SectionId],
) -> Result<Vec<OutputSection<'a>>, Error> {
    const WRITABLE_CODE: u32 = SHF_WRITE | SHF_EXECINSTR;
    let mut outputs = Vec::new();
    let mut positions = FxHashMap::default();
    for &id in live {
        let section = &program[id];
        let (name, kind, flags) = destination(section);
        let position = *positions.entry(name).or_insert(outputs.len());
        if position == outputs.len() {
            outputs.push(OutputSection {
                name,
                kind,
                ..OutputSection::default()
            });
        }
        let output = &mut outputs[position];
        output.flags |= flags;
        // If only some of its parts are `SHT_NOBITS`, their zeros go into the file too.
        if output.kind != kind {
            output.kind = SHT_PROGBITS;
        }
        output.alignment = output.alignment.max(section.alignment);
        output.sections.push(id);
        if (output.flags | section.flags) & WRITABLE_CODE == WRITABLE_CODE {
            let name = printable(section.name);
            let problem = format!("the section {name} would be both writable and executable");
            return Err(program.object(id).identity.error(problem));
        }
    }
    Ok(outputs)
}

/// The name, type and flags of the output that a section belongs in.
fn destination<'a>(section: &Section<'a>) -> (&'a [u8], u32, u32) {
    const DATA: u32 = SHF_ALLOC | SHF_WRITE;
    if !section.is_loaded() {
        return (section.name, SHT_PROGBITS, 0);
    }
    if let Some((name, kind)) = init_array::joined_by(section) {
        return (name, kind, DATA);
    }
    if let Some(function) = init_fini::function_of(section.name) {
        return (function.section, SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR);
    }
    if section.is_thread_local() {
        return if section.is_nobits() {
            (b".tbss", SHT_NOBITS, DATA | SHF_TLS)
        } else {
            (b".tdata", SHT_PROGBITS, DATA | SHF_TLS)
        };
    }
    let (name, kind, flags): (&[u8], _, _) = if section.is_nobits() {
        (
            if section.is_large { LBSS } else { b".bss" },
            SHT_NOBITS,
            DATA,
        )
    } else if section.is_code() {
        (b".text", SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR)
    } else if section.flags & SHF_WRITE != 0 {
        (b".data", SHT_PROGBITS, DATA)
    } else {
        (b".rodata", SHT_PROGBITS, SHF_ALLOC)
    };
    let keeps_name = is_c_identifier(section.name) || section.name == EH_FRAME;
    (if keeps_name { section.name } else { name }, kind, flags)
}
