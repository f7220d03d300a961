//! What a user can choose about a build, once the sources are checked.

use std::path::PathBuf;

use crate::target::Target;

/// How far to go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Emit {
    /// A static executable
    #[default]
    Exe,
    /// A relocatable object
    Obj,
    /// AT&T assembly text
    Asm,
    /// The optimiser's SSA form
    Ir,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub target: Target,
    pub emit: Emit,
    pub optimise: bool,
    pub debug: bool,
    /// Whether to list the checks that stay and the variables that live on the heap.
    pub remarks: bool,
    /// Whether to check the SSA after every pass, and the register allocation.
    pub verify: bool,
    /// The names of the passes after which the IR is printed on stderr.
    pub dump: Vec<&'static str>,
    /// The names of the passes to skip.
    pub disable: Vec<&'static str>,
    /// The names given with `-l`.
    pub libraries: Vec<String>,
    /// The folders given with `-L`.
    pub library_folders: Vec<PathBuf>,
    /// The folders given with `-I`.
    pub include_folders: Vec<PathBuf>,
    /// Whether to describe the executable's layout.
    pub map: bool,
    pub no_warnings: bool,
}
