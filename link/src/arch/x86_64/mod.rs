//! The x86-64 target.
//!
//! It uses `RELA` entries, so each relocation replaces its field, and a value that does not fit is
//! an error. In the notation of [`Operands`]:
//!
//! | `R_X86_64_` | Value |
//! |---|---|
//! | `64`, `32`, `32S`, `16`, `8` | S + A |
//! | `PC64`, `PC32`, `PLT32`, `PC16`, `PC8` | S + A - P |
//! | `GOTPC64`, `GOTPC32` | GOT + A - P |
//! | `GOTOFF64`, `PLTOFF64` | S + A - GOT |
//! | `GOT64`, `GOTPLT64`, `GOT32` | G + A |
//! | `GOTPCREL64`, `GOTPCREL`, `GOTTPOFF` | GOT + G + A - P |
//! | `GOTPCRELX`, `REX_GOTPCRELX` | the same, unless the instruction can use S directly |
//! | `TPOFF64`, `TPOFF32`, `DTPOFF64`, `DTPOFF32` | S + A - TP |
//! | `TLSGD`, `TLSLD`, `GOTPC32_TLSDESC`, `TLSDESC_CALL` | none: [`tls`] rewrites the code |
//!
//! Weaknesses: a GOT entry stays even if every load from it is relaxed, and initial-exec TLS is not
//! relaxed. `R_X86_64_SIZE32` and `R_X86_64_SIZE64` are not supported.

mod tls;

use std::path::PathBuf;

use goblin::elf::header::EM_X86_64;
use goblin::elf::reloc::{
    R_X86_64_8, R_X86_64_16, R_X86_64_32, R_X86_64_32S, R_X86_64_64, R_X86_64_DTPOFF32,
    R_X86_64_DTPOFF64, R_X86_64_GOT32, R_X86_64_GOT64, R_X86_64_GOTOFF64, R_X86_64_GOTPC32,
    R_X86_64_GOTPC32_TLSDESC, R_X86_64_GOTPC64, R_X86_64_GOTPCREL, R_X86_64_GOTPCREL64,
    R_X86_64_GOTPCRELX, R_X86_64_GOTTPOFF, R_X86_64_IRELATIVE, R_X86_64_PC8, R_X86_64_PC16,
    R_X86_64_PC32, R_X86_64_PC64, R_X86_64_PLT32, R_X86_64_PLTOFF64, R_X86_64_REX_GOTPCRELX,
    R_X86_64_TLSDESC_CALL, R_X86_64_TLSGD, R_X86_64_TLSLD, R_X86_64_TPOFF32, R_X86_64_TPOFF64,
};

use super::x86::{
    CALL_REL32, INDIRECT, JMP_REL32, LEA, MODRM_JMP, NOP, Stub, jump_through, relax_descriptor_call,
};
use super::{Arch, Format, InitFrame};
use crate::relocation::Signedness::{Either, Signed, Unsigned};
use crate::relocation::{Field, GotEntry, KindSet, Operands, Problem, UNSUPPORTED};

const SHF_X86_64_LARGE: u32 = 0x1000_0000;
const SHN_X86_64_LCOMMON: u32 = 0xff02;

const R_X86_64_GOTPLT64: u32 = 30;
// These are for instructions with the longer prefixes of APX. None of them is relaxed.
const R_X86_64_CODE_4_GOTPCRELX: u32 = 43;
const R_X86_64_CODE_4_GOTTPOFF: u32 = 44;
const R_X86_64_CODE_6_GOTTPOFF: u32 = 50;

/// The addend of a displacement that ends its instruction, since `%rip` is then 4 bytes past it.
const RIP_ADDEND: i64 = -4;
/// The ModR/M byte of `call *DISP32(%rip)`.
const MODRM_CALL: u8 = 0x15;
/// The address-size prefix. A direct call ignores it, so it serves as padding.
const ADDR32: u8 = 0x67;

