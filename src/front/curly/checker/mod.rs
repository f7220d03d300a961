//! The checker that the languages share. One walk over the syntax tree resolves names, applies the
//! typing rules and elaborates to `tree`.
//!
//! `expressions` and `statements` are the walk. `declarations` has scopes and records, `operators`
//! the typing rules of the operators, and `operand` the checked expression with its conversions.
//! `advice` builds fixes, and `indexing` the index for an editor.

mod advice;
mod declarations;
mod expressions;
mod indexing;
mod operand;
mod operators;
mod statements;

use rustc_hash::{FxHashMap, FxHashSet};

pub use declarations::Binding;
pub use indexing::{Head, Noted};
pub use operand::Operand;

use super::ast::{Ast, Dialect, ExprRef, List, Member, Skipped, StmtRef};
use crate::front::Goal;
use crate::front::builder::Builder;
use crate::front::scopes::Scopes;
use crate::front::syntax::{Identifier, Kind, Name, Names, Token};
use crate::source::{Diagnostic, Diagnostics, Help, Source, Span};
use crate::tree::{
    ExprId, FunctionId, Overflow, RecordId, SignatureId, StmtId, StmtKind, Type, TypeId, Types,
    VariableId,
};

/// The typing rules of one language. The defaults are C's.
pub trait Rules: Dialect {
    const EDGE: Overflow;
    /// What a program writes before the name of a struct to mean its type.
    const RECORD_PREFIX: &str = "";
    /// How it writes `==` and `!=` on pointers.
    const POINTER_EQUALITY: [Kind; 2] = [Kind::Equal, Kind::NotEqual];

    /// What only this language needs to know of the declarations so far.
    type Context: Default;

    /// Checks one of the language's own kinds of expression.
    fn expression(checker: &mut Checker<Self>, expr: Self::Expr, span: Span) -> Operand;

    /// Checks one of the language's own kinds of statement.
    fn statement(checker: &mut Checker<Self>, stmt: Self::Stmt, span: Span) -> StmtId;

    fn infix(
        checker: &mut Checker<Self>,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Operand;

    fn call(checker: &mut Checker<Self>, name: Identifier, arguments: List<ExprRef>) -> Operand {
        let callee = checker.find_function(name);
        checker.call(name, callee, arguments)
    }

    /// What a loop with this `body` evaluates before each turn.
    fn loop_test(checker: &mut Checker<Self>, condition: ExprRef, _body: StmtRef) -> ExprId {
        checker.condition(condition)
    }

    /// Whether an expression of type `found` takes the type `wanted` from its context, as `NULL`
    /// does.
    fn adopts(_checker: &Checker<Self>, _found: TypeId, _wanted: TypeId) -> bool {
        false
    }

    /// How a message writes a function type.
    fn spell_signature(checker: &Checker<Self>, signature: SignatureId) -> String {
        checker.types().signatures[signature].name.clone()
    }

    /// The bool on which an `if` or a loop branches.
    fn test(checker: &mut Checker<Self>, condition: Operand) -> ExprId {
        checker.coerce(condition, TypeId::BOOL)
    }

    /// Checks that an expression may stand as a statement.
    fn discard(_checker: &Checker<Self>, _operand: Operand) {}

    fn return_statement(
        checker: &mut Checker<Self>,
        keyword: Span,
        value: Option<Operand>,
    ) -> StmtKind {
        checker.return_result(keyword, value)
    }

    /// How the language writes a name with its type.
    fn typed_name(name: &str, ty: &str) -> String {
        format!("{ty} {name}")
    }

    /// The variable that a statement declares, if it has a type written.
    fn declared_by(_stmt: Self::Stmt) -> Option<Member> {
        None
    }

    /// Whether a function that has no body is not the program's to define.
    fn is_external(_checker: &Checker<Self>, _function: FunctionId) -> bool {
        true
    }

    /// Advice on `found`, which stands where a `wanted` should.
    fn mismatch_help(_checker: &Checker<Self>, _found: Operand, _wanted: TypeId) -> Option<Help> {
        None
    }

    /// Advice on an operator that does not take these operands.
    fn operator_help(
        _checker: &Checker<Self>,
        _left: Operand,
        _operator: Token,
        _right: Operand,
    ) -> Option<Help> {
        None
    }

    /// Advice on `base[index]`, where `base` is no array.
    fn index_help(_checker: &Checker<Self>, _base: Operand, _index: Operand) -> Option<Help> {
        None
    }

    /// Advice on the name of a function, where a variable should be.
    fn function_as_value_help(checker: &Checker<Self>, name: Identifier) -> Help {
        let text = checker.text(name);
        format!("`{text}` is a function; to call it, write `{text}(...)`").into()
    }

    /// Advice on a call of an undeclared function.
    fn function_help(_checker: &Checker<Self>, _name: Identifier) -> Option<Help> {
        None
    }

    /// Advice on `base.length` or its like, where `base` is no struct.
    fn length_help(_checker: &Checker<Self>, _base: Operand, _whole: Span) -> Option<Help> {
        None
    }
}

pub struct Checker<'a, R: Rules> {
    /// The checker owns these two so that more text can be parsed into them after it has begun.
    pub ast: Ast<R>,
    pub names: Names<'a>,
    pub build: Builder,
    pub context: R::Context,
    pub variables: Scopes<VariableId>,
    pub functions: Scopes<FunctionId>,
    /// The function whose body is being checked.
    pub function: Option<FunctionId>,
    /// The type of an expression that is wrong.
    pub unknown: TypeId,
    pub source: &'a Source,
    pub diagnostics: &'a Diagnostics,
    /// How many loops are around this point.
    loop_depth: u32,
    /// The position of each field of each record that has been defined.
    fields: FxHashMap<RecordId, FxHashMap<Name, u32>>,
    /// Each with the function in which it is doubtful, or `None` for everywhere.
    doubtful: FxHashSet<(Option<FunctionId>, Name)>,
    /// How many declarations have lost their names, in each function or at the top level. Each
    /// excuses one undeclared name.
    nameless: FxHashMap<Option<FunctionId>, u32>,
    /// The records with a field that has lost its name.
    open_records: FxHashSet<RecordId>,
    /// The items so far. `None` unless the goal is an index.
    noted: Option<Vec<Noted>>,
}

