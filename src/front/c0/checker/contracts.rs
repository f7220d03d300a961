//! The clauses of annotations: their static rules, and the code that checks each under `-d`.
//!
//! Without `-d` a clause is built all the same, as a ghost, so that the later analyses see what it
//! reads and calls.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checker;
use super::items::Signature;
use super::wrappers::Wrapper;
use crate::front::c0::ast::Clause;
use crate::front::curly::ast::{ExprRef, List, TypeRef};
use crate::front::curly::checker::Operand;
use crate::front::syntax::Kind;
use crate::source::{Diagnostic, Span};
use crate::support::Id;
use crate::tree::{
    ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, PointerKind, SignatureId, StmtId, StmtKind,
    TypeId, UnaryOp, VariableId,
};

#[derive(Clone, Default)]
pub(super) struct State {
    /// `-d`
    pub are_checked: bool,
    /// The calls in the annotations of definitions, whose functions must be pure.
    pub calls: Vec<(FunctionId, Span)>,
    pub is_in_annotation: bool,
    /// What `\result` means here.
    result: Option<VariableId>,
    /// The parameters that the `ensures` of their function's definition names, each with a place
    /// where it does.
    ensured: FxHashMap<VariableId, Span>,
}

/// A clause whose condition has been checked.
struct Condition {
    clause: Clause,
    value: ExprId,
    /// The first mention of each variable, in order.
    variables: Vec<(VariableId, PlaceId)>,
}

