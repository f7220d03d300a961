//! Loops, in the shapes that range analysis and loop versioning look for, and in near misses.

use super::{Dialect, Generator, MAX_COST, MAX_PRINTS, Number, Type};

/// `for (start; test; step)`, which runs about so many times.
pub struct Header {
    pub start: String,
    pub test: String,
    pub step: String,
    pub trips: i128,
}

/// Counted loops whose bounds need care.
const BEYOND_BOTH_ENDS: i128 = 13;
const UP_TO_THE_GREATEST: i128 = 14;
const FROM_THE_LEAST: i128 = 15;
const ZERO_TRIP: i128 = 16;

impl Generator {
    /// Whether a loop of so many trips may stand here.
    pub(super) fn affordable(&self, trips: i128) -> bool {
        self.body.scope.frequency * trips.max(1) as u64 <= MAX_COST / 2
    }

    pub(super) fn write_loop(&mut self, header: Header, body: impl FnOnce(&mut Self)) {
        let Header {
            start,
            test,
            step,
            trips,
        } = header;
        let as_for = self.dialect != Dialect::Prev && self.dice.chance(80);
        let invariants = self.invariants(trips);
        if as_for {
            self.line(format!("for ({start}; {test}; {step}){invariants} {{"));
        } else {
            self.line(format!("{start};"));
            self.line(self.dialect.open_while(&test, &invariants));
        }
        self.block(|g| {
            let scope = &mut g.body.scope;
            scope.frequency *= trips.max(1) as u64;
            scope.may_break = true;
            scope.may_continue = as_for;
            body(g);
            if !as_for {
                g.line(format!("{step};"));
            }
        });
        self.line(self.dialect.close());
    }

    pub(super) fn counter(&mut self) -> String {
        let name = self.name("i");
        self.declare(&name, &Type::Int, None);
        name
    }

    /// Counts up from `first` to just below `limit`, or down over the same numbers. A slip takes
    /// one step more. A `plain` loop goes up, one step at a time.
    pub(super) fn count(
        &mut self,
        first: &Number,
        limit: &Number,
        plain: bool,
        body: impl FnOnce(&mut Self, &Number),
    ) {
        let name = self.counter();
        let fixed = first.span() == 0 && limit.span() == 0 && first.low <= limit.low;
        let has_room = limit.high + 5 < self.greatest() && first.low - 5 > !self.greatest();
        let stride = if plain || !has_room {
            1
        } else {
            self.dice.weighted(&[(12, 1), (2, 2), (1, 3), (1, 4)])
        };
        let up = plain || self.dice.chance(72);
        let slip = i128::from(has_room && self.slip());
        let (start, beyond, outward) = if up {
            (first.clone(), self.shifted(limit, slip), 1)
        } else {
            (self.shifted(limit, -1), self.shifted(first, -1 - slip), -1)
        };
        let (strict, inclusive, mirrored) = if up {
            ("<", "<=", ">")
        } else {
            (">", ">=", "<")
        };
        let last = if beyond.span() == 0 {
            self.exactly(beyond.low - outward)
        } else {
            self.shifted(&beyond, -outward)
        };
        let test = match self.dice.within(0..=9) {
            0 | 1 if fixed && stride == 1 => format!("({name} != {})", beyond.text),
            2 | 3 => format!("({name} {inclusive} {})", last.text),
            4 => format!("({} {mirrored} {name})", beyond.text),
            5..8 if !up => format!("({name} {inclusive} {})", last.text),
            _ => format!("({name} {strict} {})", beyond.text),
        };
        let distance = if stride > 1 && self.dice.chance(40) {
            self.declare_known(self.opaque(stride))
        } else {
            self.literal(stride)
        };
        let step = self
            .dialect
            .update(&name, if up { "+" } else { "-" }, &distance.text);
        let mut counter = Number {
            text: name.clone(),
            low: first.low,
            high: (limit.high - 1).max(first.low),
        };
        match (fixed, up) {
            (true, true) => counter.high -= counter.span() % stride,
            (true, false) => counter.low += counter.span() % stride,
            _ => {}
        }
        let header = Header {
            start: format!("{name} = {}", start.text),
            test,
            step,
            trips: counter.span() / stride + 1,
        };
        // At the test, where the invariants are, the counter may be one step outside.
        let known = self.body.scope.known.len();
        if has_room {
            self.body.scope.known.push(Number {
                text: name.clone(),
                low: first.low.min(limit.low) - stride,
                high: first.high.max(limit.high) + stride - 1,
            });
        }
        self.write_loop(header, |g| {
            g.body.scope.known.truncate(known);
            g.body.scope.known.push(counter.clone());
            body(g, &counter);
        });
        self.body.scope.known.truncate(known);
        if !plain && self.dice.chance(15) {
            self.fold(&name);
        }
    }

