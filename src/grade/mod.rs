//! `l3 test`: finds programs, and holds each to what it says of itself.
//!
//! Each is checked, built or run by a fresh `l3` process, so that nothing it does can harm the others.

mod discover;
mod expectation;
mod junit;

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::front::Language;
use crate::harness::{self, Captured, End, capture};
pub use discover::discover;
use expectation::{Expectation, Run};
pub use junit::junit;

pub struct Grader {
    pub l3: PathBuf,
    pub language: Option<Language>,
    /// For every command.
    pub front_flags: Vec<OsString>,
    /// For the commands that build.
    pub build_flags: Vec<OsString>,
    pub interpret: bool,
    pub timeout: Duration,
    pub max_output: usize,
}

pub struct Grade {
    pub program: PathBuf,
    pub time: Duration,
    pub failure: Option<Failure>,
}

pub struct Failure {
    /// One line.
    pub summary: String,
    /// A diff, and the program's stderr.
    pub details: String,
}

impl Grader {
    pub fn grade(&self, program: &Path) -> Grade {
        let start = Instant::now();
        let failure = match self.judge(program) {
            Ok(failure) => failure,
            Err(error) => Some(Failure {
                summary: format!("{error:#}"),
                details: String::new(),
            }),
        };
        Grade {
            program: program.into(),
            time: start.elapsed(),
            failure,
        }
    }

    fn judge(&self, program: &Path) -> Result<Option<Failure>> {
        let expectation = Expectation::of(program, self.language)?;
        let mut command = self.command(program, &expectation)?;
        let wanted = match &expectation {
            Expectation::Runs(run) => run.stdout.as_deref(),
            _ => None,
        };
        let max_output = self.max_output.max(wanted.map_or(0, <[u8]>::len));
        let got = capture(&mut command, self.timeout, max_output).context("cannot run l3")?;
        let stderr = String::from_utf8_lossy(&got.stderr);
        let observed = Observed {
            name: command_line_name(program).display().to_string(),
            got: &got,
            stderr: &stderr,
        };
        let Some(summary) = observed.complaint(&expectation) else {
            return Ok(None);
        };
        let mut details = String::new();
        if let Some(wanted) = wanted
            && !observed.was_rejected()
            && got.end != End::Flooded
        {
            details += &harness::diff(["expected", "stdout"], wanted, &got.stdout);
        }
        details += &harness::last_lines("stderr", &got.stderr);
        Ok(Some(Failure { summary, details }))
    }

    fn command(&self, program: &Path, expectation: &Expectation) -> Result<Command> {
        let mut command = Command::new(&self.l3);
        command.stdin(Stdio::null());
        match expectation {
            Expectation::Accepted | Expectation::Rejected(_) => {
                command.arg("check");
            }
            Expectation::Compiles => {
                command.args(["build", "--emit", "obj", "-o", "/dev/null"]);
                command.args(&self.build_flags);
            }
            Expectation::Runs(run) => {
                let input = program.with_extension("in");
                if input.exists() {
                    let unreadable = || format!("cannot read {}", input.display());
                    command.stdin(File::open(&input).with_context(unreadable)?);
                }
                command.arg("run").args(&self.build_flags);
                if self.interpret {
                    command.arg("--interpret");
                }
                if run.print_result {
                    command.arg("--print-result");
                }
            }
        }
        command
            .args(["-w", "--message-format", "short"])
            .args(&self.front_flags)
            .arg(command_line_name(program));
        Ok(command)
    }
}

/// A path that cannot be taken for a flag.
fn command_line_name(program: &Path) -> PathBuf {
    if program.as_os_str().as_encoded_bytes().starts_with(b"-") {
        Path::new(".").join(program)
    } else {
        program.into()
    }
}

/// What one `l3` process did with the program called `name`.
struct Observed<'a> {
    name: String,
    got: &'a Captured,
    stderr: &'a str,
}

impl Observed<'_> {
    /// `None` if the expectation is met.
    fn complaint(&self, expectation: &Expectation) -> Option<String> {
        let succeeded = self.got.end == End::Status(0);
        let wanted = match *expectation {
            Expectation::Accepted if !succeeded => "it to be accepted".into(),
            Expectation::Compiles if !succeeded => "it to compile".into(),
            Expectation::Rejected(None) if !self.was_rejected() => "a compile error".into(),
            Expectation::Rejected(Some(line))
                if !self.was_rejected() || self.error_line() != Some(line) =>
            {
                format!("a compile error at line {line}")
            }
            Expectation::Runs(ref run) => return self.run_complaint(run),
            _ => return None,
        };
        let got = if succeeded {
            "no error".into()
        } else {
            self.outcome()
        };
        Some(format!("expected {wanted}, got {got}"))
    }

    fn run_complaint(&self, run: &Run) -> Option<String> {
        // A stack overflow names no line.
        let overflowed = self
            .stderr
            .ends_with(&format!("{}: stack overflow\n", self.name));
        if run.may_diverge && (overflowed || self.got.end == End::TimedOut) {
            return None;
        }
        let wrong_line =
            run.error_line.is_some() && self.error_line() != run.error_line && !overflowed;
        if self.got.end != run.end || self.was_rejected() || wrong_line {
            let wanted = match run.error_line {
                Some(line) => format!("a run-time error at line {line}"),
                None => run.end.to_string(),
            };
            return Some(format!("expected {wanted}, got {}", self.outcome()));
        }
        match &run.stdout {
            Some(wanted) if *wanted != self.got.stdout => Some("wrong output".into()),
            _ => None,
        }
    }

    fn was_rejected(&self) -> bool {
        self.got.end == End::Status(1) && self.stderr.starts_with("error")
    }

    /// The line that the first error names.
    fn error_line(&self) -> Option<u32> {
        let (_, rest) = self.stderr.split_once(&format!("{}:", self.name))?;
        rest.split(':').next()?.parse().ok()
    }

    fn outcome(&self) -> String {
        match (self.was_rejected(), self.error_line(), self.got.end) {
            (true, Some(line), _) => format!("a compile error at line {line}"),
            (true, None, _) => "an error from l3".into(),
            (false, Some(line), End::Status(1)) => format!("a run-time error at line {line}"),
            (false, _, end) => end.to_string(),
        }
    }
}
