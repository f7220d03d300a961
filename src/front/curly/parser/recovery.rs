//! Panic-mode recovery: finding where to go on after a syntax error.
//!
//! There are four places to go on from: the next item, the next field, the next statement, and the
//! body of an `if` or a loop whose header is broken. The text passed over becomes a [`Skipped`].

use super::{Grammar, Parser};
use crate::front::curly::ast::{Expr, ExprRef, Skipped, Stmt, StmtRef};
use crate::front::errors;
use crate::front::syntax::{Kind, Name, Parse, Parsed, Reported};
use crate::source::Help;

impl<G: Grammar> Parser<'_, G> {
    /// Parses a statement. A syntax error in it goes no further.
    #[inline]
    pub fn recovering(&mut self, statement: impl FnOnce(&mut Self) -> Parsed<StmtRef>) -> StmtRef {
        let start = self.tokens.position();
        match self.nested(statement) {
            Ok(statement) => statement,
            Err(_) => self.skipped_statement(start),
        }
    }

    /// Parses text that has no statement inside. If it fails, only the error that stopped it is
    /// kept, since the earlier ones may come from misreading it.
    #[inline]
    pub(super) fn with_one_error<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let diagnostics = self.tokens.diagnostics();
        let errors = diagnostics.errors();
        let parsed = parse(self);
        if parsed.is_err() {
            diagnostics.keep_latest_since(errors);
        }
        parsed
    }

    /// Stands for the text from `start` to here, which failed at `failure`. The caller must put it
    /// in the tree, because each name is listed only the first time that it is doubted.
    fn skipped(&mut self, start: usize, failure: usize) -> Skipped {
        self.tokens.recovered();
        let mut names = Vec::new();
        for name in self.tokens.names_around_failure(start, failure) {
            if self.doubtful.get(name).is_none() {
                self.doubtful.bind(name, ());
                names.push(name);
            }
        }
        Skipped {
            names: self.ast.skipped_names.add(names),
            lacks_name: self.tokens.lacks_name(start, failure),
        }
    }

    /// Notes a name that the checker will report as an undeclared type, so that its later uses draw
    /// no echo.
    pub fn note_undeclared(&mut self, name: Name) {
        self.doubtful.bind(name, ());
    }

    /// Stands for the text from `start` to here.
    pub fn skipped_since(&mut self, start: usize) -> Skipped {
        self.skipped(start, self.tokens.position())
    }

    /// Moves to the next top-level item, after an error in the one that began at `start`.
    #[cold]
    pub fn skip_item(&mut self, start: usize) -> Skipped {
        let failure = self.tokens.position();
        while self.tokens.position() == start || !self.is_between_items() {
            if self.tokens.peek() == Kind::OpenBrace {
                self.skip_braces();
            } else if self.tokens.advance().kind == Kind::EndOfFile {
                break;
            }
        }
        let skipped = self.skipped(start, failure);
        self.has_nameless_item |= skipped.lacks_name;
        skipped
    }

    /// Moves past the `;` that ends a field, or to the `}` of its struct.
    #[cold]
    pub(super) fn skip_field(&mut self, start: usize) -> Skipped {
        let failure = self.tokens.position();
        self.skip_clause(start);
        self.skipped(start, failure)
    }

    /// Moves past the statement that began at `start`.
    #[cold]
    pub fn skip_statement(&mut self, start: usize) -> Skipped {
        let failure = self.tokens.position();
        let first = self.tokens.at(start);
        self.skip_clause(start);
        // An `if`, and C's `do`, go on after a `;` or a `}`.
        if let Kind::If | Kind::Else = first.kind {
            while self.tokens.eat(Kind::Else) {
                self.skip_clause(self.tokens.position());
            }
        } else if self.tokens.text(first.span) == "do" && self.tokens.eat(Kind::While) {
            self.skip_clause(self.tokens.position());
        }
        self.skipped(start, failure)
    }

    /// As [`Parser::skip_statement`], and gives a statement to stand for it.
    #[cold]
    pub fn skipped_statement(&mut self, start: usize) -> StmtRef {
        let skipped = self.skip_statement(start);
        self.finish_stmt(Stmt::Skipped(skipped), self.tokens.at(start).span)
    }

    /// Moves past a `;` or a block, or to a `}` or a line that plainly starts a statement.
    fn skip_clause(&mut self, start: usize) {
        loop {
            let has_moved = self.tokens.position() > start;
            match self.tokens.peek() {
                Kind::EndOfFile | Kind::CloseBrace => return,
                Kind::If | Kind::While | Kind::For | Kind::Return | Kind::Var
                    if has_moved && self.tokens.starts_line() =>
                {
                    return;
                }
                Kind::OpenBrace => {
                    self.skip_braces();
                    self.tokens.eat(Kind::Semicolon);
                    return;
                }
                Kind::Semicolon | Kind::Directive => {
                    self.tokens.advance();
                    return;
                }
                Kind::OpenAnnotation => {
                    self.tokens.find(Kind::CloseAnnotation);
                    self.tokens.advance()
                }
                _ => self.tokens.advance(),
            };
        }
    }

    /// Moves past the `}` that matches the current `{`, or to the next item if that comes first.
    fn skip_braces(&mut self) {
        let mut depth = 0_u32;
        loop {
            match self.tokens.advance().kind {
                Kind::OpenBrace => depth += 1,
                Kind::CloseBrace => depth -= 1,
                Kind::Semicolon | Kind::EndOfFile => {}
                _ => continue,
            }
            if depth == 0 || self.is_past_lost_brace() {
                return;
            }
        }
    }

    /// Moves past the broken header of an `if` or a loop, which began at `start` and should hold so
    /// many `;`. Gives a condition to stand for it, or fails if the body cannot be found.
    #[cold]
    pub(super) fn skip_header(&mut self, start: usize, mut semicolons: u32) -> Parsed<ExprRef> {
        if self.tokens.diagnostics().is_full() {
            return Err(Reported);
        }
        let failure = self.tokens.position();
        let has_opening = failure > start;
        self.tokens.seek(start);
        let mut depth = 0;
        loop {
            match self.tokens.peek() {
                Kind::OpenBrace | Kind::OpenAnnotation => break,
                Kind::OpenParen => depth += 1,
                Kind::CloseParen => depth -= 1,
                Kind::Semicolon if semicolons > 0 => semicolons -= 1,
                Kind::Semicolon | Kind::CloseBrace | Kind::EndOfFile => return Err(Reported),
                _ => {}
            }
            let is_closed = self.tokens.advance().kind == Kind::CloseParen && depth <= 0;
            // After a lost `(`, the header goes on beyond the `)` that seems to close it.
            let next = self.tokens.peek();
            let goes_on = next == Kind::CloseParen || next != Kind::Star && G::precedence(next) > 0;
            if is_closed && has_opening && !goes_on {
                break;
            }
        }
        let skipped = self.skipped(start, failure);
        Ok(self.finish_expr(Expr::Skipped(skipped), self.tokens.at(start).span))
    }

    /// A condition to stand for a header that began at `start`, and has no body after it.
    #[cold]
    pub(super) fn unfinished_header(&mut self, start: usize) -> ExprRef {
        self.tokens.fail_quietly();
        let skipped = self.skipped_since(start);
        self.finish_expr(Expr::Skipped(skipped), self.tokens.at(start).span)
    }

    pub fn has_failed_in_function(&self) -> bool {
        self.tokens.failures() > self.failures_before_function
    }

    pub fn is_between_items(&self) -> bool {
        self.tokens.peek() == Kind::EndOfFile || G::starts_item(self)
    }

    /// Whether this is a `}`, or a place before which one was lost.
    #[inline]
    pub(super) fn is_at_end_of_braces(&self) -> bool {
        self.tokens.peek() == Kind::CloseBrace || self.is_past_lost_brace()
    }

    #[inline]
    fn is_past_lost_brace(&self) -> bool {
        self.tokens.peek() == Kind::EndOfFile
            || self.tokens.has_unclosed_brace() && G::starts_item(self)
    }

    #[cold]
    pub(super) fn nested_item<T>(&mut self) -> Parsed<T> {
        if self.tokens.peek() == Kind::Directive {
            let message = "a `#` line can only be at the top level";
            return Err(self.tokens.fail_here(message, "a comment starts with `//`"));
        }
        Err(self.tokens.fail_here(
            "functions and types can be declared only at the top level",
            "move this out of the braces around it",
        ))
    }

    /// Fails if the statement starts with a word that the language lacks, which would be misread as
    /// a variable.
    #[inline]
    pub fn require_statement(&mut self) -> Parsed<()> {
        match self.tokens.ahead() {
            // The `if` may have been lost in an earlier error.
            [Kind::Else, _] if self.has_failed_in_function() => Err(self.tokens.fail_quietly()),
            [Kind::Else, _] => Err(self.tokens.fail_here(
                "this `else` has no `if`",
                "look for a stray `;` or for missing braces before it",
            )),
            [Kind::Name, Kind::Name | Kind::Number | Kind::OpenBrace]
                if !self.is_variable(self.tokens.current().name) =>
            {
                Err(self.stray_word())
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn stray_word(&mut self) -> Reported {
        let word = self.tokens.current();
        if self.doubtful.get(word.name).is_some() || self.has_nameless_item {
            return self.tokens.fail_quietly();
        }
        let help = match self.tokens.text(word.span) {
            "do" => Some(Help::from("there is no `do` loop; use `while`")),
            "delete" => Some(errors::NO_FREE.into()),
            text => errors::absent_type_help(text, self.tokens.lexicon()).or_else(|| {
                errors::did_you_mean(
                    text,
                    word.span,
                    self.tokens.lexicon().keywords.split_whitespace(),
                )
            }),
        };
        let error = self.tokens.unexpected("a statement");
        let error = error.label("this is not a keyword, a type or a variable");
        self.tokens.fail(error.maybe_help(help))
    }
}
