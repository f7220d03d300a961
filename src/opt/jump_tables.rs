//! Turns a chain of tests of one value against nearby constants into a jump table.

use crate::ssa::*;
use crate::support::Arena;

const LEAST_CASES: usize = 5;
const MOST_ENTRIES_PER_CASE: i64 = 4;

/// The value tested, the constant, and the number of the edge taken when they are equal.
fn as_case(function: &Function, block: Block) -> Option<(Value, i64, usize)> {
    let (test, value, constant) = function.branch_test(block)?;
    let edge = [Condition::Equal, Condition::NotEqual]
        .iter()
        .position(|&equality| equality == test)?;
    (function[value].ty == Type::I32).then_some((value, function.as_constant(constant)?, edge))
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let uses = function.use_counts(&cfg.order);
    let mut seen = Arena::filled(function.blocks.len(), false);
    let mut changed = false;
    for &first in &cfg.order {
        let Some((value, ..)) = as_case(function, first).filter(|_| !seen[first]) else {
            continue;
        };
        let only_tests =
            |block: Block| cfg.predecessors(block).len() == 1 && function.only_tests(block, &uses);
        let (mut cases, mut default) = (Vec::new(), Edge::new(first, &[]));
        while let Some((tested, constant, edge)) = as_case(function, default.to)
            && tested == value
            && (cases.is_empty() || only_tests(default.to))
        {
            seen[default.to] = true;
            let edges = &function[default.to].exit.edges;
            cases.push((constant, edges[edge].clone()));
            default = edges[1 - edge].clone();
        }
        let (least, greatest) = cases
            .iter()
            .fold((i64::MAX, i64::MIN), |(least, greatest), case| {
                (least.min(case.0), greatest.max(case.0))
            });
        if cases.len() >= LEAST_CASES
            && greatest - least < MOST_ENTRIES_PER_CASE * cases.len() as i64
        {
            // A few more entries spare a subtraction.
            let least = if (0..MOST_ENTRIES_PER_CASE).contains(&least) {
                0
            } else {
                least
            };
            build(function, first, value, least..greatest + 1, cases, default);
            changed = true;
        }
    }
    changed
}

fn build(
    function: &mut Function,
    block: Block,
    value: Value,
    range: std::ops::Range<i64>,
    cases: Vec<(i64, Edge)>,
    default: Edge,
) {
    let (line, entries) = (function[block].exit.line, range.end - range.start);
    let mut edges = smallvec::SmallVec::from_elem(default.clone(), entries as usize);
    // The first test of a constant wins.
    cases
        .into_iter()
        .rev()
        .for_each(|(constant, edge)| edges[(constant - range.start) as usize] = edge);
    let (shift, count, table) = (
        function.int(-range.start),
        function.int(entries),
        function.add_block_like(block),
    );
    let index = function.append_binary(block, Binary::Add, value, shift);
    let in_table = function.append_compare(block, Condition::Below, index, count);
    function[table].exit = Exit {
        kind: ExitKind::Switch,
        args: Values::from_slice(&[index]),
        edges,
        line,
    };
    function[block].exit = Exit::branch(in_table, Edge::new(table, &[]), default, line);
}
