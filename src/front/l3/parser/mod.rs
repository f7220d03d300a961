//! L3's grammar: its tokens, operators and expressions here, and then `items`, `declarations`
//! and `statements`. `advice` has the errors for C's ways of writing them.

mod advice;
mod declarations;
mod items;
mod statements;

use super::ast::{L3, OwnExpr, Program};
use crate::front::code::Precedence;
use crate::front::curly::ast::{Ast, Expr, ExprRef, StmtRef};
use crate::front::curly::parser::{self, Grammar};
use crate::front::scopes::Scopes;
use crate::front::syntax::{BlockComments, Kind, Lexicon, Names, Parse, Parsed, Tokens};
use crate::source::{Diagnostics, SourceFile, Span};

type Parser<'a> = parser::Parser<'a, L3>;

/// What serves only for better messages.
#[derive(Default)]
pub struct Memory {
    /// The structs of the file. Their names tell C's `node *p;` from a product.
    structs: Scopes<()>,
    /// The declarations of the current function, from the first that is wrong on.
    strays: Vec<declarations::Stray>,
    /// The token after the right `var` lines that open the function.
    after_variables: Span,
}

pub fn parse<'a>(
    file: &'a SourceFile,
    names: &mut Names<'a>,
    ast: &mut Ast<L3>,
    diagnostics: &'a Diagnostics,
) -> Program {
    let tokens = Tokens::new(file, &L3::LEXICON, names, diagnostics);
    Parser::new(tokens, ast, &mut Memory::default()).program()
}

impl Precedence for L3 {
    #[inline]
    fn precedence(kind: Kind) -> u8 {
        match kind {
            Kind::OrOr => 1,
            Kind::CaretCaret => 2,
            Kind::AndAnd => 3,
            Kind::Equal | Kind::NotEqual | Kind::StarEqual | Kind::StarNotEqual => 4,
            Kind::Less | Kind::LessEqual | Kind::Greater | Kind::GreaterEqual => 5,
            Kind::StarPlus | Kind::StarMinus => 6,
            Kind::Or => 7,
            Kind::Caret => 8,
            Kind::And => 9,
            Kind::ShiftLeft | Kind::ShiftRight => 10,
            Kind::Plus | Kind::Minus => 11,
            Kind::Star | Kind::Slash | Kind::Percent => 12,
            _ => 0,
        }
    }
}

impl Grammar for L3 {
    const LEXICON: Lexicon = Lexicon {
        language: "L3",
        keywords: "struct var foreign void int bool if else for while continue break return \
                   true false NULL alloc offset size",
        symbols: "( ) [ ] { } , ; : . -> + - * / % << >> ! ~ & | ^ && || ^^ < <= > >= == != \
                  *+ *- *== *!= = += -= *= /= %=",
        hash_comments: true,
        block_comments: BlockComments::Nested,
        hexadecimal: false,
        characters: false,
        int_bits: 32,
    };

    type Memory = Memory;

    #[inline]
    fn operand(parser: &mut Parser) -> Parsed<ExprRef> {
        parser.unary()
    }

    #[inline]
    fn expression(parser: &mut Parser) -> Parsed<ExprRef> {
        parser.expression()
    }

    #[inline]
    fn statement(parser: &mut Parser) -> Parsed<StmtRef> {
        parser.statement()
    }

    fn body(parser: &mut Parser) -> Parsed<StmtRef> {
        parser.body(false)
    }

    fn loop_body(parser: &mut Parser) -> Parsed<StmtRef> {
        parser.body(true)
    }

    #[inline]
    fn starts_item(parser: &Parser) -> bool {
        parser.starts_struct() || parser.starts_function()
    }
}

impl Parser<'_> {
    /// expression = unary { OPERATOR unary }
    #[inline]
    fn expression(&mut self) -> Parsed<ExprRef> {
        self.binary(0)
    }

    /// unary = prefixed | address | suffixed
    /// atom  = variable_or_call | decimal | parenthesised | boolean | "NULL" | allocation | measure
    #[inline]
    fn unary(&mut self) -> Parsed<ExprRef> {
        let atom = match self.tokens.peek() {
            Kind::Plus | Kind::Minus if self.is_at_double_sign() => return self.prefix_increment(),
            Kind::Minus | Kind::Bang | Kind::Tilde | Kind::Star => return self.prefixed(),
            Kind::And => return self.address(),
            Kind::Name => self.variable_or_call()?,
            Kind::Number => self.decimal(),
            Kind::OpenParen => self.parenthesised()?,
            Kind::True | Kind::False => self.boolean(),
            Kind::Null => {
                let span = self.tokens.advance().span;
                self.finish_expr(Expr::Own(OwnExpr::Null), span)
            }
            Kind::Alloc => self.allocation()?,
            Kind::Offset | Kind::Size => self.measure()?,
            _ => return Err(self.missing_operand()),
        };
        let expr = self.suffixed(atom)?;
        if matches!(self.tokens.peek(), Kind::Plus | Kind::Minus) && self.is_at_double_sign() {
            return Ok(self.postfix_increment(expr));
        }
        Ok(expr)
    }

    /// address = "&" unary
    #[inline(never)]
    fn address(&mut self) -> Parsed<ExprRef> {
        let operator = self.tokens.advance().span;
        let place = self.nested(Self::unary)?;
        Ok(self.finish_expr(Expr::Own(OwnExpr::AddressOf(operator, place)), operator))
    }

    /// allocation = "alloc" "(" expression "," type ")"
    #[inline(never)]
    fn allocation(&mut self) -> Parsed<ExprRef> {
        let keyword = self.tokens.advance().span;
        let allocation = self.enclosed(Kind::OpenParen, |parser| {
            if parser.starts_type() {
                return Err(parser.type_before_count(keyword));
            }
            let count = parser.expression()?;
            parser.tokens.expect(Kind::Comma)?;
            Ok(OwnExpr::Alloc(keyword, count, parser.ty()?))
        })?;
        Ok(self.finish_expr(Expr::Own(allocation), keyword))
    }

    /// measure = ( "offset" | "size" ) "(" expression ")"
    #[inline(never)]
    fn measure(&mut self) -> Parsed<ExprRef> {
        let keyword = self.tokens.advance();
        let pointer = self.enclosed(Kind::OpenParen, Self::expression)?;
        Ok(self.finish_expr(Expr::Own(OwnExpr::Measure(keyword, pointer)), keyword.span))
    }
}
