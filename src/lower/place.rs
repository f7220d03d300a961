//! Finding, checking, reading and writing places.

use smallvec::smallvec;

use super::builder::{Builder, Parts};
use super::pointer_maps::Element;
use super::points_to::Cell;
use crate::source::Span;
use crate::ssa::*;
use crate::support::{Id, recurse};
use crate::tree::{self, ExprId, PlaceId, PlaceKind, PointerKind, TypeId, VariableId};

/// Records of no more bytes than this are copied field by field, so that the optimiser sees each word.
const LARGEST_SPLIT_COPY: u64 = 32;
/// Empty fields take no room, so the bytes do not bound the work of splitting a copy.
const MOST_SPLIT_FIELDS: usize = 32;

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
        let tree::Place { kind, span, .. } = self.program.places[place];
        match kind {
            PlaceKind::Variable(variable) => self.variable(variable),
            PlaceKind::Deref(pointer) => {
                let pointer = self.expression(pointer);
                self.dereference(place, pointer)
            }
            PlaceKind::Element(array, index) => {
                let (pointer, index) = (self.expression(array), self.scalar(index));
                if self.pointer_kind(array) == Some(PointerKind::Fat) {
                    return self.fat_element(place, pointer, Some(index));
                }
                self.check_not_null(pointer[0], span);
                let count = self.emit(Op::Length, Type::I32, &pointer);
                self.check_index(index, count, None, span);
                self.element(place, pointer[0], index, count)
            }
            PlaceKind::Field(whole, position) => {
                let location = recurse(|| self.place(whole));
                match self.program.types[self.program.places[whole].ty] {
                    tree::Type::Record(record) => {
                        location.plus(self.context.layout.field_offset(record, position as usize))
                    }
                    other => unreachable!("a field of {other:?}"),
                }
            }
            PlaceKind::Index(array, index) => {
                let tree::Type::Array(_, length) =
                    self.program.types[self.program.places[array].ty]
                else {
                    unreachable!("only an array in place has a `Long` index");
                };
                let location = recurse(|| self.place(array));
                let (base, index) = (self.address(location), self.scalar(index));
                let count = self.function.constant(Type::I64, length as i64);
                self.check_index(index, count, None, span);
                let (index, count) = (
                    self.emit(Op::Truncate, Type::I32, &[index]),
                    self.int(length.min(i32::MAX as u64) as i64),
                );
                self.element(place, base, index, count)
            }
            PlaceKind::Aggregate(expr) => Location::at(self.scalar(expr)),
        }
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
        let offset = pointer.get(2).copied();
        let index = match (offset, index) {
            (Some(offset), Some(index)) => self.binary(Binary::Add, offset, index),
            _ => offset.or(index).unwrap_or_else(|| self.int(0)),
        };
        let pointer = self.reshape(pointer, 2);
        self.check_index(
            index,
            pointer[1],
            Some(pointer[0]),
            self.program.places[place].span,
        );
        self.element(place, pointer[0], index, pointer[1])
    }

    pub fn check_not_null(&mut self, address: Value, span: Span) {
        let is_valid = self.compare_with(Condition::NotEqual, address, 0);
        self.check(Fault::Null, span, &[is_valid]);
    }

    fn check_index(&mut self, index: Value, count: Value, base: Option<Value>, span: Span) {
        let mut args: Values =
            smallvec![self.compare(Condition::Below, index, count), index, count];
        args.extend(base);
        self.check(Fault::OutOfBounds, span, &args);
    }

    fn element(&mut self, place: PlaceId, base: Value, index: Value, count: Value) -> Location {
        let each = self
            .context
            .layout
            .extent(self.program.places[place].ty, self.cells.of_place(place));
        Location::at(self.emit(
            Op::Element(each.saturated()),
            Type::Ptr,
            &[base, index, count],
        ))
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
        let parts = self.context.layout.parts(ty, cell);
        let mut value: Parts = parts
            .into_iter()
            .map(|part| self.load(location.base, location.access(part)))
            .collect();
        if self.is_shared_with_c(location, cell) {
            self.normalise(&mut value, ty);
        }
        value
    }

    pub fn write(&mut self, location: Location, ty: TypeId, cell: Cell, value: Parts) {
        if self.program.types.is_aggregate(ty) {
            return self.copy(location, Location::at(value[0]), ty, cell);
        }
        let parts = self.context.layout.parts(ty, cell);
        let mut value = self.reshape(value, parts.len());
        if value.len() == 3 && self.is_shared_with_c(location, cell) {
            value[2] = self.visible_offset(&value);
        }
        for (part, word) in parts.into_iter().zip(value) {
            self.store(location.base, location.access(part), word);
        }
    }

    fn copy(&mut self, to: Location, from: Location, ty: TypeId, cell: Cell) {
        let extent = self.context.layout.extent(ty, cell);
        let mut words = Vec::new();
        if extent.bytes <= LARGEST_SPLIT_COPY
            && self
                .split(ty, cell, 0, &mut words, &mut { MOST_SPLIT_FIELDS })
                .is_some()
        {
            for part in words {
                let word = self.load(from.base, from.access(part));
                self.store(to.base, to.access(part), word);
            }
        } else {
            let addresses = [self.address(to), self.address(from)];
            self.emit(Op::Copy(extent.saturated()), Type::None, &addresses);
        }
    }

    /// Lists the words of a value that holds no array, unless it has more than `fuel` fields.
    fn split(
        &self,
        ty: TypeId,
        cell: Cell,
        offset: i32,
        words: &mut Vec<Access>,
        fuel: &mut usize,
    ) -> Option<()> {
        *fuel = fuel.checked_sub(1)?;
        match self.program.types[ty] {
            tree::Type::Array(..) => return None,
            tree::Type::Record(record) => {
                for (position, field) in self.program.types.fields(ty).iter().enumerate() {
                    let offset = offset + self.context.layout.field_offset(record, position);
                    self.split(
                        field.ty,
                        self.cells.of_field(record, position),
                        offset,
                        words,
                        fuel,
                    )?;
                }
            }
            _ => words.extend(
                self.context
                    .layout
                    .parts(ty, cell)
                    .into_iter()
                    .map(|part| Access {
                        offset: offset + part.offset,
                        ..part
                    }),
            ),
        }
        Some(())
    }

    pub fn allocate(
        &mut self,
        element: Element,
        count: Option<Value>,
        variable: Option<VariableId>,
        span: Span,
    ) -> Value {
        let variable = variable.map(|variable| variable.index() as u32);
        let allocation = Allocation {
            each: self
                .context
                .layout
                .extent(element.ty, element.cell)
                .saturated(),
            contents: self
                .context
                .pointer_maps
                .contents(&self.context.layout, element),
            counted: element.counted,
            variable,
        };
        let count = count.unwrap_or_else(|| self.int(1));
        self.emit_at(span, Op::Allocate(allocation), Type::Ptr, &[count])
    }
}
