//! The wording of PREV's type errors, and advice on mending them. Nothing is said of an expression
//! of unknown type, since the error in it has been reported.

use super::operators::Infix;
use super::{Checker, Node, Reason, Typed};
use crate::front::errors;
use crate::front::prev::ast::{Expr, ExprRef, Member, Spanned, TypeRef};
use crate::front::prev::types::Shape;
use crate::front::syntax::{Identifier, Token};
use crate::source::{Diagnostic, Help, Span};
use crate::tree::TypeId;

impl Checker<'_> {
    #[cold]
    pub(super) fn report_mismatch(
        &self,
        expr: ExprRef,
        found: Typed,
        wanted: TypeRef,
        reason: Option<Reason>,
    ) {
        let mut error = self.mismatch(found, &self.types.describe(wanted));
        if let Some((span, label)) = reason {
            error = error.related(span, label);
        }
        if self.types.can_cast(found.ty, wanted) {
            let verb = match self.types.id(wanted) {
                TypeId::VOID => "discard",
                _ => "convert",
            };
            let cast = self.types.spell(wanted);
            let help = format!("to {verb} it, put `[{cast}]` before it");
            error = error.help(self.cast_help(help, expr, wanted));
        }
        self.report(error);
    }

    /// `wanted` is a phrase, such as "a pointer".
    #[cold]
    pub(super) fn report_wanted(&self, found: Typed, wanted: &str) {
        if !self.types.is_unknown(found.ty) {
            self.report(self.mismatch(found, wanted));
        }
    }

    /// `through_pointer` is how to write the access if a pointer leads to the aggregate.
    #[cold]
    pub(super) fn report_not_aggregate(&self, found: Typed, wanted: &str, through_pointer: &str) {
        if let Shape::Pointer(_) = self.types.shape(found.ty) {
            let help = format!("through a pointer, write `{through_pointer}`");
            self.report(self.mismatch(found, wanted).help(help));
        } else {
            self.report_wanted(found, wanted);
        }
    }

    fn mismatch(&self, found: Typed, wanted: &str) -> Diagnostic {
        errors::mismatch(found.span, wanted, &self.types.describe(found.ty))
    }

    #[cold]
    pub(super) fn report_not_lvalue(&self, found: Typed, action: &str) {
        if self.types.is_unknown(found.ty) {
            return;
        }
        let mut error = Diagnostic::error(found.span, format!("cannot {action} this expression"))
            .label("this is not an lvalue");
        if let Node::ReadOnly(_) = found.node {
            let help = "it must start from a variable; store the pointer or the value in one first";
            error = error.help(help);
        }
        self.report(error);
    }

    /// Each operand comes with its type.
    #[cold]
    pub(super) fn report_misapplied(&self, operator: Token, operands: [(ExprRef, TypeRef); 2]) {
        let types = &self.types;
        let infix = Infix::of(operator);
        let [(left, left_type), (right, right_type)] = operands;
        let mut error = errors::misapplied(
            operator,
            &types.describe(left_type),
            &types.describe(right_type),
            infix.operands(),
        );
        for (expr, found, other) in [
            (right, right_type, left_type),
            (left, left_type, right_type),
        ] {
            if infix.takes(types, other) && types.can_cast(found, other) {
                let (cast, operand) = (types.spell(other), types.describe(found));
                let help = format!("put `[{cast}]` before the {operand}");
                error = error.help(self.cast_help(help, expr, other));
                break;
            }
        }
        self.report(error);
    }

    /// The advice to cast an expression, with the edits that do so.
    fn cast_help(&self, mut text: String, expr: ExprRef, to: TypeRef) -> Help {
        let Spanned { ref kind, span } = self.input.ast.exprs[expr];
        // A cast binds more tightly than any infix operator.
        let mut brackets = ("", "");
        if let Expr::Binary(..) = kind {
            text += ", with parentheses around the whole operand";
            brackets = ("(", ")");
        }
        let help = Help::from(text);
        match self.types.spell_exactly(to) {
            Some(cast) => help.surround(span, &format!("[{cast}] {}", brackets.0), brackets.1),
            None => help,
        }
    }

    #[cold]
    pub(super) fn report_unknown_component(
        &self,
        record: TypeRef,
        components: &[Member],
        name: Identifier,
    ) {
        let names = self.input.names;
        let record = self.types.describe(record);
        let text = names.text(name.name);
        let known = components.iter().map(|known| names.text(known.name.name));
        let error = errors::unknown_field(&record, "component", text, name.span, known);
        self.report(error);
    }

    #[cold]
    pub(super) fn report_bad_cast(&self, from: TypeRef, to: TypeRef, span: Span) {
        let (from, to) = (self.types.describe(from), self.types.describe(to));
        let help = "the casts are: anything to `void`, `bool` or `char` to `int`, \
                    and `ptr void` to any pointer";
        self.report(Diagnostic::error(span, format!("cannot cast {from} to {to}")).help(help));
    }
}
