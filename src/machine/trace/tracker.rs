//! What a trace knows besides the machine's state: the calls, which variables hold `nothing`, the
//! names and types of objects, and what has just changed.
//!
//! It follows every event of a run, also of the part that is not shown, so it makes no text.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Notation, Style};
use crate::machine::state::{Event, State};
use crate::machine::value::{Address, Value};
use crate::tree::{FunctionId, PointerKind, Type, TypeId, VariableId};

/// How many variables of an environment are known, which is one more than a line shows.
pub const MAX_VARIABLES: usize = 25;

pub struct Tracker {
    style: Style,
    /// The running call is last.
    pub calls: Vec<Call>,
    /// Since the last state.
    pub changes: Vec<Change>,
    /// By slot.
    locals: Vec<Local>,
    /// For each call of a C0 program in turn, the latest variables that it has declared. The
    /// lectures never take one out of `η`.
    ever_declared: Vec<VariableId>,
    /// By the heap's index, which the collector reuses.
    objects: FxHashMap<usize, Object>,
    addresses_named: u64,
    serials_given: u64,
}

#[derive(Clone, Copy)]
pub struct Call {
    pub function: FunctionId,
    /// No other call or variable of the run has it.
    pub serial: u64,
    /// Where its part of each of these starts.
    pub first_frame: usize,
    pub first_declared: usize,
    first_ever_declared: usize,
}

/// One life of a variable.
#[derive(Clone, Copy, Default)]
pub struct Local {
    pub serial: u64,
    /// On L3's machine every variable has one. That of a boxed variable is its object's.
    pub address: Option<u64>,
    /// Whether it is a variable of C0 that has not been assigned.
    pub is_nothing: bool,
}

#[derive(Clone, Copy)]
pub struct Object {
    /// Counted from 1 in the order of making.
    pub number: u64,
    pub ty: TypeId,
    /// `None` if it is no array.
    pub count: Option<i32>,
    /// Such an object does not start as zeros.
    pub is_from_library: bool,
}

#[derive(Clone, Copy)]
pub enum Change {
    Allocated(Address),
    Stored(Address, TypeId),
    Written { slot: usize, ty: TypeId },
}

impl Tracker {
    /// For a program with so many globals, which have the first slots.
    pub fn new(style: Style, globals: usize) -> Self {
        let global = |serial| Local {
            serial,
            ..Local::default()
        };
        Self {
            style,
            calls: Vec::new(),
            changes: Vec::new(),
            locals: (1..=globals as u64).map(global).collect(),
            ever_declared: Vec::new(),
            objects: FxHashMap::default(),
            addresses_named: 0,
            serials_given: globals as u64,
        }
    }

    pub fn local(&self, slot: usize) -> Local {
        self.locals[slot]
    }

    pub fn object(&self, address: Address) -> Object {
        self.objects[&address.object()]
    }

    /// Whether a value leads to an object with a name. A string and a function have none.
    pub fn names(&self, state: &State, value: Value) -> bool {
        state.heap.has_cells(value.base) && self.objects.contains_key(&value.base.object())
    }

    pub fn follow(&mut self, state: &State, event: Event) {
        let program = state.unit.program;
        match event {
            Event::Called(function) => self.call(state, function),
            Event::Returned => {
                let call = self.calls.pop().expect("a return follows a call");
                self.ever_declared.truncate(call.first_ever_declared);
            }
            Event::Declared(variable) => {
                self.start_life(state, variable, state.slot(variable), self.style.is_c0);
            }
            Event::Written(variable) => {
                let slot = state.slot(variable);
                let ty = program.variables[variable].ty;
                self.locals[slot].is_nothing = false;
                self.changes.push(Change::Written { slot, ty });
            }
            Event::Allocated { address, ty, count } => self.name(address, ty, count, false),
            Event::Boxed(address, variable) => {
                self.name(address, program.variables[variable].ty, None, false);
            }
            Event::Stored(address, ty) => self.changes.push(Change::Stored(address, ty)),
            // The index may be that of an object which has been collected.
            Event::LibraryAllocated(address) => _ = self.objects.remove(&address.object()),
            Event::LibraryGave(value, ty) => self.discover(state, value, ty),
        }
    }

