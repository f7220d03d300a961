//! The productions for statements.

use super::Parser;
use crate::front::curly::ast::{Expr, Stmt, StmtRef};
use crate::front::l3::ast::{OwnExpr, OwnStmt};
use crate::front::syntax::{Kind, Parsed};
use crate::source::Diagnostic;

impl Parser<'_> {
    /// body = statement | "{" { statement } "}"
    pub(super) fn body(&mut self, is_loop: bool) -> Parsed<StmtRef> {
        if self.tokens.peek() == Kind::Semicolon {
            self.check_empty_body(is_loop);
        }
        match self.tokens.peek() {
            Kind::OpenBrace => self.block(|_| {}),
            _ => self.statement(),
        }
    }

    /// statement = simple ";" | if | while | for | jump [ ";" ] | ";"
    pub(super) fn statement(&mut self) -> Parsed<StmtRef> {
        match self.tokens.peek() {
            Kind::If => self.if_statement(),
            Kind::While => self.while_statement(),
            Kind::For => self.for_statement(Self::for_assignment, Self::simple),
            Kind::Break | Kind::Continue => {
                let jump = self.jump();
                self.tokens.eat(Kind::Semicolon);
                Ok(jump)
            }
            Kind::Semicolon => {
                let span = self.tokens.advance().span;
                Ok(self.finish_stmt(Stmt::Empty, span))
            }
            Kind::OpenBrace => self.misplaced_block(),
            Kind::Var => self.misplaced_variables(),
            _ if self.starts_c_variable() => self.misplaced_variables(),
            _ => self.terminated(Self::simple),
        }
    }

    #[cold]
    fn misplaced_block(&mut self) -> Parsed<StmtRef> {
        self.tokens.fail_here(
            "a block cannot stand alone",
            "braces go only around the body of `if`, `else`, `for` or `while`",
        );
        self.block(|_| {})
    }

    /// for_assignment = expression ASSIGNMENT expression
    fn for_assignment(&mut self) -> Parsed<StmtRef> {
        if self.tokens.peek() == Kind::Var || self.starts_c_variable() {
            return Err(self.variables_in_for());
        }
        let id = self.simple()?;
        let statement = &self.ast.stmts[id];
        if !matches!(statement.kind, Stmt::Own(OwnStmt::Assign(..))) {
            let message = "the first part of a `for` must be an assignment";
            self.report(Diagnostic::error(statement.span, message));
        }
        Ok(id)
    }

    /// simple = return | expression [ ASSIGNMENT expression ]
    #[inline(never)]
    fn simple(&mut self) -> Parsed<StmtRef> {
        if self.tokens.peek() == Kind::Return {
            return self.return_statement();
        }

        self.require_statement()?;

        let start = self.here();
        let first = self.expression()?;
        if !self.tokens.peek().is_assignment() {
            if let Expr::Own(OwnExpr::Increment(increment)) = &mut self.ast.exprs[first].kind {
                increment.is_statement = true;
            }
            return Ok(self.finish_stmt(Stmt::Evaluate(first), start));
        }
        let operator = self.tokens.advance();
        let assignment = OwnStmt::Assign(first, operator, self.expression()?);
        Ok(self.finish_stmt(Stmt::Own(assignment), start))
    }
}
