//! Int expressions, each with the interval that its value is sure to lie in.

use super::{Dialect, Generator, MAX_REUSED_TEXT, Rule, Type};
use crate::fuzz::generate::dice::wrap;

#[derive(Clone)]
pub struct Number {
    pub text: String,
    pub low: i128,
    pub high: i128,
}

impl Number {
    pub fn span(&self) -> i128 {
        self.high - self.low
    }
}

const LEAVES: &[Rule<Number>] = &[
    (3, |g, _| Some(g.constant())),
    (9, |g, _| g.variable(&Type::Int).map(|name| g.unknown(name))),
    (4, |g, _| g.dice.recent(&g.body.scope.known)),
    (6, |g, _| {
        g.memory_cell(&Type::Int, 0).map(|cell| g.unknown(cell))
    }),
    (2, |g, _| g.dice.recent(&g.body.scope.used_numbers)),
];

/// The depth is that of the operands.
const OPERATIONS: &[Rule<Number>] = &[
    (10, |g, depth| {
        Some(g.operation(&["+", "+", "-", "*"], depth))
    }),
    (5, Generator::bitwise),
    (4, |g, depth| Some(g.with_constant(depth))),
    (4, |g, depth| Some(g.division(depth))),
    (3, Generator::shift),
    (2, |g, _| g.bit_idiom()),
    (2, |g, depth| Some(g.negation(depth))),
    (4, |g, depth| {
        g.memory_cell(&Type::Int, depth).map(|cell| g.unknown(cell))
    }),
    (4, |g, depth| {
        g.call(Some(&Type::Int), depth).map(|call| g.unknown(call))
    }),
    (2, |g, depth| Some(g.narrow(40, depth))),
    (3, Generator::peculiar),
    (6, Generator::library_number),
    (2, Generator::float_number),
];

impl Generator {
    pub(super) fn number(&mut self, depth: u32) -> Number {
        if depth == 0 || self.dice.chance(15) {
            return self.choose(LEAVES, 0);
        }
        let cost = self.body.cost;
        let number = self.choose(OPERATIONS, depth - 1);
        if self.body.cost == cost && number.text.len() < MAX_REUSED_TEXT {
            self.body.scope.used_numbers.push(number.clone());
        }
        number
    }

    pub(super) fn greatest(&self) -> i128 {
        (1 << (self.dialect.bits() - 1)) - 1
    }

    pub(super) fn unknown(&self, text: String) -> Number {
        Number {
            text,
            low: !self.greatest(),
            high: self.greatest(),
        }
    }

    pub(super) fn literal(&self, value: i128) -> Number {
        let value = wrap(value, self.dialect.bits());
        Number {
            text: if value < 0 {
                format!("({value})")
            } else {
                value.to_string()
            },
            low: value,
            high: value,
        }
    }

    pub(super) fn constant(&mut self) -> Number {
        let value = self.dice.constant(self.dialect.bits());
        self.literal(value)
    }

    pub(super) fn opaque(&self, value: i128) -> Number {
        let literal = self.literal(value);
        Number {
            text: format!("opaque({})", literal.text),
            ..literal
        }
    }

    /// That value, which the optimiser may or may not be able to tell.
    pub(super) fn exactly(&mut self, value: i128) -> Number {
        let fixed: Vec<_> = self
            .body
            .scope
            .known
            .iter()
            .filter(|known| known.span() == 0)
            .cloned()
            .collect();
        if let Some(known) = self.dice.recent(&fixed) {
            let is_near = (known.low - value).abs() <= 2;
            if self.dice.chance(if is_near { 75 } else { 10 }) {
                return self.shifted(&known, value - known.low);
            }
        } else if self.dice.chance(45) {
            return self.opaque(value);
        }
        self.literal(value)
    }

    pub(super) fn binary(&self, left: &Number, op: &str, right: &Number) -> Number {
        let text = format!("({} {op} {})", left.text, right.text);
        let corners = |operate: fn(i128, i128) -> i128| {
            let values =
                [left.low, left.high].map(|a| [right.low, right.high].map(|b| operate(a, b)));
            values
                .as_flattened()
                .iter()
                .fold((i128::MAX, i128::MIN), |(low, high), &v| {
                    (low.min(v), high.max(v))
                })
        };
        let (low, high) = match op {
            "+" => corners(|a, b| a + b),
            "-" => corners(|a, b| a - b),
            "*" => corners(|a, b| a * b),
            "/" if right.low > 0 || right.high < 0 => corners(|a, b| a / b),
            "<<" if right.low >= 0 && right.high < 32 => corners(|a, b| a << b),
            ">>" if right.low >= 0 && right.high < 32 => corners(|a, b| a >> b),
            "%" => {
                let max = (right.low.abs().max(right.high.abs()) - 1).max(0);
                (left.low.clamp(-max, 0), left.high.clamp(0, max))
            }
            "&" if right.low >= 0 => (0, right.high),
            "|" | "^" if left.low >= 0 && right.low >= 0 => (0, left.high + right.high),
            _ => return self.unknown(text),
        };
        if low < !self.greatest() || high > self.greatest() {
            self.unknown(text)
        } else {
            Number { text, low, high }
        }
    }

