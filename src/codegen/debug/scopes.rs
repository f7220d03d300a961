//! Finds a function's lexical scopes in the program's tree: the variables of each, and its extent
//! in the source. Only a block that declares something is a scope.

use rustc_hash::FxHashSet;

use crate::source::Span;
use crate::support::recurse;
use crate::tree::{
    ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind, VariableId,
};

/// Deeper scopes are merged, which keeps the work linear and gimli's recursion shallow.
const MAX_DEPTH: usize = 32;

#[derive(Default)]
pub struct Scope {
    pub variables: Vec<VariableId>,
    pub inner: Vec<Scope>,
    /// From the start of its first statement or expression to the start of its last.
    pub extent: Option<Span>,
}

impl Scope {
    /// The outermost scope of a function. Its variables are those that it captures from the
    /// functions around it.
    pub fn of(program: &Program, function: FunctionId) -> Self {
        let mut walk = Walk {
            program,
            function,
            scope: Self::default(),
            depth: 0,
            captured: FxHashSet::default(),
        };
        if let Some(body) = program.functions[function].body {
            walk.statement(body);
        }
        let mut captured = Vec::from_iter(walk.captured);
        captured.sort_unstable();
        Self {
            variables: captured,
            ..walk.scope
        }
    }

    /// Widens the extent to reach that offset in the source.
    fn include(&mut self, offset: u32) {
        let extent = self.extent.get_or_insert(Span {
            start: offset,
            end: offset,
        });
        extent.start = extent.start.min(offset);
        extent.end = extent.end.max(offset);
    }
}

struct Walk<'a> {
    program: &'a Program,
    function: FunctionId,
    /// The innermost scope so far.
    scope: Scope,
    depth: usize,
    captured: FxHashSet<VariableId>,
}

impl Walk<'_> {
    fn block(&mut self, statements: &[StmtId], value: Option<ExprId>) {
        let declares = statements
            .iter()
            .any(|&id| matches!(self.program.stmts[id].kind, StmtKind::Declare(..)));
        if !declares || self.depth == MAX_DEPTH {
            self.block_contents(statements, value);
            return;
        }
        let outer = std::mem::take(&mut self.scope);
        self.depth += 1;
        self.block_contents(statements, value);
        self.depth -= 1;
        let inner = std::mem::replace(&mut self.scope, outer);
        if let Some(extent) = inner.extent {
            self.scope.include(extent.start);
            self.scope.include(extent.end);
        }
        self.scope.inner.push(inner);
    }

    fn block_contents(&mut self, statements: &[StmtId], value: Option<ExprId>) {
        for &statement in statements {
            self.statement(statement);
        }
        if let Some(value) = value {
            self.expression(value);
        }
    }

    fn statement(&mut self, id: StmtId) {
        let statement = &self.program.stmts[id];
        self.scope.include(statement.span.start);
        recurse(|| match statement.kind {
            StmtKind::Block(ref statements) => self.block(statements, None),
            StmtKind::Declare(variable, value) => {
                self.scope.variables.push(variable);
                if let Some(value) = value {
                    self.expression(value);
                }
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
                self.statement(body);
                if let Some(other) = other {
                    self.statement(other);
                }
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
                let owner = self.program.variables[variable].owner;
                if owner.is_some_and(|owner| owner != self.function) {
                    self.captured.insert(variable);
                }
            }
            PlaceKind::Deref(value) | PlaceKind::Aggregate(value) => self.expression(value),
            PlaceKind::Element(pointer, index) => {
                self.expression(pointer);
                self.expression(index);
            }
            PlaceKind::Field(whole, _) => self.place(whole),
            PlaceKind::Index(whole, index) => {
                self.place(whole);
                self.expression(index);
            }
        });
    }
}
