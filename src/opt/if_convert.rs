//! If-conversion: replaces a branch between two short, harmless arms with selects.
//!
//! ```text
//! if (a < b) m = a; else m = b + 1;   =>   m = select(a < b, a, b + 1);
//! ```
//!
//! Both arms now always run, so each instruction in them must be speculatable, or a load that the
//! program has already shown to be harmless (see `speculation`).
//!
//! An arm may have one store. If the other arm stores to the same place, a select picks the value.
//! If it stores nothing, the place must stay unwritten: it may be read-only, or on a page that
//! costs no memory until it is written. So the old value is written back only to a variable of our
//! own, or to a place that the program has surely written before. Otherwise a select picks the
//! address, between the place and a scratch slot.
//!
//! Weakness: without a profile, it can only guess which branches are hard to predict.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::speculation::Established;
use crate::ssa::{
    Access, Binary, Block, BlockData, Cfg, Class, Condition, Edge, Exit, ExitKind, Function, Op,
    Type, Value, Values,
};

/// Roughly in instructions. A misprediction costs a few dozen, but most branches are predicted.
const MAX_COST: usize = 8;
/// Of a product, a load or a select, for each word.
const SLOW_OP_COST: usize = 2;
/// In words. Each needs both of its values in registers at once.
const MAX_SELECTS: usize = 3;
/// How many instructions of a block are looked at. Many cost nothing.
const MAX_SCANNED: usize = 2 * MAX_COST;
/// How far the operands of a condition are followed.
const MAX_DEPTH: u32 = 4;

/// What lies along one edge of a branch.
struct Arm {
    /// `None` if the arm is the edge alone.
    block: Option<Block>,
    /// Everything but its store.
    insts: SmallVec<[Value; 4]>,
    store: Option<Value>,
    /// Where it goes on.
    edge: Edge,
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let established = Established::new(function, &cfg);
    let written = WrittenPlaces::new(function, &cfg);
    let mut scratch = None;
    let mut changed = false;
    // Backwards, so that inner branches go first.
    for &block in cfg.order.iter().rev() {
        if function[block].exit.kind == ExitKind::Branch {
            let arms = [0, 1].map(|edge| arm(function, &cfg, &established, block, edge));
            let store = merge_stores(function, &written, block, &arms);
            changed |= convert(function, block, arms, store, &mut scratch);
        }
    }
    changed
}

/// If the edge does not lead to a short, harmless block, the arm is the edge alone.
fn arm(function: &Function, cfg: &Cfg, established: &Established, from: Block, edge: usize) -> Arm {
    let edge = &function[from].exit.edges[edge];
    let edge_alone = Arm {
        block: None,
        insts: SmallVec::new(),
        store: None,
        edge: edge.clone(),
    };
    let target = &function[edge.to];
    let is_short = target.params.is_empty()
        && target.insts.len() <= MAX_SCANNED
        && target.exit.kind == ExitKind::Jump;
    if !is_short || cfg.predecessors(edge.to).len() != 1 {
        return edge_alone;
    }
    let mut insts = SmallVec::new();
    let mut store = None;
    for &value in &target.insts {
        // The store will come last, so no load may follow it.
        let is_before_store = store.is_none();
        if is_before_store && matches!(function[value].op, Op::Store(_)) {
            store = Some(value);
        } else if function.is_speculatable(value)
            || is_before_store && established.allows(function, cfg, from, value)
        {
            insts.push(value);
        } else {
            return edge_alone;
        }
    }
    Arm {
        block: Some(edge.to),
        insts,
        store,
        edge: target.exit.edges[0].clone(),
    }
}

fn cost(function: &Function, value: Value) -> usize {
    let words = function[value].ty.words(function.target);
    match function[value].op {
        // These become part of the instruction that uses them.
        Op::Field(_) | Op::Element(1 | 4 | 8) | Op::Truncate | Op::Compare(_) => 0,
        Op::Binary(Binary::Mul)
            if matches!(
                function.as_constant(function[value].args[1]),
                Some(3 | 5 | 9)
            ) =>
        {
            words
        }
        Op::Binary(op) if op.divides() => MAX_COST,
        // To select a number, it must go to a general register and back.
        Op::Float(op) if op.gives_float() => MAX_COST,
        Op::Binary(Binary::Mul) | Op::Load(_) | Op::Select => SLOW_OP_COST * words,
        _ => words,
    }
}

