//! Files that stand for other files: thin archives, and scripts that list libraries. The linker
//! proper reads nothing from the disk, so these are first turned into ordinary inputs.

use std::path::{Path, PathBuf};

use goblin::elf::header::ELFMAG;
use object::archive::{MAGIC, THIN_MAGIC};
use object::read::archive::ArchiveFile;
use rustc_hash::FxHashSet;

use super::{Contents, find_library, script};
use crate::archive::damage;
use crate::error::{Error, printable};

/// What a file stands for.
#[derive(Default)]
pub struct Expansion {
    /// The objects and archives to link, each with its path.
    pub inputs: Vec<(PathBuf, Contents)>,
    /// Every file that went into them, including the first.
    pub files_read: Vec<PathBuf>,
}

/// The inputs that the file at `path` stands for, which is usually only itself. A script's names
/// are looked for beside it, in the working folder, and then in `folders`.
pub fn expand(path: &Path, contents: Contents, folders: &[PathBuf]) -> Result<Expansion, Error> {
    let mut expansion = Expansion::default();
    // Scripts may name each other in a circle, so each file is taken only once.
    let mut listed = FxHashSet::default();
    let mut stack = vec![(path.to_owned(), contents)];
    while let Some((path, contents)) = stack.pop() {
        let error = |problem| Error::File {
            file: path.display().to_string(),
            problem,
        };
        expansion.files_read.push(path.clone());
        let is_binary = contents.starts_with(ELFMAG) || contents.starts_with(&MAGIC);
        if contents.starts_with(&THIN_MAGIC) {
            let archive =
                fill_thin_archive(&path, &contents, &mut expansion.files_read).map_err(error)?;
            expansion.inputs.push((path, archive.into()));
        } else if !is_binary && let Some(names) = script::parse(&contents) {
            let mut files = Vec::new();
            for name in names.map_err(error)? {
                let file = find_listed(name, &path, folders).map_err(error)?;
                if listed.insert(file.canonicalize().unwrap_or_else(|_| file.clone())) {
                    let contents = open(&file).map_err(error)?;
                    files.push((file, contents));
                }
            }
            stack.extend(files.into_iter().rev());
        } else {
            expansion.inputs.push((path, contents));
        }
    }
    Ok(expansion)
}

fn find_listed(name: &str, script: &Path, folders: &[PathBuf]) -> Result<PathBuf, String> {
    let near = [folder_of(script).to_owned(), PathBuf::new()];
    let folders = [&near, folders].concat();
    let found = match name.strip_prefix("-l") {
        Some(library) => find_library(library, &folders),
        None => find_library(&format!(":{name}"), &folders),
    };
    found.ok_or_else(|| {
        format!(
            "the linker script lists {}, which cannot be found",
            printable(name.as_bytes())
        )
    })
}

/// An ordinary archive with the members that a thin one names. It has BSD's form, in which a
/// member's name comes before its contents, and no index.
fn fill_thin_archive(
    path: &Path,
    thin: &[u8],
    files_read: &mut Vec<PathBuf>,
) -> Result<Vec<u8>, String> {
    let mut archive = MAGIC.to_vec();
    let mut seen = FxHashSet::default();
    for member in ArchiveFile::parse(thin).map_err(damage)?.members() {
        // The reader takes a reference into another archive for a damaged name.
        let member = member.map_err(
            |_| "the thin archive is damaged, or holds an archive that must be linked itself",
        )?;
        let name = printable(member.name());
        // A second copy would never be taken, and could only waste memory.
        if !seen.insert(name.clone()) {
            continue;
        }
        let file = folder_of(path).join(&name);
        let contents = open(&file)?;

        let size = name.len() + contents.len();
        // The date, the owner, the group and the mode lie between the name's length and the size.
        let header = format!("#1/{:<13}{:32}{size:<10}`\n{name}", name.len(), "");
        archive.extend(header.bytes());
        archive.extend_from_slice(&contents);
        archive.resize(archive.len().next_multiple_of(2), b'\n');
        files_read.push(file);
    }
    Ok(archive)
}

fn open(path: &Path) -> Result<Contents, String> {
    Contents::open(path)
        .map_err(|error| format!("it names {}, which cannot be read: {error}", path.display()))
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}
