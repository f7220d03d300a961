//! Lays out the spill slots. Two values may share a slot only if they are never live together.
//!
//! First, a block parameter is coalesced with its arguments where their live ranges allow, so that
//! a variable in memory is not copied on every edge. Then a linear scan over those groups gives
//! each a slot, reusing that of a group whose last range has ended.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashMap;

use super::Location;
use super::code::{Atom, Code, VReg};
use super::liveness::Liveness;
use super::register::{RegClass, RegisterFile};
use crate::support::Arena;
use crate::union_find::UnionFind;

/// How many live ranges coalescing may test for overlap. Past that it stops, and edges copy more.
const BUDGET_PER_INSTRUCTION: usize = 64;
const BUDGET_PER_COPY: usize = 16;

pub struct SpillSlots {
    pub locations: Arena<VReg, Option<Location>>,
    /// The size of the spill area.
    pub bytes: u32,
    spare: Option<Location>,
}

impl SpillSlots {
    pub fn lay_out<I>(code: &Code<I>, liveness: &Liveness, needs_slot: &Arena<VReg, bool>) -> Self {
        let mut slots = Self {
            locations: Arena::filled(code.classes.len(), None),
            bytes: 0,
            spare: None,
        };
        for &(value, offset) in &code.stack_params {
            slots.locations[value] = Some(Location::StackParam(offset));
        }
        let is_spilled = |value: VReg| needs_slot[value] && slots.locations[value].is_none();
        let spilled: Vec<VReg> = code
            .classes
            .ids()
            .filter(|&value| is_spilled(value))
            .collect();
        if spilled.is_empty() {
            return slots;
        }
        let mut groups = coalesce(code, liveness, is_spilled);

        // For each class, its slots as (end of the latest interval, offset), the earliest end on
        // top.
        let mut by_end: [BinaryHeap<Reverse<(u32, u32)>>; RegClass::COUNT] = Default::default();
        for Interval { start, end, group } in intervals(&spilled, &mut groups, liveness) {
            let class = code.classes[group];
            let by_end = &mut by_end[class as usize];
            let offset = match by_end.peek() {
                Some(&Reverse((free_from, offset))) if free_from <= start => {
                    by_end.pop();
                    offset
                }
                _ => slots.grow(code.registers, code.registers.slot_bytes(class)),
            };
            by_end.push(Reverse((end, offset)));
            slots.locations[group] = Some(Location::SpillSlot(offset));
        }
        for value in spilled {
            slots.locations[value] = slots.locations[groups.find(value)];
        }
        slots
    }

    pub fn of(&self, value: VReg) -> Location {
        self.locations[value].expect("every value that leaves its register has a spill slot")
    }

    /// A slot that belongs to no value and fits any, for breaking a cycle of moves.
    pub fn spare(&mut self, registers: &RegisterFile) -> Location {
        if let Some(spare) = self.spare {
            return spare;
        }
        let offset = self.grow(
            registers,
            registers.general_bytes.max(registers.vector_bytes),
        );
        *self.spare.insert(Location::SpillSlot(offset))
    }

    /// Adds a slot, and gives its offset. The collector looks for pointers only in whole words.
    fn grow(&mut self, registers: &RegisterFile, bytes: u32) -> u32 {
        let offset = self
            .bytes
            .next_multiple_of(bytes.min(registers.general_bytes));
        self.bytes = offset + bytes;
        offset
    }
}

/// From the first point at which a member of the group is live to the last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Interval {
    start: u32,
    end: u32,
    group: VReg,
}

/// The interval of each group, in order.
fn intervals(spilled: &[VReg], groups: &mut UnionFind<VReg>, liveness: &Liveness) -> Vec<Interval> {
    let mut intervals = FxHashMap::<VReg, Interval>::default();
    for &value in spilled {
        let ranges = liveness.ranges(value);
        let start = ranges[0].start;
        let end = ranges[ranges.len() - 1].end;
        let group = groups.find(value);
        let interval = intervals
            .entry(group)
            .or_insert(Interval { start, end, group });
        interval.start = interval.start.min(start);
        interval.end = interval.end.max(end);
    }
    let mut intervals: Vec<Interval> = intervals.into_values().collect();
    intervals.sort_unstable();
    intervals
}

/// Values that will share a slot.
struct Group {
    representative: VReg,
    /// The live ranges of all the members, as a map from start to end.
    ranges: BTreeMap<u32, u32>,
}

impl Group {
    fn of_one(value: VReg, liveness: &Liveness) -> Self {
        let ranges = liveness.ranges(value).iter();
        Self {
            representative: value,
            ranges: ranges.map(|range| (range.start, range.end)).collect(),
        }
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.ranges.iter().any(|(&start, &end)| {
            let nearest = other.ranges.range(..end).next_back();
            nearest.is_some_and(|(_, &other_end)| other_end > start)
        })
    }
}

/// Joins spilled parameters with their spilled arguments, those of the most frequent edges first.
fn coalesce<I>(
    code: &Code<I>,
    liveness: &Liveness,
    is_spilled: impl Fn(VReg) -> bool,
) -> UnionFind<VReg> {
    let mut copies = Vec::new();
    for block in &code.blocks {
        for (param, argument) in block.edges.iter().flat_map(|edge| code.bindings(edge)) {
            if let Atom::VReg(argument) = argument
                && is_spilled(param)
                && is_spilled(argument)
            {
                copies.push((block.frequency, param, argument));
            }
        }
    }
    copies.sort_by(|(a, ..), (b, ..)| b.total_cmp(a));

    let mut sets = UnionFind::new(code.classes.len());
    let mut groups = FxHashMap::<VReg, Group>::default();
    let mut budget = BUDGET_PER_INSTRUCTION * code.insts.len() + BUDGET_PER_COPY * copies.len();
    for (_, param, argument) in copies {
        let param = sets.find(param);
        let argument = sets.find(argument);
        if param == argument {
            continue;
        }
        let mut take_group = |value| {
            groups
                .remove(&value)
                .unwrap_or_else(|| Group::of_one(value, liveness))
        };
        let mut small = take_group(param);
        let mut large = take_group(argument);
        if small.ranges.len() > large.ranges.len() {
            std::mem::swap(&mut small, &mut large);
        }
        if small.ranges.len() > budget {
            break;
        }
        budget -= small.ranges.len();
        if small.overlaps(&large) {
            groups.insert(small.representative, small);
        } else {
            sets.union(small.representative, large.representative);
            large.ranges.extend(small.ranges);
        }
        groups.insert(large.representative, large);
    }
    sets
}
