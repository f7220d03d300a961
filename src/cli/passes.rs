//! `l3 passes`: the optimiser's passes, in the order in which each first runs.

use std::process::ExitCode;

use crate::opt;
use crate::process::streams;

pub fn execute() -> anyhow::Result<ExitCode> {
    let passes = opt::passes();
    let width = passes.iter().map(|pass| pass.name.len()).max().unwrap_or(0);
    for pass in passes {
        streams::print(format!("{:width$}  {}\n", pass.name, pass.about))?;
    }
    Ok(ExitCode::SUCCESS)
}
