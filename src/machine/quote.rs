//! Chars and strings as C0 writes their literals.

pub fn character(code: u8) -> String {
    format!("'{}'", escaped(code, b'\''))
}

/// A string of more than `max_bytes` is cut there, and `ellipsis` follows its closing quote.
/// Bytes over 127 stay as they are, since they may be UTF-8.
pub fn string(bytes: &[u8], max_bytes: usize, ellipsis: &str) -> Vec<u8> {
    let mut quoted = vec![b'"'];
    for &byte in bytes.iter().take(max_bytes) {
        if byte.is_ascii() {
            quoted.extend(escaped(byte, b'"').bytes());
        } else {
            quoted.push(byte);
        }
    }
    quoted.push(b'"');
    if bytes.len() > max_bytes {
        quoted.extend(ellipsis.bytes());
    }
    quoted
}

fn escaped(byte: u8, quote: u8) -> String {
    let letter = match byte {
        b'\0' => '0',
        b'\x07' => 'a',
        b'\x08' => 'b',
        b'\t' => 't',
        b'\n' => 'n',
        b'\x0b' => 'v',
        b'\x0c' => 'f',
        b'\r' => 'r',
        _ if byte == quote || byte == b'\\' => byte.into(),
        b' '..=b'~' => return char::from(byte).into(),
        _ => return format!("\\x{byte:02X}"),
    };
    format!("\\{letter}")
}
