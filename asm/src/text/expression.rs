//! Expressions, with GNU as's operators and its precedence, which is not C's. What is known is folded at once.

use object::elf;

use super::cursor::Number;
use super::symbols::{Definition, MAX_DEPTH, Value};
use super::{Assembler, quoted};
use crate::{Result, fail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    Or,
    And,
    Xor,
    Add,
    Subtract,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    LogicalAnd,
    LogicalOr,
}

/// With their precedences. A token comes before those that it starts with.
const OPERATORS: [(&[u8], Operator, u8); 19] = [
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
    (b"&", Operator::And, 5),
    (b"^", Operator::Xor, 5),
    (b"+", Operator::Add, 4),
    (b"-", Operator::Subtract, 4),
    (b"<", Operator::Less, 3),
    (b">", Operator::Greater, 3),
];

const RELOCATIONS: [(&str, elf::RelocationType); 11] = [
    ("plt", elf::R_386_PLT32),
    ("got", elf::R_386_GOT32),
    ("gotoff", elf::R_386_GOTOFF),
    ("ntpoff", elf::R_386_TLS_LE),
    ("tpoff", elf::R_386_TLS_LE_32),
    ("indntpoff", elf::R_386_TLS_IE),
    ("gotntpoff", elf::R_386_TLS_GOTIE),
    ("gottpoff", elf::R_386_TLS_IE_32),
    ("tlsgd", elf::R_386_TLS_GD),
    ("tlsldm", elf::R_386_TLS_LDM),
    ("dtpoff", elf::R_386_TLS_LDO_32),
];

impl Operator {
    pub fn apply(self, left: i64, right: i64) -> Result<i64> {
        // A comparison that holds is all ones.
        let truth = |holds: bool| -i64::from(holds);
        let count = u32::try_from(right).unwrap_or(u32::MAX);
        Ok(match self {
            Self::Divide | Self::Remainder if right == 0 => fail!("division by zero"),
            Self::Multiply => left.wrapping_mul(right),
            Self::Divide => left.wrapping_div(right),
            Self::Remainder => left.wrapping_rem(right),
            Self::ShiftLeft => left.unbounded_shl(count),
            Self::ShiftRight => (left as u64).unbounded_shr(count) as i64,
            Self::Or => left | right,
            Self::And => left & right,
            Self::Xor => left ^ right,
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Equal => truth(left == right),
            Self::NotEqual => truth(left != right),
            Self::Less => truth(left < right),
            Self::LessEqual => truth(left <= right),
            Self::Greater => truth(left > right),
            Self::GreaterEqual => truth(left >= right),
            Self::LogicalAnd => (left != 0 && right != 0).into(),
            Self::LogicalOr => (left != 0 || right != 0).into(),
        })
    }
}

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
        is_given.then(|| self.constant(what)).transpose()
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

    fn operator(&mut self, outer: u8) -> Option<(Operator, u8)> {
        let next = self.cursor.peek()?;
        let mut ahead = self.cursor;
        let &(_, operator, precedence) = OPERATORS
            .iter()
            .find(|entry| entry.0[0] == next && ahead.eat(entry.0))?;
        (precedence > outer).then(|| {
            self.cursor = ahead;
            (operator, precedence)
        })
    }

    /// unary = ("+" | "-" | "~" | "!") unary | atom ["@" relocation]
    fn unary(&mut self, depth: u32) -> Result<Value> {
        const PREFIXES: [(&[u8], Operator, i64); 3] = [
            (b"+", Operator::Add, 0),
            (b"-", Operator::Subtract, 0),
            (b"~", Operator::Xor, -1),
        ];
        if depth > MAX_DEPTH {
            fail!("the expression is nested more than {MAX_DEPTH} deep");
        }
        if let Some(&(_, operator, left)) = PREFIXES.iter().find(|prefix| self.cursor.eat(prefix.0))
        {
            let operand = self.unary(depth + 1)?;
            return self.combine(operator, Value::constant(left), operand);
        }
        if self.cursor.eat(b"!") {
            let operand = self.unary(depth + 1)?;
            let is_zero = self.combine(Operator::Equal, operand, Value::constant(0))?;
            return self.combine(Operator::And, is_zero, Value::constant(1));
        }
        let value = self.atom(depth)?;
        if !self.cursor.eat(b"@") {
            return Ok(value);
        }
        let word = self.cursor.word();
        match RELOCATIONS
            .iter()
            .find(|entry| word.eq_ignore_ascii_case(entry.0.as_bytes()))
        {
            Some(&(_, kind)) => Ok(Value::of(
                self.symbols.anonymous(Definition::Relocated(value, kind)),
            )),
            None => fail!("unknown relocation {} after `@`", quoted(word)),
        }
    }

    /// atom = number | character | "." | name | "(" expression ")"
    fn atom(&mut self, depth: u32) -> Result<Value> {
        if self.cursor.eat(b"(") {
            let value = self.binary(0, depth + 1)?;
            return self.cursor.expect(b")").map(|()| value);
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

    fn combine(&mut self, operator: Operator, left: Value, right: Value) -> Result<Value> {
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
            && let Some((end_section, end, end_addend)) = self.symbols.label_of(left)
            && let Some((start_section, start, start_addend)) = self.symbols.label_of(right)
            && (end_section, end.fragments) == (start_section, start.fragments)
        {
            let distance = i64::from(end.bytes) - i64::from(start.bytes);
            return Ok(Value::constant(
                distance.wrapping_add(end_addend).wrapping_sub(start_addend),
            ));
        }
        Ok(Value::of(
            self.symbols
                .anonymous(Definition::Binary(operator, left, right)),
        ))
    }
}
