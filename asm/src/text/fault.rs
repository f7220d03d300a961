//! Errors that know their statement, and the quoting of input in messages.

use crate::Error;

/// An error, and the offset of the statement that is to blame.
pub struct Fault {
    pub statement: usize,
    pub error: Error,
}

impl Error {
    pub(super) fn at(self, statement: usize) -> Fault {
        Fault {
            statement,
            error: self,
        }
    }
}

/// Text from the input, fit for a message.
pub fn quoted(text: &[u8]) -> String {
    const MAX_LENGTH: usize = 60;
    let shown = String::from_utf8_lossy(&text[..text.len().min(MAX_LENGTH)])
        .replace(char::is_control, "\u{fffd}");
    format!(
        "`{shown}{}`",
        if text.len() > MAX_LENGTH { "..." } else { "" }
    )
}
