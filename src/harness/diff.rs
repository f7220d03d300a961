//! A short unified diff, in which the first difference can always be seen: also if it is a blank, a
//! character that looks like another, or far along a line.

use std::ops::Range;

use similar::{Algorithm, DiffOp, DiffTag, capture_diff_slices, group_diff_ops};

use super::excerpt::{lines, one_line, shortened};

/// No further change is begun after so many lines.
const LINES_SHOWN: usize = 24;
/// Of the lines that one change removes, and of those that it adds.
const CHANGED_LINES_SHOWN: usize = 8;
const CONTEXT_LINES: usize = 2;
/// Comparing is quadratic at worst, so it looks no further than this past the first difference.
const LINES_COMPARED: usize = 500;
/// A difference that lies further along its line is hard to spot, so the line's start is left out.
const MAX_LEAD_BYTES: usize = 80;
/// What is then kept before the difference. It fits a line even if every byte needs an escape.
const KEPT_LEAD_BYTES: usize = 24;

/// Nothing if the two are the same.
pub fn diff([old_name, new_name]: [&str; 2], old: &[u8], new: &[u8]) -> String {
    if old == new {
        return String::new();
    }
    let first = Difference::first(old, new);
    let skipped = first.line.saturating_sub(CONTEXT_LINES);
    let [old_side, new_side] = [old, new].map(|bytes| Side {
        lines: lines(bytes).skip(skipped).take(LINES_COMPARED).collect(),
        skipped,
        first: &first,
    });
    let operations = capture_diff_slices(Algorithm::Myers, &old_side.lines, &new_side.lines);
    let mut shown = vec![format!("--- {old_name}"), format!("+++ {new_name}")];
    'hunks: for hunk in group_diff_ops(operations, CONTEXT_LINES) {
        for (position, operation) in hunk.iter().enumerate() {
            if shown.len() >= LINES_SHOWN {
                shown.push("...".into());
                break 'hunks;
            }
            if position == 0 {
                shown.push(hunk_header(&hunk, skipped));
            }
            if operation.tag() == DiffTag::Equal {
                old_side.show(' ', operation.old_range(), &mut shown);
            } else {
                old_side.show('-', operation.old_range(), &mut shown);
                new_side.show('+', operation.new_range(), &mut shown);
            }
        }
    }
    shown.extend(first.explanation([old_name, new_name], old, new));
    shown.join("\n") + "\n"
}

fn hunk_header(hunk: &[DiffOp], skipped: usize) -> String {
    let range = |of: fn(&DiffOp) -> Range<usize>| {
        let start = skipped + of(&hunk[0]).start;
        match hunk.iter().map(|operation| of(operation).len()).sum() {
            0 => format!("{start},0"),
            1 => format!("{}", start + 1),
            count => format!("{},{count}", start + 1),
        }
    };
    format!(
        "@@ -{} +{} @@",
        range(DiffOp::old_range),
        range(DiffOp::new_range)
    )
}

/// Where two texts first differ.
struct Difference {
    /// The start of the character.
    offset: usize,
    /// From 0.
    line: usize,
    line_start: usize,
}

impl Difference {
    fn first(old: &[u8], new: &[u8]) -> Self {
        let same = old.iter().zip(new).take_while(|(a, b)| a == b).count();
        let line_start = old[..same]
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |at| at + 1);
        // The two may share the first bytes of the character.
        let shared = old[line_start..same].utf8_chunks().last();
        Self {
            offset: same - shared.map_or(0, |chunk| chunk.invalid().len()),
            line: old[..line_start]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count(),
            line_start,
        }
    }

    fn lead_bytes(&self) -> usize {
        self.offset - self.line_start
    }

    /// A line that spells the difference out, unless the diff shows it plainly.
    fn explanation(&self, names: [&str; 2], old: &[u8], new: &[u8]) -> Option<String> {
        let [old_rest, new_rest] = [old, new].map(|bytes| &bytes[self.offset..]);
        let is_plain = |rest: &[u8]| match rest.first() {
            Some(byte) => byte.is_ascii_graphic(),
            None => self.lead_bytes() == 0,
        };
        if is_plain(old_rest) && is_plain(new_rest) && self.lead_bytes() <= KEPT_LEAD_BYTES {
            return None;
        }
        let column = String::from_utf8_lossy(&old[self.line_start..self.offset])
            .chars()
            .count();
        Some(format!(
            "first difference at line {}, column {}: {} ({}), {} ({})",
            self.line + 1,
            column + 1,
            first_character(old_rest),
            names[0],
            first_character(new_rest),
            names[1],
        ))
    }
}

