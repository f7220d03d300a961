//! A very long chain of operations, each on the result of the last. A pass that follows it by
//! recursion overflows its stack, and one that follows it from every link takes too long.

use super::conditions::COMPARISONS;
use super::{Dialect, Generator, Type};

/// In statements.
const STRAIGHT_LENGTH: usize = 30_000;
const BRANCHING_LENGTH: usize = 4_000;

/// The two operators of a link. They differ in kind, so that their constants do not merge.
const ARITHMETIC: &[(&str, &str)] = &[("+", "*"), ("*", "-")];
const BITWISE: &[(&str, &str)] = &[("+", "^"), ("^", "+"), ("-", "^"), ("|", "+")];

impl Generator {
    pub(super) fn long_chain(&mut self) {
        let first = format!("opaque({})", self.number(0).text);
        let name = self.temporary(&Type::Int, &first);
        let operators = if self.dialect == Dialect::Prev {
            ARITHMETIC
        } else {
            self.dice.any(&[ARITHMETIC, BITWISE, BITWISE])
        };
        let (inner, outer) = self.dice.any(operators);
        let constant = self.dice.any(&[1, 3, 5]);
        let link = format!("{name} = (({name} {inner} {constant}) {outer} {constant})");
        let (statement, length) = if self.dice.chance(20) {
            (
                self.dialect.when(&format!("(({name} % 5) != 1)"), &link),
                BRANCHING_LENGTH,
            )
        } else {
            (link + ";", STRAIGHT_LENGTH)
        };
        for _ in 0..length {
            self.line(statement.clone());
        }
        // Asking about the last value makes an analysis look at all before it.
        let comparison = self.dice.any(&COMPARISONS);
        for (op, right) in [(comparison, constant), ("==", constant), ("==", 0)] {
            let test = format!("({name} {op} {right})");
            self.line(self.dialect.when(&test, "h = (h + 1)"));
        }
        self.admit(&name, &Type::Int, true);
    }
}
