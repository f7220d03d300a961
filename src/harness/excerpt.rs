//! Short, printable excerpts of what a program wrote, however much and whatever that was.

const LINES_SHOWN: usize = 10;
const CHARACTERS_SHOWN: usize = 200;
/// No character takes more bytes than four.
const BYTES_SHOWN: usize = 4 * CHARACTERS_SHOWN;

/// The first few lines of `bytes`, each after `label: `.
pub fn first_lines(label: &str, bytes: &[u8]) -> String {
    labelled(label, lines(bytes).take(LINES_SHOWN))
}

/// The last few lines of `bytes`, each after `label: `.
pub fn last_lines(label: &str, bytes: &[u8]) -> String {
    let earlier = lines(bytes).count().saturating_sub(LINES_SHOWN);
    labelled(label, lines(bytes).skip(earlier))
}

/// Each has its newline, if it has one.
pub(super) fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|&byte| byte == b'\n')
}

fn labelled<'a>(label: &str, lines: impl Iterator<Item = &'a [u8]>) -> String {
    lines
        .map(|line| {
            format!(
                "{label}: {}\n",
                shortened(line.strip_suffix(b"\n").unwrap_or(line))
            )
        })
        .collect()
}

/// The start of [`one_line`].
pub(super) fn shortened(bytes: &[u8]) -> String {
    let line = one_line(&bytes[..bytes.len().min(BYTES_SHOWN + 1)]);
    match line.char_indices().nth(CHARACTERS_SHOWN) {
        Some((end, _)) => format!("{}...", &line[..end]),
        None => line,
    }
}

/// What does not print, and bytes that are not UTF-8, become escapes. That keeps them visible and a
/// terminal safe.
pub fn one_line(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if is_printable(character) {
                text.push(character);
            } else {
                text.extend(character.escape_default());
            }
        }
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}

/// The standard library knows, but tells only by what it escapes. After a letter, it leaves an
/// accent or a vowel sign alone.
fn is_printable(character: char) -> bool {
    if character.is_ascii() {
        return !character.is_ascii_control();
    }
    format!("a{character}").escape_debug().count() == 2
}
