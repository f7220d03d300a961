//! The documents that are open, and running the front end on one of them.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ValueEnum;
use lsp_server::ErrorCode;
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, Location,
    Position, TextDocumentPositionParams, TextEdit, Uri,
};

use super::diagnostics::Fix;
use super::positions::{Positions, offset_in, path_of, uri_of};
use super::project::Project;
use super::{Reply, failure};
use crate::front::index::{Index, Occurrence};
use crate::front::{self, Analysis, C0Options, Language};
use crate::source::{Disk, Edit, Loader, Source, SourceFile, Span, normalised};

/// A larger document is not checked while more messages are waiting.
const MAX_EAGER_BYTES: usize = 64 << 10;

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    /// For a document whose name tells none.
    language: Option<Language>,
    /// Whether the editor's lines end in CRLF, as new ones then must.
    has_crlf: bool,
    is_checked: bool,
    /// From the latest check.
    pub fixes: Vec<Fix>,
    pub files_read: Vec<PathBuf>,
    project: OnceCell<Project>,
    indexed: OnceCell<Indexed>,
}

/// The text of each open document, which hides the file on the disk. Lines end in LF, so that the
/// compiler counts them as the editor does.
#[derive(Clone, Default)]
pub struct Texts(BTreeMap<PathBuf, Arc<String>>);

#[derive(Default)]
pub struct Workspace {
    pub documents: BTreeMap<PathBuf, Document>,
    pub texts: Texts,
    /// Grows whenever any analysis may have become stale.
    pub revision: u64,
    closed: Vec<Uri>,
}

/// All that is needed to run the front end, on any thread.
pub struct Inputs {
    texts: Texts,
    files: Vec<PathBuf>,
    options: front::Options,
}

/// A program's index, and the file of it that was asked about.
pub struct Indexed {
    pub source: Source,
    pub index: Index,
    file: usize,
}

impl Loader for Texts {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.0.get(&normalised(path)) {
            Some(text) => Ok(text.as_bytes().to_vec()),
            // A pipe or a device might never answer, and one is the protocol's own input.
            None if path.exists() && !path.is_file() => {
                Err(io::Error::other("it is not an ordinary file"))
            }
            None => Disk.read(path),
        }
    }

    fn is_file(&self, path: &Path) -> bool {
        self.0.contains_key(&normalised(path)) || Disk.is_file(path)
    }
}

fn with_line_feeds(text: String) -> String {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}

/// A byte-order mark becomes a space, which takes as much room to the editor.
fn whole_text(mut text: String) -> Arc<String> {
    if text.starts_with('\u{feff}') {
        text.replace_range(..'\u{feff}'.len_utf8(), " ");
    }
    Arc::new(with_line_feeds(text))
}

fn not_open(uri: &Uri) -> lsp_server::ResponseError {
    failure(
        ErrorCode::InvalidParams,
        format!("{} is not open", uri.as_str()),
    )
}

impl Workspace {
    pub fn open(&mut self, parameters: DidOpenTextDocumentParams) {
        let item = parameters.text_document;
        let path = path_of(&item.uri);
        let mut language = None;
        if Language::of_path(&path).is_none() {
            language = Language::from_str(&item.language_id, true).ok();
        }
        let document = Document {
            uri: item.uri,
            version: item.version,
            language,
            has_crlf: item.text.contains("\r\n"),
            is_checked: false,
            fixes: Vec::new(),
            files_read: Vec::new(),
            project: OnceCell::new(),
            indexed: OnceCell::new(),
        };
        self.texts.0.insert(path.clone(), whole_text(item.text));
        self.documents.insert(path.clone(), document);
        self.invalidate(&path);
    }

    pub fn change(&mut self, parameters: DidChangeTextDocumentParams) -> Reply<()> {
        let uri = &parameters.text_document.uri;
        let path = path_of(uri);
        let (Some(document), Some(text)) =
            (self.documents.get_mut(&path), self.texts.0.get_mut(&path))
        else {
            return Err(not_open(uri));
        };
        document.version = parameters.text_document.version;
        for change in parameters.content_changes {
            let has_crlf = change.text.contains("\r\n");
            let Some(range) = change.range else {
                document.has_crlf = has_crlf;
                *text = whole_text(change.text);
                continue;
            };
            document.has_crlf |= has_crlf;
            let start = offset_in(text, range.start);
            let end = offset_in(text, range.end).max(start);
            Arc::make_mut(text).replace_range(start..end, &with_line_feeds(change.text));
        }
        self.invalidate(&path);
        Ok(())
    }

    pub fn close(&mut self, parameters: DidCloseTextDocumentParams) {
        let path = path_of(&parameters.text_document.uri);
        self.texts.0.remove(&path);
        self.closed
            .extend(self.documents.remove(&path).map(|document| document.uri));
        self.invalidate(&path);
    }

    /// Forgets all that was read from the disk.
    pub fn reload(&mut self) {
        self.revision += 1;
        for document in self.documents.values_mut() {
            document.is_checked = false;
            document.project.take();
            document.indexed.take();
        }
    }

    fn invalidate(&mut self, changed: &Path) {
        self.revision += 1;
        for (path, document) in &mut self.documents {
            document.indexed.take();
            if path == changed || document.files_read.iter().any(|file| file == changed) {
                document.is_checked = false;
            }
        }
    }

