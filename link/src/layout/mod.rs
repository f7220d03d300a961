//! Giving every kept section an address and a place in the file.
//!
//! There are three segments, which share no page: the headers with the constants, then code, then data.
//! Code starts at a round address, so it seldom moves when the first segment grows.

mod output_sections;

use std::ops::Range;

use goblin::elf::program_header::{
    PF_R, PF_W, PF_X, PT_GNU_EH_FRAME, PT_GNU_STACK, PT_LOAD, PT_TLS,
};
use goblin::elf::section_header::{SHN_LORESERVE, SHT_NOBITS};
use goblin::elf32::header::SIZEOF_EHDR;
use goblin::elf32::program_header::{ProgramHeader, SIZEOF_PHDR};
use rustc_hash::FxHashMap;

pub use output_sections::{Area, OutputSection, function_array, runs_backwards};

use crate::eh_frame;
use crate::error::Error;
use crate::got_plt::GotPlt;
use crate::linker_symbols::LinkerSymbol;
use crate::program::{PerSection, Program, SectionId, Target};

const IMAGE_BASE: u32 = 0x0804_8000;
const PAGE_SIZE: u32 = 4096;
const CODE_ALIGNMENT: u32 = 1 << 20;
/// Three to load, and one each for thread-local storage, the unwind index and the stack.
const MAX_SEGMENTS: usize = 6;
/// Above this a 32-bit kernel has its own memory.
const ADDRESS_LIMIT: u64 = 0xc000_0000;
const MAX_FILE_SIZE: u64 = 1 << 30;

pub struct Layout<'a> {
    pub outputs: Vec<OutputSection<'a>>,
    pub segments: Vec<ProgramHeader>,
    /// Where the last output ends in the file.
    pub file_size: u32,
    placements: PerSection<Option<Placement>>,
    positions: FxHashMap<&'a [u8], usize>,
    tls_template: Range<u32>,
}

#[derive(Clone, Copy)]
struct Placement {
    output: u16,
    /// Within the output.
    offset: u32,
    size: u32,
}

impl<'a> Layout<'a> {
    pub fn new(
        program: &Program<'a>,
        live: &[SectionId],
        got_plt: &GotPlt<'a>,
    ) -> Result<Self, Error> {
        let synthetic = got_plt
            .outputs()
            .into_iter()
            .chain([eh_frame::index_output(program, live)]);
        let outputs = output_sections::gather(program, live, synthetic)?;
        // The file also has a null section, the symbols and two tables of names.
        if outputs.len() + 4 > SHN_LORESERVE as usize {
            return Err(Error::Program(format!(
                "{} sections with names of their own are too many",
                outputs.len()
            )));
        }
        let mut layout = Self {
            positions: outputs
                .iter()
                .enumerate()
                .map(|(position, output)| (output.name, position))
                .collect(),
            outputs,
            segments: Vec::new(),
            file_size: 0,
            placements: PerSection::new(program),
            tls_template: 0..0,
        };
        layout.place_input_sections(program)?;
        layout.place_output_sections()?;
        layout.describe_special_segments();
        Ok(layout)
    }

    fn place_input_sections(&mut self, program: &Program) -> Result<(), Error> {
        for (position, output) in (0..).zip(&mut self.outputs) {
            let mut end = 0u64;
            for &id in &output.sections {
                let (size, start) = (
                    program[id].size,
                    end.next_multiple_of(program[id].alignment.into()),
                );
                self.placements[id] = Some(Placement {
                    output: position,
                    offset: start as u32,
                    size,
                });
                end = start + u64::from(size);
            }
            output.size = address(end + u64::from(output.size))?;
        }
        // Each thread's copy is aligned as its start is, which must suit the zeroed part too.
        let is_threads =
            |output: &&mut OutputSection| matches!(output.area(), Area::Tdata | Area::Tbss);
        if let [data, zeros] = &mut self
            .outputs
            .iter_mut()
            .filter(is_threads)
            .collect::<Vec<_>>()[..]
        {
            data.alignment = data.alignment.max(zeros.alignment);
        }
        Ok(())
    }

    fn place_output_sections(&mut self) -> Result<(), Error> {
        let headers = (SIZEOF_EHDR + MAX_SEGMENTS * SIZEOF_PHDR) as u32;
        let mut open = segment(PT_LOAD, PF_R, 0, IMAGE_BASE, PAGE_SIZE);
        (open.p_filesz, open.p_memsz) = (headers, headers);
        let mut file_end = u64::from(headers);
        for output in &mut self.outputs {
            let alignment = u64::from(output.alignment.max(1));
            let (permissions, boundary) = match output.area() {
                Area::Rodata | Area::Metadata => (PF_R, PAGE_SIZE),
                Area::Text => (PF_R | PF_X, CODE_ALIGNMENT),
                Area::Tdata | Area::Tbss | Area::Data | Area::Bss => (PF_R | PF_W, PAGE_SIZE),
                Area::Debug => {
                    output.offset = file_offset(file_end.next_multiple_of(alignment))?;
                    file_end = u64::from(output.offset) + u64::from(output.size);
                    continue;
                }
            };
            let memory_end = |segment: &ProgramHeader| u64::from(segment.p_vaddr + segment.p_memsz);
            if permissions != open.p_flags {
                let start =
                    address(memory_end(&open).next_multiple_of(alignment.max(boundary.into())))?;
                file_end = file_end.next_multiple_of(PAGE_SIZE.into());
                self.segments.push(open);
                open = segment(
                    PT_LOAD,
                    permissions,
                    file_offset(file_end)?,
                    start,
                    PAGE_SIZE,
                );
            }
            output.address = address(memory_end(&open).next_multiple_of(alignment))?;
            open.p_memsz =
                address(u64::from(output.address) + u64::from(output.size))? - open.p_vaddr;
            output.offset = open.p_offset + (output.address - open.p_vaddr);
            if output.kind != SHT_NOBITS {
                open.p_filesz = open.p_memsz;
                file_end = u64::from(open.p_offset + open.p_filesz);
            }
        }
        self.segments.push(open);
        self.file_size = file_offset(file_end)?;
        Ok(())
    }

