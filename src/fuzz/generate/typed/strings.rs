//! C1's chars and strings, and the libraries that work on them.
//!
//! A string's type promises only that it is short: whatever can lengthen one goes through `clip`.

use super::loops::Header;
use super::{Generator, MAX_COST, MAX_PRINTS, Number, Rule, Type};

/// In bytes.
pub const MAX_STRING: i128 = 24;

/// What literals are made of, each with its length in bytes. There is no bracket or comma, which
/// would mislead the shrinker.
#[rustfmt::skip]
const PIECES: &[(&str, i128)] = &[
    ("a", 1), ("Z", 1), ("abc", 3), ("Hi", 2), (" ", 1), (" ", 1), ("%", 1), ("'", 1), ("~", 1),
    ("0", 1), ("7", 1), ("-", 1), ("0x", 2), ("fF", 2), ("12 34", 5), ("true", 4), ("false", 5),
    (r"\n", 1), (r"\t", 1), (r"\v", 1), (r"\b", 1), (r"\r", 1), (r"\f", 1), (r"\a", 1),
    (r"\\", 1), (r"\'", 1), (r#"\""#, 1), ("é", 2), ("Ÿ", 2), ("€", 3), ("\" \"", 0),
];

/// Strings at the edges of what the parse library accepts.
#[rustfmt::skip]
const NUMERALS: &[&str] = &[
    "-2147483648", "-2147483649", "4294967295", "4294967296", "0xFFFFFFFF", "-0x1", "-", "zz",
    " 1 -2  3 ", "true", "false",
];

const CHARACTERS: &[&str] = &[
    " ", "0", "A", "Z", "a", "z", "~", "\"", "'", r"\0", r"\n", r"\t", r"\\", r"\'", r"\a",
];

const BASES: &[i128] = &[2, 8, 10, 10, 10, 16, 16, 36];

// In the tables of expressions, the depth is that of the operands.

const STRINGS: &[Rule<String>] = &[
    (5, |g, depth| {
        let left = g.string(depth);
        Some(format!("clip(string_join({left}, {}))", g.string(depth)))
    }),
    (3, |g, depth| Some(g.substring(depth))),
    (3, |g, depth| {
        let function = g.dice.any(&["string_fromint", "string_fromint", "int2hex"]);
        Some(format!("{function}({})", g.number(depth).text))
    }),
    (1, |g, depth| {
        Some(format!("string_frombool({})", g.condition(depth)))
    }),
    (2, |g, depth| {
        let code = g.within(1, 127, depth).text;
        Some(format!("string_fromchar(char_chr({code}))"))
    }),
    (1, |g, depth| {
        Some(format!("string_tolower({})", g.string(depth)))
    }),
    (2, |g, depth| {
        Some(format!("clip(format({}))", g.format_arguments(depth)))
    }),
    (3, |g, depth| g.call(Some(&Type::String), depth)),
    (2, |g, depth| Some(g.conditional(&Type::String, depth))),
];

const CHARS: &[Rule<String>] = &[
    (3, |g, depth| {
        Some(format!("char_chr({})", g.within(0, 127, depth).text))
    }),
    (3, |g, depth| {
        let (literal, length) = g.string_literal();
        if length == 0 {
            return None;
        }
        let index = g.within(0, length - 1, depth).text;
        Some(format!("string_charat({literal}, {index})"))
    }),
    (5, Generator::guarded_char),
    (1, |g, depth| {
        Some(format!("hexdig2char({})", g.within(0, 15, depth).text))
    }),
    (2, |g, depth| g.call(Some(&Type::Char), depth)),
    (1, |g, depth| Some(g.conditional(&Type::Char, depth))),
];

const NUMBERS: &[Rule<Number>] = &[
    (4, |g, depth| {
        let text = format!("string_length({})", g.string(depth));
        Some(between(0, MAX_STRING, text))
    }),
    (5, |g, depth| {
        let text = format!("char_ord({})", g.c1_character(depth + 1));
        Some(between(0, 255, text))
    }),
    (2, |g, depth| {
        let left = g.string(depth);
        let text = format!("string_compare({left}, {})", g.string(depth));
        Some(between(-1, 1, text))
    }),
    (1, |g, depth| {
        let text = format!("num_tokens({})", g.string(depth));
        Some(between(0, MAX_STRING, text))
    }),
    (2, |g, depth| {
        let function = g.dice.any(&["max", "min"]);
        let left = g.number(depth);
        let right = g.number(depth);
        let text = format!("{function}({}, {})", left.text, right.text);
        let low = left.low.min(right.low);
        Some(between(low, left.high.max(right.high), text))
    }),
    (1, |g, depth| {
        let odd = format!("({} | 1)", g.number(depth).text);
        let calls = [format!("abs({odd})"), format!("rand(init_rand({odd}))")];
        let call = g.dice.any(&calls);
        Some(g.unknown(call))
    }),
];

const STATEMENTS: &[Rule<()>] = &[
    (4, Generator::print_text),
    (4, Generator::append),
    (6, Generator::scan),
    (2, Generator::edit_characters),
    (2, Generator::parse_value),
    (1, Generator::parse_tokens),
    (1, Generator::random_numbers),
];

fn between(low: i128, high: i128, text: String) -> Number {
    Number { text, low, high }
}

impl Generator {
    pub(super) fn string(&mut self, depth: u32) -> String {
        if depth > 0 && self.affordable(4) && self.dice.chance(70) {
            return self.choose(STRINGS, depth - 1);
        }
        if self.dice.chance(70)
            && let Some(stored) = self.stored(&Type::String, depth)
        {
            return stored;
        }
        self.string_literal().0
    }

    /// With its length.
    fn string_literal(&mut self) -> (String, i128) {
        if self.dice.chance(12) {
            let numeral = self.dice.any(NUMERALS);
            return (format!("\"{numeral}\""), numeral.len() as i128);
        }
        let mut text = String::new();
        let mut length = 0;
        for _ in 0..self.dice.within(0..=4) {
            let (piece, bytes) = self.dice.any(PIECES);
            text += piece;
            length += bytes;
        }
        (format!("\"{text}\""), length)
    }

    fn substring(&mut self, depth: u32) -> String {
        if let Some(string) = self.variable(&Type::String)
            && self.dice.chance(60)
        {
            let length = format!("string_length({string})");
            let start = self.dice.any(&["0".into(), format!("({length} / 2)")]);
            let excess = i32::from(self.slip());
            return format!("string_sub({string}, {start}, ({length} + {excess}))");
        }
        let (literal, length) = self.string_literal();
        let middle = self.dice.within(0..=length);
        let start = self.within(0, middle, depth).text;
        let end = self.within(middle, length, depth).text;
        format!("string_sub({literal}, {start}, {end})")
    }

    /// What `printf` and `format` take.
    fn format_arguments(&mut self, depth: u32) -> String {
        let mut format = String::new();
        let mut arguments = String::new();
        for _ in 0..self.dice.within(0..=3) {
            format += self.dice.any(&["", "", " ", "%%", r"\n", "é="]);
            let conversions = [("%d", Type::Int), ("%s", Type::String), ("%c", Type::Char)];
            let (conversion, ty) = self.dice.any(&conversions);
            format += conversion;
            arguments += &format!(", {}", self.value(&ty, depth));
        }
        format!("\"{format}\"{arguments}")
    }

    pub(super) fn c1_character(&mut self, depth: u32) -> String {
        if depth > 0 && self.dice.chance(60) {
            return self.choose(CHARS, depth - 1);
        }
        if self.dice.chance(70)
            && let Some(stored) = self.stored(&Type::Char, depth)
        {
            return stored;
        }
        format!("'{}'", self.dice.any(CHARACTERS))
    }

    /// A char of a string, if the string is long enough. A slip lets it be one too short.
    fn guarded_char(&mut self, _: u32) -> Option<String> {
        let string = self.variable(&Type::String)?;
        let index = self.within(0, 5, 0).text;
        let op = if self.slip() { "<=" } else { "<" };
        Some(format!(
            "(({index} {op} string_length({string})) ? string_charat({string}, {index}) : '?')"
        ))
    }

    /// An int from one of the libraries.
    pub(super) fn library_number(&mut self, depth: u32) -> Option<Number> {
        if !self.is_c1 || self.body.scope.frequency > MAX_COST {
            return None;
        }
        Some(self.choose(NUMBERS, depth))
    }

    pub(super) fn string_test(&mut self, depth: u32) -> Option<String> {
        if !self.is_c1 {
            return None;
        }
        let left = self.string(depth);
        Some(if self.dice.chance(75) {
            format!("string_equal({left}, {})", self.string(depth))
        } else {
            format!("int_tokens({left}, {})", self.base())
        })
    }

    fn base(&mut self) -> String {
        let base = self.dice.any(BASES);
        self.within(base, base, 0).text
    }

    pub(super) fn observe_string(&mut self, string: &str) {
        if self.affordable(MAX_STRING / 4) {
            self.body.cost += self.body.scope.frequency * MAX_STRING as u64 / 4;
            self.fold(&format!("hash({string})"));
        } else {
            self.fold(&format!("string_length({string})"));
        }
    }

    pub(super) fn library_statement(&mut self, depth: u32) -> Option<()> {
        if !self.is_c1 || !self.affordable(MAX_STRING / 2) {
            return None;
        }
        self.choose(STATEMENTS, depth);
        Some(())
    }

    fn print_text(&mut self, depth: u32) -> Option<()> {
        let (function, ty) = self.dice.any(&[
            ("print", Type::String),
            ("println", Type::String),
            ("printint", Type::Int),
            ("printbool", Type::Bool),
            ("printchar", Type::Char),
        ]);
        let call = if self.dice.chance(40) {
            format!("printf({})", self.format_arguments(depth))
        } else {
            format!("{function}({})", self.value(&ty, depth))
        };
        self.discard(&call);
        Some(())
    }

    /// Builds a string in a loop, and leaves the earlier ones as garbage.
    fn append(&mut self, depth: u32) -> Option<()> {
        let place = self.place(&Type::String, 0)?;
        let trips = self.dice.within(1..=5);
        self.repeat(trips, |g| {
            let mut halves = [place.clone(), g.string(depth)];
            halves.rotate_left(g.dice.chance(30).into());
            g.assign(&place, &format!("clip(string_join({}))", halves.join(", ")));
        });
        Some(())
    }

    /// Goes over a string's chars, up or down. A slip takes one step more.
    pub(super) fn scan(&mut self, depth: u32) -> Option<()> {
        if !self.is_c1 {
            return None;
        }
        let value = self.string(depth);
        let string = self.temporary(&Type::String, &value);
        let mut length = format!("string_length({string})");
        if self.dice.chance(40) {
            length = self.temporary(&Type::Int, &length);
        }
        let ahead = self.dice.any(&[0, 0, 0, 1, 2]);
        let slip = i128::from(self.slip());
        let name = self.counter();
        let (start, test, op) = if self.dice.chance(70) {
            let limit = self.shifted(&self.unknown(length), slip - ahead).text;
            ("0".into(), format!("({name} < {limit})"), "+")
        } else {
            let start = self.shifted(&self.unknown(length), -1 - ahead).text;
            let last = self.literal(-ahead * slip - slip).text;
            (start, format!("({name} >= {last})"), "-")
        };
        let header = Header {
            start: format!("{name} = {start}"),
            test,
            step: self.dialect.update(&name, op, "1"),
            trips: MAX_STRING / 2,
        };
        self.write_loop(header, |g| {
            let counter = between(0, MAX_STRING - 1, name);
            if g.slips > 0 && g.body.scope.frequency < MAX_PRINTS {
                g.print(&counter.text);
            }
            let index = g.shifted(&counter, ahead).text;
            let char = g.temporary(&Type::Char, &format!("string_charat({string}, {index})"));
            g.fold(&format!("char_ord({char})"));
            g.admit(&char, &Type::Char, true);
            g.body.scope.known.push(counter);
            if g.statements_left > 0 && g.dice.chance(50) {
                g.statements(2);
            }
        });
        Some(())
    }

    /// Takes a string apart, changes a char, and puts it together. A slip may hit the terminator.
    fn edit_characters(&mut self, depth: u32) -> Option<()> {
        let value = self.string(depth);
        let string = self.temporary(&Type::String, &value);
        let length = format!("string_length({string})");
        let array = format!("string_to_chararray({string})");
        let array = self.temporary(&Type::Char.array(), &array);
        let index = self.within(0, 3, 1);
        let index = self.declare_known(index).text;
        let op = if self.slip() { "<=" } else { "<" };
        let store = format!("{array}[{index}] = {}", self.c1_character(depth));
        let fits = format!("({index} {op} {length})");
        self.line(self.dialect.when(&fits, &store));
        self.fold(&format!("char_ord({array}[({length} / 2)])"));
        let count = self.dice.any(&[0, 1]) + i32::from(self.slip());
        let is_terminated = format!("string_terminated({array}, ({length} + {count}))");
        self.observe(&is_terminated, &Type::Bool);
        let edited = self.temporary(&Type::String, &format!("string_from_chararray({array})"));
        self.admit(&edited, &Type::String, true);
        Some(())
    }

    /// A cell that the library allocates, or null. A slip does not ask which.
    fn parse_value(&mut self, depth: u32) -> Option<()> {
        let string = self.string(depth);
        let (ty, call) = if self.dice.chance(75) {
            let call = format!("parse_int({string}, {})", self.base());
            (Type::Int.pointer(), call)
        } else {
            (Type::Bool.pointer(), format!("parse_bool({string})"))
        };
        let name = self.temporary(&ty, &call);
        let test = if self.slip() {
            "true".into()
        } else {
            self.is_not_null(&name, &ty)
        };
        self.if_then(&test, |g| {
            g.admit(&name, &ty, false);
            g.statements(1);
            g.observe(&name, &ty);
        });
        Some(())
    }

    /// Goes over an array that the library allocates.
    fn parse_tokens(&mut self, depth: u32) -> Option<()> {
        let value = self.string(depth);
        let string = self.temporary(&Type::String, &value);
        let (element, call, test) = if self.dice.chance(50) {
            (Type::String, format!("parse_tokens({string})"), None)
        } else {
            let arguments = format!("({string}, {})", self.base());
            let test = format!("int_tokens{arguments}");
            (Type::Int, format!("parse_ints{arguments}"), Some(test))
        };
        let test = match test {
            Some(test) if !self.slip() => test,
            _ => "true".into(),
        };
        self.if_then(&test, |g| {
            let array = g.temporary(&element.clone().array(), &call);
            let count = between(0, MAX_STRING / 2, format!("num_tokens({string})"));
            g.count(&g.literal(0), &count, true, |g, position| {
                g.observe(&g.dialect.element(&array, &position.text), &element);
            });
        });
        Some(())
    }

    fn random_numbers(&mut self, depth: u32) -> Option<()> {
        let name = self.name("p");
        let seed = self.within(1, 1000, depth).text;
        self.line(format!("rand_t {name} = init_rand({seed});"));
        let trips = self.dice.within(1..=4);
        self.repeat(trips, |g| {
            let number = g.temporary(&Type::Int, &format!("rand({name})"));
            g.admit(&number, &Type::Int, true);
            g.fold(&number);
            g.statements(1);
        });
        Some(())
    }

    /// Ends the program if a number is out of its interval, as only a slip makes it.
    pub(super) fn error_statement(&mut self, depth: u32) -> Option<()> {
        if !self.is_c1 {
            return None;
        }
        let number = self.within(0, 9, depth);
        let bound = number.high + i128::from(!self.slip());
        let test = self.bound_test(&number, bound, true);
        let error = format!("error({})", self.string(depth));
        self.line(self.dialect.when(&test, &error));
        Some(())
    }
}
