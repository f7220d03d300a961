//! The rules for `s ▶ K`, and the scopes of variables.

use super::{Control, Machine, Next, Outcome, failed};
use crate::machine::failure::Failure;
use crate::machine::state::{Event, Focus, Frame, Observer};
use crate::machine::value::Value;
use crate::tree::{Order, StmtId, StmtKind, VariableId};

impl<'p, O: Observer> Machine<'p, '_, O> {
    #[inline(always)]
    pub(super) fn execute(&mut self, id: StmtId) -> Next {
        let kind = &self.program().stmts[id].kind;
        // A block is only a way to write `nop`, one statement, or a `seq`. A loop is shown once it
        // has its fuel, so that a pause does not show it twice.
        if !matches!(kind, StmtKind::Block(_) | StmtKind::Loop { .. }) {
            self.show(Focus::Statement(id))?;
        }
        match *kind {
            StmtKind::Block(ref stmts) => {
                self.open_scope(stmts);
                self.sequence(stmts)
            }
            StmtKind::Declare(variable, None) => {
                self.declare(variable, None)?;
                self.nop()
            }
            StmtKind::Assign(target, source, order) => {
                self.start_assignment(id, target, source, order)
            }
            StmtKind::Update(target, _, source) => {
                self.start_assignment(id, target, source, Order::CheckDerefLast)
            }
            StmtKind::Declare(_, Some(expr))
            | StmtKind::Evaluate(expr)
            | StmtKind::If(expr, ..)
            | StmtKind::Return(Some(expr))
            | StmtKind::ReturnStatus(expr)
            | StmtKind::Assert(expr) => self.descend(expr, Frame::Statement(id)),
            StmtKind::Loop { condition, .. } => {
                self.burn_fuel(id)?;
                self.show(Focus::Statement(id))?;
                self.show(Focus::Unrolled(id))?;
                self.descend(condition, Frame::Statement(id))
            }
            StmtKind::Break | StmtKind::Continue => {
                self.unwind(|frame| matches!(frame, Frame::Body(_)));
                if matches!(kind, StmtKind::Break) {
                    self.state.frames.pop();
                }
                self.nop()
            }
            StmtKind::Return(None) => self.return_with(Value::ZERO),
        }
    }

    #[inline(always)]
    pub(super) fn after_expression(&mut self, id: StmtId, value: Value) -> Next {
        let stmt = &self.program().stmts[id];
        match stmt.kind {
            StmtKind::Declare(variable, _) => {
                self.declare(variable, Some(value))?;
                self.nop()
            }
            StmtKind::Assign(target, ..) | StmtKind::Update(target, ..) => {
                self.after_source(id, target, value)
            }
            StmtKind::If(_, then, _) if value.is_true() => Ok(Control::execute(then)),
            StmtKind::If(_, _, Some(otherwise)) => Ok(Control::execute(otherwise)),
            StmtKind::Loop { body, .. } if value.is_true() => {
                self.show(Focus::Iteration(id))?;
                self.state.frames.push(Frame::Body(id));
                Ok(Control::execute(body))
            }
            StmtKind::Return(_) => self.return_with(value),
            StmtKind::ReturnStatus(_) => self.return_status(value),
            StmtKind::Assert(_) if !value.is_true() => Err(failed(Failure::Assertion, stmt.span)),
            _ => self.nop(),
        }
    }

    #[inline(always)]
    pub(super) fn sequence(&mut self, stmts: &'p [StmtId]) -> Next {
        let [first, rest @ ..] = stmts else {
            return self.nop();
        };
        if !rest.is_empty() {
            self.show(Focus::Sequence(stmts))?;
            self.state.frames.push(Frame::Rest(rest));
        }
        Ok(Control::execute(*first))
    }

    #[inline(always)]
    pub(super) fn after_body(&mut self, id: StmtId) -> Next {
        let StmtKind::Loop {
            step: Some(step), ..
        } = self.program().stmts[id].kind
        else {
            return Ok(Control::execute(id));
        };
        self.state.frames.push(Frame::Step(id));
        Ok(Control::execute(step))
    }

    /// Pushes the frames that end the scope of the variables that `stmts` declare.
    #[inline(always)]
    pub(super) fn open_scope(&mut self, stmts: &[StmtId]) {
        if O::WATCHES {
            self.state
                .frames
                .push(Frame::Scope(self.state.declared.len()));
        }
        if self.state.unit.tables.hides {
            for &stmt in stmts {
                if let StmtKind::Declare(variable, _) = self.program().stmts[stmt].kind {
                    self.save_binding(self.hidden_binding(variable));
                }
            }
        }
    }

    /// The binding of the global that `variable` hides.
    #[inline(always)]
    pub(super) fn hidden_binding(&self, variable: VariableId) -> Option<u32> {
        self.state.unit.tables.storage[self.program().variables[variable].hides?].binding
    }

    #[inline(always)]
    pub(super) fn save_binding(&mut self, binding: Option<u32>) {
        if let Some(binding) = binding {
            self.state.frames.push(Frame::Unbind {
                binding,
                slot: self.state.bindings[binding as usize],
            });
        }
    }

    #[inline(always)]
    fn declare(&mut self, variable: VariableId, first: Option<Value>) -> Outcome<()> {
        if O::WATCHES {
            self.state
                .declared
                .push((variable, self.state.slot(variable)));
        }
        self.observer.event(&self.state, Event::Declared(variable));
        self.bind(variable, first)
    }

    /// Makes a fresh variable.
    #[inline(always)]
    pub(super) fn bind(&mut self, variable: VariableId, first: Option<Value>) -> Outcome<()> {
        let slot = self.state.slot(variable);
        self.state.slots[slot] = first.unwrap_or(Value::ZERO);
        if let Some(binding) = self.hidden_binding(variable) {
            self.state.bindings[binding as usize] = slot as u32;
        }
        if self.state.unit.tables.storage[variable].boxed {
            self.move_to_heap(variable, slot, first)
        } else {
            Ok(())
        }
    }

    /// While `first` is in the slot, it outlives the collection that allocating may start.
    fn move_to_heap(&mut self, id: VariableId, slot: usize, first: Option<Value>) -> Outcome<()> {
        let variable = &self.program().variables[id];
        let address = self
            .state
            .allocate(&self.state.unit.tables.layouts[variable.ty], 1)
            .ok_or_else(|| failed(Failure::OutOfMemory, variable.span))?;
        self.state.slots[slot] = Value::location(address);
        self.observer.event(&self.state, Event::Boxed(address, id));
        if let Some(first) = first {
            self.store(address, variable.ty, first);
        }
        Ok(())
    }
}
