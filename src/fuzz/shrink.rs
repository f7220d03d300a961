//! Shrinks a program while it stays interesting.
//!
//! It knows no language, only indentation, brackets, commas and the marks around an annotation.
//! Most of what it tries does not
//! type-check, which the front end finds in microseconds. Every edit makes the text shorter, so the
//! search ends.

use std::ops::Range;
use std::time::Instant;

/// A shorter run of lines is left to the edits that follow its structure.
const MIN_RUN: usize = 256;

/// The texts that an edit at one position could give, the smallest first.
type Edit = fn(&str, usize) -> Vec<String>;

/// Gives the smallest text that it has found by the deadline.
pub fn shrink(
    text: &str,
    deadline: Instant,
    mut is_interesting: impl FnMut(&str) -> bool,
) -> String {
    const EDITS: [Edit; 5] = [
        without_statement,
        without_header,
        without_annotation,
        simpler_operation,
        without_parameter,
    ];
    let mut text = without_runs(text, deadline, &mut is_interesting);
    loop {
        let before = text.len();
        for edit in EDITS {
            // Backwards, so that uses go before their declarations, and an edit moves nothing that
            // is still to come.
            for position in (0..text.len()).rev() {
                if Instant::now() >= deadline {
                    return text;
                }
                while let Some(smaller) = try_edit(&text, position, edit, &mut is_interesting) {
                    text = smaller;
                }
            }
        }
        if text.len() == before {
            return text;
        }
    }
}

/// Drops long runs of lines, halving their length. One statement at a time would take too long in a
/// huge function.
fn without_runs(
    text: &str,
    deadline: Instant,
    is_interesting: &mut impl FnMut(&str) -> bool,
) -> String {
    let mut lines: Vec<_> = text.split_inclusive('\n').collect();
    let mut run = lines.len() / 2;
    while run >= MIN_RUN {
        let mut start = 0;
        while start + run <= lines.len() && Instant::now() < deadline {
            let rest = [&lines[..start], &lines[start + run..]].concat();
            if is_interesting(&rest.concat()) {
                lines = rest;
            } else {
                start += run;
            }
        }
        run /= 2;
    }
    lines.concat()
}

/// The first result of an edit that is shorter and still interesting.
fn try_edit(
    text: &str,
    position: usize,
    edit: Edit,
    is_interesting: &mut impl FnMut(&str) -> bool,
) -> Option<String> {
    if !text.is_char_boundary(position) {
        return None;
    }
    edit(text, position)
        .into_iter()
        .find(|new| new.len() < text.len() && is_interesting(new))
}

fn replaced(text: &str, range: Range<usize>, with: &str) -> String {
    [&text[..range.start], with, &text[range.end..]].concat()
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// The lines of the statement that starts at `position`: its first, its bodies, and those that end
/// or join them.
fn statement(text: &str, position: usize) -> Vec<&str> {
    let mut lines = text[position..].split_inclusive('\n');
    let starts_line = position == 0 || text[..position].ends_with('\n');
    if !starts_line {
        return Vec::new();
    }
    let Some(first) = lines.next() else {
        return Vec::new();
    };
    let continues = |line: &&str| {
        let is_joint = ["}", "none"]
            .iter()
            .any(|joint| line.trim_start().starts_with(joint));
        indentation(line) > indentation(first)
            || indentation(line) == indentation(first) && is_joint
    };
    [first]
        .into_iter()
        .chain(lines.take_while(continues))
        .collect()
}

/// Drops a statement, or one arm of it.
fn without_statement(text: &str, position: usize) -> Vec<String> {
    let lines = statement(text, position);
    let Some(first) = lines.first() else {
        return Vec::new();
    };
    let arm = 1 + lines[1..]
        .iter()
        .take_while(|line| indentation(line) > indentation(first))
        .count();
    let mut counts = vec![lines.len(), arm];
    counts.dedup();
    counts
        .into_iter()
        .map(|count| replaced(text, position..position + lines[..count].concat().len(), ""))
        .collect()
}

/// Puts one of a statement's bodies in its place.
fn without_header(text: &str, position: usize) -> Vec<String> {
    let lines = statement(text, position);
    let Some(first) = lines.first() else {
        return Vec::new();
    };
    let bodies = lines
        .split(|line| indentation(line) == indentation(first))
        .filter(|body| !body.is_empty());
    let outdented = bodies.map(|body| {
        body.iter()
            .map(|line| line.strip_prefix("  ").unwrap_or(line))
            .collect::<String>()
    });
    outdented
        .map(|body| replaced(text, position..position + lines.concat().len(), &body))
        .collect()
}

/// Drops a clause of a C0 function or loop.
fn without_annotation(text: &str, position: usize) -> Vec<String> {
    let clause = text[position..].strip_prefix(" /*@");
    match clause.and_then(|clause| clause.split_once("@*/")) {
        Some((_, rest)) => vec![[&text[..position], rest].concat()],
        None => Vec::new(),
    }
}

/// A name, if there is one, and the bracketed text after it.
struct Group<'a> {
    name: &'a str,
    whole: Range<usize>,
    inside: &'a str,
}

