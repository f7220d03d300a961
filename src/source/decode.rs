//! From bytes to text, whatever editor saved them. Later stages see only UTF-8 whose lines end in LF.

/// What Windows-1252 has at 0x80 to 0x9f. Elsewhere it agrees with Latin-1.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

/// Takes UTF-8, UTF-16 and UTF-32, and reads any other byte as Windows-1252. Outside comments and C0's strings all
/// the languages are ASCII, so a wrong guess at a code page can only change which letters such a string has.
pub(super) fn decode(bytes: Vec<u8>) -> String {
    let mut text = characters(bytes);
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if text.contains('\r') {
        let line_ending = if text.contains('\n') { "\r\n" } else { "\r" };
        text = text.replace(line_ending, "\n");
    }
    text
}

/// A wide encoding shows in its byte-order mark, or in the zeros around the ASCII that opens any program.
fn characters(bytes: Vec<u8>) -> String {
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [9..=126, 0, 9..=126, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 9..=126, 0, 9..=126, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => {
            String::from_utf8(bytes).unwrap_or_else(|error| utf8_or_windows_1252(error.as_bytes()))
        }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units)
        .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&four| char::from_u32(unit(four)).unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    let legacy = |&byte: &u8| {
        WINDOWS_1252
            .get(usize::from(byte - 0x80))
            .copied()
            .unwrap_or(char::from(byte))
    };
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(legacy));
    }
    text
}
