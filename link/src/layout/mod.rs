//! Layout: gives every live section an address and a place in the file.
//!
//! Input sections are merged into output sections, which are sorted by [`Area`]. One pass then
//! places the input sections within each output section, and another places the output sections,
//! opening a new segment wherever the permissions change:
//!
//! ```text
//! R    the image base    ELF and program headers, .rodata, .got, .eh_frame, ...
//! R X  the next MiB      .text, .iplt
//! R W  the next page     .tdata, .tbss, .data, .got.plt, .bss, .lbss
//!      (not loaded)      .debug_*
//! ```
//!
//! The segments share no page. Code starts at a round address, so it seldom moves when the first
//! segment grows, as it does with `-g`.
//!
//! Weaknesses: sections stay in input order, with no sorting by alignment and no merging of equal
//! strings or code. There are no linker scripts and no `PT_GNU_RELRO`. Large sections that have
//! contents (`.ldata`, `.lrodata`) go with the ordinary ones, which the limit on the file allows.

mod output_sections;

use std::ops::Range;

use goblin::elf::header::Header;
use goblin::elf::program_header::{
    PF_R, PF_W, PF_X, PT_GNU_EH_FRAME, PT_GNU_STACK, PT_LOAD, PT_TLS, ProgramHeader,
};
use goblin::elf::section_header::{SHN_LORESERVE, SHT_NOBITS};
use rustc_hash::FxHashMap;

pub use output_sections::{Area, OutputSection};

use crate::arch::Arch;
use crate::error::Error;
use crate::linker_symbols::LinkerSymbol;
use crate::program::{PerSection, Program, Referent, SectionId};
use crate::section_names::EH_FRAME_HDR;

const PAGE_SIZE: u64 = 4096;
const CODE_ALIGNMENT: u64 = 1 << 20;
/// Three `PT_LOAD`s, `PT_TLS`, `PT_GNU_EH_FRAME` and `PT_GNU_STACK`.
const MAX_SEGMENTS: usize = 6;
/// A signed 32-bit address or displacement reaches anything below this.
pub const NEAR_LIMIT: u64 = 1 << 31;
const MAX_FILE_SIZE: u64 = 1 << 30;
const STACK_ALIGNMENT: u64 = 16;
/// Besides the output sections the file has the null section, `.symtab`, `.strtab` and `.shstrtab`.
const MAX_OUTPUT_SECTIONS: usize = SHN_LORESERVE as usize - 4;

pub struct Layout<'a> {
    arch: &'static Arch,
    pub outputs: Vec<OutputSection<'a>>,
    pub segments: Vec<ProgramHeader>,
    /// Where the last output ends in the file.
    pub file_size: u64,
    /// `None` for a dropped section.
    placements: PerSection<Option<Placement>>,
    /// Where each name is in `outputs`.
    positions: FxHashMap<&'a [u8], usize>,
    /// The addresses of `.tdata` and `.tbss`, rounded up to their alignment.
    tls_template: Range<u64>,
}

#[derive(Clone, Copy)]
struct Placement {
    output: u16,
    /// Until the output is placed, this counts from its start.
    address: u64,
    size: u64,
}

