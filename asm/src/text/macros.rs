//! Macros: their parameters, how a call's text is split into arguments, and substitution.
//!
//! As in GNU as, all of this works on text. A body is not parsed until it has been expanded.

use rustc_hash::FxHashMap;

use super::cursor::Cursor;
use super::fault::quoted;
use super::input::MAX_EXPANSION;
use crate::{Result, att, fail};

#[derive(Default)]
pub struct Macros<'a> {
    /// By their names in lower case.
    pub defined: FxHashMap<String, Macro<'a>>,
    /// How many calls there have been, for `\@`.
    pub calls: u64,
}

pub struct Macro<'a> {
    pub name: &'a [u8],
    pub parameters: Parameters<'a>,
    pub body: &'a [u8],
    /// How many calls it has had, for `\+`.
    pub calls: u64,
}

#[derive(Default)]
pub struct Parameters<'a> {
    all: Vec<Parameter<'a>>,
    positions: FxHashMap<&'a [u8], usize>,
}

#[derive(Default)]
struct Parameter<'a> {
    name: &'a [u8],
    default: Vec<u8>,
    is_required: bool,
    /// Whether it takes all the remaining arguments.
    is_vararg: bool,
}

impl<'a> Parameters<'a> {
    pub fn single(name: &'a [u8]) -> Self {
        Self {
            all: vec![Parameter {
                name,
                ..Parameter::default()
            }],
            positions: [(name, 0)].into_iter().collect(),
        }
    }

    /// parameters = ([","] name [":" ("req" | "vararg")] ["=" argument])*
    pub fn parse(cursor: &mut Cursor<'a>) -> Result<Self> {
        let mut parameters = Self::default();
        loop {
            cursor.eat(b",");
            if cursor.is_at_end() {
                return Ok(parameters);
            }
            let mut parameter = Parameter {
                name: cursor.plain_name("the name of a parameter")?,
                ..Parameter::default()
            };
            if cursor.eat(b":") {
                match cursor.word() {
                    b"req" => parameter.is_required = true,
                    b"vararg" => parameter.is_vararg = true,
                    other => fail!("expected `req` or `vararg`, found {}", quoted(other)),
                }
            }
            if cursor.eat(b"=") {
                parameter.default = argument(cursor);
            }
            if parameters
                .positions
                .insert(parameter.name, parameters.all.len())
                .is_some()
            {
                fail!("there are two parameters named {}", quoted(parameter.name));
            }
            parameters.all.push(parameter);
        }
    }

    /// Reads a call's arguments, and gives the value of each parameter.
    ///
    /// arguments = ([name "="] argument [","])*
    pub fn arguments(&self, cursor: &mut Cursor) -> Result<Vec<Vec<u8>>> {
        let mut values = vec![Vec::new(); self.all.len()];
        let mut next = 0;
        while !cursor.is_at_end() {
            let mut ahead = *cursor;
            let position = match self.positions.get(ahead.word()) {
                Some(&position) if !ahead.eat(b"==") && ahead.eat(b"=") => {
                    *cursor = ahead;
                    position
                }
                _ => {
                    next += 1;
                    next - 1
                }
            };
            match self.all.get(position) {
                None => fail!("too many arguments: the macro takes {}", self.all.len()),
                Some(parameter) if parameter.is_vararg => {
                    values[position] = cursor.rest_of_statement().into()
                }
                Some(_) => values[position] = argument(cursor),
            }
            cursor.eat(b",");
        }
        for (parameter, value) in self.all.iter().zip(&mut values) {
            if value.is_empty() {
                if parameter.is_required {
                    fail!("the macro needs a value for {}", quoted(parameter.name));
                }
                value.clone_from(&parameter.default);
            }
        }
        Ok(values)
    }

    /// Appends the body to `text`, with each `\name` replaced. `\()` ends a name and gives nothing.
    /// `counts` are for `\@` and `\+`.
    pub fn substitute(
        &self,
        body: &[u8],
        values: &[Vec<u8>],
        counts: [u64; 2],
        text: &mut Vec<u8>,
    ) {
        let mut rest = body;
        // Past the limit the text will be refused, so there is no use in going on.
        while text.len() <= MAX_EXPANSION
            && let Some(backslash) = rest.iter().position(|&byte| byte == b'\\')
        {
            text.extend(&rest[..backslash]);
            rest = &rest[backslash + 1..];
            let name_length = rest
                .iter()
                .take_while(|&&byte| att::continues_name(byte))
                .count();
            let (replacement, length): (&[u8], _) = match rest {
                [b'(', b')', ..] => (b"", 2),
                [b'@', ..] => (&counts[0].to_string().into_bytes(), 1),
                [b'+', ..] => (&counts[1].to_string().into_bytes(), 1),
                _ if let Some(&position) = self.positions.get(&rest[..name_length]) => {
                    (&values[position], name_length)
                }
                _ => (b"\\", 0),
            };
            text.extend(replacement);
            rest = &rest[length..];
        }
        text.extend(rest);
    }
}

/// An argument ends at a comma or at a blank between two words, unless that is in brackets. One in
/// double quotes loses them.
pub fn argument(cursor: &mut Cursor) -> Vec<u8> {
    let mut ahead = *cursor;
    if let [b'"', inside @ .., b'"'] = ahead.token() {
        *cursor = ahead;
        return inside.into();
    }
    let mut text = Vec::new();
    let mut depth = 0usize;
    loop {
        let previous_end = cursor.offset();
        if cursor.is_at_end() || (depth == 0 && cursor.peek() == Some(b',')) {
            return text;
        }
        let has_blank = cursor.offset() > previous_end;
        if has_blank
            && text.last().copied().is_some_and(is_of_word)
            && cursor.peek().is_some_and(is_of_word)
        {
            if depth == 0 {
                return text;
            }
            text.push(b' ');
        }
        let token = cursor.token();
        match token {
            b"(" | b"[" => depth += 1,
            b")" | b"]" => depth = depth.saturating_sub(1),
            _ => {}
        }
        text.extend(token);
    }
}

/// GNU as keeps a blank only between two of these, so `1 + 2` is one argument and `1 -2` is two.
fn is_of_word(byte: u8) -> bool {
    att::continues_name(byte) || b"*%-([{}\"'\\".contains(&byte)
}
