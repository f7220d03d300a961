//! Statements other than loops.

use super::conditions::COMPARISONS;
use super::{Body, Dialect, Generator, MAX_PRINTS, Number, Rule, Type, syntax};

const SIMPLE: &[Rule<()>] = &[
    (10, Generator::fold_number),
    (16, Generator::assign_number),
    (5, Generator::assign_any),
    (4, Generator::declaration),
    (3, Generator::renew),
    (3, Generator::store_and_reload),
    (4, Generator::conditional_update),
    (6, Generator::call_statement),
    (2, Generator::print_number),
    (3, Generator::early_exit),
    (1, Generator::bare_check),
    (2, Generator::observe_any),
    (16, Generator::foreign_statement),
    (9, Generator::library_statement),
    (4, Generator::assertion),
    (4, Generator::guarded_call),
    (1, Generator::error_statement),
];

const COMPOUND: &[Rule<()>] = &[
    (6, Generator::branch),
    (14, Generator::counted_loop),
    (8, Generator::vector_loop),
    (4, Generator::overlapping_loop),
    (5, Generator::counting_loop),
    (2, Generator::wrapping_loop),
    (3, Generator::matrix_loop),
    (2, Generator::pointer_loop),
    (3, Generator::list_loop),
    (4, Generator::cell_loop),
    (4, Generator::range_guard),
    (3, Generator::null_guard),
    (2, Generator::switch),
    (1, Generator::dead_branch),
    (1, Generator::pressure),
    (3, Generator::inner_scope),
    (4, Generator::scan),
    (4, Generator::variant_loop),
    (2, Generator::pointer_recursion),
    (2, Generator::float_loop),
    (8, Generator::polynomial_loop),
    (3, Generator::repeated_work),
    (1, Generator::window_loop),
    (2, Generator::switched_loop),
    (3, Generator::state_machine),
    (3, Generator::repeated_call),
    (2, Generator::overlapping_recursion),
    (1, Generator::lent_objects),
];

const FINALES: &[Rule<()>] = &[
    (3, |g, _| {
        g.statements(2);
        Some(())
    }),
    (8, Generator::counted_loop),
    (3, Generator::vector_loop),
    (2, Generator::matrix_loop),
    (1, Generator::pointer_loop),
    (1, Generator::wrapping_loop),
    (2, Generator::range_guard),
    (1, Generator::null_guard),
    (7, Generator::call_statement),
    (6, Generator::late_check),
    (2, Generator::runaway_loop),
    (3, Generator::polynomial_loop),
    (2, Generator::window_loop),
    (2, Generator::lent_objects),
    (2, Generator::repeated_call),
    (3, Generator::scan),
    (5, Generator::library_statement),
    (3, Generator::assertion),
    (2, Generator::error_statement),
    (3, Generator::variant_loop),
    (3, Generator::guarded_call),
    (1, |g, _| {
        g.large_arrays();
        Some(())
    }),
];

impl Generator {
    pub(super) fn statement(&mut self) {
        // Where there are slips, the code may be dead.
        if self.body.scope.frequency == 1 && self.slips == 0 && self.dice.chance(15) {
            self.write_centrepiece();
        }
        self.statements_left -= 1;
        let nesting = self.body.scope.nesting;
        let compound = self.statements_left > 0
            && nesting < 4
            && self.dice.chance(if nesting == 0 { 50 } else { 25 });
        let depth = self.dice.any(&[1, 1, 2, 2, 2, 3]);
        self.choose(if compound { COMPOUND } else { SIMPLE }, depth);
    }

    /// One statement or more, and then the sum of the variables that they declared.
    pub(super) fn statements(&mut self, max: i128) {
        let first = self.body.scope.variables.len();
        self.statement();
        for _ in 1..self.dice.within(1..=max) {
            if self.statements_left > 0 {
                self.statement();
            }
        }
        self.observe_variables(first);
    }

    /// The end of `main`, which is likely to fail.
    pub(super) fn finale(&mut self) {
        if self.dice.chance(35)
            && let Some((name, ty)) = self.declare_broken()
        {
            self.admit(&name, &ty, false);
            self.slips = 0;
        }
        self.choose(FINALES, 2);
    }

    fn fold_number(&mut self, depth: u32) -> Option<()> {
        let number = self.number(depth);
        self.fold(&number.text);
        Some(())
    }

    fn print_number(&mut self, _: u32) -> Option<()> {
        if self.body.scope.frequency >= MAX_PRINTS {
            return None;
        }
        let number = self.number(1);
        self.print(&number.text);
        Some(())
    }

    fn declaration(&mut self, _: u32) -> Option<()> {
        let ty = self.any_type();
        self.declare_any(&ty);
        Some(())
    }

