//! TinyC, the fragment of C from UNSW COMP3161, whose only type is `int`. docs/tinyc.md describes it.

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::curly::{self, Dialect, Member, Operand};
use super::syntax::{
    BlockComments, Identifier, Kind, Lexicon, Names, Parse, Parsed, Token, Tokens,
};
use crate::source::{Diagnostic, Diagnostics, SourceFile};
use crate::support::recurse;
use crate::tree::{
    CompareOp, Edge, ExprId, ExprKind, FunctionId, PlaceKind, Report, StmtId, StmtKind, TypeId,
};

const LEXICON: Lexicon = {
    use Kind::*;
    Lexicon {
        language: "TinyC",
        keywords: &[Int, If, Then, Else, While, Return],
        #[rustfmt::skip]
        symbols: &[
            OpenParen, CloseParen, OpenBrace, CloseBrace, Comma, Semicolon, Plus, Minus, Less, LessEqual, Greater,
            GreaterEqual, Equal, NotEqual, Assign,
        ],
        hash_comments: false,
        block_comments: BlockComments::Flat,
        hexadecimal: false,
        characters: false,
    }
};

type Parser<'a> = curly::Parser<'a, TinyC>;

#[derive(Default)]
struct TinyC {
    /// By the position of its first token: each function, its parameters, and the position of its body.
    signatures: FxHashMap<usize, (FunctionId, Vec<Member>, usize)>,
}

pub fn elaborate(file: &SourceFile, diagnostics: &Diagnostics) -> Builder {
    let mut names = Names::new(&LEXICON);
    let tokens = Tokens::new(file, &LEXICON, &mut names, diagnostics);
    let mut parser = Parser::new(TinyC::default(), tokens, names, diagnostics);
    parser.signatures();
    parser.program();
    parser.mark_hiding_variables();
    parser.build.separate_symbols();
    parser.build.program.report = Report::Result;
    parser.build
}

impl Dialect for TinyC {
    const EDGE: Edge = Edge::Wraps;

    fn precedence(kind: Kind) -> u8 {
        match kind {
            Kind::Plus | Kind::Minus => 2,
            _ => kind.comparison().is_some().into(),
        }
    }

    /// operand = literal | NAME [ "(" arguments ")" ] | "(" expression ")"
    fn operand(parser: &mut Parser) -> Parsed<Operand> {
        let start = parser.here();
        match parser.tokens.ahead() {
            [Kind::Number, _] | [Kind::Minus, Kind::Number] => {
                let value = parser.literal();
                Ok(parser.new_value(
                    ExprKind::Constant(value.into()),
                    TypeId::INT,
                    parser.tokens.since(start),
                ))
            }
            [Kind::Name, Kind::OpenParen] => {
                let callee = parser.tokens.identifier().map(|name| parser.callee(name))?;
                parser.call(start, callee)
            }
            [Kind::Name, _] => parser.tokens.identifier().map(|name| parser.variable(name)),
            [Kind::OpenParen, _] => parser.parenthesised(),
            [kind, _] => {
                let help = (kind == Kind::Minus)
                    .then_some("only a literal can have a sign; write `0 - x`");
                let error = parser.tokens.unexpected("an expression").maybe_help(help);
                Err(parser.tokens.fail(error))
            }
        }
    }

    fn combine(parser: &mut Parser, left: Operand, operator: Token, right: Operand) -> Operand {
        let result = parser.infix(left, operator, right);
        if result.ty != TypeId::BOOL {
            return result;
        }
        let truth = parser.value(result);
        parser
            .new_value(ExprKind::Convert(truth), TypeId::INT, operator.span)
            .spanning(result.span)
    }

    /// expression = NAME "=" expression | binary
    fn expression(parser: &mut Parser) -> Parsed<Operand> {
        if parser.tokens.ahead() == [Kind::Name, Kind::Assign] {
            parser.nested(Parser::assignment)
        } else {
            parser.binary(0)
        }
    }

    /// statement = expression ";" | if | while | "return" expression ";" | "{" { variable } { statement } "}"
    fn statement(parser: &mut Parser) -> Parsed<StmtId> {
        match parser.tokens.peek() {
            Kind::OpenBrace => parser.block(Parser::locals),
            Kind::If => parser.if_then_else(),
            Kind::While => parser.while_statement(),
            Kind::Return => parser.terminated(Parser::return_statement),
            Kind::Int => {
                let error = Diagnostic::error(
                    parser.here(),
                    "a declaration can only open a block or the program",
                );
                Err(parser
                    .tokens
                    .fail(error.help("move it up, before the first statement")))
            }
            _ => parser.terminated(|parser| {
                parser.require_statement()?;
                let operand = Self::expression(parser)?;
                let value = parser.value(operand);
                Ok(parser.finish(StmtKind::Evaluate(value), operand.span))
            }),
        }
    }

