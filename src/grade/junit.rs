//! Grades as JUnit XML, which CI systems display.

use super::{Failure, Grade, Tally, Verdict};

pub fn junit(grades: &[Grade]) -> String {
    let Tally {
        failed, skipped, ..
    } = Tally::of(grades);
    let time: f64 = grades.iter().map(|grade| grade.time.as_secs_f64()).sum();
    let totals = format!(
        r#"name="l3" tests="{}" failures="{failed}" errors="0" skipped="{skipped}" time="{time:.3}""#,
        grades.len()
    );
    let cases: String = grades.iter().map(test_case).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <testsuites {totals}>\n  <testsuite {totals}>\n{cases}  </testsuite>\n</testsuites>\n"
    )
}

fn test_case(grade: &Grade) -> String {
    let folder = match grade.name.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => escape(&folder.to_string_lossy()),
        _ => ".".to_owned(),
    };
    let name = grade.name.file_name().unwrap_or_default();
    let name = escape(&name.to_string_lossy());
    let time = grade.time.as_secs_f64();
    let opening = format!(r#"    <testcase classname="{folder}" name="{name}" time="{time:.3}""#);
    let Failure { summary, details } = match &grade.verdict {
        Verdict::Passed => return format!("{opening}/>\n"),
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
