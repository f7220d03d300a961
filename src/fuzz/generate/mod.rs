//! Seeded random programs: well-typed, terminating, and with no behaviour that a language leaves open.
//!
//! The generators write text, one statement to a line, with bodies indented and every operation in parentheses.
//! That is all the structure that the shrinker needs.

mod dice;
mod tinyc;
mod typed;

use crate::front::Language;
use dice::Dice;
use typed::Dialect;

/// The same seed always gives the same program.
pub fn generate(language: Language, seed: u64) -> String {
    let dice = Dice::new(seed ^ (language as u64) << 60);
    match language {
        Language::L3 => typed::program(Dialect::L3, dice),
        Language::C0 => typed::program(Dialect::C0, dice),
        Language::Prev => typed::program(Dialect::Prev, dice),
        Language::TinyC => tinyc::program(dice),
    }
}

fn indented(lines: Vec<String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}
