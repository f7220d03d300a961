//! Diagnostics as text: with the source quoted, one to a line, or as JSON. Every result ends in a
//! newline.

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use super::diagnostic::Severity;
use super::{Diagnostic, Diagnostics, Source, SourceFile, Span};

/// A bound on the cost of one quotation.
const MAX_QUOTED_BYTES: usize = 4096;
/// A longer word of a message, such as a huge name, is cut short.
const MAX_WORD_BYTES: usize = 200;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum MessageFormat {
    /// With the source line, a caret and help
    #[default]
    Human,
    /// One line each
    Short,
    /// One JSON object on each line
    Json,
}

/// How to show diagnostics. The default is for people, with no colour.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub format: MessageFormat,
    pub color: bool,
}

impl Style {
    pub fn render_all(self, source: &Source, diagnostics: &Diagnostics) -> String {
        let list = diagnostics.in_order();
        let Some(&Diagnostic { severity, .. }) = list.first() else {
            return String::new();
        };
        let max_shown = severity.max_shown();
        let mut text = String::new();
        for diagnostic in list.iter().take(max_shown) {
            text += &self.render(source, diagnostic);
        }
        if list.len() > max_shown {
            let kind = severity.name();
            let message = format!(
                "{} has more {kind}s; only {max_shown} are shown",
                source.name()
            );
            text += &self.unlocated(severity, &message);
        }
        text
    }

    pub fn render(self, source: &Source, diagnostic: &Diagnostic) -> String {
        match self.format {
            MessageFormat::Human => self.renderer().render(&[quoted(source, diagnostic)]) + "\n\n",
            MessageFormat::Short => {
                self.unlocated(diagnostic.severity, &one_line(source, diagnostic))
            }
            MessageFormat::Json => format!("{}\n", json_object(source, diagnostic)),
        }
    }

    /// An error that has no place in a source, such as a missing file or an undefined symbol.
    pub fn render_failure(self, message: &str) -> String {
        self.unlocated(Severity::Error, message)
    }

    /// A warning that has no place in a source.
    pub fn render_warning(self, message: &str) -> String {
        self.unlocated(Severity::Warning, message)
    }

    fn unlocated(self, severity: Severity, message: &str) -> String {
        if self.format == MessageFormat::Json {
            let object = json!({ "severity": severity.name(), "message": message });
            return format!("{object}\n");
        }
        let title = severity.level().primary_title(message);
        self.renderer().render(&[Group::with_title(title)]) + "\n"
    }

    fn renderer(self) -> Renderer {
        if self.color {
            Renderer::styled()
        } else {
            Renderer::plain()
        }
    }
}

impl Severity {
    fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }

    fn level(self) -> Level<'static> {
        match self {
            Self::Error => Level::ERROR,
            Self::Warning => Level::WARNING,
        }
    }
}

fn one_line(source: &Source, diagnostic: &Diagnostic) -> String {
    let mut text = diagnostic.message.clone();
    if let Some(help) = &diagnostic.help {
        text += &format!(" (help: {help})");
    }
    if let Some(note) = diagnostic.note {
        text += &format!(" (note: {note})");
    }
    let file = source.file(diagnostic.span);
    format!(
        "{}:{}:{}: {}",
        file.name().replace('\n', "\\n"),
        file.line(diagnostic.span),
        file.column(diagnostic.span),
        abridged(&text)
    )
}

fn json_object(source: &Source, diagnostic: &Diagnostic) -> Value {
    let labelled = |span: Span, label: &str| {
        let mut object = json_place(source, span);
        object["label"] = shown_label(label).into();
        object
    };
    let mut object = labelled(diagnostic.span, &diagnostic.label);
    object["severity"] = diagnostic.severity.name().into();
    object["message"] = abridged(&diagnostic.message).into();
    object["related"] = match &diagnostic.related {
        Some((span, label)) => labelled(*span, label),
        None => Value::Null,
    };
    object["help"] = diagnostic.help.as_deref().map(abridged).into();
    object["note"] = diagnostic.note.into();
    let edits = diagnostic.fix.iter().map(|edit| {
        let mut object = json_place(source, edit.span);
        object["replacement"] = edit.replacement.as_str().into();
        object
    });
    object["fix"] = edits.collect();
    object
}

