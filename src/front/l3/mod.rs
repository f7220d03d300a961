//! L3, the language of CMU 15-745 with safe pointers. docs/l3.md describes it.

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
    let mut names = Names::new(&ast::L3::LEXICON);
    let mut ast = Ast::default();
    let program = parser::parse(source.main(), &mut names, &mut ast, diagnostics);
    checker::check(
        Checker::new(ast, names, source, diagnostics, goal),
        &program,
    )
}
