//! The source map: the files of one program, laid end to end in one space of offsets.
//!
//! ```text
//! offset  0          120 121       160
//!         | main.c0    | | main.h0   |
//! ```
//!
//! So a [`Span`] names its file in its eight bytes. One offset is left free after each file, so
//! that the empty span at a file's end is still that file's.
//!
//! Lines are laid end to end too. A *global line* counts through all the files, so the back end
//! names a file and a line with one `u32`. In the main file, global lines are the file's own.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use append_only_vec::AppendOnlyVec;

use super::decode::Decoded;
use super::{Disk, Loader, Span, loader};

/// There are no more lines than bytes, so this keeps a global line within the 28 bits that the back
/// end has for it.
const MAX_TOTAL_BYTES: usize = 1 << 28;

/// A main file, which starts at offset 0, and the files that it has brought in, such as a C0
/// header.
///
/// Files are added through a shared reference and never move, so a front end can add one while it
/// holds the text of the others.
pub struct Source {
    files: Box<AppendOnlyVec<SourceFile>>,
}

/// One decoded file. The spans that its methods take must lie in it.
pub struct SourceFile {
    name: String,
    path: Option<PathBuf>,
    decoded: Decoded,
    /// The offset at which each line starts. The first is the file's own.
    line_starts: Vec<u32>,
    lines_before: u32,
    /// The number of its first line, which is 1 unless the text is a piece of a stream.
    first_line: u32,
}

/// What a global line stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileLine {
    /// A position in [`Source::files`].
    pub file: usize,
    /// Counted from 1 in that file.
    pub line: u32,
}

impl Source {
    /// A source whose main file has this text.
    pub fn new(name: String, text: String) -> Self {
        Self::of_main(SourceFile::new(name, None, text.into(), None))
    }

    /// A source whose main file has these bytes, in any encoding.
    #[cfg(test)]
    pub fn decode(name: String, bytes: Vec<u8>) -> Self {
        let decoded = super::decode::decode(bytes);
        Self::of_main(SourceFile::new(name, None, decoded, None))
    }

