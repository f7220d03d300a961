//! A static estimate of how often each block runs, for the register allocator's spill costs.
//!
//! Each edge gets a weight from the shape of the code, after Ball and Larus's "Branch Prediction
//! for Free". One pass in reverse postorder then shares each block's frequency among its forward
//! edges, and multiplies it at each loop header.
//!
//! Weakness: every loop is taken to run equally often, even one with a constant bound.

use smallvec::SmallVec;

use super::{Block, Condition, ExitKind, Function, Loop, Loops, Op};
use crate::support::Arena;

/// The iterations of a loop for each time that it is entered.
const TRIPS: f32 = 8.0;
/// These keep thousands of nested loops or branches within the range of a float.
const MIN_FREQUENCY: f32 = 1e-12;
const MAX_FREQUENCY: f32 = 1e12;

/// The weight of an edge that nothing is known about.
const NEUTRAL: f32 = 1.0;
/// To a failure, or to the slow copy of a loop.
const COLD: f32 = 1.0 / 64.0;
const LEAVES_LOOP: f32 = 1.0 / (TRIPS - 1.0);
/// A test before a loop mostly lets it run.
const ENTERS_LOOP: f32 = 2.0;
/// Two values are more often different than equal.
const FINDS_EQUAL: f32 = 0.6;

/// The runs of each block for one call of the function.
pub fn frequencies(function: &Function, loops: &Loops) -> Arena<Block, f32> {
    let mut frequency = Arena::filled(function.blocks.len(), 0.0f32);
    frequency[function.entry()] = 1.0;
    for &block in &loops.order {
        let trips = if loops.headed_by(block).is_some() {
            TRIPS
        } else {
            1.0
        };
        frequency[block] = (frequency[block] * trips).clamp(MIN_FREQUENCY, MAX_FREQUENCY);
        let edges = &function[block].exit.edges;
        let weights: SmallVec<[f32; 2]> = (0..edges.len())
            .map(|edge| weight(function, loops, block, edge))
            .collect();
        let share = frequency[block] / weights.iter().sum::<f32>();
        for (edge, weight) in edges.iter().zip(weights) {
            if loops.position(edge.to) <= loops.position(block) {
                continue;
            }
            // However many exits a loop has, none is taken more often than the loop is entered.
            let limit = match loop_left(loops, block, edge.to) {
                Some(id) => frequency[loops[id].header] / TRIPS,
                None => MAX_FREQUENCY,
            };
            frequency[edge.to] += (share * weight).min(limit);
        }
    }
    frequency
}

fn loop_left(loops: &Loops, from: Block, to: Block) -> Option<Loop> {
    loops.innermost(from).filter(|&id| !loops.contains(id, to))
}

/// Whether `to` is the header of a loop that `from` is outside, or jumps straight to one.
fn enters_loop(function: &Function, loops: &Loops, from: Block, to: Block) -> bool {
    let is_new_header = |block: Block| {
        loops
            .headed_by(block)
            .is_some_and(|id| !loops.contains(id, from))
    };
    let onward = &function[to].exit;
    is_new_header(to) || onward.kind == ExitKind::Jump && is_new_header(onward.edges[0].to)
}

fn weight(function: &Function, loops: &Loops, block: Block, edge: usize) -> f32 {
    let exit = &function[block].exit;
    let to = exit.edges[edge].to;
    let falls_back = function[to].fallback && !function[block].fallback;
    if function[to].exit.kind == ExitKind::Unreachable || falls_back {
        return COLD;
    }
    if loop_left(loops, block, to).is_some() {
        return LEAVES_LOOP;
    }
    if enters_loop(function, loops, block, to) {
        return ENTERS_LOOP;
    }
    match (
        exit.args.first().map(|&condition| function[condition].op),
        edge,
    ) {
        (Some(Op::Compare(Condition::Equal)), 0) | (Some(Op::Compare(Condition::NotEqual)), 1) => {
            FINDS_EQUAL
        }
        _ => NEUTRAL,
    }
}
