//! What became of each test.

use std::path::PathBuf;
use std::time::Duration;

/// A program's later failures keep only their summaries, which bounds the memory of a large run.
const MAX_DETAILED_FAILURES: usize = 3;

pub struct Grade {
    pub name: PathBuf,
    pub time: Duration,
    /// One for each of the teacher's cases, or else just one.
    pub verdicts: Vec<Verdict>,
    pub timing: Option<Timing>,
}

#[derive(Clone)]
pub enum Verdict {
    Passed,
    /// It ended well, and its output is now this file.
    Recorded(PathBuf),
    Failed(Failure),
    /// Its conditions say that it is for other implementations.
    Skipped,
}

#[derive(Clone)]
pub struct Failure {
    pub kind: Kind,
    /// One line.
    pub summary: String,
    /// A diff, and the program's stderr.
    pub details: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    BadTest,
    CompileError,
    NoCompileError,
    /// The compiler has crashed, or its output is of no use.
    BadBuild,
    WrongEnding,
    WrongOutput,
    TimeLimit,
    MemoryLimit,
    OutputLimit,
}

/// Processor time over all of a program's runs.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub tested: Duration,
    /// As our `-O2` builds it.
    pub reference: Duration,
}

impl Grade {
    /// `verdicts` has one for each expectation, or one for them all.
    pub fn new(
        name: PathBuf,
        time: Duration,
        mut verdicts: Vec<Verdict>,
        cases: Option<usize>,
        timing: Option<Timing>,
    ) -> Self {
        if let Some(count) = cases {
            verdicts.resize(count, verdicts[0].clone());
        } else {
            let decisive = verdicts.iter().position(Verdict::is_failure).unwrap_or(0);
            verdicts = vec![verdicts.swap_remove(decisive)];
        }
        let failures = verdicts.iter_mut().filter_map(|verdict| match verdict {
            Verdict::Failed(failure) => Some(failure),
            _ => None,
        });
        for failure in failures.skip(MAX_DETAILED_FAILURES) {
            failure.details = String::new();
        }
        Self {
            name,
            time,
            verdicts,
            timing,
        }
    }

    pub fn has_failed(&self) -> bool {
        self.verdicts.iter().any(Verdict::is_failure)
    }
}

impl Verdict {
    pub fn is_failure(&self) -> bool {
        matches!(self, Self::Failed(_))
    }
}

impl Failure {
    pub fn new(kind: Kind, summary: String) -> Self {
        Self {
            kind,
            summary,
            details: String::new(),
        }
    }
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::BadTest => "bad test",
            Self::CompileError => "compile error",
            Self::NoCompileError => "no compile error",
            Self::BadBuild => "compiler failure",
            Self::WrongEnding => "wrong ending",
            Self::WrongOutput => "wrong output",
            Self::TimeLimit => "time limit",
            Self::MemoryLimit => "memory limit",
            Self::OutputLimit => "output limit",
        }
    }
}

impl Timing {
    pub fn ratio(self) -> f64 {
        // The kernel may count no time at all for a very short run.
        let seconds = |time: Duration| time.max(Duration::from_micros(1)).as_secs_f64();
        seconds(self.tested) / seconds(self.reference)
    }
}

#[derive(Default)]
pub struct Tally {
    pub passed: usize,
    pub failed: usize,
    pub skipped: usize,
}

impl Tally {
    pub fn of_verdicts<'a>(verdicts: impl IntoIterator<Item = &'a Verdict>) -> Self {
        let mut tally = Self::default();
        for verdict in verdicts {
            match verdict {
                Verdict::Passed | Verdict::Recorded(_) => tally.passed += 1,
                Verdict::Failed(_) => tally.failed += 1,
                Verdict::Skipped => tally.skipped += 1,
            }
        }
        tally
    }

    /// A program passes if it fails no case.
    pub fn of_programs(grades: &[Grade]) -> Self {
        Self::of_verdicts(grades.iter().map(|grade| {
            let failed = grade.verdicts.iter().find(|verdict| verdict.is_failure());
            failed.unwrap_or(&grade.verdicts[0])
        }))
    }

    pub fn total(&self) -> usize {
        self.passed + self.failed + self.skipped
    }
}
