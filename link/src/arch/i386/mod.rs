//! The i386 target.
//!
//! It uses `REL` entries, so the addend is what the field already holds, and each relocation adds
//! a value to it, modulo 2^32. In the notation of [`Operands`]:
//!
//! | `R_386_` | Adds |
//! |---|---|
//! | `32`, `16`, `8` | S |
//! | `PC32`, `PLT32`, `PC16`, `PC8` | S - P |
//! | `GOTPC` | GOT - P |
//! | `GOTOFF` | S - GOT |
//! | `GOT32`, `GOT32X` | G, or GOT + G in an instruction with no base register |
//! | `TLS_IE` | GOT + G |
//! | `TLS_GOTIE`, `TLS_IE_32` | G |
//! | `TLS_LE`, `TLS_LDO_32` | S - TP |
//! | `TLS_LE_32` | TP - S |
//! | `TLS_GD`, `TLS_LDM`, `TLS_GOTDESC`, `TLS_DESC_CALL` | nothing: [`tls`] rewrites the code |
//!
//! Weaknesses: loads from the GOT are not relaxed to immediates, although every address is known.
//! `R_386_SIZE32` and Sun's TLS sequences are not supported.

mod tls;

use std::path::{Path, PathBuf};

use goblin::elf::header::EM_386;
use goblin::elf::reloc::{
    R_386_8, R_386_16, R_386_32, R_386_GOT32, R_386_GOT32X, R_386_GOTOFF, R_386_GOTPC,
    R_386_IRELATIVE, R_386_PC8, R_386_PC16, R_386_PC32, R_386_PLT32, R_386_TLS_DESC_CALL,
    R_386_TLS_GD, R_386_TLS_GOTDESC, R_386_TLS_GOTIE, R_386_TLS_IE, R_386_TLS_IE_32, R_386_TLS_LDM,
    R_386_TLS_LDO_32, R_386_TLS_LE, R_386_TLS_LE_32,
};

use super::x86::{LEA, MODRM_DISP32, MODRM_REG, jump_through, relax_descriptor_call};
use super::{Arch, Format, InitFrame};
use crate::relocation::{Field, GotEntry, KindSet, Operands, Problem, Signedness, UNSUPPORTED};

pub static ARCH: Arch = Arch {
    name: "i386",
    machine: EM_386,
    architecture: object::Architecture::I386,
    format: Format::Elf32Rel,

    image_base: 0x0804_8000,
    address_limit: 3 << 30,
    address_space: "the 3 GiB of an i386 process",
    large_section_flag: 0,
    large_common_index: None,
    init_frame: InitFrame {
        // push %ebx; sub $8, %esp; mov $_GLOBAL_OFFSET_TABLE_, %ebx
        prologue: &[0x53, 0x83, 0xec, 8, 0xbb, 0, 0, 0, 0],
        got_address_at: Some(5),
        // add $8, %esp; pop %ebx; ret
        epilogue: &[0x83, 0xc4, 8, 0x5b, 0xc3],
    },

    branch_relocations: KindSet::of(&[R_386_PC32, R_386_PLT32]),
    tls_call_relocations: KindSet::of(&[R_386_TLS_GD, R_386_TLS_LDM]),
    irelative: R_386_IRELATIVE,
    tls_relocations: KindSet::of(&[
        R_386_TLS_GD,
        R_386_TLS_LDM,
        R_386_TLS_LDO_32,
        R_386_TLS_GOTDESC,
        R_386_TLS_DESC_CALL,
        R_386_TLS_IE,
        R_386_TLS_GOTIE,
        R_386_TLS_IE_32,
        R_386_TLS_LE,
        R_386_TLS_LE_32,
    ]),
    got_relocations: KindSet::of(&[
        R_386_GOT32,
        R_386_GOT32X,
        R_386_TLS_IE,
        R_386_TLS_GOTIE,
        R_386_TLS_IE_32,
    ]),
    got_entry,
    apply,
    apply_in_debug,
    field_size: |_| 4,
    stub: |_, slot| Some(jump_through((slot as u32).to_le_bytes())),

    library_folders,
    gcc_triples: &["i386-", "i586-", "i686-"],
    gcc_multilib: "32",
};

