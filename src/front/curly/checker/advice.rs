//! The fixes that the C-like languages share, and the tools that build one from the syntax tree.
//!
//! A checked expression keeps only its span, so these search the tree for its node and its parent.
//! That is done only for a message that can be shown, and those are few.

use super::{Checker, Operand, Rules};
use crate::front::code::{Code, Tightness};
use crate::front::curly::ast::{Expr, ExprRef, Node};
use crate::front::syntax::{Kind, Token};
use crate::source::{Diagnostic, Help, Span};
use crate::tree::TypeId;

impl<R: Rules> Checker<'_, R> {
    /// The innermost expression whose span passes the test.
    fn find_node(&self, test: impl Fn(Span) -> bool) -> Option<ExprRef> {
        if self.diagnostics.is_full() {
            return None;
        }
        self.ast
            .exprs
            .ids()
            .find(|&id| test(self.ast.exprs[id].span))
    }

    /// The expression that has just this text.
    pub fn node(&self, span: Span) -> Option<Expr<R::Expr>> {
        Some(self.ast.exprs[self.find_node(|other| other == span)?].kind)
    }

    pub fn parent(&self, span: Span) -> Option<Node<Expr<R::Expr>>> {
        let parent = self.find_node(|other| other.contains(span) && other != span)?;
        Some(self.ast.exprs[parent])
    }

    pub fn has_call(&self, span: Span) -> bool {
        self.find_node(|other| other == span)
            .is_some_and(|expr| self.ast.has_call(expr))
    }

    /// An expression as it was written.
    pub fn code(&self, span: Span) -> Code {
        match self.find_node(|other| other == span) {
            Some(expr) => self.ast.code(expr, self.source.file(span)),
            None => Code::atom("..."),
        }
    }

    /// The advice to write `code` in place of the expression at `span`, for the `reason` given.
    pub fn rewrite(&self, span: Span, code: Code, reason: &str) -> Help {
        let needed = self.parent(span).map_or(Tightness::Loosest, |parent| {
            let is_first = parent.span.start == span.start;
            match parent.kind {
                Expr::Infix(_, operator, _) => {
                    Tightness::of_operands::<R>(operator.kind)[usize::from(!is_first)]
                }
                Expr::Prefix(..) => Tightness::Prefix,
                Expr::Element(..) | Expr::Field(..) if is_first => Tightness::Atom,
                Expr::Own(own) if R::tightness(own) == Tightness::Prefix => Tightness::Prefix,
                Expr::Own(_) if is_first => Tightness::Infix(1),
                _ => Tightness::Loosest,
            }
        });
        code.at_least(needed).instead_of(span, reason)
    }

    /// The advice to put another operator between two operands.
    pub fn rewrite_operator(
        &self,
        [left, right]: [Operand; 2],
        operator: Kind,
        reason: &str,
    ) -> Help {
        let code = Code::infix::<R>(self.code(left.span), operator, self.code(right.span));
        self.rewrite(left.span.to(right.span), code, reason)
    }

    /// The bool that says what C takes an int or a pointer to mean, or else the opposite.
    fn truth(&self, operand: Operand, is_negated: bool) -> Option<Code> {
        let (zero, [equal, differs]) = match operand.ty {
            TypeId::BOOL => return Some(self.code(operand.span)),
            TypeId::INT => ("0", [Kind::Equal, Kind::NotEqual]),
            ty if self.is_pointer(ty) => ("NULL", R::POINTER_EQUALITY),
            _ => return None,
        };
        let operator = if is_negated { equal } else { differs };
        Some(Code::infix::<R>(
            self.code(operand.span),
            operator,
            Code::atom(zero),
        ))
    }

    /// Help for the conversions that C makes silently.
    pub fn conversion_help(&self, found: Operand, wanted: TypeId) -> Option<Help> {
        let span = found.span;
        if self.pointee(found.ty) == Some(wanted) {
            let read = self.code(span).prefixed("*");
            if wanted == TypeId::BOOL {
                let test = self.truth(found, false)?.quoted();
                let read = read.quoted();
                return Some(
                    format!("to read the bool, write {read}; to test the pointer, {test}").into(),
                );
            }
            return Some(self.rewrite(span, read, "dereference it"));
        }
        match (self.source.snippet(span), wanted) {
            ("0", TypeId::BOOL) => {
                Some(Code::atom("false").instead_of(span, "a number is no bool"))
            }
            ("1", TypeId::BOOL) => Some(Code::atom("true").instead_of(span, "a number is no bool")),
            (_, TypeId::BOOL) => self.comparison_help(found),
            ("0", _) if self.is_pointer(wanted) => {
                Some(Help::from("the null pointer is `NULL`").replace(span, "NULL"))
            }
            _ => None,
        }
    }

    /// `n` means `n != 0`, and `!n` means `n == 0`.
    fn comparison_help(&self, found: Operand) -> Option<Help> {
        match self.parent(found.span) {
            Some(Node {
                kind: Expr::Prefix(operator, _),
                span,
            }) if operator.kind == Kind::Bang => {
                Some(self.rewrite(span, self.truth(found, true)?, "compare it"))
            }
            _ => Some(self.rewrite(found.span, self.truth(found, false)?, "compare it")),
        }
    }

    /// Help with the operators that C lets one use on ints and bools alike.
    pub(super) fn logic_help(
        &self,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Option<Help> {
        let whole = left.span.to(right.span);
        let lazy = match operator.kind {
            Kind::AndAnd | Kind::OrOr => {
                if left.ty == TypeId::BOOL && self.is_number(right.span) {
                    return self.alternative_help(left, operator, right);
                }
                let code = Code::infix::<R>(
                    self.truth(left, false)?,
                    operator.kind,
                    self.truth(right, false)?,
                );
                return Some(self.rewrite(whole, code, "compare to get bools"));
            }
            Kind::And => Kind::AndAnd,
            Kind::Or => Kind::OrOr,
            _ => return self.chain_help(left, operator, right),
        };
        if left.ty != TypeId::BOOL || right.ty != TypeId::BOOL {
            return None;
        }
        let help = self.rewrite_operator([left, right], lazy, &format!("bools take {lazy}"));
        if self.has_call(right.span) {
            return Some(
                help.remark(", though that may skip the call")
                    .edits_if(false),
            );
        }
        Some(help)
    }

    /// Whether it is an int literal, perhaps negated.
    fn is_number(&self, span: Span) -> bool {
        match self.node(span) {
            Some(Expr::Prefix(operator, operand)) if operator.kind == Kind::Minus => {
                matches!(self.ast.exprs[operand].kind, Expr::Int(_))
            }
            node => matches!(node, Some(Expr::Int(_))),
        }
    }

    /// Help with `x == 1 || 2` and `x != 1 && 2`. Any other number beside a bool gets none, since
    /// `2 != 0` would compile and cannot be what was meant.
    fn alternative_help(&self, left: Operand, operator: Token, right: Operand) -> Option<Help> {
        let mut last = self.node(left.span)?;
        if let Expr::Infix(_, earlier, operand) = last
            && earlier.kind == operator.kind
        {
            last = self.ast.exprs[operand].kind;
        }
        let Expr::Infix(subject, comparison, _) = last else {
            return None;
        };
        if !matches!(
            (comparison.kind, operator.kind),
            (Kind::Equal, Kind::OrOr) | (Kind::NotEqual, Kind::AndAnd)
        ) {
            return None;
        }
        let subject = self.ast.exprs[subject].span;
        let code = Code::infix::<R>(self.code(subject), comparison.kind, self.code(right.span));
        let help = self.rewrite(right.span, code, "each number needs its own comparison");
        Some(help.edits_if(!self.has_call(subject)))
    }

    /// Help with `a < b < c`.
    fn chain_help(&self, left: Operand, operator: Token, right: Operand) -> Option<Help> {
        let Expr::Infix(_, first, middle) = self.node(left.span)? else {
            return None;
        };
        let is_chain = first.kind.comparison().is_some()
            && R::precedence(first.kind) == R::precedence(operator.kind)
            && right.ty != TypeId::BOOL;
        if !is_chain {
            return None;
        }
        let middle = self.ast.exprs[middle].span;
        let second = Code::infix::<R>(self.code(middle), operator.kind, self.code(right.span));
        let both = Code::infix::<R>(self.code(left.span), Kind::AndAnd, second);
        let help = self.rewrite(left.span.to(right.span), both, "comparisons do not chain");
        Some(help.edits_if(!self.has_call(middle)))
    }

    /// Help with a field of `base`, which is a pointer where a struct should be.
    pub(super) fn pointer_field_help(&self, base: Operand, operator: Span) -> Option<Help> {
        if !self.is_record(self.pointee(base.ty)?) {
            return None;
        }
        if self.source.snippet(operator) == "->" {
            let reason = "this is a pointer to a pointer";
            return Some(self.rewrite(base.span, self.code(base.span).prefixed("*"), reason));
        }
        let field = self.parent(base.span)?.span;
        if let Some(Node {
            kind: Expr::Prefix(star, _),
            span,
        }) = self.parent(field)
            && star.kind == Kind::Star
        {
            let name = self.source.snippet(operator.after().to(field));
            let code = Code::atom(format!("{}->{name}", self.code(base.span)));
            return Some(self.rewrite(span, code, "`.` binds tighter than `*`"));
        }
        Some(Help::from("write `->` for a field through a pointer").replace(operator, "->"))
    }

    /// Warns if a statement is no more than a comparison.
    #[inline(never)]
    pub(super) fn warn_of_unused_comparison(&self, statement: ExprRef) {
        let mut expr = self.ast.exprs[statement];
        let is_bare = !matches!(expr.kind, Expr::Parenthesised(_));
        while let Expr::Parenthesised(inner) = expr.kind {
            expr = self.ast.exprs[inner];
        }
        if let Expr::Infix(left, operator, _) = expr.kind
            && operator.kind.comparison().is_some()
        {
            let mut warning = Diagnostic::warning(operator.span, "this comparison does nothing")
                .label("its result is not used");
            if matches!(operator.kind, Kind::Equal | Kind::StarEqual) && self.ast.is_place(left) {
                let help = Help::from("to assign, write `=`").replace(operator.span, "=");
                warning = warning.help(help.edits_if(is_bare));
            }
            self.report(warning);
        }
    }
}
