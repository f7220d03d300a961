//! The global offset table (GOT), and the procedure linkage table (PLT) for indirect functions.
//!
//! A scan of the live sections' relocations numbers the entries that they need, in order of first
//! use. That gives the layout the tables' sizes; the contents are written once addresses are known.
//!
//! Nothing is bound at run time, so the GOT is read-only and ordinary calls need no PLT. Only an
//! indirect function (`STT_GNU_IFUNC`) does. Its address is that of its stub in `.iplt`, which
//! jumps through a slot in `.got.plt`. At start-up the C library calls each resolver and fills the
//! slot, as the `R_386_IRELATIVE` entries in `.rel.iplt` tell it to.

use std::hash::Hash;

use goblin::elf::reloc::{
    R_386_GOT32, R_386_GOT32X, R_386_IRELATIVE, R_386_TLS_GOTIE, R_386_TLS_IE, R_386_TLS_IE_32,
};
use goblin::elf::section_header::{SHF_ALLOC, SHF_EXECINSTR, SHF_WRITE, SHT_PROGBITS, SHT_REL};
use goblin::elf32::reloc::SIZEOF_REL;
use rustc_hash::FxHashMap;

use crate::layout::{Layout, OutputSection};
use crate::program::{Program, Referent, SectionId};
use crate::section_names::{GOT, GOT_PLT, IPLT, REL_IPLT};

const SLOT_SIZE: u32 = 4;

const STUB_SIZE: u32 = 8;

/// What a GOT entry holds about its referent.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum GotEntry {
    Address,
    /// The distance from the thread pointer, which is negative.
    TpOffset,
    NegatedTpOffset,
}

impl GotEntry {
    pub fn needed_by(relocation: u32) -> Option<Self> {
        match relocation {
            R_386_GOT32 | R_386_GOT32X => Some(Self::Address),
            R_386_TLS_IE | R_386_TLS_GOTIE => Some(Self::TpOffset),
            R_386_TLS_IE_32 => Some(Self::NegatedTpOffset),
            _ => None,
        }
    }
}

#[derive(Default)]
pub struct GotPlt<'a> {
    /// The position of each entry in the GOT.
    entries: FxHashMap<(GotEntry, Referent<'a>), u32>,
    /// The position of each stub, by the section and offset of the function's resolver.
    stubs: FxHashMap<(SectionId, u32), u32>,
}

impl<'a> GotPlt<'a> {
    pub fn scan(program: &Program<'a>, live: &[SectionId]) -> Self {
        fn number<K: Hash + Eq>(numbers: &mut FxHashMap<K, u32>, key: K) {
            let next = numbers.len() as u32;
            numbers.entry(key).or_insert(next);
        }
        let mut got_plt = Self::default();
        let loaded = live.iter().filter(|&&section| program[section].is_loaded());
        for (relocation, referent) in loaded.flat_map(|&section| program.relocations(section)) {
            if let Some(entry) = GotEntry::needed_by(relocation.kind) {
                number(&mut got_plt.entries, (entry, referent));
            }
            if let Referent::Ifunc(section, offset) = referent {
                number(&mut got_plt.stubs, (section, offset));
            }
        }
        got_plt
    }

    /// The four sections, with the sizes that they need.
    pub fn output_sections(&self) -> [OutputSection<'a>; 4] {
        let entries = self.entries.len() as u32;
        let stubs = self.stubs.len() as u32;
        let section =
            |name, kind, flags, size| OutputSection::synthetic(name, kind, SHF_ALLOC | flags, size);
        [
            section(GOT, SHT_PROGBITS, 0, entries * SLOT_SIZE),
            section(REL_IPLT, SHT_REL, 0, stubs * SIZEOF_REL as u32),
            section(GOT_PLT, SHT_PROGBITS, SHF_WRITE, stubs * SLOT_SIZE),
            section(IPLT, SHT_PROGBITS, SHF_EXECINSTR, stubs * STUB_SIZE),
        ]
    }

    /// From the start of the GOT. Some relocation in a loaded section must have asked for the
    /// entry.
    pub fn entry_offset(&self, entry: GotEntry, referent: Referent<'a>) -> u32 {
        self.entries[&(entry, referent)] * SLOT_SIZE
    }

    /// The address that a loaded section's reference to `referent` means, or `None` if that is not in
    /// memory.
    pub fn address(&self, layout: &Layout, referent: Referent) -> Option<u32> {
        match referent {
            Referent::Ifunc(section, offset) => {
                Some(layout.start_of(IPLT) + self.stubs[&(section, offset)] * STUB_SIZE)
            }
            _ => layout.address(referent),
        }
    }

    pub fn write(&self, layout: &Layout, file: &mut [u8]) {
        let mut put = |table, position: u32, bytes: &[u8]| {
            layout.bytes_of(table, file)[position as usize * bytes.len()..][..bytes.len()]
                .copy_from_slice(bytes);
        };
        // Each entry has its own position, so the order of the maps does not show in the file.
        for (&(entry, referent), &position) in &self.entries {
            let address = self.address(layout, referent).unwrap_or(0);
            let value = match entry {
                GotEntry::Address => address,
                GotEntry::TpOffset => address.wrapping_sub(layout.thread_pointer()),
                GotEntry::NegatedTpOffset => layout.thread_pointer().wrapping_sub(address),
            };
            put(GOT, position, &value.to_le_bytes());
        }
        for (&(section, offset), &position) in &self.stubs {
            let resolver = layout
                .address(Referent::Section(section, offset))
                .unwrap_or(0);
            let slot = (layout.start_of(GOT_PLT) + position * SLOT_SIZE).to_le_bytes();
            let relocation = [slot, R_386_IRELATIVE.to_le_bytes()];
            // jmp *slot; int3; int3
            let stub = [0xff, 0x25, slot[0], slot[1], slot[2], slot[3], 0xcc, 0xcc];
            // The slot starts out as the relocation's addend, which is the resolver's address.
            put(GOT_PLT, position, &resolver.to_le_bytes());
            put(REL_IPLT, position, relocation.as_flattened());
            put(IPLT, position, &stub);
        }
    }
}
