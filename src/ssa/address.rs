//! Alias analysis: what can be told about an address from the instructions that compute it.
//!
//! The points-to analysis has already given each access a class. Within one class, two accesses are
//! told apart by their objects, or by a constant distance, as `a[i].x` and `a[i + 1].x` are.

use super::{Access, Class, Function, Op, Type, Value};

/// Longer chains of fields and elements are not followed, which keeps every question here constant
/// in time.
const MAX_CHAIN: usize = 16;

impl Function {
    /// The address that `address` was reached from through fields and elements.
    pub fn root(&self, mut address: Value) -> Value {
        for _ in 0..MAX_CHAIN {
            match self[address].op {
                Op::Field(_) | Op::Element(_) => address = self[address].args[0],
                _ => break,
            }
        }
        address
    }

    /// Whether the value is the start of an object that differs from every other such value.
    pub fn is_object(&self, value: Value) -> bool {
        matches!(
            self[value].op,
            Op::SlotAddress(_) | Op::DataAddress(_) | Op::Allocate(_)
        )
    }

    /// Whether the address is in a slot or in static data. Nobody can tell if a word there is
    /// written back unchanged, as they can of a read-only or an untouched page.
    pub fn is_variable(&self, address: Value) -> bool {
        matches!(
            self[self.root(address)].op,
            Op::SlotAddress(_) | Op::DataAddress(_)
        )
    }

    /// Whether two accesses, made while their addresses have the same values, can share a byte.
    pub fn may_overlap(&self, (first, a): (Value, Access), (second, b): (Value, Access)) -> bool {
        if a.class != b.class {
            return false;
        }
        let (first_root, second_root) = (self.root(first), self.root(second));
        if first_root != second_root && self.is_object(first_root) && self.is_object(second_root) {
            return false;
        }
        // Two elements of one size are the same or disjoint, unless C has made the pointers. So
        // only if they are the same can the accesses overlap.
        let have_one_size =
            matches!(self[first].op, Op::Element(_)) && self[first].op == self[second].op;
        let distance = match self.distance(first, second) {
            Some(distance) => distance,
            None if have_one_size && a.class != Class::EXPOSED => 0,
            None => return true,
        };
        let gap = distance.wrapping_add(b.offset).wrapping_sub(a.offset);
        gap < a.width.bytes(self.target) as i32 && gap > -(b.width.bytes(self.target) as i32)
    }

    /// `second - first` in bytes, if it is a constant.
    pub fn distance(&self, first: Value, second: Value) -> Option<i32> {
        if first == second {
            return Some(0);
        }
        let (a, b) = (&self[first], &self[second]);
        let Op::Element(bytes) = a.op else {
            return None;
        };
        if a.op != b.op || a.args[0] != b.args[0] {
            return None;
        }
        let (a_index, a_offset) = self.split_sum(a.args[1]);
        let (b_index, b_offset) = self.split_sum(b.args[1]);
        let between_indices = match (self.as_constant(a_index), self.as_constant(b_index)) {
            (Some(from), Some(to)) => to - from,
            _ if a_index == b_index => 0,
            _ => return None,
        };
        // Two indices that are in bounds are less than 2^31 apart, whatever wrapped on the way.
        let elements = Type::I32.wrap(between_indices + b_offset - a_offset);
        i32::try_from(elements * i64::from(bytes)).ok()
    }
}
