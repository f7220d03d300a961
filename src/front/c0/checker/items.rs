//! The top level of a file: typedefs, structs and functions.

use std::rc::Rc;

use super::{Checker, Role};
use crate::front::Language;
use crate::front::c0::Options;
use crate::front::c0::ast::{Clause, Item};
use crate::front::c0::header::first_declared;
use crate::front::curly::ast::{Function, List, Struct};
use crate::front::curly::checker::{Binding, Head, Noted};
use crate::front::syntax::{Identifier, Name};
use crate::library::Library;
use crate::source::{Diagnostic, SourceFile, Span};
use crate::tree::{FunctionId, TypeId};

/// A prototype or the head of a definition, with its types resolved.
pub(super) struct Signature {
    pub name: Identifier,
    pub result: TypeId,
    pub parameters: Vec<Binding>,
    pub has_body: bool,
}

impl Checker<'_> {
    /// Every program starts with `int main();`, which has no place in any file.
    pub fn start(&mut self, name: Name, options: &Options) {
        self.context.contracts.are_checked = options.check_contracts;
        let main = self.build.entry(Span::default(), TypeId::INT);
        self.build.program.functions[main].symbol = "_c0_main".to_owned();
        self.functions.bind(name, main);
    }

    pub fn file(&mut self, items: Vec<Item>, text: &SourceFile, role: Role, language: Language) {
        self.context.role = role;
        self.context.language = Some(language);
        self.context.file = text.span();
        if role == Role::Header {
            self.context.header = text.span();
        }
        if matches!(role, Role::Header | Role::Native) {
            self.context.has_doubles |= items.iter().any(|item| self.is_dub_function(item));
        }
        let items = Rc::new(items);
        self.context.items = Rc::clone(&items);
        for item in items.iter() {
            self.item(item);
        }
    }

    /// Notes that a file of the program goes unread.
    pub fn abandon(&mut self) {
        self.context.is_abandoned = true;
    }

    pub fn is_declared_in_header(&self, name: Name) -> bool {
        let function = self.functions.get(name);
        self.context.typedefs.get(name).is_some()
            || function.is_some_and(|id| self.context.provided.contains_key(&id))
    }

    /// Whether this declares one of the library's functions that keep a double in a `struct dub*`.
    fn is_dub_function(&self, item: &Item) -> bool {
        let Item::Function(function, _) = item else {
            return false;
        };
        Library::Dub.by_name(self.text(function.name)).is_some()
    }

    pub fn item(&mut self, item: &Item) {
        match *item {
            Item::Typedef(member) => {
                let ty = self.value_type(member.ty);
                self.bind_type(member.name, ty);
                self.note(|_| Noted::Typedef(member, ty));
            }
            Item::FunctionType(ref function, contract) => self.function_type(function, contract),
            Item::StructDeclaration(tag) => {
                self.tagged(tag);
            }
            Item::Struct(ref definition) => self.struct_definition(definition),
            Item::Function(ref function, contract) => self.function_item(function, contract),
            Item::Skipped(skipped) => self.doubt_all(skipped),
        }
    }

    pub(super) fn is_main(&self, function: FunctionId) -> bool {
        self.build.program.entry == Some(function)
    }

    pub(super) fn bind_type(&mut self, name: Identifier, ty: TypeId) {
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
        if self.context.role != Role::Native
            && let Some(&mention) = self.context.native_structs.get(&record)
        {
            self.report(self.native_struct(ty, tag.span, mention));
        }
        if let Some(first) = self.context.struct_definitions.insert(record, tag.span) {
            let message = format!("{} is defined twice", self.describe(ty));
            let error = Diagnostic::error(tag.span, message);
            self.report(first_declared(error, first, self.context.header));
            // The fields are still checked, but the tag keeps its first meaning.
            record = self.new_record(tag).0;
        }
        self.note(|_| Noted::of_struct(record, definition));
        self.define_record(record, &definition.fields, |checker, field| {
            checker.complete_type(field.ty)
        });
    }

    fn function_item(&mut self, function: &Function, contract: List<Clause>) {
        self.context.item = function.signature;
        let signature = self.signature(function);
        let id = self.declared_function(&signature);
        self.note(|checker| Noted::Function(checker.head(id, function, contract)));
        self.function = Some(id);
        let scope = self.variables.open();
        self.bind_parameters(id, &signature.parameters);
        if contract.positions().len() > 0 {
            self.function_contract(id, &signature, contract);
        }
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

    pub(super) fn head(&self, id: FunctionId, function: &Function, contract: List<Clause>) -> Head {
        let clauses = contract
            .positions()
            .map(|position| self.ast.own.clauses[position]);
        let spans = clauses.map(|clause| {
            clause
                .keyword
                .span
                .to(self.ast.exprs[clause.condition].span)
        });
        Head::new(id, function, spans.collect())
    }

    pub(super) fn signature(&mut self, function: &Function) -> Signature {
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

    /// Every declaration of a function shares its parameters, which end up named as in the
    /// definition.
    pub(super) fn bind_parameters(&mut self, function: FunctionId, parameters: &[Binding]) {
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

    /// The function that this declaration is of. One that clashes with an earlier one gets a
    /// function of its own.
    fn declared_function(&mut self, signature: &Signature) -> FunctionId {
        let name = signature.name;
        if let Some(earlier) = self.functions.get(name.name) {
            let Some(error) = self.clash(earlier, signature) else {
                self.provide(earlier, signature);
                return earlier;
            };
            self.report(error);
            self.doubt(name.name);
            return self.new_function(name, signature.result, &signature.parameters);
        }
        let id = self.new_function(name, signature.result, &signature.parameters);
        self.functions.bind(name.name, id);
        self.build.program.functions[id].symbol = ["_c0_", self.text(name)].concat();
        if self.context.formatters.contains(&name.name) {
            self.report(library_function(self.text(name), name.span, None));
        }
        self.provide(id, signature);
        id
    }

    /// Notes a function that a header or a library is the first such file to declare, and gives it
    /// its symbol.
    fn provide(&mut self, id: FunctionId, signature: &Signature) {
        let role = self.context.role;
        let name = signature.name;
        if !self.is_in_header() || self.context.provided.contains_key(&id) {
            return;
        }
        self.context.provided.insert(id, (role, name.span));
        if signature.has_body {
            let error = Diagnostic::error(name.span, "a header cannot define a function");
            self.report(error.help("move the body to the source file"));
        }
        let text = self.text(name);
        let floating = Library::Fpt
            .by_name(text)
            .or_else(|| Library::Dub.by_name(text));
        self.build.program.functions[id].symbol = match (role, floating) {
            (Role::Interface, _) => return,
            (_, Some(function)) => function.symbol.to_owned(),
            (Role::Native, None) => format!("c0.{text}"),
            (_, None) => text.to_owned(),
        };
    }

    fn is_in_header(&self) -> bool {
        matches!(
            self.context.role,
            Role::Header | Role::Native | Role::Interface
        )
    }

    /// Why `signature` cannot be another declaration of the function `id`.
    fn clash(&self, id: FunctionId, signature: &Signature) -> Option<Diagnostic> {
        let span = signature.name.span;
        let agrees = self.agrees_with(id, signature);
        if self.is_main(id) && self.is_in_header() {
            return Some(Diagnostic::error(span, "a header cannot declare `main`"));
        }
        if self.is_main(id) && !agrees {
            let help = "its result is printed when it returns; arguments come from `#use <args>`";
            return Some(Diagnostic::error(span, "`main` must be `int main()`").help(help));
        }
        let earlier = &self.build.program.functions[id];
        let provider = self.context.provided.get(&id).copied();
        let is_library = matches!(self.context.role, Role::Native | Role::Interface);
        if is_library && provider.is_none() && (earlier.body.is_some() || !agrees) {
            return Some(library_function(&earlier.name, earlier.span, span));
        }
        if signature.has_body
            && let Some((role, declared)) = provider
        {
            let is_implementation =
                role == Role::Interface && self.context.role == Role::Implementation;
            if role != Role::Header && !is_implementation {
                return Some(library_function(&earlier.name, span, declared));
            }
        }
        let problem = if signature.has_body && matches!(provider, Some((Role::Header, _))) {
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

/// The error for the program's `own` function, whose name a library has too.
pub(super) fn library_function(
    name: &str,
    own: Span,
    declared: impl Into<Option<Span>>,
) -> Diagnostic {
    Diagnostic::error(
        own,
        format!("`{name}` is a function of a library, so it cannot be defined"),
    )
    .related(declared, "the library declares it here")
    .help("give yours another name")
}
