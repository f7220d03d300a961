//! Where variables live: in a slot, in static data, or on the heap behind either.
//!
//! A variable whose address is taken goes on the heap, since a pointer to it may outlive its scope.
//! Escape analysis brings most of those back.
//!
//! Inner functions are never values, so one always wants the latest unfinished call of the function
//! around it. A variable that inner functions use therefore has one place in static data, which
//! each new instance borrows, and gives back when its scope ends. That is shallow binding, and
//! needs no static link. A variable that hides a global borrows the global's place in the same way.

use super::layout::Layout;
use crate::ssa::{Data, DataId, Module, Op};
use crate::support::{Arena, Id};
use crate::tree::VariableId;

/// Larger aggregates go on the heap, so that deep recursion fits the stack.
const MAX_FRAME_AGGREGATE: u64 = 128;
/// Larger aggregates go on the heap, where they cost nothing until their scope is entered.
const MAX_STATIC_AGGREGATE: u64 = 1 << 16;
/// Only on the heap can the collector tell an aggregate's pointers from its other words.
const MAX_MIXED_STATIC_AGGREGATE: u64 = 128;

/// Where a variable is, for a debugger.
#[derive(Clone, Copy, Debug)]
pub struct Storage {
    /// A `SlotAddress` or a `DataAddress`.
    pub address: Op,
    /// Whether what is there is the variable's address, and not the variable.
    pub indirect: bool,
}

/// Whether the variable's owner can have two unfinished calls.
pub fn may_nest(layout: &Layout, variable: VariableId) -> bool {
    let owner = layout.program.variables[variable].owner;
    owner.is_some_and(|owner| layout.cells.called[owner])
}

pub fn is_on_heap(layout: &Layout, variable: VariableId) -> bool {
    let usage = layout.cells.usage[variable];
    let is_aggregate = layout
        .types
        .is_aggregate(layout.program.variables[variable].ty);
    if usage.address_taken || !is_aggregate {
        return usage.address_taken;
    }
    let extent = layout.variable_extent(variable);
    if !usage.captured {
        return extent.bytes > MAX_FRAME_AGGREGATE;
    }
    let is_mixed = extent.holds_pointers && extent.holds_other_data;
    let limit = if is_mixed {
        MAX_MIXED_STATIC_AGGREGATE
    } else {
        MAX_STATIC_AGGREGATE
    };
    // To borrow a whole aggregate would mean copying it.
    extent.bytes > limit || may_nest(layout, variable)
}

/// The size of the variable's slot or static data.
pub fn bytes(layout: &Layout, variable: VariableId) -> u32 {
    if is_on_heap(layout, variable) {
        return layout.target.word_bytes();
    }
    layout.variable_extent(variable).saturated().max(1)
}

/// The static data of each variable that has any.
pub fn declare_statics(layout: &Layout, module: &mut Module) -> Arena<VariableId, Option<DataId>> {
    let program = layout.program;
    let mut statics = Arena::filled(program.variables.len(), None);
    for &(global, value) in &program.globals {
        statics[global] = Some(
            module
                .data
                .push(static_data(layout, global, &value.to_le_bytes())),
        );
    }
    for (variable, data) in program.variables.iter() {
        if let Some(global) = data.hides {
            statics[variable] = statics[global];
        } else if layout.cells.usage[variable].captured {
            statics[variable] = Some(module.data.push(static_data(layout, variable, &[])));
        }
    }
    statics
}

fn static_data(layout: &Layout, variable: VariableId, initial: &[u8]) -> Data {
    let name = &layout.program.variables[variable].name;
    Data {
        name: format!("{name}.static{}", variable.index()),
        size: bytes(layout, variable),
        initial: initial.into(),
        holds_pointers: is_on_heap(layout, variable)
            || layout.variable_extent(variable).holds_pointers,
    }
}
