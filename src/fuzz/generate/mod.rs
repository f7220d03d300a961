//! Seeded random programs: well-typed, and with no behaviour that a language leaves open. Each
//! ends, if only by overflowing the stack.
//!
//! The generators write text, one statement to a line, with bodies indented and every operation in
//! parentheses. That is all the structure that the shrinker needs.

mod dice;
mod tinyc;
mod typed;

use super::plan::Plan;
use crate::front::Language;
use dice::Dice;
use typed::Dialect;

/// How many programs in a hundred are built with `-g`.
const DEBUG_CHANCE: u32 = 10;

/// The same seed always gives the same program.
pub fn generate(language: Language, seed: u64) -> (Plan, String) {
    let mut dice = Dice::new(seed ^ (language as u64) << 60);
    match language {
        Language::L3 => typed::program(Dialect::L3, dice),
        Language::L4 | Language::C0 | Language::C1 => typed::program(Dialect::C0, dice),
        Language::Prev => typed::program(Dialect::Prev, dice),
        Language::TinyC => {
            let plan = Plan {
                debug: dice.chance(DEBUG_CHANCE),
                ..Plan::default()
            };
            (plan, tinyc::program(dice))
        }
    }
}

fn indented(lines: Vec<String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}
