//! The machine's state `H; S; η ⊢ e ▷ K`, all of it data, and the interface for watching it.
//!
//! The stack `S` has no storage of its own. The environments of all calls lie end to end in
//! `slots`, and their continuations in `frames`, each above a [`Frame::Call`].

use super::heap::Heap;
use super::layout::Layout;
use super::linkage::Linked;
use super::unit::{Tables, Unit};
use super::value::{Address, Value};
use crate::support::Arena;
use crate::tree::{ExprId, FunctionId, PlaceId, StmtId, StringId, TypeId, VariableId};

/// How many slots a [`Store`] keeps room for, so that a small run does not move the globals.
const SPARE_SLOTS: usize = 1024;

pub struct State<'p> {
    pub units: &'p [Unit<'p>],
    /// The running function's.
    pub unit: &'p Unit<'p>,
    pub heap: Heap,
    /// The globals; then, for each call, its variables and the arguments that it has ready for the
    /// next.
    pub slots: Vec<Value>,
    /// The running call's first slot.
    pub base: usize,
    /// See [`super::unit::Storage::binding`].
    pub bindings: Vec<u32>,
    /// By unit and by id, the string literals that have been evaluated. The others are
    /// [`Value::ZERO`].
    pub literals: Vec<Arena<StringId, Value>>,
    /// What the library holds, so that the collector keeps it.
    pub pinned: Vec<Value>,
    /// The innermost is last.
    pub frames: Vec<Frame<'p>>,
    /// The variables in scope in all calls, with their slots, in order of declaration. Kept only
    /// for an observer.
    pub declared: Vec<(VariableId, usize)>,
}

/// A construct with a hole `_`, which waits for a value, a location, or the end of a statement.
#[derive(Clone, Copy)]
pub enum Frame<'p> {
    /// `-_`, `_ && e`, `_ ? a : b`, and every other expression that acts on its first operand
    /// alone.
    Operand(ExprId),
    /// `_ + e`, with `e`
    Left(ExprId, ExprId),
    /// `c + _`
    Right(ExprId, Value),
    /// `f(c, _, e)` or `(*p)(c, _, e)`, with the number of operands that are ready
    Argument(ExprId, u32),
    /// What gives a block expression its value, once its statements have run.
    Result(ExprId),

    /// `*_`
    Deref(PlaceId),
    /// `_.f`, with the field's first cell
    Field(PlaceId, u64),
    /// `_[e]`, with `e`
    Array(PlaceId, ExprId),
    /// `a[_]`
    Index(PlaceId, Value),
    /// Reads the location that it is given.
    Load(TypeId),

    /// `if(_, s, t)`, `return(_)`, `assign(x, _)`, and every other statement that runs one
    /// expression first.
    Statement(StmtId),
    /// `assign(_, e)`
    TargetFirst(StmtId),
    /// `assign(a, _)`
    SourceLast(StmtId, Value),
    /// `assign(_, c)`
    TargetLast(StmtId, Value),
    /// The rest of a block; never empty.
    Rest(&'p [StmtId]),
    /// A loop whose body is running: where `break` and `continue` go.
    Body(StmtId),
    /// A loop whose step is running.
    Step(StmtId),

    /// The call of `function`, with what its return restores.
    Call {
        function: FunctionId,
        unit: &'p Unit<'p>,
        base: u32,
    },
    /// Gives a binding its previous slot.
    Unbind { binding: u32, slot: u32 },
    /// Cuts `declared` back to this length.
    Scope(usize),
}

impl Frame<'_> {
    /// The value that it holds.
    pub fn value(&self) -> Option<Value> {
        match *self {
            Self::Right(_, value)
            | Self::Index(_, value)
            | Self::SourceLast(_, value)
            | Self::TargetLast(_, value) => Some(value),
            _ => None,
        }
    }
}

/// The part of a [`State`] that is left when no call is running. It borrows nothing.
pub struct Store {
    pub heap: Heap,
    pub globals: Vec<Value>,
    pub bindings: Vec<u32>,
    pub literals: Vec<Arena<StringId, Value>>,
    pub pinned: Vec<Value>,
}

impl Store {
    pub fn new(heap_limit: u64) -> Self {
        Self {
            heap: Heap::new(heap_limit),
            globals: Vec::new(),
            bindings: Vec::new(),
            literals: Vec::new(),
            pinned: Vec::new(),
        }
    }

    pub fn add_global(&mut self, tables: &Tables, global: VariableId, first: Value) {
        let binding = tables.storage[global].binding.expect("a global has one");
        self.bindings[binding as usize] = self.globals.len() as u32;
        self.globals.push(first);
    }
}

impl<'p> State<'p> {
    /// The state in which a program starts.
    pub fn new(linked: &'p Linked<'p>, heap_limit: u64) -> Self {
        let mut store = Store::new(heap_limit);
        store.bindings.resize(linked.bindings, 0);
        for unit in &linked.units {
            store
                .literals
                .push(Arena::filled(unit.program.strings.len(), Value::ZERO));
            for &(global, first) in &unit.program.globals {
                store.add_global(&unit.tables, global, Value::number(first.into()));
            }
        }
        Self::from_store(&linked.units, linked.entry.0, store)
    }

