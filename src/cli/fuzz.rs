//! `l3 fuzz`: hunt miscompilations with random programs.

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::ValueHint;

use crate::driver::output::{self, Output};
use crate::front::Language;
use crate::fuzz::{self, Case, Finding, Hunter, Verdict};
use crate::harness;

#[derive(clap::Args)]
pub struct Arguments {
    /// The languages, which take turns [default: l3,c0,c1,prev,tinyc]
    #[arg(long = "lang", value_name = "LANGUAGE", value_delimiter = ',')]
    languages: Vec<Language>,
    /// The first program's seed; each later one has the next
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many programs to try, in all
    #[arg(long, value_name = "N", default_value_t = 1000)]
    count: usize,
    /// How many to try at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Stop after so many mismatches
    #[arg(long, value_name = "N", default_value = "3")]
    max_mismatches: NonZeroUsize,
    /// How long to shrink each mismatch
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    shrink_time: u32,
    /// Where to save the programs that show a mismatch
    #[arg(short, value_name = "DIR", value_hint = ValueHint::DirPath, default_value = "mismatches")]
    output: PathBuf,
    /// Save every program there, and run none
    #[arg(long)]
    generate: bool,
    /// Try this program instead, and shrink it if it shows a mismatch
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["generate", "seed", "count"])]
    shrink: Option<PathBuf>,
}

#[derive(Default)]
struct Tally {
    finished: usize,
    failed: usize,
    undecided: usize,
    mismatches: usize,
}

impl Tally {
    fn print(&self, time: Duration) -> std::io::Result<()> {
        let Self {
            finished,
            failed,
            undecided,
            mismatches,
        } = self;
        writeln!(
            std::io::stdout(),
            "{} programs in {:.1} s: {finished} ran to the end, {failed} failed alike, \
             {undecided} undecided, {mismatches} mismatches",
            finished + failed + undecided + mismatches,
            time.as_secs_f64()
        )
    }
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let languages = if arguments.languages.is_empty() {
        fuzz::LANGUAGES.as_slice()
    } else {
        &arguments.languages
    };
    let generated = |number: usize| {
        Case::generated(
            languages[number % languages.len()],
            arguments.seed.wrapping_add(number as u64),
        )
    };
    if arguments.generate {
        for number in 0..arguments.count {
            save(&arguments.output, "", &generated(number))?;
        }
        return Ok(ExitCode::SUCCESS);
    }
    let given = match &arguments.shrink {
        Some(path) => Some(Case::load(path, arguments.languages.first().copied())?),
        None => None,
    };
    let count = if given.is_some() { 1 } else { arguments.count };

    let hunter = Hunter::start(Duration::from_secs(arguments.shrink_time.into()));
    let start = Instant::now();
    let mut tally = Tally::default();
    let examine = |number| hunter.examine(given.clone().unwrap_or_else(|| generated(number)));
    let report = |number, verdict: Result<Verdict>| {
        match verdict? {
            Verdict::Finished => tally.finished += 1,
            Verdict::Failed => tally.failed += 1,
            Verdict::Undecided => tally.undecided += 1,
            Verdict::Mismatch(finding) => {
                tally.mismatches += 1;
                announce(&finding, number, &arguments.output)?;
            }
        }
        Ok(if tally.mismatches < arguments.max_mismatches.get() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        })
    };
    harness::in_parallel(
        arguments.jobs.unwrap_or_else(harness::default_jobs),
        count,
        examine,
        report,
    )?;

    if let Some(reason) = hunter.c_failure() {
        writeln!(
            std::io::stdout(),
            "calls to and from C were not tried: {reason:#}"
        )?;
    }
    tally.print(start.elapsed())?;
    Ok(if tally.mismatches == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn announce(finding: &Finding, number: usize, folder: &Path) -> Result<()> {
    let Finding {
        case,
        shrunk,
        mismatch,
    } = finding;
    let whole = save(folder, "whole-", case)?;
    let place = match shrunk {
        Some(shrunk) => {
            let path = save(folder, "shrunk-", shrunk)?;
            format!(
                "shrunk to {} lines in {}",
                shrunk.text.lines().count(),
                path.display()
            )
        }
        None => format!("saved in {}", whole.display()),
    };
    let mut stdout = std::io::stdout();
    writeln!(
        stdout,
        "MISMATCH in {} (program {}): {}",
        case.name,
        number + 1,
        mismatch.summary
    )?;
    for line in mismatch.details.lines() {
        writeln!(stdout, "    {line}")?;
    }
    Ok(writeln!(stdout, "    {place}")?)
}

/// Saves all the files of a case, with a prefix to its name. Gives the path of the program.
fn save(folder: &Path, prefix: &str, case: &Case) -> Result<PathBuf> {
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    let case = Case {
        name: format!("{prefix}{}", case.name),
        ..case.clone()
    };
    for file in fuzz::files(&case) {
        let output = Output {
            path: &folder.join(file.name),
            bytes: file.text.as_bytes(),
            executable: false,
        };
        output::write(&[output], &[])?;
    }
    Ok(folder.join(case.name))
}
