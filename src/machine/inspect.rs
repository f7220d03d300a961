//! How the REPL shows a C0 value: `3 (int)`, or `@2 {data = 1, next = @2} (struct node*)`.
//!
//! `@2` stands for an address. An object's contents follow its first mention only, so a cycle ends.

use rustc_hash::{FxHashMap, FxHashSet};

use super::heap::Heap;
use super::layout::Layouts;
use super::quote;
use super::value::{Address, Value};
use crate::tree::{PointerKind, Program, Type, TypeId, Types};

/// How many fields and elements are shown in all, how many of one array, and how deep.
const MAX_PARTS: usize = 200;
const MAX_ELEMENTS: u64 = 100;
const MAX_DEPTH: u32 = 16;

/// How much of a string is shown, on its own and inside an object.
const MAX_STRING_BYTES: usize = 4096;
const MAX_INNER_STRING_BYTES: usize = 80;

/// A value and its type.
#[derive(Clone, Copy)]
pub struct Datum {
    pub(super) value: Value,
    pub(super) ty: TypeId,
}

/// For each index of the heap, its number in the order of first showing. As with an address, a
/// collected object's number may pass to a new one.
pub type Labels = FxHashMap<usize, usize>;

pub fn show(
    program: &Program,
    layouts: &Layouts,
    heap: &Heap,
    labels: &mut Labels,
    Datum { value, ty }: Datum,
) -> String {
    let types = &program.types;
    let name = type_name(types, ty);
    let detail = match types[ty] {
        Type::Void => return format!("({name})"),
        Type::Pointer(PointerKind::Counted, _) => match value.size() {
            1 => " with 1 element".to_owned(),
            size => format!(" with {size} elements"),
        },
        Type::Pointer(PointerKind::Tagged, _) => match value.tag() {
            Some(tag) => format!(" with tag {}", type_name(types, tag)),
            None => String::new(),
        },
        _ => String::new(),
    };
    let mut inspector = Inspector {
        program,
        layouts,
        heap,
        labels,
        mentioned: FxHashSet::default(),
        parts_left: MAX_PARTS,
    };
    format!("{} ({name}{detail})", inspector.value(value, ty, 0))
}

/// A type as C0 writes it, with no typedefs but those of function types.
pub fn type_name(types: &Types, mut ty: TypeId) -> String {
    let mut keyword = "";
    let mut suffixes = Vec::new();
    let base = loop {
        match types[ty] {
            Type::Pointer(PointerKind::Wide, _) => break "dub",
            Type::Pointer(PointerKind::Counted, element) | Type::Array(element, _) => {
                suffixes.push("[]");
                ty = element;
            }
            Type::Pointer(_, target) => {
                suffixes.push("*");
                ty = target;
            }
            Type::Void => break "void",
            Type::Bool => break "bool",
            Type::Char => break "char",
            Type::Int | Type::Long => break "int",
            Type::String => break "string",
            Type::Function(signature) => break &types.signatures[signature].name,
            Type::Record(record) => {
                keyword = "struct ";
                break &types.records[record].name;
            }
        }
    };
    suffixes.reverse();
    format!("{keyword}{base}{}", suffixes.concat())
}

struct Inspector<'a> {
    program: &'a Program,
    layouts: &'a Layouts,
    heap: &'a Heap,
    labels: &'a mut Labels,
    /// The objects whose contents have been shown.
    mentioned: FxHashSet<usize>,
    parts_left: usize,
}

impl Inspector<'_> {
    fn value(&mut self, value: Value, ty: TypeId, depth: u32) -> String {
        match self.program.types[ty] {
            Type::Bool => value.is_true().to_string(),
            Type::Char => quote::character(value.bits as u8),
            Type::String => {
                let max_bytes = if depth == 0 {
                    MAX_STRING_BYTES
                } else {
                    MAX_INNER_STRING_BYTES
                };
                let quoted = quote::string(self.heap.string(value), max_bytes, "...");
                String::from_utf8_lossy(&quoted).into_owned()
            }
            Type::Pointer(PointerKind::Wide, _) => {
                format!("{:?}", f64::from_bits(value.bits.cast_unsigned()))
            }
            Type::Pointer(PointerKind::Counted, _) if value.is_null() => "[]".into(),
            Type::Pointer(..) if value.is_null() => "NULL".into(),
            Type::Pointer(PointerKind::Tagged, _) => {
                let tag = value.tag().expect("it is not null");
                self.value(value.untagged(), tag, depth)
            }
            Type::Pointer(kind, target) => self.pointer(value, kind, target, depth),
            Type::Record(_) => self.fields(value.base, ty, depth),
            _ => value.bits.to_string(),
        }
    }

    fn pointer(&mut self, pointer: Value, kind: PointerKind, target: TypeId, depth: u32) -> String {
        let types = &self.program.types;
        if let Type::Function(_) = types[target] {
            let function = pointer.function().expect("it is not null");
            // Under `-d` it points to a wrapper, whose name is the function's and a suffix.
            let name = &self.program.functions[function].name;
            return format!("&{}", name.split('.').next().unwrap_or(name));
        }
        let object = pointer.base.object();
        let next_label = self.labels.len() + 1;
        let label = *self.labels.entry(object).or_insert(next_label);
        let is_array = kind == PointerKind::Counted;
        let is_opaque = types.is_aggregate(target) && types.fields(target).is_empty();
        if !self.mentioned.insert(object) || is_opaque && !is_array {
            return format!("@{label}");
        }
        let contents = if is_array {
            self.elements(pointer, target, depth)
        } else if types.is_aggregate(target) {
            self.fields(pointer.base, target, depth)
        } else {
            let contents = self.part(pointer.base, target, depth);
            format!("-> {}", contents.as_deref().unwrap_or("..."))
        };
        format!("@{label} {contents}")
    }

    fn elements(&mut self, array: Value, ty: TypeId, depth: u32) -> String {
        let count = array.size() as u64;
        let stride = self.layouts[ty].cells;
        let mut shown = Vec::new();
        for index in 0..count.min(MAX_ELEMENTS) {
            let Some(element) = self.part(array.base.plus(index * stride), ty, depth) else {
                break;
            };
            shown.push(element);
        }
        let rest = count - shown.len() as u64;
        if rest > 0 {
            shown.push(format!("... {rest} more"));
        }
        format!("[{}]", shown.join(", "))
    }

    fn fields(&mut self, record: Address, ty: TypeId, depth: u32) -> String {
        let mut shown = Vec::new();
        for (field, &start) in self
            .program
            .types
            .fields(ty)
            .iter()
            .zip(&self.layouts[ty].fields)
        {
            let Some(contents) = self.part(record.plus(start), field.ty, depth) else {
                shown.push("...".into());
                break;
            };
            shown.push(format!("{} = {contents}", field.name));
        }
        format!("{{{}}}", shown.join(", "))
    }

    /// What lies at an address inside an object at `depth`, unless enough has been shown. That
    /// bounds the recursion.
    fn part(&mut self, address: Address, ty: TypeId, depth: u32) -> Option<String> {
        if depth == MAX_DEPTH {
            return None;
        }
        self.parts_left = self.parts_left.checked_sub(1)?;
        let value = if self.layouts[ty].scalar {
            self.heap.load(address)
        } else {
            Value::location(address)
        };
        Some(self.value(value, ty, depth + 1))
    }
}
