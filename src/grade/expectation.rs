//! What should happen to a test program.

use std::path::PathBuf;

use super::expected_output::ExpectedOutput;
use crate::harness::Stage;

#[derive(Clone)]
pub enum Expectation {
    /// Checking succeeds.
    Accepted,
    /// Checking fails, first at this line if one is given.
    Rejected(Option<u32>),
    /// An object file can be made.
    Compiles,
    Runs(Run),
}

impl Expectation {
    pub fn stage(&self) -> Stage {
        match self {
            Self::Accepted | Self::Rejected(_) => Stage::Check,
            Self::Compiles => Stage::Object,
            Self::Runs(_) => Stage::Executable,
        }
    }
}

#[derive(Clone, Default)]
pub struct Run {
    /// The file that is stdin.
    pub input: Option<PathBuf>,
    pub ending: Ending,
    pub stdout: Stdout,
    /// Whether a time-out or a stack overflow passes too.
    pub may_diverge: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// Status 0.
    #[default]
    Success,
    /// A run-time error of the program's language, at this line.
    Error(u32),
    /// A call of C0's `error`.
    Failure,
    Signal(i32),
    /// A memory error, which cc0 ends by SIGSEGV and we by SIGUSR2.
    Segfault,
    /// It must diverge.
    Never,
    /// It may return, fail a check or run on for ever.
    Any,
}

#[derive(Clone, Default)]
pub enum Stdout {
    #[default]
    Any,
    Exactly(ExpectedOutput),
    EndsWith(ExpectedOutput),
    /// Anything, which is then saved as this file.
    Record(PathBuf),
}

impl Stdout {
    pub fn expected(&self) -> Option<&ExpectedOutput> {
        match self {
            Self::Any | Self::Record(_) => None,
            Self::Exactly(expected) | Self::EndsWith(expected) => Some(expected),
        }
    }

    pub fn allow_prefix(&mut self) {
        if let Self::Exactly(expected) = self {
            *self = Self::EndsWith(expected.clone());
        }
    }
}
