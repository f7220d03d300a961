//! TLS relaxation for x86-64: rewrites the dynamic models of access to the local-exec model.
//!
//! The idea is the same as on i386, with the thread pointer in `%fs:0`. The sequences are in
//! Drepper, "ELF Handling For Thread-Local Storage". Each starts with a `leaq` into `%rdi`, whose
//! displacement is the relocation's field, and ends with one of several forms of call.

use super::{ADDR32, MODRM_CALL, RIP_ADDEND};
use crate::arch::x86::{CALL_REL32, INDIRECT, LEA, MODRM_DISP32, MODRM_REG, NOP, UNEXPECTED_CODE};
use crate::relocation::{Field, OVERFLOW, Operands, Problem};

const DATA16: u8 = 0x66;
const REX_W: u8 = 0x48;
/// The bits of a REX prefix that extend the `reg` and `r/m` fields of the ModR/M byte.
const REX_R: u8 = 0x04;
const REX_B: u8 = 0x01;
/// The opcode of `movabsq $IMM64, %rax`.
const MOVABS_RAX: u8 = 0xb8;
const FIELD_SIZE: usize = 4;

/// `leaq DISP32(%rip), %rdi`, without its displacement.
const LOAD_ARGUMENT: [u8; 3] = [REX_W, LEA, 0x3d];
/// `movq %fs:0, %rax`
const LOAD_THREAD_POINTER: &[u8] = &[0x64, REX_W, 0x8b, 0x04, 0x25, 0, 0, 0, 0];
/// `leaq DISP32(%rax), %rax`, without its displacement.
const ADD_TO_RAX: &[u8] = &[REX_W, LEA, 0x80];
/// The large code model calls with `movabsq $f@PLTOFF, %rax; addq %GOT, %rax; call *%rax`.
const LARGE_CALL_SIZE: usize = 15;

/// The usual sequence is padded with prefixes to 16 bytes, which is what replaces it.
///
/// ```text
/// data16 leaq x@tlsgd(%rip), %rdi              =>    movq %fs:0, %rax
/// data16 data16 rex.W call __tls_get_addr            leaq x@tpoff(%rax), %rax
/// ```
pub fn relax_general_dynamic(operands: &Operands, field: Field) -> Result<(), Problem> {
    let (prefixes, call_size) = match field.following_bytes() {
        Some([DATA16, _]) => (1, 8),
        Some([REX_W, MOVABS_RAX]) => (0, LARGE_CALL_SIZE),
        _ => return Err(UNEXPECTED_CODE),
    };
    let code = [LOAD_THREAD_POINTER, ADD_TO_RAX, &tp_offset(operands)?].concat();
    replace_sequence(field, prefixes, call_size, code)
}

/// The sequence now yields the thread pointer instead of the block's start. That is sound because
/// the offsets that are added to it (`R_X86_64_DTPOFF32`) count from the thread pointer too.
///
/// ```text
/// leaq x@tlsld(%rip), %rdi       =>    movq %fs:0, %rax
/// call __tls_get_addr                  nop
/// ```
pub fn relax_local_dynamic(field: Field) -> Result<(), Problem> {
    let call_size = match field.following_bytes() {
        Some([CALL_REL32, _]) => 5,
        Some([INDIRECT, MODRM_CALL] | [ADDR32, CALL_REL32]) => 6,
        Some([REX_W, MOVABS_RAX]) => LARGE_CALL_SIZE,
        _ => return Err(UNEXPECTED_CODE),
    };
    replace_sequence(field, 0, call_size, LOAD_THREAD_POINTER.into())
}

/// `leaq x@tlsdesc(%rip), %reg` becomes `movq $x@tpoff, %reg`, which is what the call would return.
pub fn relax_descriptor_load(operands: &Operands, mut field: Field) -> Result<(), Problem> {
    const MOV_IMMEDIATE: u8 = 0xc7;
    const MODRM_DIRECT: u8 = 0xc0;
    let Some([rex, LEA, modrm]) = field.preceding_code() else {
        return Err(UNEXPECTED_CODE);
    };
    if rex & !REX_R != REX_W || modrm & !MODRM_REG != MODRM_DISP32 {
        return Err(UNEXPECTED_CODE);
    }
    // The register moves from the `reg` field to `r/m`.
    let rex = if rex == REX_W { rex } else { REX_W | REX_B };
    let code = [rex, MOV_IMMEDIATE, MODRM_DIRECT | (modrm & MODRM_REG) >> 3];
    field.overwrite(code.len(), &code)?;
    field.overwrite(0, &tp_offset(operands)?)
}

/// Puts `code`, padded with `nop`s, over the `leaq`, its prefixes and the call.
fn replace_sequence(
    mut field: Field,
    prefixes: usize,
    call_size: usize,
    mut code: Vec<u8>,
) -> Result<(), Problem> {
    if field.preceding_code() != Some(LOAD_ARGUMENT) {
        return Err(UNEXPECTED_CODE);
    }
    let before_field = prefixes + LOAD_ARGUMENT.len();
    code.resize(before_field + FIELD_SIZE + call_size, NOP);
    field.overwrite(before_field, &code)
}

/// The variable's distance from the thread pointer. The field is no longer relative to `%rip`, so
/// the part of the addend that allowed for that is taken out.
fn tp_offset(operands: &Operands) -> Result<[u8; 4], Problem> {
    let offset = operands.distance(operands.thread_pointer, operands.address);
    let offset = i32::try_from(offset.wrapping_sub(RIP_ADDEND)).map_err(|_| OVERFLOW)?;
    Ok(offset.to_le_bytes())
}
