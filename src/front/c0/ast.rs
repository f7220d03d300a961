//! What C0 adds to the shared syntax tree.

use crate::front::code::Tightness;
use crate::front::curly::ast::{
    Dialect, ExprRef, Function, List, Lists, Member, Skipped, StmtRef, Struct, TypeRef,
};
use crate::front::syntax::{Identifier, Token};
use crate::source::Span;
use crate::support::{Arena, id};

id!(StringRef, "string");

pub struct C0;

impl Dialect for C0 {
    type Expr = OwnExpr;
    type Stmt = OwnStmt;
    type Tables = Tables;

    fn tightness(expr: OwnExpr) -> Tightness {
        match expr {
            OwnExpr::Conditional(_) => Tightness::Loosest,
            OwnExpr::Cast(..) | OwnExpr::Address(_) => Tightness::Prefix,
            _ => Tightness::Atom,
        }
    }

    fn is_call(expr: OwnExpr) -> bool {
        matches!(expr, OwnExpr::CallIndirect(..))
    }
}

#[derive(Default)]
pub struct Tables {
    pub clauses: Lists<Clause>,
    /// The bytes of each literal, with its escapes replaced.
    pub strings: Arena<StringRef, Box<[u8]>>,
}

/// `#use <name>` or `#use "name"`.
#[derive(Clone, Copy)]
pub struct Use<'a> {
    pub is_library: bool,
    pub name: &'a str,
    /// Of the name alone.
    pub span: Span,
}

/// One condition of an annotation, such as `requires n > 0;`.
#[derive(Clone, Copy)]
pub struct Clause {
    pub keyword: Token,
    pub condition: ExprRef,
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
    Function(Function, List<Clause>),
    /// `typedef result name(parameters);`
    FunctionType(Function, List<Clause>),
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
    Char(u8),
    String(StringRef),
    /// `\result`
    Result,
    /// `\length(array)`
    Length(ExprRef),
    /// `\hastag(type, pointer)`
    HasTag(TypeRef, ExprRef),
    Cast(TypeRef, ExprRef),
    /// `&function`
    Address(Identifier),
    /// `(*pointer)(arguments)`
    CallIndirect(ExprRef, List<ExprRef>),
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
    /// `error(message)`
    Error(ExprRef),
    /// The `assert` clauses of annotations.
    Assertions(List<Clause>),
    /// The body of a loop, after the loop's invariants.
    WithInvariants(List<Clause>, StmtRef),
}
