//! The one lexer. It takes the longest match, and after an error goes on with the token that was
//! probably meant.

mod full_c0;

use super::{Kind, MAX_NESTING, Name, Names, Token, stray, too_deep};
use crate::source::{Diagnostic, Diagnostics, SourceFile, Span};
use crate::support::Id;

/// What sets one language's tokens apart from another's.
pub struct Lexicon {
    /// As messages name it.
    pub language: &'static str,
    /// The spellings, with spaces between them.
    pub keywords: &'static str,
    pub symbols: &'static str,
    pub hash_comments: bool,
    /// A language that has `/* */` also has `//`.
    pub block_comments: BlockComments,
    pub hexadecimal: bool,
    /// Whether `'c'` is a literal.
    pub characters: bool,
    pub int_bits: u32,
}

impl Lexicon {
    /// Whether this keyword or symbol is one of the language's.
    pub fn has(&self, kind: Kind) -> bool {
        let list = if kind.is_keyword() {
            self.keywords
        } else {
            self.symbols
        };
        list.split_ascii_whitespace()
            .any(|spelling| spelling == kind.spelling())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BlockComments {
    Absent,
    Flat,
    Nested,
    /// As `Nested`, but `/*@` and `//@` open annotations. This is full C0, which brings strings,
    /// escapes and `#` lines.
    Annotated,
}

/// The tokens of `file`, of which only the last is `EndOfFile`, and how many more `{` there are
/// than `}`.
pub(super) fn lex<'a>(
    file: &'a SourceFile,
    lexicon: &Lexicon,
    names: &mut Names<'a>,
    diagnostics: &Diagnostics,
) -> (Vec<Token>, i32) {
    let text = file.text();
    let tokens = Vec::with_capacity(text.len() / 2 + 1);
    let symbols = Symbols::new(&Kind::parse_list(lexicon.symbols));
    let mut lexer = Lexer {
        text,
        base: file.span().start as usize,
        at: 0,
        open_brackets: 0,
        open_braces: 0,
        lexicon,
        symbols,
        names,
        diagnostics,
        tokens,
    };
    while let Some(&byte) = text.as_bytes().get(lexer.at) {
        lexer.step(byte);
    }
    let last = lexer
        .tokens
        .last()
        .map_or(file.span().before(), |token| token.span);
    lexer.tokens.push(Token {
        kind: Kind::EndOfFile,
        span: last.after(),
        name: Name::new(0),
    });
    (lexer.tokens, lexer.open_braces)
}

/// A language's symbols, grouped by their first byte, with the longest of each group first.
struct Symbols {
    sorted: Vec<(&'static [u8], Kind)>,
    groups: [std::ops::Range<u8>; 128],
}

impl Symbols {
    fn new(kinds: &[Kind]) -> Self {
        let mut sorted: Vec<_> = kinds
            .iter()
            .map(|&kind| (kind.spelling().as_bytes(), kind))
            .collect();
        sorted.sort_unstable_by(|a, b| b.0.cmp(a.0));
        let mut groups = [const { 0..0 }; 128];
        for (index, (spelling, _)) in (0..).zip(&sorted) {
            let group = &mut groups[usize::from(spelling[0])];
            if group.end == 0 {
                group.start = index;
            }
            group.end = index + 1;
        }
        Self { sorted, groups }
    }

