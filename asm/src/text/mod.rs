//! The assembler for AT&T text, in GNU as's dialect. docs/assembler.md lists what it takes.
//!
//! It reads the text once, encoding each statement as it goes. A value that is not known yet becomes a nameless symbol
//! and leaves a field of zeros. When every section has been laid out, `finish` fills the field or makes a relocation.

mod cursor;
mod data;
mod debug;
mod directive;
mod expression;
mod finish;
mod instruction;
mod mnemonic;
mod operand;
mod sections;
mod symbols;
mod x87;

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::{Error, Register, Result, SymbolId, att, fail};
use cursor::Cursor;
use debug::DebugState;
use mnemonic::Mnemonics;
use sections::Sections;
use symbols::{Definition, SymbolTable};

/// The first fault in a text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextError {
    /// The bytes of the statement.
    pub span: Range<usize>,
    /// Counted from 1.
    pub line: u32,
    pub message: String,
}

impl std::fmt::Display for TextError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for TextError {}

/// Turns assembly text into an i386 relocatable ELF file.
pub fn assemble(text: &[u8]) -> Result<Vec<u8>, TextError> {
    let mut assembler = Assembler {
        cursor: Cursor::new(text),
        symbols: SymbolTable::default(),
        sections: Sections::new(),
        local_commons: Vec::new(),
        debug: DebugState::default(),
        mnemonics: Mnemonics::new(),
        registers: att::registers()
            .map(|(name, register)| (name.as_bytes(), register))
            .collect(),
    };
    assembler
        .statements()
        .and_then(|()| assembler.finish())
        .map_err(|Fault { statement, error }| TextError {
            span: Cursor::statement_at(text, statement),
            line: text[..statement]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count() as u32
                + 1,
            message: error.0,
        })
}

struct Assembler<'a> {
    cursor: Cursor<'a>,
    symbols: SymbolTable<'a>,
    sections: Sections,
    /// With their sizes.
    local_commons: Vec<(SymbolId, u32)>,
    debug: DebugState,
    mnemonics: Mnemonics,
    registers: FxHashMap<&'static [u8], Register>,
}

/// An error, and the offset of the statement that is to blame.
struct Fault {
    statement: usize,
    error: Error,
}

impl Error {
    fn at(self, statement: usize) -> Fault {
        Fault {
            statement,
            error: self,
        }
    }
}

impl Assembler<'_> {
    fn statements(&mut self) -> Result<(), Fault> {
        while let Some(start) = self.cursor.next_statement() {
            self.symbols.statement = start;
            self.statement().map_err(|error| error.at(start))?;
        }
        self.place_local_commons()
    }

    /// statement = name ":" | digits ":" | name "=" expression | directive | instruction
    fn statement(&mut self) -> Result<()> {
        let here = self.sections.here();
        if let Some(number) = self.cursor.numeric_label() {
            self.symbols.define_numeric(number, here);
            return Ok(());
        }
        let name = self.cursor.name("an instruction, a directive or a label")?;
        if self.cursor.eat(b":") {
            let symbol = self.symbols.named(name);
            return self.symbols.define(symbol, here);
        }
        if self.cursor.eat(b"=") {
            if *name == *b"." {
                fail!("`.` cannot be assigned; use `.skip` or `.balign`");
            }
            let value = self.expression()?;
            self.symbols.assign(name, Definition::Alias(value))?;
        } else {
            let word = String::from_utf8_lossy(&name).to_ascii_lowercase();
            if let Some(prefix) = instruction::prefix(&word) {
                return self.sections.builder().repeat(&[prefix], 1);
            }
            if word.starts_with('.') {
                self.directive(&word)?
            } else {
                self.instruction(&word)?
            }
        }
        self.cursor.expect_end()
    }

    /// Reads what `element` reads, any number of times, with commas between.
    fn list(&mut self, mut element: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let mut has_more = !self.cursor.is_at_end();
        while has_more {
            element(self)?;
            has_more = self.cursor.eat(b",");
        }
        Ok(())
    }
}

/// Text from the input, fit for a message.
fn quoted(text: &[u8]) -> String {
    const LIMIT: usize = 60;
    let shown = String::from_utf8_lossy(&text[..text.len().min(LIMIT)])
        .replace(char::is_control, "\u{fffd}");
    format!("`{shown}{}`", if text.len() > LIMIT { "..." } else { "" })
}
