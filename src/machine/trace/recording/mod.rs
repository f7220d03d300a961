//! Keeps the states of a run for `l3 trace --html`. src/pages/trace/data.js describes the result.
//!
//! A step is a few indices into tables, in which each text, continuation and stack frame appears
//! once. So it costs some 30 bytes, and the page can show any step without replaying the others.

mod marks;
mod memory;

use std::io;

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use super::capture::MAX_PRINTED_BYTES;
use super::line::{Context, Kind};
use super::values::Values;
use super::{Notation, Sink, Step, Traced};
use crate::machine::Exit;
use crate::machine::state::{Focus, Frame};
use crate::pages::{self, Table};
use crate::source::{Source, Span};
use crate::tree::StmtKind;
use marks::Extents;
use memory::{BlockId, Memory};

/// How many of the latest calls are sure to be recorded, and how many variables of each.
const MAX_CALLS: usize = 32;
const MAX_VARIABLES: usize = 64;
/// How many of the innermost frames are searched for pointers that no variable holds.
const FRAMES_SEARCHED: usize = 16;
/// How much of the output before the first step is sure to be kept.
const EARLIER_OUTPUT_BYTES: usize = 16 << 10;

/// The variables of a call at some moment.
#[derive(Clone, PartialEq, Eq, Hash)]
struct StackFrame {
    name: usize,
    depth: usize,
    variables: Vec<BlockId>,
    omitted: usize,
    /// With the mark of the call, in the caller.
    caller: Option<(usize, Option<usize>)>,
}

#[derive(Default)]
pub struct Recording {
    extents: Extents,
    memory: Memory,
    texts: Table<String>,
    /// The start and end of each marked span.
    marks: Table<(u32, u32)>,
    /// Lists of texts, and of blocks.
    lists: Table<Vec<usize>>,
    frames: Table<StackFrame>,
    /// By a call's serial, its `StackFrame::caller`.
    callers: FxHashMap<u64, (usize, Option<usize>)>,
    globals: Vec<BlockId>,
    steps: Steps,
    /// The line and the call of the latest step.
    position: Option<(u32, u64)>,
    output: Vec<u8>,
    is_output_cut: bool,
}

/// A column for each field of a step.
#[derive(Default)]
struct Steps {
    kind: String,
    mark: Vec<Option<usize>>,
    context: Vec<usize>,
    control: Vec<usize>,
    continuation: Vec<usize>,
    frame: Vec<Option<usize>>,
    held: Vec<usize>,
    /// The steps that print, each followed by the length of the output after it.
    prints: Vec<usize>,
    /// The steps that start a line.
    stops: Vec<usize>,
}

impl Sink for Recording {
    fn step(&mut self, step: &Step) -> io::Result<()> {
        let Step {
            values, judgement, ..
        } = step;
        let index = self.steps.mark.len();
        self.memory.step = index;
        self.memory.follow(*values);
        if index == 0 {
            let globals = values.state.unit.program.globals.iter().enumerate();
            for (slot, &(global, _)) in globals.take(MAX_VARIABLES) {
                self.globals
                    .push(self.memory.variable(*values, global, slot));
            }
        }
        let depth = values.tracker.calls.len().checked_sub(1);
        let frame = depth.map(|depth| self.stack_frame(*values, depth, MAX_CALLS));
        let held = self.held(step);
        self.memory.catch_up(*values);

        let mut context = Vec::new();
        if judgement.kind != Kind::Final {
            context = Context::of(*values).parts(values.notation, &judgement.loops);
        }
        let context = self.list_of_texts(&context);
        let continuation = self.list_of_texts(&judgement.continuation);
        self.mark(step);
        let steps = &mut self.steps;
        steps.kind += &judgement.kind.name()[..1];
        steps.context.push(context);
        steps
            .control
            .push(self.texts.index(judgement.control.clone()));
        steps.continuation.push(continuation);
        steps.frame.push(frame);
        steps.held.push(held);

        let room = MAX_PRINTED_BYTES - self.output.len();
        self.is_output_cut |= step.printed.len() > room;
        self.output.extend(step.printed.iter().take(room));
        if index == 0 || !step.printed.is_empty() {
            steps.prints.extend([index, self.output.len()]);
        }
        Ok(())
    }

    fn earlier_output(&mut self, printed: &[u8]) {
        self.output.extend(printed);
        if self.output.len() > 2 * EARLIER_OUTPUT_BYTES {
            self.output
                .drain(..self.output.len() - EARLIER_OUTPUT_BYTES);
            self.is_output_cut = true;
        }
    }
}

impl Recording {
    fn list_of_texts(&mut self, texts: &[String]) -> usize {
        let mut list = Vec::new();
        for text in texts {
            list.push(self.texts.index(text.clone()));
        }
        self.lists.index(list)
    }

