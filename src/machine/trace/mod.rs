//! `l3 trace`: an observer that shows each state of the machine, on a line or in a page.
//!
//! `elaborate` first rewrites the program to the abstract syntax of the chosen notation. While it
//! runs, `c0` or `l3` turns each state of the machine into those of the notation, and the ones that
//! the user has selected go to a [`Sink`]: `line` prints them, and `recording` keeps them for the
//! page. A state is written out only if it is selected, since writing costs a hundred times more
//! than a transition. So to show the last states, the program runs twice: once to count, and again
//! from a `tape` of its input.

mod c0;
mod capture;
mod elaborate;
mod l3;
mod line;
mod recording;
mod tape;
mod terms;
mod tracker;
mod values;

use std::cell::RefCell;
use std::io::{self, Write};
use std::ops::Range;

use anyhow::{Context as _, Result};

use super::execution::Execution;
use super::linkage::Linked;
use super::rules::Stop;
use super::state::{Event, Focus, Observer, State};
use super::value::Value;
use super::{Exit, File, Host, Limits, linkage};
use crate::source::Span;
use crate::tree::{StmtKind, TypeId};
use capture::Capture;
pub use line::Format;
use line::{Judgement, Kind, Lines};
use recording::Recording;
use tape::Taped;
use terms::Terms;
use tracker::Tracker;
use values::Values;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Notation {
    /// The machine of the lectures on C0, for any language
    #[default]
    C0,
    /// The machine of L3's reference, for L3 only
    L3,
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub notation: Notation,
    /// Whether the program is in C0, to which the lectures' rules apply to the letter. Other
    /// languages keep their own scopes and first values.
    pub is_c0: bool,
}

/// Which states to show. Each field narrows what the one above it leaves.
#[derive(Clone, Copy)]
pub struct Selection {
    /// Those from the first that runs something which starts in this span.
    pub from: Option<Span>,
    /// The first so many. The program stops there.
    pub steps: u64,
    /// The last so many.
    pub last: Option<u64>,
}

pub struct Traced {
    /// [`Exit::Unfinished`] if the selection ended first.
    pub exit: Exit,
    /// The numbers of the states that were shown, counted from 0.
    pub shown: Range<u64>,
}

/// Writes a line for each selected state. What the program prints is quoted on them, and never
/// reaches the host.
pub fn print(
    file: File,
    host: &mut dyn Host,
    style: Style,
    selection: Selection,
    out: &mut dyn Write,
    format: Format,
) -> Result<Traced> {
    let mut lines = Lines { out, format };
    let (traced, stderr) = trace(file, host, style, selection, &mut lines)?;
    lines.out.flush()?;
    host.stderr().write_all(&stderr)?;
    Ok(traced)
}

/// Makes the page that steps through the selected states.
pub fn page(
    file: File,
    host: &mut dyn Host,
    style: Style,
    selection: Selection,
) -> Result<(Traced, String)> {
    let mut recording = Recording::default();
    let (traced, stderr) = trace(file, host, style, selection, &mut recording)?;
    host.stderr().write_all(&stderr)?;
    let page = recording.page(file.source, style.notation, &traced, &stderr);
    Ok((traced, page))
}

/// Also gives what the program wrote on stderr.
fn trace(
    file: File,
    host: &mut dyn Host,
    style: Style,
    selection: Selection,
    sink: &mut dyn Sink,
) -> Result<(Traced, Vec<u8>)> {
    let program = &elaborate::elaborate(file.source, file.program, style);
    let linked = linkage::link(&[File { program, ..file }])?;
    let start = selection.from.map_or(Start::Step(0), Start::Within);
    let Some(last) = selection.last else {
        return run(&linked, host, style, start, selection.steps, Some(sink));
    };
    let mut host = Taped::recording(host);
    let (counted, _) = run(&linked, &mut host, style, start, selection.steps, None)?;
    let Range { start, end } = counted.shown;
    let mut host = host.rewind().context("cannot keep the program's input")?;
    let first = start.max(end.saturating_sub(last));
    run(
        &linked,
        &mut host,
        style,
        Start::Step(first),
        end - first,
        Some(sink),
    )
}

/// Shows at most `steps` states from `start` on. Without a sink it only counts them.
fn run(
    linked: &Linked,
    host: &mut dyn Host,
    style: Style,
    start: Start,
    steps: u64,
    sink: Option<&mut dyn Sink>,
) -> Result<(Traced, Vec<u8>)> {
    let program = linked.units[0].program;
    let printed = RefCell::default();
    let mut host = Capture {
        host,
        printed: &printed,
        stderr: Vec::new(),
    };
    let tracer = Tracer {
        style,
        tracker: Tracker::new(style, program.globals.len()),
        follows_declaration: false,
        window: Window {
            // The cast shortens the sink's lifetime to that of `printed`.
            sink: sink.map(|sink| sink as &mut dyn Sink),
            printed: &printed,
            start,
            steps,
            next: 0,
            is_cut_short: false,
            error: None,
        },
    };
    let limits = Limits::default();
    let mut execution = Execution::new(linked, &mut host, limits, tracer);
    let outcome = execution.advance(limits.fuel);

    let machine = &mut execution.machine;
    let result_type = program.functions[linked.entry.1].result;
    machine
        .observer
        .finish(&machine.state, &outcome, result_type);
    let window = &mut machine.observer.window;
    if let Some(error) = window.error.take() {
        return Err(error.into());
    }
    let shown = window.shown();
    let exit = match outcome {
        // How a counted run ends is left for the second run to report.
        _ if window.is_cut_short || window.sink.is_none() => Exit::Unfinished,
        Ok(_) => Exit::Status(0),
        Err(stop) => execution.stopped(*stop)?,
    };
    Ok((Traced { exit, shown }, host.stderr))
}

