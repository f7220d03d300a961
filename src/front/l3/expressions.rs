//! L3's expressions: what it adds to C's is the arithmetic of fat pointers.

use super::Parser;
use crate::front::curly::Operand;
use crate::front::syntax::{Kind, Parse, Parsed, Token};
use crate::tree::{BinaryOp, ExprKind, Place, PlaceKind, PointerKind, TypeId};

impl Parser<'_> {
    /// unary = ( "-" | "!" | "~" | "*" | "&" ) unary | atom { suffix }
    #[inline]
    pub(super) fn unary(&mut self) -> Parsed<Operand> {
        let atom = match self.tokens.peek() {
            Kind::Minus | Kind::Bang | Kind::Tilde | Kind::Star => return self.prefixed(),
            Kind::And => return self.address(),
            Kind::Name => self.name()?,
            Kind::Number => self.decimal(),
            Kind::OpenParen => self.parenthesised()?,
            Kind::True | Kind::False => self.boolean(),
            Kind::Null => self.null(PointerKind::Fat),
            Kind::Alloc => self.allocation()?,
            Kind::Offset | Kind::Size => self.measure()?,
            _ => return Err(self.missing_operand()),
        };
        self.suffixes(atom)
    }

    /// NAME [ "(" arguments ")" ]
    #[inline]
    fn name(&mut self) -> Parsed<Operand> {
        let name = self.tokens.identifier()?;
        if self.tokens.peek() != Kind::OpenParen {
            return Ok(self.variable(name));
        }
        self.dialect.latest_call = Some(name.span);
        let callee = self.callee(name);
        self.call(name.span, callee)
    }

    /// "&" unary. `&*p` and `&p[i]` check nothing and keep the whole array.
    #[inline(never)]
    fn address(&mut self) -> Parsed<Operand> {
        let operator = self.tokens.advance().span;
        let operand = self.nested(Self::unary)?;
        let span = operator.to(operand.span);
        let Some(place) = self.require_place(operand, "take the address of") else {
            return Ok(self.unknown_value(span));
        };
        let ty = self.pointer_to(PointerKind::Fat, operand.ty);
        let Place {
            kind,
            span: place_span,
            ..
        } = self.build.program.places[place];
        let address = match kind {
            PlaceKind::Deref(pointer) => pointer,
            PlaceKind::Element(pointer, index) => self.build.expr(
                ExprKind::Move(BinaryOp::Add, pointer, index),
                ty,
                place_span,
            ),
            _ => self.build.expr(ExprKind::AddressOf(place), ty, operator),
        };
        Ok(Operand::of_value(address, ty, span))
    }

    /// "alloc" "(" expression "," type ")"
    #[inline(never)]
    fn allocation(&mut self) -> Parsed<Operand> {
        let keyword = self.tokens.advance().span;
        let (count, element) = self.enclosed(Kind::OpenParen, |parser| {
            if parser.starts_type() {
                let error = parser
                    .tokens
                    .unexpected("a count")
                    .help("the count comes first, as in `alloc(1, int)`");
                return Err(parser.tokens.fail(error));
            }
            let count = parser.binary(0)?;
            parser.tokens.expect(Kind::Comma)?;
            Ok((parser.coerce(count, TypeId::INT), parser.ty()?))
        })?;
        let ty = self.pointer_to(PointerKind::Fat, element);
        Ok(self
            .new_value(ExprKind::Allocate(Some(count)), ty, keyword)
            .spanning(self.tokens.since(keyword)))
    }

    /// ( "offset" | "size" ) "(" expression ")"
    #[inline(never)]
    fn measure(&mut self) -> Parsed<Operand> {
        let keyword = self.tokens.advance();
        let pointer = self.enclosed(Kind::OpenParen, |parser| parser.binary(0))?;
        if self.target(pointer.ty).is_none() {
            return Ok(self.reject(pointer, self.mismatch(pointer, "a pointer")));
        }
        let node = if keyword.kind == Kind::Size {
            ExprKind::Size
        } else {
            ExprKind::Offset
        };
        let kind = node(self.value(pointer));
        Ok(self
            .new_value(kind, TypeId::INT, keyword.span)
            .spanning(self.tokens.since(keyword.span)))
    }

    #[inline(never)]
    pub(super) fn operation(&mut self, left: Operand, operator: Token, right: Operand) -> Operand {
        let operands = [left, right];
        match operator.kind {
            Kind::CaretCaret => self.apply(operator, operands, [TypeId::BOOL; 3], |left, right| {
                ExprKind::Binary(BinaryOp::Xor, left, right)
            }),
            Kind::StarPlus | Kind::StarMinus => {
                if self.target(left.ty).is_none() {
                    return self.misapplied(left, operator, right, "a pointer and an `int`");
                }
                let op = if operator.kind == Kind::StarPlus {
                    BinaryOp::Add
                } else {
                    BinaryOp::Subtract
                };
                self.apply(
                    operator,
                    operands,
                    [left.ty, TypeId::INT, left.ty],
                    |left, right| ExprKind::Move(op, left, right),
                )
            }
            Kind::StarEqual | Kind::StarNotEqual => {
                if self.target(left.ty).is_none() || self.target(right.ty).is_none() {
                    return self.misapplied(left, operator, right, "two pointers");
                }
                self.equality(left, operator, right)
            }
            _ => self.infix(left, operator, right),
        }
    }
}
