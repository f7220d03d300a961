//! C0 in its three sizes: L4 of CMU 15-411, and C0 and C1 of 15-122. docs/c0.md describes them.
//!
//! Everything is declared before it is used, so `reader` parses and checks each file in turn, into
//! one scope. This file chooses the language, and falls back from C0 to L4.

mod ast;
mod checker;
mod header;
mod libraries;
mod parser;
mod reader;

use std::path::{Path, PathBuf};

use anyhow::Result;

pub use self::checker::session::{Shown, Statement};
pub use self::header::load_header;
pub use self::libraries::{is_library, names as library_names};
pub use self::reader::session::{Entries, Session, Vocabulary};

use self::reader::Reader;
use super::builder::Builder;
use super::language::extension;
use super::{Goal, Language};
use crate::source::{Diagnostic, Diagnostics, Loader, Severity, Source};

/// What only a C0 or C1 program can be asked.
#[derive(Clone, Debug, Default)]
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
    /// More files may follow, so a function that is called need not have been defined.
    pub is_unfinished: bool,
}

/// What a program is read from.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub loader: &'a dyn Loader,
    /// Its main file is the first of the program.
    pub source: &'a Source,
    pub rest: &'a [PathBuf],
    pub header: Option<&'a Path>,
    pub options: &'a Options,
    pub goal: Goal,
}

/// `language` is that of any file whose name does not say otherwise.
pub fn elaborate(inputs: Inputs, language: Language, diagnostics: &Diagnostics) -> Result<Builder> {
    let ending = extension(Path::new(inputs.source.name()));
    let is_course_level = matches!(ending.as_str(), "l1" | "l2" | "l3" | "l4");
    match language {
        Language::C0 if is_course_level && inputs.rest.is_empty() => {
            Reader::read(inputs, Language::L4, diagnostics)
        }
        Language::C0 if may_fall_back(inputs) => elaborate_with_fallback(inputs, diagnostics),
        _ => Reader::read(inputs, language, diagnostics),
    }
}

fn may_fall_back(inputs: Inputs) -> bool {
    let options = inputs.options;
    let is_c1 = Language::of(inputs.source) == Some(Language::C1);
    inputs.rest.is_empty()
        && options.libraries.is_empty()
        && !(is_c1 || options.check_contracts || options.as_cc0)
}

/// A lone source that is not C0 may still be L4, in which annotations are comments and there is
/// always a header.
fn elaborate_with_fallback(inputs: Inputs, diagnostics: &Diagnostics) -> Result<Builder> {
    let as_c0 = inputs.goal.diagnostics();
    let c0 = Reader::read(inputs, Language::C0, &as_c0)?;
    if as_c0.errors() == 0 {
        copy(&as_c0, diagnostics);
        return Ok(c0);
    }
    let first = as_c0.in_order().swap_remove(0);
    let as_l4 = inputs.goal.diagnostics();
    let l4 = Reader::read(inputs, Language::L4, &as_l4)?;
    // To L4 a contract is a comment, so it would take a file whose contract is being typed.
    if as_l4.errors() == 0 && inputs.goal == Goal::Program {
        diagnostics.push(fallback_warning(first));
        return Ok(l4);
    }
    let is_meant_as_l4 = as_l4.errors() <= as_c0.errors() && relies_on_header(inputs, &first)?;
    let (built, errors) = if is_meant_as_l4 {
        (l4, as_l4)
    } else {
        (c0, as_c0)
    };
    copy(&errors, diagnostics);
    Ok(built)
}

/// Whether C0's first error is only about a name that L4's header would declare.
fn relies_on_header(inputs: Inputs, error: &Diagnostic) -> Result<bool> {
    if inputs.header.is_some() || inputs.source.text().contains("#use") {
        return Ok(false);
    }
    Reader::header_declares(inputs, inputs.source.snippet(error.span))
}

fn fallback_warning(error: Diagnostic) -> Diagnostic {
    let note = "this is an error in C0, so the file was compiled as L4; `--lang l4` asks for that";
    Diagnostic {
        severity: Severity::Warning,
        note: Some(note),
        ..error
    }
}

fn copy(from: &Diagnostics, to: &Diagnostics) {
    for diagnostic in from.in_order() {
        to.push(diagnostic);
    }
}
