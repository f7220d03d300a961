//! Picks the form of an instruction, that is its opcode, and puts it in the shape that iced's encoder takes.
//!
//! The build script derives the table from iced's, with each mnemonic's forms in the order in which GNU as prefers
//! them.

use iced_x86::{Code, Mnemonic, OpKind, Register};

use super::class;
use crate::{Instruction, Memory, Operand, Size};

pub struct Form {
    code: Code,
    /// In bytes, or 0 if the form goes with any size.
    pub size: u8,
    slots: [Slot; 3],
}

struct Slot {
    accepts: u32,
    kind: OpKind,
    /// The one register that the opcode allows here, if there is one.
    implied: Register,
}

// `FORMS`, grouped by mnemonic; where each group `STARTS`; and the `MNEMONICS` that have forms, with their `NAMES`.
include!(concat!(env!("OUT_DIR"), "/forms.rs"));

/// Every mnemonic that can be encoded, with its Intel name.
pub fn mnemonics() -> impl Iterator<Item = (&'static str, Mnemonic)> {
    NAMES.split(' ').zip(MNEMONICS.iter().copied())
}

/// Rewrites the few instructions whose spelling is not the one in iced's tables.
#[inline]
pub fn canonical(instruction: &Instruction) -> Option<Instruction> {
    use Operand::{Address, Immediate};
    let with = |operands| {
        Some(Instruction {
            operands,
            ..*instruction
        })
    };
    match (instruction.mnemonic, &instruction.operands) {
        // iced's `sal` is an undocumented twin of `shl`.
        (Mnemonic::Sal, _) => Some(Instruction {
            mnemonic: Mnemonic::Shl,
            ..*instruction
        }),
        (Mnemonic::Xchg | Mnemonic::Test, &[left, right @ Operand::Memory(_), rest])
        | (
            Mnemonic::Xchg,
            &[
                left @ Operand::Register(Register::EAX | Register::AX),
                right,
                rest,
            ],
        ) => with([right, left, rest]),
        (
            Mnemonic::Imul,
            &[
                register,
                factor @ (Immediate(_) | Address(..)),
                Operand::None,
            ],
        ) => with([register, register, factor]),
        (Mnemonic::Int, [Immediate(3), Operand::None, _]) => {
            Some(Instruction::new(Mnemonic::Int3, Size::Implied, []))
        }
        _ => None,
    }
}

#[inline]
pub fn forms_of(mnemonic: Mnemonic) -> &'static [Form] {
    &FORMS[STARTS[mnemonic as usize] as usize..STARTS[mnemonic as usize + 1] as usize]
}

/// The forms that can encode an instruction, best first.
#[inline]
pub fn matching(instruction: &Instruction) -> impl Iterator<Item = &'static Form> {
    let operands = instruction
        .operands
        .each_ref()
        .map(|operand| (classes(operand), operand));
    let size = instruction.size;
    forms_of(instruction.mnemonic).iter().filter(move |form| {
        (form.size == size as u8 || form.size == 0 || size == Size::Implied)
            && form
                .slots
                .iter()
                .zip(&operands)
                .all(|(slot, &(classes, operand))| {
                    slot.accepts & classes != 0
                        || matches!(operand, Operand::Register(given) if *given == slot.implied)
                })
    })
}

#[inline]
fn classes(operand: &Operand) -> u32 {
    let when = |holds: bool, class: u32| if holds { class } else { 0 };
    match *operand {
        Operand::None => class::ABSENT,
        Operand::Register(register) => register_class(register),
        Operand::Immediate(value) => {
            let fits_16 = (-0x8000..=0xffff).contains(&value);
            class::IMMEDIATE32
                | when(value == 1, class::ONE)
                | when((-0x80..=0xff).contains(&value), class::IMMEDIATE8)
                | when(fits_16, class::IMMEDIATE16)
                | when(
                    fits_16 && i8::try_from(value as i16).is_ok(),
                    class::SIGNED8_OF16,
                )
                | when(i8::try_from(value).is_ok(), class::SIGNED8_OF32)
        }
        Operand::Address(..) => class::IMMEDIATE8 | class::IMMEDIATE16 | class::IMMEDIATE32,
        Operand::Memory(memory) => class::MEMORY | when(memory.is_absolute(), class::ABSOLUTE),
        Operand::Branch(_) => class::BRANCH,
    }
}

#[inline]
fn register_class(register: Register) -> u32 {
    use Register::*;
    const RANGES: [(Register, Register, u32); 7] = [
        (EAX, EDI, class::REGISTER32),
        (AL, BH, class::REGISTER8),
        (XMM0, XMM7, class::XMM),
        (AX, DI, class::REGISTER16),
        (ES, GS, class::SEGMENT),
        (ST0, ST7, class::X87),
        (MM0, MM7, class::MMX),
    ];
    RANGES
        .iter()
        .find(|(first, last, _)| (*first..=*last).contains(&register))
        .map_or(0, |range| range.2)
}

impl Form {
    pub fn is_branch(&self) -> bool {
        self.slots[0].accepts == class::BRANCH
    }

    /// Whether the form has a bare address in place of a ModR/M byte.
    pub fn takes_bare_address(&self) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.accepts == class::ABSOLUTE)
    }

    /// Addresses that are not known yet are encoded as 0, in the widest field that the form has for them.
    #[inline]
    pub fn with_operands(&self, operands: &[Operand; 3]) -> iced_x86::Instruction {
        let mut instruction = iced_x86::Instruction::default();
        instruction.set_code(self.code);
        for (index, (slot, operand)) in (0..).zip(self.slots.iter().zip(operands)) {
            instruction.set_op_kind(index, slot.kind);
            match operand {
                Operand::None if slot.kind == OpKind::Immediate8 => instruction.set_immediate8(1),
                Operand::None => instruction.set_op_register(index, slot.implied),
                Operand::Register(register) => instruction.set_op_register(index, *register),
                Operand::Immediate(value) => instruction.set_immediate_i32(index, *value),
                Operand::Address(..) | Operand::Branch(_) => {}
                Operand::Memory(memory) => {
                    instruction.set_op_kind(index, OpKind::Memory);
                    set_memory(&mut instruction, memory);
                }
            }
        }
        instruction
    }
}

#[inline]
fn set_memory(instruction: &mut iced_x86::Instruction, memory: &Memory) {
    instruction.set_memory_base(memory.base);
    if memory.index != Register::None {
        instruction.set_memory_index(memory.index);
        instruction.set_memory_index_scale(memory.scale.into());
    }
    instruction.set_segment_prefix(memory.segment);
    if memory.target.is_none() {
        instruction.set_memory_displacement32(memory.displacement as u32);
    }
    // iced widens a size of 1 where the displacement needs it.
    let is_wide = memory.target.is_some() || memory.base == Register::None;
    instruction.set_memory_displ_size(if is_wide {
        4
    } else {
        u32::from(memory.displacement != 0)
    });
}
