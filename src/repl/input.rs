//! Gathers lines until they make a whole input.
//!
//! This goes by brackets, comments and the last token, and leaves all else to the parser. Each line
//! is looked at once, so a long function costs no more to type in than to load.

#[derive(Default)]
pub struct Input {
    pub text: String,
    /// The open brackets, the innermost last.
    brackets: Vec<u8>,
    /// C0's comments nest. An annotation counts as one.
    comment_depth: u32,
    /// The last two tokens outside comments, the latest last.
    tokens: [Token; 2],
    /// Whether the outermost open bracket starts the fields of a struct, after which a `;` must
    /// come.
    is_in_struct: bool,
    /// Whether no further line could make it right.
    is_broken: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Token {
    /// `;`, the `}` of a block, or the start of the input.
    #[default]
    End,
    Struct,
    Other,
}

impl Input {
    pub fn is_in_comment(&self) -> bool {
        self.comment_depth > 0
    }

    pub fn is_whole(&self) -> bool {
        self.is_broken
            || self.brackets.is_empty() && !self.is_in_comment() && self.tokens[1] == Token::End
    }

    pub fn add_line(&mut self, line: &str) {
        self.text += line;
        self.text.push('\n');
        let mut rest = line.as_bytes();
        while !rest.is_empty() {
            rest = self.scan(rest);
        }
    }

    /// Passes over one token, or one step of a comment, and gives the rest of the line.
    fn scan<'a>(&mut self, line: &'a [u8]) -> &'a [u8] {
        let (token, length) = match line {
            [b'/', b'*', rest @ ..] => {
                self.comment_depth += 1;
                return rest;
            }
            [b'*', b'/', rest @ ..] if self.is_in_comment() => {
                self.comment_depth -= 1;
                return rest;
            }
            [first, rest @ ..] if self.is_in_comment() || first.is_ascii_whitespace() => {
                return rest;
            }
            [] | [b'/', b'/', ..] | [b'#', ..] => return &[],
            [b'\'', b'\\', _, b'\'', ..] => (Token::Other, 4),
            [b'\'', _, b'\'', ..] => (Token::Other, 3),
            [b'"', ..] => (Token::Other, self.string_length(line)),
            [b';', ..] => (Token::End, 1),
            &[bracket @ (b'(' | b'[' | b'{'), ..] => (self.open(bracket), 1),
            [b')', ..] => (self.close(b'('), 1),
            [b']', ..] => (self.close(b'['), 1),
            [b'}', ..] => (self.close(b'{'), 1),
            _ => match line
                .iter()
                .take_while(|&&byte| is_in_name(byte.into()))
                .count()
            {
                length if &line[..length] == b"struct" => (Token::Struct, length),
                length => (Token::Other, length.max(1)),
            },
        };
        self.tokens = [self.tokens[1], token];
        &line[length..]
    }

    /// Of the literal that starts the line, with its quotes.
    fn string_length(&mut self, line: &[u8]) -> usize {
        let mut length = 1;
        while let Some(&byte) = line.get(length) {
            length += if byte == b'\\' { 2 } else { 1 };
            if byte == b'"' {
                return length;
            }
        }
        self.is_broken = true;
        line.len()
    }

    fn open(&mut self, bracket: u8) -> Token {
        if self.brackets.is_empty() {
            self.is_in_struct = self.tokens[0] == Token::Struct;
        }
        self.brackets.push(bracket);
        Token::Other
    }

    fn close(&mut self, opening: u8) -> Token {
        if self.brackets.pop() != Some(opening) {
            self.is_broken = true;
        }
        if opening == b'{' && !self.is_in_struct {
            Token::End
        } else {
            Token::Other
        }
    }
}

pub fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

#[cfg(test)]
mod tests {
    use super::Input;

    #[test]
    fn an_input_is_whole_at_its_last_line_and_no_sooner() {
        for text in [
            "1 +\n2\n;",
            "int f(int n)\n//@requires n > 0;\n\n{\nreturn n;\n}",
            "for (int i = 0;\ni < 3; i++)\n/*@loop_invariant i >= 0; @*/\nf(i);",
            "struct s\n{\nint x;\n}\n;",
            "struct s* f() {\nreturn NULL; }",
            "/* a; /* b */ c;\n*/",
            "f('(', ''', '\\'', \"\\\"{ // \"\n); // (",
            "#use <conio>",
            "//@assert true;",
            "f(\n]",
            "f(\n\"open",
        ] {
            let mut input = Input::default();
            let mut verdicts = Vec::new();
            for line in text.lines() {
                input.add_line(line);
                verdicts.push(input.is_whole());
            }
            assert_eq!(verdicts.pop(), Some(true), "{text}");
            assert!(!verdicts.contains(&true), "{text}");
        }
    }
}
