//! The rules for addresses, lengths and bounds checks.

use super::folder::Folder;
use crate::opt::predicates::is_never_null;
use crate::ssa::{Fault, Op, Type, Value};

impl Folder<'_> {
    /// A field of a field is one field.
    pub(super) fn fold_field(&mut self, ty: Type, base: Value, offset: i32) -> Option<Value> {
        if offset == 0 {
            return Some(base);
        }
        let (base, inner) = self.as_field(base)?;
        Some(self.make(Op::Field(offset.wrapping_add(inner)), ty, &[base]))
    }

    /// A constant element becomes a field only if it is in bounds, since `speculation` takes any
    /// field of a valid pointer to be valid.
    pub(super) fn fold_element(
        &mut self,
        ty: Type,
        bytes: u32,
        base: Value,
        index: Value,
        count: Value,
    ) -> Option<Value> {
        let index = self.as_constant(index)?;
        if !(0..self.as_constant(count)?).contains(&index) {
            return None;
        }
        // The offset of every byte of the element must fit a `Field`.
        let end = i32::try_from((index + 1) * i64::from(bytes)).ok()?;
        let offset = end - bytes as i32;
        Some(self.make(Op::Field(offset), ty, &[base]))
    }

    /// An array keeps the length that it was allocated with.
    pub(super) fn fold_length(&self, array: Value) -> Option<Value> {
        let array = &self.function[array];
        matches!(array.op, Op::Allocate(_)).then(|| array.args[0])
    }

    /// Moves the offset of a field into the load or the store that uses it.
    pub(super) fn absorb_field(&mut self, value: Value) {
        let Some((base, offset)) = self.as_field(self.function[value].args[0]) else {
            return;
        };
        let inst = &mut self.function[value];
        if let Op::Load(access) | Op::Store(access) = &mut inst.op {
            access.offset = access.offset.wrapping_add(offset);
            inst.args[0] = base;
        }
    }

    /// Drops the base from a bounds check if it is not null, which is all that the message asks of
    /// it. Null has a count of 0.
    pub fn trim_check(&mut self, check: Value) {
        let inst = &self.function[check];
        let is_positive = |count| self.as_constant(count).is_some_and(|count| count > 0);
        if let (Op::Check(Fault::OutOfBounds), &[_, _, count, base]) = (inst.op, &inst.args[..])
            && (is_never_null(self.function, base) || is_positive(count))
        {
            self.function[check].args.pop();
        }
    }

    fn as_field(&self, address: Value) -> Option<(Value, i32)> {
        match self.function[address].op {
            Op::Field(offset) => Some((self.function[address].args[0], offset)),
            _ => None,
        }
    }
}
