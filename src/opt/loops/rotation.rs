//! Moves a loop's test from its top to its bottom, leaving a copy in front, so that an iteration takes one branch.

use super::Nest;
use crate::opt::duplicate::Duplicator;
use crate::ssa::*;

const MOST_COPIED: usize = 12;
/// Each level of a nest adds a join that all the variables of the inner ones must pass.
const MOST_HEIGHT: u32 = 3;

pub fn run(function: &mut Function) -> bool {
    let Some(nest) = Nest::new(function) else {
        return false;
    };
    let mut duplicator = Duplicator::default();
    for view in nest
        .loops
        .loops
        .ids()
        .filter(|&id| nest.loops[id].height <= MOST_HEIGHT)
        .map(|id| nest.view(id))
    {
        let (header, latch) = (view.header, view.back.from);
        let Some(edge) = view.staying_edge(function, header) else {
            continue;
        };
        let insts = &function[header].insts;
        let is_cheap = insts.len() <= MOST_COPIED
            && insts
                .iter()
                .all(|&value| !matches!(function[value].op, Op::Call(_)));
        let tests_last = function[latch].insts.is_empty()
            && matches!(nest.cfg.predecessors(latch), [only] if view.staying_edge(function, only.from).is_some());
        let has_own_body = nest
            .cfg
            .predecessors(function[header].exit.edges[edge].to)
            .len()
            == 1;
        if is_cheap && has_own_body && !tests_last && !function[header].fallback {
            function[view.back].to = duplicator.copy(function, &[header], false);
        }
    }
    duplicator.finish(function)
}
