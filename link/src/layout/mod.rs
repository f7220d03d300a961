//! Giving every kept section an address and a place in the file.
//!
//! There are three segments, which share no page: the headers with the constants, then code, then data.
//! Code starts at a round address, so it seldom moves when the first segment grows.

mod outputs;

use std::ops::Range;

use goblin::elf::program_header::{
    PF_R, PF_W, PF_X, PT_GNU_EH_FRAME, PT_GNU_STACK, PT_LOAD, PT_TLS,
};
use goblin::elf::section_header::{SHN_LORESERVE, SHT_NOBITS};
use goblin::elf32::header::SIZEOF_EHDR;
use goblin::elf32::program_header::{ProgramHeader, SIZEOF_PHDR};
use rustc_hash::FxHashMap;

pub use outputs::{Area, Output, function_array, runs_backwards};

use crate::error::Error;
use crate::marks::Mark;
use crate::program::{PerSection, Program, SectionId, Target};
use crate::tables::Tables;
use crate::unwind;

const BASE: u32 = 0x0804_8000;
const PAGE: u32 = 4096;
const CODE_ALIGNMENT: u32 = 1 << 20;
/// Three to load, and one each for thread-local storage, the unwind index and the stack.
const MOST_SEGMENTS: usize = 6;
/// Above this a 32-bit kernel has its own memory.
const ADDRESS_LIMIT: u64 = 0xc000_0000;
const FILE_LIMIT: u64 = 1 << 30;

pub struct Layout<'a> {
    pub outputs: Vec<Output<'a>>,
    pub segments: Vec<ProgramHeader>,
    /// Where the last output ends in the file.
    pub file_size: u32,
    places: PerSection<Option<Place>>,
    positions: FxHashMap<&'a [u8], usize>,
    thread_storage: Range<u32>,
}

#[derive(Clone, Copy)]
struct Place {
    output: u16,
    /// Within the output.
    offset: u32,
    size: u32,
}

impl<'a> Layout<'a> {
    pub fn new(
        program: &Program<'a>,
        kept: &[SectionId],
        tables: &Tables<'a>,
    ) -> Result<Self, Error> {
        let generated = tables
            .outputs()
            .into_iter()
            .chain([unwind::index_output(program, kept)]);
        let outputs = outputs::gather(program, kept, generated)?;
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
            places: PerSection::new(program),
            thread_storage: 0..0,
        };
        layout.place_sections(program)?;
        layout.place_outputs()?;
        layout.describe_special_segments();
        Ok(layout)
    }

    fn place_sections(&mut self, program: &Program) -> Result<(), Error> {
        for (position, output) in (0..).zip(&mut self.outputs) {
            let mut end = 0u64;
            for &id in &output.sections {
                let (size, start) = (
                    program[id].size,
                    end.next_multiple_of(program[id].alignment.into()),
                );
                self.places[id] = Some(Place {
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
            |output: &&mut Output| matches!(output.area(), Area::ThreadData | Area::ThreadZeros);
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

    fn place_outputs(&mut self) -> Result<(), Error> {
        let headers = (SIZEOF_EHDR + MOST_SEGMENTS * SIZEOF_PHDR) as u32;
        let mut open = segment(PT_LOAD, PF_R, 0, BASE, PAGE);
        (open.p_filesz, open.p_memsz) = (headers, headers);
        let mut file_end = u64::from(headers);
        for output in &mut self.outputs {
            let alignment = u64::from(output.alignment.max(1));
            let (permissions, boundary) = match output.area() {
                Area::Constants | Area::Descriptions => (PF_R, PAGE),
                Area::Code => (PF_R | PF_X, CODE_ALIGNMENT),
                Area::ThreadData | Area::ThreadZeros | Area::Data | Area::Zeros => {
                    (PF_R | PF_W, PAGE)
                }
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
                file_end = file_end.next_multiple_of(PAGE.into());
                self.segments.push(open);
                open = segment(PT_LOAD, permissions, file_offset(file_end)?, start, PAGE);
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
        let covering = |kind, first: &Output, last: &Output| ProgramHeader {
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
            .filter(|o| matches!(o.area(), Area::ThreadData | Area::ThreadZeros));
        if let Some(first) = threads.next() {
            let last = threads.next().unwrap_or(first);
            self.thread_storage =
                first.address..last.end().next_multiple_of(first.alignment.max(1));
            self.segments.push(covering(PT_TLS, first, last));
        }
        self.segments.extend(
            self.find(unwind::INDEX)
                .map(|index| covering(PT_GNU_EH_FRAME, index, index)),
        );
        self.segments
            .push(segment(PT_GNU_STACK, PF_R | PF_W, 0, 0, 16));
    }

    pub fn position_of(&self, name: &[u8]) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn find(&self, name: &[u8]) -> Option<&Output<'a>> {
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
        self.places[section].map(|place| place.output.into())
    }

    /// The address of a section; 0 if it is dropped.
    pub fn start(&self, section: SectionId) -> u32 {
        self.address(Target::Within(section, 0)).unwrap_or(0)
    }

    /// The bytes of the file that a section fills.
    pub fn range(&self, section: SectionId) -> Range<usize> {
        let Some(place) = self.places[section] else {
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
                .map_or(BASE, Output::end)
        };
        Some(match target {
            Target::Within(section, offset) | Target::Indirect(section, offset) => {
                let place = self.places[section]?;
                (self.outputs[usize::from(place.output)].address + place.offset)
                    .wrapping_add(offset)
            }
            Target::Absolute(value) => value,
            Target::Mark(Mark::Start(name)) => self.start_of(name),
            Target::Mark(Mark::End(name)) => self.find(name).map_or(0, Output::end),
            Target::Mark(Mark::Headers) => BASE,
            Target::Mark(Mark::CodeEnd) => end_of(Area::Code),
            Target::Mark(Mark::DataEnd) => end_of(Area::Data),
            Target::Mark(Mark::ImageEnd) => end_of(Area::Zeros),
            Target::Mark(Mark::ThreadPointer) => self.thread_pointer(),
            Target::Missing => return None,
        })
    }

    /// The address of the image from which each thread's variables are copied.
    pub fn thread_storage(&self) -> u32 {
        self.thread_storage.start
    }

    /// Where the thread pointer would be for that image: on i386, just past it.
    pub fn thread_pointer(&self) -> u32 {
        self.thread_storage.end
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
    (value < FILE_LIMIT)
        .then_some(value as u32)
        .ok_or_else(too_large)
}
