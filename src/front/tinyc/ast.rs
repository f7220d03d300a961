//! What TinyC adds to the shared syntax tree.

use crate::front::code::Tightness;
use crate::front::curly::ast::{Body, Dialect, ExprRef, Skipped};
use crate::front::syntax::Identifier;
use crate::source::Span;
use crate::support::{Arena, id};

id!(SignatureRef, "signature");

pub struct TinyC;

impl Dialect for TinyC {
    type Expr = Assignment;
    type Stmt = Variable;
    type Tables = ();

    fn tightness(_: Assignment) -> Tightness {
        Tightness::Loosest
    }
}

#[derive(Default)]
pub struct Program {
    /// Of all functions, also of those that stand where none may.
    pub signatures: Arena<SignatureRef, Signature>,
    /// What is left of the signatures that could not be read.
    pub skipped_signatures: Vec<Skipped>,
    pub items: Vec<Item>,
    /// The program's own statement, and the span of its first token.
    pub main: Option<(Span, Body)>,
}

pub struct Signature {
    pub name: Identifier,
    pub parameters: Vec<Identifier>,
}

pub enum Item {
    Global(Variable),
    Function(SignatureRef, Body),
    Skipped(Skipped),
}

/// `int name = value;`
#[derive(Clone, Copy)]
pub struct Variable {
    pub name: Identifier,
    pub value: i32,
}

/// `target = value`, which is an expression.
#[derive(Clone, Copy)]
pub struct Assignment {
    pub target: Identifier,
    /// Of the `=`.
    pub operator: Span,
    pub value: ExprRef,
}
