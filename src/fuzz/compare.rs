//! Holds the executables of one case to its oracle: stdout, stderr and the ending must be the same.

use std::time::Duration;

use anyhow::Result;

use super::build::{self, Build, Builder, Failure, Route};
use super::case::Case;
use super::executable::Executable;
use super::oracle;
use super::plan::{Level, Oracle};
use crate::driver::Input;
use crate::harness::{self, Captured, End};
use crate::target::Target;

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
    /// `None` if it comes before any build of ours.
    pub build: Option<Build>,
    /// The kind of symptom, which shrinking keeps.
    pub summary: String,
    pub details: String,
    /// Not so if a smaller program could have the symptom by rights.
    pub can_shrink: bool,
}

/// What ends a comparison early.
enum Stop {
    With(Comparison),
    Host(anyhow::Error),
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Self {
        Self::Host(error)
    }
}

impl From<Mismatch> for Stop {
    fn from(mismatch: Mismatch) -> Self {
        Self::With(Comparison::Differed(mismatch))
    }
}

impl Mismatch {
    fn of_failure(build: Option<Build>, failure: Failure) -> Self {
        let culprit = build.map_or("the front end or the machine".into(), |build| {
            build.to_string()
        });
        Self {
            build,
            summary: format!("{culprit} {}", failure.symptom),
            details: failure.details,
            can_shrink: true,
        }
    }
}

/// An `Err` is a fault of the host, which cannot run executables.
pub fn compare(
    case: &Case,
    builds: &[Build],
    timeout: Duration,
    builder: &Builder,
) -> Result<Comparison> {
    let trial = Trial {
        case,
        timeout,
        builder,
    };
    match trial.compare(builds) {
        Ok(comparison) | Err(Stop::With(comparison)) => Ok(comparison),
        Err(Stop::Host(error)) => Err(error),
    }
}

struct Trial<'a> {
    case: &'a Case,
    /// For one run of an executable.
    timeout: Duration,
    builder: &'a Builder,
}

