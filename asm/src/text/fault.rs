//! Errors that know their statement, and the quoting of input in messages.

use std::ops::Range;

use super::cursor::{Cursor, Location};
use crate::{Error, Mode};

/// An error or a warning about a text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextError {
    /// The bytes of the statement. If the fault is in a macro or an included file, this is the
    /// statement that brought that in, and the message says the rest.
    pub span: Range<usize>,
    /// Counted from 1.
    pub line: u32,
    pub message: String,
}

impl TextError {
    pub(super) fn new(text: &[u8], statement: usize, message: String) -> Self {
        Self {
            span: Cursor::statement_at(text, statement),
            line: line_of(text, statement),
            message,
        }
    }
}

impl std::fmt::Display for TextError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for TextError {}

pub fn line_of(text: &[u8], offset: usize) -> u32 {
    text[..offset].iter().filter(|&&byte| byte == b'\n').count() as u32 + 1
}

/// An error, and the statement that is to blame.
pub struct Fault {
    pub statement: Location,
    pub error: Error,
}

impl Error {
    /// For something that belongs to the other mode.
    pub(super) fn wrong_mode(what: &str, mode: Mode) -> Self {
        let flag = match mode {
            Mode::Bits32 => "-m32",
            Mode::Bits64 => "-m64",
        };
        Self(format!(
            "{what} is for {}, but the target is {mode} (as with gcc's `{flag}`)",
            mode.other()
        ))
    }

    pub(super) fn at(self, statement: Location) -> Fault {
        Fault {
            statement,
            error: self,
        }
    }
}

pub fn printable(text: &[u8]) -> String {
    String::from_utf8_lossy(text)
        .replace('\t', " ")
        .replace(char::is_control, "\u{fffd}")
}

/// Text from the input, fit for a message.
pub fn quoted(text: &[u8]) -> String {
    const MAX_LENGTH: usize = 60;
    let shown = printable(&text[..text.len().min(MAX_LENGTH)]);
    format!(
        "`{shown}{}`",
        if text.len() > MAX_LENGTH { "..." } else { "" }
    )
}
