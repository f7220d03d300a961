//! Finds the programs under the paths that the user named.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rustc_hash::FxHashSet;

use crate::front::Language;

/// A file that is named is taken whatever its extension. Folders are searched in order, without their hidden entries.
pub fn discover(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut search = Search::default();
    for path in paths {
        let metadata =
            fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?;
        if metadata.is_dir() {
            search.folder(path)?;
        } else {
            search.program(path.clone());
        }
    }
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
    /// The same, as a set: the paths that the user names may overlap.
    seen: FxHashSet<PathBuf>,
    /// By device and inode, because a symbolic link can lead back.
    folders: FxHashSet<(u64, u64)>,
}

impl Search {
    fn program(&mut self, path: PathBuf) {
        if self.seen.insert(path.clone()) {
            self.programs.push(path);
        }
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
        for name in names {
            let path = folder.join(name);
            if path.is_dir() {
                self.folder(&path)?;
            } else if Language::of_path(&path).is_some() && !Language::is_part(&path) {
                self.program(path);
            }
        }
        Ok(())
    }
}
