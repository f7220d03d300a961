//! The command line. Each command has a file, with its `Arguments` and an `execute` function.
//!
//! A command that returns an error, or panics, has that printed here, after the messages that it
//! left in the [`Log`].

mod build;
mod cc0;
mod check;
mod completions;
mod depfile;
mod disasm;
mod explore;
mod flags;
mod fuzz;
mod header;
mod interpret;
mod link;
mod lsp;
mod man;
mod passes;
mod repl;
mod run;
mod runtime;
mod test;
mod trace;
mod words;

use std::io::{self, IsTerminal};

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::driver::{self, InternalError, Log, Usage};
use crate::process::{memory, signals, streams};

/// Ample for all that does not go through `support::recurse`.
const MIN_STACK: usize = 1 << 20;

const BAD_INPUT: u8 = 1;
const BAD_USAGE: u8 = 2;
/// From sysexits.h: an internal error.
const EX_SOFTWARE: u8 = 70;

/// A self-contained optimising compiler for L3, C0, PREV and TinyC
#[derive(Parser)]
#[command(name = "l3", version, args_override_self = true)]
#[command(after_help = "With files and no command, l3 builds: `l3 code.l3 -o a.s`.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    messages: flags::Messages,
}

#[derive(Subcommand)]
enum Command {
    /// Make an executable, an object or assembly text
    Build(build::Arguments),
    /// Build a program and run it
    Run(run::Arguments),
    /// Report errors and warnings, and make nothing
    Check(check::Arguments),
    /// Show each step that the abstract machine takes
    Trace(trace::Arguments),
    /// Write a page that shows what each pass of the optimiser does to a program
    Explore(explore::Arguments),
    /// Run C0 and C1 a statement at a time
    Repl(repl::Arguments),
    /// Serve an editor, by the Language Server Protocol
    Lsp(lsp::Arguments),
    /// Run programs and compare them with what they expect
    Test(test::Arguments),
    /// Check the compiler against the abstract machine on random programs
    Fuzz(fuzz::Arguments),
    /// Make a.out from assembly text, objects and archives
    Link(link::Arguments),
    /// Compile C0 with the flags of cc0, the compiler of 15-122
    Cc0(cc0::Arguments),
    /// Disassemble an object file or executable
    Disasm(disasm::Arguments),
    /// Print the C header for a source's foreign interface
    Header(header::Arguments),
    /// Write the runtime library, for linking with gcc
    Runtime(runtime::Arguments),
    /// List the optimiser's passes, for --dump and --disable
    Passes,
    /// Print a shell's completion script
    Completions(completions::Arguments),
    /// Print the manual page
    Man,
}

pub fn main() -> ExitCode {
    if let Some(status) = crate::harness::serve_as_helper() {
        return status;
    }
    signals::set_up();
    // Under a low `ulimit -s`, this moves to a stack of our own.
    stacker::maybe_grow(MIN_STACK, MIN_STACK, parse_and_execute)
}

fn parse_and_execute() -> ExitCode {
    let words = match words::rewrite(std::env::args_os().collect()) {
        Ok(words) => words,
        Err(error) => return conclude(Err(error), &mut Log::default()),
    };
    let cli = match Cli::try_parse_from(words) {
        Ok(cli) => cli,
        Err(message) => return conclude(print_usage(&message), &mut Log::default()),
    };
    let log = &mut Log::new(cli.messages.style());
    let outcome = driver::catch_panics(|| execute(cli.command, log));
    conclude(outcome, log)
}

/// Prints the messages, and gives the status.
fn conclude(outcome: anyhow::Result<ExitCode>, log: &mut Log) -> ExitCode {
    let status = outcome.unwrap_or_else(|error| {
        log.report_failure(&error);
        ExitCode::from(status_of(&error))
    });
    log.flush();
    status
}

/// Prints help, the version or a fault in the usage. clap's own way ignores a failure to write.
fn print_usage(message: &clap::Error) -> anyhow::Result<ExitCode> {
    let text = |is_terminal| {
        if flags::wants_color(is_terminal) {
            message.render().ansi().to_string()
        } else {
            message.render().to_string()
        }
    };
    if message.use_stderr() {
        streams::eprint(text(io::stderr().is_terminal()));
        return Ok(BAD_USAGE.into());
    }
    streams::print(text(io::stdout().is_terminal()))?;
    Ok(ExitCode::SUCCESS)
}

fn execute(command: Command, log: &mut Log) -> anyhow::Result<ExitCode> {
    memory::exit_on_exhaustion(matches!(
        command,
        Command::Build(_)
            | Command::Run(_)
            | Command::Check(_)
            | Command::Link(_)
            | Command::Cc0(_)
    ));
    match command {
        Command::Build(arguments) => build::execute(arguments, log),
        Command::Run(arguments) => run::execute(arguments, log),
        Command::Check(arguments) => check::execute(arguments, log),
        Command::Trace(arguments) => trace::execute(arguments, log),
        Command::Explore(arguments) => explore::execute(arguments, log),
        Command::Repl(arguments) => repl::execute(arguments, log),
        Command::Lsp(arguments) => lsp::execute(arguments),
        Command::Test(arguments) => test::execute(arguments, log),
        Command::Fuzz(arguments) => fuzz::execute(arguments),
        Command::Link(arguments) => link::execute(arguments, log),
        Command::Cc0(arguments) => cc0::execute(arguments, log),
        Command::Disasm(arguments) => disasm::execute(arguments),
        Command::Header(arguments) => header::execute(arguments, log),
        Command::Runtime(arguments) => runtime::execute(arguments),
        Command::Passes => passes::execute(),
        Command::Completions(arguments) => completions::execute(arguments),
        Command::Man => man::execute(),
    }
}

fn status_of(error: &anyhow::Error) -> u8 {
    if error.is::<Usage>() {
        BAD_USAGE
    } else if error.is::<InternalError>() {
        EX_SOFTWARE
    } else {
        BAD_INPUT
    }
}
