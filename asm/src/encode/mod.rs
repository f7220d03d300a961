//! From a section's items to its bytes and relocations.

pub(crate) mod builder;
mod cache;
mod class;
pub(crate) mod form;
pub(crate) mod relax;

use object::elf;

use crate::object::{Contents, Header, LineRow, Referent, Relocation};
use crate::{
    Instruction, Item, Label, Operand, Result, Section, SectionId, SectionKind, SymbolId, Target,
    fail,
};
use builder::{Finished, Fixup, SectionBuilder};
use cache::{EncodingCache, Key};
use relax::{Padding, Position};

/// A section, ready for [`write_object`](crate::write_object).
#[derive(Clone, Debug)]
pub struct Encoded {
    pub(crate) header: Header,
    pub(crate) contents: Contents,
    /// The offset of each label.
    pub(crate) labels: Vec<Option<u32>>,
    /// The symbols that it defines, in order, with their offsets.
    pub(crate) definitions: Vec<(SymbolId, u32)>,
}

/// Fails if an instruction has no encoding, or if the section is too large.
pub fn encode(section: &Section) -> Result<Encoded> {
    let mut encoder = SectionEncoder {
        builder: SectionBuilder::new(section.kind == SectionKind::Bss, section.items.len() * 4),
        fill: (section.kind != SectionKind::Text).then_some(0),
        labels: Vec::new(),
        definitions: Vec::new(),
        label_words: Vec::new(),
    };
    cache::with(|cache| {
        section
            .items
            .iter()
            .try_for_each(|item| encoder.item(item, cache))
    })?;
    encoder.finish(section)
}

struct SectionEncoder {
    builder: SectionBuilder,
    fill: Option<u8>,
    labels: Vec<Option<Position>>,
    definitions: Vec<(SymbolId, Position)>,
    label_words: Vec<(Position, SectionId, Label)>,
}

impl SectionEncoder {
    #[inline]
    fn instruction(&mut self, instruction: &Instruction, cache: &mut EncodingCache) -> Result<()> {
        if let (Operand::Branch(target), true) = (instruction.operands[0], self.fill.is_none())
            && self.builder.branch(instruction.mnemonic, target)
        {
            return Ok(());
        }
        let key = Key::of(instruction);
        if let Some(bytes) = key.and_then(|key| cache.get(key)) {
            return self.builder.encoded(bytes);
        }
        let canonical = form::canonical(instruction);
        let instruction = canonical.as_ref().unwrap_or(instruction);
        let Some(form) = form::matching(instruction).next() else {
            fail!("no encoding fits {instruction:?}")
        };
        let start = self.builder.position();
        self.builder.instruction(form, instruction)?;
        key.into_iter()
            .for_each(|key| cache.insert(key, self.builder.bytes_since(start)));
        Ok(())
    }

    #[inline]
    fn item(&mut self, item: &Item, cache: &mut EncodingCache) -> Result<()> {
        let builder = &mut self.builder;
        match *item {
            Item::Instruction(ref instruction) => self.instruction(instruction, cache)?,
            Item::Label(Label(label)) => {
                self.labels
                    .resize(self.labels.len().max(label as usize + 1), None);
                self.labels[label as usize] = Some(builder.position());
            }
            Item::Define(symbol) => self.definitions.push((symbol, builder.position())),
            Item::Align { bytes, max_skip } => builder.align(Padding {
                alignment: bytes,
                max_skip,
                fill: self.fill,
            })?,
            Item::Bytes(ref bytes) => builder.repeat(bytes, 1)?,
            Item::Zeros(count) => builder.repeat(&[0], count.into())?,
            Item::Word(target, addend) => builder.field(4, target, addend)?,
            Item::LabelWord(section, label) => {
                self.label_words.push((builder.position(), section, label));
                builder.repeat(&[0], 4)?;
            }
            Item::Line(line) => builder.row(LineRow::statement(1, line)),
            Item::BodyLine(line) => builder.row(LineRow {
                ends_prologue: true,
                ..LineRow::statement(1, line)
            }),
            Item::Frame(frame) => builder.cfi(frame.try_into()?),
        }
        Ok(())
    }

    fn finish(self, section: &Section) -> Result<Encoded> {
        let Self {
            builder,
            labels,
            definitions,
            label_words,
            ..
        } = self;
        let Finished {
            mut contents,
            fixups,
            layout,
        } = builder.finish(|target| {
            let position = match target {
                Target::Label(Label(label)) => *labels.get(label as usize)?,
                Target::Symbol(symbol) => definitions
                    .iter()
                    .find(|defined| defined.0 == symbol)
                    .map(|found| found.1),
            };
            Some((position?, 0))
        })?;
        contents.alignment = contents.alignment.max(section.alignment);
        contents.relocations = fixups.iter().map(relocation).collect::<Result<_>>()?;
        contents
            .relocations
            .extend(
                label_words
                    .into_iter()
                    .map(|(position, section, label)| Relocation {
                        offset: layout.offset(position),
                        kind: elf::R_386_32,
                        referent: Referent::Label(Some(section), label),
                        addend: 0,
                    }),
            );
        Ok(Encoded {
            header: Header::new(section.name.clone(), section.kind),
            contents,
            labels: labels
                .into_iter()
                .map(|position| Some(layout.offset(position?)))
                .collect(),
            definitions: definitions
                .into_iter()
                .map(|(symbol, position)| (symbol, layout.offset(position)))
                .collect(),
        })
    }
}

fn relocation(fixup: &Fixup<u32>) -> Result<Relocation> {
    let referent = match fixup.target {
        Target::Symbol(symbol) => Referent::Symbol(symbol),
        Target::Label(label) => Referent::Label(None, label),
    };
    let kind = Relocation::plain_kind(fixup.width, fixup.is_relative)?;
    Ok(Relocation {
        offset: fixup.at,
        kind,
        referent,
        addend: fixup.addend,
    })
}
