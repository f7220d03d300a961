//! Statements. Only a slip can fail.

use super::{CourseLevel, Generator, Type, Variable};

const MAX_NESTING: u32 = 3;
const MAX_TRIPS: i128 = 5;

/// With its weight, and the first level that has it.
type Rule = (u32, CourseLevel, fn(&mut Generator));

const SIMPLE: &[Rule] = &[
    (10, CourseLevel::L1, Generator::assignment),
    (6, CourseLevel::L1, Generator::declaration),
    (3, CourseLevel::L1, Generator::fold_value),
    (1, CourseLevel::L1, Generator::swap),
    (1, CourseLevel::L1, Generator::comment),
    (1, CourseLevel::L2, Generator::discard),
    (1, CourseLevel::L2, Generator::dangling_else),
    (1, CourseLevel::L2, Generator::assignment_in_both_arms),
    (2, CourseLevel::L3, Generator::call_statement),
    (1, CourseLevel::L3, Generator::assertion),
];

const COMPOUND: &[Rule] = &[
    (5, CourseLevel::L2, Generator::branch),
    (3, CourseLevel::L2, Generator::for_loop),
    (2, CourseLevel::L2, Generator::while_loop),
    (1, CourseLevel::L2, Generator::bare_block),
    (1, CourseLevel::L2, Generator::early_return),
];

impl Generator {
    /// Writes up to so many.
    pub(super) fn statements(&mut self, max: i128) {
        let mut rules = SIMPLE.to_vec();
        if self.body.nesting < MAX_NESTING {
            rules.extend(COMPOUND);
        }
        let open: Vec<_> = rules
            .into_iter()
            .filter(|&(_, level, _)| level <= self.level)
            .map(|(weight, _, write)| (weight, write))
            .collect();
        for _ in 0..self.dice.within(1..=max) {
            self.dice.weighted(&open)(self);
        }
    }

    pub(super) fn declaration(&mut self) {
        let ty = self.any_type();
        let spelling = self.spell(ty);
        let name = self.name();
        let value = self.value(ty, 2);
        if self.dice.chance(20) {
            self.line(format!("{spelling} {name};"));
            self.line(format!("{name} = {value};"));
        } else {
            self.line(format!("{spelling} {name} = {value};"));
        }
        self.admit(&name, ty, true);
    }

    fn assignment(&mut self) {
        let Some(variable) = self.variable(|variable| variable.is_assignable) else {
            return self.declaration();
        };
        let mut place = variable.name;
        if self.dice.chance(5) {
            place = format!("({place})");
        }
        let depth = self.dice.any(&[0, 1, 1, 2, 3]);
        let statement = match (variable.ty, self.dice.within(0..=9)) {
            (Type::Int, 0) if self.level >= CourseLevel::L2 => {
                place + self.dice.any(&["++;", "--;"])
            }
            (Type::Int, 0..5) => {
                let operator = self.assignment_operator();
                format!(
                    "{place} {operator}= {};",
                    self.right_operand(operator, depth)
                )
            }
            (ty, _) => format!("{place} = {};", self.value(ty, depth)),
        };
        self.line(statement);
    }

    fn fold_value(&mut self) {
        let ty = self.any_type();
        let value = self.value(ty, 2);
        self.fold(ty, &value);
    }

    /// In a loop this is the classic trap of leaving SSA, and anywhere one for coalescing.
    fn swap(&mut self) {
        let is_suitable = |variable: &Variable| variable.is_assignable && variable.ty == Type::Int;
        let (Some(first), Some(second)) = (self.variable(is_suitable), self.variable(is_suitable))
        else {
            return self.declaration();
        };
        let spare = self.name();
        self.line(format!("int {spare} = {};", first.name));
        self.line(format!("{} = {};", first.name, second.name));
        self.line(format!("{} = {spare};", second.name));
        self.admit(&spare, Type::Int, true);
    }

    fn comment(&mut self) {
        const COMMENTS: [&str; 4] = [
            "/* h = 1; /* nested */ h = 2; */",
            "// h = 3; /* not opened",
            "/* // */ h += 1;",
            "h /**/ += /***/ 1;",
        ];
        let comment = self.dice.any(&COMMENTS);
        self.line(comment.into());
    }

    fn discard(&mut self) {
        let ty = self.any_type();
        let value = self.value(ty, 1);
        self.line(format!("{value};"));
    }

    fn dangling_else(&mut self) {
        let outer = self.condition(0);
        let inner = self.condition(0);
        self.line(format!("if ({outer}) if ({inner}) h += 1; else h += 2;"));
    }