    pub(super) fn assign_number(&mut self, depth: u32) -> Option<()> {
        let place = self.place(&Type::Int, depth - 1)?;
        let statement = match (self.dialect, self.dice.within(0..=19)) {
            (_, 0..8) => format!("{place} = {}", self.number(depth).text),
            (_, 8 | 9) => self.dialect.update(&place, self.dice.any(&["+", "-"]), "1"),
            (Dialect::L3 | Dialect::C0, 10) => {
                format!(
                    "{place} {}= {}",
                    self.dice.any(&["/", "%"]),
                    self.divisor(1).text
                )
            }
            (Dialect::C0, 11) => format!(
                "{place} {}= {}",
                self.dice.any(&["<<", ">>"]),
                self.within(0, 31, 1).text
            ),
            _ => {
                let op = self
                    .dice
                    .any(&[self.dialect.updates(), &["+", "-"]].concat());
                let operand = self.number(depth).text;
                self.dialect.update(&place, op, &operand)
            }
        };
        self.line(statement + ";");
        Some(())
    }

    fn assignable_type(&mut self) -> Option<Type> {
        let ty = if let Some(fields) = self.dice.recent(&self.records)
            && self.dice.chance(35)
        {
            self.dice.any(&fields)
        } else {
            self.any_type()
        };
        (self.dialect == Dialect::Prev || !ty.is_aggregate()).then_some(ty)
    }

    fn assign_any(&mut self, depth: u32) -> Option<()> {
        let ty = self.assignable_type()?;
        let place = self.place(&ty, 1)?;
        let value = self.value(&ty, depth);
        self.assign(&place, &value);
        Some(())
    }

    /// Replaces an object with a new one, and may go on using the old: in a loop, one allocation
    /// has two live objects.
    fn renew(&mut self, _: u32) -> Option<()> {
        let ty = self
            .assignable_type()
            .filter(|ty| matches!(ty, Type::Pointer(_)))?;
        let place = self.place(&ty, 0)?;
        if self.body.scope.frequency >= 100 {
            return None;
        }
        let fresh = self.create(&ty);
        let keeps_old = self.dice.chance(60);
        if keeps_old {
            let old = self.temporary(&ty, &place);
            self.admit(&old, &ty, true);
        }
        self.assign(&place, &fresh);
        Some(())
    }

    /// Uses a cell before and after something that may write it under another name.
    fn store_and_reload(&mut self, depth: u32) -> Option<()> {
        let cell = self.memory_cell(&Type::Int, 0)?;
        let other = self.memory_cell(&Type::Int, 1)?;
        let first = self.number(1).text;
        let second = self.number(1).text;
        if self.dice.chance(65) {
            self.assign(&cell, &first)
        } else {
            self.fold(&cell)
        }
        match self.dice.within(0..=4) {
            0 => self.choose(SIMPLE, depth),
            1 => self.fold(&other),
            _ => self.assign(&other, &second),
        }
        if self.dice.chance(70) {
            self.fold(&cell)
        } else {
            self.assign(&cell, &second)
        }
        Some(())
    }

    /// A minimum, a maximum, or another small `if` that a conditional move can replace.
    fn conditional_update(&mut self, depth: u32) -> Option<()> {
        let place = self.place(&Type::Int, 0)?;
        let value = self.number(depth / 2).text;
        let (condition, update) = match self.dice.within(0..=3) {
            0 => (self.condition(1), self.dialect.update(&place, "+", &value)),
            1 => (format!("({place} < 0)"), format!("{place} = (-{place})")),
            _ => (
                format!("({value} {} {place})", self.dice.any(&COMPARISONS[..4])),
                format!("{place} = {value}"),
            ),
        };
        self.line(self.dialect.when(&condition, &update));
        Some(())
    }

    fn call_statement(&mut self, depth: u32) -> Option<()> {
        let result = self.dice.any(&[None, Some(Type::Int), Some(Type::Int)]);
        let call = self.call(result.as_ref(), depth - 1)?;
        if result.is_some() && self.dice.chance(90) {
            self.fold(&call)
        } else {
            self.discard(&call)
        }
        Some(())
    }

    /// `break`, `continue` or `return`, where there is one.
    pub(super) fn exit(&mut self) -> Option<String> {
        let scope = &self.body.scope;
        let has_jumps = self.dialect == Dialect::L3 || self.is_c1;
        match (self.dialect, self.dice.within(0..=2)) {
            (_, 0) if has_jumps && scope.may_continue => Some("continue".into()),
            (_, 0 | 1) if has_jumps && scope.may_break => Some("break".into()),
            (Dialect::L3 | Dialect::C0, _) if !self.body.is_main => Some(
                self.result()
                    .map_or("return".into(), |result| format!("return {result}")),
            ),
            _ => None,
        }
    }

    fn early_exit(&mut self, _: u32) -> Option<()> {
        let exit = self.exit()?;
        let condition = self.condition(1);
        self.line(self.dialect.when(&condition, &exit));
        Some(())
    }

