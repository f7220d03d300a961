//! What L3, C0 and TinyC, the languages with C's look, have in common.
//!
//! They are checked and elaborated as they are parsed, with no syntax tree between. A [`Parser`] holds the state and
//! the shared rules, and a [`Dialect`] supplies the rest of one language's grammar.
//!
//! No error causes another. A wrong expression has the *unknown* type, which fits everywhere. A name in text that had
//! to be skipped is *doubtful*: it may have been declared there, so it is not reported as undeclared.

mod declarations;
mod expressions;
mod recovery;
mod statements;
mod typing;

use rustc_hash::{FxHashMap, FxHashSet};

pub use declarations::Member;
pub use typing::Operand;

use super::builder::Builder;
use super::scopes::Scopes;
use super::syntax::{Kind, Name, Names, Parse, Parsed, Token, Tokens};
use crate::source::{Diagnostic, Diagnostics, Span};
use crate::tree::{Edge, ExprId, FunctionId, RecordId, StmtId, Type, TypeId, Types, VariableId};

pub trait Dialect: Sized {
    const EDGE: Edge;
    /// What a program writes before the name of a struct to mean its type.
    const RECORD_PREFIX: &str = "";

    /// See [`Parse::precedence`].
    fn precedence(kind: Kind) -> u8;
    fn operand(parser: &mut Parser<Self>) -> Parsed<Operand>;
    fn combine(
        parser: &mut Parser<Self>,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Operand;
    fn expression(parser: &mut Parser<Self>) -> Parsed<Operand>;
    fn statement(parser: &mut Parser<Self>) -> Parsed<StmtId>;

    /// What an `if` or a loop governs.
    fn body(parser: &mut Parser<Self>) -> StmtId {
        parser.statement()
    }

    /// The bool on which an `if` or a loop branches.
    fn test(parser: &mut Parser<Self>, condition: Operand) -> ExprId {
        parser.coerce(condition, TypeId::BOOL)
    }

    /// Whether a top-level item starts here. It is never true inside a correct function.
    fn starts_item(parser: &Parser<Self>) -> bool;

    /// Advice on `found`, which stands where a `wanted` should.
    fn mismatch_help(_: &Parser<Self>, _found: Operand, _wanted: TypeId) -> Option<String> {
        None
    }

    /// Advice on an operator that does not take these operands.
    fn operator_help(
        _: &Parser<Self>,
        _left: Operand,
        _operator: Kind,
        _right: Operand,
    ) -> Option<String> {
        None
    }

    /// Advice on a call of an undeclared function.
    fn function_help(_name: &str) -> Option<String> {
        None
    }
}

pub struct Parser<'a, D> {
    pub dialect: D,
    pub tokens: Tokens<'a>,
    pub names: Names<'a>,
    pub build: Builder,
    pub variables: Scopes<VariableId>,
    pub functions: Scopes<FunctionId>,
    /// The function whose parameters or body are being read.
    pub function: Option<FunctionId>,
    pub unknown: TypeId,
    pub diagnostics: &'a Diagnostics,
    /// How many loops are around this point.
    pub loops: u32,
    /// The position of each field of each record that has been defined.
    fields: FxHashMap<RecordId, FxHashMap<Name, u32>>,
    /// Each with the function in which it is doubtful, or `None` for everywhere.
    doubtful: FxHashSet<(Option<FunctionId>, Name)>,
    /// The statements so far of all the open blocks.
    pending: Vec<StmtId>,
}

impl<'a, D: Dialect> Parser<'a, D> {
    pub fn new(
        dialect: D,
        tokens: Tokens<'a>,
        names: Names<'a>,
        diagnostics: &'a Diagnostics,
    ) -> Self {
        let mut build = Builder::default();
        // No program can spell this type.
        let unknown = build.program.types.intern(Type::Array(TypeId::VOID, 0));
        Self {
            dialect,
            tokens,
            names,
            build,
            variables: Scopes::default(),
            functions: Scopes::default(),
            function: None,
            unknown,
            diagnostics,
            loops: 0,
            fields: FxHashMap::default(),
            doubtful: FxHashSet::default(),
            pending: Vec::new(),
        }
    }

    pub fn types(&self) -> &Types {
        &self.build.program.types
    }

    pub fn report(&self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// The span of the current token.
    pub fn here(&self) -> Span {
        self.tokens.current().span
    }
}

impl<'a, D: Dialect> Parse<'a> for Parser<'a, D> {
    type Operand = Operand;

    fn tokens(&mut self) -> &mut Tokens<'a> {
        &mut self.tokens
    }

    fn precedence(kind: Kind) -> u8 {
        D::precedence(kind)
    }

    fn operand(&mut self) -> Parsed<Operand> {
        D::operand(self)
    }

    fn combine(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        D::combine(self, left, operator, right)
    }
}
