//! Messages for text that starts no token: characters pasted from a PDF, and literals from other languages.

use super::Lexicon;
use crate::source::{Diagnostic, Span};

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

fn unknown(span: Span, error: Diagnostic) -> Stray {
    Stray {
        error,
        length: span.range().len(),
        meant: Meant::Unknown,
    }
}

pub(super) fn hexadecimal(text: &str, span: Span, lexicon: &Lexicon) -> Stray {
    let value = u64::from_str_radix(&text[2..], 16).ok();
    let error = Diagnostic::error(
        span,
        format!("{} has no hexadecimal literals", lexicon.language),
    );
    unknown(
        span,
        error.maybe_help(value.map(|value| format!("in decimal this is `{value}`"))),
    )
}

pub(super) fn fraction(span: Span, lexicon: &Lexicon) -> Stray {
    unknown(
        span,
        Diagnostic::error(
            span,
            format!("{} has no floating-point literals", lexicon.language),
        ),
    )
}

/// `rest` is the text from the stray character on, and `at` is that character's offset.
pub(super) fn character(rest: &str, at: usize, lexicon: &Lexicon) -> Stray {
    let first = rest.chars().next().unwrap_or_default();
    let spanning = |length: usize| Span::new(at, at + length);
    if let Some(&(_, name, ascii)) = LOOKALIKES.iter().find(|lookalike| lookalike.0 == first) {
        let quoted = matches!(ascii, "'" | "\"").then(|| quotation_length(rest));
        return lookalike(
            spanning(first.len_utf8()),
            quoted,
            format!("{name} (U+{:04X})", first as u32),
            ascii,
        );
    }
    let language = lexicon.language;
    match first {
        '"' => {
            let span = spanning(quotation_length(rest));
            unknown(
                span,
                Diagnostic::error(span, format!("{language} has no strings")),
            )
        }
        '\'' => character_literal(rest, spanning(quotation_length(rest)), lexicon),
        '\x1b' if rest[1..].starts_with('[') => {
            let settings = rest[2..]
                .bytes()
                .take_while(|byte| byte.is_ascii_digit() || *byte == b';')
                .count();
            let span = spanning(2 + settings + usize::from(rest[2 + settings..].starts_with('m')));
            let error = Diagnostic::error(span, "unexpected terminal colour code");
            Stray {
                meant: Meant::Blank,
                ..unknown(span, error.help("save the source again, without colours"))
            }
        }
        '#' => {
            let span = spanning(rest.find('\n').unwrap_or(rest.len()));
            let error = Diagnostic::error(
                span,
                format!("{language} has no `#` directives or comments"),
            );
            Stray {
                meant: Meant::Blank,
                ..unknown(span, error.help("a comment starts with `//`"))
            }
        }
        _ if first.is_alphabetic() => {
            let span = spanning(
                rest.find(|c: char| !c.is_alphanumeric() && c != '_')
                    .unwrap_or(rest.len()),
            );
            let error = Diagnostic::error(
                span,
                format!("unexpected letter `{first}` (U+{:04X})", first as u32),
            );
            unknown(
                span,
                error.help("a name is made of ASCII letters, digits and `_`"),
            )
        }
        _ => {
            let span = spanning(rest.len() - rest.trim_start_matches(first).len());
            let shown = match first {
                '!'..='~' => format!("`{first}`"),
                _ if first.is_control() => format!("U+{:04X}", first as u32),
                _ => format!("`{first}` (U+{:04X})", first as u32),
            };
            let help =
                (first == '?').then(|| format!("{language} has no `?:`; use `if` and `else`"));
            unknown(
                span,
                Diagnostic::error(span, format!("unexpected character {shown}")).maybe_help(help),
            )
        }
    }
}

fn lookalike(span: Span, quotation: Option<usize>, name: String, ascii: &'static str) -> Stray {
    let (help, meant) = match ascii {
        "" => ("delete it".to_owned(), Meant::Blank),
        " " => (
            "type an ordinary space in its place".to_owned(),
            Meant::Blank,
        ),
        _ => (format!("type `{ascii}` in its place"), Meant::Symbol(ascii)),
    };
    let error = Diagnostic::error(span, format!("unexpected {name}"))
        .label("this is not ASCII")
        .help(help);
    Stray {
        error,
        length: quotation.unwrap_or(span.range().len()),
        meant,
    }
}

fn character_literal(rest: &str, span: Span, lexicon: &Lexicon) -> Stray {
    if lexicon.characters {
        let help =
            "write one character from space to `~` between single quotes; there are no escapes";
        return unknown(
            span,
            Diagnostic::error(span, "invalid character literal").help(help),
        );
    }
    let code = match rest.as_bytes()[..span.range().len()] {
        [_, code, b'\''] => Some(code),
        [_, b'\\', b'n', b'\''] => Some(b'\n'),
        _ => None,
    };
    let error = Diagnostic::error(
        span,
        format!("{} has no character literals", lexicon.language),
    );
    unknown(
        span,
        error.maybe_help(code.map(|code| format!("write its code, `{code}`"))),
    )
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
