//! Storing numbers in fields of a given width.

use crate::{Result, fail};

/// The width of a LEB128 number whose value comes later. It is padded to this length, which holds
/// any 32-bit value, and by which such a field is told from all others.
pub const PADDED_LEB128: u8 = 5;

/// Checks that a value fits in so many bytes, as a signed or as an unsigned number.
pub fn fitted(value: i64, width: u8) -> Result<i64> {
    let bits = u32::from(width) * 8;
    if bits < 64 && !(-1 << (bits - 1)..1 << bits).contains(&value) {
        fail!("{value} does not fit in {bits} bits");
    }
    Ok(value)
}

pub fn store(field: &mut [u8], value: i64) -> Result<()> {
    const LEB128_CONTINUES: u8 = 0x80;
    let width = field.len();
    if width != usize::from(PADDED_LEB128) {
        field.copy_from_slice(&fitted(value, width as u8)?.to_le_bytes()[..width]);
        return Ok(());
    }
    let mut rest = fitted(value, 4)?;
    for byte in field.iter_mut() {
        *byte = rest as u8 | LEB128_CONTINUES;
        rest >>= 7;
    }
    field[width - 1] &= !LEB128_CONTINUES;
    Ok(())
}
