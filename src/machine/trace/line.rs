//! One state of a trace as text, and its forms: a line in either notation, ASCII, or JSON.

use std::io::{self, Write};

use serde_json::json;

use super::tracker::MAX_VARIABLES;
use super::values::Values;
use super::{Notation, Sink, Step};
use crate::machine::state::{Focus, State};
use crate::source::Span;

/// How many of the latest callers and variables a line names.
const CALLERS_SHOWN: usize = 4;
const VARIABLES_SHOWN: usize = MAX_VARIABLES - 1;

#[derive(Clone, Copy)]
pub struct Format {
    pub ascii: bool,
    pub json: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    Expression,
    Value,
    Statement,
    /// `value(c)` or `exception(E)`, which stands alone.
    #[default]
    Final,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Expression => "expression",
            Self::Value => "value",
            Self::Statement => "statement",
            Self::Final => "final",
        }
    }
}

/// The part of a state that says what is running. Each list has its innermost item first.
#[derive(Default)]
pub struct Judgement {
    pub kind: Kind,
    pub control: String,
    pub continuation: Vec<String>,
    /// `B`, which only L3's machine has.
    pub loops: Vec<String>,
}

/// The part of a state that says what is stored.
#[derive(Default)]
pub struct Context {
    /// The locations that the last transition wrote, with their contents.
    heap: Vec<(String, String)>,
    /// Whether any call has started and not returned.
    is_running: bool,
    /// The number of suspended calls, and the latest few.
    depth: usize,
    callers: Vec<String>,
    /// Whether older variables are left out.
    more_variables: bool,
    environment: Vec<Binding>,
}

struct Binding {
    name: String,
    address: Option<String>,
    value: String,
}

impl Context {
    pub fn of(values: Values) -> Self {
        let Values { state, tracker, .. } = values;
        let program = state.unit.program;
        let mut heap = Vec::new();
        for (location, contents) in tracker.changes.iter().filter_map(|&it| values.change(it)) {
            // Only the last of several stores to one location is shown.
            heap.retain(|(earlier, _)| *earlier != location);
            heap.push((location, contents));
        }
        let callers = &tracker.calls[..tracker.calls.len().saturating_sub(1)];
        let latest_callers = callers[callers.len().saturating_sub(CALLERS_SHOWN)..].iter();
        let variables = tracker.environment(state);
        let bindings = variables.iter().take(VARIABLES_SHOWN).map(|&id| Binding {
            name: program.variables[id].name.clone(),
            address: values.variable_address(id),
            value: values.variable(id),
        });
        Self {
            heap,
            is_running: !tracker.calls.is_empty(),
            depth: callers.len(),
            callers: latest_callers
                .map(|call| program.functions[call.function].name.clone())
                .collect(),
            more_variables: variables.len() > VARIABLES_SHOWN,
            environment: bindings.rev().collect(),
        }
    }

    /// `H`, `S` and `η`, or on L3's machine `S`, `M`, `R` and `B`. A part that the lectures'
    /// notation leaves out is empty.
    pub fn parts(&self, notation: Notation, loops: &[String]) -> Vec<String> {
        let mut calls = Vec::new();
        if self.depth > self.callers.len() {
            calls.push(format!("⟨{} more⟩", self.depth - self.callers.len()));
        }
        calls.extend(self.callers.iter().map(|name| format!("⟨{name}⟩")));
        match notation {
            Notation::C0 => {
                let mut heap = String::new();
                if !self.heap.is_empty() {
                    heap = format!("H{}", mappings(&self.heap, '↦', false));
                }
                let environment = mappings(&self.variables(notation), '↦', self.more_variables);
                vec![heap, calls.join(", "), environment]
            }
            Notation::L3 => {
                let mut addresses = Vec::new();
                let mut memory = Vec::new();
                for binding in &self.environment {
                    let address = binding.address.clone().expect("L3 gives each one");
                    addresses.push((binding.name.clone(), address.clone()));
                    memory.push((address, binding.value.clone()));
                }
                for change in &self.heap {
                    if !memory.contains(change) {
                        memory.push(change.clone());
                    }
                }
                calls.insert(0, if self.is_running { "(·, ·)" } else { "·" }.into());
                vec![
                    mappings(&addresses, '→', self.more_variables),
                    mappings(&memory, '→', self.more_variables),
                    calls.join(" ▷ "),
                    stack(loops),
                ]
            }
        }
    }

    /// Names and values. In the lectures' notation, a variable that lives in the heap has its
    /// location after its name.
    fn variables(&self, notation: Notation) -> Vec<(String, String)> {
        let pair = |binding: &Binding| {
            let name = match &binding.address {
                Some(address) if notation == Notation::C0 => format!("{}{address}", binding.name),
                _ => binding.name.clone(),
            };
            (name, binding.value.clone())
        };
        self.environment.iter().map(pair).collect()
    }
}

