//! Character and string literals, and their escapes.

use super::Parser;
use crate::front::c0::ast::OwnExpr;
use crate::front::curly::ast::{Expr, ExprRef, Skipped};
use crate::front::syntax::Kind;
use crate::source::{Diagnostic, Help, SourceFile, Span};

impl Parser<'_> {
    /// character = CHARACTER
    #[inline(never)]
    pub(super) fn character(&mut self) -> ExprRef {
        let span = self.tokens.advance().span;
        let expr = match character(self.tokens.text(span), span) {
            Ok(code) => Expr::Own(OwnExpr::Char(code)),
            Err(error) => {
                self.report(*error);
                Expr::Skipped(Skipped::default())
            }
        };
        self.finish_expr(expr, span)
    }

    /// string = STRING { STRING }, with only blanks between them.
    #[inline(never)]
    pub(super) fn string(&mut self) -> ExprRef {
        let start = self.here();
        let mut bytes = Vec::new();
        loop {
            let span = self.tokens.advance().span;
            if let Err(error) = append_string(&mut bytes, self.tokens.file(), span) {
                self.report(*error);
            }
            let gap = span.after().to(self.here().before());
            if self.tokens.peek() != Kind::StringLiteral || !self.tokens.text(gap).trim().is_empty()
            {
                break;
            }
        }
        let string = self.ast.own.strings.push(bytes.into());
        self.finish_expr(Expr::Own(OwnExpr::String(string)), start)
    }
}

fn between_quotes(literal: &str) -> &str {
    &literal[1..literal.len() - 1]
}

fn character(literal: &str, span: Span) -> Result<u8, Box<Diagnostic>> {
    let inside = between_quotes(literal);
    let help = match *inside.as_bytes() {
        [code @ b' '..=b'~'] => return Ok(code),
        [b'\\', letter] => return escape(letter.into(), span),
        [] => Help::from(r"the character of code 0 is `'\0'`"),
        _ if inside.starts_with('\\') || inside.chars().count() == 1 => {
            r"write a character from space to `~`, or an escape such as `\n`".into()
        }
        _ if inside.contains('"') => "a string has double quotes".into(),
        _ => Help::from("a string has double quotes").replace(span, format!("\"{inside}\"")),
    };
    let error = Diagnostic::error(span, "a character literal holds one ASCII character");
    Err(error.help(help).into())
}

fn append_string(
    bytes: &mut Vec<u8>,
    file: &SourceFile,
    span: Span,
) -> Result<(), Box<Diagnostic>> {
    let mut characters = between_quotes(file.snippet(span)).char_indices();
    while let Some((offset, mut character)) = characters.next() {
        let start = span.start as usize + 1 + offset;
        let mut place = Span::new(start, start + 1);
        if character == '\\'
            && let Some((_, letter)) = characters.next()
        {
            place = Span::new(start, start + 1 + letter.len_utf8());
            character = escape(letter, place)?.into();
        }
        if character == '\0' {
            let error = Diagnostic::error(place, r"a string cannot hold `\0`");
            return Err(error
                .help("a string knows its length, and needs no terminator")
                .into());
        }
        match file.stray_byte(place) {
            Some(byte) => bytes.push(byte),
            None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    Ok(())
}

/// The code that `letter` stands for after a backslash.
fn escape(letter: char, span: Span) -> Result<u8, Box<Diagnostic>> {
    Ok(match letter {
        '0' => 0,
        'a' => 0x07,
        'b' => 0x08,
        't' => b'\t',
        'n' => b'\n',
        'v' => 0x0b,
        'f' => 0x0c,
        'r' => b'\r',
        '\\' | '\'' | '"' => letter as u8,
        _ => {
            let message = format!("unknown escape `\\{}`", letter.escape_debug());
            let help = r#"C0 has \n \t \v \b \r \f \a \\ \' \", and in a character \0"#;
            return Err(Diagnostic::error(span, message).help(help).into());
        }
    })
}
