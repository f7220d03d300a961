//! The numbers that `gfx_key` gives for X's key symbols. docs/runtime.md lists them.

use x11rb::protocol::xproto::{KeyButMask, Keysym};

pub const NONE: i32 = 0;

const NO_SYMBOL: Keysym = 0;

/// The keys that are not characters: each one's symbol, and its number.
const SPECIAL_KEYS: [(Keysym, i32); 10] = [
    (0xff08, 8),   // BackSpace
    (0xff09, 9),   // Tab
    (0xff0d, 10),  // Return
    (0xff8d, 10),  // KP_Enter
    (0xff1b, 27),  // Escape
    (0xffff, 127), // Delete
    (0xff51, 256), // Left
    (0xff52, 257), // Up
    (0xff53, 258), // Right
    (0xff54, 259), // Down
];

/// `symbols` are those of the key that was pressed, without Shift and then with it. `None` for a
/// key that a program cannot see, such as Shift itself.
pub fn number(symbols: &[Keysym], modifiers: KeyButMask) -> Option<i32> {
    let plain = *symbols.first()?;
    if let Some(&(_, number)) = SPECIAL_KEYS.iter().find(|&&(symbol, _)| symbol == plain) {
        return Some(number);
    }
    // The symbols of Latin-1 are its codes.
    let character = |symbol| u8::try_from(symbol).ok().filter(|&code| code >= b' ');
    let has_shift = modifiers.contains(KeyButMask::SHIFT);
    let plain = character(plain)?;
    let code = match symbols.get(1) {
        _ if plain.is_ascii_alphabetic() && has_shift != modifiers.contains(KeyButMask::LOCK) => {
            plain.to_ascii_uppercase()
        }
        _ if plain.is_ascii_alphabetic() => plain.to_ascii_lowercase(),
        Some(&shifted) if has_shift && shifted != NO_SYMBOL => character(shifted)?,
        _ => plain,
    };
    Some(code.into())
}
