//! The rules for calls and returns, to the program's own functions and to the runtime library.

use std::iter;

use super::{Control, Machine, Next, Outcome, Stop, failed};
use crate::library;
use crate::machine::failure::Failure;
use crate::machine::runtime::Builtin;
use crate::machine::runtime::c0::{Call, Native};
use crate::machine::state::{Event, Frame, Observer};
use crate::machine::unit::{Target, Unit};
use crate::machine::value::Value;
use crate::machine::{arithmetic, runtime};
use crate::source::Span;
use crate::tree::{ExprId, ExprKind, Function, FunctionId, TypeId};

impl<'p, O: Observer> Machine<'p, '_, O> {
    /// Goes on with a call of which so many operands are `ready` on top of the slots. The first
    /// operand of an indirect call is its pointer.
    #[inline(always)]
    pub(super) fn arguments(&mut self, id: ExprId, ready: u32) -> Next {
        let unit = self.state.unit;
        let expr = &unit.program.exprs[id];
        let function = match expr.kind {
            ExprKind::Call(function, ref arguments) => {
                for (position, &argument) in (ready..).zip(&arguments[ready as usize..]) {
                    match self.leaf(argument) {
                        Some(value) => self.state.slots.push(value),
                        None => return self.descend(argument, Frame::Argument(id, position)),
                    }
                }
                function
            }
            ExprKind::CallIndirect(pointer, ref arguments) => {
                let mut operands = iter::once(&pointer).chain(arguments);
                if let Some(&operand) = operands.nth(ready as usize) {
                    return self.descend(operand, Frame::Argument(id, ready));
                }
                self.take_callee(arguments.len(), expr.span)?
            }
            _ => unreachable!("only a call has arguments"),
        };
        let (unit, function) = match unit.tables.callees[function].target {
            Target::Body => (unit, function),
            Target::Elsewhere((unit, function)) => (&self.state.units[unit], function),
            _ => {
                let result = self.call_foreign(function, expr.span)?;
                return self.give(result, expr.ty);
            }
        };
        self.enter(unit, function)
    }

    /// Takes a function pointer from below so many arguments, and checks it.
    #[inline(never)]
    fn take_callee(&mut self, arguments: usize, call: Span) -> Outcome<FunctionId> {
        let slots = &mut self.state.slots;
        let pointer = slots.remove(slots.len() - arguments - 1);
        pointer
            .function()
            .ok_or_else(|| failed(Failure::Null, call))
    }

    /// `c ▷ (f(…, _), K) → S, ⟨η, K⟩; [x ↦ c, …] ⊢ s ▶ ·`
    #[inline(always)]
    pub(super) fn enter(&mut self, unit: &'p Unit<'p>, id: FunctionId) -> Next {
        let function = &unit.program.functions[id];
        let callee = &unit.tables.callees[id];
        if self.state.stack_bytes() > self.max_stack_bytes {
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
            let argument = self.state.slots[self.state.slot(parameter)];
            self.bind(parameter, Some(argument))?;
        }
        let body = function.body.expect("a foreign function is never entered");
        self.burn_fuel(body)?;
        Ok(Control::execute(body))
    }

    #[inline(always)]
    pub(super) fn return_with(&mut self, result: Value) -> Next {
        self.unwind(|frame| matches!(frame, Frame::Call { .. }));
        Ok(Control::resume(result))
    }

    /// `·; η ⊢ c ▷ (return(_), K) → exit(c)`. With a caller on the stack, it is a plain `return`.
    #[inline(always)]
    pub(super) fn return_status(&mut self, status: Value) -> Next {
        self.unwind(|frame| matches!(frame, Frame::Call { .. }));
        let is_outermost_call = self.state.frames.len() == 1;
        if is_outermost_call {
            return Err(Box::new(Stop::Exited(status.bits as i32)));
        }
        Ok(Control::resume(Value::ZERO))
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

    /// Calls a function that no unit defines.
    #[inline(never)]
    fn call_foreign(&mut self, id: FunctionId, call: Span) -> Outcome<Value> {
        let unit = self.state.unit;
        let declared = &unit.program.functions[id];
        let outcome = match unit.tables.callees[id].target {
            Target::Builtin(builtin) => self.call_builtin(builtin, declared),
            Target::Native(function, native) => {
                self.call_native(function, native, declared.result, call)
            }
            _ => return Err(Box::new(Stop::Unavailable(id, call))),
        };
        outcome.map_err(|stop| {
            Box::new(match stop {
                runtime::Stop::Exit(status) => Stop::Exited(status),
                runtime::Stop::Abort => Stop::Aborted,
                runtime::Stop::Failed(failure) => Stop::Failed(failure, call),
                runtime::Stop::Io(error) => Stop::Io(error),
            })
        })
    }

    /// Takes the arguments off the slots, with whatever the function has put there to keep it from
    /// the collector.
    fn call_native(
        &mut self,
        function: &'static library::Function,
        native: Native,
        result_type: TypeId,
        span: Span,
    ) -> Result<Value, runtime::Stop> {
        let end = self.state.slots.len();
        let first = end - function.parameters.len();
        let mut arguments = [Value::ZERO; _];
        arguments[..end - first].copy_from_slice(&self.state.slots[first..]);
        let mut call = Call {
            state: &mut self.state,
            runtime: &mut self.runtime,
            function,
            span,
            stored: Vec::new(),
        };
        let result = native(&mut call, arguments)?;
        if O::WATCHES {
            for (address, ty) in call.stored {
                self.observer.event(&self.state, Event::Stored(address, ty));
            }
            for made in &self.state.slots[end..] {
                self.observer
                    .event(&self.state, Event::LibraryAllocated(made.base));
            }
            self.observer
                .event(&self.state, Event::LibraryGave(result, result_type));
        }
        self.state.slots.truncate(first);
        Ok(result)
    }

    /// Takes the arguments off the slots. As in an executable, a void one is not passed.
    fn call_builtin(
        &mut self,
        builtin: Builtin,
        declared: &Function,
    ) -> Result<Value, runtime::Stop> {
        let variables = &self.program().variables;
        let first = self.state.slots.len() - declared.parameters.len();
        let passed = declared
            .parameters
            .iter()
            .zip(&self.state.slots[first..])
            .filter(|&(&parameter, _)| variables[parameter].ty != TypeId::VOID)
            .map(|(_, argument)| argument.bits);
        let bits = self.runtime.call(builtin, passed)?;
        self.state.slots.truncate(first);
        // The program may have declared another result than the library's, and gets a valid value
        // of that type.
        Ok(Value::number(match declared.result {
            TypeId::VOID => 0,
            TypeId::BOOL => (bits as i32 != 0).into(),
            TypeId::CHAR => arithmetic::wrap(bits, TypeId::INT),
            ty => arithmetic::wrap(bits, ty),
        }))
    }
}
