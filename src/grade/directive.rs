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

use super::expectation::{Ending, Expectation, Run, Stdout};
use super::expected_output::ExpectedOutput;

/// The conditions that hold for l3: it has the libraries, checks types, collects garbage and checks
/// memory accesses. Any other name is that of another implementation.
const PROPERTIES: [&str; 4] = ["lib", "typecheck", "gc", "safe"];

/// What follows `//test` on the first line.
pub fn directive_of(text: &str) -> Option<&str> {
    text.lines().next()?.trim_start().strip_prefix("//test")
}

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
    let mut stdout = Stdout::Any;
    let ending = match word {
        "error" => return Ok(Expectation::Rejected(None)),
        "typecheck" => return Ok(Expectation::Accepted),
        "compile" => return Ok(Expectation::Compiles),
        "return" => {
            stdout = returned(outcome[word.len()..].trim_start())?;
            Ending::Success
        }
        "div-by-zero" | "aritherror" => Ending::Signal(libc::SIGFPE),
        "abort" => Ending::Signal(libc::SIGABRT),
        "memerror" => Ending::Signal(libc::SIGUSR2),
        "segfault" => Ending::Segfault,
        "failure" => Ending::Failure,
        "infloop" => Ending::Never,
        "runs" => Ending::Any,
        _ => bail!(
            "`//test {word}` is none of: return N, return *, div-by-zero, abort, memerror, segfault, failure, \
             runs, infloop, error, typecheck, compile"
        ),
    };
    Ok(Expectation::Runs(Run {
        input: None,
        ending,
        stdout,
        may_diverge: outcome.contains("infloop"),
    }))
}

fn returned(value: &str) -> Result<Stdout> {
    if value.starts_with('*') {
        return Ok(Stdout::Any);
    }
    let value = number(value).context("`//test return` needs a number or `*`")?;
    Ok(Stdout::Exactly(ExpectedOutput::new(
        format!("{value}\n").as_bytes(),
    )))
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
            Expectation::Runs(run) => format!("{:?}", run.ending),
        };
        let directive = Directive::parse(text).unwrap();
        directive.expectations.into_iter().map(describe).collect()
    }

    #[test]
    fn only_the_clauses_whose_conditions_hold_count() {
        for (text, expected) in [
            ("safe => lib => abort", &["Signal(6)"][..]),
            ("!safe => runs; safe => segfault", &["Segfault"]),
            (
                "typecheck, !other => error; other => nonsense",
                &["rejected"],
            ),
            ("other, safe or ! another, gc => failure", &["Failure"]),
            ("safe, other or !gc => abort", &[]),
            ("runs; safe => return *", &["Any", "Success"]),
            ("typecheck", &["accepted"]),
            ("return 1; abort is not expected", &["Success"]),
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
