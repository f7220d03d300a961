//! One program to try, and the files that it is built from.

use std::path::Path;

use anyhow::{Context, Result};

use super::generate::{self, CourseLevel, Validity};
use super::plan::Plan;
use super::{foreign, split, suite};
use crate::front::Language;
use crate::source::Source;

#[derive(Clone)]
pub struct Case {
    /// A file name.
    pub name: String,
    pub language: Language,
    /// The whole program, with the comments that give its plan.
    pub text: String,
    pub plan: Plan,
}

pub struct TextFile {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl TextFile {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            bytes: text.into().into_bytes(),
        }
    }
}

impl Case {
    pub fn new(name: String, language: Language, text: String) -> Result<Self> {
        let plan = Plan::parse(&text, language)?;
        Ok(Self {
            name,
            language,
            text,
            plan,
        })
    }

    pub fn generated(language: Language, seed: u64) -> Self {
        let (plan, program) = generate::generate(language, seed);
        Self {
            name: format!("seed{seed}.{}", extension(language)),
            language,
            text: plan.comments(language) + &program,
            plan,
        }
    }

    /// A program for any compiler: it is one file, needs no flag, and does nothing that the
    /// language's own definition leaves open.
    pub fn portable(language: Language, seed: u64) -> Self {
        Self::without_plan(
            format!("seed{seed}.{}", extension(language)),
            language,
            generate::portable(language, seed),
        )
    }

    /// A portable program that keeps to a level of C0.
    pub fn of_level(level: CourseLevel, seed: u64, validity: Validity) -> Self {
        let name = format!("level{0}-seed{seed}.l{0}", level as u8);
        Self::without_plan(
            name,
            Language::L4,
            generate::of_level(level, seed, validity),
        )
    }

    pub(super) fn without_plan(name: String, language: Language, text: String) -> Self {
        Self {
            name,
            language,
            text,
            plan: Plan::default(),
        }
    }

    pub fn load(path: &Path, language: Option<Language>) -> Result<Self> {
        let source = Source::load(path)?;
        let language = language
            .or_else(|| Language::of(&source))
            .with_context(|| format!("give the language of {} with --lang", path.display()))?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Self::new(
            name.into(),
            language,
            suite::without_expectation(source.text()),
        )
    }

    /// The same program, with each C function replaced by its model.
    pub(super) fn without_c(&self) -> Self {
        let mut case = self.clone();
        if case.plan.calls_c {
            case.plan.calls_c = false;
            case.text = foreign::with_models(&self.text, self.language);
        }
        case
    }

    pub(super) fn stem(&self) -> &str {
        self.name
            .rsplit_once('.')
            .map_or(&self.name, |(stem, _)| stem)
    }

    /// What the compiler is given: the program, or the files that it is split over.
    pub(super) fn sources(&self) -> Vec<TextFile> {
        let texts = match self.plan.files {
            Some(count) if self.language == Language::C1 => {
                split::chain(&self.text, count, |number| self.source_name(number))
            }
            Some(count) => split::split(&self.text, count),
            None => vec![self.text.clone()],
        };
        let named = |(number, text)| TextFile::new(self.source_name(number), text);
        texts.into_iter().enumerate().map(named).collect()
    }

    /// The sources that a command names. The first file of a C1 program uses the rest.
    pub(super) fn roots(&self) -> Vec<String> {
        let count = match self.plan.files {
            Some(count) if self.language != Language::C1 => count,
            _ => 1,
        };
        (0..count).map(|number| self.source_name(number)).collect()
    }

    fn source_name(&self, number: usize) -> String {
        match self.plan.files {
            Some(_) => format!(
                "{}.{}.{}",
                self.stem(),
                number + 1,
                extension(self.language)
            ),
            None => self.name.clone(),
        }
    }

    /// Makes each place in an error of the whole program name the source that has its line, or with
    /// no line the source of `main`.
    pub(super) fn relocate_error(&self, stderr: Vec<u8>) -> Vec<u8> {
        let Some(count) = self.plan.files else {
            return stderr;
        };
        let owners = match self.language {
            Language::C1 => split::chain_owners(&self.text, count),
            _ => split::owners(&self.text, count),
        };
        let owner = |after_name: &[u8]| {
            let after_name = String::from_utf8_lossy(after_name);
            let line: usize = after_name.split([':', '\n']).nth(1)?.parse().ok()?;
            *owners.get(line.checked_sub(1)?)?
        };
        let mut relocated = Vec::new();
        let mut rest = stderr.as_slice();
        while let Some((&byte, after_byte)) = rest.split_first() {
            if let Some(after_name) = rest.strip_prefix(self.name.as_bytes()) {
                relocated.extend(self.source_name(owner(after_name).unwrap_or(0)).bytes());
                rest = after_name;
            } else {
                relocated.push(byte);
                rest = after_byte;
            }
        }
        relocated
    }
}

fn extension(language: Language) -> String {
    format!("{language:?}").to_lowercase()
}
