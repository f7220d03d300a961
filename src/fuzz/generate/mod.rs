//! Seeded random programs: well-typed, and with no behaviour that a language leaves open. Each
//! ends, if only by overflowing the stack.
//!
//! The generators write text, one statement to a line, with bodies indented and every operation in
//! parentheses. That is all the structure that the shrinker needs.

mod dice;
mod levels;
mod tinyc;
mod typed;

use super::plan::{Oracle, Plan};
use crate::front::Language;
use crate::opt;
use dice::Dice;
pub use levels::{CourseLevel, Validity, of_level};

/// How many programs in a hundred are built with `-g`.
const DEBUG_CHANCE: u32 = 10;

/// How many in a hundred are built without one or two of the optimiser's passes.
const DISABLE_CHANCE: u32 = 15;

/// The same seed always gives the same program.
pub fn generate(language: Language, seed: u64) -> (Plan, String) {
    let seed = seed ^ (language as u64) << 60;
    let mut dice = Dice::new(seed);
    let (mut plan, program) = if language == Language::TinyC {
        let plan = Plan {
            debug: dice.chance(DEBUG_CHANCE),
            ..Plan::default()
        };
        (plan, tinyc::program(dice))
    } else {
        typed::program(language, dice, false)
    };
    // A program that is too much for the machine needs every pass to stay within its bounds.
    if plan.oracle != Oracle::Unoptimised && !plan.isolate {
        plan.disable = passes_to_disable(Dice::new(!seed));
    }
    (plan, program)
}

/// A program that needs no plan, and so suits any compiler.
pub fn portable(language: Language, seed: u64) -> String {
    let dice = Dice::new(seed ^ (language as u64) << 60);
    match language {
        Language::TinyC => tinyc::program(dice),
        _ => typed::program(language, dice, true).1,
    }
}

fn passes_to_disable(mut dice: Dice) -> Vec<&'static str> {
    let mut names = Vec::new();
    if dice.chance(DISABLE_CHANCE) {
        for _ in 0..dice.within(1..=2) {
            names.push(dice.any(&opt::passes()).name);
        }
    }
    names.dedup();
    names
}

fn indented(lines: Vec<String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}
