//! An i386 assembler and disassembler.
//!
//! A compiler describes its output as a [`Unit`]. It [`encode`]s each [`Section`], on any thread, and hands the results
//! to [`write_object`]; or it has the unit [`print`]ed as AT&T text, which [`assemble`] turns into the same bytes.
//!
//! ```text
//! Unit ── encode ──┐
//!   │ print        ├── encode::builder ── object ── ELF ── disassemble
//! text ─ assemble ─┘
//! ```

mod att;
mod condition;
mod disassemble;
mod encode;
mod instruction;
mod object;
mod print;
mod text;
mod unit;

pub use condition::Condition;
pub use disassemble::{Disassembler, SourceLine, Syntax};
pub use encode::{Encoded, encode};
pub use iced_x86::{Mnemonic, Register};
pub use instruction::{Instruction, Memory, Operand, Size, Target};
pub use object::write_object;
pub use print::{comment, print};
pub use text::{TextError, assemble};
pub use unit::{
    Binding, Frame, Item, Label, Section, SectionId, SectionKind, SourceFile, Symbol, SymbolId,
    SymbolKind, Symbols, Unit,
};

/// Why something could not be encoded, written or read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl From<gimli::write::Error> for Error {
    fn from(error: gimli::write::Error) -> Self {
        Self(format!("cannot write the debugging information: {error}"))
    }
}

type Result<T, E = Error> = std::result::Result<T, E>;

/// Returns an [`Error`] with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => { return Err($crate::Error(format!($($message)*))) };
}
use fail;
