//! Where variables live.
//!
//! No language has function values, so an inner function always wants the latest unfinished call of the function
//! around it. A variable that inner functions use therefore has one place in static data, which each new instance
//! borrows and gives back when its scope ends. A variable that hides a global borrows the global's place.

use super::builder::{Binding, Builder, Parts};
use super::layout::Layout;
use super::place::Location;
use super::pointer_maps::Element;
use crate::ssa::*;
use crate::support::{Arena, Id};
use crate::tree::{Program, VariableId};

/// Larger aggregates go on the heap, so that deep recursion fits the stack.
const LARGEST_IN_FRAME: u64 = 128;
/// Larger aggregates go on the heap, where they cost nothing until their scope is entered.
const LARGEST_STATIC: u64 = 1 << 16;

/// Where a variable is, for a debugger.
#[derive(Clone, Copy, Debug)]
pub struct Storage {
    /// A `SlotAddress` or a `DataAddress`.
    pub address: Op,
    /// Whether the home holds the variable's address instead of the variable.
    pub indirect: bool,
}

/// Whether the owner can have two unfinished calls.
fn may_nest(program: &Program, layout: &Layout, variable: VariableId) -> bool {
    program.variables[variable]
        .owner
        .is_some_and(|owner| layout.cells.called[owner])
}

pub fn is_indirect(program: &Program, layout: &Layout, variable: VariableId) -> bool {
    let (ty, usage) = (program.variables[variable].ty, layout.cells.usage[variable]);
    if usage.address_taken || !program.types.is_aggregate(ty) {
        return usage.address_taken;
    }
    let extent = layout.extent(ty, layout.cells.of_variable(variable));
    if !usage.captured {
        return extent.bytes > LARGEST_IN_FRAME;
    }
    // Only on the heap can the collector tell an aggregate's pointers from its other words.
    let is_mixed = extent.holds_pointers && extent.holds_other_data;
    may_nest(program, layout, variable)
        || extent.bytes
            > if is_mixed {
                LARGEST_IN_FRAME
            } else {
                LARGEST_STATIC
            }
}

fn home_bytes(program: &Program, layout: &Layout, variable: VariableId) -> u32 {
    if is_indirect(program, layout, variable) {
        return WORD;
    }
    layout
        .extent(
            program.variables[variable].ty,
            layout.cells.of_variable(variable),
        )
        .saturated()
        .max(1)
}

pub fn declare_statics(
    program: &Program,
    layout: &Layout,
    module: &mut Module,
) -> Arena<VariableId, Option<DataId>> {
    let mut statics = Arena::filled(program.variables.len(), None);
    let mut declare = |variable: VariableId, initial: Vec<u8>| {
        let name = format!(
            "{}.static{}",
            program.variables[variable].name,
            variable.index()
        );
        Some(
            module.data.push(Data {
                name,
                size: home_bytes(program, layout, variable),
                initial,
                holds_pointers: is_indirect(program, layout, variable)
                    || layout
                        .extent(
                            program.variables[variable].ty,
                            layout.cells.of_variable(variable),
                        )
                        .holds_pointers,
            }),
        )
    };
    for &(global, value) in &program.globals {
        statics[global] = declare(global, value.to_le_bytes().into());
    }
    for (variable, data) in program.variables.iter() {
        if let Some(global) = data.hides {
            statics[variable] = statics[global];
        } else if layout.cells.usage[variable].captured {
            statics[variable] = declare(variable, Vec::new());
        }
    }
    statics
}

impl Builder<'_> {
    fn holder(&self, variable: VariableId) -> Access {
        Access {
            offset: 0,
            width: Width::POINTER,
            class: self.cells.holder_class(variable),
        }
    }

    fn is_reference(&self, variable: VariableId) -> bool {
        self.program
            .types
            .is_aggregate(self.program.variables[variable].ty)
            && self.program.functions[self.id]
                .parameters
                .contains(&variable)
    }

    fn is_indirect(&self, variable: VariableId) -> bool {
        is_indirect(self.program, &self.context.layout, variable) || self.is_reference(variable)
    }

    fn home(&mut self, variable: VariableId) -> Value {
        match self.context.statics[variable] {
            Some(data) => self.data_address(data),
            None => self.slots[&variable],
        }
    }

    pub fn variable(&mut self, variable: VariableId) -> Location {
        let home = self.home(variable);
        if self.is_indirect(variable) {
            Location::at(self.load(home, self.holder(variable)))
        } else {
            let private = !self
                .program
                .types
                .is_aggregate(self.program.variables[variable].ty);
            Location {
                private,
                ..Location::at(home)
            }
        }
    }

    /// Makes a fresh instance with the given value, or zeroed. An aggregate parameter is given its address.
    pub fn declare(&mut self, variable: VariableId, value: Option<Parts>) {
        let (ty, cell) = (
            self.program.variables[variable].ty,
            self.cells.of_variable(variable),
        );
        let (indirect, extent) = (
            self.is_indirect(variable),
            self.context.layout.extent(ty, cell),
        );
        if self.context.statics[variable].is_none() {
            let bytes = if indirect {
                WORD
            } else {
                home_bytes(self.program, &self.context.layout, variable)
            };
            self.slots.insert(variable, self.function.add_slot(bytes));
        } else {
            self.borrow_static(variable);
        }
        let home = self.home(variable);
        self.declared.push((
            variable,
            Storage {
                address: self.function[home].op,
                indirect,
            },
        ));

        if let (true, Some(address)) = (self.is_reference(variable), &value) {
            return self.store(home, self.holder(variable), address[0]);
        }
        if indirect {
            let address = self.allocate(
                Element::single(ty, cell),
                None,
                Some(variable),
                self.program.variables[variable].span,
            );
            self.store(home, self.holder(variable), address);
        }
        let value = match value {
            Some(value) => value,
            None if indirect => return,
            None if self.program.types.is_aggregate(ty) => {
                self.emit(Op::Zero(extent.saturated()), Type::None, &[home]);
                return;
            }
            None => self.constant(ty, 0),
        };
        let location = self.variable(variable);
        self.write(location, ty, cell, value);
    }

    fn borrow_static(&mut self, variable: VariableId) {
        let data = &self.program.variables[variable];
        if data.hides.is_none() && !may_nest(self.program, &self.context.layout, variable) {
            return;
        }
        let address = self.home(variable);
        let mut parts = self
            .context
            .layout
            .parts(data.ty, self.cells.of_variable(variable));
        if self.is_indirect(variable) {
            parts = [self.holder(variable)].into_iter().collect();
        }
        for access in parts {
            let saved = self.load(address, access);
            self.bindings.push(Binding {
                address,
                access,
                saved,
            });
        }
    }

    /// Gives back all that was borrowed since there were `depth` bindings.
    pub fn restore_statics(&mut self, depth: usize) {
        for position in (depth..self.bindings.len()).rev() {
            let Binding {
                address,
                access,
                saved,
            } = self.bindings[position];
            self.store(address, access, saved);
        }
    }
}
