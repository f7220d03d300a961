//! What a debugger wants to know of an instruction besides its line: which inlined call it comes
//! from, and whether it belongs to the prologue.
//!
//! An instruction's `line` is therefore a key to this table. Passes copy it without looking inside.

/// Keys below this are plain lines. All lines here are global lines: see `Source::global_line`.
const FIRST_KEY: u32 = 1 << 28;

/// Added to a line until the parameters are in their places.
pub const PROLOGUE: u32 = 1 << 31;

#[derive(Clone, Debug, Default)]
pub struct Positions {
    /// Each comes after the call that it lies within.
    pub calls: Vec<InlinedCall>,
    keys: Vec<Position>,
}

#[derive(Clone, Debug)]
pub struct InlinedCall {
    pub callee: String,
    pub at: Position,
    /// As in `FrameBudget`, for the callee.
    pub unoptimised_frame: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// A global line, not a key.
    pub line: u32,
    /// An index into [`Positions::calls`], or `None` in the function's own body.
    pub within: Option<usize>,
}

impl Positions {
    pub fn add_call(&mut self, call: InlinedCall) -> usize {
        self.calls.push(call);
        self.calls.len() - 1
    }

    /// What an instruction at that position holds as its `line`.
    pub fn key(&mut self, position: Position) -> u32 {
        if position.within.is_none() || position.line == 0 {
            return position.line;
        }
        if self.keys.last() != Some(&position) {
            self.keys.push(position);
        }
        FIRST_KEY + self.keys.len() as u32 - 1
    }

    pub fn get(&self, key: u32) -> Position {
        let line = key & !PROLOGUE;
        line.checked_sub(FIRST_KEY)
            .map_or(Position { line, within: None }, |index| {
                self.keys[index as usize]
            })
    }

    pub fn line(&self, key: u32) -> u32 {
        self.get(key).line
    }
}
