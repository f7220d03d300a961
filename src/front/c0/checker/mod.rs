//! C0's typing rules: its expressions here, and then `items`, `statements` and `types`. `strings`
//! has what comes with strings, `pointers` what C1 adds, and `advice` the help for common slips.
//!
//! `contracts` checks annotations, and `wrappers` leads calls through the contracts of their
//! functions. Two analyses run on what has been built: `initialisation` on each function, and
//! `purity` on the whole program, in `finish`.

mod advice;
mod contracts;
mod finish;
mod initialisation;
mod items;
mod pointers;
mod purity;
pub mod session;
mod statements;
mod strings;
mod types;
mod wrappers;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::ast::{C0, Conditional, Item, OwnExpr, OwnStmt};
use crate::front::Language;
use crate::front::curly::ast::{ExprRef, List, Member, Stmt, StmtRef, TypeRef};
use crate::front::curly::checker::{self, Operand, Rules};
use crate::front::scopes::Scopes;
use crate::front::syntax::{Identifier, Kind, Name, Token};
use crate::source::{Help, Span};
use crate::tree::{
    ExprId, ExprKind, FunctionId, Overflow, PointerKind, RecordId, SignatureId, StmtId, StmtKind,
    TypeId,
};

pub type Checker<'a> = checker::Checker<'a, C0>;

/// What a file is to the program.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Source,
    /// Some lines that were given to a REPL.
    Input,
    /// It declares external functions, which C may define.
    Header,
    /// It declares functions of the runtime library.
    Native,
    /// The header of a library that is written in C0.
    Interface,
    /// The source of such a library.
    Implementation,
}

#[derive(Clone, Default)]
pub struct Context {
    /// Of the file that is being checked.
    role: Role,
    language: Option<Language>,
    file: Span,
    /// Where the current item of that file starts.
    item: Span,
    /// All of that file, for the help on a name that is used too early.
    items: Rc<Vec<Item>>,
    /// Of the whole of the latest header.
    header: Span,
    /// Whether a file has been left unread, so that what seems to be missing may not be.
    is_abandoned: bool,
    /// Whether a `struct dub*` holds a double.
    has_doubles: bool,
    typedefs: Scopes<TypeId>,
    /// Every tag that has been mentioned.
    structs: Scopes<(RecordId, TypeId)>,
    /// Where each struct that has a definition has it.
    struct_definitions: FxHashMap<RecordId, Span>,
    /// The structs whose layout only the runtime library knows, each with its first mention there.
    native_structs: FxHashMap<RecordId, Span>,
    /// The functions that a header or a library declares, each with that file's role and the place.
    provided: FxHashMap<FunctionId, (Role, Span)>,
    first_calls: FxHashMap<FunctionId, Span>,
    /// `printf` and `format`, once their libraries are loaded.
    formatters: Vec<Name>,
    /// The functions of the runtime library that elaborated code calls, by their symbols.
    support: FxHashMap<&'static str, FunctionId>,
    function_types: pointers::FunctionTypes,
    contracts: contracts::State,
    wrappers: wrappers::State,
    initialisation: initialisation::State,
}

impl Rules for C0 {
    const EDGE: Overflow = Overflow::Fails;
    const RECORD_PREFIX: &str = "struct ";

    type Context = Context;

    fn expression(checker: &mut Checker, expr: OwnExpr, span: Span) -> Operand {
        match expr {
            OwnExpr::Null => checker.null(PointerKind::Thin, span),
            OwnExpr::Conditional(conditional) => checker.conditional(conditional),
            OwnExpr::Alloc(keyword, element) => checker.alloc(keyword, element),
            OwnExpr::AllocArray(keyword, element, count) => {
                checker.alloc_array(keyword, element, count)
            }
            OwnExpr::Char(code) => {
                checker.new_value(ExprKind::Constant(code.into()), TypeId::CHAR, span)
            }
            OwnExpr::String(string) => checker.string_literal(string, span),
            OwnExpr::Result => checker.result(span),
            OwnExpr::Length(array) => checker.length(array, span),
            OwnExpr::HasTag(tag, pointer) => checker.has_tag(tag, pointer, span),
            OwnExpr::Cast(target, pointer) => checker.cast(target, pointer, span),
            OwnExpr::Address(function) => checker.address(function, span),
            OwnExpr::CallIndirect(callee, arguments) => {
                checker.call_indirect(callee, arguments, span)
            }
        }
    }

    #[inline]
    fn statement(checker: &mut Checker, stmt: OwnStmt, span: Span) -> StmtId {
        match stmt {
            OwnStmt::Declare(variable, initialiser) => {
                checker.declaration(variable, initialiser, span)
            }
            OwnStmt::Assign(target, operator, value) => {
                let target = checker.expression(target);
                let value = checker.expression(value);
                checker.assignment(target, operator, value, span)
            }
            OwnStmt::Increment(target, operator) => checker.increment(target, operator, span),
            OwnStmt::Assert(condition) => {
                let condition = checker.condition(condition);
                checker.build.stmt(StmtKind::Assert(condition), span)
            }
            OwnStmt::Error(message) => checker.error_statement(message, span),
            OwnStmt::Assertions(clauses) => checker.assertions(clauses, span),
            // The invariants are a part of the loop's test.
            OwnStmt::WithInvariants(_, body) => checker.governed(body),
        }
    }

