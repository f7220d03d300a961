//! The operations of SSA, and what each one promises and needs.

use super::{DataId, ExternalId, Fault, FloatOp, FuncId, MapId, Slot};
use crate::target::Target;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// Of an instruction that makes no value.
    None,
    /// Also truth values, as 0 and 1.
    I32,
    I64,
    /// Null, or an address inside an object, which it keeps alive. The address of an element that
    /// is out of bounds has this type too, since its check fails before anything uses it.
    Ptr,
    /// A derived pointer: an address that may lie outside its object, where the collector would not
    /// recognise it.
    Derived,
    /// Four lanes of 32 bits.
    Vector,
}

impl Type {
    /// The integer type that is as wide as an address.
    pub fn word(target: Target) -> Self {
        match target.word_bytes() {
            4 => Type::I32,
            _ => Type::I64,
        }
    }

    /// The width of an integer, or of each lane of a vector.
    pub fn bits(self) -> u32 {
        if self == Type::I64 { 64 } else { 32 }
    }

    /// How many general registers a value takes.
    pub fn words(self, target: Target) -> usize {
        self.bytes(target).div_ceil(target.word_bytes()) as usize
    }

    pub fn bytes(self, target: Target) -> u32 {
        match self {
            Type::None => 0,
            Type::I32 => 4,
            Type::Ptr | Type::Derived => target.word_bytes(),
            Type::I64 => 8,
            Type::Vector => 16,
        }
    }

    pub fn is_address(self) -> bool {
        matches!(self, Type::Ptr | Type::Derived)
    }

    /// Whether a value may refer to an object without keeping it alive. The verifier lets no such
    /// value live across a safepoint.
    pub fn hides_pointers(self) -> bool {
        matches!(self, Type::Derived | Type::Vector)
    }

    /// A constant of this type is kept sign-extended.
    pub fn wrap(self, value: i64) -> i64 {
        if self == Type::I64 {
            value
        } else {
            i64::from(value as i32)
        }
    }

    pub fn unsigned(self, value: i64) -> u64 {
        if self == Type::I64 {
            value as u64
        } else {
            u64::from(value as u32)
        }
    }

    pub fn least(self) -> i64 {
        if self == Type::I64 {
            i64::MIN
        } else {
            i32::MIN.into()
        }
    }

    pub fn greatest(self) -> i64 {
        !self.least()
    }
}

/// The comment on each operation gives its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(i64),
    SlotAddress(Slot),
    DataAddress(DataId),
    /// Of a block.
    Parameter,
    /// `(value)`: stands for that value until the pass that made it ends.
    Alias,

    /// `(left, right)`. The count of a shift is an `I32`, and a constant unless `left` is one too.
    Binary(Binary),
    /// `(left, right)`: 0 or 1, or for vectors 0 or -1 in each lane.
    Compare(Condition),
    /// `(left, right)` or `(operand)`
    Float(FloatOp),
    /// `(condition, if true, if false)`
    Select,
    /// `(I32)` to `I64`, by its sign or with zeros. The second also widens a `Ptr`.
    Extend,
    ExtendUnsigned,
    /// `(I64)` to `I32`, or back to the `Ptr` that was widened.
    Truncate,
    /// `(I64, I32)`: the unsigned quotient or remainder. The divisor is above the high half of the
    /// dividend.
    ShortQuotient,
    ShortRemainder,
    /// `(I32)` in every lane, or a `Ptr` if that is as narrow.
    Splat,
    /// `(vector)`: its lanes combined into an `I32`.
    Reduce(Binary),
    /// `(vector)`: the `I32` in the lane of that number.
    Lane(u8),
    /// `(vector, vector)`: lane 0 of each, and then lane 1 of each.
    Interleave,
    /// `(vector, vector)`: the high halves of the lanes' unsigned products.
    MultiplyHigh,

    /// `(address)` plus so many bytes, inside the same object.
    Field(i32),
    /// `(base, index, count)`: the address of an element of so many bytes. The index has no sign.
    /// The element may be accessed when `index < count`.
    Element(u32),
    /// `(address, steps)`: the `Derived` address so many bytes times that far on, wherever that is.
    /// The steps are a [`Type::word`], and wrap as addresses do.
    Displace(u32),
    /// `(from, to)`: the bytes from one `Derived` address to another, as a [`Type::word`].
    Distance,
    /// `(pointer)`: the same pointer, known from here on to be to the type with this tag. It stays
    /// below the check of the tag, and so keeps the loads through it there too.
    Downcast(u32),
    /// `(base)`: the count stored before an array that is not null. It never changes.
    Length,
    /// `(address)`
    Load(Access),
    /// `(address, value)`
    Store(Access),
    /// `(address)`: clears so many bytes.
    Zero(u32),
    /// `(to, from)`: so many bytes, in regions that are the same or disjoint.
    Copy(u32),
    /// `(count)`: zeroed memory from the collector. Fails on a negative count, or when memory runs
    /// out.
    Allocate(Allocation),

    /// `(condition, details...)`: ends the program unless the condition holds. The details are for
    /// the message: an index, a count (never negative) and perhaps a base for `OutOfBounds`; an
    /// index and a length for `StringIndex`; a count for `BadShift`.
    Check(Fault),
    /// `(arguments...)`. Its `Result`s follow it at once.
    Call(Callee),
    /// `(call)`
    Result(u8),
}

