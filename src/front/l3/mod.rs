//! L3, the language of CMU 15-745 with safe pointers. docs/l3.md describes it.

mod advice;
mod expressions;
mod items;
mod statements;

use super::builder::Builder;
use super::curly::{self, Dialect, Operand};
use super::scopes::Scopes;
use super::syntax::{BlockComments, Kind, Lexicon, Names, Parse, Parsed, Token, Tokens};
use crate::source::{Diagnostics, SourceFile, Span};
use crate::tree::{Edge, StmtId, TypeId};

const LEXICON: Lexicon = {
    use Kind::*;
    Lexicon {
        language: "L3",
        keywords: &[
            Struct, Var, Foreign, Void, Int, Bool, If, Else, For, While, Continue, Break, Return,
            True, False, Null, Alloc, Offset, Size,
        ],
        #[rustfmt::skip]
        symbols: &[
            OpenParen, CloseParen, OpenBracket, CloseBracket, OpenBrace, CloseBrace, Comma, Semicolon, Colon, Dot,
            Arrow, Plus, Minus, Star, Slash, Percent, ShiftLeft, ShiftRight, Bang, Tilde, And, Or, Caret, AndAnd, OrOr,
            CaretCaret, Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual, StarPlus, StarMinus, StarEqual,
            StarNotEqual, Assign, PlusAssign, MinusAssign, StarAssign, SlashAssign, PercentAssign,
        ],
        hash_comments: true,
        block_comments: BlockComments::Nested,
        hexadecimal: false,
        characters: false,
    }
};

type Parser<'a> = curly::Parser<'a, L3>;

#[derive(Default)]
struct L3 {
    /// Each struct's type, and where its name is declared.
    structs: Scopes<(TypeId, Span)>,
    /// The name in the latest call that was parsed.
    latest_call: Option<Span>,
}

pub fn elaborate(file: &SourceFile, diagnostics: &Diagnostics) -> Builder {
    let mut names = Names::new(&LEXICON);
    let tokens = Tokens::new(file, &LEXICON, &mut names, diagnostics);
    let mut parser = Parser::new(L3::default(), tokens, names, diagnostics);
    parser.program();
    parser.build
}

impl Dialect for L3 {
    const EDGE: Edge = Edge::Wraps;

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

    fn operand(parser: &mut Parser) -> Parsed<Operand> {
        parser.unary()
    }

    fn combine(parser: &mut Parser, left: Operand, operator: Token, right: Operand) -> Operand {
        parser.operation(left, operator, right)
    }

    fn expression(parser: &mut Parser) -> Parsed<Operand> {
        parser.binary(0)
    }

    fn statement(parser: &mut Parser) -> Parsed<StmtId> {
        parser.any_statement()
    }

    /// body = statement | "{" { statement } "}"
    fn body(parser: &mut Parser) -> StmtId {
        parser.recovering(|parser| match parser.tokens.peek() {
            Kind::OpenBrace => parser.block(|_| {}),
            _ => parser.any_statement(),
        })
    }

    fn starts_item(parser: &Parser) -> bool {
        parser.starts_struct() || parser.starts_function()
    }

    fn mismatch_help(parser: &Parser, found: Operand, wanted: TypeId) -> Option<String> {
        parser.advise_on_mismatch(found, wanted)
    }

    fn operator_help(
        parser: &Parser,
        left: Operand,
        operator: Kind,
        right: Operand,
    ) -> Option<String> {
        parser.advise_on_operator(left, operator, right)
    }

    fn function_help(name: &str) -> Option<String> {
        advice::on_undeclared_function(name)
    }
}
