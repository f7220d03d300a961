//! Diagnostics as text: with the source quoted, one to a line, or as JSON. Every result ends in a newline.

use annotate_snippets::{AnnotationKind, Element, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use super::diagnostic::Severity;
use super::{Diagnostic, Diagnostics, Source, Span};

/// A bound on the cost of one quotation.
const MOST_QUOTED_BYTES: usize = 4096;
/// A longer word of a message, such as a huge name, is cut short.
const WORD_BYTES: usize = 200;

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
        let most = list.first().map_or(0, |first| first.severity.most_shown());
        let mut text: String = list
            .iter()
            .take(most)
            .map(|shown| self.render(source, shown))
            .collect();
        if let Some(&Diagnostic { severity, .. }) = list.get(most) {
            let message = format!(
                "{} has more {}s; only {most} are shown",
                source.name(),
                severity.name()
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
            MessageFormat::Json => format!("{}\n", object(source, diagnostic)),
        }
    }

    /// An error that has no place in a source, such as a missing file or an undefined symbol.
    pub fn render_failure(self, message: &str) -> String {
        self.unlocated(Severity::Error, message)
    }

    fn unlocated(self, severity: Severity, message: &str) -> String {
        if self.format == MessageFormat::Json {
            return format!(
                "{}\n",
                json!({ "severity": severity.name(), "message": message })
            );
        }
        self.renderer()
            .render(&[Group::with_title(severity.level().primary_title(message))])
            + "\n"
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

fn one_line(
    source: &Source,
    Diagnostic {
        span,
        message,
        help,
        note,
        ..
    }: &Diagnostic,
) -> String {
    let name = source.name().replace('\n', "\\n");

    let help = help
        .as_ref()
        .map_or(String::new(), |help| format!(" (help: {help})"));
    let note = note
        .as_ref()
        .map_or(String::new(), |note| format!(" (note: {note})"));
    format!(
        "{name}:{}:{}: {}",
        source.line(*span),
        source.column(*span),
        abridged(&format!("{message}{help}{note}"))
    )
}

fn object(source: &Source, diagnostic: &Diagnostic) -> Value {
    let place = |span: Span, label: &str| {
        json!({
            "file": source.name(),
            "line": source.line(span),
            "column": source.column(span),
            "end_line": source.line(span.after()),
            "end_column": source.column(span.after()),
            "label": (!label.is_empty()).then(|| abridged(label)),
        })
    };
    let mut object = place(diagnostic.span, &diagnostic.label);
    object["severity"] = diagnostic.severity.name().into();
    object["message"] = abridged(&diagnostic.message).into();
    object["related"] = diagnostic
        .related
        .as_ref()
        .map(|(span, label)| place(*span, label))
        .into();
    object["help"] = diagnostic.help.as_deref().map(abridged).into();
    object["note"] = diagnostic.note.into();
    object
}

fn quoted<'a>(source: &'a Source, diagnostic: &'a Diagnostic) -> Group<'a> {
    let primary = Mark::new(
        source,
        AnnotationKind::Primary,
        diagnostic.span,
        &diagnostic.label,
    );
    let related = diagnostic
        .related
        .iter()
        .map(|(span, label)| Mark::new(source, AnnotationKind::Context, *span, label));
    let marks: Vec<_> = [primary].into_iter().chain(related).collect();
    let quotes =
        marks.chunk_by(|first, second| first.lines_with(second).range().len() <= MOST_QUOTED_BYTES);
    let title = diagnostic
        .severity
        .level()
        .primary_title(abridged(&diagnostic.message));
    title
        .elements(quotes.flat_map(|marks| quote(source, marks)))
        .elements(
            diagnostic
                .help
                .iter()
                .map(|help| Level::HELP.message(abridged(help))),
        )
        .elements(diagnostic.note.map(|note| Level::NOTE.message(note)))
}

/// An underlined span, cut off at the end of its first line, and the words beside it.
struct Mark<'a> {
    kind: AnnotationKind,
    span: Span,
    line: Span,
    label: &'a str,
}

impl<'a> Mark<'a> {
    fn new(source: &Source, kind: AnnotationKind, span: Span, label: &'a str) -> Self {
        let line = source.line_span(source.line(span));
        Self {
            kind,
            span: Span {
                end: span.end.min(line.end),
                ..span
            },
            line,
            label,
        }
    }

    /// The whole lines from the earlier mark to the later.
    fn lines_with(&self, other: &Mark) -> Span {
        Span {
            start: self.line.start.min(other.line.start),
            end: self.line.end.max(other.line.end),
        }
    }
}

/// The renderer folds the lines between marks, and trims wide ones. It is never handed more than it can do at once.
fn quote<'a>(source: &'a Source, marks: &[Mark]) -> Vec<Element<'a>> {
    let (text, span) = (source.text(), marks[0].span);
    let lines = marks[0].lines_with(&marks[marks.len() - 1]);
    let snippet = |shown: Span| {
        let offset = |at: u32| (at.min(shown.end) - shown.start) as usize;
        let annotations = marks.iter().map(|mark| {
            let label = (!mark.label.is_empty()).then(|| abridged(mark.label));
            mark.kind
                .span(offset(mark.span.start)..offset(mark.span.end))
                .label(label)
        });
        Snippet::source(&text[shown.range()])
            .line_start(source.line(shown) as usize)
            .annotations(annotations)
    };
    if lines.range().len() <= MOST_QUOTED_BYTES {
        return vec![snippet(lines).path(source.name()).into()];
    }
    // From a part of the line, the renderer would work out the wrong column.
    let origin = Origin::path(source.name())
        .line(source.line(span) as usize)
        .char_column(source.column(span) as usize);
    let start = span
        .start
        .saturating_sub(MOST_QUOTED_BYTES as u32 / 2)
        .max(lines.start) as usize;
    let end = (start + MOST_QUOTED_BYTES).min(lines.end as usize);
    vec![
        origin.into(),
        snippet(Span::new(
            text.floor_char_boundary(start),
            text.floor_char_boundary(end),
        ))
        .into(),
    ]
}

fn abridged(message: &str) -> String {
    let cut = |word: &str| match word.len() {
        0..=WORD_BYTES => word.to_owned(),
        length => {
            let (head, tail) = (
                word.floor_char_boundary(WORD_BYTES / 4),
                word.floor_char_boundary(length - 8),
            );
            format!("{}...{}", &word[..head], &word[tail..])
        }
    };
    message.split(' ').map(cut).collect::<Vec<_>>().join(" ")
}
