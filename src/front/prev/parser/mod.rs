//! PREV's grammar, by recursive descent. Each function bears the name of its rule.
//!
//! This file has the program and its expressions. `statements` has what is inside a compound
//! expression, `declarations` what follows its `where`, and `recovery` what happens after a syntax
//! error. `advice` has the help for habits from other languages.
//!
//! Rules that are marked `#[inline(never)]` would otherwise enlarge a stack frame that each level
//! of nesting pays for.

mod advice;
mod declarations;
mod recovery;
mod statements;

use super::ast::{Ast, Expr, ExprRef, Prev, Role, ScopeEvent, Spanned, UseRef};
use crate::front::syntax::{Kind, Parse, Parsed, Token, Tokens};
use crate::source::{Diagnostic, Span};
use crate::tree::TypeId;

struct Parser<'a> {
    tokens: Tokens<'a>,
    ast: Ast,
    /// Whether every scope has ended where the program meant it to, so that names can be trusted.
    scopes_are_intact: bool,
    /// The first token of the latest statement.
    statement_start: Span,
}

/// program = expression
///
/// Gives the tree, its root, and whether syntax errors have left enough of it to check.
pub(super) fn program(tokens: Tokens) -> (Ast, ExprRef, bool) {
    let mut parser = Parser {
        tokens,
        ast: Ast::default(),
        scopes_are_intact: true,
        statement_start: Span::default(),
    };
    let Ok(root) = parser.expression() else {
        let root = parser.add_expr(Expr::Broken, Span::default());
        return (parser.ast, root, false);
    };
    if parser.tokens.peek() != Kind::EndOfFile {
        let help =
            "a program is one expression, usually `{ statements : value where declarations }`";
        parser.lose_scope(0, |parser| {
            parser
                .tokens
                .expected_with("the end of the file", Some(help));
        });
    }
    let is_sound = parser.scopes_are_intact && !parser.tokens.diagnostics().is_full();
    (parser.ast, root, is_sound)
}

impl<'a> Parse<'a> for Parser<'a> {
    type Operand = ExprRef;
    type Operators = Prev;

    fn tokens(&mut self) -> &mut Tokens<'a> {
        &mut self.tokens
    }

    /// operand = ( PREFIX | "del" | "[" type "]" ) operand | "new" type | postfix
    fn operand(&mut self) -> Parsed<ExprRef> {
        let first = self.tokens.current();
        let expr = match first.kind {
            Kind::Plus | Kind::Minus if self.sign_touches_digits() => return self.postfix(),
            Kind::Plus | Kind::Minus | Kind::Bang | Kind::Dollar | Kind::At | Kind::Del => {
                self.tokens.advance();
                Expr::Unary(first, self.nested(Self::operand)?)
            }
            Kind::OpenBracket => {
                let ty = self.enclosed(Kind::OpenBracket, Self::ty)?;
                Expr::Cast(ty, self.nested(Self::operand)?)
            }
            Kind::New => {
                self.tokens.advance();
                Expr::New(self.ty()?)
            }
            _ => return self.postfix(),
        };
        Ok(self.add_expr(expr, first.span))
    }

    fn combine(&mut self, left: ExprRef, operator: Token, right: ExprRef) -> ExprRef {
        let Spanned { ref kind, span } = self.ast.exprs[left];
        if let Expr::Binary(_, first, _) = kind
            && first.kind.comparison().is_some()
            && operator.kind.comparison().is_some()
        {
            let error = Diagnostic::error(operator.span, "comparisons cannot be chained")
                .related(first.span, "the first one")
                .help(self.chain_help(left, operator, right));
            self.tokens.diagnostics().push(error);
            return self.add_expr(Expr::Broken, span);
        }
        self.add_expr(Expr::Binary(left, operator, right), span)
    }
}

