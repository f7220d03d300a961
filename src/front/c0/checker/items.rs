//! The top level of a header or a source: typedefs, structs and functions.

use super::Checker;
use crate::front::builder::Builder;
use crate::front::c0::ast::{File, Item};
use crate::front::c0::header::first_declared;
use crate::front::curly::ast::{Function, Member, Struct};
use crate::front::curly::checker::Binding;
use crate::front::syntax::{Identifier, Name};
use crate::library::Library;
use crate::source::{Diagnostic, SourceFile, Span};
use crate::tree::{Ending, FunctionId, Report, TypeId};

/// A prototype or the head of a definition, with its types resolved.
struct Signature {
    name: Identifier,
    result: TypeId,
    parameters: Vec<Binding>,
    has_body: bool,
}

impl Checker<'_> {
    /// Every program starts with `int main();`, which has no place in any file.
    pub fn declare_main(&mut self, name: Name) {
        let main = self.build.entry(Span::default(), TypeId::INT);
        self.build.program.functions[main].symbol = "_c0_main".to_owned();
        self.functions.bind(name, main);
    }

    pub fn header(&mut self, text: &SourceFile, file: &File) {
        self.context.header = text.span();
        self.context.has_doubles = file.items.iter().any(|item| self.is_dub_function(item));
        self.items(file);
    }

    /// Whether this declares one of the library's functions that keep a double in a `struct dub*`.
    fn is_dub_function(&self, item: &Item) -> bool {
        let Item::Function(function) = item else {
            return false;
        };
        Library::Dub.by_name(self.text(function.name)).is_some()
    }

    pub fn items(&mut self, file: &File) {
        for item in &file.items {
            match item {
                Item::Typedef(typedef) => self.typedef(*typedef),
                Item::StructDeclaration(tag) => {
                    self.tagged(*tag);
                }
                Item::Struct(definition) => self.struct_definition(definition),
                Item::Function(function) => self.function_item(function),
                Item::Skipped(skipped) => self.doubt_all(*skipped),
            }
        }
    }

    /// Ends the program after its `last` file. By now `main`, and each function that is called, must be defined.
    pub fn finish(mut self, last: &File) -> Builder {
        for (name, id) in self.functions.iter() {
            let function = &self.build.program.functions[id];
            let first_call = self.context.first_calls.get(&id).copied();
            if self.context.externals.contains(&id) {
                // The linker points here if it cannot find the function.
                self.build.program.functions[id].span = first_call.unwrap_or(function.span);
            } else if function.body.is_some() || self.is_doubtful(name) {
                continue;
            } else if self.is_main(id) && last.is_whole {
                let error = Diagnostic::error(last.end, "the program has no `main`");
                self.report(error.help("define `int main() { ... }`"));
            } else if let Some(call) = first_call {
                let message = format!("`{}` is called but never defined", function.name);
                let error = Diagnostic::error(call, message)
                    .related(function.span, "declared here")
                    .help("define it, or declare it in the header if it is external");
                self.report(error);
            }
        }
        self.build.separate_symbols();
        self.build.program.report = Report::Result;
        self.build.program.ending = Ending::Signal;
        self.build
    }

    fn is_main(&self, function: FunctionId) -> bool {
        self.build.program.entry == Some(function)
    }

    fn is_in_header(&self, name: Identifier) -> bool {
        self.context.header.contains(name.span)
    }

    fn typedef(&mut self, Member { name, ty }: Member) {
        let ty = self.value_type(ty);
        let Some(function) = self.functions.get(name.name) else {
            return self.context.typedefs.bind(name.name, ty);
        };
        let message = format!("`{}` is already the name of a function", self.text(name));
        let first = self.build.program.functions[function].span;
        self.report(Diagnostic::error(name.span, message).related(first, "first declared here"));
    }

    fn struct_definition(&mut self, definition: &Struct) {
        let tag = definition.name;
        let (mut record, ty) = self.tagged(tag);
        if let Some(first) = self.context.struct_definitions.insert(record, tag.span) {
            let message = format!("{} is defined twice", self.describe(ty));
            let error = Diagnostic::error(tag.span, message);
            self.report(first_declared(error, first, self.context.header));
            // The fields are still checked, but the tag keeps its first meaning.
            record = self.new_record(tag).0;
        }
        self.define_record(record, &definition.fields, |checker, field| {
            checker.complete_type(field.ty)
        });
    }

    fn function_item(&mut self, function: &Function) {
        let signature = self.signature(function);
        let id = self.declared_function(&signature);
        self.function = Some(id);
        let scope = self.variables.open();
        self.bind_parameters(id, &signature.parameters);
        if let Some(body) = function.body {
            self.build.program.functions[id].span = function.name.span;
            let statement = self.define_function(id, body);
            if body.is_whole {
                let initialisation = &mut self.context.initialisation;
                initialisation.check(&self.build, statement, self.diagnostics);
            }
        }
        self.variables.close(scope);
        self.function = None;
    }

    fn signature(&mut self, function: &Function) -> Signature {
        let result = self.result_type(function.result);
        let result = self.require_small(result, "a result", function.name.span);
        let mut parameters = Vec::with_capacity(function.parameters.len());
        for &parameter in &function.parameters {
            parameters.push(self.small_binding(parameter, "a parameter"));
        }
        Signature {
            name: function.name,
            result,
            parameters,
            has_body: function.body.is_some(),
        }
    }

    /// Every declaration of a function shares its parameters, which end up named as in the definition.
    fn bind_parameters(&mut self, function: FunctionId, parameters: &[Binding]) {
        let is_defined = self.build.program.functions[function].body.is_some();
        for (position, &Binding { name, .. }) in parameters.iter().enumerate() {
            let parameter = self.build.program.functions[function].parameters[position];
            if !is_defined {
                let text = self.text(name);
                let variable = &mut self.build.program.variables[parameter];
                text.clone_into(&mut variable.name);
                variable.span = name.span;
            }
            self.bind_variable("parameter", name, parameter);
        }
    }

    /// The function that this declaration is of. One that clashes with an earlier one gets a function of its own.
    fn declared_function(&mut self, signature: &Signature) -> FunctionId {
        let name = signature.name;
        if let Some(earlier) = self.functions.get(name.name) {
            let Some(error) = self.clash(earlier, signature) else {
                return earlier;
            };
            self.report(error);
            self.doubt(name.name);
            return self.new_function(name, signature.result, &signature.parameters);
        }
        let id = self.new_function(name, signature.result, &signature.parameters);
        self.functions.bind(name.name, id);
        self.build.program.functions[id].symbol = self.symbol(name);
        if self.is_in_header(name) {
            self.context.externals.insert(id);
            if signature.has_body {
                let error = Diagnostic::error(name.span, "a header cannot define a function");
                self.report(error.help("move the body to the source file"));
            }
        }
        id
    }

    /// An external function goes by its name, unless the library has another symbol for it.
    fn symbol(&self, name: Identifier) -> String {
        let text = self.text(name);
        if !self.is_in_header(name) {
            return format!("_c0_{text}");
        }
        match Library::Fpt.by_name(text) {
            Some(function) => function.symbol.to_owned(),
            None => text.to_owned(),
        }
    }

    /// Why `signature` cannot be another declaration of the function `id`.
    fn clash(&self, id: FunctionId, signature: &Signature) -> Option<Diagnostic> {
        let span = signature.name.span;
        let agrees = self.agrees_with(id, signature);
        if self.is_main(id) && self.is_in_header(signature.name) {
            return Some(Diagnostic::error(span, "a header cannot declare `main`"));
        }
        if self.is_main(id) && !agrees {
            return Some(Diagnostic::error(span, "`main` must be `int main()`"));
        }
        let earlier = &self.build.program.functions[id];
        let problem = if signature.has_body && self.context.externals.contains(&id) {
            "is external, so it cannot be defined"
        } else if signature.has_body && earlier.body.is_some() {
            "is defined twice"
        } else if !agrees {
            "is declared again with other types"
        } else {
            return None;
        };
        let error = Diagnostic::error(span, format!("`{}` {problem}", earlier.name));
        Some(first_declared(error, earlier.span, self.context.header))
    }

    fn agrees_with(&self, id: FunctionId, signature: &Signature) -> bool {
        let program = &self.build.program;
        let earlier = &program.functions[id];
        let agree = |a: TypeId, b: TypeId| a == b || a == self.unknown || b == self.unknown;
        let mut pairs = earlier.parameters.iter().zip(&signature.parameters);
        agree(earlier.result, signature.result)
            && earlier.parameters.len() == signature.parameters.len()
            && pairs.all(|(&first, again)| agree(program.variables[first].ty, again.ty))
    }
}
