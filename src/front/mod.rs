//! The front ends: from a decoded source in any of the four languages to a checked [`Program`].
//!
//! `l3`, `c0`, `prev` and `tinyc` each hold one language's syntax tree, parser and checker. They
//! share `syntax` (tokens and the tools for parsing), `curly` (the parts that look like C),
//! `scopes`, `errors`, `code` (the text of fixes) and `builder`. Then `warnings` looks at what any
//! of them built, and `index` is what an editor gets instead.

mod builder;
mod c0;
mod code;
mod curly;
mod errors;
pub mod index;
mod l3;
mod language;
mod prev;
mod scopes;
mod syntax;
mod tinyc;
mod warnings;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

pub use c0::{
    Entries, Options as C0Options, Session, Shown, Statement, Vocabulary,
    is_library as is_c0_library, library_names as c0_library_names, load_header as load_l4_header,
};
pub use language::Language;

use self::builder::Builder;
use self::index::Index;
use crate::source::{Diagnostics, Disk, Loader, Source, Style};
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
    pub c0: C0Options,
}

/// What a front end is run for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// A program, or else its errors.
    Program,
    /// An [`Index`]. Nobody sees the errors, so none of them stops the reading.
    Index,
}

impl Goal {
    fn diagnostics(self) -> Diagnostics {
        match self {
            Self::Program => Diagnostics::default(),
            Self::Index => Diagnostics::never_closing(),
        }
    }
}

/// What a front end made of a source.
pub struct Analysis {
    /// `None` exactly when there are errors.
    pub program: Option<Program>,
    pub diagnostics: Diagnostics,
}

impl Analysis {
    /// The errors, or else the warnings, ready for stderr. Empty if there are none.
    pub fn messages(&self, source: &Source, style: Style) -> String {
        style.render_all(source, &self.diagnostics)
    }
}

/// As [`analyse_with`], with further files from the disk.
pub fn analyse(source: &Source, options: &Options) -> Result<Analysis> {
    analyse_with(&Disk, source, options)
}

/// Parses, checks and elaborates the main file of `source`, and adds to `source` the files that it
/// needs.
///
/// Faults in the program are in the [`Analysis`]. An `Err` says that there was no program to look
/// at: the language is unknown, a file is empty or binary, or a header cannot be read.
pub fn analyse_with(loader: &dyn Loader, source: &Source, options: &Options) -> Result<Analysis> {
    analyse_files(loader, source, &[], options)
}

/// As [`analyse_with`], for a C0 or C1 program of several files: the main file of `source`, and
/// then `rest` in order.
pub fn analyse_files(
    loader: &dyn Loader,
    source: &Source,
    rest: &[PathBuf],
    options: &Options,
) -> Result<Analysis> {
    let name = source.name();
    let language = language_of(source, options)?;
    if source.text().trim().is_empty() && rest.is_empty() {
        bail!("{name} is empty");
    }
    let diagnostics = Diagnostics::default();
    let built = elaborate(
        loader,
        source,
        rest,
        language,
        options,
        &diagnostics,
        Goal::Program,
    )?;
    if let Some(first_error) = diagnostics.first_error() {
        source.file(first_error).require_text()?;
        if options.language.is_none() && source.file_index(first_error) == 0 {
            suggest_other_language(loader, source, language, &diagnostics);
        }
        return Ok(Analysis {
            program: None,
            diagnostics,
        });
    }
    if options.no_warnings {
        diagnostics.discard_warnings();
    } else {
        warnings::warn(&built, &diagnostics);
    }
    Ok(Analysis {
        program: Some(built.finish()),
        diagnostics,
    })
}

/// As [`analyse_files`], but gives the symbols of the program, whatever errors it has.
pub fn index_files(
    loader: &dyn Loader,
    source: &Source,
    rest: &[PathBuf],
    options: &Options,
) -> Result<Index> {
    let language = language_of(source, options)?;
    let diagnostics = Goal::Index.diagnostics();
    let built = elaborate(
        loader,
        source,
        rest,
        language,
        options,
        &diagnostics,
        Goal::Index,
    )?;
    Ok(*built
        .index
        .expect("every front end makes an index when that is its goal"))
}

fn language_of(source: &Source, options: &Options) -> Result<Language> {
    let name = source.name();
    let Some(language) = options.language.or_else(|| Language::of(source)) else {
        bail!(
            "cannot tell the language of {name}: \
             end its name in .l3, .c0, .c1, .prev or .tinyc, or give --lang"
        );
    };
    Ok(language)
}

/// Runs one language's front end. What it built means nothing if it has reported an error.
fn elaborate(
    loader: &dyn Loader,
    source: &Source,
    rest: &[PathBuf],
    language: Language,
    options: &Options,
    diagnostics: &Diagnostics,
    goal: Goal,
) -> Result<Builder> {
    if let Some(second) = rest.first()
        && !matches!(language, Language::C0 | Language::C1)
    {
        bail!(
            "{} cannot continue {}: only C0 and C1 have programs of several files",
            second.display(),
            source.name()
        );
    }
    Ok(match language {
        Language::L3 => l3::elaborate(source, diagnostics, goal),
        Language::L4 | Language::C0 | Language::C1 => {
            let inputs = c0::Inputs {
                loader,
                source,
                rest,
                header: options.header.as_deref(),
                options: &options.c0,
                goal,
            };
            // Without `--lang`, each file is C1 only by its own name.
            let is_by_name = options.language.is_none() && language == Language::C1;
            let language = if is_by_name { Language::C0 } else { language };
            c0::elaborate(inputs, language, diagnostics)?
        }
        Language::Prev => prev::elaborate(source, options.print_result, diagnostics, goal),
        Language::TinyC => tinyc::elaborate(source, diagnostics, goal),
    })
}

/// A `.l3` file that fails as one language may be in the other. It looks so if it has the other's
/// `main`, and fewer errors when read as that.
fn suggest_other_language(
    loader: &dyn Loader,
    source: &Source,
    tried: Language,
    diagnostics: &Diagnostics,
) {
    let (other, other_main, note) = match tried.family() {
        Language::C0 => (
            Language::L3,
            "void main",
            "its `//test` line makes this file C0, but it looks like L3; if it is, give `--lang l3`",
        ),
        _ => (
            Language::L4,
            "int main",
            "this file was read as L3, but it looks like C0; if it is, give `--lang c0`",
        ),
    };
    let is_l3_file = language::extension(Path::new(source.name())) == "l3";
    if !is_l3_file || !source.text().contains(other_main) {
        return;
    }
    let as_other = Diagnostics::default();
    let is_read = elaborate(
        loader,
        source,
        &[],
        other,
        &Options::default(),
        &as_other,
        Goal::Program,
    )
    .is_ok();
    if is_read && as_other.errors() < diagnostics.errors() {
        diagnostics.add_note(note);
    }
}
