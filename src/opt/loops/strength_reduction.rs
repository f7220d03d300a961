//! Strength reduction in innermost loops. An element whose address is linear costs no arithmetic: either the invariant
//! part of its index joins the base, or the address becomes a loop variable of its own. If the counter then only
//! counts, such a pointer takes over the loop's test.
//!
//! These addresses may lie outside their arrays for a while, where the collector would not recognise them. So only
//! loops that cannot collect are changed, and nothing is hoisted afterwards.

use rustc_hash::FxHashMap;

use super::induction::{Induction, Limit, Stride};
use super::{Nest, View};
use crate::ssa::*;
use crate::support::Arena;

/// Each needs a register and a step.
const MOST_POINTERS: usize = 3;

pub fn run(function: &mut Function) -> bool {
    let Some(nest) = Nest::new(function) else {
        return false;
    };
    // Uses other than as the index of an element.
    let mut other_uses = function.use_counts(&nest.cfg.order);
    let elements = nest
        .cfg
        .order
        .iter()
        .flat_map(|&block| &function[block].insts)
        .filter(|&&value| matches!(function[value].op, Op::Element(_)));
    elements.for_each(|&element| other_uses[function[element].args[1]] -= 1);
    for view in nest.hot_loops(function).into_iter().map(|id| nest.view(id)) {
        if view
            .insts(function)
            .any(|value| matches!(function[value].op, Op::Call(_) | Op::Allocate(_)))
        {
            continue;
        }
        let mut reducer = Reducer {
            induction: Induction::new(function, view),
            made: FxHashMap::default(),
            pointers: Vec::new(),
        };
        for element in addresses(function, view) {
            if let (Op::Element(bytes), false) = (function[element].op, view.is_outside(element)) {
                // An index that is checked is computed anyway.
                reducer.reduce(
                    function,
                    element,
                    bytes,
                    other_uses.get(function[element].args[1]) == Some(&0),
                );
            }
        }
        reducer.replace_test(function, &other_uses);
    }
    true
}

/// The address of each of the loop's loads and stores.
fn addresses(function: &Function, view: View) -> Vec<Value> {
    let accesses = view
        .insts(function)
        .filter(|&value| matches!(function[value].op, Op::Load(_) | Op::Store(_)));
    accesses.map(|access| function[access].args[0]).collect()
}

/// The way of one index through one array.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Walk {
    bytes: u32,
    base: Value,
    index: Value,
}

struct Pointer {
    variable: Value,
    first: Value,
    stride: Stride,
}

struct Reducer<'a> {
    induction: Induction<'a>,
    /// The moved base or the pointer of each walk.
    made: FxHashMap<Walk, Value>,
    pointers: Vec<Pointer>,
}

