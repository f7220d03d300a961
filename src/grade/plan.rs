//! From a test to what a compiler must be given for it, and what must then happen.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::cases::Cases;
use super::directive::{Directive, directive_of};
use super::discover::Test;
use super::expectation::{Ending, Expectation, Run, Stdout};
use super::expected_output::require_readable;
use super::marks;
use crate::driver::is_full_c0;
use crate::front::Language;
use crate::harness::Stage;
use crate::source::Source;

pub struct Planner<'a> {
    pub language: Option<Language>,
    pub cases: Option<&'a Cases>,
    /// Whether to write the `.out` of a program that lacks one.
    pub records: bool,
}

#[derive(Default)]
pub struct Plan {
    /// Where the program runs. The files are relative to it. Empty for the current folder.
    pub folder: PathBuf,
    /// There is at least one.
    pub files: Vec<PathBuf>,
    /// `None` for assembly text or an object.
    pub language: Option<Language>,
    /// Whether `l3` must be told the language.
    pub overrides_language: bool,
    /// Whether the file is empty or binary, which is an error that has no place.
    pub lacks_text: bool,
    pub flags: Vec<String>,
    /// Empty if the test is only for other implementations.
    pub expectations: Vec<Expectation>,
}

impl Planner<'_> {
    pub fn plan(&self, test: &Test) -> Result<Plan> {
        match test {
            Test::Program(path) => self.plan_program(path),
            Test::Listed { list, text, .. } => self.plan_line(list, text),
        }
    }

    fn plan_line(&self, list: &Path, text: &str) -> Result<Plan> {
        // The directive may have a `~` of its own, as a minus.
        let (directive, words) = text
            .rsplit_once('~')
            .context("the line must have the form `OUTCOME ~ FILES AND FLAGS`")?;
        let mut plan = Plan {
            folder: list.with_file_name(""),
            language: self.language.or(Some(Language::C0)),
            overrides_language: self.language.is_some(),
            ..Plan::default()
        };
        plan.add_words(words.split_whitespace())?;
        if plan.files.is_empty() {
            bail!("the line names no file");
        }
        plan.add_directive(Directive::parse(directive)?)?;
        plan.allow_output()?;
        Ok(plan)
    }

    fn plan_program(&self, path: &Path) -> Result<Plan> {
        let source = Source::load(path)?;
        let mut plan = Plan {
            files: vec![command_line_name(path)],
            language: self.language.or_else(|| Language::of(&source)),
            lacks_text: source.text().trim().is_empty() || source.main().require_text().is_err(),
            overrides_language: self.language.is_some(),
            ..Plan::default()
        };
        if let Some(cases) = self.cases {
            // Not even a directive that would make a `.l3` file C0 counts.
            if self.language.is_none() && Language::of_path(path) == Some(Language::L3) {
                plan.language = Some(Language::L3);
                plan.overrides_language = true;
            }
            plan.expectations = cases.expectations.clone();
            return Ok(plan);
        }

        let output = marks::output_beside(path)?;
        let directive = match directive_of(source.text()) {
            // Beside a `.out`, a first line such as `//test my sort` is only a comment.
            Some(text) if plan.is_c0() && output.is_some() => Directive::parse(text).ok(),
            Some(text) if plan.is_c0() => Some(Directive::parse(text)?),
            _ => None,
        };
        let may_record = self.records && directive.is_none();
        if let Some(directive) = directive {
            plan.add_directive(directive)?;
            // The tests of cc0 read and write files beside themselves.
            if is_full_c0(path, self.language) {
                plan.folder = path.with_file_name("");
                plan.files[0] = command_line_name(path.file_name().map_or(path, Path::new));
                plan.allow_output()?;
            }
        } else {
            let marked = marks::from_text_or_folder(path, source.text());
            plan.expectations = vec![marked.unwrap_or(marks::silent_run(Ending::Success))];
        }

        if let Some(output) = output {
            plan.require_output(Stdout::Exactly(output));
        } else if may_record && plan.stage() == Stage::Executable {
            plan.require_output(Stdout::Record(path.with_extension("out")));
        }
        if marks::beside(path, "result").is_some() {
            plan.flags.push("--print-result".into());
        }
        if let Some(input) = marks::beside(path, "in") {
            require_readable(&input)?;
            for run in plan.runs_mut() {
                run.input = Some(input.clone());
            }
        }
        Ok(plan)
    }
}

impl Plan {
    pub fn is_c0(&self) -> bool {
        self.language.map(Language::family) == Some(Language::C0)
    }

    /// How far the program must be built to meet all its expectations.
    pub fn stage(&self) -> Stage {
        let stages = self.expectations.iter().map(Expectation::stage);
        stages.max().unwrap_or(Stage::Check)
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.expectations
            .iter()
            .filter_map(|expectation| match expectation {
                Expectation::Runs(run) => Some(run),
                _ => None,
            })
    }

    fn runs_mut(&mut self) -> impl Iterator<Item = &mut Run> {
        self.expectations
            .iter_mut()
            .filter_map(|expectation| match expectation {
                Expectation::Runs(run) => Some(run),
                _ => None,
            })
    }

    /// A program cannot overrule the file beside it: it must run, print that and end. It may only
    /// say that it then ends by a run-time error.
    fn require_output(&mut self, stdout: Stdout) {
        let is_definite = |ending: &Ending| !matches!(ending, Ending::Never | Ending::Any);
        let ending = self.runs().map(|run| run.ending).find(is_definite);
        self.expectations = vec![Expectation::Runs(Run {
            ending: ending.unwrap_or_default(),
            stdout,
            ..Run::default()
        })];
    }

    fn add_directive(&mut self, directive: Directive) -> Result<()> {
        self.expectations = directive.expectations;
        self.add_words(directive.flags.into_iter())
    }

    /// A test may give only the flags that say what its program is, and so cannot make `l3` write a
    /// file.
    fn add_words<'a>(&mut self, mut words: impl Iterator<Item = &'a str>) -> Result<()> {
        while let Some(word) = words.next() {
            match word {
                "-d" => self.flags.push(word.into()),
                "-l" | "-L" => {
                    let value = words
                        .next()
                        .with_context(|| format!("{word} needs a name"))?;
                    self.flags.push(format!("{word}{value}"));
                }
                _ if word.starts_with("-l") || word.starts_with("-L") => {
                    self.flags.push(word.into())
                }
                _ if word.starts_with('-') => {
                    bail!("a test may give -d, -l and -L, but not {word}")
                }
                _ => self.files.push(word.into()),
            }
        }
        Ok(())
    }

    /// If the program may print, its result need only end stdout. Otherwise `return 5` must not
    /// accept 15.
    fn allow_output(&mut self) -> Result<()> {
        let mut may_print = self.flags.iter().any(|flag| flag == "-lconio");
        for file in &self.files {
            let source = Source::load(&self.folder.join(file))?;
            may_print |= source.text().lines().any(may_load_conio);
        }
        if may_print {
            for run in self.runs_mut() {
                run.stdout.allow_prefix();
            }
        }
        Ok(())
    }
}

/// A file that is loaded may load conio in its turn.
fn may_load_conio(line: &str) -> bool {
    let loaded = line.split_once("#use").map(|(_, rest)| rest.trim_start());
    loaded.is_some_and(|name| name.starts_with("<conio>") || name.starts_with('"'))
}

/// A path that cannot be taken for a flag.
pub fn command_line_name(program: &Path) -> PathBuf {
    if program.as_os_str().as_encoded_bytes().starts_with(b"-") {
        Path::new(".").join(program)
    } else {
        program.into()
    }
}
