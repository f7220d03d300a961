//! The stream that a parser reads, with the syntax errors that are the same in every language.

use super::{Identifier, Kind, Lexicon, MAX_NESTING, Name, Names, Token, lexer, too_deep};
use crate::front::errors;
use crate::source::{Diagnostic, Diagnostics, Help, SourceFile, Span};

/// A syntax error has been reported. Whoever handles this skips to where parsing can go on.
#[derive(Debug)]
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

pub struct Tokens<'a> {
    file: &'a SourceFile,
    tokens: Vec<Token>,
    position: usize,
    depth: u32,
    /// Where the latest syntax error was. A second one at the same token would be its echo.
    failed_at: Option<usize>,
    failures: usize,
    /// Keywords that the program has tried to declare as names. Errors beside their later uses
    /// would be echoes.
    misused_keywords: Vec<Kind>,
    has_unclosed_brace: bool,
    diagnostics: &'a Diagnostics,
}

impl<'a> Tokens<'a> {
    pub fn new(
        file: &'a SourceFile,
        lexicon: &Lexicon,
        names: &mut Names<'a>,
        diagnostics: &'a Diagnostics,
    ) -> Self {
        let (tokens, has_unclosed_brace) = lexer::lex(file, lexicon, names, diagnostics);
        Self {
            file,
            tokens,
            position: 0,
            depth: 0,
            failed_at: None,
            failures: 0,
            misused_keywords: Vec::new(),
            has_unclosed_brace,
            diagnostics,
        }
    }

    /// Moves the tokens out, for a parser whose other borrows are shorter. [`Tokens::take_back`]
    /// must follow.
    pub fn lend(&mut self) -> Self {
        Self {
            tokens: std::mem::take(&mut self.tokens),
            misused_keywords: Vec::new(),
            ..*self
        }
    }

    /// Goes on from where the borrower stopped. Its errors are forgotten.
    pub fn take_back(&mut self, lent: Tokens) {
        self.tokens = lent.tokens;
        self.position = lent.position;
    }