fn first_character(bytes: &[u8]) -> String {
    let Some(chunk) = bytes.utf8_chunks().next() else {
        return "the end".into();
    };
    match chunk.valid().chars().next() {
        None => format!("the byte {:#04x}, which is not UTF-8", bytes[0]),
        Some(' ') => "a space".into(),
        Some('\t') => "a tab".into(),
        Some('\n') => "a newline".into(),
        Some('\r') => "a carriage return".into(),
        Some(plain @ '!'..='~') => format!("'{plain}'"),
        Some(other) => {
            let shown = one_line(other.to_string().as_bytes());
            format!("'{shown}' U+{:04X}", u32::from(other))
        }
    }
}

/// The lines of one text that are compared.
struct Side<'a> {
    lines: Vec<&'a [u8]>,
    /// How many lines come before them.
    skipped: usize,
    first: &'a Difference,
}

impl Side<'_> {
    fn show(&self, sign: char, range: Range<usize>, shown: &mut Vec<String>) {
        for index in range.clone().take(CHANGED_LINES_SHOWN) {
            let line = self.lines[index];
            let mut text = line.strip_suffix(b"\n").unwrap_or(line);
            let mut elision = "";
            if self.skipped + index == self.first.line && self.first.lead_bytes() > MAX_LEAD_BYTES {
                text = &text[self.first.lead_bytes() - KEPT_LEAD_BYTES..];
                elision = "...";
            }
            let text = shortened(text);
            let trimmed = text.trim_end_matches(' ');
            let blanks = "·".repeat(text.len() - trimmed.len());
            shown.push(format!("{sign}{elision}{trimmed}{blanks}"));
            if !line.ends_with(b"\n") {
                shown.push(r"\ No newline at end of file".into());
            }
        }
        if range.len() > CHANGED_LINES_SHOWN {
            shown.push(format!("{sign}..."));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::diff;

    #[track_caller]
    fn assert_shows(old: &str, new: &str, phrases: &[&str]) {
        let shown = diff(["old", "new"], old.as_bytes(), new.as_bytes());
        for phrase in phrases {
            assert!(shown.contains(phrase), "{phrase:?} is not in:\n{shown}");
        }
        assert!(shown.len() < 2000, "{shown}");
    }

    #[test]
    fn a_plain_difference_needs_no_words() {
        assert_eq!(
            diff(["old", "new"], b"a\nb\nc\nd\ne\n", b"a\nb\nc\nD\ne\n"),
            "--- old\n+++ new\n@@ -2,4 +2,4 @@\n b\n c\n-d\n+D\n e\n"
        );
    }

    #[test]
    fn what_cannot_be_seen_is_named() {
        assert_shows(
            "5\n",
            "5  \n",
            &["+5··\n", "column 2: a newline (old), a space (new)"],
        );
        assert_shows(
            "5\n",
            "5",
            &["No newline", "a newline (old), the end (new)"],
        );
        assert_shows("a b", "a\u{a0}b", &[r"+a\u{a0}b", "U+00A0"]);
        assert_shows("é a", "é \u{430}", &["column 3", "U+0430"]);
        assert_shows("é", "e\u{301}\u{200b}", &["+e\u{301}\\u{200b}", "U+00E9"]);
        assert_shows("é", "è", &["column 1", "U+00E9", "U+00E8"]);
        assert_shows("\t", r"\t", &["a tab (old), '\\' (new)"]);
    }

    #[test]
    fn a_difference_is_shown_however_far_in_it_lies() {
        let long = "1 ".repeat(5000);
        assert_shows(
            &format!("{long}7\n"),
            &format!("{long}8\n"),
            &["1 7\n", "1 8\n", "column 10001"],
        );
        let many = "1\n".repeat(5000);
        assert_shows(
            &format!("{many}7\n"),
            &format!("{many}8\n"),
            &["-4999,3", "-7\n+8\n"],
        );
        assert_shows(&many, &"2\n".repeat(5000), &["-1\n-...\n+2\n"]);
    }
}
