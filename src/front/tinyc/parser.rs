//! TinyC's grammar.

use rustc_hash::FxHashMap;

use super::ast::{Assignment, Item, Program, Signature, SignatureRef, TinyC, Variable};
use crate::front::code::{Code, Precedence, Tightness};
use crate::front::curly::ast::{Ast, Body, Expr, ExprRef, Stmt, StmtRef};
use crate::front::curly::parser::{self, Grammar};
use crate::front::syntax::{
    BlockComments, Identifier, Kind, Lexicon, Names, Parse, Parsed, Reported, Token, Tokens,
};
use crate::source::{Diagnostics, Help, SourceFile, Span};

type Parser<'a> = parser::Parser<'a, TinyC>;

/// For the position at which each function starts, its signature and the position of its body.
type FunctionStarts = FxHashMap<usize, (SignatureRef, usize)>;

pub fn parse<'a>(
    file: &'a SourceFile,
    names: &mut Names<'a>,
    ast: &mut Ast<TinyC>,
    diagnostics: &'a Diagnostics,
) -> Program {
    let tokens = Tokens::new(file, &TinyC::LEXICON, names, diagnostics);
    Parser::new(tokens, ast, &mut ()).program()
}

impl Precedence for TinyC {
    fn precedence(kind: Kind) -> u8 {
        match kind {
            Kind::Equal | Kind::NotEqual => 1,
            Kind::Less | Kind::LessEqual | Kind::Greater | Kind::GreaterEqual => 1,
            Kind::Plus | Kind::Minus => 2,
            _ => 0,
        }
    }
}

impl Grammar for TinyC {
    const LEXICON: Lexicon = Lexicon {
        language: "TinyC",
        keywords: "int if then else while return",
        symbols: "( ) { } , ; + - < <= > >= == != =",
        hash_comments: false,
        block_comments: BlockComments::Flat,
        hexadecimal: false,
        characters: false,
        int_bits: 32,
    };

    type Memory = ();

    /// operand = literal | variable_or_call | parenthesised
    fn operand(parser: &mut Parser) -> Parsed<ExprRef> {
        match parser.tokens.ahead() {
            [Kind::Number, _] | [Kind::Minus, Kind::Number] => {
                let start = parser.here();
                let value = parser.literal();
                Ok(parser.finish_expr(Expr::Int(value), start))
            }
            [Kind::Name, _] => parser.variable_or_call(),
            [Kind::OpenParen, _] => parser.parenthesised(),
            _ => Err(parser.missing_operand()),
        }
    }

    /// expression = assignment | operand { OPERATOR operand }
    fn expression(parser: &mut Parser) -> Parsed<ExprRef> {
        if parser.tokens.ahead() == [Kind::Name, Kind::Assign] {
            return parser.nested(Parser::assignment);
        }
        parser.binary(0)
    }

    /// statement = "{" locals { statement } "}" | if_then_else | while | ( return | expression )
    /// ";"
    fn statement(parser: &mut Parser) -> Parsed<StmtRef> {
        match parser.tokens.peek() {
            Kind::OpenBrace => parser.block(Parser::locals),
            Kind::If => parser.if_then_else(),
            Kind::While => parser.while_statement(),
            Kind::Return => parser.terminated(Parser::return_statement),
            Kind::Int => Err(parser.tokens.fail_here(
                "a declaration can only open a block or the program",
                "move it up, before the first statement",
            )),
            _ => parser.terminated(|parser| {
                parser.require_statement()?;
                let start = parser.here();
                let expr = Self::expression(parser)?;
                Ok(parser.finish_stmt(Stmt::Evaluate(expr), start))
            }),
        }
    }

    fn starts_item(parser: &Parser) -> bool {
        parser.tokens.ahead() == [Kind::Int, Kind::Name, Kind::OpenParen]
    }
}