/// Writes each state on a line, and quotes there what the program printed on the way to it.
pub struct Lines<'a> {
    pub out: &'a mut dyn Write,
    pub format: Format,
}

impl Sink for Lines<'_> {
    fn step(&mut self, step: &Step) -> io::Result<()> {
        let judgement = &step.judgement;
        let mut context = Context::default();
        let mut text = judgement.control.clone();
        if judgement.kind != Kind::Final {
            context = Context::of(step.values);
            text = line(&context, judgement, step.values.notation);
        }
        if !step.printed.is_empty() {
            text += &format!("    // prints \"{}\"", step.printed.escape_ascii());
        }
        if self.format.json {
            text = object(step, &context, &text);
        }
        if self.format.ascii {
            text = to_ascii(&text);
        }
        writeln!(self.out, "{text}")
    }
}

fn line(context: &Context, judgement: &Judgement, notation: Notation) -> String {
    let mut parts = context.parts(notation, &judgement.loops);
    parts.retain(|part| !part.is_empty());
    let Judgement {
        control,
        continuation,
        ..
    } = judgement;
    if notation == Notation::L3 {
        return format!("{}, {} ⊢ {control}", parts.join(", "), stack(continuation));
    }
    let arrow = if judgement.kind == Kind::Statement {
        '▶'
    } else {
        '▷'
    };
    let continuation = if continuation.is_empty() {
        "·".into()
    } else {
        continuation.join(", ")
    };
    format!("{} ⊢ {control} {arrow} {continuation}", parts.join("; "))
}

fn object(step: &Step, context: &Context, text: &str) -> String {
    let Values {
        state, notation, ..
    } = step.values;
    let pairs = |pairs: &[(String, String)]| -> Vec<_> {
        pairs
            .iter()
            .map(|(name, value)| json!({ "name": name, "value": value }))
            .collect()
    };
    let source = state.unit.source;
    let judgement = &step.judgement;
    let span = step.focus.and_then(|focus| span(state, focus));
    let mut object = json!({
        "step": step.number,
        "file": span.map(|span| source.file(span).name()),
        "line": span.map(|span| source.line(span)),
        "heap": pairs(&context.heap),
        "depth": context.depth,
        "stack": context.callers,
        "environment": pairs(&context.variables(notation)),
        "kind": judgement.kind.name(),
        "control": judgement.control,
        "continuation": judgement.continuation,
        "output": String::from_utf8_lossy(step.printed),
        "text": text,
    });
    if notation == Notation::L3 {
        object["loops"] = json!(judgement.loops);
    }
    object.to_string()
}

/// Of the expression or statement that is about to run.
pub fn span(state: &State, focus: Focus) -> Option<Span> {
    let program = state.unit.program;
    match focus {
        Focus::Expression(id) => Some(program.exprs[id].span),
        Focus::Place(id) => Some(program.places[id].span),
        Focus::Statement(id) | Focus::Unrolled(id) | Focus::Iteration(id) => {
            Some(program.stmts[id].span)
        }
        Focus::Sequence(stmts) => Some(program.stmts[stmts[0]].span),
        Focus::Start(_) | Focus::Value(..) | Focus::Location(..) | Focus::Nop => None,
    }
}

fn mappings(pairs: &[(String, String)], arrow: char, has_more: bool) -> String {
    if pairs.is_empty() {
        return "·".into();
    }
    let pairs: Vec<_> = pairs
        .iter()
        .map(|(name, value)| format!("{name} {arrow} {value}"))
        .collect();
    let more = if has_more { "…, " } else { "" };
    format!("[{more}{}]", pairs.join(", "))
}

/// A stack of L3's machine, whose top is on the right.
fn stack(innermost_first: &[String]) -> String {
    let mut items: Vec<_> = innermost_first.iter().map(String::as_str).collect();
    if items.last() != Some(&"…") {
        items.push("·");
    }
    items.reverse();
    items.join(" ▷ ")
}

fn to_ascii(text: &str) -> String {
    let mut ascii = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '↦' => ascii += "|->",
            '⊢' => ascii += "|-",
            '→' => ascii += "->",
            '□' => ascii += "[]",
            '▷' => ascii += "|>",
            '▶' => ascii += "|>>",
            '·' => ascii += ".",
            '…' => ascii += "...",
            '⟨' => ascii += "<",
            '⟩' => ascii += ">",
            _ if character.is_ascii() => ascii.push(character),
            // Only a file's name and the program's output, in JSON strings, have any other.
            _ => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    ascii += &format!("\\u{unit:04x}");
                }
            }
        }
    }
    ascii
}
