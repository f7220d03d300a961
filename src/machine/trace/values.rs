//! How a trace writes values. A cell is a path into an object, such as `@2[3].next`.

use super::Notation;
use super::tracker::{Change, Object, Tracker};
use crate::machine::quote;
use crate::machine::state::State;
use crate::machine::value::{Address, Value};
use crate::tree::{PointerKind, Type, TypeId, VariableId};

/// How many fields or elements of an aggregate are shown, and how many aggregates deep.
pub const PARTS_SHOWN: u64 = 8;
pub const LEVELS_SHOWN: u32 = 2;
const STRING_BYTES_SHOWN: usize = 40;

#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub state: &'a State<'a>,
    pub tracker: &'a Tracker,
    pub notation: Notation,
    /// In C0's lectures `null` is an expression, whose value is the address 0.
    pub null_is_zero: bool,
}

impl Values<'_> {
    /// The name of the address with that number.
    pub fn address(self, number: u64) -> String {
        match self.notation {
            Notation::C0 => format!("@{number}"),
            Notation::L3 => format!("m{number}"),
        }
    }

    /// The location of a variable: `None` if it has none in this notation.
    pub fn variable_address(self, id: VariableId) -> Option<String> {
        let slot = self.state.slot(id);
        if self.state.unit.tables.storage[id].boxed {
            let ty = self.state.unit.program.variables[id].ty;
            return Some(self.location(self.state.slots[slot].base, ty));
        }
        let number = self.tracker.local(slot).address?;
        Some(self.address(number))
    }

    pub fn variable(self, id: VariableId) -> String {
        let slot = self.state.slot(id);
        let held = self.state.slots[slot];
        let ty = self.state.unit.program.variables[id].ty;
        if self.state.unit.tables.storage[id].boxed {
            self.contents(held.base, ty)
        } else if self.tracker.local(slot).is_nothing {
            "nothing".into()
        } else {
            self.value(held, ty)
        }
    }

    /// The location that has changed in the heap and its contents. `None` for a variable's slot.
    pub fn change(self, change: Change) -> Option<(String, String)> {
        match change {
            Change::Allocated(address) => {
                let Object {
                    number, ty, count, ..
                } = self.tracker.object(address);
                // The lectures write `default(τ*) = null`.
                let fresh = Self {
                    null_is_zero: false,
                    ..self
                };
                let contents = match count {
                    Some(count) => fresh.elements(address, ty, count as u64, LEVELS_SHOWN),
                    None => fresh.contents(address, ty),
                };
                Some((self.address(number), contents))
            }
            Change::Stored(address, ty) => {
                Some((self.location(address, ty), self.contents(address, ty)))
            }
            Change::Written { .. } => None,
        }
    }

    pub fn value(self, value: Value, ty: TypeId) -> String {
        match self.state.unit.program.types[ty] {
            Type::String => string(self.state.heap.string(value)),
            Type::Void if self.notation == Notation::L3 => "()".into(),
            Type::Void | Type::Function(_) => "nothing".into(),
            Type::Bool => value.is_true().to_string(),
            Type::Char => quote::character(value.bits as u8),
            Type::Int | Type::Long => value.bits.to_string(),
            Type::Pointer(PointerKind::Wide, _) if value.is_null() && value.bits != 0 => {
                format!("{:?}", f64::from_bits(value.bits as u64))
            }
            Type::Pointer(..) if value.is_null() && self.null_is_zero => "0".into(),
            Type::Pointer(..) if value.is_null() => "null".into(),
            Type::Pointer(PointerKind::Tagged, _) => {
                let tag = value.tag().expect("it is not null");
                format!("[void*]{}", self.value(value.untagged(), tag))
            }
            Type::Pointer(_, target) => self.pointer(value, target),
            Type::Record(_) | Type::Array(..) => self.location(value.base, ty),
        }
    }

    fn pointer(self, pointer: Value, target: TypeId) -> String {
        let program = self.state.unit.program;
        if let Type::Function(_) = program.types[target] {
            let function = pointer.function().expect("it is not null");
            return format!("&{}", program.functions[function].name);
        }
        let base = self.base(pointer.base, target);
        match (self.notation, pointer.offset()) {
            (Notation::L3, offset) => format!("SafePtr({base}, {offset}, {})", pointer.size()),
            (Notation::C0, 0) => base,
            (Notation::C0, offset) => format!("{base}{offset:+}"),
        }
    }

    /// Where the array of a pointer to `target` starts: an object, or a place inside one.
    pub fn base(self, address: Address, target: TypeId) -> String {
        let object = self.tracker.object(address);
        if object.ty == target && address.cell() == 0 {
            return self.address(object.number);
        }
        let location = self.location(address, target);
        match self.notation {
            Notation::C0 => format!("&{location}"),
            Notation::L3 => location,
        }
    }

    /// The path to the `wanted` type's object at `address`.
    pub fn location(self, address: Address, wanted: TypeId) -> String {
        let types = &self.state.unit.program.types;
        let layouts = &self.state.unit.tables.layouts;
        let object = self.tracker.object(address);
        let mut path = self.address(object.number);
        let mut cell = address.cell() as u64;
        let stride = |element: TypeId| layouts[element].cells.max(1);
        let mut ty = object.ty;
        if object.count.is_some() {
            path += &format!("[{}]", cell / stride(ty));
            cell %= stride(ty);
        }
        while ty != wanted {
            if let Type::Array(element, _) = types[ty] {
                path += &format!("[{}]", cell / stride(element));
                cell %= stride(element);
                ty = element;
            } else if let Some(position) =
                layouts[ty].fields.iter().rposition(|&start| start <= cell)
            {
                let field = &types.fields(ty)[position];
                path += &format!(".{}", field.name);
                cell -= layouts[ty].fields[position];
                ty = field.ty;
            } else {
                break;
            }
        }
        path
    }

    fn contents(self, address: Address, ty: TypeId) -> String {
        self.nested(address, ty, LEVELS_SHOWN)
    }

    fn nested(self, address: Address, ty: TypeId, levels: u32) -> String {
        let types = &self.state.unit.program.types;
        match types[ty] {
            Type::Record(_) | Type::Array(..) if levels == 0 => "…".into(),
            Type::Array(element, length) => self.elements(address, element, length, levels),
            Type::Record(_) => {
                let starts = &self.state.unit.tables.layouts[ty].fields;
                let fields = types.fields(ty).iter().zip(starts).map(|(field, &start)| {
                    let contents = self.nested(address.plus(start), field.ty, levels - 1);
                    match self.notation {
                        Notation::C0 => format!("{}: {contents}", field.name),
                        Notation::L3 => format!("{} → {contents}", field.name),
                    }
                });
                let fields = abridged(fields, starts.len() as u64);
                match self.notation {
                    Notation::C0 => format!("{{{fields}}}"),
                    Notation::L3 => format!("Struct({fields})"),
                }
            }
            _ => self.value(self.state.load(Value::location(address), ty), ty),
        }
    }

    fn elements(self, first: Address, ty: TypeId, count: u64, levels: u32) -> String {
        let stride = self.state.unit.tables.layouts[ty].cells;
        let elements =
            (0..count).map(|index| self.nested(first.plus(index * stride), ty, levels - 1));
        let elements = abridged(elements, count);
        match self.notation {
            Notation::C0 => format!("[{elements}]"),
            Notation::L3 => format!("Array({elements})"),
        }
    }
}

pub fn string(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&quote::string(bytes, STRING_BYTES_SHOWN, "…")).into_owned()
}

/// The first few of `count` parts, with commas between.
pub fn abridged(parts: impl Iterator<Item = String>, count: u64) -> String {
    let mut shown: Vec<_> = parts.take(PARTS_SHOWN as usize).collect();
    if count > PARTS_SHOWN {
        shown.push(format!("… {} more", count - PARTS_SHOWN));
    }
    shown.join(", ")
}
