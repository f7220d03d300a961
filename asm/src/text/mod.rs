//! The assembler for AT&T text, in GNU as's dialect. docs/assembler.md lists what it takes.
//!
//! It reads the text once, and encodes each statement as it goes. A value that is not known yet
//! becomes an anonymous symbol, and leaves a field of zeros with a fixup. After the last statement,
//! `finish` lays out the sections, `resolve` evaluates the symbols, and `fixup` fills in each field
//! or makes a relocation for it.

mod assembler;
mod cursor;
mod debug_state;
mod directive;
mod expression;
mod fault;
mod field;
mod finish;
mod fixup;
mod instruction;
mod operator;
mod resolve;
mod sections;
mod symbols;

use std::ops::Range;

use crate::{Result, fail};
use assembler::Assembler;
use cursor::Cursor;
use fault::Fault;
use symbols::Definition;

/// The first fault in a text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextError {
    /// The bytes of the statement.
    pub span: Range<usize>,
    /// Counted from 1.
    pub line: u32,
    pub message: String,
}

impl TextError {
    fn new(text: &[u8], fault: Fault) -> Self {
        let newlines = text[..fault.statement]
            .iter()
            .filter(|&&byte| byte == b'\n');
        Self {
            span: Cursor::statement_at(text, fault.statement),
            line: newlines.count() as u32 + 1,
            message: fault.error.0,
        }
    }
}

impl std::fmt::Display for TextError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for TextError {}

/// Turns assembly text into an i386 relocatable ELF file.
pub fn assemble(text: &[u8]) -> Result<Vec<u8>, TextError> {
    let located = |fault| TextError::new(text, fault);
    let mut assembler = Assembler::new(text);
    assembler.statements().map_err(located)?;
    assembler.finish().map_err(located)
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
                // A prefix is a statement by itself, and its instruction may follow at once.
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
}
