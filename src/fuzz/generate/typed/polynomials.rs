//! Loops that only compute, whose results have closed forms or nearly so.
//!
//! Their counters may take huge strides and wrap, so each is simulated here to see that it ends.

use super::loops::Header;
use super::{Dialect, Generator, Type};
use crate::fuzz::generate::dice::wrap;

const MAX_TRIPS: i128 = 20;

/// `first + n * stride` in iteration `n`.
#[derive(Clone, Copy)]
struct Linear {
    first: i128,
    stride: i128,
}

impl Linear {
    fn at(self, iteration: i128, bits: u32) -> i128 {
        wrap(self.first + iteration * self.stride, bits)
    }
}

fn holds(left: i128, order: &str, right: i128) -> bool {
    match order {
        "<" => left < right,
        "<=" => left <= right,
        ">" => left > right,
        ">=" => left >= right,
        _ => left != right,
    }
}

impl Generator {
    pub(super) fn polynomial_loop(&mut self, _: u32) -> Option<()> {
        if !self.affordable(MAX_TRIPS) {
            return None;
        }
        let mut totals = Vec::new();
        for _ in 0..self.dice.within(1..=4) {
            let first = self.number(0).text;
            totals.push(self.temporary(&Type::Int, &first));
        }
        self.polynomial_nest(&totals, &[]);
        for total in &totals {
            self.fold(total);
        }
        Some(())
    }

    /// A loop whose rounds all do the same, unless one small thing sets them apart.
    pub(super) fn repeated_work(&mut self, _: u32) -> Option<()> {
        let rounds = self.dice.within(0..=4);
        if !self.affordable(rounds * 5) {
            return None;
        }
        let seed = self.number(0).text;
        let seed = self.temporary(&Type::Int, &seed);
        let total = self.temporary(&Type::Int, "7");
        let cell = self.memory_cell(&Type::Int, 0);
        let limit = self.declare_known(self.opaque(rounds));
        let trips = self.declare_known(self.opaque(3));
        self.count(&self.literal(0), &limit, false, |g, round| {
            let first = match (g.dice.within(0..=7), &cell) {
                (0, _) => &round.text,
                (1, _) => &total,
                (2 | 3, Some(cell)) => cell,
                _ => &seed,
            };
            g.assign(&total, &format!("({first} + 1)"));

            g.count(&g.literal(0), &trips, true, |g, _| g.collatz_step(&total));
            if let Some(cell) = &cell
                && g.dice.chance(25)
            {
                g.assign(cell, &total);
            }
        });
        self.fold(&total);
        Some(())
    }

    /// A division under a test of whether it is exact.
    fn collatz_step(&mut self, name: &str) {
        let divisor = self.dice.any(&[2, 2, 2, 4, 3, 6, 7, 12]);
        let remainder = self.dice.any(&[0, 0, 0, 1]);
        let order = self.dice.any(&["==", "==", "!="]);
        self.if_then(
            &format!("(({name} % {divisor}) {order} {remainder})"),
            |g| {
                let other = g.dice.any(&[divisor, divisor, 2, 4]);
                g.assign(name, &format!("({name} / {other})"));
            },
        );
        self.or_else(|g| g.assign(name, &format!("(({name} * 3) + 1)")));
    }

    fn polynomial_nest(&mut self, totals: &[String], outer_counters: &[String]) {
        let (left, order, right, trips) = self.race();
        let name = self.counter();
        let mut bound = self.exactly(right.first).text;
        if right.stride != 0 || bound.contains("opaque") {
            bound = self.temporary(&Type::Int, &bound);
        }
        let header = Header {
            start: format!("{name} = {}", self.exactly(left.first).text),
            test: format!("({name} {order} {bound})"),
            step: self
                .dialect
                .update(&name, "+", &self.literal(left.stride).text),
            trips,
        };
        let counters = [outer_counters, std::slice::from_ref(&name)].concat();
        self.write_loop(header, |g| {
            for position in (0..totals.len()).rev() {
                g.accumulate(totals, position, &counters);
            }
            match g.dice.within(0..=9) {
                0..3 if g.affordable(MAX_TRIPS) => g.polynomial_nest(totals, &counters),
                3 | 4 => g.second_ending(&name, left, trips),
                _ => {}
            }
            if right.stride != 0 {
                g.line(g.dialect.update(&bound, "+", &g.literal(right.stride).text) + ";");
            }
        });
        if self.dice.chance(50) {
            self.line(self.dialect.update(&totals[0], "+", &name) + ";");
        }
    }

