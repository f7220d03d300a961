//! Removes loads of what is already known, stores of what is already there, stores that are overwritten unread, and
//! repeated calls of a function that only reads.
//!
//! The events that touch memory form a tree that follows the dominator tree, and each access looks a bounded way back
//! along its own path. Where paths join, one event stands for all that any of them writes.

use rustc_hash::FxHashMap;

use super::Context;
use crate::ssa::*;
use crate::support::{Arena, id};

id!(EventId, "event");

const MOST_STEPS_BACK: usize = 96;

#[derive(Clone, Copy)]
enum What {
    /// A load, store, allocation, clearing, copy or call.
    Inst(Value),
    Join(Classes),
}

struct Event {
    previous: Option<EventId>,
    block: Block,
    what: What,
    /// How many instructions that can fail came before it.
    failures: u32,
}

struct Walk<'a> {
    context: &'a Context<'a>,
    events: Arena<EventId, Event>,
    last: Option<EventId>,
    failures: u32,
    results: FxHashMap<(Value, u8), Value>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let cfg = Cfg::new(function);
    let joined = writes_on_the_way(function, &cfg, context);
    let mut walk = Walk {
        context,
        events: Arena::default(),
        last: None,
        failures: 0,
        results: FxHashMap::default(),
    };
    let mut ends = Arena::filled(function.blocks.len(), None);
    let mut changed = false;
    for &block in &cfg.order {
        walk.last = ends[cfg.dominator(block)];
        if joined[block] != Classes::NONE {
            walk.record(block, What::Join(joined[block]));
        }
        for position in 0..function[block].insts.len() {
            changed |= walk.instruction(function, block, function[block].insts[position]);
        }
        ends[block] = walk.last;
    }
    if changed {
        function.resolve_aliases();
    }
    changed
}

/// For each block, what may be written between the end of its dominator and its start.
fn writes_on_the_way(function: &Function, cfg: &Cfg, context: &Context) -> Arena<Block, Classes> {
    let loops = Loops::new(function, cfg);
    let mut by_block = Arena::filled(function.blocks.len(), Classes::NONE);
    let mut by_loop = Arena::filled(loops.loops.len(), Classes::NONE);
    for &block in &cfg.order {
        function[block].insts.iter().for_each(|&value| {
            by_block[block] |= context.summaries.effect_of(function[value].op).writes
        });
        loops
            .innermost(block)
            .into_iter()
            .for_each(|id| by_loop[id] |= by_block[block]);
    }
    for (id, data) in loops.loops.iter() {
        let inner = by_loop[id];
        data.parent
            .into_iter()
            .for_each(|parent| by_loop[parent] |= inner);
    }
    let mut joined = Arena::filled(function.blocks.len(), Classes::NONE);
    let mut seen = Arena::filled(function.blocks.len(), function.entry());
    let mut budget = 64 * cfg.order.len();
    for &block in &cfg.order {
        let mut classes = loops
            .headed_by(block)
            .map_or(Classes::NONE, |id| by_loop[id]);
        for edge in cfg
            .predecessors(block)
            .iter()
            .filter(|edge| !cfg.is_back_edge(edge.from, block))
        {
            let mut runner = edge.from;
            while classes != Classes::ALL
                && runner != cfg.dominator(block)
                && std::mem::replace(&mut seen[runner], block) != block
            {
                budget = budget.saturating_sub(1);
                classes |= if budget == 0 {
                    Classes::ALL
                } else {
                    by_block[runner]
                };
                classes |= joined[runner];
                runner = cfg.dominator(runner);
            }
        }
        joined[block] = classes;
    }
    joined
}

fn is_same_place(
    function: &Function,
    (first, a): (Value, Access),
    (second, b): (Value, Access),
) -> bool {
    (a.class, a.width) == (b.class, b.width)
        && function
            .distance(first, second)
            .is_some_and(|distance| distance.wrapping_add(b.offset) == a.offset)
}

