//! The state of lowering one function, and the short ways to add instructions to it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::context::Context;
use super::layout::Layout;
use super::points_to::Cells;
use super::storage::Storage;
use crate::source::Span;
use crate::ssa::{
    Access, Binary, Block, Callee, Condition, DataId, Edge, Exit, ExitKind, Fault, Function, Op,
    Type, Value, Values,
};
use crate::tree::{FunctionId, Program, VariableId};

/// The words of one value, as `Layout::parts` orders them.
pub type Parts = SmallVec<[Value; 3]>;

/// Where `break` and `continue` go, and how many bindings were pending outside the loop.
#[derive(Clone, Copy)]
pub struct LoopTargets {
    pub exit: Block,
    pub step: Block,
    pub bindings: usize,
}

/// A word of static data to put back when a scope ends.
#[derive(Clone, Copy)]
pub struct Binding {
    pub address: Value,
    pub access: Access,
    pub saved: Value,
}

pub struct Builder<'a> {
    pub context: &'a Context<'a>,
    pub program: &'a Program,
    pub layout: &'a Layout<'a>,
    pub cells: &'a Cells,
    pub id: FunctionId,
    pub function: Function,
    pub block: Block,
    /// Of the statement being lowered.
    pub line: u32,
    pub loops: Vec<LoopTargets>,
    pub bindings: Vec<Binding>,
    /// Where `return` goes in `main`, which has a report to print.
    pub epilogue: Option<Block>,
    pub slots: FxHashMap<VariableId, Value>,
    pub declared: Vec<(VariableId, Storage)>,
}

impl<'a> Builder<'a> {
    pub fn new(context: &'a Context<'a>, id: FunctionId, function: Function) -> Self {
        let line = function.line;
        Self {
            context,
            program: context.program,
            layout: &context.layout,
            cells: &context.layout.cells,
            id,
            block: function.entry(),
            function,
            line,
            loops: Vec::new(),
            bindings: Vec::new(),
            epilogue: None,
            slots: FxHashMap::default(),
            declared: Vec::new(),
        }
    }

    pub fn line_of(&self, span: Span) -> u32 {
        self.context.source.global_line(span)
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.function.append(self.block, op, ty, args, self.line)
    }

    /// For an instruction that can fail, and must then name the line of `span`.
    pub fn emit_at(&mut self, span: Span, op: Op, ty: Type, args: &[Value]) -> Value {
        let line = self.line_of(span);
        self.function.append(self.block, op, ty, args, line)
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.function.int(value)
    }

    pub fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        self.emit(Op::Binary(op), self.function[left].ty, &[left, right])
    }

    pub fn binary_with(&mut self, op: Binary, left: Value, right: i64) -> Value {
        let right = self.function.constant(self.function[left].ty, right);
        self.binary(op, left, right)
    }

    pub fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Value {
        self.emit(Op::Compare(condition), Type::I32, &[left, right])
    }

    pub fn compare_with(&mut self, condition: Condition, left: Value, right: i64) -> Value {
        let right = self.function.constant(self.function[left].ty, right);
        self.compare(condition, left, right)
    }

    pub fn check(&mut self, fault: Fault, span: Span, args: &[Value]) {
        self.emit_at(span, Op::Check(fault), Type::None, args);
    }

    pub fn load(&mut self, address: Value, access: Access) -> Value {
        self.emit(Op::Load(access), access.width.ty(), &[address])
    }

    pub fn store(&mut self, address: Value, access: Access, value: Value) {
        self.emit(Op::Store(access), Type::None, &[address, value]);
    }

    pub fn data_address(&mut self, data: DataId) -> Value {
        self.function.floating(Op::DataAddress(data), Type::Ptr)
    }

    pub fn call(
        &mut self,
        callee: Callee,
        arguments: &[Value],
        results: &[Type],
        span: Span,
    ) -> Parts {
        let call = self.emit_at(span, Op::Call(callee), Type::None, arguments);
        let mut parts = Parts::new();
        for (&ty, position) in results.iter().zip(0..) {
            parts.push(self.emit_at(span, Op::Result(position), ty, &[call]));
        }
        parts
    }

    pub fn add_params(&mut self, block: Block, types: &[Type]) -> Parts {
        let mut params = Parts::new();
        for &ty in types {
            params.push(self.function.add_param(block, ty));
        }
        params
    }

    /// Ends the current block with a jump, and goes on in `next`.
    pub fn jump(&mut self, to: Block, args: &[Value], next: Block) {
        self.function[self.block].exit = Exit::jump(Edge::new(to, args), self.line);
        self.block = next;
    }

    pub fn fork(&mut self, condition: Value, if_true: Block, if_false: Block) {
        self.function[self.block].exit = Exit::branch(
            condition,
            Edge::new(if_true, &[]),
            Edge::new(if_false, &[]),
            self.line,
        );
    }

    /// Returns, and goes on in a block that nothing reaches.
    pub fn leave(&mut self, results: &[Value]) {
        let exit = Exit {
            kind: ExitKind::Return,
            args: Values::from_slice(results),
            line: self.line,
            ..Exit::default()
        };
        self.function[self.block].exit = exit;
        self.block = self.function.add_block();
    }

    pub fn new_blocks<const N: usize>(&mut self) -> [Block; N] {
        std::array::from_fn(|_| self.function.add_block())
    }

    /// A pointer in exactly `words` words. One that is only a base has size 1, or 0 if it is null,
    /// and offset 0. Dropping words is right only where the cell's shape says that they are not
    /// needed.
    pub fn reshape(&mut self, mut parts: Parts, words: usize) -> Parts {
        if parts.len() == 1 && words > 1 {
            let size = match self.function.as_constant(parts[0]) {
                Some(_) => self.int(0),
                None => self.compare_with(Condition::NotEqual, parts[0], 0),
            };
            parts.push(size);
        }
        if parts.len() == 2 && words > 2 {
            parts.push(self.int(0));
        }
        parts.truncate(words);
        parts
    }

    /// The offset that the program sees, which for null is 0. Moving null does change its offset
    /// word, since that saves a test on every move.
    pub fn visible_offset(&mut self, pointer: &[Value]) -> Value {
        let zero = self.int(0);
        match *pointer {
            [base, _, offset] if offset != zero => {
                let is_null = self.compare_with(Condition::Equal, base, 0);
                self.emit(Op::Select, Type::I32, &[is_null, zero, offset])
            }
            _ => zero,
        }
    }
}
