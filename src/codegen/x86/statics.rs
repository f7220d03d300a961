//! The sections of an object file. Each symbol has its own, so that the linker can drop it.

use l3_asm::{
    Instruction, Item, Label, Mnemonic, Operand, Register, Section, SectionId, SectionKind, Size,
    SymbolId, Symbols, Target,
};

use super::names::{Names, Runtime};
use crate::ssa::{Data, Module, WORD};
use crate::tree::Ending;

const FUNCTION_ALIGNMENT: u32 = 16;

pub fn text_section(name: &str, items: Vec<Item>) -> Section {
    Section {
        name: format!(".text.{name}"),
        kind: SectionKind::Text,
        alignment: FUNCTION_ALIGNMENT,
        items,
    }
}

fn static_section(name: String, kind: SectionKind, items: Vec<Item>) -> Section {
    Section {
        name,
        kind,
        alignment: WORD,
        items,
    }
}

fn rodata_section(name: &str, items: Vec<Item>) -> Section {
    static_section(format!(".rodata.{name}"), SectionKind::Rodata, items)
}

/// The file's `struct source`, and the trampoline that hands it to the runtime when a check fails.
pub fn source_sections(runtime: &Runtime, file: &str, ending: Ending) -> [Section; 2] {
    let name = Label(0);
    let source = vec![
        Item::Define(runtime.source),
        Item::Word(Target::Label(name), 0),
        Item::Bytes((ending as u32).to_le_bytes().into()),
        Item::Label(name),
        Item::Bytes(file.bytes().chain([0]).collect()),
    ];
    let source_address = Operand::Address(Target::Symbol(runtime.source), 0);
    let fault = Operand::Branch(Target::Symbol(runtime.fault));
    let eax = Register::EAX.into();
    let fail = vec![
        Item::Define(runtime.fail),
        Instruction::new(Mnemonic::Mov, Size::Dword, [eax, source_address]).into(),
        Instruction::new(Mnemonic::Jmp, Size::Dword, [fault]).into(),
    ];
    [
        rodata_section("l3.source", source),
        text_section("l3.fail", fail),
    ]
}

pub fn data_sections<'a>(
    module: &'a Module,
    names: &'a Names,
) -> impl Iterator<Item = Section> + 'a {
    module
        .data
        .iter()
        .map(|(id, data)| data_section(names.data[id], data))
}

fn data_section(symbol: SymbolId, data: &Data) -> Section {
    let define = Item::Define(symbol);
    let zeros = Item::Zeros(data.size - data.initial.len() as u32);
    if data.initial.is_empty() {
        let items = vec![define, zeros];
        static_section(format!(".bss.{}", data.name), SectionKind::Bss, items)
    } else {
        let items = vec![define, Item::Bytes(data.initial.clone()), zeros];
        static_section(format!(".data.{}", data.name), SectionKind::Data, items)
    }
}

/// The jump tables of the function whose code is in `text`.
pub fn table_section(
    symbols: &Symbols,
    symbol: SymbolId,
    text: SectionId,
    entries: &[Label],
) -> Section {
    let mut items = vec![Item::Define(symbol)];
    items.extend(entries.iter().map(|&label| Item::LabelWord(text, label)));
    rodata_section(&symbols[symbol].name, items)
}
