//! `l3 test`: finds programs, and holds each to what it says of itself.
//!
//! Each is checked, built or run by a fresh `l3` process, so that nothing it does can harm the
//! others.

mod directive;
mod discover;
mod expectation;
mod junit;
mod plan;

use std::ffi::OsString;
use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::front::Language;
use crate::harness::{self, Captured, End, capture};
pub use discover::{Test, discover};
use expectation::{Expectation, Run};
pub use junit::junit;
use plan::Plan;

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
    pub name: PathBuf,
    pub time: Duration,
    pub verdict: Verdict,
}

pub enum Verdict {
    Passed,
    Failed(Failure),
    /// Its conditions say that it is for other implementations.
    Skipped,
}

/// How many grades have each verdict.
#[derive(Default)]
pub struct Tally {
    pub passed: usize,
    pub failed: usize,
    pub skipped: usize,
}

impl Tally {
    pub fn of(grades: &[Grade]) -> Self {
        let mut tally = Self::default();
        for grade in grades {
            match grade.verdict {
                Verdict::Passed => tally.passed += 1,
                Verdict::Failed(_) => tally.failed += 1,
                Verdict::Skipped => tally.skipped += 1,
            }
        }
        tally
    }
}

pub struct Failure {
    /// One line.
    pub summary: String,
    /// A diff, and the program's stderr.
    pub details: String,
}

impl Grader {
    pub fn grade(&self, test: &Test) -> Grade {
        let start = Instant::now();
        let verdict = self.verdict(test).unwrap_or_else(|error| {
            Verdict::Failed(Failure {
                summary: format!("{error:#}"),
                details: String::new(),
            })
        });
        Grade {
            name: test.name(),
            time: start.elapsed(),
            verdict,
        }
    }

    fn verdict(&self, test: &Test) -> Result<Verdict> {
        let plan = Plan::of(test, self.language)?;
        if plan.expectations.is_empty() {
            return Ok(Verdict::Skipped);
        }
        for expectation in &plan.expectations {
            if let Some(failure) = self.judge(&plan, expectation)? {
                return Ok(Verdict::Failed(failure));
            }
        }
        Ok(Verdict::Passed)
    }

    fn judge(&self, plan: &Plan, expectation: &Expectation) -> Result<Option<Failure>> {
        let mut command = self.command(plan, expectation)?;
        let wanted = match expectation {
            Expectation::Runs(run) => run.stdout.wanted(),
            _ => None,
        };
        let max_output = self.max_output.max(wanted.map_or(0, <[u8]>::len));
        let got = capture(&mut command, self.timeout, max_output).context("cannot run l3")?;
        let stderr = String::from_utf8_lossy(&got.stderr);
        let observed = Observed {
            name: plan.files[0].display().to_string(),
            got: &got,
            stderr: &stderr,
        };
        let Some(summary) = observed.complaint(expectation) else {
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

    fn command(&self, plan: &Plan, expectation: &Expectation) -> Result<Command> {
        let mut command = Command::new(&self.l3);
        command.current_dir(&plan.folder).stdin(Stdio::null());
        match expectation {
            Expectation::Accepted | Expectation::Rejected(_) => {
                command.arg("check");
            }
            Expectation::Compiles => {
                command.args(["build", "--emit", "obj", "-o", "/dev/null"]);
                command.args(&self.build_flags);
            }
            Expectation::Runs(run) => {
                if let Some(input) = &plan.input
                    && input.exists()
                {
                    let unreadable = || format!("cannot read {}", input.display());
                    command.stdin(File::open(input).with_context(unreadable)?);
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
            .args(&plan.flags)
            .args(&plan.files);
        Ok(command)
    }
}

/// What one `l3` process did with the program whose first file is `name`.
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
        let overflowed = self.stderr.ends_with(": stack overflow\n");
        if run.may_diverge && (overflowed || self.got.end == End::TimedOut) {
            return None;
        }
        let wrong_line =
            run.error_line.is_some() && self.error_line() != run.error_line && !overflowed;
        if !run.allows(self.got.end) || self.was_rejected() || wrong_line {
            let wanted = match (run.error_line, run.end) {
                (Some(line), _) => format!("a run-time error at line {line}"),
                (None, Some(end)) => end.to_string(),
                (None, None) => "it to run".into(),
            };
            return Some(format!("expected {wanted}, got {}", self.outcome()));
        }
        if !run.stdout.allows(&self.got.stdout) {
            return Some("wrong output".into());
        }
        None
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
