//! Scalar promotion: keeps a word of memory in a variable for the length of a loop that writes it.
//!
//! ```text
//! while (...) p->sum += a[i];
//!     =>   t = p->sum; while (...) t += a[i]; if (t != p->sum) p->sum = t;
//! ```
//!
//! The word's address must be invariant, and nothing else in the loop may touch it. The early load
//! must be harmless (see `speculation`). That also rules out the memory that C can reach, which is
//! all that anyone can read after a failed check has left the loop without the store.
//!
//! The variable is a slot, for mem2reg to promote.
//!
//! Weakness: one call that may touch the word's class, however rare, keeps it in memory.

use super::forest::{CanonicalLoop, LoopForest};
use crate::opt::context::Context;
use crate::opt::program::Effect;
use crate::opt::speculation::Established;
use crate::ssa::{Access, Block, Condition, Edge, Exit, Function, Op, Type, Value};

/// Further out, a word would hold its register through too much code.
const MAX_HEIGHT: u32 = 2;
/// Each store is compared with every access.
const MAX_ACCESSES: usize = 200;

/// An address, and how it is loaded or stored.
type Place = (Value, Access);

struct Candidate {
    place: Place,
    /// Its loads and stores in the loop.
    accesses: Vec<Value>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let established = Established::new(function, &forest.cfg);
    let mut changed = false;
    // Outer loops go first: what they promote is no longer in memory for the inner ones.
    for id in forest.up_to_height(MAX_HEIGHT).into_iter().rev() {
        let lp = forest.get(id);
        let mut exits = Vec::new();
        for candidate in candidates(function, lp, context) {
            let (address, access) = candidate.place;
            let line = function[candidate.accesses[0]].line;
            let load = function.create(Op::Load(access), access.width.ty(), &[address], line);
            if !established.allows(function, &forest.cfg, lp.preheader(), load) {
                continue;
            }
            if exits.is_empty() {
                exits = split_exits(function, lp);
            }
            let variable = promote(function, lp.preheader(), &candidate, load);
            for exit in &mut exits {
                *exit = write_back(function, *exit, candidate.place, variable);
            }
            changed = true;
        }
    }
    changed
}

/// Sends the accesses to a new slot, which `load` fills in the preheader.
fn promote(function: &mut Function, preheader: Block, candidate: &Candidate, load: Value) -> Place {
    let (_, mut access) = candidate.place;
    access.offset = 0;
    let slot = function.add_slot(access.width.bytes(function.target));
    function[preheader].insts.push(load);
    function.append(preheader, Op::Store(access), Type::None, &[slot, load], 0);
    for &value in &candidate.accesses {
        let inst = &mut function[value];
        inst.args[0] = slot;
        if let Op::Load(old) | Op::Store(old) = &mut inst.op {
            *old = access;
        }
    }
    (slot, access)
}

/// Stores the variable's last value at the end of `exit`, and gives the block that goes on from
/// there.
///
/// The loop may not have run its store, and memory that the program does not write must stay
/// unwritten. A value that differs from the one in memory shows that the store has run.
fn write_back(
    function: &mut Function,
    exit: Block,
    (address, access): Place,
    (slot, slot_access): Place,
) -> Block {
    let ty = access.width.ty();
    let last = function.append(exit, Op::Load(slot_access), ty, &[slot], 0);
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

/// The invariant places that the loop writes, and that nothing else in it may touch.
fn candidates(function: &Function, lp: CanonicalLoop, context: &Context) -> Vec<Candidate> {
    let mut accesses: Vec<(Value, Place)> = Vec::new();
    let mut others = Effect::default();
    for value in lp.insts(function) {
        match function[value].op {
            Op::Load(access) | Op::Store(access) => {
                accesses.push((value, (function[value].args[0], access)));
            }
            op => others |= context.summaries.effect_of(op),
        }
    }
    if accesses.len() > MAX_ACCESSES {
        return Vec::new();
    }

    let mut found: Vec<Candidate> = Vec::new();
    for &(value, place @ (address, access)) in &accesses {
        let is_invariant_store = matches!(function[value].op, Op::Store(_))
            && lp.is_outside(address)
            && !matches!(function[address].op, Op::SlotAddress(_));
        let is_shared = others.reads.contains(access.class) || others.writes.contains(access.class);
        if !is_invariant_store || is_shared || found.iter().any(|known| known.place == place) {
            continue;
        }
        let overlapping = accesses
            .iter()
            .filter(|&&(_, other)| function.may_overlap(place, other));
        if overlapping.clone().all(|&(_, other)| other == place) {
            let accesses = overlapping.map(|&(value, _)| value).collect();
            found.push(Candidate { place, accesses });
        }
    }
    found
}

/// Puts a new block on each edge that leaves the loop.
fn split_exits(function: &mut Function, lp: CanonicalLoop) -> Vec<Block> {
    let mut exits = Vec::new();
    for &block in lp.blocks() {
        for edge in 0..function[block].exit.edges.len() {
            if !lp.contains(function[block].exit.edges[edge].to) {
                exits.push(function.split_edge(block, edge));
            }
        }
    }
    exits
}