pub static ARCH: Arch = Arch {
    name: "x86-64",
    machine: EM_X86_64,
    architecture: object::Architecture::X86_64,
    format: Format::Elf64Rela,

    image_base: 0x40_0000,
    address_limit: 1 << 47,
    address_space: "the 128 TiB of an x86-64 process",
    large_section_flag: SHF_X86_64_LARGE,
    large_common_index: Some(SHN_X86_64_LCOMMON),
    init_frame: InitFrame {
        // sub $8, %rsp
        prologue: &[0x48, 0x83, 0xec, 8],
        got_address_at: None,
        // add $8, %rsp; ret
        epilogue: &[0x48, 0x83, 0xc4, 8, 0xc3],
    },

    branch_relocations: KindSet::of(&[R_X86_64_PC32, R_X86_64_PLT32]),
    tls_call_relocations: KindSet::of(&[R_X86_64_TLSGD, R_X86_64_TLSLD]),
    irelative: R_X86_64_IRELATIVE,
    tls_relocations: KindSet::of(&[
        R_X86_64_TLSGD,
        R_X86_64_TLSLD,
        R_X86_64_DTPOFF32,
        R_X86_64_DTPOFF64,
        R_X86_64_GOTPC32_TLSDESC,
        R_X86_64_TLSDESC_CALL,
        R_X86_64_GOTTPOFF,
        R_X86_64_CODE_4_GOTTPOFF,
        R_X86_64_CODE_6_GOTTPOFF,
        R_X86_64_TPOFF32,
        R_X86_64_TPOFF64,
    ]),
    got_relocations: KindSet::of(&[
        R_X86_64_GOT32,
        R_X86_64_GOT64,
        R_X86_64_GOTPCREL,
        R_X86_64_GOTPCREL64,
        R_X86_64_GOTPCRELX,
        R_X86_64_REX_GOTPCRELX,
        R_X86_64_CODE_4_GOTPCRELX,
        R_X86_64_GOTPLT64,
        R_X86_64_GOTTPOFF,
        R_X86_64_CODE_4_GOTTPOFF,
        R_X86_64_CODE_6_GOTTPOFF,
    ]),
    got_entry,
    apply,
    apply_in_debug,
    field_size,
    stub,

    library_folders,
    gcc_triples: &[
        "x86_64-linux",
        "x86_64-pc-linux",
        "x86_64-redhat-linux",
        "x86_64-suse-linux",
    ],
    gcc_multilib: "64",
};

fn got_entry(kind: u32) -> GotEntry {
    match kind {
        R_X86_64_GOTTPOFF | R_X86_64_CODE_4_GOTTPOFF | R_X86_64_CODE_6_GOTTPOFF => {
            GotEntry::TpOffset
        }
        _ => GotEntry::Address,
    }
}

fn apply(kind: u32, operands: &Operands, mut field: Field) -> Result<(), Problem> {
    let &Operands {
        address,
        place,
        got,
        entry,
        thread_pointer,
        ..
    } = operands;
    let distance = |from, to| operands.distance(from, to);
    match kind {
        R_X86_64_64 => field.set::<8>(distance(0, address), Either),
        R_X86_64_32 => field.set::<4>(distance(0, address), Unsigned),
        R_X86_64_32S => field.set::<4>(distance(0, address), Signed),
        R_X86_64_16 => field.set::<2>(distance(0, address), Either),
        R_X86_64_8 => field.set::<1>(distance(0, address), Either),
        R_X86_64_PC64 => field.set::<8>(distance(place, address), Signed),
        R_X86_64_PC32 | R_X86_64_PLT32 => field.set::<4>(distance(place, address), Signed),
        R_X86_64_PC16 => field.set::<2>(distance(place, address), Signed),
        R_X86_64_PC8 => field.set::<1>(distance(place, address), Signed),

        R_X86_64_GOTPC64 => field.set::<8>(distance(place, got), Signed),
        R_X86_64_GOTPC32 => field.set::<4>(distance(place, got), Signed),
        R_X86_64_GOTOFF64 | R_X86_64_PLTOFF64 => field.set::<8>(distance(got, address), Signed),
        R_X86_64_GOT64 | R_X86_64_GOTPLT64 => field.set::<8>(distance(0, entry), Signed),
        R_X86_64_GOT32 => field.set::<4>(distance(0, entry), Signed),
        R_X86_64_GOTPCREL64 => field.set::<8>(distance(place, got + entry), Signed),
        R_X86_64_GOTPCREL
        | R_X86_64_CODE_4_GOTPCRELX
        | R_X86_64_GOTTPOFF
        | R_X86_64_CODE_4_GOTTPOFF
        | R_X86_64_CODE_6_GOTTPOFF => field.set::<4>(distance(place, got + entry), Signed),
        R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX => relax_got_load(operands, field),

        R_X86_64_TPOFF64 | R_X86_64_DTPOFF64 => {
            field.set::<8>(distance(thread_pointer, address), Signed)
        }
        R_X86_64_TPOFF32 | R_X86_64_DTPOFF32 => {
            field.set::<4>(distance(thread_pointer, address), Signed)
        }
        R_X86_64_TLSGD => tls::relax_general_dynamic(operands, field),
        R_X86_64_TLSLD => tls::relax_local_dynamic(field),
        R_X86_64_GOTPC32_TLSDESC => tls::relax_descriptor_load(operands, field),
        R_X86_64_TLSDESC_CALL => relax_descriptor_call(field),
        _ => Err(UNSUPPORTED),
    }
}

