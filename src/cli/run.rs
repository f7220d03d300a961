//! `l3 run`: build in memory, then become the program.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueHint;

use super::build::{self, Destination};
use super::{flags, interpret};
use crate::driver::Log;
use crate::driver::launch::{launch, runnable_target};
use crate::options::Emit;
use crate::target::Target;

#[derive(clap::Args)]
pub struct Arguments {
    /// Also keep the executable, under this name
    #[arg(short, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Run the sources on the abstract machine, on any host, and build nothing
    #[arg(long, conflicts_with_all = ["output", "map", "wanted"])]
    interpret: bool,
    #[command(flatten)]
    build: flags::Build,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS", help_heading = None)]
    arguments: Vec<OsString>,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> anyhow::Result<ExitCode> {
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
