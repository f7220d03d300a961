//! Finishes the unwind tables once the layout is known.
//!
//! The records of `.eh_frame` were laid out as separate sections (see
//! [`crate::relocatable::unwind_records`]), and dead ones were dropped, so each FDE must be pointed
//! at its CIE again. `.eh_frame_hdr` then gets a table of the FDEs, sorted by function, in which an
//! unwinder does a binary search:
//!
//! ```text
//! version and three encodings | address of .eh_frame | count | (function, FDE) ...
//! ```

use goblin::elf::section_header::{SHF_ALLOC, SHT_PROGBITS};
use scroll::{LE, Pread};

use crate::layout::{Layout, OutputSection};
use crate::program::{Program, SectionId};
use crate::relocatable::unwind_records::{CIE_POINTER, PC_BEGIN};
use crate::section_names::{EH_FRAME, EH_FRAME_HDR};

const VERSION: u8 = 1;
const DW_EH_PE_UDATA4: u8 = 0x03;
const DW_EH_PE_SDATA4: u8 = 0x0b;
/// Relative to the field itself.
const DW_EH_PE_PCREL: u8 = 0x10;
/// Relative to the start of `.eh_frame_hdr`.
const DW_EH_PE_DATAREL: u8 = 0x30;

const EH_FRAME_PTR_OFFSET: u64 = 4;
const HEADER_SIZE: u64 = 12;
const TABLE_ENTRY_SIZE: u64 = 8;

/// `.eh_frame_hdr`, with the size that it needs. It is empty if no FDE is live.
pub fn header_section<'a>(program: &Program, live: &[SectionId]) -> OutputSection<'a> {
    let fdes = live.iter().filter(|&&id| program[id].cie.is_some());
    let size = match fdes.count() as u64 {
        0 => 0,
        count => HEADER_SIZE + count * TABLE_ENTRY_SIZE,
    };
    OutputSection::synthetic(EH_FRAME_HDR, SHT_PROGBITS, SHF_ALLOC, size)
}

/// The records must be in the file already.
pub fn write(program: &Program, layout: &Layout, file: &mut [u8]) {
    let (Some(records), Some(header)) = (layout.find(EH_FRAME), layout.find(EH_FRAME_HDR)) else {
        return;
    };
    let mut table = Vec::new();
    for &fde in &records.sections {
        let Some(index) = program[fde].cie else {
            continue;
        };
        let address = layout.start(fde);
        let distance = (address - layout.start(SectionId { index, ..fde })) as u32 + CIE_POINTER;
        file[layout.range(fde)][CIE_POINTER as usize..][..4]
            .copy_from_slice(&distance.to_le_bytes());
        table.push([function_of(program, layout, fde).unwrap_or(0), address]);
    }
    table.sort_unstable();
    let bytes = encode_header(header.address, records.address, &table);
    layout.bytes_of(EH_FRAME_HDR, file).copy_from_slice(&bytes);
}

/// `table` has the address of each function and of its FDE.
fn encode_header(own_address: u64, eh_frame_address: u64, table: &[[u64; 2]]) -> Vec<u8> {
    let eh_frame_ptr_enc = DW_EH_PE_PCREL | DW_EH_PE_SDATA4;
    let fde_count_enc = DW_EH_PE_UDATA4;
    let table_enc = DW_EH_PE_DATAREL | DW_EH_PE_SDATA4;
    // The limit on the size of the file keeps code and records within 32 bits of the header.
    let distance = |from: u64, to: u64| (to.wrapping_sub(from) as u32).to_le_bytes();

    let mut bytes = vec![VERSION, eh_frame_ptr_enc, fde_count_enc, table_enc];
    bytes.extend(distance(
        own_address + EH_FRAME_PTR_OFFSET,
        eh_frame_address,
    ));
    bytes.extend((table.len() as u32).to_le_bytes());
    for &address in table.as_flattened() {
        bytes.extend(distance(own_address, address));
    }
    bytes
}

/// The address of the function that an FDE describes. It comes from the relocation, which does not
/// depend on how the CIE says that the field is encoded.
fn function_of(program: &Program, layout: &Layout, fde: SectionId) -> Option<u64> {
    let (relocation, referent) = program
        .relocations(fde)
        .find(|(relocation, _)| relocation.offset == PC_BEGIN.into())?;
    let addend = match relocation.addend {
        Some(addend) => addend,
        None => {
            let field: i32 = program[fde].data.pread_with(PC_BEGIN as usize, LE).ok()?;
            field.into()
        }
    };
    let address = layout.address(referent)?.wrapping_add_signed(addend);
    Some(program.arch.format.wrap(address))
}
