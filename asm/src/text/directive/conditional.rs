//! Conditional assembly: `.if` and its kin.
//!
//! A branch that is not taken is skipped at once, up to the directive that ends it. That directive
//! is then read as any other statement.

use crate::text::assembler::Assembler;
use crate::text::input::Conditional;
use crate::{Result, fail};

const CONDITIONS: [&str; 16] = [
    ".if",
    ".ifne",
    ".ifeq",
    ".ifgt",
    ".ifge",
    ".iflt",
    ".ifle",
    ".ifdef",
    ".ifndef",
    ".ifnotdef",
    ".ifb",
    ".ifnb",
    ".ifc",
    ".ifnc",
    ".ifeqs",
    ".ifnes",
];

impl Assembler<'_> {
    /// Tells whether `name` is one of these directives.
    pub fn conditional(&mut self, name: &str) -> Result<bool> {
        let name = usual_name(name);
        let is_taken = match name {
            ".elseif" | ".else" => self.next_branch(name)?,
            ".endif" => {
                self.open_conditional(name)?;
                self.input.close_conditional();
                true
            }
            _ if name.starts_with(".if") && CONDITIONS.contains(&name) => {
                let holds = self.condition(name)?;
                self.input.open_conditional(Conditional {
                    statement: self.symbols.statement,
                    is_decided: holds,
                    has_else: false,
                });
                holds
            }
            _ => return Ok(false),
        };
        self.cursor.expect_end()?;
        if !is_taken {
            self.skip_branch();
        }
        Ok(true)
    }

    fn open_conditional(&mut self, name: &str) -> Result<&mut Conditional> {
        let Some(open) = self.input.conditional() else {
            fail!("`{name}` has no `.if` before it")
        };
        Ok(open)
    }

    /// Tells whether the branch that starts here is taken.
    fn next_branch(&mut self, name: &str) -> Result<bool> {
        let open = self.open_conditional(name)?;
        if open.has_else {
            fail!("`{name}` cannot follow `.else`");
        }
        open.has_else = name == ".else";
        if open.is_decided {
            self.cursor.skip_statement();
            return Ok(false);
        }
        let is_taken = name == ".else" || self.condition(".if")?;
        self.open_conditional(name)?.is_decided = is_taken;
        Ok(is_taken)
    }

    fn condition(&mut self, name: &str) -> Result<bool> {
        Ok(match name {
            ".ifdef" | ".ifndef" | ".ifnotdef" => {
                let symbol = self.cursor.name("a symbol")?;
                let is_defined =
                    self.symbols.is_defined(&symbol) || self.register_aliases.contains_key(&symbol);
                is_defined == (name == ".ifdef")
            }
            ".ifb" | ".ifnb" => self.cursor.rest_of_statement().is_empty() == (name == ".ifb"),
            ".ifc" | ".ifnc" => {
                let mut left = Vec::new();
                while !self.cursor.is_at_end() && self.cursor.peek() != Some(b',') {
                    left.push(self.cursor.token());
                }
                self.cursor.expect(b",")?;
                let mut right = Vec::new();
                while !self.cursor.is_at_end() {
                    right.push(self.cursor.token());
                }
                (left == right) == (name == ".ifc")
            }
            ".ifeqs" | ".ifnes" => {
                let left = self.cursor.string()?;
                self.cursor.expect(b",")?;
                (left == self.cursor.string()?) == (name == ".ifeqs")
            }
            _ => {
                let value: i64 = self.constant("a condition")?;
                match name {
                    ".ifeq" => value == 0,
                    ".ifgt" => value > 0,
                    ".ifge" => value >= 0,
                    ".iflt" => value < 0,
                    ".ifle" => value <= 0,
                    _ => value != 0,
                }
            }
        })
    }

    fn skip_branch(&mut self) {
        let mut depth = 0;
        while let Some(directive) = self.cursor.next_directive() {
            match usual_name(&directive) {
                ".elseif" | ".else" | ".endif" if depth == 0 => return,
                ".endif" => depth -= 1,
                name if CONDITIONS.contains(&name) => depth += 1,
                _ => {}
            }
            self.cursor.skip_statement();
        }
    }
}

fn usual_name(name: &str) -> &str {
    match name {
        ".elsec" => ".else",
        ".endc" => ".endif",
        _ => name,
    }
}
