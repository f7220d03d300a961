//! C0's statements.

use super::Parser;
use crate::front::curly::Operand;
use crate::front::syntax::{Kind, Parse, Parsed, Token};
use crate::source::Diagnostic;
use crate::tree::{Edge, ExprKind, Order, PlaceId, PlaceKind, StmtId, StmtKind, TypeId};

impl Parser<'_> {
    /// statement = block | simple ";" | if | while | for | return ";" | "assert" "(" expression ")" ";"
    pub(super) fn any_statement(&mut self) -> Parsed<StmtId> {
        match self.tokens.peek() {
            Kind::OpenBrace => self.block(|_| {}),
            Kind::If => self.if_statement(),
            Kind::While => self.while_statement(),
            Kind::For => self.for_statement(Self::simple, Self::step),
            Kind::Return => self.terminated(Self::return_statement),
            Kind::Assert => self.terminated(Self::assertion),
            _ => self.terminated(Self::simple),
        }
    }

    /// A declaration may be the whole body of an `if` or a loop, and is then scoped to that body.
    pub(super) fn scoped_statement(&mut self) -> StmtId {
        let scope = self.variables.open();
        let id = self.statement();
        self.variables.close(scope);
        let statement = &self.build.program.stmts[id];
        if matches!(statement.kind, StmtKind::Declare(..)) {
            self.build.block([id], statement.span)
        } else {
            id
        }
    }

    #[inline(never)]
    fn assertion(&mut self) -> Parsed<StmtId> {
        let start = self.tokens.advance().span;
        let condition = self.enclosed(Kind::OpenParen, Self::condition)?;
        Ok(self.finish(StmtKind::Assert(condition), start))
    }

    fn step(&mut self) -> Parsed<StmtId> {
        if self.starts_type() {
            return Err(self.tokens.fail(Diagnostic::error(
                self.here(),
                "the step of a `for` cannot be a declaration",
            )));
        }
        self.simple()
    }

    /// simple = declaration | place ASSIGNMENT expression | place ( "++" | "--" ) | expression
    #[inline(never)]
    fn simple(&mut self) -> Parsed<StmtId> {
        if self.starts_type() {
            return self.declaration();
        }
        self.require_statement()?;
        let first = self.tokens.peek();
        let target = self.expression()?;
        let operator = self.tokens.current();
        let operand = if operator.kind.is_assignment() {
            self.tokens.advance();
            self.expression()?
        } else if matches!(operator.kind, Kind::PlusPlus | Kind::MinusMinus) {
            if first == Kind::Star {
                let error = Diagnostic::error(
                    target.span.to(operator.span),
                    format!("{} after `*` needs parentheses", operator.kind),
                );
                let help = format!(
                    "write `({}){}`",
                    self.tokens.excerpt(target.span),
                    operator.kind.spelling()
                );
                self.report(error.label("in C this would move the pointer").help(help));
            }
            self.tokens.advance();
            if target.ty != TypeId::INT {
                self.reject(target, self.mismatch(target, "`int`"));
                return Ok(self.nothing(target.span));
            }
            self.new_value(ExprKind::Constant(1), TypeId::INT, operator.span)
        } else {
            self.small(target.ty, "an expression statement", target.span);
            let value = self.value(target);
            return Ok(self.finish(StmtKind::Evaluate(value), target.span));
        };
        Ok(self.assignment(target, operator, operand))
    }

    /// declaration = type NAME [ "=" expression ]
    fn declaration(&mut self) -> Parsed<StmtId> {
        let start = self.here();
        let member = self.binding("a variable")?;
        let initialiser = self
            .tokens
            .eat(Kind::Assign)
            .then(|| self.expression())
            .transpose()?;
        // A variable of a wrong type should not also be reported as unset.
        let initialiser =
            initialiser.or_else(|| (member.ty == self.unknown).then(|| self.unknown_value(start)));
        let initialiser = initialiser.map(|value| {
            self.coerce_for(value, member.ty, member.name.span, "to be assigned to this")
        });
        let variable = self.declare(member);
        if self.tokens.peek() == Kind::Comma {
            let error = self
                .tokens
                .unexpected("`;`")
                .help("each variable needs a declaration of its own");
            return Err(self.tokens.fail(error));
        }
        Ok(self.finish(StmtKind::Declare(variable, initialiser), start))
    }

    fn assignment(&mut self, target: Operand, operator: Token, operand: Operand) -> StmtId {
        let Some(place) = self.require_assignable(target) else {
            return self.nothing(target.span);
        };
        if !self.is_rooted(place) {
            let error = Diagnostic::error(
                target.span,
                "the left side of an assignment must start from a variable",
            );
            self.report(error.help("store the pointer or the array in a variable first"));
        }
        let is_variable = matches!(
            self.build.program.places[place].kind,
            PlaceKind::Variable(_)
        );
        let value = match operator.kind.arithmetic(Edge::Fails) {
            None => self.coerce_for(operand, target.ty, target.span, "to be assigned to this"),
            Some(op) if !is_variable && target.ty == TypeId::INT && operand.ty == TypeId::INT => {
                let value = self.value(operand);
                return self
                    .build
                    .stmt(StmtKind::Update(place, op, value), operator.span);
            }
            Some(_) => {
                let result = self.infix(target, operator, operand);
                self.value(result)
            }
        };
        self.finish(
            StmtKind::Assign(place, value, Order::CheckDerefLast),
            target.span,
        )
    }

    /// Whether nothing but `*`, `.`, `->` and `[]` leads from a variable to this place.
    fn is_rooted(&self, mut place: PlaceId) -> bool {
        let program = &self.build.program;
        loop {
            place = match program.places[place].kind {
                PlaceKind::Variable(_) => return true,
                PlaceKind::Field(base, _) | PlaceKind::Index(base, _) => base,
                PlaceKind::Deref(base)
                | PlaceKind::Element(base, _)
                | PlaceKind::Aggregate(base) => match program.exprs[base].kind {
                    ExprKind::Read(base) => base,
                    _ => return false,
                },
            }
        }
    }
}
