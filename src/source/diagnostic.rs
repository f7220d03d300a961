//! Errors and warnings as data, and the bounded list that collects them.

use std::cell::{Cell, RefCell};

use super::Span;

/// Wording an error can cost a pass over the program, so even those that are muted are bounded.
const MAX_ECHOES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    /// How many diagnostics of this severity are shown for one source.
    pub fn max_shown(self) -> usize {
        match self {
            Self::Error => 50,
            Self::Warning => 20,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    /// Shown under `span`; may be empty.
    pub label: String,
    /// Another place that explains this one, and its label.
    pub related: Option<(Span, String)>,
    pub help: Option<String>,
    /// The edits that together do what the help or the label advises. They do not overlap, and
    /// those that insert at one place are in the order of their text. Empty if the remedy needs a
    /// person's choice.
    pub fix: Vec<Edit>,
    /// A remark on the file as a whole.
    pub note: Option<&'static str>,
}

/// Text to put in place of a span. An empty span inserts, and empty text deletes.
#[derive(Clone, Debug)]
pub struct Edit {
    pub span: Span,
    pub replacement: String,
}

/// Advice, with the edits that carry it out. Plain text converts to advice that has none.
#[derive(Clone, Debug)]
pub struct Help {
    text: String,
    edits: Vec<Edit>,
}

impl<T: Into<String>> From<T> for Help {
    fn from(text: T) -> Self {
        Self {
            text: text.into(),
            edits: Vec::new(),
        }
    }
}

impl Help {
    pub fn replace(mut self, span: Span, replacement: impl Into<String>) -> Self {
        let replacement = replacement.into();
        if span.start < span.end || !replacement.is_empty() {
            self.edits.push(Edit { span, replacement });
        }
        self
    }

    /// Inserts text on both sides of `span`, outside the edits so far.
    pub fn surround(mut self, span: Span, before: &str, after: &str) -> Self {
        let inner = std::mem::take(&mut self.edits);
        self = self.replace(span.before(), before);
        self.edits.extend(inner);
        self.replace(span.after(), after)
    }

    /// Keeps the words alone, unless `is_safe` says that the edits do what the writer meant.
    pub fn edits_if(mut self, is_safe: bool) -> Self {
        if !is_safe {
            self.edits.clear();
        }
        self
    }

    /// Adds to the words.
    pub fn remark(mut self, text: &str) -> Self {
        self.text += text;
        self
    }
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span,
            label: String::new(),
            related: None,
            help: None,
            fix: Vec::new(),
            note: None,
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(span, message)
        }
    }

    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }

    /// Adds a second label, if it has a place. What no file declares, such as C0's `main`, has the
    /// default span.
    pub fn related(mut self, span: impl Into<Option<Span>>, label: impl Into<String>) -> Self {
        if let Some(span) = span.into()
            && span != Span::default()
        {
            self.related = Some((span, label.into()));
        }
        self
    }

    pub fn help(mut self, help: impl Into<Help>) -> Self {
        let Help { text, edits } = help.into();
        self.help = Some(text);
        self.fix = edits;
        self
    }

    pub fn maybe_help(self, help: Option<impl Into<Help>>) -> Self {
        match help {
            Some(help) => self.help(help),
            None => self,
        }
    }

    /// Adds an edit that the label has described already.
    pub fn edit(mut self, span: Span, replacement: impl Into<String>) -> Self {
        let replacement = replacement.into();
        self.fix.push(Edit { span, replacement });
        self
    }
}

/// The diagnostics of one source. Every stage of a front end holds a shared reference and adds to
/// it.
#[derive(Debug, Default)]
pub struct Diagnostics {
    errors: RefCell<Vec<Diagnostic>>,
    warnings: RefCell<Vec<Diagnostic>>,
    is_closed: Cell<bool>,
    /// Text in which any error would be an echo of one that has been reported.
    muted: RefCell<Vec<Span>>,
    echoes: Cell<usize>,
    never_closes: bool,
}

impl Diagnostics {
    /// A list that ignores [`Diagnostics::close`], so that a front end reads as much as it can.
    pub fn never_closing() -> Self {
        Self {
            never_closes: true,
            ..Self::default()
        }
    }

    /// One more than can be shown is kept, as evidence that there are more.
    #[cold]
    pub fn push(&self, diagnostic: Diagnostic) {
        let start = diagnostic.span.before();
        if self.muted.borrow().iter().any(|text| text.contains(start)) {
            return self.echoes.set(self.echoes.get() + 1);
        }
        let mut list = self.list(diagnostic.severity).borrow_mut();
        if list.len() <= diagnostic.severity.max_shown() && !self.is_closed.get() {
            list.push(diagnostic);
        }
    }

    /// Adds an error after which the rest of the file cannot be understood, and ignores whatever
    /// comes later.
    pub fn push_last(&self, error: Diagnostic) {
        self.push(error);
        self.close();
    }

    /// Ignores whatever comes later, if there is an error already.
    pub fn close(&self) {
        self.is_closed.set(self.errors() > 0 && !self.never_closes);
    }

    /// Adds an error after which `text` cannot be understood, and ignores what is later said of it.
    pub fn push_and_mute(&self, error: Diagnostic, text: Span) {
        self.push(error);
        self.muted.borrow_mut().push(text);
    }

    /// How many errors there are.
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
        self.is_closed.get()
            || self.errors() > Severity::Error.max_shown()
            || self.echoes.get() > MAX_ECHOES
    }

    /// Whether another warning could be shown, so that it is worth wording.
    pub fn has_room_for_warning(&self) -> bool {
        self.warnings.borrow().len() <= Severity::Warning.max_shown() && self.errors() == 0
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
        let mut errors = self.errors.borrow_mut();
        if let Some(first) = errors.iter_mut().min_by_key(|error| error.span.start) {
            first.note = Some(note);
        }
    }

    pub fn clear(&self) {
        self.errors.take();
        self.warnings.take();
        self.is_closed.set(false);
        self.muted.take();
        self.echoes.take();
    }

    pub fn discard_warnings(&self) {
        self.warnings.take();
    }

    /// The errors, or else the warnings, in the order of the text. Warnings about a wrong program
    /// only distract.
    pub fn in_order(&self) -> Vec<Diagnostic> {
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
