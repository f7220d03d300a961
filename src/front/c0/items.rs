//! The top level of a header or a source: typedefs, structs and functions.

use super::Parser;
use crate::front::curly::Member;
use crate::front::syntax::{Identifier, Kind, Parsed};
use crate::source::{Diagnostic, Span};
use crate::support::Id;
use crate::tree::{FunctionId, TypeId};

/// Adds where a name was first declared, which may be in the header.
pub(super) fn first_declared(error: Diagnostic, first: Span) -> Diagnostic {
    if first == Span::default() {
        error.help("the header declares it")
    } else {
        error.related(first, "first declared here")
    }
}

impl Parser<'_> {
    pub(super) fn header_file(&mut self) {
        let main = self.build.entry(Span::default(), TypeId::INT);
        self.build.program.functions[main].symbol = "_c0_main".to_owned();
        self.functions.bind(self.names.intern("main"), main);
        self.dialect.in_header = true;
        self.items();
        self.dialect.in_header = false;

        let program = &mut self.build.program;
        self.dialect.header_functions = program.functions.len();
        program
            .functions
            .items_mut()
            .iter_mut()
            .for_each(|function| function.span = Span::default());
        program
            .variables
            .items_mut()
            .iter_mut()
            .for_each(|parameter| parameter.span = Span::default());
    }

    pub(super) fn source_file(&mut self) {
        self.items();
        let functions: Vec<_> = self.functions.iter().collect();
        for (name, id) in functions {
            let first_call = self.dialect.first_calls.get(&id).copied();
            let function = &self.build.program.functions[id];
            if self.is_external(id) {
                // The linker points here if it cannot find the function.
                self.build.program.functions[id].span = first_call.unwrap_or_default();
            } else if function.body.is_some() || self.is_doubtful(name) {
                continue;
            } else if self.is_main(id) && self.tokens.failures() == 0 {
                self.report(
                    Diagnostic::error(self.here(), "the program has no `main`")
                        .help("define `int main() { ... }`"),
                );
            } else if let Some(call) = first_call {
                let error = Diagnostic::error(
                    call,
                    format!("`{}` is called but never defined", function.name),
                );
                self.report(
                    error
                        .related(function.span, "declared here")
                        .help("define it, or declare it in the header if it is external"),
                );
            }
        }
    }

    fn is_main(&self, function: FunctionId) -> bool {
        self.build.program.entry == Some(function)
    }

    fn is_external(&self, function: FunctionId) -> bool {
        function.index() < self.dialect.header_functions && !self.is_main(function)
    }

    /// The span by which to remember a declaration.
    fn origin(&self, name: Identifier) -> Span {
        if self.dialect.in_header {
            Span::default()
        } else {
            name.span
        }
    }

    pub(super) fn starts_item(&self) -> bool {
        if !self.starts_type() {
            return self.tokens.peek() == Kind::Typedef;
        }
        let is_struct = self.tokens.peek() == Kind::Struct;
        let mut rest =
            (1 + isize::from(is_struct)..).map(|distance| self.tokens.nearby(distance).kind);
        match rest.find(|kind| !matches!(kind, Kind::Star | Kind::OpenBracket | Kind::CloseBracket))
        {
            Some(Kind::Name) => rest.next() == Some(Kind::OpenParen),
            next => is_struct && matches!(next, Some(Kind::OpenBrace | Kind::Semicolon)),
        }
    }

    /// file = { typedef | struct | function }
    fn items(&mut self) {
        while self.tokens.peek() != Kind::EndOfFile {
            let start = self.tokens.position();
            let item = match self.tokens.ahead() {
                [Kind::Typedef, _, _] => self.typedef(),
                [Kind::Struct, _, Kind::OpenBrace | Kind::Semicolon] => self.struct_item(),
                [Kind::Name, Kind::Name, Kind::OpenParen]
                | [Kind::Name, Kind::Star, Kind::Name] => self.function(),
                _ if self.starts_type() => self.function(),
                _ => Err(self.absent_or_expected("a function, a struct or a typedef")),
            };
            item.unwrap_or_else(|_| self.skip_item(start));
        }
    }

    /// typedef = "typedef" type NAME ";"
    fn typedef(&mut self) -> Parsed<()> {
        self.tokens.advance();
        let ty = self.ty()?;
        let name = self.ordinary_name()?;
        match self.functions.get(name.name) {
            Some(function) => {
                let error = Diagnostic::error(
                    name.span,
                    format!(
                        "`{}` is already the name of a function",
                        self.names.text(name.name)
                    ),
                );
                self.report(error.related(
                    self.build.program.functions[function].span,
                    "first declared here",
                ));
            }
            None => self
                .dialect
                .typedefs
                .bind(name.name, (ty, self.origin(name))),
        }
        self.tokens.semicolon()
    }

    /// struct = "struct" NAME [ "{" { type NAME ";" } "}" ] ";"
    fn struct_item(&mut self) -> Parsed<()> {
        self.tokens.advance();
        let tag = self.tokens.identifier()?;
        let (mut record, ty) = self.tagged(tag);
        if self.tokens.eat(Kind::Semicolon) {
            return Ok(());
        }
        if let Some(first) = self
            .dialect
            .struct_definitions
            .insert(record, self.origin(tag))
        {
            self.report(first_declared(
                Diagnostic::error(tag.span, format!("{} is defined twice", self.describe(ty))),
                first,
            ));
            record = self.new_record(tag).0;
        }
        self.record_body(record, |parser| {
            let ty = parser.complete_type()?;
            let name = parser.tokens.identifier()?;
            parser.tokens.semicolon()?;
            Ok(Member { name, ty })
        })
    }

    /// function = type NAME "(" [ type NAME { "," type NAME } ] ")" ( ";" | block )
    fn function(&mut self) -> Parsed<()> {
        let result = self.result_type()?;
        let name = self.ordinary_name()?;
        if matches!(self.tokens.peek(), Kind::Assign | Kind::Semicolon) {
            let error = Diagnostic::error(name.span, "C0 has no global variables");
            return Err(self
                .tokens
                .fail(error.help("declare it in a function and pass it along")));
        }
        let result = self.small(result, "a result", name.span);
        let members = self.parameters(|parser| parser.binding("a parameter"))?;
        let function = self.declared_function(name, result, &members);
        self.function = Some(function);
        let scope = self.variables.open();
        let has_body = self.tokens.peek() == Kind::OpenBrace;
        self.bind_parameters(function, &members);
        if has_body {
            self.build.program.functions[function].span = name.span;
            if let Some(body) = self.define_function(function, |_| {}) {
                self.dialect
                    .initialisation
                    .check(&self.build, body, self.diagnostics);
            }
        }
        self.variables.close(scope);
        self.function = None;
        if has_body {
            Ok(())
        } else {
            self.tokens.semicolon()
        }
    }

    /// Every declaration of a function shares its parameters, which end up named as in the definition.
    fn bind_parameters(&mut self, function: FunctionId, members: &[Member]) {
        let is_defined = self.build.program.functions[function].body.is_some();
        for (position, member) in members.iter().enumerate() {
            let parameter = self.build.program.functions[function].parameters[position];
            if !is_defined {
                let variable = &mut self.build.program.variables[parameter];
                self.names
                    .text(member.name.name)
                    .clone_into(&mut variable.name);
                variable.span = member.name.span;
            }
            self.bind("parameter", member.name, parameter);
        }
    }

    /// The function that this declaration is of. One that clashes with an earlier one gets a function of its own.
    fn declared_function(
        &mut self,
        name: Identifier,
        result: TypeId,
        members: &[Member],
    ) -> FunctionId {
        let earlier = self.functions.get(name.name);
        match earlier.map(|earlier| (earlier, self.clash(earlier, name, result, members))) {
            Some((earlier, None)) => return earlier,
            Some((_, Some(error))) => {
                self.report(error);
                self.doubt(name.name);
            }
            None if self.dialect.in_header && self.tokens.peek() == Kind::OpenBrace => {
                self.report(
                    Diagnostic::error(name.span, "a header cannot define a function")
                        .help("move the body to the source file"),
                );
            }
            None => {}
        }
        let text = self.names.text(name.name);
        let function = self.build.function(text, name.span, result);
        self.build.program.functions[function].symbol = match text {
            _ if !self.dialect.in_header => format!("_c0_{text}"),
            // The runtime's plain `print_int` is L3's, which differs.
            "print_int" => "c0.print_int".to_owned(),
            _ => text.to_owned(),
        };
        self.give_parameters(function, members);
        if earlier.is_none() {
            self.functions.bind(name.name, function);
        }
        function
    }

    fn clash(
        &self,
        id: FunctionId,
        name: Identifier,
        result: TypeId,
        members: &[Member],
    ) -> Option<Diagnostic> {
        let program = &self.build.program;
        let earlier = &program.functions[id];
        let same = |a: TypeId, b: TypeId| a == b || a == self.unknown || b == self.unknown;
        let same_types = same(earlier.result, result)
            && earlier.parameters.len() == members.len()
            && earlier
                .parameters
                .iter()
                .zip(members)
                .all(|(&parameter, member)| same(program.variables[parameter].ty, member.ty));
        let has_body = self.tokens.peek() == Kind::OpenBrace;
        let problem = match () {
            () if self.is_main(id) && self.dialect.in_header => {
                return Some(Diagnostic::error(
                    name.span,
                    "a header cannot declare `main`",
                ));
            }
            () if self.is_main(id) && !same_types => {
                return Some(Diagnostic::error(name.span, "`main` must be `int main()`"));
            }
            () if has_body && (self.dialect.in_header || self.is_external(id)) => {
                "is external, so it cannot be defined"
            }
            () if has_body && earlier.body.is_some() => "is defined twice",
            () if !same_types => "is declared again with other types",
            () => return None,
        };
        Some(first_declared(
            Diagnostic::error(name.span, format!("`{}` {problem}", earlier.name)),
            earlier.span,
        ))
    }
}