impl<'a> Layout<'a> {
    /// `synthetic` are the sections that the linker will fill itself, with their sizes.
    pub fn new(
        program: &Program<'a>,
        live: &[SectionId],
        synthetic: Vec<OutputSection<'a>>,
    ) -> Result<Self, Error> {
        let outputs = output_sections::gather(program, live, synthetic)?;
        if outputs.len() > MAX_OUTPUT_SECTIONS {
            let count = outputs.len();
            return Err(Error::Program(format!(
                "{count} sections with names of their own are too many"
            )));
        }
        let mut layout = Self {
            arch: program.arch,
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
        layout.align_tls_template();
        layout.place_output_sections()?;
        layout.move_input_sections();
        layout.add_special_segments();
        Ok(layout)
    }

    fn place_input_sections(&mut self, program: &Program) -> Result<(), Error> {
        for (position, output) in (0..).zip(&mut self.outputs) {
            let mut end = 0u64;
            for &id in &output.sections {
                let size = program[id].size;
                let start = end.next_multiple_of(program[id].alignment.into());
                self.placements[id] = Some(Placement {
                    output: position,
                    address: start,
                    size,
                });
                end = checked_address(self.arch, start.saturating_add(size))?;
            }
            // So far `size` was only the room that is needed after the input sections.
            output.size = checked_address(self.arch, end + output.size)?;
        }
        Ok(())
    }

    /// A thread's copy of the template is aligned as `.tdata` is, which must suit `.tbss` too.
    fn align_tls_template(&mut self) {
        let mut parts = self
            .outputs
            .iter_mut()
            .filter(|output| output.is_thread_local());
        if let (Some(tdata), Some(tbss)) = (parts.next(), parts.next()) {
            tdata.alignment = tdata.alignment.max(tbss.alignment);
        }
    }

    /// Also makes the `PT_LOAD` segments, of which `open` is the one being filled.
    fn place_output_sections(&mut self) -> Result<(), Error> {
        let format = self.arch.format;
        let program_headers = MAX_SEGMENTS * format.size_of::<ProgramHeader>();
        let headers = (format.size_of::<Header>() + program_headers) as u64;
        let mut open = segment(PT_LOAD, PF_R, 0, self.arch.image_base, PAGE_SIZE);
        open.p_filesz = headers;
        open.p_memsz = headers;
        let mut file_end = headers;
        for output in &mut self.outputs {
            let alignment = u64::from(output.alignment.max(1));
            let Some(permissions) = permissions(output.area()) else {
                // Not loaded, so it needs only a place in the file.
                output.offset = checked_offset(file_end.next_multiple_of(alignment))?;
                file_end = output.offset + output.size;
                continue;
            };
            if permissions != open.p_flags {
                let next = next_segment(self.arch, &open, permissions, alignment)?;
                self.segments.push(std::mem::replace(&mut open, next));
            }
            append(self.arch, &mut open, output, alignment)?;
            file_end = open.p_offset + open.p_filesz;
        }
        self.segments.push(open);
        self.file_size = checked_offset(file_end)?;
        Ok(())
    }

    /// Moves the input sections to where their outputs went.
    fn move_input_sections(&mut self) {
        for output in &self.outputs {
            for &id in &output.sections {
                if let Some(placement) = &mut self.placements[id] {
                    placement.address += output.address;
                }
            }
        }
    }

    /// Adds the segments that load nothing, and only tell the C library or the kernel something.
    fn add_special_segments(&mut self) {
        let mut tls_parts = self
            .outputs
            .iter()
            .filter(|output| output.is_thread_local());
        if let Some(first) = tls_parts.next() {
            let last = tls_parts.next().unwrap_or(first);
            let alignment = first.alignment.max(1).into();
            self.tls_template = first.address..last.end().next_multiple_of(alignment);
            self.segments.push(segment_over(PT_TLS, first, last));
        }
        if let Some(header) = self.find(EH_FRAME_HDR) {
            self.segments
                .push(segment_over(PT_GNU_EH_FRAME, header, header));
        }
        self.segments
            .push(segment(PT_GNU_STACK, PF_R | PF_W, 0, 0, STACK_ALIGNMENT));
    }

    pub fn position_of(&self, name: &[u8]) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn find(&self, name: &[u8]) -> Option<&OutputSection<'a>> {
        self.position_of(name)
            .map(|position| &self.outputs[position])
    }

    /// The address of an output section; 0 if there is none of that name.
    pub fn start_of(&self, name: &[u8]) -> u64 {
        self.find(name).map_or(0, |output| output.address)
    }

    /// The bytes of a synthetic section.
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
    pub fn start(&self, section: SectionId) -> u64 {
        self.address(Referent::Section(section, 0)).unwrap_or(0)
    }

    /// The bytes of the file that a section fills.
    pub fn range(&self, section: SectionId) -> Range<usize> {
        let Some(place) = self.placements[section] else {
            return 0..0;
        };
        let output = &self.outputs[usize::from(place.output)];
        let start = (output.offset + (place.address - output.address)) as usize;
        start..start + place.size as usize
    }

    /// `None` if the referent is dropped or undefined. In a debug section, which is not loaded, an
    /// address is an offset in the output section. It is not yet wrapped to the target's word.
    #[inline(always)]
    pub fn address(&self, referent: Referent) -> Option<u64> {
        match referent {
            Referent::Section(section, offset) | Referent::Ifunc(section, offset) => {
                Some(self.placements[section]?.address.wrapping_add(offset))
            }
            Referent::Absolute(value) => Some(value),
            Referent::LinkerDefined(symbol) => Some(self.linker_symbol_address(symbol)),
            Referent::Undefined => None,
        }
    }

