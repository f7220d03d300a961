//! `l3 test`: the grader's command.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::ValueHint;

use crate::driver::output::{self, Output};
use crate::driver::{Log, Reported, Usage, is_full_c0};
use crate::front::{self, Language};
use crate::grade::{
    self, Cases, Comparison, Found, Grade, Grader, Planner, Report, Test, Toolchain,
};
use crate::harness::{self, Compiler, Scratch, Size};
use crate::process::streams;
use crate::source::Source;
use crate::target::Target;

/// An executable needs about half of this to start.
const MIN_MEMORY: Size = Size(4 << 20);

#[derive(clap::Args)]
pub struct Arguments {
    /// Programs, sources.test files, or folders to search for them
    #[arg(required = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Run every program on each NAME.in and NAME.out there, whatever it says of itself
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    cases: Option<PathBuf>,
    /// Forgive blanks at the ends of lines, and newlines at the end of the output
    #[arg(long)]
    ignore_space: bool,
    /// Write each missing .out from what the program prints
    #[arg(long)]
    record: bool,
    /// How many programs to run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    building: Building,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    reports: Reports,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Building")]
struct Building {
    /// Test this compiler in place of ours, as in './compiler {in} -o {out}'
    #[arg(long, value_name = "COMMAND", conflicts_with_all = ["level", "interpret", "verify"])]
    compiler: Option<Compiler>,
    /// The processor to build for [default: i386 if this host runs it]
    #[arg(long)]
    target: Option<Target>,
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
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct Limits {
    /// Seconds for each build, and for each run
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    timeout: Duration,
    /// Memory for each program and its children, such as 256M
    #[arg(long, value_name = "SIZE", value_parser = memory)]
    memory: Option<Size>,
    /// Stop a program that writes more than this to stdout, and far more than is expected of it
    #[arg(long, value_name = "BYTES", default_value = "1M")]
    max_output: Size,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reports")]
struct Reports {
    /// Show each program's time beside its time at our -O2
    #[arg(long)]
    time: bool,
    /// Also write a row for each program, for a spreadsheet
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    csv: Option<PathBuf>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    junit: Option<PathBuf>,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> Result<ExitCode> {
    let cases = match &arguments.cases {
        Some(folder) => Some(Cases::load(folder, arguments.record)?),
        None => None,
    };
    let cases = cases.as_ref();
    let planner = Planner {
        language: arguments.building.language,
        cases,
        records: arguments.record,
    };
    let found = grade::discover(&arguments.paths, &planner)?;
    report_discovery(&found, &arguments.paths, log)?;
    let tests = &found.tests;
    if arguments.record && cases.is_some() && tests.len() > 1 {
        let count = tests.len();
        bail!(Usage(format!(
            "--record with --cases takes one reference solution, and there are {count} programs"
        )));
    }
    if let Some(header) = &arguments.building.header {
        check_header(header, tests, arguments.building.language, log)?;
    }
    check_destinations(&arguments, &found, cases)?;
    log.flush();

    let grader = Grader {
        planner,
        toolchain: toolchain(&arguments)?,
        comparison: if arguments.ignore_space {
            Comparison::IgnoringSpace
        } else {
            Comparison::Exact
        },
        times: arguments.reports.time,
        scratch: Scratch::new()?,
    };
    let mut report = Report {
        out: streams::stdout(),
        cases,
    };
    let mut grades = Vec::new();
    harness::in_parallel(
        arguments.jobs.unwrap_or_else(harness::default_jobs),
        tests.len(),
        |number| grader.grade(&tests[number]),
        |_, grade| {
            let grade = grade?;
            report.grade(&grade)?;
            grades.push(grade);
            Ok(ControlFlow::Continue(()))
        },
    )?;
    report.summary(&grades)?;
    write_reports(&arguments.reports, &grades, cases)?;
    Ok(if grades.iter().any(Grade::has_failed) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}

/// Warns of what will get no verdict, and fails if that is everything.
fn report_discovery(found: &Found, paths: &[PathBuf], log: &mut Log) -> Result<()> {
    for unused in &found.unused {
        log.warn(&unused.to_string());
    }
    for path in &found.passed_over {
        log.warn(&format!(
            "{} gets no score: no program was found there",
            path.display()
        ));
    }
    if found.tests.is_empty() {
        let paths: Vec<_> = paths
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        bail!(
            "there are no programs (.l3, .l1, .l2, .l4, .c0, .c1, .prev or .tinyc) under {}",
            paths.join(" or ")
        );
    }
    Ok(())
}

fn toolchain(arguments: &Arguments) -> Result<Toolchain> {
    let Arguments {
        building, limits, ..
    } = arguments;
    Ok(Toolchain {
        l3: std::env::current_exe().context("cannot find the running l3")?,
        compiler: building.compiler.clone(),
        interpret: building.interpret,
        optimise: building.level != "0",
        verify: building.verify,
        target: building.target,
        header: building
            .header
            .as_deref()
            .map(std::path::absolute)
            .transpose()?,
        check_contracts: building.check_contracts,
        timeout: limits.timeout,
        memory: limits.memory,
        max_output: limits.max_output.0.try_into()?,
    })
}

/// A header that is missing or wrong would make every program a compile error, which some expect.
/// So it is tried with a correct program first, in each language that the tests have.
fn check_header(
    header: &Path,
    tests: &[Test],
    language: Option<Language>,
    log: &mut Log,
) -> Result<()> {
    let mut endings = Vec::new();
    for test in tests {
        let ending = match test {
            Test::Program(path) => match Language::of_path(path) {
                Some(Language::L3 | Language::L4) => "l4",
                Some(Language::C0) => "c0",
                _ => "c1",
            },
            Test::Listed { .. } => "c1",
        };
        if !endings.contains(&ending) {
            endings.push(ending);
        }
    }
    let options = front::Options {
        language: language.filter(|language| language.family() == Language::C0),
        header: Some(header.to_owned()),
        no_warnings: true,
        ..front::Options::default()
    };
    for ending in endings {
        let source = Source::new(
            format!("program.{ending}"),
            "int main() { return 0; }\n".into(),
        );
        let analysis = front::analyse(&source, &options)?;
        if analysis.program.is_none() {
            log.text += &analysis.messages(&source, log.style);
            bail!(Reported);
        }
    }
    Ok(())
}

/// Refuses, before a long run, a report that has nowhere to go or would replace what is read.
fn check_destinations(arguments: &Arguments, found: &Found, cases: Option<&Cases>) -> Result<()> {
    let Reports { csv, junit, .. } = &arguments.reports;
    if csv.is_some() && csv == junit {
        bail!(Usage("--csv and --junit name the same file".into()));
    }
    for report in csv.iter().chain(junit) {
        let name = report.display();
        if report.is_dir() {
            bail!("cannot write {name}: it is a folder");
        }
        if !Path::new(".").join(report).with_file_name("").is_dir() {
            bail!("cannot write {name}: its folder does not exist");
        }
        let Ok(real) = report.canonicalize() else {
            continue;
        };
        let mut inputs = files_read(&found.tests);
        inputs.extend(found.unused.iter().map(|unused| unused.path.clone()));
        inputs.extend(arguments.building.header.clone());
        inputs.extend(cases.iter().flat_map(|cases| cases.files.clone()));
        // Any C0 source may be a part of some test, through a list or `#use`.
        if is_full_c0(&real, None)
            || inputs
                .iter()
                .any(|input| input.canonicalize().is_ok_and(|it| it == real))
        {
            bail!("the report {name} would overwrite the input of that name");
        }
    }
    Ok(())
}

fn files_read(tests: &[Test]) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for test in tests {
        match test {
            Test::Program(path) => {
                files.push(path.clone());
                files.extend(
                    ["in", "out", "result", "h0"].map(|ending| path.with_extension(ending)),
                );
            }
            Test::Listed { list: path, .. } => files.push(path.clone()),
        }
    }
    files
}

fn write_reports(reports: &Reports, grades: &[Grade], cases: Option<&Cases>) -> Result<()> {
    let mut texts = Vec::new();
    if let Some(path) = &reports.csv {
        texts.push((path, grade::csv(grades, cases, reports.time)));
    }
    if let Some(path) = &reports.junit {
        texts.push((path, grade::junit(grades, cases)));
    }
    let mut outputs = Vec::new();
    for (path, text) in &texts {
        outputs.push(Output {
            path,
            bytes: text.as_bytes(),
            executable: false,
        });
    }
    output::write(&outputs, &[])
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    if let Ok(seconds) = text.parse()
        && let Ok(duration) = Duration::try_from_secs_f64(seconds)
        && !duration.is_zero()
    {
        Ok(duration)
    } else {
        Err("it must be a positive number of seconds")
    }
}

fn memory(text: &str) -> Result<Size, String> {
    let size = text.parse()?;
    if size < MIN_MEMORY {
        return Err(format!(
            "{size} is less than a program needs to start; give at least {MIN_MEMORY}, as in 256M"
        ));
    }
    Ok(size)
}
