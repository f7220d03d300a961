//! L3's typing rules: its expressions and statements here, and the top level in `items`. What it
//! adds to C is the arithmetic of fat pointers.

mod advice;
mod items;

use super::ast::{L3, OwnExpr, OwnStmt, Program};
use crate::front::builder::Builder;
use crate::front::curly::ast::{ExprRef, List, Member, TypeRef};
use crate::front::curly::checker::{self, Binding, Operand, Rules};
use crate::front::curly::parser::Grammar;
use crate::front::index::Symbol;
use crate::front::scopes::Scopes;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::library::Library;
use crate::source::{Diagnostic, Edit, Help, Span};
use crate::tree::{
    BinaryOp, ExprId, ExprKind, Order, Overflow, PlaceKind, PointerKind, StmtId, StmtKind, TypeId,
};

type Checker<'a> = checker::Checker<'a, L3>;

#[derive(Default)]
pub struct Context {
    /// The type of each struct so far, and where its name is declared.
    structs: Scopes<(TypeId, Span)>,
    /// The names of all the file's structs, also of those that are not yet in scope.
    all_structs: Vec<Identifier>,
    /// The signature of the function whose body is being checked.
    signature: Span,
    /// The name in the latest call that was checked.
    latest_call: Option<Span>,
    /// The type of the latest `var` line, so that it is resolved once for all of the line's names.
    latest_type: Option<(TypeRef, TypeId)>,
}

pub fn check(mut checker: Checker, program: &Program) -> Builder {
    checker.program(program);
    if let Some(index) = checker.index(&L3::LEXICON) {
        let span = index.start_of_code();
        let library = Library::L3.functions().map(|function| {
            let replacement = function.native_declaration() + "\n";
            Symbol::of_library(function, Some(Edit { span, replacement }))
        });
        checker.build.index = Some(Box::new(index.finish(library)));
    }
    checker.build
}

impl Rules for L3 {
    const EDGE: Overflow = Overflow::Wraps;

    const POINTER_EQUALITY: [Kind; 2] = [Kind::StarEqual, Kind::StarNotEqual];
    type Context = Context;

    fn expression(checker: &mut Checker, expr: OwnExpr, span: Span) -> Operand {
        match expr {
            OwnExpr::Null => checker.null(PointerKind::Fat, span),
            OwnExpr::AddressOf(operator, place) => checker.address_of(operator, place),
            OwnExpr::Alloc(keyword, count, element) => checker.allocation(keyword, count, element),
            OwnExpr::Measure(keyword, pointer) => checker.measure(keyword, pointer),
            OwnExpr::Increment(increment) => checker.increment(increment, span),
        }
    }

    #[inline]
    fn statement(checker: &mut Checker, stmt: OwnStmt, span: Span) -> StmtId {
        match stmt {
            OwnStmt::Declare(member) => checker.declaration(member, span),
            OwnStmt::Assign(target, operator, value) => {
                checker.assignment(target, operator, value, span)
            }
        }
    }

    #[inline]
    fn infix(checker: &mut Checker, left: Operand, operator: Token, right: Operand) -> Operand {
        match operator.kind {
            Kind::CaretCaret => {
                let node = |left, right| ExprKind::Binary(BinaryOp::Xor, left, right);
                checker.apply(operator, [left, right], [TypeId::BOOL; 3], node)
            }
            Kind::StarPlus => checker.pointer_move(BinaryOp::Add, left, operator, right),
            Kind::StarMinus => checker.pointer_move(BinaryOp::Subtract, left, operator, right),
            Kind::StarEqual | Kind::StarNotEqual => {
                if !checker.is_pointer(left.ty) || !checker.is_pointer(right.ty) {
                    return checker.misapplied(left, operator, right, "two pointers");
                }
                checker.equality(left, operator, right)
            }
            _ => checker.infix(left, operator, right),
        }
    }

    fn call(checker: &mut Checker, name: Identifier, arguments: List<ExprRef>) -> Operand {
        checker.context.latest_call = Some(name.span);
        let callee = checker.find_function(name);
        checker.call(name, callee, arguments)
    }

    /// `main` alone may return an int although it is void.
    fn return_statement(checker: &mut Checker, keyword: Span, value: Option<Operand>) -> StmtKind {
        let function = checker.current_function();
        if let Some(status) = value
            && function.result == TypeId::VOID
            && function.name == "main"
            && checker.fits(status.ty, TypeId::INT)
        {
            checker.report(status_from_main(keyword.to(status.span)));
            return StmtKind::ReturnStatus(checker.value(status));
        }
        checker.return_result(keyword, value)
    }

    fn typed_name(name: &str, ty: &str) -> String {
        format!("{name} : {ty}")
    }

