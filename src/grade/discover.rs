//! Finds the tests under the paths that the user named.

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use object::elf::ELFMAG;
use rustc_hash::FxHashSet;

use super::directive::directive_of;
use super::marks::{EXPECTATION_ENDINGS, beside, has_marks};
use super::plan::Planner;
use crate::driver::{Kind, is_full_c0};
use crate::front::Language;
use crate::source::{Source, has_extension};

/// The file in which cc0's suites list the tests that need flags or several sources, one on each
/// line.
const LIST_NAME: &str = "sources.test";

pub enum Test {
    Program(PathBuf),
    /// A line of a `sources.test`.
    Listed {
        list: PathBuf,
        line: usize,
        text: String,
    },
}

impl Test {
    /// What a report calls it: `FILE`, or `FILE:LINE`.
    pub fn name(&self) -> PathBuf {
        match self {
            Self::Program(path) => path.clone(),
            Self::Listed { list, line, .. } => list.with_file_name(format!("{LIST_NAME}:{line}")),
        }
    }
}

/// A `.out` or `.result` with no program.
pub struct Unused {
    pub path: PathBuf,
    /// A file that may have been meant as its program, such as `sum.l3.txt`.
    lookalike: Option<PathBuf>,
}

impl fmt::Display for Unused {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "no program uses {}", self.path.display())?;
        if let Some(file) = &self.lookalike {
            write!(out, "; {} is not named as a program", file.display())?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Found {
    pub tests: Vec<Test>,
    pub unused: Vec<Unused>,
    /// With a teacher's cases, the entries of a named folder that gave no program. Each may be a
    /// student who gets no score.
    pub passed_over: Vec<PathBuf>,
}

/// A file that is named is taken whatever its extension. Folders are searched in order, without
/// their hidden entries.
pub fn discover(paths: &[PathBuf], planner: &Planner) -> Result<Found> {
    let mut search = Search {
        planner,
        found: Found::default(),
        files: FxHashSet::default(),
        folders: FxHashSet::default(),
    };
    for path in paths {
        let metadata =
            fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?;
        if metadata.is_dir() {
            let barren = search.folder(path)?;
            search.note_passed_over(barren);
        } else {
            search.named_file(path)?;
        }
    }
    Ok(search.found)
}

struct Search<'a> {
    planner: &'a Planner<'a>,
    found: Found,
    /// The files taken so far, by their real folders. The paths that the user names may overlap.
    files: FxHashSet<PathBuf>,
    /// By device and inode, because a symbolic link can lead back.
    folders: FxHashSet<(u64, u64)>,
}

impl Search<'_> {
    fn named_file(&mut self, path: &Path) -> Result<()> {
        let name = path.display();
        if path.ends_with(LIST_NAME) {
            if self.planner.cases.is_some() {
                bail!("{name} has its own expectations, so it does not go with --cases");
            }
        } else if Kind::of(path) == Kind::Source
            && self.planner.language.or(Language::of_path(path)).is_none()
        {
            bail!("cannot tell the language of {name}: give it with --lang");
        }
        self.file(path)
    }

    fn file(&mut self, path: &Path) -> Result<()> {
        let folder = Path::new(".").join(path).with_file_name("");
        let real_folder = folder.canonicalize().unwrap_or(folder);
        if !self
            .files
            .insert(real_folder.join(path.file_name().unwrap_or_default()))
        {
            return Ok(());
        }
        if !path.ends_with(LIST_NAME) {
            self.found.tests.push(Test::Program(path.to_owned()));
            return Ok(());
        }
        for (line, text) in (1..).zip(Source::load(path)?.text().lines()) {
            if !text.trim().is_empty() {
                let (list, text) = (path.to_owned(), text.to_owned());
                self.found.tests.push(Test::Listed { list, line, text });
            }
        }
        Ok(())
    }

    /// Gives the entries that have added no test.
    fn folder(&mut self, folder: &Path) -> Result<Vec<PathBuf>> {
        let unreadable = || format!("cannot read {}", folder.display());
        let metadata = fs::metadata(folder).with_context(unreadable)?;
        if !self.folders.insert((metadata.dev(), metadata.ino())) {
            return Ok(Vec::new());
        }
        let mut entries = Vec::new();
        for entry in fs::read_dir(folder).with_context(unreadable)? {
            let entry = entry.with_context(unreadable)?;
            if !entry.file_name().as_encoded_bytes().starts_with(b".") {
                entries.push(entry.path());
            }
        }
        entries.sort();

        let has_cases = self.planner.cases.is_some();
        let programs = if has_cases {
            submissions(&entries)
        } else {
            self_describing(&entries)
        };
        let used: FxHashSet<_> = programs
            .iter()
            .flat_map(|program| EXPECTATION_ENDINGS.map(|ending| beside(program, ending)))
            .flatten()
            .collect();
        let mut barren = Vec::new();
        for path in &entries {
            let tests_before = self.found.tests.len();
            if path.is_dir() {
                self.folder(path)?;
            } else if programs.contains(path) || path.ends_with(LIST_NAME) && !has_cases {
                self.file(path)?;
            } else if !has_cases && !used.contains(path) && is_expectation(path) {
                self.found.unused.push(Unused {
                    path: path.clone(),
                    lookalike: lookalike(path, &entries),
                });
            }
            if self.found.tests.len() == tests_before {
                barren.push(path.clone());
            }
        }
        Ok(barren)
    }

    fn note_passed_over(&mut self, mut barren: Vec<PathBuf>) {
        let Some(cases) = self.planner.cases else {
            return;
        };
        let cases_folder = cases.folder.canonicalize().ok();
        barren.retain(|path| {
            if path.is_dir() {
                path.canonicalize().ok() != cases_folder
            } else {
                // `sum.l3.txt`
                Language::of_path(&path.with_extension("")).is_some()
            }
        });
        self.found.passed_over.append(&mut barren);
    }
}

