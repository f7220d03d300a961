//! `l3 trace`: an observer that prints each state of the machine on a line, in the lectures' notation.

mod line;
mod objects;
mod terms;

use std::cell::RefCell;
use std::io::{self, Write};

use anyhow::Result;

use super::rules::Stop;
use super::state::{Event, Focus, Observer, State};
use super::{Exit, File, Host, Limits, linkage};
use crate::source::Span;
use crate::tree::{FunctionId, VariableId};
pub use line::Format;
use line::{Kind, Line};
use objects::Objects;
use terms::Terms;

/// How many of the latest callers and variables a line names.
const CALLERS_SHOWN: usize = 4;
const VARIABLES_SHOWN: usize = 24;

/// Writes at most `steps` lines to the host's stdout. What the program prints is quoted on them.
pub fn trace(file: File, host: Host, steps: u64, format: Format) -> Result<Exit> {
    let linked = linkage::link(&[file])?;
    let Host {
        stdin,
        stdout,
        stderr,
        program,
        arguments,
        ..
    } = host;
    let printed = RefCell::default();
    let tracer = Tracer {
        out: stdout,
        format,
        steps,
        written: 0,
        error: None,
        printed: &printed,
        objects: Objects::default(),
        calls: Vec::new(),
        changes: Vec::new(),
    };
    let host = Host {
        stdin,
        stdout: &mut Captured(&printed),
        stderr,
        program,
        arguments,
        terminal: false,
    };
    let mut machine = super::start(&linked, host, Limits::default(), tracer);
    let outcome = machine.run(linked.entry.1);

    let (state, tracer) = (&machine.state, &mut machine.observer);
    let result = file.program.functions[linked.entry.1].result;
    let last = match outcome.as_ref().map_err(Box::as_ref) {
        Ok(&value) => Some(format!(
            "value({})",
            tracer.objects.value(state, value, result)
        )),
        Err(Stop::Failed(failure, _)) => Some(format!("exception({})", failure.exception().0)),
        Err(Stop::Aborted) => Some("exception(abort)".into()),
        Err(Stop::Exited(status)) => Some(format!("exit({status})")),
        Err(Stop::Interrupted | Stop::Error(_)) => None,
    };
    let finished = last.is_some_and(|control| {
        tracer.write(Line {
            kind: Kind::Final,
            control,
            ..Line::default()
        })
    });
    tracer
        .error
        .take()
        .map_or_else(|| tracer.out.flush(), Err)?;
    let exit = outcome.map_or_else(
        |stop| super::end(&linked, &mut machine, *stop),
        |_| Ok(Exit::Status(0)),
    )?;
    Ok(if finished { exit } else { Exit::Unfinished })
}

struct Tracer<'a> {
    out: &'a mut dyn Write,
    format: Format,
    steps: u64,
    written: u64,
    error: Option<io::Error>,
    /// What the program has printed since the last line.
    printed: &'a RefCell<Vec<u8>>,
    objects: Objects,
    calls: Vec<FunctionId>,
    /// The locations written since the last line, with their contents.
    changes: Vec<(String, String)>,
}

impl Observer for Tracer<'_> {
    const WATCHES: bool = true;

    fn state(&mut self, state: &State, focus: Focus) -> bool {
        let terms = Terms::new(state, &self.objects);
        let callers = &self.calls[..self.calls.len().saturating_sub(1)];
        let latest_callers = &callers[callers.len().saturating_sub(CALLERS_SHOWN)..];
        let mut environment = self.environment(state);
        let more_variables = environment.len() > VARIABLES_SHOWN;
        environment.truncate(VARIABLES_SHOWN);
        let line = Line {
            source_line: span(state, focus).map(|span| state.unit.source.line(span)),
            heap: std::mem::take(&mut self.changes),
            depth: callers.len(),
            callers: latest_callers
                .iter()
                .map(|&id| state.unit.program.functions[id].name.clone())
                .collect(),
            more_variables,
            environment: environment
                .into_iter()
                .rev()
                .map(|id| self.objects.binding(state, id))
                .collect(),
            kind: match focus {
                Focus::Start(_) | Focus::Expression(_) => Kind::Expression,
                Focus::Value(..) => Kind::Value,
                _ => Kind::Statement,
            },
            control: terms.focus(focus),
            continuation: terms.continuation(),
        };
        self.write(line)
    }

    fn event(&mut self, state: &State, event: Event) {
        let (location, contents) = match event {
            Event::Called(function) => return self.calls.push(function),
            Event::Returned => return self.calls.truncate(self.calls.len() - 1),
            Event::Allocated { address, ty, count } => {
                self.objects.introduce(state, address, ty, count)
            }
            Event::Boxed(address, id) => {
                self.objects
                    .introduce(state, address, state.unit.program.variables[id].ty, None)
            }
            Event::Stored(address, ty) => (
                self.objects.location(state, address, ty),
                self.objects.contents(state, address, ty),
            ),
        };
        self.changes.retain(|(earlier, _)| *earlier != location);
        self.changes.push((location, contents));
    }
}

impl Tracer<'_> {
    /// False if there are no steps left, or the line cannot be written.
    fn write(&mut self, line: Line) -> bool {
        if self.written == self.steps {
            return false;
        }
        self.error = writeln!(
            self.out,
            "{}",
            line.render(self.written, &self.printed.take(), self.format)
        )
        .err();
        self.written += 1;
        self.error.is_none()
    }

    /// The variables in reach, the latest first, to one more than is shown: the running call's, those of the
    /// functions around it, and the globals. Of several with one name, only the latest is.
    fn environment(&self, state: &State) -> Vec<VariableId> {
        let (unit, program) = (state.unit, state.unit.program);
        let functions = std::iter::successors(self.calls.last().copied(), |&id| {
            program.functions[id].parent
        });
        let locals = functions.flat_map(|function| {
            let callee = &unit.callees[function];
            let first = callee.binding.map_or(state.base, |binding| {
                state.bindings[binding as usize] as usize
            });
            let declared_below = |limit| state.declared.partition_point(|&(_, slot)| slot < limit);
            state.declared[declared_below(first)..declared_below(first + callee.slots as usize)]
                .iter()
                .rev()
        });
        let mut names = rustc_hash::FxHashSet::default();
        let variables = locals
            .map(|&(id, _)| id)
            .chain(program.globals.iter().rev().map(|&(id, _)| id));
        variables
            .filter(|&id| names.insert(&program.variables[id].name))
            .take(VARIABLES_SHOWN + 1)
            .collect()
    }
}

fn span(state: &State, focus: Focus) -> Option<Span> {
    let program = state.unit.program;
    match focus {
        Focus::Expression(id) => Some(program.exprs[id].span),
        Focus::Statement(id) | Focus::Unrolled(id) | Focus::Iteration(id) => {
            Some(program.stmts[id].span)
        }
        Focus::Sequence(stmts) => Some(program.stmts[stmts[0]].span),
        Focus::Start(_) | Focus::Value(..) | Focus::Nop => None,
    }
}

/// The traced program's stdout.
struct Captured<'a>(&'a RefCell<Vec<u8>>);

impl Write for Captured<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
