//! What C0 adds to the shared syntax tree.

use crate::front::curly::ast::{Dialect, ExprRef, Function, Member, Skipped, Struct, TypeRef};
use crate::front::syntax::{Identifier, Token};
use crate::source::Span;

pub struct C0;

impl Dialect for C0 {
    type Expr = OwnExpr;
    type Stmt = OwnStmt;
}

/// A header or a source.
pub struct File {
    pub items: Vec<Item>,
    /// Whether it has no syntax error, so that whatever is not among its items was never written.
    pub is_whole: bool,
    /// The empty span after its last token.
    pub end: Span,
}

pub enum Item {
    Typedef(Member),
    /// `struct tag;`
    StructDeclaration(Identifier),
    Struct(Struct),
    /// One with no body is a prototype.
    Function(Function),
    Skipped(Skipped),
}

#[derive(Clone, Copy)]
pub enum OwnExpr {
    Null,
    Conditional(Conditional),
    /// `alloc(type)`, with the span of the keyword.
    Alloc(Span, TypeRef),
    /// `alloc_array(type, count)`, with the span of the keyword.
    AllocArray(Span, TypeRef, ExprRef),
}

/// `condition ? then : otherwise`
#[derive(Clone, Copy)]
pub struct Conditional {
    pub condition: ExprRef,
    /// Of the `?`.
    pub operator: Span,
    pub then: ExprRef,
    pub otherwise: ExprRef,
}

#[derive(Clone, Copy)]
pub enum OwnStmt {
    /// With its initialiser, if it has one.
    Declare(Member, Option<ExprRef>),
    /// `=` or a compound assignment.
    Assign(ExprRef, Token, ExprRef),
    /// `++` or `--`.
    Increment(ExprRef, Token),
    Assert(ExprRef),
}
