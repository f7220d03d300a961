//! From a test to what `l3` must be given for it, and what must then happen.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::directive::Directive;
use super::discover::Test;
use super::expectation::{Expectation, directive_of, from_marks};
use crate::driver::is_full_c0;
use crate::front::Language;
use crate::source::Source;

pub struct Plan {
    /// Where `l3` runs. The files are relative to it.
    pub folder: PathBuf,
    /// There is at least one.
    pub files: Vec<PathBuf>,
    pub flags: Vec<String>,
    /// The file that is stdin, if it exists.
    pub input: Option<PathBuf>,
    /// Empty if the test is only for other implementations.
    pub expectations: Vec<Expectation>,
}

impl Plan {
    pub fn of(test: &Test, language: Option<Language>) -> Result<Self> {
        match test {
            Test::Program(path) => Self::of_program(path, language),
            Test::Listed { list, text, .. } => {
                // The directive may have a `~` of its own, as a minus.
                let (directive, words) = text
                    .rsplit_once('~')
                    .context("the line must have the form `OUTCOME ~ FILES AND FLAGS`")?;
                let mut plan = Self::in_folder_of(list);
                plan.add_words(words.split_whitespace())?;
                if plan.files.is_empty() {
                    bail!("the line names no file");
                }
                plan.add_directive(directive)?;
                plan.allow_output()?;
                Ok(plan)
            }
        }
    }

    fn of_program(path: &Path, language: Option<Language>) -> Result<Self> {
        let source = Source::load(path)?;
        let mut plan = Self::in_folder_of(Path::new(""));
        let mut file = path;
        let family = language
            .or_else(|| Language::of(&source))
            .map(Language::family);
        let directive = directive_of(source.text());
        // The tests of cc0 read and write files beside themselves.
        let is_like_cc0 = directive.is_some() && is_full_c0(path, language);
        if is_like_cc0 {
            plan = Self::in_folder_of(path);
            file = path.file_name().map_or(path, Path::new);
        }
        plan.files.push(command_line_name(file));
        plan.input = Some(path.with_extension("in"));
        match directive {
            Some(directive) if family == Some(Language::C0) => plan.add_directive(directive)?,
            _ => plan.expectations.push(from_marks(path, source.text())?),
        }
        if is_like_cc0 {
            plan.allow_output()?;
        }
        Ok(plan)
    }

    fn in_folder_of(file: &Path) -> Self {
        let folder = file.parent().filter(|folder| *folder != "");
        Self {
            folder: folder.unwrap_or(Path::new(".")).to_owned(),
            files: Vec::new(),
            flags: Vec::new(),
            input: None,
            expectations: Vec::new(),
        }
    }

    fn add_directive(&mut self, text: &str) -> Result<()> {
        let directive = Directive::parse(text)?;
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
        for expectation in &mut self.expectations {
            if may_print && let Expectation::Runs(run) = expectation {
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
fn command_line_name(program: &Path) -> PathBuf {
    if program.as_os_str().as_encoded_bytes().starts_with(b"-") {
        Path::new(".").join(program)
    } else {
        program.into()
    }
}