    /// The sum may wrap on the way, as long as the interval ends up in range.
    pub(super) fn shifted(&self, number: &Number, distance: i128) -> Number {
        let text = match distance {
            0 => number.text.clone(),
            ..0 => format!("({} - {})", number.text, self.literal(-distance).text),
            _ => format!("({} + {})", number.text, self.literal(distance).text),
        };
        Number {
            text,
            low: number.low + distance,
            high: number.high + distance,
        }
    }

    fn operation(&mut self, ops: &[&str], depth: u32) -> Number {
        let left = self.number(depth);
        let op = self.dice.any(ops);
        let right = self.number(depth);
        self.binary(&left, op, &right)
    }

    fn bitwise(&mut self, depth: u32) -> Option<Number> {
        if self.dialect == Dialect::Prev {
            return None;
        }
        Some(self.operation(&["&", "|", "^"], depth))
    }

    fn with_constant(&mut self, depth: u32) -> Number {
        let ops = if self.dialect == Dialect::Prev {
            &["*", "+", "-"][..]
        } else {
            &["*", "*", "+", "-", "&", "|", "^"]
        };
        let number = self.number(depth);
        let op = self.dice.any(ops);
        let constant = self.constant();
        if self.dice.chance(80) {
            self.binary(&number, op, &constant)
        } else {
            self.binary(&constant, op, &number)
        }
    }

    fn division(&mut self, depth: u32) -> Number {
        let left = self.number(depth);
        let op = self.dice.any(&["/", "%"]);
        let right = self.divisor(depth);
        self.binary(&left, op, &right)
    }

    pub(super) fn divisor(&mut self, depth: u32) -> Number {
        let constant = self.constant();
        let safe = if matches!(constant.low, 0 | -1) {
            self.literal(7)
        } else {
            constant
        };
        let may_overflow = self.dialect != Dialect::C0 || self.slip();
        match self.dice.within(0..=9) {
            0 | 1 => self.within(1, 12, depth),
            2 => self.within(-12, if may_overflow { -1 } else { -2 }, depth),
            3 => {
                let text = self.number(depth).text;
                self.unknown(format!(
                    "(({text} * 4) + {})",
                    if may_overflow { 3 } else { 2 }
                ))
            }
            4 if may_overflow => self.exactly(-1),
            5 => {
                if self.slip() {
                    self.exactly(0)
                } else {
                    safe
                }
            }
            _ => safe,
        }
    }

    fn shift(&mut self, depth: u32) -> Option<Number> {
        let count = match (self.dialect, self.dice.within(0..=5)) {
            (Dialect::Prev, _) => return None,
            (Dialect::L3, 0) if !self.is_portable => self.number(depth),
            (_, 0 | 1) => self.within(0, 31, depth),
            _ => {
                let count = self
                    .dice
                    .any(&[0, 1, 1, 2, 3, 4, 8, 15, 16, 24, 28, 30, 31, 31]);
                self.literal(count)
            }
        };
        let left = self.number(depth);
        let op = self.dice.any(&["<<", ">>"]);
        Some(self.binary(&left, op, &count))
    }

    /// A rotation, a choice of bits or a shared mask, and sometimes a near miss.
    fn bit_idiom(&mut self) -> Option<Number> {
        if self.dialect == Dialect::Prev {
            return None;
        }
        let a = self.number(0).text;
        let b = self.number(0).text;
        let c = self.number(0).text;
        let join = self.dice.any(&["|", "^", "+"]);
        let count = self.dice.within(1..=31);
        let text = match self.dice.within(0..=3) {
            0 | 1 => {
                let mask = (1 << count) - self.dice.any(&[1, 1, 1, 0]);
                let back = 32 - count;
                let mask = self.literal(mask).text;
                let count = count - self.dice.any(&[0, 0, 0, 1]);
                format!("(({a} << {count}) {join} (({a} >> {back}) & {mask}))")
            }
            2 => format!(
                "(({a} & {b}) {join} ({c} & (~{})))",
                self.dice.any(&[&a, &b])
            ),
            _ => format!("(({a} & {b}) {join} ({c} & {}))", self.dice.any(&[&a, &b])),
        };
        Some(self.unknown(text))
    }

    fn negation(&mut self, depth: u32) -> Number {
        let operand = self.number(depth);
        let (op, from) = if self.dialect == Dialect::Prev || self.dice.chance(60) {
            ('-', 0)
        } else {
            ('~', -1)
        };
        Number {
            text: format!("({op}{})", operand.text),
            ..self.binary(&self.literal(from), "-", &operand)
        }
    }

