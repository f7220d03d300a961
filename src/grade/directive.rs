//! The directives of C0 tests: what follows `//test` on a program's first line, or precedes `~` in
//! a `sources.test`.
//!
//! ```text
//! directive = clause { ";" clause }
//! clause    = { ( condition | flags ) "=>" } outcome
//! condition = terms { "or" terms }
//! terms     = [ "!" ] name { "," [ "!" ] name }
//! ```
//!
//! A condition says which implementations the outcome is for. Whatever follows an outcome is taken
//! for a comment.

use anyhow::{Context, Result, bail};

use super::expectation::{Expectation, Run, Stdout};
use crate::harness::End;

/// The conditions that hold for l3: it has the libraries, checks types, collects garbage and checks
/// memory accesses. Any other name is that of another implementation.
const PROPERTIES: [&str; 4] = ["lib", "typecheck", "gc", "safe"];

#[derive(Default)]
pub struct Directive<'a> {
    /// Those of the clauses whose conditions hold. All must be met.
    pub expectations: Vec<Expectation>,
    pub flags: Vec<&'a str>,
}

impl<'a> Directive<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut directive = Self::default();
        if !text.contains("=>") {
            directive.expectations.push(expectation(text.trim())?);
            return Ok(directive);
        }
        for clause in text.trim_end().split_terminator(';') {
            let (premises, outcome) = split_clause(clause);
            let (flags, conditions): (Vec<_>, Vec<_>) =
                premises.into_iter().partition(|it| it.starts_with('-'));
            if conditions.into_iter().all(holds) {
                directive.expectations.push(expectation(outcome)?);
                let words = flags.into_iter().flat_map(str::split_whitespace);
                directive.flags.extend(words);
            }
        }
        Ok(directive)
    }
}

/// The conditions and flags, and then the outcome.
fn split_clause(mut clause: &str) -> (Vec<&str>, &str) {
    let mut premises = Vec::new();
    while let Some((premise, rest)) = clause.split_once("=>")
        && is_premise(premise.trim())
    {
        premises.push(premise.trim());
        clause = rest;
    }
    (premises, clause.trim())
}

/// An arrow may also stand in the comment after an outcome. `typecheck` is both an outcome and a
/// condition.
fn is_premise(text: &str) -> bool {
    match first_word(text) {
        "typecheck" => true,
        "return" => false,
        _ => expectation(text).is_err(),
    }
}

fn holds(condition: &str) -> bool {
    let words: Vec<_> = condition.split_whitespace().collect();
    let term_holds = |term: &str| match term.strip_prefix('!') {
        Some(name) => !PROPERTIES.contains(&name),
        None => PROPERTIES.contains(&term),
    };
    let mut alternatives = words.split(|&word| word == "or");
    alternatives.any(|terms| terms.concat().split(',').all(term_holds))
}

fn first_word(text: &str) -> &str {
    let mut words = text.split(|c: char| !c.is_alphabetic() && c != '-');
    words.next().unwrap_or_default()
}

fn expectation(outcome: &str) -> Result<Expectation> {
    let word = first_word(outcome);
    let mut run = match word {
        "error" => return Ok(Expectation::Rejected(None)),
        "typecheck" => return Ok(Expectation::Accepted),
        "compile" => return Ok(Expectation::Compiles),
        "return" => returning(outcome[word.len()..].trim_start())?,
        "div-by-zero" | "aritherror" => Run::ending(End::Signal(libc::SIGFPE)),
        "abort" => Run::ending(End::Signal(libc::SIGABRT)),
        "memerror" | "segfault" => Run::ending(End::Signal(libc::SIGUSR2)),
        "failure" => Run::ending(End::Status(1)),
        "infloop" => Run::ending(End::TimedOut),
        "runs" => Run::default(),
        _ => bail!(
            "`//test {word}` is none of: return N, return *, div-by-zero, abort, memerror, segfault, failure, \
             runs, infloop, error, typecheck, compile"
        ),
    };
    run.may_diverge = outcome.contains("infloop");
    Ok(Expectation::Runs(run))
}

fn returning(value: &str) -> Result<Run> {
    let mut run = Run::ending(End::Status(0));
    if !value.starts_with('*') {
        let value = number(value).context("`//test return` needs a number or `*`")?;
        run.stdout = Stdout::Exactly(format!("{value}\n").into());
    }
    Ok(run)
}

/// `~` is a minus, and what follows the digits is ignored. The number wraps, as a literal does.
fn number(text: &str) -> Option<i32> {
    let (sign, text) = match text.strip_prefix(['-', '~']) {
        Some(rest) => (-1, rest),
        None => (1, text),
    };
    let digits = text.split(|c: char| !c.is_ascii_digit()).next()?;
    let magnitude: i64 = digits.parse().ok()?;
    Some((sign * magnitude) as i32)
}

#[cfg(test)]
mod tests {
    use super::{Directive, Expectation};

    fn outcomes(text: &str) -> Vec<String> {
        let describe = |expectation| match expectation {
            Expectation::Accepted => "accepted".to_owned(),
            Expectation::Rejected(_) => "rejected".to_owned(),
            Expectation::Compiles => "compiles".to_owned(),
            Expectation::Runs(run) => run.end.map_or("runs".to_owned(), |end| end.to_string()),
        };
        let directive = Directive::parse(text).unwrap();
        directive.expectations.into_iter().map(describe).collect()
    }

    #[test]
    fn only_the_clauses_whose_conditions_hold_count() {
        for (text, expected) in [
            ("safe => lib => abort", &["SIGABRT"][..]),
            ("!safe => runs; safe => segfault", &["SIGUSR2"]),
            (
                "typecheck, !other => error; other => nonsense",
                &["rejected"],
            ),
            ("other, safe or ! another, gc => failure", &["status 1"]),
            ("safe, other or !gc => abort", &[]),
            ("runs; safe => return *", &["runs", "status 0"]),
            ("typecheck", &["accepted"]),
            ("return 1; abort is not expected", &["status 0"]),
            ("error since x => y", &["rejected"]),
        ] {
            assert_eq!(outcomes(text), expected, "{text}");
        }
    }

    #[test]
    fn flags_come_only_from_a_clause_that_counts() {
        let directive = Directive::parse("-d -lconio => abort; other => -lfile => abort").unwrap();
        assert_eq!(directive.flags, ["-d", "-lconio"]);
    }
}
