//! The front ends: from a decoded source in any of the four languages to a checked [`Program`].
//!
//! `l3`, `c0`, `prev` and `tinyc` each hold one language's rules. They share `syntax` (tokens and parsing), `curly`
//! (the parts that look like C), `scopes`, `errors` and `builder`. Then `warnings` looks at what any of them built.

mod builder;
mod c0;
mod curly;
mod errors;
mod l3;
mod language;
mod prev;
mod scopes;
mod syntax;
mod tinyc;
mod warnings;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

pub use language::Language;

use self::builder::Builder;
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
    /// The C0 header file that was read, if any.
    pub header_path: Option<PathBuf>,
    diagnostics: Diagnostics,
    /// The file that the diagnostics point into, if that is the header.
    faulty_header: Option<Source>,
}

impl Analysis {
    /// The errors, or else the warnings, ready for stderr. Empty if there are none.
    pub fn messages(&self, source: &Source, style: Style) -> String {
        style.render_all(
            self.faulty_header.as_ref().unwrap_or(source),
            &self.diagnostics,
        )
    }
}

/// Parses, checks and elaborates `source`. Faults in the program are in the [`Analysis`]; an `Err` says that there
/// was no program to look at: the language is unknown, the file is empty or binary, or its header cannot be read.
pub fn analyse(source: &Source, options: &Options) -> Result<Analysis> {
    let name = source.name();
    let language = options.language.or_else(|| Language::of(source)).with_context(|| {
        format!("cannot tell the language of {name}: end its name in .l3, .c0, .prev or .tinyc, or give --lang")
    })?;
    if source.text().trim().is_empty() {
        bail!("{name} is empty");
    }
    let header = (language == Language::C0)
        .then(|| c0::Header::of(source, options.header.as_deref()))
        .transpose()?;
    let (text, diagnostics) = (source.text(), Diagnostics::default());
    let built = match (language, &header) {
        (_, Some(header)) => c0::elaborate(text, header, &diagnostics),
        (Language::Prev, _) => Some(prev::elaborate(text, options.print_result, &diagnostics)),
        (Language::TinyC, _) => Some(tinyc::elaborate(text, &diagnostics)),
        _ => Some(l3::elaborate(text, &diagnostics)),
    };
    let (header_source, header_path) = header.map(|header| (header.source, header.path)).unzip();
    let faulty_header = header_source.filter(|_| built.is_none());
    let program = built
        .filter(|_| diagnostics.errors() == 0)
        .map(|built| finish(built, options, &diagnostics));
    if program.is_none() {
        faulty_header.as_ref().unwrap_or(source).require_text()?;
        if options.language.is_none() && faulty_header.is_none() {
            suggest_other_language(source, language, &diagnostics);
        }
    }
    Ok(Analysis {
        program,
        header_path: header_path.flatten(),
        diagnostics,
        faulty_header,
    })
}

fn finish(built: Builder, options: &Options, diagnostics: &Diagnostics) -> Program {
    if options.no_warnings {
        diagnostics.discard_warnings();
    } else {
        warnings::warn(&built, diagnostics);
    }
    built.program
}

/// A `.l3` file that fails as one language may be in the other. It looks so if it has the other's `main`, and
/// fewer errors when read as that.
fn suggest_other_language(source: &Source, tried: Language, diagnostics: &Diagnostics) {
    let other_main = if tried == Language::C0 {
        "void main"
    } else {
        "int main"
    };
    if language::extension(Path::new(source.name())) != "l3" || !source.text().contains(other_main)
    {
        return;
    }
    let other = Diagnostics::default();
    let note = if tried == Language::C0 {
        l3::elaborate(source.text(), &other);
        "its `//test` line makes this file C0, but it looks like L3; if it is, give `--lang l3`"
    } else {
        let Ok(header) = c0::Header::of(source, None) else {
            return;
        };
        c0::elaborate(source.text(), &header, &other);
        "this file was read as L3, but it looks like C0; if it is, give `--lang c0`"
    };
    if other.errors() < diagnostics.errors() {
        diagnostics.add_note(note);
    }
}
