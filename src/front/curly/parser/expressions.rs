//! The productions for expressions that the languages share.

use smallvec::SmallVec;

use super::{Grammar, Parser};
use crate::front::curly::ast::{Expr, ExprRef, List};
use crate::front::syntax::{Identifier, Kind, Parse, Parsed};

/// The largest decimal literal. It wraps to the least int, so that the least int can be written.
const MAX_LITERAL: u64 = 1 << 31;

impl<G: Grammar> Parser<'_, G> {
    /// prefixed = ( "-" | "!" | "~" | "*" ) operand
    #[inline(never)]
    pub fn prefixed(&mut self) -> Parsed<ExprRef> {
        let operator = self.tokens.advance();
        let operand = self.nested(G::operand)?;
        Ok(self.finish_expr(Expr::Prefix(operator, operand), operator.span))
    }

    /// suffixed = atom { suffix }
    #[inline]
    pub fn suffixed(&mut self, atom: ExprRef) -> Parsed<ExprRef> {
        let mut expr = atom;
        while let Kind::OpenBracket | Kind::Dot | Kind::Arrow = self.tokens.peek() {
            self.tokens.descend()?;
            expr = self.suffix(expr)?;
        }
        Ok(expr)
    }

    /// suffix = "[" expression "]" | "." NAME | "->" NAME
    #[inline(never)]
    fn suffix(&mut self, base: ExprRef) -> Parsed<ExprRef> {
        let operator = self.tokens.current();
        let expr = if operator.kind == Kind::OpenBracket {
            let index = self.enclosed(Kind::OpenBracket, G::expression)?;
            Expr::Element(base, operator.span, index)
        } else {
            self.tokens.advance();
            Expr::Field(base, operator, self.tokens.identifier()?)
        };
        Ok(self.finish_expr(expr, self.ast.exprs[base].span))
    }

    /// parenthesised = "(" expression ")"
    #[inline]
    pub fn parenthesised(&mut self) -> Parsed<ExprRef> {
        let start = self.here();
        let inner = self.enclosed(Kind::OpenParen, G::expression)?;
        Ok(self.finish_expr(Expr::Parenthesised(inner), start))
    }

    /// variable_or_call = NAME | call
    #[inline]
    pub fn variable_or_call(&mut self) -> Parsed<ExprRef> {
        let name = self.tokens.identifier()?;
        if self.tokens.peek() == Kind::OpenParen {
            return self.call(name);
        }
        Ok(self.finish_expr(Expr::Variable(name.name), name.span))
    }

    /// call = NAME arguments
    #[inline(never)]
    fn call(&mut self, callee: Identifier) -> Parsed<ExprRef> {
        let arguments = self.arguments()?;
        Ok(self.finish_expr(Expr::Call(callee, arguments), callee.span))
    }

    /// arguments = "(" [ expression { "," expression } ] ")"
    #[inline]
    pub fn arguments(&mut self) -> Parsed<List<ExprRef>> {
        let mut arguments = SmallVec::<[ExprRef; 4]>::new();
        self.list(|parser| {
            arguments.push(G::expression(parser)?);
            Ok(())
        })?;
        Ok(self.ast.arguments.add(arguments.iter().copied()))
    }

    /// decimal = NUMBER
    pub fn decimal(&mut self) -> ExprRef {
        let start = self.here();
        let value = self.decimal_value();
        self.finish_expr(Expr::Int(value), start)
    }

    pub fn decimal_value(&mut self) -> i32 {
        self.tokens.decimal(MAX_LITERAL) as i32
    }

    /// boolean = "true" | "false"
    pub fn boolean(&mut self) -> ExprRef {
        let token = self.tokens.advance();
        self.finish_expr(Expr::Bool(token.kind == Kind::True), token.span)
    }
}