    #[inline]
    fn infix(checker: &mut Checker, left: Operand, operator: Token, right: Operand) -> Operand {
        if matches!(operator.kind, Kind::Equal | Kind::NotEqual) {
            return checker.equal_or_not(left, operator, right);
        }
        if left.ty == TypeId::CHAR
            && let Some(op) = operator.kind.comparison()
        {
            let types = [TypeId::CHAR, TypeId::CHAR, TypeId::BOOL];
            let node = |left, right| ExprKind::Compare(op, left, right);
            return checker.apply(operator, [left, right], types, node);
        }
        checker.infix(left, operator, right)
    }

    /// A variable hides a function of its name.
    fn call(checker: &mut Checker, name: Identifier, arguments: List<ExprRef>) -> Operand {
        if let Some(variable) = checker.variables.get(name.name) {
            checker.report(checker.call_of_variable(name, variable));
            return checker.call(name, None, arguments);
        }
        if checker.context.formatters.contains(&name.name) {
            return checker.formatted(name, arguments);
        }
        let callee = checker.use_function(name);
        let call = checker.call(name, callee, arguments);
        checker.note_call(call);
        call
    }

    #[inline]
    fn loop_test(checker: &mut Checker, condition: ExprRef, body: StmtRef) -> ExprId {
        match checker.ast.stmts[body].kind {
            Stmt::Own(OwnStmt::WithInvariants(invariants, _)) => {
                checker.test_with_invariants(condition, invariants)
            }
            _ => checker.condition(condition),
        }
    }

    fn adopts(checker: &Checker, found: TypeId, wanted: TypeId) -> bool {
        checker.address_fits(found, wanted)
    }

    fn spell_signature(checker: &Checker, signature: SignatureId) -> String {
        checker.spell_function_type(signature)
    }

    fn discard(checker: &Checker, operand: Operand) {
        checker.require_small(operand.ty, "an expression statement", operand.span);
    }

    fn declared_by(stmt: OwnStmt) -> Option<Member> {
        match stmt {
            OwnStmt::Declare(member, _) => Some(member),
            _ => None,
        }
    }

    fn is_external(checker: &Checker, function: FunctionId) -> bool {
        checker.context.provided.contains_key(&function)
    }

    fn mismatch_help(checker: &Checker, found: Operand, wanted: TypeId) -> Option<Help> {
        checker.mismatch_help(found, wanted)
    }

    fn operator_help(
        checker: &Checker,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Option<Help> {
        checker.operator_help(left, operator, right)
    }

    fn index_help(checker: &Checker, base: Operand, index: Operand) -> Option<Help> {
        checker.index_help(base, index)
    }

    fn function_as_value_help(checker: &Checker, name: Identifier) -> Help {
        checker.function_as_value_help(name)
    }

    fn function_help(checker: &Checker, name: Identifier) -> Option<Help> {
        checker.function_help(name)
    }

    fn length_help(checker: &Checker, base: Operand, whole: Span) -> Option<Help> {
        checker.length_help(base, whole)
    }
}

impl Checker<'_> {
    /// The function that is called, or whose address is taken, by this name. It will need a
    /// definition.
    fn use_function(&mut self, name: Identifier) -> Option<FunctionId> {
        let function = self.find_function(name)?;
        self.context
            .first_calls
            .entry(function)
            .or_insert(name.span);
        Some(function)
    }

    #[inline]
    fn equal_or_not(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        if left.ty == right.ty && matches!(left.ty, TypeId::INT | TypeId::BOOL | TypeId::CHAR) {
            return self.equality(left, operator, right);
        }
        for (address, other) in [(left, right), (right, left)] {
            if self.is_untyped_address(address.ty) && !self.is_null(other.ty) {
                return self.reject(other, self.untyped_address(address, "compared"));
            }
        }
        let agree = self.fits(left.ty, right.ty) || self.fits(right.ty, left.ty);
        if agree && self.is_small(left.ty) && left.ty != TypeId::STRING {
            return self.equality(left, operator, right);
        }
        let wanted = "two ints, bools, chars, pointers or arrays of one type";
        self.misapplied(left, operator, right, wanted)
    }
    #[inline(never)]
    fn conditional(&mut self, conditional: Conditional) -> Operand {
        let condition = self.condition(conditional.condition);
        let then = self.expression(conditional.then);
        let otherwise = self.expression(conditional.otherwise);
        for arm in [then, otherwise] {
            if !self.is_small(arm.ty) {
                let error = self.mismatch(arm, "a value that fits in a variable");
                return self.reject(arm, error);
            }
        }
        // If one arm is `NULL`, the other decides.
        let mut ty = if self.fits(then.ty, otherwise.ty) {
            otherwise.ty
        } else {
            then.ty
        };
        let first = self.coerce(then, ty);
        let second = self.coerce_for(otherwise, ty, (then.span, "to match this arm"));
        if !self.fits(otherwise.ty, ty) {
            ty = self.unknown;
        }
        let kind = ExprKind::Conditional(condition, first, second);
        self.new_value(kind, ty, conditional.operator)
    }

    #[inline(never)]
    fn alloc(&mut self, keyword: Span, element: TypeRef) -> Operand {
        let element = self.complete_type(element);
        let ty = self.pointer_to(self.pointer_kind(element), element);
        self.new_value(ExprKind::Allocate(None), ty, keyword)
    }

    #[inline(never)]
    fn alloc_array(&mut self, keyword: Span, element: TypeRef, count: ExprRef) -> Operand {
        let element = self.complete_type(element);
        let count = self.expression(count);
        let ty = self.pointer_to(PointerKind::Counted, element);
        let count = self.coerce(count, TypeId::INT);
        self.new_value(ExprKind::Allocate(Some(count)), ty, keyword)
    }
}
