//! The small-step abstract machine that gives `tree` its meaning: `l3 run --interpret`, `l3 trace`,
//! and the oracle that random programs are checked against. It shares no layout or arithmetic with
//! the compiler, on purpose.
//!
//! Start with `state` for what the machine is, then `rules` for what it does. `linkage` joins the
//! files, `execution` runs them and can pause, `session` runs a program that keeps growing, and
//! `host` is the only way out. docs/machine.md has the notation.

mod arithmetic;
mod execution;
mod failure;
mod heap;
mod host;
mod inspect;
mod layout;
mod linkage;
mod quote;
mod reach;
mod rules;
mod runtime;
mod session;
mod state;
#[cfg(test)]
mod tests;
pub mod trace;
mod unit;
mod value;

use anyhow::Result;

use crate::process::memory;
use crate::source::{Source, Span};
use crate::tree::Program;
use execution::Execution;
use host::Recorder;
pub use host::{Color, Host, MAX_CANVAS_SIDE, Picture, ShowError};
pub use inspect::type_name;
pub use session::{Halt, Session};
use state::Unobserved;

/// A checked source: one file, or the many that make one C0 program.
#[derive(Clone, Copy)]
pub struct File<'p> {
    pub source: &'p Source,
    pub program: &'p Program,
}

/// `FILE:LINE`, as a message starts.
fn place(source: &Source, span: Span) -> String {
    format!("{}:{}", source.file(span).name(), source.line(span))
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
    /// About as much as an executable has: the machine's frames are four times as large as compiled
    /// ones. The stack doubles as it grows, so it may have only a part of a limit on memory.
    fn default() -> Self {
        let affordable = memory::limit().map_or(u64::MAX, |bytes| bytes / 4);
        Self {
            stack: affordable.min(1 << 30) as usize,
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
    /// It ran out of fuel, or its observer stopped it.
    Unfinished,
}

/// Runs a program as its executable would run: the same output, the same error line, and the same
/// ending. An `Err` is no fault of the running program: its files do not fit together, say, or it
/// calls C.
pub fn run(files: &[File], host: &mut dyn Host, limits: Limits) -> Result<Exit> {
    let linked = linkage::link(files)?;
    Execution::new(&linked, host, limits, Unobserved).resume(limits.fuel)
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

    fn record(run: impl FnOnce(&mut dyn Host) -> Result<Exit>) -> Result<Self> {
        let mut host = Recorder::default();
        let exit = run(&mut host)?;
        Ok(Self {
            exit,
            stdout: host.stdout,
            stderr: host.stderr,
        })
    }
}
