//! The source map: the files of one program, laid end to end in one space of offsets.
//!
//! ```text
//! offset  0          120 121       160
//!         | main.c0    | | main.h0   |
//! ```
//!
//! So a [`Span`] names its file in its eight bytes. One offset is left free after each file, so that the empty span at
//! a file's end is still that file's.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use append_only_vec::AppendOnlyVec;

use super::{Disk, Loader, Span, loader};

/// A main file, which starts at offset 0, and the files that it has brought in, such as a C0 header.
///
/// Files are added through a shared reference and never move, so a front end can add one while it holds the text of
/// the others.
pub struct Source {
    files: Box<AppendOnlyVec<SourceFile>>,
}

/// One decoded file. The spans that its methods take must lie in it.
pub struct SourceFile {
    name: String,
    path: Option<PathBuf>,
    text: String,
    /// The offset at which each line starts. The first is the file's own.
    line_starts: Vec<u32>,
}

impl Source {
    /// A source whose main file has this text.
    pub fn new(name: String, text: String) -> Self {
        Self::of_main(SourceFile::new(name, None, text, 0))
    }

    /// A source whose main file has these bytes, in any encoding.
    #[cfg(test)]
    pub fn decode(name: String, bytes: Vec<u8>) -> Self {
        Self::new(name, super::decode::decode(bytes))
    }

    /// Reads the main file from the disk, or from stdin if the path is `-`.
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_with(&Disk, path)
    }

    /// Reads the main file. The error names the file and the cause.
    pub fn load_with(loader: &dyn Loader, path: &Path) -> Result<Self> {
        let (name, text) = loader::read_text(loader, path)?;
        let main = SourceFile::new(name, Some(path.to_owned()), text, 0);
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
        self.add(name, None, text)
    }

    fn add(&self, name: String, path: Option<PathBuf>, text: String) -> Result<&SourceFile> {
        let start = self.files[self.files.len() - 1].span().end + 1;
        if start as usize + text.len() >= u32::MAX as usize {
            bail!("cannot read {name}: the files of one program may have 4 GiB in all");
        }
        let index = self.files.push(SourceFile::new(name, path, text, start));
        Ok(&self.files[index])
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
        let (mut low, mut high) = (0, self.files.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.files[middle].span().start <= span.start {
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
}

impl SourceFile {
    fn new(name: String, path: Option<PathBuf>, text: String, start: u32) -> Self {
        let mut line_starts = vec![start];
        line_starts.extend(
            text.match_indices('\n')
                .map(|(at, _)| start + at as u32 + 1),
        );
        Self {
            name,
            path,
            text,
            line_starts,
        }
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
        &self.text
    }

    /// The whole file.
    #[inline]
    pub fn span(&self) -> Span {
        let start = self.line_starts[0];
        Span {
            start,
            end: start + self.text.len() as u32,
        }
    }

    #[inline]
    pub fn snippet(&self, span: Span) -> &str {
        let start = self.span().start;
        &self.text[(span.start - start) as usize..(span.end - start) as usize]
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.line_starts
            .partition_point(|&start| start <= span.start) as u32
    }

    /// The character of its line at which `span` starts, counted from 1.
    pub fn column(&self, span: Span) -> u32 {
        let before = self.line_span(self.line(span)).to(span.before());
        self.snippet(before).chars().count() as u32 + 1
    }

    /// The line of that number, without its newline.
    pub fn line_span(&self, line: u32) -> Span {
        let end = match self.line_starts.get(line as usize) {
            Some(next) => next - 1,
            None => self.span().end,
        };
        Span {
            start: self.line_starts[line as usize - 1],
            end,
        }
    }

    /// Fails if the file is no kind of program text. Comments may hold any byte, so ask only about a rejected file.
    pub fn require_text(&self) -> Result<()> {
        const SAMPLE_CHARACTERS: usize = 1024;
        const MAX_STRAY_CONTROLS: usize = 2;
        const MIN_CHARACTERS_PER_CONTROL: usize = 32;

        let sample = self.text.chars().take(SAMPLE_CHARACTERS);
        let length = sample.clone().count();
        let controls = sample
            .filter(|c| c.is_ascii_control() && !c.is_whitespace())
            .count();
        let has_many_controls =
            controls > MAX_STRAY_CONTROLS && controls * MIN_CHARACTERS_PER_CONTROL > length;
        if has_many_controls || self.text.starts_with("%PDF-") {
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
}
