//! Compound expressions and their statements.

use super::Parser;
use super::recovery::Sequence;
use crate::front::prev::ast::{Compound, CompoundEnd, ExprRef, ScopeEvent, Spanned, Stmt, StmtRef};
use crate::front::syntax::{Kind, Parse, Parsed, Reported};

const STATEMENTS: Sequence = Sequence {
    first: &[
        Kind::Name,
        Kind::If,
        Kind::While,
        Kind::None,
        Kind::Del,
        Kind::At,
        Kind::OpenBrace,
    ],
    stops: &[
        Kind::Semicolon,
        Kind::Colon,
        Kind::Else,
        Kind::End,
        Kind::Where,
    ],
    declares: false,
};

const CONDITION_STOPS: &[Kind] = &[
    Kind::Then,
    Kind::Do,
    Kind::Semicolon,
    Kind::Else,
    Kind::End,
    Kind::Colon,
    Kind::Where,
];

impl Parser<'_> {
    /// compound = "{" statements value [ "where" declarations ] "}"
    #[inline(never)]
    pub(super) fn compound(&mut self) -> Compound {
        let opening = self.tokens.advance().span;
        let failures = self.tokens.failures();
        // The declarations come last, so this event is filled in afterwards.
        let open_event = self.ast.events.len();
        self.ast.events.push(ScopeEvent::Open(Box::default(), None));
        let statements = self.statements();
        let value = self.expression_or_skip(&[Kind::Where], |parser| parser.value(failures));
        let mut declarations = Box::default();
        let has_where = self.tokens.eat(Kind::Where);
        if has_where {
            declarations = self.declarations(opening);
        }
        let span = self.tokens.since(opening).after();
        let end = CompoundEnd { span, has_where };
        self.ast.events[open_event] = ScopeEvent::Open(declarations.clone(), Some(end));
        self.ast.events.push(ScopeEvent::Close);
        self.close(Kind::CloseBrace, opening, failures);
        Compound {
            statements,
            value,
            declarations,
        }
    }

    /// value = ":" expression
    ///
    /// There were so many `failures` before the compound expression.
    fn value(&mut self, failures: usize) -> Parsed<ExprRef> {
        if !self.tokens.eat(Kind::Colon) {
            self.lose_scope(failures, Self::missing_value);
            return Err(Reported);
        }
        let value = self.expression()?;
        // Unless the `}` is missing, the declarations are further on.
        if !matches!(self.tokens.peek(), Kind::Where | Kind::CloseBrace)
            && !self.tokens.has_unclosed_brace()
        {
            self.lose_scope(failures, |parser| {
                parser.missing("`where` or `}`");
            });
            return Err(Reported);
        }
        Ok(value)
    }

    /// statements = statement { ";" statement }
    fn statements(&mut self) -> Box<[StmtRef]> {
        self.sequence(&STATEMENTS, |parser| parser.nested(Self::statement))
    }

    /// statement = if_statement | while_statement | expression [ "=" expression ]
    fn statement(&mut self) -> Parsed<StmtRef> {
        let start = self.tokens.current().span;
        self.statement_start = start;
        let kind = match self.tokens.peek() {
            Kind::If => self.if_statement()?,
            Kind::While => self.while_statement()?,
            _ => {
                let first = self.expression()?;
                if self.tokens.eat(Kind::Assign) {
                    Stmt::Assign(first, self.expression()?)
                } else {
                    Stmt::Evaluate(first)
                }
            }
        };
        let span = self.tokens.since(start);
        Ok(self.ast.stmts.push(Spanned { kind, span }))
    }

    /// if_statement = "if" expression "then" statements [ "else" statements ] "end"
    #[inline(never)]
    fn if_statement(&mut self) -> Parsed<Stmt> {
        let opening = self.tokens.advance().span;
        let failures = self.tokens.failures();
        let condition = self.condition(Kind::Then)?;
        let then = self.statements();
        let mut otherwise = None;
        if self.tokens.eat(Kind::Else) {
            otherwise = Some(self.statements());
        }
        self.close(Kind::End, opening, failures);
        Ok(Stmt::If(condition, then, otherwise))
    }

    /// while_statement = "while" expression "do" statements "end"
    #[inline(never)]
    fn while_statement(&mut self) -> Parsed<Stmt> {
        let opening = self.tokens.advance().span;
        let failures = self.tokens.failures();
        let condition = self.condition(Kind::Do)?;
        let body = self.statements();
        self.close(Kind::End, opening, failures);
        Ok(Stmt::While(condition, body))
    }

    /// An expression and the `keyword` after it. After an error, the wrong keyword or a `;` will
    /// do.
    fn condition(&mut self, keyword: Kind) -> Parsed<ExprRef> {
        let mut has_braces = false;
        let condition = self.expression_or_skip(CONDITION_STOPS, |parser| {
            let condition = parser.expression()?;
            if parser.tokens.peek() != keyword {
                has_braces = parser.is_at_c_block();
                // The right keyword is taken below, as a wrong one is.
                if !has_braces
                    && parser.tokens.expect(keyword).is_err()
                    && !parser.tokens.starts_line()
                {
                    return Err(Reported);
                }
            }
            Ok(condition)
        });
        if has_braces {
            return Err(self.c_blocks(keyword));
        }
        if matches!(self.tokens.peek(), Kind::Then | Kind::Do | Kind::Semicolon) {
            self.tokens.advance();
        }
        Ok(condition)
    }
}
