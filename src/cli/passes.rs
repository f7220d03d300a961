//! `l3 passes`: the optimiser's passes, in the order in which each first runs.

use std::io::Write;
use std::process::ExitCode;

use crate::opt;

pub fn execute() -> anyhow::Result<ExitCode> {
    let passes = opt::passes();
    let width = passes.iter().map(|pass| pass.name.len()).max().unwrap_or(0);
    let mut stdout = std::io::stdout().lock();
    for pass in passes {
        writeln!(stdout, "{:width$}  {}", pass.name, pass.about)?;
    }
    Ok(ExitCode::SUCCESS)
}
