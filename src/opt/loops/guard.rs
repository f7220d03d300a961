//! Builds a guard: a chain of tests before a loop, any of which may send control to a fallback.
//!
//! Each test ends a block, so what is emitted after a test may rely on it.

use crate::opt::speculation::Requirement;
use crate::ssa::{Binary, Block, Condition, Edge, Exit, Function, Op, Type, Value};

pub struct Guard<'a> {
    pub function: &'a mut Function,
    /// Where the next test goes. Its exit is not yet set.
    pub block: Block,
    /// All the guard's blocks so far.
    pub blocks: Vec<Block>,
    failure: Edge,
    line: u32,
}

impl<'a> Guard<'a> {
    /// Takes over the jump at the end of `preheader`.
    pub fn new(function: &'a mut Function, preheader: Block, failure: Edge) -> Self {
        let block = function.add_block_like(preheader);
        let line = function[preheader].exit.line;
        function[preheader].exit = Exit::jump(Edge::new(block, &[]), line);
        function[block].exit.line = line;
        Self {
            function,
            block,
            blocks: vec![block],
            failure,
            line,
        }
    }

    /// Goes on only if the condition has that value.
    pub fn require_that(&mut self, condition: Value, truth: bool) {
        let next = self.function.add_block_like(self.block);
        let success = Edge::new(next, &[]);
        let failure = self.failure.clone();
        self.function[self.block].exit = if truth {
            Exit::branch(condition, success, failure, self.line)
        } else {
            Exit::branch(condition, failure, success, self.line)
        };
        self.function[next].exit.line = self.line;
        self.block = next;
        self.blocks.push(next);
    }

    pub fn require(&mut self, condition: Condition, left: Value, right: Value) {
        let test = self.emit(Op::Compare(condition), Type::I32, &[left, right]);
        self.require_that(test, true);
    }

    pub fn require_with(&mut self, condition: Condition, left: Value, right: i64) {
        let right = self.function.constant(self.function[left].ty, right);
        self.require(condition, left, right);
    }

    pub fn meet(&mut self, requirement: Requirement) {
        match requirement {
            Requirement::NotNull(address) => self.require_with(Condition::NotEqual, address, 0),
            Requirement::Below(index, count) => self.require(Condition::Below, index, count),
        }
    }

    pub fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        self.function.append_binary(self.block, op, left, right)
    }

    pub fn binary_with(&mut self, op: Binary, left: Value, right: i64) -> Value {
        let ty = self.function[left].ty;
        let right_type = if op.shifts() { Type::I32 } else { ty };
        let right = self.function.constant(right_type, right);
        self.binary(op, left, right)
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.function.append(self.block, op, ty, args, self.line)
    }

    /// Says where to go when every test has passed.
    pub fn finish(self, success: Edge) {
        self.function[self.block].exit = Exit::jump(success, self.line);
    }
}
