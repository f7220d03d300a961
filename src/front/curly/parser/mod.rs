//! The recursive-descent parser that the languages share. Each function is named for its
//! production, which stands above it: `{ x }` repeats, `[ x ]` is optional, and terminals are
//! quoted or in capitals.
//!
//! A function that fails has reported why. The statement, field or item around it then skips ahead:
//! see `recovery`.

mod declarations;
mod expressions;
mod recovery;
mod statements;

use super::ast::{Ast, Dialect, Expr, ExprRef, Node, Stmt, StmtRef};
use crate::front::scopes::Scopes;
use crate::front::syntax::{Identifier, Lexicon, Name, Parse, Parsed, Token, Tokens};
use crate::source::{Diagnostic, Span};

/// The productions of one language.
pub trait Grammar: Dialect {
    const LEXICON: Lexicon;

    /// What the parser must remember of earlier declarations, such as which names are types.
    type Memory;

    /// An expression that has no binary operator outside brackets.
    fn operand(parser: &mut Parser<Self>) -> Parsed<ExprRef>;

    fn expression(parser: &mut Parser<Self>) -> Parsed<ExprRef>;

    fn statement(parser: &mut Parser<Self>) -> Parsed<StmtRef>;

    /// What an `if` or a loop governs.
    fn body(parser: &mut Parser<Self>) -> Parsed<StmtRef> {
        Self::statement(parser)
    }

    /// What a loop governs.
    fn loop_body(parser: &mut Parser<Self>) -> Parsed<StmtRef> {
        Self::body(parser)
    }

    /// Whether a top-level item starts here. It is never true inside a correct function.
    fn starts_item(parser: &Parser<Self>) -> bool;
}

/// Reads one file, and adds its nodes to an [`Ast`].
pub struct Parser<'a, G: Grammar> {
    pub tokens: Tokens<'a>,
    pub ast: &'a mut Ast<G>,
    pub memory: &'a mut G::Memory,
    /// The variables in scope. They tell a misspelt keyword or a type from a variable, for a better
    /// message.
    variables: Scopes<()>,
    /// The names that a `Skipped` has made doubtful here.
    doubtful: Scopes<()>,
    /// The statements so far of all the open blocks.
    pending: Vec<StmtRef>,
    failures_before_function: usize,
    /// Whether an item has lost its name, so that an unknown word may be that of a type.
    has_nameless_item: bool,
}

impl<'a, G: Grammar> Parser<'a, G> {
    pub fn new(tokens: Tokens<'a>, ast: &'a mut Ast<G>, memory: &'a mut G::Memory) -> Self {
        Self {
            tokens,
            ast,
            memory,
            variables: Scopes::default(),
            doubtful: Scopes::default(),
            pending: Vec::new(),
            failures_before_function: 0,
            has_nameless_item: false,
        }
    }

    /// Reports what is wrong with text that could still be read. [`Tokens::fail`] is for text that
    /// could not.
    pub fn report(&self, diagnostic: Diagnostic) {
        self.tokens.diagnostics().push(diagnostic);
    }

    /// The span of the current token.
    #[inline]
    pub fn here(&self) -> Span {
        self.tokens.current().span
    }

    /// Adds an expression whose text began at `start` and has just ended.
    #[inline]
    pub fn finish_expr(&mut self, kind: Expr<G::Expr>, start: Span) -> ExprRef {
        let span = self.tokens.since(start);
        self.ast.exprs.push(Node { kind, span })
    }

    /// Adds a statement whose text began at `start` and has just ended.
    #[inline]
    pub fn finish_stmt(&mut self, kind: Stmt<G::Stmt>, start: Span) -> StmtRef {
        let span = self.tokens.since(start);
        self.ast.stmts.push(Node { kind, span })
    }

    pub fn note_variable(&mut self, variable: Identifier) {
        self.variables.bind(variable.name, ());
    }

    pub fn is_variable(&self, name: Name) -> bool {
        self.variables.get(name).is_some()
    }
}

impl<'a, G: Grammar> Parse<'a> for Parser<'a, G> {
    type Operand = ExprRef;
    type Operators = G;

    #[inline]
    fn tokens(&mut self) -> &mut Tokens<'a> {
        &mut self.tokens
    }

    #[inline]
    fn operand(&mut self) -> Parsed<ExprRef> {
        G::operand(self)
    }

    #[inline]
    fn combine(&mut self, left: ExprRef, operator: Token, right: ExprRef) -> ExprRef {
        self.finish_expr(
            Expr::Infix(left, operator, right),
            self.ast.exprs[left].span,
        )
    }
}
