//! C0, the languages L1 to L4 of CMU 15-411. docs/c0.md describes it. Everything is declared before it is used, so one
//! reading of the header and one of the source are enough.

mod expressions;
mod header;
mod initialisation;
mod items;
mod statements;
mod types;

use rustc_hash::FxHashMap;

pub use header::load_header;

use super::builder::Builder;
use super::curly::{self, Dialect, Operand};
use super::scopes::Scopes;
use super::syntax::{BlockComments, Kind, Lexicon, Names, Parsed, Token, Tokens};
use crate::source::{Diagnostics, SourceFile, Span};
use crate::tree::{BinaryOp, Edge, Ending, FunctionId, RecordId, Report, StmtId, TypeId};

const LEXICON: Lexicon = {
    use Kind::*;
    Lexicon {
        language: "C0",
        #[rustfmt::skip]
        keywords: &[
            Alloc, AllocArray, Assert, Bool, Break, Char, Continue, Else, False, For, If, Int, Null, Return, String,
            Struct, True, Typedef, Void, While,
        ],
        #[rustfmt::skip]
        symbols: &[
            OpenParen, CloseParen, OpenBracket, CloseBracket, OpenBrace, CloseBrace, Comma, Semicolon, Dot, Arrow,
            Question, Colon, Bang, Tilde, Plus, Minus, Star, Slash, Percent, ShiftLeft, ShiftRight, Less, LessEqual,
            Greater, GreaterEqual, Equal, NotEqual, And, Caret, Or, AndAnd, OrOr, PlusPlus, MinusMinus, Assign,
            PlusAssign, MinusAssign, StarAssign, SlashAssign, PercentAssign, ShiftLeftAssign, ShiftRightAssign,
            AndAssign, CaretAssign, OrAssign,
        ],
        hash_comments: false,
        block_comments: BlockComments::Nested,
        hexadecimal: true,
        characters: false,
    }
};

type Parser<'a> = curly::Parser<'a, C0>;

/// What is declared in the header has the default span.
#[derive(Default)]
struct C0 {
    in_header: bool,
    has_doubles: bool,
    typedefs: Scopes<(TypeId, Span)>,
    structs: Scopes<(RecordId, TypeId)>,
    struct_definitions: FxHashMap<RecordId, Span>,
    /// How many functions there were at the end of the header. All of those but `main` are external.
    header_functions: usize,
    first_calls: FxHashMap<FunctionId, Span>,
    initialisation: initialisation::State,
}

/// Gives `None` if the header is wrong; then the diagnostics point into the header.
pub fn elaborate(
    file: &SourceFile,
    header: &SourceFile,
    diagnostics: &Diagnostics,
) -> Option<Builder> {
    let mut names = Names::new(&LEXICON);
    let tokens = Tokens::new(header, &LEXICON, &mut names, diagnostics);
    let dialect = C0 {
        has_doubles: header::has_doubles(header),
        ..C0::default()
    };
    let mut parser = Parser::new(dialect, tokens, names, diagnostics);
    parser.header_file();
    if diagnostics.errors() > 0 {
        return None;
    }
    parser.tokens = Tokens::new(file, &LEXICON, &mut parser.names, diagnostics);
    parser.source_file();
    parser.build.separate_symbols();
    parser.build.program.report = Report::Result;
    parser.build.program.ending = Ending::Signal;
    Some(parser.build)
}

impl Dialect for C0 {
    const EDGE: Edge = Edge::Fails;
    const RECORD_PREFIX: &str = "struct ";

    fn precedence(kind: Kind) -> u8 {
        match kind {
            Kind::OrOr => 1,
            Kind::AndAnd => 2,
            Kind::Or => 3,
            Kind::Caret => 4,
            Kind::And => 5,
            Kind::Equal | Kind::NotEqual => 6,
            Kind::Less | Kind::LessEqual | Kind::Greater | Kind::GreaterEqual => 7,
            Kind::ShiftLeft | Kind::ShiftRight => 8,
            Kind::Plus | Kind::Minus => 9,
            Kind::Star | Kind::Slash | Kind::Percent => 10,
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
        parser.expression()
    }

    fn statement(parser: &mut Parser) -> Parsed<StmtId> {
        parser.any_statement()
    }

    fn body(parser: &mut Parser) -> StmtId {
        parser.scoped_statement()
    }

    fn starts_item(parser: &Parser) -> bool {
        parser.starts_item()
    }

    fn mismatch_help(parser: &Parser, found: Operand, wanted: TypeId) -> Option<String> {
        let text = parser.quote(found);
        match (found.ty, wanted) {
            (TypeId::BOOL, TypeId::INT) => Some(format!("convert it: `{text} ? 1 : 0`")),
            (ty, _) if parser.target(ty) == Some(TypeId::VOID) && parser.is_array(wanted) => {
                Some("an array cannot be `NULL`; make an empty one with `alloc_array`".to_owned())
            }
            _ => parser.advise_on_conversion(found, wanted, "!="),
        }
    }

    fn operator_help(
        parser: &Parser,
        left: Operand,
        operator: Kind,
        right: Operand,
    ) -> Option<String> {
        let moves = matches!(
            operator.arithmetic(Self::EDGE),
            Some(BinaryOp::Add | BinaryOp::Subtract)
        );
        let help = match operator {
            _ if moves && parser.target(left.ty).is_some() => {
                "C0 has no pointer arithmetic; use an array and an index"
            }
            Kind::And | Kind::Or | Kind::Caret
                if right.ty == TypeId::BOOL && left.ty == TypeId::INT =>
            {
                "a comparison binds tighter than this operator; add parentheses"
            }
            Kind::And | Kind::Or | Kind::Caret if right.ty == TypeId::BOOL => {
                "on bools, use `&&`, `||` or `!=`"
            }
            _ => return None,
        };
        Some(help.to_owned())
    }

    fn function_help(name: &str) -> Option<String> {
        matches!(name, "malloc" | "calloc")
            .then(|| "allocate with `alloc(type)` or `alloc_array(type, count)`".to_owned())
    }
}