/// Takes the states of a notation in turn. Each is a function, since most are never written out.
type Emit<'a> = &'a mut dyn FnMut(&dyn Fn() -> Judgement);

/// One state that is shown.
struct Step<'a> {
    number: u64,
    values: Values<'a>,
    /// The machine's state from which it comes, unless it is the final one.
    focus: Option<Focus<'a>>,
    /// Of the operation that failed, in the final state.
    failure: Option<Span>,
    judgement: Judgement,
    /// What the program has printed since the state before.
    printed: &'a [u8],
}

trait Sink {
    fn step(&mut self, step: &Step) -> io::Result<()>;

    /// Takes what the program printed before the states that are shown.
    fn earlier_output(&mut self, _: &[u8]) {}
}

#[derive(Clone, Copy)]
enum Start {
    Step(u64),
    /// Becomes a step once the program gets there.
    Within(Span),
}

/// Counts the states, and passes on those that are selected.
struct Window<'a> {
    sink: Option<&'a mut dyn Sink>,
    printed: &'a RefCell<Vec<u8>>,
    start: Start,
    steps: u64,
    /// The number of the next state.
    next: u64,
    /// Whether the program has a state beyond the selection.
    is_cut_short: bool,
    error: Option<io::Error>,
}

impl Window<'_> {
    fn shown(&self) -> Range<u64> {
        match self.start {
            Start::Step(first) => first..self.next,
            Start::Within(_) => self.next..self.next,
        }
    }

    fn is_closed(&self) -> bool {
        self.is_cut_short || self.error.is_some()
    }

    fn offer(
        &mut self,
        values: Values,
        focus: Option<Focus>,
        failure: Option<Span>,
        judgement: &dyn Fn() -> Judgement,
    ) {
        let number = self.next;
        let position = match self.start {
            Start::Step(first) => number.checked_sub(first),
            Start::Within(_) => None,
        };
        self.is_cut_short |= position == Some(self.steps);
        if self.is_closed() {
            return;
        }
        self.next += 1;
        let Some(sink) = &mut self.sink else {
            return;
        };
        let mut printed = self.printed.borrow_mut();
        if position.is_some() {
            let step = Step {
                number,
                values,
                focus,
                failure,
                judgement: judgement(),
                printed: &printed,
            };
            self.error = sink.step(&step).err();
        } else if !printed.is_empty() {
            sink.earlier_output(&printed);
        }
        printed.clear();
    }
}

struct Tracer<'a> {
    style: Style,
    tracker: Tracker,
    /// Whether the machine's last state was a declaration without a value.
    follows_declaration: bool,
    window: Window<'a>,
}

impl Observer for Tracer<'_> {
    const WATCHES: bool = true;

    fn state(&mut self, state: &State, focus: Focus) -> bool {
        let window = &mut self.window;
        if let Start::Within(line) = window.start
            && line::span(state, focus).is_some_and(|span| line.contains(span.before()))
        {
            window.start = Start::Step(window.next);
        }
        let values = values(state, &self.tracker, self.style);
        let terms = Terms::new(values);
        let before = window.next;
        let emit: Emit = &mut |judgement| window.offer(values, Some(focus), None, judgement);
        match self.style.notation {
            Notation::C0 => c0::states(&terms, focus, self.follows_declaration, emit),
            Notation::L3 => l3::states(&terms, focus, emit),
        }
        if window.next != before {
            self.tracker.changes.clear();
        }
        let stmts = &state.unit.program.stmts;
        self.follows_declaration = matches!(
            focus,
            Focus::Statement(id) if matches!(stmts[id].kind, StmtKind::Declare(_, None))
        );
        !window.is_closed()
    }

    fn event(&mut self, state: &State, event: Event) {
        self.tracker.follow(state, event);
    }
}

impl Tracer<'_> {
    /// Offers the final state, if the program has reached one.
    fn finish(&mut self, state: &State, outcome: &Result<Value, Box<Stop>>, result_type: TypeId) {
        let values = values(state, &self.tracker, self.style);
        let is_l3 = self.style.notation == Notation::L3;
        let mut failure = None;
        let control = match outcome.as_ref().map_err(Box::as_ref) {
            // L3's machine ends with `⊢ ()`, which has been shown.
            Ok(_) if is_l3 => return,
            Ok(&value) => format!("value({})", values.value(value, result_type)),
            Err(Stop::Failed(reason, span)) => {
                failure = Some(*span);
                if is_l3 {
                    // It has no exceptions: "if no transitions apply, it is a runtime error".
                    "runtime error".into()
                } else {
                    format!("exception({})", reason.exception().name())
                }
            }
            Err(Stop::Aborted) => "exception(abort)".into(),
            Err(Stop::Exited(status)) => format!("exit({status})"),
            Err(Stop::Paused(_) | Stop::Interrupted | Stop::Unavailable(..) | Stop::Io(_)) => {
                return;
            }
        };
        let judgement = || Judgement {
            kind: Kind::Final,
            control: control.clone(),
            ..Judgement::default()
        };
        self.window.offer(values, None, failure, &judgement);
    }
}

fn values<'a>(state: &'a State, tracker: &'a Tracker, style: Style) -> Values<'a> {
    Values {
        state,
        tracker,
        notation: style.notation,
        null_is_zero: style.is_c0,
    }
}
