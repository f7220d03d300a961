//! The stream that a parser reads, with the syntax errors that are the same in every language.

use super::indentation::{self, Block, Imbalance};
use super::{Identifier, Kind, Lexicon, MAX_NESTING, Name, Names, Token, lexer, too_deep};
use crate::front::errors;
use crate::source::{Diagnostic, Diagnostics, Help, SourceFile, Span};

/// A bound on each search that serves only to word an error.
const MAX_LOOK_AROUND: isize = 4096;
/// A second syntax error on a line is taken for an echo if it is within so many tokens.
const ECHO_DISTANCE: usize = 32;

/// A syntax error has been reported. Whoever handles this skips to where parsing can go on.
#[derive(Debug)]
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

pub struct Tokens<'a> {
    file: &'a SourceFile,
    lexicon: &'static Lexicon,
    tokens: Vec<Token>,
    position: usize,
    depth: u32,
    /// Where the latest syntax error was. A second one at the same token would be its echo.
    failed_at: Option<usize>,
    failures: usize,
    /// Where the latest syntax error was that has been shown.
    reported_at: Option<usize>,
    /// Where a name was last missing altogether.
    nameless_at: Option<usize>,
    /// Keywords that the program has tried to declare as names. Errors beside their later uses
    /// would be echoes.
    misused_keywords: Vec<Kind>,
    has_unclosed_brace: bool,
    /// Whether a block that lacks a delimiter has been reported, by its indentation.
    is_imbalance_reported: bool,
    diagnostics: &'a Diagnostics,
}

impl<'a> Tokens<'a> {
    pub fn new(
        file: &'a SourceFile,
        lexicon: &'static Lexicon,
        names: &mut Names<'a>,
        diagnostics: &'a Diagnostics,
    ) -> Self {
        let errors = diagnostics.errors();
        let (tokens, open_braces) = lexer::lex(file, lexicon, names, diagnostics);
        let has_end = lexicon.has(Kind::End);
        let mut is_imbalance_reported = false;
        // Text that the lexer has rejected may hide a delimiter.
        if diagnostics.errors() == errors
            && let Some(imbalance) = imbalance(&tokens, open_braces, has_end)
            && let Some((error, misread)) = indentation::explain(file, &tokens, has_end, imbalance)
        {
            diagnostics.push_and_mute(error, misread);
            is_imbalance_reported = true;
        }
        Self {
            file,
            lexicon,
            tokens,
            position: 0,
            depth: 0,
            failed_at: None,
            failures: 0,
            reported_at: None,
            nameless_at: None,
            misused_keywords: Vec::new(),
            has_unclosed_brace: open_braces > 0,
            is_imbalance_reported,
            diagnostics,
        }
    }

    pub fn lexicon(&self) -> &'static Lexicon {
        self.lexicon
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

    /// The token before the one at `span`.
    pub fn before(&self, span: Span) -> Token {
        self.nearby(self.position_of(span) as isize - self.position as isize - 1)
    }

    /// The position of the token that starts `span`.
    pub fn position_of(&self, span: Span) -> usize {
        self.tokens
            .partition_point(|token| token.span.start < span.start)
    }

    /// The distance of the first token from `start` on that is one of `stops` or closes a bracket,
    /// leaving out all that is within further brackets.
    #[cold]
    pub fn look_for(&self, start: isize, stops: &[Kind]) -> Option<isize> {
        let mut depth = 0;
        for distance in start..start + MAX_LOOK_AROUND {
            match self.nearby(distance).kind {
                Kind::EndOfFile => break,
                kind if depth == 0 && stops.contains(&kind) => return Some(distance),
                Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace => depth += 1,
                Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace if depth == 0 => {
                    return Some(distance);
                }
                Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace => depth -= 1,
                _ => {}
            }
        }
        None
    }

    /// The `(` of the previous token, if that is a `)`.
    pub(super) fn opening_of_previous(&self) -> Option<Span> {
        let mut depth = 0;
        for token in self.tokens[..self.position]
            .iter()
            .rev()
            .take(MAX_LOOK_AROUND as usize)
        {
            match token.kind {
                Kind::CloseParen => depth += 1,
                Kind::OpenParen if depth == 1 => return Some(token.span),
                _ if depth == 0 => break,
                Kind::OpenParen => depth -= 1,
                _ => {}
            }
        }
        None
    }

