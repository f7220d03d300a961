//! Parses expressions by precedence climbing, with GNU as's operators and its precedence, which is
//! not C's.
//!
//! What is known is folded at once: constants, a symbol plus a constant, and the distance between
//! two labels with only fixed bytes between them. Any other operation becomes an anonymous symbol,
//! which `resolve` evaluates after the layout.

use super::assembler::Assembler;
use super::cursor::Number;
use super::modifier::Modifier;
use super::operator::Operator;
use super::symbols::{Definition, MAX_DEPTH, Value};

use crate::{Result, fail};

/// With their precedences; the highest binds tightest. `<<` must come before `<`, and so on.
const OPERATORS: [(&[u8], Operator, u8); 20] = [
    (b"<<", Operator::ShiftLeft, 6),
    (b">>", Operator::ShiftRight, 6),
    (b"==", Operator::Equal, 3),
    (b"!=", Operator::NotEqual, 3),
    (b"<>", Operator::NotEqual, 3),
    (b"<=", Operator::LessEqual, 3),
    (b">=", Operator::GreaterEqual, 3),
    (b"&&", Operator::LogicalAnd, 2),
    (b"||", Operator::LogicalOr, 1),
    (b"*", Operator::Multiply, 6),
    (b"/", Operator::Divide, 6),
    (b"%", Operator::Remainder, 6),
    (b"|", Operator::Or, 5),
    (b"!", Operator::OrNot, 5),
    (b"&", Operator::And, 5),
    (b"^", Operator::Xor, 5),
    (b"+", Operator::Add, 4),
    (b"-", Operator::Subtract, 4),
    (b"<", Operator::Less, 3),
    (b">", Operator::Greater, 3),
];

/// Each is a binary operator with a fixed left operand: `-x` is `0 - x`.
const PREFIXES: [(&[u8], Operator, i64); 3] = [
    (b"+", Operator::Add, 0),
    (b"-", Operator::Subtract, 0),
    (b"~", Operator::Xor, -1),
];

impl Assembler<'_> {
    pub(super) fn expression(&mut self) -> Result<Value> {
        self.binary(0, 0)
    }

    /// An expression whose value must be known here, and lie in a range.
    pub(super) fn constant<T: TryFrom<i64>>(&mut self, what: &str) -> Result<T> {
        let value = self.expression()?;
        let Some(value) = value.as_constant() else {
            fail!("{what} must be a constant that is known at this point")
        };
        let Ok(value) = T::try_from(value) else {
            fail!("{what} cannot be {value}")
        };
        Ok(value)
    }

    /// A constant after a comma. The constant may be left out, and the comma too.
    pub(super) fn optional_constant<T: TryFrom<i64>>(&mut self, what: &str) -> Result<Option<T>> {
        let is_given =
            self.cursor.eat(b",") && self.cursor.peek() != Some(b',') && !self.cursor.is_at_end();
        if !is_given {
            return Ok(None);
        }
        Ok(Some(self.constant(what)?))
    }

    /// binary = unary (operator unary)*, for the operators that bind tighter than `outer`
    fn binary(&mut self, outer: u8, depth: u32) -> Result<Value> {
        let mut left = self.unary(depth)?;
        while let Some((operator, precedence)) = self.operator(outer) {
            let right = self.binary(precedence, depth + 1)?;
            left = self.combine(operator, left, right)?;
        }
        Ok(left)
    }

    /// Reads an operator, if one is next and it binds tighter than `outer`.
    fn operator(&mut self, outer: u8) -> Option<(Operator, u8)> {
        let next = self.cursor.peek()?;
        let mut ahead = self.cursor;
        for &(token, operator, precedence) in &OPERATORS {
            if token[0] == next && ahead.eat(token) {
                if precedence <= outer {
                    return None;
                }
                self.cursor = ahead;
                return Some((operator, precedence));
            }
        }
        None
    }

    /// unary = ("+" | "-" | "~" | "!") unary | atom ["@" relocation]
    fn unary(&mut self, depth: u32) -> Result<Value> {
        if depth > MAX_DEPTH {
            fail!("the expression is nested more than {MAX_DEPTH} deep");
        }
        for &(token, operator, left) in &PREFIXES {
            if self.cursor.eat(token) {
                let operand = self.unary(depth + 1)?;
                return self.combine(operator, Value::constant(left), operand);
            }
        }
        if self.cursor.eat(b"!") {
            // `!0` is 1, whereas a comparison that holds is all ones.
            let operand = self.unary(depth + 1)?;
            let is_zero = self.combine(Operator::Equal, operand, Value::constant(0))?;
            return self.combine(Operator::And, is_zero, Value::constant(1));
        }
        let value = self.atom(depth)?;
        if self.cursor.eat(b"@") {
            let modifier = Modifier::named(self.mode, self.cursor.word())?;
            return Ok(Value::of(
                self.symbols
                    .anonymous(Definition::Relocated(value, modifier)),
            ));
        }
        Ok(value)
    }

    /// atom = number | character | "." | name | "(" expression ")" | "[" expression "]"
    fn atom(&mut self, depth: u32) -> Result<Value> {
        for (opening, closing) in [(b"(", b")"), (b"[", b"]")] {
            if self.cursor.eat(opening) {
                let value = self.binary(0, depth + 1)?;
                self.cursor.expect(closing)?;
                return Ok(value);
            }
        }
        Ok(match self.cursor.peek() {
            Some(b'\'') => Value::constant(self.cursor.character()?.into()),
            Some(b'0'..=b'9') => match self.cursor.number()? {
                Number::Value(value) => Value::constant(value),
                Number::Backward(label) => Value::of(self.symbols.backward(label)?),
                Number::Forward(label) => Value::of(self.symbols.forward(label)),
            },
            _ => {
                let name = self.cursor.name("a number or a symbol")?;
                let symbol = if *name == *b"." {
                    self.symbols.anonymous(self.sections.here())
                } else {
                    self.symbols.named(name)
                };
                self.symbols.value(symbol)
            }
        })
    }

    pub(super) fn combine(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        let folded = |symbol| {
            Ok(Value {
                symbol,
                addend: operator.apply(left.addend, right.addend)?,
            })
        };
        match (operator, left.symbol, right.symbol) {
            (_, None, None) => return folded(None),
            (Operator::Add | Operator::Subtract, symbol, None) | (Operator::Add, None, symbol) => {
                return folded(symbol);
            }
            _ => {}
        }
        if operator == Operator::Subtract
            && let Some(distance) = self.fixed_distance(right, left)
        {
            return Ok(Value::constant(distance));
        }
        let node = Definition::Binary(operator, left, right);
        Ok(Value::of(self.symbols.anonymous(node)))
    }

    /// The distance between two labels, if no jump or padding lies between them to change it.
    fn fixed_distance(&self, from: Value, to: Value) -> Option<i64> {
        let (start_section, start, start_addend) = self.symbols.label_of(from)?;
        let (end_section, end, end_addend) = self.symbols.label_of(to)?;
        if start_section != end_section || start.fragments != end.fragments {
            return None;
        }
        let distance = i64::from(end.bytes) - i64::from(start.bytes);
        Some(distance.wrapping_add(end_addend).wrapping_sub(start_addend))
    }
}
