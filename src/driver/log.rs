//! The messages that a command collects for stderr, and two error types that change how its failure
//! is reported.

use std::fmt;

use anyhow::Result;

use crate::process::streams;
use crate::source::{Diagnostic, Severity, Source, Style};

/// Errors, warnings and remarks, rendered but not yet printed.
#[derive(Default)]
pub struct Log {
    pub style: Style,
    pub text: String,
    pub has_warnings: bool,
}

/// A failure whose messages are in the [`Log`] already.
#[derive(Debug)]
pub struct Reported;

/// A fault in the command line itself. Its status is 2.
#[derive(Debug)]
pub struct Usage(pub String);

impl Log {
    pub fn new(style: Style) -> Self {
        Self {
            style,
            ..Self::default()
        }
    }

    /// Adds an error or a warning that has a place in a source.
    pub fn report(&mut self, source: &Source, diagnostic: &Diagnostic) {
        self.text += &self.style.render(source, diagnostic);
        self.has_warnings |= diagnostic.severity == Severity::Warning;
    }

    pub fn append(&mut self, other: Self) {
        self.text += &other.text;
        self.has_warnings |= other.has_warnings;
    }

    /// Adds a warning that has no place in a source.
    pub fn warn(&mut self, message: &str) {
        self.text += &self.style.render_warning(message);
        self.has_warnings = true;
    }

    /// Adds an error that has no place in a source, unless it is [`Reported`] already.
    pub fn report_failure(&mut self, error: &anyhow::Error) {
        if !error.is::<Reported>() {
            self.text += &self.style.render_failure(&format!("{error:#}"));
        }
    }

    /// Does `work` for all items, even after one has failed, so that one run shows the errors of
    /// every file.
    pub fn each<'a, T, U>(
        &mut self,
        items: &'a [T],
        mut work: impl FnMut(&'a T, &mut Self) -> Result<U>,
    ) -> Result<Vec<U>, Reported> {
        let mut results = Vec::with_capacity(items.len());
        for item in items {
            match work(item, self) {
                Ok(result) => results.push(result),
                Err(error) => self.report_failure(&error),
            }
        }
        if results.len() == items.len() {
            Ok(results)
        } else {
            Err(Reported)
        }
    }

    /// Prints the messages so far.
    pub fn flush(&mut self) {
        streams::eprint(std::mem::take(&mut self.text));
    }
}

impl fmt::Display for Reported {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the input has errors")
    }
}

impl std::error::Error for Reported {}

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}