fn got_entry(kind: u32) -> GotEntry {
    match kind {
        R_386_TLS_IE | R_386_TLS_GOTIE => GotEntry::TpOffset,
        R_386_TLS_IE_32 => GotEntry::NegatedTpOffset,
        _ => GotEntry::Address,
    }
}

fn apply(kind: u32, operands: &Operands, mut field: Field) -> Result<(), Problem> {
    let &Operands {
        address,
        place,
        got,
        entry,
        ..
    } = operands;
    let tp_offset = address.wrapping_sub(operands.thread_pointer);
    match kind {
        R_386_32 => field.add(address),
        R_386_PC32 | R_386_PLT32 => field.add(address.wrapping_sub(place)),
        R_386_16 => add_narrow::<2>(field, address),
        R_386_8 => add_narrow::<1>(field, address),
        R_386_PC16 => add_narrow::<2>(field, address.wrapping_sub(place)),
        R_386_PC8 => add_narrow::<1>(field, address.wrapping_sub(place)),
        R_386_GOTPC => field.add(got.wrapping_sub(place)),
        R_386_GOTOFF => field.add(address.wrapping_sub(got)),
        R_386_GOT32 | R_386_GOT32X if has_no_base(&field) => field.add(got + entry),
        R_386_TLS_IE => field.add(got + entry),
        R_386_GOT32 | R_386_GOT32X | R_386_TLS_GOTIE | R_386_TLS_IE_32 => field.add(entry),
        R_386_TLS_LE | R_386_TLS_LDO_32 => field.add(tp_offset),
        R_386_TLS_LE_32 => field.add(tp_offset.wrapping_neg()),
        R_386_TLS_GD => tls::relax_general_dynamic(field, tp_offset),
        R_386_TLS_LDM => tls::relax_local_dynamic(field),
        R_386_TLS_GOTDESC => tls::relax_descriptor_load(field, tp_offset),
        R_386_TLS_DESC_CALL => relax_descriptor_call(field),
        _ => Err(UNSUPPORTED),
    }
}

fn apply_in_debug(kind: u32, operands: &Operands, mut field: Field) -> Result<(), Problem> {
    let address = operands.address;
    match kind {
        R_386_32 => field.add(address),
        R_386_GOTOFF => field.add(address.wrapping_sub(operands.got)),
        R_386_TLS_LDO_32 => field.add(address.wrapping_sub(operands.tls_template)),
        _ => Ok(()),
    }
}

/// Adds to a field of 1 or 2 bytes. The sum must fit as a signed or as an unsigned number.
fn add_narrow<const N: usize>(mut field: Field, value: u64) -> Result<(), Problem> {
    let sum = field.signed::<N>()?.wrapping_add_unsigned(value) as i32;
    field.set::<N>(sum.into(), Signedness::Either)
}

/// Whether the field is the whole address of a load, as in `call *f@GOT`.
fn has_no_base(field: &Field) -> bool {
    field
        .preceding_code()
        .is_some_and(|[opcode, modrm]| modrm & !MODRM_REG == MODRM_DISP32 && opcode != LEA)
}

fn library_folders() -> Vec<PathBuf> {
    let usual = ["/usr/local/lib32", "/usr/lib32", "/usr/lib/i386-linux-gnu"];
    let mut folders = Vec::from(usual.map(PathBuf::from));
    // /usr/lib is for i386 only on systems that keep the 64-bit C library in /usr/lib64.
    if Path::new("/usr/lib64/libc.so.6").exists() && !Path::new("/usr/lib32").exists() {
        folders.push("/usr/lib".into());
    }
    folders
}
