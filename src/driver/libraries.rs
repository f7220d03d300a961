//! What `-l` and `-L` add to a link. Only `-lc` or `-lm` lets a build look at the system's folders.

use std::path::PathBuf;

use anyhow::{Result, bail};
use l3_link::{Contents, find_library, system_folders};

use super::inputs::open_binary;
use crate::options::{Emit, Options};

/// What `-lc` stands for.
const C_LIBRARY: [&str; 3] = ["c", "gcc", "gcc_eh"];

#[derive(Default)]
pub struct Libraries {
    /// Whether the C library is among them.
    pub glibc: bool,
    pub archives: Vec<Archive>,
}

pub struct Archive {
    pub path: PathBuf,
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
        let names: Vec<&str> = options.libraries.iter().map(String::as_str).collect();
        let glibc = names.iter().any(|name| is_glibc(name));
        let system_folders = if glibc { system_folders() } else { Vec::new() };
        let implied: &[&str] = if glibc { &C_LIBRARY } else { &[] };
        let named = names.iter().filter(|name| !implied.contains(name));
        let mut archives: Vec<Archive> = Vec::new();
        for &name in named.chain(implied) {
            let own = find_library(name, &options.library_folders);
            let system = own.is_none() || name == "m" || implied.contains(&name);
            let Some(path) = own.or_else(|| find_library(name, &system_folders)) else {
                bail!(
                    "cannot find the static i386 library for -l{name}: {}",
                    advice(name, glibc)
                );
            };
            if archives.iter().all(|archive| archive.path != path) {
                archives.push(Archive {
                    contents: open_binary(&path)?,
                    name: path.display().to_string(),
                    path,
                    system,
                });
            }
        }
        Ok(Self { glibc, archives })
    }

    pub fn may_call_the_program(&self) -> bool {
        self.archives.iter().any(|archive| !archive.system)
    }
}

/// Whether `-l name` means an archive, and so no C0 library. `names` are all that `-l` gave, and
/// `folders` all of `-L`.
pub fn is_archive(name: &str, names: &[String], folders: &[PathBuf]) -> bool {
    if is_glibc(name) || find_library(name, folders).is_some() {
        return true;
    }
    names.iter().any(|name| is_glibc(name)) && find_library(name, &system_folders()).is_some()
}

fn is_glibc(name: &str) -> bool {
    name == "c" || name == "m"
}

fn advice(name: &str, glibc: bool) -> &'static str {
    if name == "m" || C_LIBRARY.contains(&name) {
        "install gcc-multilib (Debian, Ubuntu), or name its folder with -L"
    } else if glibc {
        "install it, or name its folder with -L"
    } else {
        "name its folder with -L; the system's folders are searched only with -lc"
    }
}
