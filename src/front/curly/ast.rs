//! The syntax tree of expressions, statements and types. It says what was written; no name in it
//! has been resolved.
//!
//! Nodes are small, `Copy`, and live in arenas, so a deep tree costs nothing to drop.

use std::marker::PhantomData;
use std::ops::Index;

use crate::front::code::{Code, Precedence, Tightness};
use crate::front::syntax::{Identifier, Kind, Name, Token};
use crate::source::{SourceFile, Span};
use crate::support::{Arena, Id, id};

id!(ExprRef, "expr");
id!(StmtRef, "stmt");
id!(TypeRef, "type");

/// The kinds of node that one language adds to the shared ones.
pub trait Dialect: Precedence + Sized {
    type Expr: Copy;
    type Stmt: Copy;
    /// What those nodes refer to, if it is too large for them.
    type Tables: Default;

    fn tightness(expr: Self::Expr) -> Tightness;

    fn is_call(_expr: Self::Expr) -> bool {
        false
    }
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

/// What a fix needs to know of an expression.
impl<D: Dialect> Ast<D> {
    /// As it was written, in `file`.
    pub fn code(&self, expr: ExprRef, file: &SourceFile) -> Code {
        let Node { kind, span } = self.exprs[expr];
        let tightness = match kind {
            Expr::Infix(_, operator, _) => Tightness::Infix(D::precedence(operator.kind)),
            Expr::Prefix(..) => Tightness::Prefix,
            Expr::Own(own) => D::tightness(own),
            _ => Tightness::Atom,
        };
        Code::new(file.snippet(span), tightness)
    }

    /// Whether it has the form of something that can be assigned.
    pub fn is_place(&self, mut expr: ExprRef) -> bool {
        loop {
            match self.exprs[expr].kind {
                Expr::Parenthesised(inner) => expr = inner,
                Expr::Variable(_) | Expr::Element(..) | Expr::Field(..) => return true,
                Expr::Prefix(operator, _) => return operator.kind == Kind::Star,
                _ => return false,
            }
        }
    }

    /// Whether there is a call in it, so that a fix must neither repeat it nor skip it.
    pub fn has_call(&self, expr: ExprRef) -> bool {
        // The nodes within one come just before it.
        let whole = self.exprs[expr].span;
        let earlier = self.exprs.items()[..=expr.index()].iter().rev();
        earlier
            .take_while(|node| whole.contains(node.span))
            .any(|node| match node.kind {
                Expr::Call(..) => true,
                Expr::Own(own) => D::is_call(own),
                _ => false,
            })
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

/// Stands for text whose syntax error has been reported.
#[derive(Clone, Copy, Default)]
pub struct Skipped {
    /// The names that this text makes doubtful.
    pub names: List<Name>,
    /// Whether it is a declaration with no name.
    pub lacks_name: bool,
}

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
