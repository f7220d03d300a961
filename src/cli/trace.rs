//! `l3 trace`: run a program on the abstract machine, and print each state or make a page of them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::{ValueHint, value_parser};

use super::flags;
use super::interpret::{self, ProcessHost, buffered_stdout};
use crate::driver::output::{self, Output};
use crate::driver::{Log, Usage};
use crate::front::Language;
use crate::machine::trace::{self, Format, Notation, Selection, Style, Traced};
use crate::machine::{Exit, File};
use crate::source::{SourceFile, Span};
use crate::tree::StmtKind;

const DEFAULT_LINES: u64 = 1000;
const DEFAULT_PAGE_STEPS: u64 = 200_000;
/// Some 70 MB, which a browser still opens.
const MAX_PAGE_STEPS: u64 = 2_000_000;

#[derive(clap::Args)]
#[command(mut_arg("libraries", flags::without_linking))]
pub struct Arguments {
    /// A source, or the sources of a C0 program; `-` is stdin
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Start when the program first reaches this line
    #[arg(long, value_name = "[FILE:]N", value_parser = parse_line)]
    from_line: Option<Line>,
    /// Stop after so many states; 0 sets no limit [default: 1000, 200000 with --html, 0 with
    /// --last]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// Show only the last so many states
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    last: Option<u64>,
    /// Whose machine to show
    #[arg(long, default_value = "c0")]
    notation: Notation,
    /// Write a page that steps through the run, with its stack and heap drawn
    #[arg(long, value_name = "PAGE", value_hint = ValueHint::FilePath, conflicts_with_all = ["ascii", "json"])]
    html: Option<PathBuf>,
    /// Spell the notation in ASCII
    #[arg(long)]
    ascii: bool,
    /// Print a JSON object on each line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    front: flags::Front,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS", help_heading = None)]
    arguments: Vec<OsString>,
}

#[derive(Clone)]
struct Line {
    file: Option<PathBuf>,
    number: u32,
}

fn parse_line(text: &str) -> Result<Line> {
    let (file, number) = match text.rsplit_once(':') {
        Some((file, number)) => (Some(file.into()), number),
        None => (None, text),
    };
    match number.parse() {
        Ok(number @ 1..) => Ok(Line { file, number }),
        _ => bail!("a line is a number from 1 up"),
    }
}

/// The status is 0 however the program ends: that is part of the trace.
pub fn execute(arguments: Arguments, log: &mut Log) -> Result<ExitCode> {
    let traced = interpret::with_files(&arguments.files, &arguments.front, log, |files| {
        let &[file] = files else {
            bail!(Usage(
                "a trace is of one source, or of the sources of one C0 program".into()
            ));
        };
        arguments.trace(file)
    })?;
    let shown = traced.shown.end - traced.shown.start;
    if let Some(line) = arguments.from_line
        && shown == 0
    {
        let message = format!("the program never reached line {}", line.number);
        if arguments.html.is_some() {
            bail!("{message}, so there is no page to write");
        }
        log.text += &format!("note: {message}\n");
    } else if traced.exit == Exit::Unfinished && arguments.last.is_some() {
        log.text += &format!("note: stopped after {} steps\n", traced.shown.end);
    } else if traced.exit == Exit::Unfinished {
        log.text += &format!(
            "note: stopped after {shown} steps; give --steps N for more, or --last N for the end\n"
        );
    }
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    fn trace(&self, file: File) -> Result<Traced> {
        let style = self.style(file)?;
        let selection = self.selection(file)?;
        let mut host = ProcessHost::new(&self.files[0], &self.arguments).without_screen();
        let Some(path) = &self.html else {
            let format = Format {
                ascii: self.ascii,
                json: self.json,
            };
            return trace::print(
                file,
                &mut host,
                style,
                selection,
                &mut buffered_stdout(),
                format,
            );
        };
        let (traced, page) = trace::page(file, &mut host, style, selection)?;
        if !traced.shown.is_empty() {
            let output = Output {
                path,
                bytes: page.as_bytes(),
                executable: false,
            };
            let mut inputs = self.files.clone();
            inputs.extend(
                file.source
                    .files()
                    .filter_map(SourceFile::path)
                    .map(Path::to_owned),
            );
            output::write(&[output], &inputs)?;
        }
        Ok(traced)
    }

    fn style(&self, file: File) -> Result<Style> {
        let language = self.front.language.or(Language::of(file.source));
        if self.notation == Notation::L3 && language != Some(Language::L3) {
            bail!(Usage(format!(
                "--notation l3 is the machine of L3's reference, and {} is not in that language",
                file.source.name()
            )));
        }
        Ok(Style {
            notation: self.notation,
            is_c0: language.map(Language::family) == Some(Language::C0),
        })
    }

    fn selection(&self, file: File) -> Result<Selection> {
        let mut steps = match self.steps {
            Some(0) => u64::MAX,
            Some(steps) => steps,
            None if self.last.is_some() => u64::MAX,
            None if self.html.is_some() => DEFAULT_PAGE_STEPS,
            None => DEFAULT_LINES,
        };
        let mut last = self.last;
        if self.html.is_some() {
            let kept = last.as_mut().unwrap_or(&mut steps);
            *kept = MAX_PAGE_STEPS.min(*kept);
        }
        let from = self.from_line.as_ref().map(|line| find_line(file, line));
        Ok(Selection {
            from: from.transpose()?,
            steps,
            last,
        })
    }
}

/// As in a debugger, a line with no code stands for the next one that has some. Without a file's
/// name, it is in the file that has `main`.
fn find_line(File { source, program }: File, line: &Line) -> Result<Span> {
    let file = match (&line.file, program.entry) {
        (Some(name), _) => {
            let mut files = source.files();
            let Some(file) = files.find(|file| Path::new(file.name()).ends_with(name)) else {
                bail!(Usage(format!(
                    "{} is no file of the program",
                    name.display()
                )));
            };
            file
        }
        (None, Some(entry)) => source.file(program.functions[entry].span),
        (None, None) => source.main(),
    };
    let stmts = program.stmts.items().iter();
    let simple = stmts.filter(|stmt| !matches!(stmt.kind, StmtKind::Block(_)));
    let exprs = program.exprs.items().iter().map(|expr| expr.span);
    let spans = simple.map(|stmt| stmt.span).chain(exprs);
    let in_file = spans.filter(|&span| file.span().contains(span));
    let lines = in_file.map(|span| file.line(span));
    match lines.filter(|&number| number >= line.number).min() {
        Some(number) => Ok(file.line_span(number)),
        None => bail!(Usage(format!(
            "{} has no code from line {} on",
            file.name(),
            line.number
        ))),
    }
}
