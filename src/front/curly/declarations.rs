//! Declaring variables, parameters and structs.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::{Dialect, Parser};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Parse, Parsed};
use crate::source::{Diagnostic, Span};
use crate::tree::{Field, FunctionId, Record, RecordId, Type, TypeId, VariableId};

/// A parameter or a field, as parsed.
#[derive(Clone, Copy)]
pub struct Member {
    pub name: Identifier,
    pub ty: TypeId,
}

impl<D: Dialect> Parser<'_, D> {
    /// Makes a variable of the current function, or a global outside one, and puts it in scope.
    pub fn declare(&mut self, Member { name, ty }: Member) -> VariableId {
        let variable =
            self.build
                .variable(self.names.text(name.name), name.span, ty, self.function);
        self.bind("variable", name, variable);
        variable
    }

    /// No variable may hide another.
    pub fn bind(
        &mut self,
        what: &str,
        Identifier { name, span }: Identifier,
        variable: VariableId,
    ) {
        if let Some(first) = self.variables.get(name) {
            self.report(errors::duplicate(
                what,
                self.names.text(name),
                span,
                self.build.program.variables[first].span,
            ));
        }
        self.variables.bind(name, variable);
    }

    /// "(" [ parameter { "," parameter } ] ")"
    pub fn parameters(
        &mut self,
        parameter: fn(&mut Self) -> Parsed<Member>,
    ) -> Parsed<Vec<Member>> {
        let mut parameters = Vec::new();
        if let [Kind::OpenParen, Kind::Void, Kind::CloseParen] = self.tokens.ahead() {
            self.tokens.advance();
            let error = self
                .tokens
                .unexpected("a parameter")
                .help("for no parameters, write `()`");
            self.tokens.fail(error);
            self.tokens.seek(self.tokens.position() + 2);
        } else {
            self.list(|parser| parameter(parser).map(|member| parameters.push(member)))?;
        }
        Ok(parameters)
    }

    /// Adds a function whose name no other may have.
    pub fn declare_function(
        &mut self,
        Identifier { name, span }: Identifier,
        result: TypeId,
    ) -> FunctionId {
        let function = self.build.function(self.names.text(name), span, result);
        match self
            .functions
            .get(name)
            .map(|first| self.build.program.functions[first].span)
        {
            Some(first) => self.report(errors::duplicate(
                "function",
                self.names.text(name),
                span,
                first,
            )),
            None => self.functions.bind(name, function),
        }
        function
    }

    /// Makes the variables that are the parameters of `function`, without putting them in scope.
    pub fn give_parameters(&mut self, function: FunctionId, members: &[Member]) -> Vec<VariableId> {
        let variable = |member: &Member| {
            self.build.variable(
                self.names.text(member.name.name),
                member.name.span,
                member.ty,
                Some(function),
            )
        };
        let parameters: Vec<_> = members.iter().map(variable).collect();
        self.build.program.functions[function]
            .parameters
            .clone_from(&parameters);
        parameters
    }

    /// A record with no fields yet.
    pub fn new_record(&mut self, name: Identifier) -> (RecordId, TypeId) {
        let types = &mut self.build.program.types;
        let record = types.records.push(Record {
            name: self.names.text(name.name).to_owned(),
            fields: Vec::new(),
        });
        (record, types.intern(Type::Record(record)))
    }

    /// "{" { field } "}" ";"
    pub fn record_body(
        &mut self,
        record: RecordId,
        mut field: impl FnMut(&mut Self) -> Parsed<Member>,
    ) -> Parsed<()> {
        let opening = self.tokens.expect(Kind::OpenBrace)?.span;
        let mut members = Vec::new();
        while !self.is_at_end_of_braces() {
            let start = self.tokens.position();
            let member = if D::starts_item(self) {
                self.nested_item()
            } else {
                field(self)
            };
            members.extend(member.map_err(|_| self.skip_field(start)));
        }
        self.define_record(record, &members);
        self.tokens.close(Kind::CloseBrace, opening)?;
        self.tokens.semicolon()
    }

    fn define_record(&mut self, record: RecordId, members: &[Member]) {
        let mut positions = FxHashMap::default();
        for (position, Member { name, .. }) in (0..).zip(members) {
            match positions.entry(name.name) {
                Entry::Vacant(entry) => drop(entry.insert(position)),
                Entry::Occupied(entry) => {
                    let first = members[*entry.get() as usize].name.span;
                    self.report(errors::duplicate(
                        "field",
                        self.names.text(name.name),
                        name.span,
                        first,
                    ));
                }
            }
        }
        let field = |member: &Member| Field {
            name: self.names.text(member.name.name).to_owned(),
            ty: member.ty,
        };
        self.build.program.types.records[record].fields = members.iter().map(field).collect();
        self.fields.insert(record, positions);
    }

    /// Whether this is a record whose fields are not known, so that nothing can hold one.
    pub fn is_incomplete(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Record(record) if !self.fields.contains_key(&record))
    }

    #[cold]
    pub fn undefined_record(&self, ty: TypeId, span: Span) -> Diagnostic {
        Diagnostic::error(
            span,
            format!("{} is not defined at this point", self.describe(ty)),
        )
        .label("this needs to know its fields")
        .help("until its definition has ended, a struct can only be pointed to")
    }
}