    /// Something that matters only if it fails.
    fn bare_check(&mut self, depth: u32) -> Option<()> {
        let value = match (self.dialect, self.dice.within(0..=3)) {
            (Dialect::C0, 0) => {
                let number = self.within(0, 9, depth);
                format!("assert({})", self.bound_test(&number, number.high, false))
            }
            (Dialect::L3 | Dialect::C0, 1) => {
                let count = self.within(0, 9, depth).text;
                self.allocate_array(&Type::Int, &count)
            }
            (_, 2) => format!("({} / {})", self.number(0).text, self.divisor(1).text),
            _ => self.memory_cell(&Type::Int, depth)?,
        };
        self.discard(&value);
        Some(())
    }

    /// A check after output or a store in a loop. It must not move ahead of them, though it may be
    /// invariant.
    fn late_check(&mut self, depth: u32) -> Option<()> {
        let bad = self.dice.any(&[0, 0, -1, -1, 32, self.length]);
        let bad = self.opaque(bad);
        let least = self.opaque(!self.greatest());
        let bad = self.declare_known(bad);
        let least = self.declare_known(least);
        self.count_to(4, |g, counter| {
            g.print(&counter.text);
            g.assign_number(1);
            // It is bad at once, or only on the last trip.
            let operand = g.dice.any(&[
                bad.text.clone(),
                format!("({} + (3 - {}))", bad.text, counter.text),
            ]);
            let ops: &[_] =
                if g.dialect == Dialect::Prev || g.dialect == Dialect::L3 && g.is_portable {
                    &["/", "%"]
                } else {
                    &["/", "/", "%", "%", "<<", ">>"]
                };
            let value = match (g.dice.within(0..=3), g.variable(&Type::Int.array())) {
                (0, _) => {
                    g.bare_check(depth);
                    return;
                }
                (1, Some(array)) => g.dialect.element(&array, &operand),
                _ if bad.low == -1 => format!("({} {} {operand})", least.text, g.dice.any(ops)),
                _ => format!("({} {} {operand})", g.number(1).text, g.dice.any(ops)),
            };
            if g.dice.chance(70) {
                g.fold(&value)
            } else {
                g.discard(&value)
            }
        });
        Some(())
    }

    pub(super) fn if_then(&mut self, condition: &str, then: impl FnOnce(&mut Self)) {
        self.line(self.dialect.open_if(condition));
        self.block(then);
        self.line(self.dialect.close());
    }

    /// Adds an `else` to the `if` that was just written.
    pub(super) fn or_else(&mut self, otherwise: impl FnOnce(&mut Self)) {
        self.body.lines.pop();
        self.line(self.dialect.otherwise());
        self.block(otherwise);
        self.line(self.dialect.close());
    }

    fn branch(&mut self, depth: u32) -> Option<()> {
        let condition = self.condition(depth.min(2));
        self.if_then(&condition, |g| g.statements(2));
        if self.dice.chance(50) {
            self.or_else(|g| g.statements(2));
        }
        Some(())
    }

    fn dead_branch(&mut self, _: u32) -> Option<()> {
        let condition = format!("({} > 0)", self.opaque(0).text);
        let broken = self.declare_broken();
        self.if_then(&condition, |g| g.dead_statements(broken));
        Some(())
    }

    /// Tests that a number is fit to be an index or a divisor, so that what follows may use it as
    /// one.
    pub(super) fn range_guard(&mut self, depth: u32) -> Option<()> {
        let counter = self
            .dice
            .recent(&self.body.scope.known)
            .filter(|known| known.span() > 0);
        let number = if let Some(counter) = counter
            && self.dice.chance(70)
        {
            counter
        } else {
            let (low, high) = self
                .dice
                .any(&[(-2, self.length + 1), (0, self.length), (0, 2)]);
            let number = self.within(low, high, depth);
            // Half of the time it passes through a call, and the optimiser knows only what the
            // guard tells it.
            let text = if self.dice.chance(50) {
                format!("opaque({})", number.text)
            } else {
                number.text
            };
            Number {
                text: self.temporary(&Type::Int, &text),
                low,
                high,
            }
        };
        let low = if number.low < 0 && number.high > 0 {
            0
        } else {
            number.low + self.dice.within(0..=1)
        };
        let high = (number.high - self.dice.within(0..=1))
            .min(low + self.length - 1)
            .max(low);
        let slack = i128::from(self.slip());
        let mut test = self.bound_test(&number, high + slack, false);
        if low > number.low {
            test = format!(
                "({} {} {test})",
                self.bound_test(&number, low, true),
                self.dialect.and()
            );
        }
        let guarded = |g: &mut Self| {
            g.body.scope.known.push(Number {
                low,
                high,
                ..number
            });
            g.assign_number(1);
            g.statements(1);
        };
        if self.dice.chance(30)
            && let Some(exit) = self.exit()
        {
            self.line(self.dialect.when(&format!("(!{test})"), &exit));
            guarded(self);
        } else {
            self.if_then(&test, guarded);
        }
        Some(())
    }

