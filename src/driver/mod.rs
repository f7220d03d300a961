//! The whole way from files to an executable. [`build`] is the pipeline; it prints nothing and writes no file.

mod inputs;
pub mod launch;
mod libraries;
mod link;
mod log;
pub mod output;
pub mod signals;
mod signatures;

use std::borrow::Cow;
use std::path::PathBuf;

use anyhow::Result;

pub use inputs::{Checked, Input, Kind, load, open_binary};
pub use libraries::Libraries;
pub use log::{Log, Reported, Usage};

use crate::codegen;
pub use crate::options::Emit;
use crate::source::{Diagnostic, Source, Span};
use crate::timings::Timings;

#[derive(Default)]
pub struct Options {
    pub emit: Emit,
    pub optimise: bool,
    pub debug: bool,
    pub remarks: bool,
    /// Whether the compiler checks its own work after each pass.
    pub verify: bool,
    pub libraries: Libraries,
    pub map: bool,
}

pub struct Product {
    /// One executable, or else a file for each input.
    pub files: Vec<Vec<u8>>,
    pub map: Option<String>,
}

/// Translates each input on its own, and links the results unless `options.emit` says to stop before that.
pub fn build(
    inputs: &[Input],
    options: &Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Product> {
    let exports =
        options.emit != Emit::Exe || inputs.len() > 1 || options.libraries.may_call_the_program();
    let translated = log.each(inputs, |input, log| match input {
        Input::Source(checked) => compile(checked, exports, options, timings, log).map(Cow::Owned),
        Input::Assembly(text) => timings
            .time("assemble", || assemble(text, log))
            .map(Cow::Owned),
        Input::Binary { contents, .. } => Ok(Cow::Borrowed(&contents[..])),
    })?;
    if options.emit != Emit::Exe {
        return Ok(Product {
            files: translated.into_iter().map(Cow::into_owned).collect(),
            map: None,
        });
    }
    let executable = timings.time("link", || link::link(inputs, &translated, options, log))?;
    Ok(Product {
        files: vec![executable.bytes],
        map: executable.map,
    })
}

/// The back end: an object, or the text that `options.emit` asks for.
fn compile(
    checked: &Checked,
    exports: bool,
    options: &Options,
    timings: &Timings,
    log: &mut Log,
) -> Result<Vec<u8>> {
    // IR is for reading, so it shows the code of a direct build when there is one.
    let exports = exports && (options.emit != Emit::Ir || checked.program.entry.is_none());
    let job = codegen::Job {
        program: &checked.program,
        source: &checked.source,
        exports,
        annotations: &[],
    };
    let options = crate::options::Options {
        emit: options.emit,
        optimise: options.optimise,
        debug: options.debug,
        remarks: options.remarks,
        verify: options.verify,
        ..Default::default()
    };
    let output = codegen::compile(&job, &options, timings)?;
    log.text += &output.remarks;
    Ok(output.bytes)
}

fn assemble(text: &Source, log: &mut Log) -> Result<Vec<u8>> {
    l3_asm::assemble(text.text().as_bytes()).map_err(|error| {
        let [start, end] = [error.span.start, error.span.end]
            .map(|offset| text.text().floor_char_boundary(offset));
        log.report(
            text,
            &Diagnostic::error(Span::new(start, end), error.message),
        );
        Reported.into()
    })
}

/// Every file that a build reads, none of which its output may replace.
pub fn files_read(paths: &[PathBuf], inputs: &[Input], libraries: &Libraries) -> Vec<PathBuf> {
    let headers = inputs
        .iter()
        .filter_map(|input| input.checked()?.header.clone());
    paths
        .iter()
        .cloned()
        .chain(headers)
        .chain(
            libraries
                .archives
                .iter()
                .map(|archive| archive.path.clone()),
        )
        .collect()
}
