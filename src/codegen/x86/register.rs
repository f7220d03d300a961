//! The registers of x86, and their names at each width. `arch` says which of them a target has.

use l3_asm::{Register, Size};

use crate::codegen::regalloc::Reg;

// The general registers have the processor's numbers, and the SSE registers follow them.
pub const AX: Reg = Reg::new(0);
pub const CX: Reg = Reg::new(1);
pub const DX: Reg = Reg::new(2);
pub const BX: Reg = Reg::new(3);
pub const SP: Reg = Reg::new(4);
pub const BP: Reg = Reg::new(5);
pub const SI: Reg = Reg::new(6);
pub const DI: Reg = Reg::new(7);

const GENERAL_COUNT: u8 = 16;

pub const fn r(number: u8) -> Reg {
    Reg::new(number)
}

pub const fn xmm(number: u8) -> Reg {
    Reg::new(GENERAL_COUNT + number)
}

pub fn is_sse(reg: Reg) -> bool {
    reg >= xmm(0)
}

/// An SSE register has one name, whatever the size.
#[inline]
pub fn name(reg: Reg, size: Size) -> Register {
    let number = reg.index() as u32;
    match size {
        _ if is_sse(reg) => Register::XMM0 + (number - u32::from(GENERAL_COUNT)),
        Size::Qword => Register::RAX + number,
        Size::Byte if reg < SP => Register::AL + number,
        Size::Byte => Register::SPL + (number - SP.index() as u32),
        _ => Register::EAX + number,
    }
}

/// The general register that a 32-bit or 64-bit name stands for.
#[inline]
pub fn named(name: Register) -> Option<Reg> {
    for first in [Register::EAX, Register::RAX] {
        let number = (name as u32).wrapping_sub(first as u32);
        if number < GENERAL_COUNT.into() {
            return Some(Reg::new(number as u8));
        }
    }
    None
}
