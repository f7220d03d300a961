//! The typing rule of each kind of PREV expression.

use super::{Checker, Entity, Node, Typed};
use crate::front::errors;
use crate::front::prev::ast::{Decl, DeclRef, Expr, ExprRef, StmtRef, TypeRef, UseRef};
use crate::front::prev::types::Shape;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::source::{Diagnostic, Span};
use crate::support::recurse;
use crate::tree::{BinaryOp, ExprKind, Overflow, PlaceKind, TypeId, UnaryOp};

impl Checker<'_> {
    /// The rules give their nodes the operator's span. The result has that of the whole text.
    pub(super) fn expression(&mut self, id: ExprRef) -> Typed {
        let (ref expr, span) = self.input.ast.exprs[id];
        let typed = recurse(|| match *expr {
            _ if self.input.diagnostics.is_full() => None,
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
            Expr::Compound(ref statements, value, ref declarations) => {
                Some(self.compound(statements, value, declarations, span))
            }
            Expr::Enclosed(inner) => Some(self.expression(inner)),
        });
        Typed {
            span,
            ..typed.unwrap_or_else(|| {
                self.new_value(ExprKind::Constant(0), self.types.unknown(), span)
            })
        }
    }

    fn new_value(&mut self, kind: ExprKind, ty: TypeRef, span: Span) -> Typed {
        Typed {
            node: Node::Value(self.build.expr(kind, self.types.id(ty), span)),
            ty,
            span,
        }
    }

    fn new_place(&mut self, kind: PlaceKind, is_lvalue: bool, ty: TypeRef, span: Span) -> Typed {
        Typed {
            node: Node::Place {
                place: self.build.place(kind, self.types.id(ty), span),
                is_lvalue,
            },
            ty,
            span,
        }
    }

    fn pointer_to(&mut self, target: TypeRef) -> TypeRef {
        self.types.pointer_to(target, &mut self.build.program.types)
    }

    /// Reports that `found` is not what was wanted, unless something in it has been reported already.
    #[cold]
    fn refuse<T>(&self, found: Typed, wanted: &str, help: Option<&str>) -> Option<T> {
        if !self.types.is_unknown(found.ty) {
            self.report(
                errors::mismatch(found.span, wanted, &self.types.describe(found.ty))
                    .maybe_help(help),
            );
        }
        None
    }

    fn variable(&mut self, name: UseRef, span: Span) -> Option<Typed> {
        let Entity::Variable(variable, ty) = self.entities[self.bindings[name]?]? else {
            return None;
        };
        Some(self.new_place(PlaceKind::Variable(variable), true, ty, span))
    }

    #[inline(never)]
    fn call(&mut self, name: UseRef, arguments: &[ExprRef]) -> Option<Typed> {
        let ast = self.input.ast;
        let Identifier { name: text, span } = ast.uses[name];
        if let Some(declaration) = self.bindings[name]
            && let (
                Decl::Function {
                    ref parameters,
                    result,
                    ..
                },
                declared,
            ) = ast.decls[declaration]
            && let Some(Entity::Function(function)) = self.entities[declaration]
        {
            if parameters.len() == arguments.len() {
                let pass = |(&argument, &parameter)| {
                    self.expect(
                        argument,
                        self.parameter_type(parameter),
                        Some((ast.decls[parameter].1.span, "for this parameter")),
                    )
                };
                let arguments = arguments.iter().zip(parameters).map(pass).collect();
                return Some(self.new_value(ExprKind::Call(function, arguments), result, span));
            }
            self.report(errors::argument_count(
                self.input.names.text(text),
                span,
                parameters.len(),
                arguments.len(),
                declared.span,
            ));
        }
        for &argument in arguments {
            self.expression(argument);
        }
        None
    }

    #[inline(never)]
    fn unary(&mut self, operator: Token, operand: ExprRef) -> Option<Typed> {
        let operand = self.expression(operand);
        let (kind, ty) = match (operator.kind, self.types.id(operand.ty)) {
            (Kind::Plus, TypeId::LONG) => {
                return Some(Typed {
                    node: Node::Value(self.value(operand)),
                    ..operand
                });
            }
            (Kind::Minus, TypeId::LONG) => (
                ExprKind::Unary(UnaryOp::Negate, self.value(operand)),
                operand.ty,
            ),
            (Kind::Plus | Kind::Minus, _) => return self.refuse(operand, "`int`", None),
            (Kind::Bang, TypeId::BOOL) => (
                ExprKind::Unary(UnaryOp::Not, self.value(operand)),
                operand.ty,
            ),
            (Kind::Bang, _) => return self.refuse(operand, "`bool`", None),
            (Kind::Dollar, TypeId::VOID) => {
                return self.refuse(operand, "something with an address", None);
            }
            (Kind::Dollar, _) => (
                ExprKind::AddressOf(self.lvalue(operand, "take the address of")?),
                self.pointer_to(operand.ty),
            ),
            (Kind::At, _) => {
                let target = self.target(operand)?;
                let is_lvalue = matches!(
                    operand.node,
                    Node::Place {
                        is_lvalue: true,
                        ..
                    }
                );
                let kind = PlaceKind::Deref(self.value(operand));
                return Some(self.new_place(kind, is_lvalue, target, operator.span));
            }
            // `del` leaves the freeing to the collector.
            _ => self.target(operand).map(|_| {
                (
                    ExprKind::Convert(self.value(operand)),
                    self.types.atom(TypeId::VOID),
                )
            })?,
        };
        Some(self.new_value(kind, ty, operator.span))
    }

    /// What `@` or `del` reaches.
    fn target(&self, pointer: Typed) -> Option<TypeRef> {
        match self.types.shape(pointer.ty) {
            Shape::Pointer(target) if self.types.id(target) != TypeId::VOID => Some(target),
            Shape::Pointer(_) => self.refuse(pointer, "a pointer to something", None),
            _ => self.refuse(pointer, "a pointer", None),
        }
    }

    #[inline(never)]
    fn binary(&mut self, left: ExprRef, operator: Token, right: ExprRef) -> Option<Typed> {
        let (left, right) = (self.expression(left), self.expression(right));
        let (first, second) = (self.value(left), self.value(right));
        let ty = self.types.id(left.ty);
        let (kind, result, is_allowed, wanted) = match (
            operator.kind.arithmetic(Overflow::Wraps),
            operator.kind.comparison(),
        ) {
            (Some(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)), _) => (
                ExprKind::Binary(op, first, second),
                TypeId::BOOL,
                ty == TypeId::BOOL,
                "`bool` and `bool`",
            ),
            (Some(op), _) => (
                ExprKind::Binary(op, first, second),
                TypeId::LONG,
                ty == TypeId::LONG,
                "`int` and `int`",
            ),
            (None, op) => {
                let is_allowed = ty != TypeId::VOID && !self.is_aggregate(left.ty);
                (
                    ExprKind::Compare(op?, first, second),
                    TypeId::BOOL,
                    is_allowed,
                    "two bools, chars, ints or pointers of one type",
                )
            }
        };
        if self.types.is_unknown(left.ty) || self.types.is_unknown(right.ty) {
            return None;
        }
        if !is_allowed || ty != self.types.id(right.ty) {
            self.misapplied(left, operator, right, wanted);
            return None;
        }
        Some(self.new_value(kind, self.types.atom(result), operator.span))
    }

    #[cold]
    fn misapplied(&self, left: Typed, operator: Token, right: Typed, wanted: &str) {
        let error = errors::misapplied(
            operator,
            &self.types.describe(left.ty),
            &self.types.describe(right.ty),
            wanted,
        );
        let cast = [(right, left), (left, right)]
            .into_iter()
            .find(|(found, other)| {
                self.types.id(other.ty) != TypeId::VOID
                    && !self.types.agree(found.ty, other.ty)
                    && self.can_cast(found.ty, other.ty)
            });
        let help = cast.map(|(found, other)| {
            format!(
                "put `[{}]` before the {}",
                self.types.spell(other.ty),
                self.types.describe(found.ty)
            )
        });
        self.report(error.maybe_help(help));
    }

    #[inline(never)]
    fn element(&mut self, array: ExprRef, bracket: Span, index: ExprRef) -> Option<Typed> {
        let (array, index) = (
            self.expression(array),
            self.expect_atom(index, TypeId::LONG),
        );
        let Shape::Array(element, _) = self.types.shape(array.ty) else {
            return self.refuse(
                array,
                "an array",
                self.is_pointer(array)
                    .then_some("through a pointer, write `(@p)[i]`"),
            );
        };
        let (place, is_lvalue) = self.location(array);
        Some(self.new_place(PlaceKind::Index(place, index), is_lvalue, element, bracket))
    }

    #[inline(never)]
    fn component(&mut self, record: ExprRef, name: Identifier) -> Option<Typed> {
        let record = self.expression(record);
        let Shape::Record(components) = self.types.shape(record.ty) else {
            return self.refuse(
                record,
                "a record",
                self.is_pointer(record)
                    .then_some("through a pointer, write `(@p).name`"),
            );
        };
        let Some(position) = self.types.component(record.ty, name.name) else {
            let names = self.input.names;
            let known = components
                .iter()
                .map(|component| names.text(component.0.name));
            self.report(errors::unknown_field(
                &self.types.describe(record.ty),
                "component",
                names.text(name.name),
                name.span,
                known,
            ));
            return None;
        };
        let (place, is_lvalue) = self.location(record);
        Some(self.new_place(
            PlaceKind::Field(place, position),
            is_lvalue,
            components[position as usize].1,
            name.span,
        ))
    }

    fn is_pointer(&self, typed: Typed) -> bool {
        matches!(self.types.shape(typed.ty), Shape::Pointer(_))
    }

    pub(super) fn can_cast(&self, from: TypeRef, to: TypeRef) -> bool {
        match (self.types.shape(from), self.types.shape(to)) {
            (Shape::Unknown, _) | (_, Shape::Unknown | Shape::Atom(TypeId::VOID)) => true,
            (Shape::Atom(from), Shape::Atom(TypeId::LONG)) => from != TypeId::VOID,
            (Shape::Pointer(target), Shape::Pointer(_)) => self.types.id(target) == TypeId::VOID,
            _ => false,
        }
    }

    #[inline(never)]
    fn cast(&mut self, ty: TypeRef, operand: ExprRef, span: Span) -> Typed {
        let operand = self.expression(operand);
        if !self.can_cast(operand.ty, ty) {
            let message = format!(
                "cannot cast {} to {}",
                self.types.describe(operand.ty),
                self.types.describe(ty)
            );
            let help = "the casts are: anything to `void`, `bool` or `char` to `int`, and `ptr void` to any pointer";
            self.report(Diagnostic::error(span, message).help(help));
        }
        let value = self.value(operand);
        match self.build.program.exprs[value].kind {
            _ if self.types.id(operand.ty) == self.types.id(ty) => Typed {
                node: Node::Value(value),
                ty,
                span,
            },
            ExprKind::Constant(0) => self.new_value(ExprKind::Constant(0), ty, span),
            _ => self.new_value(ExprKind::Convert(value), ty, span),
        }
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
    fn compound(
        &mut self,
        statements: &[StmtRef],
        value: ExprRef,
        declarations: &[DeclRef],
        span: Span,
    ) -> Typed {
        let mut block = self.open_scope(declarations);
        block.extend(
            statements
                .iter()
                .map(|&statement| self.statement(statement)),
        );
        let result = self.expression(value);
        let value = self.value(result);
        self.new_value(ExprKind::Block(block.into(), value), result.ty, span)
    }
}
