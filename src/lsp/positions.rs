//! Between the protocol's places and the compiler's. A `Position` counts lines from 0 and UTF-16
//! code units, where a `Span` counts bytes. A `Uri` names a file, or an editor's unsaved buffer.

use std::ffi::OsStr;
use std::fmt::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use lsp_types::{Position, Range, Uri};

use crate::source::{SourceFile, Span, normalised};

/// Converts the places of one file, each in logarithmic time however long its line is.
pub struct Positions<'a> {
    file: &'a SourceFile,
    /// After each character that is not ASCII: the offset, and by how much bytes outnumber code
    /// units up to there.
    surplus: Vec<(u32, u32)>,
}

impl<'a> Positions<'a> {
    pub fn new(file: &'a SourceFile) -> Self {
        let mut surplus = Vec::new();
        if !file.text().is_ascii() {
            let mut total = 0;
            for (at, character) in file
                .text()
                .char_indices()
                .filter(|(_, character)| !character.is_ascii())
            {
                total += (character.len_utf8() - character.len_utf16()) as u32;
                surplus.push((
                    file.span().start + (at + character.len_utf8()) as u32,
                    total,
                ));
            }
        }
        Self { file, surplus }
    }

    fn units_before(&self, offset: u32) -> u32 {
        let count = self.surplus.partition_point(|&(end, _)| end <= offset);
        offset - self.surplus[..count].last().map_or(0, |&(_, total)| total)
    }

    pub fn position(&self, offset: u32) -> Position {
        let line = self.file.line(Span {
            start: offset,
            end: offset,
        });
        let line_start = self.file.line_span(line).start;
        Position::new(
            line - 1,
            self.units_before(offset) - self.units_before(line_start),
        )
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }
}

/// The offset of a position in text whose lines end in LF. A place beyond a line means its end.
pub fn offset_in(text: &str, position: Position) -> usize {
    let line_start = match position.line.checked_sub(1) {
        None => 0,
        Some(newlines) => memchr::memchr_iter(b'\n', text.as_bytes())
            .nth(newlines as usize)
            .map_or(text.len(), |at| at + 1),
    };
    let mut units = 0;
    for (at, character) in text[line_start..].char_indices() {
        units += character.len_utf16() as u64;
        if character == '\n' || units > position.character.into() {
            return line_start + at;
        }
    }
    text.len()
}

/// The path by which a document is known. One that is no file gets a path that no file has.
pub fn path_of(uri: &Uri) -> PathBuf {
    if !is_file(uri) {
        return Path::new("/dev/null").join(uri.as_str().replace('/', "%2F"));
    }
    let bytes = uri.path().as_estr().decode().into_bytes();
    normalised(Path::new(OsStr::from_bytes(&bytes)))
}

fn is_file(uri: &Uri) -> bool {
    uri.scheme()
        .is_some_and(|scheme| scheme.eq_lowercase("file"))
}

/// `path` must be absolute.
pub fn uri_of(path: &Path) -> Uri {
    let mut text = String::from("file://");
    for &byte in path.as_os_str().as_bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            text.push(byte.into());
        } else {
            write!(text, "%{byte:02X}").expect("a string takes any text");
        }
    }
    text.parse().expect("all that is special has been escaped")
}
