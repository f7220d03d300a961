//! The rules that need the whole program.

use rustc_hash::FxHashSet;

use super::{Checker, Role, purity};
use crate::front::Language;
use crate::front::builder::Builder;
use crate::front::c0::{Options, libraries, parser};
use crate::front::index::{Origin, Symbol, SymbolKind};
use crate::source::{Diagnostic, Edit, Severity, Span};
use crate::tree::{Ending, FunctionId, PointerKind, Report, Type, TypeId};

impl Checker<'_> {
    /// Ends the program. `end` is the end of its last file, unless that has a syntax error.
    pub fn finish(mut self, end: Option<Span>, options: &Options) -> Builder {
        let language = self.context.language.unwrap_or(Language::C0);
        if let Some(index) = self.index(parser::lexicon(language)) {
            self.build.index = Some(Box::new(index.finish(self.library_symbols(language))));
            return self.build;
        }
        if self.context.is_abandoned {
            return self.build;
        }
        self.require_main(end, options);
        // A definition may be in text that has a syntax error.
        if !options.is_unfinished && (end.is_some() || self.diagnostics.errors() == 0) {
            self.require_definitions();
        }
        if self.diagnostics.errors() == 0 && !options.no_purity_check {
            self.require_purity(&self.context.contracts.calls);
        }
        if self.diagnostics.errors() == 0 && options.check_contracts {
            self.wrap_main();
            self.route_calls();
        }
        self.build.separate_symbols();
        self.build.program.report = Report::Result;
        self.build.program.ending = if options.as_cc0 {
            Ending::Cc0
        } else {
            Ending::Signal
        };
        self.build
    }

    /// The functions of the built-in libraries, for the latest file to use.
    fn library_symbols(&self, language: Language) -> Vec<Symbol> {
        if language == Language::L4 {
            return Vec::new();
        }
        let span = libraries::place_for_use(self.source.file(self.context.file));
        let mut symbols = Vec::new();
        for function in libraries::functions() {
            let is_loaded = self
                .names
                .get(function.name)
                .is_some_and(|name| self.context.formatters.contains(&name));
            let import = (!is_loaded).then(|| Edit {
                span,
                replacement: format!("#use <{}>\n", function.library),
            });
            symbols.push(Symbol {
                description: function.description,
                ..Symbol::new(
                    function.name,
                    SymbolKind::Function,
                    function.declaration,
                    Origin::Library(import),
                )
            });
        }
        symbols
    }

    fn require_main(&mut self, end: Option<Span>, options: &Options) {
        let name = self.names.intern("main");
        let main = self
            .functions
            .get(name)
            .expect("it is declared at the start");
        if self.build.program.functions[main].body.is_some() {
            return;
        }
        if options.main_is_optional {
            self.build.program.entry = None;
        } else if let Some(end) = end
            && self.doubt(name)
        {
            let error = Diagnostic::error(end, "the program has no `main`");
            self.report(error.help("define `int main() { ... }`"));
        }
    }

    /// Each function that is called must be defined, or be external.
    fn require_definitions(&mut self) {
        let mut types_seen = FxHashSet::default();
        for (name, id) in self.functions.iter() {
            let function = &self.build.program.functions[id];
            let Some(&call) = self.context.first_calls.get(&id) else {
                continue;
            };
            let role = self.context.provided.get(&id).map(|&(role, _)| role);
            if role == Some(Role::Header) {
                self.require_c_types(id, call, &mut types_seen);
            }
            if let Some(Role::Header | Role::Native) = role {
                // The linker points here if it cannot find the function.
                self.build.program.functions[id].span = call;
            } else if function.body.is_none() && !self.is_doubtful(name) {
                let message = format!("`{}` is called but never defined", function.name);
                let error =
                    Diagnostic::error(call, message).related(function.span, "declared here");
                self.report(error.help(self.undefined_help()));
            }
        }
    }

    /// The client of an interface can look into a stack only by popping it and pushing it back, and
    /// course programs do so in contracts. So a store that lies behind a prototype with a contract
    /// draws only a warning.
    pub(super) fn require_purity(&self, calls: &[(FunctionId, Span)]) {
        let program = &self.build.program;
        let is_library = |function| self.context.provided.contains_key(&function);
        let is_interface = |function| is_library(function) || self.has_prototype_contract(function);
        let mut calls = calls.to_vec();
        calls.retain(|&(function, _)| !is_library(function));
        for error in purity::check(program, &calls, &is_interface) {
            self.report(error);
        }
        for error in purity::check(program, &calls, &is_library) {
            self.report(Diagnostic {
                severity: Severity::Warning,
                ..error
            });
        }
    }

    /// C knows neither the tag of a `void*` nor how to call a function pointer.
    fn require_c_types(&self, id: FunctionId, call: Span, seen: &mut FxHashSet<TypeId>) {
        let program = &self.build.program;
        let function = &program.functions[id];
        let parameters = function.parameters.iter();
        let mut pending: Vec<_> = parameters.map(|&id| program.variables[id].ty).collect();
        pending.push(function.result);
        while let Some(ty) = pending.pop() {
            if !seen.insert(ty) {
                continue;
            }
            let what = match program.types[ty] {
                Type::Pointer(PointerKind::Tagged, _) => "a `void*`",
                Type::Function(_) => "a function pointer",
                Type::Pointer(_, target) => {
                    pending.push(target);
                    continue;
                }
                _ => {
                    pending.extend(program.types.fields(ty).iter().map(|field| field.ty));
                    continue;
                }
            };
            let message = format!(
                "`{}` is external, so it cannot take, give or reach {what}",
                function.name
            );
            return self
                .report(Diagnostic::error(call, message).related(function.span, "declared here"));
        }
    }
}
