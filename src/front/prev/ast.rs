//! PREV's syntax tree. A node's parts come before it in their arena.

use rustc_hash::FxHashSet;

use crate::front::syntax::{Identifier, Name, Token};
use crate::source::Span;
use crate::support::{Arena, id};
use crate::tree::TypeId;

id!(ExprRef, "expr");
id!(StmtRef, "stmt");
id!(TypeRef, "type");
id!(DeclRef, "decl");
id!(
    /// One use of a name.
    UseRef,
    "use"
);

#[derive(Default)]
pub struct Ast {
    pub exprs: Arena<ExprRef, (Expr, Span)>,
    pub stmts: Arena<StmtRef, (Stmt, Span)>,
    pub types: Arena<TypeRef, (TypeExpr, Span)>,
    pub decls: Arena<DeclRef, (Decl, Identifier)>,
    pub uses: Arena<UseRef, Identifier>,
    /// All that binding names needs, in the order of the text, so that it need not walk the tree.
    pub events: Vec<Event>,
    /// Names in text that was skipped after a syntax error, where they may have been declared.
    pub doubtful: FxHashSet<Name>,
}

pub enum Event {
    OpenScope(Box<[DeclRef]>),
    Use(UseRef, Role),
    CloseScope,
}

/// What a name must stand for where it is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Function,
    Type,
}

pub enum Expr {
    Literal(TypeId, i64),
    Null,
    Variable(UseRef),
    Call(UseRef, Box<[ExprRef]>),
    /// `del` is one too.
    Unary(Token, ExprRef),
    Binary(ExprRef, Token, ExprRef),
    /// The span is the operator's.
    Element(ExprRef, Span, ExprRef),
    Component(ExprRef, Identifier),
    Cast(TypeRef, ExprRef),
    New(TypeRef),
    Compound(Box<[StmtRef]>, ExprRef, Box<[DeclRef]>),
    Enclosed(ExprRef),
    /// Stands for text with a syntax error.
    Broken,
}

pub enum Stmt {
    Evaluate(ExprRef),
    Assign(ExprRef, ExprRef),
    If(ExprRef, Box<[StmtRef]>, Option<Box<[StmtRef]>>),
    While(ExprRef, Box<[StmtRef]>),
}

pub enum TypeExpr {
    Atom(TypeId),
    Array(ExprRef, TypeRef),
    Record(Box<[(Identifier, TypeRef)]>),
    Pointer(TypeRef),
    Named(UseRef),
}

pub enum Decl {
    Type(TypeRef),
    /// A parameter is one too.
    Variable(TypeRef),
    Function {
        parameters: Box<[DeclRef]>,
        result: TypeRef,
        body: Option<ExprRef>,
    },
}
