//! `l3 link`: the second of the course's two commands. It is `build`, always to an executable and by default to a.out.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueHint;

use super::{build, flags};
use crate::driver::{Emit, Log};

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to write; `-` is stdout
    #[arg(short, value_name = "OUT", value_hint = ValueHint::FilePath, default_value = "a.out")]
    output: PathBuf,
    #[command(flatten)]
    build: flags::Build,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> anyhow::Result<ExitCode> {
    build::make(&arguments.build, Emit::Exe, &[arguments.output], log)?;
    Ok(ExitCode::SUCCESS)
}
