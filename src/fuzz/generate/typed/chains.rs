//! A very long chain of operations, each on the result of the last. A pass that follows it by
//! recursion overflows its stack, and one that follows it from every link takes too long.

use super::conditions::COMPARISONS;
use super::{Dialect, Generator, Type};

/// In statements.
const STRAIGHT_LENGTH: usize = 30_000;
const BRANCHING_LENGTH: usize = 4_000;

impl Generator {
    pub(super) fn long_chain(&mut self) {
        let first = format!("opaque({})", self.number(0).text);
        let name = self.temporary(&Type::Int, &first);
        let branches = self.dice.chance(25);
        let mut motif = Vec::new();
        for _ in 0..self.dice.within(1..=2) {
            let inner = self.link(&name);
            let assignment = format!("{name} = {}", self.link(&inner));
            motif.push(if branches {
                self.dialect
                    .when(&format!("(({name} % 5) != 1)"), &assignment)
            } else {
                assignment + ";"
            });
        }
        let length = if branches {
            BRANCHING_LENGTH
        } else {
            STRAIGHT_LENGTH
        };
        for statement in motif.into_iter().cycle().take(length) {
            self.line(statement);
        }
        // Asking about the last value makes an analysis look at all before it.
        for op in [self.dice.any(&COMPARISONS), "=="] {
            let test = format!("({name} {op} {})", self.dice.within(0..=1));
            self.line(self.dialect.when(&test, "h = (h + 1)"));
        }
        self.admit(&name, &Type::Int, true);
    }

    fn link(&mut self, operand: &str) -> String {
        let ops: &[_] = if self.dialect == Dialect::Prev {
            &["+", "-", "*"]
        } else {
            &["+", "+", "-", "*", "^", "^", "|"]
        };
        format!(
            "({operand} {} {})",
            self.dice.any(ops),
            self.dice.any(&[1, 1, 3, 5])
        )
    }
}
