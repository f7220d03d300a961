//! The wording of the errors that every language has, and the search for what a misspelt name meant.

use super::syntax::Token;
use crate::source::{Diagnostic, Span};

/// Bounds on the cost of one suggestion.
const MOST_CANDIDATES: usize = 10_000;
const LONGEST_NAME: usize = 64;

/// A help naming the candidate nearest to `name`, if one is near enough to be a slip of the hand.
pub fn did_you_mean<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    if name.len() > LONGEST_NAME {
        return None;
    }
    // So the shortest names, of which very many are one edit apart, may differ only in case.
    let allowed = name.len() / 3;
    let lower = name.to_ascii_lowercase();
    let (_, nearest) = candidates
        .take(MOST_CANDIDATES)
        .filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= allowed)
        .map(|candidate| {
            (
                strsim::osa_distance(&lower, &candidate.to_ascii_lowercase()),
                candidate,
            )
        })
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)?;
    Some(format!("did you mean `{nearest}`?"))
}

/// `what` is "variable", "function" or the like.
pub fn undeclared(what: &str, name: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("undeclared {what} `{name}`")).label("not found in this scope")
}

pub fn duplicate(what: &str, name: &str, span: Span, first: impl Into<Option<Span>>) -> Diagnostic {
    Diagnostic::error(span, format!("{what} `{name}` is declared twice"))
        .label("declared again here")
        .related(first, "first declared here")
}

/// `wanted` and `found` are phrases, such as "a pointer" or a type in backquotes.
pub fn mismatch(span: Span, wanted: &str, found: &str) -> Diagnostic {
    Diagnostic::error(
        span,
        format!("mismatched types: expected {wanted}, found {found}"),
    )
    .label(format!("this is {found}"))
}

pub fn unknown_field<'a>(
    owner: &str,
    what: &str,
    name: &str,
    span: Span,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Diagnostic {
    const MOST_LISTED: usize = 8;
    let listed: Vec<_> = fields
        .clone()
        .take(MOST_LISTED + 1)
        .map(|field| format!("`{field}`"))
        .collect();
    let listing = (1..=MOST_LISTED)
        .contains(&listed.len())
        .then(|| format!("it has {}", listed.join(", ")));
    Diagnostic::error(span, format!("no {what} `{name}` in {owner}"))
        .label(format!("unknown {what}"))
        .maybe_help(did_you_mean(name, fields).or(listing))
}

pub fn argument_count(
    name: &str,
    span: Span,
    wanted: usize,
    given: usize,
    declared: impl Into<Option<Span>>,
) -> Diagnostic {
    let arguments = |count| {
        if count == 1 {
            "1 argument".to_owned()
        } else {
            format!("{count} arguments")
        }
    };
    Diagnostic::error(
        span,
        format!("`{name}` takes {}, but is given {given}", arguments(wanted)),
    )
    .label(format!("expected {}", arguments(wanted)))
    .related(declared, "declared here")
}

/// `left` and `right` are the operands' types, and `wanted` is what the operator takes.
pub fn misapplied(operator: Token, left: &str, right: &str, wanted: &str) -> Diagnostic {
    Diagnostic::error(
        operator.span,
        format!("cannot apply {} to {left} and {right}", operator.kind),
    )
    .label(format!("this takes {wanted}"))
}
