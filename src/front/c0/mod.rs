//! C0, the languages L1 to L4 of CMU 15-411. docs/c0.md describes it.
//!
//! Everything is declared before it is used, so each file is parsed and checked in turn, into one scope: first the
//! header and then the source.

mod ast;
mod checker;
mod header;
mod parser;

use std::path::PathBuf;

pub use header::load_header;

use self::parser::Memory;
use super::builder::Builder;
use super::curly::ast::Ast;
use super::curly::checker::Checker;
use super::curly::parser::Grammar;
use super::syntax::Names;
use crate::source::{Diagnostics, Source, SourceFile};

/// What only a C0 or C1 program can be asked.
#[derive(Clone, Debug, Default)]
#[allow(dead_code)]
pub struct Options {
    /// `-d`
    pub check_contracts: bool,
    pub no_purity_check: bool,
    /// `-l`: the libraries to load before any source.
    pub libraries: Vec<String>,
    /// `-L`: where to look for a library that is not built in.
    pub library_folders: Vec<PathBuf>,
    /// Never falls back to L4, and ends as the programs of cc0 do.
    pub as_cc0: bool,
    /// Accepts a program with no `main`, which then has no entry.
    pub main_is_optional: bool,
}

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
