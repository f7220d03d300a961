//! What a REPL asks of the checker: statements outside any function, and taking declarations back.
//!
//! Each such statement becomes a function of its own. A variable that it declares directly becomes
//! a global of the program, which only later statements can name.

use std::mem;

use super::{Checker, Context, Role, initialisation};
use crate::front::Language;
use crate::front::c0::Options;
use crate::front::c0::ast::{Item, OwnStmt};
use crate::front::curly::ast::{ExprRef, Stmt, StmtRef};
use crate::front::scopes::{Scope, Scopes};
use crate::source::{Diagnostic, SourceFile, Span};
use crate::tree::{
    Function, FunctionId, PlaceKind, RecordId, StmtId, StmtKind, TypeId, VariableId,
};

pub struct Statement {
    /// It has no parameters. Unlike any other function, it may give a struct.
    pub function: FunctionId,
    pub shown: Shown,
}

/// What is worth showing once a statement has run.
#[derive(Clone, Copy)]
pub enum Shown {
    Nothing,
    /// The function's result, for an expression.
    Result,
    Variable(VariableId),
    /// What was stored in the place that has this text.
    Place(Span),
}

/// The variables of the statements so far.
#[derive(Default)]
pub struct TopLevel {
    variables: Scopes<VariableId>,
    /// Apart from that of functions, where a `return` makes all earlier variables count as set.
    initialisation: initialisation::State,
    /// Where the latest statement began.
    latest: Option<Scope>,
}

impl TopLevel {
    pub fn undo(&mut self) {
        if let Some(latest) = self.latest.take() {
            self.variables.close(latest);
            self.initialisation.undo();
        }
    }

    pub fn variables(&self) -> Vec<VariableId> {
        in_order(&self.variables)
    }

    pub fn is_set(&self, variable: VariableId) -> bool {
        self.initialisation.is_set(variable)
    }
}

/// What the items so far have declared.
pub struct Declarations {
    context: Context,
    functions: Scope,
    /// Those with no body, which are all that a later item can change.
    prototypes: Vec<(FunctionId, Function)>,
}

impl<'a> Checker<'a> {
    /// Gives the number of calls in contracts so far, for [`Checker::complete_entry`].
    pub fn start_entry(&mut self, input: &SourceFile) -> usize {
        self.context.role = Role::Input;
        self.context.language = Some(Language::C1);
        self.context.file = input.span();
        self.context.contracts.calls.len()
    }

    /// Does for the new code what `finish` does for a program, except that a function need not be
    /// defined yet. The purity of the calls in contracts is checked from `first_call` on.
    pub fn complete_entry(&mut self, first_call: usize, options: &Options) {
        if self.diagnostics.errors() == 0 && !options.no_purity_check {
            self.require_purity(&self.context.contracts.calls[first_call..]);
        }
        if self.diagnostics.errors() == 0 {
            self.route_settled_calls();
        } else {
            self.context.contracts.calls.truncate(first_call);
        }
        self.build.remove_ghosts();
    }

    /// Checks an item. A typedef cannot take a variable's name, or that variable could never be
    /// named again.
    pub fn top_level_item(&mut self, item: &Item, top_level: &TopLevel) {
        self.item(item);
        let name = match item {
            Item::Typedef(member) => member.name,
            Item::FunctionType(function, _) => function.name,
            _ => return,
        };
        if let Some(variable) = top_level.variables.get(name.name) {
            let message = format!("`{}` is already the name of a variable", self.text(name));
            let first = self.build.program.variables[variable].span;
            self.report(Diagnostic::error(name.span, message).related(first, "declared here"));
        }
    }

    pub fn top_level_statement(&mut self, parsed: StmtRef, top_level: &mut TopLevel) -> Statement {
        let span = self.ast.stmts[parsed].span;
        let function = self.build.function("input", span, TypeId::VOID);
        top_level.latest = Some(top_level.variables.open());
        self.function = Some(function);
        mem::swap(&mut self.variables, &mut top_level.variables);
        let (statement, shown) = match self.ast.stmts[parsed].kind {
            Stmt::Evaluate(expr) => (self.shown_expression(function, expr), Shown::Result),
            _ => {
                let statement = self.statement(parsed);
                (statement, self.shown(parsed, statement))
            }
        };
        mem::swap(&mut self.variables, &mut top_level.variables);
        self.function = None;

        if let StmtKind::Declare(variable, _) = self.build.program.stmts[statement].kind {
            self.build.program.variables[variable].owner = None;
        }
        // The `return` of an expression is not the user's, and must not make variables count as
        // set.
        top_level
            .initialisation
            .check(&self.build, statement, self.diagnostics);
        let body = match self.build.program.stmts[statement].kind {
            StmtKind::Evaluate(value) => self.build.stmt(StmtKind::Return(Some(value)), span),
            _ => self.build.block([statement], span),
        };
        self.build.program.functions[function].body = Some(body);
        Statement { function, shown }
    }

