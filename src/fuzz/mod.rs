//! The hunt for miscompilations: `generate` a program, `build` it as its `plan` says, `compare` the
//! executables with an oracle, and `shrink` it if they differ. `guard` deals with panics and hangs
//! of the compiler in this process.

mod build;
mod case;
mod compare;
mod executable;
mod foreign;
mod generate;
mod guard;
#[cfg(test)]
mod mutations;
mod plan;
mod shrink;
mod split;

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::front::Language;
pub use build::files;
use build::{Build, Builder};
pub use case::Case;
use compare::{Comparison, Mismatch};
use guard::Guard;
use plan::Oracle;

/// The languages that take turns unless others are asked for.
pub const LANGUAGES: [Language; 5] = [
    Language::L3,
    Language::C0,
    Language::C1,
    Language::Prev,
    Language::TinyC,
];

/// Most programs run for about a millisecond. Those that fill the stack or the heap take up to a
/// second.
const TIMEOUT: Duration = Duration::from_secs(10);
const SLOW_PROGRAM_FACTOR: u32 = 6;

/// While shrinking, a false time-out costs little, and a true one much.
const TIMEOUT_WHILE_SHRINKING: Duration = Duration::from_millis(500);

pub enum Verdict {
    /// All agree that the program runs to its end.
    Finished,
    /// All agree on its run-time error.
    Failed,
    /// It takes too long or too much memory for the oracle to say.
    Undecided,
    Mismatch(Box<Finding>),
}

pub struct Finding {
    pub case: Case,
    /// `None` if nothing could be taken out.
    pub shrunk: Option<Case>,
    /// As the shrunk program shows it.
    pub mismatch: Mismatch,
}

pub struct Hunter {
    builder: Builder,
    /// For each mismatch.
    time_to_shrink: Duration,
}

impl Hunter {
    /// Takes over the process's panic hook.
    pub fn start(time_to_shrink: Duration) -> Self {
        Self {
            builder: Builder::new(Guard::start()),
            time_to_shrink,
        }
    }

    /// Why programs have run with models in place of their C functions, if any have.
    pub fn c_failure(&self) -> Option<&anyhow::Error> {
        self.builder.c_failure()
    }

    pub fn examine(&self, case: Case) -> Result<Verdict> {
        let mismatch = match self.compare(&case, &Build::all(&case.plan), TIMEOUT)? {
            Comparison::Agreed { failed: false } => return Ok(Verdict::Finished),
            Comparison::Agreed { failed: true } => return Ok(Verdict::Failed),
            Comparison::Undecided => return Ok(Verdict::Undecided),
            Comparison::Differed(mismatch) => mismatch,
            Comparison::Rejected(details) => Mismatch {
                build: None,
                summary: "the front end rejects it".into(),
                details,
                can_shrink: false,
            },
        };
        let mut finding = Finding {
            case,
            shrunk: None,
            mismatch,
        };
        if finding.mismatch.can_shrink {
            self.shrink(&mut finding);
        }
        Ok(Verdict::Mismatch(Box::new(finding)))
    }

    fn compare(&self, case: &Case, builds: &[Build], timeout: Duration) -> Result<Comparison> {
        let timeout = match case.plan.oracle {
            Oracle::Machine => timeout,
            Oracle::Runaway | Oracle::Unoptimised => timeout * SLOW_PROGRAM_FACTOR,
        };
        if case.plan.calls_c && self.builder.c_object(case.language).is_none() {
            return compare::compare(&case.without_c(), builds, timeout, &self.builder);
        }
        compare::compare(case, builds, timeout, &self.builder)
    }

    fn shrink(&self, finding: &mut Finding) {
        let Finding {
            case,
            shrunk,
            mismatch,
        } = finding;

        let builds = Vec::from_iter(mismatch.build);
        let deadline = Instant::now() + self.time_to_shrink;
        shrink::shrink(&case.text, deadline, |text| {
            let Ok(candidate) = Case::new(case.name.clone(), case.language, text.into()) else {
                return false;
            };
            if !builds
                .iter()
                .all(|build| Build::all(&candidate.plan).contains(build))
            {
                return false;
            }
            match self.compare(&candidate, &builds, TIMEOUT_WHILE_SHRINKING) {
                Ok(Comparison::Differed(found)) if found.summary == mismatch.summary => {
                    *mismatch = found;
                    *shrunk = Some(candidate);
                    true
                }
                _ => false,
            }
        });
    }
}
