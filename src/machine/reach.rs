//! Which functions a linked program may call, judged by its text alone.

use rustc_hash::FxHashSet;

use super::linkage::Definition;
use super::unit::{Target, Unit};
use crate::tree::calls_in;

/// `entry`, and every function that a chain of calls leads to from it, the nearest first.
pub fn called_from(units: &[Unit], entry: Definition) -> Vec<Definition> {
    let mut reached = vec![entry];
    let mut seen = FxHashSet::from_iter([entry]);
    let mut next = 0;
    while let Some(&(index, id)) = reached.get(next) {
        next += 1;
        let unit = &units[index];
        let mut callees = Vec::new();
        if let Target::Elsewhere(definition) = unit.tables.callees[id].target {
            callees.push(definition);
        } else if let Some(body) = unit.program.functions[id].body {
            callees.extend(
                calls_in(unit.program, body)
                    .into_iter()
                    .map(|callee| (index, callee)),
            );
        }
        for callee in callees {
            if seen.insert(callee) {
                reached.push(callee);
            }
        }
    }
    reached
}