    /// Any int but 0 is true.
    fn test(parser: &mut Parser, condition: Operand) -> ExprId {
        let value = parser.value(condition);
        if let ExprKind::Convert(truth) = parser.build.program.exprs[value].kind {
            return truth;
        }
        let zero = parser
            .build
            .expr(ExprKind::Constant(0), TypeId::INT, condition.span);
        parser.build.expr(
            ExprKind::Compare(CompareOp::NotEqual, value, zero),
            TypeId::BOOL,
            condition.span,
        )
    }

    fn starts_item(parser: &Parser) -> bool {
        parser.tokens.ahead() == [Kind::Int, Kind::Name, Kind::OpenParen]
    }
}

impl Parser<'_> {
    /// Declares the functions first, since each sees all the others.
    fn signatures(&mut self) {
        while self.tokens.find(Kind::Int) {
            let start = self.tokens.position();
            let is_function = TinyC::starts_item(self);
            self.tokens.advance();
            if is_function {
                match self.signature() {
                    Ok((function, members)) => drop(
                        self.dialect
                            .signatures
                            .insert(start, (function, members, self.tokens.position())),
                    ),
                    Err(_) => self.doubt_since(start),
                }
            }
        }
        self.tokens.seek(0);
    }

    /// NAME "(" [ "int" NAME { "," "int" NAME } [ "," ] ] ")"
    fn signature(&mut self) -> Parsed<(FunctionId, Vec<Member>)> {
        let name = self.tokens.identifier()?;
        let members = self.parameters(|parser| {
            let name = parser.typed_name()?;
            if parser.tokens.ahead() == [Kind::Comma, Kind::CloseParen] {
                parser.tokens.advance();
            }
            Ok(Member {
                name,
                ty: TypeId::INT,
            })
        })?;
        let function = self.declare_function(name, TypeId::INT);
        self.give_parameters(function, &members);
        Ok((function, members))
    }

    fn typed_name(&mut self) -> Parsed<Identifier> {
        self.tokens.expect(Kind::Int)?;
        self.tokens.identifier()
    }

    /// program = { variable | signature statement } statement
    fn program(&mut self) {
        while self.tokens.peek() == Kind::Int {
            let start = self.tokens.position();
            if let Some((function, members, body)) = self.dialect.signatures.remove(&start) {
                self.tokens.seek(body);
                self.function_body(function, &members);
            } else if TinyC::starts_item(self) {
                self.skip_statement(start);
            } else if let Some((name, value)) = self.variable_or_skip() {
                let global = self.declare(Member {
                    name,
                    ty: TypeId::INT,
                });
                self.build.program.globals.push((global, value));
            }
        }
        self.main_statement();
    }

    fn function_body(&mut self, function: FunctionId, members: &[Member]) {
        self.function = Some(function);
        let scope = self.variables.open();
        for (member, parameter) in members
            .iter()
            .zip(self.build.program.functions[function].parameters.clone())
        {
            // A parameter may hide a global, though not another parameter.
            match self.variables.get_within(member.name.name, scope) {
                Some(_) => self.bind("parameter", member.name, parameter),
                None => self.variables.bind(member.name.name, parameter),
            }
        }
        let body = self.statement();
        self.end_function(function, body);
        self.variables.close(scope);
        self.function = None;
    }

    fn main_statement(&mut self) {
        if self.tokens.peek() == Kind::EndOfFile {
            let error = self.tokens.unexpected("the program's statement");
            self.tokens
                .fail(error.help("a program ends with one statement, such as the call `main();`"));
            return;
        }
        let failures = self.tokens.failures();
        let entry = self.build.entry(self.here(), TypeId::INT);
        self.function = Some(entry);
        let statement = self.statement();
        let body = self.returning_its_value(statement);
        self.end_function(entry, body);
        if self.tokens.peek() != Kind::EndOfFile && self.tokens.failures() == failures {
            let error = self.tokens.unexpected("the end of the file");
            self.tokens
                .fail(error.help("a program ends with one statement; put several in `{ }`"));
        }
    }

    /// An expression statement has its expression's value, and an `if` that of its branch.
    fn returning_its_value(&mut self, id: StmtId) -> StmtId {
        let statement = &self.build.program.stmts[id];
        let span = statement.span;
        let kind = match statement.kind {
            StmtKind::Evaluate(value) => StmtKind::Return(Some(value)),
            StmtKind::If(condition, then, Some(otherwise)) => recurse(|| {
                StmtKind::If(
                    condition,
                    self.returning_its_value(then),
                    Some(self.returning_its_value(otherwise)),
                )
            }),
            _ => return id,
        };
        self.build.stmt(kind, span)
    }

    /// A body that reaches its end gives 0.
    fn end_function(&mut self, function: FunctionId, mut body: StmtId) {
        if self.build.completes(body) {
            let end = self.tokens.nearby(-1).span;
            let zero = self.build.expr(ExprKind::Constant(0), TypeId::INT, end);
            let exit = self.build.stmt(StmtKind::Return(Some(zero)), end);
            body = self
                .build
                .block([body, exit], self.build.program.stmts[body].span);
        }
        self.build.program.functions[function].body = Some(body);
    }

    /// A body runs in its caller's environment, so a name hides even a global that is declared after it.
    fn mark_hiding_variables(&mut self) {
        let program = &mut self.build.program;
        let globals: FxHashMap<_, _> = program
            .globals
            .iter()
            .map(|&(global, _)| (program.variables[global].name.clone(), global))
            .collect();
        for variable in program
            .variables
            .items_mut()
            .iter_mut()
            .filter(|variable| variable.owner.is_some())
        {
            variable.hides = globals.get(&variable.name).copied();
        }
    }

    fn locals(&mut self) {
        while self.tokens.peek() == Kind::Int && !TinyC::starts_item(self) {
            let start = self.here();
            if let Some((name, value)) = self.variable_or_skip() {
                let value =
                    self.build
                        .expr(ExprKind::Constant(value.into()), TypeId::INT, name.span);
                let local = self.declare(Member {
                    name,
                    ty: TypeId::INT,
                });
                let declaration = self.finish(StmtKind::Declare(local, Some(value)), start);
                self.append(declaration);
            }
        }
    }

    fn variable_or_skip(&mut self) -> Option<(Identifier, i32)> {
        let start = self.tokens.position();
        self.variable_declaration()
            .map_err(|_| self.skip_statement(start))
            .ok()
    }

    /// variable = "int" NAME "=" literal ";"
    fn variable_declaration(&mut self) -> Parsed<(Identifier, i32)> {
        let name = self.typed_name()?;
        let has_literal = matches!(
            self.tokens.ahead(),
            [Kind::Assign, Kind::Number, _] | [Kind::Assign, Kind::Minus, Kind::Number]
        );
        if !has_literal {
            let what = if self.tokens.eat(Kind::Assign) {
                "a number"
            } else {
                "`=`"
            };
            let help = format!(
                "every variable starts with a literal value: `int {} = 0;`",
                self.names.text(name.name)
            );
            return Err(self.tokens.fail(self.tokens.unexpected(what).help(help)));
        }
        self.tokens.advance();
        let value = self.literal();
        self.tokens.semicolon()?;
        Ok((name, value))
    }

    /// literal = [ "-" ] NUMBER
    fn literal(&mut self) -> i32 {
        let is_negative = self.tokens.eat(Kind::Minus);
        let magnitude = self.tokens.decimal(1 << 31) as i32;
        if is_negative {
            magnitude.wrapping_neg()
        } else {
            magnitude
        }
    }

    fn assignment(&mut self) -> Parsed<Operand> {
        let target = self.tokens.identifier().map(|name| self.variable(name))?;
        let operator = self.tokens.advance().span;
        let operand = TinyC::expression(self)?;
        let span = target.span.to(operand.span);
        let Some(PlaceKind::Variable(variable)) = target
            .place()
            .map(|place| self.build.program.places[place].kind)
        else {
            return Ok(self.unknown_value(span));
        };
        let value = self.value(operand);
        Ok(self
            .new_value(ExprKind::Assign(variable, value), TypeId::INT, operator)
            .spanning(span))
    }

    /// "if" expression "then" statement "else" statement [ ";" ]
    fn if_then_else(&mut self) -> Parsed<StmtId> {
        let start = self.tokens.advance().span;
        let condition = self.condition()?;
        self.keyword(Kind::Then)?;
        let then = self.statement();
        if self.keyword(Kind::Else).is_err() {
            return Ok(then);
        }
        let otherwise = self.statement();
        let statement = self.finish(StmtKind::If(condition, then, Some(otherwise)), start);
        self.tokens.eat(Kind::Semicolon);
        Ok(statement)
    }

    /// Expects a part of an `if` that C does without.
    fn keyword(&mut self, kind: Kind) -> Parsed<()> {
        if self.tokens.eat(kind) {
            return Ok(());
        }
        let error = self.tokens.unexpected(&kind.to_string());
        Err(self
            .tokens
            .fail(error.help("every `if` is `if e then s1 else s2`; an empty branch is `{}`")))
    }
}
