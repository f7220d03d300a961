//! The tables that relocations ask for: the global offset table, and the stubs of indirect functions.
//!
//! Every address is known at link time, so the offset table is constant. An indirect function's address is that of
//! its stub, which jumps through a slot. The C library fills the slots at start-up, from `R_386_IRELATIVE` entries.

use std::hash::Hash;

use goblin::elf::reloc::*;
use goblin::elf::section_header::{SHF_ALLOC, SHF_EXECINSTR, SHF_WRITE, SHT_PROGBITS, SHT_REL};
use rustc_hash::FxHashMap;

use crate::layout::{Layout, OutputSection};
use crate::program::{Program, SectionId, Target};

pub const GOT: &[u8] = b".got";
pub const REL_IPLT: &[u8] = b".rel.iplt";
pub const GOT_PLT: &[u8] = b".got.plt";
const IPLT: &[u8] = b".iplt";
const STUB_SIZE: u32 = 8;

/// What an entry of the offset table holds about its target.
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
    entries: FxHashMap<(GotEntry, Target<'a>), u32>,
    /// By the place of the function's resolver.
    stubs: FxHashMap<(SectionId, u32), u32>,
}

impl<'a> GotPlt<'a> {
    pub fn new(program: &Program<'a>, live: &[SectionId]) -> Self {
        fn number<K: Hash + Eq>(numbers: &mut FxHashMap<K, u32>, key: K) {
            let next = numbers.len() as u32;
            numbers.entry(key).or_insert(next);
        }
        let mut got_plt = Self::default();
        let loaded = live.iter().filter(|&&section| program[section].is_loaded());
        for (relocation, target) in loaded.flat_map(|&section| program.relocations(section)) {
            if let Some(entry) = GotEntry::needed_by(relocation.kind) {
                number(&mut got_plt.entries, (entry, target));
            }
            if let Target::Ifunc(section, offset) = target {
                number(&mut got_plt.stubs, (section, offset));
            }
        }
        got_plt
    }

    /// The room that the tables need.
    pub fn outputs(&self) -> [OutputSection<'a>; 4] {
        let (entries, stubs) = (self.entries.len() as u32, self.stubs.len() as u32);
        [
            OutputSection::synthetic(GOT, SHT_PROGBITS, SHF_ALLOC, entries * 4),
            OutputSection::synthetic(REL_IPLT, SHT_REL, SHF_ALLOC, stubs * 8),
            OutputSection::synthetic(GOT_PLT, SHT_PROGBITS, SHF_ALLOC | SHF_WRITE, stubs * 4),
            OutputSection::synthetic(
                IPLT,
                SHT_PROGBITS,
                SHF_ALLOC | SHF_EXECINSTR,
                stubs * STUB_SIZE,
            ),
        ]
    }

    /// From the start of the offset table. Some relocation in a loaded section must have asked for the entry.
    pub fn entry_offset(&self, entry: GotEntry, target: Target<'a>) -> u32 {
        self.entries[&(entry, target)] * 4
    }

    /// The address that a loaded section's reference to `target` means, or `None` if that is not in memory.
    pub fn address(&self, layout: &Layout, target: Target) -> Option<u32> {
        match target {
            Target::Ifunc(section, offset) => {
                Some(layout.start_of(IPLT) + self.stubs[&(section, offset)] * STUB_SIZE)
            }
            _ => layout.address(target),
        }
    }

    pub fn write(&self, layout: &Layout, file: &mut [u8]) {
        let mut put = |table, position: u32, bytes: &[u8]| {
            layout.bytes_of(table, file)[position as usize * bytes.len()..][..bytes.len()]
                .copy_from_slice(bytes);
        };
        for (&(entry, target), &position) in &self.entries {
            let address = self.address(layout, target).unwrap_or(0);
            let value = match entry {
                GotEntry::Address => address,
                GotEntry::TpOffset => address.wrapping_sub(layout.thread_pointer()),
                GotEntry::NegatedTpOffset => layout.thread_pointer().wrapping_sub(address),
            };
            put(GOT, position, &value.to_le_bytes());
        }
        for (&(section, offset), &position) in &self.stubs {
            let resolver = layout
                .address(Target::Section(section, offset))
                .unwrap_or(0);
            let slot = (layout.start_of(GOT_PLT) + position * 4).to_le_bytes();
            put(GOT_PLT, position, &resolver.to_le_bytes());
            put(
                REL_IPLT,
                position,
                [slot, R_386_IRELATIVE.to_le_bytes()].as_flattened(),
            );
            // jmp *slot; int3; int3
            put(
                IPLT,
                position,
                &[0xff, 0x25, slot[0], slot[1], slot[2], slot[3], 0xcc, 0xcc],
            );
        }
    }
}