    pub(super) fn count_to(&mut self, limit: i128, body: impl FnOnce(&mut Self, &Number)) {
        let limit = self.exactly(limit);
        self.count(&self.literal(0), &limit, true, body);
    }

    pub(super) fn for_each_position(&mut self, body: impl FnOnce(&mut Self, &Number)) {
        let slips = std::mem::take(&mut self.slips);
        self.count_to(self.length, body);
        self.slips = slips;
    }

    pub(super) fn repeat(&mut self, trips: i128, body: impl FnOnce(&mut Self)) {
        self.count_to(trips, |g, _| body(g));
    }

    /// A loop's bound, which is mostly held in a variable if it is more than a name or a literal.
    pub(super) fn bound(&mut self, low: i128, high: i128) -> Number {
        let bound = self.within(low, high, 1);
        if bound.text.contains('(') && (bound.text.contains("opaque") || self.dice.chance(60)) {
            return self.declare_known(bound);
        }
        bound
    }

    /// The number of elements that an array has from its first on.
    fn measured_length(&mut self) -> Option<Number> {
        let array = self.variable(&Type::Int.array())?;
        if self.dialect != Dialect::L3 {
            return None;
        }
        let text = format!("(size({array}) - offset({array}))");
        Some(Number {
            text,
            low: self.length,
            high: self.length,
        })
    }

    pub(super) fn counted_loop(&mut self, _: u32) -> Option<()> {
        let length = self.length;
        let greatest = self.greatest();
        let few = self.dice.within(1..=5).min(length);
        let shape = if self.affordable(length + 3) {
            self.dice.within(0..=19)
        } else {
            19
        };
        let ((first_low, first_high), (limit_low, limit_high)) = match shape {
            0..6 => ((0, 0), (length, length)),
            6 => ((1, 1), (length, length)),
            7 => ((1, 1), (length - 1, length - 1)),
            8 | 9 => ((0, length - 1), (length, length)),
            10 | 11 => ((0, 0), (0, length)),
            12 => ((0, length / 2), (length / 2, length)),
            BEYOND_BOTH_ENDS => ((-2, -2), (length + 1, length + 1)),
            UP_TO_THE_GREATEST => ((greatest - few, greatest - few), (greatest, greatest)),
            FROM_THE_LEAST => ((-greatest, -greatest), (few - greatest, few - greatest)),
            ZERO_TRIP => ((few, few), (few - 1, few - 1)),
            17 => ((-few, -few), (0, 0)),
            _ if self.affordable(few) => ((0, 0), (few, few)),
            _ => return None,
        };
        // A slip at the very end of the range of ints would wrap, and the loop would not end.
        let slips = if matches!(shape, UP_TO_THE_GREATEST | FROM_THE_LEAST) {
            std::mem::take(&mut self.slips)
        } else {
            self.slips
        };
        let first = if first_high == 0 && self.dice.chance(80) {
            self.literal(first_low)
        } else {
            self.bound(first_low, first_high)
        };
        let limit = if let Some(measured) = self.measured_length()
            && limit_low == length
            && self.dice.chance(25)
        {
            measured
        } else {
            self.bound(limit_low, limit_high)
        };
        self.slips = slips;
        let broken = if shape == ZERO_TRIP {
            self.declare_broken()
        } else {
            None
        };
        self.count(&first, &limit, false, |g, counter| match shape {
            BEYOND_BOTH_ENDS => {
                g.range_guard(1);
            }
            ZERO_TRIP => g.dead_statements(broken),
            _ => g.loop_body(counter),
        });
        Some(())
    }

    fn loop_body(&mut self, counter: &Number) {
        if self.body.scope.frequency < MAX_PRINTS
            && self.dice.chance(if self.slips > 0 { 40 } else { 4 })
        {
            self.print(&counter.text);
        }
        if self.dice.chance(60) {
            self.assign_number(2);
        }
        self.statements(3);
    }

    /// The counter passes the greatest int, or the least.
    pub(super) fn wrapping_loop(&mut self, _: u32) -> Option<()> {
        let trips = self.dice.within(2..=6);
        let (op, edge, sign, order) = self.dice.any(&[
            ("+", self.greatest(), 1, ">"),
            ("-", !self.greatest(), -1, "<"),
        ]);
        if !self.affordable(trips) {
            return None;
        }

        let name = self.counter();
        let by_sign = self.dice.chance(50);
        let first = edge - sign * if by_sign { trips - 1 } else { trips / 2 };
        let start = self.exactly(first).text;
        let end = self.literal(first + sign * trips).text;
        let test = if by_sign {
            format!("({name} {order} 0)")
        } else {
            format!("({name} != {end})")
        };
        let step = self.dialect.update(&name, op, "1");
        let header = Header {
            start: format!("{name} = {start}"),
            test,
            step,
            trips,
        };
        self.write_loop(header, |g| {
            let text = format!("({name} - {})", g.literal(first).text);
            let distance = Number {
                text,
                low: (sign * (trips - 1)).min(0),
                high: (sign * (trips - 1)).max(0),
            };
            g.admit(&name, &Type::Int, false);
            g.body.scope.known.push(distance.clone());
            g.loop_body(&distance);
        });
        Some(())
    }

