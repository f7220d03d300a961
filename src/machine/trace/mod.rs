//! `l3 trace`: an observer that prints each state of the machine on a line, in the lectures'
//! notation.

mod capture;
mod line;
mod objects;
mod terms;

use std::cell::RefCell;
use std::io::{self, Write};

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::execution::Execution;
use super::rules::Stop;
use super::state::{Event, Focus, Observer, State};
use super::value::Value;
use super::{Exit, File, Host, Limits, linkage};
use crate::source::Span;
use crate::tree::{FunctionId, PointerKind, Type, TypeId, VariableId};
use capture::Capture;
pub use line::Format;
use line::{Kind, Line};
use objects::Objects;
use terms::Terms;

/// How many of the latest callers and variables a line names.
const CALLERS_SHOWN: usize = 4;
const VARIABLES_SHOWN: usize = 24;

/// Writes at most `steps` lines to `out`. What the program prints is quoted on them, and never
/// reaches the host.
pub fn trace(
    file: File,
    host: &mut dyn Host,
    out: &mut dyn Write,
    steps: u64,
    format: Format,
) -> Result<Exit> {
    let linked = linkage::link(&[file])?;
    let printed = RefCell::default();
    let mut host = Capture {
        host,
        printed: &printed,
    };
    let tracer = Tracer::new(out, &printed, steps, format);
    let limits = Limits::default();
    let mut execution = Execution::new(&linked, &mut host, limits, tracer);
    let outcome = execution.advance(limits.fuel);

    let machine = &mut execution.machine;
    let result_type = file.program.functions[linked.entry.1].result;
    let is_complete = machine
        .observer
        .finish(&machine.state, &outcome, result_type)?;
    let exit = match outcome {
        Ok(_) => Exit::Status(0),
        Err(stop) => execution.stopped(*stop)?,
    };
    Ok(if is_complete { exit } else { Exit::Unfinished })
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
        let source = state.unit.source;
        let span = span(state, focus);
        let line = Line {
            source_file: span.map(|span| source.file(span).name().to_owned()),
            source_line: span.map(|span| source.line(span)),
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
        match event {
            Event::Called(function) => self.calls.push(function),
            Event::Returned => {
                self.calls.pop();
            }
            Event::Allocated { address, ty, count } => {
                let (name, contents) = self.objects.introduce(state, address, ty, count);
                self.record_change(name, contents);
            }
            Event::Boxed(address, variable) => {
                let ty = state.unit.program.variables[variable].ty;
                let (name, contents) = self.objects.introduce(state, address, ty, None);
                self.record_change(name, contents);
            }
            Event::LibraryAllocated(address) => self.objects.forget(address),
            Event::LibraryGave(value, ty) => self.discover(state, value, ty),
            Event::Stored(address, ty) => {
                let location = self.objects.location(state, address, ty);
                let contents = self.objects.contents(state, address, ty);
                self.record_change(location, contents);
            }
        }
    }
}

impl<'a> Tracer<'a> {
    fn new(
        out: &'a mut dyn Write,
        printed: &'a RefCell<Vec<u8>>,
        steps: u64,
        format: Format,
    ) -> Self {
        Self {
            out,
            format,
            steps,
            written: 0,
            error: None,
            printed,
            objects: Objects::default(),
            calls: Vec::new(),
            changes: Vec::new(),
        }
    }

    /// Writes the final state, if the program has reached one and a step is left for it. Says
    /// whether it did.
    fn finish(
        &mut self,
        state: &State,
        outcome: &Result<Value, Box<Stop>>,
        result_type: TypeId,
    ) -> io::Result<bool> {
        let last = match outcome.as_ref().map_err(Box::as_ref) {
            Ok(&value) => Some(format!(
                "value({})",
                self.objects.value(state, value, result_type)
            )),
            Err(Stop::Failed(failure, _)) => {
                Some(format!("exception({})", failure.exception().name()))
            }
            Err(Stop::Aborted) => Some("exception(abort)".into()),
            Err(Stop::Exited(status)) => Some(format!("exit({status})")),
            Err(Stop::Paused(_) | Stop::Interrupted | Stop::Unavailable(..) | Stop::Io(_)) => None,
        };
        let is_written = match last {
            Some(control) => self.write(Line::last(control)),
            None => false,
        };
        if let Some(error) = self.error.take() {
            return Err(error);
        }
        self.out.flush()?;
        Ok(is_written)
    }

    /// False if there are no steps left, or the line cannot be written.
    fn write(&mut self, line: Line) -> bool {
        if self.written == self.steps {
            return false;
        }
        let text = line.render(self.written, &self.printed.take(), self.format);
        self.error = writeln!(self.out, "{text}").err();
        self.written += 1;
        self.error.is_none()
    }

    /// Names the objects that the program sees for the first time in a result of the library. Such
    /// a result is no deeper than a struct with an array of scalars in it.
    fn discover(&mut self, state: &State, value: Value, ty: TypeId) {
        let types = &state.unit.program.types;
        let Type::Pointer(kind, target) = types[ty] else {
            return;
        };
        if value.is_null() || self.objects.knows(value.base) {
            return;
        }
        for (field, &start) in types
            .fields(target)
            .iter()
            .zip(&state.unit.tables.layouts[target].fields)
        {
            self.discover(state, state.heap.load(value.base.plus(start)), field.ty);
        }
        let count = (kind == PointerKind::Counted).then_some(value.size());
        let (name, contents) = self.objects.introduce(state, value.base, target, count);
        self.record_change(name, contents);
    }

    /// A line shows only the last of several stores to one location.
    fn record_change(&mut self, location: String, contents: String) {
        self.changes.retain(|(earlier, _)| *earlier != location);
        self.changes.push((location, contents));
    }

    /// The visible variables, the latest first: the running call's, those of the functions around
    /// it, and the globals. It stops at one more than is shown.
    fn environment(&self, state: &State) -> Vec<VariableId> {
        let program = state.unit.program;
        let running = self.calls.last().copied();
        let functions = std::iter::successors(running, |&id| program.functions[id].parent);
        let locals = functions.flat_map(|function| declared_in(state, function).iter().rev());
        let globals = program.globals.iter().rev().map(|&(id, _)| id);

        let mut names = FxHashSet::default();
        let mut visible = Vec::new();
        for id in locals.map(|&(id, _)| id).chain(globals) {
            if names.insert(&program.variables[id].name) {
                visible.push(id);
            }
            if visible.len() > VARIABLES_SHOWN {
                break;
            }
        }
        visible
    }
}

/// The part of `State::declared` that belongs to the latest call of `function`.
fn declared_in<'s>(state: &'s State, function: FunctionId) -> &'s [(VariableId, usize)] {
    let callee = &state.unit.tables.callees[function];
    let first = state.first_slot(callee.binding);
    let count_below = |limit| state.declared.partition_point(|&(_, slot)| slot < limit);
    &state.declared[count_below(first)..count_below(first + callee.slots as usize)]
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