impl<'a, R: Rules> Checker<'a, R> {
    pub fn new(
        ast: Ast<R>,
        names: Names<'a>,
        source: &'a Source,
        diagnostics: &'a Diagnostics,
        goal: Goal,
    ) -> Self {
        let mut build = Builder::default();
        // No program can spell this type.
        let unknown = build.program.types.intern(Type::Array(TypeId::VOID, 0));
        Self {
            ast,
            names,
            build,
            context: R::Context::default(),
            variables: Scopes::default(),
            functions: Scopes::default(),
            function: None,
            unknown,
            source,
            diagnostics,
            loop_depth: 0,
            fields: FxHashMap::default(),
            doubtful: FxHashSet::default(),
            nameless: FxHashMap::default(),
            open_records: FxHashSet::default(),
            noted: (goal == Goal::Index).then(Vec::new),
        }
    }

    pub fn types(&self) -> &Types {
        &self.build.program.types
    }

    pub fn text(&self, identifier: Identifier) -> &'a str {
        self.names.text(identifier.name)
    }

    pub fn report(&self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Whether `name` is doubtful everywhere. Once no more errors can be shown, every name is.
    pub fn is_doubtful(&self, name: Name) -> bool {
        self.doubtful.contains(&(None, name)) || self.diagnostics.is_full()
    }

    /// Makes `name` doubtful in the current function. Gives true if it was not yet, and so should
    /// be reported.
    pub fn doubt(&mut self, name: Name) -> bool {
        if self.is_doubtful(name) || !self.doubtful.insert((self.function, name)) {
            return false;
        }
        for place in [self.function, None] {
            if let Some(count @ 1..) = self.nameless.get_mut(&place) {
                *count -= 1;
                self.doubtful.insert((place, name));
                return false;
            }
        }
        true
    }

    /// Whether the definition of a record that has none may be in broken text.
    pub fn may_have_lost_definition(&self, ty: TypeId) -> bool {
        let Type::Record(record) = self.types()[ty] else {
            return false;
        };
        let name = self.names.get(&self.types().records[record].name);
        self.nameless.contains_key(&None) || name.is_some_and(|name| self.is_doubtful(name))
    }

    /// Lets every undeclared name be reported again.
    pub fn forget_doubts(&mut self) {
        self.doubtful.clear();
        self.nameless.clear();
    }

    #[cold]
    pub fn doubt_all(&mut self, skipped: Skipped) {
        for position in skipped.names.positions() {
            self.doubtful
                .insert((self.function, self.ast.skipped_names[position]));
        }
        if skipped.lacks_name {
            *self.nameless.entry(self.function).or_default() += 1;
        }
    }
}
