//! Copies the nodes of one part to the end of the whole program.

use crate::source::Span;
use crate::support::{Arena, Id};
use crate::tree::{
    ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind, TypeId, VariableId,
};

/// What the ids and the spans of one part become. The numbers are those of the earlier parts'
/// nodes.
pub struct Renumbering {
    offset: u32,
    /// What a call of each function calls.
    callees: Arena<FunctionId, FunctionId>,
    types: Arena<TypeId, TypeId>,
    functions: usize,
    variables: usize,
    exprs: usize,
    places: usize,
    stmts: usize,
    strings: usize,
}

fn shift<'a, I: Id + 'a>(ids: impl IntoIterator<Item = &'a mut I>, by: usize) {
    for id in ids {
        *id = I::new(id.index() + by);
    }
}

impl Renumbering {
    pub fn new(
        whole: &Program,
        offset: u32,
        callees: Arena<FunctionId, FunctionId>,
        types: Arena<TypeId, TypeId>,
    ) -> Self {
        Self {
            offset,
            callees,
            types,
            functions: whole.functions.len(),
            variables: whole.variables.len(),
            exprs: whole.exprs.len(),
            places: whole.places.len(),
            stmts: whole.stmts.len(),
            strings: whole.strings.len(),
        }
    }

    pub fn append(&self, part: &Program, whole: &mut Program) {
        for mut function in part.functions.items().iter().cloned() {
            self.span(&mut function.span);
            function.result = self.types[function.result];
            self.variables(&mut function.parameters);
            self.stmts(&mut function.body);
            shift(&mut function.parent, self.functions);
            whole.functions.push(function);
        }
        for mut variable in part.variables.items().iter().cloned() {
            self.span(&mut variable.span);
            variable.ty = self.types[variable.ty];
            shift(&mut variable.owner, self.functions);
            self.variables(&mut variable.hides);
            whole.variables.push(variable);
        }
        for mut expr in part.exprs.items().iter().cloned() {
            self.span(&mut expr.span);
            expr.ty = self.types[expr.ty];
            self.expr_kind(&mut expr.kind);
            whole.exprs.push(expr);
        }
        for mut place in part.places.items().iter().cloned() {
            self.span(&mut place.span);
            place.ty = self.types[place.ty];
            self.place_kind(&mut place.kind);
            whole.places.push(place);
        }
        for mut stmt in part.stmts.items().iter().cloned() {
            self.span(&mut stmt.span);
            self.stmt_kind(&mut stmt.kind);
            whole.stmts.push(stmt);
        }
        for string in part.strings.items() {
            whole.strings.push(string.clone());
        }

        if let Some(entry) = part.entry {
            whole.entry = Some(self.callees[entry]);
            whole.report = part.report;
        }
    }

    fn span(&self, span: &mut Span) {
        span.start += self.offset;
        span.end += self.offset;
    }

    fn variables<'a>(&self, ids: impl IntoIterator<Item = &'a mut VariableId>) {
        shift(ids, self.variables);
    }

    fn exprs<'a>(&self, ids: impl IntoIterator<Item = &'a mut ExprId>) {
        shift(ids, self.exprs);
    }

    fn place(&self, id: &mut PlaceId) {
        shift([id], self.places);
    }

    fn stmts<'a>(&self, ids: impl IntoIterator<Item = &'a mut StmtId>) {
        shift(ids, self.stmts);
    }

    fn expr_kind(&self, kind: &mut ExprKind) {
        match kind {
            ExprKind::Constant(_) => {}
            ExprKind::String(string) => shift([string], self.strings),
            ExprKind::Read(place) | ExprKind::AddressOf(place) => self.place(place),
            ExprKind::Unary(_, operand)
            | ExprKind::Convert(operand)
            | ExprKind::Length(operand)
            | ExprKind::Offset(operand)
            | ExprKind::Size(operand) => self.exprs([operand]),
            ExprKind::Binary(_, left, right)
            | ExprKind::Compare(_, left, right)
            | ExprKind::And(left, right)
            | ExprKind::Or(left, right)
            | ExprKind::Move(_, left, right) => self.exprs([left, right]),
            ExprKind::Conditional(condition, if_true, if_false) => {
                self.exprs([condition, if_true, if_false])
            }
            ExprKind::Call(callee, arguments) => {
                *callee = self.callees[*callee];
                self.exprs(arguments);
            }
            ExprKind::Allocate(count) => self.exprs(count),
            ExprKind::Assign(variable, value) => {
                self.variables([variable]);
                self.exprs([value]);
            }
            ExprKind::Block(stmts, value) => {
                self.stmts(stmts);
                self.exprs([value]);
            }
            ExprKind::CallIndirect(..)
            | ExprKind::FunctionAddress(_)
            | ExprKind::Tag(_)
            | ExprKind::Untag(_)
            | ExprKind::HasTag(..) => unreachable!("no program with {kind:?} is merged"),
        }
    }

    fn place_kind(&self, kind: &mut PlaceKind) {
        match kind {
            PlaceKind::Variable(variable) => self.variables([variable]),
            PlaceKind::Deref(expr) | PlaceKind::Aggregate(expr) => self.exprs([expr]),
            PlaceKind::Element(array, index) => self.exprs([array, index]),
            PlaceKind::Field(record, _) => self.place(record),
            PlaceKind::Index(array, index) => {
                self.place(array);
                self.exprs([index]);
            }
        }
    }

    fn stmt_kind(&self, kind: &mut StmtKind) {
        match kind {
            StmtKind::Break | StmtKind::Continue => {}
            StmtKind::Block(stmts) => self.stmts(stmts),
            StmtKind::Declare(variable, value) => {
                self.variables([variable]);
                self.exprs(value);
            }
            StmtKind::Assign(place, value, _) | StmtKind::Update(place, _, value) => {
                self.place(place);
                self.exprs([value]);
            }
            StmtKind::Evaluate(expr) | StmtKind::ReturnStatus(expr) | StmtKind::Assert(expr) => {
                self.exprs([expr])
            }
            StmtKind::Return(value) => self.exprs(value),
            StmtKind::If(condition, body, other)
            | StmtKind::Loop {
                condition,
                body,
                step: other,
            } => {
                self.exprs([condition]);
                self.stmts([body]);
                self.stmts(other);
            }
        }
    }
}
