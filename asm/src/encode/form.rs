//! Instruction form selection: picks the opcode for a mnemonic and its operands.
//!
//! A *form* is one opcode, with a slot for each operand that says which [`class`]es of operand it
//! accepts. `build.rs` derives the table of forms from iced's, and sorts each mnemonic's forms as
//! GNU as prefers them. Selection classifies the operands once, and takes the first form that fits:
//!
//! ```text
//! addl $1, %eax        83 /0 ib     a sign-extended byte is shortest
//! addl $1000, %eax     05 id        the form that implies %eax needs no ModR/M byte
//! addl $1000, %ecx     81 /0 id
//! ```
//!
//! iced's encoder then makes the bytes, from [`Form::with_operands`].
//!
//! Weaknesses: the search is linear in a mnemonic's forms, which `cache` makes up for. A value that
//! is not known yet always gets a full-width field, even if it turns out to be small.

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
    /// The classes of operand that fit.
    accepts: u32,
    kind: OpKind,
    /// The one register that the opcode allows here, if there is one.
    implied: Register,
}

// `FORMS`, grouped by mnemonic; where each group `STARTS`; and the `MNEMONICS` that have forms,
// with their `NAMES`.
include!(concat!(env!("OUT_DIR"), "/forms.rs"));

/// Every mnemonic that can be encoded, with its Intel name.
pub fn mnemonics() -> impl Iterator<Item = (&'static str, Mnemonic)> {
    NAMES.split(' ').zip(MNEMONICS.iter().copied())
}

/// Rewrites the few instructions whose spelling is not the one in iced's tables.
#[inline]
pub fn canonical(written: &Instruction) -> Option<Instruction> {
    let [first, second, third] = &written.operands;
    let with = |mnemonic, operands| {
        Some(Instruction {
            mnemonic,
            operands,
            ..*written
        })
    };
    match (written.mnemonic, first, second) {
        // iced's `sal` is an undocumented twin of `shl`.
        (Mnemonic::Sal, ..) => with(Mnemonic::Shl, written.operands),
        // These commute, and the tables have only one order: memory first, the accumulator last.
        (Mnemonic::Xchg | Mnemonic::Test, _, Operand::Memory(_))
        | (Mnemonic::Xchg, Operand::Register(Register::EAX | Register::AX), _) => {
            with(written.mnemonic, [*second, *first, *third])
        }
        // `imul $3, %eax` is short for `imul $3, %eax, %eax`.
        (Mnemonic::Imul, _, Operand::Immediate(_) | Operand::Address(..))
            if *third == Operand::None =>
        {
            with(Mnemonic::Imul, [*first, *first, *second])
        }
        (Mnemonic::Int, Operand::Immediate(3), Operand::None) => {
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
        let size_fits = form.size == size as u8 || form.size == 0 || size == Size::Implied;
        let mut pairs = form.slots.iter().zip(&operands);
        size_fits && pairs.all(|(slot, &(classes, operand))| slot.takes(operand, classes))
    })
}

/// Every class that an operand is in. An immediate fits a width as a signed or an unsigned number.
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
    const RANGES: [(Register, Register, u32); 7] = [
        (Register::EAX, Register::EDI, class::REGISTER32),
        (Register::AL, Register::BH, class::REGISTER8),
        (Register::XMM0, Register::XMM7, class::XMM),
        (Register::AX, Register::DI, class::REGISTER16),
        (Register::ES, Register::GS, class::SEGMENT),
        (Register::ST0, Register::ST7, class::X87),
        (Register::MM0, Register::MM7, class::MMX),
    ];
    RANGES
        .iter()
        .find(|(first, last, _)| (*first..=*last).contains(&register))
        .map_or(0, |range| range.2)
}

impl Slot {
    #[inline]
    fn takes(&self, operand: &Operand, classes: u32) -> bool {
        self.accepts & classes != 0
            || matches!(operand, Operand::Register(given) if *given == self.implied)
    }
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

    /// Addresses that are not known yet are encoded as 0, in the widest field that the form has for
    /// them.
    #[inline]
    pub fn with_operands(&self, operands: &[Operand; 3]) -> iced_x86::Instruction {
        let mut instruction = iced_x86::Instruction::default();
        instruction.set_code(self.code);
        for (index, (slot, operand)) in (0..).zip(self.slots.iter().zip(operands)) {
            instruction.set_op_kind(index, slot.kind);
            match operand {
                // A shift that is written without a count shifts by 1.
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
