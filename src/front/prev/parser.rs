//! PREV's grammar, by recursive descent.

use super::ast::{
    Ast, Decl, DeclRef, Event, Expr, ExprRef, Role, Stmt, StmtRef, TypeExpr, TypeRef, UseRef,
};
use crate::front::syntax::{Identifier, Kind, Parse, Parsed, Token, Tokens};
use crate::source::{Diagnostic, Diagnostics, Span};
use crate::tree::TypeId;

pub(super) struct Parser<'a> {
    pub tokens: Tokens<'a>,
    pub ast: Ast,
    /// Whether every scope has ended where the program meant it to, so that names can be trusted.
    pub is_whole: bool,
    diagnostics: &'a Diagnostics,
}

/// The tree and its root, unless syntax errors have left too little of it to check.
pub(super) fn parse<'a>(
    tokens: Tokens<'a>,
    diagnostics: &'a Diagnostics,
) -> Option<(Ast, ExprRef)> {
    let mut parser = Parser {
        tokens,
        ast: Ast::default(),
        is_whole: true,
        diagnostics,
    };
    let root = parser.expression().ok()?;
    if parser.tokens.peek() != Kind::EndOfFile && parser.is_whole {
        let error = parser.tokens.unexpected("the end of the file");
        parser.tokens.fail(error.help(
            "a program is one expression, usually `{ statements : value where declarations }`",
        ));
        return None;
    }
    (parser.is_whole && !diagnostics.is_full()).then_some((parser.ast, root))
}

impl<'a> Parse<'a> for Parser<'a> {
    type Operand = ExprRef;

    fn tokens(&mut self) -> &mut Tokens<'a> {
        &mut self.tokens
    }

    fn precedence(kind: Kind) -> u8 {
        match kind {
            Kind::Or | Kind::Caret => 1,
            Kind::And => 2,
            Kind::Equal
            | Kind::NotEqual
            | Kind::Less
            | Kind::LessEqual
            | Kind::Greater
            | Kind::GreaterEqual => 3,
            Kind::Plus | Kind::Minus => 4,
            Kind::Star | Kind::Slash | Kind::Percent => 5,
            _ => 0,
        }
    }

    /// operand = ( PREFIX | "del" | "[" type "]" ) operand | "new" type | atom { suffix }
    fn operand(&mut self) -> Parsed<ExprRef> {
        let first = self.tokens.current();
        let expr = match first.kind {
            Kind::Plus | Kind::Minus if self.is_signed_literal() => return self.suffixed(),
            Kind::Plus | Kind::Minus | Kind::Bang | Kind::Dollar | Kind::At | Kind::Del => {
                Expr::Unary(self.tokens.advance(), self.nested(Self::operand)?)
            }
            Kind::OpenBracket => Expr::Cast(
                self.enclosed(Kind::OpenBracket, Self::ty)?,
                self.nested(Self::operand)?,
            ),
            Kind::New => {
                self.tokens.advance();
                Expr::New(self.ty()?)
            }
            _ => return self.suffixed(),
        };
        Ok(self.finish(expr, first.span))
    }

    fn combine(&mut self, left: ExprRef, operator: Token, right: ExprRef) -> ExprRef {
        let (left_expr, start) = &self.ast.exprs[left];
        let expr = match left_expr {
            Expr::Binary(_, first, _)
                if first.kind.comparison().is_some() && operator.kind.comparison().is_some() =>
            {
                let error = Diagnostic::error(operator.span, "comparisons cannot be chained");
                self.diagnostics.push(
                    error
                        .related(first.span, "the first one")
                        .help("join them with `&`, or add parentheses"),
                );
                Expr::Broken
            }
            _ => Expr::Binary(left, operator, right),
        };
        self.finish(expr, *start)
    }
}

