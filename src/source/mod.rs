//! Source files: their decoded text, positions in them, and the diagnostics that point there.

mod decode;
mod diagnostic;
mod render;

pub use diagnostic::{Diagnostic, Diagnostics};
pub use render::{MessageFormat, Style};

/// A range of bytes in a [`Source`]'s text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self {
            start: self.start,
            end: last.end.max(self.start),
        }
    }

    /// The empty span that follows this one.
    pub fn after(self) -> Self {
        Self {
            start: self.end,
            end: self.end,
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// One decoded file.
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<u32>,
}

impl Source {
    pub fn new(name: String, text: String) -> Self {
        let after_newlines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        Self {
            name,
            text,
            line_starts,
        }
    }

    /// The path as the user gave it, which every message repeats.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.line_starts
            .partition_point(|&start| start <= span.start) as u32
    }

    /// The character of its line at which `span` starts, counted from 1.
    pub fn column(&self, span: Span) -> u32 {
        let line_start = self.line_span(self.line(span)).start;
        self.text[line_start as usize..span.start as usize]
            .chars()
            .count() as u32
            + 1
    }

    /// The line of that number, without its newline.
    pub fn line_span(&self, line: u32) -> Span {
        let end = self
            .line_starts
            .get(line as usize)
            .map_or(self.text.len() as u32, |next| next - 1);
        Span {
            start: self.line_starts[line as usize - 1],
            end,
        }
    }
}
