//! Where statements come from: the main text, and the stack of included files, expanded macros and
//! repetitions that are open within it.
//!
//! Both the depth of that stack and the total of the text that it adds are limited, so a runaway
//! macro ends in an error.

use std::io;
use std::path::Path;

use append_only_vec::AppendOnlyVec;
use rustc_hash::FxHashMap;

use super::cursor::{Cursor, Location};
use super::fault::{Fault, TextError, line_of, quoted};
use crate::path::path_from_bytes;
use crate::{Error, Result, fail};

/// Gives the bytes of a file.
pub type Loader<'a> = dyn FnMut(&Path) -> io::Result<Vec<u8>> + 'a;

const MAX_NESTING: usize = 100;
/// The most bytes that macros, repetitions and repeated includes may add.
pub const MAX_EXPANSION: usize = 32 << 20;
/// What entering a text counts as, in bytes, so that empty ones are not free.
const ENTRY_COST: usize = 4;

pub struct Input<'a> {
    /// Owns all texts but the main one. Names point into them until the object is written.
    store: &'a AppendOnlyVec<Vec<u8>>,
    load: &'a mut Loader<'a>,
    files: FxHashMap<Vec<u8>, &'a [u8]>,
    /// By the numbers that locations have.
    texts: Vec<Text<'a>>,
    stack: Vec<Frame<'a>>,
    /// The open ones, innermost last.
    conditionals: Vec<Conditional>,
    expansion: usize,
}

struct Text<'a> {
    bytes: &'a [u8],
    /// With the statement that brought it in. The main text has none.
    origin: Option<(Origin<'a>, Location)>,
}

pub enum Origin<'a> {
    File(Vec<u8>),
    Macro(&'a [u8]),
    /// `.irp` or `.irpc`.
    Iteration,
}

/// A text that is being read within another.
struct Frame<'a> {
    /// Where the other goes on.
    resume: Cursor<'a>,
    start: Cursor<'a>,
    /// How many more times it is to be read.
    repeats: u64,
    is_macro: bool,
    /// How many conditionals were open at its start.
    outer_conditionals: usize,
}

/// An `.if` that has not met its `.endif`.
pub struct Conditional {
    pub statement: Location,
    /// Whether one of its branches has been chosen.
    pub is_decided: bool,
    pub has_else: bool,
}

impl<'a> Input<'a> {
    pub fn new(
        text: &'a [u8],
        store: &'a AppendOnlyVec<Vec<u8>>,
        load: &'a mut Loader<'a>,
    ) -> Self {
        Self {
            store,
            load,
            files: FxHashMap::default(),
            texts: vec![Text {
                bytes: text,
                origin: None,
            }],
            stack: Vec::new(),
            conditionals: Vec::new(),
            expansion: 0,
        }
    }

