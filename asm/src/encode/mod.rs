//! The compiler's path to an object file: each section's items are encoded on their own, and the
//! results are then joined with the symbols.

pub(crate) mod builder;
mod cache;
mod class;
pub(crate) mod form;
pub(crate) mod fragment;
pub(crate) mod legacy;
pub(crate) mod machine_code;
pub(crate) mod relax;
pub(crate) mod vector;

use crate::object::{
    Cfi, Contents, Header, LineFiles, LineRow, Object, ObjectSection, ObjectSymbol, Place,
    Referent, Relocation, RelocationKind,
};
use crate::{
    FurtherFile, Instruction, Item, Label, Mode, Operand, Result, Section, SectionId, SectionKind,
    SourceFile, SymbolId, Symbols, Target, fail,
};
use builder::{Finished, SectionBuilder};
use cache::{EncodingCache, Key};
use fragment::{Padding, Position};
use machine_code::{Fixup, MachineCode};

/// A section, ready for [`write_object`].
#[derive(Clone, Debug)]
pub struct Encoded {
    pub(crate) mode: Mode,
    pub(crate) header: Header,
    pub(crate) contents: Contents,
    /// The offset of each label.
    pub(crate) labels: Vec<Option<u32>>,
    /// The symbols that it defines, in order, with their offsets.
    pub(crate) definitions: Vec<(SymbolId, u32)>,
}

/// As [`encode_for`], for i386.
pub fn encode(section: &Section) -> Result<Encoded> {
    encode_for(Mode::Bits32, section)
}

/// Fails if an instruction has no encoding, or if the section is too large.
pub fn encode_for(mode: Mode, section: &Section) -> Result<Encoded> {
    let mut encoder = SectionEncoder {
        mode,
        builder: SectionBuilder::new(
            mode,
            section.kind == SectionKind::Bss,
            section.items.len() * 4,
        ),
        encoder: legacy::Encoder::new(mode),
        code: MachineCode::default(),
        is_code: section.kind == SectionKind::Text,
        labels: Vec::new(),
        definitions: Vec::new(),
        label_fields: Vec::new(),
    };
    cache::with(|cache| {
        section
            .items
            .iter()
            .try_for_each(|item| encoder.item(item, cache))
    })?;
    encoder.finish(section)
}

/// As [`write_object_for`], for i386 code from one source file.
pub fn write_object(
    symbols: &Symbols,
    sections: Vec<Encoded>,
    source: Option<&SourceFile>,
) -> Result<Vec<u8>> {
    write_object_with_files(symbols, sections, source, &[])
}

/// As [`write_object_for`], for i386.
pub fn write_object_with_files(
    symbols: &Symbols,
    sections: Vec<Encoded>,
    source: Option<&SourceFile>,
    further: &[FurtherFile],
) -> Result<Vec<u8>> {
    write_object_for(Mode::Bits32, symbols, sections, source, further)
}

/// Writes a relocatable ELF file. The sections come in the order that their [`SectionId`]s count,
/// and must have been encoded for this mode.
///
/// It gets a line table if there is a `source`, whose lines go on in the `further` files, and
/// unwind tables if there are [`Frame`](crate::Frame) markers.
pub fn write_object_for(
    mode: Mode,
    symbols: &Symbols,
    sections: Vec<Encoded>,
    source: Option<&SourceFile>,
    further: &[FurtherFile],
) -> Result<Vec<u8>> {
    let mut object = Object {
        mode,
        symbols: symbols.all().iter().map(ObjectSymbol::declared).collect(),
        sections: Vec::with_capacity(sections.len()),
        files: source.map(|source| LineFiles::new(source, further)),
        ..Object::default()
    };
    for (index, mut section) in (0..).zip(sections) {
        if section.mode != mode {
            fail!(
                "the section `{}` holds {} code, not {mode}",
                section.header.name,
                section.mode
            );
        }
        for (_, row) in &mut section.contents.rows {
            (row.file, row.line) = FurtherFile::locate(further, row.line);
        }
        // A symbol reaches to the next one, or to the end of the section.
        let mut end = section.contents.size;
        for &(id, offset) in section.definitions.iter().rev() {
            let symbol = &mut object.symbols[id.0 as usize];
            symbol.place = Place::At(SectionId(index), offset);
            symbol.size = end - offset;
            symbol.is_listed = true;
            end = offset;
        }
        object.sections.push(ObjectSection {
            header: section.header,
            contents: section.contents,
            labels: section.labels,
        });
    }
    object.write()
}

