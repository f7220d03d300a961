//! Clears dead variables before each safepoint, in unoptimised code.
//!
//! The collector searches the stack conservatively. At `-O0` every variable has a slot there, so a
//! variable that will never be read again would keep its object, and a program that fits in memory
//! at `-O2` might not.
//!
//! ```text
//! a = alloc(n, int); use(a); a = alloc(n, int);   =>   ...; use(a); a = NULL; a = alloc(n, int);
//! ```
//!
//! Two bit-vector analyses find the places. A slot is *live* if it may be loaded before it is
//! stored, and *dirty* if it may hold anything but null. A slot that is dirty and not live is
//! cleared, which no load can notice. Slots start dirty, with what earlier frames left in them.
//!
//! A debugger can notice. So with `-g` a variable stays as long as the function may return without
//! overwriting it, and is cleared only before an allocation that may be large.
//!
//! Weakness: a variable in static data, or one whose address is taken, is left alone.

use std::ops::Range;

use super::context::Context;
use crate::ssa::{Access, Block, ExitKind, Function, Graph, Op, Slot, Type, Value, Width};
use crate::support::Arena;

/// A set of the pointers that one round deals with.
type Set = u128;
/// Bounds the time for a function with thousands of pointer variables. Later ones are not cleared.
const MAX_ROUNDS: usize = 8;

/// A slot that holds a pointer in its first word.
#[derive(Clone, Copy)]
struct Pointer {
    slot: Slot,
    address: Value,
    access: Access,
}

/// What an instruction does to the pointers of a round.
#[derive(Clone, Copy)]
enum Event {
    Load(Set),
    Store { slot: Set, is_null: bool },
    Safepoint,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let pointers = pointer_slots(function, context.debug);
    if pointers.is_empty() {
        return false;
    }
    let graph = Graph::new(function);
    for pointers in pointers.chunks(Set::BITS as usize).take(MAX_ROUNDS) {
        let mut bits = Arena::filled(function.slots.len(), 0);
        for (bit, pointer) in pointers.iter().enumerate() {
            bits[pointer.slot] = 1 << bit;
        }
        let round = Round::new(function, &graph, pointers, &bits, context.debug);
        let live_out = round.liveness(function);
        round.clear(function, &live_out);
    }
    true
}

fn is_safepoint(function: &Function, value: Value, debug: bool) -> bool {
    match function[value].op {
        // Only an allocation that may be large has an effect.
        Op::Allocate(_) => !debug || function.has_effect(value),
        op => !debug && op.is_safepoint(),
    }
}

/// The slots whose first word is a pointer, and that are only loaded and stored. There are none to
/// clear in a function without safepoints.
fn pointer_slots(function: &Function, debug: bool) -> Vec<Pointer> {
    let mut pointers = Arena::filled(function.slots.len(), None);
    let mut is_addressed = Arena::filled(function.slots.len(), false);
    let mut has_safepoint = false;
    for value in function.all_insts() {
        let inst = &function[value];
        has_safepoint |= is_safepoint(function, value, debug);
        for (position, &address) in inst.args.iter().enumerate() {
            let Op::SlotAddress(slot) = function[address].op else {
                continue;
            };
            match inst.op {
                Op::Load(access) | Op::Store(access) if position == 0 => {
                    if (access.offset, access.width) == (0, Width::POINTER) {
                        pointers[slot] = Some(Pointer {
                            slot,
                            address,
                            access,
                        });
                    }
                }
                _ => is_addressed[slot] = true,
            }
        }
    }
    if !has_safepoint {
        return Vec::new();
    }
    let pointers = pointers.items().iter().flatten().copied();
    pointers
        .filter(|pointer| !is_addressed[pointer.slot])
        .collect()
}

struct Round<'a> {
    graph: &'a Graph,
    pointers: &'a [Pointer],
    /// Those of each block in turn, with the positions of their instructions.
    events: Vec<(usize, Event)>,
    blocks: Arena<Block, Range<usize>>,
    debug: bool,
}

/// `bits` is empty for a slot that is not of this round.
fn event(function: &Function, value: Value, bits: &Arena<Slot, Set>, debug: bool) -> Option<Event> {
    let inst = &function[value];
    let (Op::Load(access) | Op::Store(access)) = inst.op else {
        return is_safepoint(function, value, debug).then_some(Event::Safepoint);
    };
    let (Op::SlotAddress(slot), 0) = (function[inst.args[0]].op, access.offset) else {
        return None;
    };
    let slot = bits[slot];
    match inst.args.get(1) {
        _ if slot == 0 => None,
        None => Some(Event::Load(slot)),
        Some(&stored) => Some(Event::Store {
            slot,
            is_null: function.as_constant(stored).is_some(),
        }),
    }
}

