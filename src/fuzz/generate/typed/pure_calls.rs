//! Functions without effects, whose calls can be evaluated, shared, hoisted or memoised, or tell
//! them about their arguments.

use super::functions::{Parameter, Purpose, Signature};
use super::{Dialect, Generator, Type};

/// About how many statements a call of one of these functions runs.
const CALL_COST: i128 = 40;

/// Fibonacci numbers. Keys that differ by one mostly share an entry under a multiplicative hash.
const COLLIDING_OFFSETS: [i128; 3] = [6765, 10_946, 17_711];

impl Generator {
    /// Repeats a call of a function with a loop, and perhaps changes the array that it reads.
    pub(super) fn repeated_call(&mut self, _: u32) -> Option<()> {
        let trips = self.dice.within(0..=4);
        if !self.affordable(CALL_COST * trips.max(1)) {
            return None;
        }
        let array = if self.dice.chance(50) {
            self.variable(&Type::Int.array())
        } else {
            None
        };
        let name = self.define_summation(array.is_some());
        let mut arguments = vec![
            self.within(0, self.length.min(6), 0).text,
            self.number(0).text,
        ];
        arguments.extend(array.clone());
        let call = format!("{name}({})", arguments.join(", "));
        let limit = self.exactly(trips);
        self.count(&self.literal(0), &limit, true, |g, _| {
            g.body.cost += CALL_COST as u64;
            if g.dice.chance(30) {
                g.statements(1);
            }
            g.fold(&call);
            if let Some(array) = &array
                && g.dice.chance(40)
            {
                g.line(g.dialect.update(&g.dialect.element(array, "0"), "+", "1") + ";");
            }
        });
        if self.dice.chance(50) {
            self.fold(&call);
        }
        Some(())
    }

    /// It takes a count `n`, an int `x` and perhaps an array. By a slip it divides by zero.
    fn define_summation(&mut self, reads_array: bool) -> String {
        let name = self.name("f");
        let mut parameters = vec![
            Parameter::new("n".into(), Type::Int),
            Parameter::new("x".into(), Type::Int),
        ];
        if reads_array {
            parameters.push(Parameter::new("table".into(), Type::Int.array()));
        }
        let signature = Signature::new(name.clone(), Purpose::Private, parameters, Some(Type::Int));
        let divisor = if self.slip() { "(n - 2)" } else { "(n + 1)" };
        self.define(signature, false, |g, _| {
            let total = g.temporary(&Type::Int, "x");
            let counter = g.temporary(&Type::Int, "0");
            let term = if reads_array {
                g.dialect.element("table", &counter)
            } else {
                counter.clone()
            };
            g.line(g.dialect.open_while(&format!("({counter} < n)"), ""));
            g.block(|g| {
                g.assign(&total, &format!("(({total} * 31) + {term})"));
                g.line(g.dialect.update(&counter, "+", "1") + ";");
            });
            g.line(g.dialect.close());
            Some(format!("({total} + (100 / {divisor}))"))
        });
        name
    }

    /// Hands new objects down a recursion. By a slip the last is null, or too short.
    pub(super) fn lent_objects(&mut self, _: u32) -> Option<()> {
        if self.dialect == Dialect::Prev || !self.affordable(CALL_COST) {
            return None;
        }
        let name = self.name("f");
        let parameters = vec![
            Parameter::new("n".into(), Type::Int),
            Parameter::new("cell".into(), Type::Int.pointer()),
            Parameter::new("table".into(), Type::Int.array()),
        ];
        let signature = Signature::new(name.clone(), Purpose::Private, parameters, Some(Type::Int));
        self.define(signature, false, |g, _| {
            g.unless_done("(n < 0)", Some("(*cell)".into()), |_| {
                Some(format!("((table[n] + n) - {name}((n - 1), cell, table))"))
            })
        });
        for is_last in [false, true] {
            let length = self.dice.within(2..=3);
            let overshoot = i128::from(is_last && self.slip());
            let level = self.opaque(length - 1 + overshoot).text;
            let cell = if is_last && self.slip() {
                "NULL".into()
            } else {
                self.allocate(&Type::Int)
            };
            let table = self.allocate_array(&Type::Int, &length.to_string());
            self.fold(&format!("{name}({level}, {cell}, {table})"));
        }
        Some(())
    }

    /// A recursion whose two calls meet again, with the same arguments or with colliding ones.
    pub(super) fn overlapping_recursion(&mut self, _: u32) -> Option<()> {
        if !self.affordable(2 * CALL_COST) {
            return None;
        }
        let name = self.name("f");
        self.define_private(&name, &["n", "x"], |g| {
            g.unless_done("(n <= 0)", Some("((x * x) + n)".into()), |g| {
                let mut call = |fall: i128| {
                    let colliding = g.dice.any(&COLLIDING_OFFSETS);
                    // Only the low half of a 64-bit key is hashed.
                    let high = (g.greatest() >> 31) + 1;
                    let offset = g.dice.any(&[0, 1, colliding, high.min(1 << 32)]);
                    format!("{name}((n - {fall}), (x + {}))", g.literal(offset).text)
                };
                let (first, second) = (call(1), call(2));
                Some(format!("(({first} * 3) - {second})"))
            })
        });
        for _ in 0..2 {
            let level = self.within(0, 6, 0).text;
            let argument = self.within(0, 3, 0).text;
            self.body.cost += CALL_COST as u64 * self.body.scope.frequency;
            self.fold(&format!("{name}({level}, {argument})"));
        }
        Some(())
    }
}
