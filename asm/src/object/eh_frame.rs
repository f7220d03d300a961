//! Writes `.eh_frame`, the unwind table: one common information entry (CIE) with the state at the
//! entry of any function, and a frame description entry (FDE) for each function.

use gimli::write::{
    CallFrameInstruction, CommonInformationEntry, EhFrame, FrameDescriptionEntry, FrameTable,
};
use gimli::{X86, X86_64};

use super::dwarf::{Table, address, encoding};
use super::{Cfi, Object};
use crate::{Mode, Register, Result, SectionKind, fail};

const CIE_VERSION: u16 = 1;
const CODE_ALIGNMENT_FACTOR: u8 = 1;

/// DWARF numbers the first eight registers of x86-64 in this order, which is not the processor's.
const FIRST_EIGHT: [Register; 8] = [
    Register::RAX,
    Register::RDX,
    Register::RCX,
    Register::RBX,
    Register::RSI,
    Register::RDI,
    Register::RBP,
    Register::RSP,
];

/// The instruction pointer stands for the return address.
pub fn dwarf_register(mode: Mode, register: Register) -> Result<gimli::Register> {
    let runs: &[_] = match mode {
        Mode::Bits32 => &[
            (Register::EAX..=Register::EDI, X86::EAX),
            (Register::EIP..=Register::EIP, X86::RA),
            (Register::XMM0..=Register::XMM7, X86::XMM0),
        ],
        Mode::Bits64 => {
            if let Some(number) = FIRST_EIGHT.iter().position(|&known| known == register) {
                return Ok(gimli::Register(number as u16));
            }
            &[
                (Register::R8..=Register::R15, X86_64::R8),
                (Register::RIP..=Register::RIP, X86_64::RA),
                (Register::XMM0..=Register::XMM15, X86_64::XMM0),
            ]
        }
    };
    let Some((run, first)) = runs.iter().find(|(run, _)| run.contains(&register)) else {
        fail!(
            "only the {}-bit general registers and the SSE registers can be unwound",
            mode.bitness()
        );
    };
    Ok(gimli::Register(
        first.0 + register as u16 - *run.start() as u16,
    ))
}

impl Object<'_> {
    pub(super) fn add_eh_frame(&mut self) -> Result<()> {
        let mut frames = FrameTable::default();
        let cie = frames.add_cie(cie(self.mode)?);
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
        let alignment = self.mode.address_bytes().into();
        let section = self.section_named(".eh_frame", SectionKind::Rodata);
        table.0.append_to(section, alignment)
    }
}

/// On entry the return address is at the top of the stack, just below the canonical frame address.
fn cie(mode: Mode) -> Result<CommonInformationEntry> {
    let slot = mode.address_bytes() as i8;
    let stack_pointer = dwarf_register(mode, mode.stack_pointer())?;
    let return_address = match mode {
        Mode::Bits32 => X86::RA,
        Mode::Bits64 => X86_64::RA,
    };
    let mut cie = CommonInformationEntry::new(
        encoding(mode, CIE_VERSION),
        CODE_ALIGNMENT_FACTOR,
        -slot,
        return_address,
    );
    cie.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
    cie.add_instruction(CallFrameInstruction::Cfa(stack_pointer, slot.into()));
    cie.add_instruction(CallFrameInstruction::Offset(return_address, (-slot).into()));
    Ok(cie)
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