    pub fn take_closed(&mut self) -> Vec<Uri> {
        std::mem::take(&mut self.closed)
    }

    /// A document whose errors may have changed. From now on it counts as checked.
    pub fn take_unchecked(&mut self, is_busy: bool) -> Option<PathBuf> {
        let (path, document) = self.documents.iter_mut().find(|(path, document)| {
            !document.is_checked && (!is_busy || self.texts.0[*path].len() <= MAX_EAGER_BYTES)
        })?;
        document.is_checked = true;
        document.fixes.clear();
        Some(path.clone())
    }

    pub fn document(&self, uri: &Uri) -> Reply<(&Path, &Document)> {
        let (path, document) = self
            .documents
            .get_key_value(&path_of(uri))
            .ok_or_else(|| not_open(uri))?;
        Ok((path, document))
    }

    pub fn is_blank(&self, path: &Path) -> bool {
        self.texts
            .0
            .get(path)
            .is_some_and(|text| text.trim().is_empty())
    }

    /// The program up to the end of a file, which need not be open; or else all of that program.
    pub fn inputs(&self, path: &Path, is_whole: bool) -> Inputs {
        let document = self.documents.get(path);
        let find_project = || Project::of(path, &self.texts);
        let project = document.map_or_else(find_project, |document| {
            document.project.get_or_init(find_project).clone()
        });
        let has_main = self
            .texts
            .0
            .get(path)
            .is_some_and(|text| text.contains("main(") || text.contains("main ("));
        let options = front::Options {
            language: document.and_then(|document| document.language),
            c0: C0Options {
                libraries: project.libraries,
                library_folders: project.library_folders,
                main_is_optional: true,
                is_unfinished: !has_main || !project.after.is_empty(),
                ..C0Options::default()
            },
            ..front::Options::default()
        };
        let mut files = project.before;
        files.push(path.to_owned());
        if is_whole {
            files.extend(project.after);
        }
        Inputs {
            texts: self.texts.clone(),
            files,
            options,
        }
    }

    /// The index of an open document, and of the files before it.
    pub fn indexed(&self, uri: &Uri) -> Reply<&Indexed> {
        let (path, document) = self.document(uri)?;
        if let Some(indexed) = document.indexed.get() {
            return Ok(indexed);
        }
        let indexed = self
            .inputs(path, false)
            .index(path)
            .map_err(|error| failure(ErrorCode::RequestFailed, format!("{error:#}")))?;
        Ok(document.indexed.get_or_init(|| indexed))
    }

    /// As [`Workspace::indexed`], with the offset of a cursor.
    pub fn cursor(&self, place: &TextDocumentPositionParams) -> Reply<(&Indexed, u32)> {
        let indexed = self.indexed(&place.text_document.uri)?;
        Ok((indexed, indexed.offset(place.position)))
    }

    /// As [`Workspace::indexed`], with the name at a cursor.
    pub fn occurrence(
        &self,
        place: &TextDocumentPositionParams,
    ) -> Reply<Option<(&Indexed, Occurrence)>> {
        let (indexed, offset) = self.cursor(place)?;
        Ok(indexed
            .index
            .occurrence_at(offset)
            .map(|occurrence| (indexed, occurrence)))
    }

    /// An open document keeps the editor's own spelling.
    pub fn uri(&self, path: &Path) -> Uri {
        self.documents
            .get(path)
            .map_or_else(|| uri_of(path), |document| document.uri.clone())
    }

    /// `None` in a built-in library, which has no file.
    pub fn location(&self, source: &Source, span: Span) -> Option<Location> {
        let file = source.file(span);
        Some(Location::new(
            self.uri(&normalised(file.path()?)),
            Positions::new(file).range(span),
        ))
    }
}

impl Document {
    pub fn text_edit(&self, positions: &Positions, edit: &Edit) -> TextEdit {
        let newline = if self.has_crlf { "\r\n" } else { "\n" };
        TextEdit::new(
            positions.range(edit.span),
            edit.replacement.replace('\n', newline),
        )
    }
}

impl Inputs {
    fn load(&self) -> anyhow::Result<Source> {
        Source::load_with(&self.texts, &self.files[0])
    }

    pub fn analyse(&self) -> anyhow::Result<(Source, Analysis)> {
        let source = self.load()?;
        let analysis = front::analyse_files(&self.texts, &source, &self.files[1..], &self.options)?;
        Ok((source, analysis))
    }

    /// `path` is one of the files.
    pub fn index(&self, path: &Path) -> anyhow::Result<Indexed> {
        let source = self.load()?;
        let index = front::index_files(&self.texts, &source, &self.files[1..], &self.options)?;
        let file = find_file(&source, path).map_or(0, |file| source.file_index(file.span()));
        Ok(Indexed {
            source,
            index,
            file,
        })
    }
}

pub fn find_file<'a>(source: &'a Source, path: &Path) -> Option<&'a SourceFile> {
    source
        .files()
        .find(|file| file.path().is_some_and(|own| normalised(own) == path))
}

impl Indexed {
    pub fn file(&self) -> &SourceFile {
        self.source.file_at(self.file)
    }

    fn offset(&self, position: Position) -> u32 {
        self.file().span().start + offset_in(self.file().text(), position) as u32
    }
}
