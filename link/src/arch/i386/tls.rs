//! TLS relaxation: rewrites the dynamic models of thread-local access to the local-exec model.
//!
//! Position-independent code asks the dynamic loader where a thread-local variable is. A static
//! executable has one TLS block, which ends at the thread pointer (`%gs:0`), so every variable is
//! at a constant, negative offset from that. Compilers emit fixed sequences, so that a linker can
//! overwrite them in place with code of the same length (Drepper, "ELF Handling For Thread-Local
//! Storage").
//!
//! Weakness: a sequence is recognised by a few bytes around the field, and is not decoded.

use crate::arch::x86::{CALL_REL32, INDIRECT, LEA, MODRM_DISP32, MODRM_REG, UNEXPECTED_CODE};
use crate::relocation::{Field, Problem};

/// The ModR/M byte for `%eax` and an address that has a SIB byte.
const MODRM_EAX_SIB: u8 = 0x04;

/// `movl %gs:0, %eax`
const LOAD_THREAD_POINTER: &[u8] = &[0x65, 0xa1, 0, 0, 0, 0];
/// `leal DISP32(%eax), %eax`, without its displacement.
const ADD_TO_EAX: &[u8] = &[LEA, 0x80];
const NOP5: &[u8] = &[0x90, LEA, 0x74, 0x26, 0];
const NOP6: &[u8] = &[LEA, 0xb6, 0, 0, 0, 0];

/// Each form of this sequence has 12 bytes.
///
/// ```text
/// leal x@tlsgd(,%ebx,1), %eax     =>    movl %gs:0, %eax
/// call ___tls_get_addr                  leal x@ntpoff(%eax), %eax
/// ```
pub fn relax_general_dynamic(mut field: Field, tp_offset: u64) -> Result<(), Problem> {
    let bytes_before_field = match field.preceding_code() {
        Some([LEA, _modrm]) => 2,
        Some([MODRM_EAX_SIB, _sib]) => 3,
        _ => return Err(UNEXPECTED_CODE),
    };
    let displacement = (tp_offset as u32).to_le_bytes();
    let code = [LOAD_THREAD_POINTER, ADD_TO_EAX, &displacement];
    field.overwrite(bytes_before_field, &code.concat())
}

/// The sequence now yields the thread pointer instead of the block's start. That is sound because
/// the offsets that are added to it (`R_386_TLS_LDO_32`) count from the thread pointer too.
///
/// ```text
/// leal x@tlsldm(%ebx), %eax       =>    movl %gs:0, %eax
/// call ___tls_get_addr                  nop
/// ```
pub fn relax_local_dynamic(mut field: Field) -> Result<(), Problem> {
    let padding = match (field.preceding_code(), field.following_bytes()) {
        (Some([LEA, _]), Some([CALL_REL32])) => NOP5,
        (Some([LEA, _]), Some([INDIRECT])) => NOP6,
        _ => return Err(UNEXPECTED_CODE),
    };
    field.overwrite(2, &[LOAD_THREAD_POINTER, padding].concat())
}

/// `leal x@tlsdesc(%ebx), %eax` becomes `leal x@ntpoff, %eax`, which is what the call would return.
pub fn relax_descriptor_load(mut field: Field, tp_offset: u64) -> Result<(), Problem> {
    let Some([LEA, modrm]) = field.preceding_code() else {
        return Err(UNEXPECTED_CODE);
    };
    field.overwrite(1, &[modrm & MODRM_REG | MODRM_DISP32])?;
    field.add(tp_offset)
}
