//! A relocatable object, as the later phases see it.
//!
//! `parse` checks every index in it, except the offsets and symbols of relocations. Those are read
//! only for live sections, and are checked where they are used.

mod compression;
mod header;
mod parse;
pub mod unwind_records;

use std::borrow::Cow;

use goblin::elf::section_header::{SHF_ALLOC, SHF_EXECINSTR, SHF_TLS, SHT_NOBITS};
use goblin::elf::sym::{STT_FILE, STT_FUNC, STT_GNU_IFUNC, STT_SECTION};

pub use header::Expectation;

use crate::arch::Arch;
use crate::input::Identity;
use crate::relocation::{R_NONE, Relocation};

/// What is wrong with a file.
type Problem = String;

const MAX_ALIGNMENT: u64 = 4 << 20;
const LINK_TIME_OPTIMISED: &str =
    "it was compiled with -flto and holds no machine code; compile it with -fno-lto";

fn damaged(part: &str) -> Problem {
    format!("the object is truncated or damaged (in {part})")
}

fn alignment(stated: u64) -> Result<u32, Problem> {
    match stated.max(1) {
        bytes if !bytes.is_power_of_two() => Err(damaged("an alignment")),
        bytes if bytes > MAX_ALIGNMENT => Err(format!(
            "an alignment of {bytes} is over the limit of 4 MiB"
        )),
        bytes => Ok(bytes as u32),
    }
}

pub struct Object<'a> {
    pub identity: Identity<'a>,
    /// The file's sections, then one for each common symbol and each unwind record.
    pub sections: Vec<Section<'a>>,
    pub symbols: Vec<Symbol<'a>>,
    /// Sorted pairs of sections. If the first is live so is the second, though no relocation says
    /// so.
    pub dependents: Vec<(u32, u32)>,
    pub groups: Vec<Group<'a>>,
}

/// COMDAT: sections that many objects may hold, of which one copy is wanted.
pub struct Group<'a> {
    pub signature: &'a [u8],
    pub sections: Vec<u32>,
}

#[derive(Default)]
pub struct Section<'a> {
    pub name: &'a [u8],
    pub kind: u32,
    pub flags: u32,
    pub alignment: u32,
    pub size: u64,
    /// Empty for `SHT_NOBITS`.
    pub data: Cow<'a, [u8]>,
    /// Raw entries, in the target's format.
    pub relocations: &'a [u8],
    /// For an unwind record, its offset in the original `.eh_frame`, from which the offsets of its
    /// raw relocations count.
    pub original_offset: u32,
    /// For an FDE, the section that holds its CIE.
    pub cie: Option<u32>,
    /// Whether it is in a COMDAT group that an earlier object has supplied already.
    pub is_discarded: bool,
    /// Whether code refers to it only by 64-bit addresses, so that it may be far away.
    pub is_large: bool,
}

#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub name: &'a [u8],
    pub location: Location,
    pub value: u64,
    pub size: u64,
    pub kind: u8,
    pub binding: Binding,
    pub protected: bool,
}

/// Where a symbol is defined: ELF's `st_shndx`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    Undefined,
    Absolute,
    Section(u32),
}

/// Of two definitions of a name, the one with the greater binding wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    Local,
    Weak,
    Common,
    Strong,
}

impl Object<'_> {
    pub fn dependents_of(&self, section: u32) -> impl Iterator<Item = u32> {
        let first = self
            .dependents
            .partition_point(|&(owner, _)| owner < section);
        self.dependents[first..]
            .iter()
            .take_while(move |&&(owner, _)| owner == section)
            .map(|&(_, other)| other)
    }
}

impl Section<'_> {
    pub fn is_loaded(&self) -> bool {
        self.flags & SHF_ALLOC != 0
    }

    pub fn is_code(&self) -> bool {
        self.flags & SHF_EXECINSTR != 0
    }

    pub fn is_thread_local(&self) -> bool {
        self.flags & SHF_TLS != 0
    }

    pub fn is_nobits(&self) -> bool {
        self.kind == SHT_NOBITS
    }

    pub fn is_debug(&self) -> bool {
        !self.is_loaded() && self.name.starts_with(b".debug_")
    }

    /// Leaves out `R_NONE`, and the call of `__tls_get_addr` that follows a dynamic TLS access,
    /// since TLS relaxation overwrites that call.
    pub fn relocations(&self, arch: &Arch) -> impl Iterator<Item = Relocation> {
        let format = arch.format;
        let mut table = self.relocations;
        std::iter::from_fn(move || {
            let mut entry = format.take_relocation(&mut table)?;
            while entry.kind == R_NONE {
                entry = format.take_relocation(&mut table)?;
            }
            if arch.tls_call_relocations.contains(entry.kind) {
                format.take_relocation(&mut table);
            }
            Some(Relocation {
                offset: entry.offset.wrapping_sub(self.original_offset.into()),
                ..entry
            })
        })
    }
}

impl Symbol<'_> {
    pub fn is_global_definition(&self) -> bool {
        self.binding != Binding::Local && self.location != Location::Undefined
    }

    /// Whether it may take the place of a common symbol, even from a member of an archive that
    /// nothing else needs.
    pub fn is_strong_data(&self) -> bool {
        self.binding == Binding::Strong
            && self.location != Location::Undefined
            && !matches!(self.kind, STT_FUNC | STT_GNU_IFUNC)
    }

    /// Whether it names something that a programmer wrote, unlike the assembler's own labels.
    pub fn is_named(&self) -> bool {
        !matches!(self.kind, STT_SECTION | STT_FILE)
            && !self.name.is_empty()
            && !self.name.starts_with(b".L")
    }
}