    /// Reads the main file from the disk, or from stdin if the path is `-`.
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_with(&Disk, path)
    }

    /// Reads the main file. The error names the file and the cause.
    pub fn load_with(loader: &dyn Loader, path: &Path) -> Result<Self> {
        let (name, text) = loader::read_text(loader, path)?;
        let main = SourceFile::new(name, Some(path.to_owned()), text, None);
        Ok(Self::of_main(main))
    }

    fn of_main(main: SourceFile) -> Self {
        let files = Box::new(AppendOnlyVec::new());
        files.push(main);
        Self { files }
    }

    /// Reads a further file.
    pub fn add_file(&self, loader: &dyn Loader, path: &Path) -> Result<&SourceFile> {
        let (name, text) = loader::read_text(loader, path)?;
        self.add(name, Some(path.to_owned()), text)
    }

    /// Adds text that has no file of its own, such as a built-in header.
    pub fn add_text(&self, name: String, text: String) -> Result<&SourceFile> {
        self.add(name, None, text.into())
    }

    /// Adds some lines of a stream that is read piece by piece. Messages count on from
    /// `first_line`.
    pub fn add_lines(&self, name: String, first_line: u32, text: String) -> Result<&SourceFile> {
        let file = SourceFile::new(name, None, text.into(), Some(self.last()));
        self.push(SourceFile { first_line, ..file })
    }

    fn add(&self, name: String, path: Option<PathBuf>, text: Decoded) -> Result<&SourceFile> {
        self.push(SourceFile::new(name, path, text, Some(self.last())))
    }

    fn push(&self, file: SourceFile) -> Result<&SourceFile> {
        if file.span().start as usize + file.text().len() >= MAX_TOTAL_BYTES {
            let limit = MAX_TOTAL_BYTES >> 20;
            bail!(
                "cannot read {}: the files of one program may have {limit} MiB in all",
                file.name
            );
        }
        Ok(&self.files[self.files.push(file)])
    }

    /// Where the spans of each of these sources would start, if they were laid end to end. `None`
    /// if they would be too long.
    pub fn offsets<'a>(sources: impl Iterator<Item = &'a Self>) -> Option<Vec<u32>> {
        let mut offsets = Vec::new();
        let mut end = 0;
        for source in sources {
            offsets.push(end);
            end += source.last().next_start();
            if end as usize >= MAX_TOTAL_BYTES {
                return None;
            }
        }
        Some(offsets)
    }

    /// Adds all the files of another source, for which [`Source::offsets`] has found room.
    pub fn append(&self, other: Self) {
        for file in other.files.into_vec() {
            self.files.push(SourceFile::new(
                file.name,
                file.path,
                file.decoded,
                Some(self.last()),
            ));
        }
    }

    fn last(&self) -> &SourceFile {
        &self.files[self.files.len() - 1]
    }

    pub fn main(&self) -> &SourceFile {
        &self.files[0]
    }

    /// The main file, and then the others in the order in which they were added.
    pub fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.iter()
    }

    /// The position in [`Source::files`] of the file that holds `span`.
    pub fn file_index(&self, span: Span) -> usize {
        self.last_file_where(|file| file.span().start <= span.start)
    }

    /// A binary search. The test must hold of the files up to some point, and of none after it.
    fn last_file_where(&self, test: impl Fn(&SourceFile) -> bool) -> usize {
        let (mut low, mut high) = (0, self.files.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            if test(&self.files[middle]) {
                low = middle;
            } else {
                high = middle;
            }
        }
        low
    }

    /// The file that holds `span`.
    pub fn file(&self, span: Span) -> &SourceFile {
        &self.files[self.file_index(span)]
    }

    /// The name of the main file.
    pub fn name(&self) -> &str {
        self.main().name()
    }

    /// The text of the main file.
    pub fn text(&self) -> &str {
        self.main().text()
    }

    /// The text of `span`, in whichever file it is.
    pub fn snippet(&self, span: Span) -> &str {
        self.file(span).snippet(span)
    }

    /// The line of its own file on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.file(span).line(span)
    }

    /// The global line on which `span` starts.
    pub fn global_line(&self, span: Span) -> u32 {
        let file = self.file(span);
        file.lines_before + file.line(span)
    }

    /// The file of a global line, and its number there. Line 0, which means none, stays 0 and is
    /// the main file's.
    pub fn file_line(&self, global_line: u32) -> FileLine {
        let file = self.last_file_where(|file| file.lines_before < global_line);
        let line = global_line - self.files[file].lines_before;
        FileLine { file, line }
    }

    /// The file at that position in [`Source::files`].
    pub fn file_at(&self, index: usize) -> &SourceFile {
        &self.files[index]
    }
}

impl SourceFile {
    fn new(name: String, path: Option<PathBuf>, decoded: Decoded, previous: Option<&Self>) -> Self {
        let start = previous.map_or(0, Self::next_start);
        let lines_before = previous.map_or(0, |file| file.lines_before + file.line_count());
        let mut line_starts = vec![start];
        line_starts.extend(
            memchr::memchr_iter(b'\n', decoded.text.as_bytes()).map(|at| start + at as u32 + 1),
        );
        Self {
            name,
            path,
            decoded,
            line_starts,
            lines_before,
            first_line: 1,
        }
    }

    /// The offset of the file after this one.
    fn next_start(&self) -> u32 {
        self.span().end + 1
    }

    /// What follows the last newline counts as a line, even if it is empty.
    fn line_count(&self) -> u32 {
        self.line_starts.len() as u32
    }

    /// How many lines the earlier files have.
    pub fn lines_before(&self) -> u32 {
        self.lines_before
    }

