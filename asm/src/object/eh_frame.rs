//! Writes `.eh_frame`, the unwind table, or its twin for debuggers, `.debug_frame`. Each function
//! has a frame description entry (FDE), and those that start alike share a common information
//! entry (CIE).

use gimli::write::{
    CallFrameInstruction, CommonInformationEntry, DebugFrame, EhFrame, FrameDescriptionEntry,
    FrameTable,
};
use gimli::{X86, X86_64};

use super::dwarf::{Table, encoding, section_address, symbol_address};
use super::{Cfi, FrameTraits, Object};
use crate::{Mode, Register, Result, SectionId, SectionKind, fail};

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
    pub(super) fn add_frame_tables(&mut self) -> Result<()> {
        if self
            .sections
            .iter()
            .all(|section| section.contents.cfis.is_empty())
        {
            return Ok(());
        }
        let alignment = self.mode.address_bytes().into();
        if self.frame_sections.eh_frame {
            let mut table = EhFrame(Table::default());
            self.frames(true)?.write_eh_frame(&mut table)?;
            self.append_table(".eh_frame", SectionKind::Rodata, table.0, alignment)?;
        }
        if self.frame_sections.debug_frame {
            let mut table = DebugFrame(Table::default());
            self.frames(false)?.write_debug_frame(&mut table)?;
            self.append_table(".debug_frame", SectionKind::Debug, table.0, alignment)?;
        }
        Ok(())
    }

    fn frames(&self, is_for_exceptions: bool) -> Result<FrameTable> {
        let mut frames = FrameTable::default();
        // Most functions are like the one before, which saves making a CIE only to find it there.
        let mut latest = None;
        for (id, section) in (0..).map(SectionId).zip(&self.sections) {
            let cfis = &section.contents.cfis;
            for function in cfis.split_inclusive(|(_, cfi)| matches!(cfi, Cfi::End(_))) {
                let [(start, Cfi::Start), rules @ .., (end, Cfi::End(traits))] = function else {
                    let name = &section.header.name;
                    fail!("the frame markers of `{name}` are not between a start and an end");
                };
                let mut fde = FrameDescriptionEntry::new(section_address(id, *start), end - start);
                for (offset, cfi) in rules {
                    if let Cfi::Rule(rule) = cfi {
                        fde.add_instruction(offset - start, rule.clone());
                    }
                }
                if is_for_exceptions {
                    fde.lsda = traits.lsda.map(|(_, symbol)| symbol_address(symbol));
                }
                let cie = match latest {
                    Some((known, cie)) if known == traits => cie,
                    _ => frames.add_cie(cie(self.mode, traits, is_for_exceptions)?),
                };
                latest = Some((traits, cie));
                frames.add_fde(cie, fde);
            }
        }
        Ok(frames)
    }
}

/// On entry the return address is at the top of the stack, just below the canonical frame address.
fn cie(
    mode: Mode,
    traits: &FrameTraits,
    is_for_exceptions: bool,
) -> Result<CommonInformationEntry> {
    let slot = mode.address_bytes() as i8;
    let stack_pointer = dwarf_register(mode, mode.address_register(Register::ESP))?;
    let return_address = match mode {
        Mode::Bits32 => X86::RA,
        Mode::Bits64 => X86_64::RA,
    };
    let return_column = traits.return_column.unwrap_or(return_address);
    let mut cie = CommonInformationEntry::new(
        encoding(mode, CIE_VERSION),
        CODE_ALIGNMENT_FACTOR,
        -slot,
        return_column,
    );
    cie.signal_trampoline = traits.is_signal_frame;
    if is_for_exceptions {
        cie.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
        cie.personality = traits
            .personality
            .map(|(encoding, symbol)| (encoding, symbol_address(symbol)));
        cie.lsda_encoding = traits.lsda.map(|(encoding, _)| encoding);
    }
    if !traits.is_simple {
        cie.add_instruction(CallFrameInstruction::Cfa(stack_pointer, slot.into()));
        cie.add_instruction(CallFrameInstruction::Offset(return_address, (-slot).into()));
    }
    Ok(cie)
}