fn json_place(source: &Source, span: Span) -> Value {
    let file = source.file(span);
    json!({
        "file": file.name(),
        "line": file.line(span),
        "column": file.column(span),
        "end_line": file.line(span.after()),
        "end_column": file.column(span.after()),
    })
}

fn quoted<'a>(source: &'a Source, diagnostic: &'a Diagnostic) -> Group<'a> {
    let Diagnostic { span, label, .. } = diagnostic;
    let mut marks = vec![Mark::new(source, AnnotationKind::Primary, *span, label)];
    if let Some((span, label)) = &diagnostic.related {
        marks.push(Mark::new(source, AnnotationKind::Context, *span, label));
    }
    let level = diagnostic.severity.level();
    let help = diagnostic.help.as_deref().map(abridged);
    level
        .primary_title(abridged(&diagnostic.message))
        .elements(marks.chunk_by(Mark::is_near).flat_map(quote))
        .elements(help.map(|help| Level::HELP.message(help)))
        .elements(diagnostic.note.map(|note| Level::NOTE.message(note)))
}

/// An underlined span, cut off at the end of its first line, and the words beside it.
struct Mark<'a> {
    kind: AnnotationKind,
    file: &'a SourceFile,
    span: Span,
    line: Span,
    label: &'a str,
}

impl<'a> Mark<'a> {
    fn new(source: &'a Source, kind: AnnotationKind, mut span: Span, label: &'a str) -> Self {
        let file = source.file(span);
        let line = file.line_span(file.line(span));
        span.end = span.end.min(line.end);
        Self {
            kind,
            file,
            span,
            line,
            label,
        }
    }

    /// Whether one quotation can show both marks.
    fn is_near(&self, other: &Self) -> bool {
        self.file.span() == other.file.span()
            && self.lines_with(other).range().len() <= MAX_QUOTED_BYTES
    }

    /// The whole lines from the earlier mark to the later.
    fn lines_with(&self, other: &Mark) -> Span {
        Span {
            start: self.line.start.min(other.line.start),
            end: self.line.end.max(other.line.end),
        }
    }
}

/// Quotes marks that are near each other. The renderer folds the lines between them and trims wide
/// ones, but its cost grows with all the text that it is given, so a very long line is cut here
/// first.
fn quote<'a>(marks: &[Mark<'a>]) -> Vec<Element<'a>> {
    let Mark { file, span, .. } = marks[0];
    let lines = marks[0].lines_with(&marks[marks.len() - 1]);
    let snippet = |shown: Span| {
        let offset = |at: u32| (at.min(shown.end) - shown.start) as usize;
        let annotations = marks.iter().map(|mark| {
            let range = offset(mark.span.start)..offset(mark.span.end);
            mark.kind.span(range).label(shown_label(mark.label))
        });
        Snippet::source(file.snippet(shown))
            .line_start(file.line(shown) as usize)
            .annotations(annotations)
    };
    if lines.range().len() <= MAX_QUOTED_BYTES {
        return vec![snippet(lines).path(file.name()).into()];
    }
    // From a part of the line, the renderer would work out the wrong column.
    let origin = Origin::path(file.name())
        .line(file.line(span) as usize)
        .char_column(file.column(span) as usize);
    let line = file.snippet(lines);
    let start = ((span.start - lines.start) as usize).saturating_sub(MAX_QUOTED_BYTES / 2);
    let offset = |at: usize| lines.start as usize + line.floor_char_boundary(at);
    let shown = Span::new(offset(start), offset(start + MAX_QUOTED_BYTES));
    vec![origin.into(), snippet(shown).into()]
}

fn shown_label(label: &str) -> Option<String> {
    (!label.is_empty()).then(|| abridged(label))
}

/// Cuts the middle out of each word that is too long.
fn abridged(message: &str) -> String {
    const HEAD_BYTES: usize = 50;
    const TAIL_BYTES: usize = 8;
    let cut = |word: &str| {
        if word.len() <= MAX_WORD_BYTES {
            return word.to_owned();
        }
        let head = &word[..word.floor_char_boundary(HEAD_BYTES)];
        let tail = &word[word.floor_char_boundary(word.len() - TAIL_BYTES)..];
        format!("{head}...{tail}")
    };
    message.split(' ').map(cut).collect::<Vec<_>>().join(" ")
}
