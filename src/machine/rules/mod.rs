//! The transitions. This file has the loop that takes them; the rules for each kind of construct
//! are beside it.
//!
//! A rule pushes the frames that it needs and names what comes next, so the host's stack never
//! grows. Rules are inlined into the loop, which turns most of those answers into plain jumps.

mod calls;
mod expressions;
mod places;
mod statements;

use std::io;

use super::Limits;
use super::failure::Failure;
use super::host::Host;
use super::runtime::Runtime;
use super::state::{Focus, Frame, Observer, State};
use super::unit::Leaf;
use super::value::Value;
use crate::source::Span;
use crate::support::Id;
use crate::tree::{ExprId, FunctionId, Program, StmtId, TypeId};

pub struct Machine<'p, 'h, O> {
    pub state: State<'p>,
    pub runtime: Runtime<'h>,
    pub observer: O,
    max_stack_bytes: usize,
    /// The calls and loop tests that are left before the machine pauses.
    fuel: u64,
}

/// Where [`Machine::run`] begins.
#[derive(Clone, Copy)]
pub enum Start {
    Entry(FunctionId),
    /// Where it paused.
    Statement(StmtId),
}

/// What the machine does next.
///
/// This is no enum with a payload, because that leaves bytes unset. LLVM then carries their old
/// values round the loop, which has cost the machine a third of its speed.
struct Control {
    step: Step,
    node: u32,
    value: Value,
}

enum Step {
    Evaluate,
    Execute,
    Resume,
}

impl Control {
    #[inline(always)]
    fn evaluate(expr: ExprId) -> Self {
        Self {
            step: Step::Evaluate,
            node: expr.index() as u32,
            value: Value::ZERO,
        }
    }

    #[inline(always)]
    fn execute(stmt: StmtId) -> Self {
        Self {
            step: Step::Execute,
            node: stmt.index() as u32,
            value: Value::ZERO,
        }
    }

    /// Fills the innermost frame's hole.
    #[inline(always)]
    fn resume(value: Value) -> Self {
        Self {
            step: Step::Resume,
            node: 0,
            value,
        }
    }
}

/// Why the machine stopped before its entry function returned.
pub enum Stop {
    /// At a span of the running unit.
    Failed(Failure, Span),
    Exited(i32),
    Aborted,
    /// Out of fuel, just before this statement. The state is whole, so the run can go on from
    /// there.
    Paused(StmtId),
    /// By the observer, perhaps in the middle of a rule.
    Interrupted,
    /// At a call of a function that is neither the program's nor the library's.
    Unavailable(FunctionId, Span),
    /// One of the host's streams has failed.
    Io(io::Error),
}

type Outcome<T> = Result<T, Box<Stop>>;

/// Every function that gives one must be inlined. A single one that is not makes the other rules
/// pass it through memory too.
type Next = Outcome<Control>;

#[cold]
fn failed(failure: Failure, span: Span) -> Box<Stop> {
    Box::new(Stop::Failed(failure, span))
}

#[cold]
fn paused(next: StmtId) -> Box<Stop> {
    Box::new(Stop::Paused(next))
}

impl<'p, 'h, O: Observer> Machine<'p, 'h, O> {
    pub fn new(state: State<'p>, host: &'h mut dyn Host, limits: Limits, observer: O) -> Self {
        Self {
            state,
            runtime: Runtime::new(host),
            observer,
            max_stack_bytes: limits.stack,
            fuel: 0,
        }
    }

    /// Takes transitions until the entry function returns its result.
    pub fn run(&mut self, start: Start, fuel: u64) -> Outcome<Value> {
        self.fuel = fuel;
        let mut control = match start {
            Start::Entry(entry) => {
                self.show(Focus::Start(entry))?;
                self.enter(self.state.unit, entry)?
            }
            Start::Statement(stmt) => Control::execute(stmt),
        };
        loop {
            let Control { step, node, value } = control;
            control = match step {
                Step::Evaluate => self.evaluate(ExprId::new(node as usize))?,
                Step::Execute => self.execute(StmtId::new(node as usize))?,
                Step::Resume => match self.state.frames.pop() {
                    Some(frame) => self.resume(frame, value)?,
                    None => return Ok(value),
                },
            };
        }
    }

