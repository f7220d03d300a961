//! Getting inputs from the file system: mapping them, and finding the archive that `-l NAME` means.

mod indirect;
mod script;

use std::fs::File;
use std::io::{self, Read};
use std::ops::Deref;
use std::path::{Path, PathBuf};

use memmap2::Mmap;

pub use indirect::{Expansion, expand};

use crate::arch::{Arch, Target};

/// The bytes of a file. Most of a library is never needed, so a large file is mapped rather than
/// read.
pub struct Contents(Storage);

enum Storage {
    Mapped(Mmap),
    Owned(Vec<u8>),
}

impl Contents {
    pub fn open(path: &Path) -> io::Result<Self> {
        const MIN_MAPPED_SIZE: u64 = 64 << 10;
        // A pipe or a device may never end.
        const MAX_STREAM_SIZE: u64 = 256 << 20;
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() && metadata.len() >= MIN_MAPPED_SIZE {
            // SAFETY: like every linker that maps its inputs, we rely on nobody rewriting them in
            // place meanwhile.
            return Ok(Self(Storage::Mapped(unsafe { Mmap::map(&file)? })));
        }
        let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
        if file.take(MAX_STREAM_SIZE).read_to_end(&mut bytes)? as u64 == MAX_STREAM_SIZE {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(bytes.into())
    }
}

impl From<Vec<u8>> for Contents {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Storage::Owned(bytes))
    }
}

impl Deref for Contents {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match &self.0 {
            Storage::Mapped(map) => map,
            Storage::Owned(bytes) => bytes,
        }
    }
}

/// The first `libNAME.a` in the folders. As in GNU ld, a name that starts with a colon is a whole
/// file name.
pub fn find_library(name: &str, folders: &[PathBuf]) -> Option<PathBuf> {
    let file = match name.strip_prefix(':') {
        Some(file) => file.to_owned(),
        None => format!("lib{name}.a"),
    };
    folders
        .iter()
        .map(|folder| folder.join(&file))
        .find(|path| path.is_file())
}

/// [`Target::system_folders`] for i386.
pub fn system_folders() -> Vec<PathBuf> {
    Target::I386.system_folders()
}

impl Target {
    /// Where distributions keep static libraries for this target, and then where gcc keeps its own.
    pub fn system_folders(self) -> Vec<PathBuf> {
        let mut folders = (self.arch().library_folders)();
        folders.extend(gcc_folders(self.arch()));
        folders
    }
}

/// The target's library folder in each installed gcc, newest first.
fn gcc_folders(arch: &Arch) -> impl Iterator<Item = PathBuf> {
    let mut folders: Vec<(u32, PathBuf)> = Vec::new();
    for triple in entries(Path::new("/usr/lib/gcc")) {
        let is_native = arch
            .gcc_triples
            .iter()
            .any(|prefix| name_of(&triple).starts_with(prefix));
        for version in entries(&triple) {
            let major = name_of(&version).split('.').next().unwrap_or_default();
            let major = major.parse().unwrap_or(0);
            let folder = if is_native {
                version
            } else {
                version.join(arch.gcc_multilib)
            };
            folders.push((major, folder));
        }
    }
    folders.sort_by(|a, b| b.cmp(a));
    folders.into_iter().map(|(_, folder)| folder)
}

/// A folder that cannot be read counts as empty.
fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
}

fn name_of(path: &Path) -> &str {
    path.file_name()
        .and_then(|name| name.to_str())
        .unwrap_or_default()
}
