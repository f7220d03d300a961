//! Replaces a branch between two short, harmless arms with selects.
//!
//! An arm may end in a store. If the other arm stores to the same place, a select picks the value.
//! If it stores nothing, the place must stay unwritten: it may be read-only, or on a page that costs
//! no memory until it is written. So a select then picks the address, between the place and a
//! scratch slot. Only to a variable of our own is the old value written back.

use smallvec::SmallVec;

use super::speculation::Established;
use crate::ssa::*;

/// Roughly in instructions. A misprediction costs as much as a few dozen, but most branches are predicted well.
const MOST_WORK: usize = 8;
const MOST_SELECTS: usize = 3;

struct Arm {
    block: Option<Block>,
    /// Everything but its store.
    insts: SmallVec<[Value; 4]>,
    store: Option<Value>,
    edge: Edge,
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let established = Established::new(function, &cfg);
    let mut scratch = None;
    let mut changed = false;
    for &block in cfg.order.iter().rev() {
        if function[block].exit.kind == ExitKind::Branch {
            let arms = [0, 1].map(|edge| arm(function, &cfg, &established, block, edge));
            changed |= convert(function, block, arms, &mut scratch);
        }
    }
    changed
}

/// What lies along an edge. If that is not a short arm, it is the edge alone.
fn arm(function: &Function, cfg: &Cfg, established: &Established, from: Block, edge: usize) -> Arm {
    let edge = &function[from].exit.edges[edge];
    let BlockData {
        params,
        insts,
        exit,
        ..
    } = &function[edge.to];
    let store = insts
        .iter()
        .copied()
        .rfind(|&value| matches!(function[value].op, Op::Store(_)));
    let before_store = |position: usize| {
        !insts[..position]
            .iter()
            .any(|&earlier| Some(earlier) == store)
    };
    let is_harmless = |(position, &value): (usize, &Value)| {
        Some(value) == store
            || function.is_speculatable(value)
            || before_store(position) && established.allows(function, cfg, from, value)
    };
    let is_short = params.is_empty() && insts.len() <= 2 * MOST_WORK && exit.kind == ExitKind::Jump;
    if is_short && cfg.predecessors(edge.to).len() == 1 && insts.iter().enumerate().all(is_harmless)
    {
        let insts = insts
            .iter()
            .copied()
            .filter(|&value| Some(value) != store)
            .collect();
        Arm {
            block: Some(edge.to),
            insts,
            store,
            edge: exit.edges[0].clone(),
        }
    } else {
        Arm {
            block: None,
            insts: SmallVec::new(),
            store: None,
            edge: edge.clone(),
        }
    }
}

fn work(function: &Function, value: Value) -> usize {
    let words = function[value].ty.bytes().div_ceil(WORD) as usize;
    match function[value].op {
        Op::Field(_) | Op::Element(1 | 4 | 8) | Op::Truncate | Op::Compare(_) => 0,
        Op::Binary(op) if op.divides() => MOST_WORK,
        Op::Binary(Binary::Mul) | Op::Load(_) | Op::Select => 2 * words,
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

fn merge_stores(function: &Function, block: Block, arms: &[Arm; 2]) -> Option<MergedStore> {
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

    // A branch on what the place held, as in a running minimum, is the kind that is hard to predict.
    let recent = function[block]
        .insts
        .iter()
        .copied()
        .rev()
        .take(2 * MOST_WORK);
    let mut since_write = recent.take_while(|&value| {
        !function.has_effect(value) || matches!(function[value].op, Op::Check(_))
    });
    let old =
        since_write.find(|&value| function[value].op == Op::Load(access) && is_there(value))?;
    if !function.is_variable(address) {
        return Some(MergedStore::SelectAddress(store, storing_arm));
    }
    values[1 - storing_arm] = old;
    Some(MergedStore::SelectValue(store, values))
}

/// Whether the test is for equality with memory that the chosen value has addressed. A select would then put a load on
/// the path from one iteration to the next, to spare a branch that is mostly predicted.
fn steers_own_test(function: &Function, condition: Value, chosen: Value) -> bool {
    fn reaches(function: &Function, from: Value, target: Value, loaded: bool, depth: u32) -> bool {
        let loaded = loaded || matches!(function[from].op, Op::Load(_));
        depth > 0
            && function[from].args.iter().any(|&used| {
                loaded && used == target || reaches(function, used, target, loaded, depth - 1)
            })
    }
    let is_equality = matches!(
        function[condition].op,
        Op::Compare(Condition::Equal | Condition::NotEqual)
    );
    is_equality
        && !function[chosen].op.floats()
        && reaches(function, condition, function.split_sum(chosen).0, false, 4)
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
        .map(|&[a, _]| (function[a].ty.bytes() / WORD) as usize)
        .sum();
    let insts = arms.iter().flat_map(|arm| &arm.insts);
    let work: usize = insts.map(|&value| work(function, value)).sum();
    let steers = choices
        .as_flattened()
        .iter()
        .any(|&chosen| steers_own_test(function, condition, chosen));
    selects <= MOST_SELECTS && selects + work <= MOST_WORK && !steers
}

/// Tells whether it replaced the block's branch.
fn convert(
    function: &mut Function,
    block: Block,
    arms: [Arm; 2],
    scratch: &mut Option<Value>,
) -> bool {
    let join = arms[0].edge.to;
    let store = merge_stores(function, block, &arms);
    if join != arms[1].edge.to || store.is_none() && arms.iter().any(|arm| arm.store.is_some()) {
        return false;
    }
    // What each arm gives to the join's parameters, and last to one argument of the store.
    let arguments = arms[0].edge.args.iter().zip(&arms[1].edge.args);
    let mut choices: Vec<[Value; 2]> = arguments.map(|(&a, &b)| [a, b]).collect();
    match store {
        Some(MergedStore::SelectValue(_, values)) => choices.push(values),
        Some(MergedStore::SelectAddress(store, storing_arm)) => {
            let scratch = *scratch.get_or_insert_with(|| function.add_slot(Type::I64.bytes()));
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

    let line = function[block].exit.line;
    for arm in &arms {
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
    function[block].exit = Exit::jump(Edge::new(join, &chosen), line);
    true
}

/// Leaves the store with no offset, and gives the address that it then needs.
fn absorb_offset(function: &mut Function, block: Block, store: Value) -> Value {
    let Op::Store(access) = &mut function[store].op else {
        unreachable!("{store:?} is a store")
    };
    let offset = std::mem::take(&mut access.offset);
    let address = function[store].args[0];
    function.append(
        block,
        Op::Field(offset),
        function[address].ty,
        &[address],
        function[store].line,
    )
}
