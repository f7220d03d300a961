//! `l3 explore`: make a page of what each pass of the optimiser does to a program.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::ValueHint;
use clap::builder::PossibleValuesParser;

use super::{build, flags};
use crate::driver::output::{self, Output};
use crate::driver::{self, Input, Log, Usage};
use crate::explore;
use crate::options::Options;
use crate::target::Target;
use crate::timings::Timings;

#[derive(clap::Args)]
pub struct Arguments {
    /// A source, or the sources of a C0 program; `-` is stdin
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Where to write; `-` is stdout [default: the source's name, with .html]
    #[arg(short, value_name = "PAGE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// The processor to compile for
    #[arg(long, default_value_t)]
    target: Target,
    /// 0 turns the optimiser off, and every other level is the same
    #[arg(short = 'O', value_name = "LEVEL", value_parser = flags::LEVELS, default_value = "2")]
    level: String,
    /// Skip these passes; `l3 passes` lists them
    #[arg(
        long,
        value_name = "PASS",
        value_delimiter = ',',
        hide_possible_values = true
    )]
    #[arg(value_parser = PossibleValuesParser::new(flags::pass_names()))]
    disable: Vec<String>,
    /// Show only these functions
    #[arg(long = "function", value_name = "NAME", value_delimiter = ',')]
    functions: Vec<String>,
    #[command(flatten)]
    front: flags::Front,
}

pub fn execute(arguments: Arguments, log: &mut Log) -> Result<ExitCode> {
    let files = &arguments.files;
    let inputs = arguments.front.load(files, &Timings::default(), log)?;
    let [Input::Source(checked)] = &inputs[..] else {
        bail!(Usage(
            "a page is of one source, or of the sources of one C0 program".into()
        ));
    };
    let options = Options {
        target: arguments.target,
        optimise: arguments.level != "0",
        disable: flags::selected_passes(&arguments.disable),
        ..Options::default()
    };
    let page = explore::page(
        &checked.program,
        &checked.source,
        &options,
        &arguments.functions,
    )?;
    let stem = build::stem(&files[0]).unwrap_or("a".as_ref());
    let output = Output {
        path: &arguments
            .output
            .unwrap_or_else(|| Path::new(stem).with_added_extension("html")),
        bytes: page.as_bytes(),
        executable: false,
    };
    output::write(&[output], &driver::files_read(files, &inputs))?;
    Ok(ExitCode::SUCCESS)
}