/// One store that stands for both arms.
#[derive(Clone, Copy)]
enum MergedStore {
    /// With the value of each arm.
    SelectValue(Value, [Value; 2]),
    /// The store of the arm with this number, which the other arm sends to a scratch slot.
    SelectAddress(Value, usize),
}

/// The first block that stores to each place of the program's own.
struct WrittenPlaces<'a> {
    cfg: &'a Cfg,
    first_stores: FxHashMap<(Value, Access), Block>,
}

impl<'a> WrittenPlaces<'a> {
    fn new(function: &Function, cfg: &'a Cfg) -> Self {
        let mut first_stores = FxHashMap::default();
        for &block in &cfg.order {
            for &value in &function[block].insts {
                if let Op::Store(access) = function[value].op
                    && access.class != Class::EXPOSED
                {
                    first_stores
                        .entry((function[value].args[0], access))
                        .or_insert(block);
                }
            }
        }
        Self { cfg, first_stores }
    }

    fn is_written_by_end_of(&self, block: Block, place: (Value, Access)) -> bool {
        self.first_stores
            .get(&place)
            .is_some_and(|&first| self.cfg.dominates(first, block))
    }
}

fn merge_stores(
    function: &Function,
    written: &WrittenPlaces,
    block: Block,
    arms: &[Arm; 2],
) -> Option<MergedStore> {
    let storing_arm = arms.iter().position(|arm| arm.store.is_some())?;
    let store = arms[storing_arm].store?;
    let Op::Store(access) = function[store].op else {
        return None;
    };
    let address = function[store].args[0];
    let is_there = |other: Value| function.distance(address, function[other].args[0]) == Some(0);
    let mut values = [function[store].args[1]; 2];
    if let Some(other) = arms[1 - storing_arm].store {
        values[1 - storing_arm] = function[other].args[1];
        let is_same_place = function[other].op == Op::Store(access) && is_there(other);
        return is_same_place.then_some(MergedStore::SelectValue(store, values));
    }

    // A branch on what the place held, as in a running minimum, is the kind that is hard to
    // predict. So a lone store is taken only if the place has been loaded since the last write.
    let cannot_write =
        |&value: &Value| !function.has_effect(value) || matches!(function[value].op, Op::Check(_));
    let recent = function[block]
        .insts
        .iter()
        .copied()
        .rev()
        .take(MAX_SCANNED);
    let old = recent
        .clone()
        .take_while(cannot_write)
        .find(|&value| function[value].op == Op::Load(access) && is_there(value))?;
    if function.is_variable(address) || written.is_written_by_end_of(block, (address, access)) {
        values[1 - storing_arm] = old;
        return Some(MergedStore::SelectValue(store, values));
    }
    // If the next iteration loaded the same place, it would have to wait for the selected address.
    let varies = recent
        .chain(arms[storing_arm].insts.iter().copied())
        .any(|value| value == address);
    varies.then_some(MergedStore::SelectAddress(store, storing_arm))
}

/// Whether the test is of memory that the chosen value addresses. A select would then put a load on
/// the path from one iteration to the next. That does not pay where the branch is mostly predicted:
/// in a test for equality, as in `if (s[k] == c) k++`, or where the choice is between two places
/// that the test compares, as in `if (a[j] < a[least]) least = j`.
fn feeds_own_test(function: &Function, condition: Value, choice: [Value; 2]) -> bool {
    let feeds = |chosen: Value| {
        let (base, _) = function.split_sum(chosen);
        !function[chosen].op.floats()
            && depends_by_load(function, condition, base, false, MAX_DEPTH)
    };
    match function[condition].op {
        Op::Compare(Condition::Equal | Condition::NotEqual) => choice.into_iter().any(feeds),
        _ => {
            choice
                .into_iter()
                .all(|chosen| function[chosen].op == Op::Parameter && feeds(chosen))
                && choice[0] != choice[1]
        }
    }
}