    fn describe_special_segments(&mut self) {
        let covering = |kind, first: &OutputSection, last: &OutputSection| ProgramHeader {
            p_filesz: if first.kind == SHT_NOBITS {
                0
            } else {
                first.size
            },
            p_memsz: last.end() - first.address,
            ..segment(kind, PF_R, first.offset, first.address, first.alignment)
        };
        let mut threads = self
            .outputs
            .iter()
            .filter(|o| matches!(o.area(), Area::Tdata | Area::Tbss));
        if let Some(first) = threads.next() {
            let last = threads.next().unwrap_or(first);
            self.tls_template = first.address..last.end().next_multiple_of(first.alignment.max(1));
            self.segments.push(covering(PT_TLS, first, last));
        }
        self.segments.extend(
            self.find(eh_frame::EH_FRAME_HDR)
                .map(|index| covering(PT_GNU_EH_FRAME, index, index)),
        );
        self.segments
            .push(segment(PT_GNU_STACK, PF_R | PF_W, 0, 0, 16));
    }

    pub fn position_of(&self, name: &[u8]) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn find(&self, name: &[u8]) -> Option<&OutputSection<'a>> {
        self.position_of(name)
            .map(|position| &self.outputs[position])
    }

    /// 0 if there is no such output.
    pub fn start_of(&self, name: &[u8]) -> u32 {
        self.find(name).map_or(0, |output| output.address)
    }

    /// The bytes of one of the linker's tables.
    pub fn bytes_of<'f>(&self, name: &[u8], file: &'f mut [u8]) -> &'f mut [u8] {
        self.find(name).map_or(&mut [], |output| {
            &mut file[output.offset as usize..][..output.size as usize]
        })
    }

    /// The position of the output that holds a section, if the section is kept.
    pub fn output_of(&self, section: SectionId) -> Option<usize> {
        self.placements[section].map(|place| place.output.into())
    }

    /// The address of a section; 0 if it is dropped.
    pub fn start(&self, section: SectionId) -> u32 {
        self.address(Target::Section(section, 0)).unwrap_or(0)
    }

    /// The bytes of the file that a section fills.
    pub fn range(&self, section: SectionId) -> Range<usize> {
        let Some(place) = self.placements[section] else {
            return 0..0;
        };
        let start = self.outputs[usize::from(place.output)].offset as usize + place.offset as usize;
        start..start + place.size as usize
    }

    /// `None` for what is dropped or missing. A debug section's address is its offset in its output.
    pub fn address(&self, target: Target) -> Option<u32> {
        let end_of = |last: Area| {
            self.outputs
                .iter()
                .rfind(|output| output.area() <= last)
                .map_or(IMAGE_BASE, OutputSection::end)
        };
        Some(match target {
            Target::Section(section, offset) | Target::Ifunc(section, offset) => {
                let place = self.placements[section]?;
                (self.outputs[usize::from(place.output)].address + place.offset)
                    .wrapping_add(offset)
            }
            Target::Absolute(value) => value,
            Target::LinkerDefined(LinkerSymbol::Start(name)) => self.start_of(name),
            Target::LinkerDefined(LinkerSymbol::End(name)) => {
                self.find(name).map_or(0, OutputSection::end)
            }
            Target::LinkerDefined(LinkerSymbol::Headers) => IMAGE_BASE,
            Target::LinkerDefined(LinkerSymbol::TextEnd) => end_of(Area::Text),
            Target::LinkerDefined(LinkerSymbol::DataEnd) => end_of(Area::Data),
            Target::LinkerDefined(LinkerSymbol::ImageEnd) => end_of(Area::Bss),
            Target::LinkerDefined(LinkerSymbol::ThreadPointer) => self.thread_pointer(),
            Target::Undefined => return None,
        })
    }

    /// The address of the image from which each thread's variables are copied.
    pub fn tls_template(&self) -> u32 {
        self.tls_template.start
    }

    /// Where the thread pointer would be for that image: on i386, just past it.
    pub fn thread_pointer(&self) -> u32 {
        self.tls_template.end
    }
}

fn segment(p_type: u32, p_flags: u32, p_offset: u32, p_vaddr: u32, p_align: u32) -> ProgramHeader {
    ProgramHeader {
        p_type,
        p_flags,
        p_offset,
        p_vaddr,
        p_paddr: p_vaddr,
        p_filesz: 0,
        p_memsz: 0,
        p_align,
    }
}

fn address(value: u64) -> Result<u32, Error> {
    let too_large = || {
        Error::Program(
            "the program's code and data do not fit in the 3 GiB of an i386 process".into(),
        )
    };
    (value < ADDRESS_LIMIT)
        .then_some(value as u32)
        .ok_or_else(too_large)
}

fn file_offset(value: u64) -> Result<u32, Error> {
    let too_large = || Error::Program("the executable would be over the limit of 1 GiB".into());
    (value < MAX_FILE_SIZE)
        .then_some(value as u32)
        .ok_or_else(too_large)
}
