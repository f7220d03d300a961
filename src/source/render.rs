//! Diagnostics as text: with the source quoted, one to a line, or as JSON. Every result ends in a newline.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde_json::{Value, json};

use super::diagnostic::{MOST_SHOWN, Severity};
use super::{Diagnostic, Diagnostics, Source, Span};

/// A longer line is quoted only in part.
const QUOTED_BYTES: usize = 120;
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
        let mut text: String = list.iter().take(MOST_SHOWN).map(|shown| self.render(source, shown)).collect();
        if let Some(&Diagnostic { severity, .. }) = list.get(MOST_SHOWN) {
            let message = format!("{} has more {}s; only {MOST_SHOWN} are shown", source.name(), severity.name());
            text += &self.unlocated(severity, &message);
        }
        text
    }

    pub fn render(self, source: &Source, diagnostic: &Diagnostic) -> String {
        match self.format {
            MessageFormat::Human => self.renderer().render(&[quoted(source, diagnostic)]) + "\n\n",
            MessageFormat::Short => self.unlocated(diagnostic.severity, &one_line(source, diagnostic)),
            MessageFormat::Json => format!("{}\n", object(source, diagnostic)),
        }
    }

    /// An error that has no place in a source, such as a missing file or an undefined symbol.
    pub fn render_failure(self, message: &str) -> String {
        self.unlocated(Severity::Error, message)
    }

    fn unlocated(self, severity: Severity, message: &str) -> String {
        if self.format == MessageFormat::Json {
            return format!("{}\n", json!({ "severity": severity.name(), "message": message }));
        }
        self.renderer().render(&[Group::with_title(severity.level().primary_title(message))]) + "\n"
    }

    fn renderer(self) -> Renderer {
        // Lines come cut to size, tabs and all, so the renderer should not cut them again.
        if self.color { Renderer::styled() } else { Renderer::plain() }.term_width(8 * QUOTED_BYTES)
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

fn one_line(source: &Source, Diagnostic { span, message, label, help, note, .. }: &Diagnostic) -> String {
    let name = source.name().replace('\n', "\\n");
    let label = if label.is_empty() { String::new() } else { format!(": {label}") };
    let help = help.as_ref().map_or(String::new(), |help| format!(" (help: {help})"));
    let note = note.as_ref().map_or(String::new(), |note| format!(" (note: {note})"));
    format!(
        "{name}:{}:{}: {}",
        source.line(*span),
        source.column(*span),
        abridged(&format!("{message}{label}{help}{note}"))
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
    object["related"] = diagnostic.related.as_ref().map(|(span, label)| place(*span, label)).into();
    object["help"] = diagnostic.help.as_deref().map(abridged).into();
    object["note"] = diagnostic.note.into();
    object
}

fn quoted<'a>(source: &'a Source, diagnostic: &'a Diagnostic) -> Group<'a> {
    let span = diagnostic.span;
    let origin = Origin::path(source.name()).line(source.line(span) as usize).char_column(source.column(span) as usize);
    let mut marks = vec![Mark { kind: AnnotationKind::Primary, span, label: &diagnostic.label }];
    marks.extend(diagnostic.related.iter().map(|(span, label)| Mark {
        kind: AnnotationKind::Context,
        span: *span,
        label,
    }));
    marks.sort_by_key(|mark| mark.span.start);
    let share_a_quote = |first: &Mark, second: &Mark| second.span.start <= window(source, first.span).end;
    let title = diagnostic.severity.level().primary_title(abridged(&diagnostic.message));
    title
        .element(origin)
        .elements(marks.chunk_by(share_a_quote).map(|marks| quote(source, marks)))
        .elements(diagnostic.help.iter().map(|help| Level::HELP.message(abridged(help))))
        .elements(diagnostic.note.map(|note| Level::NOTE.message(note)))
}

/// An underlined span and the words beside it.
struct Mark<'a> {
    kind: AnnotationKind,
    span: Span,
    label: &'a str,
}

/// The part of its first line that is quoted for `span`.
fn window(source: &Source, span: Span) -> Span {
    let line = source.line_span(source.line(span));
    if line.range().len() <= QUOTED_BYTES {
        return line;
    }
    let start = (span.start as usize).saturating_sub(QUOTED_BYTES / 2).max(line.start as usize);
    let end = (start + QUOTED_BYTES).min(line.end as usize);
    Span::new(source.text().floor_char_boundary(start), source.text().floor_char_boundary(end))
}

fn quote<'a>(source: &Source, marks: &[Mark]) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let window = window(source, marks[0].span);
    let number = source.line(window);
    let line = source.line_span(number);
    let before = if window.start > line.start { "..." } else { "" };
    let after = if window.end < line.end { "..." } else { "" };
    let offset = |at: u32| before.len() + (at.min(window.end) - window.start) as usize;
    let annotations = marks.iter().map(|mark| {
        let label = (!mark.label.is_empty()).then(|| abridged(mark.label));
        mark.kind.span(offset(mark.span.start)..offset(mark.span.end)).label(label)
    });
    Snippet::source(format!("{before}{}{after}", &source.text()[window.range()]))
        .line_start(number as usize)
        .annotations(annotations)
}

fn abridged(message: &str) -> String {
    let cut = |word: &str| match word.len() {
        0..=WORD_BYTES => word.to_owned(),
        length => {
            let (head, tail) = (word.floor_char_boundary(WORD_BYTES / 4), word.floor_char_boundary(length - 8));
            format!("{}...{}", &word[..head], &word[tail..])
        }
    };
    message.split(' ').map(cut).collect::<Vec<_>>().join(" ")
}
