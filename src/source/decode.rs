//! From bytes to text, whatever editor saved them. Later stages see only UTF-8 whose lines end in
//! LF.

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// What Windows-1252 has at 0x80 to 0x9f. Elsewhere it agrees with Latin-1.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

/// The text of a file, and what is needed to get its stray bytes back: those that were not UTF-8.
pub(super) struct Decoded {
    pub text: String,
    /// The offsets in `text` of the characters that stand for stray bytes, in order.
    strays: Vec<u32>,
}

impl From<String> for Decoded {
    fn from(text: String) -> Self {
        Self {
            text,
            strays: Vec::new(),
        }
    }
}

impl Decoded {
    /// The stray byte that the character at this offset stands for, if it stands for one.
    pub fn stray_byte(&self, offset: u32) -> Option<u8> {
        self.strays.binary_search(&offset).ok()?;
        let character = self.text[offset as usize..].chars().next()?;
        (0x80..=0xff).find(|&byte| windows_1252(byte) == character)
    }
}

/// Takes UTF-8, UTF-16 and UTF-32, and reads any other byte as Windows-1252. Outside comments and
/// C0's strings all the languages are ASCII, and a string keeps such a byte, so a wrong guess at a
/// code page can only change a message.
pub(super) fn decode(bytes: Vec<u8>) -> Decoded {
    match String::from_utf8(as_unix_text(bytes)) {
        Ok(text) => text.into(),
        Err(error) => utf8_or_windows_1252(error.as_bytes()),
    }
}

/// Undoes a wide encoding, a byte-order mark and other line ends than LF. All other bytes stay.
pub fn as_unix_text(bytes: Vec<u8>) -> Vec<u8> {
    let mut bytes = narrow(bytes);
    if bytes.starts_with(BYTE_ORDER_MARK) {
        bytes.drain(..BYTE_ORDER_MARK.len());
    }
    if bytes.contains(&b'\r') {
        bytes = with_line_feeds(&bytes);
    }
    bytes
}

/// Makes UTF-8 of a wide encoding, which shows in its byte-order mark, or in the zeros around the
/// ASCII that opens any program.
fn narrow(bytes: Vec<u8>) -> Vec<u8> {
    let text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [9..=126, 0, 9..=126, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 9..=126, 0, 9..=126, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => return bytes,
    };
    text.into_bytes()
}

/// Ends each line in LF alone. A lone CR ends a line only in a file that has no LF.
fn with_line_feeds(bytes: &[u8]) -> Vec<u8> {
    let has_line_feeds = bytes.contains(&b'\n');
    let mut result = Vec::with_capacity(bytes.len());
    for (at, &byte) in bytes.iter().enumerate() {
        match bytes[at..] {
            [b'\r', b'\n', ..] => {}
            [b'\r', ..] if !has_line_feeds => result.push(b'\n'),
            _ => result.push(byte),
        }
    }
    result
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

fn utf8_or_windows_1252(bytes: &[u8]) -> Decoded {
    let mut text = String::with_capacity(bytes.len());
    let mut strays = Vec::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for &byte in chunk.invalid() {
            strays.push(text.len() as u32);
            text.push(windows_1252(byte));
        }
    }
    Decoded { text, strays }
}

/// The character of a byte that is not ASCII.
fn windows_1252(byte: u8) -> char {
    let special = WINDOWS_1252.get(usize::from(byte - 0x80));
    special.copied().unwrap_or(char::from(byte))
}
