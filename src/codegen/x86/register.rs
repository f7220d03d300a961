//! The registers, sets of them, and the two calling conventions.

use l3_asm::Register;

/// The general registers in the processor's numbering, then the SSE registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reg(u8);

pub const EAX: Reg = Reg(0);
pub const ECX: Reg = Reg(1);
pub const EDX: Reg = Reg(2);
pub const EBX: Reg = Reg(3);
pub const EBP: Reg = Reg(5);
pub const ESI: Reg = Reg(6);
pub const EDI: Reg = Reg(7);
/// Never allocated: it carries values from memory to memory.
pub const SCRATCH: Reg = Reg(15);

/// Between our own functions, arguments and results travel in these, and a call destroys every register. A function
/// then saves only what it needs, on the paths that need it.
pub const ARGUMENTS: [Reg; 6] = [EAX, EDX, ECX, EBX, ESI, EDI];

impl Reg {
    pub const COUNT: usize = 16;

    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn is_vector(self) -> bool {
        self.0 >= 8
    }

    pub fn name(self) -> Register {
        use Register::*;
        [
            EAX, ECX, EDX, EBX, ESP, EBP, ESI, EDI, XMM0, XMM1, XMM2, XMM3, XMM4, XMM5, XMM6, XMM7,
        ][self.index()]
    }

    pub fn low_byte(self) -> Register {
        [Register::AL, Register::CL, Register::DL, Register::BL][self.index()]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegSet(u16);

impl RegSet {
    pub const NONE: Self = Self(0);
    pub const GENERAL: Self = Self(0x00ef);
    /// Those whose low byte has a name.
    pub const BYTE: Self = Self(0x000f);
    pub const VECTOR: Self = Self(0x7f00);
    pub const ALL: Self = Self(Self::GENERAL.0 | Self::VECTOR.0);
    /// What a function of the C convention must give back.
    pub const KEPT_BY_C: Self = Self::of([EBX, EBP, ESI, EDI]);

    pub const fn of<const N: usize>(registers: [Reg; N]) -> Self {
        let (mut bits, mut position) = (0, 0);
        while position < N {
            bits |= 1 << registers[position].0;
            position += 1;
        }
        Self(bits)
    }

    pub fn contains(self, reg: Reg) -> bool {
        self.0 >> reg.0 & 1 == 1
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
        self.first()
            .filter(|_| self.0 & self.0.wrapping_sub(1) == 0)
    }

    /// Those also in `wanted`, unless that leaves none.
    pub fn preferring(self, wanted: Self) -> Self {
        if (self & wanted).is_empty() {
            self
        } else {
            self & wanted
        }
    }

    pub fn iter(mut self) -> impl Iterator<Item = Reg> {
        std::iter::from_fn(move || self.first().inspect(|_| self.0 &= self.0 - 1))
    }
}

impl From<Reg> for RegSet {
    fn from(reg: Reg) -> Self {
        Self(1 << reg.0)
    }
}

impl<T: Into<RegSet>> std::ops::BitOr<T> for RegSet {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<RegSet>> std::ops::BitOrAssign<T> for RegSet {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl std::ops::BitAnd for RegSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<T: Into<RegSet>> std::ops::Sub<T> for RegSet {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        Self(self.0 & !other.into().0)
    }
}

impl<T: Into<RegSet>> std::ops::SubAssign<T> for RegSet {
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}