fn sources(entries: &[PathBuf]) -> impl Iterator<Item = &PathBuf> {
    // A pipe would block the reading, but a broken link is kept, so that it fails.
    entries.iter().filter(|path| {
        Language::of_path(path).is_some()
            && !Language::is_part(path)
            && (path.is_file() || !path.exists())
    })
}

/// A C0 file that says nothing of what it expects is a part of other programs, if it has no `main`
/// or its folder has a list. A file that cannot be read is kept, so that it fails.
fn self_describing(entries: &[PathBuf]) -> FxHashSet<&PathBuf> {
    let has_list = entries.iter().any(|path| path.ends_with(LIST_NAME));
    let is_program = |path: &&PathBuf| {
        if !is_full_c0(path, None) {
            return true;
        }
        let Ok(source) = Source::load(path) else {
            return true;
        };
        let text = source.text();
        directive_of(text).is_some() || has_marks(path, text) || (!has_list && mentions_main(text))
    };
    sources(entries).filter(is_program).collect()
}

/// Every source gets a score, but for a C0 file that has no `main` and that one beside it uses.
fn submissions(entries: &[PathBuf]) -> FxHashSet<&PathBuf> {
    let mut used = FxHashSet::default();
    let mut without_main = FxHashSet::default();
    for path in sources(entries).filter(|path| is_full_c0(path, None)) {
        let Ok(source) = Source::load(path) else {
            continue;
        };
        let uses = source
            .text()
            .lines()
            .filter_map(|line| line.trim_start().strip_prefix("#use"));
        used.extend(uses.filter_map(|rest| Some(path.with_file_name(rest.split('"').nth(1)?))));
        if !mentions_main(source.text()) {
            without_main.insert(path);
        }
    }
    let is_part = |path: &PathBuf| without_main.contains(path) && used.contains(path);
    sources(entries).filter(|path| !is_part(path)).collect()
}

fn mentions_main(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.any(|word| word == "main")
}

/// An `a.out` is likely to be an executable.
fn is_expectation(path: &Path) -> bool {
    if !has_extension(path, &EXPECTATION_ENDINGS) || !path.is_file() {
        return false;
    }
    let mut magic = [0; ELFMAG.len()];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut magic));
    read.is_err() || magic != ELFMAG
}

fn lookalike(expectation: &Path, entries: &[PathBuf]) -> Option<PathBuf> {
    let stem = expectation.with_extension("");
    let stem = stem.as_os_str().as_encoded_bytes();
    // The entries are sorted, so those that start with the stem lie together.
    let first = entries.partition_point(|path| path.as_os_str().as_encoded_bytes() < stem);
    let mut alike = entries[first..]
        .iter()
        .take_while(|path| path.as_os_str().as_encoded_bytes().starts_with(stem));
    let is_candidate = |path: &&PathBuf| {
        path.file_prefix() == expectation.file_prefix()
            && !has_extension(path, &["in", "out", "result"])
    };
    alike.find(is_candidate).cloned()
}