    fn declared_by(stmt: OwnStmt) -> Option<Member> {
        match stmt {
            OwnStmt::Declare(member) => Some(member),
            OwnStmt::Assign(..) => None,
        }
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

    fn function_help(checker: &Checker, name: Identifier) -> Option<Help> {
        checker.function_help(name)
    }

    fn length_help(checker: &Checker, base: Operand, whole: Span) -> Option<Help> {
        checker.length_help(base, whole)
    }
}

impl Checker<'_> {
    /// `&*p` and `&p[i]` check nothing and keep the whole array.
    #[inline(never)]
    fn address_of(&mut self, operator: Span, operand: ExprRef) -> Operand {
        let operand = self.expression(operand);
        let Some(id) = self.require_place(operand, "take the address of") else {
            return self.unknown_value(operator);
        };
        let ty = self.pointer_to(PointerKind::Fat, operand.ty);
        let place = &self.build.program.places[id];
        match place.kind {
            PlaceKind::Deref(pointer) => Operand::of_value(pointer, ty, operator),
            PlaceKind::Element(pointer, index) => {
                let moved = ExprKind::Move(BinaryOp::Add, pointer, index);
                self.new_value(moved, ty, place.span)
            }
            _ => self.new_value(ExprKind::AddressOf(id), ty, operator),
        }
    }

    #[inline(never)]
    fn allocation(&mut self, keyword: Span, count: ExprRef, element: TypeRef) -> Operand {
        let count = self.expression(count);
        let count = self.coerce(count, TypeId::INT);
        let element = self.resolve_type(element);
        let ty = self.pointer_to(PointerKind::Fat, element);
        self.new_value(ExprKind::Allocate(Some(count)), ty, keyword)
    }

    /// `offset(pointer)` or `size(pointer)`.
    #[inline(never)]
    fn measure(&mut self, keyword: Token, pointer: ExprRef) -> Operand {
        let pointer = self.expression(pointer);
        if !self.is_pointer(pointer.ty) {
            return self.reject(pointer, self.mismatch(pointer, "a pointer"));
        }
        let pointer = self.value(pointer);
        let kind = match keyword.kind {
            Kind::Size => ExprKind::Size(pointer),
            _ => ExprKind::Offset(pointer),
        };
        self.new_value(kind, TypeId::INT, keyword.span)
    }

    /// `pointer *+ distance` or `pointer *- distance`.
    fn pointer_move(
        &mut self,
        direction: BinaryOp,
        pointer: Operand,
        operator: Token,
        distance: Operand,
    ) -> Operand {
        if !self.is_pointer(pointer.ty) {
            return self.misapplied(pointer, operator, distance, "a pointer and an `int`");
        }
        let types = [pointer.ty, TypeId::INT, pointer.ty];
        let node = |pointer, distance| ExprKind::Move(direction, pointer, distance);
        self.apply(operator, [pointer, distance], types, node)
    }

    #[inline(never)]
    fn declaration(&mut self, member: Member, span: Span) -> StmtId {
        let ty = match self.context.latest_type {
            Some((written, ty)) if written == member.ty => ty,
            _ => self.resolve_type(member.ty),
        };
        self.context.latest_type = Some((member.ty, ty));
        let name = member.name;
        let variable = self.declare_variable(Binding { name, ty });
        self.build.stmt(StmtKind::Declare(variable, None), span)
    }

    /// `l op= e` is `l = l op e`, to the letter.
    #[inline(never)]
    fn assignment(
        &mut self,
        target: ExprRef,
        operator: Token,
        value: ExprRef,
        span: Span,
    ) -> StmtId {
        self.context.latest_call = None;
        let target = self.expression(target);
        let call_in_target = self.context.latest_call;
        let operand = self.expression(value);
        let Some(place) = self.require_assignable(target) else {
            return self.nothing(span);
        };
        let value = if operator.kind == Kind::Assign {
            self.assigned_value(target, operand)
        } else {
            if let Some(call) = call_in_target {
                self.report(call_runs_twice(call, operator));
            }
            let result = self.infix(target, operator, operand);
            self.value(result)
        };
        let assignment = StmtKind::Assign(place, value, Order::ValueFirst);
        self.build.stmt(assignment, span)
    }

    fn assigned_value(&mut self, target: Operand, value: Operand) -> ExprId {
        // `*NULL` and a void call have one type here, but only the first can be assigned.
        if value.ty == TypeId::VOID && target.ty == TypeId::VOID && value.place().is_none() {
            self.report(self.mismatch(value, "a value"));
        }
        self.coerce_for(value, target.ty, (target.span, "to be assigned to this"))
    }
}

#[cold]
fn status_from_main(statement: Span) -> Diagnostic {
    Diagnostic::warning(statement, "`main` is void, but returns a value")
        .label("this becomes the exit status")
        .help("to end with a status, declare `void exit(status : int) foreign` and call `exit`")
}

#[cold]
fn call_runs_twice(call: Span, operator: Token) -> Diagnostic {
    let Token { kind, span, .. } = operator;
    let reason = format!("{kind} evaluates its left side both to read it and to write it");
    Diagnostic::warning(call, "this call runs twice")
        .related(span, reason)
        .help("store the call's result in a variable first")
}
