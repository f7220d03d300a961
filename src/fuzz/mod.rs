//! The hunt for miscompilations: `generate` a program, `build` it as its `plan` says, `compare` the
//! executables with an `oracle`, and `shrink` it if they differ. `guard` deals with panics and
//! hangs of the compiler in this process. A `student`'s compiler can take the place of ours, and
//! `suite` makes a program into a test.

mod build;
mod case;
mod compare;
mod executable;
mod foreign;
mod generate;
mod guard;
#[cfg(test)]
mod mutations;
mod oracle;
mod plan;
mod shrink;
mod split;
mod student;
mod suite;

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::front::Language;
use crate::target::Target;
use build::{Build, Builder};
pub use case::{Case, TextFile};
use compare::{Comparison, Mismatch};
pub use generate::{CourseLevel, Validity};
use guard::Guard;
use oracle::Meaning;
use plan::Oracle;
pub use student::Student;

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
    /// All agree on its run-time error, or that it is invalid.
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

/// The compiler that is held to the machine.
pub enum Subject {
    Ours(Builder),
    Student(Student),
}

impl Subject {
    /// Takes over the process's panic hook. There must be at least one target.
    pub fn ours(targets: Vec<Target>) -> Self {
        Self::Ours(Builder::new(Guard::start(), targets))
    }
}

pub struct Hunter {
    pub subject: Subject,
    /// For each mismatch.
    pub time_to_shrink: Duration,
}

/// The files of a test for `l3 test`, the program first. `None` if the machine cannot say what the
/// program does.
pub fn as_test(case: &Case) -> Option<Vec<TextFile>> {
    Some(suite::test_files(case, &Meaning::of(case)?))
}

impl Hunter {
    /// Why programs have run with models in place of their C functions, if any have.
    pub fn c_failure(&self) -> Option<&anyhow::Error> {
        match &self.subject {
            Subject::Ours(builder) => builder.c_failure(),
            Subject::Student(_) => None,
        }
    }

    /// All that is needed to repeat a mismatch without `l3 fuzz`. The program is the first.
    pub fn files(&self, case: &Case, mismatch: &Mismatch) -> Vec<TextFile> {
        match &self.subject {
            Subject::Ours(builder) => build::files(
                case,
                mismatch
                    .build
                    .map_or(builder.targets[0], |build| build.target),
            ),
            Subject::Student(_) => as_test(case).expect("a program with a mismatch has a meaning"),
        }
    }

    pub fn examine(&self, case: Case) -> Result<Verdict> {
        let comparison = match &self.subject {
            Subject::Ours(builder) => compare_ours(
                builder,
                &case,
                &Build::all(&case.plan, &builder.targets),
                TIMEOUT,
            )?,
            Subject::Student(student) => match Meaning::of(&case) {
                Some(meaning) => student.compare(&case, &meaning, student.timeout)?,
                None => Comparison::Undecided,
            },
        };
        let mismatch = match comparison {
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

    fn shrink(&self, finding: &mut Finding) {
        let Finding {
            case,
            shrunk,
            mismatch,
        } = finding;
        let builds = Vec::from_iter(mismatch.build);
        let meaning = match self.subject {
            Subject::Ours(_) => None,
            Subject::Student(_) => Meaning::of(case),
        };
        let deadline = Instant::now() + self.time_to_shrink;
        shrink::shrink(&case.text, deadline, |text| {
            let Ok(candidate) = Case::new(case.name.clone(), case.language, text.into()) else {
                return false;
            };
            match self.compare_again(&candidate, &builds, meaning.as_ref()) {
                Some(Comparison::Differed(found)) if found.summary == mismatch.summary => {
                    *mismatch = found;
                    *shrunk = Some(candidate);
                    true
                }
                _ => false,
            }
        });
    }

    /// Tries a smaller program in just the way that the larger one went wrong: in those `builds` of
    /// ours, or with that kind of `meaning`. That spares most runs of a compiler.
    fn compare_again(
        &self,
        candidate: &Case,
        builds: &[Build],
        meaning: Option<&Meaning>,
    ) -> Option<Comparison> {
        match &self.subject {
            Subject::Ours(builder) => {
                let possible = Build::all(&candidate.plan, &builder.targets);
                if !builds.iter().all(|build| possible.contains(build)) {
                    return None;
                }
                compare_ours(builder, candidate, builds, TIMEOUT_WHILE_SHRINKING).ok()
            }
            Subject::Student(student) => {
                let new = Meaning::of(candidate)?;
                if !meaning?.is_like(&new) || oracle::depends_on_unset_variables(candidate, &new) {
                    return None;
                }
                student
                    .compare(candidate, &new, TIMEOUT_WHILE_SHRINKING)
                    .ok()
            }
        }
    }
}

fn compare_ours(
    builder: &Builder,
    case: &Case,
    builds: &[Build],
    timeout: Duration,
) -> Result<Comparison> {
    let timeout = match case.plan.oracle {
        Oracle::Machine => timeout,
        Oracle::Runaway | Oracle::Unoptimised => timeout * SLOW_PROGRAM_FACTOR,
    };
    if case.plan.calls_c && !builder.has_c_objects(case.language) {
        return compare::compare(&case.without_c(), builds, timeout, builder);
    }
    compare::compare(case, builds, timeout, builder)
}
