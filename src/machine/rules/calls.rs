//! The rules for calls and returns, to the program's own functions and to the runtime library.

use anyhow::anyhow;

use super::{Control, Machine, Next, Outcome, Stop, failed};
use crate::machine::failure::Failure;
use crate::machine::state::{Event, Frame, Observer};
use crate::machine::unit::Unit;
use crate::machine::value::Value;
use crate::machine::{arithmetic, runtime};
use crate::source::Span;
use crate::tree::{ExprId, ExprKind, Function, FunctionId, PointerKind, Type, TypeId};

impl<'p, O: Observer> Machine<'p, '_, O> {
    /// Goes on with a call of which so many arguments are `ready` on top of the slots.
    #[inline(always)]
    pub(super) fn arguments(&mut self, id: ExprId, ready: u32) -> Next {
        let (unit, expr) = (self.state.unit, &self.program().exprs[id]);
        let ExprKind::Call(function, ref arguments) = expr.kind else {
            unreachable!("only a call has arguments")
        };
        for (position, &argument) in (ready..).zip(&arguments[ready as usize..]) {
            match self.leaf(argument) {
                Some(value) => self.state.slots.push(value),
                None => return self.descend(argument, Frame::Argument(id, position)),
            }
        }
        let callee = &unit.program.functions[function];
        let (unit, function) = match unit.callees[function].definition {
            _ if callee.body.is_some() => (unit, function),
            Some((unit, function)) => (&self.state.units[unit], function),
            None => {
                let result = self.call_library(callee, expr.span)?;
                return self.give(result, expr.ty);
            }
        };
        self.enter(unit, function)
    }

    /// `c ▷ (f(…, _), K) → S, ⟨η, K⟩; [x ↦ c, …] ⊢ s ▶ ·`
    #[inline(always)]
    pub(super) fn enter(&mut self, unit: &'p Unit<'p>, id: FunctionId) -> Next {
        let (function, callee) = (&unit.program.functions[id], &unit.callees[id]);
        self.burn_fuel()?;
        if self.state.stack_bytes() > self.limits.stack {
            return Err(failed(Failure::StackOverflow, function.span));
        }
        let state = &mut self.state;
        state.frames.push(Frame::Call {
            function: id,
            unit: state.unit,
            base: state.base as u32,
        });
        state.unit = unit;
        state.base = state.slots.len() - function.parameters.len();
        state
            .slots
            .resize(state.base + callee.slots as usize, Value::ZERO);
        if O::WATCHES {
            state.frames.push(Frame::Scope(state.declared.len()));
            state
                .declared
                .extend(function.parameters.iter().copied().zip(state.base..));
        }
        self.observer.event(&self.state, Event::Called(id));
        if let Some(binding) = callee.binding {
            self.save_binding(Some(binding));
            self.state.bindings[binding as usize] = self.state.base as u32;
        }
        for &parameter in &callee.special_parameters {
            self.save_binding(self.hidden_binding(parameter));
            self.bind(
                parameter,
                Some(self.state.slots[self.state.slot(parameter)]),
            )?;
        }
        Ok(Control::Execute(
            function.body.expect("a foreign function is never entered"),
        ))
    }

    #[inline(always)]
    pub(super) fn return_with(&mut self, result: Value) -> Next {
        self.unwind(|frame| matches!(frame, Frame::Call { .. }));
        Ok(Control::Resume(result))
    }

    /// `S, ⟨η, K⟩; … → S; η ⊢ c ▷ K`
    #[inline(always)]
    pub(super) fn leave(
        &mut self,
        function: FunctionId,
        caller: &'p Unit<'p>,
        base: u32,
        result: Value,
    ) -> Next {
        let ty = self.program().functions[function].result;
        self.state.slots.truncate(self.state.base);
        self.state.base = base as usize;
        self.state.unit = caller;
        self.observer.event(&self.state, Event::Returned);
        self.give(result, ty)
    }

    fn call_library(&mut self, function: &Function, call: Span) -> Outcome<Value> {
        let program = self.program();
        let first = self.state.slots.len() - function.parameters.len();
        let arguments: smallvec::SmallVec<[i64; 6]> = self
            .state
            .slots
            .drain(first..)
            .map(|value| value.bits)
            .collect();
        let mut types = function
            .parameters
            .iter()
            .map(|&id| program.variables[id].ty)
            .chain([function.result]);
        let numbers_only = types.all(|ty| match program.types[ty] {
            Type::Pointer(kind, _) => kind == PointerKind::Wide,
            _ => !program.types.is_aggregate(ty),
        });
        let result = if numbers_only {
            self.runtime.call(&function.symbol, &arguments)
        } else {
            Err(runtime::Stop::Unknown)
        };
        let bits = result.map_err(|stop| match stop {
            runtime::Stop::Exit(status) => Stop::Exited(status),
            runtime::Stop::Abort => Stop::Aborted,
            runtime::Stop::Error(message) => Stop::Failed(Failure::Library(message), call),
            runtime::Stop::Io(error) => Stop::Error(error.into()),
            runtime::Stop::Unknown => {
                let source = self.state.unit.source;
                let (file, line, name) = (source.name(), source.line(call), &function.name);
                Stop::Error(anyhow!(
                    "{file}:{line}: the interpreter cannot call the foreign function `{name}`: \
                     it has only the runtime library and the source files that it was given"
                ))
            }
        })?;
        Ok(Value::number(match function.result {
            TypeId::BOOL => (bits as i32 != 0).into(),
            TypeId::CHAR => bits & 0x7f,
            ty => arithmetic::wrap(bits, ty),
        }))
    }
}