    #[inline]
    pub fn diagnostics(&self) -> &'a Diagnostics {
        self.diagnostics
    }

    /// Whether the file has more `{` than `}`.
    pub fn has_unclosed_brace(&self) -> bool {
        self.has_unclosed_brace
    }

    #[inline]
    pub fn current(&self) -> Token {
        self.tokens[self.position]
    }

    #[inline]
    pub fn peek(&self) -> Kind {
        self.tokens[self.position].kind
    }

    /// The token so far after the current one, or before it. Outside the file there is only its
    /// end.
    #[inline]
    pub fn nearby(&self, distance: isize) -> Token {
        let position = self.position.wrapping_add_signed(distance);
        self.tokens[position.min(self.tokens.len() - 1)]
    }

    /// The token at an earlier [`Tokens::position`].
    pub fn at(&self, position: usize) -> Token {
        self.tokens[position]
    }

    /// The kinds of the next few tokens, to match against a pattern.
    #[inline]
    pub fn ahead<const COUNT: usize>(&self) -> [Kind; COUNT] {
        self.ahead_from(0)
    }

    #[inline]
    pub fn ahead_from<const COUNT: usize>(&self, distance: isize) -> [Kind; COUNT] {
        std::array::from_fn(|index| self.nearby(distance + index as isize).kind)
    }

    /// Moves to the next token of this kind, which may be the current one, or else to the end.
    pub fn find(&mut self, kind: Kind) -> bool {
        let distance = self.tokens[self.position..]
            .iter()
            .position(|token| token.kind == kind);
        self.position = distance.map_or(self.tokens.len() - 1, |distance| self.position + distance);
        distance.is_some()
    }

    #[inline]
    pub fn advance(&mut self) -> Token {
        let token = self.current();
        self.position += usize::from(token.kind != Kind::EndOfFile);
        token
    }

    #[inline]
    pub fn eat(&mut self, kind: Kind) -> bool {
        // Not `position += usize::from(found)`: once that is inlined, rustc 1.95 drops the addition
        // in release builds (rust-lang/rust#158206).
        if self.peek() != kind {
            return false;
        }
        self.position += 1;
        true
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn seek(&mut self, position: usize) {
        self.position = position;
    }

    /// From the start of `first` to the end of the last token taken.
    #[inline]
    pub fn since(&self, first: Span) -> Span {
        first.to(self.nearby(-1).span)
    }

    /// The names up to here in broken text that began at `start` and failed at `failure`. Only the
    /// last few before the failure count: otherwise nested statements that all fail at one token
    /// would take quadratic time.
    pub fn names_around_failure(&self, start: usize, failure: usize) -> impl Iterator<Item = Name> {
        const MAX_LOOK_BACK: usize = 256;
        let first = start.max(failure.saturating_sub(MAX_LOOK_BACK));
        self.tokens[first.min(self.position)..self.position]
            .iter()
            .filter(|token| token.kind == Kind::Name)
            .map(|token| token.name)
    }

    pub fn file(&self) -> &'a SourceFile {
        self.file
    }

    pub fn text(&self, span: Span) -> &'a str {
        self.file.snippet(span)
    }

    /// The text of an expression, for quoting in a help; or a stand-in, if it is long.
    pub fn excerpt(&self, span: Span) -> &'a str {
        errors::excerpt(self.text(span))
    }

    pub fn starts_line(&self) -> bool {
        if self.position == 0 {
            return true;
        }
        let gap = self.nearby(-1).span.after().to(self.current().span);
        self.text(gap).contains('\n')
    }

    /// How many syntax errors there have been, even ones that the lexer reported.
    pub fn failures(&self) -> usize {
        self.failures
    }

    #[inline]
    pub fn expect(&mut self, kind: Kind) -> Parsed<Token> {
        if self.peek() == kind {
            Ok(self.advance())
        } else {
            Err(self.missing(kind, None))
        }
    }

    /// Expects the token that ends what `opening` began.
    #[inline]
    pub fn close(&mut self, kind: Kind, opening: Span) -> Parsed<Token> {
        if self.peek() == kind {
            Ok(self.advance())
        } else {
            Err(self.missing(kind, Some(opening)))
        }
    }

    /// A `;` forgotten at the end of a line, or before what cannot continue a statement, is
    /// reported and taken as read.
    #[inline]
    pub fn semicolon(&mut self) -> Parsed<()> {
        let Err(reported) = self.expect(Kind::Semicolon) else {
            return Ok(());
        };
        let ends_statement = matches!(self.peek(), Kind::CloseBrace | Kind::Else | Kind::Return);
        if ends_statement || self.starts_line() {
            return Ok(());
        }
        Err(reported)
    }

    #[inline]
    pub fn identifier(&mut self) -> Parsed<Identifier> {
        if self.peek() != Kind::Name {
            self.not_a_name()?;
        }
        let Token { name, span, .. } = self.advance();
        Ok(Identifier { name, span })
    }

    /// A keyword that is plainly meant as a name is reported, and then serves as one.
    #[cold]
    fn not_a_name(&mut self) -> Parsed<()> {
        use Kind::{Assign, CloseParen, Colon, Comma, OpenBrace, OpenParen, Semicolon};
        let [kind, next] = self.ahead();
        let is_meant = kind.is_keyword()
            && matches!(
                next,
                Assign | CloseParen | Colon | Comma | OpenBrace | OpenParen | Semicolon
            );
        if !is_meant {
            return Err(self.expected("a name"));
        }
        let help = format!("{kind} is a keyword, so it cannot be a name");
        self.expected_with("a name", Some(help));
        if !self.misused_keywords.contains(&kind) {
            self.misused_keywords.push(kind);
        }
        Ok(())
    }

    /// Takes a decimal literal, which may be at most `max`.
    #[inline]
    pub fn decimal(&mut self, max: u64) -> u64 {
        let span = self.advance().span;
        if let Ok(value) = self.text(span).parse()
            && value <= max
        {
            return value;
        }
        self.report_too_large(span, max);
        // Any value would do that draws no further message, as 0 would for the length of an array.
        1
    }

    #[cold]
    fn report_too_large(&self, span: Span, max: u64) {
        let error = Diagnostic::error(span, "this number is too large for an `int`")
            .label(format!("the largest literal is {max}"));
        self.diagnostics.push(error);
    }

    /// Fails because `what` should be here.
    #[cold]
    pub fn expected(&mut self, what: &str) -> Reported {
        self.fail(self.unexpected(what))
    }

    #[cold]
    pub fn expected_with(&mut self, what: &str, help: Option<impl Into<Help>>) -> Reported {
        self.fail(self.unexpected(what).maybe_help(help))
    }

    /// Fails with a message about the current token.
    #[cold]
    pub fn fail_here(&mut self, message: &str, help: impl Into<Help>) -> Reported {
        self.fail(Diagnostic::error(self.current().span, message).help(help))
    }

    /// The error that `what` should be here, for the caller to add to.
    #[cold]
    pub fn unexpected(&self, what: &str) -> Diagnostic {
        Diagnostic::error(self.current().span, self.expected_but_found(what))
            .label(format!("expected {what}"))
    }

    fn expected_but_found(&self, what: &str) -> String {
        let Token { kind, span, .. } = self.current();
        match kind {
            Kind::Name | Kind::Number | Kind::Character => {
                format!("expected {what}, found `{}`", self.text(span))
            }
            _ => format!("expected {what}, found {kind}"),
        }
    }

    /// A token that is missing from the end of a line is reported there, not on the next.
    #[cold]
    fn missing(&mut self, kind: Kind, opening: Option<Span>) -> Reported {
        let what = kind.to_string();
        let mut error = if self.position > 0 && self.starts_line() {
            let line_end = self.nearby(-1).span.after();
            let space = if kind.is_keyword() { " " } else { "" };
            Diagnostic::error(line_end, self.expected_but_found(&what))
                .label(format!("add {what} here"))
                .edit(line_end, format!("{space}{}", kind.spelling()))
        } else {
            self.unexpected(&what)
        };
        if self.peek() == Kind::Assign {
            error = error.maybe_help(assignment_help(kind, self.current().span));
        }
        self.fail(error.related(opening, "to close this"))
    }

    /// Reports a syntax error at the current token, unless it is the echo of an earlier one.
    #[cold]
    pub fn fail(&mut self, error: Diagnostic) -> Reported {
        let is_reported =
            |kind: &Kind| *kind == Kind::Invalid || self.misused_keywords.contains(kind);
        let is_beside_reported = self.ahead_from::<2>(-1).iter().any(is_reported);
        if self.failed_at != Some(self.position) && !is_beside_reported {
            self.diagnostics.push(error);
        }
        self.fail_quietly()
    }

    /// Fails with no new message, where an earlier error is to blame.
    pub fn fail_quietly(&mut self) -> Reported {
        self.failures += 1;
        if self.diagnostics.is_full() {
            self.position = self.tokens.len() - 1;
        }
        self.failed_at = Some(self.position);
        Reported
    }

    /// Keeps quiet about the token at which recovery has arrived, if it is the end of the file.
    pub fn recovered(&mut self) {
        if self.peek() == Kind::EndOfFile {
            self.failed_at = Some(self.position);
        }
    }

    /// Goes a level deeper, until [`Tokens::restore_depth`].
    #[inline]
    pub fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            Err(self.abandon())
        } else {
            Ok(())
        }
    }

    #[cold]
    fn abandon(&mut self) -> Reported {
        self.diagnostics.push_last(too_deep(self.current().span));
        self.position = self.tokens.len() - 1;
        Reported
    }

    pub(super) fn depth(&self) -> u32 {
        self.depth
    }

    pub(super) fn restore_depth(&mut self, depth: u32) {
        self.depth = depth;
    }
}

/// Help with the `=` at `span`, which stands where `wanted` should.
fn assignment_help(wanted: Kind, span: Span) -> Option<Help> {
    match wanted {
        Kind::CloseParen | Kind::Then | Kind::Do => {
            let help = Help::from("an assignment has no value; to compare, write `==`");
            Some(help.replace(span, "=="))
        }
        Kind::Semicolon => {
            Some("an assignment has no value, so it must be a statement of its own".into())
        }
        _ => None,
    }
}
