//! The changes that a proof allows, and how each is made.

use crate::ssa::{Binary, Block, Function, Op, Type, Value, Values};

pub enum Rewrite {
    /// A comparison has this value.
    Constant(bool),
    /// The condition of a check or a select has this value.
    Decide(bool),
    /// A cheaper operation gives the same result.
    Operation(Binary),
    /// It equals its first argument.
    Identity,
    /// It is this operation, on 64-bit operands that fit 32 bits. So does the result.
    Narrow(Op),
    /// It is a 64-bit product of operands that fit 32 bits, which takes one multiplication.
    WideningMultiply,
}

#[derive(Default)]
pub struct Rewrites {
    /// In the order of the walk.
    pub insts: Vec<(Value, Rewrite)>,
    /// The blocks whose branch always goes one way.
    pub branches: Vec<(Block, bool)>,
}

impl Rewrites {
    pub fn is_empty(&self) -> bool {
        self.insts.is_empty() && self.branches.is_empty()
    }

    /// Decided conditions become constants, and `simplify` removes what depends on them.
    pub fn apply(self, function: &mut Function, order: &[Block]) {
        for (block, truth) in self.branches {
            function[block].exit.args[0] = function.int(truth.into());
        }
        let mut rewrites = self.insts.into_iter().peekable();
        for &block in order {
            for value in std::mem::take(&mut function[block].insts) {
                if let Some((_, rewrite)) = rewrites.next_if(|&(target, _)| target == value) {
                    rewrite.apply(function, block, value);
                }
                function[block].insts.push(value);
            }
        }
        function.resolve_aliases();
    }
}

impl Rewrite {
    /// New instructions go at the end of `block`, which the value is about to join.
    fn apply(self, function: &mut Function, block: Block, value: Value) {
        let line = function[value].line;
        match self {
            Rewrite::Constant(truth) => {
                let truth = function.int(truth.into());
                function.replace(value, truth);
            }
            Rewrite::Decide(truth) => function[value].args[0] = function.int(truth.into()),
            Rewrite::Operation(op) => function[value].op = Op::Binary(op),
            Rewrite::Identity => function.replace(value, function[value].args[0]),
            Rewrite::Narrow(Op::Compare(_)) => {
                convert_args(function, block, value, Op::Truncate, Type::I32);
            }
            Rewrite::Narrow(op) => {
                convert_args(function, block, value, Op::Truncate, Type::I32);
                let halves = function[value].args.clone();
                let narrow = function.append(block, op, Type::I32, &halves, line);
                function[value].op = Op::Extend;
                function[value].args = Values::from_slice(&[narrow]);
            }
            Rewrite::WideningMultiply => {
                convert_args(function, block, value, Op::Truncate, Type::I32);
                convert_args(function, block, value, Op::Extend, Type::I64);
            }
        }
    }
}

fn convert_args(function: &mut Function, block: Block, value: Value, conversion: Op, ty: Type) {
    let line = function[value].line;
    for position in 0..function[value].args.len() {
        let operand = function[value].args[position];
        function[value].args[position] = function.append(block, conversion, ty, &[operand], line);
    }
}