    #[inline]
    fn longest_match(&self, text: &[u8]) -> Option<(usize, Kind)> {
        let group = self.groups.get(usize::from(text[0]))?;
        let fits =
            |spelling: &[u8]| (1..spelling.len()).all(|at| text.get(at) == Some(&spelling[at]));
        let candidates = &self.sorted[group.start.into()..group.end.into()];
        candidates
            .iter()
            .find(|(spelling, _)| fits(spelling))
            .map(|&(spelling, kind)| (spelling.len(), kind))
    }
}

struct Lexer<'a, 'b> {
    text: &'a str,
    /// The offset of the file in the source map.
    base: usize,
    /// The position in `text`.
    at: usize,
    /// Of all three kinds.
    open_brackets: u32,
    open_braces: i32,
    lexicon: &'b Lexicon,
    symbols: Symbols,
    names: &'b mut Names<'a>,
    diagnostics: &'b Diagnostics,
    tokens: Vec<Token>,
}

impl<'a> Lexer<'a, '_> {
    #[inline]
    fn step(&mut self, byte: u8) {
        match byte {
            b' ' | b'\t'..=b'\r' => self.at += self.run_length(1, |byte| byte == b' '),
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => self.word(),
            b'0'..=b'9' => self.number(),
            b'#' if self.lexicon.hash_comments => self.line_comment(),
            b'/' if matches!(self.rest().get(1), Some(b'/' | b'*')) => self.slash_comment(),
            b'\''
                if self.lexicon.characters
                    && matches!(self.rest(), [_, b' '..=b'~', b'\'', ..]) =>
            {
                self.emit(Kind::Character, 3)
            }
            _ => self.symbol(),
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// The length of the text from here that has `skip` bytes and then all the bytes that `belong`.
    #[inline]
    fn run_length(&self, skip: usize, belong: impl Fn(u8) -> bool) -> usize {
        skip + self.rest()[skip..]
            .iter()
            .take_while(|&&byte| belong(byte))
            .count()
    }

    fn span(&self, length: usize) -> Span {
        let start = self.base + self.at;
        Span::new(start, start + length)
    }

    #[inline]
    fn emit(&mut self, kind: Kind, length: usize) {
        self.tokens.push(Token {
            kind,
            span: self.span(length),
            name: Name::new(0),
        });
        self.at += length;
    }

    #[inline]
    fn word(&mut self) {
        let length = self.run_length(1, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let name = self.names.intern(&self.text[self.at..self.at + length]);
        self.tokens.push(Token {
            kind: self.names.kind(name),
            span: self.span(length),
            name,
        });
        self.at += length;
    }

    fn number(&mut self) {
        let digits = self.run_length(1, |byte| byte.is_ascii_digit());
        match self.rest()[digits..] {
            [b'x' | b'X', next, ..]
                if self.rest()[..digits] == *b"0" && next.is_ascii_hexdigit() =>
            {
                let length = self.run_length(2, |byte| byte.is_ascii_hexdigit());
                if self.lexicon.hexadecimal {
                    return self.emit(Kind::Number, length);
                }
                self.reject(stray::hexadecimal(
                    &self.text[self.at..self.at + length],
                    self.span(length),
                    self.lexicon,
                ));
            }
            [b'.', b'0'..=b'9', ..] => {
                let span = self.span(self.run_length(digits + 1, |byte| byte.is_ascii_digit()));
                self.reject(stray::fraction(span, self.lexicon));
            }
            _ => self.emit(Kind::Number, digits),
        }
    }

    #[inline]
    fn symbol(&mut self) {
        let Some((length, kind)) = self.symbols.longest_match(self.rest()) else {
            return self.no_symbol();
        };
        self.emit(kind, length);
        match kind {
            Kind::OpenParen | Kind::OpenBracket => self.open_bracket(),
            Kind::CloseParen | Kind::CloseBracket => self.close_bracket(),
            Kind::OpenBrace => {
                self.open_braces += 1;
                self.open_bracket();
            }
            Kind::CloseBrace => {
                self.open_braces -= 1;
                self.close_bracket();
            }
            _ => {}
        }
    }

    #[cold]
    fn no_symbol(&mut self) {
        match self.rest() {
            [b'"', ..] if self.is_full_c0() => self.quoted(Kind::StringLiteral),
            [b'\'', ..] if self.is_full_c0() => self.quoted(Kind::Character),
            [b'#', ..] if self.is_full_c0() => self.directive(),
            [b'@', b'a'..=b'z', ..] if self.is_full_c0() => self.bare_annotation(),
            [b'\\', b'a'..=b'z', ..] if self.is_full_c0() => self.backslash_word(),
            _ => {
                let rest = &self.text[self.at..];
                self.reject(stray::character(rest, self.base + self.at, self.lexicon));
            }
        }
    }

    fn is_full_c0(&self) -> bool {
        self.lexicon.block_comments == BlockComments::Annotated
    }

    fn close_bracket(&mut self) {
        self.open_brackets = self.open_brackets.saturating_sub(1);
    }

    /// The parser would find too deep a nest as well, but only after building a stack as deep.
    fn open_bracket(&mut self) {
        self.open_brackets += 1;
        if self.open_brackets > MAX_NESTING {
            self.give_up(too_deep(self.tokens[self.tokens.len() - 1].span));
        }
    }

    fn line_comment(&mut self) {
        self.at = self.text[self.at..]
            .find('\n')
            .map_or(self.text.len(), |length| self.at + length);
    }

    fn slash_comment(&mut self) {
        if self.is_full_c0() {
            return self.comment_or_annotation();
        }
        let opening = self.span(2);
        if self.rest()[1] == b'/' {
            self.line_comment()
        } else {
            self.block_comment()
        }
        if self.lexicon.block_comments == BlockComments::Absent {
            let error = Diagnostic::error(
                opening,
                format!("{} has no comments of this kind", self.lexicon.language),
            );
            self.report(error.help("a comment starts with `#` and runs to the end of the line"));
        }
    }

    fn block_comment(&mut self) {
        let opening = self.span(2);
        let mut depth = 1;
        let mut inner = None;
        let nests = matches!(
            self.lexicon.block_comments,
            BlockComments::Nested | BlockComments::Annotated
        );
        self.at += 2;
        while depth > 0 {
            match self.rest() {
                [b'*', b'/', ..] => {
                    depth -= 1;
                    self.at += 2;
                }
                [b'/', b'*', ..] if nests => {
                    inner = inner.or(Some(self.span(2)));
                    depth += 1;
                    self.at += 2;
                }
                [_, ..] => self.at += 1,
                [] => {
                    let error = Diagnostic::error(opening, "this comment is never closed")
                        .label("opened here");
                    return self.give_up(
                        error.related(inner, "comments nest, so this one needs a `*/` of its own"),
                    );
                }
            }
        }
    }

    #[cold]
    fn reject(&mut self, stray: stray::Stray) {
        match stray.meant {
            stray::Meant::Blank => self.at += stray.length,
            stray::Meant::Symbol(text) => match self.symbols.longest_match(text.as_bytes()) {
                Some((_, kind)) => self.emit(kind, stray.length),
                None => self.emit(Kind::Invalid, stray.length),
            },
            stray::Meant::Unknown => self.emit(Kind::Invalid, stray.length),
        }
        self.report(stray.error);
    }

    fn report(&mut self, error: Diagnostic) {
        if self.diagnostics.is_full() {
            self.give_up(error)
        } else {
            self.diagnostics.push(error)
        }
    }

    /// Leaves nothing to parse, since anything said about a part of the file might be false of the
    /// whole.
    fn give_up(&mut self, error: Diagnostic) {
        self.diagnostics.push_last(error);
        self.tokens.clear();
        self.at = self.text.len();
    }
}
