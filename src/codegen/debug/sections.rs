//! Has gimli write a unit, and turns its bytes and relocations into the assembler's items.

use anyhow::Result;
use gimli::LittleEndian;
use gimli::write::{DwarfUnit, EndianVec, RelocateWriter, Relocation, RelocationTarget, Sections};
use l3_asm::{Item, Label, Section, SectionId, SectionKind};

/// The sections that the unit can fill or refer to. Only the last may turn out not to be needed.
const SECTIONS: [gimli::SectionId; 4] = {
    use gimli::SectionId::*;
    [DebugInfo, DebugAbbrev, DebugLine, DebugRngLists]
};

#[derive(Clone)]
struct Written {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl RelocateWriter for Written {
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

/// `addresses` has the word for each of gimli's symbols. The first section will have the id `first`.
pub fn write(mut dwarf: DwarfUnit, addresses: &[Item], first: SectionId) -> Result<Vec<Section>> {
    let blank = Written {
        bytes: EndianVec::new(LittleEndian),
        relocations: Vec::new(),
    };
    let mut output = Sections::new(blank.clone());
    dwarf.write(&mut output)?;
    // The assembler fills this one.
    output.debug_line.0 = blank;
    let written = SECTIONS.map(|id| output.get(id).expect("gimli writes this section"));

    // For each section, the items that go in at some offset: labels, and words in place of gimli's zeros.
    let (mut labels, mut words) = (SECTIONS.map(|_| Vec::new()), SECTIONS.map(|_| Vec::new()));
    for (section, words) in written.iter().zip(&mut words) {
        for relocation in &section.relocations {
            let word = match relocation.target {
                RelocationTarget::Symbol(symbol) => addresses[symbol].clone(),
                RelocationTarget::Section(id) => {
                    let index = SECTIONS
                        .iter()
                        .position(|&known| known == id)
                        .expect("strings are written in place");
                    let label = Label(labels[index].len() as u32);
                    labels[index].push((relocation.addend as usize, Item::Label(label)));
                    Item::LabelWord(SectionId(first.0 + index as u32), label)
                }
            };
            words.push((relocation.offset, word));
        }
    }
    let needed = SECTIONS.len() - usize::from(output.debug_rnglists.bytes.slice().is_empty());
    let section = |index: usize| {
        let items = interleave(
            written[index].bytes.slice(),
            [&labels[index][..], &words[index]].concat(),
        );
        Section {
            name: SECTIONS[index].name().into(),
            kind: SectionKind::Debug,
            alignment: 1,
            items,
        }
    };
    Ok((0..needed).map(section).collect())
}

fn interleave(bytes: &[u8], mut insertions: Vec<(usize, Item)>) -> Vec<Item> {
    insertions.sort_by_key(|insertion| insertion.0);
    let (mut items, mut done) = (Vec::new(), 0);
    for (offset, item) in insertions {
        items.push(Item::Bytes(bytes[done..offset].into()));
        done = offset
            + if matches!(item, Item::Label(_)) {
                0
            } else {
                size_of::<u32>()
            };
        items.push(item);
    }
    items.push(Item::Bytes(bytes[done..].into()));
    items
}
