//! The global offset table (GOT), and the procedure linkage table (PLT) for indirect functions.
//!
//! A scan of the live sections' relocations numbers the entries that they need, in order of first
//! use. That gives the layout the tables' sizes; the contents are written once addresses are known.
//!
//! Nothing is bound at run time, so the GOT is read-only and ordinary calls need no PLT. Only an
//! indirect function (`STT_GNU_IFUNC`) does. Its address is that of its stub in `.iplt`, which
//! jumps through a slot in `.got.plt`. At start-up the C library calls each resolver and fills the
//! slot, as the `IRELATIVE` entries in `.rel.iplt` or `.rela.iplt` tell it to.

use std::hash::Hash;

use goblin::elf::section_header::{SHF_ALLOC, SHF_EXECINSTR, SHF_WRITE, SHT_PROGBITS};
use rustc_hash::FxHashMap;

use crate::arch::{Arch, Stub};
use crate::error::Error;
use crate::layout::{Layout, OutputSection};
use crate::program::{Program, Referent, SectionId};
use crate::relocation::GotEntry;
use crate::section_names::{GOT, GOT_PLT, IPLT};

const STUB_SIZE: u64 = size_of::<Stub>() as u64;

pub struct GotPlt<'a> {
    arch: &'static Arch,
    /// The position of each entry in the GOT.
    entries: FxHashMap<(GotEntry, Referent<'a>), u64>,
    /// The position of each stub, by the section and offset of the function's resolver.
    stubs: FxHashMap<(SectionId, u64), u64>,
}

impl<'a> GotPlt<'a> {
    pub fn scan(program: &Program<'a>, live: &[SectionId]) -> Self {
        fn number<K: Hash + Eq>(numbers: &mut FxHashMap<K, u64>, key: K) {
            let next = numbers.len() as u64;
            numbers.entry(key).or_insert(next);
        }
        let mut got_plt = Self {
            arch: program.arch,
            entries: FxHashMap::default(),
            stubs: FxHashMap::default(),
        };
        for &section in live.iter().filter(|&&id| program[id].is_loaded()) {
            for (relocation, referent) in program.relocations(section) {
                if let Some(entry) = program.arch.got_entry_needed_by(relocation.kind) {
                    number(&mut got_plt.entries, (entry, referent));
                }
                if let Referent::Ifunc(section, offset) = referent {
                    number(&mut got_plt.stubs, (section, offset));
                }
            }
        }
        got_plt
    }

    /// The four sections, with the sizes that they need.
    pub fn output_sections(&self) -> [OutputSection<'a>; 4] {
        let entries = self.entries.len() as u64;
        let stubs = self.stubs.len() as u64;
        let format = self.arch.format;
        let section =
            |name, kind, flags, size| OutputSection::synthetic(name, kind, SHF_ALLOC | flags, size);
        [
            section(GOT, SHT_PROGBITS, 0, entries * self.slot_size()),
            section(
                format.iplt_names().section,
                format.relocation_section_type(),
                0,
                stubs * format.relocation_size() as u64,
            ),
            section(GOT_PLT, SHT_PROGBITS, SHF_WRITE, stubs * self.slot_size()),
            section(IPLT, SHT_PROGBITS, SHF_EXECINSTR, stubs * STUB_SIZE),
        ]
    }

    /// From the start of the GOT. Some relocation in a loaded section must have asked for the
    /// entry.
    pub fn entry_offset(&self, entry: GotEntry, referent: Referent<'a>) -> u64 {
        self.entries[&(entry, referent)] * self.slot_size()
    }

    /// The address that a loaded section's reference to `referent` means, or `None` if that is not
    /// in memory.
    #[inline]
    pub fn address(&self, layout: &Layout, referent: Referent) -> Option<u64> {
        match referent {
            Referent::Ifunc(section, offset) => Some(self.stub_address(layout, section, offset)),
            _ => layout.address(referent),
        }
    }

    #[cold]
    fn stub_address(&self, layout: &Layout, section: SectionId, offset: u64) -> u64 {
        layout.start_of(IPLT) + self.stubs[&(section, offset)] * STUB_SIZE
    }

    pub fn write(&self, layout: &Layout, file: &mut [u8]) -> Result<(), Error> {
        let format = self.arch.format;
        let word_size = format.word_size();
        let mut put = |table, position: u64, bytes: &[u8]| {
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
            put(GOT, position, &value.to_le_bytes()[..word_size]);
        }
        for (&(section, offset), &position) in &self.stubs {
            let resolver = layout
                .address(Referent::Section(section, offset))
                .unwrap_or(0);
            let slot = layout.start_of(GOT_PLT) + position * self.slot_size();
            let relocation = format.encode_relocation(slot, self.arch.irelative, resolver);
            let address = layout.start_of(IPLT) + position * STUB_SIZE;
            let Some(stub) = (self.arch.stub)(address, slot) else {
                let problem = "the program's data puts .got.plt out of the reach of its code";
                return Err(Error::Program(problem.into()));
            };
            // With `REL`, the slot is where the addend is kept.
            put(GOT_PLT, position, &resolver.to_le_bytes()[..word_size]);
            put(format.iplt_names().section, position, &relocation);
            put(IPLT, position, &stub);
        }
        Ok(())
    }

    fn slot_size(&self) -> u64 {
        self.arch.format.word_size() as u64
    }
}
