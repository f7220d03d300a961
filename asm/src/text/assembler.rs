//! The state of the assembler while it reads, and the bits of grammar that all statements share.
//! Each kind of statement adds its methods in a module of its own.

use rustc_hash::FxHashMap;

use super::cursor::{Cursor, Name};
use super::debug_state::DebugState;
use super::fault::Fault;
use super::field::fitted;
use super::guess::Guesses;
use super::input::Input;
use super::instruction::InstructionState;
use super::macros::Macros;
use super::sections::Sections;
use super::symbols::SymbolTable;
use crate::{Error, Mode, Register, Result, SymbolId};

/// A repetition could give any number of them.
const MAX_WARNINGS: usize = 20;

pub struct Assembler<'a> {
    pub mode: Mode,
    pub cursor: Cursor<'a>,
    pub input: Input<'a>,
    pub macros: Macros<'a>,
    pub symbols: SymbolTable<'a>,
    /// The names that `.set` has given to registers.
    pub register_aliases: FxHashMap<Name<'a>, Register>,
    pub sections: Sections,
    /// The local common symbols, with their sizes and sections. They get their room after the last
    /// statement.
    pub local_commons: Vec<(SymbolId, u32, &'static str)>,
    pub debug: DebugState,
    pub instructions: InstructionState,
    pub guesses: Guesses,
    pub warnings: Vec<Fault>,
    pub tolerated: Tolerated,
}

/// What becomes of the oddities that change nothing about the code.
#[derive(Clone, Copy, PartialEq)]
pub enum Tolerated {
    Warn,
    Ignore,
}

impl<'a> Assembler<'a> {
    pub fn new(
        mode: Mode,
        text: &'a [u8],
        input: Input<'a>,
        guesses: Guesses,
        tolerated: Tolerated,
    ) -> Self {
        Self {
            mode,
            cursor: Cursor::new(text),
            input,
            macros: Macros::default(),
            symbols: SymbolTable::default(),
            register_aliases: FxHashMap::default(),
            sections: Sections::new(mode),
            local_commons: Vec::new(),
            debug: DebugState::default(),
            instructions: InstructionState::new(mode),
            guesses,
            warnings: Vec::new(),
            tolerated,
        }
    }

    /// About the statement being read.
    pub fn warn(&mut self, message: String) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings
                .push(Error(message).at(self.symbols.statement));
        }
    }

    /// A warning that [`assemble`](super::assemble) passes over, since its callers rely on that.
    pub fn tolerate(&mut self, message: String) {
        if self.tolerated == Tolerated::Warn {
            self.warn(message);
        }
    }

    /// Warns if a value does not fit in so many bytes, to which the caller will cut it.
    pub fn truncated(&mut self, value: i64, width: u8) -> i64 {
        if let Err(error) = fitted(value, width) {
            self.warn(format!("{error}, so its upper bits are dropped"));
        }
        value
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
