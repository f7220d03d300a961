//! `l3 run --interpret`, and what `l3 trace` shares with it: giving the machine this process's
//! files and streams.

mod host;
mod picture;
mod signal;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};

use super::flags;
use crate::driver::{Input, Kind, Log, Usage};
use crate::machine::{self, Exit, File, Limits};
use crate::process::{memory, signals};
use crate::timings::Timings;
pub use host::{ProcessHost, buffered_stdout};
pub use signal::die_by;

pub fn execute(
    paths: &[PathBuf],
    front: &flags::Front,
    arguments: &[OsString],
    log: &mut Log,
) -> Result<ExitCode> {
    let exit = with_files(paths, front, log, |files| {
        signals::restore_inherited();
        memory::exit_on_exhaustion(false);
        let mut host = ProcessHost::new(&paths[0], arguments);
        machine::run(files, &mut host, Limits::default())
    })?;
    match exit {
        Exit::Status(status) => Ok(status.into()),
        Exit::Signal(signal) => Ok(die_by(signal)),
        Exit::Unfinished => bail!("the machine ran out of fuel"),
    }
}

/// Checks the sources and hands them to `run`.
pub fn with_files<T>(
    paths: &[PathBuf],
    front: &flags::Front,
    log: &mut Log,
    run: impl FnOnce(&[File]) -> Result<T>,
) -> Result<T> {
    if let Some(path) = paths.iter().find(|path| Kind::of(path) != Kind::Source) {
        bail!(Usage(format!(
            "{} is machine code, and the interpreter runs only source files",
            path.display()
        )));
    }
    let inputs = front.load(paths, &Timings::default(), log)?;
    // Warnings are for people. A script that compares stderr should get just what the executable
    // would write.
    if !io::stderr().is_terminal() {
        log.text.clear();
    }
    log.flush();
    let files = inputs.iter().filter_map(Input::checked).map(|file| File {
        source: &file.source,
        program: &file.program,
    });
    run(&files.collect::<Vec<_>>())
}
