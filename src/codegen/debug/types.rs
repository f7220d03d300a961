//! The entries for types. Only unoptimised code has them, and there all data lies as it would in C.
//!
//! Three of C0's types are not what C means by their names:
//!
//! - A `string` is shown as a pointer to its bytes.
//! - A `void*` is an address and then a tag. A variable or a field is shown as the address alone.
//!   What a pointer leads to has to have its full size, or indexing would go astray.
//! - A function pointer leads to a word of data, so its target is described as opaque. gdb then
//!   shows that word's symbol, as in `(compare_fn *) 0x804c010 <by_age.descriptor>`.

use gimli::constants as dw;
use gimli::write::{AttributeValue as Value, Unit, UnitEntryId};
use gimli::{DwAte, DwTag};

use crate::lower::{self, Layout};
use crate::support::{Arena, Id};
use crate::target::Target;
use crate::tree::{PointerKind, Program, RecordId, Type, TypeId, VariableId};

const INT_BYTES: u32 = 4;
const LONG_BYTES: u32 = 8;

pub struct TypeEntries<'a> {
    program: &'a Program,
    layout: Layout<'a>,
    entries: Arena<TypeId, Option<UnitEntryId>>,
    /// Types whose entries are still blank. Types may be cyclic and deep, so they are not filled in
    /// by recursion.
    pending: Vec<(TypeId, UnitEntryId)>,
    /// Both words of a `void*`.
    tagged_record: Option<UnitEntryId>,
}

impl<'a> TypeEntries<'a> {
    pub fn new(program: &'a Program, target: Target) -> Self {
        let layout = lower::plain_layout(program, target);
        Self {
            program,
            layout,
            entries: Arena::filled(program.types.len(), None),
            pending: Vec::new(),
            tagged_record: None,
        }
    }

    /// Sets the `DW_AT_type` of `user`. DWARF shows void by leaving that out.
    pub fn set_type(&mut self, unit: &mut Unit, user: UnitEntryId, ty: TypeId) {
        let tag = match self.program.types[ty] {
            Type::Void => return,
            Type::String | Type::Function(_) => dw::DW_TAG_typedef,
            Type::Bool | Type::Char | Type::Int | Type::Long => dw::DW_TAG_base_type,
            Type::Record(_) | Type::Pointer(PointerKind::Fat, _) => dw::DW_TAG_structure_type,
            Type::Pointer(..) => dw::DW_TAG_pointer_type,
            Type::Array(..) => dw::DW_TAG_array_type,
        };
        let entry = match self.entries[ty] {
            Some(entry) => entry,
            None => {
                let entry = unit.add(unit.root(), tag);
                self.entries[ty] = Some(entry);
                self.pending.push((ty, entry));
                entry
            }
        };
        refer_to_type(unit, user, entry);
    }

    /// Fills in the entry of every type that has been used, directly or not.
    pub fn finish(mut self, unit: &mut Unit) {
        while let Some((ty, entry)) = self.pending.pop() {
            match self.program.types[ty] {
                Type::Void => {}
                Type::String => string(unit, entry, self.word_bytes()),
                Type::Function(id) => {
                    set_name(unit, entry, &self.program.types.signatures[id].name)
                }
                Type::Bool => set_base_type(unit, entry, "bool", dw::DW_ATE_boolean, INT_BYTES),
                // A character takes four bytes. By any other name, gdb would show it as four
                // characters.
                Type::Char => set_base_type(unit, entry, "char32_t", dw::DW_ATE_UTF, INT_BYTES),
                Type::Int => set_base_type(unit, entry, "int", dw::DW_ATE_signed, INT_BYTES),
                Type::Long => {
                    set_base_type(unit, entry, "long long", dw::DW_ATE_signed, LONG_BYTES)
                }
                Type::Pointer(PointerKind::Fat, target) => self.fat_pointer(unit, entry, target),
                Type::Pointer(_, target) => self.pointer(unit, entry, target),
                Type::Record(record) => self.record(unit, entry, ty, record),
                Type::Array(element, count) => {
                    self.set_type(unit, entry, element);
                    let range = unit.add(entry, dw::DW_TAG_subrange_type);
                    unit.get_mut(range)
                        .set(dw::DW_AT_count, Value::Udata(count));
                }
            }
        }
    }

    fn word_bytes(&self) -> u32 {
        self.layout.target.word_bytes()
    }