impl Reducer<'_> {
    fn reduce(
        &mut self,
        function: &mut Function,
        element: Value,
        bytes: u32,
        only_indexes: bool,
    ) -> Option<()> {
        let (view, base) = (self.induction.view, function[element].args[0]);
        let (index, offset) = function.split_sum(function[element].args[1]);
        let (block, stride) = (
            view.nest.homes[element],
            self.induction.stride(function, element)?,
        );
        let (walk, is_scalable) = (
            Walk { bytes, base, index },
            matches!(bytes, 1 | 2 | 4 | 8) && view.is_outside(base),
        );
        if stride == Stride::Constant(0)
            || is_scalable && (!only_indexes || self.induction.variable(index).is_some())
        {
            return None;
        }
        let displacement = (offset as i32).wrapping_mul(bytes as i32);
        let address = match self.variable_like(function, index).filter(|_| is_scalable) {
            Some(variable) => {
                let moved = self.moved_base(function, walk, variable)?;
                let address = function.create(
                    Op::Element(bytes),
                    Type::I32,
                    &[moved, variable, variable],
                    function[element].line,
                );
                let position = function[block]
                    .insts
                    .iter()
                    .position(|&value| value == element)?;
                function[block].insts.insert(position, address);
                address
            }
            None if self.made.contains_key(&walk) => self.made[&walk],
            None if view.runs_every_time(block) && self.pointers.len() < MOST_POINTERS => {
                let pointer = self.add_pointer(function, element, stride, displacement);
                *self.made.entry(walk).or_insert(pointer)
            }
            None => return None,
        };
        (function[element].op, function[element].args) =
            (Op::Field(displacement), Values::from_slice(&[address]));
        Some(())
    }

    /// A loop variable that moves as the index does.
    fn variable_like(&self, function: &Function, index: Value) -> Option<Value> {
        let stride = self.induction.stride(function, index)?;
        let variables = function[self.induction.view.header]
            .params
            .iter()
            .copied()
            .filter(|&param| self.induction.variable(param).is_some());
        variables
            .filter(|&param| function[param].ty == Type::I32)
            .find(|&param| self.induction.stride(function, param) == Some(stride))
    }

    /// The base from which the variable alone is the index.
    fn moved_base(
        &mut self,
        function: &mut Function,
        walk: Walk,
        variable: Value,
    ) -> Option<Value> {
        if !self.made.contains_key(&walk) {
            let preheader = self.induction.view.preheader();
            let first = self.induction.first(function, preheader, walk.index);
            let gap = function.append_binary(
                preheader,
                Binary::Sub,
                first,
                self.induction.variable(variable)?.first,
            );
            self.made.insert(
                walk,
                function.append(
                    preheader,
                    Op::Element(walk.bytes),
                    Type::I32,
                    &[walk.base, gap, gap],
                    0,
                ),
            );
        }
        Some(self.made[&walk])
    }

    /// A new loop variable that is `displacement` bytes before the element.
    fn add_pointer(
        &mut self,
        function: &mut Function,
        element: Value,
        stride: Stride,
        displacement: i32,
    ) -> Value {
        let (view, preheader) = (self.induction.view, self.induction.view.preheader());
        let first = self.induction.first(function, preheader, element);
        let first = function.append(
            preheader,
            Op::Field(displacement.wrapping_neg()),
            Type::I32,
            &[first],
            0,
        );
        let step = if let Stride::Constant(step) = stride {
            function.int(step)
        } else {
            self.induction.difference(function, preheader, element)
        };
        let variable = function.add_param(view.header, Type::I32);
        let next = function.append_binary(view.back.from, Binary::Add, variable, step);
        function[view.entry].args.push(first);
        function[view.back].args.push(next);
        self.pointers.push(Pointer {
            variable,
            first,
            stride,
        });
        variable
    }

    /// The loop's limit, if its counter serves only that and as an index. With one way out and no checks, a pointer
    /// stays in its array to the end, so it cannot wrap past its last value.
    fn mere_count(&self, function: &Function, other_uses: &Arena<Value, u32>) -> Option<Limit> {
        let (view, limit) = (self.induction.view, self.induction.limit(function)?);
        let only_counts = (limit.condition, limit.stride) == (Condition::Less, Stride::Constant(1))
            && self.induction.variable(limit.counter).is_some()
            && function[limit.counter].ty == Type::I32
            && other_uses.get(limit.counter) == Some(&2)
            && other_uses.get(limit.test) == Some(&1);
        let has_one_exit = function[view.header].exit.args[..] == [limit.test]
            && view.exit_count(function) == 1
            && !view
                .insts(function)
                .any(|value| matches!(function[value].op, Op::Check(_)));
        (only_counts && has_one_exit).then_some(limit)
    }

    /// If just one element still needs the counter, a pointer in place of it and its base frees a register.
    fn release_counter(&mut self, function: &mut Function, counter: Value) -> Option<()> {
        let view = self.induction.view;
        let mut elements = addresses(function, view);
        elements.retain(|&address| function[address].args.contains(&counter));
        let Some(&element) = elements.first() else {
            return Some(());
        };
        let is_alone = elements.iter().all(|&other| other == element);
        let &block = view
            .nest
            .homes
            .get(element)
            .filter(|_| is_alone && self.pointers.len() < MOST_POINTERS)?;
        let stride = self
            .induction
            .stride(function, element)
            .filter(|&stride| stride != Stride::Constant(0) && view.runs_every_time(block))?;
        let pointer = self.add_pointer(function, element, stride, 0);
        (function[element].op, function[element].args) =
            (Op::Field(0), Values::from_slice(&[pointer]));
        Some(())
    }

    fn replace_test(
        &mut self,
        function: &mut Function,
        other_uses: &Arena<Value, u32>,
    ) -> Option<()> {
        let (view, preheader) = (self.induction.view, self.induction.view.preheader());
        let limit = self
            .mere_count(function, other_uses)
            .filter(|_| !self.pointers.is_empty())?;
        self.release_counter(function, limit.counter)?;
        let (pointer, step) = self.pointers.iter().find_map(|pointer| {
            if let Stride::Constant(step) = pointer.stride {
                Some((pointer, step))
            } else {
                None
            }
        })?;
        let first = self.induction.variable(limit.counter)?.first;
        let (runs, step) = (
            function.append_compare(preheader, Condition::Less, first, limit.bound),
            function.int(step),
        );
        let stop = function.append(
            preheader,
            Op::Select,
            Type::I32,
            &[runs, limit.bound, first],
            0,
        );
        let rounds = function.append_binary(preheader, Binary::Sub, stop, first);
        let bytes = function.append_binary(preheader, Binary::Mul, rounds, step);
        let end = function.append_binary(preheader, Binary::Add, pointer.first, bytes);
        let goes_on = if view.staying_edge(function, view.header)? == 0 {
            Condition::NotEqual
        } else {
            Condition::Equal
        };
        function[view.header].exit.args[0] =
            function.append_compare(view.header, goes_on, pointer.variable, end);
        Some(())
    }
}
