//! The tokens that only full C0 has: annotations, `#` lines, quoted literals, and words such as
//! `\length`.
//!
//! An annotation is ordinary tokens between an `OpenAnnotation` and a `CloseAnnotation`, which
//! always come in pairs. Of a literal or a `#` line the lexer finds only the extent, and the parser
//! reads what is inside.

use super::Lexer;
use crate::front::errors;
use crate::front::syntax::Kind;
use crate::source::{Diagnostic, Help, Span};

const BACKSLASH_WORDS: [Kind; 3] = [Kind::Result, Kind::Length, Kind::HasTag];

impl Lexer<'_, '_> {
    pub(super) fn comment_or_annotation(&mut self) {
        match self.rest() {
            [b'/', b'/', b'@', ..] => self.line_annotation(3),
            [b'/', b'*', b'@', ..] => self.block_annotation(),
            _ => self.comment(),
        }
    }

    fn comment(&mut self) {
        if self.rest()[1] == b'*' {
            return self.block_comment();
        }
        let opening = self.span(2);
        self.line_comment();
        self.require_newline("comment", opening);
    }

    fn require_newline(&mut self, what: &str, opening: Span) {
        if self.rest().is_empty() {
            let help = Help::from("end the file with a newline").replace(self.span(0), "\n");
            let error = Diagnostic::error(opening, format!("the file ends inside this {what}"));
            self.report(error.help(help));
        }
    }

    /// Reports `@requires` or its like without both slashes, and reads it as an annotation.
    #[cold]
    pub(super) fn bare_annotation(&mut self) {
        let mut opening = self.span(1);
        if let Some(slash) = self.tokens.pop_if(|token| token.kind == Kind::Slash) {
            opening = slash.span.to(opening);
        }
        let error = Diagnostic::error(opening, "an annotation starts with `//@`");
        self.report(error.label("write `//@` here").edit(opening, "//@"));
        self.line_annotation(1);
    }

    fn line_annotation(&mut self, opening_length: usize) {
        self.emit(Kind::OpenAnnotation, opening_length);
        while !matches!(self.rest(), [] | [b'\n', ..]) {
            let start = self.at;
            let opening = self.span(2);
            let is_comment = self.rest().starts_with(b"/*");
            self.step_in_annotation();
            if is_comment && self.text[start..self.at].contains('\n') {
                let message = "a comment in a `//@` annotation must end on its line";
                self.report(Diagnostic::error(opening, message));
                break;
            }
        }
        self.emit(Kind::CloseAnnotation, 0);
    }

    fn block_annotation(&mut self) {
        let opening = self.span(3);
        self.emit(Kind::OpenAnnotation, 3);
        loop {
            match self.rest() {
                [b'@', b'*', b'/', ..] => return self.emit(Kind::CloseAnnotation, 3),
                // A product, and then a comment.
                [b'*', b'/', b'*' | b'/', ..] => self.step_in_annotation(),
                [b'*', b'/', ..] => {
                    let span = self.span(2);
                    self.emit(Kind::CloseAnnotation, 2);
                    let error = Diagnostic::error(span, "an annotation must end with `@*/`")
                        .related(opening, "opened here")
                        .help(Help::from("add the `@`").replace(span.before(), "@"));
                    return self.report(error);
                }
                [] => {
                    let error = Diagnostic::error(opening, "this annotation is never closed");
                    return self.give_up(error.help("end it with `@*/`"));
                }
                _ => self.step_in_annotation(),
            }
        }
    }

    fn step_in_annotation(&mut self) {
        match *self.rest() {
            [b'@', ..] => self.at += 1,
            [b'/', b'/' | b'*', b'@', ..] => {
                let error = Diagnostic::error(self.span(3), "annotations do not nest")
                    .label("this is inside another annotation");
                self.give_up(error);
            }
            [byte, ..] => self.step(byte),
            [] => {}
        }
    }

    /// A `\` at the end of the line continues it.
    pub(super) fn directive(&mut self) {
        let rest = self.rest();
        let is_end = |&at: &usize| rest[at] == b'\n' && rest[at - 1] != b'\\';
        let opening = self.span(1);
        let length = (1..rest.len()).find(is_end).unwrap_or(rest.len());
        self.emit(Kind::Directive, length);
        self.require_newline("`#` line", opening);
    }

    /// A string or a character.
    pub(super) fn quoted(&mut self, kind: Kind) {
        let rest = self.rest();
        if rest.starts_with(b"'''") {
            return self.emit(kind, 3);
        }
        let quote = rest[0];
        let mut length = 1;
        loop {
            match rest[length..] {
                [] | [b'\n', ..] => break,
                [b'\\', next, ..] if next != b'\n' => length += 2,
                [byte, ..] if byte == quote => return self.emit(kind, length + 1),
                _ => length += 1,
            }
        }
        let (what, help) = match kind {
            Kind::Character => ("character", r"end it with `'`; a backslash is `'\\'`"),
            _ => (
                "string",
                r#"end it with `"` on the same line; a newline is `\n`"#,
            ),
        };
        let error = Diagnostic::error(self.span(length), format!("this {what} is never closed"));
        self.emit(Kind::Invalid, length);
        self.report(error.help(help));
    }

    pub(super) fn backslash_word(&mut self) {
        let length = self.run_length(1, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let word = &self.text[self.at..self.at + length];
        if let Some(&kind) = BACKSLASH_WORDS.iter().find(|kind| kind.spelling() == word) {
            return self.emit(kind, length);
        }
        let span = self.span(length);
        let known = BACKSLASH_WORDS.iter().map(|kind| kind.spelling());
        let help = errors::did_you_mean(word, span, known)
            .unwrap_or_else(|| r"annotations have `\result`, `\length` and `\hastag`".into());
        self.emit(Kind::Invalid, length);
        self.report(Diagnostic::error(span, format!("C0 has no `{word}`")).help(help));
    }
}
