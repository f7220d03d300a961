//! A guess at how often each block runs, from the shape of the code alone.

use smallvec::SmallVec;

use super::{Block, Condition, ExitKind, Function, Loop, Loops};
use crate::support::Arena;

const TRIPS: f32 = 8.0;
const RANGE: (f32, f32) = (1e-12, 1e12);

/// Runs of each block for one call of the function.
pub fn frequencies(function: &Function, loops: &Loops) -> Arena<Block, f32> {
    let mut frequency = Arena::filled(function.blocks.len(), 0.0f32);
    frequency[function.entry()] = 1.0;
    for &block in &loops.order {
        let trips = if loops.headed_by(block).is_some() {
            TRIPS
        } else {
            1.0
        };
        frequency[block] = (frequency[block] * trips).clamp(RANGE.0, RANGE.1);
        let edges = &function[block].exit.edges;
        let weights: SmallVec<[f32; 2]> = (0..edges.len())
            .map(|edge| weight(function, loops, block, edge))
            .collect();
        let share = frequency[block] / weights.iter().sum::<f32>();
        for (edge, weight) in edges.iter().zip(weights) {
            if loops.position(edge.to) > loops.position(block) {
                // However many exits a loop has, none is taken more often than the loop is entered.
                let most = left_loop(loops, block, edge.to)
                    .map_or(RANGE.1, |id| frequency[loops[id].header] / TRIPS);
                frequency[edge.to] += (share * weight).min(most);
            }
        }
    }
    frequency
}

fn left_loop(loops: &Loops, from: Block, to: Block) -> Option<Loop> {
    loops.innermost(from).filter(|&id| !loops.contains(id, to))
}

/// How likely an edge is, against 1 for an edge that nothing is known about.
fn weight(function: &Function, loops: &Loops, block: Block, edge: usize) -> f32 {
    let exit = &function[block].exit;
    let to = exit.edges[edge].to;
    if function[to].exit.kind == ExitKind::Unreachable
        || function[to].fallback && !function[block].fallback
    {
        return 1.0 / 64.0;
    }
    if left_loop(loops, block, to).is_some() {
        return 1.0 / (TRIPS - 1.0);
    }
    // A test before a loop mostly lets it run.
    let onward = &function[to].exit;
    let next = if onward.kind == ExitKind::Jump {
        onward.edges[0].to
    } else {
        to
    };
    if [to, next].iter().any(|&block_ahead| {
        loops
            .headed_by(block_ahead)
            .is_some_and(|id| !loops.contains(id, block))
    }) {
        return 2.0;
    }
    match exit
        .args
        .first()
        .and_then(|&condition| function.as_compare(condition))
    {
        Some((Condition::Equal, ..)) if edge == 0 => 0.6,
        Some((Condition::NotEqual, ..)) if edge == 1 => 0.6,
        _ => 1.0,
    }
}