    /// What only one of the languages has.
    fn peculiar(&mut self, depth: u32) -> Option<Number> {
        let text = match self.dialect {
            Dialect::L3 => {
                let ty = self.dice.recent(&self.palette).filter(Type::is_pointer)?;
                format!(
                    "{}({})",
                    self.dice.any(&["offset", "size"]),
                    self.stray_pointer(&ty, depth)?
                )
            }
            Dialect::C0 => {
                let condition = self.condition(depth);
                let yes = self.number(depth);
                let no = self.number(depth);
                let text = format!("({condition} ? {} : {})", yes.text, no.text);
                return Some(Number {
                    text,
                    low: yes.low.min(no.low),
                    high: yes.high.max(no.high),
                });
            }
            Dialect::Prev => {
                if self.dice.chance(50) {
                    return Some(self.cast_to_int(depth));
                }
                self.compound_expression(depth)?
            }
        };
        Some(self.unknown(text))
    }

    fn cast_to_int(&mut self, depth: u32) -> Number {
        let (ty, high) = self.dice.any(&[
            (Type::Bool, 1),
            (Type::Bool, 1),
            (Type::Char, if self.plan.calls_c { 299 } else { 126 }),
        ]);
        Number {
            text: format!("([int]{})", self.value(&ty, depth)),
            low: 0,
            high,
        }
    }

    /// A PREV operand with a side effect.
    fn compound_expression(&mut self, depth: u32) -> Option<String> {
        let place = self.place(&Type::Int, 0)?;
        let source = self.number(depth).text;
        let fresh = self.name("x");
        let result = self.number(depth).text;
        Some(format!(
            "({{ {fresh} = {place}; {place} = {source} : ({fresh} + {result}) where var {fresh} : int }})"
        ))
    }

    /// A number between the bounds, which likes to touch one. A slip goes one past.
    pub(super) fn within(&mut self, low: i128, high: i128, depth: u32) -> Number {
        let number = if low == high {
            self.exactly(low)
        } else {
            self.narrow(high - low, depth)
        };
        let to_low = low - number.low;
        let to_high = high - number.high;
        let distance = if self.slip() {
            self.dice.any(&[to_low - 1, to_high + 1, to_high + 1])
        } else if self.dice.chance(70) {
            0.clamp(to_low, to_high)
        } else {
            self.dice.any(&[to_low, to_high])
        };
        let text = self.shifted(&number, distance).text;
        // Even after a slip, what is built on this number takes it to be in bounds.
        Number {
            text,
            low: (number.low + distance).clamp(low, high),
            high: (number.high + distance).clamp(low, high),
        }
    }

    /// A number whose interval is no wider than `span`.
    pub(super) fn narrow(&mut self, span: i128, depth: u32) -> Number {
        let fitting = |known: &&Number| (1..=span).contains(&known.span());
        let counters: Vec<_> = self
            .body
            .scope
            .known
            .iter()
            .filter(fitting)
            .cloned()
            .collect();
        let candidate = if let Some(counter) = self.dice.recent(&counters)
            && self.dice.chance(80)
        {
            self.affine(counter, &counters)
        } else if self.dice.chance(35) {
            let value = self.dice.within(0..=span);
            self.exactly(value)
        } else {
            self.reduced(span, depth)
        };
        if candidate.span() <= span {
            candidate
        } else {
            self.dice.recent(&counters).unwrap_or(self.literal(span))
        }
    }

    /// `i`, `n - i`, `i * 2`, `i / 2`, `i + j` or `i * w + j`
    fn affine(&mut self, counter: Number, counters: &[Number]) -> Number {
        let other = self.dice.any(counters);
        let small = self.literal(2 + counter.span() % 2);
        match self.dice.within(0..=11) {
            0 => {
                let top = self.exactly(counter.high);
                self.binary(&top, "-", &counter)
            }
            1 => self.binary(&counter, "*", &small),
            2 => self.binary(&counter, "/", &small),
            3 => self.binary(
                &counter,
                if other.span() % 2 == 0 { "+" } else { "-" },
                &other,
            ),
            4..=7 if other.text != counter.text => {
                let width = self.exactly(counter.span() + 1);
                self.binary(&self.binary(&other, "*", &width), "+", &counter)
            }
            _ => counter,
        }
    }

    /// Any number, cut down by a mask, a shift, a division or a remainder. A slip forgets that it
    /// can be negative.
    fn reduced(&mut self, span: i128, depth: u32) -> Number {
        let operand = match depth {
            0 => self
                .variable(&Type::Int)
                .map_or(self.opaque(span), |name| self.unknown(name)),
            _ => self.number(depth - 1),
        };
        let bits = i128::from((span + 1).ilog2());
        let has_bits = self.dialect != Dialect::Prev;
        let (op, right) = match self.dice.within(0..=7) {
            0 | 1 if has_bits => ("&", self.literal((1 << bits) - 1)),
            2 if has_bits => ("&", self.exactly(span)),
            3 if has_bits && bits > 0 => (">>", self.literal(32 - bits)),
            4 if span > 2 => ("/", self.literal(self.greatest() / (span / 2) + 2)),
            5 | 6 => {
                let modulus = self.exactly(span + 1);
                let remainder = self.binary(&operand, "%", &modulus);
                if self.slip() {
                    return Number {
                        low: 0,
                        ..remainder
                    };
                }
                return self.binary(&self.binary(&remainder, "+", &modulus), "%", &modulus);
            }
            _ => ("%", self.exactly(span / 2 + 1)),
        };
        self.binary(&operand, op, &right)
    }
}
