//! The productions for statements, and for the `var` lines that open a function.

use smallvec::SmallVec;

use super::Parser;
use crate::front::curly::ast::{Member, Stmt, StmtRef};
use crate::front::l3::ast::OwnStmt;
use crate::front::syntax::{Kind, Parse, Parsed};
use crate::source::Diagnostic;

const MOVE_TO_TOP: &str = "move it to the top of the function, where all `var` lines go";

impl Parser<'_> {
    /// declarations = { variables }
    pub(super) fn declarations(&mut self) {
        while (self.tokens.peek() == Kind::Var || self.starts_c_variable())
            && !self.is_between_items()
        {
            let start = self.tokens.position();
            if self.nested(Self::variables).is_err() {
                let skipped = self.skipped_statement(start);
                self.append(skipped);
            }
        }
    }

    /// variables = "var" NAME { "," NAME } ":" type ";"
    ///
    /// Appends a declaration for each name.
    fn variables(&mut self) -> Parsed<()> {
        let start = self.here();
        if !self.tokens.eat(Kind::Var) || self.starts_c_declaration() {
            return Err(self.c_variable());
        }
        let mut names = SmallVec::<[_; 8]>::new();
        while names.is_empty() || self.tokens.eat(Kind::Comma) {
            names.push(self.tokens.identifier()?);
        }
        self.tokens.expect(Kind::Colon)?;
        let ty = self.ty()?;
        for name in names {
            self.note_variable(name);
            let declaration = OwnStmt::Declare(Member { name, ty });
            let statement = self.finish_stmt(Stmt::Own(declaration), start);
            self.append(statement);
        }
        if self.tokens.peek() == Kind::Assign {
            return Err(self.tokens.fail_here(
                "a declaration cannot give a value",
                "assign it after the last `var` line; until then it is zero",
            ));
        }
        self.tokens.semicolon()
    }

    /// body = statement | "{" { statement } "}"
    pub(super) fn body(&mut self) -> Parsed<StmtRef> {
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

    #[cold]
    fn misplaced_variables(&mut self) -> Parsed<StmtRef> {
        let span = self.here();
        let start = self.tokens.position();
        let error = Diagnostic::error(span, "a declaration cannot follow a statement");
        self.report(error.help(MOVE_TO_TOP));
        self.variables()?;
        // Moved to the top, the variables would outlast this block, so their names are doubtful
        // after it.
        let skipped = self.skipped_since(start);
        Ok(self.finish_stmt(Stmt::Skipped(skipped), span))
    }

    /// for_assignment = expression ASSIGNMENT expression
    fn for_assignment(&mut self) -> Parsed<StmtRef> {
        if self.tokens.peek() == Kind::Var {
            let message = "a `for` cannot declare a variable";
            return Err(self.tokens.fail_here(message, MOVE_TO_TOP));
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
        if self.starts_c_variable() {
            return Err(self.c_variable());
        }
        self.require_statement()?;
        self.warn_of_double_minus();
        let start = self.here();
        let first = self.expression()?;
        if !self.tokens.peek().is_assignment() {
            return Ok(self.finish_stmt(Stmt::Evaluate(first), start));
        }
        let operator = self.tokens.advance();
        let assignment = OwnStmt::Assign(first, operator, self.expression()?);
        Ok(self.finish_stmt(Stmt::Own(assignment), start))
    }
}
