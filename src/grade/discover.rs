//! Finds the programs under the paths that the user named.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rustc_hash::FxHashSet;

use crate::front::Language;

/// A file that is named is taken whatever its extension. Folders are searched in order, but for hidden entries.
pub fn discover(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut search = Search::default();
    for path in paths {
        let metadata =
            fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?;
        if metadata.is_dir() {
            search.folder(path)?
        } else {
            search.programs.push(path.clone())
        }
    }
    let mut seen = FxHashSet::default();
    search
        .programs
        .retain(|program| seen.insert(program.clone()));
    if search.programs.is_empty() {
        let paths: Vec<_> = paths
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        bail!(
            "there are no programs (.l3, .l1, .l2, .l4, .c0, .prev or .tinyc) under {}",
            paths.join(" or ")
        );
    }
    Ok(search.programs)
}

#[derive(Default)]
struct Search {
    programs: Vec<PathBuf>,
    /// By device and inode, because a symbolic link can lead back.
    folders: FxHashSet<(u64, u64)>,
}

impl Search {
    fn folder(&mut self, folder: &Path) -> Result<()> {
        let unreadable = || format!("cannot read {}", folder.display());
        let metadata = fs::metadata(folder).with_context(unreadable)?;
        if !self.folders.insert((metadata.dev(), metadata.ino())) {
            return Ok(());
        }
        let entries = fs::read_dir(folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<std::ffi::OsString> = entries.with_context(unreadable)?;
        names.sort();
        for name in names
            .iter()
            .filter(|name| !name.as_encoded_bytes().starts_with(b"."))
        {
            let path = folder.join(name);
            if path.is_dir() {
                self.folder(&path)?;
            } else if Language::of_path(&path).is_some() {
                self.programs.push(path);
            }
        }
        Ok(())
    }
}
