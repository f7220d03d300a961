//! Declaring variables, functions and records, and finding them again.

use rustc_hash::FxHashMap;

use super::{Checker, Rules};
use crate::front::curly::ast::{Member, OrSkipped, Skipped};
use crate::front::errors;
use crate::front::scopes::Scopes;
use crate::front::syntax::Identifier;
use crate::source::{Diagnostic, Help, Span};
use crate::tree::{Field, FunctionId, Record, RecordId, Type, TypeId, VariableId};

/// A variable, a parameter or a field whose type has been resolved.
#[derive(Clone, Copy)]
pub struct Binding {
    pub name: Identifier,
    pub ty: TypeId,
}

impl<R: Rules> Checker<'_, R> {
    /// Makes a variable of the current function, or a global outside one, and puts it in scope.
    pub fn declare_variable(&mut self, Binding { name, ty }: Binding) -> VariableId {
        let text = self.text(name);
        let variable = self.build.variable(text, name.span, ty, self.function);
        self.bind_variable("variable", name, variable);
        variable
    }

    /// Puts a variable in scope, where it may hide no other. `what` is "variable" or "parameter".
    pub fn bind_variable(&mut self, what: &str, name: Identifier, variable: VariableId) {
        if let Some(first) = self.variables.get(name.name) {
            let first = self.build.program.variables[first].span;
            self.report_duplicate(what, name, first);
        }
        self.variables.bind(name.name, variable);
    }

    #[cold]
    pub fn report_duplicate(&self, what: &str, name: Identifier, first: Span) {
        self.report(errors::duplicate(what, self.text(name), name.span, first));
    }

    /// Adds a function whose name no other may have.
    pub fn declare_function(
        &mut self,
        name: Identifier,
        result: TypeId,
        parameters: &[Binding],
    ) -> FunctionId {
        let function = self.new_function(name, result, parameters);
        match self.functions.get(name.name) {
            Some(first) => {
                let first = self.build.program.functions[first].span;
                self.report_duplicate("function", name, first);
            }
            None => self.functions.bind(name.name, function),
        }
        function
    }

    /// Makes a function and its parameters, and puts none of them in scope.
    pub fn new_function(
        &mut self,
        name: Identifier,
        result: TypeId,
        parameters: &[Binding],
    ) -> FunctionId {
        let function = self.build.function(self.text(name), name.span, result);
        let mut variables = Vec::with_capacity(parameters.len());
        for &Binding { name, ty } in parameters {
            let text = self.text(name);
            variables.push(self.build.variable(text, name.span, ty, Some(function)));
        }
        self.build.program.functions[function].parameters = variables;
        function
    }

    #[inline]
    pub fn find_variable(&mut self, name: Identifier) -> Option<VariableId> {
        let variable = self.variables.get(name.name);
        if variable.is_none() {
            self.undeclared_variable(name);
        }
        variable
    }

    #[cold]
    fn undeclared_variable(&mut self, name: Identifier) {
        if !self.doubt(name.name) {
            return;
        }
        let text = self.text(name);
        let help = if self.functions.get(name.name).is_some() {
            Some(R::function_as_value_help(self, name))
        } else if matches!(text, "nullptr" | "nil" | "None")
            && self.names.keywords().any(|word| word == "NULL")
        {
            Some(Help::from("the null pointer is `NULL`").replace(name.span, "NULL"))
        } else {
            self.did_you_mean(name, &self.variables)
        };
        self.report(errors::undeclared("variable", text, name.span).maybe_help(help));
    }

    pub fn find_function(&mut self, name: Identifier) -> Option<FunctionId> {
        let function = self.functions.get(name.name);
        if function.is_none() && self.doubt(name.name) {
            let text = self.text(name);
            let help =
                R::function_help(self, name).or_else(|| self.did_you_mean(name, &self.functions));
            self.report(errors::undeclared("function", text, name.span).maybe_help(help));
        }
        function
    }

    /// Suggests the name in `scopes`, or the keyword, that `name` is nearest to.
    #[cold]
    pub fn did_you_mean<T: Copy>(&self, name: Identifier, scopes: &Scopes<T>) -> Option<Help> {
        let declared = scopes.iter().map(|(name, _)| self.names.text(name));
        let candidates = declared.chain(self.names.keywords());
        errors::did_you_mean(self.text(name), name.span, candidates)
    }

    /// A record with no fields yet, and its type.
    pub fn new_record(&mut self, name: Identifier) -> (RecordId, TypeId) {
        let record = Record {
            name: self.text(name).to_owned(),
            fields: Vec::new(),
        };
        let types = &mut self.build.program.types;
        let record = types.records.push(record);
        (record, types.intern(Type::Record(record)))
    }

    /// Gives a record its fields. It is still incomplete while `field_type` resolves them.
    pub fn define_record(
        &mut self,
        record: RecordId,
        members: &[OrSkipped<Member>],
        mut field_type: impl FnMut(&mut Self, Member) -> TypeId,
    ) {
        let mut fields = Vec::new();
        let mut spans = Vec::new();
        let mut positions = FxHashMap::default();
        for &member in members {
            let member = match member {
                Ok(member) => member,
                Err(skipped) => {
                    if skipped.lacks_name {
                        self.open_records.insert(record);
                    }
                    self.doubt_all(Skipped {
                        lacks_name: false,
                        ..skipped
                    });
                    continue;
                }
            };
            let ty = field_type(self, member);
            let name = member.name;
            if let Some(&first) = positions.get(&name.name) {
                self.report_duplicate("field", name, spans[first as usize]);
            } else {
                positions.insert(name.name, fields.len() as u32);
            }
            spans.push(name.span);
            let name = self.text(name).to_owned();
            fields.push(Field { name, ty });
        }
        self.build.program.types.records[record].fields = fields;
        self.fields.insert(record, positions);
    }

    /// Takes back [`Checker::define_record`].
    pub fn undefine_record(&mut self, record: RecordId) {
        self.build.program.types.records[record].fields.clear();
        self.fields.remove(&record);
    }

    pub fn is_record(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Record(_))
    }

    /// Whether this is a record whose fields are not known, so that nothing can hold one.
    pub fn is_incomplete(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Record(record) if !self.fields.contains_key(&record))
    }

    #[cold]
    pub fn incomplete_record(&self, ty: TypeId, span: Span) -> Diagnostic {
        let message = format!("{} is not defined at this point", self.describe(ty));
        Diagnostic::error(span, message)
            .label("this needs to know its fields")
            .help("until its definition has ended, a struct can only be pointed to")
    }
}
