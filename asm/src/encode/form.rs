//! Instruction form selection: picks the opcode for a mnemonic and its operands.
//!
//! A *form* is one opcode, with a slot for each operand that says which [`class`]es of operand it
//! accepts. The build script derives the table of forms from iced's, and sorts each mnemonic's
//! forms as GNU as prefers them. Selection classifies the operands once, and takes the first form
//! that fits:
//!
//! ```text
//! addl $1, %eax        83 /0 ib     a sign-extended byte is shortest
//! addl $1000, %eax     05 id        the form that implies %eax needs no ModR/M byte
//! addl $1000, %ecx     81 /0 id
//! ```
//!
//! `legacy` then makes the bytes. Instructions with a VEX, XOP or EVEX prefix have a table of their
//! own, in `vector`.
//!
//! Weaknesses: the search is linear in a mnemonic's forms, which `cache` makes up for. A value that
//! is not known yet always gets a full-width field, even if it turns out to be small.

use iced_x86::{Code, Mnemonic, OpKind, Register};

use super::class;
use crate::{Instruction, Mode, Operand, Size};

pub struct Form {
    pub code: Code,
    /// Whether it exists in each [`Mode`].
    pub modes: [bool; 2],
    /// Whether it is `lcall` or `ljmp`, which iced counts as `call` and `jmp`.
    pub is_far: bool,
    pub can_lock: bool,
    pub can_repeat: bool,
    /// In bytes, or 0 if the form goes with any size.
    pub size: u8,
    pub slots: [Slot; 3],
}

pub struct Slot {
    /// The classes of operand that fit.
    accepts: u32,
    pub kind: OpKind,
    /// The one register that the opcode allows here, if there is one.
    pub implied: Register,
}

// `FORMS`, grouped by mnemonic, and where each group `STARTS`.
include!(concat!(env!("OUT_DIR"), "/forms.rs"));
// The `MNEMONICS` of both tables, with their `NAMES`.
include!(concat!(env!("OUT_DIR"), "/mnemonics.rs"));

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
        (Mnemonic::Xchg, Operand::Register(Register::RAX), Operand::Register(Register::RAX))
            if matches!(written.size, Size::Implied | Size::Qword) =>
        {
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

/// The form for an instruction that says nothing more about its encoding.
#[inline]
pub fn best(mode: Mode, instruction: &Instruction) -> Option<&'static Form> {
    matching(mode, instruction).find(|form| !form.is_far)
}

/// The forms that can encode an instruction, best first.
#[inline]
pub fn matching(mode: Mode, instruction: &Instruction) -> impl Iterator<Item = &'static Form> {
    let [first, second, third] = &instruction.operands;
    let classes = [classes(first), classes(second), classes(third)];
    let size = instruction.size;
    forms_of(instruction.mnemonic).iter().filter(move |form| {
        let size_fits = form.size == size as u8 || form.size == 0 || size == Size::Implied;
        size_fits
            && form.slots[0].takes(first, classes[0])
            && form.slots[1].takes(second, classes[1])
            && form.slots[2].takes(third, classes[2])
            && form.modes[mode as usize]
            && !is_mistaken_for_nop(mode, form, first)
    })
}

/// `90` is a no-op, whereas `xchg %eax, %eax` clears the upper half of `%rax`.
#[inline]
fn is_mistaken_for_nop(mode: Mode, form: &Form, first: &Operand) -> bool {
    form.code == Code::Xchg_r32_EAX
        && mode == Mode::Bits64
        && matches!(first, Operand::Register(Register::EAX))
}

/// Every class that an operand is in.
#[inline]
fn classes(operand: &Operand) -> u32 {
    match *operand {
        Operand::None => class::ABSENT,
        Operand::Register(register) => REGISTER_CLASSES[register as usize],
        Operand::Immediate(value) => immediate_classes(value.into()),
        Operand::Immediate64(value) => immediate_classes(value),
        Operand::Address(..) => {
            class::IMMEDIATE8
                | class::IMMEDIATE16
                | class::IMMEDIATE32
                | class::SIGNED32_OF64
                | class::IMMEDIATE64
        }
        Operand::Memory(memory) => class::MEMORY | when(memory.is_absolute(), class::ABSOLUTE),
        Operand::Branch(_) => class::BRANCH,
    }
}

/// An immediate fits a width as a signed or an unsigned number.
#[inline]
fn immediate_classes(value: i64) -> u32 {
    let fits_32 = (-0x8000_0000..=0xffff_ffff).contains(&value);
    // For a byte, `0xffffff80` is -128.
    let signed = if fits_32 {
        i64::from(value as i32)
    } else {
        value
    };
    let fits_16 = (-0x8000..=0xffff).contains(&value);
    class::IMMEDIATE64
        | when(value == 1, class::ONE)
        | when((-0x80..=0xff).contains(&signed), class::IMMEDIATE8)
        | when(fits_16, class::IMMEDIATE16)
        | when(fits_32, class::IMMEDIATE32)
        | when(
            fits_16 && i8::try_from(value as i16).is_ok(),
            class::SIGNED8_OF16,
        )
        | when(i8::try_from(signed).is_ok(), class::SIGNED8_OF32)
        | when(i8::try_from(value).is_ok(), class::SIGNED8_OF64)
        | when(i32::try_from(value).is_ok(), class::SIGNED32_OF64)
}

#[inline]
fn when(holds: bool, class: u32) -> u32 {
    if holds { class } else { 0 }
}

/// By the register's value.
static REGISTER_CLASSES: [u32; 256] = {
    const RANGES: [(Register, Register, u32); 12] = [
        (Register::EAX, Register::R15D, class::REGISTER32),
        (Register::RAX, Register::R15, class::REGISTER64),
        (Register::AL, Register::R15L, class::REGISTER8),
        (Register::XMM0, Register::XMM15, class::XMM),
        (Register::AX, Register::R15W, class::REGISTER16),
        (Register::ES, Register::GS, class::SEGMENT),
        (Register::ST0, Register::ST7, class::X87),
        (Register::MM0, Register::MM7, class::MMX),
        (Register::CR0, Register::CR15, class::CONTROL),
        (Register::DR0, Register::DR15, class::DEBUG),
        (Register::TR0, Register::TR7, class::TEST),
        (Register::BND0, Register::BND3, class::BOUND),
    ];
    let mut classes = [0; 256];
    let mut index = 0;
    while index < RANGES.len() {
        let (first, last, class) = RANGES[index];
        let mut register = first as usize;
        while register <= last as usize {
            classes[register] = class;
            register += 1;
        }
        index += 1;
    }
    classes
};

impl Slot {
    /// Whether it only fills up the form's three slots.
    #[inline]
    pub fn is_unused(&self) -> bool {
        self.accepts == class::ABSENT
            && self.kind == OpKind::Register
            && self.implied == Register::None
    }

    pub fn takes_memory(&self) -> bool {
        self.accepts & class::MEMORY != 0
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

    pub fn has_operand(&self, kind: OpKind) -> bool {
        self.slots.iter().any(|slot| slot.kind == kind)
    }
}
