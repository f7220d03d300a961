//! Writes `.eh_frame`, the unwind table: one common information entry (CIE) with the state at the
//! entry of any function, and a frame description entry (FDE) for each function.

use gimli::X86;
use gimli::write::{
    CallFrameInstruction, CommonInformationEntry, EhFrame, FrameDescriptionEntry, FrameTable,
};

use super::dwarf::{Table, address, encoding};
use super::{Cfi, Object};
use crate::{Result, SectionKind, fail};

const CIE_VERSION: u16 = 1;
const CODE_ALIGNMENT_FACTOR: u8 = 1;
const DATA_ALIGNMENT_FACTOR: i8 = -4;

impl Object<'_> {
    pub(super) fn add_eh_frame(&mut self) -> Result<()> {
        let mut frames = FrameTable::default();
        let cie = frames.add_cie(cie());
        for (index, section) in self.sections.iter().enumerate() {
            let cfis = &section.contents.cfis;
            for function in cfis.split_inclusive(|(_, cfi)| matches!(cfi, Cfi::End)) {
                let Some(fde) = fde(index, function) else {
                    let name = &section.header.name;
                    fail!("the frame markers of `{name}` are not between a start and an end");
                };
                frames.add_fde(cie, fde);
            }
        }
        if frames.fde_count() == 0 {
            return Ok(());
        }
        let mut table = EhFrame(Table::default());
        frames.write_eh_frame(&mut table)?;
        let section = self.section_named(".eh_frame", SectionKind::Rodata);
        table.0.append_to(section, 4)
    }
}

/// On entry the return address is at the top of the stack, just below the canonical frame address.
fn cie() -> CommonInformationEntry {
    let mut cie = CommonInformationEntry::new(
        encoding(CIE_VERSION),
        CODE_ALIGNMENT_FACTOR,
        DATA_ALIGNMENT_FACTOR,
        X86::RA,
    );
    cie.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
    cie.add_instruction(CallFrameInstruction::Cfa(X86::ESP, 4));
    cie.add_instruction(CallFrameInstruction::Offset(X86::RA, -4));
    cie
}

fn fde(section: usize, function: &[(u32, Cfi)]) -> Option<FrameDescriptionEntry> {
    let [(start, Cfi::Start), rules @ .., (end, Cfi::End)] = function else {
        return None;
    };
    let mut fde = FrameDescriptionEntry::new(address(section, *start), end - start);
    for (offset, cfi) in rules {
        if let Cfi::Rule(rule) = cfi {
            fde.add_instruction(offset - start, rule.clone());
        }
    }
    Some(fde)
}
