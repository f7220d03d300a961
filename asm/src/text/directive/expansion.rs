//! The statements that add text: macros, repetitions and `.include`.

use crate::text::assembler::Assembler;
use crate::text::cursor::Cursor;
use crate::text::fault::quoted;
use crate::text::input::Origin;
use crate::text::macros::{Macro, Parameters, argument};
use crate::{Result, fail};

const REPETITIONS: &[&str] = &[".rept", ".rep", ".irp", ".irpc"];

impl<'a> Assembler<'a> {
    /// Tells whether `name` is one of these directives.
    pub fn expansion(&mut self, name: &str) -> Result<bool> {
        match name {
            ".macro" => self.define_macro()?,
            ".purgem" => {
                let name = self.cursor.plain_name("the name of a macro")?;
                self.cursor.expect_end()?;
                if self.macros.defined.remove(&key(name)).is_none() {
                    fail!("there is no macro {}", quoted(name));
                }
            }
            ".exitm" => {
                self.cursor.expect_end()?;
                self.cursor = self.input.exit_macro()?;
            }
            ".rept" | ".rep" => {
                let count = self.constant("a count")?;
                let body = self.body(REPETITIONS, ".endr")?;
                self.input.repeat(&mut self.cursor, body, count)?;
            }
            ".irp" | ".irpc" => self.iterate(name == ".irpc")?,
            ".include" => {
                let name = self.cursor.quoted_name()?;
                self.cursor.expect_end()?;
                self.input
                    .include(&mut self.cursor, name, self.symbols.statement)?;
            }
            ".endm" => fail!("`.endm` has no `.macro` before it"),
            ".endr" => fail!("`.endr` has no `.rept`, `.irp` or `.irpc` before it"),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Tells whether `name` is that of a macro.
    pub fn macro_call(&mut self, name: &str) -> Result<bool> {
        let Some(called) = self.macros.defined.get_mut(name) else {
            return Ok(false);
        };
        let values = called.parameters.arguments(&mut self.cursor)?;
        // Handling the arguments is work too, even if the body has no use for them.
        self.input.charge(
            values.iter().map(|value| value.len() + 1).sum::<usize>() + called.body.len(),
            1,
        )?;
        let mut text = Vec::new();
        called.parameters.substitute(
            called.body,
            &values,
            [self.macros.calls, called.calls],
            &mut text,
        );
        self.macros.calls += 1;
        called.calls += 1;
        self.input.expand(
            &mut self.cursor,
            text,
            Origin::Macro(called.name),
            self.symbols.statement,
        )?;
        Ok(true)
    }

    /// name parameters, and then the body up to `.endm`
    fn define_macro(&mut self) -> Result<()> {
        let name = self.cursor.plain_name("the name of a macro")?;
        let parameters = Parameters::parse(&mut self.cursor)?;
        let body = self.body(&[".macro"], ".endm")?.rest();
        if self
            .macros
            .defined
            .insert(
                key(name),
                Macro {
                    name,
                    parameters,
                    body,
                    calls: 0,
                },
            )
            .is_some()
        {
            fail!("the macro {} is already defined", quoted(name));
        }
        Ok(())
    }

    /// name [","] argument*, and then the body up to `.endr`
    fn iterate(&mut self, is_by_character: bool) -> Result<()> {
        let parameter = Parameters::single(self.cursor.plain_name("the name of a parameter")?);
        self.cursor.eat(b",");
        let mut values = Vec::new();
        while !self.cursor.is_at_end() {
            let mut value = argument(&mut self.cursor);
            let has_comma = self.cursor.eat(b",");
            if is_by_character {
                value.extend(has_comma.then_some(b','));
                values.extend(value.into_iter().map(|byte| vec![byte]));
            } else {
                values.push(value);
            }
        }
        if values.is_empty() {
            values.push(Vec::new());
        }
        let body = self.body(REPETITIONS, ".endr")?.rest();
        self.input.charge(body.len(), values.len() as u64)?;
        let mut text = Vec::new();
        for (index, value) in (0..).zip(values) {
            parameter.substitute(body, &[value], [self.macros.calls, index], &mut text);
        }
        self.input.expand(
            &mut self.cursor,
            text,
            Origin::Iteration,
            self.symbols.statement,
        )
    }

    /// Skips from the end of this statement past the directive that closes it, and gives what is
    /// in between. Any of the `openers` on the way needs a closer of its own.
    fn body(&mut self, openers: &[&str], closer: &str) -> Result<Cursor<'a>> {
        self.cursor.expect_end()?;
        let start = self.cursor;
        let mut depth = 0;
        while let Some(directive) = self.cursor.next_directive() {
            if openers.contains(&&*directive) {
                depth += 1;
            } else if directive == closer && depth > 0 {
                depth -= 1;
            } else if directive == closer {
                let body = start.until(&self.cursor);
                self.cursor.token();
                self.cursor.expect_end()?;
                return Ok(body);
            }
            self.cursor.skip_statement();
        }
        fail!("this has no `{closer}`")
    }
}

fn key(name: &[u8]) -> String {
    String::from_utf8_lossy(name).to_ascii_lowercase()
}