impl Op {
    pub fn floats(self) -> bool {
        matches!(
            self,
            Op::Constant(_) | Op::SlotAddress(_) | Op::DataAddress(_)
        )
    }

    /// Whether the collector may run here.
    pub fn is_safepoint(self) -> bool {
        matches!(self, Op::Allocate(_) | Op::Call(_))
    }

    /// Whether the value depends on the arguments alone. It may still be unsafe to compute early.
    pub fn is_pure(self) -> bool {
        matches!(
            self,
            Self::Binary(_)
                | Self::Compare(_)
                | Self::Float(_)
                | Self::Select
                | Self::Extend
                | Self::ExtendUnsigned
                | Self::Truncate
                | Self::ShortQuotient
                | Self::ShortRemainder
                | Self::Splat
                | Self::Reduce(_)
                | Self::Lane(_)
                | Self::Interleave
                | Self::MultiplyHigh
                | Self::Field(_)
                | Self::Element(_)
                | Self::Displace(_)
                | Self::Distance
                | Self::Downcast(_)
                | Self::Length
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    /// Counts are taken modulo the width.
    Shl,
    Sar,
    Shr,
    /// The divisor is not 0. The least value over -1 wraps.
    Div,
    Rem,
    /// As `Div` and `Rem`, for operands that are known not to be the least value and -1.
    DivInRange,
    RemInRange,
    /// As `Div` and `Rem`, for operands that are known not to be negative.
    DivUnsigned,
    RemUnsigned,
}

impl Binary {
    pub fn commutes(self) -> bool {
        matches!(
            self,
            Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor
        )
    }

    pub fn is_quotient(self) -> bool {
        matches!(self, Binary::Div | Binary::DivInRange | Binary::DivUnsigned)
    }

    pub fn divides(self) -> bool {
        self.is_quotient() || matches!(self, Binary::Rem | Binary::RemInRange | Binary::RemUnsigned)
    }

    pub fn shifts(self) -> bool {
        matches!(self, Binary::Shl | Binary::Sar | Binary::Shr)
    }

    /// `None` for a zero divisor.
    pub fn apply(self, ty: Type, left: i64, right: i64) -> Option<i64> {
        if self.divides() && right == 0 {
            return None;
        }
        let count = right as u32 % ty.bits();
        let (unsigned_left, unsigned_right) = (ty.unsigned(left), ty.unsigned(right));
        Some(ty.wrap(match self {
            Binary::Add => left.wrapping_add(right),
            Binary::Sub => left.wrapping_sub(right),
            Binary::Mul => left.wrapping_mul(right),
            Binary::And => left & right,
            Binary::Or => left | right,
            Binary::Xor => left ^ right,
            Binary::Shl => left << count,
            Binary::Sar => left >> count,
            Binary::Shr => (unsigned_left >> count) as i64,
            Binary::Div | Binary::DivInRange => left.wrapping_div(right),
            Binary::Rem | Binary::RemInRange => left.wrapping_rem(right),
            Binary::DivUnsigned => (unsigned_left / unsigned_right) as i64,
            Binary::RemUnsigned => (unsigned_left % unsigned_right) as i64,
        }))
    }
}

/// `Below` and `Above` are the unsigned orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Below,
    BelowEqual,
    Above,
    AboveEqual,
}

impl Condition {
    /// The same order, for operands that are read without a sign.
    pub fn unsigned(self) -> Self {
        match self {
            Self::Less => Self::Below,
            Self::LessEqual => Self::BelowEqual,
            Self::Greater => Self::Above,
            Self::GreaterEqual => Self::AboveEqual,
            other => other,
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterEqual,
            Self::LessEqual => Self::Greater,
            Self::Greater => Self::LessEqual,
            Self::GreaterEqual => Self::Less,
            Self::Below => Self::AboveEqual,
            Self::BelowEqual => Self::Above,
            Self::Above => Self::BelowEqual,
            Self::AboveEqual => Self::Below,
        }
    }

