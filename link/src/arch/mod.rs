//! All that differs by target. The rest of the linker reads it from one [`Arch`].
//!
//! To add a target, write a module that fills in an `Arch`, and give it a variant of [`Target`].
//! The rest of the linker assumes what i386 and x86-64 share: little-endian ELF, pages of 4 KiB, a
//! TLS block that ends at the thread pointer, and the one-byte opcodes of `nop`, `call` and `jmp`.

mod format;
mod i386;
mod x86;
mod x86_64;

use std::fmt;
use std::path::PathBuf;

use goblin::elf::header::{EI_CLASS, ELFMAG};
use scroll::{LE, Pread};

pub use format::Format;
pub use x86::{CALL_REL32, JMP_REL32, NOP, Stub};

use crate::relocation::{Field, GotEntry, KindSet, Operands, Problem};

/// The machine that an executable is for. The system is always Linux.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    I386,
    X86_64,
}

impl Target {
    pub const ALL: [Self; 2] = [Self::I386, Self::X86_64];

    /// The target that an ELF header names.
    pub(crate) fn of_elf(bytes: &[u8]) -> Option<Self> {
        const E_MACHINE_OFFSET: usize = 18;
        if !bytes.starts_with(ELFMAG) {
            return None;
        }
        let machine: u16 = bytes.pread_with(E_MACHINE_OFFSET, LE).ok()?;
        Self::ALL.into_iter().find(|target| {
            let arch = target.arch();
            arch.machine == machine && arch.format.class() == bytes[EI_CLASS]
        })
    }

    pub(crate) fn arch(self) -> &'static Arch {
        match self {
            Self::I386 => &i386::ARCH,
            Self::X86_64 => &x86_64::ARCH,
        }
    }
}

/// Writes `i386` or `x86-64`.
impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.arch().name)
    }
}

pub struct Arch {
    pub name: &'static str,
    /// ELF's `e_machine`.
    pub machine: u16,
    /// The same, as the `object` crate names it.
    pub architecture: object::Architecture,
    pub format: Format,

    /// The address of the ELF header.
    pub image_base: u64,
    /// Where the memory of a process ends, and how a message describes that much.
    pub address_limit: u64,
    pub address_space: &'static str,
    /// The flag of sections that only 64-bit addresses refer to, or 0 if there are none.
    pub large_section_flag: u32,
    /// The `st_shndx` of common symbols that belong in such a section.
    pub large_common_index: Option<u32>,
    pub init_frame: InitFrame,

    /// The relocations of a direct call or jump.
    pub branch_relocations: KindSet,
    /// The relocations that are followed by one for a call of `__tls_get_addr`.
    pub tls_call_relocations: KindSet,
    /// The relocation by which the C library calls the resolver of an indirect function.
    pub irelative: u32,
    /// The relocations that are for thread-local variables.
    pub tls_relocations: KindSet,
    /// The relocations that need a GOT entry, and which entry each of them needs.
    pub got_relocations: KindSet,
    pub got_entry: fn(u32) -> GotEntry,
    /// Applies a relocation of some type in a loaded section.
    pub apply: fn(u32, &Operands, Field) -> Result<(), Problem>,
    /// Applies one in a debug section. It skips those that it does not know: compilers leave them
    /// in the locations of optimised variables, where that can only mislead a debugger.
    pub apply_in_debug: fn(u32, &Operands, Field) -> Result<(), Problem>,
    /// The size of the field of a relocation in a section that describes code.
    pub field_size: fn(u32) -> usize,
    /// Given the address of a stub and that of its slot, a jump through the slot, if in reach.
    pub stub: fn(u64, u64) -> Option<Stub>,

    /// Where distributions keep static libraries.
    pub library_folders: fn() -> Vec<PathBuf>,
    /// How the name of the folder of a gcc for this target starts.
    pub gcc_triples: &'static [&'static str],
    /// The subfolder in which a gcc for another target keeps its libraries for this one.
    pub gcc_multilib: &'static str,
}

/// The code around the pieces of `_init` or `_fini`, as the C library would supply it.
pub struct InitFrame {
    pub prologue: &'static [u8],
    /// The offset of a field in the prologue that takes the address of the GOT.
    pub got_address_at: Option<u64>,
    pub epilogue: &'static [u8],
}

impl Arch {
    pub fn got_entry_needed_by(&self, kind: u32) -> Option<GotEntry> {
        self.got_relocations
            .contains(kind)
            .then(|| (self.got_entry)(kind))
    }
}
