//! Unwind tables. `.eh_frame` mentions every function of its object, so kept whole it would keep them all.
//!
//! It is a list of records: one for each function (an FDE), which points back to a common part (a CIE). We cut it into
//! a section for each record, the companion of its function, and mend those pointers once the layout is known.

use std::borrow::Cow;

use goblin::elf::section_header::{SHF_ALLOC, SHT_PROGBITS};
use scroll::{LE, Pread};

use crate::layout::{Layout, Output};
use crate::program::{Program, SectionId};
use crate::relocatable::{Home, Object, Relocation, Section};

pub const FRAMES: &[u8] = b".eh_frame";
/// A sorted table of the functions' records, by which an unwinder finds them.
pub const INDEX: &[u8] = b".eh_frame_hdr";
/// The zero word that ends the records.
pub const TERMINATOR_SIZE: u32 = 4;

/// Offsets in a function's record, which starts with its length.
const COMMON_PART_FIELD: usize = 4;
const FUNCTION_FIELD: u32 = 8;

/// Gives `None` if the records are damaged.
pub fn split(object: &mut Object) -> Option<()> {
    for index in 0..object.sections.len() {
        if let Section {
            name: FRAMES,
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

fn record<'a>(data: &'a [u8], relocations: &'a [[u8; 8]], cut_at: usize) -> Section<'a> {
    Section {
        name: FRAMES,
        kind: SHT_PROGBITS,
        flags: SHF_ALLOC,
        // Padding between records would read as their end.
        alignment: 1,
        size: data.len() as u32,
        data: Cow::Borrowed(data),
        relocations,
        cut_at: cut_at as u32,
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
        if let distance @ 1.. = section.data.pread_with::<u32>(COMMON_PART_FIELD, LE).ok()? {
            let offset = ((start + COMMON_PART_FIELD) as u32).checked_sub(distance)?;
            let position = object.sections[first..]
                .binary_search_by_key(&offset, |earlier| earlier.cut_at)
                .ok()?;
            let common_part = (first + position) as u32;
            section.common_part = Some(common_part);
            object.companions.push((index, common_part));
            if let Some(relocation) = section
                .relocations()
                .find(|relocation| relocation.offset == FUNCTION_FIELD)
                && let Home::Section(function) =
                    object.symbols.get(relocation.symbol as usize)?.home
            {
                object.companions.push((function, index));
            }
        }
        object.sections.push(section);
        start = end;
    }
    Some(())
}

/// The room that the index needs.
pub fn index_output<'a>(program: &Program, kept: &[SectionId]) -> Output<'a> {
    let functions = kept
        .iter()
        .filter(|&&section| program[section].common_part.is_some())
        .count() as u32;
    Output::generated(
        INDEX,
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
    let Some((frames, index)) = layout.find(FRAMES).zip(layout.find(INDEX)) else {
        return;
    };
    let mut entries = Vec::new();
    for &record in &frames.sections {
        let Some(common_part) = program[record].common_part else {
            continue;
        };
        let address = layout.start(record);
        let distance = address + COMMON_PART_FIELD as u32
            - layout.start(SectionId {
                index: common_part,
                ..record
            });
        file[layout.range(record)][COMMON_PART_FIELD..][..4]
            .copy_from_slice(&distance.to_le_bytes());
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
        .bytes_of(INDEX, file)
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
        .find(|(relocation, _)| relocation.offset == FUNCTION_FIELD)?;
    let addend = program[record]
        .data
        .pread_with(FUNCTION_FIELD as usize, LE)
        .ok()?;
    Some(layout.address(target)?.wrapping_add(addend))
}
