//! DWARF's entries for the types of unoptimised code, in which all data lies as it would in C.

use gimli::write::{AttributeValue, Unit, UnitEntryId};
use gimli::*;

use crate::lower::{Cells, Layout};
use crate::ssa::WORD;
use crate::support::{Arena, Id};
use crate::tree::{PointerKind, Program, RecordId, Type, TypeId, VariableId};

pub struct TypeEntries<'a> {
    program: &'a Program,
    layout: Layout<'a>,
    entries: Arena<TypeId, Option<UnitEntryId>>,
    /// Types whose entries are still blank. Types may be cyclic and deep, so they are not filled in by recursion.
    pending: Vec<(TypeId, UnitEntryId)>,
}

impl<'a> TypeEntries<'a> {
    pub fn new(program: &'a Program) -> Self {
        let layout = Layout::new(&program.types, Cells::new(program, &[], true));
        Self {
            program,
            layout,
            entries: Arena::filled(program.types.len(), None),
            pending: Vec::new(),
        }
    }

    /// Gives an entry its type, which for void means none.
    pub fn set_type(&mut self, unit: &mut Unit, user: UnitEntryId, ty: TypeId) {
        let tag = match self.program.types[ty] {
            Type::Void => return,
            Type::Bool | Type::Char | Type::Int | Type::Long => DW_TAG_base_type,
            Type::Record(_) | Type::Pointer(PointerKind::Fat, _) => DW_TAG_structure_type,
            Type::Pointer(..) => DW_TAG_pointer_type,
            Type::Array(..) => DW_TAG_array_type,
        };
        let entry = *self.entries[ty].get_or_insert_with(|| {
            let entry = unit.add(unit.root(), tag);
            self.pending.push((ty, entry));
            entry
        });
        unit.get_mut(user)
            .set(DW_AT_type, AttributeValue::UnitRef(entry));
    }

    pub fn finish(mut self, unit: &mut Unit) {
        while let Some((ty, entry)) = self.pending.pop() {
            match self.program.types[ty] {
                Type::Void => {}
                Type::Bool => base(unit, entry, "bool", DW_ATE_boolean, WORD),
                // By any other name, gdb would show a word as four characters.
                Type::Char => base(unit, entry, "char32_t", DW_ATE_UTF, WORD),
                Type::Int => base(unit, entry, "int", DW_ATE_signed, WORD),
                Type::Long => base(unit, entry, "long long", DW_ATE_signed, 2 * WORD),
                Type::Pointer(PointerKind::Fat, target) => self.fat_pointer(unit, entry, target),
                Type::Pointer(_, target) => self.pointer(unit, entry, target),
                Type::Record(record) => self.record(unit, entry, ty, record),
                Type::Array(element, count) => {
                    self.set_type(unit, entry, element);
                    let range = unit.add(entry, DW_TAG_subrange_type);
                    unit.get_mut(range)
                        .set(DW_AT_count, AttributeValue::Udata(count));
                }
            }
        }
    }

    fn pointer(&mut self, unit: &mut Unit, entry: UnitEntryId, target: TypeId) {
        set_size(unit, entry, WORD.into());
        self.set_type(unit, entry, target);
    }

    /// The record that `l3 header` declares for C.
    fn fat_pointer(&mut self, unit: &mut Unit, entry: UnitEntryId, target: TypeId) {
        set_size(unit, entry, (3 * WORD).into());
        let (base, pointer) = (
            member(unit, entry, "base", 0),
            unit.add(unit.root(), DW_TAG_pointer_type),
        );
        unit.get_mut(base)
            .set(DW_AT_type, AttributeValue::UnitRef(pointer));
        self.pointer(unit, pointer, target);
        for (word, name) in [(1, "offset"), (2, "size")] {
            let field = member(unit, entry, name, word * WORD);
            self.set_type(unit, field, TypeId::INT);
        }
    }

    fn record(&mut self, unit: &mut Unit, entry: UnitEntryId, ty: TypeId, id: RecordId) {
        let record = &self.program.types.records[id];
        set_name(unit, entry, &record.name);
        // In plain data, one cell is as good as another.
        set_size(
            unit,
            entry,
            self.layout
                .extent(ty, self.layout.cells.of_variable(VariableId::new(0)))
                .bytes,
        );
        for (position, field) in record
            .fields
            .iter()
            .enumerate()
            .filter(|(_, field)| field.ty != TypeId::VOID)
        {
            let member = member(
                unit,
                entry,
                &field.name,
                self.layout.field_offset(id, position) as u32,
            );
            self.set_type(unit, member, field.ty);
        }
    }
}

pub fn set_name(unit: &mut Unit, entry: UnitEntryId, name: &str) {
    if !name.is_empty() {
        unit.get_mut(entry)
            .set(DW_AT_name, AttributeValue::String(name.into()));
    }
}

fn set_size(unit: &mut Unit, entry: UnitEntryId, bytes: u64) {
    unit.get_mut(entry)
        .set(DW_AT_byte_size, AttributeValue::Udata(bytes));
}

fn base(unit: &mut Unit, entry: UnitEntryId, name: &str, encoding: DwAte, bytes: u32) {
    set_name(unit, entry, name);
    set_size(unit, entry, bytes.into());
    unit.get_mut(entry)
        .set(DW_AT_encoding, AttributeValue::Encoding(encoding));
}

fn member(unit: &mut Unit, record: UnitEntryId, name: &str, offset: u32) -> UnitEntryId {
    let entry = unit.add(record, DW_TAG_member);
    set_name(unit, entry, name);
    unit.get_mut(entry).set(
        DW_AT_data_member_location,
        AttributeValue::Udata(offset.into()),
    );
    entry
}
