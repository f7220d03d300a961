//! C0's grammar: its tokens, operators and expressions here, and then `items`, `statements`,
//! `annotations`, `directives`, `literals`, and `pointers` for the expressions of C1. `advice` has
//! the errors for other languages' ways of writing them.
//!
//! L4 has fewer tokens than C0. What only C1 has is parsed in any file, and reported where it does
//! not belong.
//!
//! As in C, `a * b;` declares `b` if `a` is a typedef. So the parser keeps the names of typedefs,
//! from file to file.

mod advice;
mod annotations;
mod directives;
mod items;
mod literals;
mod pointers;
pub mod session;
mod statements;

pub use directives::uses;

use super::ast::{C0, Conditional, File, OwnExpr};
use crate::front::Language;
use crate::front::code::Precedence;
use crate::front::curly::ast::{Ast, Expr, ExprRef, Skipped, StmtRef};
use crate::front::curly::parser::{self, Grammar};
use crate::front::scopes::Scopes;
use crate::front::syntax::{BlockComments, Kind, Lexicon, Name, Parse, Parsed, Tokens};
use crate::source::{Diagnostic, Span};

type Parser<'a> = parser::Parser<'a, C0>;

/// The top-level names of the files so far.
pub struct Memory {
    typedefs: Scopes<Typedef>,
    /// A typedef cannot take one of these names.
    functions: Scopes<()>,
    /// Of the whole header.
    header: Span,
    /// Of the file that is being parsed.
    language: Language,
    /// Whether that file is one of a built-in library.
    is_built_in: bool,
}

#[derive(Clone, Copy)]
struct Typedef {
    span: Span,
    is_built_in: bool,
}

impl Memory {
    /// At the start of a program, `main` is declared already.
    pub fn new(main: Name) -> Self {
        let mut functions = Scopes::default();
        functions.bind(main, ());
        Self {
            typedefs: Scopes::default(),
            functions,
            header: Span::default(),
            language: Language::L4,
            is_built_in: false,
        }
    }

    pub fn set_header(&mut self, header: Span) {
        self.header = header;
    }

    /// The typedef that a name means where a variable could stand. A program cannot know what a
    /// built-in library calls its variables, so there the program's own typedefs do not count.
    #[inline]
    fn visible_typedef(&self, name: Name) -> Option<Typedef> {
        let typedef = self.typedefs.get(name)?;
        (typedef.is_built_in || !self.is_built_in).then_some(typedef)
    }
}

/// Parses what follows the file's [`uses`].
pub fn parse(
    tokens: Tokens,
    language: Language,
    is_built_in: bool,
    ast: &mut Ast<C0>,
    memory: &mut Memory,
) -> File {
    memory.is_built_in = is_built_in;
    memory.language = language;
    Parser::new(tokens, ast, memory).file()
}

pub fn lexicon(language: Language) -> &'static Lexicon {
    match language {
        Language::L4 => &C0::LEXICON,
        _ => &FULL_LEXICON,
    }
}

const FULL_LEXICON: Lexicon = Lexicon {
    language: "C0",
    keywords: "alloc alloc_array assert bool break char continue else ensures error false for if \
               int loop_invariant NULL requires return string struct true typedef void while",
    block_comments: BlockComments::Annotated,
    ..C0::LEXICON
};

impl Precedence for C0 {
    #[inline]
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
}

impl Grammar for C0 {
    const LEXICON: Lexicon = Lexicon {
        language: "L4",
        keywords: "alloc alloc_array assert bool break char continue else false for if int NULL \
                   return string struct true typedef void while",
        symbols: "( ) [ ] { } , ; . -> ? : ! ~ + - * / % << >> < <= > >= == != & ^ | && || ++ -- \
                  = += -= *= /= %= <<= >>= &= ^= |=",
        hash_comments: false,
        block_comments: BlockComments::Nested,
        hexadecimal: true,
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

    #[inline]
    fn body(parser: &mut Parser) -> Parsed<StmtRef> {
        match parser.tokens.peek() {
            Kind::OpenAnnotation => parser.annotated_arm(),
            _ => parser.statement(),
        }
    }

    #[inline]
    fn loop_body(parser: &mut Parser) -> Parsed<StmtRef> {
        match parser.tokens.peek() {
            Kind::OpenAnnotation => parser.annotated_loop_body(),
            _ => parser.statement(),
        }
    }

    #[inline]
    fn starts_item(parser: &Parser) -> bool {
        parser.starts_item()
    }
}

impl Parser<'_> {
    /// expression = binary | conditional
    #[inline]
    fn expression(&mut self) -> Parsed<ExprRef> {
        let first = self.binary(0)?;
        if self.tokens.peek() == Kind::Question {
            return self.nested(|parser| parser.conditional(first));
        }
        Ok(first)
    }

