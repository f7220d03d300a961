//! Strength reduction in innermost loops. An element whose index is linear costs no arithmetic: either the invariant
//! part of the index joins the base, or the address becomes a loop variable of its own.
//!
//! Such an address may lie outside its array for a while, where the collector would not recognise it. So only loops
//! that cannot collect are changed, and nothing is hoisted afterwards.

use rustc_hash::FxHashMap;

use super::Nest;
use super::induction::{Induction, Stride};
use crate::ssa::*;
use crate::support::Arena;

/// Each new variable needs a register and a step.
const MOST_NEW_VARIABLES: usize = 3;

pub fn run(function: &mut Function) -> bool {
    let Some(nest) = Nest::new(function) else { return false };
    let uses = function.use_counts(&nest.cfg.order);
    let mut index_uses = Arena::filled(function.insts.len(), 0);
    let elements = function.all_insts().filter(|&value| matches!(function[value].op, Op::Element(_)));
    elements.for_each(|element| index_uses[function[element].args[1]] += 1);
    for view in nest.hot_loops(function).into_iter().map(|id| nest.view(id)) {
        if view.insts(function).any(|value| matches!(function[value].op, Op::Call(_) | Op::Allocate(_))) {
            continue;
        }
        let mut reducer =
            Reducer { induction: Induction::new(function, view), made: FxHashMap::default(), room: MOST_NEW_VARIABLES };
        for element in view.insts(function).collect::<Vec<_>>() {
            if let (Op::Element(bytes), &[base, index, _]) = (function[element].op, &function[element].args[..])
                && view.is_outside(base)
            {
                // An index that is checked is computed anyway.
                let only_indexes = uses.get(index) == index_uses.get(index);
                reducer.reduce(function, element, bytes, only_indexes);
            }
        }
    }
    true
}

/// The way of one index through one array.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Walk {
    bytes: u32,
    base: Value,
    index: Value,
}

struct Reducer<'a> {
    induction: Induction<'a>,
    /// The moved base or the pointer of each walk.
    made: FxHashMap<Walk, Value>,
    /// For more pointers.
    room: usize,
}

impl Reducer<'_> {
    fn reduce(&mut self, function: &mut Function, element: Value, bytes: u32, only_indexes: bool) -> Option<()> {
        let (block, base) = (self.induction.view.nest.homes[element], function[element].args[0]);
        let (index, offset) = function.split_sum(function[element].args[1]);
        let stride = self.induction.stride(function, index).filter(|&stride| stride != Stride::Constant(0))?;
        let (walk, is_scalable) = (Walk { bytes, base, index }, matches!(bytes, 1 | 2 | 4 | 8));
        if is_scalable && (!only_indexes || self.induction.variable(index).is_some()) {
            return None;
        }
        let address = match self.variable_with(function, stride).filter(|_| is_scalable) {
            Some(variable) => {
                let moved = self.moved_base(function, walk, variable)?;
                let address = function.create(
                    Op::Element(bytes),
                    Type::I32,
                    &[moved, variable, variable],
                    function[element].line,
                );
                let position = function[block].insts.iter().position(|&value| value == element)?;
                function[block].insts.insert(position, address);
                address
            }
            None if self.induction.view.runs_every_time(block) => self.pointer(function, walk, stride)?,
            None => return None,
        };
        function[element].op = Op::Field((offset as i32).wrapping_mul(bytes as i32));
        function[element].args = Values::from_slice(&[address]);
        Some(())
    }

    fn variable_with(&self, function: &Function, stride: Stride) -> Option<Value> {
        let params = function[self.induction.view.header].params.iter().copied();
        params
            .filter(|&param| function[param].ty == Type::I32 && self.induction.variable(param).is_some())
            .find(|&param| self.induction.stride(function, param) == Some(stride))
    }

    fn address_before_loop(&self, function: &mut Function, walk: Walk, index: Value) -> Value {
        function.append(
            self.induction.view.preheader(),
            Op::Element(walk.bytes),
            Type::I32,
            &[walk.base, index, index],
            0,
        )
    }

    /// The base from which the variable alone is the index.
    fn moved_base(&mut self, function: &mut Function, walk: Walk, variable: Value) -> Option<Value> {
        if !self.made.contains_key(&walk) {
            let preheader = self.induction.view.preheader();
            let first = self.induction.first(function, preheader, walk.index);
            let gap = function.append_binary(preheader, Binary::Sub, first, self.induction.variable(variable)?.first);
            self.made.insert(walk, self.address_before_loop(function, walk, gap));
        }
        Some(self.made[&walk])
    }

    /// A loop variable that is the address.
    fn pointer(&mut self, function: &mut Function, walk: Walk, stride: Stride) -> Option<Value> {
        if !self.made.contains_key(&walk) {
            self.room = self.room.checked_sub(1)?;
            let view = self.induction.view;
            let (first, stride) = (
                self.induction.first(function, view.preheader(), walk.index),
                self.stride_value(function, walk.index, stride),
            );
            let (first, size) = (self.address_before_loop(function, walk, first), function.int(walk.bytes.into()));
            let step = function.append_binary(view.preheader(), Binary::Mul, stride, size);
            let pointer = function.add_param(view.header, Type::I32);
            let next = function.append_binary(view.back.from, Binary::Add, pointer, step);
            function[view.entry].args.push(first);
            function[view.back].args.push(next);
            self.made.insert(walk, pointer);
        }
        Some(self.made[&walk])
    }

    fn stride_value(&self, function: &mut Function, index: Value, stride: Stride) -> Value {
        match stride {
            Stride::Constant(stride) => function.int(stride),
            Stride::Step(step) => step,
            Stride::Unknown => self.induction.difference(function, self.induction.view.preheader(), index),
        }
    }
}