/// Uses the address itself instead of loading it from the GOT, if it is in reach and the
/// instruction has a direct form of the same length. That is sound because the entry is constant.
///
/// ```text
/// movq x@GOTPCREL(%rip), %reg    =>    leaq x(%rip), %reg
/// call *f@GOTPCREL(%rip)         =>    addr32 call f
/// jmp *f@GOTPCREL(%rip)          =>    nop; jmp f
/// ```
fn relax_got_load(operands: &Operands, mut field: Field) -> Result<(), Problem> {
    const MOV_LOAD: u8 = 0x8b;
    let direct_form = match field.preceding_code() {
        Some([MOV_LOAD, modrm]) => Some([LEA, modrm]),
        Some([INDIRECT, MODRM_CALL]) => Some([ADDR32, CALL_REL32]),
        Some([INDIRECT, MODRM_JMP]) => Some([NOP, JMP_REL32]),
        _ => None,
    };
    let to_referent = operands.distance(operands.place, operands.address);
    // With another addend the instruction reads only a part of the entry.
    if let Some(code) = direct_form
        && operands.addend == RIP_ADDEND
        && i32::try_from(to_referent).is_ok()
    {
        field.overwrite(code.len(), &code)?;
        return field.set::<4>(to_referent, Signed);
    }
    let to_entry = operands.distance(operands.place, operands.got + operands.entry);
    field.set::<4>(to_entry, Signed)
}

fn apply_in_debug(kind: u32, operands: &Operands, mut field: Field) -> Result<(), Problem> {
    let offset_from = |origin| operands.distance(origin, operands.address);
    match kind {
        R_X86_64_64 | R_X86_64_32 => apply(kind, operands, field),
        R_X86_64_DTPOFF64 => field.set::<8>(offset_from(operands.tls_template), Signed),
        R_X86_64_DTPOFF32 => field.set::<4>(offset_from(operands.tls_template), Signed),
        _ => Ok(()),
    }
}

fn field_size(kind: u32) -> usize {
    match kind {
        R_X86_64_64 | R_X86_64_PC64 | R_X86_64_GOTOFF64 | R_X86_64_DTPOFF64 => 8,
        _ => 4,
    }
}

fn stub(address: u64, slot: u64) -> Option<Stub> {
    const JMP_SIZE: u64 = 6;
    let displacement = slot.wrapping_sub(address + JMP_SIZE).cast_signed();
    let displacement = i32::try_from(displacement).ok()?;
    Some(jump_through(displacement.to_le_bytes()))
}

fn library_folders() -> Vec<PathBuf> {
    let usual = [
        "/usr/local/lib/x86_64-linux-gnu",
        "/usr/local/lib64",
        "/usr/local/lib",
        "/usr/lib/x86_64-linux-gnu",
        "/usr/lib64",
    ];
    usual.map(PathBuf::from).into()
}
