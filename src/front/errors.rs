//! The wording of the errors that every language has, and the search for what a misspelt name
//! meant.

use super::syntax::{Kind, Lexicon, Token};
use crate::library;
use crate::source::{Diagnostic, Help, Span};

/// Bounds on the cost of one suggestion.
const MAX_CANDIDATES: usize = 10_000;
const MAX_NAME_BYTES: usize = 64;
/// A name may have one slip for so many characters. So the shortest names, of which very many are
/// one edit apart, may differ only in case.
const CHARACTERS_PER_SLIP: usize = 3;

const MAX_EXCERPT_BYTES: usize = 80;
const MAX_LISTED_FIELDS: usize = 8;

pub const NO_FREE: &str = "remove this: memory is freed by itself, once nothing points to it";

/// Suggests the candidate nearest to the `name` at `span`, if one is near enough to be a slip of
/// the hand.
pub fn did_you_mean<'a>(
    name: &str,
    span: Span,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<Help> {
    if name.len() > MAX_NAME_BYTES {
        return None;
    }
    let max_distance = name.len() / CHARACTERS_PER_SLIP;
    let lower = name.to_ascii_lowercase();
    let mut nearest = None;
    let mut least_distance = max_distance + 1;
    for candidate in candidates.take(MAX_CANDIDATES) {
        if candidate == name || candidate.len().abs_diff(name.len()) > max_distance {
            continue;
        }
        let distance = strsim::osa_distance(&lower, &candidate.to_ascii_lowercase());
        if distance < least_distance {
            least_distance = distance;
            nearest = Some(candidate);
        }
    }
    nearest.map(|nearest| Help::from(format!("did you mean `{nearest}`?")).replace(span, nearest))
}

/// Help with the name of a type that C has and this language lacks.
pub fn absent_type_help(name: &str, lexicon: &Lexicon) -> Option<Help> {
    let language = lexicon.language;
    let help = match name {
        "long" | "short" | "unsigned" | "signed" | "size_t" => {
            format!(
                "the only integer type is `int`, which has {} bits",
                lexicon.int_bits
            )
        }
        "float" | "double" => format!("{language} has no floating-point types"),
        "char" | "string" if !lexicon.has(Kind::Char) => {
            format!("{language} has no characters or strings; keep their codes in ints")
        }
        "const" | "static" => format!("{language} has no `{name}`; leave it out"),
        "boolean" if lexicon.has(Kind::Bool) => "the type is `bool`".to_owned(),
        _ => return None,
    };
    Some(help.into())
}

/// Source text for quoting in a help, or a stand-in if it is long.
pub fn excerpt(text: &str) -> &str {
    if text.len() > MAX_EXCERPT_BYTES || text.contains('\n') {
        return "...";
    }
    text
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
    let message = format!("mismatched types: expected {wanted}, found {found}");
    Diagnostic::error(span, message).label(format!("this is {found}"))
}

/// `what` is the language's word for a field.
pub fn unknown_field<'a>(
    owner: &str,
    what: &str,
    name: &str,
    span: Span,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Diagnostic {
    let error = Diagnostic::error(span, format!("no {what} `{name}` in {owner}"))
        .label(format!("unknown {what}"));
    if let Some(help) = did_you_mean(name, span, fields.clone()) {
        return error.help(help);
    }
    let listed: Vec<_> = fields.take(MAX_LISTED_FIELDS + 1).collect();
    if listed.is_empty() || listed.len() > MAX_LISTED_FIELDS {
        return error;
    }
    error.help(format!("it has `{}`", listed.join("`, `")))
}

pub fn argument_count(
    name: &str,
    span: Span,
    wanted: usize,
    given: usize,
    declared: impl Into<Option<Span>>,
) -> Diagnostic {
    let plural = if wanted == 1 { "" } else { "s" };
    let wanted = format!("{wanted} argument{plural}");
    Diagnostic::error(
        span,
        format!("`{name}` takes {wanted}, but is given {given}"),
    )
    .label(format!("expected {wanted}"))
    .related(declared, "declared here")
}

/// The warning for a declaration, whose name is at `name`, that does not match the library's
/// `function`. The fix puts `replacement` in place of `signature`.
pub fn wrong_library_types(
    function: &library::Function,
    name: Span,
    signature: Span,
    replacement: &str,
) -> Diagnostic {
    let message = format!("the library's `{}` has other types", function.name);
    let help = Help::from(format!("declare it as `{}`", function.native_declaration()));
    Diagnostic::warning(name, message)
        .label("this declaration does not match")
        .help(help.replace(signature, replacement))
}

/// `left` and `right` are the operands' types, and `wanted` is what the operator takes.
pub fn misapplied(operator: Token, left: &str, right: &str, wanted: &str) -> Diagnostic {
    let message = format!("cannot apply {} to {left} and {right}", operator.kind);
    Diagnostic::error(operator.span, message).label(format!("this takes {wanted}"))
}
