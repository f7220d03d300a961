//! Has gimli serialise a unit, and turns its bytes and relocations into the assembler's items.

use std::ops::Range;

use anyhow::Result;
use gimli::LittleEndian;
use gimli::write::{DwarfUnit, EndianVec, RelocateWriter, Relocation, RelocationTarget, Sections};
use l3_asm::{Item, Label, Section, SectionId, SectionKind};

/// The sections that the unit can fill or refer to. Only the last may turn out not to be needed, so
/// leaving it out changes no other's id.
const SECTIONS: [gimli::SectionId; 4] = [
    gimli::SectionId::DebugInfo,
    gimli::SectionId::DebugAbbrev,
    gimli::SectionId::DebugLine,
    gimli::SectionId::DebugRngLists,
];

/// One section as gimli writes it, with zeros where the relocations go.
#[derive(Clone)]
struct RawSection {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for RawSection {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

/// An item that takes the place of some of a section's bytes.
#[derive(Clone)]
struct Patch {
    replaced: Range<usize>,
    item: Item,
}

/// What must go into one section's bytes.
#[derive(Default)]
struct Patches {
    /// The places that other sections refer to.
    labels: Vec<Patch>,
    /// Addresses and offsets, each in place of gimli's zeros.
    relocated: Vec<Patch>,
}

/// `addresses` has the item for each of gimli's symbols. The first section will have the id
/// `first`.
pub fn write(mut dwarf: DwarfUnit, addresses: &[Item], first: SectionId) -> Result<Vec<Section>> {
    let empty = RawSection {
        bytes: EndianVec::new(LittleEndian),
        relocations: Vec::new(),
    };
    let mut output = Sections::new(empty.clone());
    dwarf.write(&mut output)?;
    // The assembler fills this one.
    output.debug_line.0 = empty;
    let raw = SECTIONS.map(|id| output.get(id).expect("gimli writes this section"));

    let mut sections = Vec::new();
    for (index, patches) in find_patches(&raw, addresses, first).into_iter().enumerate() {
        let bytes = raw[index].bytes.slice();
        if SECTIONS[index] == gimli::SectionId::DebugRngLists && bytes.is_empty() {
            continue;
        }
        sections.push(Section {
            name: SECTIONS[index].name().into(),
            kind: SectionKind::Debug,
            alignment: 1,
            items: apply(patches, bytes),
        });
    }
    Ok(sections)
}

fn find_patches(raw: &[&RawSection], addresses: &[Item], first: SectionId) -> Vec<Patches> {
    let mut patches = Vec::from(SECTIONS.map(|_| Patches::default()));
    for (index, section) in raw.iter().enumerate() {
        for relocation in &section.relocations {
            let item = match relocation.target {
                RelocationTarget::Symbol(symbol) => addresses[symbol].clone(),
                RelocationTarget::Section(id) => {
                    let target = SECTIONS.iter().position(|&known| known == id);
                    let target = target.expect("strings are inline, so no other section is used");
                    let labels = &mut patches[target].labels;
                    let label = Label(labels.len() as u32);
                    let offset = relocation.addend as usize;
                    labels.push(Patch {
                        replaced: offset..offset,
                        item: Item::Label(label),
                    });
                    // In the 32-bit DWARF format, an offset has four bytes on any target.
                    Item::LabelWord(SectionId(first.0 + target as u32), label)
                }
            };
            let replaced = relocation.offset..relocation.offset + usize::from(relocation.size);
            patches[index].relocated.push(Patch { replaced, item });
        }
    }
    patches
}

fn apply(patches: Patches, bytes: &[u8]) -> Vec<Item> {
    // The sort is stable, so a label precedes a relocated item at the same offset.
    let mut insertions = [patches.labels, patches.relocated].concat();
    insertions.sort_by_key(|patch| patch.replaced.start);
    let mut items = Vec::new();
    let mut done = 0;
    for Patch { replaced, item } in insertions {
        items.push(Item::Bytes(bytes[done..replaced.start].into()));
        done = replaced.end;
        items.push(item);
    }
    items.push(Item::Bytes(bytes[done..].into()));
    items
}
