//! Lowering statements and function bodies.

use smallvec::{SmallVec, smallvec};

use super::builder::{Builder, LoopTargets, Parts};
use super::place::Location;
use crate::ssa::{Block, Fault, PROLOGUE, Type, Value};
use crate::support::recurse;
use crate::tree::{ExprId, Order, PlaceId, PlaceKind, StmtId, StmtKind, TypeId};

impl Builder<'_> {
    /// The whole of a function that only this module calls.
    pub fn internal(&mut self) {
        self.function.results = self.result_types(self.id);
        self.body();
    }

    pub fn body(&mut self) {
        let function = &self.program.functions[self.id];
        for &parameter in &function.parameters {
            let parts = self.layout.variable_parts(parameter);
            let types: SmallVec<[Type; 3]> = parts.iter().map(|part| part.width.ty()).collect();
            let value = self.add_params(self.function.entry(), &types);
            self.declare(parameter, Some(value));
        }
        for inst in self.function.insts.items_mut() {
            if inst.line != 0 {
                inst.line |= PROLOGUE;
            }
        }
        if let Some(body) = function.body {
            self.statement(body);
        }
        if function.result == TypeId::VOID {
            self.return_value(Parts::new());
        }
    }

    /// Runs the statements and then `last`, in one scope.
    pub fn scope<T>(&mut self, statements: &[StmtId], last: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.bindings.len();
        for &statement in statements {
            self.statement(statement);
        }
        let result = last(self);
        self.restore_statics(depth);
        self.bindings.truncate(depth);
        result
    }

    fn statement(&mut self, statement: StmtId) {
        recurse(|| self.statement_here(statement));
    }

    fn statement_here(&mut self, statement: StmtId) {
        let statement = &self.program.stmts[statement];
        if !matches!(statement.kind, StmtKind::Block(_)) {
            self.line = self.line_of(statement.span);
        }
        match statement.kind {
            StmtKind::Block(ref statements) => self.scope(statements, |_| ()),
            StmtKind::Declare(variable, None) => self.declare(variable, None),
            StmtKind::Declare(variable, Some(value)) => {
                let value = self.expression(value);
                self.declare(variable, Some(value));
            }
            StmtKind::Assign(place, value, order) => {
                let (location, value) = self.place_and_value(place, value, order);
                let cell = self.cells.of_place(place);
                self.write(location, self.program.places[place].ty, cell, value);
            }
            StmtKind::Update(place, op, value) => {
                let (location, value) = self.place_and_value(place, value, Order::CheckDerefLast);
                let cell = self.cells.of_place(place);
                let old = self.read(location, TypeId::INT, cell);
                let new = self.arithmetic(op, old[0], value[0], statement.span);
                self.write(location, TypeId::INT, cell, smallvec![new]);
            }
            StmtKind::Evaluate(expr) => {
                self.expression(expr);
            }
            StmtKind::If(condition, if_true, if_false) => {
                self.if_statement(condition, if_true, if_false)
            }
            StmtKind::Loop {
                condition,
                body,
                step,
            } => self.loop_statement(condition, body, step),
            StmtKind::Break => self.leave_iteration(|targets| targets.exit),
            StmtKind::Continue => self.leave_iteration(|targets| targets.step),
            StmtKind::Return(None) => self.return_value(Parts::new()),
            StmtKind::Return(Some(value)) => {
                let value = self.expression(value);
                self.return_value(value);
            }
            StmtKind::ReturnStatus(status) => {
                let status = self.scalar(status);
                self.return_status(status);
            }
            StmtKind::Assert(condition) => {
                let condition = self.scalar(condition);
                self.check(Fault::Assertion, statement.span, &[condition]);
            }
        }
    }

    fn place_and_value(
        &mut self,
        place: PlaceId,
        value: ExprId,
        order: Order,
    ) -> (Location, Parts) {
        match (order, self.program.places[place].kind) {
            (Order::ValueFirst, _) => {
                let value = self.expression(value);
                (self.place(place), value)
            }
            (Order::CheckDerefLast, PlaceKind::Deref(pointer)) => {
                let pointer = self.expression(pointer);
                let value = self.expression(value);
                (self.dereference(place, pointer), value)
            }
            _ => {
                let location = self.place(place);
                (location, self.expression(value))
            }
        }
    }

    fn if_statement(&mut self, condition: ExprId, if_true: StmtId, if_false: Option<StmtId>) {
        let [then, join] = self.new_blocks();
        let otherwise = if if_false.is_some() {
            self.function.add_block()
        } else {
            join
        };
        self.branch(condition, then, otherwise);
        self.block = then;
        self.statement(if_true);
        self.jump(join, &[], otherwise);
        if let Some(if_false) = if_false {
            self.statement(if_false);
            self.jump(join, &[], join);
        }
    }

    fn loop_statement(&mut self, condition: ExprId, body: StmtId, step: Option<StmtId>) {
        let [header, inside, latch, exit] = self.new_blocks();
        let line = self.line;
        self.jump(header, &[], header);
        self.branch(condition, inside, exit);
        self.block = inside;
        self.loops.push(LoopTargets {
            exit,
            step: latch,
            bindings: self.bindings.len(),
        });
        self.statement(body);
        self.jump(latch, &[], latch);
        if let Some(step) = step {
            self.statement(step);
        }
        self.loops.pop();
        self.line = line;
        self.jump(header, &[], exit);
    }

    fn leave_iteration(&mut self, target: impl Fn(LoopTargets) -> Block) {
        let targets = *self
            .loops
            .last()
            .expect("the front end allows this only in a loop");
        self.restore_statics(targets.bindings);
        let [unreached] = self.new_blocks();
        self.jump(target(targets), &[], unreached);
    }

    /// Returns from the entry function. Only its copy in `main`, which has the epilogue, has a
    /// status to give.
    fn return_status(&mut self, status: Value) {
        if self.epilogue.is_none() {
            return self.return_value(Parts::new());
        }
        self.leave(&[status]);
    }

    fn return_value(&mut self, value: Parts) {
        let value = self.reshape(value, self.result_types(self.id).len());
        self.restore_statics(0);
        let Some(epilogue) = self.epilogue else {
            return self.leave(&value);
        };
        let [unreached] = self.new_blocks();
        self.jump(epilogue, &value, unreached);
    }
}
