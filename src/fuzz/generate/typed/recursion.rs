//! Recursion that takes much of the stack, or all of it.
//!
//! What fits at `-O0` must fit at `-O2`, whatever inlining and escape analysis add to a frame. What
//! never ends must overflow the stack, though the optimiser may turn it into a loop.

use super::{Dialect, Generator, Type};

/// An executable's stack, in bytes.
const STACK_SIZE: i128 = 256 << 20;

/// No frame of a cycle takes more bytes at `-O0`: it has a few ints, which PREV makes twice as
/// large.
const MAX_FRAME: i128 = 104;
const MAX_PREV_FRAME: i128 = 136;

/// How each function of a cycle calls the next. They all take a level `n` and an int `x`.
#[derive(Clone, Copy)]
struct Descent {
    /// The next level.
    step: &'static str,
    /// Whether a function returns at level 0.
    has_base_case: bool,
    /// Whether a function also calls others, which have memory of their own.
    has_callees: bool,
}

impl Generator {
    pub(super) fn deep_recursion(&mut self) {
        let descent = Descent {
            step: "(n - 1)",
            has_base_case: true,
            has_callees: true,
        };
        let frame = if self.dialect == Dialect::Prev {
            MAX_PREV_FRAME
        } else {
            MAX_FRAME
        };
        let depth = STACK_SIZE / frame / self.dice.any(&[1, 1, 1, 2, 8]);
        let call = self.enter_cycle(descent, depth);
        self.fold(&call);
    }

    pub(super) fn runaway_recursion(&mut self) {
        let (step, has_base_case) = self.dice.any(&[
            ("n", true),
            ("((n + 1) / 2)", true),
            ("(n + 1)", true),
            ("(n - 1)", false),
        ]);
        let descent = Descent {
            step,
            has_base_case,
            has_callees: false,
        };
        let level = self.dice.within(1..=50);
        let call = self.enter_cycle(descent, level);
        if self.dice.chance(80) {
            self.print(&call);
        } else {
            self.discard(&call);
        }
    }

    /// Writes one function that calls itself or several that call each other, and gives a call of
    /// the first.
    fn enter_cycle(&mut self, descent: Descent, level: i128) -> String {
        let mut names = Vec::new();
        for _ in 0..self.dice.any(&[1, 1, 1, 2, 3]) {
            let name = self.name("f");
            if self.dialect == Dialect::C0 {
                self.definitions.push(format!("int {name}(int n, int x);"));
            }
            names.push(name);
        }
        for (name, next) in names.iter().zip(names.iter().cycle().skip(1)) {
            self.define_private(name, &["n", "x"], |g| {
                if !descent.has_base_case {
                    return Some(g.descend(next, descent));
                }
                g.unless_done("(n <= 0)", Some("x".into()), |g| {
                    Some(g.descend(next, descent))
                })
            });
        }
        self.body.cost += level as u64;
        format!(
            "{}({}, {})",
            names[0],
            self.exactly(level).text,
            self.number(0).text
        )
    }

    /// The call is in tail position, under an operator, beside a second call, or before more work.
    fn descend(&mut self, next: &str, descent: Descent) -> String {
        let call = format!("{next}({}, {})", descent.step, self.number(1).text);
        let op = self.dice.any(&["+", "+", "*", "-"]);
        if descent.has_callees && self.dice.chance(80) {
            let is_before = self.dice.chance(30);
            let total = self.temporary(&Type::Int, if is_before { "x" } else { &call });
            self.use_callees(&total);
            return if is_before {
                format!("({total} {op} {call})")
            } else {
                total
            };
        }
        // Its level is 0, which the optimiser cannot know.
        let shallow_call = format!("{next}((n / 1000000000), x)");
        match self.dice.within(0..=6) {
            0 | 1 => call,
            2 => format!("({} {op} {call})", self.number(1).text),
            3 => format!("({call} {op} {})", self.number(1).text),
            4 | 5 => format!("({shallow_call} {op} {call})"),
            _ => format!("({call} {op} {shallow_call})"),
        }
    }

    /// At a few levels only, which saves time. Inlined, they would make every frame larger all the
    /// same.
    fn use_callees(&mut self, total: &str) {
        self.if_then("((n % 1024) == 0)", |g| {
            let mut callee = g.callee_with_memory();
            for call in 0..g.dice.within(2..=8) {
                if call > 0 && g.dice.chance(50) {
                    callee = g.callee_with_memory();
                }
                let value = format!("{callee}(({total} + {}))", g.number(0).text);
                g.line(g.dialect.update(total, "+", &value) + ";");
            }
        });
    }

    /// A function with a small array that does not escape.
    fn callee_with_memory(&mut self) -> String {
        let name = self.name("f");
        let max_length = 128 * 8 / i128::from(self.dialect.bits());
        let length = self.dice.within(max_length / 4..=max_length);
        self.define_private(&name, &["x"], |g| {
            // A known length lets `table` write a constant.
            g.declare_known(g.literal(length));
            let table = g.any_table(&Type::Int, length);
            let entry = g.any_entry(&table);
            g.assign(&entry, "x");
            Some(format!("(x + {})", g.any_entry(&table)))
        });
        name
    }
}
