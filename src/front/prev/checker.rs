//! PREV's typing rules, and the elaboration of what passes them. This file has scopes, functions and statements.

mod expressions;

use super::Input;
use super::ast::{Decl, DeclRef, ExprRef, Stmt, StmtRef, TypeRef};
use super::bindings::Bindings;
use super::types::{Shape, TypeGraph};
use crate::front::builder::Builder;
use crate::front::errors;
use crate::library::Library;
use crate::source::{Diagnostic, Span};
use crate::support::{Arena, recurse};
use crate::tree::{
    ExprId, ExprKind, FunctionId, Order, PlaceId, PlaceKind, StmtId, StmtKind, TypeId, VariableId,
};

struct Checker<'a> {
    input: Input<'a>,
    bindings: &'a Bindings,
    types: TypeGraph<'a>,
    build: &'a mut Builder,
    /// What each declaration of the open scopes has become.
    entities: Arena<DeclRef, Option<Entity>>,
    function: FunctionId,
}

#[derive(Clone, Copy)]
enum Entity {
    Variable(VariableId, TypeRef),
    Function(FunctionId),
}

/// A checked expression.
#[derive(Clone, Copy)]
struct Typed {
    node: Node,
    ty: TypeRef,
    span: Span,
}

#[derive(Clone, Copy)]
enum Node {
    Value(ExprId),
    /// One reached through a value, such as `@f()`, is no lvalue: it can only be read.
    Place {
        place: PlaceId,
        is_lvalue: bool,
    },
}

/// Makes the program the body of the entry function.
pub(super) fn check<'a>(
    input: Input<'a>,
    bindings: &'a Bindings,
    types: TypeGraph<'a>,
    build: &'a mut Builder,
    root: ExprRef,
) {
    let span = input.ast.exprs[root].1;
    let function = build.entry(span, TypeId::VOID);
    let entities = Arena::filled(input.ast.decls.len(), None);
    let mut checker = Checker {
        input,
        bindings,
        types,
        build,
        entities,
        function,
    };
    let program = checker.expression(root);
    let mut value = checker.value(program);
    if checker.is_aggregate(program.ty) {
        value = checker
            .build
            .expr(ExprKind::Convert(value), TypeId::VOID, span);
    }
    checker.build.program.functions[function].result = checker.build.program.exprs[value].ty;
    checker.define(function, value, span);
}

