//! Strings. One is the address of its bytes, which have their count before them and a NUL after, or
//! null for the empty string. The library makes them; only reading one is done in line.

use rustc_hash::FxHashMap;

use super::builder::{Builder, Parts};
use super::points_to::Cells;
use crate::source::Span;
use crate::ssa::{Access, Class, Condition, Data, DataId, Fault, Module, Op, Type, Value, Width};
use crate::tree::{Program, StringId};

const BYTE: Access = Access {
    offset: 0,
    width: Width::Byte,
    class: Class::IMMUTABLE,
};

/// The static data of the literals.
#[derive(Default)]
pub struct Strings {
    literals: FxHashMap<StringId, DataId>,
    /// What stands in for null where a length is read.
    empty: Option<DataId>,
}

impl Strings {
    pub fn declare(program: &Program, cells: &Cells, module: &mut Module) -> Self {
        let mut strings = Self::default();
        let mut by_text: FxHashMap<&[u8], DataId> = FxHashMap::default();
        for &string in &cells.strings {
            let text = &program.strings[string];
            let data = *by_text.entry(text).or_insert_with(|| declare(text, module));
            strings.literals.insert(string, data);
        }
        let is_intrinsic =
            |&function: &_| INTRINSICS.contains(&&*program.functions[function].symbol);
        if cells.takes_length || cells.reached.iter().any(is_intrinsic) {
            strings.empty = Some(declare(b"", module));
        }
        strings
    }
}

fn declare(text: &[u8], module: &mut Module) -> DataId {
    let initial = [&(text.len() as u32).to_le_bytes(), text].concat();
    module.data.push(Data {
        name: format!("string.{}", module.data.len()),
        size: initial.len() as u32 + 1,
        initial,
        holds_pointers: false,
    })
}

const LENGTH: &str = "c0.string_length";
const CHAR_AT: &str = "c0.string_charat";
const CHAR_ORD: &str = "c0.char_ord";
const INTRINSICS: [&str; 3] = [LENGTH, CHAR_AT, CHAR_ORD];

impl Builder<'_> {
    pub fn string(&mut self, string: StringId) -> Value {
        self.static_string(self.context.strings.literals[&string])
    }

    fn static_string(&mut self, data: DataId) -> Value {
        let count = self.data_address(data);
        self.emit(Op::Field(size_of::<u32>() as i32), Type::Ptr, &[count])
    }

    /// A string or a counted array, with the empty string in place of null, and its length. A
    /// select, unlike a branch, can be shared and hoisted.
    pub fn length_or_zero(&mut self, base: Value) -> (Value, Value) {
        let empty = self.static_string(self.context.strings.empty.expect("declared for this use"));
        let is_null = self.compare_with(Condition::Equal, base, 0);
        let base = self.emit(Op::Select, Type::Ptr, &[is_null, empty, base]);
        (base, self.emit(Op::Length, Type::I32, &[base]))
    }

    /// The result of a library function that is expanded in line, if this is one.
    pub fn string_intrinsic(
        &mut self,
        symbol: &str,
        arguments: &[Parts],
        span: Span,
    ) -> Option<Value> {
        match symbol {
            LENGTH => Some(self.length_or_zero(arguments[0][0]).1),
            CHAR_ORD => Some(arguments[0][0]),
            CHAR_AT => {
                let (base, length) = self.length_or_zero(arguments[0][0]);
                let index = arguments[1][0];
                let is_inside = self.compare(Condition::Below, index, length);
                self.check(Fault::StringIndex, span, &[is_inside, index, length]);
                let byte = self.emit(Op::Element(1), Type::Ptr, &[base, index, length]);
                Some(self.load(byte, BYTE))
            }
            _ => None,
        }
    }
}
