//! Replaces a branch between two short, harmless arms with selects.
//!
//! An arm may end in a store, if the other arm stores to the same place or the place has just been read: no other
//! thread exists to see the old value being written back.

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
    let mut changed = false;
    for &block in cfg.order.iter().rev() {
        if function[block].exit.kind == ExitKind::Branch {
            let arms = [0, 1].map(|edge| arm(function, &cfg, &established, block, edge));
            changed |= convert(function, block, arms).is_some();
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

/// The store that stands for both arms, and the value of each.
fn merged_store(function: &Function, block: Block, arms: &[Arm; 2]) -> Option<(Value, [Value; 2])> {
    let store = arms[0].store.or(arms[1].store)?;
    let (Op::Store(access), address) = (function[store].op, function[store].args[0]) else {
        return None;
    };
    let is_there = |other: Value| function.distance(address, function[other].args[0]) == Some(0);
    let recent = function[block].insts.iter().rev().take(2 * MOST_WORK);
    let unchanged = recent.take_while(|&&value| {
        !function.has_effect(value) || matches!(function[value].op, Op::Check(_))
    });
    let old = unchanged
        .copied()
        .find(|&value| function[value].op == Op::Load(access) && is_there(value));
    let value_of = |arm: &Arm| match arm.store {
        Some(own) => {
            (function[own].op == Op::Store(access) && is_there(own)).then(|| function[own].args[1])
        }
        None => old,
    };
    Some((store, [value_of(&arms[0])?, value_of(&arms[1])?]))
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

fn convert(function: &mut Function, block: Block, arms: [Arm; 2]) -> Option<()> {
    if arms[0].edge.to != arms[1].edge.to {
        return None;
    }
    let store = if arms.iter().any(|arm| arm.store.is_some()) {
        Some(merged_store(function, block, &arms)?)
    } else {
        None
    };
    let pairs = || {
        arms[0]
            .edge
            .args
            .iter()
            .zip(&arms[1].edge.args)
            .map(|(&a, &b)| [a, b])
            .chain(store.map(|(_, values)| values))
    };
    let selects: usize = pairs()
        .filter(|[a, b]| a != b)
        .map(|[a, _]| (function[a].ty.bytes() / WORD) as usize)
        .sum();
    let insts = || arms.iter().flat_map(|arm| &arm.insts).copied();
    if selects > MOST_SELECTS
        || selects + insts().map(|value| work(function, value)).sum::<usize>() > MOST_WORK
    {
        return None;
    }
    if pairs()
        .flatten()
        .any(|chosen| steers_own_test(function, function[block].exit.args[0], chosen))
    {
        return None;
    }
    function[block].insts.extend(insts());
    let (condition, line) = (function[block].exit.args[0], function[block].exit.line);
    let mut select = |[a, b]: [Value; 2]| {
        if a == b {
            a
        } else {
            function.append(block, Op::Select, function[a].ty, &[condition, a, b], line)
        }
    };
    let mut chosen: Values = pairs().map(&mut select).collect();
    if let Some((store, _)) = store {
        function[store].args[1] = chosen.pop()?;
        function[block].insts.push(store);
    }
    function[block].exit = Exit::jump(Edge::new(arms[0].edge.to, &chosen), line);
    arms.iter()
        .filter_map(|arm| arm.block)
        .for_each(|arm| function[arm] = BlockData::default());
    Some(())
}
