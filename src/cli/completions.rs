//! `l3 completions`: the script that teaches a shell our commands and flags.

use std::process::ExitCode;

use clap::CommandFactory;

use crate::process::streams;

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

pub fn execute(arguments: Arguments) -> anyhow::Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(
        arguments.shell,
        &mut super::Cli::command(),
        "l3",
        &mut script,
    );
    streams::print(script)?;
    Ok(ExitCode::SUCCESS)
}
