//! `l3 test`: finds programs, and holds each to what is expected of it.
//!
//! `discover` finds the tests. A `plan` says what each is built from, and its `expectation`s come
//! from a teacher's `cases`, from its `directive` or from `marks` in and beside it. A `toolchain`,
//! ours or a student's, builds it once, and `judge` compares each run with its expectation. The
//! `verdict`s go into a `report`, `csv` or `junit`.
//!
//! Every build and every run is a supervised process of its own, so none can harm the others.

mod cases;
mod csv;
mod directive;
mod discover;
mod expectation;
mod expected_output;
mod judge;
mod junit;
mod marks;
mod plan;
mod report;
mod toolchain;
mod verdict;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::driver::output::{self, Output};
use crate::harness::{Captured, Scratch, Stage, Supervised};
use crate::source::as_unix_text;
pub use cases::Cases;
pub use csv::csv;
pub use discover::{Found, Test, discover};
use expectation::{Expectation, Run, Stdout};
pub use expected_output::Comparison;
use judge::Judge;
pub use junit::junit;
use plan::Plan;
pub use plan::Planner;
pub use report::Report;
pub use toolchain::Toolchain;
use toolchain::{Built, Program};
pub use verdict::Grade;
use verdict::{Failure, Kind, Timing, Verdict};

/// A time is the least of so many runs.
const TIMED_RUNS: usize = 3;

pub struct Grader<'a> {
    pub planner: Planner<'a>,
    pub toolchain: Toolchain,
    pub comparison: Comparison,
    /// Whether to time each program that passes, beside our `-O2`.
    pub times: bool,
    pub scratch: Scratch,
}

impl Grader<'_> {
    /// An `Err` is no fault of the test, and stops the whole run.
    pub fn grade(&self, test: &Test) -> Result<Grade> {
        let start = Instant::now();
        let (verdicts, timing) = match self.planner.plan(test) {
            Ok(plan) if plan.expectations.is_empty() => (vec![Verdict::Skipped], None),
            Ok(plan) => self.carry_out(&plan)?,
            Err(error) => {
                let failure = Failure::new(Kind::BadTest, format!("{error:#}"));
                (vec![Verdict::Failed(failure)], None)
            }
        };
        let cases = self.planner.cases.map(Cases::count);
        Ok(Grade::new(
            test.name(),
            start.elapsed(),
            verdicts,
            cases,
            timing,
        ))
    }

    /// Gives a verdict for each expectation.
    fn carry_out(&self, plan: &Plan) -> Result<(Vec<Verdict>, Option<Timing>)> {
        let judge = Judge {
            plan,
            toolchain: &self.toolchain,
            comparison: self.comparison,
        };
        let folder = self.scratch.folder()?;
        let built = self.toolchain.build(plan, plan.stage(), folder.path())?;
        let mut verdicts = Vec::new();
        for expectation in &plan.expectations {
            verdicts.push(match (expectation, &built) {
                (Expectation::Runs(run), Built::Accepted(Some(program))) => {
                    self.try_run(&judge, program, run, folder.path())?
                }
                _ => judge.build(expectation, &built),
            });
        }
        let mut timing = None;
        if self.times
            && let Built::Accepted(Some(program)) = &built
            && !verdicts.iter().any(Verdict::is_failure)
        {
            timing = self.time(plan, program, folder.path())?;
        }
        Ok((verdicts, timing))
    }

    fn try_run(
        &self,
        judge: &Judge,
        program: &Program,
        run: &Run,
        folder: &Path,
    ) -> Result<Verdict> {
        let mut first_failure = None;
        for input in inputs(run, folder)? {
            let got = match self
                .toolchain
                .run(judge.plan, program, run, input.as_deref())
            {
                Ok(Supervised { captured, .. }) => captured,
                Err(error) if self.toolchain.is_ours() => {
                    return Err(error).context("cannot start a program");
                }
                Err(error) => {
                    let summary = format!("cannot start the compiler's output: {error}");
                    return Ok(Verdict::Failed(Failure::new(Kind::BadBuild, summary)));
                }
            };
            match judge.run(run, &got) {
                None => return pass(run, &got),
                Some(failure) => first_failure = first_failure.or(Some(failure)),
            }
        }
        Ok(Verdict::Failed(
            first_failure.expect("there is at least one input"),
        ))
    }

    /// `None` if our compiler cannot build the program, or a run does not end.
    fn time(&self, plan: &Plan, program: &Program, folder: &Path) -> Result<Option<Timing>> {
        let reference = self.toolchain.reference(program);
        let reference_folder = self.scratch.folder()?;
        let built = reference.build(plan, Stage::Executable, reference_folder.path())?;
        let Built::Accepted(Some(optimised)) = built else {
            return Ok(None);
        };
        let mut timing = Timing::default();
        for run in plan.runs() {
            let input = inputs(run, folder)?.swap_remove(0);
            let least_time = |toolchain: &Toolchain, program| -> Result<Option<Duration>> {
                let mut least = Duration::MAX;
                for _ in 0..TIMED_RUNS {
                    let ran = toolchain.run(plan, program, run, input.as_deref())?;
                    if ran.captured.end.is_limit() {
                        return Ok(None);
                    }
                    least = least.min(ran.processor_time);
                }
                Ok(Some(least))
            };
            let Some(tested) = least_time(&self.toolchain, program)? else {
                return Ok(None);
            };
            let Some(optimised) = least_time(&reference, &optimised)? else {
                return Ok(None);
            };
            timing.tested += tested;
            timing.reference += optimised;
        }
        Ok(Some(timing))
    }
}

/// The files to try as stdin. One that was saved with CRLF, a byte-order mark or in UTF-16 is first
/// given as the clean file would be. Its own bytes come second, in case they are the point of it.
fn inputs(run: &Run, folder: &Path) -> Result<Vec<Option<PathBuf>>> {
    let Some(path) = &run.input else {
        return Ok(vec![None]);
    };
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let clean = as_unix_text(bytes.clone());
    if clean == bytes {
        return Ok(vec![Some(path.clone())]);
    }
    let copy = folder.join(".input");
    fs::write(&copy, clean).context("cannot write a temporary file")?;
    Ok(vec![Some(copy), Some(path.clone())])
}

/// The verdict on a run that ended as it should.
fn pass(run: &Run, got: &Captured) -> Result<Verdict> {
    let Stdout::Record(path) = &run.stdout else {
        return Ok(Verdict::Passed);
    };
    let output = Output {
        path,
        bytes: &got.stdout,
        executable: false,
    };
    // Writing postpones signals, which only one thread may do at a time.
    static WRITING: Mutex<()> = Mutex::new(());
    let _turn = WRITING.lock();
    output::write(&[output], &[])?;
    Ok(Verdict::Recorded(path.clone()))
}