    /// Records the step's mark, and whether stepping by line stops there.
    fn mark(&mut self, step: &Step) {
        let Values { state, tracker, .. } = step.values;
        let unit = state.unit;
        let span = match step.focus {
            Some(focus) => self.extents.of_focus(unit, focus, &state.frames),
            None => step
                .failure
                .map(|span| self.extents.of_operator(unit, span)),
        };
        let steps = &mut self.steps;
        let index = steps.mark.len();
        steps.mark.push(match span {
            Some(span) => Some(self.marks.index((span.start, span.end))),
            None => steps.mark.last().copied().flatten(),
        });
        let call = tracker.calls.last().map_or(0, |call| call.serial);
        if let Some(span) = span {
            let position = Some((unit.source.global_line(span), call));
            if position != self.position {
                steps.stops.push(index);
            }
            self.position = position;
        }
        // Each turn of a loop is a stop, even if the whole loop is on one line.
        let ends_turn = match step.focus {
            Some(Focus::Nop) => matches!(state.continuation().last(), Some(Frame::Body(_))),
            Some(Focus::Statement(id)) => matches!(unit.program.stmts[id].kind, StmtKind::Continue),
            _ => false,
        };
        if ends_turn {
            self.position = None;
        }
    }

    /// The frame of the call at `depth`, and of so many `callers` that have none yet.
    fn stack_frame(&mut self, values: Values, depth: usize, callers: usize) -> usize {
        let Values { state, tracker, .. } = values;
        let call = tracker.calls[depth];
        let mut caller = self.callers.get(&call.serial).copied();
        if caller.is_none() && depth > 0 && callers > 0 {
            let frame = self.stack_frame(values, depth - 1, callers - 1);
            let site = self
                .extents
                .awaited(state.unit, &state.frames[..call.first_frame]);
            let site = site.map(|span| self.marks.index((span.start, span.end)));
            self.callers.insert(call.serial, (frame, site));
            caller = Some((frame, site));
        }
        let end = match tracker.calls.get(depth + 1) {
            Some(callee) => callee.first_declared,
            None => state.declared.len(),
        };
        let declared = &state.declared[call.first_declared.min(end)..end];
        let omitted = declared.len().saturating_sub(MAX_VARIABLES);
        let mut variables = Vec::new();
        for &(id, slot) in &declared[omitted..] {
            variables.push(self.memory.variable(values, id, slot));
        }
        let name = &state.unit.program.functions[call.function].name;
        self.frames.index(StackFrame {
            name: self.texts.index(name.clone()),
            depth,
            variables,
            omitted,
            caller,
        })
    }

    /// The list of the objects that the running call is working on, such as one just allocated.
    fn held(&mut self, step: &Step) -> usize {
        let Values { state, tracker, .. } = step.values;
        let mut held = Vec::new();
        if let Some(Focus::Value(value, _) | Focus::Location(value, _)) = step.focus {
            held.push(value);
        }
        for frame in state.frames.iter().rev().take(FRAMES_SEARCHED) {
            held.extend(frame.value());
        }
        if let Some(call) = tracker.calls.last() {
            let variables = state.unit.tables.callees[call.function].slots as usize;
            held.extend(
                state.slots[state.base + variables..]
                    .iter()
                    .take(FRAMES_SEARCHED),
            );
        }
        let mut blocks = Vec::new();
        for value in held {
            if tracker.names(state, value) {
                blocks.push(self.memory.object(step.values, value.base));
            }
        }
        self.lists.index(blocks)
    }

    pub fn page(
        self,
        source: &Source,
        notation: Notation,
        traced: &Traced,
        stderr: &[u8],
    ) -> String {
        let mut files = Table::default();
        let mut marks = Vec::new();
        files.index(0);
        for (start, end) in self.marks.into_items() {
            let span = Span { start, end };
            let file = source.file(span);
            let first = file.span().start;
            marks.push(json!({
                "file": files.index(source.file_index(span)),
                "line": file.line(span),
                "start": start - first,
                "end": end - first,
            }));
        }
        let frames = self.frames.into_items().map(|frame| {
            json!({
                "name": frame.name,
                "depth": frame.depth,
                "variables": frame.variables,
                "omitted": frame.omitted,
                "caller": frame.caller.map(|(frame, _)| frame),
                "site": frame.caller.and_then(|(_, site)| site),
            })
        });
        let steps = self.steps;
        let data = json!({
            "files": files.into_items().map(|index| pages::file(source.file_at(index))).collect::<Json>(),
            "notation": if notation == Notation::L3 { "l3" } else { "c0" },
            "first": traced.shown.start,
            "isFinished": traced.exit != Exit::Unfinished,
            "error": String::from_utf8_lossy(stderr),
            "output": self.output.iter().copied().map(char::from).collect::<String>(),
            "isOutputCut": self.is_output_cut,
            "isMemoryPartial": self.memory.is_partial,
            "texts": self.texts.into_items().collect::<Json>(),
            "marks": marks,
            "lists": self.lists.into_items().collect::<Json>(),
            "frames": frames.collect::<Json>(),
            "globals": self.globals,
            "memory": self.memory.into_json(),
            "steps": {
                "kind": steps.kind,
                "mark": steps.mark,
                "context": steps.context,
                "control": steps.control,
                "continuation": steps.continuation,
                "frame": steps.frame,
                "held": steps.held,
                "prints": steps.prints,
                "stops": steps.stops,
            },
        });
        pages::TRACE.render(&data)
    }
}
