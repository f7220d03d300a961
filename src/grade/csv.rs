//! Grades as a table for a spreadsheet, with a row for each program.

use std::path::Path;

use super::cases::Cases;
use super::report::printable;
use super::verdict::{Grade, Tally, Verdict};
use crate::front::Language;

/// Without it, Excel reads the file in a legacy code page.
const BYTE_ORDER_MARK: char = '\u{feff}';

pub fn csv(grades: &[Grade], cases: Option<&Cases>, has_times: bool) -> String {
    let mut header = Vec::from(["program", "passed", "total"].map(String::from));
    if has_times {
        header.extend(["seconds", "l3 -O2 seconds"].map(String::from));
    }
    match cases {
        // The word keeps a name such as `01` or `=A1` from being taken for a number or a formula.
        Some(cases) => header.extend(cases.names.iter().map(|name| format!("case {name}"))),
        None => header.push("result".into()),
    }
    let mut table = row(&header);
    for grade in grades {
        let tally = Tally::of_verdicts(&grade.verdicts);
        let total = tally.passed + tally.failed;
        let mut cells = vec![
            as_text(&grade.name),
            tally.passed.to_string(),
            total.to_string(),
        ];
        if has_times {
            let times = grade.timing.map(|timing| [timing.tested, timing.reference]);
            let seconds = times.map(|times| times.map(|time| format!("{:.6}", time.as_secs_f64())));
            cells.extend(seconds.unwrap_or_default());
        }
        cells.extend(
            grade
                .verdicts
                .iter()
                .map(|verdict| word(verdict).to_owned()),
        );
        table += &row(&cells);
    }
    if !table.is_ascii() {
        table.insert(0, BYTE_ORDER_MARK);
    }
    table
}

fn word(verdict: &Verdict) -> &'static str {
    match verdict {
        Verdict::Passed | Verdict::Recorded(_) => "pass",
        Verdict::Failed(failure) => failure.kind.name(),
        Verdict::Skipped => "skipped",
    }
}

/// A path that a spreadsheet could take for a formula, a number or a date gets `./` before it, and
/// so still names the same file.
fn as_text(path: &Path) -> String {
    let name = printable(path);
    let starts_well = name.starts_with(char::is_alphanumeric) && Language::of_path(path).is_some();
    if starts_well
        || ["/", "./", "../"]
            .iter()
            .any(|start| name.starts_with(start))
    {
        name
    } else {
        format!("./{name}")
    }
}

/// A semicolon is quoted as a comma is, since it separates cells in many countries.
fn row(cells: &[String]) -> String {
    let quoted = |cell: &String| {
        if cell.contains([',', ';', '"']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell.clone()
        }
    };
    cells.iter().map(quoted).collect::<Vec<_>>().join(",") + "\n"
}
