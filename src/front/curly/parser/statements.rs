//! The productions for statements that the languages share.

use super::{Grammar, Parser};
use crate::front::curly::ast::{ExprRef, ForHeader, Stmt, StmtRef};
use crate::front::syntax::{Kind, Parse, Parsed};
use crate::source::Help;

type Production<'a, G> = fn(&mut Parser<'a, G>) -> Parsed<StmtRef>;

impl<'a, G: Grammar> Parser<'a, G> {
    /// terminated = statement ";"
    #[inline]
    pub fn terminated(
        &mut self,
        statement: impl FnOnce(&mut Self) -> Parsed<StmtRef>,
    ) -> Parsed<StmtRef> {
        self.with_one_error(|parser| {
            let statement = statement(parser)?;
            parser.tokens.semicolon()?;
            Ok(statement)
        })
    }

    /// block = "{" declarations { statement } "}"
    ///
    /// `declarations` adds what it reads with [`Parser::append`].
    pub fn block(&mut self, declarations: impl FnOnce(&mut Self)) -> Parsed<StmtRef> {
        let opening = self.tokens.expect(Kind::OpenBrace)?.span;
        let scope = self.variables.open();
        let first = self.pending.len();
        declarations(self);
        while !self.is_at_end_of_braces() && !self.tokens.diagnostics().is_full() {
            let statement = if G::starts_item(self) {
                self.recovering(Self::nested_item)
            } else {
                self.recovering(G::statement)
            };
            self.append(statement);
        }
        // What follows a lost `}` is best read as if it were there.
        self.tokens.close(Kind::CloseBrace, opening).ok();
        self.variables.close(scope);
        let statements = self.ast.blocks.add(self.pending.drain(first..));
        Ok(self.finish_stmt(Stmt::Block(statements), opening))
    }

    /// Adds a statement to the innermost open block.
    #[inline]
    pub fn append(&mut self, statement: StmtRef) {
        self.pending.push(statement);
    }

    /// if = "if" condition body [ "else" body ]
    #[inline(never)]
    pub fn if_statement(&mut self) -> Parsed<StmtRef> {
        let start = self.tokens.advance().span;
        let condition = self.condition()?;
        let then = self.recovering(G::body);
        let mut otherwise = None;
        if self.tokens.eat(Kind::Else) {
            otherwise = Some(self.recovering(G::body));
        }
        Ok(self.finish_stmt(Stmt::If(condition, then, otherwise), start))
    }

    /// while = "while" condition body
    #[inline(never)]
    pub fn while_statement(&mut self) -> Parsed<StmtRef> {
        let start = self.tokens.advance().span;
        let condition = self.condition()?;
        let body = self.recovering(G::loop_body);
        Ok(self.finish_stmt(Stmt::While(condition, body), start))
    }

    /// condition = "(" expression ")"
    fn condition(&mut self) -> Parsed<ExprRef> {
        let start = self.tokens.position();
        if self.tokens.peek() != Kind::OpenParen {
            self.bare_condition();
            return self.skip_header(start, 0);
        }
        match self.with_one_error(|parser| parser.enclosed(Kind::OpenParen, G::expression)) {
            Ok(condition) => Ok(condition),
            Err(_) => self.skip_header(start, 0),
        }
    }

    /// Reports a condition that does not start with `(`.
    #[cold]
    #[inline(never)]
    fn bare_condition(&mut self) {
        let end = self.tokens.look_for(0, &[Kind::OpenBrace, Kind::Semicolon]);
        let help = Help::from("a condition has parentheses around it");
        let help = match end.map(|end| (end, self.tokens.nearby(end).kind)) {
            Some((end @ 1.., Kind::OpenBrace)) => {
                help.surround(self.here().to(self.tokens.nearby(end - 1).span), "(", ")")
            }
            _ => help,
        };
        self.tokens.expected_with("`(`", Some(help));
    }

    /// for = "for" "(" [ first ] ";" expression ";" [ step ] ")" body
    #[inline(never)]
    pub fn for_statement(
        &mut self,
        first: Production<'a, G>,
        step: Production<'a, G>,
    ) -> Parsed<StmtRef> {
        let start = self.tokens.advance().span;
        let header = self.for_header(first, step)?;
        let body = self.recovering(G::loop_body);
        Ok(self.finish_stmt(Stmt::For(header, body), start))
    }

    /// The first part outlives an error in the others, since the body needs the variable that it
    /// declares.
    fn for_header(
        &mut self,
        parse_first: Production<'a, G>,
        parse_step: Production<'a, G>,
    ) -> Parsed<ForHeader> {
        let start = self.tokens.position();
        let mut first = None;
        let rest = self.with_one_error(|parser| {
            parser.enclosed(Kind::OpenParen, |parser| {
                let parsed = parser.unless_at(Kind::Semicolon, parse_first)?;
                parser.tokens.expect(Kind::Semicolon)?;
                first = parsed;
                let condition = parser.for_condition()?;
                parser.tokens.expect(Kind::Semicolon)?;
                Ok((condition, parser.unless_at(Kind::CloseParen, parse_step)?))
            })
        });
        let (condition, step) = match rest {
            Ok(rest) => rest,
            Err(_) => match self.skip_header(start, 2) {
                Ok(condition) => (condition, None),
                Err(_) if first.is_some() => (self.unfinished_header(start), None),
                Err(reported) => return Err(reported),
            },
        };
        Ok(ForHeader {
            first,
            condition,
            step,
        })
    }

    fn for_condition(&mut self) -> Parsed<ExprRef> {
        if self.tokens.peek() == Kind::Semicolon {
            let help = Help::from("for an endless loop, write `true`");
            let help = help.replace(self.here().before(), "true");
            return Err(self.tokens.expected_with("a condition", Some(help)));
        }
        G::expression(self)
    }

    /// Parses an optional statement, which is absent if `follower` comes at once.
    fn unless_at(&mut self, follower: Kind, parse: Production<'a, G>) -> Parsed<Option<StmtRef>> {
        if self.tokens.peek() == follower {
            return Ok(None);
        }
        parse(self).map(Some)
    }

    /// return = "return" [ expression ]
    #[inline(never)]
    pub fn return_statement(&mut self) -> Parsed<StmtRef> {
        let keyword = self.tokens.advance().span;
        let value = match self.tokens.peek() {
            Kind::Semicolon | Kind::CloseParen | Kind::CloseBrace => None,
            _ => Some(G::expression(self)?),
        };
        Ok(self.finish_stmt(Stmt::Return(keyword, value), keyword))
    }

    /// jump = "break" | "continue"
    pub fn jump(&mut self) -> StmtRef {
        let keyword = self.tokens.advance();
        let jump = match keyword.kind {
            Kind::Break => Stmt::Break,
            _ => Stmt::Continue,
        };
        self.finish_stmt(jump, keyword.span)
    }
}
