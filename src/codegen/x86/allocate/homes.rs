//! Lays out the homes of values in the frame.
//!
//! A parameter of a block shares its home with its arguments wherever their lives do not overlap, so that a variable
//! in memory is not copied on every edge. Groups whose lives are apart then share the same bytes.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashMap;

use super::Location;
use super::choose::representative;
use super::liveness::Liveness;
use crate::codegen::x86::code::{Code, Virtual, Word};
use crate::codegen::x86::register::RegSet;
use crate::ssa::Type;
use crate::support::Arena;

/// From the start of each range to its end.
type Life = BTreeMap<u32, u32>;

/// Gives the homes and the bytes that they take.
pub fn lay_out(
    code: &Code,
    liveness: &Liveness,
    needs_home: &Arena<Virtual, bool>,
) -> (Arena<Virtual, Option<Location>>, u32) {
    let mut homes = Arena::filled(code.banks.len(), None);
    code.incoming
        .iter()
        .for_each(|&(value, offset)| homes[value] = Some(Location::Incoming(offset)));
    let spilled: Vec<Virtual> = code
        .banks
        .ids()
        .filter(|&value| needs_home[value] && homes[value].is_none())
        .collect();
    if spilled.is_empty() {
        return (homes, 0);
    }
    let mut groups = share_homes(code, liveness, |value| {
        needs_home[value] && homes[value].is_none()
    });

    let mut spans = FxHashMap::<Virtual, (u32, u32)>::default();
    for &value in &spilled {
        let ranges = liveness.ranges(value);
        let (start, end) = (ranges[0].start, ranges[ranges.len() - 1].end);
        let span = spans
            .entry(representative(&mut groups, value))
            .or_insert((start, end));
        *span = (span.0.min(start), span.1.max(end));
    }
    let mut spans: Vec<_> = spans
        .into_iter()
        .map(|(group, span)| (span, group))
        .collect();
    spans.sort_unstable();

    let mut bytes = 0;
    let mut in_use: [BinaryHeap<Reverse<(u32, u32)>>; 2] = Default::default();
    for ((start, end), group) in spans {
        let ty = if code.banks[group] == RegSet::VECTOR {
            Type::Vector
        } else {
            Type::I32
        };
        let in_use = &mut in_use[usize::from(ty == Type::Vector)];
        let offset = match in_use.peek() {
            Some(&Reverse((until, offset))) if until <= start => {
                in_use.pop().map_or(offset, |_| offset)
            }
            _ => {
                bytes += ty.bytes();
                bytes - ty.bytes()
            }
        };
        in_use.push(Reverse((end, offset)));
        homes[group] = Some(Location::Spill(offset));
    }
    for value in spilled {
        homes[value] = homes[representative(&mut groups, value)];
    }
    (homes, bytes)
}

/// Groups the values as a union-find forest, the most frequent edges first.
fn share_homes(
    code: &Code,
    liveness: &Liveness,
    is_spilled: impl Fn(Virtual) -> bool,
) -> Arena<Virtual, Virtual> {
    let mut pairs = Vec::new();
    for (block, edge) in code
        .blocks
        .iter()
        .flat_map(|block| block.edges.iter().map(move |edge| (block, edge)))
    {
        for (&param, &word) in code.blocks[edge.to].params.iter().zip(&edge.args) {
            if let Word::Virtual(argument) = word
                && is_spilled(param)
                && is_spilled(argument)
            {
                pairs.push((block.frequency, param, argument));
            }
        }
    }
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut groups: Arena<Virtual, Virtual> = code.banks.ids().collect();
    let mut lives = FxHashMap::<Virtual, Life>::default();
    let mut budget = 64 * code.insts.len() + 16 * pairs.len();
    for (_, param, argument) in pairs {
        let pair = [param, argument].map(|value| representative(&mut groups, value));
        if pair[0] == pair[1] {
            continue;
        }
        let mut both = pair.map(|group| {
            let own = || {
                liveness
                    .ranges(group)
                    .iter()
                    .map(|range| (range.start, range.end))
                    .collect()
            };
            (group, lives.remove(&group).unwrap_or_else(own))
        });
        both.sort_by_key(|(_, life)| life.len());
        let [(small, small_life), (large, mut large_life)] = both;
        let Some(left) = budget.checked_sub(small_life.len()) else {
            break;
        };
        budget = left;
        if small_life.iter().any(|(&start, &end)| {
            large_life
                .range(..end)
                .next_back()
                .is_some_and(|(_, &other_end)| other_end > start)
        }) {
            lives.insert(small, small_life);
        } else {
            groups[small] = large;
            large_life.extend(small_life);
        }
        lives.insert(large, large_life);
    }
    groups
}
