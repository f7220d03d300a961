//! PREV's syntax tree. A node's parts come before it in their arena.

use rustc_hash::FxHashSet;

use crate::front::code::{Code, Precedence, Tightness};
use crate::front::syntax::{Identifier, Kind, Name, Token};
use crate::source::{Help, Span};
use crate::support::{Arena, Id, id};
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

/// Stands for the language where a type must.
pub struct Prev;

impl Precedence for Prev {
    fn precedence(kind: Kind) -> u8 {
        match kind {
            Kind::Or | Kind::Caret => 1,
            Kind::And => 2,
            Kind::Equal
            | Kind::NotEqual
            | Kind::Less
            | Kind::LessEqual
            | Kind::Greater
            | Kind::GreaterEqual => 3,
            Kind::Plus | Kind::Minus => 4,
            Kind::Star | Kind::Slash | Kind::Percent => 5,
            _ => 0,
        }
    }
}

#[derive(Default)]
pub struct Ast {
    pub exprs: Arena<ExprRef, Spanned<Expr>>,
    pub stmts: Arena<StmtRef, Spanned<Stmt>>,
    pub types: Arena<TypeRef, Spanned<TypeExpr>>,
    pub decls: Arena<DeclRef, Decl>,
    pub uses: Arena<UseRef, Identifier>,
    /// The scopes and the uses of names, in the order of the text. Name resolution reads these, and
    /// so need not walk the tree.
    pub events: Vec<ScopeEvent>,
    /// The names in text that was skipped after a syntax error, which may have declared them.
    pub skipped_names: FxHashSet<Name>,
    /// The names of declarations with syntax errors. A use may mean one of those, even if it finds
    /// another.
    pub broken_declarations: FxHashSet<Name>,
    /// How many declarations have lost their names. Each excuses one undeclared name.
    pub nameless: usize,
}

/// What a fix needs to know of an expression.
impl Ast {
    /// As it was written in the program's `text`.
    pub fn code(&self, expr: ExprRef, text: &str) -> Code {
        let Spanned { ref kind, span } = self.exprs[expr];
        let tightness = match kind {
            Expr::Binary(_, operator, _) => Tightness::Infix(Prev::precedence(operator.kind)),
            Expr::Unary(..) | Expr::Cast(..) | Expr::New(_) => Tightness::Prefix,
            _ => Tightness::Atom,
        };
        Code::new(&text[span.range()], tightness)
    }

    /// Whether there is a call or a statement in it, so that a fix must not repeat it.
    pub fn has_effect(&self, expr: ExprRef) -> bool {
        let whole = self.exprs[expr].span;
        let earlier = self.exprs.items()[..=expr.index()].iter().rev();
        earlier
            .take_while(|node| whole.contains(node.span))
            .any(|node| matches!(node.kind, Expr::Call(..) | Expr::Compound(_)))
    }

    /// The innermost expression around this one. It is a search, so it is for errors only.
    pub fn parent(&self, expr: ExprRef) -> Option<&Spanned<Expr>> {
        let span = self.exprs[expr].span;
        self.exprs.items()[expr.index() + 1..]
            .iter()
            .find(|node| node.span.contains(span))
    }

    /// `place = place operator value`, in place of `whole`.
    pub fn update_help(
        &self,
        place: ExprRef,
        operator: Kind,
        value: Code,
        whole: Span,
        text: &str,
    ) -> Help {
        let result = Code::infix::<Prev>(self.code(place, text), operator, value);
        let help = self
            .code(place, text)
            .assign(result)
            .instead_of(whole, "PREV has only plain assignment");
        help.edits_if(!self.has_effect(place))
    }
}

pub struct Spanned<T> {
    pub kind: T,
    pub span: Span,
}

pub enum ScopeEvent {
    /// With all that the scope declares, though the text of that may come later.
    /// A compound expression's scope also has an end.
    Open(Box<[DeclRef]>, Option<CompoundEnd>),
    Use(UseRef, Role),
    Close,
}

/// Where a fix can add a declaration to a compound expression.
#[derive(Clone, Copy)]
pub struct CompoundEnd {
    /// The empty span after the last token before the `}`.
    pub span: Span,
    pub has_where: bool,
}

impl CompoundEnd {
    /// The text that adds a declaration here.
    pub fn addition(self, declaration: &str) -> String {
        let separator = if self.has_where { ";" } else { " where" };
        format!("{separator} {declaration}")
    }
}

/// What a name must stand for where it is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Function,
    Type,
}

pub enum Expr {
    /// Of an atomic type. `none` is the one of type `void`.
    Literal(TypeId, i64),
    Null,
    Variable(UseRef),
    Call(UseRef, Box<[ExprRef]>),
    /// A prefix operator, or `del`.
    Unary(Token, ExprRef),
    Binary(ExprRef, Token, ExprRef),
    /// `array[index]`, with the span of the `[`.
    Element(ExprRef, Span, ExprRef),
    /// `record.name`
    Component(ExprRef, Identifier),
    /// `[type] operand`
    Cast(TypeRef, ExprRef),
    New(TypeRef),
    Compound(Compound),
    Parenthesised(ExprRef),
    /// Stands for text with a syntax error.
    Broken,
}

/// `{ statements : value where declarations }`
pub struct Compound {
    pub statements: Box<[StmtRef]>,
    pub value: ExprRef,
    pub declarations: Box<[DeclRef]>,
}

pub enum Stmt {
    Evaluate(ExprRef),
    Assign(ExprRef, ExprRef),
    If(ExprRef, Box<[StmtRef]>, Option<Box<[StmtRef]>>),
    While(ExprRef, Box<[StmtRef]>),
}

pub enum TypeExpr {
    /// `void`, `bool`, `char` or `int`.
    Atom(TypeId),
    /// `arr[length] element`
    Array(ExprRef, TypeRef),
    Record(Box<[Member]>),
    Pointer(TypeRef),
    Named(UseRef),
}

/// `name : type`
#[derive(Clone, Copy)]
pub struct Member {
    pub name: Identifier,
    pub ty: TypeRef,
}

pub struct Decl {
    pub name: Identifier,
    pub kind: DeclKind,
}

pub enum DeclKind {
    Type(TypeRef),
    /// A `var`, or a parameter.
    Variable(TypeRef),
    Function(Function),
}

pub struct Function {
    /// Each is a [`DeclKind::Variable`].
    pub parameters: Box<[DeclRef]>,
    pub result: TypeRef,
    /// An external function has none.
    pub body: Option<ExprRef>,
}

impl Decl {
    pub fn role(&self) -> Role {
        match self.kind {
            DeclKind::Type(_) => Role::Type,
            DeclKind::Variable(_) => Role::Variable,
            DeclKind::Function(_) => Role::Function,
        }
    }
}

impl Role {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Variable => "variable",
            Self::Function => "function",
            Self::Type => "type",
        }
    }
}
