//! Random L3, C0 and PREV. One generator writes all three, and `syntax` spells what differs. A C1
//! program is in the dialect of C0, with the rules of `strings`, `contracts`, `casts` and
//! `function_pointers` besides.
//!
//! Programs are safe by construction. A pointer's [`Type`] says what it is sure to reach, every
//! array has the same `length`, and a [`Number`] carries the interval of its values, so an index
//! can be made to touch an end of its array and go no further. A *slip* is a deliberate step over
//! such an edge. Slips are common in dead code, where they must stay harmless, and in the last
//! statements of `main`, where they must be caught.
//!
//! Functions are written when the first call needs them, so all are used, and text is made in about
//! the order in which it runs. Each has a checksum `h`, into which it folds what it computes.
//!
//! A cheap construct is a [`Rule`] in one of the tables of `numbers`, `conditions` and
//! `statements`. A costly one, or one that needs a plan of its own, is a theme in `themes`.

mod casts;
mod chains;
mod conditions;
mod contracts;
mod floats;
mod foreign;
mod function_pointers;
mod functions;
mod garbage;
mod loops;
mod memory;
mod numbers;
mod polynomials;
mod pure_calls;
mod recursion;
mod statements;
mod strings;
mod syntax;
mod tables;
mod themes;
mod types;
mod vectors;

use std::rc::Rc;

use super::{DEBUG_CHANCE, Dice};
use crate::front::Language;
use crate::fuzz::plan::{Oracle, Plan};
use function_pointers::FunctionType;
use functions::Signature;
use numbers::Number;
use syntax::Dialect;
use types::Type;

/// About how many statements a program has, besides those that fill and sum its memory.
const STATEMENTS: i32 = 20;

/// About how many statements one loop or call may run.
const MAX_COST: u64 = 600;

/// A statement that runs so often does not print.
const MAX_PRINTS: u64 = 50;

/// A longer expression is not used a second time, so that the text stays small.
const MAX_REUSED_TEXT: usize = 50;

struct Generator {
    dice: Dice,
    dialect: Dialect,
    is_c1: bool,
    /// Whether the program has no theme, and keeps to what L3's own reference defines.
    is_portable: bool,
    plan: Plan,
    /// Writes the costly construct of this program's theme, if that is still to come.
    centrepiece: Option<fn(&mut Generator)>,
    /// Of every array but a `Table`.
    length: i128,
    /// The types of each record's fields.
    records: Vec<Vec<Type>>,
    function_types: Vec<FunctionType>,
    /// The types, besides int and bool, that this program's variables have. There are few, so that
    /// they alias.
    palette: Vec<Type>,
    /// The finished top-level functions, and their text.
    functions: Vec<Rc<Signature>>,
    definitions: Vec<String>,
    body: Body,
    statements_left: i32,
    /// The chance of a slip wherever one is possible, in per cent.
    slips: u32,
    names: u32,
}

/// The function being written.
#[derive(Default)]
struct Body {
    lines: Vec<String>,
    /// For the languages that keep them apart from the statements.
    declarations: Vec<String>,
    /// The annotations after its header.
    contract: String,
    scope: Scope,
    /// About how many statements have run so far, in all calls.
    cost: u64,
    result: Option<Type>,
    is_main: bool,
}

/// What holds at the present point, until its block ends.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Variable>,
    /// Ints that cannot change, and so keep to a narrow interval: counters, lengths, and what a
    /// guard has tested.
    known: Vec<Number>,
    /// Expressions and places of type int that were used before. Using them again makes redundancy.
    used_numbers: Vec<Number>,
    used_places: Vec<String>,
    nested_functions: Vec<Rc<Signature>>,
    /// About how often this point is reached.
    frequency: u64,
    nesting: u32,
    may_break: bool,
    may_continue: bool,
    is_in_annotation: bool,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    assignable: bool,
}

/// A way to write something, with its weight. It gives `None`, having written nothing, where it
/// does not apply.
type Rule<T> = (u32, fn(&mut Generator, u32) -> Option<T>);

