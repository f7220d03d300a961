//! The bytes that a relocation changes. Its offset comes from the input, so every access is
//! checked.

/// What is wrong with a relocation, as the end of a sentence about it.
pub type Problem = &'static str;
const OUTSIDE: Problem = "lies outside its section";

pub const LEA: u8 = 0x8d;
/// The bits of a ModR/M byte that name the register operand. The others give the addressing mode.
pub const MODRM_REG: u8 = 0x38;
/// The addressing mode that is a 32-bit displacement alone.
pub const MODRM_DISP32: u8 = 0x05;

pub struct Field<'b> {
    section: &'b mut [u8],
    offset: usize,
    in_code: bool,
}

impl<'b> Field<'b> {
    pub fn new(section: &'b mut [u8], offset: u32, in_code: bool) -> Self {
        Self {
            section,
            offset: offset as usize,
            in_code,
        }
    }

    fn bytes<const N: usize>(&mut self) -> Result<&mut [u8; N], Problem> {
        let rest = self.section.get_mut(self.offset..).ok_or(OUTSIDE)?;
        rest.first_chunk_mut().ok_or(OUTSIDE)
    }

    pub fn add(&mut self, value: u32) -> Result<(), Problem> {
        let bytes = self.bytes()?;
        *bytes = u32::from_le_bytes(*bytes).wrapping_add(value).to_le_bytes();
        Ok(())
    }

    /// Adds to a field of 1 or 2 bytes. The sum must fit as a signed or as an unsigned number.
    pub fn add_narrow<const N: usize>(&mut self, value: u32) -> Result<(), Problem> {
        let bytes = self.bytes::<N>()?;
        let is_negative = (bytes[N - 1] as i8) < 0;
        let mut sign_extended = if is_negative { [0xff; 4] } else { [0; 4] };
        sign_extended[..N].copy_from_slice(bytes);
        let sum = i32::from_le_bytes(sign_extended).wrapping_add_unsigned(value);
        let bits = 8 * N;
        if !(-1 << (bits - 1)..1 << bits).contains(&sum) {
            return Err("does not fit in its field");
        }
        bytes.copy_from_slice(&sum.to_le_bytes()[..N]);
        Ok(())
    }

    /// Overwrites the section, starting `back` bytes before the field.
    pub fn overwrite(&mut self, back: usize, new: &[u8]) -> Result<(), Problem> {
        let start = self.offset.checked_sub(back).ok_or(OUTSIDE)?;
        let old = self.section.get_mut(start..start + new.len());
        old.ok_or(OUTSIDE)?.copy_from_slice(new);
        Ok(())
    }

    /// In code, the two bytes before the field: as a rule an opcode and a ModR/M byte.
    pub fn preceding_code(&self) -> Option<[u8; 2]> {
        if !self.in_code {
            return None;
        }
        self.section.get(..self.offset)?.last_chunk().copied()
    }

    /// The byte after a field of four bytes.
    pub fn following_byte(&self) -> Option<u8> {
        self.section.get(self.offset + 4).copied()
    }

    /// Whether the field is the whole address of a load, as in `call *f@GOT`.
    pub fn has_no_base(&self) -> bool {
        self.preceding_code()
            .is_some_and(|[opcode, modrm]| modrm & !MODRM_REG == MODRM_DISP32 && opcode != LEA)
    }
}
