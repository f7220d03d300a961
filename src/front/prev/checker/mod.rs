//! PREV's typing rules, and the elaboration of what passes them into the program's tree.
//!
//! One walk does both, from the leaves up. An expression with an error gets the unknown type, which
//! agrees with every other, so each mistake is reported once.
//!
//! This file has what all the rules share, and the statements. The other rules are in
//! `declarations`, `expressions` and `operators`, and `advice` words the type errors.

mod advice;
mod declarations;
mod expressions;
mod operators;

use super::Input;
use super::ast::{DeclRef, ExprRef, Spanned, Stmt, StmtRef, TypeRef};
use super::bindings::Bindings;
use super::types::TypeGraph;
use crate::front::builder::Builder;
use crate::source::{Diagnostic, Span};
use crate::support::{Arena, recurse};
use crate::tree::{
    ExprId, ExprKind, FunctionId, Order, PlaceId, PlaceKind, StmtId, StmtKind, TypeId, VariableId,
};

struct Checker<'a> {
    input: Input<'a>,
    bindings: &'a Bindings,
    types: TypeGraph<'a>,
    build: &'a mut Builder,
    /// What each variable and function has become, from the time that its scope is opened.
    entities: Arena<DeclRef, Option<Entity>>,
    /// The function whose body is being checked.
    function: FunctionId,
}

#[derive(Clone, Copy)]
enum Entity {
    Variable(VariableId, TypeRef),
    Function(FunctionId),
}

/// A checked expression.
#[derive(Clone, Copy)]
struct Typed {
    node: Node,
    ty: TypeRef,
    span: Span,
}

/// What an expression has become in the tree. A place is read only once its use calls for a value.
#[derive(Clone, Copy)]
enum Node {
    Value(ExprId),
    /// A place that is reached from a variable.
    Lvalue(PlaceId),
    /// A place that is reached from a value, such as `@f()`. PREV lets it be read and no more.
    ReadOnly(PlaceId),
}

impl Node {
    /// A place that is reached from this node. It is an lvalue only if this is one.
    fn leading_to(self, place: PlaceId) -> Self {
        match self {
            Self::Lvalue(_) => Self::Lvalue(place),
            Self::Value(_) | Self::ReadOnly(_) => Self::ReadOnly(place),
        }
    }
}

/// A place in the text that explains why a type is wanted, and its label.
type Reason<'a> = (Span, &'a str);

/// Makes the program the body of the entry function.
pub(super) fn check<'a>(
    input: Input<'a>,
    bindings: &'a Bindings,
    types: TypeGraph<'a>,
    build: &'a mut Builder,
    root: ExprRef,
) {
    let span = input.ast.exprs[root].span;
    let entry = build.entry(span, TypeId::VOID);
    let mut checker = Checker {
        input,
        bindings,
        types,
        build,
        entities: Arena::filled(input.ast.decls.len(), None),
        function: entry,
    };
    let program = checker.expression(root);
    let mut value = checker.value(program);
    // A program may have any type, but no function can return an array or a record.
    if checker.types.is_aggregate(program.ty) {
        let discarded = ExprKind::Convert(value);
        value = checker.build.expr(discarded, TypeId::VOID, span);
    }
    checker.build.program.functions[entry].result = checker.build.program.exprs[value].ty;
    checker.define(entry, value, span);
}

impl Checker<'_> {
    fn report(&self, error: Diagnostic) {
        self.input.diagnostics.push(error);
    }

    fn new_value(&mut self, kind: ExprKind, ty: TypeRef, span: Span) -> Typed {
        let node = Node::Value(self.build.expr(kind, self.types.id(ty), span));
        Typed { node, ty, span }
    }

    /// A place that is reached from `origin`.
    fn new_place(&mut self, origin: Node, kind: PlaceKind, ty: TypeRef, span: Span) -> Typed {
        let node = origin.leading_to(self.build.place(kind, self.types.id(ty), span));
        Typed { node, ty, span }
    }

    fn pointer_to(&mut self, target: TypeRef) -> TypeRef {
        self.types.pointer_to(target, &mut self.build.program.types)
    }

    fn value(&mut self, typed: Typed) -> ExprId {
        match typed.node {
            Node::Value(value) => value,
            Node::Lvalue(place) | Node::ReadOnly(place) => self.build.read(place),
        }
    }

    /// Requires an lvalue. `action` completes "cannot ... this expression".
    fn lvalue(&self, typed: Typed, action: &str) -> Option<PlaceId> {
        if let Node::Lvalue(place) = typed.node {
            return Some(place);
        }
        self.report_not_lvalue(typed, action);
        None
    }

    /// Checks an expression that must have type `wanted`.
    fn expect(&mut self, expr: ExprRef, wanted: TypeRef, reason: Option<Reason>) -> ExprId {
        let found = self.expression(expr);
        if !self.types.agree(found.ty, wanted) {
            self.report_mismatch(expr, found, wanted, reason);
        }
        self.value(found)
    }

    fn expect_atom(&mut self, expr: ExprRef, atom: TypeId) -> ExprId {
        self.expect(expr, self.types.atom(atom), None)
    }

    fn statements(&mut self, statements: &[StmtRef], span: Span) -> StmtId {
        if let [only] = *statements {
            return self.statement(only);
        }
        let mut block = Vec::with_capacity(statements.len());
        for &statement in statements {
            block.push(self.statement(statement));
        }
        self.build.block(block, span)
    }

    fn statement(&mut self, id: StmtRef) -> StmtId {
        let Spanned { ref kind, span } = self.input.ast.stmts[id];
        let checked = recurse(|| match *kind {
            Stmt::Evaluate(expr) => StmtKind::Evaluate(self.expect_atom(expr, TypeId::VOID)),
            Stmt::Assign(target, value) => self.assignment(target, value),
            Stmt::If(condition, ref then, ref otherwise) => {
                let condition = self.expect_atom(condition, TypeId::BOOL);
                let then = self.statements(then, span);
                let mut other = None;
                if let Some(otherwise) = otherwise {
                    other = Some(self.statements(otherwise, span));
                }
                StmtKind::If(condition, then, other)
            }
            Stmt::While(condition, ref body) => StmtKind::Loop {
                condition: self.expect_atom(condition, TypeId::BOOL),
                body: self.statements(body, span),
                step: None,
            },
        });
        self.build.stmt(checked, span)
    }

    fn assignment(&mut self, target: ExprRef, value: ExprRef) -> StmtKind {
        let target = self.expression(target);
        let place = self.lvalue(target, "assign to");
        let reason = (target.span, "to be assigned to this");
        let value = self.expect(value, target.ty, Some(reason));
        match place {
            Some(place) => StmtKind::Assign(place, value, Order::PlaceFirst),
            None => StmtKind::Evaluate(value),
        }
    }
}
