//! The productions for annotations, and the rule for where each kind of clause may stand.

use super::Parser;
use crate::front::c0::ast::{Clause, OwnExpr, OwnStmt};
use crate::front::curly::ast::{Expr, ExprRef, List, Stmt, StmtRef};
use crate::front::errors;
use crate::front::syntax::{Kind, Parse, Parsed, Reported, Token};
use crate::source::{Diagnostic, Span};

const KEYWORDS: [Kind; 4] = [
    Kind::Requires,
    Kind::Ensures,
    Kind::LoopInvariant,
    Kind::Assert,
];

impl Parser<'_> {
    /// contract = annotations, of `requires` and `ensures`
    #[inline]
    pub(super) fn contract(&mut self) -> List<Clause> {
        let clauses = self.annotations(&[Kind::Requires, Kind::Ensures]);
        self.ast.own.clauses.add(clauses)
    }

    /// assertions = annotations, of `assert`
    #[inline(never)]
    pub(super) fn assertions(&mut self) -> StmtRef {
        let start = self.here();
        let clauses = self.annotations(&[Kind::Assert]);
        self.finish_assertions(clauses, start)
    }

    fn finish_assertions(&mut self, clauses: Vec<Clause>, start: Span) -> StmtRef {
        let clauses = self.ast.own.clauses.add(clauses);
        self.finish_stmt(Stmt::Own(OwnStmt::Assertions(clauses)), start)
    }

    /// annotated_arm = assertions statement
    #[inline(never)]
    pub(super) fn annotated_arm(&mut self) -> Parsed<StmtRef> {
        let assertions = self.assertions();
        self.statement_after(assertions)
    }

    /// annotated_loop_body = annotations statement, of `loop_invariant` and `assert`
    #[inline(never)]
    pub(super) fn annotated_loop_body(&mut self) -> Parsed<StmtRef> {
        let start = self.here();
        let clauses = self.annotations(&[Kind::LoopInvariant, Kind::Assert]);
        let (invariants, assertions): (Vec<_>, Vec<_>) = clauses
            .into_iter()
            .partition(|clause| clause.keyword.kind == Kind::LoopInvariant);
        let invariants = self.ast.own.clauses.add(invariants);
        let body = if assertions.is_empty() {
            self.statement()?
        } else {
            let assertions = self.finish_assertions(assertions, start);
            self.statement_after(assertions)?
        };
        Ok(self.finish_stmt(Stmt::Own(OwnStmt::WithInvariants(invariants, body)), start))
    }

    /// Reads a statement, and makes one block of it and the assertions before it.
    fn statement_after(&mut self, assertions: StmtRef) -> Parsed<StmtRef> {
        let statement = self.statement()?;
        let both = self.ast.blocks.add([assertions, statement]);
        Ok(self.finish_stmt(Stmt::Block(both), self.ast.stmts[assertions].span))
    }

    /// Reports annotations between items.
    #[cold]
    pub(super) fn stray_annotations(&mut self) {
        let opening = self.here();
        let errors = self.tokens.diagnostics().errors();
        self.annotations(&[]);
        if self.tokens.diagnostics().errors() == errors {
            let error =
                Diagnostic::error(opening, "an annotation cannot stand between declarations");
            self.report(error.help("for a comment, put a space before the `@`"));
        }
    }

    /// annotations = { OPEN_ANNOTATION { clause } CLOSE_ANNOTATION }
    ///
    /// A syntax error goes no further than its annotation.
    fn annotations(&mut self, allowed: &[Kind]) -> Vec<Clause> {
        let mut clauses = Vec::new();
        while self.tokens.eat(Kind::OpenAnnotation) {
            while self.tokens.peek() != Kind::CloseAnnotation {
                match self.clause() {
                    Ok(clause) if allowed.contains(&clause.keyword.kind) => clauses.push(clause),
                    Ok(clause) => self.report(misplaced(clause.keyword)),
                    Err(_) => break,
                }
            }
            self.tokens.find(Kind::CloseAnnotation);
            self.tokens.advance();
        }
        clauses
    }

    /// clause = ( "requires" | "ensures" | "loop_invariant" | "assert" ) expression ";"
    fn clause(&mut self) -> Parsed<Clause> {
        if !KEYWORDS.contains(&self.tokens.peek()) {
            return Err(self.no_keyword());
        }
        let keyword = self.tokens.advance();
        let condition = self.expression()?;
        if self.tokens.peek() == Kind::CloseAnnotation {
            let end = self.ast.exprs[condition].span.after();
            let error = Diagnostic::error(end, "expected `;`, found the end of the annotation")
                .label("add `;` here")
                .edit(end, ";");
            return Err(self.tokens.fail(error));
        }
        self.tokens.expect(Kind::Semicolon)?;
        Ok(Clause { keyword, condition })
    }

    #[cold]
    fn no_keyword(&mut self) -> Reported {
        let span = self.here();
        let keywords = KEYWORDS.iter().map(|keyword| keyword.spelling());
        let help = errors::did_you_mean(self.tokens.text(span), span, keywords);
        let wanted = "`requires`, `ensures`, `loop_invariant` or `assert`";
        self.tokens.expected_with(wanted, help)
    }

    /// specification = "\result" | "\length" "(" expression ")" | "\hastag" "(" type "," expression
    /// ")"
    #[inline(never)]
    pub(super) fn specification(&mut self) -> Parsed<ExprRef> {
        let keyword = self.tokens.advance();
        let expr = match keyword.kind {
            Kind::Result => OwnExpr::Result,
            Kind::Length => OwnExpr::Length(self.enclosed(Kind::OpenParen, Self::expression)?),
            _ => {
                self.require_c1(r"`\hastag`", keyword.span);
                self.enclosed(Kind::OpenParen, |parser| {
                    let tag = parser.ty()?;
                    parser.tokens.expect(Kind::Comma)?;
                    Ok(OwnExpr::HasTag(tag, parser.expression()?))
                })?
            }
        };
        Ok(self.finish_expr(Expr::Own(expr), keyword.span))
    }
}

#[cold]
fn misplaced(keyword: Token) -> Diagnostic {
    let place = match keyword.kind {
        Kind::LoopInvariant => "between a loop's `)` and its body, before the `{`",
        Kind::Assert => "among the statements of a function",
        _ => "between a function's `)` and its `{` or `;`",
    };
    Diagnostic::error(keyword.span, format!("{} cannot stand here", keyword.kind))
        .help(format!("it goes {place}"))
}
