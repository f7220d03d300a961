//! Evaluates the constant expressions that give arrays their lengths. Where a function here gives
//! `None`, an error has been reported.

use crate::front::prev::Input;
use crate::front::prev::ast::{Expr, ExprRef, Spanned};
use crate::front::syntax::Kind;
use crate::source::{Diagnostic, Span};
use crate::support::recurse;
use crate::tree::TypeId;

const NOT_ALLOWED: &str = "only int literals, parentheses and `+ - * / %` can be used";

pub(super) fn array_length(input: Input, length: ExprRef) -> Option<u64> {
    let value = constant(input, length)?;
    if value <= 0 {
        let span = input.ast.exprs[length].span;
        let error = Diagnostic::error(span, "an array's length must be positive");
        input
            .diagnostics
            .push(error.label(format!("this is {value}")));
        return None;
    }
    Some(value as u64)
}

/// Unlike at run time, arithmetic does not wrap here.
fn constant(input: Input, id: ExprRef) -> Option<i64> {
    let Spanned { ref kind, span } = input.ast.exprs[id];
    let operand = |id| recurse(|| constant(input, id));
    let result = match *kind {
        Expr::Broken => return None,
        Expr::Literal(TypeId::LONG, value) => return Some(value),
        Expr::Parenthesised(inner) => return operand(inner),
        Expr::Unary(operator, inner) if operator.kind == Kind::Plus => return operand(inner),
        Expr::Unary(operator, inner) if operator.kind == Kind::Minus => {
            operand(inner)?.checked_neg()
        }
        Expr::Binary(left, operator, right) => {
            let apply = match operator.kind {
                Kind::Plus => i64::checked_add,
                Kind::Minus => i64::checked_sub,
                Kind::Star => i64::checked_mul,
                Kind::Slash => i64::checked_div,
                Kind::Percent => i64::checked_rem,
                _ => return not_constant(input, span, NOT_ALLOWED),
            };
            apply(operand(left)?, operand(right)?)
        }
        _ => return not_constant(input, span, NOT_ALLOWED),
    };
    if result.is_none() {
        return not_constant(input, span, "this overflows or divides by zero");
    }
    result
}

#[cold]
fn not_constant(input: Input, span: Span, label: &str) -> Option<i64> {
    let error = Diagnostic::error(span, "an array's length must be a constant");
    input.diagnostics.push(error.label(label));
    None
}
