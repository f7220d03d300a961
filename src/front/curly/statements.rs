//! The productions for statements that the dialects share.

use super::{Dialect, Parser};
use crate::front::syntax::{Kind, Parse, Parsed};
use crate::source::{Diagnostic, Span};
use crate::tree::{ExprId, FunctionId, StmtId, StmtKind, TypeId};

impl<D: Dialect> Parser<'_, D> {
    /// One statement of the dialect. A syntax error in it goes no further.
    pub fn statement(&mut self) -> StmtId {
        self.recovering(D::statement)
    }

    #[inline]
    pub fn recovering(&mut self, statement: impl FnOnce(&mut Self) -> Parsed<StmtId>) -> StmtId {
        let start = self.tokens.position();
        self.nested(statement)
            .unwrap_or_else(|_| self.skip_statement(start))
    }

    /// A statement whose text began at `start` and has just ended.
    pub fn finish(&mut self, kind: StmtKind, start: Span) -> StmtId {
        self.build.stmt(kind, self.tokens.since(start))
    }

    /// statement ";"
    #[inline]
    pub fn terminated(
        &mut self,
        statement: impl FnOnce(&mut Self) -> Parsed<StmtId>,
    ) -> Parsed<StmtId> {
        self.as_a_whole(|parser| {
            let statement = statement(parser)?;
            parser.tokens.semicolon()?;
            Ok(statement)
        })
    }

    /// The statement that does nothing. It also stands for one that is wrong.
    pub fn nothing(&mut self, span: Span) -> StmtId {
        self.build.block([], span)
    }

    /// Adds a statement to the innermost open block.
    pub fn append(&mut self, statement: StmtId) {
        self.pending.push(statement);
    }

    /// "{" declarations { statement } "}", which is a scope.
    pub fn block(&mut self, declarations: impl FnOnce(&mut Self)) -> Parsed<StmtId> {
        let opening = self.tokens.expect(Kind::OpenBrace)?.span;
        let (scope, first) = (self.variables.open(), self.pending.len());
        declarations(self);
        while !self.is_at_end_of_braces() && !self.diagnostics.is_full() {
            let statement = if D::starts_item(self) {
                self.recovering(Self::nested_item)
            } else {
                self.statement()
            };
            self.append(statement);
        }
        // What follows a lost `}` is best read as if it were there.
        self.tokens.close(Kind::CloseBrace, opening).ok();
        self.variables.close(scope);
        let statements = self.pending.drain(first..).collect();
        Ok(self.finish(StmtKind::Block(statements), opening))
    }

    pub fn condition(&mut self) -> Parsed<ExprId> {
        let condition = D::expression(self)?;
        Ok(D::test(self, condition))
    }

    /// "(" condition ")"
    fn guard(&mut self) -> Parsed<ExprId> {
        let start = self.here();
        let condition = self
            .header(0, D::expression)?
            .unwrap_or_else(|| self.unknown_value(start));
        Ok(D::test(self, condition))
    }

    fn stand_in(&mut self, span: Span) -> ExprId {
        let unknown = self.unknown_value(span);
        self.value(unknown)
    }

    /// "if" "(" condition ")" body [ "else" body ]
    #[inline(never)]
    pub fn if_statement(&mut self) -> Parsed<StmtId> {
        let start = self.tokens.advance().span;
        let condition = self.guard()?;
        let then = D::body(self);
        let otherwise = self.tokens.eat(Kind::Else).then(|| D::body(self));
        Ok(self.finish(StmtKind::If(condition, then, otherwise), start))
    }

    /// "while" "(" condition ")" body
    #[inline(never)]
    pub fn while_statement(&mut self) -> Parsed<StmtId> {
        let start = self.tokens.advance().span;
        let condition = self.guard()?;
        Ok(self.loop_body(start, condition, None))
    }

    fn loop_body(&mut self, start: Span, condition: ExprId, step: Option<StmtId>) -> StmtId {
        self.loops += 1;
        let body = D::body(self);
        self.loops -= 1;
        self.finish(
            StmtKind::Loop {
                condition,
                body,
                step,
            },
            start,
        )
    }

    /// "for" "(" [ first ] ";" condition ";" [ step ] ")" body
    #[inline(never)]
    pub fn for_statement(
        &mut self,
        first: fn(&mut Self) -> Parsed<StmtId>,
        step: fn(&mut Self) -> Parsed<StmtId>,
    ) -> Parsed<StmtId> {
        let start = self.tokens.advance().span;
        let scope = self.variables.open();
        let header = self.header(2, |parser| {
            let first = (parser.tokens.peek() != Kind::Semicolon)
                .then(|| first(parser))
                .transpose()?;
            parser.tokens.expect(Kind::Semicolon)?;
            if parser.tokens.peek() == Kind::Semicolon {
                let error = parser
                    .tokens
                    .unexpected("a condition")
                    .help("for an endless loop, write `true`");
                return Err(parser.tokens.fail(error));
            }
            let condition = parser.condition()?;
            parser.tokens.expect(Kind::Semicolon)?;
            Ok((
                first,
                condition,
                (parser.tokens.peek() != Kind::CloseParen)
                    .then(|| step(parser))
                    .transpose()?,
            ))
        });
        let statement = header.map(|header| {
            let (first, condition, step) =
                header.unwrap_or_else(|| (None, self.stand_in(start), None));
            let repeat = self.loop_body(start, condition, step);
            first.map_or(repeat, |first| {
                self.finish(StmtKind::Block([first, repeat].into()), start)
            })
        });
        self.variables.close(scope);
        statement
    }

    /// "return" [ expression ]
    #[inline(never)]
    pub fn return_statement(&mut self) -> Parsed<StmtId> {
        let start = self.tokens.advance().span;
        let is_bare = matches!(
            self.tokens.peek(),
            Kind::Semicolon | Kind::CloseParen | Kind::CloseBrace
        );
        let value = (!is_bare).then(|| D::expression(self)).transpose()?;
        let function =
            &self.build.program.functions[self.function.expect("a statement is inside a function")];
        let (name, declared, result) = (&function.name, function.span, function.result);
        let error = match value {
            None if result == TypeId::VOID || result == self.unknown => None,
            None => Some(
                Diagnostic::error(
                    start,
                    format!("`{name}` must return {}", self.describe(result)),
                )
                .label("this gives no value"),
            ),
            Some(value) if result == TypeId::VOID => {
                let error = Diagnostic::error(
                    start.to(value.span),
                    format!("`{name}` is void, so it cannot return a value"),
                );
                let help = "to end with a status, declare `void exit(status : int) foreign` and call `exit`";
                Some(error.maybe_help((name == "main").then_some(help)))
            }
            Some(_) => None,
        };
        let value = value.filter(|_| error.is_none());
        error
            .into_iter()
            .for_each(|error| self.report(error.related(declared, "declared here")));
        let value = value.map(|value| {
            self.coerce_for(value, result, declared, "for the result of this function")
        });
        Ok(self.finish(StmtKind::Return(value), start))
    }

    /// Parses the block that is the body of `function`. Gives it back only if it is whole, and so fit for analysis.
    pub fn define_function(
        &mut self,
        function: FunctionId,
        declarations: impl FnOnce(&mut Self),
    ) -> Option<StmtId> {
        let failures = self.tokens.failures();
        let body = self.recovering(|parser| parser.block(declarations));
        self.build.program.functions[function].body = Some(body);
        // If no item follows, a stray `}` may have cut the body short.
        let is_whole = self.tokens.failures() == failures && self.is_between_items();
        is_whole
            .then_some(body)
            .inspect(|&body| self.require_return(function, body))
    }

    fn require_return(&self, function: FunctionId, body: StmtId) {
        let function = &self.build.program.functions[function];
        if function.result != TypeId::VOID
            && function.result != self.unknown
            && self.build.completes(body)
        {
            let error = Diagnostic::error(
                function.span,
                format!("`{}` can reach its end without returning a value", function.name),
            )
            .label(format!("this must return {}", self.describe(function.result)))
            .related(self.tokens.nearby(-1).span, "control can get here")
            .help("add a `return` at the end: any loop is taken to exit, and any condition to go either way");
            self.report(error);
        }
    }
}
