//! Arrays with lengths of their own, and loops that index large ones from far away.
//!
//! Strength reduction turns `t[y - 1000]` into a pointer that may lie outside `t`. A collection in
//! or between the loops then shows whether anything else keeps the array alive.

use super::{Dialect, Generator, Number, Type};

/// An array that the other rules do not know of, since they take every array to have the program's
/// one length.
pub struct Table {
    name: String,
    length: i128,
    /// The index of the first element. Only in L3 is that not 0.
    first: i128,
    /// Whether it is a PREV variable, and not behind a pointer.
    in_place: bool,
}

impl Generator {
    /// A new table, all zero. The element's type must have no array outside a record.
    pub(super) fn table(&mut self, element: &Type, length: i128) -> Table {
        let count = self.exactly(length).text;
        let array = self.with_length(length, |g| g.allocate_array(element, &count));
        self.table_from(&array, element, length)
    }

    /// As `table`, but in PREV it may be a variable.
    pub(super) fn any_table(&mut self, element: &Type, length: i128) -> Table {
        if self.dialect != Dialect::Prev || self.dice.chance(50) {
            return self.table(element, length);
        }
        let name = self.name("a");
        self.with_length(length, |g| {
            g.declare(&name, &Type::Row(element.clone().into()), None)
        });
        Table {
            name,
            length,
            first: 0,
            in_place: true,
        }
    }

    pub(super) fn table_from(&mut self, array: &str, element: &Type, length: i128) -> Table {
        let name = self.with_length(length, |g| g.temporary(&element.clone().array(), array));
        Table {
            name,
            length,
            first: 0,
            in_place: false,
        }
    }

    /// Spells array types with another length meanwhile.
    fn with_length<T>(&mut self, length: i128, write: impl FnOnce(&mut Self) -> T) -> T {
        let usual = std::mem::replace(&mut self.length, length);
        let result = write(self);
        self.length = usual;
        result
    }

    /// The element that is `distance` after the `position`th.
    pub(super) fn entry(&self, table: &Table, position: &Number, distance: i128) -> String {
        let index = self.shifted(position, table.first + distance).text;
        if table.in_place {
            format!("{}[{index}]", table.name)
        } else {
            self.dialect.element(&table.name, &index)
        }
    }

    pub(super) fn any_entry(&mut self, table: &Table) -> String {
        let position = self.within(0, table.length - 1, 0);
        self.entry(table, &position, 0)
    }

    /// Allocates an array that is too large for a frame, and uses it once.
    pub(super) fn litter(&mut self) {
        let length = self.dice.any(&[100, 300, 3000]);
        let table = self.table(&Type::Int, length);
        let entry = self.any_entry(&table);
        self.assign(&entry, "h");
        let entry = self.any_entry(&table);
        self.fold(&entry);
    }

    /// Fills one or two large arrays, and goes over them again after allocations and other
    /// statements.
    pub(super) fn large_arrays(&mut self) {
        let length = self.dice.within(1000..=3000);
        let (element, fields) = self.large_element();
        let mut tables = Vec::new();
        for _ in 0..self.dice.any(&[1, 1, 2]) {
            let mut table = self.any_table(&element, length);
            if self.dialect == Dialect::L3 && self.dice.chance(30) {
                table.first = self.far_offset(length);
                let moved = format!("({} *- {})", table.name, self.literal(table.first).text);
                self.assign(&table.name, &moved);
            }
            tables.push(table);
        }
        let mut start = self.far_offset(length);
        let passes = self.dice.within(2..=3);
        for pass in 1..=passes {
            self.pass_over(&tables, &fields, start, pass < passes);
            if self.dice.chance(85) {
                self.litter();
            }
            if self.dice.chance(30) {
                self.statement();
            }
            if self.dice.chance(20) {
                start = self.far_offset(length);
            }
        }
    }

    /// An int or a record of no great size, and the paths from it to its ints.
    fn large_element(&mut self) -> (Type, Vec<String>) {
        if self.dice.chance(30) {
            return (Type::Int, vec![String::new()]);
        }
        let is_flat = |&record: &usize| !self.records[record].iter().any(Type::is_aggregate);
        let flat: Vec<_> = (0..self.records.len()).filter(is_flat).collect();
        let record = self.dice.recent(&flat).unwrap_or_else(|| {
            let fields = vec![Type::Int; self.dice.any(&[2, 3, 5])];
            self.add_record(fields)
        });
        let fields = self.records[record].iter().enumerate();
        let ints = fields.filter(|(_, ty)| **ty == Type::Int);
        (
            Type::Record(record),
            ints.map(|(at, _)| self.dialect.field("", at)).collect(),
        )
    }

    fn far_offset(&mut self, length: i128) -> i128 {
        let distance =
            self.dice
                .any(&[1, length / 2, length, length, 3 * length, 100_000, 1 << 28]);
        self.dice.any(&[distance, distance, -distance])
    }

    /// A loop whose counter runs over as many numbers from `start` as each table has elements.
    fn pass_over(&mut self, tables: &[Table], fields: &[String], start: i128, writes: bool) {
        let end = start + tables[0].length;
        let (first, limit) = if self.dice.chance(60) {
            (self.literal(start), self.literal(end))
        } else {
            (self.exactly(start), self.exactly(end))
        };
        let plain = self.dice.chance(65);
        self.count(&first, &limit, plain, |g, counter| {
            let (position, distance) = if g.dice.chance(20) {
                (g.binary(&g.literal(end - 1), "-", counter), 0)
            } else {
                (counter.clone(), -start)
            };
            for table in tables {
                let cell = g.entry(table, &position, distance) + &g.dice.any(fields);
                if writes {
                    let value = format!("({} + {})", counter.text, g.number(1).text);
                    g.line(g.dialect.update(&cell, "+", &value) + ";");
                } else {
                    g.fold(&cell);
                }
            }
            // On a few trips only, since each allocation may collect.
            if g.dice.chance(20) {
                g.if_then(&format!("(({} % 400) == 0)", counter.text), Self::litter);
            }
        });
    }
}
