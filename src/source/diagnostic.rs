//! Errors and warnings as data, and the bounded list that collects them.

use super::Span;

/// How many errors, and how many warnings, one file may report.
const MOST_OF_A_SEVERITY: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(super) severity: Severity,
    pub(super) message: String,
    pub(super) span: Span,
    /// Shown under `span`; may be empty.
    pub(super) label: String,
    /// Another place that explains this one.
    pub(super) related: Option<(Span, String)>,
    pub(super) help: Option<String>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { severity: Severity::Error, message, span, label: String::new(), related: None, help: None }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    pub fn related(self, span: Span, label: impl Into<String>) -> Self {
        Self { related: Some((span, label.into())), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help))
    }

    /// Sets the help if there is one, and otherwise keeps the present one.
    pub fn maybe_help(self, help: Option<impl Into<String>>) -> Self {
        Self { help: help.map(Into::into).or(self.help), ..self }
    }
}

/// The diagnostics of one file. Past a limit they are only counted.
#[derive(Debug, Default)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
}

impl Diagnostics {
    #[cold]
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let count = if diagnostic.severity == Severity::Error { &mut self.errors } else { &mut self.warnings };
        *count += 1;
        if *count <= MOST_OF_A_SEVERITY {
            self.list.push(diagnostic);
        }
    }

    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Whether further errors will go unseen, so that no effort should be spent on them.
    pub fn is_full(&self) -> bool {
        self.errors > MOST_OF_A_SEVERITY
    }

    /// What to show, in the order of the text. Warnings about a wrong program would only distract.
    pub(super) fn shown(&self) -> Vec<&Diagnostic> {
        let mut shown: Vec<_> = self.list.iter().filter(|shown| shown.severity == self.severity()).collect();
        shown.sort_by_key(|diagnostic| diagnostic.span.start);
        shown
    }

    pub(super) fn severity(&self) -> Severity {
        if self.errors > 0 { Severity::Error } else { Severity::Warning }
    }

    /// The number shown, if there were more.
    pub(super) fn cut_off_at(&self) -> Option<usize> {
        let count = if self.errors > 0 { self.errors } else { self.warnings };
        (count > MOST_OF_A_SEVERITY).then_some(MOST_OF_A_SEVERITY)
    }
}
