//! PREV, the language of the University of Ljubljana's compiler course. docs/prev.md describes it.
//!
//! A program passes through four stages:
//!
//! | Stage | Does | Gives |
//! |---|---|---|
//! | `parser` | recursive descent, with error recovery | the syntax tree of `ast` |
//! | `bindings` | name resolution | the declaration of each use of a name |
//! | `types` | structural type equivalence | one `TypeId` for each class of equal types |
//! | `checker` | type checking and elaboration | the `tree::Program` |
//!
//! For an editor, `indexing` takes the place of the last.
//!
//! Unlike in the C-like languages, declarations follow the code that uses them and may be mutually
//! recursive. That is why names and types are settled before any expression is checked.

mod ast;
mod bindings;
mod checker;
mod indexing;
mod parser;
#[cfg(test)]
mod tests;
mod types;

use super::Goal;
use super::builder::Builder;
use super::syntax::{BlockComments, Lexicon, Names, Tokens};
use crate::source::{Diagnostics, Help, Source};
use crate::tree::Report;

const LEXICON: Lexicon = Lexicon {
    language: "PREV",
    keywords: "none true false null arr bool char del do else end fun if int new ptr rec then typ \
               var void where while",
    symbols: "! | ^ & == != <= >= < > + - * / % $ @ = . , : ; [ ] ( ) { }",
    hash_comments: true,
    block_comments: BlockComments::Absent,
    hexadecimal: false,
    characters: true,
    int_bits: 64,
};

/// Help with a word that is a keyword elsewhere, and only a name in PREV.
fn foreign_word_help(word: &str) -> Option<Help> {
    let help = match word {
        "return" => {
            "PREV has no `return`; a function gives the value of its body, which in `{ }` follows the `:`"
        }
        "for" | "repeat" => "the only loop is `while condition do statements end`",
        "break" | "continue" => "a loop ends only by its condition; keep a bool for that",
        "elif" | "elsif" | "elseif" => "write `else if`, with an `end` for each `if`",
        "begin" => "a body needs no `begin`; it follows `then`, `else` or `do`",
        "free" | "delete" => "write `del pointer`",
        "malloc" | "alloc" => "allocate with `new type`",
        "print" | "printf" | "write" | "writeln" => {
            "print with `printint`, `printchar` and `println`, each declared with no body"
        }
        _ => return None,
    };
    Some(help.into())
}

/// What the stages after the parser read.
#[derive(Clone, Copy)]
struct Input<'a> {
    text: &'a str,
    names: &'a Names<'a>,
    ast: &'a ast::Ast,
    diagnostics: &'a Diagnostics,
}

pub fn elaborate(
    source: &Source,
    print_result: bool,
    diagnostics: &Diagnostics,
    goal: Goal,
) -> Builder {
    let file = source.main();
    let mut names = Names::new(&LEXICON);
    let tokens = Tokens::new(file, &LEXICON, &mut names, diagnostics);
    let mut build = Builder::default();
    let (ast, root, is_sound) = parser::program(tokens);
    if is_sound || goal == Goal::Index {
        let input = Input {
            text: file.text(),
            names: &names,
            ast: &ast,
            diagnostics,
        };
        let bindings = bindings::resolve(input, root);
        let types = types::TypeGraph::new(input, &bindings, &mut build.program.types);
        if goal == Goal::Index {
            build.index = Some(Box::new(indexing::index(source, input, &bindings, &types)));
        } else {
            checker::check(input, &bindings, types, &mut build, root);
        }
    }
    build.separate_symbols();
    build.program.report = if print_result {
        Report::NewlineAndResult
    } else {
        Report::Nothing
    };
    build
}
