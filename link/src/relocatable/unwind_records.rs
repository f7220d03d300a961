//! Splits `.eh_frame` into a section for each record, so that section GC can drop them one by one.
//!
//! `.eh_frame` refers to every function of its object, so kept whole it would keep them all. It is
//! a list of two kinds of record (Linux Standard Base, "Exception Frames"): a frame description
//! entry (FDE) for each function, and the common information entries (CIEs) that those share.
//!
//! ```text
//! offset   0        4                              8
//! CIE      length   0                              ...
//! FDE      length   distance back to its CIE       PC begin (the function), ...
//! ```
//!
//! An FDE becomes a dependent of its function's section, and a CIE a dependent of its FDEs.
//! [`crate::eh_frame`] mends the distances once the layout is known.
//!
//! Weaknesses: the relocations must be sorted by offset, as assemblers write them. Equal CIEs of
//! different objects are not merged.

use std::borrow::Cow;

use goblin::elf::section_header::{SHF_ALLOC, SHT_PROGBITS};
use scroll::{LE, Pread};

use super::{Location, Object, Section};
use crate::arch::{Arch, Format};
use crate::section_names::EH_FRAME;

/// The length does not count its own field.
const LENGTH_SIZE: usize = 4;
/// The offsets of an FDE's fields.
pub const CIE_POINTER: u32 = 4;
pub const PC_BEGIN: u32 = 8;

/// Empties each `.eh_frame` and appends its records to the object's sections. Gives `None` if the
/// records are damaged.
pub(super) fn split(arch: &Arch, object: &mut Object) -> Option<()> {
    for index in 0..object.sections.len() {
        let section = &mut object.sections[index];
        if section.name == EH_FRAME
            && let Cow::Borrowed(data) = section.data
        {
            let relocations = section.relocations;
            *section = record(&[], &[], 0);
            append_records(arch, object, data, relocations)?;
        }
    }
    Some(())
}

fn append_records<'a>(
    arch: &Arch,
    object: &mut Object<'a>,
    data: &'a [u8],
    mut relocations: &'a [u8],
) -> Option<()> {
    let first_record = object.sections.len();
    // As a rule there is one CIE, and each FDE has one relocation.
    let expected_records = 1 + relocations.len() / arch.format.relocation_size();
    object.sections.reserve_exact(expected_records);
    let mut start = 0;
    // A length of zero ends the list.
    while let Ok(length @ 1..) = data.pread_with::<u32>(start, LE) {
        let end = start + LENGTH_SIZE + length as usize;
        let own = take_relocations_before(end, &mut relocations, arch.format);
        let mut section = record(data.get(start..end)?, own, start);

        let distance: u32 = section.data.pread_with(CIE_POINTER as usize, LE).ok()?;
        let is_fde = distance != 0;
        if is_fde {
            let cie_offset = (start as u32 + CIE_POINTER).checked_sub(distance)?;
            let earlier = &object.sections[first_record..];
            let position = earlier
                .binary_search_by_key(&cie_offset, |record| record.original_offset)
                .ok()?;
            attach_fde(arch, object, &mut section, (first_record + position) as u32)?;
        }
        object.sections.push(section);
        start = end;
    }
    Some(())
}

/// Takes the entries whose offsets are less than `end` off the front of a sorted table.
fn take_relocations_before<'a>(end: usize, table: &mut &'a [u8], format: Format) -> &'a [u8] {
    let whole = *table;
    let mut rest = whole;
    while let Some(relocation) = format.take_relocation(&mut rest)
        && relocation.offset < end as u64
    {
        *table = rest;
    }
    &whole[..whole.len() - table.len()]
}

/// Ties an FDE, which is about to be the object's next section, to its CIE and to its function.
fn attach_fde(arch: &Arch, object: &mut Object, fde: &mut Section, cie: u32) -> Option<()> {
    let index = object.sections.len() as u32;
    fde.cie = Some(cie);
    object.dependents.push((index, cie));
    if let Some(relocation) = fde
        .relocations(arch)
        .find(|relocation| relocation.offset == PC_BEGIN.into())
    {
        let symbol = object.symbols.get(relocation.symbol as usize)?;
        if let Location::Section(function) = symbol.location {
            object.dependents.push((function, index));
        }
    }
    Some(())
}

fn record<'a>(data: &'a [u8], relocations: &'a [u8], original_offset: usize) -> Section<'a> {
    Section {
        name: EH_FRAME,
        kind: SHT_PROGBITS,
        flags: SHF_ALLOC,
        // Padding between records would read as their end.
        alignment: 1,
        size: data.len() as u64,
        data: Cow::Borrowed(data),
        relocations,
        original_offset: original_offset as u32,
        ..Section::default()
    }
}
