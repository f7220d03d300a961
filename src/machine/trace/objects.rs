//! How a trace writes values. Objects are `@1`, `@2` and so on in the order of their making, and a
//! cell is a path into one, such as `@2[3].next`.

use rustc_hash::FxHashMap;

use crate::machine::quote;
use crate::machine::state::State;
use crate::machine::value::{Address, Value};
use crate::tree::{PointerKind, Type, TypeId, VariableId};

/// How many fields or elements of an aggregate are shown, and how many aggregates deep.
const PARTS_SHOWN: u64 = 8;
const LEVELS_SHOWN: u32 = 2;
const STRING_BYTES_SHOWN: usize = 40;

#[derive(Default)]
pub struct Objects {
    /// By the heap's index, which the collector reuses.
    live: FxHashMap<usize, Object>,
    made: u64,
}

struct Object {
    number: u64,
    ty: TypeId,
    /// `None` if it is no array.
    count: Option<i32>,
}

impl Objects {
    /// Names a new object. Gives its name and its contents.
    pub fn introduce(
        &mut self,
        state: &State,
        address: Address,
        ty: TypeId,
        count: Option<i32>,
    ) -> (String, String) {
        self.made += 1;
        self.live.insert(
            address.object(),
            Object {
                number: self.made,
                ty,
                count,
            },
        );
        let contents = match count {
            Some(count) => self.elements(state, address, ty, count as u64, LEVELS_SHOWN),
            None => self.contents(state, address, ty),
        };
        (format!("@{}", self.made), contents)
    }

    pub fn knows(&self, address: Address) -> bool {
        self.live.contains_key(&address.object())
    }

    /// Drops the name of a collected object whose index has been reused.
    pub fn forget(&mut self, address: Address) {
        self.live.remove(&address.object());
    }

    /// A variable's name and its value. One that lives in the heap has its location after its name.
    pub fn binding(&self, state: &State, id: VariableId) -> (String, String) {
        let variable = &state.unit.program.variables[id];
        let held = state.slots[state.slot(id)];
        if state.unit.tables.storage[id].boxed {
            let location = self.location(state, held.base, variable.ty);
            (
                format!("{}{location}", variable.name),
                self.contents(state, held.base, variable.ty),
            )
        } else {
            (variable.name.clone(), self.value(state, held, variable.ty))
        }
    }

    pub fn value(&self, state: &State, value: Value, ty: TypeId) -> String {
        match state.unit.program.types[ty] {
            Type::String => string(state.heap.string(value)),
            Type::Void | Type::Function(_) => "nothing".into(),
            Type::Bool => value.is_true().to_string(),
            Type::Char => quote::character(value.bits as u8),
            Type::Int | Type::Long => value.bits.to_string(),
            Type::Pointer(PointerKind::Wide, _) if value.is_null() && value.bits != 0 => {
                format!("{:?}", f64::from_bits(value.bits as u64))
            }
            Type::Pointer(..) if value.is_null() => "null".into(),
            Type::Pointer(PointerKind::Tagged, _) => {
                let tag = value.tag().expect("it is not null");
                format!("[void*]{}", self.value(state, value.untagged(), tag))
            }
            Type::Pointer(_, target) => self.pointer(state, value, target),
            Type::Record(_) | Type::Array(..) => self.location(state, value.base, ty),
        }
    }

    fn pointer(&self, state: &State, pointer: Value, target: TypeId) -> String {
        let program = state.unit.program;
        if let Type::Function(_) = program.types[target] {
            let function = pointer.function().expect("it is not null");
            return format!("&{}", program.functions[function].name);
        }
        let object = &self.live[&pointer.base.object()];
        let base = if object.ty == target && pointer.base.cell() == 0 {
            format!("@{}", object.number)
        } else {
            format!("&{}", self.location(state, pointer.base, target))
        };
        if pointer.offset() == 0 {
            base
        } else {
            format!("{base}{:+}", pointer.offset())
        }
    }

    /// The path to the `wanted` type's object at `address`.
    pub fn location(&self, state: &State, address: Address, wanted: TypeId) -> String {
        let types = &state.unit.program.types;
        let layouts = &state.unit.tables.layouts;
        let object = &self.live[&address.object()];
        let mut path = format!("@{}", object.number);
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

    pub fn contents(&self, state: &State, address: Address, ty: TypeId) -> String {
        self.nested(state, address, ty, LEVELS_SHOWN)
    }

    fn nested(&self, state: &State, address: Address, ty: TypeId, levels: u32) -> String {
        let types = &state.unit.program.types;
        match types[ty] {
            Type::Record(_) | Type::Array(..) if levels == 0 => "…".into(),
            Type::Array(element, length) => self.elements(state, address, element, length, levels),
            Type::Record(_) => {
                let starts = &state.unit.tables.layouts[ty].fields;
                let fields = types.fields(ty).iter().zip(starts).map(|(field, &start)| {
                    let contents = self.nested(state, address.plus(start), field.ty, levels - 1);
                    format!("{}: {contents}", field.name)
                });
                format!("{{{}}}", abridged(fields, starts.len() as u64))
            }
            _ => self.value(state, state.load(Value::location(address), ty), ty),
        }
    }

    fn elements(
        &self,
        state: &State,
        first: Address,
        ty: TypeId,
        count: u64,
        levels: u32,
    ) -> String {
        let stride = state.unit.tables.layouts[ty].cells;
        let elements =
            (0..count).map(|index| self.nested(state, first.plus(index * stride), ty, levels - 1));
        format!("[{}]", abridged(elements, count))
    }
}

pub fn string(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&quote::string(bytes, STRING_BYTES_SHOWN, "…")).into_owned()
}

fn abridged(parts: impl Iterator<Item = String>, count: u64) -> String {
    let mut shown: Vec<_> = parts.take(PARTS_SHOWN as usize).collect();
    if count > PARTS_SHOWN {
        shown.push(format!("… {} more", count - PARTS_SHOWN));
    }
    shown.join(", ")
}