    /// The two tokens that start so far from here, if nothing is between them, so that C would read
    /// them as one.
    pub fn joined(&self, distance: isize) -> Option<[Kind; 2]> {
        let first = self.nearby(distance);
        let second = self.nearby(distance + 1);
        (first.span.end == second.span.start).then_some([first.kind, second.kind])
    }

    /// Whether the line of the token so far from here is deeper than that of the one before it.
    pub fn is_indented(&self, distance: isize) -> bool {
        let depth = |distance| self.file.indentation(self.nearby(distance).span).len();
        depth(distance) > depth(distance - 1)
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

    /// Whether the text that began at `start` is a declaration that failed at `failure` for want of
    /// a name, so that some name will seem undeclared. A parameter is not used outside such text.
    pub fn lacks_name(&self, start: usize, failure: usize) -> bool {
        if self.nameless_at != Some(failure) || failure < start {
            return false;
        }
        let mut before = self.tokens[start..failure]
            .iter()
            .skip(1)
            .rev()
            .take(MAX_LOOK_AROUND as usize);
        !before.any(|token| matches!(token.kind, Kind::OpenParen | Kind::Dot | Kind::Arrow))
            && !matches!(
                self.tokens[failure.saturating_sub(1)].kind,
                Kind::Dot | Kind::Arrow
            )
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
            self.nameless_at = Some(self.position);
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
        if self.is_imbalance_reported && matches!(kind, Kind::CloseBrace | Kind::End) {
            return self.fail_quietly();
        }
        let what = kind.to_string();
        let previous_end = self.nearby(-1).span.after();
        let ends_line = self.position > 0 && self.starts_line();
        let ends_statement =
            kind == Kind::Semicolon && matches!(self.peek(), Kind::CloseBrace | Kind::Else);
        let help = self.habit_help(kind, opening);
        let mut error = self.unexpected(&what);
        if help.is_none() && (ends_line || ends_statement) {
            error =
                Diagnostic::error(previous_end, error.message).label(format!("add {what} here"));
            // A deeper line goes on with the same text, so an operator or a comma may be missing.
            if kind.is_keyword() {
                error = error.edit(previous_end, format!(" {}", kind.spelling()));
            } else if !self.is_indented(0) {
                error = error.edit(previous_end, kind.spelling());
            }
        } else {
            error = error.maybe_help(help);
        }
        self.fail(error.related(opening, "to close this"))
    }

    /// Reports a syntax error at the current token, unless it is the echo of an earlier one.
    #[cold]
    pub fn fail(&mut self, error: Diagnostic) -> Reported {
        let is_reported =
            |kind: &Kind| *kind == Kind::Invalid || self.misused_keywords.contains(kind);
        let is_beside_reported = self.ahead_from::<2>(-1).iter().any(is_reported);
        if self.failed_at != Some(self.position) && !is_beside_reported && !self.is_near_reported()
        {
            self.diagnostics.push(error);
            self.reported_at = Some(self.position);
        }
        self.fail_quietly()
    }

    /// Recovery may have gone on from the middle of a broken construct, such as the header of a
    /// `for`.
    fn is_near_reported(&self) -> bool {
        let Some(reported) = self.reported_at else {
            return false;
        };
        // A token that is missing from the end of a line is noticed on the next.
        let line = |position: usize| self.file.line(self.tokens[position].span);
        (reported..=reported + ECHO_DISTANCE).contains(&self.position)
            && line(reported.saturating_sub(1)) == line(self.position.saturating_sub(1))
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

    /// Counts a syntax error that the caller has read past, and will report itself.
    pub fn count_failure(&mut self) {
        self.failures += 1;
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

fn imbalance(tokens: &[Token], open_braces: i32, has_end: bool) -> Option<Imbalance> {
    match open_braces {
        1.. => Some(Imbalance::Unclosed(Block::Braces)),
        ..0 => Some(Imbalance::Unopened),
        0 if has_end && lacks_end(tokens) => Some(Imbalance::Unclosed(Block::Keywords)),
        0 => None,
    }
}

/// An `if` or a `while` that also lacks its `then` or `do` is left for the parser to report.
fn lacks_end(tokens: &[Token]) -> bool {
    let mut counts = [0_u32; 1 << u8::BITS];
    for token in tokens {
        counts[token.kind as usize] += 1;
    }
    let count = |kind: Kind| counts[kind as usize];
    let headers = count(Kind::If) + count(Kind::While);
    headers > count(Kind::End) && headers == count(Kind::Then) + count(Kind::Do)
}
