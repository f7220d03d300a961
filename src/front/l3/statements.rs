//! L3's statements, and the `var` lines that open a function.

use smallvec::SmallVec;

use super::Parser;
use crate::front::curly::{Member, Operand};
use crate::front::syntax::{Kind, Parse, Parsed, Token};
use crate::source::{Diagnostic, Span};
use crate::tree::{ExprId, Order, StmtId, StmtKind, TypeId};

impl Parser<'_> {
    pub(super) fn declarations(&mut self) {
        while (self.tokens.peek() == Kind::Var || self.starts_c_variable())
            && !self.is_between_items()
        {
            let start = self.tokens.position();
            if self.nested(Self::declaration).is_err() {
                self.skip_statement(start);
            }
        }
    }

    /// variables = "var" NAME { "," NAME } ":" type ";"
    fn declaration(&mut self) -> Parsed<()> {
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
            let variable = self.declare(Member { name, ty });
            let statement = self.finish(StmtKind::Declare(variable, None), start);
            self.append(statement);
        }
        if self.tokens.peek() == Kind::Assign {
            let error = Diagnostic::error(self.here(), "a declaration cannot give a value");
            return Err(self
                .tokens
                .fail(error.help("assign it after the last `var` line; until then it is zero")));
        }
        self.tokens.semicolon()
    }

    /// statement = simple ";" | if | while | for | "break" [ ";" ] | "continue" [ ";" ] | ";"
    pub(super) fn any_statement(&mut self) -> Parsed<StmtId> {
        match self.tokens.peek() {
            Kind::If => self.if_statement(),
            Kind::While => self.while_statement(),
            Kind::For => self.for_statement(Self::initialisation, Self::simple),
            Kind::Break | Kind::Continue => Ok(self.jump()),
            Kind::Semicolon => {
                let span = self.tokens.advance().span;
                Ok(self.nothing(span))
            }
            Kind::Var | Kind::OpenBrace => self.misplaced(),
            _ => self.terminated(Self::simple),
        }
    }

    /// What is right elsewhere in a function is reported, and then checked as if it were there.
    #[cold]
    fn misplaced(&mut self) -> Parsed<StmtId> {
        let span = self.here();
        if self.tokens.peek() == Kind::OpenBrace {
            let error = Diagnostic::error(span, "a block cannot stand alone");
            self.tokens.fail(
                error.help("braces go only around the body of `if`, `else`, `for` or `while`"),
            );
            return self.block(|_| {});
        }
        let error = Diagnostic::error(span, "a declaration cannot follow a statement");
        self.report(error.help("move it to the top of the function, where all `var` lines go"));
        let start = self.tokens.position();
        self.declaration()?;
        // Moved to the top, it would outlast this block.
        self.doubt_since(start);
        Ok(self.nothing(span))
    }

    fn jump(&mut self) -> StmtId {
        let keyword = self.tokens.advance();
        if self.loops == 0 {
            self.report(Diagnostic::error(
                keyword.span,
                format!("{} is outside any loop", keyword.kind),
            ));
        }
        self.tokens.eat(Kind::Semicolon);
        self.build.stmt(
            if keyword.kind == Kind::Break {
                StmtKind::Break
            } else {
                StmtKind::Continue
            },
            keyword.span,
        )
    }

    /// The first part of a `for`, which can only be an assignment.
    fn initialisation(&mut self) -> Parsed<StmtId> {
        if self.tokens.peek() == Kind::Var {
            let error = Diagnostic::error(self.here(), "a `for` cannot declare a variable");
            return Err(self
                .tokens
                .fail(error.help("move it to the top of the function, where all `var` lines go")));
        }
        let statement = self.simple()?;
        let statement_node = &self.build.program.stmts[statement];
        if matches!(
            statement_node.kind,
            StmtKind::Evaluate(_) | StmtKind::Return(_)
        ) {
            self.report(Diagnostic::error(
                statement_node.span,
                "the first part of a `for` must be an assignment",
            ));
        }
        Ok(statement)
    }

    /// simple = "return" [ expression ] | expression [ ASSIGNMENT expression ]
    #[inline(never)]
    fn simple(&mut self) -> Parsed<StmtId> {
        if self.tokens.peek() == Kind::Return {
            return self.return_statement();
        }
        if self.starts_c_variable() {
            return Err(self.c_variable());
        }
        self.require_statement()?;
        self.warn_of_double_minus();
        self.dialect.latest_call = None;
        let target = self.binary(0)?;
        if !self.tokens.peek().is_assignment() {
            let value = self.value(target);
            return Ok(self.finish(StmtKind::Evaluate(value), target.span));
        }
        let call_in_target = self.dialect.latest_call;
        let operator = self.tokens.advance();
        let operand = self.binary(0)?;
        let Some(place) = self.require_assignable(target) else {
            return Ok(self.nothing(target.span));
        };
        let value = match operator.kind {
            Kind::Assign => self.assigned_value(target, operand),
            _ => self.compound_value(target, operator, operand, call_in_target),
        };
        Ok(self.finish(
            StmtKind::Assign(place, value, Order::ValueFirst),
            target.span,
        ))
    }

    fn assigned_value(&mut self, target: Operand, value: Operand) -> ExprId {
        // `*NULL` and a void call have one type here, but only the first can be assigned.
        if value.ty == TypeId::VOID && target.ty == TypeId::VOID && value.place().is_none() {
            self.report(self.mismatch(value, "a value"));
        }
        self.coerce_for(value, target.ty, target.span, "to be assigned to this")
    }

    /// `l op= e` is `l = l op e`, to the letter.
    fn compound_value(
        &mut self,
        target: Operand,
        operator: Token,
        operand: Operand,
        call: Option<Span>,
    ) -> ExprId {
        if let Some(call) = call {
            let warning = Diagnostic::warning(call, "this call runs twice").related(
                operator.span,
                format!(
                    "{} evaluates its left side both to read it and to write it",
                    operator.kind
                ),
            );
            self.report(warning.help("store the call's result in a variable first"));
        }
        let value = self.infix(target, operator, operand);
        self.value(value)
    }
}