    /// The counter jumps over its limit and wraps, so that only a failing index ends the loop.
    pub(super) fn runaway_loop(&mut self, _: u32) -> Option<()> {
        let array = self.variable(&Type::Int.array())?;
        let name = self.counter();
        let (op, edge, sign, order) = self.dice.any(&[
            ("+", self.greatest(), 1, "<"),
            ("-", !self.greatest(), -1, ">"),
        ]);
        let stride = self.dice.within(1..=4);
        let trips = self.dice.within(0..=self.length / 4);
        let (first, order) = if stride == 1 {
            (edge - sign * trips, format!("{order}="))
        } else {
            (edge - sign * (stride * trips + 1), order.into())
        };
        let start = self.exactly(first);
        let limit = self.declare_known(self.opaque(edge));
        let step = self.dialect.update(&name, op, &stride.to_string());
        let header = Header {
            start: format!("{name} = {}", start.text),
            test: format!("({name} {order} {})", limit.text),
            step,
            trips,
        };
        let offset = if sign == 1 {
            -first
        } else {
            self.length - 1 - first
        };
        let index = self.shifted(&self.unknown(name), offset);
        self.write_loop(header, |g| g.fold(&g.dialect.element(&array, &index.text)));
        Some(())
    }

    /// Accumulates in one cell, which can stay in a register unless the rest of the body may touch
    /// it.
    pub(super) fn cell_loop(&mut self, depth: u32) -> Option<()> {
        let trips = self.dice.within(2..=6).min(self.length);
        let cell = self.memory_cell(&Type::Int, 0)?;
        if !self.affordable(trips) {
            return None;
        }
        if self.dice.chance(70) {
            self.fold(&cell);
        }
        self.count_to(trips, |g, counter| {
            g.line(g.dialect.update(&cell, "+", &g.shifted(counter, 1).text) + ";");
            if g.dice.chance(60) || g.observe_any(depth).is_none() {
                g.statements(2);
            }
        });
        Some(())
    }

    /// Indexes with `i + k` while `i < length - k`. A slip takes one step more.
    pub(super) fn window_loop(&mut self, _: u32) -> Option<()> {
        if !self.affordable(self.length) {
            return None;
        }
        let length = self.declare_known(self.opaque(self.length));
        let ty = Type::Int.array();
        let array = self.allocate_array(&Type::Int, &length.text);
        let array = self.temporary(&ty, &array);
        let shift = self.within(0, self.length - 1, 1);
        let shift = self.declare_known(shift);
        let limit = self.binary(&length, "-", &shift);
        self.if_then(&format!("({} >= 0)", shift.text), |g| {
            g.count(&g.literal(0), &limit, true, |g, counter| {
                let element = g
                    .dialect
                    .element(&array, &format!("({} + {})", counter.text, shift.text));
                g.fold(&element);
                g.assign(&element, "h");
            });
        });
        Some(())
    }

    /// A loop with a branch that goes the same way each time.
    pub(super) fn switched_loop(&mut self, _: u32) -> Option<()> {
        if !self.affordable(self.length) {
            return None;
        }
        let flag = self.within(0, 2, 1);
        let flag = self.declare_known(flag);
        self.count_to(self.length, |g, counter| {
            g.if_then(&format!("({} > 0)", flag.text), |g| g.loop_body(counter));
            if g.dice.chance(50) {
                g.or_else(|g| g.statements(1));
            }
        });
        Some(())
    }

    /// A loop that tests a state, and sets it to constants. The last state ends it.
    pub(super) fn state_machine(&mut self, _: u32) -> Option<()> {
        let trips = self.dice.within(3..=12);
        if !self.affordable(trips) {
            return None;
        }
        let last = self.dice.within(1..=4);
        let state = self.temporary(&Type::Int, "0");
        let steps = self.counter();
        let header = Header {
            start: format!("{steps} = 0"),
            test: format!(
                "(({state} < {last}) {} ({steps} < {trips}))",
                self.dialect.and()
            ),
            step: self.dialect.update(&steps, "+", "1"),
            trips,
        };
        self.write_loop(header, |g| g.states(&state, 0, last));
        self.fold(&state);
        Some(())
    }

