//! The expressions that C1 adds: casts, the addresses of functions, and calls through pointers.

use super::Parser;
use crate::front::Language;
use crate::front::c0::ast::OwnExpr;
use crate::front::curly::ast::{Expr, ExprRef, Node, Skipped};
use crate::front::syntax::{Identifier, Kind, Parse, Parsed};
use crate::source::{Diagnostic, Help, Span};

impl Parser<'_> {
    /// cast = "(" type ")" unary
    #[inline(never)]
    pub(super) fn cast(&mut self) -> Parsed<ExprRef> {
        let start = self.here();
        let errors = self.tokens.diagnostics().errors();
        let target = self.enclosed(Kind::OpenParen, Self::ty)?;
        // A `void*` in the type has drawn the same advice.
        if self.tokens.diagnostics().errors() == errors {
            self.require_c1("casts", self.tokens.since(start));
        }
        let operand = self.nested(Self::unary)?;
        Ok(self.finish_c1(OwnExpr::Cast(target, operand), start))
    }

    /// address = "&" NAME, where the name may be in parentheses.
    #[inline(never)]
    pub(super) fn address(&mut self) -> Parsed<ExprRef> {
        let start = self.tokens.advance().span;
        let mut operand = self.nested(Self::unary)?;
        while let Expr::Parenthesised(inner) = self.ast.exprs[operand].kind {
            operand = inner;
        }
        let whole = self.tokens.since(start);
        if let Node {
            kind: Expr::Variable(name),
            span,
        } = self.ast.exprs[operand]
            && !self.is_variable(name)
        {
            self.require_c1("function pointers", whole);
            return Ok(self.finish_c1(OwnExpr::Address(Identifier { name, span }), start));
        }
        let message = match self.memory.language {
            Language::C1 => "`&` can only take the address of a function",
            _ => "C0 has no `&`",
        };
        self.report(
            Diagnostic::error(whole, message).help("a pointer to data comes only from `alloc`"),
        );
        Ok(self.finish_expr(Expr::Skipped(Skipped::default()), start))
    }

    /// indirect_call = parenthesised arguments
    #[inline(never)]
    pub(super) fn indirect_call(&mut self, callee: ExprRef) -> Parsed<ExprRef> {
        // Without C1, a `(` on a new line more likely follows a lost `;`.
        if self.memory.language != Language::C1 && self.tokens.starts_line() {
            return Ok(callee);
        }
        let start = self.ast.exprs[callee].span;
        self.require_c1("calls through pointers", start);
        let arguments = self.arguments()?;
        Ok(self.finish_c1(OwnExpr::CallIndirect(callee, arguments), start))
    }

    /// Fails at the `(` of a call such as `table->hash(key)`.
    #[cold]
    pub(super) fn refuse_direct_call(&mut self, callee: ExprRef) -> Parsed<()> {
        let Node { kind, span } = self.ast.exprs[callee];
        if let Expr::Field(_, _, field) = kind
            && matches!(self.tokens.text(field.span), "length" | "size")
            && self.tokens.nearby(1).kind == Kind::CloseParen
        {
            let help = "keep an array's length in a variable; a string's is `string_length`, of `<string>`";
            return Err(self.tokens.fail_here("C0 has no methods", help));
        }
        let may_be_pointer = matches!(kind, Expr::Field(..) | Expr::Element(..) | Expr::Call(..));
        if self.memory.language != Language::C1 || !may_be_pointer || self.tokens.starts_line() {
            return Ok(());
        }
        let help = Help::from(format!("write `(*{})(...)`", self.tokens.excerpt(span)));
        let error = Diagnostic::error(span, "a function pointer must be dereferenced to be called");
        Err(self.tokens.fail(error.help(help.surround(span, "(*", ")"))))
    }

    /// Outside C1 the expression has been reported, and is not checked further.
    fn finish_c1(&mut self, expr: OwnExpr, start: Span) -> ExprRef {
        match self.memory.language {
            Language::C1 => self.finish_expr(Expr::Own(expr), start),
            _ => self.finish_expr(Expr::Skipped(Skipped::default()), start),
        }
    }
}
