//! Redundant-load and dead-store elimination. It removes loads of what is already known, stores of
//! what is already there, stores that are overwritten unread, and repeated read-only calls.
//!
//! ```text
//! p->x = 1; p->x = 2; return p->x;   =>   p->x = 2; return 2;
//! ```
//!
//! The *events* that touch memory form a tree that follows the dominator tree. Each access looks
//! back along its own path, until it finds its place or an event that may write it. Where paths
//! join, one event stands for all the classes that any of them writes, so the path is a true
//! account of every way to the access.
//!
//! Weaknesses: a load that is known on only some paths stays. A join knows only classes, and not
//! addresses. Dead stores are found only within a block.

use rustc_hash::{FxHashMap, FxHashSet};

use super::context::Context;
use super::program::{Summaries, calls_in};
use crate::ssa::{
    Access, Block, Callee, Cfg, Class, Classes, Function, Loop, Loops, Op, Type, Value,
};
use crate::support::{Arena, id};

id!(EventId, "event");

/// How many events an access looks back, which keeps the pass linear.
const MAX_HISTORY: usize = 96;
/// How many steps up the dominator tree the joins may take in all, for each block of the function.
const CLIMBS_PER_BLOCK: usize = 64;

/// An address, and how it is loaded or stored.
type Place = (Value, Access);

#[derive(Clone, Copy)]
enum EventKind {
    /// A load, store, allocation, clearing, copy or call.
    Inst(Value),
    /// With what may be written on the way from the block's dominator.
    Join(Classes),
}

struct Event {
    kind: EventKind,
    previous: Option<EventId>,
    block: Block,
    /// How many instructions that can fail the walk had met by then.
    fallible_count: u32,
}

struct Walk<'a> {
    summaries: &'a Summaries,
    events: Arena<EventId, Event>,
    last: Option<EventId>,
    fallible_count: u32,
    /// The first `Result` of each call and position.
    results: FxHashMap<(Value, u8), Value>,
    changed: bool,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let cfg = Cfg::new(function);
    let written_before = writes_since_dominator(function, &cfg, context.summaries);
    let mut walk = Walk {
        summaries: context.summaries,
        events: Arena::default(),
        last: None,
        fallible_count: 0,
        results: FxHashMap::default(),
        changed: false,
    };
    let mut last_events = Arena::filled(function.blocks.len(), None);
    for &block in &cfg.order {
        walk.last = last_events[cfg.dominator(block)];
        if written_before[block] != Classes::NONE {
            walk.record(block, EventKind::Join(written_before[block]));
        }
        for position in 0..function[block].insts.len() {
            walk.visit(function, block, function[block].insts[position]);
        }
        last_events[block] = walk.last;
    }
    if walk.changed {
        function.resolve_aliases();
    }
    walk.changed
}

/// The same, before inlining, for a function that calls some costly function twice.
pub fn share_calls(function: &mut Function, context: &Context) -> bool {
    let mut callees = FxHashSet::default();
    let mut calls_twice = false;
    for (_, callee) in calls_in(function) {
        calls_twice |= context.summaries.is_worth_sharing(callee) && !callees.insert(callee);
    }
    calls_twice && run(function, context)
}

/// For each block, what may be written between the end of its dominator and its start.
fn writes_since_dominator(
    function: &Function,
    cfg: &Cfg,
    summaries: &Summaries,
) -> Arena<Block, Classes> {
    let mut by_block = Arena::filled(function.blocks.len(), Classes::NONE);
    for &block in &cfg.order {
        for &value in &function[block].insts {
            by_block[block] |= summaries.effect_of(function[value].op).writes;
        }
    }
    let loops = Loops::new(function, cfg);
    let by_loop = writes_by_loop(&loops, &by_block);

    let mut since_dominator = Arena::filled(function.blocks.len(), Classes::NONE);
    let mut last_climbed_for = Arena::filled(function.blocks.len(), function.entry());
    let mut budget = CLIMBS_PER_BLOCK * cfg.order.len();
    for &block in &cfg.order {
        // The back edges bring all that the loop writes.
        let mut classes = loops
            .headed_by(block)
            .map_or(Classes::NONE, |id| by_loop[id]);
        for edge in cfg.predecessors(block) {
            if cfg.is_back_edge(edge.from, block) {
                continue;
            }
            let mut runner = edge.from;
            while classes != Classes::ALL
                && runner != cfg.dominator(block)
                && last_climbed_for[runner] != block
            {
                last_climbed_for[runner] = block;
                classes |= by_block[runner];
                classes |= since_dominator[runner];
                runner = cfg.dominator(runner);
                budget = budget.saturating_sub(1);
                if budget == 0 {
                    classes = Classes::ALL;
                }
            }
        }
        since_dominator[block] = classes;
    }
    since_dominator
}

fn writes_by_loop(loops: &Loops, by_block: &Arena<Block, Classes>) -> Arena<Loop, Classes> {
    let mut by_loop = Arena::filled(loops.loops.len(), Classes::NONE);
    for &block in &loops.order {
        if let Some(id) = loops.innermost(block) {
            by_loop[id] |= by_block[block];
        }
    }
    // Inner loops come first, so each is complete when it is added to its parent.
    for (id, data) in loops.loops.iter() {
        if let Some(parent) = data.parent {
            let inner = by_loop[id];
            by_loop[parent] |= inner;
        }
    }
    by_loop
}

