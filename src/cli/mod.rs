//! The command line. Each command has a file, with its `Arguments` and an `execute` function.
//!
//! The status is 0, 1 for a fault in the input, or 2 for bad usage. A command that returns an error has it printed
//! here, after `error: `, and ends with status 1.

mod completions;
mod man;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A self-contained optimising compiler for L3, C0, PREV and TinyC
#[derive(Parser)]
#[command(name = "l3", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Print a shell's completion script
    Completions(completions::Arguments),
    /// Print the manual page
    Man,
}

pub fn main() -> ExitCode {
    end_quietly_on_a_closed_pipe();
    let outcome = match Cli::parse().command {
        Command::Completions(arguments) => completions::execute(arguments),
        Command::Man => man::execute(),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

/// Rust ignores SIGPIPE, which would turn `l3 disasm x | head` into an error.
fn end_quietly_on_a_closed_pipe() {
    // SAFETY: restoring a signal's default action has no precondition.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
}
