//! What the four parsers share: bounded recursion, lists, and binary operators by precedence
//! climbing.

use super::{Kind, Parsed, Token, Tokens};
use crate::front::code::Precedence;
use crate::source::Span;
use crate::support::recurse;

pub trait Parse<'a>: Sized {
    type Operand;
    type Operators: Precedence;

    fn tokens(&mut self) -> &mut Tokens<'a>;

    /// An expression that has no binary operator outside brackets.
    fn operand(&mut self) -> Parsed<Self::Operand>;

    fn combine(
        &mut self,
        left: Self::Operand,
        operator: Token,
        right: Self::Operand,
    ) -> Self::Operand;

    /// Parses one level deeper. Every cycle of a grammar passes through here, which bounds its
    /// depth and finds it stack.
    #[inline]
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.tokens().depth();
        let parsed = match self.tokens().descend() {
            Ok(()) => recurse(|| parse(self)),
            Err(reported) => Err(reported),
        };
        self.tokens().restore_depth(depth);
        parsed
    }

    /// binary = operand { OPERATOR operand }, taking only operators that bind tighter than `floor`.
    fn binary(&mut self, floor: u8) -> Parsed<Self::Operand> {
        let depth = self.tokens().depth();
        let mut left = self.nested(Self::operand)?;
        loop {
            let next = self.tokens().peek();
            if next == Kind::Invalid {
                // It may stand for an operator, so nothing is known of this expression.
                return Err(self.tokens().fail_quietly());
            }
            let precedence = Self::Operators::precedence(next);
            if precedence <= floor {
                self.tokens().restore_depth(depth);
                return Ok(left);
            }
            // A chain costs this loop nothing, but it makes a tree as deep as it is long.
            self.tokens().descend()?;
            let operator = self.tokens().advance();
            let right = self.binary(precedence)?;
            left = self.combine(left, operator, right);
        }
    }

    /// list = "(" [ item { "," item } ] ")"
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<Span> {
        let opening = self.tokens().expect(Kind::OpenParen)?.span;
        let mut more = self.tokens().peek() != Kind::CloseParen;
        while more {
            item(self)?;
            more = self.tokens().eat(Kind::Comma);
        }
        Ok(opening.to(self.tokens().close(Kind::CloseParen, opening)?.span))
    }

    /// Parses the text between the bracket that comes next, which must be `opening`, and its
    /// partner.
    #[inline]
    fn enclosed<T>(
        &mut self,
        opening: Kind,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let closing = if opening == Kind::OpenBracket {
            Kind::CloseBracket
        } else {
            Kind::CloseParen
        };
        let opening = self.tokens().expect(opening)?.span;
        let parsed = inside(self)?;
        self.tokens().close(closing, opening)?;
        Ok(parsed)
    }
}