impl Parser<'_> {
    pub(super) fn finish(&mut self, expr: Expr, start: Span) -> ExprRef {
        self.ast.exprs.push((expr, self.tokens.since(start)))
    }

    pub(super) fn expression(&mut self) -> Parsed<ExprRef> {
        self.binary(0)
    }

    fn is_signed_literal(&self) -> bool {
        let digits = self.tokens.nearby(1);
        digits.kind == Kind::Number && digits.span.start == self.tokens.current().span.end
    }

    fn used(&mut self, role: Role) -> Parsed<UseRef> {
        let name = self.ast.uses.push(self.tokens.identifier()?);
        self.ast.events.push(Event::Use(name, role));
        Ok(name)
    }

    /// atom { "[" expression "]" | "." NAME }
    fn suffixed(&mut self) -> Parsed<ExprRef> {
        let start = self.tokens.current().span;
        let mut expr = self.atom()?;
        loop {
            let base = self.finish(expr, start);
            let operator = self.tokens.current();
            expr = match operator.kind {
                Kind::OpenBracket => Expr::Element(
                    base,
                    operator.span,
                    self.enclosed(Kind::OpenBracket, Self::expression)?,
                ),
                Kind::Dot => {
                    self.tokens.advance();
                    Expr::Component(base, self.tokens.identifier()?)
                }
                _ => return Ok(base),
            };
            self.tokens.descend()?;
        }
    }

    /// atom = literal | NAME [ "(" arguments ")" ] | "(" expression ")" | compound
    fn atom(&mut self) -> Parsed<Expr> {
        match self.tokens.ahead() {
            [Kind::Name, Kind::OpenParen] => {
                let (callee, mut arguments) = (self.used(Role::Function)?, Vec::new());
                self.list(|parser| parser.expression().map(|argument| arguments.push(argument)))?;
                Ok(Expr::Call(callee, arguments.into()))
            }
            [Kind::Name, _] => self.used(Role::Variable).map(Expr::Variable),
            [Kind::OpenParen, _] => self
                .enclosed(Kind::OpenParen, Self::expression)
                .map(Expr::Enclosed),
            [Kind::OpenBrace, _] => Ok(self.compound()),
            _ => self.literal(),
        }
    }

    #[inline(never)]
    fn literal(&mut self) -> Parsed<Expr> {
        let Token { kind, span, .. } = self.tokens.current();
        let literal = match kind {
            Kind::Number | Kind::Plus | Kind::Minus => {
                let is_negative = !self.tokens.eat(Kind::Plus) && self.tokens.eat(Kind::Minus);
                let magnitude = self
                    .tokens
                    .decimal(i64::MAX as u64 + u64::from(is_negative))
                    as i64;
                return Ok(Expr::Literal(
                    TypeId::LONG,
                    if is_negative {
                        magnitude.wrapping_neg()
                    } else {
                        magnitude
                    },
                ));
            }
            Kind::Character => {
                Expr::Literal(TypeId::CHAR, self.tokens.text(span).as_bytes()[1].into())
            }
            Kind::True | Kind::False => Expr::Literal(TypeId::BOOL, (kind == Kind::True).into()),
            Kind::None => Expr::Literal(TypeId::VOID, 0),
            Kind::LowerNull => Expr::Null,
            _ => return Err(self.missing("an expression")),
        };
        self.tokens.advance();
        Ok(literal)
    }

    /// compound = "{" statements ":" expression [ "where" declaration { ";" declaration } ] "}"
    #[inline(never)]
    fn compound(&mut self) -> Expr {
        let opening = self.tokens.advance().span;
        let scope_event = self.ast.events.len();
        self.ast.events.push(Event::OpenScope([].into()));
        let statements = self.statements();
        let value = self.expression_before(&[Kind::Where], |parser| {
            parser.colon()?;
            parser.expression()
        });
        let declarations = if self.tokens.eat(Kind::Where) {
            self.declarations()
        } else {
            [].into()
        };
        self.ast.events[scope_event] = Event::OpenScope(declarations.clone());
        self.ast.events.push(Event::CloseScope);
        self.close(Kind::CloseBrace, opening);
        Expr::Compound(statements, value, declarations)
    }

    /// statements = statement { ";" statement }
    fn statements(&mut self) -> Box<[StmtRef]> {
        const FIRST: &[Kind] = &[
            Kind::Name,
            Kind::If,
            Kind::While,
            Kind::None,
            Kind::Del,
            Kind::At,
            Kind::OpenBrace,
        ];
        self.sequence(
            FIRST,
            &[
                Kind::Semicolon,
                Kind::Colon,
                Kind::Else,
                Kind::End,
                Kind::Where,
            ],
            |parser| parser.nested(Self::statement),
        )
    }

    /// statement = expression [ "=" expression ]
    ///           | "if" expression "then" statements [ "else" statements ] "end"
    ///           | "while" expression "do" statements "end"
    fn statement(&mut self) -> Parsed<StmtRef> {
        let start = self.tokens.current().span;
        let statement = if self.tokens.eat(Kind::If) {
            let (condition, then) = (self.condition(Kind::Then), self.statements());
            let otherwise = self.tokens.eat(Kind::Else).then(|| self.statements());
            self.close(Kind::End, start);
            Stmt::If(condition, then, otherwise)
        } else if self.tokens.eat(Kind::While) {
            let (condition, body) = (self.condition(Kind::Do), self.statements());
            self.close(Kind::End, start);
            Stmt::While(condition, body)
        } else {
            let first = self.expression()?;
            if self.tokens.eat(Kind::Assign) {
                Stmt::Assign(first, self.expression()?)
            } else {
                Stmt::Evaluate(first)
            }
        };
        Ok(self.ast.stmts.push((statement, self.tokens.since(start))))
    }

    fn declarations(&mut self) -> Box<[DeclRef]> {
        const FIRST: &[Kind] = &[Kind::Typ, Kind::Var, Kind::Fun];
        self.sequence(
            FIRST,
            &[Kind::Semicolon, Kind::Typ, Kind::Var, Kind::Fun],
            Self::declaration,
        )
    }

    /// declaration = "typ" member | "var" member
    ///             | "fun" NAME "(" [ member { "," member } ] ")" ":" type [ "=" expression ]
    fn declaration(&mut self) -> Parsed<DeclRef> {
        if self.tokens.eat(Kind::Typ) {
            self.declared(Decl::Type)
        } else if self.tokens.eat(Kind::Var) {
            self.declared(Decl::Variable)
        } else if self.tokens.eat(Kind::Fun) {
            self.function()
        } else {
            Err(self.missing("`typ`, `var` or `fun`"))
        }
    }

    fn declared(&mut self, declaration: fn(TypeRef) -> Decl) -> Parsed<DeclRef> {
        let (name, ty) = self.member()?;
        Ok(self.ast.decls.push((declaration(ty), name)))
    }

    /// The types of the parameters and of the result are outside the function's own scope.
    fn function(&mut self) -> Parsed<DeclRef> {
        let (name, mut parameters) = (self.tokens.identifier()?, Vec::new());
        self.list(|parser| {
            parser
                .declared(Decl::Variable)
                .map(|parameter| parameters.push(parameter))
        })?;
        self.tokens.expect(Kind::Colon)?;
        let result = self.ty()?;
        self.ast
            .events
            .push(Event::OpenScope(parameters.clone().into()));
        let has_body = self.tokens.eat(Kind::Assign);
        let body = has_body.then(|| self.expression_before(&[Kind::Semicolon], Self::expression));
        self.ast.events.push(Event::CloseScope);
        Ok(self.ast.decls.push((
            Decl::Function {
                parameters: parameters.into(),
                result,
                body,
            },
            name,
        )))
    }

    /// member = NAME ":" type
    fn member(&mut self) -> Parsed<(Identifier, TypeRef)> {
        let name = self.tokens.identifier()?;
        self.tokens.expect(Kind::Colon)?;
        Ok((name, self.ty()?))
    }

    fn ty(&mut self) -> Parsed<TypeRef> {
        let start = self.tokens.current().span;
        let ty = self.nested(Self::type_expression)?;
        Ok(self.ast.types.push((ty, self.tokens.since(start))))
    }

    /// type = "void" | "bool" | "char" | "int" | NAME | "ptr" type | "arr" "[" expression "]" type
    ///      | "rec" "(" member { "," member } ")"
    fn type_expression(&mut self) -> Parsed<TypeExpr> {
        use Kind::{Arr, Bool, Char, Int, Name, Ptr, Rec, Void};
        match self.tokens.peek() {
            Name => return self.used(Role::Type).map(TypeExpr::Named),
            Void | Bool | Char | Int | Ptr | Arr | Rec => {}
            _ => return Err(self.missing("a type")),
        }
        Ok(match self.tokens.advance().kind {
            Void => TypeExpr::Atom(TypeId::VOID),
            Bool => TypeExpr::Atom(TypeId::BOOL),
            Char => TypeExpr::Atom(TypeId::CHAR),
            Int => TypeExpr::Atom(TypeId::LONG),
            Ptr => TypeExpr::Pointer(self.ty()?),
            Arr => TypeExpr::Array(
                self.enclosed(Kind::OpenBracket, Self::expression)?,
                self.ty()?,
            ),
            _ => {
                let mut components = Vec::new();
                let span = self
                    .list(|parser| parser.member().map(|component| components.push(component)))?;
                if components.is_empty() {
                    self.diagnostics.push(Diagnostic::error(
                        span,
                        "a record needs at least one component",
                    ));
                }
                TypeExpr::Record(components.into())
            }
        })
    }
}
