//! The walk over statements, and the rules for `return`.

use super::{Checker, Operand, Rules};
use crate::front::curly::ast::{Body, ExprRef, ForHeader, List, Node, Stmt, StmtRef};
use crate::front::syntax::Kind;
use crate::source::{Diagnostic, Span};
use crate::support::recurse;
use crate::tree::{ExprId, Function, FunctionId, StmtId, StmtKind, TypeId};

impl<R: Rules> Checker<'_, R> {
    /// Checks a statement in the current scope, to which it may add a variable.
    pub fn statement(&mut self, id: StmtRef) -> StmtId {
        let Node { ref kind, span } = self.ast.stmts[id];
        let kind = match *kind {
            Stmt::Block(statements) => recurse(|| self.block(statements)),
            Stmt::Empty => return self.nothing(span),
            Stmt::Evaluate(expr) => {
                let operand = self.expression(expr);
                R::discard(self, operand);
                self.warn_of_unused_comparison(expr);
                StmtKind::Evaluate(self.value(operand))
            }
            Stmt::If(condition, then, otherwise) => self.if_statement(condition, then, otherwise),
            Stmt::While(condition, body) => self.loop_statement(condition, None, body),
            Stmt::For(header, body) => self.for_statement(header, body, span),
            Stmt::Break => {
                self.require_loop(Kind::Break, span);
                StmtKind::Break
            }
            Stmt::Continue => {
                self.require_loop(Kind::Continue, span);
                StmtKind::Continue
            }
            Stmt::Return(keyword, None) => R::return_statement(self, keyword, None),
            Stmt::Return(keyword, Some(value)) => {
                let value = self.expression(value);
                R::return_statement(self, keyword, Some(value))
            }
            Stmt::Skipped(skipped) => {
                self.doubt_all(skipped);
                return self.nothing(span);
            }
            Stmt::Own(own) => return R::statement(self, own, span),
        };
        self.build.stmt(kind, span)
    }

    /// The statement that does nothing. It also stands for one that is wrong.
    pub fn nothing(&mut self, span: Span) -> StmtId {
        self.build.block([], span)
    }

    fn block(&mut self, statements: List<StmtRef>) -> StmtKind {
        let scope = self.variables.open();
        let mut checked = Vec::with_capacity(statements.positions().len());
        for position in statements.positions() {
            checked.push(self.statement(self.ast.blocks[position]));
        }
        self.variables.close(scope);
        StmtKind::Block(checked.into())
    }

    /// What an `if` or a loop governs. It is a scope even without braces, since in C0 it may be a
    /// declaration.
    pub fn governed(&mut self, body: StmtRef) -> StmtId {
        let scope = self.variables.open();
        let id = recurse(|| self.statement(body));
        self.variables.close(scope);
        let statement = &self.build.program.stmts[id];
        match statement.kind {
            StmtKind::Declare(..) => self.build.block([id], statement.span),
            _ => id,
        }
    }

    pub fn condition(&mut self, condition: ExprRef) -> ExprId {
        let operand = self.expression(condition);
        R::test(self, operand)
    }

    fn if_statement(
        &mut self,
        condition: ExprRef,
        then: StmtRef,
        otherwise: Option<StmtRef>,
    ) -> StmtKind {
        let condition = self.condition(condition);
        let then = self.governed(then);
        let Some(otherwise) = otherwise else {
            return StmtKind::If(condition, then, None);
        };
        StmtKind::If(condition, then, Some(self.governed(otherwise)))
    }

    fn loop_statement(
        &mut self,
        condition: ExprRef,
        written_step: Option<StmtRef>,
        body: StmtRef,
    ) -> StmtKind {
        let condition = R::loop_test(self, condition, body);
        let mut step = None;
        if let Some(written_step) = written_step {
            step = Some(self.statement(written_step));
        }
        self.loop_depth += 1;
        let body = self.governed(body);
        self.loop_depth -= 1;
        StmtKind::Loop {
            condition,
            body,
            step,
        }
    }

    /// A `for` with a first part is a block of that part and a loop.
    #[inline(never)]
    fn for_statement(&mut self, header: ForHeader, body: StmtRef, span: Span) -> StmtKind {
        let Some(first) = header.first else {
            return self.loop_statement(header.condition, header.step, body);
        };
        let scope = self.variables.open();
        let first = self.statement(first);
        let repeat = self.loop_statement(header.condition, header.step, body);
        self.variables.close(scope);
        StmtKind::Block([first, self.build.stmt(repeat, span)].into())
    }

    fn require_loop(&self, keyword: Kind, span: Span) {
        if self.loop_depth == 0 {
            let message = format!("{keyword} is outside any loop");
            self.report(Diagnostic::error(span, message));
        }
    }

    pub fn current_function(&self) -> &Function {
        let function = self.function.expect("a statement is inside a function");
        &self.build.program.functions[function]
    }

    /// A `return` that must give just what its function is declared to.
    #[inline(never)]
    pub fn return_result(&mut self, keyword: Span, value: Option<Operand>) -> StmtKind {
        let &Function { result, span, .. } = self.current_function();
        let error = match value {
            None if result == TypeId::VOID || result == self.unknown => {
                return StmtKind::Return(None);
            }
            None => {
                let name = &self.current_function().name;
                let message = format!("`{name}` must return {}", self.describe(result));
                Diagnostic::error(keyword, message).label("this gives no value")
            }
            Some(value) => {
                if result != TypeId::VOID {
                    let reason = (span, "for the result of this function");
                    return StmtKind::Return(Some(self.coerce_for(value, result, reason)));
                }
                let name = &self.current_function().name;
                let message = format!("`{name}` is void, so it cannot return a value");
                Diagnostic::error(keyword.to(value.span), message)
            }
        };
        self.report(error.related(span, "declared here"));
        StmtKind::Return(None)
    }

    /// Checks the body of the current function, which must not reach its end if it has a result.
    pub fn define_function(&mut self, function: FunctionId, body: Body) -> StmtId {
        let statement = self.statement(body.statement);
        self.build.program.functions[function].body = Some(statement);
        let function = &self.build.program.functions[function];
        let has_result = function.result != TypeId::VOID && function.result != self.unknown;
        if has_result && body.is_whole && self.build.completes(statement) {
            self.report(self.missing_return(function, body.end));
        }
        statement
    }

    #[cold]
    fn missing_return(&self, function: &Function, end: Span) -> Diagnostic {
        let name = &function.name;
        let message = format!("`{name}` can reach its end without returning a value");
        Diagnostic::error(function.span, message)
            .label(format!(
                "this must return {}",
                self.describe(function.result)
            ))
            .related(end, "control can get here")
            .help(
                "add a `return` at the end: \
                 any loop is taken to exit, and any condition to go either way",
            )
    }
}
