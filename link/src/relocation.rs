//! What the linker and a target say to each other about a relocation: the entry itself, the values
//! that go into its formula, and the field that it changes.

/// What is wrong with a relocation, as the end of a sentence about it.
pub type Problem = &'static str;
pub const UNSUPPORTED: Problem = "is not supported";
pub const OVERFLOW: Problem = "does not fit in its field";
const OUTSIDE: Problem = "lies outside its section";

/// `R_386_NONE`, `R_X86_64_NONE` and their like.
pub const R_NONE: u32 = 0;

#[derive(Clone, Copy)]
pub struct Relocation {
    /// Within the section; not yet checked.
    pub offset: u64,
    pub kind: u32,
    /// Not yet checked.
    pub symbol: u32,
    /// `None` if the field holds it.
    pub addend: Option<i64>,
}

/// A set of types of relocation. Each relocation is looked up in several, so it is a bit mask.
#[derive(Clone, Copy)]
pub struct KindSet(u64);

impl KindSet {
    /// Each type must be under 64.
    pub const fn of(mut kinds: &[u32]) -> Self {
        let mut mask = 0;
        while let [kind, rest @ ..] = kinds {
            mask |= 1 << *kind;
            kinds = rest;
        }
        Self(mask)
    }

    pub fn contains(self, kind: u32) -> bool {
        kind < u64::BITS && self.0 >> kind & 1 != 0
    }
}

/// What a GOT entry holds about its referent.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum GotEntry {
    Address,
    /// The distance from the thread pointer, which is negative.
    TpOffset,
    NegatedTpOffset,
}

/// The values in a relocation's formula, each with its letter in the psABIs.
#[derive(Clone, Copy, Default)]
pub struct Operands {
    /// S, the address of the symbol.
    pub address: u64,
    /// A, or 0 if the field holds the addend.
    pub addend: i64,
    /// P, the address of the field.
    pub place: u64,
    /// GOT, the address of the global offset table.
    pub got: u64,
    /// G, the offset in it of the entry that the relocation needs.
    pub entry: u64,
    /// TP, where the thread pointer would be for the TLS template.
    pub thread_pointer: u64,
    /// The address of that template.
    pub tls_template: u64,
}

impl Operands {
    /// `to + A - from`, modulo 2^64.
    pub fn distance(&self, from: u64, to: u64) -> i64 {
        self.addend.wrapping_add_unsigned(to.wrapping_sub(from))
    }
}

/// How the program will extend a field to a whole word, which decides the values that fit.
#[derive(Clone, Copy)]
pub enum Signedness {
    Signed,
    Unsigned,
    Either,
}

/// The bytes that a relocation changes. Its offset comes from the input, so every access is
/// checked.
pub struct Field<'b> {
    section: &'b mut [u8],
    offset: usize,
    in_code: bool,
}

impl<'b> Field<'b> {
    pub fn new(section: &'b mut [u8], offset: u64, in_code: bool) -> Self {
        Self {
            section,
            offset: usize::try_from(offset).unwrap_or(usize::MAX),
            in_code,
        }
    }

    fn bytes<const N: usize>(&mut self) -> Result<&mut [u8; N], Problem> {
        let rest = self.section.get_mut(self.offset..).ok_or(OUTSIDE)?;
        rest.first_chunk_mut().ok_or(OUTSIDE)
    }

    /// What a field of `N` bytes holds, as a signed number.
    pub fn signed<const N: usize>(&mut self) -> Result<i64, Problem> {
        let mut word = [0; 8];
        word[8 - N..].copy_from_slice(self.bytes::<N>()?);
        Ok(i64::from_le_bytes(word) >> (64 - 8 * N))
    }

    /// Adds to a field of four bytes, modulo 2^32.
    pub fn add(&mut self, value: u64) -> Result<(), Problem> {
        let bytes = self.bytes()?;
        let sum = u32::from_le_bytes(*bytes).wrapping_add(value as u32);
        *bytes = sum.to_le_bytes();
        Ok(())
    }

    /// Replaces a field of `N` bytes with a value that must fit.
    pub fn set<const N: usize>(&mut self, value: i64, sign: Signedness) -> Result<(), Problem> {
        let bytes = self.bytes::<N>()?;
        let half = 1i128 << (8 * N - 1);
        let range = match sign {
            Signedness::Signed => -half..half,
            Signedness::Unsigned => 0..2 * half,
            Signedness::Either => -half..2 * half,
        };
        if !range.contains(&value.into()) {
            return Err(OVERFLOW);
        }
        bytes.copy_from_slice(&value.to_le_bytes()[..N]);
        Ok(())
    }

    /// Overwrites the section, starting `back` bytes before the field.
    pub fn overwrite(&mut self, back: usize, new: &[u8]) -> Result<(), Problem> {
        let start = self.offset.checked_sub(back).ok_or(OUTSIDE)?;
        let rest = self.section.get_mut(start..).ok_or(OUTSIDE)?;
        let old = rest.get_mut(..new.len()).ok_or(OUTSIDE)?;
        old.copy_from_slice(new);
        Ok(())
    }

    /// In code, the bytes before the field. The last two are as a rule an opcode and a ModR/M byte.
    pub fn preceding_code<const N: usize>(&self) -> Option<[u8; N]> {
        if !self.in_code {
            return None;
        }
        self.section.get(..self.offset)?.last_chunk().copied()
    }

    /// The bytes after a field of four bytes.
    pub fn following_bytes<const N: usize>(&self) -> Option<[u8; N]> {
        let rest = self.section.get(self.offset..)?.get(4..)?;
        rest.first_chunk().copied()
    }
}