    #[inline(always)]
    fn resume(&mut self, frame: Frame<'p>, value: Value) -> Next {
        match frame {
            Frame::Operand(expr) => self.after_operand(expr, value),
            Frame::Left(expr, right) => self.after_left(expr, value, right),
            Frame::Right(expr, left) => self.after_right(expr, left, value),
            Frame::Argument(expr, ready) => {
                self.state.slots.push(value);
                self.arguments(expr, ready + 1)
            }

            Frame::Result(expr) => Ok(Control::evaluate(expr)),
            Frame::Deref(place) => self.after_pointer(place, value),
            Frame::Field(place, start) => {
                self.found(place, Value::location(value.base.plus(start)))
            }
            Frame::Array(place, index) => self.after_array(place, value, index),
            Frame::Index(place, array) => self.after_index(place, array, value),
            Frame::Load(ty) => self.give(self.state.load(value, ty), ty),
            Frame::Statement(stmt) => self.after_expression(stmt, value),
            Frame::TargetFirst(stmt) => self.after_target(stmt, value),
            Frame::SourceLast(stmt, target) => self.assign(stmt, target, value),
            Frame::TargetLast(stmt, source) => self.assign(stmt, value, source),
            Frame::Rest(stmts) => self.sequence(stmts),
            Frame::Body(stmt) => self.after_body(stmt),
            Frame::Step(stmt) => Ok(Control::execute(stmt)),
            Frame::Call {
                function,
                unit,
                base,
            } => self.leave(function, unit, base, value),
            Frame::Unbind { .. } | Frame::Scope(_) => {
                self.discard(frame);
                Ok(Control::resume(value))
            }
        }
    }

    /// Pops the frames above the innermost one that `stays`.
    #[inline(always)]
    fn unwind(&mut self, stays: impl Fn(&Frame) -> bool) {
        while let Some(frame) = self.state.frames.pop_if(|frame| !stays(frame)) {
            self.discard(frame);
        }
    }

    /// Ends the scope that a frame stands for, whether control reaches the frame or unwinds past
    /// it.
    #[inline(always)]
    fn discard(&mut self, frame: Frame) {
        match frame {
            Frame::Unbind { binding, slot } => self.state.bindings[binding as usize] = slot,
            Frame::Scope(declared) => self.state.declared.truncate(declared),
            _ => {}
        }
    }

    #[inline(always)]
    fn program(&self) -> &'p Program {
        self.state.unit.program
    }

    #[inline(always)]
    fn show(&mut self, focus: Focus) -> Outcome<()> {
        if self.observer.state(&self.state, focus) {
            Ok(())
        } else {
            Err(Box::new(Stop::Interrupted))
        }
    }

    /// `→ e ▷ (frame, K)`
    #[inline(always)]
    fn descend(&mut self, expr: ExprId, frame: Frame<'p>) -> Next {
        self.state.frames.push(frame);
        Ok(Control::evaluate(expr))
    }

    /// `→ c ▷ K`
    #[inline(always)]
    fn give(&mut self, value: Value, ty: TypeId) -> Next {
        self.show(Focus::Value(value, ty))?;
        Ok(Control::resume(value))
    }

    /// `→ nop ▶ K`
    #[inline(always)]
    fn nop(&mut self) -> Next {
        self.show(Focus::Nop)?;
        Ok(Control::resume(Value::ZERO))
    }

    /// The value of a constant or a plain local, so that a rule may skip the frame that would wait
    /// for it.
    #[inline(always)]
    fn leaf(&self, expr: ExprId) -> Option<Value> {
        if O::WATCHES {
            return None;
        }
        match self.state.unit.tables.leaves[expr] {
            Leaf::Constant(bits) => Some(Value::number(bits)),
            Leaf::Local(slot) => Some(self.state.slots[self.state.base + slot as usize]),
            Leaf::Other => None,
        }
    }

    /// Pauses before `next` if there is no fuel. The caller must leave nothing to do but to execute
    /// `next`.
    #[inline(always)]
    fn burn_fuel(&mut self, next: StmtId) -> Outcome<()> {
        if self.fuel == 0 {
            return Err(paused(next));
        }
        self.fuel -= 1;
        Ok(())
    }
}
