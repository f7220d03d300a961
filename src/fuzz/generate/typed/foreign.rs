//! Calls to and from the C functions of `fuzz::foreign`. What they give is a value like any other
//! from then on.

use super::{Dialect, Generator, Rule, Type};
use crate::fuzz::foreign::TABLE_LENGTH;

/// The record that C knows.
const SHARED: Type = Type::Record(0);

const STATEMENTS: &[Rule<()>] = &[
    (3, Generator::let_c_write),
    (2, Generator::lend_to_c),
    (3, Generator::read_only_table),
    (3, Generator::call_back),
];

impl Generator {
    /// Must come before any other type is chosen.
    pub(super) fn add_foreign_types(&mut self) {
        let last = if self.dialect == Dialect::Prev {
            Type::Char
        } else {
            Type::Bool
        };
        self.add_record(vec![Type::Bool, Type::Int, last]);
        self.palette.extend([SHARED.pointer(), Type::Int.pointer()]);
    }

    /// An int for C to make a bool or a char of. It is often 0, or has only high bits.
    fn raw_bits(&mut self, depth: u32) -> String {
        let number = self.number(depth).text;
        if self.dice.chance(40) {
            return number;
        }
        let factor = self.dice.any(&[1, 2, 256, 1 << 16, 1 << 31]);
        format!("(({number} % 3) * {})", self.literal(factor).text)
    }

    /// A call of C that gives a value of this type.
    pub(super) fn foreign_value(&mut self, ty: &Type, depth: u32) -> Option<String> {
        if !self.plan.calls_c {
            return None;
        }
        let function = match ty {
            Type::Bool => "c_truth",
            Type::Char => "c_letter",
            _ if *ty == SHARED.pointer() => "c_record",
            _ if *ty == Type::Int.pointer() => return Some(self.foreign_cell(depth)),
            _ => return None,
        };
        Some(format!("{function}({})", self.raw_bits(depth)))
    }

    /// A pointer to C's own memory, or one of the program's that has been through C. In PREV it may
    /// be a cast `ptr void`.
    fn foreign_cell(&mut self, depth: u32) -> String {
        let prefix = if self.dialect == Dialect::Prev && self.dice.chance(60) {
            "cast"
        } else {
            "c"
        };
        if depth > 0 && self.dice.chance(60) {
            format!(
                "{prefix}_same({})",
                self.value(&Type::Int.pointer(), depth - 1)
            )
        } else {
            format!("{prefix}_cell({})", self.number(depth).text)
        }
    }

    pub(super) fn foreign_statement(&mut self, depth: u32) -> Option<()> {
        if !self.plan.calls_c || !self.affordable(8) {
            return None;
        }
        self.choose(STATEMENTS, depth);
        Some(())
    }

    /// A variable that points to a `target`. It is checked here, since it may be broken and C
    /// checks nothing.
    fn checked_pointer(&mut self, target: &Type, depth: u32) -> String {
        let ty = target.clone().pointer();
        let value = self.value(&ty, depth);
        let name = self.temporary(&ty, &value);
        let place = self.dialect.deref(&name);
        if target.is_aggregate() {
            self.discard(&self.dialect.field(&place, 0));
        } else {
            self.discard(&place);
        }
        name
    }

    /// C writes a bool, a char or a record in the program's memory. PREV may then copy it.
    fn let_c_write(&mut self, depth: u32) -> Option<()> {
        let mut writers = vec![(Type::Bool, "c_set_truth"), (SHARED, "c_fill")];
        if self.dialect == Dialect::Prev {
            writers.push((Type::Char, "c_set_letter"));
        }
        let (target, function) = self.dice.any(&writers);
        let pointer = self.checked_pointer(&target, depth);
        let bits = self.raw_bits(0);
        self.line(format!("{function}({pointer}, {bits});"));
        self.admit(&pointer, &target.clone().pointer(), true);
        if (self.dialect == Dialect::Prev || !target.is_aggregate()) && self.dice.chance(60) {
            let copy = self.temporary(&target, &self.dialect.deref(&pointer));
            self.admit(&copy, &target, true);
        }
        Some(())
    }

    /// C keeps a pointer, writes through it in a later call, and gives it back after an allocation.
    fn lend_to_c(&mut self, depth: u32) -> Option<()> {
        let ty = Type::Int.pointer();
        let pointer = if self.dice.chance(50) {
            self.create(&ty)
        } else {
            self.checked_pointer(&Type::Int, depth)
        };
        let cell = self.dialect.deref(&pointer);
        let shelf = self.temporary(&ty.clone().pointer(), &self.allocate(&ty));
        // C keeps one pointer at a time, so nothing from here to `c_take` may call a function that
        // lends another.
        self.line(format!("c_keep({shelf}, {pointer});"));
        let value = self.number(0).text;
        self.assign(&cell, &value);
        self.line(format!("c_bump({shelf});"));
        if self.dice.chance(60) {
            self.fold(&cell);
        }
        if self.affordable(50) {
            self.litter();
        }
        let returned = self.temporary(&ty, &format!("c_take({shelf})"));
        self.admit(&returned, &ty, true);
        Some(())
    }

    /// A loop over read-only memory, with a store that never runs.
    fn read_only_table(&mut self, _: u32) -> Option<()> {
        if !self.affordable(TABLE_LENGTH) {
            return None;
        }
        let table = self.table_from("c_table()", &Type::Int, TABLE_LENGTH);
        let fixed_entry = self.any_entry(&table);
        let zero = self.declare_known(self.opaque(0)).text;
        self.count_to(TABLE_LENGTH, |g, position| {
            let entry = g.entry(&table, position, 0);
            let place = g.dice.any(&[&entry, &entry, &fixed_entry]);
            let (never, limit) = g.dice.any(&[
                (format!("({entry} < 0)"), 0),
                (format!("({entry} > {TABLE_LENGTH})"), TABLE_LENGTH),
                (format!("({place} == {zero})"), 1),
                (format!("({zero} != 0)"), 1),
            ]);
            let store = match g.dice.within(0..=3) {
                0 | 1 => format!("{place} = {limit}"),
                2 => format!("{place} = (-{place})"),
                _ => g.dialect.update(place, "+", &position.text),
            };
            g.line(g.dialect.when(&never, &store));
            if g.dice.chance(50) {
                g.fold(&entry);
            }
        });
        self.fold(&fixed_entry);
        Some(())
    }

    /// C writes through a pointer before and after it calls the program, with any int for a bool.
    fn call_back(&mut self, depth: u32) -> Option<()> {
        self.charge_for_callback()?;
        let pointer = self.checked_pointer(&Type::Int, depth);
        let bits = self.raw_bits(0);
        self.fold(&format!("c_call_back({bits}, {pointer})"));
        self.fold(&self.dialect.deref(&pointer));
        Some(())
    }
}