impl Parser<'_> {
    /// program = { variable | signature statement } statement
    fn program(&mut self) -> Program {
        let mut program = Program::default();
        let functions = self.signatures(&mut program);
        self.tokens.seek(0);
        while self.tokens.peek() == Kind::Int || self.is_item_without_type() {
            let start = self.tokens.position();
            let item = if let Some(&(signature, body)) = functions.get(&start) {
                self.tokens.seek(body);
                let parameters = program.signatures[signature].parameters.iter().copied();
                Item::Function(signature, self.function_body(parameters, TinyC::statement))
            } else if !TinyC::starts_item(self)
                && let Ok(global) = self.variable()
            {
                Item::Global(global)
            } else {
                // A body may be an `if`, which goes on after a `;`.
                let mut skipped = self.skip_statement(start);
                while self.tokens.peek() == Kind::Else {
                    program.items.push(Item::Skipped(skipped));
                    skipped = self.skip_statement(self.tokens.position());
                }
                Item::Skipped(skipped)
            };
            program.items.push(item);
        }
        program.main = self.main_statement();
        program
    }

    /// Whether this can only be a function or a global that has lost its `int`.
    fn is_item_without_type(&self) -> bool {
        use Kind::{Assign, CloseParen, Int, Name, Number, OpenBrace, OpenParen, Semicolon};
        matches!(
            self.tokens.ahead(),
            [Name, OpenParen, Int, _, _]
                | [Name, OpenParen, CloseParen, OpenBrace, _]
                | [Name, Assign, Number, Semicolon, Int]
        )
    }

    /// Reads all signatures first, wherever they stand, so that a misplaced function causes no
    /// errors at its calls.
    fn signatures(&mut self, program: &mut Program) -> FunctionStarts {
        let mut functions = FunctionStarts::default();
        while self.tokens.find(Kind::Int) {
            if !TinyC::starts_item(self) {
                self.tokens.advance();
                continue;
            }
            let start = self.tokens.position();
            match self.signature() {
                Ok(signature) => {
                    let signature = program.signatures.push(signature);
                    functions.insert(start, (signature, self.tokens.position()));
                }
                Err(_) => program.skipped_signatures.push(self.skipped_since(start)),
            }
        }
        functions
    }

    /// signature = typed_name "(" [ typed_name { "," typed_name } [ "," ] ] ")"
    fn signature(&mut self) -> Parsed<Signature> {
        let name = self.typed_name()?;
        let parameters = self.parameters(|parser| {
            let name = parser.typed_name()?;
            if parser.tokens.ahead() == [Kind::Comma, Kind::CloseParen] {
                parser.tokens.advance();
            }
            Ok(name)
        })?;
        Ok(Signature { name, parameters })
    }

    /// typed_name = "int" NAME
    fn typed_name(&mut self) -> Parsed<Identifier> {
        self.tokens.expect(Kind::Int)?;
        self.tokens.identifier()
    }

    fn main_statement(&mut self) -> Option<(Span, Body)> {
        if self.tokens.peek() == Kind::EndOfFile {
            let help = "a program ends with one statement, such as the call `main();`";
            self.tokens
                .expected_with("the program's statement", Some(help));
            return None;
        }
        let start = self.here();
        let body = self.function_body([], TinyC::statement);
        if self.tokens.peek() != Kind::EndOfFile && self.tokens.failures() == 0 {
            let help = "a program ends with one statement; put several in `{ }`";
            self.tokens.expected_with("the end of the file", Some(help));
        }
        Some((start, body))
    }

    /// locals = { variable }
    fn locals(&mut self) {
        while self.tokens.peek() == Kind::Int && !TinyC::starts_item(self) {
            let start = self.tokens.position();
            let statement = match self.variable() {
                Ok(local) => self.finish_stmt(Stmt::Own(local), self.tokens.at(start).span),
                Err(_) => self.skipped_statement(start),
            };
            self.append(statement);
        }
    }

    /// variable = typed_name "=" literal ";"
    fn variable(&mut self) -> Parsed<Variable> {
        let name = self.typed_name()?;
        let has_assign = self.tokens.eat(Kind::Assign);
        let has_literal = matches!(
            self.tokens.ahead(),
            [Kind::Number, _] | [Kind::Minus, Kind::Number]
        );
        if !has_assign || !has_literal {
            let what = if has_assign { "a number" } else { "`=`" };
            let name = self.tokens.text(name.span);
            let help = format!("every variable starts with a literal value: `int {name} = 0;`");
            return Err(self.tokens.expected_with(what, Some(help)));
        }
        let value = self.literal();
        self.tokens.semicolon()?;
        self.note_variable(name);
        Ok(Variable { name, value })
    }

    /// literal = [ "-" ] NUMBER
    fn literal(&mut self) -> i32 {
        if self.tokens.eat(Kind::Minus) {
            return self.decimal_value().wrapping_neg();
        }
        self.decimal_value()
    }

    /// Fails where an operand should be, with help for the operators of C that TinyC lacks.
    #[cold]
    fn missing_operand(&mut self) -> Reported {
        let [previous, current] = [-1, 0].map(|distance| self.tokens.nearby(distance));
        let help = match self.tokens.joined(-1) {
            Some([sign @ (Kind::Plus | Kind::Minus), second])
                if second == sign || second == Kind::Assign =>
            {
                self.update_help(previous, second == sign)
            }
            _ if current.kind == Kind::Minus => Some(self.negation_help()),
            _ => None,
        };
        self.tokens.expected_with("an expression", help)
    }

    /// Help with `x++` or `x += value`, at the second character of the operator.
    fn update_help(&self, sign: Token, is_by_one: bool) -> Option<Help> {
        let variable = self.tokens.nearby(-2);
        if variable.kind != Kind::Name {
            return None;
        }
        let end = self
            .tokens
            .look_for(1, &[Kind::Semicolon, Kind::Comma, Kind::Then])?;
        let last = self.tokens.nearby(end - 1).span;
        let written = self.tokens.text(self.tokens.nearby(1).span.to(last));
        let value = match end {
            _ if is_by_one => Code::atom("1"),
            2 => Code::atom(written),
            _ => Code::new(written, Tightness::Loosest),
        };
        let name = self.tokens.text(variable.span);
        let sum = Code::infix::<TinyC>(Code::atom(name), sign.kind, value);
        let help = Code::atom(name)
            .assign(sum)
            .instead_of(variable.span.to(last), "TinyC has only plain assignment");
        let starts_statement = matches!(
            self.tokens.nearby(-3).kind,
            Kind::Semicolon
                | Kind::OpenBrace
                | Kind::CloseBrace
                | Kind::CloseParen
                | Kind::Then
                | Kind::Else
        );
        Some(help.edits_if(starts_statement && is_by_one == (end == 1)))
    }

    /// Help with a `-` before what is no literal.
    fn negation_help(&self) -> Help {
        const ADVICE: &str = "only a literal can have a sign";
        let last = match self.tokens.ahead_from(1) {
            [Kind::Name, Kind::OpenParen] => self.tokens.look_for(3, &[]),
            [Kind::OpenParen, _] => self.tokens.look_for(2, &[]),
            [Kind::Name, _] => Some(1),
            _ => None,
        };
        let Some(last) = last else {
            return ADVICE.into();
        };
        let operand = self.tokens.nearby(1).span.to(self.tokens.nearby(last).span);
        let operand_code = Code::atom(self.tokens.text(operand));
        let difference = Code::infix::<TinyC>(Code::atom("0"), Kind::Minus, operand_code);
        let needed = match self.tokens.nearby(-1).kind {
            Kind::Plus | Kind::Minus => Tightness::Atom,
            _ => Tightness::Loosest,
        };
        difference
            .at_least(needed)
            .instead_of(self.here().to(operand), ADVICE)
    }

    /// assignment = NAME "=" expression
    fn assignment(&mut self) -> Parsed<ExprRef> {
        let assignment = Assignment {
            target: self.tokens.identifier()?,
            operator: self.tokens.advance().span,
            value: TinyC::expression(self)?,
        };
        Ok(self.finish_expr(Expr::Own(assignment), assignment.target.span))
    }

    /// if_then_else = "if" expression "then" statement "else" statement [ ";" ]
    fn if_then_else(&mut self) -> Parsed<StmtRef> {
        let start = self.tokens.advance().span;
        let condition = self.if_condition()?;
        let then = self.recovering(TinyC::statement);
        if self.keyword(Kind::Else).is_err() {
            return Ok(self.finish_stmt(Stmt::If(condition, then, None), start));
        }
        let otherwise = self.recovering(TinyC::statement);
        let statement = self.finish_stmt(Stmt::If(condition, then, Some(otherwise)), start);
        self.tokens.eat(Kind::Semicolon);
        Ok(statement)
    }

    /// The condition and its `then`. A broken one is passed over if the `then` is there.
    fn if_condition(&mut self) -> Parsed<ExprRef> {
        let start = self.tokens.position();
        let condition = TinyC::expression(self);
        if condition.is_ok() && self.keyword(Kind::Then).is_ok() {
            return condition;
        }
        while !matches!(
            self.tokens.peek(),
            Kind::Then | Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace | Kind::EndOfFile
        ) {
            self.tokens.advance();
        }
        if !self.tokens.eat(Kind::Then) {
            return Err(Reported);
        }
        let skipped = self.skipped_since(start);
        Ok(self.finish_expr(Expr::Skipped(skipped), self.tokens.at(start).span))
    }

    /// Expects a part of an `if` that C does without.
    fn keyword(&mut self, kind: Kind) -> Parsed<()> {
        if self.tokens.eat(kind) {
            return Ok(());
        }
        let mut help = Help::from("every `if` is `if e then s1 else s2`; an empty branch is `{}`");
        let end = self.tokens.nearby(-1);
        if kind == Kind::Else {
            help = help.replace(end.span.after(), " else {}");
        } else if end.kind == Kind::CloseParen || self.tokens.peek() == Kind::OpenBrace {
            help = help.replace(end.span.after(), " then");
        }
        Err(self.tokens.expected_with(&kind.to_string(), Some(help)))
    }
}