impl Parser<'_> {
    /// expression = operand { INFIX operand }
    fn expression(&mut self) -> Parsed<ExprRef> {
        self.binary(0)
    }

    /// postfix = primary { "[" expression "]" | "." NAME }
    fn postfix(&mut self) -> Parsed<ExprRef> {
        let start = self.tokens.current().span;
        let mut expr = self.primary()?;
        loop {
            let base = self.add_expr(expr, start);
            let operator = self.tokens.current();
            expr = match operator.kind {
                Kind::OpenBracket => {
                    let index = self.enclosed(Kind::OpenBracket, Self::expression)?;
                    Expr::Element(base, operator.span, index)
                }
                Kind::Dot => {
                    self.tokens.advance();
                    Expr::Component(base, self.tokens.identifier()?)
                }
                _ => return Ok(base),
            };
            // A chain costs this loop nothing, but it makes a tree as deep as it is long.
            self.tokens.descend()?;
        }
    }

    /// primary = call | NAME | "(" expression ")" | compound | literal
    fn primary(&mut self) -> Parsed<Expr> {
        match self.tokens.ahead() {
            [Kind::Name, Kind::OpenParen] => self.call(),
            [Kind::Name, _] => Ok(Expr::Variable(self.name(Role::Variable)?)),
            [Kind::OpenParen, _] => {
                let inner = self.enclosed(Kind::OpenParen, Self::expression)?;
                Ok(Expr::Parenthesised(inner))
            }
            [Kind::OpenBrace, _] => Ok(Expr::Compound(self.compound())),
            _ => self.literal(),
        }
    }

    /// call = NAME "(" [ expression { "," expression } ] ")"
    fn call(&mut self) -> Parsed<Expr> {
        let callee = self.name(Role::Function)?;
        let mut arguments = Vec::new();
        self.list(|parser| {
            arguments.push(parser.expression()?);
            Ok(())
        })?;
        Ok(Expr::Call(callee, arguments.into()))
    }

    /// literal = number | CHARACTER | "true" | "false" | "none" | "null"
    #[inline(never)]
    fn literal(&mut self) -> Parsed<Expr> {
        let Token { kind, span, .. } = self.tokens.current();
        let literal = match kind {
            Kind::Number | Kind::Plus | Kind::Minus => {
                return Ok(Expr::Literal(TypeId::LONG, self.number()));
            }
            Kind::Character => {
                let between_quotes = self.tokens.text(span).as_bytes()[1];
                Expr::Literal(TypeId::CHAR, between_quotes.into())
            }
            Kind::True => Expr::Literal(TypeId::BOOL, 1),
            Kind::False => Expr::Literal(TypeId::BOOL, 0),
            Kind::None => Expr::Literal(TypeId::VOID, 0),
            Kind::LowerNull => Expr::Null,
            _ => return Err(self.missing("an expression")),
        };
        self.tokens.advance();
        Ok(literal)
    }

    /// number = [ "+" | "-" ] DIGITS
    ///
    /// The sign is part of the literal so that the least int can be written.
    fn number(&mut self) -> i64 {
        if self.tokens.eat(Kind::Minus) {
            let magnitude = self.tokens.decimal(i64::MIN.unsigned_abs());
            return (magnitude as i64).wrapping_neg();
        }
        self.tokens.eat(Kind::Plus);
        self.tokens.decimal(i64::MAX as u64) as i64
    }

    fn sign_touches_digits(&self) -> bool {
        let digits = self.tokens.nearby(1);
        digits.kind == Kind::Number && digits.span.start == self.tokens.current().span.end
    }

    /// A NAME that is used rather than declared.
    fn name(&mut self, role: Role) -> Parsed<UseRef> {
        let name = self.ast.uses.push(self.tokens.identifier()?);
        self.ast.events.push(ScopeEvent::Use(name, role));
        Ok(name)
    }

    /// Adds a node for the text from `start` to the last token taken.
    fn add_expr(&mut self, kind: Expr, start: Span) -> ExprRef {
        let span = self.tokens.since(start);
        self.ast.exprs.push(Spanned { kind, span })
    }
}
