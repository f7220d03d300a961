//! `l3 trace`: run a program on the abstract machine and print each state.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::bail;
use clap::ValueHint;

use super::flags;
use super::interpret::{self, ProcessHost, buffered_stdout};
use crate::driver::{Log, Usage};
use crate::machine::Exit;
use crate::machine::trace::{Format, trace};

#[derive(clap::Args)]
pub struct Arguments {
    /// A source, or the sources of a C0 program; `-` is stdin
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Stop after so many lines; 0 sets no limit
    #[arg(long, value_name = "N", default_value_t = 1000)]
    steps: u64,
    /// Spell the notation in ASCII
    #[arg(long)]
    ascii: bool,
    /// Print a JSON object on each line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    front: flags::Front,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS", help_heading = None)]
    arguments: Vec<OsString>,
}

/// The status is 0 however the program ends: that is part of the trace.
pub fn execute(arguments: Arguments, log: &mut Log) -> anyhow::Result<ExitCode> {
    let steps = arguments.steps;
    let limit = if steps == 0 { u64::MAX } else { steps };
    let format = Format {
        ascii: arguments.ascii,
        json: arguments.json,
    };
    let paths = arguments.files;
    let exit = interpret::with_files(&paths, &arguments.front, log, |files| {
        if files.len() > 1 {
            bail!(Usage(
                "a trace is of one source, or of the sources of one C0 program".into()
            ));
        }
        let mut host = ProcessHost::new(&paths[0], &arguments.arguments).without_screen();
        trace(files[0], &mut host, &mut buffered_stdout(), limit, format)
    })?;
    if exit == Exit::Unfinished {
        log.text += &format!(
            "note: stopped after {steps} steps; give --steps N for more, or --steps 0 for all\n"
        );
    }
    Ok(ExitCode::SUCCESS)
}
