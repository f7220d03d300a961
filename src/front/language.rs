//! The source languages, and which of them a file is in.

use std::path::Path;

use crate::source::Source;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    L3,
    // These three are one family. L4 is the part of C0 that has no chars, strings, contracts or
    // `#use`.
    L4,
    C0,
    C1,
    Prev,
    #[value(name = "tinyc")]
    TinyC,
}

impl Language {
    /// The language that stands for this one's front end.
    pub fn family(self) -> Self {
        match self {
            Self::L4 | Self::C1 => Self::C0,
            other => other,
        }
    }

    /// Whether the path names a C0 header or packed source, which is only ever a part of a program.
    pub fn is_part(path: &Path) -> bool {
        matches!(extension(path).as_str(), "h0" | "o0" | "o1")
    }

    /// The language that a path's extension suggests, in either case. Only [`Language::of`] can
    /// settle `.l3`.
    pub fn of_path(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "l3" => Some(Self::L3),
            "l1" | "l2" | "l4" => Some(Self::L4),
            "c0" | "h0" | "o0" => Some(Self::C0),
            "c1" | "o1" => Some(Self::C1),
            "prev" => Some(Self::Prev),
            "tinyc" => Some(Self::TinyC),
            _ => None,
        }
    }

    /// Two courses use `.l3`. Such a file is L4 if it opens with a `//test` directive.
    pub fn of(source: &Source) -> Option<Self> {
        let language = Self::of_path(Path::new(source.name()))?;
        if language == Self::L3 && has_test_directive(source.text()) {
            return Some(Self::L4);
        }
        Some(language)
    }
}

/// In lower case; empty if there is none.
pub(super) fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase()
}

/// A comment such as `//test the parser` is no directive.
fn has_test_directive(text: &str) -> bool {
    const OUTCOMES: [&str; 8] = [
        "return",
        "div-by-zero",
        "abort",
        "memerror",
        "error",
        "typecheck",
        "compile",
        "infloop",
    ];
    let rest = text
        .trim_start_matches([' ', '\t'])
        .strip_prefix("//test")
        .unwrap_or_default();
    let outcome = rest
        .trim_start_matches([' ', '\t'])
        .split(|c: char| !c.is_alphabetic() && c != '-')
        .next();
    outcome.is_some_and(|outcome| OUTCOMES.contains(&outcome))
}
