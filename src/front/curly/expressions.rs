//! The productions for expressions that the dialects share.

use smallvec::SmallVec;

use super::{Dialect, Operand, Parser};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Parse, Parsed};
use crate::source::{Diagnostic, Span};
use crate::tree::{ExprKind, FunctionId, PlaceId, PlaceKind, PointerKind, TypeId};

impl<D: Dialect> Parser<'_, D> {
    /// ( "-" | "!" | "~" | "*" ) operand
    #[inline(never)]
    pub fn prefixed(&mut self) -> Parsed<Operand> {
        let operator = self.tokens.advance();
        let operand = self.nested(D::operand)?;
        Ok(match operator.kind {
            Kind::Star => self
                .dereference(operator, operand)
                .spanning(operator.span.to(operand.span)),
            _ => self.prefix(operator, operand),
        })
    }

    /// atom { "[" expression "]" | "." NAME | "->" NAME }
    #[inline]
    pub fn suffixes(&mut self, atom: Operand) -> Parsed<Operand> {
        let mut operand = atom;
        while matches!(
            self.tokens.peek(),
            Kind::OpenBracket | Kind::Dot | Kind::Arrow
        ) {
            self.tokens.descend()?;
            operand = self.suffix(operand)?.spanning(self.tokens.since(atom.span));
        }
        Ok(operand)
    }

    #[inline(never)]
    fn suffix(&mut self, base: Operand) -> Parsed<Operand> {
        let operator = self.tokens.current();
        if operator.kind == Kind::OpenBracket {
            let index = self.enclosed(Kind::OpenBracket, D::expression)?;
            return Ok(self.element(base, operator.span, index));
        }
        self.tokens.advance();
        let field = self.tokens.identifier()?;
        let record = if operator.kind == Kind::Arrow {
            self.dereference(operator, base)
        } else {
            base
        };
        Ok(self.field(record, operator.span, field))
    }

    /// "(" expression ")"
    #[inline]
    pub fn parenthesised(&mut self) -> Parsed<Operand> {
        let start = self.here();
        Ok(self
            .enclosed(Kind::OpenParen, D::expression)?
            .spanning(self.tokens.since(start)))
    }

    /// A decimal literal. The largest wraps to the least int, so that the least int can be written.
    pub fn decimal(&mut self) -> Operand {
        let span = self.here();
        let value = self.tokens.decimal(1 << 31) as i32;
        self.new_value(ExprKind::Constant(value.into()), TypeId::INT, span)
    }

    /// "true" | "false"
    pub fn boolean(&mut self) -> Operand {
        let token = self.tokens.advance();
        self.new_value(
            ExprKind::Constant((token.kind == Kind::True).into()),
            TypeId::BOOL,
            token.span,
        )
    }

    /// "NULL"
    pub fn null(&mut self, kind: PointerKind) -> Operand {
        let (span, ty) = (
            self.tokens.advance().span,
            self.pointer_to(kind, TypeId::VOID),
        );
        self.new_value(ExprKind::Constant(0), ty, span)
    }

    #[inline]
    pub fn variable(&mut self, name: Identifier) -> Operand {
        let Some(variable) = self.variables.get(name.name) else {
            return self.undeclared_variable(name);
        };
        self.new_place(
            PlaceKind::Variable(variable),
            self.build.program.variables[variable].ty,
            name.span,
        )
    }

    #[cold]
    fn undeclared_variable(&mut self, Identifier { name, span }: Identifier) -> Operand {
        if self.doubt(name) {
            let text = self.names.text(name);
            let candidates = self
                .variables
                .iter()
                .map(|(name, _)| self.names.text(name))
                .chain(self.names.keywords());
            let help = match self.functions.get(name) {
                Some(_) => Some(format!(
                    "`{text}` is a function; to call it, write `{text}(...)`"
                )),
                None => errors::did_you_mean(text, candidates),
            };
            self.report(errors::undeclared("variable", text, span).maybe_help(help));
        }
        self.unknown_value(span)
    }

    /// The function that a call names.
    pub fn callee(&mut self, Identifier { name, span }: Identifier) -> Option<FunctionId> {
        let function = self.functions.get(name);
        if function.is_none() && self.doubt(name) {
            let text = self.names.text(name);
            let candidates = self
                .functions
                .iter()
                .map(|(name, _)| self.names.text(name))
                .chain(self.names.keywords());
            let help = D::function_help(text).or_else(|| errors::did_you_mean(text, candidates));
            self.report(errors::undeclared("function", text, span).maybe_help(help));
        }
        function
    }

    /// "(" [ expression { "," expression } ] ")", after the name of `callee`, which is `None` if the name was wrong.
    #[inline(never)]
    pub fn call(&mut self, name: Span, callee: Option<FunctionId>) -> Parsed<Operand> {
        let mut arguments = SmallVec::<[Operand; 4]>::new();
        let span =
            name.to(
                self.list(|parser| D::expression(parser).map(|argument| arguments.push(argument)))?
            );
        Ok(match callee {
            Some(callee) => self.pass(name, callee, &arguments).spanning(span),
            None => self.unknown_value(span),
        })
    }

    #[inline(never)]
    fn pass(&mut self, name: Span, callee: FunctionId, arguments: &[Operand]) -> Operand {
        let function = &self.build.program.functions[callee];
        let result = function.result;
        if arguments.len() != function.parameters.len() {
            let (wanted, declared) = (function.parameters.len(), function.span);
            self.report(errors::argument_count(
                &function.name,
                name,
                wanted,
                arguments.len(),
                declared,
            ));
            return self.unknown_value(name);
        }
        let pass = |(position, &argument)| {
            let program = &self.build.program;
            let parameter = &program.variables[program.functions[callee].parameters[position]];
            self.coerce_for(argument, parameter.ty, parameter.span, "for this parameter")
        };
        let arguments = arguments.iter().enumerate().map(pass).collect();
        self.new_value(ExprKind::Call(callee, arguments), result, name)
    }

    /// The place that an assignment or `&` needs. `action` completes "cannot ... this".
    pub fn require_place(&mut self, operand: Operand, action: &str) -> Option<PlaceId> {
        if operand.place().is_none() {
            let error = Diagnostic::error(operand.span, format!("cannot {action} this expression"));
            self.reject(
                operand,
                error.label("this is a value, not a variable, an element or a field"),
            );
        }
        operand.place()
    }

    /// The target of an assignment.
    pub fn require_assignable(&mut self, target: Operand) -> Option<PlaceId> {
        if self.is_record(target.ty) {
            let error = Diagnostic::error(target.span, "a struct cannot be assigned");
            self.report(
                error
                    .label(format!("this is {}", self.describe(target.ty)))
                    .help("assign each of its fields"),
            );
            return None;
        }
        self.require_place(target, "assign to")
    }
}
