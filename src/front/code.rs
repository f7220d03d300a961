//! New source text for a fix, put together as a tree so that it gets just the parentheses that it
//! needs. A help quotes the very text that its edit inserts, so the two cannot disagree.

use super::syntax::Kind;
use crate::source::{Help, Span};

/// Longer code is quoted without its middle.
const MAX_QUOTED_BYTES: usize = 160;

/// A language's table of binary operators.
pub trait Precedence {
    /// How tightly a binary operator binds, from 1 up; 0 for any other token. All of them group to
    /// the left.
    fn precedence(kind: Kind) -> u8;
}

/// How tightly an expression holds together, or how tightly one must in some place.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tightness {
    Loosest,
    Infix(u8),
    Prefix,
    /// Also a call, an element or a field.
    Atom,
}

impl Tightness {
    /// What the left and the right operand of a binary operator must have.
    pub fn of_operands<P: Precedence>(operator: Kind) -> [Self; 2] {
        let precedence = P::precedence(operator);
        // Comparisons do not chain in PREV, and read badly anywhere.
        let is_comparison = operator.comparison().is_some();
        [precedence + u8::from(is_comparison), precedence + 1].map(Self::Infix)
    }
}

#[derive(Clone)]
pub struct Code {
    text: String,
    tightness: Tightness,
}

impl Code {
    pub fn new(text: impl Into<String>, tightness: Tightness) -> Self {
        Self {
            text: text.into(),
            tightness,
        }
    }

    pub fn atom(text: impl Into<String>) -> Self {
        Self::new(text, Tightness::Atom)
    }

    /// Adds parentheses if this binds less tightly than `needed`.
    pub fn at_least(self, needed: Tightness) -> Self {
        if self.tightness >= needed {
            return self;
        }
        Self::atom(format!("({self})"))
    }

    pub fn infix<P: Precedence>(left: Self, operator: Kind, right: Self) -> Self {
        let [for_left, for_right] = Tightness::of_operands::<P>(operator);
        let text = format!(
            "{} {} {}",
            left.at_least(for_left),
            operator.spelling(),
            right.at_least(for_right)
        );
        Self::new(text, Tightness::Infix(P::precedence(operator)))
    }

    /// `prefix` is an operator or a cast.
    pub fn prefixed(self, prefix: &str) -> Self {
        Self::new(
            format!("{prefix}{}", self.at_least(Tightness::Prefix)),
            Tightness::Prefix,
        )
    }

    pub fn call(function: &str, arguments: &[Self]) -> Self {
        let arguments: Vec<_> = arguments
            .iter()
            .map(|argument| argument.text.as_str())
            .collect();
        Self::atom(format!("{function}({})", arguments.join(", ")))
    }

    pub fn assign(self, value: Self) -> Self {
        Self::new(format!("{self} = {value}"), Tightness::Loosest)
    }

    /// In backquotes, and on one line.
    pub fn quoted(&self) -> String {
        let line = Vec::from_iter(self.text.lines().map(str::trim)).join(" ");
        if line.len() <= MAX_QUOTED_BYTES {
            return format!("`{line}`");
        }
        let head = line.floor_char_boundary(MAX_QUOTED_BYTES / 2);
        let tail = line.floor_char_boundary(line.len() - MAX_QUOTED_BYTES / 2);
        format!("`{} ... {}`", &line[..head], &line[tail..])
    }

    /// The advice to write this in place of `span`, for the `reason` given.
    pub fn instead_of(self, span: Span, reason: &str) -> Help {
        Help::from(format!("{reason}: write {}", self.quoted())).replace(span, self.text)
    }
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}