    /// conditional = binary "?" expression ":" expression
    #[inline(never)]
    fn conditional(&mut self, condition: ExprRef) -> Parsed<ExprRef> {
        let operator = self.tokens.advance().span;
        let then = self.expression()?;
        self.tokens.expect(Kind::Colon)?;
        let conditional = OwnExpr::Conditional(Conditional {
            condition,
            operator,
            then,
            otherwise: self.expression()?,
        });
        Ok(self.finish_expr(Expr::Own(conditional), self.ast.exprs[condition].span))
    }

    /// unary = prefixed | cast | address | suffixed
    /// atom  = variable_or_call | number | parenthesised | boolean | "NULL" | allocation
    ///       | character | string | specification | indirect_call
    #[inline]
    fn unary(&mut self) -> Parsed<ExprRef> {
        let atom = match self.tokens.peek() {
            Kind::Minus | Kind::Bang | Kind::Tilde | Kind::Star => return self.prefixed(),
            Kind::Name if !self.starts_type() => self.variable_or_call()?,
            Kind::Number => self.number(),
            Kind::OpenParen if self.starts_type_at(1) => return self.cast(),
            Kind::OpenParen => {
                let inner = self.parenthesised()?;
                match self.tokens.peek() {
                    Kind::OpenParen => self.indirect_call(inner)?,
                    _ => inner,
                }
            }
            Kind::And => return self.address(),
            Kind::Character => self.character(),
            Kind::StringLiteral => self.string(),
            Kind::Result | Kind::Length | Kind::HasTag => self.specification()?,
            Kind::True | Kind::False => self.boolean(),
            Kind::Null => {
                let span = self.tokens.advance().span;
                self.finish_expr(Expr::Own(OwnExpr::Null), span)
            }
            Kind::Alloc | Kind::AllocArray => self.allocation()?,
            _ => return Err(self.expected("an expression")),
        };
        let expr = self.suffixed(atom)?;
        match self.tokens.peek() {
            Kind::OpenParen => self.refuse_direct_call(expr)?,
            Kind::Name | Kind::Int | Kind::Bool | Kind::Char | Kind::String | Kind::Struct => {
                self.refuse_new(expr)?
            }
            _ => {}
        }
        Ok(expr)
    }

    /// number = decimal | HEXADECIMAL
    #[inline(never)]
    fn number(&mut self) -> ExprRef {
        let span = self.here();
        let text = self.tokens.text(span);
        let value = match text.as_bytes() {
            [b'0', b'x' | b'X', ..] => u32::from_str_radix(&text[2..], 16).map_err(|_| {
                Diagnostic::error(span, "this number is too large for an `int`")
                    .label("the largest literal is 0xFFFFFFFF")
            }),
            [b'0', _, ..] => Err(advice::leading_zeros(text, span)),
            _ => return self.decimal(),
        };
        self.tokens.advance();
        match value {
            Ok(bits) => self.finish_expr(Expr::Int(bits as i32), span),
            Err(error) => {
                self.report(error);
                self.finish_expr(Expr::Skipped(Skipped::default()), span)
            }
        }
    }

    /// allocation = "alloc" "(" type ")" | "alloc_array" "(" type "," expression ")"
    #[inline(never)]
    fn allocation(&mut self) -> Parsed<ExprRef> {
        let keyword = self.tokens.advance();
        let allocation = self.enclosed(Kind::OpenParen, |parser| {
            if parser.is_at_count_and_type() {
                return Err(parser.count_before_type(keyword.span));
            }
            let element = parser.ty()?;
            if keyword.kind == Kind::Alloc {
                if parser.tokens.peek() == Kind::Comma {
                    return Err(parser.alloc_with_count(keyword.span));
                }
                return Ok(OwnExpr::Alloc(keyword.span, element));
            }
            parser.tokens.expect(Kind::Comma)?;
            let count = parser.expression()?;
            Ok(OwnExpr::AllocArray(keyword.span, element, count))
        })?;
        Ok(self.finish_expr(Expr::Own(allocation), keyword.span))
    }

    /// Reports `what`, which is at `span`, unless this file is C1.
    fn require_c1(&self, what: &str, span: Span) {
        let language = match self.memory.language {
            Language::C1 => return,
            Language::L4 => "L4",
            _ => "C0",
        };
        let error = Diagnostic::error(span, format!("{language} has no {what}"))
            .label("only C1 has this")
            .help("for C1, end the file's name in `.c1`");
        self.report(error);
    }
}
