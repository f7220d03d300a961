//! What a test program says should happen to it: in a `//test` line, or in a comment and the files beside it.

use std::io;
use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::front::Language;
use crate::harness::End;
use crate::source::Source;

pub enum Expectation {
    /// Checking succeeds.
    Accepted,
    /// Checking fails, first at this line if one is given.
    Rejected(Option<u32>),
    /// An object file can be made.
    Compiles,
    Runs(Run),
}

pub struct Run {
    pub end: End,
    /// `None` if it does not matter.
    pub stdout: Option<Vec<u8>>,
    /// The line that a run-time error must name.
    pub error_line: Option<u32>,
    /// Whether a time-out or a stack overflow passes too.
    pub may_diverge: bool,
    pub print_result: bool,
}

impl Run {
    fn ending(end: End) -> Self {
        Self {
            end,
            stdout: None,
            error_line: None,
            may_diverge: false,
            print_result: false,
        }
    }
}

impl Expectation {
    pub fn of(path: &Path, language: Option<Language>) -> Result<Self> {
        let source = Source::load(path)?;
        let first_line = source.text().lines().next().unwrap_or_default();
        match first_line.trim_start().strip_prefix("//test") {
            Some(outcome)
                if language
                    .or_else(|| Language::of(&source))
                    .map(Language::family)
                    == Some(Language::C0) =>
            {
                from_directive(outcome.trim())
            }
            _ => from_marks(path, source.text()),
        }
    }
}

/// From what follows `//test` on a C0 program's first line.
fn from_directive(directive: &str) -> Result<Expectation> {
    let word = directive
        .split(|c: char| !c.is_alphabetic() && c != '-')
        .next()
        .unwrap_or_default();
    let run = match word {
        "error" => return Ok(Expectation::Rejected(None)),
        "typecheck" => return Ok(Expectation::Accepted),
        "compile" => return Ok(Expectation::Compiles),
        "div-by-zero" => Run::ending(End::Signal(libc::SIGFPE)),
        "abort" => Run::ending(End::Signal(libc::SIGABRT)),
        "memerror" => Run::ending(End::Signal(libc::SIGUSR2)),
        "infloop" => Run::ending(End::TimedOut),
        "return" => {
            let value = number(directive[word.len()..].trim_start())
                .context("`//test return` needs a number")?;
            Run {
                stdout: Some(format!("{value}\n").into()),
                ..Run::ending(End::Status(0))
            }
        }
        _ => bail!(
            "`//test {word}` is none of: return N, div-by-zero, abort, memerror, error, typecheck, compile, infloop"
        ),
    };
    Ok(Expectation::Runs(Run {
        may_diverge: directive.contains("infloop"),
        ..run
    }))
}

/// `~` is a minus, and what follows the digits is ignored.
fn number(text: &str) -> Option<i64> {
    let (sign, text) = match text.strip_prefix(['-', '~']) {
        Some(rest) => (-1, rest),
        None => (1, text),
    };
    let digits = text.split(|c: char| !c.is_ascii_digit()).next()?;
    let magnitude: i64 = digits.parse().ok()?;
    Some(sign * magnitude)
}

/// From an `expect:` comment, the `.out` and `.result` files beside the program, or else the name of its folder.
fn from_marks(path: &Path, text: &str) -> Result<Expectation> {
    let line_of = |mark| {
        (1..)
            .zip(text.lines())
            .find(|(_, line)| line.contains(mark))
            .map(|(number, _)| number)
    };
    if let Some(line) = line_of("expect: compile-error") {
        return Ok(Expectation::Rejected(Some(line)));
    }
    let stdout = beside(path, "out")?;
    let result = beside(path, "result")?;
    let error_line = line_of("expect: runtime-error");
    if stdout.is_none() && result.is_none() && error_line.is_none() {
        match path
            .parent()
            .and_then(|folder| folder.file_name()?.to_str())
        {
            Some("accept") => return Ok(Expectation::Accepted),
            Some("reject") => return Ok(Expectation::Rejected(None)),
            _ => {}
        }
    }
    let mut stdout = stdout.unwrap_or_default();
    if let Some(result) = &result {
        stdout.extend([b"\n", result.trim_ascii(), b"\n"].concat());
    }
    let end = End::Status(if error_line.is_some() { 1 } else { 0 });
    Ok(Expectation::Runs(Run {
        stdout: Some(stdout),
        error_line,
        print_result: result.is_some(),
        ..Run::ending(end)
    }))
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
