//! What a debugger is shown of a position. Two kinds of code would only puzzle its user.
//!
//! - A function that the compiler made up, such as a dispatcher of function pointers. Where one is
//!   inlined, its code counts as part of its call, and what it calls as called from there.
//! - Code whose text is in no file, such as a built-in library's. It gets no rows in the line
//!   table, so gdb steps over it as over any library, and never looks for a file of that name.
//!   Where it is inlined, it has the line of its call. A run-time call stack still names it.

use super::DebugInfo;
use crate::source::Source;
use crate::ssa::{InlinedCall, Position, Positions};

/// The view of one function's positions.
pub struct Visibility<'a> {
    info: &'a DebugInfo<'a>,
    positions: &'a Positions,
}

impl<'a> Visibility<'a> {
    pub fn new(info: &'a DebugInfo<'a>, positions: &'a Positions) -> Self {
        Self { info, positions }
    }

    /// The position for a key. It does not lie directly within a made-up function.
    pub fn position(&self, key: u32) -> Position {
        self.outside_made_up_calls(self.positions.get(key))
    }

    /// The function's inlined calls. No position that is given out here lies within a made-up one.
    pub fn inlined_calls(&self) -> Vec<InlinedCall> {
        let mut calls = self.positions.calls.clone();
        for call in &mut calls {
            call.at = self.outside_made_up_calls(call.at);
        }
        calls
    }

    /// The global line that the line table gives for a position, if any.
    pub fn listed_line(&self, mut position: Position) -> Option<u32> {
        while !is_on_disk(self.info.source, position.line) {
            position = self.outside_made_up_calls(self.positions.calls[position.within?].at);
        }
        Some(position.line)
    }

    fn outside_made_up_calls(&self, mut position: Position) -> Position {
        while let Some(index) = position.within {
            let call = &self.positions.calls[index];
            if self.info.functions.contains_key(&call.callee) {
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