impl Trial<'_> {
    fn compare(&self, builds: &[Build]) -> Result<Comparison, Stop> {
        let plan = &self.case.plan;
        let checked = self.guarded(|| {
            build::check(&self.case.without_c()).map_err(|rejection| rejection.messages)
        })?;
        let expected = match plan.oracle {
            Oracle::Machine | Oracle::Runaway => self.interpret(&checked)?,
            Oracle::Unoptimised => self.run_unoptimised(&checked)?,
        };
        if !oracle::is_conclusive(&expected, plan.oracle) {
            return Ok(Comparison::Undecided);
        }
        for &build in builds {
            let executable = self.build(&checked, build)?;
            let is_oracle = plan.oracle == Oracle::Unoptimised && build == self.unoptimised();
            if !is_oracle {
                self.check_run(&executable, build, false, &expected)?;
            }
            if plan.stress {
                self.check_run(&executable, build, true, &expected)?;
            }
            self.check_memory(&executable, build)?;
        }
        Ok(Comparison::Agreed {
            failed: expected.end != End::Status(0),
        })
    }

    /// Runs the front end or the machine, whose `Err` says why it rejects the program.
    fn guarded<T>(&self, work: impl FnOnce() -> Result<T, String>) -> Result<T, Stop> {
        match self.builder.guard.run(self.case, work) {
            Ok(result) => result.map_err(|messages| Stop::With(Comparison::Rejected(messages))),
            Err(panic) => Err(Mismatch::of_failure(None, panic.into()).into()),
        }
    }

    fn interpret(&self, input: &Input) -> Result<Captured, Stop> {
        let mut ran =
            self.guarded(|| oracle::interpret(input).map_err(|error| error.to_string()))?;
        ran.stderr = self.case.relocate_error(ran.stderr);
        Ok(self.comparable(ran))
    }

    /// The oracle of a program that is too much for the machine, and so of every other target.
    fn unoptimised(&self) -> Build {
        Build {
            target: self.builder.targets[0],
            route: Route::Whole(Level::O0),
        }
    }

    fn run_unoptimised(&self, checked: &Input) -> Result<Captured, Stop> {
        let got = self.run(&self.build(checked, self.unoptimised())?, false)?;
        if is_crash(got.end) {
            let failure = Failure {
                symptom: "crashes".into(),
                details: format!("it ends with {}", got.end),
            };
            return Err(Mismatch::of_failure(Some(self.unoptimised()), failure).into());
        }
        Ok(got)
    }

    fn build(&self, checked: &Input, build: Build) -> Result<Executable, Stop> {
        let built = self.builder.build(self.case, checked, build)?;
        let bytes = built.map_err(|failure| Mismatch::of_failure(Some(build), failure))?;
        Ok(Executable::new(&bytes)?)
    }

    fn run(&self, executable: &Executable, stress: bool) -> Result<Captured> {
        Ok(self.comparable(executable.run(stress, self.timeout)?))
    }

    /// The machine's output goes through this too, since `error` can print what looks like a call.
    fn comparable(&self, mut got: Captured) -> Captured {
        if self.case.plan.debug {
            got.stderr = without_call_stack(&got.stderr);
        }
        got
    }

    fn check_run(
        &self,
        executable: &Executable,
        build: Build,
        stress: bool,
        expected: &Captured,
    ) -> Result<(), Stop> {
        let got = self.run(executable, stress)?;
        if got == *expected {
            return Ok(());
        }
        let oracle = match self.case.plan.oracle {
            Oracle::Machine | Oracle::Runaway => "the machine",
            Oracle::Unoptimised => &self.unoptimised().to_string(),
        };
        let name = if stress {
            format!("{build} with L3_GC_STRESS=1")
        } else {
            build.to_string()
        };
        let summary = match got.end {
            End::TimedOut | End::Flooded => format!("{name} does not stop"),
            end if is_crash(end) => format!("{name} crashes"),
            _ => format!("{name} differs from {oracle}"),
        };
        let details = differences((oracle, expected), (&name, &got));
        // Shrinking could make a runaway recursion finite, and then only the machine would
        // overflow.
        let can_shrink = self.case.plan.oracle != Oracle::Runaway || got.end == End::TimedOut;
        Err(Mismatch {
            build: Some(build),
            summary,
            details,
            can_shrink,
        }
        .into())
    }

    fn check_memory(&self, executable: &Executable, build: Build) -> Result<(), Stop> {
        // Wider pointers may make every object larger, in proportion.
        let scale = u64::from(build.target.word_bytes() / Target::I386.word_bytes());
        if let Some(bound) = self.case.plan.max_memory.map(|bound| bound * scale)
            && let Some(peak) = executable.peak_memory()?
            && peak > bound
        {
            return Err(Mismatch {
                build: Some(build),
                summary: format!("{build} takes too much memory"),
                details: format!("its peak is {peak} MiB, and the bound {bound} MiB"),
                // Shrinking could make the garbage live.
                can_shrink: false,
            }
            .into());
        }
        Ok(())
    }
}

pub fn is_crash(end: End) -> bool {
    matches!(
        end,
        End::Signal(libc::SIGSEGV | libc::SIGILL | libc::SIGBUS | libc::SIGTRAP)
    )
}

/// With `-g` the calls follow an error, on lines indented by two. They differ by level, and the
/// machine prints none. The values of a failed contract are indented by four, and stay.
fn without_call_stack(stderr: &[u8]) -> Vec<u8> {
    let lines = stderr.split_inclusive(|&byte| byte == b'\n');
    lines
        .filter(|line| !line.starts_with(b"  ") || line.starts_with(b"    "))
        .flatten()
        .copied()
        .collect()
}

fn differences((oracle, expected): (&str, &Captured), (name, got): (&str, &Captured)) -> String {
    let mut details = String::new();
    if got.end != expected.end {
        details += &format!(
            "{oracle} ends with {}, {name} with {}\n",
            expected.end, got.end
        );
    }
    details += &harness::diff(
        [&format!("{oracle}'s stdout"), name],
        &expected.stdout,
        &got.stdout,
    );
    details += &harness::diff(
        [&format!("{oracle}'s stderr"), name],
        &expected.stderr,
        &got.stderr,
    );
    details
}
