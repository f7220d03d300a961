//! A chain of tests before a loop, any of which may send control to a slower way round.

use crate::opt::speculation::Requirement;
use crate::ssa::*;

pub struct Guard<'a> {
    pub function: &'a mut Function,
    /// Where the next test goes. Its exit is not yet set.
    pub block: Block,
    pub blocks: Vec<Block>,
    failure: Edge,
    line: u32,
}

impl<'a> Guard<'a> {
    /// Takes over the jump at the end of `preheader`.
    pub fn new(function: &'a mut Function, preheader: Block, failure: Edge) -> Self {
        let (block, line) = (
            function.add_block_like(preheader),
            function[preheader].exit.line,
        );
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

    pub fn require_that(&mut self, condition: Value, truth: bool) {
        let next = self.function.add_block_like(self.block);
        let mut exit = Exit::branch(
            condition,
            Edge::new(next, &[]),
            self.failure.clone(),
            self.line,
        );
        exit.edges.rotate_left(usize::from(!truth));
        self.function[self.block].exit = exit;
        self.function[next].exit.line = self.line;
        self.block = next;
        self.blocks.push(next);
    }

    pub fn require(&mut self, condition: Condition, left: Value, right: Value) {
        let test = self
            .function
            .append_compare(self.block, condition, left, right);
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
        let right = self.function.constant(
            if op.shifts() {
                Type::I32
            } else {
                self.function[left].ty
            },
            right,
        );
        self.binary(op, left, right)
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.function.append(self.block, op, ty, args, self.line)
    }

    /// Where to go when every test has passed.
    pub fn finish(self, success: Edge) {
        self.function[self.block].exit = Exit::jump(success, self.line);
    }
}