    /// Follows a link if it is not null. A slip follows it anyway.
    fn null_guard(&mut self, depth: u32) -> Option<()> {
        let record = self.dice.recent(&Vec::from_iter(0..self.records.len()))?;
        let link = Type::Link(record);
        let pointer = Type::Record(record).pointer();
        let value = self.value(&link, depth);
        let name = self.temporary(&link, &value);
        let test = if self.slip() {
            self.condition(1)
        } else {
            self.is_not_null(&name, &link)
        };
        self.if_then(&test, |g| {
            g.admit(&name, &pointer, false);
            g.assign_number(2);
            g.statements(1);
        });
        Some(())
    }

    /// `else if` on one value, with gaps, repeats, and cases outside its interval.
    fn switch(&mut self, depth: u32) -> Option<()> {
        let cases = self.dice.any(&[3, 5, 6, 7, 10]);
        let first = self
            .dice
            .any(&[0, 0, 1, 3, -3, 100, self.greatest() - 11, !self.greatest()]);
        if self.affordable(cases * 4) && self.dice.chance(70) {
            // Every case is taken, and a value on each side.
            self.count_to(cases + 2, |g, counter| {
                g.cases(&g.shifted(counter, first - 1).text, first, cases)
            });
        } else {
            let subject = self.within(first, first + cases, depth).text;
            self.cases(&subject, first, cases);
        }
        self.statements_left -= 2;
        Some(())
    }

    fn cases(&mut self, subject: &str, first: i128, cases: i128) {
        let subject = self.temporary(&Type::Int, subject);
        let is_ragged = self.dice.chance(30);
        let mut case = first;
        for arm in 0..cases {
            let op = if is_ragged && self.dice.chance(15) {
                "<"
            } else {
                "=="
            };
            let opening = self
                .dialect
                .open_if(&format!("({subject} {op} {})", self.literal(case).text));
            self.line(if arm == 0 {
                opening
            } else {
                self.dialect.otherwise().replace(" {", "") + " " + &opening
            });
            self.block(|g| g.short_statement());
            case += self
                .dice
                .any(&[1, 1, 1, 1, 1, 1, 2, 0, -2, if is_ragged { 40 } else { 3 }]);
        }
        self.line(self.dialect.close());
        if self.dice.chance(60) {
            self.or_else(|g| g.short_statement());
        }
        if self.dialect == Dialect::Prev {
            self.body.lines.pop();
            self.line(format!("none{};", " end".repeat(cases as usize)));
        }
    }

    fn short_statement(&mut self) {
        if self.dice.chance(50) || self.assign_number(1).is_none() {
            let constant = self.constant().text;
            self.fold(&constant);
        }
    }

    /// Keeps more variables alive than there are registers, and mixes and swaps them.
    fn pressure(&mut self, _: u32) -> Option<()> {
        let first = self.body.scope.variables.len();
        let mut names = Vec::new();
        for _ in 0..self.dice.within(6..=9) {
            let value = self.number(1).text;
            names.push(self.temporary(&Type::Int, &value));
            self.admit(names.last()?, &Type::Int, true);
        }
        self.repeat(3, |g| {
            for (position, name) in names.iter().enumerate() {
                let next = &names[(position + 1) % names.len()];
                let op = g.dice.any(&["+", "-", "*"]);
                let value = if g.dice.chance(35) {
                    next.clone()
                } else {
                    format!("({next} {op} {})", g.number(1).text)
                };
                g.assign(name, &value);
            }
            g.statements(1);
        });
        self.observe_variables(first);
        self.statements_left -= 5;
        Some(())
    }

    /// PREV's compound expression, whose variables are fresh each time.
    fn inner_scope(&mut self, _: u32) -> Option<()> {
        if self.dialect != Dialect::Prev {
            return None;
        }

        let outer_lines = std::mem::take(&mut self.body.lines);
        let outer_declarations = std::mem::take(&mut self.body.declarations);
        let scope = self.body.scope.clone();
        let ty = self.any_type();
        self.body.scope.nesting += 1;
        self.declare_any(&ty);
        self.statement();
        self.statement();
        self.observe_variables(scope.variables.len());
        self.body.scope = scope;
        let lines = std::mem::replace(&mut self.body.lines, outer_lines);
        let inner = Body {
            lines,
            declarations: std::mem::replace(&mut self.body.declarations, outer_declarations),
            ..Body::default()
        };
        self.body
            .lines
            .extend(syntax::compound("{".into(), inner, "none", "};"));
        Some(())
    }
}