    /// The same test of exchanged operands.
    pub fn swapped(self) -> Self {
        match self {
            Self::Equal | Self::NotEqual => self,
            Self::Less => Self::Greater,
            Self::LessEqual => Self::GreaterEqual,
            Self::Greater => Self::Less,
            Self::GreaterEqual => Self::LessEqual,
            Self::Below => Self::Above,
            Self::BelowEqual => Self::AboveEqual,
            Self::Above => Self::Below,
            Self::AboveEqual => Self::BelowEqual,
        }
    }

    /// Sign extension keeps the unsigned order, so this serves both widths.
    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Self::Equal => left == right,
            Self::Less => left < right,
            Self::Greater => left > right,
            Self::Below => (left as u64) < right as u64,
            Self::Above => left as u64 > right as u64,
            _ => !self.negated().holds(left, right),
        }
    }
}

/// An alias class. Accesses of different classes never touch the same memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class(pub u32);

impl Class {
    /// All the memory that other files can reach.
    pub const EXPOSED: Self = Self(0);
    /// Memory that is never written once the program can see it, such as a string's bytes.
    pub const IMMUTABLE: Self = Self(u32::MAX);

    /// Classes share the bits of a [`Classes`], which costs only precision.
    pub fn bit(self) -> usize {
        self.0 as usize % Classes::BITS
    }
}

/// A set of classes, or a superset of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Classes(u128);

impl Classes {
    pub const BITS: usize = 128;
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(!0);

    pub fn of(class: Class) -> Self {
        Self(1 << class.bit())
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains(self, class: Class) -> bool {
        self.0 >> class.bit() & 1 == 1
    }
}

impl std::ops::BitOrAssign for Classes {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    /// One byte, holding an `I32` from 0 to 255.
    Byte,
    Whole(Type),
}

impl Width {
    pub const INT: Self = Self::Whole(Type::I32);
    pub const POINTER: Self = Self::Whole(Type::Ptr);

    pub fn ty(self) -> Type {
        match self {
            Width::Byte => Type::I32,
            Width::Whole(ty) => ty,
        }
    }

    pub fn bytes(self, target: Target) -> u32 {
        match self {
            Width::Byte => 1,
            Width::Whole(ty) => ty.bytes(target),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    /// Added to the address.
    pub offset: i32,
    pub width: Width,
    pub class: Class,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Allocation {
    /// Bytes in an element, saturated.
    pub each: u32,
    pub contents: Contents,
    /// Whether the count is stored before the first element.
    pub counted: bool,
    /// The number of the source variable that lives here, for remarks.
    pub variable: Option<u32>,
}

/// Where the collector is to look for pointers in an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contents {
    /// Nowhere.
    Plain,
    /// In every word.
    Pointers,
    Mixed(MapId),
}

impl Allocation {
    /// The bytes of `count` elements, if they are so few that only a full heap can refuse them.
    pub fn modest_bytes(self, count: i64) -> Option<u32> {
        const MAX_MODEST_BYTES: u32 = 1 << 16;
        let bytes = u32::try_from(count).ok()?.checked_mul(self.each)?;
        (bytes <= MAX_MODEST_BYTES).then_some(bytes)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(FuncId),
    External(ExternalId),
}
