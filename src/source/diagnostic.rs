//! Errors and warnings as data, and the bounded list that collects them.

use std::cell::{Cell, RefCell};

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Severity {
    Error,
    Warning,
}

impl Severity {
    /// For one file.
    pub(super) fn most_shown(self) -> usize {
        match self {
            Self::Error => 50,
            Self::Warning => 20,
        }
    }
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
    /// About the file as a whole.
    pub(super) note: Option<&'static str>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            severity: Severity::Error,
            message,
            span,
            label: String::new(),
            related: None,
            help: None,
            note: None,
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(span, message)
        }
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..self
        }
    }

    /// Adds a second label, unless it has no place in this file, which the default span also means.
    pub fn related(self, span: impl Into<Option<Span>>, label: impl Into<String>) -> Self {
        Self {
            related: span
                .into()
                .filter(|span| *span != Span::default())
                .map(|span| (span, label.into())),
            ..self
        }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help))
    }

    /// Sets the help if there is one, and otherwise keeps the present one.
    pub fn maybe_help(self, help: Option<impl Into<String>>) -> Self {
        Self {
            help: help.map(Into::into).or(self.help),
            ..self
        }
    }
}

/// The diagnostics of one file. Every stage of a front end holds a shared reference and adds to it.
#[derive(Debug, Default)]
pub struct Diagnostics {
    errors: RefCell<Vec<Diagnostic>>,
    warnings: RefCell<Vec<Diagnostic>>,
    closed: Cell<bool>,
}

impl Diagnostics {
    /// One more than can be shown is kept, as evidence that there are more.
    #[cold]
    pub fn push(&self, diagnostic: Diagnostic) {
        let mut list = self.list(diagnostic.severity).borrow_mut();
        if list.len() <= diagnostic.severity.most_shown() && !self.closed.get() {
            list.push(diagnostic);
        }
    }

    /// Adds an error after which the rest of the file cannot be understood, and ignores whatever comes later.
    pub fn push_last(&self, error: Diagnostic) {
        self.push(error);
        self.closed.set(true);
    }

    pub fn errors(&self) -> usize {
        self.errors.borrow().len()
    }

    /// Where the error is that is shown first.
    pub fn first_error(&self) -> Option<Span> {
        let errors = self.errors.borrow();
        let spans = errors.iter().map(|error| error.span);
        spans.min_by_key(|span| span.start)
    }

    /// Whether further errors would go unseen, so that there is no point in looking for them.
    pub fn is_full(&self) -> bool {
        self.closed.get() || self.errors() > Severity::Error.most_shown()
    }

    /// Of the errors added since there were `count`, keeps only the latest.
    pub fn keep_latest_since(&self, count: usize) {
        if !self.is_full() && self.errors() > count {
            let latest = self.errors() - 1;
            self.errors.borrow_mut().drain(count..latest);
        }
    }

    /// Adds a remark on the whole file to the error that is shown first.
    pub fn add_note(&self, note: &'static str) {
        if let Some(first) = self
            .errors
            .borrow_mut()
            .iter_mut()
            .min_by_key(|error| error.span.start)
        {
            first.note = Some(note);
        }
    }

    pub fn discard_warnings(&self) {
        self.warnings.take();
    }

    /// The errors, or else the warnings, in the order of the text. Warnings about a wrong program only distract.
    pub(super) fn in_order(&self) -> Vec<Diagnostic> {
        let severity = if self.errors() > 0 {
            Severity::Error
        } else {
            Severity::Warning
        };
        let mut list = self.list(severity).borrow().clone();
        list.sort_by_key(|diagnostic| diagnostic.span.start);
        list
    }

    fn list(&self, severity: Severity) -> &RefCell<Vec<Diagnostic>> {
        match severity {
            Severity::Error => &self.errors,
            Severity::Warning => &self.warnings,
        }
    }
}
