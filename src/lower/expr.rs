//! Lowering expressions, for their value or as a branch.

use smallvec::{SmallVec, smallvec};

use super::builder::{Builder, Parts};
use super::pointer_maps::Element;
use crate::source::Span;
use crate::ssa::*;
use crate::support::{Id, recurse};
use crate::tree::{
    self, BinaryOp, CompareOp, ExprId, ExprKind, FunctionId, PointerKind, TypeId, UnaryOp,
};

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
                return self.read(
                    location,
                    self.program.places[place].ty,
                    self.cells.of_place(place),
                );
            }
            ExprKind::AddressOf(place) => {
                let location = self.place(place);
                self.address(location)
            }
            ExprKind::Unary(op, operand) => self.unary(op, operand),
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.scalar(left), self.scalar(right));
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
                return smallvec![
                    self.scalar(pointer),
                    self.tag(self.program.exprs[pointer].ty)
                ];
            }
            ExprKind::Untag(pointer) => {
                let (pointer, has_tag) = self.test_tag(pointer, ty);
                self.check(Fault::WrongTag, span, &[has_tag]);
                self.emit(Op::Downcast(ty.index() as u32), Type::Ptr, &[pointer])
            }
            ExprKind::HasTag(pointer, tag) => self.test_tag(pointer, tag).1,
            ExprKind::Allocate(count) => return self.allocation(expr, count),
            ExprKind::Move(op, pointer, distance) => {
                let (pointer, distance) = (self.expression(pointer), self.scalar(distance));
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
                let (value, location) = (self.scalar(value), self.variable(variable));
                self.write(
                    location,
                    ty,
                    self.cells.of_variable(variable),
                    smallvec![value],
                );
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

    pub fn constant(&mut self, ty: TypeId, value: i64) -> Parts {
        self.widest(ty)
            .first()
            .map(|&word| self.function.constant(word, value))
            .into_iter()
            .collect()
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

    fn unary(&mut self, op: UnaryOp, operand: ExprId) -> Value {
        let operand = self.scalar(operand);
        match op {
            UnaryOp::Complement => self.binary_with(Binary::Xor, operand, -1),
            UnaryOp::Not => self.compare_with(Condition::Equal, operand, 0),
            UnaryOp::Negate => {
                let ty = self.function[operand].ty;
                if let Some(constant) = self.function.as_constant(operand) {
                    return self.function.constant(ty, constant.wrapping_neg());
                }
                let zero = self.function.constant(ty, 0);
                self.binary(Binary::Sub, zero, operand)
            }
        }
    }

    pub fn arithmetic(&mut self, op: BinaryOp, left: Value, right: Value, span: Span) -> Value {
        use tree::Overflow::{Fails, Wraps};
        let known = self.function.as_constant(right);
        if matches!(op, BinaryOp::Divide(_) | BinaryOp::Remainder(_))
            && known.is_none_or(|divisor| divisor == 0)
        {
            let is_valid = self.compare_with(Condition::NotEqual, right, 0);
            self.check(Fault::DivisionByZero, span, &[is_valid]);
        }
        if matches!(op, BinaryOp::Divide(Fails) | BinaryOp::Remainder(Fails))
            && known.is_none_or(|divisor| divisor == -1)
        {
            // Only the least value over -1 makes both of these zero.
            let left_bits = self.binary_with(Binary::Xor, left, self.function[left].ty.least());
            let right_bits = self.binary_with(Binary::Add, right, 1);
            let either = self.binary(Binary::Or, left_bits, right_bits);
            let is_valid = self.compare_with(Condition::NotEqual, either, 0);
            self.check(Fault::DivisionOverflow, span, &[is_valid]);
        }
        if matches!(op, BinaryOp::ShiftLeft(Fails) | BinaryOp::ShiftRight(Fails))
            && known.is_none_or(|count| !(0..32).contains(&count))
        {
            let is_valid = self.compare_with(Condition::Below, right, 32);
            self.check(Fault::BadShift, span, &[is_valid, right]);
        }
        let op = match op {
            BinaryOp::Add => Binary::Add,
            BinaryOp::Subtract => Binary::Sub,
            BinaryOp::Multiply => Binary::Mul,
            BinaryOp::Divide(Wraps) => Binary::Div,
            BinaryOp::Divide(Fails) => Binary::DivInRange,
            BinaryOp::Remainder(Wraps) => Binary::Rem,
            BinaryOp::Remainder(Fails) => Binary::RemInRange,
            BinaryOp::ShiftLeft(_) => Binary::Shl,
            BinaryOp::ShiftRight(_) => Binary::Sar,
            BinaryOp::And => Binary::And,
            BinaryOp::Or => Binary::Or,
            BinaryOp::Xor => Binary::Xor,
        };
        self.binary(op, left, right)
    }

    fn comparison(&mut self, op: CompareOp, left: ExprId, right: ExprId) -> Value {
        let is_pointer = self.pointer_kind(left).is_some();
        let condition = match (op, is_pointer) {
            (CompareOp::Equal, _) => Condition::Equal,
            (CompareOp::NotEqual, _) => Condition::NotEqual,
            (CompareOp::Less, false) => Condition::Less,
            (CompareOp::LessEqual, false) => Condition::LessEqual,
            (CompareOp::Greater, false) => Condition::Greater,
            (CompareOp::GreaterEqual, false) => Condition::GreaterEqual,
            (CompareOp::Less, true) => Condition::Below,
            (CompareOp::LessEqual, true) => Condition::BelowEqual,
            (CompareOp::Greater, true) => Condition::Above,
            (CompareOp::GreaterEqual, true) => Condition::AboveEqual,
        };
        let (left, right) = (self.expression(left), self.expression(right));
        let against_null = [&left, &right]
            .iter()
            .any(|side| self.function.as_constant(side[0]).is_some());
        if against_null || left.len().max(right.len()) < 3 {
            return self.compare(condition, left[0], right[0]);
        }
        // Equal bases, and equal offsets unless those bases are null.
        let (left, right) = (self.reshape(left, 3), self.reshape(right, 3));
        let (inner, outer) = if condition == Condition::Equal {
            (Binary::Or, Binary::And)
        } else {
            (Binary::And, Binary::Or)
        };
        let (bases, offsets) = (
            self.compare(condition, left[0], right[0]),
            self.compare(condition, left[2], right[2]),
        );
        let null = self.compare_with(condition, left[0], 0);
        let within = self.binary(inner, offsets, null);
        self.binary(outer, bases, within)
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
        words
            .iter()
            .map(|&word| self.function.add_param(join, word))
            .collect()
    }

    fn allocation(&mut self, expr: ExprId, count: Option<ExprId>) -> Parts {
        let tree::Expr { ty, span, .. } = self.program.exprs[expr];
        let tree::Type::Pointer(kind, _) = self.program.types[ty] else {
            unreachable!("an allocation gives a pointer")
        };
        let count = count.map(|count| self.scalar(count));
        let base = self.allocate(
            Element::of_allocation(self.program, self.cells, expr),
            count,
            None,
            span,
        );
        match (kind, count) {
            (PointerKind::Fat, Some(count)) if self.function.as_constant(count) != Some(1) => {
                smallvec![base, count]
            }
            (PointerKind::Wide, _) => smallvec![self.emit(Op::ExtendUnsigned, Type::I64, &[base])],
            _ => smallvec![base],
        }
    }

    fn call_function(&mut self, callee: FunctionId, arguments: &[ExprId], span: Span) -> Parts {
        let values: SmallVec<[Parts; 4]> = arguments
            .iter()
            .map(|&argument| self.expression(argument))
            .collect();
        self.call_with(callee, values, span)
    }

    pub fn call_with(
        &mut self,
        callee: FunctionId,
        values: SmallVec<[Parts; 4]>,
        span: Span,
    ) -> Parts {
        let function = &self.program.functions[callee];
        if function.body.is_some() {
            return self.call_internal(callee, values, span);
        }
        match self.string_intrinsic(&function.symbol, &values, span) {
            Some(result) => smallvec![result],
            None => self.call_foreign(callee, values, span),
        }
    }

    pub fn callee(&self, function: FunctionId) -> Callee {
        self.context.callees[function].expect("the analysis of cells has reached every callee")
    }

    pub fn result_types(&self, function: FunctionId) -> SmallVec<[Type; 4]> {
        let parts = self.context.layout.parts(
            self.program.functions[function].result,
            self.cells.of_result(function),
        );
        parts.iter().map(|part| part.width.ty()).collect()
    }

    pub fn call_internal(
        &mut self,
        callee: FunctionId,
        values: impl IntoIterator<Item = Parts>,
        span: Span,
    ) -> Parts {
        let mut arguments = Values::new();
        for (&parameter, value) in self.program.functions[callee].parameters.iter().zip(values) {
            let words = self
                .context
                .layout
                .parts(
                    self.program.variables[parameter].ty,
                    self.cells.of_variable(parameter),
                )
                .len();
            arguments.extend(self.reshape(value, words));
        }
        self.call(
            self.callee(callee),
            &arguments,
            &self.result_types(callee),
            span,
        )
    }
}
