//! From a section's items to its bytes and relocations.

pub(crate) mod builder;
mod class;
pub(crate) mod form;
mod recent;
pub(crate) mod relax;

use object::elf;

use crate::object::{Contents, Header, Referent, Relocation, Row};
use crate::{
    Instruction, Item, Label, Operand, Result, Section, SectionId, SectionKind, SymbolId, Target,
    fail,
};
use builder::{Builder, Finished, Fixup};
use recent::{Key, Recent};
use relax::{Mark, Padding};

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
        builder: Builder::new(section.kind == SectionKind::Bss, section.items.len() * 4),
        fill: (section.kind != SectionKind::Text).then_some(0),
        labels: Vec::new(),
        definitions: Vec::new(),
        label_words: Vec::new(),
    };
    recent::with(|recent| {
        section
            .items
            .iter()
            .try_for_each(|item| encoder.item(item, recent))
    })?;
    encoder.finish(section)
}

struct SectionEncoder {
    builder: Builder,
    fill: Option<u8>,
    labels: Vec<Option<Mark>>,
    definitions: Vec<(SymbolId, Mark)>,
    label_words: Vec<(Mark, SectionId, Label)>,
}

impl SectionEncoder {
    #[inline]
    fn instruction(&mut self, instruction: &Instruction, recent: &mut Recent) -> Result<()> {
        if let (Operand::Branch(target), true) = (instruction.operands[0], self.fill.is_none())
            && self.builder.branch(instruction.mnemonic, target)
        {
            return Ok(());
        }
        let key = Key::of(instruction);
        if let Some(bytes) = key.and_then(|key| recent.get(key)) {
            return self.builder.encoded(bytes);
        }
        let respelled = form::respelled(instruction);
        let instruction = respelled.as_ref().unwrap_or(instruction);
        let Some(form) = form::fitting(instruction).next() else {
            fail!("no encoding fits {instruction:?}")
        };
        let start = self.builder.mark();
        self.builder.instruction(form, instruction)?;
        key.into_iter()
            .for_each(|key| recent.insert(key, self.builder.bytes_since(start)));
        Ok(())
    }

    #[inline]
    fn item(&mut self, item: &Item, recent: &mut Recent) -> Result<()> {
        let builder = &mut self.builder;
        match *item {
            Item::Instruction(ref instruction) => self.instruction(instruction, recent)?,
            Item::Label(Label(label)) => {
                self.labels
                    .resize(self.labels.len().max(label as usize + 1), None);
                self.labels[label as usize] = Some(builder.mark());
            }
            Item::Define(symbol) => self.definitions.push((symbol, builder.mark())),
            Item::Align { bytes, max_skip } => builder.align(Padding {
                alignment: bytes,
                max_skip,
                fill: self.fill,
            })?,
            Item::Bytes(ref bytes) => builder.repeat(bytes, 1)?,
            Item::Zeros(count) => builder.repeat(&[0], count.into())?,
            Item::Word(target, addend) => builder.field(4, target, addend)?,
            Item::LabelWord(section, label) => {
                self.label_words.push((builder.mark(), section, label));
                builder.repeat(&[0], 4)?;
            }
            Item::Line(line) => builder.row(Row::statement(1, line)),
            Item::BodyLine(line) => builder.row(Row {
                ends_prologue: true,
                ..Row::statement(1, line)
            }),
            Item::Frame(frame) => builder.unwind(frame.try_into()?),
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
            let mark = match target {
                Target::Label(Label(label)) => *labels.get(label as usize)?,
                Target::Symbol(symbol) => definitions
                    .iter()
                    .find(|defined| defined.0 == symbol)
                    .map(|found| found.1),
            };
            Some((mark?, 0))
        })?;
        contents.alignment = contents.alignment.max(section.alignment);
        contents.relocations = fixups.iter().map(relocation).collect::<Result<_>>()?;
        contents
            .relocations
            .extend(
                label_words
                    .into_iter()
                    .map(|(mark, section, label)| Relocation {
                        offset: layout.offset(mark),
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
                .map(|mark| Some(layout.offset(mark?)))
                .collect(),
            definitions: definitions
                .into_iter()
                .map(|(symbol, mark)| (symbol, layout.offset(mark)))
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
