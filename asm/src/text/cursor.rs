//! Reads the words, numbers and strings of assembly text. Every method first skips blanks and
//! comments.

use std::borrow::Cow;
use std::ops::Range;

use super::fault::quoted;
use crate::{Result, att, fail};

pub type Name<'a> = Cow<'a, [u8]>;

/// Where a statement starts.
#[derive(Clone, Copy, Default)]
pub struct Location {
    /// 0 for the main text. `input` numbers the expanded macros and included files.
    pub text: usize,
    pub offset: usize,
}

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    /// As in a [`Location`].
    text_number: usize,
    text: &'a [u8],
    position: usize,
    /// Whether a `/*` was found to have no end. No later one can have an end either, and not
    /// searching again keeps the time linear.
    has_open_comment: bool,
}

pub enum Number {
    Value(i64),
    /// `1b` and `1f`: the nearest label `1:` before or after.
    Backward(u64),
    Forward(u64),
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self::numbered(0, text)
    }

    pub fn numbered(text_number: usize, text: &'a [u8]) -> Self {
        let byte_order_mark = "\u{feff}".as_bytes();
        let position = if text.starts_with(byte_order_mark) {
            byte_order_mark.len()
        } else {
            0
        };
        Self {
            text_number,
            text,
            position,
            has_open_comment: false,
        }
    }

    /// The extent of the statement that starts at an offset, within its first line.
    pub fn statement_at(text: &'a [u8], start: usize) -> Range<usize> {
        let line = text[start..]
            .split(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default();
        start..start + Cursor::new(line).skip_statement()
    }

    pub fn offset(&self) -> usize {
        self.position
    }

    /// A cursor over the text from this one up to a later one.
    pub fn until(self, end: &Self) -> Self {
        Self {
            text: &self.text[..end.position],
            ..self
        }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.position..]
    }

    fn take_while(&mut self, accepts: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !accepts(byte));
        let taken = &rest[..length.unwrap_or(rest.len())];
        self.position += taken.len();
        taken
    }

    /// Skips blanks and comments, and gives the next byte without taking it.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        match self.text.get(self.position) {
            Some(b' ' | b'\t' | b'\r' | b'\x0c' | b'#' | b'/') => self.skip_blanks(),
            next => next.copied(),
        }
    }

    /// Gives the byte after them.
    fn skip_blanks(&mut self) -> Option<u8> {
        loop {
            match self.rest() {
                [b' ' | b'\t' | b'\r' | b'\x0c', ..] => self.position += 1,
                [b'#', ..] | [b'/', b'/', ..] => _ = self.take_while(|byte| byte != b'\n'),
                [b'/', b'*', rest @ ..] if !self.has_open_comment => {
                    match rest.windows(2).position(|pair| pair == b"*/") {
                        Some(length) => self.position += length + 4,
                        None => self.has_open_comment = true,
                    }
                }
                rest => return rest.first().copied(),
            }
        }
    }

    /// Moves to the start of the next statement.
    pub fn next_statement(&mut self) -> Option<Location> {
        loop {
            match self.peek()? {
                b'\n' | b';' => self.position += 1,
                // Here a single slash starts a comment too.
                b'/' if !self.rest().starts_with(b"/*") => {
                    _ = self.take_while(|byte| byte != b'\n')
                }
                _ => {
                    return Some(Location {
                        text: self.text_number,
                        offset: self.position,
                    });
                }
            }
        }
    }

    /// Skips statements up to the next directive, whose name it gives in lower case. The cursor is
    /// left before the name.
    pub fn next_directive(&mut self) -> Option<String> {
        loop {
            self.next_statement()?;
            let mut ahead = *self;
            let word = ahead.token();
            if ahead.eat(b":") {
                *self = ahead;
            } else if word.starts_with(b".") {
                return Some(String::from_utf8_lossy(word).to_ascii_lowercase());
            } else {
                self.skip_statement();
            }
        }
    }

    pub fn is_at_end(&mut self) -> bool {
        matches!(self.peek(), None | Some(b'\n' | b';'))
    }

    /// The next word, string or character as it is written, or else a single byte. It is empty at
    /// the end of the statement.
    pub fn token(&mut self) -> &'a [u8] {
        let first = self.peek();
        let start = self.position;
        match first {
            None | Some(b'\n' | b';') => {}
            Some(b'"') => _ = self.string(),
            Some(b'\'') => _ = self.character(),
            Some(byte) if att::continues_name(byte) => _ = self.word(),
            Some(_) => self.position += 1,
        }
        &self.text[start..self.position]
    }

    /// Gives the offset just past the statement's last token.
    pub fn skip_statement(&mut self) -> usize {
        let mut end = self.position;
        while !self.token().is_empty() {
            end = self.position;
        }
        end
    }

    /// The rest of the statement as it is written, without the blanks and comments around it.
    pub fn rest_of_statement(&mut self) -> &'a [u8] {
        self.peek();
        let start = self.position;
        &self.text[start..self.skip_statement()]
    }

    pub fn skip_text(&mut self) {
        self.position = self.text.len();
    }

    pub fn eat(&mut self, token: &[u8]) -> bool {
        if self.peek() != token.first().copied() || !self.rest().starts_with(token) {
            return false;
        }
        self.position += token.len();
        true
    }

    pub fn expect(&mut self, token: &[u8]) -> Result<()> {
        if self.eat(token) {
            Ok(())
        } else {
            self.unexpected(&quoted(token))
        }
    }

    pub fn expect_end(&mut self) -> Result<()> {
        if self.is_at_end() {
            Ok(())
        } else {
            self.unexpected("the end of the statement")
        }
    }

    pub fn unexpected<T>(&mut self, expected: &str) -> Result<T> {
        if self.is_at_end() {
            fail!("expected {expected}, found the end of the statement");
        }
        if self.rest().starts_with(b"/*") {
            fail!("this comment has no end");
        }
        fail!(
            "expected {expected}, found {}",
            quoted(self.take_while(|byte| !byte.is_ascii_whitespace()))
        )
    }

    /// Letters, digits and the like; perhaps none.
    pub fn word(&mut self) -> &'a [u8] {
        self.peek();
        self.take_while(att::continues_name)
    }

    /// Anything up to a blank, a comma or the end of the statement.
    pub fn field(&mut self) -> &'a [u8] {
        self.peek();
        self.take_while(|byte| byte > b' ' && !b",;#".contains(&byte))
    }

    pub fn name(&mut self, expected: &str) -> Result<Name<'a>> {
        match self.peek() {
            Some(b'"') => Ok(Cow::Owned(self.quoted_name()?)),
            _ => Ok(Cow::Borrowed(self.plain_name(expected)?)),
        }
    }

    /// A name without quotes.
    pub fn plain_name(&mut self, expected: &str) -> Result<&'a [u8]> {
        match self.peek() {
            Some(byte) if att::starts_name(byte) => Ok(self.word()),
            _ => self.unexpected(expected),
        }
    }

    /// A string that ELF and DWARF can hold.
    pub fn quoted_name(&mut self) -> Result<Vec<u8>> {
        let name = self.string()?;
        if name.is_empty() || name.contains(&0) {
            fail!("a name cannot be empty or hold a zero byte");
        }
        Ok(name)
    }

    /// Reads digits and a colon, if they are next.
    pub fn numeric_label(&mut self) -> Option<u64> {
        let mut ahead = *self;
        let number = digits(ahead.take_while(|byte| byte.is_ascii_digit()), 10)?;
        if !ahead.eat(b":") {
            return None;
        }
        *self = ahead;
        Some(number)
    }

    pub fn number(&mut self) -> Result<Number> {
        let mut word = self.word();
        // C's suffixes come with constants from headers.
        while let [rest @ .., b'u' | b'U' | b'l' | b'L'] = word {
            word = rest;
        }
        let value = |text, radix| digits(text, radix).map(|value| Number::Value(value as i64));
        let number = match word {
            [b'0', b'x' | b'X', rest @ ..] => value(rest, 16),
            [label @ .., b'b'] => digits(label, 10).map(Number::Backward),
            [label @ .., b'f'] => digits(label, 10).map(Number::Forward),
            [b'0', b'b' | b'B', rest @ ..] => value(rest, 2),
            [b'0', ..] => value(word, 8),
            _ => value(word, 10),
        };
        let Some(number) = number else {
            fail!("{} is not a whole number of at most 64 bits", quoted(word))
        };
        Ok(number)
    }

    /// `'a'`, whose closing quote may be left out.
    pub fn character(&mut self) -> Result<u8> {
        self.expect(b"'")?;
        let byte = self.literal_byte()?;
        if self.rest().starts_with(b"'") {
            self.position += 1;
        }
        Ok(byte)
    }

    pub fn string(&mut self) -> Result<Vec<u8>> {
        if !self.eat(b"\"") {
            return self.unexpected("a string");
        }
        let mut bytes = Vec::new();
        while !self.rest().starts_with(b"\"") {
            bytes.push(self.literal_byte()?);
        }
        self.position += 1;
        Ok(bytes)
    }

    /// One byte of a string, or one escape.
    fn literal_byte(&mut self) -> Result<u8> {
        let (byte, length) = match *self.rest() {
            [] | [b'\n', ..] | [b'\\'] | [b'\\', b'\n', ..] => {
                fail!("the closing quote is missing")
            }
            [b'\\', b'0'..=b'7', ..] => return Ok(self.numeric_escape(1, 8, 3)),
            [b'\\', b'x' | b'X', ..] => return Ok(self.numeric_escape(2, 16, usize::MAX)),
            [b'\\', letter, ..] => (escaped(letter), 2),
            [byte, ..] => (byte, 1),
        };
        self.position += length;
        Ok(byte)
    }

    fn numeric_escape(&mut self, introducer: usize, radix: u8, max_digits: usize) -> u8 {
        self.position += introducer;
        let mut value = 0u8;
        for &byte in self.rest().iter().take(max_digits) {
            let Some(digit) = char::from(byte).to_digit(radix.into()) else {
                break;
            };
            value = value.wrapping_mul(radix) | digit as u8;
            self.position += 1;
        }
        value
    }
}

/// The byte that a backslash and a letter stand for.
fn escaped(letter: u8) -> u8 {
    match letter {
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'v' => 0x0b,
        other => other,
    }
}

fn digits(text: &[u8], radix: u32) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(text).ok()?, radix).ok()
}
