//! Finds which variables a function can see on which lines.

use rustc_hash::FxHashSet;

use crate::source::Span;
use crate::support::recurse;
use crate::tree::{
    ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind, VariableId,
};

/// Deeper scopes are merged, which keeps the work linear and gimli's recursion shallow.
const MOST_DEPTH: usize = 32;

#[derive(Default)]
pub struct Scope {
    pub variables: Vec<VariableId>,
    pub inner: Vec<Scope>,
    /// From the first to the last of the offsets at which its nodes start.
    pub extent: Option<Span>,
}

impl Scope {
    /// The outermost scope of a function. Its variables are those of other functions that this one uses.
    pub fn of(program: &Program, function: FunctionId) -> Self {
        let mut walk = Walk {
            program,
            function,
            scope: Self::default(),
            depth: 0,
            borrowed: FxHashSet::default(),
        };
        program.functions[function]
            .body
            .into_iter()
            .for_each(|body| walk.statement(body));
        let mut borrowed = Vec::from_iter(walk.borrowed);
        borrowed.sort_unstable();
        Self {
            variables: borrowed,
            ..walk.scope
        }
    }

    fn include(&mut self, offset: u32) {
        let extent = self.extent.get_or_insert(Span {
            start: offset,
            end: offset,
        });
        *extent = Span {
            start: extent.start.min(offset),
            end: extent.end.max(offset),
        };
    }
}

struct Walk<'a> {
    program: &'a Program,
    function: FunctionId,
    scope: Scope,
    depth: usize,
    borrowed: FxHashSet<VariableId>,
}

impl Walk<'_> {
    fn block(&mut self, statements: &[StmtId], value: Option<ExprId>) {
        let declares = statements
            .iter()
            .any(|&id| matches!(self.program.stmts[id].kind, StmtKind::Declare(..)));
        let outer = (declares && self.depth < MOST_DEPTH).then(|| std::mem::take(&mut self.scope));
        self.depth += usize::from(outer.is_some());
        statements
            .iter()
            .for_each(|&statement| self.statement(statement));
        value.into_iter().for_each(|value| self.expression(value));
        if let Some(outer) = outer {
            self.depth -= 1;
            let inner = std::mem::replace(&mut self.scope, outer);
            inner
                .extent
                .iter()
                .flat_map(|extent| [extent.start, extent.end])
                .for_each(|at| self.scope.include(at));
            self.scope.inner.push(inner);
        }
    }

    fn statement(&mut self, id: StmtId) {
        let statement = &self.program.stmts[id];
        self.scope.include(statement.span.start);
        recurse(|| match statement.kind {
            StmtKind::Block(ref statements) => self.block(statements, None),
            StmtKind::Declare(variable, value) => {
                self.scope.variables.push(variable);
                value.into_iter().for_each(|value| self.expression(value));
            }
            StmtKind::Assign(place, value, _) | StmtKind::Update(place, _, value) => {
                self.place(place);
                self.expression(value);
            }
            StmtKind::Evaluate(value)
            | StmtKind::Assert(value)
            | StmtKind::Return(Some(value))
            | StmtKind::ReturnStatus(value) => self.expression(value),
            StmtKind::If(condition, body, other)
            | StmtKind::Loop {
                condition,
                body,
                step: other,
            } => {
                self.expression(condition);
                [body]
                    .into_iter()
                    .chain(other)
                    .for_each(|statement| self.statement(statement));
            }
            StmtKind::Return(None) | StmtKind::Break | StmtKind::Continue => {}
        });
    }

    fn expression(&mut self, id: ExprId) {
        let expression = &self.program.exprs[id];
        self.scope.include(expression.span.start);
        recurse(|| match expression.kind {
            ExprKind::Block(ref statements, value) => self.block(statements, Some(value)),
            ExprKind::Read(place) | ExprKind::AddressOf(place) => self.place(place),
            ref other => other.for_each_operand(|operand| self.expression(operand)),
        });
    }

    fn place(&mut self, id: PlaceId) {
        recurse(|| match self.program.places[id].kind {
            PlaceKind::Variable(variable) => {
                if self.program.variables[variable]
                    .owner
                    .is_some_and(|owner| owner != self.function)
                {
                    self.borrowed.insert(variable);
                }
            }
            PlaceKind::Deref(value) | PlaceKind::Aggregate(value) => self.expression(value),
            PlaceKind::Element(pointer, index) => [pointer, index]
                .into_iter()
                .for_each(|part| self.expression(part)),
            PlaceKind::Field(whole, _) => self.place(whole),
            PlaceKind::Index(whole, index) => {
                self.place(whole);
                self.expression(index);
            }
        });
    }
}