    fn assignment_in_both_arms(&mut self) {
        let name = self.name();
        let condition = self.condition(1);
        let yes = self.number(1);
        let no = self.number(1);
        self.line(format!("int {name};"));
        self.line(format!(
            "if ({condition}) {name} = {yes}; else {name} = {no};"
        ));
        self.admit(&name, Type::Int, true);
    }

    fn call_statement(&mut self) {
        if !self.can_call(None) {
            return self.fold_value();
        }
        let call = self.call(None, 1);
        self.line(format!("{call};"));
    }

    fn assertion(&mut self) {
        let condition = self.condition(0);
        self.line(format!("assert(({condition} || !{condition}));"));
    }

    fn branch(&mut self) {
        let condition = self.condition(2);
        self.line(format!("if ({condition}) {{"));
        self.block(|g| g.statements(3));
        if self.dice.chance(20) {
            let condition = self.condition(1);
            self.line(format!("}} else if ({condition}) {{"));
            self.block(|g| g.statements(2));
        }
        if self.dice.chance(50) {
            self.line("} else {".into());
            self.block(|g| g.statements(3));
        }
        self.line("}".into());
    }

    fn bare_block(&mut self) {
        self.line("{".into());
        self.block(|g| g.statements(3));
        self.line("}".into());
    }

    /// It is seldom taken, since it would hide all that follows.
    fn early_return(&mut self) {
        let number = self.number(1);
        self.line(format!("if (({number} % 16 == 5)) {{"));
        self.block(Self::leave);
        self.line("}".into());
    }

    fn for_loop(&mut self) {
        let i = self.name();
        let trips = self.dice.within(0..=MAX_TRIPS);
        let header = self.dice.any(&[
            format!("int {i} = 0; ({i} < {trips}); {i}++"),
            format!("int {i} = {trips}; ({i} > 0); {i}--"),
            format!("int {i} = -{trips}; ({i} != {trips}); {i} += 2"),
        ]);
        self.line(format!("for ({header}) {{"));
        self.loop_body(trips, |g| {
            g.admit(&i, Type::Int, false);
            g.statements(4);
        });
    }

    fn while_loop(&mut self) {
        let counter = self.name();
        let trips = self.dice.within(0..=MAX_TRIPS);
        self.line(format!("int {counter} = {trips};"));
        self.admit(&counter, Type::Int, false);
        self.line(format!("while (({counter} > 0)) {{"));
        self.loop_body(trips, |g| {
            g.statements(4);
            g.line(format!("{counter} -= 1;"));
        });
    }

    fn loop_body(&mut self, trips: i128, write: impl FnOnce(&mut Self)) {
        let outer = self.body.frequency;
        self.body.frequency *= trips.max(1) as u64;
        self.block(write);
        self.body.frequency = outer;
        self.line("}".into());
    }

    /// Returns the checksum, as well as the function's type allows.
    pub(super) fn leave(&mut self) {
        let statement = match self.body.result {
            Some(Type::Int) => "return h;",
            Some(Type::Bool) => "return (h % 2 == 0);",
            None => "return;",
        };
        self.line(statement.into());
    }

    /// What follows a `return` is checked, but never runs.
    pub(super) fn unreachable_statements(&mut self) {
        self.line("h = (h / 0);".into());
        self.statements(2);
    }

    /// An operation at or over the edge of failing. It must fail even if its result is not used.
    pub(super) fn slip(&mut self) {
        let mut operations = vec![("/", 0), ("%", 0), ("/", -1), ("%", -1)];
        if self.level >= CourseLevel::L2 {
            operations.extend([("<<", 32), (">>", 32), ("<<", -1), (">>", 256)]);
        }
        if self.level >= CourseLevel::L3 && self.dice.chance(30) {
            let condition = self.condition(1);
            return self.line(format!("assert({condition});"));
        }
        let (operator, right) = self.dice.any(&operations);
        let left = match right {
            -1 => self
                .dice
                .any(&["-2147483648", "2147483648", "0x80000000", "-2147483647"])
                .into(),
            _ => self.number(1),
        };
        let mut right = self.literal(right);
        if self.dice.chance(50) {
            let name = self.name();
            self.line(format!("int {name} = {right};"));
            self.admit(&name, Type::Int, true);
            right = name;
        }
        let operation = format!("({left} {operator} {right})");
        let statement = self.dice.any(&[
            format!("h += {operation};"),
            format!("h += (0 * {operation});"),
            format!("int unused = {operation};"),
        ]);
        self.line(statement);
    }
}
