//! Finding where to go on after a syntax error.

use super::{Dialect, Parser};
use crate::front::errors;
use crate::front::syntax::{Kind, Name, Parse, Parsed, Reported};
use crate::source::Diagnostic;
use crate::tree::StmtId;

impl<D: Dialect> Parser<'_, D> {
    pub fn is_doubtful(&self, name: Name) -> bool {
        self.doubtful.contains(&(None, name)) || self.diagnostics.is_full()
    }

    /// Whether to report that `name` is undeclared. Once in a function is enough.
    pub fn doubt(&mut self, name: Name) -> bool {
        !self.is_doubtful(name) && self.doubtful.insert((self.function, name))
    }

    /// Runs `skip`, and doubts the names in the broken text that began at `start`.
    fn skipping<T>(&mut self, start: usize, skip: impl FnOnce(&mut Self) -> T) -> T {
        let failure = self.tokens.position();
        let result = skip(self);
        self.tokens.recovered();
        self.doubtful.extend(
            self.tokens
                .names_around_failure(start, failure)
                .map(|name| (self.function, name)),
        );
        result
    }

    /// Doubts the names in the text from `start` to here.
    pub fn doubt_since(&mut self, start: usize) {
        self.skipping(start, |_| {});
    }

    /// Parses text that has no statement inside. If it has a syntax error, what was said of its earlier part is taken
    /// back: in `i 9`, the mistake is not that `i` is no bool.
    #[inline]
    pub(super) fn as_a_whole<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let errors = self.diagnostics.errors();
        parse(self).inspect_err(|_| self.diagnostics.keep_latest_since(errors))
    }

    /// Moves to the next top-level item, after an error in the one that began at `start`.
    #[cold]
    pub fn skip_item(&mut self, start: usize) {
        self.function = None;
        self.skipping(start, |parser| {
            while parser.tokens.position() == start || !parser.is_between_items() {
                if parser.tokens.peek() == Kind::OpenBrace {
                    parser.skip_braces();
                } else if parser.tokens.advance().kind == Kind::EndOfFile {
                    break;
                }
            }
        });
    }

    pub fn is_between_items(&self) -> bool {
        self.tokens.peek() == Kind::EndOfFile || D::starts_item(self)
    }

    /// Whether this is a `}`, or a place before which one was lost.
    pub(super) fn is_at_end_of_braces(&self) -> bool {
        self.tokens.peek() == Kind::CloseBrace || self.is_past_lost_brace()
    }

    fn is_past_lost_brace(&self) -> bool {
        self.tokens.peek() == Kind::EndOfFile
            || self.tokens.has_unclosed_brace() && D::starts_item(self)
    }

    #[cold]
    pub(super) fn nested_item<T>(&mut self) -> Parsed<T> {
        let error = Diagnostic::error(
            self.here(),
            "functions and types can be declared only at the top level",
        );
        Err(self
            .tokens
            .fail(error.help("move this out of the braces around it")))
    }

    /// Moves past the `;` that ends a field, or to the `}` of its struct.
    #[cold]
    pub(super) fn skip_field(&mut self, start: usize) {
        self.skipping(start, |parser| parser.skip_clause(start));
    }

    /// Moves past the statement that began at `start`, and gives one to stand for it.
    #[cold]
    pub fn skip_statement(&mut self, start: usize) -> StmtId {
        let first = self
            .tokens
            .nearby(start as isize - self.tokens.position() as isize);
        self.skipping(start, |parser| {
            parser.skip_clause(start);
            // These go on after a `;` or a `}`.
            let sequel = match first.kind {
                Kind::If | Kind::Else => Kind::Else,
                _ if parser.tokens.text(first.span) == "do" => Kind::While,
                _ => return,
            };
            while parser.tokens.eat(sequel) {
                parser.skip_clause(parser.tokens.position());
                if sequel == Kind::While {
                    break;
                }
            }
        });
        self.nothing(first.span)
    }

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
                _ if self.tokens.advance().kind == Kind::Semicolon => return,
                _ => {}
            }
        }
    }

    /// Moves past the `}` that matches the current `{`, or to the next item if that comes first.
    pub fn skip_braces(&mut self) {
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

    /// "(" inside ")", which holds so many `;`. If it is wrong, but what it governs can be found, gives `None`.
    #[inline]
    pub fn header<T>(
        &mut self,
        semicolons: u32,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        let start = self.tokens.position();
        match self.as_a_whole(|parser| parser.enclosed(Kind::OpenParen, inside)) {
            Ok(parsed) => Ok(Some(parsed)),
            Err(_) => self
                .skipping(start, |parser| parser.skip_header(start, semicolons))
                .map(|()| None),
        }
    }

    #[cold]
    fn skip_header(&mut self, start: usize, mut semicolons: u32) -> Parsed<()> {
        if self.diagnostics.is_full() {
            return Err(Reported);
        }
        let failure = self.tokens.position();
        self.tokens.seek(start);
        let mut depth = 0;
        loop {
            match self.tokens.peek() {
                Kind::OpenBrace => return Ok(()),
                Kind::OpenParen => depth += 1,
                Kind::CloseParen => depth -= 1,
                Kind::Semicolon if semicolons > 0 => semicolons -= 1,
                Kind::Semicolon | Kind::CloseBrace | Kind::EndOfFile => return Err(Reported),
                _ => {}
            }
            if self.tokens.advance().kind == Kind::CloseParen && depth == 0 && failure > start {
                return Ok(());
            }
        }
    }

    /// Fails if the statement starts with a word that the dialect lacks, which would be misread as a variable.
    #[inline]
    pub fn require_statement(&mut self) -> Parsed<()> {
        match self.tokens.ahead() {
            [Kind::Else, _] => Err(self.stray_else()),
            [Kind::Name, Kind::Name | Kind::Number | Kind::OpenBrace]
                if self.variables.get(self.tokens.current().name).is_none() =>
            {
                Err(self.stray_word())
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn stray_else(&mut self) -> Reported {
        let error = Diagnostic::error(self.here(), "this `else` has no `if`");
        self.tokens
            .fail(error.help("look for a stray `;` or for missing braces before it"))
    }

    #[cold]
    fn stray_word(&mut self) -> Reported {
        if !self.doubt(self.tokens.current().name) {
            return self.tokens.fail_quietly();
        }
        let help = match self.tokens.text(self.here()) {
            "do" => Some("there is no `do` loop; use `while`".to_owned()),
            word => errors::did_you_mean(word, self.names.keywords()),
        };
        let error = self
            .tokens
            .unexpected("a statement")
            .label("this is not a keyword, a type or a variable");
        self.tokens.fail(error.maybe_help(help))
    }
}