    /// Two values, an order, and the few iterations for which it holds between them.
    fn race(&mut self) -> (Linear, &'static str, Linear, i128) {
        let bits = self.dialect.bits();
        loop {
            let left = Linear {
                first: self.dice.constant(bits),
                stride: self.stride(),
            };
            let stride = if self.dice.chance(20) {
                self.stride()
            } else {
                0
            };
            let meeting = self.dice.within(0..=MAX_TRIPS);
            let near =
                left.first + meeting * (left.stride - stride) + self.dice.any(&[-1, 0, 0, 1]);
            let far = self.dice.constant(bits);
            // The counter may or may not jump over the values beyond this one.
            let narrow = left.stride.signum() * self.greatest() - left.stride * 2 / 3;
            let first = wrap(self.dice.any(&[near, near, far, narrow, narrow]), bits);
            let right = Linear { first, stride };
            let order = self.dice.any(&["<", "<", "<=", ">", ">=", "!="]);
            let fails = |&n: &i128| !holds(left.at(n, bits), order, right.at(n, bits));
            match (0..=MAX_TRIPS).find(fails) {
                Some(0) if self.dice.chance(90) => {}
                Some(trips) => return (left, order, right, trips),
                None => {}
            }
        }
    }

    fn stride(&mut self) -> i128 {
        let small = self.dice.within(2..=12);
        let huge = self.greatest() / self.dice.within(2..=9);
        self.dice.any(&[1, 1, small, huge]) * self.dice.any(&[1, 1, -1])
    }

    /// Each total grows by those before it, so its degree is higher than theirs.
    fn accumulate(&mut self, totals: &[String], position: usize, counters: &[String]) {
        let total = &totals[position];
        let mut operands = [counters, &totals[..position]].concat();
        operands.push(self.constant().text);
        operands.extend(self.variable(&Type::Int));
        let [a, b] = [self.dice.any(&operands), self.dice.any(&operands)];
        let term = match self.dice.within(0..=9) {
            0..3 => format!("({a} * {b})"),
            3 => format!("({a} - {b})"),
            4 if self.dialect != Dialect::Prev => format!("({a} << {})", self.dice.within(0..=31)),
            _ => a.clone(),
        };
        let statement = match self.dice.within(0..=19) {
            0 | 1 => format!("{total} = {term}"),
            2 => format!("{total} = ({a} / 3)"),
            3 => format!("{total} = ({term} - {total})"),
            4..8 => self.dialect.update(total, "-", &term),
            _ => self.dialect.update(total, "+", &term),
        };
        self.line(statement + ";");
    }

    /// A `break` or a check that the counter may meet. The check fails only by a slip.
    fn second_ending(&mut self, name: &str, counter: Linear, trips: i128) {
        let bits = self.dialect.bits();
        let met = counter.at(self.dice.within(0..=trips), bits);
        if self.dialect != Dialect::Prev && self.dice.chance(50) {
            let order = self.dice.any(&["==", "==", "<", ">="]);
            let test = format!("({name} {order} {})", self.literal(met).text);
            if let Some(exit) = self.exit() {
                self.line(self.dialect.when(&test, &exit));
            }
            return;
        }
        let root = if self.slip() {
            met
        } else {
            counter.at(trips, bits)
        };
        let is_met = (0..trips).any(|n| counter.at(n, bits) == root);
        if !is_met || self.slips > 0 {
            self.discard(&format!("(7 / ({name} - {}))", self.literal(root).text));
        }
    }
}
