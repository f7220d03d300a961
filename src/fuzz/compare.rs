//! Runs one program on the machine and as executables, and compares stdout, stderr and the ending.

use std::fs::File;
use std::hash::BuildHasher;
use std::os::fd::AsRawFd;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use super::Case;
use super::guard::{Guard, Panic};
use crate::driver::{self, Checked, Input, Log, launch};
use crate::harness::{self, Captured, End, capture};
use crate::machine::{self, Exit, Limits, Transcript};
use crate::source::{MessageFormat, Source, Style};
use crate::timings::Timings;
use crate::{front, tree};

/// Far below an executable's, so that a program within them cannot run out of anything there.
const LIMITS: Limits = Limits {
    stack: 4 << 20,
    heap: 64 << 20,
    fuel: 500_000,
};

/// One program in so many also runs with a collection at every allocation, which is slow.
const STRESS_PERIOD: u64 = 8;

/// A way to build and run a program.
#[derive(Clone, Copy)]
pub struct Way {
    optimise: bool,
    stress: Stress,
}

#[derive(Clone, Copy, PartialEq)]
enum Stress {
    Never,
    Sometimes,
    Always,
}

impl Way {
    pub const ALL: [Self; 2] = [
        Self {
            optimise: false,
            stress: Stress::Sometimes,
        },
        Self {
            optimise: true,
            stress: Stress::Sometimes,
        },
    ];

    fn name(self) -> String {
        let level = if self.optimise { "-O2" } else { "-O0" };
        if self.stress == Stress::Always {
            format!("{level} with L3_GC_STRESS=1")
        } else {
            level.into()
        }
    }
}

pub enum Comparison {
    Agreed {
        failed: bool,
    },
    Undecided,
    /// By the front end, with these messages.
    Rejected(String),
    Differed(Mismatch),
}

pub struct Mismatch {
    /// `None` if it comes before any build.
    pub way: Option<Way>,
    /// The kind of symptom, which shrinking keeps.
    pub summary: String,
    pub details: String,
}

impl Mismatch {
    fn panic(way: Option<Way>, Panic { location, message }: Panic) -> Self {
        let culprit = way.map_or("the front end or the machine".into(), Way::name);
        Self {
            way,
            summary: format!("{culprit} panics at {location}"),
            details: message,
        }
    }
}

/// An `Err` is a fault of the host, which cannot run executables.
pub fn compare(case: &Case, ways: &[Way], timeout: Duration, guard: &Guard) -> Result<Comparison> {
    let (input, expected) = match guard.run(case, || interpret(case)) {
        Ok(Ok(interpreted)) => interpreted,
        Ok(Err(comparison)) => return Ok(comparison),
        Err(panic) => return Ok(Comparison::Differed(Mismatch::panic(None, panic))),
    };
    let allocates = input
        .checked()
        .is_some_and(|checked| uses_pointers(&checked.program));
    let chosen = allocates
        && rustc_hash::FxBuildHasher
            .hash_one(&case.text)
            .is_multiple_of(STRESS_PERIOD);
    for &way in ways {
        let executable = match build(case, &input, way, guard) {
            Ok(bytes) => {
                launch::in_memory(&bytes).context("cannot keep an executable in memory")?
            }
            Err(mismatch) => return Ok(Comparison::Differed(mismatch)),
        };
        let stresses = match way.stress {
            Stress::Sometimes if chosen => vec![Stress::Never, Stress::Always],
            Stress::Sometimes => vec![Stress::Never],
            stress => vec![stress],
        };
        for way in stresses.into_iter().map(|stress| Way { stress, ..way }) {
            let got = run(
                &executable,
                way,
                timeout,
                expected.stdout.len() + (64 << 10),
            )?;
            if got != expected {
                return Ok(Comparison::Differed(difference(way, &expected, &got)));
            }
        }
    }
    Ok(Comparison::Agreed {
        failed: expected.end != End::Status(0),
    })
}

