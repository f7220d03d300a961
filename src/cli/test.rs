//! `l3 test`: the grader's command.

use std::ffi::OsString;
use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{ValueEnum, ValueHint};

use crate::driver::is_full_c0;
use crate::driver::output::{self, Output};
use crate::front::Language;
use crate::grade::{self, Failure, Grade, Grader, Tally, Test, Verdict};
use crate::harness;

#[derive(clap::Args)]
pub struct Arguments {
    /// Programs, sources.test files, or folders to search for them
    #[arg(required = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// The level of optimisation
    #[arg(short = 'O', value_name = "LEVEL", value_parser = ["0", "2"], default_value = "2")]
    level: String,
    /// Run the programs on the abstract machine
    #[arg(long)]
    interpret: bool,
    /// Check the contracts of every C0 program
    #[arg(short = 'd')]
    check_contracts: bool,
    /// Have the compiler check its own work after each pass
    #[arg(long)]
    verify: bool,
    /// The language, in place of the one that each file's name gives
    #[arg(long = "lang", value_name = "LANGUAGE")]
    language: Option<Language>,
    /// The header of every C0 program
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    header: Option<PathBuf>,
    /// Seconds that a program has to build and run
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    timeout: Duration,
    /// Stop a program that writes more than this to stdout, and more than is expected of it
    #[arg(long, value_name = "BYTES", default_value_t = 1 << 20)]
    max_output: usize,
    /// How many programs to run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    junit: Option<PathBuf>,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let tests = grade::discover(&arguments.paths)?;
    let grader = grader(&arguments)?;
    let mut grades = Vec::new();
    let mut stdout = std::io::stdout();
    let report = |_, grade: Grade| {
        if let Verdict::Failed(Failure { summary, details }) = &grade.verdict {
            let name =
                harness::printable(grade.name.as_os_str().as_encoded_bytes()).replace('\n', "\\n");
            writeln!(stdout, "FAIL {name}: {summary}")?;
            for line in details.lines() {
                writeln!(stdout, "    {line}")?;
            }
        }
        grades.push(grade);
        Ok(ControlFlow::Continue(()))
    };
    let jobs = arguments.jobs.unwrap_or_else(harness::default_jobs);
    harness::in_parallel(
        jobs,
        tests.len(),
        |number| grader.grade(&tests[number]),
        report,
    )?;

    let Tally {
        passed,
        failed,
        skipped,
    } = Tally::of(&grades);
    write!(stdout, "{passed} passed, {failed} failed")?;
    if skipped > 0 {
        write!(stdout, ", {skipped} skipped")?;
    }
    writeln!(stdout)?;
    if let Some(path) = &arguments.junit {
        let report = grade::junit(&grades);
        let output = Output {
            path,
            bytes: report.as_bytes(),
            executable: false,
        };
        output::write(&[output], &files_read(&tests, path, &arguments))?;
    }
    Ok(if failed == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// Every file that grading may read, none of which the report may replace.
fn files_read(tests: &[Test], report: &Path, arguments: &Arguments) -> Vec<PathBuf> {
    let mut files = Vec::from_iter(arguments.header.clone());
    // Any C0 source may be a part of some test, through a list or `#use`.
    if is_full_c0(report, None) {
        files.push(report.to_owned());
    }
    for test in tests {
        match test {
            Test::Program(path) => {
                files.push(path.clone());
                files.extend(
                    ["in", "out", "result", "h0"].map(|ending| path.with_extension(ending)),
                );
            }
            Test::Listed { list, .. } => files.push(list.clone()),
        }
    }
    files
}

fn grader(arguments: &Arguments) -> Result<Grader> {
    let mut front_flags = Vec::new();
    if let Some(language) = arguments
        .language
        .and_then(|language| language.to_possible_value())
    {
        front_flags.extend(["--lang", language.get_name()].map(OsString::from));
    }
    if let Some(header) = &arguments.header {
        // Some tests run in their own folders.
        front_flags.extend(["--header".into(), std::path::absolute(header)?.into()]);
    }
    if arguments.check_contracts {
        front_flags.push("-d".into());
    }
    let mut build_flags = vec![OsString::from(format!("-O{}", arguments.level))];
    if arguments.verify {
        build_flags.push("--verify".into());
    }
    Ok(Grader {
        l3: std::env::current_exe().context("cannot find the running l3")?,
        language: arguments.language,
        front_flags,
        build_flags,
        interpret: arguments.interpret,
        timeout: arguments.timeout,
        max_output: arguments.max_output,
    })
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    if let Ok(seconds) = text.parse()
        && let Ok(duration) = Duration::try_from_secs_f64(seconds)
        && !duration.is_zero()
    {
        Ok(duration)
    } else {
        Err("it must be a positive number of seconds")
    }
}
