//! Loops over int arrays that can run several elements at a time, unless the arrays overlap too
//! closely.

use super::{Dialect, Generator, Number, Type};

/// An array of ints, and how far ahead of the counter it may be indexed.
#[derive(Clone)]
struct Stream {
    name: String,
    ty: Type,
    reach: i128,
}

impl Generator {
    /// Fills, copies, maps and reductions.
    pub(super) fn vector_loop(&mut self, _: u32) -> Option<()> {
        let margin = self.dice.within(0..=5).min(self.length - 1);
        let mut streams = self.streams(margin)?;
        if self.dice.chance(40) {
            streams.extend(self.alias(&streams[0]));
        }
        self.sweep(margin, |g, counter| {
            let mut lane = |g: &mut Self| {
                let stream = g.dice.any(&streams);
                let ahead = g.dice.any(&[0, 0, stream.reach.min(1), stream.reach]);
                g.lane(&stream, counter, ahead)
            };
            for _ in 0..g.dice.any(&[1, 1, 1, 2, 3]) {
                g.vector_statement(counter, &mut lane);
            }
        });
        Some(())
    }

    /// Reductions over the counter alone.
    pub(super) fn counting_loop(&mut self, _: u32) -> Option<()> {
        let trips = self.dice.within(8..=27);
        if !self.affordable(trips) {
            return None;
        }
        let low = self
            .dice
            .constant(32)
            .clamp((i32::MIN + 9).into(), (i32::MAX - 40).into());
        let first = self.bound(low, low);
        let limit = self.bound(low + trips, low + trips);
        let total = self.number(0).text;
        let total = self.temporary(&Type::Int, &total);
        self.count(&first, &limit, false, |g, counter| {
            let value = g.vector_value(counter, &mut |_| counter.text.clone(), 2);
            let order = g.dice.any(&["<", ">"]);
            let (left, right) = g.dice.any(&[(&value, &total), (&total, &value)]);
            let statement = match g.dice.within(0..=4) {
                0 | 2 => g.dialect.when(
                    &format!("({left} {order} {right})"),
                    &format!("{total} = {value}"),
                ),
                1 => {
                    g.dialect
                        .update(&total, "*", &format!("(({value} * 2) + 1)"))
                        + ";"
                }
                _ => g.dialect.update(&total, "+", &value) + ";",
            };
            g.line(statement);
        });
        self.fold(&total);
        Some(())
    }

    /// Reads an array under one name and writes it under another, a few elements ahead or behind.
    pub(super) fn overlapping_loop(&mut self, _: u32) -> Option<()> {
        let margin = self.dice.within(1..=4);
        let array = self.streams(margin)?.swap_remove(0);
        if self.length < margin + 8 {
            return None;
        }
        let alias = self.alias(&array)?;
        self.sweep(margin, |g, counter| {
            let near = g.lane(&array, counter, 0);
            let far = g.lane(&alias, counter, alias.reach);
            let (to, from) = g.dice.any(&[(&near, &far), (&far, &near), (&far, &near)]);
            let change = g.dice.within(1..=9);
            g.assign(to, &format!("({from} + {change})"));
        });
        Some(())
    }

    /// The int arrays in scope, with a random one first. `None` if there is none, or no time for a
    /// loop.
    fn streams(&mut self, reach: i128) -> Option<Vec<Stream>> {
        let holds_ints = |ty: &Type| match ty {
            Type::Array(element, _) | Type::Row(element) => **element == Type::Int,
            _ => false,
        };
        let arrays = self
            .body
            .scope
            .variables
            .iter()
            .filter(|variable| holds_ints(&variable.ty));
        let streams: Vec<_> = arrays
            .map(|array| Stream {
                name: array.name.clone(),
                ty: array.ty.clone(),
                reach,
            })
            .collect();
        let first = self.dice.recent(&streams)?;
        if !self.affordable(self.length) {
            return None;
        }
        Some([vec![first], streams].concat())
    }

