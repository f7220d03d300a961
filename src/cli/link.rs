//! `l3 link`: the second of the course's two commands. It is `build`, always to an executable and
//! by default to a.out.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueHint;

use super::build::{self, Destination};
use super::flags;
use crate::driver::Log;
use crate::options::Emit;
use crate::target::Target;

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write; `-` is stdout
    #[arg(short, value_name = "OUT", value_hint = ValueHint::FilePath, default_value = "a.out")]
    output: PathBuf,
    #[command(flatten)]
    build: flags::Build,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> anyhow::Result<ExitCode> {
    let destination = Destination::File(&arguments.output);
    build::make(
        &arguments.build,
        Emit::Exe,
        destination,
        Target::default,
        log,
    )?;
    Ok(ExitCode::SUCCESS)
}
