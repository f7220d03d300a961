//! The hunt for miscompilations: `generate` a program, `compare` its executables with the machine, and `shrink` it
//! if they differ. The compiler runs in this process, and `guard` deals with its panics and hangs.

mod compare;
mod generate;
mod guard;
#[cfg(test)]
mod mutations;
mod shrink;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::front::Language;
use crate::source::Source;
pub use compare::Mismatch;
use compare::{Comparison, Way};
use guard::Guard;

/// A generated program runs for about a millisecond. While shrinking, a false time-out costs little, and a true one
/// much.
const TIMEOUT: Duration = Duration::from_secs(10);
const TIMEOUT_WHILE_SHRINKING: Duration = Duration::from_millis(500);
const TIME_TO_SHRINK: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Case {
    /// A file name.
    pub name: String,
    pub language: Language,
    pub text: String,
}

impl Case {
    pub fn generated(language: Language, seed: u64) -> Self {
        let extension = format!("{language:?}").to_lowercase();
        Self {
            name: format!("seed{seed}.{extension}"),
            language,
            text: generate::generate(language, seed),
        }
    }

    pub fn load(path: &Path, language: Option<Language>) -> Result<Self> {
        let source = Source::load(path)?;
        let language = language.or_else(|| Language::of(&source));
        let language = language
            .with_context(|| format!("give the language of {} with --lang", path.display()))?;
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        Ok(Self {
            name,
            language,
            text: source.text().into(),
        })
    }
}

pub enum Verdict {
    /// All agree that the program runs to its end, or on its run-time error.
    Finished,
    Failed,
    /// It takes too long or too much memory for the machine to say.
    Undecided,
    Mismatch(Box<Finding>),
}

pub struct Finding {
    pub case: Case,
    pub shrunk: String,
    /// As the shrunk program shows it.
    pub mismatch: Mismatch,
}

pub struct Hunter {
    guard: Guard,
}

impl Hunter {
    /// Takes over the process's panic hook.
    pub fn start() -> Self {
        Self {
            guard: Guard::start(),
        }
    }

    pub fn examine(&self, case: Case) -> Result<Verdict> {
        Ok(
            match compare::compare(&case, &Way::ALL, TIMEOUT, &self.guard)? {
                Comparison::Agreed { failed: false } => Verdict::Finished,
                Comparison::Agreed { failed: true } => Verdict::Failed,
                Comparison::Undecided => Verdict::Undecided,
                Comparison::Rejected(details) => {
                    let mismatch = Mismatch {
                        way: None,
                        summary: "the front end rejects it".into(),
                        details,
                    };
                    Verdict::Mismatch(Box::new(Finding {
                        shrunk: case.text.clone(),
                        case,
                        mismatch,
                    }))
                }
                Comparison::Differed(mismatch) => {
                    Verdict::Mismatch(Box::new(self.shrink(case, mismatch)))
                }
            },
        )
    }

    fn shrink(&self, case: Case, mut mismatch: Mismatch) -> Finding {
        let start = Instant::now();
        let way = mismatch.way;
        let shrunk = shrink::shrink(&case.text, |text| {
            let candidate = Case {
                name: case.name.clone(),
                language: case.language,
                text: text.into(),
            };
            let in_time = start.elapsed() < TIME_TO_SHRINK;
            match in_time.then(|| {
                compare::compare(
                    &candidate,
                    way.as_slice(),
                    TIMEOUT_WHILE_SHRINKING,
                    &self.guard,
                )
            }) {
                Some(Ok(Comparison::Differed(found))) if found.summary == mismatch.summary => {
                    mismatch = found;
                    true
                }
                _ => false,
            }
        });
        Finding {
            case,
            shrunk,
            mismatch,
        }
    }
}
