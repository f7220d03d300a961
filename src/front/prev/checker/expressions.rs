//! The typing rule of each kind of expression but the operators. A rule that gives `None` has found
//! an error, or has met an earlier one.
//!
//! The rules are `#[inline(never)]` so that a level of nesting pays only for its own rule's frame.

use super::{Checker, Entity, Node, Typed};
use crate::front::errors;
use crate::front::prev::ast::{Compound, DeclKind, Expr, ExprRef, Spanned, TypeRef, UseRef};
use crate::front::prev::types::Shape;
use crate::front::syntax::Identifier;
use crate::source::{Diagnostic, Span};
use crate::support::recurse;
use crate::tree::{ExprKind, PlaceId, PlaceKind, TypeId};

impl Checker<'_> {
    /// A node of the tree gets the span of its operator, where a run-time error points. The result
    /// has that of the whole expression, where a type error does.
    pub(super) fn expression(&mut self, id: ExprRef) -> Typed {
        let Spanned { ref kind, span } = self.input.ast.exprs[id];
        let typed = match recurse(|| self.apply_rule(kind, span)) {
            Some(typed) => typed,
            None => self.new_value(ExprKind::Constant(0), self.types.unknown(), span),
        };
        Typed { span, ..typed }
    }

    fn apply_rule(&mut self, expr: &Expr, span: Span) -> Option<Typed> {
        if self.input.diagnostics.is_full() {
            return None;
        }
        match *expr {
            Expr::Broken => None,
            Expr::Literal(atom, value) => {
                Some(self.new_value(ExprKind::Constant(value), self.types.atom(atom), span))
            }
            Expr::Null => {
                let ty = self.pointer_to(self.types.atom(TypeId::VOID));
                Some(self.new_value(ExprKind::Constant(0), ty, span))
            }
            Expr::Variable(name) => self.variable(name, span),
            Expr::Call(name, ref arguments) => self.call(name, arguments),
            Expr::Unary(operator, operand) => self.unary(operator, operand),
            Expr::Binary(left, operator, right) => self.binary(left, operator, right),
            Expr::Element(array, bracket, index) => self.element(array, bracket, index),
            Expr::Component(record, name) => self.component(record, name),
            Expr::Cast(ty, operand) => Some(self.cast(ty, operand, span)),
            Expr::New(ty) => self.allocation(ty, span),
            Expr::Compound(ref compound) => Some(self.compound(compound, span)),
            Expr::Parenthesised(inner) => Some(self.expression(inner)),
        }
    }

    fn variable(&mut self, name: UseRef, span: Span) -> Option<Typed> {
        let declaration = self.bindings[name]?;
        let Some(Entity::Variable(variable, ty)) = self.entities[declaration] else {
            return None;
        };
        let kind = PlaceKind::Variable(variable);
        let node = Node::Lvalue(self.build.place(kind, self.types.id(ty), span));
        Some(Typed { node, ty, span })
    }

    #[inline(never)]
    fn call(&mut self, name: UseRef, arguments: &[ExprRef]) -> Option<Typed> {
        let ast = self.input.ast;
        let Some(declaration) = self.bindings[name] else {
            return self.arguments_of_bad_call(arguments);
        };
        let declared = &ast.decls[declaration];
        let (DeclKind::Function(function), Some(Entity::Function(id))) =
            (&declared.kind, self.entities[declaration])
        else {
            return self.arguments_of_bad_call(arguments);
        };
        let callee = ast.uses[name];
        if function.parameters.len() != arguments.len() {
            self.report(errors::argument_count(
                self.input.names.text(callee.name),
                callee.span,
                function.parameters.len(),
                arguments.len(),
                declared.name.span,
            ));
            return self.arguments_of_bad_call(arguments);
        }
        let mut values = Vec::with_capacity(arguments.len());
        for (&argument, &parameter) in arguments.iter().zip(&function.parameters) {
            let reason = (ast.decls[parameter].name.span, "for this parameter");
            values.push(self.expect(argument, self.parameter_type(parameter), Some(reason)));
        }
        let call = ExprKind::Call(id, values.into());
        Some(self.new_value(call, function.result, callee.span))
    }

    /// Still looks for the errors within them.
    fn arguments_of_bad_call(&mut self, arguments: &[ExprRef]) -> Option<Typed> {
        for &argument in arguments {
            self.expression(argument);
        }
        None
    }

    #[inline(never)]
    fn element(&mut self, base: ExprRef, bracket: Span, index: ExprRef) -> Option<Typed> {
        let array = self.expression(base);
        let index = self.expect_atom(index, TypeId::LONG);
        let Shape::Array(element, _) = self.types.shape(array.ty) else {
            self.report_not_aggregate(base, array, "an array");
            return None;
        };
        let kind = PlaceKind::Index(self.aggregate_place(array), index);
        Some(self.new_place(array.node, kind, element, bracket))
    }

    #[inline(never)]
    fn component(&mut self, base: ExprRef, name: Identifier) -> Option<Typed> {
        let record = self.expression(base);
        let Shape::Record(components) = self.types.shape(record.ty) else {
            self.report_not_aggregate(base, record, "a record");
            return None;
        };
        let Some(position) = self.types.component(record.ty, name.name) else {
            self.report_unknown_component(record.ty, components, name);
            return None;
        };
        let kind = PlaceKind::Field(self.aggregate_place(record), position);
        let ty = components[position as usize].ty;
        Some(self.new_place(record.node, kind, ty, name.span))
    }

    /// Where an array or a record is, even if it is the value of a compound expression.
    fn aggregate_place(&mut self, aggregate: Typed) -> PlaceId {
        match aggregate.node {
            Node::Lvalue(place) | Node::ReadOnly(place) => place,
            Node::Value(value) => {
                let ty = self.types.id(aggregate.ty);
                self.build
                    .place(PlaceKind::Aggregate(value), ty, aggregate.span)
            }
        }
    }

    #[inline(never)]
    fn cast(&mut self, ty: TypeRef, operand: ExprRef, span: Span) -> Typed {
        let operand = self.expression(operand);
        if !self.types.can_cast(operand.ty, ty) {
            self.report_bad_cast(operand.ty, ty, span);
            return self.new_value(ExprKind::Constant(0), self.types.unknown(), span);
        }
        let value = self.value(operand);
        if self.types.id(operand.ty) == self.types.id(ty) {
            let node = Node::Value(value);
            return Typed { node, ty, span };
        }
        // Zero is zero in every type. Above all, `[ptr T] null` stays a constant.
        if let ExprKind::Constant(0) = self.build.program.exprs[value].kind {
            return self.new_value(ExprKind::Constant(0), ty, span);
        }
        self.new_value(ExprKind::Convert(value), ty, span)
    }

    #[inline(never)]
    fn allocation(&mut self, ty: TypeRef, span: Span) -> Option<Typed> {
        if self.types.id(ty) == TypeId::VOID {
            self.report(Diagnostic::error(span, "cannot allocate `void`"));
            return None;
        }
        let pointer = self.pointer_to(ty);
        Some(self.new_value(ExprKind::Allocate(None), pointer, span))
    }

    #[inline(never)]
    fn compound(&mut self, compound: &Compound, span: Span) -> Typed {
        let mut block = self.declarations(&compound.declarations);
        for &statement in &compound.statements {
            block.push(self.statement(statement));
        }
        let result = self.expression(compound.value);
        let value = self.value(result);
        self.new_value(ExprKind::Block(block.into(), value), result.ty, span)
    }
}
