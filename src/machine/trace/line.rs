//! One line of a trace, and its forms: `H[@1 ↦ 5]; ⟨main⟩; [x ↦ 1] ⊢ 2 ▷ 90 + _, return(_)`, ASCII,
//! or JSON.

use serde_json::json;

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

#[derive(Default)]
pub struct Line {
    pub source_file: Option<String>,
    pub source_line: Option<u32>,
    /// What the last transition wrote.
    pub heap: Vec<(String, String)>,
    /// The number of suspended calls, and the latest few.
    pub depth: usize,
    pub callers: Vec<String>,
    /// Whether older variables are left out.
    pub more_variables: bool,
    pub environment: Vec<(String, String)>,
    pub kind: Kind,
    pub control: String,
    pub continuation: Vec<String>,
}

impl Line {
    /// The state that ends a trace.
    pub fn last(control: String) -> Self {
        Self {
            kind: Kind::Final,
            control,
            ..Self::default()
        }
    }

    /// `printed` is the program's output in the transition that led here.
    pub fn render(&self, step: u64, printed: &[u8], format: Format) -> String {
        let mut text = if self.kind == Kind::Final {
            self.control.clone()
        } else {
            self.judgement()
        };
        if !printed.is_empty() {
            text += &format!("    // prints \"{}\"", printed.escape_ascii());
        }
        if format.json {
            text = self.json(step, printed, &text);
        }
        if format.ascii { to_ascii(&text) } else { text }
    }

    fn judgement(&self) -> String {
        let mut context = Vec::new();
        if !self.heap.is_empty() {
            context.push(format!("H[{}]", mappings(&self.heap)));
        }
        if self.depth > 0 {
            let mut calls = Vec::new();
            if self.depth > self.callers.len() {
                calls.push(format!("⟨{} more⟩", self.depth - self.callers.len()));
            }
            calls.extend(self.callers.iter().map(|name| format!("⟨{name}⟩")));
            context.push(calls.join(", "));
        }
        context.push(match (self.environment.as_slice(), self.more_variables) {
            ([], _) => "·".into(),
            (variables, false) => format!("[{}]", mappings(variables)),
            (variables, true) => format!("[…, {}]", mappings(variables)),
        });
        let arrow = if self.kind == Kind::Statement {
            '▶'
        } else {
            '▷'
        };
        let continuation = if self.continuation.is_empty() {
            "·".into()
        } else {
            self.continuation.join(", ")
        };
        format!(
            "{} ⊢ {} {arrow} {continuation}",
            context.join("; "),
            self.control
        )
    }

    fn json(&self, step: u64, printed: &[u8], text: &str) -> String {
        let pairs = |pairs: &[(String, String)]| -> Vec<_> {
            pairs
                .iter()
                .map(|(name, value)| json!({ "name": name, "value": value }))
                .collect()
        };
        let kind = match self.kind {
            Kind::Expression => "expression",
            Kind::Value => "value",
            Kind::Statement => "statement",
            Kind::Final => "final",
        };
        let object = json!({
            "step": step,
            "file": self.source_file,
            "line": self.source_line,
            "heap": pairs(&self.heap),
            "depth": self.depth,
            "stack": self.callers,
            "environment": pairs(&self.environment),
            "kind": kind,
            "control": self.control,
            "continuation": self.continuation,
            "output": String::from_utf8_lossy(printed),
            "text": text,
        });
        object.to_string()
    }
}

fn mappings(pairs: &[(String, String)]) -> String {
    pairs
        .iter()
        .map(|(name, value)| format!("{name} ↦ {value}"))
        .collect::<Vec<_>>()
        .join(", ")
}

fn to_ascii(text: &str) -> String {
    let mut ascii = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '↦' => ascii += "|->",
            '⊢' => ascii += "|-",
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