impl<'a> Group<'a> {
    fn at(text: &'a str, position: usize) -> Option<Self> {
        let rest = text[position..].strip_prefix('(')?;
        let (length, _) = *outermost(rest).last().filter(|&&(_, last)| last == ')')?;
        let start = text[..position]
            .trim_end_matches(|c: char| c.is_alphanumeric() || c == '_')
            .len();
        Some(Self {
            name: &text[start..position],
            whole: start..position + length + 2,
            inside: &rest[..length],
        })
    }

    fn parts(&self, separators: &[char]) -> Vec<&'a str> {
        let mut parts = Vec::new();
        let mut start = 0;
        for (at, character) in outermost(self.inside) {
            if separators.contains(&character) {
                parts.push(self.inside[start..at].trim());
                start = at + 1;
            }
        }
        parts.push(self.inside[start..].trim());
        parts.retain(|part| !part.is_empty());
        parts
    }
}

/// The characters that are inside no bracket that `text` opens, up to the first that closes an
/// earlier one.
fn outermost(text: &str) -> Vec<(usize, char)> {
    let mut characters = Vec::new();
    let mut depth = 0;
    for (at, character) in text.char_indices() {
        if depth == 0 {
            characters.push((at, character));
        }
        match character {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' if depth == 0 => break,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
    }
    characters
}

/// Replaces an operation or a call with a constant or one of its operands.
fn simpler_operation(text: &str, position: usize) -> Vec<String> {
    let Some(group) = Group::at(text, position) else {
        return Vec::new();
    };
    let operands = group
        .parts(&[' ', ','])
        .into_iter()
        .filter(|part| part.contains(char::is_alphanumeric));
    let replacements = ["0", "1", "true", "false"].into_iter().chain(operands);
    replacements
        .map(|with| replaced(text, group.whole.clone(), with))
        .collect()
}

/// Drops a parameter from the function that is first named here, and from all its calls.
fn without_parameter(text: &str, position: usize) -> Vec<String> {
    let Some(declared) = Group::at(text, position).filter(|group| !group.name.is_empty()) else {
        return Vec::new();
    };
    let opening = format!("{}(", declared.name);
    if text.find(&opening) != Some(declared.whole.start) {
        return Vec::new();
    }
    let without = |dropped: usize| {
        text.rmatch_indices(&opening)
            .fold(text.to_owned(), |text, (start, _)| {
                let Some(call) = Group::at(&text, start + declared.name.len())
                    .filter(|call| call.name == declared.name)
                else {
                    return text;
                };
                let kept = call
                    .parts(&[','])
                    .into_iter()
                    .enumerate()
                    .filter(|&(index, _)| index != dropped);
                let kept: Vec<_> = kept.map(|(_, part)| part).collect();
                replaced(
                    &text,
                    call.whole.clone(),
                    &format!("{opening}{})", kept.join(", ")),
                )
            })
    };
    (0..declared.parts(&[',']).len()).map(without).collect()
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::shrink;
    use crate::front::{self, Language};
    use crate::source::Source;

    #[test]
    fn only_what_matters_is_left() {
        let program = "\
int unused(int a) {
  return a;
}
int f(int a, int b, int c) {
  for (int i = 0; (i < a); i++) {
    if ((c > 2)) {
      c = (c + 1);
    } else {
      c = ((a * 3) + (b / 77));
    }
  }
  return c;
}
int main() {
  int x = 5;
  return (f((x + 1), 2, f(1, x, 3)) - 4);
}
";
        let options = front::Options {
            language: Some(Language::C0),
            ..Default::default()
        };
        let is_valid = |text: &str| {
            front::analyse(&Source::new("a.c0".into(), text.into()), &options)
                .is_ok_and(|found| found.program.is_some())
        };
        let deadline = Instant::now() + Duration::from_secs(3600);
        let shrunk = shrink(program, deadline, |text| {
            text.contains("/ 77") && is_valid(text)
        });
        assert_eq!(
            shrunk,
            "int f(int b, int c) {\n  c = (b / 77);\n  return c;\n}\nint main() {\n  return 0;\n}\n"
        );
    }
}