    /// An expression statement, whose type becomes the result of `function`. A struct can be shown,
    /// so it may be one.
    fn shown_expression(&mut self, function: FunctionId, expr: ExprRef) -> StmtId {
        let operand = self.expression(expr);
        if !self.is_record(operand.ty) {
            self.require_small(operand.ty, "an expression statement", operand.span);
        }
        if let Some(signature) = self.types().signature_of(operand.ty) {
            // The type of a bare `&f` has no name, so it is shown by its shape.
            let name = self.spell_function_type(signature);
            self.build.program.types.signatures[signature].name = name;
        }
        self.build.program.functions[function].result = operand.ty;
        let value = self.value(operand);
        self.build.stmt(StmtKind::Evaluate(value), operand.span)
    }

    fn shown(&self, parsed: StmtRef, statement: StmtId) -> Shown {
        let program = &self.build.program;
        let place = match program.stmts[statement].kind {
            StmtKind::Declare(variable, Some(_)) => return Shown::Variable(variable),
            StmtKind::Assign(place, ..) | StmtKind::Update(place, ..) => place,
            _ => return Shown::Nothing,
        };
        match (program.places[place].kind, self.ast.stmts[parsed].kind) {
            (PlaceKind::Variable(variable), _) => Shown::Variable(variable),
            (_, Stmt::Own(OwnStmt::Assign(target, ..) | OwnStmt::Increment(target, _))) => {
                Shown::Place(self.ast.exprs[target].span)
            }
            _ => Shown::Nothing,
        }
    }

    pub fn declarations(&mut self) -> Declarations {
        // Between functions this holds nothing that matters, and it is as large as the code.
        let initialisation = mem::take(&mut self.context.initialisation);
        let context = self.context.clone();
        self.context.initialisation = initialisation;
        let mut prototypes = Vec::new();
        for (_, id) in self.functions.iter() {
            let function = &self.build.program.functions[id];
            if function.body.is_none() {
                prototypes.push((id, function.clone()));
            }
        }
        Declarations {
            context,
            functions: self.functions.open(),
            prototypes,
        }
    }

    pub fn has_defined_any_of(&self, earlier: &Declarations) -> bool {
        let functions = &self.build.program.functions;
        earlier
            .prototypes
            .iter()
            .any(|&(id, _)| functions[id].body.is_some())
    }

    pub fn restore(&mut self, earlier: Declarations) {
        let undone = mem::replace(&mut self.context, earlier.context);
        // These tables lie beside the program's signatures, which stay.
        self.context.function_types = undone.function_types;
        for &record in undone.struct_definitions.keys() {
            if !self.context.struct_definitions.contains_key(&record) {
                self.undefine_record(record);
            }
        }
        self.functions.close(earlier.functions);
        for (id, prototype) in earlier.prototypes {
            self.build.program.functions[id] = prototype;
        }
    }

    /// `main` is left out until it is defined.
    pub fn declared_functions(&self) -> Vec<FunctionId> {
        let mut functions = in_order(&self.functions);
        functions
            .retain(|&id| !self.is_main(id) || self.build.program.functions[id].body.is_some());
        functions
    }

    pub fn defined_structs(&self) -> Vec<RecordId> {
        let tagged = in_order(&self.context.structs).into_iter();
        let records = tagged.map(|(record, _)| record);
        records
            .filter(|record| self.context.struct_definitions.contains_key(record))
            .collect()
    }

    /// The keywords, the typedefs, and `printf` and `format` once they are loaded.
    pub fn reserved_names(&self) -> impl Iterator<Item = &'a str> {
        let typedefs = self.context.typedefs.iter().map(|(name, _)| name);
        let names = typedefs.chain(self.context.formatters.iter().copied());
        names
            .map(|name| self.names.text(name))
            .chain(self.names.keywords())
    }
}

fn in_order<T: Copy>(scopes: &Scopes<T>) -> Vec<T> {
    let mut meanings: Vec<_> = scopes.iter().map(|(_, meaning)| meaning).collect();
    meanings.reverse();
    meanings
}