impl Checker<'_> {
    fn report(&self, error: Diagnostic) {
        self.input.diagnostics.push(error);
    }

    fn is_aggregate(&self, ty: TypeRef) -> bool {
        matches!(self.types.shape(ty), Shape::Array(..) | Shape::Record(_))
    }

    fn value(&mut self, typed: Typed) -> ExprId {
        match typed.node {
            Node::Value(value) => value,
            Node::Place { place, .. } => self.build.read(place),
        }
    }

    /// Where an array or a record is.
    fn location(&mut self, typed: Typed) -> (PlaceId, bool) {
        match typed.node {
            Node::Value(value) => (
                self.build.place(
                    PlaceKind::Aggregate(value),
                    self.types.id(typed.ty),
                    typed.span,
                ),
                false,
            ),
            Node::Place { place, is_lvalue } => (place, is_lvalue),
        }
    }

    /// `action` completes "cannot ... this".
    fn lvalue(&self, typed: Typed, action: &str) -> Option<PlaceId> {
        let help = match typed.node {
            Node::Place {
                place,
                is_lvalue: true,
            } => return Some(place),
            _ if self.types.is_unknown(typed.ty) => return None,
            Node::Place { .. } => {
                Some("it must start from a variable; store the pointer or the value in one first")
            }
            Node::Value(_) => None,
        };
        self.report(
            Diagnostic::error(typed.span, format!("cannot {action} this expression"))
                .label("this is not an lvalue")
                .maybe_help(help),
        );
        None
    }

    /// Checks an expression that must have type `wanted`. `reason` is a place that explains why.
    fn expect(&mut self, expr: ExprRef, wanted: TypeRef, reason: Option<(Span, &str)>) -> ExprId {
        let found = self.expression(expr);
        if !self.types.agree(found.ty, wanted) {
            self.report(self.mismatch(found, wanted, reason));
        }
        self.value(found)
    }

    fn expect_atom(&mut self, expr: ExprRef, atom: TypeId) -> ExprId {
        self.expect(expr, self.types.atom(atom), None)
    }

    #[cold]
    fn mismatch(&self, found: Typed, wanted: TypeRef, reason: Option<(Span, &str)>) -> Diagnostic {
        let (span, label) = reason.unzip();
        errors::mismatch(
            found.span,
            &self.types.describe(wanted),
            &self.types.describe(found.ty),
        )
        .related(span, label.unwrap_or_default())
        .maybe_help(self.cast_help(found.ty, wanted))
    }

    fn cast_help(&self, found: TypeRef, wanted: TypeRef) -> Option<String> {
        let verb = if self.types.id(wanted) == TypeId::VOID {
            "discard"
        } else {
            "convert"
        };
        self.can_cast(found, wanted).then(|| {
            format!(
                "to {verb} it, put `[{}]` before it",
                self.types.spell(wanted)
            )
        })
    }

    /// Makes the scope's variables and functions, checks the functions, and gives the statements that open it.
    fn open_scope(&mut self, declarations: &[DeclRef]) -> Vec<StmtId> {
        let mut statements = Vec::new();
        for &declaration in declarations {
            match self.input.ast.decls[declaration] {
                (Decl::Type(_), _) => {}
                (Decl::Variable(ty), name) => {
                    let variable = self.declare_variable(declaration, ty, self.function);
                    statements.push(
                        self.build
                            .stmt(StmtKind::Declare(variable, None), name.span),
                    );
                }
                (
                    Decl::Function {
                        ref parameters,
                        result,
                        body,
                    },
                    _,
                ) => {
                    let function = self.declare_function(declaration, parameters, result);
                    self.build.program.functions[function].parent = body.map(|_| self.function);
                    if body.is_none() {
                        self.compare_with_library(function, result);
                    }
                }
            }
        }
        declarations
            .iter()
            .for_each(|&declaration| self.function_body(declaration));
        statements
    }

    fn declare_variable(
        &mut self,
        declaration: DeclRef,
        ty: TypeRef,
        owner: FunctionId,
    ) -> VariableId {
        let name = self.input.ast.decls[declaration].1;
        let variable = self.build.variable(
            self.input.names.text(name.name),
            name.span,
            self.types.id(ty),
            Some(owner),
        );
        self.entities[declaration] = Some(Entity::Variable(variable, ty));
        variable
    }

    fn declare_function(
        &mut self,
        declaration: DeclRef,
        parameters: &[DeclRef],
        result: TypeRef,
    ) -> FunctionId {
        let name = self.input.ast.decls[declaration].1;
        let function = self.build.function(
            self.input.names.text(name.name),
            name.span,
            self.types.id(result),
        );
        self.entities[declaration] = Some(Entity::Function(function));
        for &parameter in parameters {
            let ty = self.parameter_type(parameter);
            self.require_small(ty, "a parameter");
            let variable = self.declare_variable(parameter, ty, function);
            self.build.program.functions[function]
                .parameters
                .push(variable);
        }
        self.require_small(result, "a result");
        function
    }

    /// Warns if a function with no body has a library function's name but not its types.
    fn compare_with_library(&self, id: FunctionId, result: TypeRef) {
        let program = &self.build.program;
        let declared = &program.functions[id];
        if let Some(function) = Library::Prev.by_name(&declared.name)
            && !function.matches(program, declared)
        {
            let signature = declared.span.to(self.input.ast.types[result].1);
            let declaration = function.native_declaration();
            let right = declaration.trim_start_matches("fun ");
            self.report(errors::wrong_library_types(
                function,
                declared.span,
                signature,
                right,
            ));
        }
    }

    fn parameter_type(&self, parameter: DeclRef) -> TypeRef {
        match self.input.ast.decls[parameter].0 {
            Decl::Variable(ty) => ty,
            _ => unreachable!("the parser makes each parameter a variable"),
        }
    }

    fn require_small(&self, ty: TypeRef, what: &str) {
        if self.is_aggregate(ty) {
            let error = Diagnostic::error(
                self.input.ast.types[ty].1,
                format!("{what} cannot be an array or a record"),
            );
            self.report(error.help(format!("use a pointer: `ptr {}`", self.types.spell(ty))));
        }
    }

    fn function_body(&mut self, declaration: DeclRef) {
        let ast = self.input.ast;
        if let Decl::Function {
            result,
            body: Some(body),
            ..
        } = ast.decls[declaration].0
            && let Some(Entity::Function(function)) = self.entities[declaration]
        {
            let outer = std::mem::replace(&mut self.function, function);
            let value = self.expect(
                body,
                result,
                Some((ast.types[result].1, "for the result of this function")),
            );
            self.function = outer;
            self.define(function, value, ast.exprs[body].1);
        }
    }

    fn define(&mut self, function: FunctionId, value: ExprId, span: Span) {
        self.build.program.functions[function].body =
            Some(self.build.stmt(StmtKind::Return(Some(value)), span));
    }

    fn statements(&mut self, statements: &[StmtRef], span: Span) -> StmtId {
        if let [only] = *statements {
            return self.statement(only);
        }
        let statements: Box<[_]> = statements
            .iter()
            .map(|&statement| self.statement(statement))
            .collect();
        self.build.block(statements, span)
    }

    fn statement(&mut self, id: StmtRef) -> StmtId {
        let (ref statement, span) = self.input.ast.stmts[id];
        let kind = recurse(|| match *statement {
            Stmt::Evaluate(expr) => StmtKind::Evaluate(self.expect_atom(expr, TypeId::VOID)),
            Stmt::Assign(target, value) => {
                let target = self.expression(target);
                let place = self.lvalue(target, "assign to");
                let value = self.expect(
                    value,
                    target.ty,
                    Some((target.span, "to be assigned to this")),
                );
                place.map_or(StmtKind::Evaluate(value), |place| {
                    StmtKind::Assign(place, value, Order::PlaceFirst)
                })
            }
            Stmt::If(condition, ref then, ref otherwise) => StmtKind::If(
                self.expect_atom(condition, TypeId::BOOL),
                self.statements(then, span),
                otherwise
                    .as_ref()
                    .map(|otherwise| self.statements(otherwise, span)),
            ),
            Stmt::While(condition, ref body) => StmtKind::Loop {
                condition: self.expect_atom(condition, TypeId::BOOL),
                body: self.statements(body, span),
                step: None,
            },
        });
        self.build.stmt(kind, span)
    }
}