struct SectionEncoder {
    mode: Mode,
    builder: SectionBuilder,
    encoder: legacy::Encoder,
    code: MachineCode,
    is_code: bool,
    labels: Vec<Option<Position>>,
    definitions: Vec<(SymbolId, Position)>,
    /// The fields that hold the address of a label, perhaps of another section, with their widths.
    label_fields: Vec<(Position, u8, SectionId, Label)>,
}

impl SectionEncoder {
    #[inline]
    fn instruction(&mut self, instruction: &Instruction, cache: &mut EncodingCache) -> Result<()> {
        if !self.builder.holds_only_zeros()
            && let Operand::Branch(target) = instruction.operands[0]
            && self.builder.branch(instruction.mnemonic, target)
        {
            return Ok(());
        }
        let key = Key::of(self.mode, instruction);
        if let Some(bytes) = key.and_then(|key| cache.get(key)) {
            return self.builder.cached(bytes);
        }
        let canonical = form::canonical(instruction);
        let instruction = canonical.as_ref().unwrap_or(instruction);
        let Some(form) = form::best(self.mode, instruction) else {
            fail!("no encoding fits {instruction:?}")
        };
        self.encoder
            .encode(form, &instruction.operands, &mut self.code)?;
        match key {
            Some(key) => self.builder.cached(cache.insert(key, &self.code.bytes)),
            None => self.builder.instruction(&self.code),
        }
    }

    #[inline]
    fn item(&mut self, item: &Item, cache: &mut EncodingCache) -> Result<()> {
        let builder = &mut self.builder;
        match *item {
            Item::Instruction(ref instruction) => self.instruction(instruction, cache)?,
            Item::Label(Label(label)) => {
                let label = label as usize;
                if self.labels.len() <= label {
                    self.labels.resize(label + 1, None);
                }
                self.labels[label] = Some(builder.position());
            }
            Item::Define(symbol) => self.definitions.push((symbol, builder.position())),
            Item::Align { bytes, max_skip } => builder.align(Padding {
                alignment: bytes,
                max_skip,
                fill: if self.is_code { None } else { Some(0) },
            })?,
            Item::Bytes(ref bytes) => builder.repeat(bytes, 1)?,
            Item::Zeros(count) => builder.repeat(&[0], count.into())?,
            Item::Word(target, addend) => builder.field(4, target, addend)?,
            Item::LabelWord(section, label) => self.label_field(4, section, label)?,
            Item::Quad(target, addend) => builder.field(8, target, addend)?,
            Item::LabelQuad(section, label) => self.label_field(8, section, label)?,
            Item::Line(line) => builder.row(LineRow::statement(1, line)),
            Item::BodyLine(line) => builder.row(LineRow {
                ends_prologue: true,
                ..LineRow::statement(1, line)
            }),
            Item::Frame(frame) => builder.cfi(Cfi::of_frame(self.mode, frame)?),
        }
        Ok(())
    }

    fn label_field(&mut self, width: u8, section: SectionId, label: Label) -> Result<()> {
        self.label_fields
            .push((self.builder.position(), width, section, label));
        self.builder.repeat(&[0], width.into())
    }

    fn finish(self, section: &Section) -> Result<Encoded> {
        let Self {
            mode,
            builder,
            labels,
            definitions,
            label_fields,
            ..
        } = self;
        let locate = |target| {
            let position = match target {
                Target::Label(Label(label)) => labels.get(label as usize).copied().flatten()?,
                Target::Symbol(symbol) => definitions.iter().find(|(id, _)| *id == symbol)?.1,
            };
            Some((position, 0))
        };
        let Finished {
            mut contents,
            fixups,
            layout,
        } = builder.finish(locate)?;
        contents.alignment = contents.alignment.max(section.alignment);
        contents.relocations = fixups.iter().map(relocation).collect();
        for (position, width, section, label) in label_fields {
            contents.relocations.push(Relocation {
                offset: layout.offset(position),
                width,
                kind: RelocationKind::Absolute,
                referent: Referent::Label(Some(section), label),
                addend: 0,
            });
        }
        Ok(Encoded {
            mode,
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

fn relocation(fixup: &Fixup<u32>) -> Relocation {
    let referent = match fixup.target {
        Target::Symbol(symbol) => Referent::Symbol(symbol),
        Target::Label(label) => Referent::Label(None, label),
    };
    Relocation {
        offset: fixup.at,
        width: fixup.width,
        kind: fixup.kind,
        referent,
        addend: fixup.addend.into(),
    }
}
