//! An assembler and disassembler for i386 and x86-64.
//!
//! A compiler describes its output as a [`Unit`]. It [`encode`]s each [`Section`], on any thread,
//! and hands the results to [`write_object`]; or it has the unit [`print`]ed as AT&T text, which
//! [`assemble`] turns into the same bytes.
//!
//! ```text
//! Unit ── encode ──┐
//!   │ print        ├── encode::builder ── object ── ELF ── disassemble
//! text ─ assemble ─┘
//! ```

#![forbid(unsafe_code)]

mod att;
mod condition;
mod disassemble;
mod encode;
mod error;
mod id;
mod instruction;
mod mode;
mod object;
mod path;
mod print;
mod register;
mod text;
mod unit;

pub use condition::Condition;
pub use disassemble::{Disassembler, SourceLine, Syntax};
pub use encode::{
    Encoded, encode, encode_for, write_object, write_object_for, write_object_with_files,
};
pub use error::Error;
pub use iced_x86::{Mnemonic, Register};
pub use id::{Label, SectionId, SymbolId};
pub use instruction::{Instruction, Memory, Operand, Size, Target};

pub use mode::Mode;
pub use print::{comment, print, print_for, print_with_files};
pub use text::{
    Assembled, Loader, TextError, assemble, assemble_for, assemble_with, check_preprocessed,
    mode_of_text,
};
pub use unit::{
    Binding, Frame, FurtherFile, Item, Section, SectionKind, SourceFile, Symbol, SymbolKind,
    Symbols, Unit,
};

use error::{Result, fail};
