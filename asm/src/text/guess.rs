//! Sizes that are not known where they stand, such as that of `.skip SIZE` above the definition of
//! `SIZE`, or the distance to an `.org` after a jump.
//!
//! Such a size is guessed, at first as 0. After the layout its value is known. If any guess was
//! wrong, the text is assembled again with those values as the guesses.

use super::assembler::Assembler;
use super::fault::Fault;
use super::resolve::Resolver;
use super::symbols::{SymbolTable, Value};
use crate::{Error, Result, SymbolId, fail};

/// A size may depend on earlier ones, and each pass settles at least one more.
const MAX_PASSES: usize = 16;

#[derive(Default)]
pub struct Guesses {
    /// From the pass before, in the order of the statements.
    values: Vec<i64>,
    /// The symbols that hold this pass's expressions.
    sizes: Vec<SymbolId>,
    passes: usize,
}

impl Assembler<'_> {
    pub fn size_or_guess(&mut self, size: Value) -> Result<u64> {
        if let Some(known) = size.as_constant() {
            return non_negative(known);
        }
        let guess = self
            .guesses
            .values
            .get(self.guesses.sizes.len())
            .copied()
            .unwrap_or(0);
        self.guesses.sizes.push(self.symbols.for_use(size));
        Ok(guess.max(0) as u64)
    }
}

impl Guesses {
    /// Tells whether all were right. If not, they are ready for another pass.
    pub fn check(&mut self, symbols: &SymbolTable, resolver: &mut Resolver) -> Result<bool, Fault> {
        let sizes = std::mem::take(&mut self.sizes);
        self.values.resize(sizes.len(), 0);
        self.passes += 1;
        let mut first_wrong = None;
        for (&size, guess) in sizes.iter().zip(&mut self.values) {
            let statement = symbols[size].statement;
            let Some(value) = resolver.resolve(size)?.as_constant() else {
                return Err(
                    Error("a size must come to a constant; is a name undefined?".into())
                        .at(statement),
                );
            };
            if value != *guess {
                *guess = value;
                first_wrong.get_or_insert(statement);
            }
        }
        match first_wrong {
            Some(statement) if self.passes == MAX_PASSES => Err(Error(
                "this size does not settle: it depends on itself, or on too many others".into(),
            )
            .at(statement)),
            Some(_) => Ok(false),
            None => {
                for (&size, &value) in sizes.iter().zip(&self.values) {
                    non_negative(value).map_err(|error| error.at(symbols[size].statement))?;
                }
                Ok(true)
            }
        }
    }
}

fn non_negative(size: i64) -> Result<u64> {
    let Ok(size) = size.try_into() else {
        fail!("a size cannot be {size}: `.` cannot move backward")
    };
    Ok(size)
}
