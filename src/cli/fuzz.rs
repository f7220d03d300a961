//! `l3 fuzz`: hunt miscompilations with random programs.

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::{ValueEnum, ValueHint};

use super::test::seconds;
use crate::driver::output::{self, Output};
use crate::driver::{Usage, launch};
use crate::front::Language;
use crate::fuzz::{
    self, Case, CourseLevel, Finding, Hunter, Student, Subject, TextFile, Validity, Verdict,
};
use crate::harness::{self, Compiler, Scratch};
use crate::process::streams::stdout;
use crate::target::Target;

/// The report shows a shrunk program of up to so many lines.
const MAX_LINES_SHOWN: usize = 15;

#[derive(clap::Args)]
pub struct Arguments {
    /// The languages, which take turns [default: l3,c0,c1,prev,tinyc]
    #[arg(long = "lang", value_name = "LANGUAGE", value_delimiter = ',')]
    languages: Vec<Language>,
    /// Keep to one of the levels of C0 in 15-411
    #[arg(long)]
    level: Option<CourseLevel>,
    /// Try this compiler in place of ours, as in './compiler {in} -o {out}'
    #[arg(long, value_name = "COMMAND", conflicts_with = "generate")]
    compiler: Option<Compiler>,
    /// Seconds for each run of that compiler, and of its programs
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10", requires = "compiler")]
    timeout: Duration,
    /// The processor to build for [default: each that this host runs]
    #[arg(long)]
    target: Option<Target>,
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
    /// Save every program there with what it must do, as a suite for `l3 test`
    #[arg(long)]
    generate: bool,
    /// Try this program instead, and shrink it if it shows a mismatch
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["generate", "seed", "count", "level"])]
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
            stdout(),
            "{} programs in {:.1} s: {finished} ran to the end, {failed} failed alike, \
             {undecided} undecided, {mismatches} mismatches",
            finished + failed + undecided + mismatches,
            time.as_secs_f64()
        )
    }
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let is_c0 = |language: &Language| matches!(language, Language::L4 | Language::C0);
    if arguments.level.is_some() && !arguments.languages.iter().all(is_c0) {
        bail!(Usage("--level is for C0 alone, so leave out --lang".into()));
    }
    if arguments.generate {
        write_suite(&arguments)?;
        return Ok(ExitCode::SUCCESS);
    }
    let given = match &arguments.shrink {
        Some(path) => Some(Case::load(path, arguments.languages.first().copied())?),
        None => None,
    };
    let count = if given.is_some() { 1 } else { arguments.count };

    let hunter = Hunter {
        subject: subject(&arguments)?,
        time_to_shrink: Duration::from_secs(arguments.shrink_time.into()),
    };
    let start = Instant::now();
    let mut tally = Tally::default();
    let examine = |number| hunter.examine(given.clone().unwrap_or_else(|| arguments.case(number)));
    let report = |number, verdict: Result<Verdict>| {
        match verdict? {
            Verdict::Finished => tally.finished += 1,
            Verdict::Failed => tally.failed += 1,
            Verdict::Undecided => tally.undecided += 1,
            Verdict::Mismatch(finding) => {
                tally.mismatches += 1;
                announce(&hunter, &finding, number, &arguments.output)?;
            }
        }
        Ok(if tally.mismatches < arguments.max_mismatches.get() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        })
    };
    harness::in_parallel(arguments.jobs(), count, examine, report)?;

    if let Some(reason) = hunter.c_failure() {
        writeln!(stdout(), "calls to and from C were not tried: {reason:#}")?;
    }
    tally.print(start.elapsed())?;
    Ok(if tally.mismatches == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

impl Arguments {
    fn jobs(&self) -> NonZeroUsize {
        self.jobs.unwrap_or_else(harness::default_jobs)
    }

    fn case(&self, number: usize) -> Case {
        let seed = self.seed.wrapping_add(number as u64);
        let languages = if self.languages.is_empty() {
            fuzz::LANGUAGES.as_slice()
        } else {
            &self.languages
        };
        let language = languages[number % languages.len()];
        let is_for_others = self.generate || self.compiler.is_some();
        match self.level {
            Some(level) if is_for_others => Case::of_level(level, seed, Validity::Mostly),
            Some(level) => Case::of_level(level, seed, Validity::Always),
            None if is_for_others => Case::portable(language, seed),
            None => Case::generated(language, seed),
        }
    }
}

fn subject(arguments: &Arguments) -> Result<Subject> {
    if let Some(compiler) = &arguments.compiler {
        return Ok(Subject::Student(Student {
            compiler: compiler.clone(),
            target: arguments.target,
            timeout: arguments.timeout,
            scratch: Scratch::new()?,
        }));
    }
    let mut targets = match arguments.target {
        Some(target) => vec![target],
        None => Target::ALL.map(launch::runnable_target).into(),
    };
    targets.dedup();
    for &target in &targets {
        if let Some(obstacle) = launch::obstacle(target) {
            bail!("{}", obstacle.describe(target));
        }
    }
    Ok(Subject::ours(targets))
}

fn write_suite(arguments: &Arguments) -> Result<()> {
    let mut saved = 0;
    harness::in_parallel(
        arguments.jobs(),
        arguments.count,
        |number| fuzz::as_test(&arguments.case(number)),
        |_, test| {
            if let Some(files) = test {
                refuse_namesake(&arguments.output.join(&files[0].name))?;
                save(&arguments.output, &files)?;
                saved += 1;
            }
            Ok(ControlFlow::Continue(()))
        },
    )?;
    let mut summary = format!("{saved} tests are in {}", arguments.output.display());
    if saved < arguments.count {
        summary += &format!(
            "; {} undecided programs were left out",
            arguments.count - saved
        );
    }
    Ok(writeln!(stdout(), "{summary}")?)
}

/// Two programs with one stem would share a `.out`.
fn refuse_namesake(program: &Path) -> Result<()> {
    for language in Language::value_variants()
        .iter()
        .filter_map(Language::to_possible_value)
    {
        let other = program.with_extension(language.get_name());
        if other != program && other.exists() {
            bail!(
                "{} would share its expectation with {}: give another --seed or -o",
                program.display(),
                other.display()
            );
        }
    }
    Ok(())
}

fn announce(hunter: &Hunter, finding: &Finding, number: usize, folder: &Path) -> Result<()> {
    let Finding {
        case,
        shrunk,
        mismatch,
    } = finding;
    let files = |prefix, case: &Case| {
        let name = format!("{prefix}-{}", case.name);
        hunter.files(
            &Case {
                name,
                ..case.clone()
            },
            mismatch,
        )
    };
    let whole = save(folder, &files("whole", case))?;
    let mut details = mismatch.details.trim_end().to_owned();
    if let Some(shrunk) = shrunk {
        let path = save(folder, &files("shrunk", shrunk))?;
        let lines = shrunk.text.lines().count();
        details += &format!("\nshrunk to {lines} lines in {}", path.display());
        if lines <= MAX_LINES_SHOWN {
            details.extend(
                shrunk
                    .text
                    .lines()
                    .map(|line| format!("\n| {}", harness::one_line(line.as_bytes()))),
            );
        }
    } else {
        details += &format!("\nsaved in {}", whole.display());
    }
    let mut report = format!(
        "MISMATCH in {} (program {}): {}\n",
        case.name,
        number + 1,
        mismatch.summary
    );
    report.extend(
        details
            .trim_start()
            .lines()
            .map(|line| format!("    {line}\n")),
    );
    Ok(stdout().write_all(report.as_bytes())?)
}

/// Gives the path of the first file.
fn save(folder: &Path, files: &[TextFile]) -> Result<PathBuf> {
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    for file in files {
        let output = Output {
            path: &folder.join(&file.name),
            bytes: &file.bytes,
            executable: false,
        };
        output::write(&[output], &[])?;
    }
    Ok(folder.join(&files[0].name))
}
