//! TinyC, the fragment of C from UNSW COMP3161, whose only type is `int`. docs/tinyc.md describes
//! it.

mod ast;
mod checker;
mod parser;

use super::Goal;
use super::builder::Builder;
use super::curly::ast::Ast;
use super::curly::checker::Checker;
use super::curly::parser::Grammar;
use super::syntax::Names;
use crate::source::{Diagnostics, Source};

pub fn elaborate(source: &Source, diagnostics: &Diagnostics, goal: Goal) -> Builder {
    let mut names = Names::new(&ast::TinyC::LEXICON);
    let mut ast = Ast::default();
    let program = parser::parse(source.main(), &mut names, &mut ast, diagnostics);
    checker::check(
        Checker::new(ast, names, source, diagnostics, goal),
        &program,
    )
}
