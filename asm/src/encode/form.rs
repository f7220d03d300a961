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
use crate::{Instruction, Memory, Mode, Operand, Size};

pub struct Form {
    code: Code,
    /// Whether it exists in each [`Mode`].
    modes: [bool; 2],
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
        (Mnemonic::Xchg, Operand::Register(Register::RAX), Operand::Register(Register::RAX)) => {
            Some(Instruction::new(Mnemonic::Nop, Size::Implied, []))
        }
        // These commute, and the tables have only one order: memory first, the accumulator last.
        (Mnemonic::Xchg | Mnemonic::Test, _, Operand::Memory(_))
        | (Mnemonic::Xchg, Operand::Register(Register::RAX | Register::EAX | Register::AX), _) => {
            with(written.mnemonic, [*second, *first, *third])
        }
        // `imul $3, %eax` is short for `imul $3, %eax, %eax`.
        (
            Mnemonic::Imul,
            _,
            Operand::Immediate(_) | Operand::Immediate64(_) | Operand::Address(..),
        ) if *third == Operand::None => with(Mnemonic::Imul, [*first, *first, *second]),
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
pub fn matching(mode: Mode, instruction: &Instruction) -> impl Iterator<Item = &'static Form> {
    let operands = instruction
        .operands
        .each_ref()
        .map(|operand| (classes(mode, operand), operand));
    let size = instruction.size;
    forms_of(instruction.mnemonic).iter().filter(move |form| {
        let size_fits = form.size == size as u8 || form.size == 0 || size == Size::Implied;
        let mut pairs = form.slots.iter().zip(&operands);
        size_fits
            && form.modes[mode as usize]
            && pairs.all(|(slot, &(classes, operand))| slot.takes(operand, classes))
// `90` is a no-op, whereas `xchg %eax, %eax` clears the upper half of `%rax`.
&& !(form.code == Code::Xchg_r32_EAX && mode == Mode::Bits64 && *operands[0].1 == Register::EAX.into()) })
}

/// Every class that an operand is in.
#[inline]
fn classes(mode: Mode, operand: &Operand) -> u32 {
    match *operand {
        Operand::None => class::ABSENT,
        Operand::Register(register) => register_class(register),
        Operand::Immediate(value) => immediate_classes(value.into()),
        Operand::Immediate64(value) => immediate_classes(value),
        Operand::Address(..) => {
            class::IMMEDIATE8 | class::IMMEDIATE16 | class::IMMEDIATE32 | class::SIGNED32_OF64
        }
        // In 64-bit code a bare address takes 8 bytes, so a ModR/M byte is the shorter way.
        Operand::Memory(memory) => {
            class::MEMORY
                | when(
                    memory.is_absolute() && mode == Mode::Bits32,
                    class::ABSOLUTE,
                )
        }
        Operand::Branch(_) => class::BRANCH,
    }
}

/// An immediate fits a width as a signed or an unsigned number.
#[inline]
fn immediate_classes(value: i64) -> u32 {
    let fits_16 = (-0x8000..=0xffff).contains(&value);
    let fits_32 = (-0x8000_0000..=0xffff_ffff).contains(&value);
    class::IMMEDIATE64
        | when(value == 1, class::ONE)
        | when((-0x80..=0xff).contains(&value), class::IMMEDIATE8)
        | when(fits_16, class::IMMEDIATE16)
        | when(fits_32, class::IMMEDIATE32)
        | when(
            fits_16 && i8::try_from(value as i16).is_ok(),
            class::SIGNED8_OF16,
        )
        | when(
            fits_32 && i8::try_from(value as i32).is_ok(),
            class::SIGNED8_OF32,
        )
        | when(i8::try_from(value).is_ok(), class::SIGNED8_OF64)
        | when(i32::try_from(value).is_ok(), class::SIGNED32_OF64)
}

#[inline]
fn when(holds: bool, class: u32) -> u32 {
    if holds { class } else { 0 }
}

#[inline]
fn register_class(register: Register) -> u32 {
    const RANGES: [(Register, Register, u32); 8] = [
        (Register::EAX, Register::R15D, class::REGISTER32),
        (Register::RAX, Register::R15, class::REGISTER64),
        (Register::AL, Register::R15L, class::REGISTER8),
        (Register::XMM0, Register::XMM15, class::XMM),
        (Register::AX, Register::R15W, class::REGISTER16),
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
    fn kind(&self, mode: Mode) -> OpKind {
        match (self.kind, mode) {
            (OpKind::MemorySegESI, Mode::Bits64) => OpKind::MemorySegRSI,
            (OpKind::MemoryESEDI, Mode::Bits64) => OpKind::MemoryESRDI,
            (kind, _) => kind,
        }
    }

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

    /// Whether the address is itself the result, and is cut to less than 64 bits.
    pub fn truncates_address(&self) -> bool {
        matches!(self.code, Code::Lea_r32_m | Code::Lea_r16_m)
    }

    /// Whether the processor extends the sign of an immediate to 64 bits.
    pub fn extends_immediate(&self) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.kind == OpKind::Immediate32to64)
    }

    /// Addresses that are not known yet are encoded as 0, in the widest field that the form has for
    /// them.
    #[inline]
    pub fn with_operands(&self, mode: Mode, operands: &[Operand; 3]) -> iced_x86::Instruction {
        let mut instruction = iced_x86::Instruction::default();
        instruction.set_code(self.code);
        for (index, (slot, operand)) in (0..).zip(self.slots.iter().zip(operands)) {
            instruction.set_op_kind(index, slot.kind(mode));
            match operand {
                // A shift that is written without a count shifts by 1.
                Operand::None if slot.kind == OpKind::Immediate8 => instruction.set_immediate8(1),
                Operand::None => instruction.set_op_register(index, slot.implied),
                Operand::Register(register) => instruction.set_op_register(index, *register),
                Operand::Immediate(value) => instruction.set_immediate_i32(index, *value),
                Operand::Immediate64(value) => instruction.set_immediate_i64(index, *value),
                Operand::Address(..) | Operand::Branch(_) => {}
                Operand::Memory(memory) => {
                    instruction.set_op_kind(index, OpKind::Memory);
                    set_memory(&mut instruction, mode, memory);
                }
            }
        }
        instruction
    }
}

#[inline]
fn set_memory(instruction: &mut iced_x86::Instruction, mode: Mode, memory: &Memory) {
    let address_size = memory.address_size(mode);
    instruction.set_memory_base(memory.base);
    if memory.index != Register::None {
        instruction.set_memory_index(memory.index);
        instruction.set_memory_index_scale(memory.scale.into());
    }
    instruction.set_segment_prefix(memory.segment);
    // iced takes a RIP-relative operand as an absolute address, so the builder fills that one in.
    if memory.target.is_none() && memory.base != Register::RIP {
        match address_size {
            Size::Qword => {
                instruction.set_memory_displacement64(i64::from(memory.displacement) as u64)
            }
            _ => instruction.set_memory_displacement32(memory.displacement as u32),
        }
    }
    // iced widens a size of 1 where the displacement needs it. It calls the wide one by the size of
    // an address, though the field has 4 bytes in either mode.
    let is_wide = memory.target.is_some() || matches!(memory.base, Register::None | Register::RIP);
    instruction.set_memory_displ_size(if is_wide {
        address_size as u32
    } else {
        u32::from(memory.displacement != 0)
    });
}