    /// The arms for the states from `current` to just before `last`.
    fn states(&mut self, state: &str, current: i128, last: i128) {
        self.if_then(&format!("({state} == {current})"), |g| {
            g.statements(1);
            if g.dice.chance(70) {
                g.assign(state, &((current + 1) % last).to_string());
            }
            if g.dice.chance(60) {
                let condition = g.parity(1);
                let next = g.dice.within(0..=last);
                g.line(g.dialect.when(&condition, &format!("{state} = {next}")));
            }
        });
        if current + 1 < last {
            self.or_else(|g| g.states(state, current + 1, last));
        }
    }

    /// Two loops over an array as a table, with the index `i * w + j`.
    pub(super) fn matrix_loop(&mut self, _: u32) -> Option<()> {
        let width = self.dice.within(2..=5);
        if self.length < 2 * width || !self.affordable(self.length) {
            return None;
        }

        let rows = self.bound(self.length / width, self.length / width);
        let columns = self.bound(width, width);
        let zero = self.literal(0);
        let transposed = self.dice.chance(25);
        let (outer, inner) = if transposed {
            (&columns, &rows)
        } else {
            (&rows, &columns)
        };
        self.count(&zero, outer, true, |g, i| {
            let plain = g.dice.chance(70);
            g.count(&zero, inner, plain, |g, j| {
                let (row, column) = if transposed { (j, i) } else { (i, j) };
                let index = g.binary(&g.binary(row, "*", &columns), "+", column);
                g.body.scope.known.extend([index.clone(), index.clone()]);
                g.loop_body(&index);
            });
        });
        Some(())
    }

    /// An L3 pointer walks over an array.
    pub(super) fn pointer_loop(&mut self, _: u32) -> Option<()> {
        let ty = self.dice.recent(&self.palette)?;
        if self.dialect != Dialect::L3 || !self.affordable(self.length) {
            return None;
        }
        let Type::Array(element, first) = &ty else {
            return None;
        };
        let array = self.variable(&ty)?;
        let slip = i128::from(self.slip());
        let last = first + self.length - 1;
        let (from, to, op) = self.dice.any(&[
            (*first, last + 1 + slip, "*+"),
            (last, first - 1 - slip, "*-"),
        ]);
        let walker = self.name("p");
        let end = format!("({array} *+ {})", self.exactly(to).text);
        let pointer = Type::Pointer(element.clone());
        let end = self.temporary(&ty, &end);
        self.declare(&walker, &pointer, None);
        let by_offset = self.dice.chance(30);
        let header = Header {
            start: format!("{walker} = (&{array}[{}])", self.literal(from).text),
            test: if by_offset {
                format!("(offset({walker}) != offset({end}))")
            } else {
                format!("({walker} *!= {end})")
            },
            step: format!("{walker} = ({walker} {op} 1)"),
            trips: self.length,
        };
        self.write_loop(header, |g| g.visit(&walker, &pointer));
        Some(())
    }

    /// A body that is likely to use `pointer`.
    fn visit(&mut self, pointer: &str, ty: &Type) {
        self.admit(pointer, ty, false);
        self.assign_number(1);
        self.statements(2);
    }

    /// Lengthens a list, and then walks along it. It may be a ring, so the steps are counted.
    pub(super) fn list_loop(&mut self, _: u32) -> Option<()> {
        let linked = |&record: &usize| self.records[record].last() == Some(&Type::Link(record));
        let record = self
            .dice
            .recent(&Vec::from_iter((0..self.records.len()).filter(linked)))?;
        let link = Type::Link(record);
        let pointer = Type::Record(record).pointer();
        let dialect = self.dialect;
        let position = self.records[record].len() - 1;
        let next = |node: &str| dialect.field(&dialect.deref(node), position);
        if !self.affordable(30) {
            return None;
        }

        let first = self.value(&link, 1);
        let head = self.temporary(&link, &first);
        let trips = self.dice.within(1..=5);
        self.repeat(trips, |g| {
            let node = if g.dice.chance(50) {
                g.create(&pointer)
            } else {
                g.construct(&pointer)
            };
            let node = g.temporary(&pointer, &node);
            g.assign(&next(&node), &head);
            g.assign(&head, &node);
        });
        let steps = self.temporary(&Type::Int, "0");
        let walker = self.temporary(&link, &self.null(&link));
        let more = if self.slip() {
            "true".into()
        } else {
            self.is_not_null(&walker, &link)
        };
        let test = format!("({more} {} ({steps} < 8))", dialect.and());
        let header = Header {
            start: format!("{walker} = {head}"),
            test,
            step: format!("{walker} = {}", next(&walker)),
            trips: 6,
        };
        self.write_loop(header, |g| {
            g.line(dialect.update(&steps, "+", "1") + ";");
            g.visit(&walker, &pointer);
        });
        self.admit(&head, &link, true);
        self.statements_left -= 3;
        Some(())
    }
}