    /// The path as the user gave it, which every message repeats.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the loader was asked for. `None` if the text came from elsewhere.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn text(&self) -> &str {
        &self.decoded.text
    }

    /// The whole file.
    #[inline]
    pub fn span(&self) -> Span {
        let start = self.line_starts[0];
        Span {
            start,
            end: start + self.text().len() as u32,
        }
    }

    #[inline]
    pub fn snippet(&self, span: Span) -> &str {
        let start = self.span().start;
        &self.text()[(span.start - start) as usize..(span.end - start) as usize]
    }

    /// The byte that the file has where `span` starts, if that byte is not UTF-8.
    pub fn stray_byte(&self, span: Span) -> Option<u8> {
        self.decoded.stray_byte(span.start - self.span().start)
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> u32 {
        let starts = self
            .line_starts
            .partition_point(|&start| start <= span.start);
        self.first_line + starts as u32 - 1
    }

    /// The character of its line at which `span` starts, counted from 1.
    pub fn column(&self, span: Span) -> u32 {
        let before = self.line_span(self.line(span)).to(span.before());
        self.snippet(before).chars().count() as u32 + 1
    }

    /// The spaces and tabs that open the line on which `span` starts.
    pub fn indentation(&self, span: Span) -> &str {
        let line = self.snippet(self.line_span(self.line(span)));
        &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
    }

    /// The line of that number, without its newline.
    pub fn line_span(&self, line: u32) -> Span {
        let index = (line - self.first_line) as usize;
        let end = match self.line_starts.get(index + 1) {
            Some(next) => next - 1,
            None => self.span().end,
        };
        Span {
            start: self.line_starts[index],
            end,
        }
    }

    /// Fails if the file is no kind of program text. Comments may hold any byte, so ask only about
    /// a rejected file.
    pub fn require_text(&self) -> Result<()> {
        const SAMPLE_CHARACTERS: usize = 1024;
        const MAX_STRAY_CONTROLS: usize = 2;
        const MIN_CHARACTERS_PER_CONTROL: usize = 32;

        let sample = self.text().chars().take(SAMPLE_CHARACTERS);
        let length = sample.clone().count();
        let controls = sample
            .filter(|c| c.is_ascii_control() && !c.is_whitespace())
            .count();
        let has_many_controls =
            controls > MAX_STRAY_CONTROLS && controls * MIN_CHARACTERS_PER_CONTROL > length;
        if has_many_controls || self.text().starts_with("%PDF-") {
            bail!("{} is a binary file, not source text", self.name);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{Source, Span};

    #[test]
    fn a_span_names_its_own_file_line_and_column() {
        let source = Source::new("main".into(), "ab\nc".into());
        source.add_text("empty".into(), String::new()).unwrap();
        source.add_text("last".into(), "x\né y".into()).unwrap();
        let place = |offset| {
            let span = Span::new(offset, offset);
            let file = source.file(span);
            (file.name(), source.line(span), file.column(span))
        };
        assert_eq!(place(0), ("main", 1, 1));
        assert_eq!(place(4), ("main", 2, 2));
        assert_eq!(place(5), ("empty", 1, 1));
        assert_eq!(place(6), ("last", 1, 1));
        assert_eq!(place(11), ("last", 2, 3));
        assert_eq!(source.snippet(Span::new(8, 12)), "é y");
    }

    #[test]
    fn a_global_line_leads_back_to_its_file_and_line() {
        let source = Source::new("main".into(), "a\nb\n".into());
        source.add_text("empty".into(), String::new()).unwrap();
        source.add_text("last".into(), "x\ny".into()).unwrap();
        let lines = [0, 2, 4, 5, 6, 8].map(|at| source.global_line(Span::new(at, at)));
        assert_eq!(lines, [1, 2, 3, 4, 5, 6]);
        let places = [0, 1, 3, 4, 5, 6].map(|global| {
            let place = source.file_line(global);
            (place.file, place.line)
        });
        assert_eq!(places, [(0, 0), (0, 1), (0, 3), (1, 1), (2, 1), (2, 2)]);
    }
}
