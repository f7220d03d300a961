//! The sections of an object file besides the code of functions.

use l3_asm::*;

use super::names::{Names, Runtime};
use crate::ssa::{Module, WORD};
use crate::tree::Ending;

/// Each symbol has a section of its own, so that the linker can drop it.
fn section(
    prefix: &str,
    name: &str,
    kind: SectionKind,
    alignment: u32,
    items: Vec<Item>,
) -> Section {
    Section {
        name: format!("{prefix}.{name}"),
        kind,
        alignment,
        items,
    }
}

pub fn text_section(name: &str, items: Vec<Item>) -> Section {
    section(".text", name, SectionKind::Text, 16, items)
}

/// The file's `struct source`, and the code that hands it to the runtime when a check fails.
pub fn source_sections(runtime: &Runtime, file: &str, ending: Ending) -> [Section; 2] {
    let name = Label(0);
    let source = vec![
        Item::Define(runtime.source),
        Item::Word(Target::Label(name), 0),
        Item::Bytes((ending as u32).to_le_bytes().into()),
        Item::Label(name),
        Item::Bytes(file.bytes().chain([0]).collect()),
    ];
    let fail = vec![
        Item::Define(runtime.fail),
        Instruction::new(
            Mnemonic::Mov,
            Size::Dword,
            [
                Register::EAX.into(),
                Operand::Address(Target::Symbol(runtime.source), 0),
            ],
        )
        .into(),
        Instruction::new(
            Mnemonic::Jmp,
            Size::Dword,
            [Operand::Branch(Target::Symbol(runtime.fault))],
        )
        .into(),
    ];
    [
        section(".rodata", "l3.source", SectionKind::Rodata, WORD, source),
        text_section("l3.fail", fail),
    ]
}

pub fn data_sections<'a>(
    module: &'a Module,
    names: &'a Names,
) -> impl Iterator<Item = Section> + 'a {
    module.data.iter().map(|(id, data)| {
        let (define, zeros) = (
            Item::Define(names.data[id]),
            Item::Zeros(data.size - data.initial.len() as u32),
        );
        if data.initial.is_empty() {
            section(
                ".bss",
                &data.name,
                SectionKind::Bss,
                WORD,
                vec![define, zeros],
            )
        } else {
            section(
                ".data",
                &data.name,
                SectionKind::Data,
                WORD,
                vec![define, Item::Bytes(data.initial.clone()), zeros],
            )
        }
    })
}

/// The jump tables of the function whose code is in `text`.
pub fn table_section(
    symbols: &Symbols,
    symbol: SymbolId,
    text: SectionId,
    entries: &[Label],
) -> Section {
    let items = std::iter::once(Item::Define(symbol))
        .chain(entries.iter().map(|&label| Item::LabelWord(text, label)));
    section(
        ".rodata",
        &symbols[symbol].name,
        SectionKind::Rodata,
        WORD,
        items.collect(),
    )
}
