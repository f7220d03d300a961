//! Grades as JUnit XML, which CI systems display.

use std::path::Path;

use super::cases::Cases;
use super::verdict::{Failure, Grade, Tally, Verdict};

/// A test's class is its folder. With a teacher's cases, each program is a class of them.
pub fn junit(grades: &[Grade], cases: Option<&Cases>) -> String {
    let tally = Tally::of_verdicts(grades.iter().flat_map(|grade| &grade.verdicts));
    let time: f64 = grades.iter().map(|grade| grade.time.as_secs_f64()).sum();
    let totals = format!(
        r#"name="l3" tests="{}" failures="{}" errors="0" skipped="{}" time="{time:.3}""#,
        tally.total(),
        tally.failed,
        tally.skipped
    );
    let mut elements = String::new();
    for grade in grades {
        let time = grade.time.as_secs_f64() / grade.verdicts.len() as f64;
        if let Some(cases) = cases {
            for (name, verdict) in cases.names.iter().zip(&grade.verdicts) {
                elements += &test_case(&grade.name, name, time, verdict);
            }
        } else {
            let folder = grade.name.parent().filter(|folder| *folder != "");
            let name = grade.name.file_name().unwrap_or_default().to_string_lossy();
            elements += &test_case(
                folder.unwrap_or(Path::new(".")),
                &name,
                time,
                &grade.verdicts[0],
            );
        }
    }
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <testsuites {totals}>\n  <testsuite {totals}>\n{elements}  </testsuite>\n</testsuites>\n"
    )
}

fn test_case(class: &Path, name: &str, time: f64, verdict: &Verdict) -> String {
    let class = escape(&class.to_string_lossy());
    let name = escape(name);
    let opening = format!(r#"    <testcase classname="{class}" name="{name}" time="{time:.3}""#);
    let Failure {
        summary, details, ..
    } = match verdict {
        Verdict::Passed | Verdict::Recorded(_) => return format!("{opening}/>\n"),
        Verdict::Skipped => return format!("{opening}>\n      <skipped/>\n    </testcase>\n"),
        Verdict::Failed(failure) => failure,
    };
    let details: Vec<_> = details.lines().map(escape).collect();
    format!(
        "{opening}>\n      <failure message=\"{}\">{}</failure>\n    </testcase>\n",
        escape(summary),
        details.join("\n")
    )
}

/// Fit for an attribute. XML cannot hold most control characters at all, so those are spelled out.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", u32::from(character)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.extend(character.escape_unicode()),
            _ => escaped.push(character),
        }
    }
    escaped
}
