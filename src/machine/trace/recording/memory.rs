//! The history of memory, for the page. A *block* is a variable or an object, and each write to one
//! of its cells is kept with its step, so the page can look up any cell at any step.
//!
//! A block is recorded when the page first needs it, with what it holds then. So a recording may
//! start in the middle of a run, and holds nothing that the program can no longer reach.

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use crate::machine::trace::terms::{NODES_IN_FOCUS, Terms};
use crate::machine::trace::tracker::Change;
use crate::machine::trace::values::Values;
use crate::machine::value::{Address, Value};
use crate::pages::Table;
use crate::support::Id;
use crate::tree::{PointerKind, Type, TypeId, VariableId};

/// How many cells are copied at once from one object, and from all objects together. The page shows
/// the others as unknown.
const MAX_CELLS_OF_OBJECT: u64 = 10_000;
const MAX_CELLS: u64 = 500_000;

pub type BlockId = usize;

#[derive(Default)]
pub struct Memory {
    /// The step that is being recorded.
    pub step: usize,
    blocks: Vec<Json>,
    /// By a variable's serial, and by an object's number.
    variables: FxHashMap<u64, BlockId>,
    objects: FxHashMap<u64, BlockId>,
    /// Objects that have a block, and so many cells still to copy into it.
    uncopied: Vec<(Address, u64)>,
    cells_copied: u64,
    /// Whether some cells have been left out.
    pub is_partial: bool,
    types: Vec<Json>,
    contents: Table<Contents>,
    /// Four numbers each: the step, the block, the cell and the contents.
    writes: Vec<usize>,
}

/// What a cell holds.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Contents {
    text: String,
    pointer: Option<Pointer>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Pointer {
    block: BlockId,
    /// Where its array starts, and how many cells an element has.
    cell: usize,
    stride: u64,
    /// The offset and the size of an L3 pointer.
    bounds: Option<(i32, i32)>,
}

impl Memory {
    /// Records what the last transition changed.
    pub fn follow(&mut self, values: Values) {
        for &change in &values.tracker.changes {
            match change {
                Change::Allocated(_) => {}
                Change::Stored(address, ty) => {
                    let number = values.tracker.object(address).number;
                    if self.objects.contains_key(&number) {
                        let cells = values.state.unit.tables.layouts[ty].cells;
                        self.is_partial |= cells > MAX_CELLS_OF_OBJECT;
                        self.copy(values, address, cells.min(MAX_CELLS_OF_OBJECT), true);
                    }
                }
                Change::Written { slot, ty } => {
                    let serial = values.tracker.local(slot).serial;
                    if let Some(&block) = self.variables.get(&serial) {
                        let contents = self.contents(values, values.state.slots[slot], ty);
                        self.write(block, 0, contents);
                    }
                }
            }
        }
    }

    /// Copies the objects that have been met in this step, and all that they lead to.
    pub fn catch_up(&mut self, values: Values) {
        while let Some((address, cells)) = self.uncopied.pop() {
            self.copy(values, address, cells, false);
        }
    }

    /// The block of the variable that lives in `slot`.
    pub fn variable(&mut self, values: Values, id: VariableId, slot: usize) -> BlockId {
        let local = values.tracker.local(slot);
        if let Some(&block) = self.variables.get(&local.serial) {
            return block;
        }
        let unit = values.state.unit;
        let variable = &unit.program.variables[id];
        let held = values.state.slots[slot];
        let owner = variable.owner.map(|owner| &unit.program.functions[owner]);
        // An aggregate parameter is another name for an object, and is drawn as a pointer to it.
        let is_reference = unit.program.types.is_aggregate(variable.ty)
            && owner.is_some_and(|owner| owner.parameters.contains(&id));
        let block;
        if unit.tables.storage[id].boxed && !is_reference {
            block = self.object(values, held.base);
        } else {
            let label = local.address.map(|number| values.address(number));
            block = self.add_block(label, None, None, 1);
            let contents = if local.is_nothing {
                Contents {
                    text: "nothing".into(),
                    pointer: None,
                }
            } else {
                self.contents(values, held, variable.ty)
            };
            self.write(block, 0, contents);
        }
        self.blocks[block]["name"] = json!(variable.name);
        self.variables.insert(local.serial, block);
        block
    }

    /// The block of the object that holds `address`.
    pub fn object(&mut self, values: Values, address: Address) -> BlockId {
        let object = values.tracker.object(address);
        if let Some(&block) = self.objects.get(&object.number) {
            return block;
        }
        let start = Address::start_of(address.object());
        let count = object.count.unwrap_or(1) as u64;
        let cells = values.state.unit.tables.layouts[object.ty].cells * count;
        let mut known = cells;
        if !is_untouched(values, start) {
            known = cells
                .min(MAX_CELLS_OF_OBJECT)
                .min(MAX_CELLS - self.cells_copied);
            self.is_partial |= known < cells;
            self.cells_copied += known;
            self.uncopied.push((start, known));
        }
        if self.types.is_empty() {
            self.types = types(values);
        }
        let label = values.address(object.number);
        let block = self.add_block(Some(label), Some(object.ty), object.count, known);
        self.objects.insert(object.number, block);
        block
    }

