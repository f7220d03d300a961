//! Syntax errors in PREV: help for them, and where to go on after one.
//!
//! Every `{`, `if` and `while` deals with the errors inside it. So whoever skips text is inside none that it does not
//! know of, and has only to step over whole ones.

use super::ast::{Expr, ExprRef};
use super::parser::Parser;
use crate::front::syntax::{Kind, Parsed, Reported};
use crate::source::Span;

/// What follows a `:` that is not the one before a compound expression's value.
const AFTER_OTHER_COLONS: [Kind; 8] = [
    Kind::Assign,
    Kind::Void,
    Kind::Bool,
    Kind::Char,
    Kind::Int,
    Kind::Arr,
    Kind::Ptr,
    Kind::Rec,
];

impl Parser<'_> {
    /// Runs `parse`, and if that fails skips to one of `stops` or to the `}` of this compound expression.
    fn recovering<T>(
        &mut self,
        stops: &[Kind],
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Option<T> {
        let (start, events) = (self.tokens.position(), self.ast.events.len());
        let parsed = parse(self).ok();
        if parsed.is_none() {
            self.ast.events.truncate(events);
            self.skip_to(stops, start);
        }
        parsed
    }

    #[cold]
    fn skip_to(&mut self, stops: &[Kind], start: usize) {
        let failure = self.tokens.position();
        let (mut braces, mut blocks) = (0_u32, 0_u32);
        loop {
            match self.tokens.peek() {
                Kind::EndOfFile => break,
                Kind::CloseBrace if braces == 0 => break,
                Kind::Colon if AFTER_OTHER_COLONS.contains(&self.tokens.nearby(1).kind) => {}
                kind if braces == 0 && blocks == 0 && stops.contains(&kind) => break,
                Kind::OpenBrace => braces += 1,
                Kind::CloseBrace => braces -= 1,
                Kind::If | Kind::While if braces == 0 => blocks += 1,
                Kind::End if braces == 0 => blocks = blocks.saturating_sub(1),
                _ => {}
            }
            self.tokens.advance();
        }
        self.ast
            .doubtful
            .extend(self.tokens.names_around_failure(start, failure));
        self.tokens.fail_quietly();
    }

    /// An expression that one of `stops` follows.
    pub(super) fn expression_before(
        &mut self,
        stops: &[Kind],
        parse: impl FnOnce(&mut Self) -> Parsed<ExprRef>,
    ) -> ExprRef {
        let start = self.tokens.current().span;
        self.recovering(stops, parse)
            .unwrap_or_else(|| self.finish(Expr::Broken, start))
    }

    /// expression keyword
    pub(super) fn condition(&mut self, keyword: Kind) -> ExprRef {
        let condition = self.expression_before(
            &[Kind::Then, Kind::Do, Kind::Semicolon, Kind::Else, Kind::End],
            |parser| {
                let condition = parser.expression()?;
                if parser.tokens.peek() == keyword {
                    Ok(condition)
                } else {
                    parser.tokens.expect(keyword).map(|_| condition)
                }
            },
        );
        if matches!(self.tokens.peek(), Kind::Then | Kind::Do | Kind::Semicolon) {
            self.tokens.advance();
        }
        condition
    }

    /// item { ";" item }. An item starts with one of `first`, and after an error one of `stops` is sought.
    pub(super) fn sequence<T>(
        &mut self,
        first: &[Kind],
        stops: &[Kind],
        item: fn(&mut Self) -> Parsed<T>,
    ) -> Box<[T]> {
        let mut items = Vec::new();
        loop {
            items.extend(self.recovering(stops, |parser| {
                let parsed = item(parser)?;
                let next = parser.tokens.peek();
                let has_ended = matches!(next, Kind::CloseBrace | Kind::EndOfFile)
                    || stops.contains(&next) && !first.contains(&next);
                match parser.tokens.ahead() {
                    [Kind::Colon, Kind::Assign] => Err(parser.missing("`;`")),
                    _ if has_ended => Ok(parsed),
                    _ => {
                        let reported = parser.missing_separator();
                        if first.contains(&next) && parser.tokens.starts_line() {
                            Ok(parsed)
                        } else {
                            Err(reported)
                        }
                    }
                }
            }));
            if !self.tokens.eat(Kind::Semicolon) && !first.contains(&self.tokens.peek()) {
                return items.into();
            }
        }
    }

    #[cold]
    fn missing_separator(&mut self) -> Reported {
        if self.tokens.starts_line() {
            self.tokens
                .expect(Kind::Semicolon)
                .err()
                .unwrap_or(Reported)
        } else {
            self.missing("`;`")
        }
    }

    /// The `:` between a compound expression's statements and its value.
    pub(super) fn colon(&mut self) -> Parsed<()> {
        if self.tokens.eat(Kind::Colon) {
            return Ok(());
        }
        self.is_whole = false;
        let error = self
            .tokens
            .unexpected("`:`")
            .help("the statements are followed by `:` and a value, which may be `none`");
        Err(self.tokens.fail(error))
    }

    /// The `}` or `end` that ends what `opening` began.
    pub(super) fn close(&mut self, kind: Kind, opening: Span) {
        if self.tokens.close(kind, opening).is_ok() {
            return;
        }
        self.is_whole = false;
        // Unless the file is short of one, the `}` is further on.
        if kind == Kind::CloseBrace && !self.tokens.has_unclosed_brace() {
            self.skip_to(&[], self.tokens.position());
            self.tokens.eat(kind);
        }
    }

    /// Fails where `what` was expected, with help if the text is a habit from another language.
    #[cold]
    pub(super) fn missing(&mut self, what: &str) -> Reported {
        let help = match self.tokens.ahead_from(-1) {
            [
                Kind::Semicolon,
                Kind::Colon | Kind::Else | Kind::End | Kind::CloseBrace,
                _,
            ] => Some("`;` only separates; remove the last one"),
            [
                Kind::OpenBrace | Kind::Then | Kind::Else | Kind::Do,
                Kind::Colon | Kind::Else | Kind::End,
                _,
            ] => Some("there must be at least one statement; `none` does nothing"),
            [_, Kind::Colon, Kind::Assign] => Some("an assignment is written with `=` alone"),
            [Kind::And, Kind::And, _] | [Kind::Or, Kind::Or, _] => {
                Some("the operators on bools are `&` and `|`, and they run both operands")
            }
            [Kind::Minus, Kind::Greater, _] => {
                Some("a component through a pointer is written `(@p).name`")
            }
            [
                Kind::Plus | Kind::Minus | Kind::Star | Kind::Slash | Kind::Percent,
                Kind::Assign,
                _,
            ]
            | [Kind::Plus, Kind::Semicolon, _] => {
                Some("PREV has only plain assignment, as in `x = x + 1`")
            }
            [_, Kind::Var | Kind::Typ | Kind::Fun, _] => {
                Some("declarations come last, after the value and `where`")
            }
            [_, Kind::Star, _] => Some("`@p` reads through a pointer"),
            [_, Kind::And, _] => Some("`$x` is the address of a variable"),
            _ => None,
        };
        let error = self.tokens.unexpected(what).maybe_help(help);
        self.tokens.fail(error)
    }
}
