//! The main loop: reads one statement after another, and tells their kinds apart.

use super::assembler::Assembler;
use super::fault::Fault;
use crate::Result;

impl Assembler<'_> {
    pub(super) fn statements(&mut self) -> Result<(), Fault> {
        loop {
            while let Some(start) = self.cursor.next_statement() {
                self.symbols.statement = start;
                self.statement().map_err(|error| error.at(start))?;
            }
            match self.input.next_cursor()? {
                Some(cursor) => self.cursor = cursor,
                None => return self.place_local_commons(),
            }
        }
    }

    /// statement = name ":" | digits ":" | name "=" expression | macro call | directive |
    /// instruction
    fn statement(&mut self) -> Result<()> {
        let here = self.sections.here();
        if let Some(number) = self.cursor.numeric_label() {
            self.symbols.define_numeric(number, here);
            return Ok(());
        }
        if self.cursor.peek() == Some(b'{') {
            self.instruction_with_request()?;
            return self.cursor.expect_end();
        }
        let name = self.cursor.name("an instruction, a directive or a label")?;
        if self.cursor.eat(b":") {
            let symbol = self.symbols.named(name);
            return self.symbols.define(symbol, here);
        }
        if self.cursor.eat(b"=") {
            self.assignment(name)?;
            return self.cursor.expect_end();
        }
        let word = String::from_utf8_lossy(&name).to_ascii_lowercase();
        // These move the cursor to another text, or far ahead in this one.
        if self.macro_call(&word)? || self.expansion(&word)? || self.conditional(&word)? {
            return Ok(());
        }
        if word.starts_with('.') {
            self.directive(&word)?;
        } else {
            self.instruction(word)?;
        }
        self.cursor.expect_end()
    }
}
