//! What L3 adds to the shared syntax tree.

use crate::front::code::Tightness;
use crate::front::curly::ast::{Dialect, ExprRef, Function, Member, OrSkipped, Struct, TypeRef};
use crate::front::syntax::{Kind, Token};
use crate::source::Span;

pub struct L3;

impl Dialect for L3 {
    type Expr = OwnExpr;
    type Stmt = OwnStmt;
    type Tables = ();

    fn tightness(expr: OwnExpr) -> Tightness {
        match expr {
            OwnExpr::AddressOf(..) | OwnExpr::Increment(_) => Tightness::Prefix,
            _ => Tightness::Atom,
        }
    }
}

/// Structs and functions are kept apart, since it does not matter how they are interleaved.
pub struct Program {
    pub structs: Vec<OrSkipped<Struct>>,
    /// One with no body is foreign.
    pub functions: Vec<OrSkipped<Function>>,
}

#[derive(Clone, Copy)]
pub enum OwnExpr {
    Null,
    /// `&place`, with the span of the `&`.
    AddressOf(Span, ExprRef),
    /// `alloc(count, type)`, with the span of the keyword.
    Alloc(Span, ExprRef, TypeRef),
    /// `offset(pointer)` or `size(pointer)`.
    Measure(Token, ExprRef),
    Increment(Increment),
}

/// C's `++` or `--`. L3 has neither, but reads `--place` as two negations.
#[derive(Clone, Copy)]
pub struct Increment {
    pub target: ExprRef,
    /// `+` or `-`.
    pub sign: Kind,
    /// Of both signs.
    pub operator: Span,
    pub is_statement: bool,
}

#[derive(Clone, Copy)]
pub enum OwnStmt {
    /// One name of a `var` line. The names of one line share their type's node.
    Declare(Member),
    /// `=` or a compound assignment.
    Assign(ExprRef, Token, ExprRef),
}
