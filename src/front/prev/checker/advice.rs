//! The wording of PREV's type errors, and advice on mending them. Nothing is said of an expression
//! of unknown type, since the error in it has been reported.

use super::operators::Infix;
use super::{Checker, Node, Reason, Typed};
use crate::front::code::{Code, Tightness};
use crate::front::errors;
use crate::front::prev::ast::{Expr, ExprRef, Member, Prev, Spanned, TypeRef};
use crate::front::prev::types::Shape;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::source::{Diagnostic, Help, Span};
use crate::support::Id;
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
        if let Some(help) = self.slip_help(expr, found, wanted) {
            error = error.help(help);
        } else if self.types.can_cast(found.ty, wanted) {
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

    fn code(&self, expr: ExprRef) -> Code {
        self.input.ast.code(expr, self.input.text)
    }

    /// Help with a mismatch that a cast would only hide.
    fn slip_help(&self, expr: ExprRef, found: Typed, wanted: TypeRef) -> Option<Help> {
        let ast = self.input.ast;
        let Spanned { ref kind, span } = ast.exprs[expr];
        let is_place = |expr: ExprRef| match ast.exprs[expr].kind {
            Expr::Variable(_) | Expr::Element(..) | Expr::Component(..) => true,
            Expr::Unary(operator, _) => operator.kind == Kind::At,
            _ => false,
        };
        let is_statement = || {
            ast.stmts
                .items()
                .iter()
                .any(|statement| statement.span == span)
        };
        match (self.types.id(wanted), kind) {
            (TypeId::BOOL, _) => Some(
                self.truth(expr, found, Kind::NotEqual)?
                    .instead_of(span, "compare it"),
            ),
            (TypeId::VOID, &Expr::Binary(left, operator, _))
                if operator.kind == Kind::Equal && is_place(left) =>
            {
                Some(
                    Help::from("to assign, write `=`")
                        .replace(operator.span, "=")
                        .edits_if(is_statement()),
                )
            }
            (TypeId::VOID, &Expr::Unary(sign, inner)) => match ast.exprs[inner].kind {
                Expr::Unary(second, place)
                    if matches!(sign.kind, Kind::Plus | Kind::Minus)
                        && second.kind == sign.kind
                        && is_place(place) =>
                {
                    let help =
                        ast.update_help(place, sign.kind, Code::atom("1"), span, self.input.text);
                    Some(help.edits_if(is_statement()))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The comparison of an int or a pointer with zero, by `operator`.
    fn truth(&self, expr: ExprRef, found: Typed, operator: Kind) -> Option<Code> {
        let zero = match self.types.shape(found.ty) {
            Shape::Atom(TypeId::LONG) => Code::atom("0"),
            Shape::Pointer(_) => {
                Code::atom("null").prefixed(&format!("[{}] ", self.types.spell_exactly(found.ty)?))
            }
            _ => return None,
        };
        Some(Code::infix::<Prev>(self.code(expr), operator, zero))
    }

    /// Reports the operand of a `!`, which is no bool. `!n` means `n == 0`.
    #[cold]
    pub(super) fn report_negated(&self, expr: ExprRef, found: Typed, operator: Span) {
        if self.types.is_unknown(found.ty) {
            return;
        }
        let ast = self.input.ast;
        let negation = ExprRef::new(expr.index() + 1);
        let needed = match ast.parent(negation).map(|parent| &parent.kind) {
            Some(Expr::Binary(_, outer, _)) => Tightness::of_operands::<Prev>(outer.kind)[1],
            Some(Expr::Unary(..) | Expr::Cast(..)) => Tightness::Prefix,
            _ => Tightness::Loosest,
        };
        let test = self.truth(expr, found, Kind::Equal);
        let help = test.map(|test| {
            test.at_least(needed)
                .instead_of(operator.to(found.span), "compare it")
        });
        self.report(self.mismatch(found, "`bool`").maybe_help(help));
    }

    /// `wanted` is a phrase, such as "a pointer".
    #[cold]
    pub(super) fn report_wanted(&self, found: Typed, wanted: &str) {
        if !self.types.is_unknown(found.ty) {
            self.report(self.mismatch(found, wanted));
        }
    }

    /// `expr` is what an index or a component's name follows.
    #[cold]
    pub(super) fn report_not_aggregate(&self, expr: ExprRef, found: Typed, wanted: &str) {
        let ast = self.input.ast;
        let Shape::Pointer(target) = self.types.shape(found.ty) else {
            return self.report_wanted(found, wanted);
        };
        let mut error = self.mismatch(found, wanted);
        if self.types.is_aggregate(target)
            && let Some(access) = ast.parent(expr)
        {
            let suffix = &self.input.text[found.span.after().to(access.span).range()];
            let code = Code::atom(format!("({}){suffix}", self.code(expr).prefixed("@")));
            // In `@p.x` the `@` is there already, but binds less tightly than was meant.
            let misplaced = ast.exprs.items().iter().find(|node| {
                let Expr::Unary(operator, operand) = node.kind else {
                    return false;
                };
                operator.kind == Kind::At && ast.exprs[operand].span.start == found.span.start
            });
            let whole = misplaced.map_or(access.span, |node| node.span.to(access.span));
            error = error.help(code.instead_of(whole, "go through the pointer"));
        }
        self.report(error);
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