    #[cold]
    fn linker_symbol_address(&self, symbol: LinkerSymbol) -> u64 {
        let end_of = |area: Area| {
            let last = self.outputs.iter().rfind(|output| output.area() <= area);
            last.map_or(self.arch.image_base, OutputSection::end)
        };
        match symbol {
            LinkerSymbol::Start(name) => self.start_of(name),
            LinkerSymbol::End(name) => self.find(name).map_or(0, OutputSection::end),
            LinkerSymbol::Headers => self.arch.image_base,
            LinkerSymbol::TextEnd => end_of(Area::Text),
            LinkerSymbol::DataEnd => end_of(Area::Data),
            // glibc refers to `_end` with 32 bits, so it leaves out an `.lbss` that ends too far
            // away.
            LinkerSymbol::ImageEnd if end_of(Area::LargeBss) >= NEAR_LIMIT => end_of(Area::Bss),
            LinkerSymbol::ImageEnd => end_of(Area::LargeBss),
            LinkerSymbol::ThreadPointer => self.thread_pointer(),
        }
    }

    /// The address of the template from which each thread's variables are copied.
    pub fn tls_template(&self) -> u64 {
        self.tls_template.start
    }

    /// Where the thread pointer would be for the template: just past it.
    pub fn thread_pointer(&self) -> u64 {
        self.tls_template.end
    }
}

/// `None` for what is not loaded.
fn permissions(area: Area) -> Option<u32> {
    match area {
        Area::Rodata | Area::Metadata => Some(PF_R),
        Area::Text => Some(PF_R | PF_X),
        Area::Tdata | Area::Tbss | Area::Data | Area::Bss | Area::LargeBss => Some(PF_R | PF_W),
        Area::Debug => None,
    }
}

/// An empty `PT_LOAD` segment after `previous`. It starts a page both in memory and in the file,
/// since the kernel can map it only if the two agree modulo the page size.
fn next_segment(
    arch: &Arch,
    previous: &ProgramHeader,
    permissions: u32,
    alignment: u64,
) -> Result<ProgramHeader, Error> {
    let is_code = permissions & PF_X != 0;
    let boundary = if is_code { CODE_ALIGNMENT } else { PAGE_SIZE };
    let alignment = alignment.max(boundary);
    let address = checked_address(arch, memory_end(previous).next_multiple_of(alignment))?;
    let file_end = previous.p_offset + previous.p_filesz;
    let offset = checked_offset(file_end.next_multiple_of(PAGE_SIZE))?;
    Ok(segment(PT_LOAD, permissions, offset, address, PAGE_SIZE))
}

/// Places an output section at the end of a segment, which grows to hold it.
fn append(
    arch: &Arch,
    segment: &mut ProgramHeader,
    output: &mut OutputSection,
    alignment: u64,
) -> Result<(), Error> {
    output.address = checked_address(arch, memory_end(segment).next_multiple_of(alignment))?;
    output.offset = segment.p_offset + (output.address - segment.p_vaddr);
    let end = checked_address(arch, output.address + output.size)?;
    segment.p_memsz = end - segment.p_vaddr;
    if output.kind != SHT_NOBITS {
        segment.p_filesz = segment.p_memsz;
    }
    Ok(())
}

fn segment(p_type: u32, p_flags: u32, p_offset: u64, p_vaddr: u64, p_align: u64) -> ProgramHeader {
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

/// A read-only segment that reaches from `first` to `last`. Only `first` may have bytes in the
/// file.
fn segment_over(p_type: u32, first: &OutputSection, last: &OutputSection) -> ProgramHeader {
    let mut header = segment(
        p_type,
        PF_R,
        first.offset,
        first.address,
        first.alignment.into(),
    );
    header.p_memsz = last.end() - first.address;
    if first.kind != SHT_NOBITS {
        header.p_filesz = first.size;
    }
    header
}

fn memory_end(segment: &ProgramHeader) -> u64 {
    segment.p_vaddr + segment.p_memsz
}

fn checked_address(arch: &Arch, value: u64) -> Result<u64, Error> {
    if value >= arch.address_limit {
        let space = arch.address_space;
        let problem = format!("the program's code and data do not fit in {space}");
        return Err(Error::Program(problem));
    }
    Ok(value)
}

fn checked_offset(value: u64) -> Result<u64, Error> {
    if value >= MAX_FILE_SIZE {
        let problem = "the executable would be over the limit of 1 GiB";
        return Err(Error::Program(problem.into()));
    }
    Ok(value)
}
