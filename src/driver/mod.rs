//! The whole way from files to an executable. [`build`] is the pipeline; it prints nothing and
//! writes no file.

mod assemble;
mod inputs;
mod internal_error;
pub mod launch;
mod libraries;
mod link;
mod log;
pub mod output;

mod signatures;
mod target;
mod whole_program;

use std::borrow::Cow;
use std::path::PathBuf;

use anyhow::{Result, bail};

pub use inputs::{Checked, Input, Kind, is_full_c0, load, open_binary, translation_units};
pub use internal_error::{InternalError, catch_panics};
use libraries::Libraries;
pub use libraries::is_archive;
pub use log::{Log, Reported, Usage};
pub use target::required_target;
pub use whole_program::merge_sources;

use crate::codegen;
use crate::options::{Emit, Options};
use crate::signatures::{Signatures, has_unusable_declaration};
use crate::target::Target;
use crate::timings::Timings;

pub struct Product {
    pub target: Target,
    /// One executable, or else a file for each input.
    pub files: Vec<Vec<u8>>,
    pub map: Option<String>,
    /// The files that `-l` stood for.
    pub libraries: Vec<PathBuf>,
    /// For each input, the files that its assembly text has included.
    pub included: Vec<Vec<PathBuf>>,
}

/// Translates each input on its own, and links the results unless `options.emit` says to stop
/// before that.
pub fn build(
    inputs: &[Input],
    options: &Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Product> {
    let libraries = Libraries::find(options)?;
    let exports = options.emit != Emit::Exe || inputs.len() > 1 || libraries.may_call_the_program();
    let mut included = vec![Vec::new(); inputs.len()];
    let translated = translate_all(inputs, exports, options, &mut included, timings, log)?;
    if options.emit != Emit::Exe {
        return Ok(Product {
            target: options.target,
            files: translated.into_iter().map(Cow::into_owned).collect(),
            map: None,
            libraries: Vec::new(),
            included,
        });
    }
    let executable = timings.time("link", || {
        link::link(inputs, &translated, &libraries, options, log)
    })?;
    Ok(Product {
        target: options.target,
        files: vec![executable.bytes],
        map: executable.map,
        libraries: libraries.files_read,
        included,
    })
}

/// Goes on after a faulty input, so that one run shows the errors of every file.
fn translate_all<'a>(
    inputs: &'a [Input],
    exports: bool,
    options: &Options,
    included: &mut [Vec<PathBuf>],
    timings: &Timings,
    log: &mut Log,
) -> Result<Vec<Cow<'a, [u8]>>> {
    let mut translated = Vec::new();
    for (input, included) in inputs.iter().zip(included) {
        let outcome = match input {
            Input::Source(checked) => {
                compile(checked, exports, options, timings, log).map(Cow::Owned)
            }
            Input::Assembly(text) => timings
                .time("assemble", || {
                    assemble::assemble(text, options, included, log)
                })
                .map(Cow::Owned),
            Input::Binary { contents, .. } => Ok(Cow::Borrowed(&contents[..])),
        };
        match outcome {
            Ok(bytes) => translated.push(bytes),
            Err(error) => match InternalError::of(&error) {
                Some(internal) => bail!(internal),
                None => log.report_failure(&error),
            },
        }
    }
    if translated.len() < inputs.len() {
        bail!(Reported);
    }
    Ok(translated)
}

/// The back end: an object, or the text that `options.emit` asks for.
fn compile(
    checked: &Checked,
    exports: bool,
    options: &Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Vec<u8>> {
    let mut annotations = Vec::new();
    if options.emit != Emit::Ir && (exports || has_unusable_declaration(&checked.program)) {
        let section = || Signatures::of(&checked.program, &checked.source).section();
        annotations.push(timings.time("signatures", section));
    }
    // IR is for reading, so it shows the code of a direct build when there is one.
    let exports = exports && (options.emit != Emit::Ir || checked.program.entry.is_none());
    let job = codegen::Job {
        program: &checked.program,
        source: &checked.source,
        exports,
        annotations: &annotations,
    };
    let output = codegen::compile(&job, options, timings)?;
    log.text += &output.remarks;
    Ok(output.bytes)
}

/// The files that [`load`] has read, none of which an output may replace.
pub fn files_read(paths: &[PathBuf], inputs: &[Input]) -> Vec<PathBuf> {
    let within = inputs.iter().flat_map(Input::files_read);
    paths.iter().cloned().chain(within).collect()
}
