//! What should happen to a test program, and how one without a directive says so: in a comment and
//! the files beside it.

use std::io;
use std::path::Path;

use anyhow::{Context, Result};

use crate::harness::End;

const COMPILE_ERROR: &str = "expect: compile-error";
const RUNTIME_ERROR: &str = "expect: runtime-error";

pub enum Expectation {
    /// Checking succeeds.
    Accepted,
    /// Checking fails, first at this line if one is given.
    Rejected(Option<u32>),
    /// An object file can be made.
    Compiles,
    Runs(Run),
}

#[derive(Default)]
pub struct Run {
    /// `None` if the program may return, fail a check or run on for ever.
    pub end: Option<End>,
    pub stdout: Stdout,
    /// The line that a run-time error must name.
    pub error_line: Option<u32>,
    /// Whether a time-out or a stack overflow passes too.
    pub may_diverge: bool,
    pub print_result: bool,
}

impl Run {
    pub fn ending(end: End) -> Self {
        Self {
            end: Some(end),
            ..Self::default()
        }
    }

    pub fn allows(&self, end: End) -> bool {
        match self.end {
            Some(wanted) => end == wanted,
            None => matches!(
                end,
                End::Status(0)
                    | End::Signal(libc::SIGABRT | libc::SIGFPE | libc::SIGUSR2)
                    | End::TimedOut
            ),
        }
    }
}

#[derive(Default)]
pub enum Stdout {
    #[default]
    Any,
    Exactly(Vec<u8>),
    EndsWith(Vec<u8>),
}

impl Stdout {
    pub fn allows(&self, stdout: &[u8]) -> bool {
        match self {
            Self::Any => true,
            Self::Exactly(wanted) => stdout == wanted,
            Self::EndsWith(wanted) => stdout.ends_with(wanted),
        }
    }

    pub fn wanted(&self) -> Option<&[u8]> {
        match self {
            Self::Any => None,
            Self::Exactly(wanted) | Self::EndsWith(wanted) => Some(wanted),
        }
    }

    pub fn allow_prefix(&mut self) {
        if let Self::Exactly(wanted) = self {
            *self = Self::EndsWith(std::mem::take(wanted));
        }
    }
}

/// What follows `//test` on the first line.
pub fn directive_of(text: &str) -> Option<&str> {
    text.lines().next()?.trim_start().strip_prefix("//test")
}

/// Whether a program has a directive or any of the marks that [`from_marks`] reads.
pub fn states_expectation(path: &Path, text: &str) -> bool {
    directive_of(text).is_some()
        || text.contains(COMPILE_ERROR)
        || text.contains(RUNTIME_ERROR)
        || path.with_extension("out").exists()
        || from_folder(path).is_some()
}

/// From an `expect:` comment, the `.out` and `.result` files beside the program, or else the name
/// of its folder.
pub fn from_marks(path: &Path, text: &str) -> Result<Expectation> {
    let line_of = |mark| {
        (1..)
            .zip(text.lines())
            .find(|(_, line)| line.contains(mark))
            .map(|(number, _)| number)
    };
    if let Some(line) = line_of(COMPILE_ERROR) {
        return Ok(Expectation::Rejected(Some(line)));
    }
    let stdout = beside(path, "out")?;
    let result = beside(path, "result")?;
    let error_line = line_of(RUNTIME_ERROR);
    if stdout.is_none()
        && result.is_none()
        && error_line.is_none()
        && let Some(expectation) = from_folder(path)
    {
        return Ok(expectation);
    }
    let mut stdout = stdout.unwrap_or_default();
    if let Some(result) = &result {
        stdout.extend([b"\n", result.trim_ascii(), b"\n"].concat());
    }
    let end = End::Status(if error_line.is_some() { 1 } else { 0 });
    Ok(Expectation::Runs(Run {
        stdout: Stdout::Exactly(stdout),
        error_line,
        print_result: result.is_some(),
        ..Run::ending(end)
    }))
}

fn from_folder(program: &Path) -> Option<Expectation> {
    match program.parent()?.file_name()?.to_str()? {
        "accept" => Some(Expectation::Accepted),
        "reject" => Some(Expectation::Rejected(None)),
        _ => None,
    }
}

fn beside(program: &Path, extension: &str) -> Result<Option<Vec<u8>>> {
    let path = program.with_extension(extension);
    match std::fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        contents => contents
            .map(Some)
            .with_context(|| format!("cannot read {}", path.display())),
    }
}
