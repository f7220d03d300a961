//! Short, printable excerpts of what a program wrote, however much and whatever that was.

use similar::TextDiff;

const DIFF_LINES_SHOWN: usize = 30;
const LAST_LINES_SHOWN: usize = 10;
const CONTEXT_LINES: usize = 2;
const CHARACTERS_SHOWN: usize = 200;
/// Comparing is quadratic at worst, so it looks no further than this past the first difference.
const LINES_COMPARED: usize = 500;

/// A unified diff, or nothing if the two are the same.
pub fn diff([old_name, new_name]: [&str; 2], old: &[u8], new: &[u8]) -> String {
    let lines = |bytes| <[u8]>::split_inclusive(bytes, |&byte| byte == b'\n');
    let same = lines(old)
        .zip(lines(new))
        .take_while(|(old, new)| old == new)
        .count();
    let [old, new] = [old, new].map(|bytes| {
        lines(bytes)
            .take(same + LINES_COMPARED)
            .map(printable)
            .collect::<String>()
    });
    let text = TextDiff::from_lines(&old, &new)
        .unified_diff()
        .context_radius(CONTEXT_LINES)
        .header(old_name, new_name)
        .to_string();
    let mut shown: String = text.lines().take(DIFF_LINES_SHOWN).map(shortened).collect();
    if text.lines().count() > DIFF_LINES_SHOWN {
        shown += "...\n";
    }
    shown
}

/// The last few lines of `bytes`, each after `label: `.
pub fn last_lines(label: &str, bytes: &[u8]) -> String {
    let text = printable(bytes);
    let earlier = text.lines().count().saturating_sub(LAST_LINES_SHOWN);
    text.lines()
        .skip(earlier)
        .map(|line| format!("{label}: {}", shortened(line)))
        .collect()
}

/// Control characters and bytes that are not UTF-8 become escapes, which keeps them visible and a
/// terminal safe.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_control() && character != '\n' {
                text.extend(character.escape_default())
            } else {
                text.push(character)
            }
        }
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}

fn shortened(line: &str) -> String {
    match line.char_indices().nth(CHARACTERS_SHOWN) {
        Some((end, _)) => format!("{}...\n", &line[..end]),
        None => format!("{line}\n"),
    }
}