    /// A cell below `known` that has not been written holds its type's zero.
    fn add_block(
        &mut self,
        label: Option<String>,
        ty: Option<TypeId>,
        count: Option<i32>,
        known: u64,
    ) -> BlockId {
        let ty = ty.map(TypeId::index);
        self.blocks
            .push(json!({ "label": label, "type": ty, "count": count, "known": known }));
        self.blocks.len() - 1
    }

    fn copy(&mut self, values: Values, first: Address, cells: u64, with_zeros: bool) {
        let object = values.tracker.object(first);
        let block = self.objects[&object.number];
        for address in (0..cells).map(|cell| first.plus(cell)) {
            let value = values.state.heap.load(address);
            if with_zeros || value != Value::ZERO {
                let ty = type_of_cell(values, object.ty, address.cell() as u64);
                let contents = self.contents(values, value, ty);
                self.write(block, address.cell(), contents);
            }
        }
    }

    fn write(&mut self, block: BlockId, cell: usize, contents: Contents) {
        let contents = self.contents.index(contents);
        self.writes.extend([self.step, block, cell, contents]);
    }

    fn contents(&mut self, values: Values, value: Value, ty: TypeId) -> Contents {
        let values = Values {
            null_is_zero: false,
            ..values
        };
        let types = &values.state.unit.program.types;
        let mut text = values.value(value, ty);
        let mut bounds = None;
        let target = match types[ty] {
            _ if !values.tracker.names(values.state, value) => None,
            Type::Pointer(PointerKind::Tagged, _) => match value.tag().map(|tag| types[tag]) {
                Some(Type::Pointer(_, target)) => Some(target),
                _ => None,
            },
            Type::Pointer(PointerKind::Fat, target) => {
                text = values.base(value.base, target);
                bounds = Some((value.offset(), value.size()));
                Some(target)
            }
            Type::Pointer(_, target) => Some(target),
            Type::Record(_) | Type::Array(..) => Some(ty),
            _ => None,
        };
        let pointer = target.map(|target| Pointer {
            block: self.object(values, value.base),
            cell: value.base.cell(),
            stride: values.state.unit.tables.layouts[target].cells,
            bounds,
        });
        Contents { text, pointer }
    }

    pub fn into_json(self) -> Json {
        let contents = self
            .contents
            .into_items()
            .map(|Contents { text, pointer }| {
                let pointer = pointer.map(|pointer| {
                    let Pointer {
                        block,
                        cell,
                        stride,
                        bounds,
                    } = pointer;
                    json!({ "block": block, "cell": cell, "stride": stride, "bounds": bounds })
                });
                json!({ "text": text, "pointer": pointer })
            });
        json!({
            "types": self.types,
            "blocks": self.blocks,
            "contents": contents.collect::<Vec<_>>(),
            "writes": self.writes,
        })
    }
}

/// Whether the program has only just allocated this object, which is then all zeros.
fn is_untouched(values: Values, start: Address) -> bool {
    matches!(values.tracker.changes[..], [Change::Allocated(only)] if only == start)
        && !values.tracker.object(start).is_from_library
}

/// The scalar type of a cell, in an array of `ty`.
fn type_of_cell(values: Values, mut ty: TypeId, mut cell: u64) -> TypeId {
    let unit = values.state.unit;
    loop {
        let layout = &unit.tables.layouts[ty];
        cell %= layout.cells;
        match unit.program.types[ty] {
            Type::Array(element, _) => ty = element,
            Type::Record(_) => {
                let position = layout.fields.partition_point(|&start| start <= cell) - 1;
                cell -= layout.fields[position];
                ty = unit.program.types.fields(ty)[position].ty;
            }
            _ => return ty,
        }
    }
}

/// Every type of the program, by its id.
fn types(values: Values) -> Vec<Json> {
    let values = Values {
        null_is_zero: false,
        ..values
    };
    let terms = Terms::new(values);
    let types = &terms.program.types;
    let describe = |ty: TypeId| {
        let layout = &values.state.unit.tables.layouts[ty];
        terms.allow(NODES_IN_FOCUS);
        let mut described = json!({ "name": terms.ty(ty), "cells": layout.cells });
        match types[ty] {
            Type::Array(element, length) => {
                described["array"] = json!({ "element": element.index(), "length": length });
            }
            Type::Record(_) => {
                let fields = types.fields(ty).iter().zip(&layout.fields);
                described["fields"] = fields
                    .map(|(field, start)| json!({ "name": field.name, "type": field.ty.index(), "start": start }))
                    .collect();
            }
            _ => described["zero"] = json!(values.value(Value::ZERO, ty)),
        }
        described
    };
    (0..types.len()).map(TypeId::new).map(describe).collect()
}
