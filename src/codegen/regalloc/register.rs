//! Physical registers, sets of them, and a target's description of its own.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

/// One bit for each register. A target with more registers needs a wider type here.
type Bits = u32;

/// A physical register. What its number means is up to the target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reg(u8);

impl Reg {
    pub const COUNT: usize = Bits::BITS as usize;

    pub const fn new(index: u8) -> Self {
        assert!((index as usize) < Self::COUNT);
        Self(index)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A set of registers that can stand in for each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bank {
    General,
    Vector,
}

impl Bank {
    /// The length of an array that is indexed by `bank as usize`.
    pub const COUNT: usize = 2;
}

/// Which registers can hold a value, and how much of one it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegClass {
    General,
    /// The low half of a general register. Only that is moved and spilled.
    Narrow,
    Vector,
    /// The low half of a vector register.
    Float,
}

impl RegClass {
    /// The length of an array that is indexed by `class as usize`.
    pub const COUNT: usize = 4;

    #[inline]
    pub fn bank(self) -> Bank {
        match self {
            Self::General | Self::Narrow => Bank::General,
            Self::Vector | Self::Float => Bank::Vector,
        }
    }
}

/// The registers that a target gives to the allocator.
pub struct RegisterFile {
    pub general: RegSet,
    pub vector: RegSet,
    /// In neither set. It carries a value of either class from memory to memory.
    pub scratch: Reg,
    /// The size of a register of each bank.
    pub general_bytes: u32,
    pub vector_bytes: u32,
}

impl RegisterFile {
    #[inline]
    pub const fn all(&self) -> RegSet {
        RegSet(self.general.0 | self.vector.0)
    }

    #[inline]
    pub fn of_class(&self, class: RegClass) -> RegSet {
        match class.bank() {
            Bank::General => self.general,
            Bank::Vector => self.vector,
        }
    }

    pub fn slot_bytes(&self, class: RegClass) -> u32 {
        match class {
            RegClass::General => self.general_bytes,
            RegClass::Narrow => self.general_bytes / 2,
            RegClass::Vector => self.vector_bytes,
            RegClass::Float => self.vector_bytes / 2,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegSet(Bits);

impl RegSet {
    pub const NONE: Self = Self(0);

    pub const fn of<const N: usize>(registers: [Reg; N]) -> Self {
        let mut bits = 0;
        let mut position = 0;
        while position < N {
            bits |= 1 << registers[position].0;
            position += 1;
        }
        Self(bits)
    }

    /// The registers from `first` up to, but without, `end`.
    pub const fn range(first: Reg, end: Reg) -> Self {
        Self((1 << end.0) - (1 << first.0))
    }

    pub const fn without(self, reg: Reg) -> Self {
        Self(self.0 & !(1 << reg.0))
    }

    pub fn contains(self, reg: Reg) -> bool {
        (self.0 >> reg.0) & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn first(self) -> Option<Reg> {
        (self.0 != 0).then(|| Reg(self.0.trailing_zeros() as u8))
    }

    pub fn last(self) -> Option<Reg> {
        self.0.checked_ilog2().map(|bit| Reg(bit as u8))
    }

    /// The only member, if there is just one.
    pub fn single(self) -> Option<Reg> {
        if self.without_first().is_empty() {
            self.first()
        } else {
            None
        }
    }

    /// The members that are not in `unwanted`, or all of them if that would leave none.
    pub fn avoiding(self, unwanted: Self) -> Self {
        let rest = self - unwanted;
        if rest.is_empty() { self } else { rest }
    }

    pub fn iter(mut self) -> impl Iterator<Item = Reg> {
        std::iter::from_fn(move || {
            let first = self.first()?;
            self = self.without_first();
            Some(first)
        })
    }

    fn without_first(self) -> Self {
        Self(self.0 & self.0.wrapping_sub(1))
    }
}

impl From<Reg> for RegSet {
    fn from(reg: Reg) -> Self {
        Self(1 << reg.0)
    }
}

impl<T: Into<RegSet>> BitOr<T> for RegSet {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<RegSet>> BitOrAssign<T> for RegSet {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl BitAnd for RegSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<T: Into<RegSet>> Sub<T> for RegSet {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        Self(self.0 & !other.into().0)
    }
}

impl<T: Into<RegSet>> SubAssign<T> for RegSet {
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}
