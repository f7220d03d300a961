//! The directives that feed the line table: `.file` and `.loc`.

use crate::object::LineRow;
use crate::text::assembler::Assembler;
use crate::text::fault::quoted;
use crate::text::symbols::{Definition, Value};
use crate::{Result, fail};

const MAX_FILE_NUMBER: u32 = 4096;

impl Assembler<'_> {
    /// name | number [folder] name ["md5" digest] ["source" text]
    pub(super) fn file(&mut self) -> Result<()> {
        if self.cursor.peek() == Some(b'"') {
            // This form names an `STT_FILE` symbol, which we do not write.
            self.cursor.string()?;
            return Ok(());
        }
        let number: u32 = self.constant("a file number")?;
        if number > MAX_FILE_NUMBER {
            fail!("a file number can be at most {MAX_FILE_NUMBER}");
        }
        // An empty folder is as good as none.
        self.cursor.eat(b"\"\"");
        let mut name = self.cursor.quoted_name()?;
        if self.cursor.peek() == Some(b'"') {
            let folder = std::mem::replace(&mut name, self.cursor.quoted_name()?);
            if number == 0 {
                self.debug.directory = folder;
            } else if !name.starts_with(b"/") && folder != self.debug.directory {
                name = [folder, name].join(&b'/');
            }
        }
        if self.cursor.eat(b"md5") {
            self.cursor.word();
        }
        if self.cursor.eat(b"source") {
            self.cursor.string()?;
            self.warn("the source is left out of the line table".into());
        }
        self.debug.files.insert(number, name);
        Ok(())
    }

    /// file line [column] option*
    pub(super) fn location(&mut self) -> Result<()> {
        let mut row = LineRow::statement(
            self.constant("a file number")?,
            self.constant("a line number")?,
        );
        if !self.debug.files.contains_key(&row.file) {
            fail!("no `.file` has the number {}", row.file);
        }
        if self.cursor.peek().is_some_and(|byte| byte.is_ascii_digit()) {
            row.column = self.constant("a column")?;
        }
        let place = (self.sections.current, self.sections.builder().position());
        let mut view = match self.debug.view {
            Some((latest, view)) if latest == place => view + 1,
            _ => 0,
        };
        while !self.cursor.is_at_end() {
            match &*self.cursor.name("an option of `.loc`")? {
                b"basic_block" => row.starts_block = true,
                b"epilogue_begin" => row.starts_epilogue = true,
                b"prologue_end" => row.ends_prologue = true,
                b"is_stmt" => {
                    self.debug.is_between_statements = self.constant::<u8>("`is_stmt`")? == 0
                }
                b"discriminator" => row.discriminator = self.constant("a discriminator")?,
                // x86 has only one instruction set to choose from.
                b"isa" => _ = self.constant::<u32>("an instruction set")?,
                b"view" => {
                    // `view 0` restarts the count, and `view NAME` gives it a name.
                    if self.cursor.eat(b"-0") || self.cursor.eat(b"0") {
                        view = 0;
                    } else {
                        let symbol = self.symbol()?;
                        self.symbols
                            .define(symbol, Definition::Alias(Value::constant(view)))?;
                    }
                }
                other => fail!("unknown option {} of `.loc`", quoted(other)),
            }
        }
        self.debug.view = Some((place, view));
        self.sections.builder().row(LineRow {
            is_statement: !self.debug.is_between_statements,
            ..row
        });
        Ok(())
    }
}
