//! The small-step abstract machine that gives `tree` its meaning: `l3 run --interpret`, `l3 trace`, and the oracle
//! that random programs are checked against. It shares no layout or arithmetic with the compiler, on purpose.
//!
//! Start with `state` for what the machine is, then `rules` for what it does. docs/machine.md has the notation.

mod arithmetic;
mod failure;
mod heap;
mod layout;
mod linkage;
mod rules;
mod runtime;
mod state;
#[cfg(test)]
mod tests;
pub mod trace;
mod unit;
mod value;

use std::io::{self, Write};

use anyhow::Result;

use crate::source::Source;
use crate::tree::{Ending, FunctionId, Program, Report, TypeId};
use failure::Failure;
use linkage::Linked;
use rules::{Machine, Stop};
pub use runtime::Host;
use runtime::Runtime;
use state::{Observer, State, Unobserved};
use value::Value;

/// One of a program's source files, checked.
#[derive(Clone, Copy)]
pub struct File<'p> {
    pub source: &'p Source,
    pub program: &'p Program,
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// Bytes of environments and continuations. Past it a call is a stack overflow.
    pub stack: usize,
    /// Bytes of reachable objects. Past it an allocation is out of memory.
    pub heap: u64,
    /// Calls and loop tests. Past it the run is [`Exit::Unfinished`].
    pub fuel: u64,
}

impl Default for Limits {
    /// About as much as an executable has: the machine's frames are four times as large as compiled ones.
    fn default() -> Self {
        Self {
            stack: 1 << 30,
            heap: 3 << 30,
            fuel: u64::MAX,
        }
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Status(u8),
    Signal(i32),
    Unfinished,
}

/// Runs a program as its executable would run: the same output, the same error line, and the same ending.
/// An `Err` is no fault of the running program: its files do not fit together, say, or it calls C.
pub fn run(files: &[File], host: Host, limits: Limits) -> Result<Exit> {
    run_observed(files, host, limits, Unobserved)
}

/// How a program with no input ended, and what it printed.
#[derive(Debug, PartialEq)]
pub struct Transcript {
    pub exit: Exit,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

impl Transcript {
    pub fn of(file: File, limits: Limits) -> Result<Self> {
        Self::record(|host| run(&[file], host, limits))
    }

    fn record(run: impl FnOnce(Host) -> Result<Exit>) -> Result<Self> {
        let (stdin, mut stdout, mut stderr) = (&mut io::empty(), Vec::new(), Vec::new());
        let (program, arguments) = ("a.out", &[]);
        let exit = run(Host {
            stdin,
            stdout: &mut stdout,
            stderr: &mut stderr,
            program,
            arguments,
            terminal: false,
        })?;
        Ok(Self {
            exit,
            stdout,
            stderr,
        })
    }
}

fn run_observed(
    files: &[File],
    host: Host,
    limits: Limits,
    observer: impl Observer,
) -> Result<Exit> {
    let linked = linkage::link(files)?;
    let mut machine = start(&linked, host, limits, observer);
    let outcome = machine.run(linked.entry.1);
    if let Ok(result) = outcome {
        report(
            &machine.state,
            linked.entry.1,
            result,
            machine.runtime.host.stdout,
        )?;
    }
    machine.runtime.host.stdout.flush()?;
    outcome.map_or_else(
        |stop| end(&linked, &mut machine, *stop),
        |_| Ok(Exit::Status(0)),
    )
}

fn start<'p, 'io, O: Observer>(
    linked: &'p Linked,
    host: Host<'io>,
    limits: Limits,
    observer: O,
) -> Machine<'p, 'io, O> {
    Machine {
        state: State::new(linked, limits.heap),
        runtime: Runtime::new(host),
        observer,
        limits,
    }
}

/// Prints the error line, if the program failed.
fn end(linked: &Linked, machine: &mut Machine<impl Observer>, stop: Stop) -> Result<Exit> {
    let Machine {
        state,
        runtime: Runtime { host, .. },
        ..
    } = machine;
    match stop {
        Stop::Failed(failure, span) => {
            let (unit, line) = match failure {
                Failure::StackOverflow => (&linked.units[linked.entry.0], String::new()),
                _ => (state.unit, format!(":{}", state.unit.source.line(span))),
            };
            writeln!(host.stderr, "{}{line}: {failure}", unit.source.name())?;
            Ok(match unit.program.ending {
                Ending::Status => Exit::Status(1),
                Ending::Signal => Exit::Signal(failure.exception().1),
            })
        }
        Stop::Exited(status) => Ok(Exit::Status(status as u8)),
        Stop::Aborted => Ok(Exit::Signal(libc::SIGABRT)),
        Stop::Interrupted => Ok(Exit::Unfinished),
        Stop::Error(error) => Err(error),
    }
}

fn report(
    state: &State,
    entry: FunctionId,
    result: Value,
    stdout: &mut dyn Write,
) -> io::Result<()> {
    let program = state.unit.program;
    match program.report {
        Report::Nothing => return Ok(()),
        Report::NewlineAndResult => writeln!(stdout)?,
        Report::Result => {}
    }
    let is_number = matches!(
        program.functions[entry].result,
        TypeId::BOOL | TypeId::CHAR | TypeId::INT | TypeId::LONG
    );
    writeln!(stdout, "{}", if is_number { result.bits } else { 0 })?;
    for &(global, _) in &program.globals {
        writeln!(
            stdout,
            "{} = {}",
            program.variables[global].name,
            state.read(global).bits
        )?;
    }
    Ok(())
}
