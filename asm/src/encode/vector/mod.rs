//! Instructions with a VEX, XOP or EVEX prefix: AVX, AVX-512, FMA, BMI and their kin. Only assembly
//! text has them.
//!
//! iced can encode these, but with them its encoder takes three times as long to set up, and every
//! build would pay for that. So iced is built without them. Its tables still say what each opcode
//! is ([`form`]); this module picks a form, and `bytes` packs the few fields that they all share.

mod bytes;
pub mod form;

use iced_x86::RoundingControl;

use crate::{Mnemonic, Mode, Operand, Register};
pub use bytes::encode;
use form::{Field, Form, MAX_OPERANDS, Slot, flag};

#[derive(Clone, Copy)]
pub struct VectorInstruction {
    pub mnemonic: Mnemonic,
    /// In Intel's order, with `Operand::None` at the end.
    pub operands: [Operand; MAX_OPERANDS],
    pub decorations: Decorations,
}

/// What AVX-512 writes in braces.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Decorations {
    /// `{%k1}`, and `{z}` after it.
    pub mask: Register,
    pub is_zeroing: bool,
    /// The 8 of `{1to8}`.
    pub broadcast: Option<u8>,
    /// `{sae}` is `RoundingControl::None`.
    pub rounding: Option<RoundingControl>,
}

/// The forms that can encode an instruction, best first.
pub fn matching(
    mode: Mode,
    instruction: &VectorInstruction,
) -> impl Iterator<Item = &'static Form> {
    form::forms_of(instruction.mnemonic)
        .iter()
        .filter(move |form| {
            let mut pairs = form.slots.iter().zip(&instruction.operands);
            form.modes[mode as usize]
                && pairs.all(|(slot, operand)| takes(form, *slot, operand))
                && takes_decorations(form, instruction)
        })
}

fn takes(form: &Form, Slot { field, bank }: Slot, operand: &Operand) -> bool {
    let scheme = form.opcode.scheme;
    match (field, *operand) {
        (Field::Absent, Operand::None) => true,
        (
            Field::Reg | Field::Rm | Field::RmOrMemory | Field::Vvvv | Field::Is4,
            Operand::Register(register),
        ) => bank.holds(scheme, register),
        (Field::VectorMemory, Operand::Memory(memory)) => bank.holds(scheme, memory.index),
        (Field::SibMemory, Operand::Memory(memory)) if memory.is_relative() => false,
        (Field::RmOrMemory | Field::Memory | Field::SibMemory, Operand::Memory(memory)) => {
            !memory.index.is_vector_register()
        }
        (Field::Immediate4, Operand::Immediate(value)) => (0..16).contains(&value),
        (Field::Immediate8, Operand::Immediate(value)) => (-0x80..=0xff).contains(&value),
        (Field::Immediate32, Operand::Immediate64(value)) => {
            !form.w && u32::try_from(value).is_ok()
        }
        (Field::Immediate32, Operand::Immediate(_))
        | (Field::Immediate8 | Field::Immediate32, Operand::Address(..)) => true,
        _ => false,
    }
}

fn takes_decorations(form: &Form, instruction: &VectorInstruction) -> bool {
    let Decorations {
        mask,
        is_zeroing,
        broadcast,
        rounding,
    } = instruction.decorations;
    let is_memory = |operand: &Operand| matches!(operand, Operand::Memory(_));
    let has_memory = instruction.operands.iter().any(is_memory);
    let mask_fits = match mask {
        Register::None => !form.has(flag::MUST_MASK) && !is_zeroing,
        _ => form.has(flag::CAN_MASK),
    };
    let zeroing_fits =
        !is_zeroing || (form.has(flag::CAN_ZERO) && !is_memory(&instruction.operands[0]));
    let broadcast_fits = broadcast.is_none_or(|count| {
        form.element_size != 0 && count == form.memory_size / form.element_size
    });
    let rounding_fits = match rounding {
        None => true,
        Some(RoundingControl::None) => form.has(flag::CAN_SUPPRESS) && !has_memory,
        Some(_) => form.has(flag::CAN_ROUND) && !has_memory,
    };
    mask_fits && zeroing_fits && broadcast_fits && rounding_fits
}
