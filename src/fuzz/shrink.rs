//! Shrinks a program while it stays interesting.
//!
//! It knows no language, only indentation, brackets, commas, assignments and the marks around an
//! annotation. Most of what it tries does not type-check, which the front end finds in
//! microseconds. Every edit makes the text shorter, so the search ends.

use std::hash::BuildHasher;
use std::ops::Range;
use std::time::Instant;

use rustc_hash::{FxBuildHasher, FxHashSet};

/// A shorter run of lines is left to the edits that follow its structure.
const MIN_RUN: usize = 2;

/// The texts that an edit at one position could give, the smallest first.
type Edit = fn(&str, usize) -> Vec<String>;

#[derive(Clone, Copy)]
enum Direction {
    /// So an operation goes before its operands are looked at.
    Forwards,
    /// So uses go before their declarations.
    Backwards,
}

const EDITS: [(Edit, Direction); 8] = [
    (without_statement, Direction::Backwards),
    (without_header, Direction::Backwards),
    (without_annotation, Direction::Backwards),
    (simpler_operation, Direction::Forwards),
    (without_parameter, Direction::Backwards),
    (shorter_chain, Direction::Forwards),
    (without_variable, Direction::Backwards),
    (without_assignment, Direction::Backwards),
];

/// Gives the smallest text that it has found by the deadline.
pub fn shrink(
    text: &str,
    deadline: Instant,
    mut is_interesting: impl FnMut(&str) -> bool,
) -> String {
    // Rounds repeat their tries, and one try may cost a run of a slow compiler.
    let mut tried = FxHashSet::default();
    let mut is_interesting = |text: &str| {
        Instant::now() < deadline
            && tried.insert(FxBuildHasher.hash_one(text))
            && is_interesting(text)
    };
    let mut text = without_runs(text, deadline, &mut is_interesting);
    loop {
        let before = text.len();
        for (edit, direction) in EDITS {
            let length = text.len();
            for step in 0..length {
                if Instant::now() >= deadline {
                    return text;
                }
                let position = match direction {
                    Direction::Forwards => step,
                    Direction::Backwards => length - 1 - step,
                };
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

/// Drops runs of lines, from the end and halving their length, which takes far fewer tries than one
/// statement at a time.
fn without_runs(
    text: &str,
    deadline: Instant,
    is_interesting: &mut impl FnMut(&str) -> bool,
) -> String {
    let mut lines: Vec<_> = text.split_inclusive('\n').collect();
    let mut run = lines.len() / 2;
    while run >= MIN_RUN {
        let mut end = lines.len();
        while end >= run && Instant::now() < deadline {
            let rest = [&lines[..end - run], &lines[end..]].concat();
            if is_interesting(&rest.concat()) {
                lines = rest;
            }
            end -= run;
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

/// Drops an operator and the operand on either side of it from `(a + b * c)`.
fn shorter_chain(text: &str, position: usize) -> Vec<String> {
    let Some(group) = Group::at(text, position).filter(|group| group.name.is_empty()) else {
        return Vec::new();
    };
    let parts = group.parts(&[' ']);
    if parts.len() <= 3 {
        return Vec::new();
    }
    let without_pair = |first: usize| {
        let kept = [&parts[..first], &parts[first + 2..]].concat();
        replaced(text, group.whole.clone(), &format!("({})", kept.join(" ")))
    };
    (0..parts.len() - 1).map(without_pair).collect()
}

/// The line at `position`, if it has the form `LEFT = VALUE;`.
struct Assignment<'a> {
    /// With its type, if it is a declaration.
    left: &'a str,
    value: &'a str,
    /// The text after the line.
    rest: &'a str,
}

impl<'a> Assignment<'a> {
    fn at(text: &'a str, position: usize) -> Option<Self> {
        let line = *statement(text, position).first()?;
        let (left, value) = line.trim().strip_suffix(';')?.split_once(" = ")?;
        Some(Self {
            left,
            value,
            rest: &text[position + line.len()..],
        })
    }

    fn name(&self) -> &'a str {
        self.left.rsplit(' ').next().unwrap_or(self.left)
    }
}

/// Puts `with` for each use of a name.
fn substituted(text: &str, name: &str, with: &str) -> String {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
    let mut result = String::new();
    for piece in text.split_inclusive(|c| !is_in_name(c)) {
        let word = piece.trim_end_matches(|c| !is_in_name(c));
        result += if word == name { with } else { word };
        result += &piece[word.len()..];
    }
    result
}

/// Drops a declaration, and puts its value or a constant for the variable.
fn without_variable(text: &str, position: usize) -> Vec<String> {
    let Some(declaration) = Assignment::at(text, position).filter(|it| it.left.contains(' '))
    else {
        return Vec::new();
    };
    // Other functions may have a variable of the same name.
    let scope_length = declaration
        .rest
        .find("\n}")
        .unwrap_or(declaration.rest.len());
    let (scope, after) = declaration.rest.split_at(scope_length);
    let inlined = |with| {
        [
            &text[..position],
            &substituted(scope, declaration.name(), with),
            after,
        ]
        .concat()
    };
    ["0", "1", declaration.value].map(inlined).into()
}

/// Merges an assignment into the next line, if that returns or assigns to the same variable.
fn without_assignment(text: &str, position: usize) -> Vec<String> {
    let Some(first) = Assignment::at(text, position) else {
        return Vec::new();
    };
    let (next, after) = first.rest.split_at(first.rest.find('\n').unwrap_or(0));
    let inlined = |line| substituted(line, first.name(), first.value);
    let merged = match Assignment::at(first.rest, 0) {
        Some(second) if second.left == first.name() => {
            let indent = &next[..indentation(next)];
            format!("{indent}{} = {};", first.left, inlined(second.value))
        }
        _ if next.trim_start().starts_with("return ") => inlined(next),
        _ => return Vec::new(),
    };
    vec![[&text[..position], &merged, after].concat()]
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
            "int f(int b) {\n  return (b / 77);\n}\nint main() {\n  return 0;\n}\n"
        );
    }
}