    fn call(&mut self, state: &State, function: FunctionId) {
        let parameters = &state.unit.program.functions[function].parameters;
        self.serials_given += 1;
        self.calls.push(Call {
            function,
            serial: self.serials_given,
            // The machine has pushed the call's frame and that of its scope.
            first_frame: state.frames.len() - 2,
            first_declared: state.declared.len() - parameters.len(),
            first_ever_declared: self.ever_declared.len(),
        });
        for (slot, &parameter) in (state.base..).zip(parameters) {
            self.start_life(state, parameter, slot, false);
        }
    }

    /// `η[x ↦ v]`, which replaces any earlier `x`.
    fn extend_environment(&mut self, state: &State, variable: VariableId) {
        let variables = &state.unit.program.variables;
        let first = self.calls.last().map_or(0, |call| call.first_ever_declared);
        let known = &self.ever_declared[first..];
        let earlier = known
            .iter()
            .position(|&id| variables[id].name == variables[variable].name);
        if let Some(position) = earlier {
            self.ever_declared.remove(first + position);
        } else if known.len() == MAX_VARIABLES {
            self.ever_declared.remove(first);
        }
        self.ever_declared.push(variable);
    }

    fn start_life(&mut self, state: &State, variable: VariableId, slot: usize, is_nothing: bool) {
        let mut address = None;
        if self.style.notation == Notation::L3 && !state.unit.tables.storage[variable].boxed {
            self.addresses_named += 1;
            address = Some(self.addresses_named);
        }
        if self.style.is_c0 {
            self.extend_environment(state, variable);
        }
        if self.locals.len() <= slot {
            self.locals.resize(slot + 1, Local::default());
        }
        self.serials_given += 1;
        self.locals[slot] = Local {
            serial: self.serials_given,
            address,
            is_nothing,
        };
    }

    fn name(&mut self, address: Address, ty: TypeId, count: Option<i32>, is_from_library: bool) {
        self.addresses_named += 1;
        let number = self.addresses_named;
        self.objects.insert(
            address.object(),
            Object {
                number,
                ty,
                count,
                is_from_library,
            },
        );
        self.changes.push(Change::Allocated(address));
    }

    /// Names the objects that the program sees for the first time in a result of the library. Such
    /// a result is no deeper than a struct with an array of scalars in it.
    fn discover(&mut self, state: &State, value: Value, ty: TypeId) {
        let types = &state.unit.program.types;
        let Type::Pointer(kind, target) = types[ty] else {
            return;
        };
        if value.is_null() || self.objects.contains_key(&value.base.object()) {
            return;
        }
        let starts = &state.unit.tables.layouts[target].fields;
        for (field, &start) in types.fields(target).iter().zip(starts) {
            self.discover(state, state.heap.load(value.base.plus(start)), field.ty);
        }
        let count = (kind == PointerKind::Counted).then_some(value.size());
        self.name(value.base, target, count, true);
    }

    /// The variables of the environment, the latest first: the running call's, those of the
    /// functions around it, and the globals.
    pub fn environment(&self, state: &State) -> Vec<VariableId> {
        let program = state.unit.program;
        let running = self.calls.last();
        if self.style.is_c0 {
            let first = running.map_or(0, |call| call.first_ever_declared);
            return self.ever_declared[first..].iter().rev().copied().collect();
        }
        let running = running.map(|call| call.function);
        let functions = std::iter::successors(running, |&id| program.functions[id].parent);
        let locals = functions.flat_map(|function| declared_in(state, function).iter().rev());
        let globals = program.globals.iter().rev().map(|&(id, _)| id);

        let mut names = FxHashSet::default();
        let mut visible = Vec::new();
        for id in locals.map(|&(id, _)| id).chain(globals) {
            if visible.len() == MAX_VARIABLES {
                break;
            }
            if names.insert(&program.variables[id].name) {
                visible.push(id);
            }
        }
        visible
    }
}

/// The part of `State::declared` that belongs to the latest call of `function`.
fn declared_in<'s>(state: &'s State, function: FunctionId) -> &'s [(VariableId, usize)] {
    let callee = &state.unit.tables.callees[function];
    let first = state.first_slot(callee.binding);
    let count_below = |limit| state.declared.partition_point(|&(_, slot)| slot < limit);
    &state.declared[count_below(first)..count_below(first + callee.slots as usize)]
}
