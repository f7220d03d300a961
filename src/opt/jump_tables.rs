//! Turns a chain of tests of one value against nearby constants into a jump table.
//!
//! ```text
//! if (x == 10) a; else if (x == 11) b; ... else z;
//!     =>   if (x - 10 is in 0..5) goto table[x - 10]; else z;
//! ```
//!
//! The blocks of the chain do nothing but test, so nothing is lost by skipping them.
//!
//! Weakness: a chain is taken whole or not at all, so one distant constant spoils it.

use smallvec::SmallVec;

use crate::ssa::{
    Binary, Block, Cfg, Condition, Edge, Exit, ExitKind, Function, Type, Value, Values,
};
use crate::support::Arena;

/// Fewer tests are as fast as an indirect jump.
const MIN_CASES: usize = 5;
/// A sparser table wastes too much room.
const MAX_ENTRIES_PER_CASE: i64 = 4;

/// A branch on whether a value equals a constant.
struct EqualityTest<'a> {
    value: Value,
    constant: i64,
    if_equal: &'a Edge,
    otherwise: &'a Edge,
}

struct Chain {
    value: Value,
    cases: Vec<(i64, Edge)>,
    default: Edge,
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let uses = function.use_counts(&cfg.order);
    let mut is_in_chain = Arena::filled(function.blocks.len(), false);
    let mut changed = false;
    for &first in &cfg.order {
        if is_in_chain[first] {
            continue;
        }
        let Some(test) = equality_test(function, first) else {
            continue;
        };
        let mut chain = Chain {
            value: test.value,
            cases: vec![(test.constant, test.if_equal.clone())],
            default: test.otherwise.clone(),
        };
        while let Some(test) = equality_test(function, chain.default.to)
            && test.value == chain.value
            && cfg.predecessors(chain.default.to).len() == 1
            && function.only_tests(chain.default.to, &uses)
        {
            is_in_chain[chain.default.to] = true;
            chain.cases.push((test.constant, test.if_equal.clone()));
            chain.default = test.otherwise.clone();
        }
        if let Some((low, high)) = chain.table_range() {
            build_table(function, first, chain, low, high);
            changed = true;
        }
    }
    changed
}

fn equality_test(function: &Function, block: Block) -> Option<EqualityTest<'_>> {
    let (condition, value, constant) = function.branch_test(block)?;
    let edges = &function[block].exit.edges;
    let (if_equal, otherwise) = match (condition, function[value].ty) {
        (Condition::Equal, Type::I32) => (&edges[0], &edges[1]),
        (Condition::NotEqual, Type::I32) => (&edges[1], &edges[0]),
        _ => return None,
    };
    Some(EqualityTest {
        value,
        constant: function.as_constant(constant)?,
        if_equal,
        otherwise,
    })
}

impl Chain {
    /// The first and the last constant of its table, if it deserves one.
    fn table_range(&self) -> Option<(i64, i64)> {
        let constants = self.cases.iter().map(|&(constant, _)| constant);
        let low = constants.clone().min()?;
        let high = constants.max()?;
        let count = self.cases.len();
        if count < MIN_CASES || high - low >= MAX_ENTRIES_PER_CASE * count as i64 {
            return None;
        }
        // A few more entries spare a subtraction.
        let is_near_zero = (0..MAX_ENTRIES_PER_CASE).contains(&low);
        Some((if is_near_zero { 0 } else { low }, high))
    }
}

fn build_table(function: &mut Function, block: Block, chain: Chain, low: i64, high: i64) {
    let entries = high - low + 1;
    let mut edges = SmallVec::from_elem(chain.default.clone(), entries as usize);
    // Backwards, so that the first test of a constant wins.
    for (constant, edge) in chain.cases.into_iter().rev() {
        edges[(constant - low) as usize] = edge;
    }
    let line = function[block].exit.line;
    let shift = function.int(-low);
    let count = function.int(entries);
    let table = function.add_block_like(block);
    let index = function.append_binary(block, Binary::Add, chain.value, shift);
    let in_table = function.append_compare(block, Condition::Below, index, count);
    function[table].exit = Exit {
        kind: ExitKind::Switch,
        args: Values::from_slice(&[index]),
        edges,
        line,
    };
    function[block].exit = Exit::branch(in_table, Edge::new(table, &[]), chain.default, line);
}