/// Whether `value` is computed from `source`, with a load on the way unless one is already `seen`.
fn depends_by_load(
    function: &Function,
    value: Value,
    source: Value,
    seen: bool,
    depth: u32,
) -> bool {
    let seen = seen || matches!(function[value].op, Op::Load(_));
    let leads_there = |&used: &Value| {
        seen && used == source || depends_by_load(function, used, source, seen, depth - 1)
    };
    depth > 0 && function[value].args.iter().any(leads_there)
}

/// Whether the selects and the work of both arms cost less than a branch may.
fn is_profitable(
    function: &Function,
    condition: Value,
    arms: &[Arm; 2],
    choices: &[[Value; 2]],
) -> bool {
    let differing = choices.iter().filter(|[a, b]| a != b);
    let selects: usize = differing
        .map(|&[a, _]| function[a].ty.words(function.target))
        .sum();
    let insts = arms.iter().flat_map(|arm| &arm.insts);
    let work: usize = insts.map(|&value| cost(function, value)).sum();
    let mut chosen = choices.iter();
    selects <= MAX_SELECTS
        && selects + work <= MAX_COST
        && !chosen.any(|&choice| feeds_own_test(function, condition, choice))
}

/// Tells whether it replaced the block's branch.
fn convert(
    function: &mut Function,
    block: Block,
    arms: [Arm; 2],
    store: Option<MergedStore>,
    scratch: &mut Option<Value>,
) -> bool {
    let has_store = arms.iter().any(|arm| arm.store.is_some());
    if arms[0].edge.to != arms[1].edge.to || has_store && store.is_none() {
        return false;
    }
    // What each arm gives to the join's parameters, and last to one argument of the store.
    let arguments = arms[0].edge.args.iter().zip(&arms[1].edge.args);
    let mut choices: Vec<[Value; 2]> = arguments.map(|(&a, &b)| [a, b]).collect();
    match store {
        Some(MergedStore::SelectValue(_, values)) => choices.push(values),
        Some(MergedStore::SelectAddress(store, storing_arm)) => {
            let scratch =
                *scratch.get_or_insert_with(|| function.add_slot(Type::I64.bytes(function.target)));
            let mut addresses = [scratch; 2];
            addresses[storing_arm] = function[store].args[0];
            choices.push(addresses);
        }
        None => {}
    }
    let condition = function[block].exit.args[0];
    if !is_profitable(function, condition, &arms, &choices) {
        return false;
    }
    flatten(function, block, &arms, choices, store);
    true
}

/// Moves both arms into the block, and ends it with the selects, the store and a jump to the join.
fn flatten(
    function: &mut Function,
    block: Block,
    arms: &[Arm; 2],
    mut choices: Vec<[Value; 2]>,
    store: Option<MergedStore>,
) {
    let condition = function[block].exit.args[0];
    let line = function[block].exit.line;
    for arm in arms {
        function[block].insts.extend_from_slice(&arm.insts);
        if let Some(arm) = arm.block {
            function[arm] = BlockData::default();
        }
    }
    if let Some(MergedStore::SelectAddress(store, storing_arm)) = store {
        let last = choices.len() - 1;
        choices[last][storing_arm] = absorb_offset(function, block, store);
    }
    let mut chosen = Values::new();
    for [a, b] in choices {
        chosen.push(if a == b {
            a
        } else {
            function.append(block, Op::Select, function[a].ty, &[condition, a, b], line)
        });
    }
    if let Some(merged) = store {
        let (store, argument) = match merged {
            MergedStore::SelectAddress(store, _) => (store, 0),
            MergedStore::SelectValue(store, _) => (store, 1),
        };
        function[store].args[argument] = chosen.pop().expect("the store has the last choice");
        function[block].insts.push(store);
    }
    function[block].exit = Exit::jump(Edge::new(arms[0].edge.to, &chosen), line);
}

/// Leaves the store with no offset, and gives the address that it then needs.
fn absorb_offset(function: &mut Function, block: Block, store: Value) -> Value {
    let Op::Store(access) = &mut function[store].op else {
        unreachable!("{store:?} is a store")
    };
    let offset = std::mem::take(&mut access.offset);
    let address = function[store].args[0];
    let ty = function[address].ty;
    function.append(
        block,
        Op::Field(offset),
        ty,
        &[address],
        function[store].line,
    )
}
