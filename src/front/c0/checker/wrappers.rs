//! Leads calls through contracts, under `-d`.
//!
//! Each declaration that has clauses gets a *wrapper*: a function with the same parameters, and one
//! more for the caller's place.
//!
//! ```text
//! int f.contract(int n, string caller) { REQUIRES; int \result = f(n); ENSURES; return \result; }
//! ```
//!
//! A call goes to the wrapper of the newest prototype before it. That calls the wrapper of the one
//! before, and so on, then the definition's, and then the function. The definition may come later
//! in the text than a call, so calls are first built as written, and *routed* once the program is
//! whole.
//!
//! A call through a pointer passes its place too. So `&f` points to a wrapper with no clauses, and
//! a function type's own wrapper takes the pointer as its last parameter.

use rustc_hash::FxHashMap;

use super::Checker;
use super::items::Signature;
use crate::front::curly::checker::Operand;
use crate::source::Span;
use crate::tree::{
    CompareOp, Expr, ExprId, ExprKind, FunctionId, PlaceKind, SignatureId, StmtId, StmtKind,
    TypeId, Variable, VariableId,
};

#[derive(Clone, Default)]
pub(super) struct State {
    /// The wrappers of each function's definition, of its newest prototype so far, and for its
    /// address.
    of_definitions: FxHashMap<FunctionId, FunctionId>,
    of_prototypes: FxHashMap<FunctionId, FunctionId>,
    of_addresses: FxHashMap<FunctionId, FunctionId>,
    of_types: FxHashMap<SignatureId, FunctionId>,
    unrouted: Vec<Call>,
}

#[derive(Clone)]
struct Call {
    expr: ExprId,
    /// The function that makes it.
    owner: FunctionId,
    /// The wrapper of the newest prototype before it.
    prototype: Option<FunctionId>,
    /// In a wrapper, the parameter with the place that it passes on.
    caller: Option<VariableId>,
}

/// A wrapper that has no body yet.
pub(super) struct Wrapper {
    pub function: FunctionId,
    /// Those that it passes on.
    pub parameters: Vec<VariableId>,
    pub caller: VariableId,
    /// `None` if it is void.
    pub result: Option<VariableId>,
    /// What it runs before the call, and after.
    pub before: Vec<StmtId>,
    pub after: Vec<StmtId>,
}

