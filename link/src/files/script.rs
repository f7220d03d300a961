//! The linker scripts that stand for a library, such as glibc's `libm.a`:
//!
//! ```text
//! OUTPUT_FORMAT(elf64-x86-64)
//! GROUP ( /usr/lib/x86_64-linux-gnu/libm-2.36.a /usr/lib/x86_64-linux-gnu/libmvec.a )
//! ```

const PUNCTUATION: [char; 6] = ['(', ')', '{', '}', ',', ';'];

/// The files and `-lNAME` words that a script lists, or `None` if the bytes are no script at all.
pub fn parse(bytes: &[u8]) -> Option<Result<Vec<&str>, String>> {
    let tokens = tokens(str::from_utf8(bytes).ok()?);
    let is_command = |word: &str| word.chars().all(|c| c.is_ascii_uppercase() || c == '_');
    match tokens[..] {
        [first, "(" | "{", ..] if is_command(first) => Some(listed_files(&tokens)),
        _ => None,
    }
}

fn listed_files<'a>(mut tokens: &[&'a str]) -> Result<Vec<&'a str>, String> {
    let mut files = Vec::new();
    // For each open parenthesis, whether the words in it are files.
    let mut open = Vec::new();
    loop {
        tokens = match (tokens, open.last()) {
            ([], None) => return Ok(files),
            ([], Some(_)) => return Err("the linker script lacks a `)`".into()),
            (["," | ";", rest @ ..], _) => rest,
            (["GROUP" | "INPUT" | "AS_NEEDED", "(", rest @ ..], _) => {
                open.push(true);
                rest
            }
            // The files themselves show their target.
            (["OUTPUT_FORMAT" | "OUTPUT_ARCH", "(", rest @ ..], None) => {
                open.push(false);
                rest
            }
            ([")", rest @ ..], Some(_)) => {
                open.pop();
                rest
            }
            ([word, rest @ ..], Some(&are_files)) if !word.starts_with(PUNCTUATION) => {
                if are_files {
                    files.push(word.trim_matches('"'));
                }
                rest
            }
            ([word, ..], _) => {
                let word = word.escape_debug();
                return Err(format!(
                    "it is a linker script with `{word}`; only those that list files, with INPUT or GROUP, can be linked"
                ));
            }
        };
    }
}

/// Words, quoted names and punctuation, without the comments.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    loop {
        text = text.trim_start();
        if let Some(comment) = text.strip_prefix("/*") {
            text = comment.split_once("*/").map_or("", |(_, rest)| rest);
            continue;
        }
        let length = if text.is_empty() {
            return tokens;
        } else if text.starts_with(PUNCTUATION) {
            Some(1)
        } else if let Some(quoted) = text.strip_prefix('"') {
            quoted.find('"').map(|end| end + 2)
        } else {
            text.find(|c: char| c.is_whitespace() || PUNCTUATION.contains(&c))
        };
        let (token, rest) = text.split_at(length.unwrap_or(text.len()));
        tokens.push(token);
        text = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn a_script_gives_its_files_or_names_what_else_it_has() {
        let text = b"/* GROUP(no) */ OUTPUT_FORMAT(a, b)\nGROUP ( /x.a, AS_NEEDED(\"y z.a\") ) INPUT(-lw);";
        assert_eq!(parse(text), Some(Ok(vec!["/x.a", "y z.a", "-lw"])));
        assert!(
            parse(b"SECTIONS { }")
                .unwrap()
                .unwrap_err()
                .contains("`SECTIONS`")
        );
        assert!(parse(b"INPUT(a").unwrap().unwrap_err().contains("`)`"));
        assert_eq!(parse(b"hello (world)"), None);
    }
}
