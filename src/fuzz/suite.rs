//! Makes a program into a test for `l3 test`, by writing down what the machine says of it.

use super::case::{Case, TextFile};
use super::oracle::Meaning;
use crate::front::Language;
use crate::harness::{Captured, End};

/// The program is the first file.
pub fn test_files(case: &Case, meaning: &Meaning) -> Vec<TextFile> {
    let (text, beside) = match meaning {
        Meaning::Invalid(_) if case.language.family() == Language::C0 => {
            (format!("//test error\n{}", case.text), Vec::new())
        }
        Meaning::Invalid(_) => (case.text.clone(), Vec::new()),
        Meaning::Runs(ran) if case.language.family() == Language::C0 => with_directive(case, ran),
        Meaning::Runs(ran) => with_marks(case, ran),
    };
    let mut files = vec![TextFile::new(case.name.clone(), text)];
    for (ending, bytes) in beside {
        files.push(TextFile {
            name: format!("{}.{ending}", case.stem()),
            bytes: bytes.to_vec(),
        });
    }
    files
}

/// The ending and the contents of each file that goes beside the program.
type Beside<'a> = Vec<(&'static str, &'a [u8])>;

fn with_directive<'a>(case: &Case, ran: &'a Captured) -> (String, Beside<'a>) {
    let printed = String::from_utf8_lossy(&ran.stdout);
    let result: Option<i32> = printed
        .strip_suffix('\n')
        .and_then(|line| line.parse().ok());
    // Only C1 programs print on stdout. If one does, its result is the end of that.
    let prints = case.language == Language::C1;
    let outcome = match (ran.end, result) {
        (End::Status(0), Some(result)) if !prints => &format!("return {result}"),
        (End::Status(0), _) => "return *",
        (End::Signal(libc::SIGFPE), _) => "div-by-zero",
        (End::Signal(libc::SIGABRT), _) => "abort",
        (End::Signal(_), _) => "memerror",
        _ => "failure",
    };
    let mut beside = Vec::new();
    if prints || outcome == "return *" {
        beside.push(("out", ran.stdout.as_slice()));
    }
    (format!("//test {outcome}\n{}", case.text), beside)
}

fn with_marks<'a>(case: &Case, ran: &'a Captured) -> (String, Beside<'a>) {
    let is_prev = case.language == Language::Prev;
    let Some(error_line) = error_line(case, ran) else {
        // A PREV program's value follows its output, after a newline.
        let last_newline = ran
            .stdout
            .trim_ascii_end()
            .iter()
            .rposition(|&byte| byte == b'\n');
        let beside = match last_newline {
            Some(at) if is_prev => vec![
                ("out", &ran.stdout[..at]),
                ("result", &ran.stdout[at + 1..]),
            ],
            _ => vec![("out", ran.stdout.as_slice())],
        };
        return (case.text.clone(), beside);
    };
    let mut text = String::new();
    for (number, line) in (1..).zip(case.text.lines()) {
        text += line;
        if number == error_line {
            text += if is_prev { " #" } else { " //" };
            text += " expect: runtime-error";
        }
        text += "\n";
    }
    (text, vec![("out", &ran.stdout)])
}

fn error_line(case: &Case, ran: &Captured) -> Option<usize> {
    let message = ran.stderr.strip_prefix(case.name.as_bytes())?;
    String::from_utf8_lossy(message)
        .split(':')
        .nth(1)?
        .parse()
        .ok()
}

/// The program of a test, without what [`test_files`] adds to it.
pub fn without_expectation(text: &str) -> String {
    let program = match text.split_once('\n') {
        Some((first, rest)) if first.trim_start().starts_with("//test") => rest,
        _ => text,
    };
    program
        .replace(" // expect: runtime-error", "")
        .replace(" # expect: runtime-error", "")
}
