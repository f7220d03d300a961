//! `l3 run`: build in memory, then become the program.

use std::env;
use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::ValueHint;

use super::build::{self, Destination};
use super::{flags, interpret};
use crate::driver::Log;
use crate::driver::launch::{launch, runnable_target};
use crate::options::Emit;
use crate::target::Target;
use crate::window;

#[derive(clap::Args)]
pub struct Arguments {
    /// Also keep the executable, under this name
    #[arg(short, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Run the sources on the abstract machine, on any host, and build nothing
    #[arg(long, conflicts_with_all = ["output", "map", "wanted"])]
    interpret: bool,
    /// Show what the program draws in a window, and let it read keys there
    #[arg(long)]
    window: bool,
    #[command(flatten)]
    build: flags::Build,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS", help_heading = None)]
    arguments: Vec<OsString>,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> anyhow::Result<ExitCode> {
    if arguments.window && !window::is_inherited() {
        return run_in_window(&arguments.build.files[0]);
    }
    if arguments.interpret {
        return interpret::execute(
            &arguments.build.files,
            &arguments.build.front,
            &arguments.arguments,
            log,
        );
    }
    let name = build::stem(&arguments.build.files[0]).unwrap_or("a.out".as_ref());
    let destination = arguments
        .output
        .as_deref()
        .map_or(Destination::Nowhere, Destination::File);
    let default_target = || runnable_target(Target::default());
    let product = build::make(
        &arguments.build,
        Emit::Exe,
        destination,
        default_target,
        log,
    )?;
    log.flush();
    Err(launch(
        product.target,
        &product.files[0],
        name,
        &arguments.arguments,
    ))
}

/// This process keeps the window. A child runs the same command line, and becomes the program as
/// usual.
fn run_in_window(source: &Path) -> anyhow::Result<ExitCode> {
    let mut again = Command::new(env::current_exe()?);
    again.args(env::args_os().skip(1));
    let Some(status) = window::run(again, &source.to_string_lossy())? else {
        return Ok(ExitCode::SUCCESS);
    };
    Ok(match status.signal() {
        Some(signal) => interpret::die_by(signal),
        None => ExitCode::from(status.code().unwrap_or_default() as u8),
    })
}