fn uses_pointers(program: &tree::Program) -> bool {
    program
        .exprs
        .items()
        .iter()
        .any(|expr| matches!(program.types[expr.ty], tree::Type::Pointer(..)))
}

/// Gives the checked program and what it does, or else says why there is nothing to compare.
fn interpret(case: &Case) -> Result<(Input, Captured), Comparison> {
    let source = Source::new(case.name.clone(), case.text.clone());
    let print_result = case.language == front::Language::Prev;
    let options = front::Options {
        language: Some(case.language),
        print_result,
        no_warnings: true,
        ..Default::default()
    };
    let mut analysis = front::analyse(&source, &options)
        .map_err(|error| Comparison::Rejected(error.to_string()))?;
    let Some(program) = analysis.program.take() else {
        return Err(Comparison::Rejected(analysis.messages(
            &source,
            Style {
                format: MessageFormat::Short,
                color: false,
            },
        )));
    };
    let transcript = Transcript::of(
        machine::File {
            source: &source,
            program: &program,
        },
        LIMITS,
    );
    let Transcript {
        exit,
        stdout,
        stderr,
    } = transcript.map_err(|error| Comparison::Rejected(error.to_string()))?;
    let end = match exit {
        _ if stderr.ends_with(b"out of memory\n") || stderr.ends_with(b"stack overflow\n") => {
            return Err(Comparison::Undecided);
        }
        Exit::Unfinished => return Err(Comparison::Undecided),
        Exit::Status(status) => End::Status(status.into()),
        Exit::Signal(signal) => End::Signal(signal),
    };
    Ok((
        Input::Source(Box::new(Checked {
            source,
            program,
            header: None,
        })),
        Captured {
            end,
            stdout,
            stderr,
        },
    ))
}

fn build(case: &Case, input: &Input, way: Way, guard: &Guard) -> Result<Vec<u8>, Mismatch> {
    let options = driver::Options {
        optimise: way.optimise,
        verify: true,
        ..Default::default()
    };
    let mut log = Log::default();
    let built = guard.run(case, || {
        driver::build(
            std::slice::from_ref(input),
            &options,
            &Timings::default(),
            &mut log,
        )
    });
    match built.map_err(|panic| Mismatch::panic(Some(way), panic))? {
        Ok(mut product) => Ok(product.files.remove(0)),
        Err(error) => {
            log.report_failure(&error);
            Err(Mismatch {
                way: Some(way),
                summary: format!("{} does not build", way.name()),
                details: log.text,
            })
        }
    }
}

fn run(executable: &File, way: Way, timeout: Duration, most_output: usize) -> Result<Captured> {
    let mut command = Command::new(format!("/proc/self/fd/{}", executable.as_raw_fd()));
    command
        .stdin(Stdio::null())
        .env_clear()
        .envs((way.stress == Stress::Always).then_some(("L3_GC_STRESS", "1")));
    capture(&mut command, timeout, most_output).context("cannot run an i386 executable")
}

fn difference(way: Way, expected: &Captured, got: &Captured) -> Mismatch {
    let name = way.name();
    let symptom = match got.end {
        End::TimedOut | End::Flooded => "does not stop",
        End::Signal(libc::SIGSEGV | libc::SIGILL | libc::SIGBUS | libc::SIGTRAP) => "crashes",
        _ => "differs from the machine",
    };
    let mut details = String::new();
    if got.end != expected.end {
        details += &format!(
            "the machine ends with {}, {name} with {}\n",
            expected.end, got.end
        );
    }
    details += &harness::diff(
        ["the machine's stdout", &name],
        &expected.stdout,
        &got.stdout,
    );
    details += &harness::diff(
        ["the machine's stderr", &name],
        &expected.stderr,
        &got.stderr,
    );
    Mismatch {
        way: Some(way),
        summary: format!("{name} {symptom}"),
        details,
    }
}
