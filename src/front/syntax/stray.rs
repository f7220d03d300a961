//! Messages for text that starts no token: characters pasted from a PDF, and literals from other
//! languages.

use super::Lexicon;
use crate::source::{Diagnostic, Help, Span};

/// So many bytes that the lexer reports and steps over.
pub(super) struct Stray {
    pub error: Diagnostic,
    pub length: usize,
    pub meant: Meant,
}

/// What the parser is given in place of stray text.
pub(super) enum Meant {
    Blank,
    Symbol(&'static str),
    Unknown,
}

/// Each character, its name in Unicode, and what to type.
const LOOKALIKES: &[(char, &str, &str)] = &[
    ('\u{a0}', "no-break space", " "),
    ('\u{ad}', "soft hyphen", ""),
    ('\u{b4}', "acute accent", "'"),
    ('\u{b7}', "middle dot", "*"),
    ('\u{d7}', "multiplication sign", "*"),
    ('\u{f7}', "division sign", "/"),
    ('\u{2c6}', "modifier circumflex", "^"),
    ('\u{2dc}', "small tilde", "~"),
    ('\u{37e}', "Greek question mark", ";"),
    ('\u{2002}', "en space", " "),
    ('\u{2003}', "em space", " "),
    ('\u{2007}', "figure space", " "),
    ('\u{2009}', "thin space", " "),
    ('\u{200b}', "zero-width space", ""),
    ('\u{200e}', "left-to-right mark", ""),
    ('\u{2010}', "hyphen", "-"),
    ('\u{2011}', "non-breaking hyphen", "-"),
    ('\u{2012}', "figure dash", "-"),
    ('\u{2013}', "en dash", "-"),
    ('\u{2014}', "em dash", "-"),
    ('\u{2018}', "left curly quote", "'"),
    ('\u{2019}', "right curly quote", "'"),
    ('\u{201c}', "left curly double quote", "\""),
    ('\u{201d}', "right curly double quote", "\""),
    ('\u{2028}', "line separator", " "),
    ('\u{202f}', "narrow no-break space", " "),
    ('\u{2044}', "fraction slash", "/"),
    ('\u{2060}', "word joiner", ""),
    ('\u{2192}', "rightwards arrow", "->"),
    ('\u{2212}', "Unicode minus sign", "-"),
    ('\u{2217}', "asterisk operator", "*"),
    ('\u{2223}', "divides sign", "|"),
    ('\u{223c}', "tilde operator", "~"),
    ('\u{2260}', "not-equal sign", "!="),
    ('\u{2264}', "less-or-equal sign", "<="),
    ('\u{2265}', "greater-or-equal sign", ">="),
    ('\u{3000}', "ideographic space", " "),
    ('\u{feff}', "byte-order mark", ""),
    ('\u{ff08}', "full-width left parenthesis", "("),
    ('\u{ff09}', "full-width right parenthesis", ")"),
    ('\u{ff0c}', "full-width comma", ","),
    ('\u{ff1a}', "full-width colon", ":"),
    ('\u{ff1b}', "full-width semicolon", ";"),
];

impl Stray {
    /// Stray text that is just what `error` points at.
    fn new(error: Diagnostic, meant: Meant) -> Self {
        Self {
            length: error.span.range().len(),
            error,
            meant,
        }
    }
}

/// The error that the language has no such `things`.
fn absent(things: &str, span: Span, lexicon: &Lexicon) -> Diagnostic {
    Diagnostic::error(span, format!("{} has no {things}", lexicon.language))
}

pub(super) fn hexadecimal(text: &str, span: Span, lexicon: &Lexicon) -> Stray {
    let mut error = absent("hexadecimal literals", span, lexicon);
    if let Ok(bits) = u64::from_str_radix(&text[2..], 16)
        && bits.leading_zeros() >= u64::BITS - lexicon.int_bits
    {
        // The highest bit of an int is its sign.
        let unused = u64::BITS - lexicon.int_bits;
        let decimal = match (bits << unused).cast_signed() >> unused {
            value @ 0.. => value.to_string(),
            value => format!("({value})"),
        };
        let help = Help::from(format!("in decimal this is `{decimal}`"));
        error = error.help(help.replace(span, decimal));
    }
    Stray::new(error, Meant::Unknown)
}

pub(super) fn fraction(span: Span, lexicon: &Lexicon) -> Stray {
    Stray::new(
        absent("floating-point literals", span, lexicon),
        Meant::Unknown,
    )
}

/// `rest` is the text from the stray character on, and `at` is that character's offset.
pub(super) fn character(rest: &str, at: usize, lexicon: &Lexicon) -> Stray {
    let first = rest.chars().next().unwrap_or_default();
    let code = format!("U+{:04X}", first as u32);
    let spanning = |length: usize| Span::new(at, at + length);
    if let Some(&(_, name, ascii)) = LOOKALIKES.iter().find(|lookalike| lookalike.0 == first) {
        let mut stray = lookalike(
            spanning(first.len_utf8()),
            &format!("{name} ({code})"),
            ascii,
        );
        if let "'" | "\"" = ascii {
            stray.length = quotation_length(rest);
        }
        return stray;
    }
    match first {
        '"' => {
            let error = absent("strings", spanning(quotation_length(rest)), lexicon);
            Stray::new(error, Meant::Unknown)
        }
        '\'' => {
            let length = quotation_length(rest);
            let error = character_literal(&rest[..length], spanning(length), lexicon);
            Stray::new(error, Meant::Unknown)
        }
        '\x1b' if rest[1..].starts_with('[') => {
            let after = rest[2..].trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
            let after = after.strip_prefix('m').unwrap_or(after);
            let span = spanning(rest.len() - after.len());
            let help = Help::from("save the source again, without colours").replace(span, "");
            let error = Diagnostic::error(span, "unexpected terminal colour code");
            Stray::new(error.help(help), Meant::Blank)
        }
        '#' => {
            let line = spanning(rest.find('\n').unwrap_or(rest.len()));
            let help = Help::from("a comment starts with `//`").replace(line.before(), "// ");
            let error = absent("`#` directives or comments", line, lexicon);
            Stray::new(error.help(help), Meant::Blank)
        }
        _ if first.is_alphabetic() => {
            let after = rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
            let word = spanning(rest.len() - after.len());
            let error = Diagnostic::error(word, format!("unexpected letter `{first}` ({code})"))
                .help("a name is made of ASCII letters, digits and `_`");
            Stray::new(error, Meant::Unknown)
        }
        _ => {
            let run = spanning(rest.len() - rest.trim_start_matches(first).len());
            let shown = match first {
                '!'..='~' => format!("`{first}`"),
                _ if first.is_control() => code,
                _ => format!("`{first}` ({code})"),
            };
            let mut error = Diagnostic::error(run, format!("unexpected character {shown}"));
            if first == '?' {
                let language = lexicon.language;
                error = error.help(format!("{language} has no `?:`; use `if` and `else`"));
            }
            Stray::new(error, Meant::Unknown)
        }
    }
}

fn lookalike(span: Span, name: &str, ascii: &'static str) -> Stray {
    let (help, meant) = match ascii {
        "" => (Help::from("delete it"), Meant::Blank),
        " " => ("type an ordinary space in its place".into(), Meant::Blank),
        _ => (
            format!("type `{ascii}` in its place").into(),
            Meant::Symbol(ascii),
        ),
    };
    let error = Diagnostic::error(span, format!("unexpected {name}"))
        .label("this is not ASCII")
        .help(help.replace(span, ascii));
    Stray::new(error, meant)
}

fn character_literal(text: &str, span: Span, lexicon: &Lexicon) -> Diagnostic {
    if lexicon.characters {
        let help =
            "write one character from space to `~` between single quotes; there are no escapes";
        return Diagnostic::error(span, "invalid character literal").help(help);
    }
    let error = absent("character literals", span, lexicon);
    let code = match *text.as_bytes() {
        [_, code, b'\''] => code,
        [_, b'\\', b'n', b'\''] => b'\n',
        _ => return error,
    };
    error.help(Help::from(format!("write its code, `{code}`")).replace(span, code.to_string()))
}

/// Up to the closing quote if the line has one, and otherwise just the opening quote.
fn quotation_length(rest: &str) -> usize {
    let mut characters = rest.char_indices().take_while(|&(_, c)| c != '\n');
    let opening = characters.next().map_or('"', |(_, c)| c);
    let closings = if "\"“”".contains(opening) {
        "\"“”"
    } else {
        "'‘’´"
    };
    let (at, last) = characters
        .find(|&(_, c)| closings.contains(c))
        .unwrap_or((0, opening));
    at + last.len_utf8()
}
