//! A run of a program, which can be paused and resumed, and how it ends.

use std::io;

use anyhow::{Result, bail};

use super::failure::Failure;
use super::host::Host;
use super::linkage::Linked;
use super::rules::{Machine, Start, Stop};
use super::state::{Observer, State, Unobserved};
use super::value::Value;
use super::{Exit, Limits, place};
use crate::source::Span;
use crate::tree::{Ending, Report, TypeId};

pub struct Execution<'p, 'h, O = Unobserved> {
    linked: &'p Linked<'p>,
    pub(super) machine: Machine<'p, 'h, O>,
    /// `None` once the program has ended.
    next: Option<Start>,
}

impl<'p, 'h, O: Observer> Execution<'p, 'h, O> {
    /// Runs nothing yet.
    pub fn new(
        linked: &'p Linked<'p>,
        host: &'h mut dyn Host,
        limits: Limits,
        observer: O,
    ) -> Self {
        Self {
            linked,
            machine: Machine::new(State::new(linked, limits.heap), host, limits, observer),
            next: Some(Start::Entry(linked.entry.1)),
        }
    }

    /// Runs for about `fuel` calls and loop tests, and flushes stdout. After [`Exit::Unfinished`]
    /// it may be called again, unless it was the observer that stopped the run. Pauses change
    /// nothing that the program or the observer can see.
    pub fn resume(&mut self, fuel: u64) -> Result<Exit> {
        match self.advance(fuel) {
            Ok(result) => {
                self.report(result)?;
                self.machine.runtime.host.stdout().flush()?;
                Ok(Exit::Status(0))
            }
            Err(stop) => self.stopped(*stop),
        }
    }

    /// Gives the entry function's result, or the reason why there is none.
    pub(super) fn advance(&mut self, fuel: u64) -> Result<Value, Box<Stop>> {
        let start = self.next.take().expect("the program has not ended");
        let outcome = self.machine.run(start, fuel);
        if let Err(stop) = &outcome
            && let Stop::Paused(stmt) = **stop
        {
            self.next = Some(Start::Statement(stmt));
        }
        outcome
    }

    /// Flushes stdout, and prints the error line if the program failed.
    pub(super) fn stopped(&mut self, stop: Stop) -> Result<Exit> {
        self.machine.runtime.host.stdout().flush()?;
        match stop {
            Stop::Failed(failure, span) => Ok(self.fail(&failure, span)?),
            Stop::Exited(status) => Ok(Exit::Status(status as u8)),
            Stop::Aborted => Ok(Exit::Signal(libc::SIGABRT)),
            Stop::Paused(_) | Stop::Interrupted => Ok(Exit::Unfinished),
            Stop::Io(error) => Err(error.into()),
            Stop::Unavailable(function, call) => {
                let unit = self.machine.state.unit;
                bail!(
                    "{}: the interpreter cannot call the foreign function `{}`: it has only the source files \
                     that it was given, and the functions of the runtime library that need none of C's addresses",
                    place(unit.source, call),
                    unit.program.functions[function].name
                )
            }
        }
    }

    fn fail(&mut self, failure: &Failure, span: Span) -> io::Result<Exit> {
        let mut unit = self.machine.state.unit;
        let place = if matches!(failure, Failure::StackOverflow) {
            // An executable does not know where its stack overflowed, so it names the main file and
            // no line.
            unit = &self.linked.units[self.linked.entry.0];
            unit.source.name().to_owned()
        } else {
            place(unit.source, span)
        };
        let stderr = self.machine.runtime.host.stderr();
        stderr.write_all(&failure.line(&place))?;
        Ok(match unit.program.ending {
            Ending::Status => Exit::Status(1),
            ending @ (Ending::Signal | Ending::Cc0) => {
                Exit::Signal(failure.exception().signal(ending))
            }
        })
    }

    /// Prints the program's [`Report`].
    fn report(&mut self, result: Value) -> io::Result<()> {
        let state = &self.machine.state;
        let stdout = self.machine.runtime.host.stdout();
        let program = state.unit.program;
        match program.report {
            Report::Nothing => return Ok(()),
            Report::NewlineAndResult => writeln!(stdout)?,
            Report::Result => {}
        }
        let number = match program.functions[self.linked.entry.1].result {
            TypeId::BOOL | TypeId::CHAR | TypeId::INT | TypeId::LONG => result.bits,
            _ => 0,
        };
        writeln!(stdout, "{number}")?;
        for &(global, _) in &program.globals {
            let name = &program.variables[global].name;
            writeln!(stdout, "{name} = {}", state.read(global).bits)?;
        }
        Ok(())
    }
}
