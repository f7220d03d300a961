//! Expression resolution: gives every symbol its value, once the sections have been laid out.
//!
//! The symbols' definitions form a graph, which is evaluated depth first, with each result kept.
//! An address is known only to the linker, so a value is a [`Relocatable`]: `plus - minus +
//! constant`, which is as much as one relocation can express. Two addresses in one section cancel
//! to a constant as soon as they meet, and only constants may take other operators than + and -.
//!
//! ```text
//! (end - start) / 4       a constant, if both labels are in one section
//! table + 8               plus = table, constant = 8
//! outside - .             plus = outside, minus = here; `fixup` makes it PC-relative
//! ```
//!
//! Weaknesses: terms are not reordered, so `a + b - a` is refused at `a + b`. A cycle of
//! definitions is noticed only by reaching [`MAX_DEPTH`].

use super::fault::{Fault, quoted};
use super::modifier::Modifier;
use super::operator::Operator;
use super::symbols::{Definition, MAX_DEPTH, SymbolTable, Value};
use crate::encode::relax::Layout;
use crate::{Error, Result, SectionId, SymbolId, fail};

/// The value `plus - minus + constant`.
#[derive(Clone, Copy, Default)]
pub struct Relocatable {
    pub plus: Option<Term>,
    pub minus: Option<Term>,
    pub constant: i64,
    /// What an `@` asked for.
    pub modifier: Option<&'static Modifier>,
}

/// The address of a symbol.
#[derive(Clone, Copy)]
pub struct Term {
    pub symbol: SymbolId,
    /// Its section and offset, if it is in this file.
    pub place: Option<(SectionId, u32)>,
}

impl Relocatable {
    fn address(symbol: SymbolId, place: Option<(SectionId, u32)>) -> Self {
        Self {
            plus: Some(Term { symbol, place }),
            ..Self::default()
        }
    }

    fn constant(constant: i64) -> Self {
        Self {
            constant,
            ..Self::default()
        }
    }

    pub fn as_constant(&self) -> Option<i64> {
        (self.plus.is_none() && self.minus.is_none()).then_some(self.constant)
    }

    /// Its section and offset, if it is a plain address in this file.
    pub fn place(&self) -> Option<(SectionId, u32)> {
        if self.minus.is_some() || self.modifier.is_some() {
            return None;
        }
        let (section, offset) = self.plus?.place?;
        Some((section, offset.wrapping_add(self.constant as u32)))
    }

    fn combine(self, operator: Operator, right: Self) -> Result<Self> {
        let (right_plus, right_minus) = match operator {
            Operator::Add => (right.plus, right.minus),
            Operator::Subtract if right.modifier.is_none() => (right.minus, right.plus),
            _ if self.as_constant().is_some() && right.as_constant().is_some() => (None, None),
            _ => fail!("addresses can only be added to and subtracted; is a constant undefined?"),
        };
        let result = Self {
            plus: at_most_one(self.plus, right_plus)?,
            minus: at_most_one(self.minus, right_minus)?,
            constant: operator.apply(self.constant, right.constant)?,
            modifier: self.modifier.or(right.modifier),
        };
        match result.distance() {
            Some(distance) => Ok(Self::constant(result.constant.wrapping_add(distance))),
            None => Ok(result),
        }
    }

    /// `plus - minus`, if they are in one section. The linker moves a section as a whole, so it
    /// cannot change that.
    fn distance(&self) -> Option<i64> {
        let (end_section, end) = self.plus?.place?;
        let (start_section, start) = self.minus?.place?;
        if start_section != end_section || self.modifier.is_some() {
            return None;
        }
        Some(i64::from(end) - i64::from(start))
    }
}

fn at_most_one(first: Option<Term>, second: Option<Term>) -> Result<Option<Term>> {
    if first.is_some() && second.is_some() {
        fail!("two addresses cannot be added");
    }
    Ok(first.or(second))
}

pub struct Resolver<'a> {
    symbols: &'a SymbolTable<'a>,
    /// One for each section.
    layouts: Vec<Layout>,
    /// The values found so far, by symbol.
    values: Vec<Option<Relocatable>>,
}

impl<'a> Resolver<'a> {
    pub fn new(symbols: &'a SymbolTable<'a>, layouts: Vec<Layout>) -> Self {
        Self {
            symbols,
            layouts,
            values: vec![None; symbols.entries.len()],
        }
    }

    pub fn resolve(&mut self, id: SymbolId) -> Result<Relocatable, Fault> {
        self.symbol(id, 0)
    }

    fn symbol(&mut self, id: SymbolId, depth: u32) -> Result<Relocatable, Fault> {
        if let Some(known) = self.values[id.0 as usize] {
            return Ok(known);
        }
        let result = self.evaluate(id, depth)?;
        self.values[id.0 as usize] = Some(result);
        Ok(result)
    }

    fn operand(&mut self, value: Value, depth: u32) -> Result<Relocatable, Fault> {
        let mut result = match value.symbol {
            Some(symbol) => self.symbol(symbol, depth + 1)?,
            None => Relocatable::constant(0),
        };
        result.constant = result.constant.wrapping_add(value.addend);
        Ok(result)
    }

    fn evaluate(&mut self, id: SymbolId, depth: u32) -> Result<Relocatable, Fault> {
        let entry = &self.symbols[id];
        let fault = |message: &str| Err(Error(message.into()).at(entry.statement));
        if depth > MAX_DEPTH {
            return fault("this definition depends on itself, or nests too deeply");
        }
        match entry.definition {
            Definition::None if entry.is_temporary() => {
                fault(&format!("{} is not defined", quoted(&entry.name)))
            }
            Definition::None | Definition::Common { .. } => Ok(Relocatable::address(id, None)),
            Definition::Label(section, position) => {
                let offset = self.layouts[section.0 as usize].offset(position);
                Ok(Relocatable::address(id, Some((section, offset))))
            }
            Definition::Alias(value) => {
                let result = self.operand(value, depth)?;
                // An alias has its own binding and type, so it must be referred to by its own name.
                if !entry.is_temporary() && result.place().is_some() {
                    return Ok(Relocatable::address(id, result.place()));
                }
                Ok(result)
            }
            Definition::Binary(operator, left, right) => {
                let left = self.operand(left, depth)?;
                let right = self.operand(right, depth)?;
                left.combine(operator, right)
                    .map_err(|error| error.at(entry.statement))
            }
            Definition::WeakReference(target) => self.operand(Value::of(target), depth),
            Definition::Relocated(value, modifier) => {
                let mut result = self.operand(value, depth)?;
                if !self.can_relocate(&result, modifier) {
                    return fault("`@` must follow the name of a symbol");
                }
                result.modifier = Some(modifier);
                Ok(result)
            }
        }
    }

    fn can_relocate(&self, value: &Relocatable, modifier: &Modifier) -> bool {
        let (Some(term), None) = (value.plus, value.minus) else {
            return false;
        };
        let is_named = !self.symbols[term.symbol].name.is_empty();
        is_named || (!modifier.needs_name() && value.place().is_some())
    }
}
