//! Compares what happened to a program with what was expected.
//!
//! Our own toolchain is held to all that the manual says, down to the line that an error names. A
//! student's compiler is held only to what the language defines: that there is an error, and its
//! kind.

use super::expectation::{Ending, Expectation, Run, Stdout};
use super::expected_output::{Comparison, ExpectedOutput};
use super::plan::Plan;
use super::toolchain::{Built, Toolchain};
use super::verdict::{Failure, Kind, Verdict};
use crate::harness::{self, Captured, End};

/// The signals that end a C0 program on a run-time error.
const C0_SIGNALS: [i32; 3] = [libc::SIGFPE, libc::SIGABRT, libc::SIGUSR2];

/// How two of our runtime's errors end.
const STACK_OVERFLOW: &str = ": stack overflow\n";
const OUT_OF_MEMORY: &str = ": out of memory\n";

pub struct Judge<'a> {
    pub plan: &'a Plan,
    pub toolchain: &'a Toolchain,
    pub comparison: Comparison,
}

impl Judge<'_> {
    /// For an expectation that needs no run, or a build that allows none.
    pub fn build(&self, expectation: &Expectation, built: &Built) -> Verdict {
        let wanted_line = match *expectation {
            Expectation::Rejected(line) if self.toolchain.is_ours() => line,
            _ => None,
        };
        let wants_rejection = matches!(expectation, Expectation::Rejected(_));
        let (kind, got, details) = match built {
            Built::Accepted(_) if !wants_rejection => return Verdict::Passed,
            Built::Accepted(_) => (Kind::NoCompileError, "no error".into(), String::new()),
            Built::Rejected { line, .. }
                if wants_rejection && (wanted_line.is_none() || wanted_line == *line) =>
            {
                return Verdict::Passed;
            }
            Built::Rejected { line, messages } => (
                Kind::CompileError,
                at_line("a compile error", *line),
                messages.clone(),
            ),
            Built::Failed { symptom, details } => {
                return Verdict::Failed(Failure {
                    kind: Kind::BadBuild,
                    summary: symptom.clone(),
                    details: details.clone(),
                });
            }
        };
        let wanted = match expectation {
            Expectation::Accepted => "it to be accepted".into(),
            Expectation::Rejected(_) => at_line("a compile error", wanted_line),
            Expectation::Compiles => "it to compile".into(),
            Expectation::Runs(run) => self.describe_wanted(run.ending),
        };
        Verdict::Failed(Failure {
            kind,
            summary: format!("expected {wanted}, got {got}"),
            details,
        })
    }

    /// `None` if the expectation is met.
    pub fn run(&self, run: &Run, got: &Captured) -> Option<Failure> {
        if run.may_diverge && self.has_diverged(got) {
            return None;
        }
        let compared = run.stdout.expected().map(|expected| match run.stdout {
            Stdout::EndsWith(_) => (expected, tail(&got.stdout, expected)),
            _ => (expected, got.stdout.as_slice()),
        });
        let wrong =
            compared.filter(|(expected, stdout)| !expected.matches(stdout, self.comparison));
        let (kind, summary) = if !self.ends_as(run.ending, got) {
            let (kind, ending) = self.describe_ending(run, got);
            (
                kind,
                format!(
                    "expected {}, got {ending}",
                    self.describe_wanted(run.ending)
                ),
            )
        } else {
            let (expected, stdout) = wrong?;
            let mut summary = "wrong output".to_owned();
            if expected.matches(stdout, Comparison::IgnoringSpace) {
                summary += ": only trailing white space differs, which --ignore-space forgives";
            } else if expected.clean().is_empty() {
                summary += ": none is expected";
            }
            (Kind::WrongOutput, summary)
        };
        let mut details = match wrong {
            // What it printed last may have been lost in its buffer, so a diff could mislead.
            _ if got.end.is_limit() => harness::first_lines("stdout", &got.stdout),
            Some((expected, stdout)) => {
                harness::diff(["expected", "stdout"], expected.clean(), stdout)
            }
            None => String::new(),
        };
        details += &harness::last_lines("stderr", &got.stderr);
        Some(Failure {
            kind,
            summary,
            details,
        })
    }

    fn ends_as(&self, ending: Ending, got: &Captured) -> bool {
        let is_ours = self.toolchain.is_ours();
        match ending {
            Ending::Success => got.end == End::Status(0),
            // A stack overflow names no line.
            Ending::Error(line) if is_ours => {
                self.error_line(got) == Some(line) || self.has_run_out(got, STACK_OVERFLOW)
            }
            Ending::Error(_) => self.is_runtime_error(got.end),
            // The machine also ends with status 1 if it cannot link the program.
            Ending::Failure if self.toolchain.interpret => {
                got.end == End::Status(1) && line_after(&got.stderr, "Error: ").is_some()
            }
            Ending::Failure => got.end == End::Status(1),
            Ending::Signal(signal) => got.end == End::Signal(signal),
            Ending::Segfault => {
                got.end == End::Signal(libc::SIGUSR2)
                    || !is_ours && got.end == End::Signal(libc::SIGSEGV)
            }
            Ending::Never => self.has_diverged(got),
            Ending::Any => {
                matches!(got.end, End::Status(0) | End::TimedOut) || self.is_runtime_error(got.end)
            }
        }
    }

    fn is_runtime_error(&self, end: End) -> bool {
        match end {
            End::Signal(signal) => self.plan.is_c0() && C0_SIGNALS.contains(&signal),
            // L3's reference asks only for a status other than 0.
            End::Status(status) => {
                !self.plan.is_c0() && (status == 1 || status != 0 && !self.toolchain.is_ours())
            }
            End::TimedOut | End::Flooded | End::OutOfMemory => false,
        }
    }

    /// With another runtime than ours, a stack overflow is a SIGSEGV.
    fn has_diverged(&self, got: &Captured) -> bool {
        got.end == End::TimedOut
            || self.has_run_out(got, STACK_OVERFLOW)
            || !self.toolchain.is_ours() && got.end == End::Signal(libc::SIGSEGV)
    }

    /// Whether our runtime has ended the program with that message. What a C0 program can itself
    /// write on stderr ends it in another way.
    fn has_run_out(&self, got: &Captured, message: &str) -> bool {
        let is_memory_error = if self.plan.is_c0() {
            got.end == End::Signal(libc::SIGUSR2)
        } else {
            got.end == End::Status(1)
        };
        is_memory_error && got.stderr.ends_with(message.as_bytes())
    }

    /// The line that a run-time error names in the plan's first file.
    fn error_line(&self, got: &Captured) -> Option<u32> {
        if !self.is_runtime_error(got.end) {
            return None;
        }
        let rest = line_after(&got.stderr, &format!("{}:", self.plan.files[0].display()))?;
        rest.split(':').next()?.parse().ok()
    }

    fn describe_wanted(&self, ending: Ending) -> String {
        match ending {
            Ending::Success => End::Status(0).to_string(),
            Ending::Error(line) if self.toolchain.is_ours() => {
                at_line("a run-time error", Some(line))
            }
            Ending::Error(_) => "a run-time error".into(),
            Ending::Failure => End::Status(1).to_string(),
            Ending::Signal(signal) => End::Signal(signal).to_string(),
            Ending::Segfault => End::Signal(libc::SIGUSR2).to_string(),
            Ending::Never => End::TimedOut.to_string(),
            Ending::Any => "it to run".into(),
        }
    }

    fn describe_ending(&self, run: &Run, got: &Captured) -> (Kind, String) {
        let limits = self.toolchain.limits_of(run);
        if let Some(size) = self.toolchain.memory {
            if self.has_run_out(got, OUT_OF_MEMORY) {
                return (Kind::MemoryLimit, limits.describe(End::OutOfMemory));
            }
            if self.has_run_out(got, STACK_OVERFLOW) {
                return (
                    Kind::MemoryLimit,
                    format!("a stack overflow (the memory limit is {size})"),
                );
            }
        }
        match (got.end, self.error_line(got)) {
            (End::TimedOut, _) => (Kind::TimeLimit, limits.describe(got.end)),
            (End::OutOfMemory, _) => (Kind::MemoryLimit, limits.describe(got.end)),
            (End::Flooded, _) => (Kind::OutputLimit, limits.describe(got.end)),
            (End::Status(_), line @ Some(_)) => {
                (Kind::WrongEnding, at_line("a run-time error", line))
            }
            (end, _) => (Kind::WrongEnding, end.to_string()),
        }
    }
}

fn at_line(error: &str, line: Option<u32>) -> String {
    match line {
        Some(line) => format!("{error} at line {line}"),
        None => error.into(),
    }
}

/// The rest of the first line that starts with `start`.
fn line_after(stderr: &[u8], start: &str) -> Option<String> {
    let text = format!("\n{}", String::from_utf8_lossy(stderr));
    let (_, rest) = text.split_once(&format!("\n{start}"))?;
    Some(rest.lines().next().unwrap_or_default().to_owned())
}

/// As much of the end of stdout as is expected.
fn tail<'a>(stdout: &'a [u8], expected: &ExpectedOutput) -> &'a [u8] {
    &stdout[stdout.len().saturating_sub(expected.clean().len())..]
}