    fn pointer(&mut self, unit: &mut Unit, entry: UnitEntryId, target: TypeId) {
        set_size(unit, entry, self.word_bytes().into());
        if let Type::Pointer(PointerKind::Tagged, _) = self.program.types[target] {
            let record = self.tagged_record(unit, target);
            refer_to_type(unit, entry, record);
        } else {
            self.set_type(unit, entry, target);
        }
    }

    fn tagged_record(&mut self, unit: &mut Unit, tagged: TypeId) -> UnitEntryId {
        if let Some(record) = self.tagged_record {
            return record;
        }
        let record = unit.add(unit.root(), dw::DW_TAG_structure_type);
        let word = self.word_bytes();
        set_size(unit, record, (2 * word).into());
        for (name, offset, ty) in [("address", 0, tagged), ("tag", word, TypeId::INT)] {
            let member = add_member(unit, record, name, offset);
            self.set_type(unit, member, ty);
        }
        self.tagged_record = Some(record);
        record
    }

    /// The record that `l3 header` declares for C.
    fn fat_pointer(&mut self, unit: &mut Unit, entry: UnitEntryId, target: TypeId) {
        let word = self.word_bytes();
        set_size(unit, entry, (word + 2 * INT_BYTES).into());
        let base = add_member(unit, entry, "base", 0);
        let pointer = add_type_of(unit, base, dw::DW_TAG_pointer_type);
        self.pointer(unit, pointer, target);
        for (name, offset) in [("offset", word), ("size", word + INT_BYTES)] {
            let field = add_member(unit, entry, name, offset);
            self.set_type(unit, field, TypeId::INT);
        }
    }

    fn record(&mut self, unit: &mut Unit, entry: UnitEntryId, ty: TypeId, id: RecordId) {
        let record = &self.program.types.records[id];
        set_name(unit, entry, &record.name);
        // Without optimisation a type has the same layout in every cell, so any cell will do.
        let cell = self.layout.cells.of_variable(VariableId::new(0));
        set_size(unit, entry, self.layout.extent(ty, cell).bytes);
        for (position, field) in record.fields.iter().enumerate() {
            if field.ty != TypeId::VOID {
                let offset = self.layout.field_offset(id, position) as u32;
                let member = add_member(unit, entry, &field.name, offset);
                self.set_type(unit, member, field.ty);
            }
        }
    }
}

/// `typedef char *string`, with C's one-byte `char`.
fn string(unit: &mut Unit, entry: UnitEntryId, pointer_bytes: u32) {
    set_name(unit, entry, "string");
    let pointer = add_type_of(unit, entry, dw::DW_TAG_pointer_type);
    set_size(unit, pointer, pointer_bytes.into());
    let byte = add_type_of(unit, pointer, dw::DW_TAG_base_type);
    set_base_type(unit, byte, "char", dw::DW_ATE_signed_char, 1);
}

/// Adds a blank entry for a type that only `user` has.
fn add_type_of(unit: &mut Unit, user: UnitEntryId, tag: DwTag) -> UnitEntryId {
    let entry = unit.add(unit.root(), tag);
    refer_to_type(unit, user, entry);
    entry
}

fn refer_to_type(unit: &mut Unit, user: UnitEntryId, ty: UnitEntryId) {
    unit.get_mut(user).set(dw::DW_AT_type, Value::UnitRef(ty));
}

pub fn set_name(unit: &mut Unit, entry: UnitEntryId, name: &str) {
    if !name.is_empty() {
        unit.get_mut(entry)
            .set(dw::DW_AT_name, Value::String(name.into()));
    }
}

fn set_size(unit: &mut Unit, entry: UnitEntryId, bytes: u64) {
    unit.get_mut(entry)
        .set(dw::DW_AT_byte_size, Value::Udata(bytes));
}

fn set_base_type(unit: &mut Unit, entry: UnitEntryId, name: &str, encoding: DwAte, bytes: u32) {
    set_name(unit, entry, name);
    set_size(unit, entry, bytes.into());
    unit.get_mut(entry)
        .set(dw::DW_AT_encoding, Value::Encoding(encoding));
}

fn add_member(unit: &mut Unit, record: UnitEntryId, name: &str, offset: u32) -> UnitEntryId {
    let entry = unit.add(record, dw::DW_TAG_member);
    set_name(unit, entry, name);
    unit.get_mut(entry)
        .set(dw::DW_AT_data_member_location, Value::Udata(offset.into()));
    entry
}
