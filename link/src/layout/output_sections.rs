//! Gathering the kept sections into the few sections of the executable, and putting those in order.

use goblin::elf::section_header::*;
use rustc_hash::FxHashMap;

use crate::eh_frame;
use crate::error::{Error, printable};
use crate::linker_symbols::is_c_identifier;
use crate::program::{Program, SectionId};
use crate::relocatable::Section;

/// A section of the executable.
#[derive(Default)]
pub struct OutputSection<'a> {
    pub name: &'a [u8],
    pub kind: u32,
    pub flags: u32,
    pub alignment: u32,
    /// Its parts, in the order of the inputs. The linker's own tables have none.
    pub sections: Vec<SectionId>,
    /// Until the layout is done, only the room that is needed after the parts.
    pub size: u32,
    pub address: u32,
    /// In the file.
    pub offset: u32,
}

/// The stretches of the executable, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Area {
    Rodata,
    /// What `-g` may add. Coming last in their segment, these move nothing else.
    Metadata,
    Text,
    Tdata,
    Tbss,
    Data,
    Bss,
    Debug,
}

impl<'a> OutputSection<'a> {
    /// A table that the linker makes.
    pub fn synthetic(name: &'a [u8], kind: u32, flags: u32, size: u32) -> Self {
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
        match self.kind == SHT_NOBITS {
            _ if !has(SHF_ALLOC) => Area::Debug,
            true if has(SHF_TLS) => Area::Tbss,
            true => Area::Bss,
            false if has(SHF_TLS) => Area::Tdata,
            false if has(SHF_EXECINSTR) => Area::Text,
            false if has(SHF_WRITE) => Area::Data,
            false if self.name.starts_with(eh_frame::EH_FRAME) || is_c_identifier(self.name) => {
                Area::Metadata
            }
            false => Area::Rodata,
        }
    }

    pub fn end(&self) -> u32 {
        self.address + self.size
    }
}

/// `generated` are the linker's own tables, of which the empty ones are left out.
pub fn gather<'a>(
    program: &Program<'a>,
    live: &[SectionId],
    synthetic: impl Iterator<Item = OutputSection<'a>>,
) -> Result<Vec<OutputSection<'a>>, Error> {
    let mut outputs: Vec<OutputSection> = Vec::new();
    let mut positions = FxHashMap::default();
    for &id in live {
        let section = &program[id];
        let (name, kind, flags) = destination(section);
        let position = *positions.entry(name).or_insert_with(|| {
            let size = if name == eh_frame::EH_FRAME {
                eh_frame::TERMINATOR_SIZE
            } else {
                0
            };
            outputs.push(OutputSection {
                name,
                kind,
                size,
                ..OutputSection::default()
            });
            outputs.len() - 1
        });
        let output = &mut outputs[position];
        output.flags |= flags;
        output.kind = if output.kind == kind {
            kind
        } else {
            SHT_PROGBITS
        };
        output.alignment = output.alignment.max(section.alignment);
        output.sections.push(id);
        if (output.flags | section.flags) & SHF_WRITE != 0
            && (output.flags | section.flags) & SHF_EXECINSTR != 0
        {
            let problem = format!(
                "the section {} would be both writable and executable",
                printable(section.name)
            );
            return Err(program.object(id).identity.error(problem));
        }
    }
    for array in outputs
        .iter_mut()
        .filter(|output| matches!(output.kind, SHT_INIT_ARRAY | SHT_FINI_ARRAY))
    {
        array
            .sections
            .sort_by_key(|&section| priority(&program[section]));
    }
    outputs.extend(synthetic.filter(|output| output.size > 0));
    outputs.sort_by_key(OutputSection::area);
    Ok(outputs)
}

/// The name, type and flags of the output that a section belongs in.
fn destination<'a>(section: &Section<'a>) -> (&'a [u8], u32, u32) {
    const DATA: u32 = SHF_ALLOC | SHF_WRITE;
    if !section.is_loaded() {
        return (section.name, SHT_PROGBITS, 0);
    }
    if let Some((name, kind)) = function_array(section) {
        return (name, kind, DATA);
    }
    let (name, kind, flags): (&[u8], _, _) = match (section.is_thread_local(), section.is_nobits())
    {
        (true, true) => return (b".tbss", SHT_NOBITS, DATA | SHF_TLS),
        (true, false) => return (b".tdata", SHT_PROGBITS, DATA | SHF_TLS),
        (false, true) => (b".bss", SHT_NOBITS, DATA),
        _ if section.is_code() => (b".text", SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR),
        _ if section.flags & SHF_WRITE != 0 => (b".data", SHT_PROGBITS, DATA),
        _ => (b".rodata", SHT_PROGBITS, SHF_ALLOC),
    };
    let keeps_name = is_c_identifier(section.name) || section.name == eh_frame::EH_FRAME;
    (if keeps_name { section.name } else { name }, kind, flags)
}

/// For a list of constructors or destructors, the name and type of the array that it joins.
pub fn function_array(section: &Section) -> Option<(&'static [u8], u32)> {
    let is = |name: &[u8]| matches!(section.name.strip_prefix(name), Some([] | [b'.', ..]));
    if is(b".init_array") || is(b".ctors") {
        Some((b".init_array", SHT_INIT_ARRAY))
    } else if is(b".fini_array") || is(b".dtors") {
        Some((b".fini_array", SHT_FINI_ARRAY))
    } else {
        is(b".preinit_array").then_some((b".preinit_array", SHT_PREINIT_ARRAY))
    }
}

/// The older lists, `.ctors` and `.dtors`, run in the opposite direction to the arrays that they join.
pub fn runs_backwards(section: &Section) -> bool {
    function_array(section).is_some() && matches!(section.name.get(1), Some(b'c' | b'd'))
}

/// `.init_array.N` comes before those with a greater N, and they all before the plain ones.
fn priority(section: &Section) -> u32 {
    let suffix = section
        .name
        .rsplit(|&byte| byte == b'.')
        .next()
        .unwrap_or_default();
    match str::from_utf8(suffix)
        .ok()
        .and_then(|digits| digits.parse::<u16>().ok())
    {
        Some(number) if runs_backwards(section) => (u16::MAX - number).into(),
        Some(number) => number.into(),
        None => u32::MAX,
    }
}
