//! Structs, functions and types. Every function sees every struct and every function, so the
//! structs are checked first, then the signatures, and then the bodies.

use super::Checker;
use crate::front::curly::ast::{BaseType, Function, Struct, TypeExpr, TypeRef};
use crate::front::curly::checker::{Binding, Head, Noted};
use crate::front::errors;
use crate::front::l3::ast::Program;
use crate::front::syntax::Identifier;
use crate::library::Library;
use crate::source::{Diagnostic, Help};
use crate::tree::{FunctionId, PointerKind, TypeId};

impl Checker<'_> {
    pub(super) fn program(&mut self, program: &Program) {
        let definitions = program.structs.iter().flatten();
        self.context.all_structs = definitions.map(|definition| definition.name).collect();
        // Broken text among the functions may have been meant as a struct.
        for function in &program.functions {
            if let Err(skipped) = function {
                self.doubt_all(*skipped);
            }
        }
        for definition in &program.structs {
            match definition {
                Ok(definition) => self.struct_definition(definition),
                Err(skipped) => self.doubt_all(*skipped),
            }
        }
        let mut declared = Vec::new();
        for function in program.functions.iter().flatten() {
            declared.push((self.signature(function), function));
        }
        for (id, function) in declared {
            self.function_body(id, function);
        }
    }

    fn struct_definition(&mut self, definition: &Struct) {
        let name = definition.name;
        let (record, ty) = self.new_record(name);
        self.note(|_| Noted::of_struct(record, definition));
        match self.context.structs.get(name.name) {
            Some((_, first)) => self.report_duplicate("struct", name, first),
            None => self.context.structs.bind(name.name, (ty, name.span)),
        }
        self.define_record(record, &definition.fields, |checker, field| {
            let field_type = checker.resolve_type(field.ty);
            if field_type == ty {
                let message = format!("{} contains itself", checker.describe(ty));
                let help = checker.pointer_help("make the field a pointer", field.ty, ty);
                checker.report(Diagnostic::error(field.name.span, message).help(help));
            }
            field_type
        });
    }

    /// The advice to put a `*` after a type.
    fn pointer_help(&self, advice: &str, written: TypeRef, ty: TypeId) -> Help {
        let end = self.ast.types[written].span.after();
        Help::from(format!("{advice}: `{}*`", self.spell(ty))).replace(end, "*")
    }

    pub(super) fn resolve_type(&mut self, written: TypeRef) -> TypeId {
        let TypeExpr { base, suffixes } = self.ast.types[written].kind;
        let mut ty = match base.kind {
            BaseType::Void => TypeId::VOID,
            BaseType::Bool => TypeId::BOOL,
            BaseType::Int => TypeId::INT,
            BaseType::Char => TypeId::CHAR,
            BaseType::String => TypeId::STRING,
            BaseType::Struct(name) | BaseType::Alias(name) => self.struct_type(name),
        };
        for _star in suffixes.positions() {
            ty = self.pointer_to(PointerKind::Fat, ty);
        }
        ty
    }

    fn struct_type(&mut self, name: Identifier) -> TypeId {
        if let Some((ty, _)) = self.context.structs.get(name.name) {
            return ty;
        }
        if self.doubt(name.name) {
            self.report(self.undeclared_struct(name));
        }
        self.unknown
    }

    fn signature(&mut self, function: &Function) -> FunctionId {
        let result = self.resolve_type(function.result);
        let mut parameters = Vec::with_capacity(function.parameters.len());
        for member in &function.parameters {
            let name = member.name;
            let ty = self.resolve_type(member.ty);
            parameters.push(Binding { name, ty });
        }
        let id = self.declare_function(function.name, result, &parameters);

        let span = function.name.span;
        let is_main = self.text(function.name) == "main";
        if is_main && (result != TypeId::VOID || !parameters.is_empty()) {
            let help = Help::from("write `void main()`; to end with a status, call `exit`");
            let error = Diagnostic::error(span, "`main` must have no parameters and no result");
            self.report(error.help(help.replace(function.signature, "void main()")));
        } else if self.is_record(result) {
            let help = self.pointer_help("return a pointer", function.result, result);
            self.report(Diagnostic::error(span, "a function cannot return a struct").help(help));
        }
        id
    }

    fn compare_with_library(&self, id: FunctionId, written: &Function) {
        let program = &self.build.program;
        if let Some(function) = Library::L3.by_name(self.text(written.name))
            && !function.matches(program, &program.functions[id])
        {
            let declaration = function.native_declaration();
            let right = declaration.trim_end_matches(" foreign");
            let name = written.name.span;
            self.report(errors::wrong_library_types(
                function,
                name,
                written.signature,
                right,
            ));
        }
    }

    /// A foreign function has no body, but its parameters must still have distinct names.
    fn function_body(&mut self, id: FunctionId, function: &Function) {
        self.note(|_| Noted::Function(Head::new(id, function, Vec::new())));
        self.function = Some(id);
        self.context.signature = function.signature;
        let scope = self.variables.open();
        for (position, member) in function.parameters.iter().enumerate() {
            let parameter = self.build.program.functions[id].parameters[position];
            self.bind_variable("parameter", member.name, parameter);
        }
        if let Some(body) = function.body {
            self.define_function(id, body);
            self.build.program.functions[id].exported = true;
            if self.text(function.name) == "main" {
                self.build.program.entry = Some(id);
            }
        } else {
            self.compare_with_library(id, function);
        }
        self.variables.close(scope);
        self.function = None;
    }
}
