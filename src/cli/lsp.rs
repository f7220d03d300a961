//! `l3 lsp`: the language server, on stdin and stdout.

use std::process::ExitCode;

use crate::lsp;
use crate::process::streams;

#[derive(clap::Args)]
pub struct Arguments {
    /// Some editors pass this. It is the only transport
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn execute(_: Arguments) -> anyhow::Result<ExitCode> {
    let was_shut_down = lsp::serve(streams::stdin(), streams::stdout())?;
    Ok(if was_shut_down {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
