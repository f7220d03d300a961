//! Finds the tests under the paths that the user named.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rustc_hash::FxHashSet;

use super::expectation::states_expectation;
use crate::driver::is_full_c0;
use crate::front::Language;
use crate::source::Source;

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

/// A file that is named is taken whatever its extension. Folders are searched in order, without
/// their hidden entries.
pub fn discover(paths: &[PathBuf]) -> Result<Vec<Test>> {
    let mut search = Search::default();
    for path in paths {
        let metadata =
            fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?;
        if metadata.is_dir() {
            search.folder(path)?;
        } else {
            search.file(path.clone())?;
        }
    }
    if search.tests.is_empty() {
        let paths: Vec<_> = paths
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        bail!(
            "there are no programs (.l3, .l1, .l2, .l4, .c0, .c1, .prev or .tinyc) under {}",
            paths.join(" or ")
        );
    }
    Ok(search.tests)
}

#[derive(Default)]
struct Search {
    tests: Vec<Test>,
    /// The files taken so far. The paths that the user names may overlap.
    seen: FxHashSet<PathBuf>,
    /// By device and inode, because a symbolic link can lead back.
    folders: FxHashSet<(u64, u64)>,
}

impl Search {
    fn file(&mut self, path: PathBuf) -> Result<()> {
        if !self.seen.insert(path.clone()) {
            return Ok(());
        }
        if !path.ends_with(LIST_NAME) {
            self.tests.push(Test::Program(path));
            return Ok(());
        }
        for (line, text) in (1..).zip(Source::load(&path)?.text().lines()) {
            if !text.trim().is_empty() {
                let (list, text) = (path.clone(), text.to_owned());
                self.tests.push(Test::Listed { list, line, text });
            }
        }
        Ok(())
    }

    fn folder(&mut self, folder: &Path) -> Result<()> {
        let unreadable = || format!("cannot read {}", folder.display());
        let metadata = fs::metadata(folder).with_context(unreadable)?;
        if !self.folders.insert((metadata.dev(), metadata.ino())) {
            return Ok(());
        }
        let mut names = Vec::new();
        for entry in fs::read_dir(folder).with_context(unreadable)? {
            let name = entry.with_context(unreadable)?.file_name();
            if !name.as_encoded_bytes().starts_with(b".") {
                names.push(name);
            }
        }
        names.sort();
        let has_list = names.iter().any(|name| name == LIST_NAME);
        for name in names {
            let path = folder.join(name);
            if path.is_dir() {
                self.folder(&path)?;
            } else if path.ends_with(LIST_NAME) || is_program(&path, has_list) {
                self.file(path)?;
            }
        }
        Ok(())
    }
}

/// A C0 file that says nothing of what it expects is a part of other programs, if it has no `main`
/// or its folder has a list. A file that cannot be read is kept, so that it fails.
fn is_program(path: &Path, folder_has_list: bool) -> bool {
    if Language::of_path(path).is_none() || Language::is_part(path) {
        return false;
    }
    if !is_full_c0(path, None) {
        return true;
    }
    let Ok(source) = Source::load(path) else {
        return true;
    };
    let mut words = source
        .text()
        .split(|c: char| !c.is_alphanumeric() && c != '_');
    states_expectation(path, source.text())
        || (!folder_has_list && words.any(|word| word == "main"))
}
