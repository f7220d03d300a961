//! Lowering expressions, for their value or as a branch.

use smallvec::smallvec;

use super::builder::{Builder, Parts};
use super::pointer_maps::Element;

use crate::ssa::{Binary, Block, Condition, Fault, Op, Type, Value};
use crate::support::{Id, recurse};
use crate::tree::{self, ExprId, ExprKind, PointerKind, TypeId, UnaryOp};

impl Builder<'_> {
    /// For an expression of one word.
    pub fn scalar(&mut self, expr: ExprId) -> Value {
        self.expression(expr)[0]
    }

    pub fn expression(&mut self, expr: ExprId) -> Parts {
        recurse(|| self.expression_here(expr))
    }

    fn expression_here(&mut self, expr: ExprId) -> Parts {
        let tree::Expr { ref kind, ty, span } = self.program.exprs[expr];
        let word = match *kind {
            ExprKind::Constant(value) => return self.constant(ty, value),
            ExprKind::Read(place) => {
                let location = self.place(place);
                let cell = self.cells.of_place(place);
                return self.read(location, self.program.places[place].ty, cell);
            }
            ExprKind::AddressOf(place) => {
                let location = self.place(place);
                self.address(location)
            }
            ExprKind::Unary(op, operand) => self.unary(op, operand),
            ExprKind::Binary(op, left, right) => {
                let left = self.scalar(left);
                let right = self.scalar(right);
                self.arithmetic(op, left, right, span)
            }
            ExprKind::Compare(op, left, right) => self.comparison(op, left, right),
            ExprKind::And(..) | ExprKind::Or(..) => self.truth_value(expr),
            ExprKind::Conditional(condition, if_true, if_false) => {
                return self.conditional(condition, [if_true, if_false], ty);
            }
            ExprKind::Convert(operand) => return self.convert(operand, ty),
            ExprKind::Call(callee, ref arguments) => {
                return self.call_function(callee, arguments, span);
            }
            ExprKind::CallIndirect(pointer, ref arguments) => {
                return self.call_indirect(pointer, arguments, ty, span);
            }
            ExprKind::FunctionAddress(function) => self.function_address(function),
            ExprKind::String(string) => self.string(string),
            ExprKind::Length(array) => {
                let array = self.scalar(array);
                self.length_or_zero(array).1
            }
            ExprKind::Tag(pointer) => {
                let address = self.scalar(pointer);
                return smallvec![address, self.tag(self.program.exprs[pointer].ty)];
            }
            ExprKind::Untag(pointer) => {
                let (pointer, has_tag) = self.test_tag(pointer, ty);
                self.check(Fault::WrongTag, span, &[has_tag]);
                self.emit(Op::Downcast(ty.index() as u32), Type::Ptr, &[pointer])
            }
            ExprKind::HasTag(pointer, tag) => self.test_tag(pointer, tag).1,
            ExprKind::Allocate(count) => return self.allocation(expr, count),
            ExprKind::Move(op, pointer, distance) => {
                let pointer = self.expression(pointer);
                let distance = self.scalar(distance);
                let mut pointer = self.reshape(pointer, 3);
                pointer[2] = self.arithmetic(op, pointer[2], distance, span);
                return pointer;
            }
            ExprKind::Offset(pointer) => {
                let pointer = self.expression(pointer);
                self.visible_offset(&pointer)
            }
            ExprKind::Size(pointer) => {
                let pointer = self.expression(pointer);
                self.reshape(pointer, 2)[1]
            }
            ExprKind::Assign(variable, value) => {
                let value = self.scalar(value);
                let location = self.variable(variable);
                let cell = self.cells.of_variable(variable);
                self.write(location, ty, cell, smallvec![value]);
                value
            }
            ExprKind::Block(ref statements, value) => {
                return self.scope(statements, |builder| {
                    builder.line = builder.line_of(builder.program.exprs[value].span);
                    builder.expression(value)
                });
            }
        };
        smallvec![word]
    }

    /// The type of each word that a value can need.
    pub fn widest(&self, ty: TypeId) -> &'static [Type] {
        match self.program.types[ty] {
            tree::Type::Void | tree::Type::Function(_) => &[],
            tree::Type::Pointer(PointerKind::Tagged, _) => &[Type::Ptr, Type::I32],
            tree::Type::Long | tree::Type::Pointer(PointerKind::Wide, _) => &[Type::I64],
            tree::Type::Pointer(PointerKind::Fat, _) => &[Type::Ptr, Type::I32, Type::I32],
            tree::Type::String
            | tree::Type::Pointer(..)
            | tree::Type::Record(_)
            | tree::Type::Array(..) => &[Type::Ptr],
            tree::Type::Bool | tree::Type::Char | tree::Type::Int => &[Type::I32],
        }
    }

    /// Null is only its first word, which `reshape` fills out.
    pub fn constant(&mut self, ty: TypeId, value: i64) -> Parts {
        match self.widest(ty) {
            [] => Parts::new(),
            [first, ..] => smallvec![self.function.constant(*first, value)],
        }
    }

    fn convert(&mut self, operand: ExprId, ty: TypeId) -> Parts {
        let value = self.expression(operand);
        match self.program.types[ty] {
            tree::Type::Pointer(PointerKind::Thin, _) if self.cells.foreign.void_pointers => value,
            // Nothing but null has the type of a pointer that is converted.
            tree::Type::Void | tree::Type::Pointer(..) => self.constant(ty, 0),
            tree::Type::Long if self.function[value[0]].ty == Type::I32 => {
                smallvec![self.emit(Op::Extend, Type::I64, &value)]
            }
            _ => value,
        }
    }

    fn tag(&mut self, ty: TypeId) -> Value {
        self.int(ty.index() as i64)
    }

    /// The address in a tagged pointer, and whether it may be cast to `ty`.
    fn test_tag(&mut self, tagged: ExprId, ty: TypeId) -> (Value, Value) {
        let tagged = self.expression(tagged);
        let tagged = self.reshape(tagged, 2);
        let tag = self.tag(ty);
        let is_same = self.compare(Condition::Equal, tagged[1], tag);
        let is_null = self.compare_with(Condition::Equal, tagged[0], 0);
        (tagged[0], self.binary(Binary::Or, is_same, is_null))
    }

    /// Ends the current block by going to one of the two.
    pub fn branch(&mut self, condition: ExprId, if_true: Block, if_false: Block) {
        recurse(|| match self.program.exprs[condition].kind {
            ExprKind::Unary(UnaryOp::Not, operand) => self.branch(operand, if_false, if_true),
            ExprKind::And(left, right) => {
                let [next] = self.new_blocks();
                self.branch(left, next, if_false);
                self.block = next;
                self.branch(right, if_true, if_false);
            }
            ExprKind::Or(left, right) => {
                let [next] = self.new_blocks();
                self.branch(left, if_true, next);
                self.block = next;
                self.branch(right, if_true, if_false);
            }
            _ => {
                let condition = self.scalar(condition);
                self.fork(condition, if_true, if_false);
            }
        });
    }

    fn truth_value(&mut self, condition: ExprId) -> Value {
        let [if_true, if_false, join] = self.new_blocks();
        self.branch(condition, if_true, if_false);
        for (block, truth) in [(if_true, 1), (if_false, 0)] {
            self.block = block;
            let truth = self.int(truth);
            self.jump(join, &[truth], join);
        }
        self.function.add_param(join, Type::I32)
    }

    fn conditional(&mut self, condition: ExprId, arms: [ExprId; 2], ty: TypeId) -> Parts {
        let [if_true, if_false, join] = self.new_blocks();
        self.branch(condition, if_true, if_false);
        let words = self.widest(ty);
        for (block, arm) in [if_true, if_false].into_iter().zip(arms) {
            self.block = block;
            let value = self.expression(arm);
            let value = self.reshape(value, words.len());
            self.jump(join, &value, join);
        }
        self.add_params(join, words)
    }

    fn allocation(&mut self, expr: ExprId, count: Option<ExprId>) -> Parts {
        let tree::Expr { ty, span, .. } = self.program.exprs[expr];
        let tree::Type::Pointer(kind, _) = self.program.types[ty] else {
            unreachable!("an allocation gives a pointer")
        };
        let count = match count {
            Some(count) => self.scalar(count),
            None => self.int(1),
        };
        let element = Element::of_allocation(self.program, self.cells, expr);
        let base = self.allocate(element, count, None, span);
        match kind {
            PointerKind::Fat if self.function.as_constant(count) != Some(1) => {
                smallvec![base, count]
            }
            PointerKind::Wide => smallvec![self.emit(Op::ExtendUnsigned, Type::I64, &[base])],
            _ => smallvec![base],
        }
    }
}
