//! Finding the functions that a body names, with a worklist in place of recursion.

use rustc_hash::FxHashSet;

use super::{ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Stmt(StmtId),
    Expr(ExprId),
    Place(PlaceId),
}

/// The functions that the body calls or takes the address of, once for each place that does.
pub fn calls_in(program: &Program, body: StmtId) -> Vec<FunctionId> {
    let mut calls = Vec::new();
    let mut pending = vec![Node::Stmt(body)];
    // A node may have two parents.
    let mut seen = FxHashSet::default();
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        match node {
            Node::Stmt(id) => push_stmt_parts(&program.stmts[id].kind, &mut pending),
            Node::Place(id) => push_place_parts(program.places[id].kind, &mut pending),
            Node::Expr(id) => {
                let kind = &program.exprs[id].kind;
                kind.for_each_operand(|operand| pending.push(Node::Expr(operand)));
                match *kind {
                    ExprKind::Call(callee, _) | ExprKind::FunctionAddress(callee) => {
                        calls.push(callee)
                    }
                    ExprKind::Read(place) | ExprKind::AddressOf(place) => {
                        pending.push(Node::Place(place))
                    }
                    ExprKind::Block(ref stmts, _) => {
                        pending.extend(stmts.iter().copied().map(Node::Stmt))
                    }
                    _ => {}
                }
            }
        }
    }
    calls
}

fn push_stmt_parts(kind: &StmtKind, parts: &mut Vec<Node>) {
    match *kind {
        StmtKind::Block(ref stmts) => parts.extend(stmts.iter().copied().map(Node::Stmt)),
        StmtKind::Declare(_, value) | StmtKind::Return(value) => {
            parts.extend(value.map(Node::Expr))
        }
        StmtKind::Assign(place, value, _) | StmtKind::Update(place, _, value) => {
            parts.extend([Node::Place(place), Node::Expr(value)]);
        }
        StmtKind::Evaluate(value) | StmtKind::ReturnStatus(value) | StmtKind::Assert(value) => {
            parts.push(Node::Expr(value))
        }
        StmtKind::If(condition, first, second)
        | StmtKind::Loop {
            condition,
            body: first,
            step: second,
        } => {
            parts.extend([Node::Expr(condition), Node::Stmt(first)]);
            parts.extend(second.map(Node::Stmt));
        }
        StmtKind::Break | StmtKind::Continue => {}
    }
}

fn push_place_parts(kind: PlaceKind, parts: &mut Vec<Node>) {
    match kind {
        PlaceKind::Variable(_) => {}
        PlaceKind::Deref(value) | PlaceKind::Aggregate(value) => parts.push(Node::Expr(value)),
        PlaceKind::Element(array, index) => parts.extend([Node::Expr(array), Node::Expr(index)]),
        PlaceKind::Field(record, _) => parts.push(Node::Place(record)),
        PlaceKind::Index(array, index) => parts.extend([Node::Place(array), Node::Expr(index)]),
    }
}