impl Walk<'_> {
    fn record(&mut self, block: Block, what: What) {
        self.last = Some(self.events.push(Event {
            previous: self.last,
            block,
            what,
            failures: self.failures,
        }));
    }

    fn history(&self) -> impl Iterator<Item = &Event> {
        std::iter::successors(self.last, |&id| self.events[id].previous)
            .map(|id| &self.events[id])
            .take(MOST_STEPS_BACK)
    }

    /// Tells whether anything was removed.
    fn instruction(&mut self, function: &mut Function, block: Block, value: Value) -> bool {
        function.resolve_args(value);
        if matches!(
            function[value].op,
            Op::Check(_) | Op::Allocate(_) | Op::Call(_)
        ) {
            self.failures += 1;
        }
        let mut changed = false;
        match function[value].op {
            Op::Load(access) => {
                if let Some(known) = self.contents(function, (function[value].args[0], access)) {
                    function.replace(value, known);
                    return true;
                }
            }
            Op::Store(access) => {
                let (address, stored) = (function[value].args[0], function[value].args[1]);
                if self.contents(function, (address, access)) == Some(stored) {
                    function.replace(value, stored);
                    return true;
                }
                if let Some(overwritten) = self.unread_store(function, block, (address, access)) {
                    function.replace(overwritten, stored);
                    changed = true;
                }
            }
            Op::Call(callee) if let Some(earlier) = self.same_call(function, value, callee) => {
                function.replace(value, earlier);
                return true;
            }
            Op::Result(position) => {
                let first = *self
                    .results
                    .entry((function[value].args[0], position))
                    .or_insert(value);
                if first != value {
                    function.replace(value, first);
                }
                return first != value;
            }
            Op::Zero(_) | Op::Copy(_) | Op::Allocate(_) | Op::Call(_) => {}
            _ => return false,
        }
        self.record(block, What::Inst(value));
        changed
    }

    fn contents(&self, function: &mut Function, place: (Value, Access)) -> Option<Value> {
        let (root, access) = (function.root(place.0), place.1);
        for event in self.history() {
            let value = match event.what {
                What::Join(classes) if classes.contains(access.class) => return None,
                What::Join(_) => continue,
                What::Inst(value) => value,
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
                op @ (Op::Allocate(_) | Op::Zero(_))
                    if root
                        == if matches!(op, Op::Zero(_)) {
                            args[0]
                        } else {
                            value
                        } =>
                {
                    return (access.width.ty() != Type::Vector)
                        .then(|| function.constant(access.width.ty(), 0));
                }
                Op::Zero(_) if function.is_object(root) => {}
                Op::Zero(_) | Op::Copy(_) => return None,
                Op::Call(callee)
                    if self
                        .context
                        .summaries
                        .effect(callee)
                        .writes
                        .contains(access.class) =>
                {
                    return None;
                }
                _ => {}
            }
        }
        None
    }

    /// An earlier call that has already given these results. Had it failed or looped, we would not be here.
    fn same_call(&self, function: &Function, call: Value, callee: Callee) -> Option<Value> {
        let effect = self.context.summaries.effect(callee);
        for event in self
            .history()
            .take_while(|_| effect.writes == Classes::NONE && !effect.collects)
        {
            let writes = match event.what {
                What::Join(classes) => classes,
                What::Inst(value)
                    if function[value].op == Op::Call(callee)
                        && function[value].args == function[call].args =>
                {
                    return self
                        .results
                        .contains_key(&(value, 0))
                        .then_some(value)
                        .filter(|_| self.context.summaries.has_one_result(callee));
                }
                What::Inst(value) => self.context.summaries.effect_of(function[value].op).writes,
            };
            if writes.meets(effect.reads) {
                break;
            }
        }
        None
    }

    /// An earlier store of this block to the same place, if nothing can have read it. A failure reads only
    /// exposed memory, in an `_l3_error` that C supplies.
    fn unread_store(
        &self,
        function: &Function,
        block: Block,
        place: (Value, Access),
    ) -> Option<Value> {
        for event in self.history().take_while(|event| event.block == block) {
            let What::Inst(value) = event.what else { break };
            if place.1.class == Class::EXPOSED && event.failures != self.failures {
                break;
            }
            let address = || function[value].args[0];
            match function[value].op {
                Op::Store(other) if is_same_place(function, place, (address(), other)) => {
                    return Some(value);
                }
                Op::Load(other) if function.may_overlap(place, (address(), other)) => break,
                Op::Call(callee)
                    if self
                        .context
                        .summaries
                        .effect(callee)
                        .reads
                        .contains(place.1.class) =>
                {
                    break;
                }
                Op::Copy(_) => break,
                _ => {}
            }
        }
        None
    }
}