impl<'a> Round<'a> {
    fn new(
        function: &Function,
        graph: &'a Graph,
        pointers: &'a [Pointer],
        bits: &Arena<Slot, Set>,
        debug: bool,
    ) -> Self {
        let mut events = Vec::new();
        let mut blocks = Arena::filled(function.blocks.len(), 0..0);
        for &block in &graph.order {
            let start = events.len();
            for (position, &value) in function[block].insts.iter().enumerate() {
                if let Some(event) = event(function, value, bits, debug) {
                    events.push((position, event));
                }
            }
            blocks[block] = start..events.len();
        }
        Self {
            graph,
            pointers,
            events,
            blocks,
            debug,
        }
    }

    fn events_in(&self, block: Block) -> &[(usize, Event)] {
        &self.events[self.blocks[block].clone()]
    }

    fn all(&self) -> Set {
        Set::MAX >> (Set::BITS as usize - self.pointers.len())
    }

    /// Walks a block backwards, and shows what is live at each safepoint. Gives what is live at its
    /// start.
    fn walk_back(&self, block: Block, mut live: Set, mut at_safepoint: impl FnMut(Set)) -> Set {
        for &(_, event) in self.events_in(block).iter().rev() {
            match event {
                Event::Load(slot) => live |= slot,
                Event::Store { slot, .. } => live &= !slot,
                Event::Safepoint => at_safepoint(live),
            }
        }
        live
    }

    /// What is live at the end of each block.
    fn liveness(&self, function: &Function) -> Arena<Block, Set> {
        let mut live_out = Arena::filled(function.blocks.len(), 0);
        for &block in &self.graph.order {
            if self.debug && function[block].exit.kind == ExitKind::Return {
                live_out[block] = self.all();
            }
        }
        let mut is_pending = Arena::filled(function.blocks.len(), true);
        let mut pending = self.graph.order.clone();
        while let Some(block) = pending.pop() {
            is_pending[block] = false;
            let live_in = self.walk_back(block, live_out[block], |_| {});
            for edge in self.graph.predecessors(block) {
                if live_in & !live_out[edge.from] != 0 && !is_pending[edge.from] {
                    is_pending[edge.from] = true;
                    pending.push(edge.from);
                }
                live_out[edge.from] |= live_in;
            }
        }
        live_out
    }

    /// One walk forwards, for which every slot is dirty at a loop's header.
    fn clear(&self, function: &mut Function, live_out: &Arena<Block, Set>) {
        let mut dirty_out = Arena::filled(function.blocks.len(), self.all());
        let mut live_at_safepoints = Vec::new();
        for &block in &self.graph.order {
            let mut dirty = if block == function.entry() {
                self.all()
            } else {
                0
            };
            for edge in self.graph.predecessors(block) {
                dirty |= dirty_out[edge.from];
            }
            self.walk_back(block, live_out[block], |live| live_at_safepoints.push(live));
            let mut insertions = Vec::new();
            for &(position, event) in self.events_in(block) {
                match event {
                    Event::Store {
                        slot,
                        is_null: true,
                    } => dirty &= !slot,
                    Event::Store {
                        slot,
                        is_null: false,
                    } => dirty |= slot,
                    Event::Safepoint => {
                        let live = live_at_safepoints
                            .pop()
                            .expect("both walks meet the same safepoints");
                        if dirty & !live != 0 {
                            insertions.push((position, dirty & !live));
                        }
                        dirty &= live;
                    }
                    Event::Load(_) => {}
                }
            }
            dirty_out[block] = dirty;
            self.insert_stores(function, block, insertions);
        }
    }

    /// Clears each set of slots before the instruction at its position.
    fn insert_stores(&self, function: &mut Function, block: Block, insertions: Vec<(usize, Set)>) {
        if insertions.is_empty() {
            return;
        }
        let null = function.null();
        let insts = std::mem::take(&mut function[block].insts);
        let mut copied = 0;
        for (position, mut slots) in insertions {
            function[block]
                .insts
                .extend_from_slice(&insts[copied..position]);
            copied = position;
            let line = function[insts[position]].line;
            while slots != 0 {
                let Pointer {
                    address, access, ..
                } = self.pointers[slots.trailing_zeros() as usize];
                function.append(block, Op::Store(access), Type::None, &[address, null], line);
                slots &= slots - 1;
            }
        }
        function[block].insts.extend_from_slice(&insts[copied..]);
    }
}
