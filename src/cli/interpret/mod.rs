//! `l3 run --interpret`, and what `l3 trace` shares with it: giving the machine this process's files and streams.

use std::ffi::OsString;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};

use super::{build, flags};
use crate::driver::{Input, Kind, Log, Usage};
use crate::machine::{self, Exit, File, Host, Limits};
use crate::timings::Timings;

pub fn execute(
    paths: &[PathBuf],
    front: &flags::Front,
    arguments: &[OsString],
    log: &mut Log,
) -> Result<ExitCode> {
    match with_machine(paths, front, arguments, log, |files, host| {
        machine::run(files, host, Limits::default())
    })? {
        Exit::Status(status) => Ok(status.into()),
        Exit::Signal(signal) => die_by(signal),
        Exit::Unfinished => bail!("the machine ran out of fuel"),
    }
}

/// Checks the sources and hands them to `run`.
pub fn with_machine(
    paths: &[PathBuf],
    front: &flags::Front,
    arguments: &[OsString],
    log: &mut Log,
    run: impl FnOnce(&[File], Host) -> Result<Exit>,
) -> Result<Exit> {
    if let Some(path) = paths.iter().find(|path| Kind::of(path) != Kind::Source) {
        bail!(Usage(format!(
            "{} is machine code, and the interpreter runs only source files",
            path.display()
        )));
    }
    let inputs = front.load(paths, &Timings::default(), log)?;
    // Warnings are for people. A script that compares stderr should get just what the executable would write.
    if !io::stderr().is_terminal() {
        log.text.clear();
    }
    log.flush();
    let files = inputs.iter().filter_map(Input::checked).map(|file| File {
        source: &file.source,
        program: &file.program,
    });
    let arguments: Vec<_> = arguments
        .iter()
        .map(|argument| argument.to_string_lossy().into_owned())
        .collect();
    // Rust's stdout flushes at each newline, which only a terminal needs.
    let (stdout, terminal) = (io::stdout().lock(), io::stdout().is_terminal());
    let mut stdout: Box<dyn Write> = if terminal {
        Box::new(stdout)
    } else {
        Box::new(BufWriter::new(stdout))
    };
    let host = Host {
        stdin: &mut io::stdin().lock(),
        stdout: &mut stdout,
        stderr: &mut io::stderr(),
        program: &program_name(&paths[0]),
        arguments: &arguments,
        terminal,
    };
    run(&files.collect::<Vec<_>>(), host)
}

fn program_name(path: &Path) -> String {
    build::stem(path).map_or("a.out".into(), |stem| stem.to_string_lossy().into_owned())
}

/// Leaves no core file, which would be the interpreter's and of no use.
fn die_by(signal: i32) -> Result<ExitCode> {
    // SAFETY: a zeroed signal set is valid, and each pointer is to a value that outlives its call.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigaddset(&mut set, signal);
        libc::sigprocmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
        libc::setrlimit(
            libc::RLIMIT_CORE,
            &libc::rlimit {
                rlim_cur: 0,
                rlim_max: 0,
            },
        );
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
    // Only the first process of a container survives that. This is how a shell would report it.
    Ok(ExitCode::from(128 + signal as u8))
}
