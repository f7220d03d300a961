//! The productions for C0's statements.

use super::Parser;
use crate::front::c0::ast::OwnStmt;
use crate::front::c0::libraries;
use crate::front::curly::ast::{Stmt, StmtRef};
use crate::front::syntax::{Kind, Parse, Parsed};
use crate::source::Diagnostic;

impl Parser<'_> {
    /// statement = block | if | while | for | assertions | ( return | assert | error | jump |
    /// simple ) ";"
    pub(super) fn statement(&mut self) -> Parsed<StmtRef> {
        match self.tokens.peek() {
            Kind::OpenBrace => self.block(|_| {}),
            Kind::If => self.if_statement(),
            Kind::While => self.while_statement(),
            Kind::For => self.for_statement(Self::simple, Self::step),
            Kind::Return => self.terminated(Self::return_statement),
            Kind::Assert => self.terminated(Self::assert),
            Kind::Error => self.terminated(Self::error),
            Kind::Break | Kind::Continue => self.terminated(|parser| {
                parser.require_c1(&parser.tokens.peek().to_string(), parser.here());
                Ok(parser.jump())
            }),
            Kind::OpenAnnotation => Ok(self.assertions()),
            _ => self.terminated(Self::simple),
        }
    }

    /// assert = "assert" "(" expression ")"
    #[inline(never)]
    fn assert(&mut self) -> Parsed<StmtRef> {
        let start = self.tokens.advance().span;
        let condition = self.enclosed(Kind::OpenParen, Self::expression)?;
        Ok(self.finish_stmt(Stmt::Own(OwnStmt::Assert(condition)), start))
    }

    /// error = "error" "(" expression ")"
    #[inline(never)]
    fn error(&mut self) -> Parsed<StmtRef> {
        let start = self.tokens.advance().span;
        let message = self.enclosed(Kind::OpenParen, Self::expression)?;
        Ok(self.finish_stmt(Stmt::Own(OwnStmt::Error(message)), start))
    }

    /// step = simple, but no declaration
    fn step(&mut self) -> Parsed<StmtRef> {
        if self.starts_type() {
            let message = "the step of a `for` cannot be a declaration";
            return Err(self.tokens.fail(Diagnostic::error(self.here(), message)));
        }
        self.simple()
    }

    /// simple = declaration | expression [ ASSIGNMENT expression | "++" | "--" ]
    #[inline(never)]
    fn simple(&mut self) -> Parsed<StmtRef> {
        if self.starts_type() || self.starts_with_unloaded_type() {
            return self.declaration();
        }
        self.require_statement()?;
        let first = self.tokens.current();
        let target = self.expression()?;
        let operator = self.tokens.current();
        let statement = if operator.kind.is_assignment() {
            self.tokens.advance();
            Stmt::Own(OwnStmt::Assign(target, operator, self.expression()?))
        } else if let Kind::PlusPlus | Kind::MinusMinus = operator.kind {
            if first.kind == Kind::Star {
                self.report(self.ambiguous_increment(target, operator));
            }
            self.tokens.advance();
            Stmt::Own(OwnStmt::Increment(target, operator))
        } else {
            Stmt::Evaluate(target)
        };
        Ok(self.finish_stmt(statement, first.span))
    }

    /// Whether this declares a variable of a library's type, so that the checker can name the
    /// missing `#use`.
    #[inline]
    fn starts_with_unloaded_type(&self) -> bool {
        self.tokens.ahead() == [Kind::Name, Kind::Name]
            && libraries::with_type(self.tokens.text(self.here())).is_some()
    }

    /// declaration = variable [ "=" expression ]
    fn declaration(&mut self) -> Parsed<StmtRef> {
        let start = self.here();
        let variable = self.variable()?;
        let mut initialiser = None;
        if self.tokens.eat(Kind::Assign) {
            initialiser = Some(self.expression()?);
        }
        self.note_variable(variable.name);
        if self.tokens.peek() == Kind::Comma {
            return Err(self.several_names(variable.ty));
        }
        Ok(self.finish_stmt(Stmt::Own(OwnStmt::Declare(variable, initialiser)), start))
    }
}
