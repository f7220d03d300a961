//! Declaring and finding variables, wherever `storage` has put them.

use smallvec::smallvec;

use super::builder::{Binding, Builder, Parts};
use super::place::Location;
use super::pointer_maps::Element;
use super::storage::{self, Storage};
use crate::ssa::{Access, Op, Type, Value, Width};
use crate::tree::VariableId;

impl Builder<'_> {
    /// The word that holds the address of an indirect variable.
    fn holder(&self, variable: VariableId) -> Access {
        Access {
            offset: 0,
            width: Width::POINTER,
            class: self.cells.holder_class(variable),
        }
    }

    fn is_aggregate(&self, variable: VariableId) -> bool {
        self.program
            .types
            .is_aggregate(self.program.variables[variable].ty)
    }

    /// An aggregate parameter stands for its argument's location.
    fn is_reference(&self, variable: VariableId) -> bool {
        self.is_aggregate(variable)
            && self.program.functions[self.id]
                .parameters
                .contains(&variable)
    }

    fn is_indirect(&self, variable: VariableId) -> bool {
        storage::is_on_heap(self.layout, variable) || self.is_reference(variable)
    }

    /// Of the variable's slot or static data.
    fn storage_address(&mut self, variable: VariableId) -> Value {
        match self.context.statics[variable] {
            Some(data) => self.data_address(data),
            None => self.slots[&variable],
        }
    }

    pub fn variable(&mut self, variable: VariableId) -> Location {
        let base = self.storage_address(variable);
        if self.is_indirect(variable) {
            return Location::at(self.load(base, self.holder(variable)));
        }
        Location {
            base,
            offset: 0,
            private: !self.is_aggregate(variable),
        }
    }

    /// Makes a fresh instance with the given value, or zeroed. A reference is given its address.
    pub fn declare(&mut self, variable: VariableId, value: Option<Parts>) {
        let data = &self.program.variables[variable];
        let cell = self.cells.of_variable(variable);
        let indirect = self.is_indirect(variable);
        let address = self.make_storage(variable, indirect);
        if self.is_reference(variable)
            && let Some(argument) = &value
        {
            return self.store(address, self.holder(variable), argument[0]);
        }
        if indirect {
            let one = self.int(1);
            let object = self.allocate(
                Element::single(data.ty, cell),
                one,
                Some(variable),
                data.span,
            );
            self.store(address, self.holder(variable), object);
        }
        let value = match value {
            Some(value) => value,
            // The heap's memory is zero already.
            None if indirect => return,
            None if self.is_aggregate(variable) => {
                let bytes = self.layout.variable_extent(variable).saturated();
                self.emit(Op::Zero(bytes), Type::None, &[address]);
                return;
            }
            None => self.constant(data.ty, 0),
        };
        let location = self.variable(variable);
        self.write(location, data.ty, cell, value);
    }

    /// Makes the variable's slot or borrows its static data, and gives the address.
    fn make_storage(&mut self, variable: VariableId, indirect: bool) -> Value {
        if self.context.statics[variable].is_some() {
            self.borrow_static(variable);
        } else {
            let bytes = if indirect {
                self.layout.target.word_bytes()
            } else {
                storage::bytes(self.layout, variable)
            };
            let slot = self.function.add_slot(bytes);
            self.slots.insert(variable, slot);
        }
        let value = self.storage_address(variable);
        let address = self.function[value].op;
        self.declared
            .push((variable, Storage { address, indirect }));
        value
    }

    /// Saves what the static data holds, unless nobody else can be using it.
    fn borrow_static(&mut self, variable: VariableId) {
        let hides_global = self.program.variables[variable].hides.is_some();
        if !hides_global && !storage::may_nest(self.layout, variable) {
            return;
        }
        let address = self.storage_address(variable);
        let parts = if self.is_indirect(variable) {
            smallvec![self.holder(variable)]
        } else {
            self.layout.variable_parts(variable)
        };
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
            let binding = self.bindings[position];
            self.store(binding.address, binding.access, binding.saved);
        }
    }
}
