//! Unwind tables. `.eh_frame` mentions every function of its object, so kept whole it would keep them all.
//!
//! It is a list of records: one for each function (an FDE), which points back to a common part (a CIE). We cut it into
//! a section for each record, the companion of its function, and mend those pointers once the layout is known.

use std::borrow::Cow;

use goblin::elf::section_header::{SHF_ALLOC, SHT_PROGBITS};
use scroll::{LE, Pread};

use crate::layout::{Layout, OutputSection};
use crate::program::{Program, SectionId};
use crate::relocatable::{Location, Object, Relocation, Section};

pub const EH_FRAME: &[u8] = b".eh_frame";
/// A sorted table of the functions' records, by which an unwinder finds them.
pub const EH_FRAME_HDR: &[u8] = b".eh_frame_hdr";
/// The zero word that ends the records.
pub const TERMINATOR_SIZE: u32 = 4;

/// Offsets in a function's record, which starts with its length.
const CIE_POINTER: usize = 4;
const PC_BEGIN: u32 = 8;

/// Gives `None` if the records are damaged.
pub fn split(object: &mut Object) -> Option<()> {
    for index in 0..object.sections.len() {
        if let Section {
            name: EH_FRAME,
            data: Cow::Borrowed(data),
            relocations,
            ..
        } = object.sections[index]
        {
            object.sections[index] = record(&[], &[], 0);
            split_section(object, data, relocations)?;
        }
    }
    Some(())
}

fn record<'a>(data: &'a [u8], relocations: &'a [[u8; 8]], original_offset: usize) -> Section<'a> {
    Section {
        name: EH_FRAME,
        kind: SHT_PROGBITS,
        flags: SHF_ALLOC,
        // Padding between records would read as their end.
        alignment: 1,
        size: data.len() as u32,
        data: Cow::Borrowed(data),
        relocations,
        original_offset: original_offset as u32,
        ..Section::default()
    }
}

fn split_section<'a>(
    object: &mut Object<'a>,
    data: &'a [u8],
    mut relocations: &'a [[u8; 8]],
) -> Option<()> {
    let first = object.sections.len();
    let mut start = 0;
    while let Ok(length @ 1..) = data.pread_with::<u32>(start, LE) {
        let end = start + 4 + length as usize;
        let count = relocations
            .iter()
            .take_while(|entry| (Relocation::decode(entry).offset as usize) < end)
            .count();
        let mut section = record(
            data.get(start..end)?,
            relocations.split_off(..count)?,
            start,
        );
        let index = object.sections.len() as u32;
        if let distance @ 1.. = section.data.pread_with::<u32>(CIE_POINTER, LE).ok()? {
            let offset = ((start + CIE_POINTER) as u32).checked_sub(distance)?;
            let position = object.sections[first..]
                .binary_search_by_key(&offset, |earlier| earlier.original_offset)
                .ok()?;
            let cie = (first + position) as u32;
            section.cie = Some(cie);
            object.dependents.push((index, cie));
            if let Some(relocation) = section
                .relocations()
                .find(|relocation| relocation.offset == PC_BEGIN)
                && let Location::Section(function) =
                    object.symbols.get(relocation.symbol as usize)?.location
            {
                object.dependents.push((function, index));
            }
        }
        object.sections.push(section);
        start = end;
    }
    Some(())
}

/// The room that the index needs.
pub fn index_output<'a>(program: &Program, live: &[SectionId]) -> OutputSection<'a> {
    let functions = live
        .iter()
        .filter(|&&section| program[section].cie.is_some())
        .count() as u32;
    OutputSection::synthetic(
        EH_FRAME_HDR,
        SHT_PROGBITS,
        SHF_ALLOC,
        if functions == 0 {
            0
        } else {
            12 + 8 * functions
        },
    )
}

/// Points each function's record to its common part again, and writes the index.
pub fn write(program: &Program, layout: &Layout, file: &mut [u8]) {
    let Some((frames, index)) = layout.find(EH_FRAME).zip(layout.find(EH_FRAME_HDR)) else {
        return;
    };
    let mut entries = Vec::new();
    for &record in &frames.sections {
        let Some(cie) = program[record].cie else {
            continue;
        };
        let address = layout.start(record);
        let distance = address + CIE_POINTER as u32
            - layout.start(SectionId {
                index: cie,
                ..record
            });
        file[layout.range(record)][CIE_POINTER..][..4].copy_from_slice(&distance.to_le_bytes());
        entries.push([function_of(program, layout, record).unwrap_or(0), address]);
    }
    entries.sort_unstable();

    // Version 1. The records' address is relative to its own field, the count is plain, and the rest is relative to
    // the index; all have four bytes.
    let format = u32::from_le_bytes([1, 0x1b, 0x03, 0x3b]);
    let header = [
        format,
        frames.address.wrapping_sub(index.address + 4),
        entries.len() as u32,
    ];
    let table = entries
        .as_flattened()
        .iter()
        .map(|address| address.wrapping_sub(index.address));
    for (bytes, word) in layout
        .bytes_of(EH_FRAME_HDR, file)
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(header.into_iter().chain(table))
    {
        *bytes = word.to_le_bytes();
    }
}

fn function_of(program: &Program, layout: &Layout, record: SectionId) -> Option<u32> {
    let (_, target) = program
        .relocations(record)
        .find(|(relocation, _)| relocation.offset == PC_BEGIN)?;
    let addend = program[record]
        .data
        .pread_with(PC_BEGIN as usize, LE)
        .ok()?;
    Some(layout.address(target)?.wrapping_add(addend))
}
