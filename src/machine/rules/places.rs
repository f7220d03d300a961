//! The rules that find, check and write locations.
//!
//! A location passes from frame to frame, from the innermost place to the frame that uses it.

use super::{Control, Machine, Next, Outcome, failed};
use crate::machine::arithmetic;
use crate::machine::failure::Failure;
use crate::machine::state::{Event, Focus, Frame, Observer};
use crate::machine::value::{Address, Value};
use crate::tree::{
    ExprId, Order, PlaceId, PlaceKind, PointerKind, StmtId, StmtKind, Type, TypeId, VariableId,
};

impl<'p, O: Observer> Machine<'p, '_, O> {
    /// Starts to find a place in the heap. The frame `user` then receives its location.
    #[inline(always)]
    pub(super) fn locate(&mut self, mut place: PlaceId, user: Frame<'p>) -> Next {
        let places = &self.program().places;
        self.state.frames.push(user);
        loop {
            self.show(Focus::Place(place))?;
            let (inner, frame) = match places[place].kind {
                PlaceKind::Field(record, field) => {
                    let layout = &self.state.unit.tables.layouts[places[record].ty];
                    (record, Frame::Field(place, layout.fields[field as usize]))
                }
                PlaceKind::Index(array, index) => (array, Frame::Array(place, index)),
                PlaceKind::Variable(variable) => {
                    return self.found(place, self.state.slots[self.state.slot(variable)]);
                }
                PlaceKind::Aggregate(expr) => return Ok(Control::evaluate(expr)),
                PlaceKind::Deref(pointer) => {
                    return match self.leaf(pointer) {
                        Some(pointer) => self.after_pointer(place, pointer),
                        None => self.descend(pointer, Frame::Deref(place)),
                    };
                }
                PlaceKind::Element(array, index) => {
                    return match self.leaf(array) {
                        Some(array) => self.after_array(place, array, index),
                        None => self.descend(array, Frame::Array(place, index)),
                    };
                }
            };
            self.state.frames.push(frame);
            place = inner;
        }
    }

    /// Hands a location to the innermost frame.
    #[inline(always)]
    pub(super) fn found(&mut self, place: PlaceId, location: Value) -> Next {
        self.show(Focus::Location(location, place))?;
        Ok(Control::resume(location))
    }

    #[inline(always)]
    pub(super) fn after_pointer(&mut self, place: PlaceId, pointer: Value) -> Next {
        let location = self.element(place, pointer, 0)?;
        self.found(place, location)
    }

    #[inline(always)]
    pub(super) fn after_array(&mut self, place: PlaceId, array: Value, index: ExprId) -> Next {
        match self.leaf(index) {
            Some(index) => self.after_index(place, array, index),
            None => self.descend(index, Frame::Index(place, array)),
        }
    }

    #[inline(always)]
    pub(super) fn after_index(&mut self, place: PlaceId, array: Value, index: Value) -> Next {
        let program = self.program();
        let location = match program.places[place].kind {
            PlaceKind::Index(whole, _) => {
                let Type::Array(_, size) = program.types[program.places[whole].ty] else {
                    unreachable!("only an array in place has an `Index`")
                };
                self.check_bounds(place, array.base, index.bits, size)?
            }
            _ => self.element(place, array, index.bits as i32)?,
        };
        self.found(place, location)
    }

    /// The checked location of `pointer[index]`.
    #[inline(always)]
    fn element(&self, place: PlaceId, pointer: Value, index: i32) -> Outcome<Value> {
        if pointer.is_null() {
            return Err(failed(
                self.through_null(place, index),
                self.program().places[place].span,
            ));
        }
        let index = pointer.offset().wrapping_add(index);
        self.check_bounds(place, pointer.base, index.into(), pointer.size() as u64)
    }

    /// C0 has no null arrays: the default one has no elements.
    #[cold]
    fn through_null(&self, place: PlaceId, index: i32) -> Failure {
        let program = self.program();
        if let PlaceKind::Element(array, _) = program.places[place].kind
            && let Type::Pointer(PointerKind::Counted, _) = program.types[program.exprs[array].ty]
        {
            return Failure::OutOfBounds {
                index: index.into(),
                size: 0,
            };
        }
        Failure::Null
    }

    /// The location of an element of the array that starts at `first`.
    #[inline(always)]
    fn check_bounds(
        &self,
        place: PlaceId,
        first: Address,
        index: i64,
        size: u64,
    ) -> Outcome<Value> {
        let place = &self.program().places[place];
        match u64::try_from(index) {
            Ok(index) if index < size => Ok(Value::location(
                first.plus(index * self.state.unit.tables.layouts[place.ty].cells),
            )),
            _ => Err(failed(Failure::OutOfBounds { index, size }, place.span)),
        }
    }

    /// `assign(d, e) ▶ K`. Finding a variable has no effect, so there the order does not matter.
    #[inline(always)]
    pub(super) fn start_assignment(
        &mut self,
        stmt: StmtId,
        target: PlaceId,
        source: ExprId,
        order: Order,
    ) -> Next {
        match (self.program().places[target].kind, order) {
            (PlaceKind::Variable(_), _) | (_, Order::ValueFirst) => match self.leaf(source) {
                Some(source) => self.after_source(stmt, target, source),
                None => self.descend(source, Frame::Statement(stmt)),
            },
            (PlaceKind::Deref(pointer), Order::CheckDerefLast) => {
                self.descend(pointer, Frame::TargetFirst(stmt))
            }
            _ => self.locate(target, Frame::TargetFirst(stmt)),
        }
    }

    #[inline(always)]
    pub(super) fn after_source(&mut self, stmt: StmtId, target: PlaceId, source: Value) -> Next {
        let PlaceKind::Variable(variable) = self.program().places[target].kind else {
            return self.locate(target, Frame::TargetLast(stmt, source));
        };
        let value = self.assigned(stmt, source, || self.state.read(variable))?;
        self.write(variable, value);
        self.nop()
    }

    #[inline(always)]
    pub(super) fn after_target(&mut self, stmt: StmtId, target: Value) -> Next {
        let (_, source) = self.state.unit.sides(stmt);
        match self.leaf(source) {
            Some(source) => self.assign(stmt, target, source),
            None => self.descend(source, Frame::SourceLast(stmt, target)),
        }
    }

    /// `target` is a checked location, or the pointer of a `Deref` whose check has waited until
    /// now.
    #[inline(always)]
    pub(super) fn assign(&mut self, stmt: StmtId, target: Value, source: Value) -> Next {
        let (place, _) = self.state.unit.sides(stmt);
        let address = self.element(place, target, 0)?.base;
        let value = self.assigned(stmt, source, || self.state.heap.load(address))?;
        self.store(address, self.program().places[place].ty, value);
        self.nop()
    }

    /// What an assignment stores.
    #[inline(always)]
    fn assigned(&self, stmt: StmtId, source: Value, old: impl FnOnce() -> Value) -> Outcome<Value> {
        let stmt = &self.program().stmts[stmt];
        let StmtKind::Update(_, op, _) = stmt.kind else {
            return Ok(source);
        };
        let result = arithmetic::binary(op, TypeId::INT, old().bits, source.bits);
        result
            .map(Value::number)
            .map_err(|failure| failed(failure, stmt.span))
    }

    /// `η[x ↦ c]`
    #[inline(always)]
    pub(super) fn write(&mut self, variable: VariableId, value: Value) {
        let slot = self.state.slot(variable);
        if self.state.unit.tables.storage[variable].boxed {
            let ty = self.program().variables[variable].ty;
            self.store(self.state.slots[slot].base, ty, value);
        } else {
            self.state.slots[slot] = value;
            self.observer.event(&self.state, Event::Written(variable));
        }
    }

    /// `H[a ↦ c]`
    #[inline(always)]
    pub(super) fn store(&mut self, address: Address, ty: TypeId, value: Value) {
        let layout = &self.state.unit.tables.layouts[ty];
        if layout.scalar {
            self.state.heap.store(address, value);
        } else {
            self.state.heap.copy(address, value.base, layout.cells);
        }
        self.observer.event(&self.state, Event::Stored(address, ty));
    }
}
