//! The walk over expressions, and the rules for calls and for the targets of assignments.

use smallvec::SmallVec;

use super::{Checker, Operand, Rules};
use crate::front::curly::ast::{Expr, ExprRef, List, Node};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind};
use crate::source::{Diagnostic, Span};
use crate::support::recurse;
use crate::tree::{ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, TypeId};

impl<R: Rules> Checker<'_, R> {
    /// Half of all expressions are variables and numbers. They need no more stack, so they skip
    /// [`recurse`].
    #[inline]
    pub fn expression(&mut self, id: ExprRef) -> Operand {
        let Node { ref kind, span } = self.ast.exprs[id];
        match *kind {
            Expr::Variable(name) => self.variable(Identifier { name, span }),
            Expr::Int(value) => self.int(value, span),
            _ => recurse(|| self.any_expression(id)),
        }
    }

    fn any_expression(&mut self, id: ExprRef) -> Operand {
        let Node { ref kind, span } = self.ast.exprs[id];
        let operand = match *kind {
            Expr::Variable(name) => self.variable(Identifier { name, span }),
            Expr::Int(value) => self.int(value, span),
            Expr::Bool(value) => {
                self.new_value(ExprKind::Constant(value.into()), TypeId::BOOL, span)
            }
            Expr::Call(callee, arguments) => R::call(self, callee, arguments),
            Expr::Parenthesised(inner) => self.expression(inner),
            Expr::Prefix(operator, operand) => {
                let operand = self.expression(operand);
                self.prefix(operator, operand)
            }
            Expr::Infix(left, operator, right) => {
                let left = self.expression(left);
                let right = self.expression(right);
                R::infix(self, left, operator, right)
            }
            Expr::Element(base, bracket, index) => {
                let base = self.expression(base);
                let index = self.expression(index);
                self.element(base, bracket, index)
            }
            Expr::Field(base, operator, field) => {
                let mut record = self.expression(base);
                if operator.kind == Kind::Arrow {
                    record = self.dereference(operator, record).spanning(record.span);
                }
                self.field(record, operator.span, field)
            }
            Expr::Skipped(skipped) => {
                self.doubt_all(skipped);
                self.unknown_value(span)
            }
            Expr::Own(own) => R::expression(self, own, span),
        };
        operand.spanning(span)
    }

    #[inline]
    pub fn int(&mut self, value: i32, span: Span) -> Operand {
        self.new_value(ExprKind::Constant(value.into()), TypeId::INT, span)
    }

    #[inline]
    fn variable(&mut self, name: Identifier) -> Operand {
        let Some(variable) = self.find_variable(name) else {
            return self.unknown_value(name.span);
        };
        let ty = self.build.program.variables[variable].ty;
        self.new_place(PlaceKind::Variable(variable), ty, name.span)
    }

    #[inline]
    pub fn arguments(&mut self, arguments: List<ExprRef>) -> SmallVec<[Operand; 4]> {
        let mut operands = SmallVec::new();
        for position in arguments.positions() {
            operands.push(self.expression(self.ast.arguments[position]));
        }
        operands
    }

    /// A call of the function that `name` stands for, which is `None` after an error.
    #[inline(never)]
    pub fn call(
        &mut self,
        name: Identifier,
        callee: Option<FunctionId>,
        arguments: List<ExprRef>,
    ) -> Operand {
        let operands = self.arguments(arguments);
        match callee {
            Some(callee) => self.pass_arguments(name.span, callee, &operands),
            None => self.unknown_value(name.span),
        }
    }

    #[inline(never)]
    fn pass_arguments(&mut self, name: Span, callee: FunctionId, arguments: &[Operand]) -> Operand {
        let function = &self.build.program.functions[callee];
        let result = function.result;
        let wanted = function.parameters.len();
        let given = arguments.len();
        if given != wanted {
            let error = errors::argument_count(&function.name, name, wanted, given, function.span);
            self.report(error);
            return self.unknown_value(name);
        }
        let values = self.coerce_arguments(callee, arguments);
        self.new_value(ExprKind::Call(callee, values), result, name)
    }

    /// There must be as many arguments as `callee` has parameters.
    #[inline]
    pub fn coerce_arguments(&mut self, callee: FunctionId, arguments: &[Operand]) -> Box<[ExprId]> {
        let mut values = Vec::with_capacity(arguments.len());
        for (position, &argument) in arguments.iter().enumerate() {
            let program = &self.build.program;
            let parameter = &program.variables[program.functions[callee].parameters[position]];
            let reason = (parameter.span, "for this parameter");
            values.push(self.coerce_for(argument, parameter.ty, reason));
        }
        values.into()
    }

    /// The place that an assignment or `&` needs. `action` completes "cannot ... this".
    #[inline]
    pub fn require_place(&mut self, operand: Operand, action: &str) -> Option<PlaceId> {
        if operand.place().is_none() {
            let error = Diagnostic::error(operand.span, format!("cannot {action} this expression"))
                .label("this is a value, not a variable, an element or a field");
            self.reject(operand, error);
        }
        operand.place()
    }

    /// The place that is the target of an assignment.
    #[inline]
    pub fn require_assignable(&mut self, target: Operand) -> Option<PlaceId> {
        if self.is_record(target.ty) {
            let error = Diagnostic::error(target.span, "a struct cannot be assigned")
                .label(format!("this is {}", self.describe(target.ty)))
                .help("assign each of its fields");
            self.report(error);
            return None;
        }
        self.require_place(target, "assign to")
    }
}