    pub fn from_store(units: &'p [Unit<'p>], running: usize, store: Store) -> Self {
        Self {
            units,
            unit: &units[running],
            heap: store.heap,
            slots: store.globals,
            base: 0,
            bindings: store.bindings,
            literals: store.literals,
            pinned: store.pinned,
            frames: Vec::new(),
            declared: Vec::new(),
        }
    }

    /// Abandons any calls that are still running. The first `globals` slots stay.
    pub fn into_store(mut self, globals: usize) -> Store {
        self.slots.truncate(globals);
        // A stack overflow leaves a great deal of room behind.
        self.slots.shrink_to(2 * globals + SPARE_SLOTS);
        Store {
            heap: self.heap,
            globals: self.slots,
            bindings: self.bindings,
            literals: self.literals,
            pinned: self.pinned,
        }
    }

    #[inline(always)]
    pub fn slot(&self, variable: VariableId) -> usize {
        let storage = self.unit.tables.storage[variable];
        self.first_slot(storage.binding) + storage.slot as usize
    }

    /// The slot that a binding holds, or without one the running call's first.
    #[inline(always)]
    pub fn first_slot(&self, binding: Option<u32>) -> usize {
        match binding {
            Some(binding) => self.bindings[binding as usize] as usize,
            None => self.base,
        }
    }

    /// `η(x)`
    #[inline(always)]
    pub fn read(&self, variable: VariableId) -> Value {
        let held = self.slots[self.slot(variable)];
        if self.unit.tables.storage[variable].boxed {
            self.load(held, self.unit.program.variables[variable].ty)
        } else {
            held
        }
    }

    /// `H(a)`, for a checked location. An aggregate is its location.
    #[inline(always)]
    pub fn load(&self, location: Value, ty: TypeId) -> Value {
        if self.unit.tables.layouts[ty].scalar {
            self.heap.load(location.base)
        } else {
            location
        }
    }

    pub fn allocate(&mut self, element: &Layout, count: u64) -> Option<Address> {
        let (heap, roots) = self.heap_and_roots();
        heap.allocate(element, count, roots)
    }

    pub fn allocate_string(&mut self, bytes: Vec<u8>) -> Option<Value> {
        let (heap, roots) = self.heap_and_roots();
        heap.allocate_string(bytes, roots)
    }

    /// A literal of the running unit. It is allocated when first evaluated, and then kept.
    pub fn literal(&mut self, id: StringId) -> Option<Value> {
        let unit = self.unit;
        if self.literals[unit.index][id].is_null() {
            self.literals[unit.index][id] =
                self.allocate_string(unit.program.strings[id].to_vec())?;
        }
        Some(self.literals[unit.index][id])
    }

    fn heap_and_roots(&mut self) -> (&mut Heap, impl Iterator<Item = Value>) {
        let held = self.frames.iter().filter_map(Frame::value);
        let literals = self.literals.iter().flat_map(Arena::items);
        let stored = self.slots.iter().chain(&self.pinned).chain(literals);
        (&mut self.heap, stored.copied().chain(held))
    }

    /// The frames, without those on top that only end scopes.
    pub fn continuation(&self) -> &[Frame<'p>] {
        let ends_scope = |frame: &&Frame| matches!(frame, Frame::Scope(_) | Frame::Unbind { .. });
        let on_top = self.frames.iter().rev().take_while(ends_scope).count();
        &self.frames[..self.frames.len() - on_top]
    }

    #[inline(always)]
    pub fn stack_bytes(&self) -> usize {
        size_of_val(self.slots.as_slice()) + size_of_val(self.frames.as_slice())
    }
}

/// What stands between `⊢` and the continuation.
#[derive(Clone, Copy)]
pub enum Focus<'p> {
    /// `main()`
    Start(FunctionId),
    Expression(ExprId),
    Value(Value, TypeId),
    /// A place in the heap whose location is wanted.
    Place(PlaceId),
    /// A place's location, once it has been checked.
    Location(Value, PlaceId),
    Statement(StmtId),
    /// Two statements or more.
    Sequence(&'p [StmtId]),
    /// The loop `while(e, s)` as `if(e, seq(s, while(e, s)), nop)`.
    Unrolled(StmtId),
    /// Its `seq(s, while(e, s))`.
    Iteration(StmtId),
    Nop,
}

/// What a transition has just done to the stack or the heap.
#[derive(Clone, Copy)]
pub enum Event {
    Called(FunctionId),
    Returned,
    /// A variable that has just come into scope.
    Declared(VariableId),
    /// A variable that is not boxed has a new value.
    Written(VariableId),
    /// Of `count` elements, or of one object that is no array.
    Allocated {
        address: Address,
        ty: TypeId,
        count: Option<i32>,
    },
    Boxed(Address, VariableId),
    Stored(Address, TypeId),
    /// An object of the library's making. The program may get to see it now, later or never.
    LibraryAllocated(Address),
    LibraryGave(Value, TypeId),
}

pub trait Observer {
    /// If false, the machine takes several transitions at once where it can.
    const WATCHES: bool;

    /// Sees each state in turn. The machine stops if the answer is false.
    fn state(&mut self, state: &State, focus: Focus) -> bool;

    fn event(&mut self, state: &State, event: Event);
}

pub struct Unobserved;

impl Observer for Unobserved {
    const WATCHES: bool = false;

    #[inline(always)]
    fn state(&mut self, _: &State, _: Focus) -> bool {
        true
    }

    #[inline(always)]
    fn event(&mut self, _: &State, _: Event) {}
}
