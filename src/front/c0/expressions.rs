//! C0's expressions.

use super::Parser;
use crate::front::curly::Operand;
use crate::front::syntax::{Identifier, Kind, Parse, Parsed, Reported, Token};
use crate::source::{Diagnostic, Span};
use crate::tree::{ExprId, ExprKind, PointerKind, TypeId};

impl Parser<'_> {
    /// expression = binary [ "?" expression ":" expression ]
    #[inline]
    pub(super) fn expression(&mut self) -> Parsed<Operand> {
        let first = self.binary(0)?;
        if self.tokens.peek() == Kind::Question {
            self.nested(|parser| parser.conditional(first))
        } else {
            Ok(first)
        }
    }

    #[inline(never)]
    fn conditional(&mut self, condition: Operand) -> Parsed<Operand> {
        let operator = self.tokens.advance().span;
        let test = self.coerce(condition, TypeId::BOOL);
        let then = self.expression()?;
        self.tokens.expect(Kind::Colon)?;
        let otherwise = self.expression()?;
        Ok(self
            .choice(operator, test, then, otherwise)
            .spanning(condition.span.to(otherwise.span)))
    }

    #[inline(never)]
    fn choice(
        &mut self,
        operator: Span,
        test: ExprId,
        then: Operand,
        otherwise: Operand,
    ) -> Operand {
        if let Some(arm) = [then, otherwise]
            .into_iter()
            .find(|&arm| !self.is_small(arm))
        {
            return self.reject(
                arm,
                self.mismatch(arm, "an `int`, a `bool`, a pointer or an array"),
            );
        }
        let ty = if self.fits(then.ty, otherwise.ty) {
            otherwise.ty
        } else {
            then.ty
        };
        let first = self.coerce(then, ty);
        let second = self.coerce_for(otherwise, ty, then.span, "to match this arm");
        let ty = if self.fits(otherwise.ty, ty) {
            ty
        } else {
            self.unknown
        };
        self.new_value(ExprKind::Conditional(test, first, second), ty, operator)
    }

    #[inline(never)]
    pub(super) fn operation(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        if !matches!(operator.kind, Kind::Equal | Kind::NotEqual) {
            self.infix(left, operator, right)
        } else if self.is_small(left)
            && (self.fits(left.ty, right.ty) || self.fits(right.ty, left.ty))
        {
            self.equality(left, operator, right)
        } else {
            self.misapplied(
                left,
                operator,
                right,
                "two ints, bools, pointers or arrays of one type",
            )
        }
    }

    /// unary = ( "-" | "!" | "~" | "*" ) unary | atom { suffix }
    #[inline]
    pub(super) fn unary(&mut self) -> Parsed<Operand> {
        let atom = match self.tokens.peek() {
            Kind::OpenParen => self.parenthesised()?,
            Kind::Number => self.number(),
            Kind::Name => self.name()?,
            Kind::Minus | Kind::Bang | Kind::Tilde | Kind::Star => return self.prefixed(),
            Kind::Alloc | Kind::AllocArray => self.allocation()?,
            Kind::True | Kind::False => self.boolean(),
            Kind::Null => self.null(PointerKind::Thin),
            _ => return Err(self.absent_or_expected("an expression")),
        };
        self.suffixes(atom)
    }

    #[inline(never)]
    fn number(&mut self) -> Operand {
        let span = self.here();
        let text = self.tokens.text(span);
        let error = match text.as_bytes() {
            [b'0', b'x' | b'X', ..] => match u32::from_str_radix(&text[2..], 16) {
                Ok(bits) => {
                    self.tokens.advance();
                    return self.new_value(
                        ExprKind::Constant((bits as i32).into()),
                        TypeId::INT,
                        span,
                    );
                }
                Err(_) => Diagnostic::error(span, "this number is too large for an `int`")
                    .label("the largest literal is 0xFFFFFFFF"),
            },
            [b'0', _, ..] => Diagnostic::error(span, "a decimal literal cannot start with 0")
                .help("C0 has no octal; remove the leading zeros"),
            _ => return self.decimal(),
        };
        self.tokens.advance();
        self.report(error);
        self.unknown_value(span)
    }

    /// NAME [ "(" arguments ")" ]
    #[inline]
    fn name(&mut self) -> Parsed<Operand> {
        if self.starts_type() {
            return Err(self.absent_or_expected("an expression"));
        }
        let name = self.tokens.identifier()?;
        if self.tokens.peek() != Kind::OpenParen {
            return Ok(self.variable(name));
        }
        let callee = if self.is_hidden(name) {
            None
        } else {
            self.callee(name)
        };
        if let Some(callee) = callee {
            self.dialect.first_calls.entry(callee).or_insert(name.span);
        }
        self.call(name.span, callee)
    }

    /// Reports a call of a name that a variable has taken.
    #[inline(never)]
    fn is_hidden(&self, name: Identifier) -> bool {
        let Some(variable) = self.variables.get(name.name) else {
            return false;
        };
        let error = Diagnostic::error(
            name.span,
            format!(
                "`{}` is a variable here, not a function",
                self.names.text(name.name)
            ),
        );
        self.report(error.related(self.build.program.variables[variable].span, "declared here"));
        true
    }

    /// "alloc" "(" type ")" | "alloc_array" "(" type "," expression ")"
    #[inline(never)]
    fn allocation(&mut self) -> Parsed<Operand> {
        let keyword = self.tokens.advance();
        let (ty, count) = self.enclosed(Kind::OpenParen, |parser| {
            let element = parser.complete_type()?;
            if keyword.kind == Kind::Alloc {
                return Ok((
                    parser.pointer_to(parser.pointer_kind(element), element),
                    None,
                ));
            }
            parser.tokens.expect(Kind::Comma)?;
            let count = parser.expression()?;
            Ok((
                parser.pointer_to(PointerKind::Counted, element),
                Some(parser.coerce(count, TypeId::INT)),
            ))
        })?;
        Ok(self
            .new_value(ExprKind::Allocate(count), ty, keyword.span)
            .spanning(self.tokens.since(keyword.span)))
    }

    /// Fails where `what` was expected, with help if the token there is a part of C that C0 lacks.
    #[cold]
    pub(super) fn absent_or_expected(&mut self, what: &str) -> Reported {
        let previous = self.tokens.nearby(-1).kind;
        let help = match self.tokens.peek() {
            Kind::Break | Kind::Continue | Kind::Char | Kind::String => {
                Some("this word is reserved, but levels 1 to 4 of C0 do not have it")
            }
            Kind::PlusPlus | Kind::MinusMinus => {
                Some("`++` and `--` go after a variable, as a statement of their own")
            }
            Kind::And => Some("C0 has no `&`; a pointer comes only from `alloc`"),
            Kind::Semicolon
                if matches!(
                    previous,
                    Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace | Kind::CloseParen
                ) =>
            {
                Some("C0 has no empty statement; remove the `;`, or write `{}`")
            }
            _ if self.starts_type() && previous == Kind::OpenParen => Some("C0 has no casts"),
            _ if self.starts_type() => Some("this is a type"),
            _ => None,
        };
        let error = self.tokens.unexpected(what).maybe_help(help);
        self.tokens.fail(error)
    }
}
