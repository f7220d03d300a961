//! The report that a person reads, which is printed as the grades come in.

use std::io::{self, Write};
use std::path::Path;

use super::cases::Cases;
use super::verdict::{Failure, Grade, Kind, Tally, Timing, Verdict};
use crate::harness::one_line;

pub struct Report<'a, W> {
    pub out: W,
    pub cases: Option<&'a Cases>,
}

impl<W: Write> Report<'_, W> {
    /// A program that passes is named only if it has a score or a time to show.
    pub fn grade(&mut self, grade: &Grade) -> io::Result<()> {
        let name = printable(&grade.name);
        let mut figures = Vec::new();
        if self.cases.is_some() {
            let tally = Tally::of_verdicts(&grade.verdicts);
            figures.push(format!("{}/{}", tally.passed, tally.total()));
        }
        figures.extend(grade.timing.map(describe_timing));
        if !figures.is_empty() {
            let word = if grade.has_failed() { "FAIL" } else { "PASS" };
            writeln!(self.out, "{word} {name}: {}", figures.join(", "))?;
        }
        for (position, verdict) in grade.verdicts.iter().enumerate() {
            match (verdict, self.cases) {
                (Verdict::Passed | Verdict::Skipped, _) => {}
                (Verdict::Recorded(path), _) => writeln!(self.out, "recorded {}", printable(path))?,
                (Verdict::Failed(failure), None) => {
                    self.failure("", &format!("FAIL {name}"), failure)?
                }
                (Verdict::Failed(failure), Some(_)) if has_not_run(failure) => {
                    return self.failure("    ", "every case", failure);
                }
                (Verdict::Failed(failure), Some(cases)) => {
                    self.failure("    ", &format!("case {}", cases.names[position]), failure)?;
                }
            }
        }
        Ok(())
    }

    fn failure(&mut self, indent: &str, subject: &str, failure: &Failure) -> io::Result<()> {
        let summary = one_line(failure.summary.as_bytes());
        writeln!(self.out, "{indent}{subject}: {summary}")?;
        for line in failure.details.lines() {
            writeln!(self.out, "{indent}    {line}")?;
        }
        Ok(())
    }

    pub fn summary(&mut self, grades: &[Grade]) -> io::Result<()> {
        let timings = grades.iter().filter_map(|grade| grade.timing);
        let logarithms: Vec<_> = timings.map(|timing| timing.ratio().ln()).collect();
        if !logarithms.is_empty() {
            let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
            writeln!(self.out, "geometric mean: {mean:.2}x the time of l3 -O2")?;
        }
        let tally = Tally::of_programs(grades);
        write!(self.out, "{} passed, {} failed", tally.passed, tally.failed)?;
        if tally.skipped > 0 {
            write!(self.out, ", {} skipped", tally.skipped)?;
        }
        writeln!(self.out)
    }
}

fn has_not_run(failure: &Failure) -> bool {
    matches!(
        failure.kind,
        Kind::BadTest | Kind::CompileError | Kind::BadBuild
    )
}

fn describe_timing(timing: Timing) -> String {
    let [tested, reference] =
        [timing.tested, timing.reference].map(|time| time.as_secs_f64() * 1e3);
    format!(
        "{tested:.1} ms beside {reference:.1} ms for l3 -O2 ({:.2}x)",
        timing.ratio()
    )
}

pub fn printable(path: &Path) -> String {
    one_line(path.as_os_str().as_encoded_bytes())
}
