//! PREV, the language of the University of Ljubljana's compiler course. docs/prev.md describes it.
//!
//! Its declarations follow the code that uses them, so unlike the other languages it needs a syntax tree. The stages
//! are `parser`, `bindings` (names), `types` (which types are the same) and `checker` (typing and elaboration).

mod ast;
mod bindings;
mod checker;
mod parser;
mod partition;
mod recovery;
mod types;

use super::builder::Builder;
use super::syntax::{BlockComments, Kind, Lexicon, Names, Tokens};
use crate::source::{Diagnostics, SourceFile};
use crate::tree::Report;

const LEXICON: Lexicon = {
    use Kind::*;
    Lexicon {
        language: "PREV",
        #[rustfmt::skip]
        keywords: &[
            None, True, False, LowerNull, Arr, Bool, Char, Del, Do, Else, End, Fun, If, Int, New, Ptr, Rec, Then, Typ,
            Var, Void, Where, While,
        ],
        #[rustfmt::skip]
        symbols: &[
            Bang, Or, Caret, And, Equal, NotEqual, LessEqual, GreaterEqual, Less, Greater, Plus, Minus, Star, Slash,
            Percent, Dollar, At, Assign, Dot, Comma, Colon, Semicolon, OpenBracket, CloseBracket, OpenParen, CloseParen,
            OpenBrace, CloseBrace,
        ],
        hash_comments: true,
        block_comments: BlockComments::Absent,
        hexadecimal: false,
        characters: true,
    }
};

/// What the stages after the parser read.
#[derive(Clone, Copy)]
struct Input<'a> {
    text: &'a str,
    names: &'a Names<'a>,
    ast: &'a ast::Ast,
    diagnostics: &'a Diagnostics,
}

pub fn elaborate(file: &SourceFile, print_result: bool, diagnostics: &Diagnostics) -> Builder {
    let mut names = Names::new(&LEXICON);
    let tokens = Tokens::new(file, &LEXICON, &mut names, diagnostics);
    let mut build = Builder::default();
    if let Some((ast, root)) = parser::parse(tokens, diagnostics) {
        let input = Input {
            text: file.text(),
            names: &names,
            ast: &ast,
            diagnostics,
        };
        let bindings = bindings::resolve(input);
        let types = types::TypeGraph::new(input, &bindings, &mut build.program.types);
        checker::check(input, &bindings, types, &mut build, root);
    }
    build.separate_symbols();
    build.program.report = if print_result {
        Report::NewlineAndResult
    } else {
        Report::Nothing
    };
    build
}
