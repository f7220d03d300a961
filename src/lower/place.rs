//! Finding, checking, reading and writing places.

use smallvec::smallvec;

use super::builder::{Builder, Parts};
use super::pointer_maps::Element;
use super::points_to::Cell;
use crate::source::Span;
use crate::ssa::{Access, Allocation, Binary, Condition, Fault, Op, Type, Value, Values};
use crate::support::{Id, recurse};
use crate::tree::{self, ExprId, PlaceId, PlaceKind, PointerKind, TypeId, VariableId};

/// Records of no more bytes than this are copied field by field, so that the optimiser sees each
/// word.
const MAX_SPLIT_BYTES: u64 = 32;
/// Empty fields take no room, so the bytes do not bound the work of splitting a copy.
const MAX_SPLIT_FIELDS: usize = 32;

/// Memory that has been checked.
#[derive(Clone, Copy)]
pub struct Location {
    pub base: Value,
    pub offset: i32,
    /// Whether it is a scalar variable whose address is never taken, which only our own checked
    /// values reach. An aggregate is not private, since a copy brings C's words in as they are.
    pub private: bool,
}

impl Location {
    pub fn at(base: Value) -> Self {
        Self {
            base,
            offset: 0,
            private: false,
        }
    }

    fn plus(self, offset: i32) -> Self {
        Self {
            offset: self.offset.wrapping_add(offset),
            ..self
        }
    }

    fn access(self, part: Access) -> Access {
        Access {
            offset: self.plus(part.offset).offset,
            ..part
        }
    }
}

