//! Appends integer arithmetic to a block, and folds constants at once, for the passes that must
//! know whether a formula has come to a constant before `simplify` runs.

use crate::ssa::{Binary, Block, Condition, Function, Op, Type, Value};

pub struct Builder<'a> {
    pub function: &'a mut Function,
    pub block: Block,
}

impl Builder<'_> {
    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let line = self.function[self.block].exit.line;
        self.function.append(self.block, op, ty, args, line)
    }

    /// A constant of the type of `like`.
    pub fn constant_like(&mut self, like: Value, constant: i64) -> Value {
        self.function.constant(self.function[like].ty, constant)
    }

    pub fn binary(&mut self, op: Binary, left: Value, right: Value) -> Value {
        let ty = self.function[left].ty;
        let constants = [left, right].map(|operand| self.function.as_constant(operand));
        match (op, constants) {
            (_, [Some(left), Some(right)]) if let Some(result) = op.apply(ty, left, right) => {
                self.function.constant(ty, result)
            }
            (Binary::Add | Binary::Sub | Binary::Shr, [_, Some(0)])
            | (Binary::Mul, [_, Some(1)] | [Some(0), _]) => left,
            (Binary::Add, [Some(0), _]) | (Binary::Mul, [Some(1), _] | [_, Some(0)]) => right,
            _ => self.emit(Op::Binary(op), ty, &[left, right]),
        }
    }

    pub fn binary_with(&mut self, op: Binary, left: Value, right: i64) -> Value {
        let right = if op.shifts() {
            self.function.int(right)
        } else {
            self.constant_like(left, right)
        };
        self.binary(op, left, right)
    }

    pub fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Value {
        match [left, right].map(|operand| self.function.as_constant(operand)) {
            [Some(left), Some(right)] => self.function.int(condition.holds(left, right).into()),
            _ => self.emit(Op::Compare(condition), Type::I32, &[left, right]),
        }
    }

    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let ty = self.function[if_true].ty;
        match self.function.as_constant(condition) {
            Some(0) => if_false,
            Some(_) => if_true,
            None => self.emit(Op::Select, ty, &[condition, if_true, if_false]),
        }
    }

    /// An integer in another width: cut, or filled with zeros.
    pub fn resize(&mut self, value: Value, ty: Type) -> Value {
        let old = self.function[value].ty;
        match self.function.as_constant(value) {
            _ if old == ty => value,
            Some(constant) => self.function.constant(ty, old.unsigned(constant) as i64),
            None if ty == Type::I64 => self.emit(Op::ExtendUnsigned, ty, &[value]),
            None => self.emit(Op::Truncate, ty, &[value]),
        }
    }
}