    /// A second name for an array, which the optimiser cannot tell from the first. In L3 it may be
    /// moved too.
    fn alias(&mut self, array: &Stream) -> Option<Stream> {
        let Type::Array(..) = array.ty else {
            return None;
        };
        let other = self.value(&array.ty, 0);
        let name = self.temporary(&array.ty, &other);
        let distance = if self.dialect == Dialect::L3 {
            self.dice.within(0..=array.reach)
        } else {
            0
        };
        let same = if distance == 0 {
            array.name.clone()
        } else {
            format!("({} *+ {distance})", array.name)
        };
        self.line(
            self.dialect
                .when("(opaque(1) > 0)", &format!("{name} = {same}")),
        );
        Some(Stream {
            name,
            ty: array.ty.clone(),
            reach: array.reach - distance,
        })
    }

    /// A loop over nearly all positions, but for a margin at the end.
    fn sweep(&mut self, margin: i128, body: impl FnOnce(&mut Self, &Number)) {
        let first = self.dice.any(&[0, 0, 0, 1, 3]).min(self.length - margin);
        let limit = self.length - margin;
        let first = self.bound(first, first);
        let limit = self.bound(limit, limit);
        let plain = self.dice.chance(50);
        self.count(&first, &limit, plain, body);
    }

    fn lane(&mut self, stream: &Stream, counter: &Number, ahead: i128) -> String {
        self.element(&stream.name, &stream.ty, &self.shifted(counter, ahead))
    }

    fn vector_statement(&mut self, counter: &Number, lane: &mut dyn FnMut(&mut Self) -> String) {
        let depth = self.dice.any(&[0, 1, 1, 2]);
        let cell = lane(self);
        let value = self.vector_value(counter, lane, depth);
        let total = if let Some(place) = self.place(&Type::Int, 0)
            && self.dice.chance(60)
        {
            place
        } else {
            "h".into()
        };
        let ops: &[_] = if self.dialect == Dialect::Prev {
            &["+", "-"]
        } else {
            &["+", "+", "-", "*", "^", "|", "&"]
        };
        let op = self.dice.any(ops);
        let order = self.dice.any(&["<", ">", "<=", ">="]);
        let statement = match self.dice.within(0..=11) {
            0..4 => format!("{cell} = {value};"),
            4 | 5 => self.dialect.update(&cell, op, &value) + ";",
            6 | 7 => self.dialect.update(&total, op, &value) + ";",
            8 => self.dialect.when(
                &format!("({cell} {order} {total})"),
                &format!("{total} = {cell}"),
            ),
            9 => self.dialect.when(
                &format!("({cell} {order} {value})"),
                &self.dialect.update(&total, "+", "1"),
            ),
            10 => self.dialect.when(
                &format!("({total} {order} {value})"),
                &format!("{total} = {value}"),
            ),
            _ => {
                let and = self.dialect.and();
                let test = format!("(({cell} >= 2) {and} ({cell} {order} 300))");
                self.dialect
                    .when(&test, &self.dialect.update(&total, op, &cell))
            }
        };
        self.line(statement);
    }

    fn vector_value(
        &mut self,
        counter: &Number,
        lane: &mut dyn FnMut(&mut Self) -> String,
        depth: u32,
    ) -> String {
        let ops: &[_] = if self.dialect == Dialect::Prev {
            &["+", "-", "*"]
        } else {
            &["+", "+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"]
        };
        match (depth, self.dice.any(ops), self.dice.within(0..=9)) {
            (0, _, 0 | 4) => counter.text.clone(),
            (0, _, 1) => self.constant().text,
            (0, _, 2 | 3) => self.variable(&Type::Int).unwrap_or("1".into()),
            (0, ..) => lane(self),
            (_, op @ ("<<" | ">>"), _) => {
                format!(
                    "({} {op} {})",
                    self.vector_value(counter, lane, depth - 1),
                    self.dice.within(0..=31)
                )
            }
            (_, op @ ("/" | "%"), _) => {
                let divisor = self.dice.constant(32).abs().clamp(2, i32::MAX.into());
                format!(
                    "({} {op} {divisor})",
                    self.vector_value(counter, lane, depth - 1)
                )
            }
            (_, op, _) => {
                format!(
                    "({} {op} {})",
                    self.vector_value(counter, lane, depth - 1),
                    self.vector_value(counter, lane, depth - 1)
                )
            }
        }
    }
}
