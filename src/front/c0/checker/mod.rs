//! C0's typing rules: its expressions here, and then `items`, `statements` and `types`. `initialisation` checks each
//! finished function for reads of unset variables.

mod initialisation;
mod items;
mod statements;
mod types;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{C0, Conditional, OwnExpr, OwnStmt};
use crate::front::curly::ast::{ExprRef, TypeRef};
use crate::front::curly::checker::{self, Operand, Rules};
use crate::front::scopes::Scopes;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::source::{Diagnostic, Help, Span};
use crate::tree::{
    BinaryOp, ExprKind, FunctionId, Overflow, PointerKind, RecordId, StmtId, StmtKind, TypeId,
};

type Checker<'a> = checker::Checker<'a, C0>;

#[derive(Default)]
pub struct Context {
    /// Of the whole header.
    header: Span,
    /// Whether a `struct dub*` holds a double.
    has_doubles: bool,
    typedefs: Scopes<TypeId>,
    /// Every tag that has been mentioned.
    structs: Scopes<(RecordId, TypeId)>,
    /// Where each struct that has a definition has it.
    struct_definitions: FxHashMap<RecordId, Span>,
    /// The functions that the header declares.
    externals: FxHashSet<FunctionId>,
    first_calls: FxHashMap<FunctionId, Span>,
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
        }
    }

    #[inline]
    fn infix(checker: &mut Checker, left: Operand, operator: Token, right: Operand) -> Operand {
        if !matches!(operator.kind, Kind::Equal | Kind::NotEqual) {
            return checker.infix(left, operator, right);
        }
        let agree = checker.fits(left.ty, right.ty) || checker.fits(right.ty, left.ty);
        if agree && checker.is_small(left.ty) {
            return checker.equality(left, operator, right);
        }
        let wanted = "two ints, bools, pointers or arrays of one type";
        checker.misapplied(left, operator, right, wanted)
    }

    /// A variable hides a function of its name.
    fn callee(checker: &mut Checker, name: Identifier) -> Option<FunctionId> {
        if let Some(variable) = checker.variables.get(name.name) {
            let message = format!(
                "`{}` is a variable here, not a function",
                checker.text(name)
            );
            let declared = checker.build.program.variables[variable].span;
            checker
                .report(Diagnostic::error(name.span, message).related(declared, "declared here"));
            return None;
        }
        let callee = checker.find_function(name)?;
        checker
            .context
            .first_calls
            .entry(callee)
            .or_insert(name.span);
        Some(callee)
    }

    fn discard(checker: &Checker, operand: Operand) {
        checker.require_small(operand.ty, "an expression statement", operand.span);
    }

    fn mismatch_help(checker: &Checker, found: Operand, wanted: TypeId) -> Option<Help> {
        if found.ty == TypeId::BOOL && wanted == TypeId::INT {
            Some(checker.append_help("convert it", found, " ? 1 : 0"))
        } else if checker.is_null(found.ty) && checker.is_array(wanted) {
            Some("an array cannot be `NULL`; make an empty one with `alloc_array`".into())
        } else {
            checker.conversion_help(found, wanted, "!=")
        }
    }

    fn operator_help(
        checker: &Checker,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Option<Help> {
        let is_additive = matches!(
            operator.kind.arithmetic(Self::EDGE),
            Some(BinaryOp::Add | BinaryOp::Subtract)
        );
        let is_bitwise = matches!(operator.kind, Kind::And | Kind::Or | Kind::Caret);
        let help = if is_additive && checker.is_pointer(left.ty) {
            "C0 has no pointer arithmetic; use an array and an index"
        } else if is_bitwise && right.ty == TypeId::BOOL && left.ty == TypeId::INT {
            "a comparison binds tighter than this operator; add parentheses"
        } else if is_bitwise && right.ty == TypeId::BOOL {
            "on bools, use `&&`, `||` or `!=`"
        } else {
            return None;
        };
        Some(help.into())
    }

    fn function_help(_checker: &Checker, name: &str) -> Option<Help> {
        match name {
            "malloc" | "calloc" => {
                Some("allocate with `alloc(type)` or `alloc_array(type, count)`".into())
            }
            _ => None,
        }
    }
}

impl Checker<'_> {
    #[inline(never)]
    fn conditional(&mut self, conditional: Conditional) -> Operand {
        let condition = self.condition(conditional.condition);
        let then = self.expression(conditional.then);
        let otherwise = self.expression(conditional.otherwise);
        for arm in [then, otherwise] {
            if !self.is_small(arm.ty) {
                let error = self.mismatch(arm, "an `int`, a `bool`, a pointer or an array");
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
