//! The rules for C0's declarations and assignments.

use super::Checker;
use crate::front::curly::ast::{ExprRef, Member};
use crate::front::curly::checker::Operand;
use crate::front::syntax::Token;
use crate::source::{Diagnostic, Span};
use crate::tree::{
    ExprId, ExprKind, Order, Overflow, PlaceId, PlaceKind, StmtId, StmtKind, TypeId,
};

const ASSIGNED_TO: &str = "to be assigned to this";

impl Checker<'_> {
    /// The variable is not in scope in its own initialiser.
    #[inline(never)]
    pub(super) fn declaration(
        &mut self,
        variable: Member,
        initialiser: Option<ExprRef>,
        span: Span,
    ) -> StmtId {
        let binding = self.small_binding(variable, "a variable");
        let mut value = None;
        if let Some(initialiser) = initialiser {
            let operand = self.expression(initialiser);
            value = Some(self.coerce_for(operand, binding.ty, (binding.name.span, ASSIGNED_TO)));
        } else if binding.ty == self.unknown {
            // A variable of a wrong type should not also be reported as unset.
            let unknown = self.unknown_value(span);
            value = Some(self.value(unknown));
        }
        let variable = self.declare_variable(binding);
        self.build.stmt(StmtKind::Declare(variable, value), span)
    }

    /// `target++` is `target += 1`.
    #[inline(never)]
    pub(super) fn increment(&mut self, target: ExprRef, operator: Token, span: Span) -> StmtId {
        let target = self.expression(target);
        if target.ty != TypeId::INT {
            self.reject(target, self.mismatch(target, "`int`"));
            return self.nothing(span);
        }
        let one = self.int(1, operator.span);
        self.assignment(target, operator, one, span)
    }

    #[inline(never)]
    pub(super) fn assignment(
        &mut self,
        target: Operand,
        operator: Token,
        operand: Operand,
        span: Span,
    ) -> StmtId {
        let Some(place) = self.require_assignable(target) else {
            return self.nothing(span);
        };
        if !self.starts_from_variable(place) {
            let message = "the left side of an assignment must start from a variable";
            let help = "store the pointer or the array in a variable first";
            self.report(Diagnostic::error(target.span, message).help(help));
        }
        let mut is_variable = false;
        if let PlaceKind::Variable(variable) = self.build.program.places[place].kind {
            is_variable = true;
            self.require_not_ensured(variable, target.span);
        } else if !self.is_small(target.ty) {
            self.require_small(target.ty, "the target of an assignment", target.span);
            return self.nothing(span);
        }
        let are_ints = target.ty == TypeId::INT && operand.ty == TypeId::INT;
        let value = match operator.kind.arithmetic(Overflow::Fails) {
            None => self.coerce_for(operand, target.ty, (target.span, ASSIGNED_TO)),
            // A place in memory must be found only once.
            Some(op) if !is_variable && are_ints => {
                let update = StmtKind::Update(place, op, self.value(operand));
                return self.build.stmt(update, operator.span);
            }
            Some(_) => {
                let result = self.infix(target, operator, operand);
                self.value(result)
            }
        };
        let assignment = StmtKind::Assign(place, value, Order::CheckDerefLast);
        self.build.stmt(assignment, span)
    }

    /// Whether nothing but `*`, `.`, `->`, `[]` and casts leads from a variable to this place.
    fn starts_from_variable(&self, mut place: PlaceId) -> bool {
        let program = &self.build.program;
        loop {
            place = match program.places[place].kind {
                PlaceKind::Variable(_) => return true,
                PlaceKind::Field(base, _) | PlaceKind::Index(base, _) => base,
                PlaceKind::Deref(base)
                | PlaceKind::Element(base, _)
                | PlaceKind::Aggregate(base) => {
                    match program.exprs[self.without_casts(base)].kind {
                        ExprKind::Read(base) => base,
                        _ => return false,
                    }
                }
            }
        }
    }

    fn without_casts(&self, mut pointer: ExprId) -> ExprId {
        while let ExprKind::Tag(inner) | ExprKind::Untag(inner) =
            self.build.program.exprs[pointer].kind
        {
            pointer = inner;
        }
        pointer
    }
}
