//! `l3 check`: the front end alone. Nothing is linked, so only a C0 program needs a `main`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::bail;
use clap::ValueHint;

use super::flags;
use crate::driver::{Kind, Log, Usage};
use crate::timings::Timings;

#[derive(clap::Args)]
#[command(mut_arg("libraries", flags::without_linking))]
pub struct Arguments {
    /// Sources; `-` is stdin
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Print the time of each phase
    #[arg(long)]
    time: bool,
    #[command(flatten)]
    front: flags::Front,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> anyhow::Result<ExitCode> {
    for file in &arguments.files {
        if Kind::of(file) != Kind::Source {
            let name = file.display();
            let message = format!("{name} is not a source file, so only `l3 build` can check it");
            bail!(Usage(message));
        }
    }
    let timings = Timings::new(arguments.time);
    arguments.front.load(&arguments.files, &timings, log)?;
    log.text += &timings.to_string();
    Ok(ExitCode::SUCCESS)
}
