//! The instruction encodings that i386 and x86-64 share.

use crate::relocation::{Field, Problem};

pub const NOP: u8 = 0x90;
pub const LEA: u8 = 0x8d;
pub const CALL_REL32: u8 = 0xe8;
pub const JMP_REL32: u8 = 0xe9;
/// The opcode of an indirect call or jump. Its ModR/M byte says which.
pub const INDIRECT: u8 = 0xff;
const INT3: u8 = 0xcc;

/// The bits of a ModR/M byte that name the register operand. The others give the addressing mode.
pub const MODRM_REG: u8 = 0x38;
/// The addressing mode that is a 32-bit displacement alone. On x86-64 it counts from `%rip`.
pub const MODRM_DISP32: u8 = 0x05;
/// The ModR/M byte of `jmp *DISP32`.
pub const MODRM_JMP: u8 = 0x25;

pub const UNEXPECTED_CODE: Problem = "is not on the instructions that it should be";

/// The code through which an indirect function is called.
pub type Stub = [u8; 8];

/// `jmp *DISP32`, padded with traps.
pub fn jump_through([a, b, c, d]: [u8; 4]) -> Stub {
    [INDIRECT, MODRM_JMP, a, b, c, d, INT3, INT3]
}

/// The call through a TLS descriptor becomes a two-byte `nop`, since the relaxed load before it
/// gives what it would return.
pub fn relax_descriptor_call(mut field: Field) -> Result<(), Problem> {
    field.overwrite(0, &[0x66, NOP])
}
