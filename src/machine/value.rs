//! The machine's values. One shape serves every type, so the collector needs no types to find
//! pointers.

use bytemuck::Zeroable;

use crate::support::Id;
use crate::tree::{FunctionId, TypeId};

/// A cell of a heap object. Object 0 is never allocated: its first cell is null, and its others
/// stand for functions.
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

    #[inline]
    fn is_function(self) -> bool {
        self != Self::NULL && self.object() == 0
    }

    /// So many cells further into the same object.
    #[inline]
    pub fn plus(self, cells: u64) -> Self {
        Self(self.0 + cells)
    }
}

/// A number, a string, or a pointer of any kind: the first element of an array, with an offset and
/// a size. The derived order is the languages' own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Zeroable)]
pub struct Value {
    /// Null in a number and in the empty string.
    pub base: Address,
    /// An `Int` is sign-extended. A pointer has its size in the high half and its offset in the
    /// low. A tagged pointer has its tag here instead.
    pub bits: i64,
}

impl Value {
    /// Also false, null, the empty string, and the value of type void.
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

    pub fn function_pointer(function: FunctionId) -> Self {
        Self::location(Address::NULL.plus(function.index() as u64 + 1))
    }

    /// What a function pointer points to, unless it is null.
    pub fn function(self) -> Option<FunctionId> {
        self.base.cell().checked_sub(1).map(FunctionId::new)
    }

    /// A thin pointer of type `tag` as a `void*`.
    pub fn tagged(self, tag: TypeId) -> Self {
        if self.is_null() {
            return Self::ZERO;
        }
        Self {
            base: self.base,
            bits: tag.index() as i64,
        }
    }

    /// The type that a `void*` was cast from, unless it is null.
    pub fn tag(self) -> Option<TypeId> {
        (!self.is_null()).then(|| TypeId::new(self.bits as usize))
    }

    /// Null has every tag.
    pub fn has_tag(self, wanted: TypeId) -> bool {
        self.tag().is_none_or(|tag| tag == wanted)
    }

    /// The thin pointer that a `void*` was cast from.
    pub fn untagged(self) -> Self {
        if self.is_null() {
            Self::ZERO
        } else {
            Self::location(self.base)
        }
    }

    /// The languages' `==`. It ignores tags, which matters only for a function: nothing else can
    /// have two.
    #[inline(always)]
    pub fn equals(self, other: Self) -> bool {
        self.base == other.base && (self.bits == other.bits || self.base.is_function())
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
