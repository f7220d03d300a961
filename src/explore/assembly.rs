//! Splits the text of `--emit asm` by function, and reads the source line of each instruction from
//! the comments in it. So the page shows just what a build gives.

use rustc_hash::FxHashMap;

use crate::source::Source;

/// A function's labels and instructions, each with its global line or 0.
pub type Assembly = Vec<(String, u32)>;

pub fn by_function<'a>(text: &'a str, source: &Source) -> FxHashMap<&'a str, Assembly> {
    let mut functions = FxHashMap::default();
    for section in text.split("\n\t.section\t").skip(1) {
        let (heading, body) = section.split_once('\n').unwrap_or((section, ""));
        let name = heading.split(',').next().unwrap_or(heading);
        if let Some(function) = name.trim_matches('"').strip_prefix(".text.") {
            functions.insert(function, rows(body, source));
        }
    }
    functions
}

fn rows(body: &str, source: &Source) -> Assembly {
    let mut rows = Vec::new();
    let mut line = 0;
    for text in body.lines() {
        if let Some(comment) = text.strip_prefix("\t# ") {
            line = global_line(comment, source).unwrap_or(0);
        } else if let Some(instruction) = text.strip_prefix('\t') {
            if !instruction.starts_with('.') {
                let (mnemonic, operands) =
                    instruction.split_once('\t').unwrap_or((instruction, ""));
                rows.push((
                    format!("    {mnemonic:7} {operands}").trim_end().into(),
                    line,
                ));
            }
        } else if !text.is_empty() {
            rows.push((text.into(), 0));
        }
    }
    rows
}

/// A comment starts with `LINE: ` in the main file, and with `FILE:LINE: ` in another.
fn global_line(comment: &str, source: &Source) -> Option<u32> {
    let number = |text: &str| text.split_once(':')?.0.parse::<u32>().ok();
    for file in source.files().skip(1) {
        let rest = comment.strip_prefix(&format!("{}:", l3_asm::comment(file.name())));
        if let Some(line) = rest.and_then(number) {
            return Some(file.lines_before() + line);
        }
    }
    number(comment)
}