impl Checker<'_> {
    pub(super) fn wrapper_for(&mut self, signature: &Signature) -> Wrapper {
        let function = self.new_function(signature.name, signature.result, &signature.parameters);
        self.make_wrapper(function, "contract")
    }

    /// Makes a wrapper of a new function that has just the parameters to pass on.
    fn make_wrapper(&mut self, id: FunctionId, suffix: &str) -> Wrapper {
        let function = &mut self.build.program.functions[id];
        function.name = format!("{}.{suffix}", function.name);
        function.symbol = format!("_c0_{}", function.name);
        let parameters = function.parameters.clone();
        let span = function.span;
        let ty = function.result;
        let result =
            (ty != TypeId::VOID).then(|| self.build.variable(r"\result", span, ty, Some(id)));
        Wrapper {
            function: id,
            parameters,
            caller: self.add_parameter(id, r"\caller", TypeId::STRING),
            result,
            before: Vec::new(),
            after: Vec::new(),
        }
    }

    fn add_parameter(&mut self, function: FunctionId, name: &str, ty: TypeId) -> VariableId {
        let span = self.build.program.functions[function].span;
        let parameter = self.build.variable(name, span, ty, Some(function));
        self.build.program.functions[function]
            .parameters
            .push(parameter);
        parameter
    }

    pub(super) fn read_variable(&mut self, variable: VariableId, span: Span) -> ExprId {
        let ty = self.build.program.variables[variable].ty;
        let place = self.build.place(PlaceKind::Variable(variable), ty, span);
        self.build.read(place)
    }

    fn read_variables(&mut self, variables: &[VariableId], span: Span) -> Vec<ExprId> {
        let mut values = Vec::with_capacity(variables.len());
        for &variable in variables {
            values.push(self.read_variable(variable, span));
        }
        values
    }

    /// Gives a wrapper its body, around the call that `call` makes of its arguments. Gives that
    /// call.
    fn complete(&mut self, wrapper: Wrapper, call: impl FnOnce(Vec<ExprId>) -> ExprKind) -> ExprId {
        let function = &self.build.program.functions[wrapper.function];
        let span = function.span;
        let ty = function.result;
        let arguments = self.read_variables(&wrapper.parameters, span);
        let call = self.build.expr(call(arguments), ty, span);
        let mut statements = wrapper.before;
        let run = match wrapper.result {
            Some(result) => StmtKind::Declare(result, Some(call)),
            None => StmtKind::Evaluate(call),
        };
        statements.push(self.build.stmt(run, span));
        statements.extend(wrapper.after);
        if let Some(result) = wrapper.result {
            let value = self.read_variable(result, span);
            statements.push(self.build.stmt(StmtKind::Return(Some(value)), span));
        }
        let body = self.build.block(statements, span);
        self.build.program.functions[wrapper.function].body = Some(body);
        call
    }

    pub(super) fn wrap_function(
        &mut self,
        wrapper: Wrapper,
        function: FunctionId,
        is_definition: bool,
    ) {
        let id = wrapper.function;
        if is_definition {
            self.complete(wrapper, |arguments| {
                ExprKind::Call(function, arguments.into())
            });
            self.context.wrappers.of_definitions.insert(function, id);
        } else {
            self.wrap_newest(wrapper, function);
            self.context.wrappers.of_prototypes.insert(function, id);
        }
    }

    pub(super) fn has_prototype_contract(&self, function: FunctionId) -> bool {
        self.context.wrappers.of_prototypes.contains_key(&function)
    }

    /// Completes a wrapper with a call of `function`, as it would be made at this point of the
    /// text.
    fn wrap_newest(&mut self, wrapper: Wrapper, function: FunctionId) {
        let owner = wrapper.function;
        let caller = wrapper.caller;
        let call = self.complete(wrapper, |arguments| {
            ExprKind::Call(function, arguments.into())
        });
        self.await_routing(call, owner, Some(caller));
    }

    pub(super) fn wrap_function_type(&mut self, wrapper: Wrapper, signature: SignatureId) {
        let id = wrapper.function;
        let span = self.build.program.functions[id].span;
        let ty = self.pointer_to_function(signature);
        let pointer = self.add_parameter(id, r"\function", ty);
        let pointer = self.read_variable(pointer, span);
        let mut hidden = Vec::new();
        if self.context.contracts.are_checked {
            hidden.push(self.read_variable(wrapper.caller, span));
        }
        self.complete(wrapper, |arguments| {
            ExprKind::CallIndirect(pointer, [arguments, hidden].concat().into())
        });
        self.context.wrappers.of_types.insert(signature, id);
    }

    /// What `&function` points to. It is the same each time, so that equal functions give equal
    /// pointers.
    pub(super) fn pointer_target(&mut self, function: FunctionId) -> FunctionId {
        if !self.context.contracts.are_checked {
            return function;
        }
        if let Some(&target) = self.context.wrappers.of_addresses.get(&function) {
            return target;
        }
        let original = self.build.program.functions[function].clone();
        let target = self
            .build
            .function(&original.name, original.span, original.result);
        for parameter in original.parameters {
            let Variable { name, ty, .. } = self.build.program.variables[parameter].clone();
            self.add_parameter(target, &name, ty);
        }
        let wrapper = self.make_wrapper(target, "pointer");
        self.wrap_newest(wrapper, function);
        self.context.wrappers.of_addresses.insert(function, target);
        target
    }

    /// If `main` has a contract, the program starts in a function that calls it.
    pub(super) fn wrap_main(&mut self) {
        let Some(main) = self.build.program.entry else {
            return;
        };
        let State {
            of_definitions,
            of_prototypes,
            ..
        } = &self.context.wrappers;
        if !of_definitions.contains_key(&main) && !of_prototypes.contains_key(&main) {
            return;
        }
        let span = self.build.program.functions[main].span;
        let start = self.build.function("main.start", span, TypeId::INT);
        let call = self
            .build
            .expr(ExprKind::Call(main, [].into()), TypeId::INT, span);
        let body = self.build.stmt(StmtKind::Return(Some(call)), span);
        self.build.program.functions[start].body = Some(body);
        self.build.program.entry = Some(start);
        self.await_routing(call, start, None);
    }

    /// Notes a call that the program wrote.
    #[inline]
    pub(super) fn note_call(&mut self, call: Operand) {
        if self.context.contracts.are_checked && call.ty != self.unknown {
            let call = self.value(call);
            let owner = self.function.expect("a call is inside a function");
            self.await_routing(call, owner, None);
        }
    }

    fn await_routing(&mut self, expr: ExprId, owner: FunctionId, caller: Option<VariableId>) {
        let wrappers = &mut self.context.wrappers;
        let prototype = match self.build.program.exprs[expr].kind {
            ExprKind::Call(function, _) => wrappers.of_prototypes.get(&function).copied(),
            _ => None,
        };
        wrappers.unrouted.push(Call {
            expr,
            owner,
            prototype,
            caller,
        });
    }

    /// As [`Checker::route_calls`], in a program that is not whole. A call waits while its function
    /// may yet get a definition with a contract.
    pub(super) fn route_settled_calls(&mut self) {
        let program = &self.build.program;
        let must_wait = |call: &mut Call| match program.exprs[call.expr].kind {
            ExprKind::Call(function, _) => {
                call.prototype.is_none()
                    && program.functions[function].body.is_none()
                    && !self.context.provided.contains_key(&function)
            }
            _ => false,
        };
        let waiting = self
            .context
            .wrappers
            .unrouted
            .extract_if(.., must_wait)
            .collect();
        self.route_calls();
        self.context.wrappers.unrouted = waiting;
    }

    /// Routes the calls that have been built since the last time.
    pub(super) fn route_calls(&mut self) {
        for call in std::mem::take(&mut self.context.wrappers.unrouted) {
            let routed = match self.build.program.exprs[call.expr].kind.clone() {
                ExprKind::Call(function, arguments) => {
                    let definition = self.context.wrappers.of_definitions.get(&function);
                    let Some(wrapper) = call.prototype.or(definition.copied()) else {
                        continue;
                    };
                    ExprKind::Call(wrapper, self.with_place(&arguments, &call).into())
                }
                ExprKind::CallIndirect(pointer, arguments) => {
                    self.route_indirect(&call, pointer, &arguments)
                }
                _ => unreachable!("only calls are noted"),
            };
            self.build.program.exprs[call.expr].kind = routed;
        }
    }

    /// The arguments, and then the caller's place.
    fn with_place(&mut self, arguments: &[ExprId], call: &Call) -> Vec<ExprId> {
        let span = self.build.program.exprs[call.expr].span;
        let place = match call.caller {
            Some(caller) => self.read_variable(caller, span),
            None => {
                let file = self.source.file(span);
                self.string(format!("{}:{}", file.name(), file.line(span)), span)
            }
        };
        [arguments, &[place]].concat()
    }

    /// A null pointer must fail at the call's own line, and so before the type's wrapper is
    /// entered:
    ///
    /// ```text
    /// { f = pointer; a = argument; if (f == NULL) (*f)(a, place); wrapper(a, place, f) }
    /// ```
    fn route_indirect(&mut self, call: &Call, pointer: ExprId, arguments: &[ExprId]) -> ExprKind {
        let pointer_type = self.build.program.exprs[pointer].ty;
        let signature = self
            .types()
            .signature_of(pointer_type)
            .expect("a function pointer");
        let Some(&wrapper) = self.context.wrappers.of_types.get(&signature) else {
            return ExprKind::CallIndirect(pointer, self.with_place(arguments, call).into());
        };
        let Expr { ty, span, .. } = self.build.program.exprs[call.expr];
        let mut statements = Vec::new();
        let mut saved = Vec::new();
        for &value in [pointer].iter().chain(arguments) {
            let ty = self.build.program.exprs[value].ty;
            let name = format!(r"\operand{}", saved.len());
            let variable = self.build.variable(&name, span, ty, Some(call.owner));
            statements.push(
                self.build
                    .stmt(StmtKind::Declare(variable, Some(value)), span),
            );
            saved.push(variable);
        }
        let pointer = self.read_variable(saved[0], span);
        let arguments = self.read_variables(&saved[1..], span);
        let mut arguments = self.with_place(&arguments, call);

        let null = self.build.expr(ExprKind::Constant(0), pointer_type, span);
        let is_null = self.build.expr(
            ExprKind::Compare(CompareOp::Equal, pointer, null),
            TypeId::BOOL,
            span,
        );
        let failure = self.build.expr(
            ExprKind::CallIndirect(pointer, arguments.clone().into()),
            ty,
            span,
        );
        let failure = self.build.stmt(StmtKind::Evaluate(failure), span);
        statements.push(self.build.stmt(StmtKind::If(is_null, failure, None), span));

        arguments.push(pointer);
        let wrapped = self
            .build
            .expr(ExprKind::Call(wrapper, arguments.into()), ty, span);
        ExprKind::Block(statements.into(), wrapped)
    }
}
