//! Bool expressions. Many compare a number with the edge of its interval, where a range analysis
//! can be off by one.

use super::{Dialect, Generator, Number, Rule, Type};

pub const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

/// A wider interval is treated as unknown: its edges are not worth testing.
const MAX_NARROW_SPAN: i128 = 1000;

const CONDITIONS: &[Rule<String>] = &[
    (6, |g, depth| Some(g.comparison(depth))),
    (6, |g, depth| Some(g.edge_test(depth))),
    (2, |g, depth| Some(g.parity(depth))),
    (2, |g, _| Some(g.interval_test())),
    (2, |g, _| g.variable(&Type::Bool)),
    (3, |g, depth| g.memory_cell(&Type::Bool, depth)),
    (4, |g, depth| Some(g.connective(depth.checked_sub(1)?))),
    (1, |g, depth| {
        Some(format!("(!{})", g.condition(depth.checked_sub(1)?)))
    }),
    (3, |g, depth| {
        g.call(Some(&Type::Bool), depth.checked_sub(1)?)
    }),
    (2, |g, depth| g.pointer_test(depth.checked_sub(1)?)),
    (1, |g, depth| g.order_of_small_values(depth.checked_sub(1)?)),
    (1, |g, _| g.truth_value()),
    (2, |g, depth| g.string_test(depth.checked_sub(1)?)),
    (6, |g, depth| {
        g.foreign_value(&Type::Bool, depth.saturating_sub(1))
    }),
];

impl Generator {
    pub(super) fn condition(&mut self, depth: u32) -> String {
        self.choose(CONDITIONS, depth)
    }

    fn truth_value(&mut self) -> Option<String> {
        if !self.dice.chance(40) {
            return None;
        }
        Some(self.dice.chance(50).to_string())
    }

    fn comparison(&mut self, depth: u32) -> String {
        let op = self.dice.any(&["<", "<", "<=", ">", ">", ">=", "==", "!="]);
        format!(
            "({} {op} {})",
            self.number(depth).text,
            self.number(depth / 2).text
        )
    }

    fn edge_test(&mut self, depth: u32) -> String {
        let number = if self.dice.chance(60) {
            self.narrow(self.length, depth)
        } else {
            self.number(depth)
        };
        let op = self.dice.any(&COMPARISONS);
        match self.dice.within(0..=5) {
            // A sum that wraps for some of the values.
            0 => {
                let middle = (number.low + number.high) / 2;
                let distance = self.dice.any(&[self.greatest(), !self.greatest()]) - middle;
                let other = self.dice.any(&["0", &number.text]);
                format!("({} {op} {other})", self.shifted(&number, distance).text)
            }
            1 if number.span() > MAX_NARROW_SPAN => {
                let distance = self.dice.any(&[-1, 1, 5]);
                format!(
                    "({} {op} {})",
                    self.shifted(&number, distance).text,
                    number.text
                )
            }
            _ => {
                let edge = if number.span() > MAX_NARROW_SPAN {
                    0
                } else {
                    self.dice.any(&[number.low, number.high])
                };
                let edge = edge + self.dice.any(&[-1, 0, 0, 1]);
                format!("({} {op} {})", number.text, self.literal(edge).text)
            }
        }
    }

    /// Whether a number lies between two bounds, or outside them.
    fn interval_test(&mut self) -> String {
        let number = if self.dice.chance(70) {
            self.narrow(8, 0)
        } else {
            self.number(0)
        };
        let low = if number.span() > MAX_NARROW_SPAN {
            self.constant().low
        } else {
            number.low + self.dice.within(0..=3)
        };
        let high = if self.dice.chance(80) {
            low + self.dice.within(-1..=3)
        } else {
            self.constant().low
        };
        let mut halves = [
            self.bound_test(&number, low, true),
            self.bound_test(&number, high, false),
        ];
        halves.rotate_left(self.dice.chance(50).into());
        let [first, second] = halves;
        if self.dice.chance(60) {
            format!("({first} {} {second})", self.dialect.and())
        } else {
            format!("((!{first}) {} (!{second}))", self.dialect.or())
        }
    }

    /// True about as often as false.
    pub(super) fn parity(&mut self, depth: u32) -> String {
        let reduction = self.dice.any(if self.dialect == Dialect::Prev {
            &["% 2", "% 3"]
        } else {
            &["% 2", "& 1"]
        });
        format!(
            "(({} {reduction}) {} {})",
            self.number(depth).text,
            self.dice.any(&["==", "!="]),
            self.dice.within(0..=1)
        )
    }

    fn connective(&mut self, depth: u32) -> String {
        let differ = match self.dialect {
            Dialect::L3 => "^^",
            Dialect::C0 => self.dice.any(&["==", "!="]),
            Dialect::Prev => "^",
        };
        let and = self.dialect.and();
        let or = self.dialect.or();
        format!(
            "({} {} {})",
            self.condition(depth),
            self.dice.any(&[and, and, or, or, differ]),
            self.condition(depth)
        )
    }

    fn pointer_test(&mut self, depth: u32) -> Option<String> {
        let ty = self.dice.recent(&self.palette).filter(Type::is_pointer)?;
        let left = self.stray_pointer(&ty, depth)?;
        let nullable = self.dialect != Dialect::C0 || !matches!(ty, Type::Array(..));
        let right = if nullable && self.dice.chance(25) {
            self.null(&ty)
        } else {
            self.stray_pointer(&ty, depth)?
        };
        Some(format!(
            "({left} {} {right})",
            self.dialect.pointers_equal(self.dice.chance(50))
        ))
    }

    fn order_of_small_values(&mut self, depth: u32) -> Option<String> {
        let ty = match self.dialect {
            Dialect::Prev => self.dice.any(&[Type::Bool, Type::Char]),
            _ if self.is_c1 => Type::Char,
            _ => return None,
        };
        let op = self.dice.any(&COMPARISONS);
        let left = self.value(&ty, depth);
        let right = self.value(&ty, depth);
        Some(format!("({left} {op} {right})"))
    }

    /// A test that `number >= bound`, or if not `above` that `number <= bound`, in one of its many
    /// spellings.
    pub(super) fn bound_test(&mut self, number: &Number, bound: i128, above: bool) -> String {
        let outward = if above { -1 } else { 1 };
        let (inclusive, strict, opposite) = if above {
            (">=", ">", "<")
        } else {
            ("<=", "<", ">")
        };
        let at_edge = bound + outward == if above { number.low } else { number.high };
        let text = &number.text;
        let edge = self.exactly(bound).text;
        let beyond = self.exactly(bound + outward).text;
        match self.dice.within(0..=5) {
            0 | 1 if at_edge => format!("({text} != {beyond})"),
            2 => format!("({text} {inclusive} {edge})"),
            3 => format!("({beyond} {opposite} {text})"),
            4 => format!("(!({text} {opposite} {edge}))"),
            _ => format!("({text} {strict} {beyond})"),
        }
    }
}