    fn keep(&self, bytes: Vec<u8>) -> &'a [u8] {
        &self.store[self.store.push(bytes)]
    }

    pub fn file(&mut self, name: &[u8]) -> Result<&'a [u8]> {
        if let Some(&bytes) = self.files.get(name) {
            return Ok(bytes);
        }
        let bytes = match (self.load)(&path_from_bytes(name)) {
            Ok(bytes) => self.keep(bytes),
            Err(error) => fail!("cannot read {}: {error}", quoted(name)),
        };
        self.files.insert(name.into(), bytes);
        Ok(bytes)
    }

    /// Has the cursor read a file, and then go on from where it is. So do the next two.
    pub fn include(
        &mut self,
        cursor: &mut Cursor<'a>,
        name: Vec<u8>,
        from: Location,
    ) -> Result<()> {
        let is_repeated = self.files.contains_key(&name);
        let bytes = self.file(&name)?;
        if is_repeated {
            self.charge(bytes.len(), 1)?;
        }
        self.enter_text(cursor, bytes, Origin::File(name), from)
    }

    pub fn expand(
        &mut self,
        cursor: &mut Cursor<'a>,
        text: Vec<u8>,
        origin: Origin<'a>,
        from: Location,
    ) -> Result<()> {
        self.charge(text.len(), 1)?;
        self.enter_text(cursor, self.keep(text), origin, from)
    }

    pub fn repeat(&mut self, cursor: &mut Cursor<'a>, body: Cursor<'a>, count: u64) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        self.charge(body.rest().len(), count)?;
        self.enter(cursor, body, count - 1, false)
    }

    /// Counts `count` texts of this length toward the limit.
    pub fn charge(&mut self, length: usize, count: u64) -> Result<()> {
        let cost = (length + ENTRY_COST).saturating_mul(count.try_into().unwrap_or(usize::MAX));
        self.expansion = self.expansion.saturating_add(cost);
        if self.expansion > MAX_EXPANSION {
            fail!(
                "macros and repetitions would add more than {} MB of text",
                MAX_EXPANSION >> 20
            );
        }
        Ok(())
    }

    fn enter_text(
        &mut self,
        cursor: &mut Cursor<'a>,
        bytes: &'a [u8],
        origin: Origin<'a>,
        from: Location,
    ) -> Result<()> {
        let start = Cursor::numbered(self.texts.len(), bytes);
        let is_macro = matches!(origin, Origin::Macro(_));
        self.texts.push(Text {
            bytes,
            origin: Some((origin, from)),
        });
        self.enter(cursor, start, 0, is_macro)
    }

    fn enter(
        &mut self,
        cursor: &mut Cursor<'a>,
        start: Cursor<'a>,
        repeats: u64,
        is_macro: bool,
    ) -> Result<()> {
        if self.stack.len() == MAX_NESTING {
            fail!("macros, repetitions and includes are nested more than {MAX_NESTING} deep");
        }
        self.stack.push(Frame {
            resume: *cursor,
            start,
            repeats,
            is_macro,
            outer_conditionals: self.conditionals.len(),
        });
        *cursor = start;
        Ok(())
    }

    /// Where to go on at the end of a text, unless it is the main one.
    pub fn next_cursor(&mut self) -> Result<Option<Cursor<'a>>, Fault> {
        if let Some(open) = self.conditional() {
            return Err(Error("this conditional has no `.endif`".into()).at(open.statement));
        }
        if let Some(frame) = self.stack.last_mut()
            && frame.repeats > 0
        {
            frame.repeats -= 1;
            return Ok(Some(frame.start));
        }
        Ok(self.stack.pop().map(|frame| frame.resume))
    }

    /// Leaves the innermost macro, with all that is open within it.
    pub fn exit_macro(&mut self) -> Result<Cursor<'a>> {
        while let Some(frame) = self.stack.pop() {
            if frame.is_macro {
                self.conditionals.truncate(frame.outer_conditionals);
                return Ok(frame.resume);
            }
        }
        fail!("`.exitm` is outside any macro")
    }

    /// Nothing is to be read after the current text.
    pub fn close_all(&mut self) {
        self.stack.clear();
        self.conditionals.clear();
    }

    pub fn open_conditional(&mut self, conditional: Conditional) {
        self.conditionals.push(conditional);
    }

    /// The innermost conditional, if it was opened in the current text.
    pub fn conditional(&mut self) -> Option<&mut Conditional> {
        let outer = self
            .stack
            .last()
            .map_or(0, |frame| frame.outer_conditionals);
        self.conditionals[outer..].last_mut()
    }

    pub fn close_conditional(&mut self) {
        self.conditionals.pop();
    }

    /// Blames the statement of the main text that the fault came from, and names the innermost one
    /// in the message.
    pub fn explain(&self, Fault { statement, error }: Fault) -> TextError {
        let Error(mut message) = error;
        let Text { bytes, origin } = &self.texts[statement.text];
        if let Some((origin, _)) = origin {
            let place = match origin {
                Origin::File(name) => format!(
                    " on line {} of {}",
                    line_of(bytes, statement.offset),
                    quoted(name)
                ),
                Origin::Macro(name) => format!(" of the macro {}", quoted(name)),
                Origin::Iteration => String::new(),
            };
            let written = &bytes[Cursor::statement_at(bytes, statement.offset)];
            message += &format!(" (in {}{place})", quoted(written));
        }
        let mut outermost = statement;
        while let Some((_, from)) = self.texts[outermost.text].origin {
            outermost = from;
        }
        TextError::new(self.texts[0].bytes, outermost.offset, message)
    }
}
