//! The state of the assembler while it reads, and the bits of grammar that all statements share.
//! Each kind of statement adds its methods in a module of its own.

use rustc_hash::FxHashMap;

use super::cursor::{Cursor, Name};
use super::debug_state::DebugState;
use super::instruction::mnemonic::Mnemonics;
use super::sections::Sections;
use super::symbols::SymbolTable;
use crate::{Register, Result, SymbolId, att};

pub struct Assembler<'a> {
    pub cursor: Cursor<'a>,
    pub symbols: SymbolTable<'a>,
    pub sections: Sections,
    /// The local common symbols and their sizes. They get their room after the last statement.
    pub local_commons: Vec<(SymbolId, u32)>,
    pub debug: DebugState,
    pub mnemonics: Mnemonics,
    pub registers: FxHashMap<&'static [u8], Register>,
}

impl<'a> Assembler<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self {
            cursor: Cursor::new(text),
            symbols: SymbolTable::default(),
            sections: Sections::new(),
            local_commons: Vec::new(),
            debug: DebugState::default(),
            mnemonics: Mnemonics::new(),
            registers: att::registers()
                .filter(|(name, _)| !name.starts_with('r'))
                .map(|(name, register)| (name.as_bytes(), register))
                .collect(),
        }
    }

    /// list = [element ("," element)*]
    pub fn list(&mut self, mut element: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let mut has_more = !self.cursor.is_at_end();
        while has_more {
            element(self)?;
            has_more = self.cursor.eat(b",");
        }
        Ok(())
    }

    pub fn symbol(&mut self) -> Result<SymbolId> {
        let name = self.cursor.name("a symbol")?;
        Ok(self.symbols.named(name))
    }

    /// type = ["@" | "%"] name
    pub fn type_name(&mut self) -> Result<Name<'a>> {
        _ = self.cursor.eat(b"@") || self.cursor.eat(b"%");
        self.cursor.name("a type")
    }
}
