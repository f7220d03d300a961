//! The front ends: from a decoded source in any of the four languages to a checked [`Program`].

mod language;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

pub use language::Language;

use crate::source::{Diagnostics, Source, Style};
use crate::tree::Program;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Overrides the choice by [`Language::of`].
    pub language: Option<Language>,
    /// The header of a C0 program, in place of the one beside it or the built-in one.
    pub header: Option<PathBuf>,
    /// Makes a PREV program print its value.
    pub print_result: bool,
    pub no_warnings: bool,
}

/// What a front end made of a source.
pub struct Analysis {
    /// `None` exactly when there are errors.
    pub program: Option<Program>,
    pub language: Language,
    /// The C0 header file that was read, if any.
    pub header_path: Option<PathBuf>,
    diagnostics: Diagnostics,
    /// The file that the diagnostics point into, if that is the header.
    faulty_header: Option<Source>,
}

impl Analysis {
    /// The errors, or else the warnings, ready for stderr. Empty if there are none.
    pub fn messages(&self, source: &Source, style: Style) -> String {
        style.render_all(self.faulty_header.as_ref().unwrap_or(source), &self.diagnostics)
    }
}

/// Parses, checks and elaborates `source`. Faults in the program are in the [`Analysis`]; an `Err` says that there
/// was no program to look at: the language is unknown, the file is empty or binary, or its header cannot be read.
pub fn analyse(source: &Source, options: &Options) -> Result<Analysis> {
    let name = source.name();
    let language = options.language.or_else(|| Language::of(source)).with_context(|| {
        format!("cannot tell the language of {name}: end its name in .l3, .c0, .prev or .tinyc, or give --lang")
    })?;
    bail!("the front end for {language:?} has not landed yet")
}
