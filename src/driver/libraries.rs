//! What `-l` and `-L` add to a link. Only `-lc` or `-lm` lets a build look at the system's folders.

use std::path::PathBuf;
use std::slice;

use anyhow::{Result, bail};
use l3_link::{Contents, Expansion, find_library};

use super::inputs::open_binary;
use crate::options::{Emit, Options};
use crate::target::Target;

/// What `-lc` stands for.
const C_LIBRARY: [&str; 3] = ["c", "gcc", "gcc_eh"];

#[derive(Default)]
pub struct Libraries {
    /// Whether the C library is among them.
    pub glibc: bool,
    pub archives: Vec<Archive>,
    pub files_read: Vec<PathBuf>,
}

pub struct Archive {
    pub name: String,
    pub contents: Contents,
    /// Whether it belongs to the platform, and not to the program.
    pub system: bool,
}

impl Libraries {
    /// Finds and opens the libraries, if there is to be a link.
    pub fn find(options: &Options) -> Result<Self> {
        if options.emit != Emit::Exe {
            return Ok(Self::default());
        }
        let target = options.target;
        let names: Vec<&str> = options.libraries.iter().map(String::as_str).collect();
        let glibc = names.iter().any(|name| is_glibc(name));
        let mut folders = options.library_folders.clone();
        if glibc {
            folders.extend(system_folders(target));
        }
        let implied: &[&str] = if glibc { &C_LIBRARY } else { &[] };
        let named = names.iter().filter(|name| !implied.contains(name));
        let mut libraries = Self {
            glibc,
            ..Self::default()
        };
        for &name in named.chain(implied) {
            let Some((position, library)) = search(name, &folders, target)? else {
                let advice = advice(name, &folders, glibc, target);
                bail!("cannot find the static {target} library for -l{name}: {advice}");
            };
            let is_own = position < options.library_folders.len();
            libraries.add(library, !is_own || name == "m" || implied.contains(&name));
        }
        Ok(libraries)
    }

    fn add(&mut self, library: Expansion, system: bool) {
        for (path, contents) in library.inputs {
            let name = path.display().to_string();
            if self.archives.iter().all(|archive| archive.name != name) {
                self.archives.push(Archive {
                    name,
                    contents,
                    system,
                });
            }
        }
        self.files_read.extend(library.files_read);
    }

    pub fn may_call_the_program(&self) -> bool {
        self.archives.iter().any(|archive| !archive.system)
    }
}

/// The first library of that name, with the position of its folder. Like GNU ld, this passes over
/// those for another target.
fn search(name: &str, folders: &[PathBuf], target: Target) -> Result<Option<(usize, Expansion)>> {
    for (position, folder) in folders.iter().enumerate() {
        if let Some(library) = open(name, folder, folders)?
            && target_of(&library).is_none_or(|own| own == target)
        {
            return Ok(Some((position, library)));
        }
    }
    Ok(None)
}

/// The library of that name in `folder`. If it is a script, it may name files in any of `folders`.
fn open(name: &str, folder: &PathBuf, folders: &[PathBuf]) -> Result<Option<Expansion>> {
    match find_library(name, slice::from_ref(folder)) {
        Some(path) => Ok(Some(l3_link::expand(&path, open_binary(&path)?, folders)?)),
        None => Ok(None),
    }
}

fn target_of(library: &Expansion) -> Option<Target> {
    let mut inputs = library.inputs.iter();
    inputs.find_map(|(_, bytes)| super::target::of_binary(bytes))
}

/// The file that `-l name` stands for and its target, if `folders` have it for only one target.
pub fn only_target(name: &str, folders: &[PathBuf]) -> Option<(PathBuf, Target)> {
    // The search itself reports a file that cannot be read.
    let mut libraries = folders
        .iter()
        .filter_map(|folder| open(name, folder, folders).ok().flatten());
    let mut first = libraries.next()?;
    let target = target_of(&first)?;
    if libraries.any(|other| target_of(&other) != Some(target)) {
        return None;
    }
    Some((first.files_read.remove(0), target))
}

/// Whether `-l name` means an archive, and so no C0 library. `names` are all that `-l` gave, and
/// `folders` all of `-L`.
pub fn is_archive(name: &str, names: &[String], folders: &[PathBuf]) -> bool {
    if is_glibc(name) || find_library(name, folders).is_some() {
        return true;
    }
    let is_systems = |target| find_library(name, &system_folders(target)).is_some();
    names.iter().any(|name| is_glibc(name)) && Target::ALL.into_iter().any(is_systems)
}

fn system_folders(target: Target) -> Vec<PathBuf> {
    l3_link::Target::from(target).system_folders()
}

fn is_glibc(name: &str) -> bool {
    name == "c" || name == "m"
}

fn advice(name: &str, folders: &[PathBuf], glibc: bool, target: Target) -> String {
    if !glibc || !(name == "m" || C_LIBRARY.contains(&name)) {
        if let Some(shared) = find_library(&format!(":lib{name}.so"), folders) {
            let shared = shared.display();
            return format!("{shared} is a shared library, and only lib{name}.a could be linked");
        }
        return if glibc {
            "install it, or name its folder with -L".into()
        } else {
            "name its folder with -L; the system's folders are searched only with -lc".into()
        };
    }
    let packages = match target {
        Target::I386 => "gcc-multilib",
        Target::X86_64 => "gcc and libc6-dev",
    };
    format!("install {packages} (Debian, Ubuntu), or name its folder with -L")
}
