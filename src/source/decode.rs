//! From a path to text, whatever editor saved it. Later stages see only UTF-8 whose lines end in LF.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Result, anyhow, bail};

use super::Source;

const MOST_BYTES: u64 = 64 << 20;

/// What Windows-1252 has at 0x80 to 0x9f. Elsewhere it agrees with Latin-1.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

impl Source {
    /// Reads and decodes a file, or stdin if the path is `-`. The error names the file and the cause.
    pub fn load(path: &Path) -> Result<Self> {
        let (name, bytes) = if path == Path::new("-") {
            ("<stdin>".to_owned(), read_bounded(io::stdin(), 0))
        } else {
            (path.display().to_string(), read_file(path))
        };
        let bytes = bytes.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => anyhow!("cannot read {name}: there is no such file"),
            io::ErrorKind::IsADirectory => {
                anyhow!("cannot read {name}: it is a folder, not a file")
            }
            io::ErrorKind::FileTooLarge => {
                anyhow!(
                    "{name} is too large: the limit for a source file is {} MiB",
                    MOST_BYTES >> 20
                )
            }
            _ => anyhow!("cannot read {name}: {error}"),
        })?;
        Ok(Self::decode(name, bytes))
    }

    /// Takes UTF-8, UTF-16 and UTF-32, and reads any other byte as Windows-1252. Outside comments all four languages
    /// are ASCII, so a wrong guess at a code page never changes a program's meaning.
    pub fn decode(name: String, bytes: Vec<u8>) -> Self {
        let mut text = characters(bytes);
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        if text.contains('\r') {
            text = text.replace(if text.contains('\n') { "\r\n" } else { "\r" }, "\n");
        }
        Self::new(name, text)
    }

    /// Fails if the file is no kind of program text. Comments may hold any byte, so ask only about a rejected file.
    pub fn require_text(&self) -> Result<()> {
        let opening = || self.text.chars().take(1024);
        let controls = opening()
            .filter(|c| c.is_ascii_control() && !c.is_whitespace())
            .count();
        if controls > 2 && controls * 32 > opening().count() || self.text.starts_with("%PDF-") {
            bail!("{} is a binary file, not source text", self.name);
        }
        Ok(())
    }
}

fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    match file.metadata()?.len() {
        size if size > MOST_BYTES => Err(io::ErrorKind::FileTooLarge.into()),
        size => read_bounded(file, size as usize),
    }
}

/// A pipe or a device has no size to ask for, and may have no end.
fn read_bounded(reader: impl Read, expected: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(expected);
    reader.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MOST_BYTES {
        Err(io::ErrorKind::FileTooLarge.into())
    } else {
        Ok(bytes)
    }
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
