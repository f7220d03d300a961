//! `l3 runtime`: the runtime library as an archive, for a program that gcc links.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueHint;
use l3_runtime::Variant;

use crate::driver::output::{self, Output};
use crate::target::Target;

#[derive(clap::Args)]
#[command(after_help = "Link with it as in `gcc -m32 -static foo.s libl3.a`.")]
pub struct Arguments {
    /// Where to write; `-` is stdout
    #[arg(short, value_name = "OUT", value_hint = ValueHint::FilePath, default_value = "libl3.a")]
    output: PathBuf,
    /// The processor that the program is for
    #[arg(long, default_value_t)]
    target: Target,
}

pub fn execute(arguments: Arguments) -> anyhow::Result<ExitCode> {
    let archive = Output {
        path: &arguments.output,
        bytes: l3_runtime::archive_for(arguments.target.into(), Variant::Glibc),
        executable: false,
    };
    output::write(&[archive], &[])?;
    Ok(ExitCode::SUCCESS)
}
