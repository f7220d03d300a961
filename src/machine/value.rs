//! The machine's values. One shape serves every type, so the collector needs no types to find pointers.

use bytemuck::Zeroable;

/// A cell of a heap object. Object 0 is never allocated: it is null's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Zeroable)]
pub struct Address(u64);

impl Address {
    const NULL: Self = Self(0);

    #[inline]
    pub fn start_of(object: usize) -> Self {
        Self((object as u64) << 32)
    }

    #[inline]
    pub fn object(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline]
    pub fn cell(self) -> usize {
        self.0 as u32 as usize
    }

    /// So many cells further into the same object.
    #[inline]
    pub fn plus(self, cells: u64) -> Self {
        Self(self.0 + cells)
    }
}

/// A number, or a pointer of any kind: the first element of an array, with an offset and a size.
/// The derived equality and order are the languages' own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Zeroable)]
pub struct Value {
    /// Null in a number.
    pub base: Address,
    /// An `Int` is sign-extended. A pointer has its size in the high half and its offset in the low.
    pub bits: i64,
}

impl Value {
    /// Also false, null, and the value of type void.
    pub const ZERO: Self = Self::number(0);

    #[inline]
    pub const fn number(bits: i64) -> Self {
        Self {
            base: Address::NULL,
            bits,
        }
    }

    #[inline]
    pub fn pointer(base: Address, offset: i32, size: i32) -> Self {
        Self {
            base,
            bits: i64::from(size) << 32 | i64::from(offset as u32),
        }
    }

    /// A pointer that reaches one object only.
    #[inline]
    pub fn location(address: Address) -> Self {
        Self::pointer(address, 0, 1)
    }

    #[inline]
    pub fn is_true(self) -> bool {
        self.bits != 0
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.base == Address::NULL
    }

    #[inline]
    pub fn offset(self) -> i32 {
        self.bits as i32
    }

    #[inline]
    pub fn size(self) -> i32 {
        (self.bits >> 32) as i32
    }

    #[inline]
    pub fn moved(self, distance: i32) -> Self {
        if self.is_null() {
            self
        } else {
            Self::pointer(self.base, self.offset().wrapping_add(distance), self.size())
        }
    }
}
