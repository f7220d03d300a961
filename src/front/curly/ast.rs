//! The syntax tree of expressions, statements and types. It says what was written; no name in it
//! has been resolved.
//!
//! Nodes are small, `Copy`, and live in arenas, so a deep tree costs nothing to drop.

use std::marker::PhantomData;
use std::ops::Index;

use crate::front::syntax::{Identifier, Name, Token};
use crate::source::Span;
use crate::support::{Arena, id};

id!(ExprRef, "expr");
id!(StmtRef, "stmt");
id!(TypeRef, "type");

/// The kinds of node that one language adds to the shared ones.
pub trait Dialect: Sized {
    type Expr: Copy;
    type Stmt: Copy;
    /// What those nodes refer to, if it is too large for them.
    type Tables: Default;
}

/// The nodes of all the files that have been parsed so far. Each file's items refer into it.
pub struct Ast<D: Dialect> {
    pub exprs: Arena<ExprRef, Node<Expr<D::Expr>>>,
    pub stmts: Arena<StmtRef, Node<Stmt<D::Stmt>>>,
    pub types: Arena<TypeRef, Node<TypeExpr>>,
    pub arguments: Lists<ExprRef>,
    pub blocks: Lists<StmtRef>,
    pub type_suffixes: Lists<TypeSuffix>,
    pub skipped_names: Lists<Name>,
    pub own: D::Tables,
}

impl<D: Dialect> Default for Ast<D> {
    fn default() -> Self {
        Self {
            exprs: Arena::default(),
            stmts: Arena::default(),
            types: Arena::default(),
            arguments: Lists::default(),
            blocks: Lists::default(),
            type_suffixes: Lists::default(),
            skipped_names: Lists::default(),
            own: D::Tables::default(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Node<K> {
    pub kind: K,
    /// Of all its text. That of a simple statement leaves out the `;`.
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Expr<Own> {
    Int(i32),
    Bool(bool),
    Variable(Name),
    Call(Identifier, List<ExprRef>),
    Parenthesised(ExprRef),
    /// `-`, `~`, `!` or `*`.
    Prefix(Token, ExprRef),
    Infix(ExprRef, Token, ExprRef),
    /// `base[index]`, with the span of the `[`.
    Element(ExprRef, Span, ExprRef),
    /// `base.field` or `base->field`.
    Field(ExprRef, Token, Identifier),
    Skipped(Skipped),
    Own(Own),
}

#[derive(Clone, Copy)]
pub enum Stmt<Own> {
    /// A scope.
    Block(List<StmtRef>),
    /// A `;` alone.
    Empty,
    Evaluate(ExprRef),
    If(ExprRef, StmtRef, Option<StmtRef>),
    While(ExprRef, StmtRef),
    For(ForHeader, StmtRef),
    Break,
    Continue,
    /// With the span of the keyword.
    Return(Span, Option<ExprRef>),
    Skipped(Skipped),
    Own(Own),
}

#[derive(Clone, Copy)]
pub struct ForHeader {
    pub first: Option<StmtRef>,
    pub condition: ExprRef,
    pub step: Option<StmtRef>,
}

/// A type such as `struct s*[]`. It is flat, so that no number of suffixes makes the tree deep.
#[derive(Clone, Copy)]
pub struct TypeExpr {
    pub base: Node<BaseType>,
    pub suffixes: List<TypeSuffix>,
}

#[derive(Clone, Copy)]
pub enum BaseType {
    Void,
    Bool,
    Int,
    Char,
    String,
    /// The name of a typedef.
    Alias(Identifier),
    Struct(Identifier),
}

#[derive(Clone, Copy)]
pub enum TypeSuffix {
    Pointer,
    Array,
}

/// A name and its type: a variable, a parameter or a field.
#[derive(Clone, Copy)]
pub struct Member {
    pub name: Identifier,
    pub ty: TypeRef,
}

pub struct Struct {
    pub name: Identifier,
    pub fields: Vec<OrSkipped<Member>>,
}

pub struct Function {
    pub result: TypeRef,
    pub name: Identifier,
    pub parameters: Vec<Member>,
    pub body: Option<Body>,
    /// Of all but the body, or the `;` or `foreign` that stands for it.
    pub signature: Span,
}

#[derive(Clone, Copy)]
pub struct Body {
    pub statement: StmtRef,
    /// Of its last token.
    pub end: Span,
    /// Whether no syntax error has touched it, so that its flow of control can be trusted.
    pub is_whole: bool,
}

/// Stands for text whose syntax error has been reported. It holds the names that this text makes
/// doubtful.
#[derive(Clone, Copy, Default)]
pub struct Skipped(pub List<Name>);

pub type OrSkipped<T> = Result<T, Skipped>;

/// Many short lists in one vector, which saves an allocation for each.
pub struct Lists<T>(Vec<T>);

/// A list in a [`Lists`]. It iterates over positions, not items, and so borrows nothing.
#[derive(Clone, Copy)]
pub struct List<T> {
    start: u32,
    end: u32,
    item: PhantomData<T>,
}

pub struct Position<T>(u32, PhantomData<T>);

impl<T> Lists<T> {
    #[inline]
    pub fn add(&mut self, items: impl IntoIterator<Item = T>) -> List<T> {
        let start = self.0.len() as u32;
        self.0.extend(items);
        List {
            start,
            end: self.0.len() as u32,
            item: PhantomData,
        }
    }
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Index<Position<T>> for Lists<T> {
    type Output = T;

    #[inline]
    fn index(&self, position: Position<T>) -> &T {
        &self.0[position.0 as usize]
    }
}

impl<T> List<T> {
    #[inline]
    pub fn positions(self) -> impl ExactSizeIterator<Item = Position<T>> {
        (self.start..self.end).map(|index| Position(index, PhantomData))
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Lists::default().add([])
    }
}
