//! Keeps a word of memory in a variable for the length of a loop that writes it, if nothing else in the loop can touch
//! it. It is loaded before the loop, and stored on every way out.

use super::{Nest, View};
use crate::opt::Context;
use crate::opt::program::Effect;
use crate::opt::speculation::Established;
use crate::ssa::*;

const MOST_HEIGHT: u32 = 2;
const MOST_ACCESSES: usize = 200;

type Place = (Value, Access);

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some(nest) = Nest::new(function) else {
        return false;
    };
    let established = Established::new(function, &nest.cfg);
    let mut changed = false;
    // Outer loops first: what they cache is no longer in memory for the inner ones.
    for id in nest
        .loops
        .loops
        .ids()
        .rev()
        .filter(|&id| nest.loops[id].height <= MOST_HEIGHT)
    {
        let view = nest.view(id);
        let mut exits = Vec::new();
        for (place, accesses) in candidates(function, view, context) {
            let load = function.create(
                Op::Load(place.1),
                place.1.width.ty(),
                &[place.0],
                function[accesses[0]].line,
            );
            if !established.allows(function, &nest.cfg, view.preheader(), load) {
                continue;
            }
            if exits.is_empty() {
                exits = split_exits(function, view);
            }
            let (slot, cached) = (
                function.add_slot(place.1.width.bytes()),
                Access {
                    offset: 0,
                    ..place.1
                },
            );
            function[view.preheader()].insts.push(load);
            function.append(
                view.preheader(),
                Op::Store(cached),
                Type::None,
                &[slot, load],
                0,
            );
            for value in accesses {
                function[value].op = if matches!(function[value].op, Op::Load(_)) {
                    Op::Load(cached)
                } else {
                    Op::Store(cached)
                };
                function[value].args[0] = slot;
            }
            for exit in &mut exits {
                *exit = write_back(function, *exit, place, (slot, cached));
            }
            changed = true;
        }
    }
    changed
}

/// Stores the variable's last value at the end of `exit`, and gives the block that goes on from there.
///
/// The loop may not have run its store, and memory that the program does not write must stay
/// unwritten. A value that differs from the one in memory shows that the store has run.
fn write_back(
    function: &mut Function,
    exit: Block,
    (address, access): Place,
    (slot, cached): Place,
) -> Block {
    let ty = access.width.ty();
    let last = function.append(exit, Op::Load(cached), ty, &[slot], 0);
    if function.is_variable(address) {
        function.append(exit, Op::Store(access), Type::None, &[address, last], 0);
        return exit;
    }
    let old = function.append(exit, Op::Load(access), ty, &[address], 0);
    let differs = function.append_compare(exit, Condition::NotEqual, last, old);
    let line = function[exit].exit.line;
    let write = function.add_block_like(exit);
    let after = function.add_block_like(exit);
    function.append(write, Op::Store(access), Type::None, &[address, last], 0);
    function[write].exit = Exit::jump(Edge::new(after, &[]), line);
    let branch = Exit::branch(differs, Edge::new(write, &[]), Edge::new(after, &[]), line);
    function[after].exit = std::mem::replace(&mut function[exit].exit, branch);
    after
}

/// Each invariant place that the loop writes and nothing else in it may touch, with its loads and stores.
fn candidates(function: &Function, view: View, context: &Context) -> Vec<(Place, Vec<Value>)> {
    let (mut accesses, mut others) = (Vec::new(), Effect::default());
    for value in view.insts(function) {
        match function[value].op {
            Op::Load(access) | Op::Store(access) => {
                accesses.push((value, (function[value].args[0], access)))
            }
            op => others |= context.summaries.effect_of(op),
        }
    }
    let mut found: Vec<(Place, Vec<Value>)> = Vec::new();
    for &(value, place) in accesses.iter().filter(|_| accesses.len() <= MOST_ACCESSES) {
        let is_private =
            !others.reads.contains(place.1.class) && !others.writes.contains(place.1.class);
        let is_stored = matches!(function[value].op, Op::Store(_))
            && view.is_outside(place.0)
            && !matches!(function[place.0].op, Op::SlotAddress(_));
        let touching = || {
            accesses
                .iter()
                .filter(|&&(_, other)| function.may_overlap(place, other))
        };
        if is_stored
            && is_private
            && found.iter().all(|(known, _)| *known != place)
            && touching().all(|&(_, other)| other == place)
        {
            found.push((place, touching().map(|&(value, _)| value).collect()));
        }
    }
    found
}

/// Puts a new block on each edge that leaves the loop.
fn split_exits(function: &mut Function, view: View) -> Vec<Block> {
    let mut exits = Vec::new();
    for &block in view.blocks() {
        for edge in 0..function[block].exit.edges.len() {
            if !view.contains(function[block].exit.edges[edge].to) {
                exits.push(function.split_edge(block, edge));
            }
        }
    }
    exits
}