impl Checker<'_> {
    #[inline(never)]
    pub(super) fn assertions(&mut self, clauses: List<Clause>, span: Span) -> StmtId {
        let mut checks = Vec::new();
        for position in clauses.positions() {
            let condition = self.clause(self.ast.own.clauses[position], true);
            checks.push(self.check(&condition, None));
        }
        self.build.block(checks, span)
    }

    #[inline(never)]
    pub(super) fn test_with_invariants(
        &mut self,
        test: ExprRef,
        invariants: List<Clause>,
    ) -> ExprId {
        let span = self.ast.exprs[test].span;
        let test = self.condition(test);
        let checks = self.assertions(invariants, span);
        let both = self
            .build
            .expr(ExprKind::Block([checks].into(), test), TypeId::BOOL, span);
        if !self.context.contracts.are_checked {
            self.build.ghost_blocks.push(both);
        }
        both
    }

    /// The contract on one declaration of `function`.
    pub(super) fn function_contract(
        &mut self,
        function: FunctionId,
        signature: &Signature,
        clauses: List<Clause>,
    ) {
        let mut wrapper = self.wrapper_for(signature);
        let ensured = self.add_clauses(&mut wrapper, signature, clauses);
        if signature.has_body {
            let own = &self.build.program.functions[function].parameters;
            for (parameter, &own) in wrapper.parameters.iter().zip(own) {
                if let Some(&mention) = ensured.get(parameter) {
                    self.context.contracts.ensured.insert(own, mention);
                }
            }
        }
        self.wrap_function(wrapper, function, signature.has_body);
    }

    pub(super) fn type_contract(
        &mut self,
        ty: SignatureId,
        signature: &Signature,
        clauses: List<Clause>,
    ) {
        let mut wrapper = self.wrapper_for(signature);
        self.add_clauses(&mut wrapper, signature, clauses);
        self.wrap_function_type(wrapper, ty);
    }

    /// Checks the clauses as parts of `wrapper`. Gives the variables that an `ensures` names, each
    /// with a mention.
    fn add_clauses(
        &mut self,
        wrapper: &mut Wrapper,
        signature: &Signature,
        clauses: List<Clause>,
    ) -> FxHashMap<VariableId, Span> {
        let outer = self.function.replace(wrapper.function);
        let scope = self.variables.open();
        for (binding, &parameter) in signature.parameters.iter().zip(&wrapper.parameters) {
            self.variables.bind(binding.name.name, parameter);
        }
        let mut ensured = FxHashMap::default();
        for position in clauses.positions() {
            let clause = self.ast.own.clauses[position];
            if clause.keyword.kind == Kind::Requires {
                let condition = self.clause(clause, signature.has_body);
                wrapper
                    .before
                    .push(self.check(&condition, Some(wrapper.caller)));
                continue;
            }
            self.context.contracts.result = wrapper.result;
            let condition = self.clause(clause, signature.has_body);
            self.context.contracts.result = None;
            wrapper.after.push(self.check(&condition, None));
            for (variable, place) in condition.variables {
                ensured
                    .entry(variable)
                    .or_insert(self.build.program.places[place].span);
            }
        }
        self.variables.close(scope);
        self.function = outer;
        ensured
    }

    fn clause(&mut self, clause: Clause, is_in_definition: bool) -> Condition {
        // Nodes are only ever added, so the new ones are the condition's.
        let first_expr = self.build.program.exprs.len();
        let first_place = self.build.program.places.len();
        self.context.contracts.is_in_annotation = true;
        let value = self.condition(clause.condition);
        self.context.contracts.is_in_annotation = false;

        let program = &self.build.program;
        for expr in &program.exprs.items()[first_expr..] {
            if is_in_definition && let ExprKind::Call(callee, _) = expr.kind {
                self.context.contracts.calls.push((callee, expr.span));
            }
        }
        let mut seen = FxHashSet::default();
        let mut variables = Vec::new();
        for place in (first_place..program.places.len()).map(PlaceId::new) {
            if let PlaceKind::Variable(variable) = program.places[place].kind
                && seen.insert(variable)
            {
                variables.push((variable, place));
            }
        }
        Condition {
            clause,
            value,
            variables,
        }
    }

    /// The statement that reports a false condition and ends the program. `caller` holds the place
    /// of the call.
    fn check(&mut self, condition: &Condition, caller: Option<VariableId>) -> StmtId {
        let span = condition.clause.keyword.span;
        if !self.context.contracts.are_checked {
            let ghost = self.build.stmt(StmtKind::Evaluate(condition.value), span);
            self.build.ghosts.push(ghost);
            return ghost;
        }
        let message = self.string(self.failure_message(condition.clause), span);
        let mut calls = vec![self.call_support("c0.contract_failed", &[message], span)];
        if let Some(caller) = caller {
            let place = self.read_variable(caller, span);
            calls.push(self.call_support("c0.show_caller", &[place], span));
        }
        for &(variable, place) in &condition.variables {
            calls.extend(self.show(variable, place, span));
        }
        calls.push(self.call_support("c0.abort", &[], span));
        let mut report = Vec::with_capacity(calls.len());
        for call in calls {
            report.push(self.build.stmt(StmtKind::Evaluate(call), span));
        }
        let report = self.build.block(report, span);
        let is_false = self.build.expr(
            ExprKind::Unary(UnaryOp::Not, condition.value),
            TypeId::BOOL,
            span,
        );
        self.build.stmt(StmtKind::If(is_false, report, None), span)
    }

    /// The call that shows a variable's value, if it is a scalar.
    fn show(&mut self, variable: VariableId, place: PlaceId, span: Span) -> Option<ExprId> {
        let variable = &self.build.program.variables[variable];
        let symbol = match variable.ty {
            TypeId::INT => "c0.show_int",
            TypeId::BOOL => "c0.show_bool",
            TypeId::CHAR => "c0.show_char",
            TypeId::STRING => "c0.show_string",
            _ => return None,
        };
        let name = self.string(variable.name.clone(), span);
        let value = self.build.read(place);
        Some(self.call_support(symbol, &[name, value], span))
    }

    /// The clause's text goes on one line, without the `@`s that may frame its lines.
    fn failure_message(&self, clause: Clause) -> String {
        let text = self.source.snippet(self.ast.exprs[clause.condition].span);
        let is_blank = |c: char| c == '@' || c.is_whitespace();
        let lines: Vec<_> = text
            .lines()
            .map(|line| line.trim_matches(is_blank))
            .collect();
        let keyword = clause.keyword.kind.spelling();
        format!("@{keyword} failed: {}", lines.join(" ").replace('\0', ""))
    }

    /// Otherwise the `ensures` would seem to speak of the new value, and mean the old.
    #[inline]
    pub(super) fn require_not_ensured(&self, variable: VariableId, assignment: Span) {
        if let Some(&mention) = self.context.contracts.ensured.get(&variable) {
            let name = &self.build.program.variables[variable].name;
            let message = format!("cannot assign to `{name}`, since an `ensures` names it");
            let error = Diagnostic::error(assignment, message).related(mention, "named here");
            self.report(error.help("copy it into a variable, and change that"));
        }
    }

    /// `\result`
    #[inline(never)]
    pub(super) fn result(&mut self, span: Span) -> Operand {
        let Some(result) = self.context.contracts.result else {
            let message = r"`\result` can only be in the `ensures` of a function that has a result";
            self.report(Diagnostic::error(span, message));
            return self.unknown_value(span);
        };
        let ty = self.build.program.variables[result].ty;
        self.new_place(PlaceKind::Variable(result), ty, span)
    }

    /// `\length(array)`
    #[inline(never)]
    pub(super) fn length(&mut self, array: ExprRef, span: Span) -> Operand {
        let help = "a program cannot ask an array for its length; keep that in a variable";
        self.require_annotation(Kind::Length, span, help);
        let array = self.expression(array);
        if !self.is_array(array.ty) {
            let mut error = self.mismatch(array, "an array");
            if array.ty == TypeId::STRING {
                error = error.maybe_help(self.length_help(array, span));
            }
            return self.reject(array, error);
        }
        let array = self.value(array);
        self.new_value(ExprKind::Length(array), TypeId::INT, span)
    }

    /// `\hastag(type, pointer)`
    #[inline(never)]
    pub(super) fn has_tag(&mut self, written: TypeRef, pointer: ExprRef, span: Span) -> Operand {
        let help = "a program cannot ask a `void*` for its tag; a cast checks it";
        self.require_annotation(Kind::HasTag, span, help);
        let tag = self.value_type(written);
        if tag != self.unknown && !self.is_tag(tag) {
            let message = format!("{} cannot be a tag", self.describe(tag));
            let error = Diagnostic::error(self.ast.types[written].span, message);
            self.report(
                error.help("a tag is the type that a pointer had before its cast to `void*`"),
            );
        }
        let pointer = self.expression(pointer);
        let tagged = self.pointer_to(PointerKind::Tagged, TypeId::VOID);
        let pointer = self.coerce(pointer, tagged);
        self.new_value(ExprKind::HasTag(pointer, tag), TypeId::BOOL, span)
    }

    fn require_annotation(&self, keyword: Kind, span: Span, help: &str) {
        if !self.context.contracts.is_in_annotation {
            let message = format!("{keyword} can only be in an annotation");
            self.report(Diagnostic::error(span, message).help(help));
        }
    }
}
