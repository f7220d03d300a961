//! Structs, functions and types. Every function sees every struct and every function, so the file is read three
//! times: for its structs, for its signatures, and for its bodies.

use rustc_hash::FxHashMap;

use super::Parser;
use crate::front::curly::Member;
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Parsed};
use crate::source::Diagnostic;
use crate::tree::{FunctionId, PointerKind, TypeId, VariableId};

/// A function whose body has been skipped.
struct Body {
    function: FunctionId,
    parameters: Vec<(Identifier, VariableId)>,
    position: usize,
}

impl Parser<'_> {
    /// program = { struct | function }
    pub(super) fn program(&mut self) {
        let struct_ends = self.structs();
        let mut bodies = Vec::new();
        self.tokens.seek(0);
        while self.tokens.peek() != Kind::EndOfFile {
            let start = self.tokens.position();
            match struct_ends.get(&start) {
                Some(&end) => self.tokens.seek(end),
                None => self
                    .function(&mut bodies)
                    .unwrap_or_else(|_| self.skip_item(start)),
            }
        }
        bodies.into_iter().for_each(|body| self.function_body(body));
    }

    pub(super) fn starts_struct(&self) -> bool {
        self.tokens.peek() == Kind::Struct
            && matches!(self.tokens.ahead(), [_, Kind::Name, Kind::OpenBrace])
    }

    /// `a * f()` could be an expression, so after a struct's name it takes more to be sure.
    pub(super) fn starts_function(&self) -> bool {
        let first = self.tokens.peek();
        if !matches!(first, Kind::Void | Kind::Int | Kind::Bool | Kind::Name) {
            return false;
        }
        match self.tokens.ahead_from(self.after_stars(1)) {
            [Kind::Name, Kind::OpenParen, Kind::Name, Kind::Colon] => true,
            [
                Kind::Name,
                Kind::OpenParen,
                Kind::CloseParen,
                Kind::OpenBrace | Kind::Foreign,
            ] => true,
            [Kind::Name, Kind::OpenParen, ..] => first != Kind::Name,
            _ => false,
        }
    }

    /// The distance of the first token at or after `distance` that is no `*`.
    pub(super) fn after_stars(&self, distance: isize) -> isize {
        (distance..)
            .find(|&distance| self.tokens.nearby(distance).kind != Kind::Star)
            .unwrap_or(distance)
    }

    /// Defines all the structs, and gives the position after each by the position of its start.
    fn structs(&mut self) -> FxHashMap<usize, usize> {
        let mut ends = FxHashMap::default();
        while self.tokens.find(Kind::Struct) {
            let start = self.tokens.position();
            if self.starts_struct() {
                self.struct_definition()
                    .unwrap_or_else(|_| self.skip_item(start));
                ends.insert(start, self.tokens.position());
            } else {
                self.tokens.advance();
            }
        }
        ends
    }

    /// struct = "struct" NAME "{" member { ";" member } [ ";" ] "}" ";"
    fn struct_definition(&mut self) -> Parsed<()> {
        self.tokens.advance();
        let name = self.tokens.identifier()?;
        let (record, ty) = self.new_record(name);
        match self.dialect.structs.get(name.name) {
            Some((_, first)) => self.report(errors::duplicate(
                "struct",
                self.names.text(name.name),
                name.span,
                first,
            )),
            None => self.dialect.structs.bind(name.name, (ty, name.span)),
        }
        if self.tokens.nearby(1).kind == Kind::CloseBrace {
            self.report(Diagnostic::error(
                name.span,
                "a struct needs at least one field",
            ));
        }
        self.record_body(record, |parser| {
            let field = parser.member()?;
            if field.ty == ty {
                let error = Diagnostic::error(
                    field.name.span,
                    format!("{} contains itself", parser.describe(ty)),
                );
                parser.report(
                    error.help(format!("make the field a pointer: `{}*`", parser.spell(ty))),
                );
            }
            if parser.tokens.peek() != Kind::CloseBrace {
                parser.tokens.semicolon()?;
            }
            Ok(field)
        })
    }

    /// member = NAME ":" type
    fn member(&mut self) -> Parsed<Member> {
        if self.starts_c_declaration() {
            return self.c_declaration("", "");
        }
        let name = self.tokens.identifier()?;
        self.tokens.expect(Kind::Colon)?;
        Ok(Member {
            name,
            ty: self.ty()?,
        })
    }

    /// type = ( "int" | "bool" | NAME ) { "*" }
    pub(super) fn ty(&mut self) -> Parsed<TypeId> {
        let mut ty = match self.tokens.peek() {
            Kind::Int | Kind::Bool => {
                if self.tokens.advance().kind == Kind::Int {
                    TypeId::INT
                } else {
                    TypeId::BOOL
                }
            }
            Kind::Name | Kind::Struct => self.struct_type()?,
            _ => return Err(self.tokens.expected("a type")),
        };
        while self.tokens.eat(Kind::Star) {
            ty = self.pointer_to(PointerKind::Fat, ty);
        }
        if self.tokens.peek() == Kind::OpenBracket {
            return Err(self.array_type(ty));
        }
        Ok(ty)
    }

    fn struct_type(&mut self) -> Parsed<TypeId> {
        if self.tokens.peek() == Kind::Struct {
            let error = self
                .tokens
                .unexpected("a type")
                .help("a struct's type is its name alone, without `struct`");
            self.tokens.fail(error);
            self.tokens.advance();
        }
        let Identifier { name, span } = self.tokens.identifier()?;
        if let Some((ty, _)) = self.dialect.structs.get(name) {
            return Ok(ty);
        }
        if self.doubt(name) {
            self.report(self.undeclared_struct(Identifier { name, span }));
        }
        Ok(self.unknown)
    }

    /// function = ( type | "void" ) NAME "(" [ member { "," member } ] ")" ( body | "foreign" [ ";" ] )
    fn function(&mut self, bodies: &mut Vec<Body>) -> Parsed<()> {
        if let Some(error) = self.not_an_item() {
            return Err(self.tokens.fail(error));
        }
        let result = if self.tokens.eat(Kind::Void) {
            TypeId::VOID
        } else {
            self.ty()?
        };
        let name = self.tokens.identifier()?;
        let members = self.parameters(Self::member)?;
        let function = self.declare_function(name, result);
        let parameters = self.give_parameters(function, &members);
        self.check_signature(function);
        let parameters = members
            .iter()
            .map(|member| member.name)
            .zip(parameters)
            .collect();
        bodies.push(Body {
            function,
            parameters,
            position: self.tokens.position(),
        });
        match self.tokens.peek() {
            Kind::OpenBrace => self.skip_braces(),
            Kind::Foreign => {
                self.tokens.advance();
                self.tokens.eat(Kind::Semicolon);
            }
            _ => return Err(self.missing_body()),
        }
        Ok(())
    }

    fn check_signature(&self, function: FunctionId) {
        let function = &self.build.program.functions[function];
        if function.name == "main"
            && (function.result != TypeId::VOID || !function.parameters.is_empty())
        {
            let error = Diagnostic::error(
                function.span,
                "`main` must have no parameters and no result",
            );
            self.report(error.help("write `void main()`; to end with a status, call `exit`"));
        } else if self.is_record(function.result) {
            let error = Diagnostic::error(function.span, "a function cannot return a struct");
            self.report(error.help(format!(
                "return a pointer: `{}*`",
                self.spell(function.result)
            )));
        }
    }

    /// body = "{" { variables } { statement } "}"
    fn function_body(
        &mut self,
        Body {
            function,
            parameters,
            position,
        }: Body,
    ) {
        self.tokens.seek(position);
        self.function = Some(function);
        let scope = self.variables.open();
        parameters
            .into_iter()
            .for_each(|(name, parameter)| self.bind("parameter", name, parameter));
        if self.tokens.peek() == Kind::OpenBrace {
            self.define_function(function, Self::declarations);
            let program = &mut self.build.program;
            program.functions[function].exported = true;
            if program.functions[function].name == "main" {
                program.entry = Some(function);
            }
        }
        self.variables.close(scope);
    }
}
