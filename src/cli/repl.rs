//! `l3 repl`, and the binary called as `coin`: C0 and C1, a statement at a time.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::ValueHint;

use super::interpret::ProcessHost;
use crate::driver::{Log, Reported, Usage};
use crate::front::{C0Options, Language};
use crate::repl::{self, Settings};

#[derive(clap::Args)]
pub struct Arguments {
    /// C0 and C1 sources to load first; they need no `main`
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Check contracts
    #[arg(short = 'd', long = "dyn-check")]
    check_contracts: bool,
    /// Load the C0 library NAME
    #[arg(short = 'l', long = "library", value_name = "NAME")]
    libraries: Vec<String>,
    /// Look for libraries in this folder
    #[arg(short = 'L', value_name = "DIR", value_hint = ValueHint::DirPath)]
    folders: Vec<PathBuf>,
    /// Let contracts call functions that change memory
    #[arg(long)]
    no_purity_check: bool,
    /// What `args_parse` reads
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> Result<ExitCode> {
    for file in &arguments.files {
        if Language::of_path(file).map(Language::family) != Some(Language::C0) {
            let name = file.display();
            bail!(Usage(format!(
                "{name} is no C0 or C1 source, and the REPL takes nothing else"
            )));
        }
    }
    let settings = Settings {
        files: arguments.files,
        options: C0Options {
            check_contracts: arguments.check_contracts,
            no_purity_check: arguments.no_purity_check,
            libraries: arguments.libraries,
            library_folders: arguments.folders,
            main_is_optional: true,
            ..C0Options::default()
        },
        style: log.style,
    };
    let mut host = ProcessHost::new(Path::new("-"), &arguments.arguments);
    if !repl::run(&settings, &mut host)? {
        bail!(Reported);
    }
    Ok(ExitCode::SUCCESS)
}