pub fn program(language: Language, mut dice: Dice, is_portable: bool) -> (Plan, String) {
    let mut generator = Generator {
        length: dice.any(&[
            1, 2, 3, 4, 5, 7, 8, 9, 12, 13, 15, 16, 16, 17, 20, 22, 24, 27, 33, 37,
        ]),
        slips: if dice.chance(6) { 2 } else { 0 },
        dice,
        dialect: Dialect::of(language),
        is_c1: language == Language::C1,
        is_portable,
        plan: Plan::default(),
        centrepiece: None,
        records: Vec::new(),
        function_types: Vec::new(),
        palette: Vec::new(),
        functions: Vec::new(),
        definitions: Vec::new(),
        body: Body {
            is_main: true,
            scope: Scope {
                frequency: 1,
                ..Scope::default()
            },
            ..Body::default()
        },
        statements_left: STATEMENTS,
        names: 0,
    };
    if !is_portable {
        generator.choose_theme();
    }
    generator.choose_types();
    generator.main();
    (generator.plan.clone(), generator.text())
}

impl Generator {
    fn main(&mut self) {
        // Only L3 exports its functions.
        if self.plan.calls_c && self.dialect == Dialect::L3 {
            self.define_callback();
        }
        self.define_targets();
        self.start_checksum();
        let length = self.exactly(self.length);
        self.declare_known(length);
        for ty in [vec![Type::Int; 2], self.palette.clone()].concat() {
            self.declare_any(&ty);
        }
        while self.statements_left > 0 {
            self.statement();
        }
        self.write_centrepiece();
        self.observe_variables(0);
        self.print("h");
        if self.plan.oracle == Oracle::Runaway {
            self.slips = 0;
            self.runaway_recursion();
        } else if self.dice.chance(65) {
            self.slips = self.dice.any(&[20, 40, 60]);
            self.statements_left = 4;
            self.finale();
            self.print("h");
        }
    }

    /// Follows one of the rules that apply. The first must always apply.
    fn choose<T>(&mut self, rules: &[Rule<T>], depth: u32) -> T {
        loop {
            if let Some(result) = self.dice.weighted(rules)(self, depth) {
                return result;
            }
        }
    }

    /// Whether to step over an edge here.
    fn slip(&mut self) -> bool {
        self.dice.chance(self.slips)
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn line(&mut self, text: String) {
        self.body.cost += self.body.scope.frequency;
        self.body.lines.push(text);
    }

    /// Runs `write` one level in, in a scope of its own.
    fn block(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = self.body.scope.clone();
        let first = self.body.lines.len();
        self.body.scope.nesting += 1;
        write(self);
        for line in &mut self.body.lines[first..] {
            line.insert_str(0, "  ");
        }
        self.body.scope = outer;
    }

    /// Writes statements that are never reached, though the optimiser may not see that. They may
    /// use a broken pointer.
    fn dead_statements(&mut self, broken: Option<(String, Type)>) {
        let slips = std::mem::replace(&mut self.slips, 50);
        let functions = self.functions.len();
        if let Some((name, ty)) = broken {
            self.admit(&name, &ty, false);
        }
        self.statements(2);
        self.functions.truncate(functions);
        self.slips = slips;
    }

    /// Lets the rules use a variable from here on.
    fn admit(&mut self, name: &str, ty: &Type, assignable: bool) {
        self.body.scope.variables.push(Variable {
            name: name.into(),
            ty: ty.clone(),
            assignable,
        });
    }

    /// Declares a variable that the rest of the generator does not know of.
    fn temporary(&mut self, ty: &Type, first: &str) -> String {
        let name = self.name(ty.prefix());
        self.declare(&name, ty, Some(first));
        name
    }

    /// Puts a number in a variable that never changes, and so keeps its interval.
    fn declare_known(&mut self, number: Number) -> Number {
        let known = Number {
            text: self.temporary(&Type::Int, &number.text),
            ..number
        };
        self.body.scope.known.push(known.clone());
        known
    }
}
