//! What a debugger is shown of a position. Two kinds of code would only puzzle its user.
//!
//! - *Glue*, which only passes a call on: an adapter from the C convention, a dispatcher of
//!   function pointers, and a contract's wrapper outside its clauses. A run-time call stack leaves
//!   it out. Where it is inlined, it counts as part of its call, and what it calls as called from
//!   there.
//! - Code whose text is in no file, such as a built-in library's. It gets no rows in the line
//!   table, so gdb steps over it as over any library, and never looks for a file of that name.
//!   Where it is inlined, it has the line of its call. A run-time call stack still names it.

use super::DebugInfo;
use crate::source::Source;
use crate::ssa::{InlinedCall, Position, Positions};
use crate::tree::{Function, Variable};

/// The view of one function's positions.
pub struct Visibility<'a> {
    info: &'a DebugInfo<'a>,
    positions: &'a Positions,
}

impl<'a> Visibility<'a> {
    pub fn new(info: &'a DebugInfo<'a>, positions: &'a Positions) -> Self {
        Self { info, positions }
    }

    /// The position for a key. It is not in inlined glue.
    pub fn position(&self, key: u32) -> Position {
        self.outside_glue(self.positions.get(key))
    }

    /// The function's inlined calls. None of them is made from inlined glue.
    pub fn inlined_calls(&self) -> Vec<InlinedCall> {
        let mut calls = self.positions.calls.clone();
        for call in &mut calls {
            call.at = self.outside_glue(call.at);
        }
        calls
    }

    /// The global line that the line table gives for a position, if any.
    pub fn listed_line(&self, mut position: Position) -> Option<u32> {
        while !is_on_disk(self.info.source, position.line) {
            position = self.outside_glue(self.positions.calls[position.within?].at);
        }
        Some(position.line)
    }

    fn outside_glue(&self, mut position: Position) -> Position {
        while let Some(index) = position.within {
            let call = &self.positions.calls[index];
            if written_function(self.info, &call.callee, position.line).is_some() {
                break;
            }
            position = call.at;
        }
        position
    }
}

/// Whether a debugger can be expected to find the text of a global line. The main file counts,
/// wherever it came from.
pub fn is_on_disk(source: &Source, global_line: u32) -> bool {
    let file = source.file_line(global_line).file;
    file == 0 || source.file_at(file).path().is_some()
}

/// The source function that a global line of this SSA function's code belongs to. Glue has none.
pub fn written_function<'a>(info: &DebugInfo<'a>, symbol: &str, line: u32) -> Option<&'a Function> {
    let function = &info.program.functions[*info.functions.get(symbol)?];
    // All of a wrapper but its clauses has the span of its name.
    if is_wrapper(function) && line == info.source.global_line(function.span) {
        return None;
    }
    Some(function)
}

/// A front end keeps its own functions apart from the program's by a dot, as in `f.contract`.
pub fn is_wrapper(function: &Function) -> bool {
    function.name.contains('.')
}

/// A front end's own variables start with a backslash. Of those, a program can name only C0's
/// `\result`.
pub fn is_hidden(variable: &Variable) -> bool {
    variable.name.starts_with('\\') && variable.name != r"\result"
}
