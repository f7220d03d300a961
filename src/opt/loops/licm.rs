//! Moves what does not change out of loops: pure instructions, and loads that are known to be harmless.

use super::{Nest, View, Writes};
use crate::opt::Context;
use crate::opt::speculation::Established;
use crate::ssa::*;
use crate::support::Arena;

/// Loops further than this from their innermost one gain nothing, and a deep nest would take quadratic time.
const MOST_HEIGHT: u32 = 4;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some(mut nest) = Nest::new(function) else {
        return false;
    };
    let established = Established::new(function, &nest.cfg);
    let uses = function.use_counts(&nest.cfg.order);
    for id in nest.loops.loops.ids() {
        if nest.loops[id].height > MOST_HEIGHT {
            continue;
        }
        let (preheader, header) = (nest.view(id).preheader(), nest.loops[id].header);
        let (writes, calls) = (
            Writes::new(function, nest.view(id), context),
            nest.view(id).calls(function),
        );
        for position in nest.loops[id].span.clone() {
            let block = nest.loops.order[position];
            if nest.loops.innermost(block) != Some(id) {
                continue;
            }
            // Whatever the header does before anything can fail, the loop is sure to do.
            let mut is_certain = block == header;
            // Code that only some iterations run is not worth a register across calls.
            let is_worthwhile = nest.view(id).runs_every_time(block) || !calls;
            let mut insts = std::mem::take(&mut function[block].insts);
            insts.retain(|&value| {
                let view = nest.view(id);
                let op = function[value].op;
                is_certain &= !function.has_effect(value) || matches!(op, Op::Store(_));
                if uses.get(value).is_some()
                    && let Some(invariant) = regroup(function, view, value, &uses)
                {
                    function[preheader].insts.push(invariant);
                    return true;
                }
                let moves = is_worthwhile
                    && function[value]
                        .args
                        .iter()
                        .all(|&used| view.is_outside(used))
                    && !writes.disturb(function, value)
                    && (is_certain
                        || function.is_speculatable(value)
                        || established.allows(function, &nest.cfg, preheader, value));
                if moves {
                    function[preheader].insts.push(value);
                    nest.homes.grow(function.insts.len(), preheader);
                    nest.homes[value] = preheader;
                }
                !moves
            });
            function[block].insts = insts;
        }
        nest.homes.grow(function.insts.len(), preheader);
    }
    true
}

/// Turns `(x + a) + b` into `x + (a + b)` when only `x` changes, and gives the new inner sum.
fn regroup(
    function: &mut Function,
    view: View,
    value: Value,
    uses: &Arena<Value, u32>,
) -> Option<Value> {
    let varying_and_not = |sum: Value| {
        let (a, b) = function.as_binary(sum, Binary::Add)?;
        [(a, b), (b, a)].into_iter().find(|&(x, fixed)| {
            !view.is_outside(x) && view.is_outside(fixed) && function.as_constant(fixed).is_none()
        })
    };
    let (inner, b) = varying_and_not(value)?;
    let (x, a) = varying_and_not(inner).filter(|_| uses.get(inner) == Some(&1))?;
    let invariant = function.create(
        Op::Binary(Binary::Add),
        function[value].ty,
        &[a, b],
        function[value].line,
    );
    function[value].args = Values::from_slice(&[x, invariant]);
    Some(invariant)
}
