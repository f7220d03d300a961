//! The i386's registers, and their parts in the two calling conventions.

use l3_asm::Register;

use crate::codegen::regalloc::{Reg, RegSet, RegisterFile};

// The general registers have the processor's numbers, and the SSE registers follow them.
pub const EAX: Reg = Reg::new(0);
pub const ECX: Reg = Reg::new(1);
pub const EDX: Reg = Reg::new(2);
const EBX: Reg = Reg::new(3);
const EBP: Reg = Reg::new(5);
const ESI: Reg = Reg::new(6);
const EDI: Reg = Reg::new(7);

const fn xmm(number: u8) -> Reg {
    Reg::new(8 + number)
}

/// All but `esp`: there is no frame pointer.
pub const GENERAL: RegSet = RegSet::of([EAX, ECX, EDX, EBX, EBP, ESI, EDI]);
/// Those whose low byte has a name.
pub const BYTE: RegSet = RegSet::of([EAX, ECX, EDX, EBX]);
pub const VECTOR: RegSet = RegSet::of([xmm(0), xmm(1), xmm(2), xmm(3), xmm(4), xmm(5), xmm(6)]);

pub const FILE: RegisterFile = RegisterFile {
    general: GENERAL,
    vector: VECTOR,
    scratch: xmm(7),
    general_bytes: 4,
    vector_bytes: 16,
};

/// What a function of the C convention must preserve. The internal convention has no callee-saved
/// registers, so a caller saves only what it needs, on the paths that need it.
pub const CALLEE_SAVED: RegSet = RegSet::of([EBX, EBP, ESI, EDI]);

/// The internal convention passes arguments and results in these. C's results are in the first two.
pub const ARGUMENTS: [Reg; 6] = [EAX, EDX, ECX, EBX, ESI, EDI];

pub fn is_sse(reg: Reg) -> bool {
    reg >= xmm(0)
}

pub fn name(reg: Reg) -> Register {
    const NAMES: [Register; 16] = [
        Register::EAX,
        Register::ECX,
        Register::EDX,
        Register::EBX,
        Register::ESP,
        Register::EBP,
        Register::ESI,
        Register::EDI,
        Register::XMM0,
        Register::XMM1,
        Register::XMM2,
        Register::XMM3,
        Register::XMM4,
        Register::XMM5,
        Register::XMM6,
        Register::XMM7,
    ];
    NAMES[reg.index()]
}

/// Of a register in [`BYTE`].
pub fn low_byte(reg: Reg) -> Register {
    [Register::AL, Register::CL, Register::DL, Register::BL][reg.index()]
}
