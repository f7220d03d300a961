//! The read-only data of one function: its floating-point constants, and after them its jump
//! tables.

use l3_asm::{Item, Label, Section, SectionId, SymbolId};
use rustc_hash::FxHashMap;

use super::Arch;
use super::names::SymbolTable;
use super::statics::rodata_section;
use crate::ssa::FuncId;

pub struct Table {
    pub function: FuncId,
    /// Eight bytes for each. A single is in the first four.
    constants: Vec<u8>,
    offsets: FxHashMap<i64, i32>,
    /// All the jump tables, one after another.
    pub labels: Vec<Label>,
}

impl Table {
    pub fn new(function: FuncId) -> Self {
        Self {
            function,
            constants: Vec::new(),
            offsets: FxHashMap::default(),
            labels: Vec::new(),
        }
    }

    /// Gives the constant's offset. Selection adds all of them before emission adds a label.
    pub fn add_constant(&mut self, bits: i64) -> i32 {
        let end = self.constants.len() as i32;
        let offset = *self.offsets.entry(bits).or_insert(end);
        if offset == end {
            self.constants.extend(bits.to_le_bytes());
        }
        offset
    }

    pub fn bytes(&self, arch: &Arch) -> i32 {
        (self.constants.len() + self.labels.len() * arch.word_bytes() as usize) as i32
    }

    /// `None` if it is empty. The function's code is in `text`.
    pub fn into_section(
        self,
        table: &SymbolTable,
        symbol: SymbolId,
        text: SectionId,
    ) -> Option<Section> {
        if self.bytes(table.arch) == 0 {
            return None;
        }
        let mut items = vec![Item::Define(symbol)];
        if !self.constants.is_empty() {
            items.push(Item::Bytes(self.constants));
        }
        items.extend(
            self.labels
                .iter()
                .map(|&label| table.arch.label_item(text, label)),
        );
        Some(rodata_section(
            table.arch,
            &table.symbols[symbol].name,
            items,
        ))
    }
}
