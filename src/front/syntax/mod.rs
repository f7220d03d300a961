//! From text to a stream of tokens, for any of the languages. A language supplies only a
//! [`Lexicon`].

mod habits;
mod indentation;
mod lexer;
mod names;
mod parse;
mod stray;
mod token;
mod tokens;

pub use lexer::{BlockComments, Lexicon};
pub use names::{Identifier, Name, Names};
pub use parse::Parse;
pub use token::{Kind, Token};
pub use tokens::{Parsed, Reported, Tokens};

use crate::source::{Diagnostic, Diagnostics, SourceFile, Span};

/// How deep brackets, statements and operators may nest. Every later stage needs memory in
/// proportion.
const MAX_NESTING: u32 = 1_000_000;

/// The tokens of a file, without the one that ends it, and with nothing said of its errors.
pub fn tokens_of(file: &SourceFile, lexicon: &Lexicon) -> Vec<Token> {
    let (mut tokens, _) = lexer::lex(
        file,
        lexicon,
        &mut Names::new(lexicon),
        &Diagnostics::default(),
    );
    tokens.pop();
    tokens
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, "the program nests too deeply")
        .label(format!("this is past the limit of {MAX_NESTING} levels"))
        .help("move a part of it into a variable or a function")
}
