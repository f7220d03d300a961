//! Holds a student's compiler to the machine, in all that the language defines: whether a program
//! is valid, its stdout, and the kind of its ending. What goes to stderr is the compiler's own
//! affair.

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use super::case::Case;
use super::compare::{Comparison, Mismatch, is_crash};
use super::oracle::Meaning;
use super::suite::test_files;
use crate::front::Language;
use crate::harness::{
    self, Captured, Compiled, Compiler, End, Limits, Memory, Order, Scratch, Size, Stage, supervise,
};
use crate::target::Target;

/// Far more than the machine gives a program, and enough for a compiler on the JVM.
const MAX_MEMORY: Size = Size(2 << 30);

/// Far more than a random program prints.
const MAX_OUTPUT: usize = 4 << 20;

pub struct Student {
    pub compiler: Compiler,
    pub target: Option<Target>,
    /// For the compiler, and for its programs but while shrinking.
    pub timeout: Duration,
    pub scratch: Scratch,
}

impl Student {
    /// `timeout` is for the run.
    pub fn compare(&self, case: &Case, meaning: &Meaning, timeout: Duration) -> Result<Comparison> {
        let folder = self.scratch.folder()?;
        let compiled = self.compile(case, meaning, folder.path())?;
        let (summary, details) = match (compiled, meaning) {
            (Compiled::Rejected(_), Meaning::Invalid(_)) => {
                return Ok(Comparison::Agreed { failed: true });
            }
            (Compiled::Rejected(messages), _) => {
                ("the compiler rejects a valid program".into(), messages)
            }
            (Compiled::Failed { symptom, details }, _) => (symptom, details),
            (Compiled::Accepted(_), Meaning::Invalid(error)) => (
                format!("the compiler accepts an invalid program: {error}"),
                String::new(),
            ),
            (Compiled::Accepted(runnable), Meaning::Runs(expected)) => {
                let command = runnable.expect("an executable was ordered").command();
                let limits = limits(timeout, Some(MAX_OUTPUT));
                match supervise(&command, None, limits) {
                    Ok(ran) => match difference(case.language, expected, &ran.captured) {
                        Some(difference) => difference,
                        None => {
                            return Ok(Comparison::Agreed {
                                failed: expected.end != End::Status(0),
                            });
                        }
                    },
                    Err(error) => (
                        "the compiler's output does not start".into(),
                        error.to_string(),
                    ),
                }
            }
        };
        Ok(Comparison::Differed(Mismatch {
            build: None,
            summary,
            details,
            can_shrink: true,
        }))
    }

    fn compile(&self, case: &Case, meaning: &Meaning, folder: &Path) -> Result<Compiled> {
        // It gets the text that a mismatch is saved with.
        let program = test_files(case, meaning).swap_remove(0);
        let path = folder.join(program.name);
        std::fs::write(&path, program.bytes).context("cannot write a temporary file")?;
        let flags = match case.language {
            Language::L4 => harness::header_flags(&path, true, None, folder)?,
            Language::Prev => vec![OsString::from("--print-result")],
            _ => Vec::new(),
        };
        self.compiler.compile(&Order {
            files: &[path],
            flags: &flags,
            stage: match meaning {
                Meaning::Invalid(_) => Stage::Check,
                Meaning::Runs(_) => Stage::Executable,
            },
            target: self.target,
            folder,
            limits: limits(self.timeout, None),
        })
    }
}

fn limits(time: Duration, output: Option<usize>) -> Limits {
    Limits {
        time,
        memory: Some(Memory::Watched(MAX_MEMORY)),
        output,
    }
}

/// A summary and details, if the program did not do as it should.
fn difference(language: Language, expected: &Captured, got: &Captured) -> Option<(String, String)> {
    // Outside C0, a run-time error is any status but 0.
    let is_error =
        |ran: &Captured| language.family() != Language::C0 && matches!(ran.end, End::Status(1..));
    let ends_alike = got.end == expected.end || is_error(expected) && is_error(got);
    if ends_alike && got.stdout == expected.stdout {
        return None;
    }
    let summary = match got.end {
        end if end.is_limit() => "the program does not stop",
        end if is_crash(end) => "the program crashes",
        _ => "the program differs from the machine",
    };
    let mut details = String::new();
    if !ends_alike {
        details += &format!(
            "the machine ends with {}, the program with {}\n",
            expected.end, got.end
        );
    }
    if !got.end.is_limit() {
        details += &harness::diff(
            ["the machine", "the program"],
            &expected.stdout,
            &got.stdout,
        );
    }
    Some((summary.into(), details))
}
