//! PREV, the language of the University of Ljubljana's compiler course. docs/prev.md describes it.
//!
//! Its declarations follow the code that uses them, so names are bound in a stage of their own. The stages are
//! `parser`, `bindings` (names), `types` (which types are the same) and `checker` (typing and elaboration).

mod ast;
mod bindings;
mod checker;
mod parser;
mod partition;
mod recovery;
mod types;

use super::builder::Builder;
use super::syntax::{BlockComments, Lexicon, Names, Tokens};
use crate::source::{Diagnostics, SourceFile};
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
