//! Where the program meets C: `main`, exported functions and foreign calls.
//!
//! Across the boundary a fat pointer is one word, the address of `{ base, offset, size }`. We put
//! that record on the heap, since C may keep its address.

use smallvec::{SmallVec, smallvec};

use super::builder::{Builder, Parts};
use super::call::Arguments;
use super::place::Location;
use super::pointer_maps::Element;
use super::points_to::Cell;
use crate::source::Span;
use crate::ssa::{Callee, Condition, DataId, Op, Type, Value, Values};
use crate::tree::{self, FunctionId, PointerKind, Report, TypeId};

impl Builder<'_> {
    /// The whole of `main`: the entry function's body, then the report, then status 0.
    pub fn main(&mut self) {
        let [epilogue] = self.new_blocks();
        let result = self.add_params(epilogue, &self.result_types(self.id));
        self.epilogue = Some(epilogue);
        self.body();
        self.block = epilogue;
        self.report(&result);
        self.function.results = smallvec![Type::I32];
        let success = self.int(0);
        self.leave(&[success]);
    }

    fn report(&mut self, result: &[Value]) {
        let printing = &self.context.printing;
        let Some(newline) = printing.newline else {
            return;
        };
        if self.program.report == Report::NewlineAndResult {
            self.print_text(newline);
        }
        let result = match self.program.types[self.program.functions[self.id].result] {
            tree::Type::Void | tree::Type::Pointer(..) => self.int(0),
            _ => result[0],
        };
        self.print_number(result);
        self.print_text(newline);
        for (&(global, _), &label) in self.program.globals.iter().zip(&printing.labels) {
            let location = self.variable(global);
            let value = self.read(location, TypeId::INT, self.cells.of_variable(global));
            self.print_text(label);
            self.print_number(value[0]);
            self.print_text(newline);
        }
    }

    fn print_text(&mut self, text: DataId) {
        let address = self.data_address(text);
        let print = Callee::External(self.context.printing.text);
        self.emit(Op::Call(print), Type::None, &[address]);
    }

    fn print_number(&mut self, mut number: Value) {
        if self.function[number].ty == Type::I32 {
            number = self.emit(Op::Extend, Type::I64, &[number]);
        }
        let print = Callee::External(self.context.printing.number);
        self.emit(Op::Call(print), Type::None, &[number]);
    }

    /// The whole of an adapter that other files call in place of the function.
    pub fn export(&mut self) {
        let function = &self.program.functions[self.id];
        let mut values = Arguments::new();
        for &parameter in &function.parameters {
            let ty = self.program.variables[parameter].ty;
            let cell = self.cells.of_variable(parameter);
            let words = self.add_params(self.function.entry(), &self.c_types(ty, cell));
            values.push(self.receive(words, ty, cell));
        }
        let result = self.call_internal(self.id, values, function.span);
        let cell = self.cells.of_result(self.id);
        self.function.results = self.c_types(function.result, cell);
        let result = self.send(result, function.result, cell, function.span);
        self.leave(&result);
    }

    pub fn call_foreign(&mut self, callee: FunctionId, values: Arguments, span: Span) -> Parts {
        let function = &self.program.functions[callee];
        let mut arguments = Values::new();
        for (&parameter, value) in function.parameters.iter().zip(values) {
            let ty = self.program.variables[parameter].ty;
            arguments.extend(self.send(value, ty, self.cells.of_variable(parameter), span));
        }
        let cell = self.cells.of_result(callee);
        let results = self.c_types(function.result, cell);
        let result = self.call(self.callee(callee), &arguments, &results, span);
        self.receive(result, function.result, cell)
    }

    /// One word, or none for void.
    fn c_types(&self, ty: TypeId, cell: Cell) -> SmallVec<[Type; 4]> {
        let parts = self.layout.parts(ty, cell);
        parts.iter().take(1).map(|part| part.width.ty()).collect()
    }

    fn is_fat(&self, ty: TypeId) -> bool {
        matches!(
            self.program.types[ty],
            tree::Type::Pointer(PointerKind::Fat, _)
        )
    }

    /// A value in the form that C takes.
    fn send(&mut self, value: Parts, ty: TypeId, cell: Cell, span: Span) -> Parts {
        if !self.is_fat(ty) {
            return value;
        }
        let one = self.int(1);
        let record = self.allocate(Element::single(ty, cell), one, None, span);
        self.write(Location::at(record), ty, cell, value);
        smallvec![record]
    }

    /// Makes true of a value from another file what the optimiser assumes of its type: a bool is 0
    /// or 1, a size is never negative, and that of null is 0.
    pub fn normalise(&mut self, value: &mut Parts, ty: TypeId) {
        if ty == TypeId::BOOL {
            value[0] = self.compare_with(Condition::NotEqual, value[0], 0);
        }
        if self.is_fat(ty) {
            let zero = self.int(0);
            let is_given = self.compare_with(Condition::NotEqual, value[0], 0);
            let size = self.emit(Op::Select, Type::I32, &[is_given, value[1], zero]);
            let is_negative = self.compare(Condition::Less, size, zero);
            value[1] = self.emit(Op::Select, Type::I32, &[is_negative, zero, size]);
        }
    }

    /// The value that C has given in these words.
    fn receive(&mut self, mut words: Parts, ty: TypeId, cell: Cell) -> Parts {
        if !self.is_fat(ty) {
            self.normalise(&mut words, ty);
            return words;
        }
        let [given, null, join] = self.new_blocks();
        let is_given = self.compare_with(Condition::NotEqual, words[0], 0);
        self.fork(is_given, given, null);
        self.block = given;
        let pointer = self.read(Location::at(words[0]), ty, cell);
        self.jump(join, &pointer, null);
        let nothing = [self.function.null(), self.int(0), self.int(0)];
        self.jump(join, &nothing, join);
        self.add_params(join, self.widest(ty))
    }
}
