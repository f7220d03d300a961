//! Where to go on after a syntax error in PREV.
//!
//! The method is panic mode. A statement, a declaration, a condition, a compound expression's value
//! and a function's body each have a set of *stops*. When one of them fails, tokens are skipped up
//! to a stop, and parsing goes on from there:
//!
//! ```text
//! { x = 1 + * { a; b : c }; y = 2 : y }
//!           ^ error       ^ the stop; the `;` before it is inside a whole `{ }`
//! ```
//!
//! Every `{`, `if` and `while` recovers from the errors inside it. So skipping never starts within
//! one that has been left half parsed, and has only to step over whole ones.
//!
//! Weakness: once a `:`, `end` or `}` is missing, no one knows where a scope ends. Then nothing
//! more is reported.

use super::Parser;
use crate::front::prev::ast::{Expr, ExprRef};
use crate::front::syntax::{Kind, Parsed};
use crate::source::Span;

/// A `:` before one of these is part of a declaration or of a mistaken `:=`. It is not the stop
/// that comes before a compound expression's value.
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

/// How to recover within a list of items with `;` between them.
pub struct Sequence {
    /// The tokens that are taken for the start of an item even with no `;` before them.
    pub first: &'static [Kind],
    pub stops: &'static [Kind],
    /// Whether the items are declarations.
    pub declares: bool,
}

impl Parser<'_> {
    /// Runs `parse`, and if that fails skips to one of `stops` or to the `}` of this compound
    /// expression.
    fn parse_or_skip<T>(
        &mut self,
        stops: &[Kind],
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Option<T> {
        let start = self.tokens.position();
        let event_count = self.ast.events.len();
        let parsed = parse(self).ok();
        if parsed.is_none() {
            self.ast.events.truncate(event_count);
            self.skip_to(stops, start);
        }
        parsed
    }

    /// As [`Self::parse_or_skip`], with an [`Expr::Broken`] for what was skipped.
    pub(super) fn expression_or_skip(
        &mut self,
        stops: &[Kind],
        parse: impl FnOnce(&mut Self) -> Parsed<ExprRef>,
    ) -> ExprRef {
        let start = self.tokens.current().span;
        match self.parse_or_skip(stops, parse) {
            Some(expr) => expr,
            None => self.add_expr(Expr::Broken, start),
        }
    }

    /// `start` is the position at which the broken construct began.
    #[cold]
    fn skip_to(&mut self, stops: &[Kind], start: usize) {
        let failure = self.tokens.position();
        let mut open_braces = 0_u32;
        // The `if`s and `while`s outside all braces that have not had their `end`.
        let mut open_blocks = 0_u32;
        loop {
            match self.tokens.peek() {
                Kind::EndOfFile => break,
                Kind::CloseBrace if open_braces == 0 => break,
                // No `if` or `while` reaches past this, even if it has no `end`.
                Kind::Where if open_braces == 0 && stops.contains(&Kind::Where) => break,
                Kind::Colon if AFTER_OTHER_COLONS.contains(&self.tokens.nearby(1).kind) => {}
                kind if open_braces == 0 && open_blocks == 0 && stops.contains(&kind) => break,
                Kind::OpenBrace => open_braces += 1,
                Kind::CloseBrace => open_braces -= 1,
                Kind::If | Kind::While if open_braces == 0 => open_blocks += 1,
                Kind::End if open_braces == 0 => open_blocks = open_blocks.saturating_sub(1),
                _ => {}
            }
            self.tokens.advance();
        }
        let names = self.tokens.names_around_failure(start, failure);
        self.ast.skipped_names.extend(names);
        self.ast.nameless += usize::from(self.tokens.lacks_name(start, failure));
        self.tokens.fail_quietly();
    }

    /// item { ";" item }, without the items that have syntax errors.
    pub(super) fn sequence<T>(
        &mut self,
        sequence: &Sequence,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Box<[T]> {
        let mut items = Vec::new();
        loop {
            let start = self.tokens.position();
            let parsed = self.parse_or_skip(sequence.stops, |parser| {
                let parsed = item(parser)?;
                parser.require_end_of_item(sequence)?;
                Ok(parsed)
            });
            if parsed.is_none() && sequence.declares {
                self.note_broken_declaration(start);
            }
            items.extend(parsed);
            let has_separator = self.tokens.eat(Kind::Semicolon);
            if !has_separator
                && (!sequence.first.contains(&self.tokens.peek()) || self.is_at_value(sequence))
            {
                return items.into();
            }
        }
    }

    /// Its name follows its keyword, unless that has been lost.
    #[cold]
    fn note_broken_declaration(&mut self, start: usize) {
        let mut head = (start..self.tokens.position())
            .take(2)
            .map(|position| self.tokens.at(position));
        let name = head.find(|token| token.kind == Kind::Name);
        self.ast
            .broken_declarations
            .extend(name.map(|token| token.name));
    }

    /// Looks for a `;` or the end of the sequence, and takes nothing.
    fn require_end_of_item(&mut self, sequence: &Sequence) -> Parsed<()> {
        if self.tokens.ahead() == [Kind::Colon, Kind::Assign] {
            return Err(self.missing("`;`"));
        }
        let next = self.tokens.peek();
        let starts_item = sequence.first.contains(&next);
        if matches!(next, Kind::CloseBrace | Kind::EndOfFile)
            || (sequence.stops.contains(&next) && !starts_item)
            || self.is_at_value(sequence)
        {
            return Ok(());
        }
        if !self.tokens.starts_line() {
            return Err(self.missing("`;`"));
        }
        // A `;` forgotten between two lines is reported, but costs neither of their items.
        let separator = self.tokens.expect(Kind::Semicolon);
        if !starts_item {
            separator?;
        }
        Ok(())
    }

    /// Whether a new line after a statement has the value of its compound expression, without the
    /// `:`.
    #[cold]
    fn is_at_value(&self, sequence: &Sequence) -> bool {
        use Kind::{Assign, CloseBrace, Colon, Else, End, If, Semicolon, Where, While};
        if sequence.declares || !self.tokens.starts_line() {
            return false;
        }
        let end = self
            .tokens
            .look_for(0, &[Assign, Colon, Else, End, If, Semicolon, Where, While]);
        end.is_some_and(|end| matches!(self.tokens.nearby(end).kind, Where | CloseBrace))
    }

    /// Reports, with `report`, that a part of a block is missing, and nothing after that.
    /// `failures` is the count from before the block: after an error within it, this is an echo.
    #[cold]
    pub(super) fn lose_scope(&mut self, failures: usize, report: impl FnOnce(&mut Self)) {
        self.scopes_are_intact = false;
        if self.tokens.failures() == failures {
            report(self);
        }
        self.tokens.diagnostics().close();
        self.tokens.fail_quietly();
    }

    /// The `}` or `end` that ends what `opening` began.
    pub(super) fn close(&mut self, kind: Kind, opening: Span, failures: usize) {
        if !self.tokens.eat(kind) {
            self.lose_scope(failures, |parser| {
                parser.tokens.close(kind, opening).ok();
            });
        }
    }
}
