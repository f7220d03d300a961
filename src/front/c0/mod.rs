//! C0, the languages L1 to L4 of CMU 15-411. docs/c0.md describes it.
//!
//! Everything is declared before it is used, so each file is parsed and checked in turn, into one scope: first the
//! header and then the source.

mod ast;
mod checker;
mod header;
mod parser;

pub use header::load_header;

use self::parser::Memory;
use super::builder::Builder;
use super::curly::ast::Ast;
use super::curly::checker::Checker;
use super::curly::parser::Grammar;
use super::syntax::Names;
use crate::source::{Diagnostics, Source, SourceFile};

pub fn elaborate<'a>(
    source: &'a Source,
    header: &'a SourceFile,
    diagnostics: &'a Diagnostics,
) -> Builder {
    let mut names = Names::new(&ast::C0::LEXICON);
    let mut ast = Ast::default();
    let main = names.intern("main");
    let mut memory = Memory::new(main, header.span());

    let file = parser::parse(header, &mut names, &mut ast, &mut memory, diagnostics);
    let mut checker = Checker::<ast::C0>::new(ast, names, source, diagnostics);
    checker.declare_main(main);
    checker.header(header, &file);
    // Errors in the source might only be echoes of those in the header.
    if diagnostics.errors() > 0 {
        return checker.build;
    }

    let Checker { names, ast, .. } = &mut checker;
    let file = parser::parse(source.main(), names, ast, &mut memory, diagnostics);
    checker.items(&file);
    checker.finish(&file)
}