fn is_same_place(function: &Function, (first, a): Place, (second, b): Place) -> bool {
    a.class == b.class
        && a.width == b.width
        && function.distance(first, second) == Some(a.offset.wrapping_sub(b.offset))
}

/// What a load gives from memory that has just been cleared. There are no vector constants.
fn zero(function: &mut Function, access: Access) -> Option<Value> {
    match access.width.ty() {
        Type::Vector => None,
        ty => Some(function.constant(ty, 0)),
    }
}

impl Walk<'_> {
    fn record(&mut self, block: Block, kind: EventKind) {
        self.last = Some(self.events.push(Event {
            kind,
            previous: self.last,
            block,
            fallible_count: self.fallible_count,
        }));
    }

    /// The events on the way here, latest first.
    fn history(&self) -> impl Iterator<Item = &Event> {
        std::iter::successors(self.last, |&id| self.events[id].previous)
            .map(|id| &self.events[id])
            .take(MAX_HISTORY)
    }

    /// Takes an instruction out, by making it an alias. Nothing uses the value of a store.
    fn remove(&mut self, function: &mut Function, value: Value, replacement: Value) {
        function.replace(value, replacement);
        self.changed = true;
    }

    fn visit(&mut self, function: &mut Function, block: Block, value: Value) {
        function.resolve_args(value);
        let op = function[value].op;
        if matches!(op, Op::Check(_) | Op::Allocate(_) | Op::Call(_)) {
            self.fallible_count += 1;
        }
        match op {
            Op::Load(access) => {
                if let Some(known) = self.contents(function, (function[value].args[0], access)) {
                    return self.remove(function, value, known);
                }
            }
            Op::Store(access) => {
                let place = (function[value].args[0], access);
                let stored = function[value].args[1];
                if self.contents(function, place) == Some(stored) {
                    return self.remove(function, value, stored);
                }
                if let Some(overwritten) = self.unread_store(function, block, place) {
                    self.remove(function, overwritten, stored);
                }
            }
            Op::Call(callee) => {
                if let Some(earlier) = self.same_call(function, value, callee) {
                    return self.remove(function, value, earlier);
                }
            }
            Op::Result(position) => {
                let call = function[value].args[0];
                let first = *self.results.entry((call, position)).or_insert(value);
                if first != value {
                    self.remove(function, value, first);
                }
                return;
            }
            Op::Zero(_) | Op::Copy(_) | Op::Allocate(_) => {}
            _ => return,
        }
        self.record(block, EventKind::Inst(value));
    }

    /// The value that the place is known to hold.
    fn contents(&self, function: &mut Function, place @ (address, access): Place) -> Option<Value> {
        let root = function.root(address);
        for event in self.history() {
            let value = match event.kind {
                EventKind::Join(classes) if classes.contains(access.class) => return None,
                EventKind::Join(_) => continue,
                EventKind::Inst(value) => value,
            };
            let args = &function[value].args;
            match function[value].op {
                Op::Load(other) if is_same_place(function, place, (args[0], other)) => {
                    return Some(value);
                }
                Op::Store(other) if is_same_place(function, place, (args[0], other)) => {
                    return Some(args[1]);
                }
                Op::Store(other) if function.may_overlap(place, (args[0], other)) => return None,
                Op::Allocate(_) if value == root => return zero(function, access),
                // A `Zero` clears one whole object, and so no other.
                Op::Zero(_) if args[0] == root => return zero(function, access),
                Op::Zero(_) if function.is_object(root) => {}
                Op::Zero(_) | Op::Copy(_) => return None,
                Op::Call(callee) if self.summaries.effect(callee).writes.contains(access.class) => {
                    return None;
                }
                _ => {}
            }
        }
        None
    }

    /// An earlier call that has already given this one's result. The callee only reads, and nothing
    /// that it reads has changed. Had it failed or looped then, control would not be here.
    fn same_call(&self, function: &Function, call: Value, callee: Callee) -> Option<Value> {
        let effect = self.summaries.effect(callee);
        if !self.summaries.can_share(callee) {
            return None;
        }
        for event in self.history() {
            let writes = match event.kind {
                EventKind::Join(classes) => classes,
                EventKind::Inst(earlier) => {
                    let inst = &function[earlier];
                    if inst.op == Op::Call(callee) && inst.args == function[call].args {
                        // A result that was not taken right after its call is gone.
                        return self.results.contains_key(&(earlier, 0)).then_some(earlier);
                    }
                    self.summaries.effect_of(inst.op).writes
                }
            };
            if writes.meets(effect.reads) {
                break;
            }
        }
        None
    }

    /// An earlier store of this block to the same place, if nothing can have read it. A failure
    /// reads only exposed memory, in an `_l3_error` that C supplies.
    fn unread_store(&self, function: &Function, block: Block, place: Place) -> Option<Value> {
        let class = place.1.class;
        for event in self.history().take_while(|event| event.block == block) {
            let EventKind::Inst(value) = event.kind else {
                break;
            };
            if class == Class::EXPOSED && event.fallible_count != self.fallible_count {
                break;
            }
            let args = &function[value].args;
            match function[value].op {
                Op::Store(other) if is_same_place(function, place, (args[0], other)) => {
                    return Some(value);
                }
                Op::Load(other) if function.may_overlap(place, (args[0], other)) => break,
                Op::Call(callee) if self.summaries.effect(callee).reads.contains(class) => break,
                Op::Copy(_) => break,
                _ => {}
            }
        }
        None
    }
}
