//! The sections of an object file. Each symbol has its own, so that the linker can drop it, except
//! for the data that the collector is to skip. docs/runtime-interface.md gives the formats.

use l3_asm::{
    Binding, Instruction, Item, Label, Mnemonic, Operand, Register, Section, SectionKind, Size,
    SymbolId, SymbolKind, Target,
};

use super::Arch;
use super::names::{Names, SymbolTable, file_suffix};
use crate::ssa::{Data, Module, PointerMap};
use crate::tree::Ending;

const FUNCTION_ALIGNMENT: u32 = 16;

/// The largest object that has a free list.
pub const MAX_GRANULES: u8 = 16;
/// The flag for an object that starts with its count.
pub const COUNTED: i32 = 2;
/// The three ints at the start of a `struct layout`.
const LAYOUT_INT_BYTES: u32 = 12;

/// Where the free lists of a `struct layout` start: after the ints, the runs and the state.
pub fn layout_lists_offset(arch: &Arch) -> u32 {
    LAYOUT_INT_BYTES.next_multiple_of(arch.word_bytes()) + 2 * arch.word_bytes()
}

pub fn text_section(name: &str, items: Vec<Item>) -> Section {
    Section {
        name: format!(".text.{name}"),
        kind: SectionKind::Text,
        alignment: FUNCTION_ALIGNMENT,
        items,
    }
}

fn static_section(arch: &Arch, name: String, kind: SectionKind, items: Vec<Item>) -> Section {
    Section {
        name,
        kind,
        alignment: arch.word_bytes(),
        items,
    }
}

pub fn rodata_section(arch: &Arch, name: &str, items: Vec<Item>) -> Section {
    static_section(arch, format!(".rodata.{name}"), SectionKind::Rodata, items)
}

/// The `struct source` of the file with that index, and the trampoline that hands it to the runtime
/// when a check fails.
pub fn source_sections(
    table: &SymbolTable,
    index: usize,
    file: &str,
    ending: Ending,
) -> [Section; 2] {
    let arch = table.arch;
    let symbols = table.files[index];
    let name = Label(0);
    let source = vec![
        Item::Define(symbols.source),
        arch.address_item(Target::Label(name), 0),
        Item::Bytes((ending as u32).to_le_bytes().into()),
        Item::Label(name),
        Item::Bytes(file.bytes().chain([0]).collect()),
    ];
    let source_address = Operand::Address(Target::Symbol(symbols.source), 0);
    let fault = Operand::Branch(Target::Symbol(table.runtime.fault));
    let eax = Register::EAX.into();
    let fail = vec![
        Item::Define(symbols.fail),
        Instruction::new(Mnemonic::Mov, Size::Dword, [eax, source_address]).into(),
        Instruction::new(Mnemonic::Jmp, arch.word, [fault]).into(),
    ];
    let suffix = file_suffix(index);
    [
        rodata_section(arch, &format!("l3.source{suffix}"), source),
        text_section(&format!("l3.fail{suffix}"), fail),
    ]
}

/// The static data of all the modules of one object file.
#[derive(Default)]
pub struct Statics {
    /// A section for each variable that holds pointers.
    searched: Vec<Section>,
    plain_data: Vec<Item>,
    plain_bss: Vec<Item>,
}

impl Statics {
    pub fn add_module(&mut self, module: &Module, names: &Names) {
        for (id, data) in module.data.iter() {
            self.add_data(names.arch, names.data[id], data);
        }
        for (id, map) in module.pointer_maps.iter() {
            self.add_layout(names.arch, names.layouts[id], map);
        }
    }

    fn add_data(&mut self, arch: &Arch, symbol: SymbolId, data: &Data) {
        let mut items = vec![Item::Define(symbol)];
        if !data.initial.is_empty() {
            items.push(Item::Bytes(data.initial.clone()));
        }
        items.push(Item::Zeros(
            data.size.next_multiple_of(arch.word_bytes()) - data.initial.len() as u32,
        ));
        if data.holds_pointers {
            // Pointers start as null.
            self.searched.push(static_section(
                arch,
                format!(".bss.{}", data.name),
                SectionKind::Bss,
                items,
            ));
        } else if data.initial.is_empty() {
            self.plain_bss.extend(items);
        } else {
            self.plain_data.extend(items);
        }
    }

    /// A `struct layout`, and straight after it its runs.
    fn add_layout(&mut self, arch: &Arch, symbol: SymbolId, map: &PointerMap) {
        let bytes_of =
            |words: &[u32]| Item::Bytes(words.iter().flat_map(|word| word.to_le_bytes()).collect());
        let flags = if map.counted { COUNTED as u32 } else { 0 };
        let lists = u32::from(MAX_GRANULES) + 1;
        let word = arch.word_bytes();
        let size = layout_lists_offset(arch) + lists * word;
        let align = Item::Align {
            bytes: word,
            max_skip: word,
        };
        self.plain_data.extend([
            Item::Define(symbol),
            bytes_of(&[map.words, flags, map.runs.len() as u32]),
            align.clone(),
            arch.address_item(Target::Symbol(symbol), size as i32),
            // The runtime's state, and the free lists.
            Item::Zeros((1 + lists) * word),
        ]);
        for run in &map.runs {
            self.plain_data
                .push(bytes_of(&[run.start, run.words, run.distance]));
        }
        self.plain_data.push(align);
    }

    pub fn into_sections(self, arch: &Arch) -> Vec<Section> {
        let mut sections = self.searched;
        let plain = [
            ("l3_plain_data", SectionKind::Data, self.plain_data),
            ("l3_plain_bss", SectionKind::Bss, self.plain_bss),
        ];
        for (name, kind, items) in plain {
            if !items.is_empty() {
                sections.push(static_section(arch, name.into(), kind, items));
            }
        }
        sections
    }
}

/// Tells the runtime that `_l3_error` is a compiled function, which it must never call.
pub fn error_shadow_section(table: &mut SymbolTable) -> Section {
    const NAME: &str = "l3.error_is_shadowed";
    let symbol = table.symbols.add(NAME, Binding::Weak, SymbolKind::Object);
    rodata_section(table.arch, NAME, vec![Item::Define(symbol), Item::Zeros(1)])
}
