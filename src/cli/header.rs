//! `l3 header`: what a C file must know to call a source's functions, or to be called by them.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueHint;

use super::flags;
use crate::c_header::c_header;
use crate::driver::output::{self, Output};
use crate::driver::{self, Log, Usage};
use crate::target::Target;
use crate::timings::Timings;

#[derive(clap::Args)]
#[command(mut_arg("libraries", flags::without_linking))]
pub struct Arguments {
    /// A source; `-` is stdin
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    file: PathBuf,
    /// Where to write; `-` is stdout
    #[arg(short, value_name = "OUT", value_hint = ValueHint::FilePath, default_value = "-")]
    output: PathBuf,
    /// Have C compilers refuse the header for any other processor [default: it suits all]
    #[arg(long)]
    target: Option<Target>,
    #[command(flatten)]
    front: flags::Front,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> anyhow::Result<ExitCode> {
    let files = [arguments.file];
    let inputs = arguments.front.load(&files, &Timings::default(), log)?;
    let checked = inputs[0]
        .checked()
        .ok_or_else(|| Usage(format!("{} is not a source file", inputs[0].name())))?;
    let text = c_header(&checked.program, arguments.target);
    let header = Output {
        path: &arguments.output,
        bytes: text.as_bytes(),
        executable: false,
    };
    let mut read = driver::files_read(&files, &inputs);
    read.extend(arguments.front.response_files);
    output::write(&[header], &read)?;
    Ok(ExitCode::SUCCESS)
}
