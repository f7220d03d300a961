//! C0's floating-point numbers. An `fpt` is an int, so any variable or cell may hold one, and its
//! exact bits reach the checksum.

use super::numbers::Number;
use super::{Dialect, Generator};

const OPERATIONS: [&str; 4] = ["add", "sub", "mul", "div"];

/// Both zeros, the least number, one, 2^31 and its negation, the greatest number, an infinity, and
/// a quiet and a signalling NaN.
const EDGES: [&str; 10] = [
    "0x00000000",
    "0x80000000",
    "0x00000001",
    "0x3f800000",
    "0x4f000000",
    "0xcf000000",
    "0x7f7fffff",
    "0xff800000",
    "0x7fc00001",
    "0xff800002",
];

impl Generator {
    pub(super) fn float_number(&mut self, depth: u32) -> Option<Number> {
        if self.dialect != Dialect::C0 {
            return None;
        }
        let text = match self
            .dice
            .any(&["bits", "bits", "ftoi", "fless", "dtoi", "dless"])
        {
            "bits" => self.single(depth + 1),
            "ftoi" => format!("ftoi({})", self.single(depth)),
            "fless" => format!(
                "(fless({}, {}) ? 3 : 8)",
                self.single(depth),
                self.single(depth)
            ),
            "dtoi" => format!("dtoi({})", self.double(depth)),
            _ => format!(
                "(dless({}, {}) ? 3 : 8)",
                self.double(depth),
                self.double(depth)
            ),
        };
        Some(self.unknown(text))
    }

    /// A loop that carries a number of each precision, and changes them on some paths only.
    pub(super) fn float_loop(&mut self, depth: u32) -> Option<()> {
        if self.dialect != Dialect::C0 {
            return None;
        }
        let [single, double, counter] = ["fp", "db", "i"].map(|prefix| self.name(prefix));
        let firsts = [self.single(depth), self.double(depth)];
        self.line(format!(
            "fpt {single} = {}; dub {double} = {};",
            firsts[0], firsts[1]
        ));
        let steps = [self.single(0), self.double(0)];
        let ops = [self.dice.any(&OPERATIONS), self.dice.any(&OPERATIONS)];
        let count = self.dice.any(&["3", "opaque(5)"]);
        self.line(format!(
            "for (int {counter} = 0; {counter} < {count}; {counter}++) {{ \
             {single} = f{}({single}, {}); \
             if ({counter} != 1) {double} = d{}({}, {double}); else h += {single}; }}",
            ops[0], steps[0], ops[1], steps[1]
        ));
        self.line(format!(
            "h += {single} + dtoi(dmul({double}, itod(1000))) + ({double} == {} ? 1 : 0);",
            steps[1]
        ));
        Some(())
    }

    fn single(&mut self, depth: u32) -> String {
        if depth > 0 && self.dice.chance(70) {
            let op = self.dice.any(&OPERATIONS);
            return format!(
                "f{op}({}, {})",
                self.single(depth - 1),
                self.single(depth - 1)
            );
        }
        if self.dice.chance(20) {
            return self.dice.any(&EDGES).into();
        }
        let number = self.number(0).text;
        if self.dice.chance(60) {
            format!("itof({number})")
        } else {
            number
        }
    }

    fn double(&mut self, depth: u32) -> String {
        if depth == 0 || self.dice.chance(25) {
            return format!("itod({})", self.number(0).text);
        }
        let op = self.dice.any(&OPERATIONS);
        format!(
            "d{op}({}, {})",
            self.double(depth - 1),
            self.double(depth - 1)
        )
    }
}