impl Builder<'_> {
    pub fn pointer_kind(&self, pointer: ExprId) -> Option<PointerKind> {
        match self.program.types[self.program.exprs[pointer].ty] {
            tree::Type::Pointer(kind, _) => Some(kind),
            _ => None,
        }
    }

    pub fn place(&mut self, place: PlaceId) -> Location {
        match self.program.places[place].kind {
            PlaceKind::Variable(variable) => self.variable(variable),
            PlaceKind::Deref(pointer) => {
                let pointer = self.expression(pointer);
                self.dereference(place, pointer)
            }
            PlaceKind::Element(array, index) => {
                let pointer = self.expression(array);
                let index = self.scalar(index);
                match self.pointer_kind(array) {
                    Some(PointerKind::Fat) => self.fat_element(place, pointer, Some(index)),
                    _ => self.counted_element(place, pointer[0], index),
                }
            }
            PlaceKind::Field(whole, position) => {
                let tree::Type::Record(record) = self.type_of_place(whole) else {
                    unreachable!("only a record has fields")
                };
                let location = recurse(|| self.place(whole));
                location.plus(self.layout.field_offset(record, position as usize))
            }
            PlaceKind::Index(array, index) => self.element_in_place(place, array, index),
            PlaceKind::Aggregate(expr) => Location::at(self.scalar(expr)),
        }
    }

    fn type_of_place(&self, place: PlaceId) -> tree::Type {
        self.program.types[self.program.places[place].ty]
    }

    fn counted_element(&mut self, place: PlaceId, base: Value, index: Value) -> Location {
        let span = self.program.places[place].span;
        // Null is the default array, which has no elements.
        let has_elements = self.compare_with(Condition::NotEqual, base, 0);
        let zero = self.int(0);
        self.check(Fault::OutOfBounds, span, &[has_elements, index, zero]);
        let count = self.emit(Op::Length, Type::I32, &[base]);
        self.check_index(index, count, None, span);
        self.element(place, base, index, count)
    }

    /// The index has 64 bits. Once it is checked 32 are enough, since no larger array can exist.
    fn element_in_place(&mut self, place: PlaceId, array: PlaceId, index: ExprId) -> Location {
        let tree::Type::Array(_, length) = self.type_of_place(array) else {
            unreachable!("only an array in place has a `Long` index")
        };
        let location = recurse(|| self.place(array));
        let base = self.address(location);
        let index = self.scalar(index);
        let count = self.function.constant(Type::I64, length as i64);
        self.check_index(index, count, None, self.program.places[place].span);
        let index = self.emit(Op::Truncate, Type::I32, &[index]);
        let count = self.int(length.min(i32::MAX as u64) as i64);
        self.element(place, base, index, count)
    }

    /// Checks the pointer of a `Deref` place.
    pub fn dereference(&mut self, place: PlaceId, pointer: Parts) -> Location {
        let [mut address] = pointer[..] else {
            return self.fat_element(place, pointer, None);
        };
        if self.function[address].ty == Type::I64 {
            address = self.emit(Op::Truncate, Type::Ptr, &[address]);
        }
        self.check_not_null(address, self.program.places[place].span);
        Location::at(address)
    }

    fn fat_element(&mut self, place: PlaceId, pointer: Parts, index: Option<Value>) -> Location {
        let index = match (pointer.get(2), index) {
            (Some(&offset), Some(index)) => self.binary(Binary::Add, offset, index),
            (Some(&only), None) | (None, Some(only)) => only,
            (None, None) => self.int(0),
        };
        let pointer = self.reshape(pointer, 2);
        let (base, size) = (pointer[0], pointer[1]);
        // Null has size 0, so this one check covers it too.
        self.check_index(index, size, Some(base), self.program.places[place].span);
        self.element(place, base, index, size)
    }

    pub fn check_not_null(&mut self, address: Value, span: Span) {
        let is_valid = self.compare_with(Condition::NotEqual, address, 0);
        self.check(Fault::Null, span, &[is_valid]);
    }

    fn check_index(&mut self, index: Value, count: Value, base: Option<Value>, span: Span) {
        let is_inside = self.compare(Condition::Below, index, count);
        let mut args: Values = smallvec![is_inside, index, count];
        args.extend(base);
        self.check(Fault::OutOfBounds, span, &args);
    }

    fn element(&mut self, place: PlaceId, base: Value, index: Value, count: Value) -> Location {
        let ty = self.program.places[place].ty;
        let each = self
            .layout
            .extent(ty, self.cells.of_place(place))
            .saturated();
        Location::at(self.emit(Op::Element(each), Type::Ptr, &[base, index, count]))
    }

    pub fn address(&mut self, location: Location) -> Value {
        if location.offset == 0 {
            location.base
        } else {
            self.emit(Op::Field(location.offset), Type::Ptr, &[location.base])
        }
    }

    fn is_shared_with_c(&self, location: Location, cell: Cell) -> bool {
        !location.private && self.cells.is_shared(cell)
    }

    pub fn read(&mut self, location: Location, ty: TypeId, cell: Cell) -> Parts {
        if self.program.types.is_aggregate(ty) {
            return smallvec![self.address(location)];
        }
        let mut value = Parts::new();
        for part in self.layout.parts(ty, cell) {
            value.push(self.load(location.base, location.access(part)));
        }
        if self.is_shared_with_c(location, cell) {
            self.normalise(&mut value, ty);
        }
        value
    }

    pub fn write(&mut self, location: Location, ty: TypeId, cell: Cell, value: Parts) {
        if self.program.types.is_aggregate(ty) {
            return self.copy(location, Location::at(value[0]), ty, cell);
        }
        let parts = self.layout.parts(ty, cell);
        let mut value = self.reshape(value, parts.len());
        if value.len() == 3 && self.is_shared_with_c(location, cell) {
            value[2] = self.visible_offset(&value);
        }
        for (part, word) in parts.into_iter().zip(value) {
            self.store(location.base, location.access(part), word);
        }
    }

    fn copy(&mut self, to: Location, from: Location, ty: TypeId, cell: Cell) {
        let extent = self.layout.extent(ty, cell);
        if extent.bytes <= MAX_SPLIT_BYTES
            && let Some(parts) = self.all_parts(ty, cell)
        {
            for part in parts {
                let word = self.load(from.base, from.access(part));
                self.store(to.base, to.access(part), word);
            }
            return;
        }
        let addresses = [self.address(to), self.address(from)];
        self.emit(Op::Copy(extent.saturated()), Type::None, &addresses);
    }

    /// The words of a record, in order. `None` if it holds an array, or has too many fields.
    fn all_parts(&self, ty: TypeId, cell: Cell) -> Option<Vec<Access>> {
        let mut parts = Vec::new();
        let mut pending = vec![(ty, cell, 0)];
        let mut fields = pending.len();
        while let Some((ty, cell, start)) = pending.pop() {
            match self.program.types[ty] {
                tree::Type::Array(..) => return None,
                tree::Type::Record(record) => {
                    fields += self.program.types.fields(ty).len();
                    if fields > MAX_SPLIT_FIELDS {
                        return None;
                    }
                    for (position, field) in self.program.types.fields(ty).iter().enumerate().rev()
                    {
                        let offset = start + self.layout.field_offset(record, position);
                        pending.push((field.ty, self.cells.of_field(record, position), offset));
                    }
                }
                _ => {
                    for mut part in self.layout.parts(ty, cell) {
                        part.offset += start;
                        parts.push(part);
                    }
                }
            }
        }
        Some(parts)
    }

    pub fn allocate(
        &mut self,
        element: Element,
        count: Value,
        variable: Option<VariableId>,
        span: Span,
    ) -> Value {
        let variable = variable.map(|variable| variable.index() as u32);
        let allocation = Allocation {
            each: self.layout.extent(element.ty, element.cell).saturated(),
            contents: self.context.pointer_maps.contents(self.layout, element),
            counted: element.counted,
            variable,
        };

        self.emit_at(span, Op::Allocate(allocation), Type::Ptr, &[count])
    }
}
