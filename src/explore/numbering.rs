//! Names for values and blocks that last from one pass to the next, so that a difference in the
//! text is a difference in the code. A number is never given twice.
//!
//! A pass over one function keeps the ids of what it leaves alone. A pass over the module may write
//! the function afresh, and then the old numbers go to the definitions that look the same.

use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::mem::{Discriminant, discriminant};

use rustc_hash::FxHashMap;
use similar::{Algorithm, DiffOp, capture_diff_slices};

use crate::pages::Table;
use crate::ssa::{Block, Function, Numbers, Op, Type, Value};

#[derive(Default)]
pub struct Numbering {
    pub numbers: Numbers,
    values: Sequence<(Discriminant<Op>, Type, u32)>,
    /// A block looks like the line on which it starts, unless it is the entry.
    blocks: Sequence<Option<u32>>,
}

impl Numbering {
    /// Numbers the blocks in `order` and their values.
    pub fn update(&mut self, function: &Function, order: &[Block], are_ids_new: bool) {
        let line = |key| function.positions.line(key);
        let defined = order
            .iter()
            .flat_map(|&block| function[block].params.iter().chain(&function[block].insts));
        let named = defined.filter(|&&value| function[value].ty != Type::None);
        let look = |value: Value| {
            let inst = &function[value];
            (discriminant(&inst.op), inst.ty, line(inst.line))
        };
        let values = named.map(|&value| (value, look(value))).collect();
        self.values
            .update(values, &mut self.numbers.values, are_ids_new);

        let blocks = order.iter().map(|&block| {
            let data = &function[block];
            let first = data
                .insts
                .first()
                .map_or(data.exit.line, |&value| function[value].line);
            (block, (block != function.entry()).then(|| line(first)))
        });
        self.blocks
            .update(blocks.collect(), &mut self.numbers.blocks, are_ids_new);
    }
}

/// The values or the blocks of a function, in order, when it was last seen.
struct Sequence<Look> {
    looks: Table<Look>,
    /// For each, the index of its look and its number.
    seen_looks: Vec<usize>,
    seen_numbers: Vec<usize>,
    next_number: usize,
}

impl<Look> Default for Sequence<Look> {
    fn default() -> Self {
        Self {
            looks: Table::default(),
            seen_looks: Vec::new(),
            seen_numbers: Vec::new(),
            next_number: 0,
        }
    }
}

impl<Look: Eq + Hash> Sequence<Look> {
    fn update<Id: Copy + Eq + Hash>(
        &mut self,
        items: Vec<(Id, Look)>,
        numbers: &mut FxHashMap<Id, usize>,
        are_ids_new: bool,
    ) {
        let mut ids = Vec::new();
        let mut looks = Vec::new();
        for (id, look) in items {
            ids.push(id);
            looks.push(self.looks.index(look));
        }
        if are_ids_new {
            numbers.clear();
            for step in capture_diff_slices(Algorithm::Myers, &self.seen_looks, &looks) {
                if let DiffOp::Equal { .. } = step {
                    let old = self.seen_numbers[step.old_range()].iter().copied();
                    numbers.extend(ids[step.new_range()].iter().copied().zip(old));
                }
            }
        }
        self.seen_looks = looks;
        self.seen_numbers.clear();
        for id in ids {
            if let Entry::Vacant(entry) = numbers.entry(id) {
                entry.insert(self.next_number);
                self.next_number += 1;
            }
            self.seen_numbers.push(numbers[&id]);
        }
    }
}
