//! The variables and functions of a scope. Its types have been dealt with already, in `types`.

use super::{Checker, Entity};
use crate::front::errors;
use crate::front::prev::ast::{Decl, DeclKind, DeclRef, Function, TypeRef};
use crate::library::Library;
use crate::source::{Diagnostic, Span};
use crate::tree::{ExprId, FunctionId, StmtId, StmtKind, VariableId};

impl Checker<'_> {
    /// Checks a scope's declarations, and gives the statements that make its variables.
    pub(super) fn declarations(&mut self, declarations: &[DeclRef]) -> Vec<StmtId> {
        let ast = self.input.ast;
        let mut statements = Vec::new();
        let mut functions = Vec::new();
        for &declaration in declarations {
            let Decl { name, ref kind } = ast.decls[declaration];
            match *kind {
                DeclKind::Type(_) => {}
                DeclKind::Variable(ty) => {
                    let variable = self.declare_variable(declaration, ty, self.function);
                    let declare = StmtKind::Declare(variable, None);
                    statements.push(self.build.stmt(declare, name.span));
                }
                DeclKind::Function(ref function) => {
                    functions.push((self.declare_function(declaration, function), function));
                }
            }
        }
        // A body may use anything in the scope, so the bodies come last.
        for (id, function) in functions {
            self.function_body(id, function);
        }
        statements
    }

    fn declare_variable(
        &mut self,
        declaration: DeclRef,
        ty: TypeRef,
        owner: FunctionId,
    ) -> VariableId {
        let name = self.input.ast.decls[declaration].name;
        let text = self.input.names.text(name.name);
        let variable = self
            .build
            .variable(text, name.span, self.types.id(ty), Some(owner));
        self.entities[declaration] = Some(Entity::Variable(variable, ty));
        variable
    }

    fn declare_function(&mut self, declaration: DeclRef, function: &Function) -> FunctionId {
        let name = self.input.ast.decls[declaration].name;
        let text = self.input.names.text(name.name);
        let result = self.types.id(function.result);
        let id = self.build.function(text, name.span, result);
        self.entities[declaration] = Some(Entity::Function(id));
        for &parameter in &function.parameters {
            let ty = self.parameter_type(parameter);
            self.require_scalar(ty, "a parameter");
            let variable = self.declare_variable(parameter, ty, id);
            self.build.program.functions[id].parameters.push(variable);
        }
        self.require_scalar(function.result, "a result");
        if function.body.is_some() {
            self.build.program.functions[id].parent = Some(self.function);
        } else {
            self.compare_with_library(id, function.result);
        }
        id
    }

    pub(super) fn parameter_type(&self, parameter: DeclRef) -> TypeRef {
        match self.input.ast.decls[parameter].kind {
            DeclKind::Variable(ty) => ty,
            _ => unreachable!("the parser makes each parameter a variable"),
        }
    }

    fn require_scalar(&self, ty: TypeRef, what: &str) {
        if self.types.is_aggregate(ty) {
            let span = self.input.ast.types[ty].span;
            let error = Diagnostic::error(span, format!("{what} cannot be an array or a record"));
            self.report(error.help(format!("use a pointer: `ptr {}`", self.types.spell(ty))));
        }
    }

    /// Warns if an external function has a library function's name but not its types.
    fn compare_with_library(&self, id: FunctionId, result: TypeRef) {
        let program = &self.build.program;
        let declared = &program.functions[id];
        if let Some(function) = Library::Prev.by_name(&declared.name)
            && !function.matches(program, declared)
        {
            let signature = declared.span.to(self.input.ast.types[result].span);
            let declaration = function.native_declaration();
            let right = declaration.trim_start_matches("fun ");
            let warning = errors::wrong_library_types(function, declared.span, signature, right);
            self.report(warning);
        }
    }

    fn function_body(&mut self, id: FunctionId, function: &Function) {
        let Some(body) = function.body else {
            return;
        };
        let ast = self.input.ast;
        let result_span = ast.types[function.result].span;
        let reason = (result_span, "for the result of this function");
        let outer = std::mem::replace(&mut self.function, id);
        let value = self.expect(body, function.result, Some(reason));
        self.function = outer;
        self.define(id, value, ast.exprs[body].span);
    }

    /// Gives a function the body `return value`.
    pub(super) fn define(&mut self, function: FunctionId, value: ExprId, span: Span) {
        let body = self.build.stmt(StmtKind::Return(Some(value)), span);
        self.build.program.functions[function].body = Some(body);
    }
}
