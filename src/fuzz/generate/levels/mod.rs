//! Random C0 that keeps to one of the levels in which students of 15-411 build their compilers.
//!
//! The programs aim at a first compiler, not at an optimiser: precedence, the forms of literals,
//! scopes, definite assignment, more variables than registers, and more arguments than registers.
//! So unlike those of `typed`, a pair of parentheses may hold a whole chain of operators. Some
//! programs have one of the `errors` that a checker must find. Half of L4's valid programs come
//! from `typed`.
//!
//! Each function has a checksum `h`, into which a variable is folded at the end of its scope.

mod errors;
mod expressions;
mod functions;
mod memory;
mod statements;

use super::{Dice, indented, portable};
use crate::front::Language;

/// How many programs in a hundred have an error, where any may.
const ERROR_CHANCE: u32 = 15;

/// How many of L4's valid programs in a hundred come from `typed`.
const TYPED_CHANCE: u32 = 50;

/// How many programs in a hundred end with something that may fail.
const SLIP_CHANCE: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum CourseLevel {
    /// Straight-line arithmetic on ints
    #[value(alias = "1", alias = "L1")]
    L1 = 1,
    /// With bools, bit operations, conditions and loops
    #[value(alias = "2", alias = "L2")]
    L2,
    /// With functions, typedef and assert
    #[value(alias = "3", alias = "L3")]
    L3,
    /// With pointers, arrays and structs
    #[value(alias = "4", alias = "L4")]
    L4,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Validity {
    Always,
    /// Some programs have a compile error.
    Mostly,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Int,
    Bool,
}

#[derive(Clone)]
struct Variable {
    /// Or a place in memory.
    name: String,
    ty: Type,
    /// Not so for what a loop or a recursion counts with.
    is_assignable: bool,
}

struct Generator {
    dice: Dice,
    level: CourseLevel,
    /// The lines of the declarations before the function that is being written.
    items: Vec<String>,
    functions: Vec<functions::Function>,
    /// Whether `number` is a name for `int`.
    has_typedef: bool,
    body: Body,
}

/// The function being written.
#[derive(Default)]
struct Body {
    lines: Vec<String>,
    /// Those in scope. All are set.
    variables: Vec<Variable>,
    /// `None` for `void`.
    result: Option<Type>,
    nesting: u32,
    /// At most how often this point is reached in one call.
    frequency: u64,
    /// At most how many statements one call has run so far, with those of its callees.
    cost: u64,
}

/// The same seed always gives the same program.
pub fn of_level(level: CourseLevel, seed: u64, validity: Validity) -> String {
    let mut dice = Dice::new(seed ^ (level as u64) << 56);
    let has_error = dice.chance(ERROR_CHANCE) && validity == Validity::Mostly;
    if level == CourseLevel::L4 && !has_error && dice.chance(TYPED_CHANCE) {
        return portable(Language::L4, seed);
    }
    let generator = Generator {
        dice,
        level,
        items: Vec::new(),
        functions: Vec::new(),
        has_typedef: false,
        body: Body::default(),
    };
    generator.program(has_error)
}

impl Generator {
    fn program(mut self, has_error: bool) -> String {
        if self.level >= CourseLevel::L3 {
            self.define_functions();
        }
        self.start_body(Some(Type::Int), Vec::new());
        let has_memory = self.level == CourseLevel::L4;
        if has_memory {
            self.make_objects();
        }
        for _ in 0..self.dice.any(&[1, 2, 3, 5, 8, 20]) {
            self.declaration();
        }
        self.statements(8);
        if has_error {
            self.error();
        }
        self.statements(6);
        if self.dice.chance(SLIP_CHANCE) {
            self.slip();
        } else if has_memory && self.dice.chance(SLIP_CHANCE) {
            self.memory_slip();
        }
        self.finish_body("int main()");
        self.items.join("\n") + "\n"
    }

    fn start_body(&mut self, result: Option<Type>, parameters: Vec<Variable>) {
        self.body = Body {
            variables: parameters,
            result,
            frequency: 1,
            ..Body::default()
        };
        self.line("int h = 0;".into());
    }

    fn finish_body(&mut self, header: &str) {
        self.observe(0);
        self.leave();
        if self.dice.chance(10) {
            self.unreachable_statements();
        }
        self.items.push(format!("{header} {{"));
        self.items
            .extend(indented(std::mem::take(&mut self.body.lines)));
        self.items.push("}".into());
    }

    fn line(&mut self, text: String) {
        self.body.cost += self.body.frequency;
        self.body.lines.push(text);
    }

    /// Runs `write` one level in, in a scope of its own.
    fn block(&mut self, write: impl FnOnce(&mut Self)) {
        let first_line = self.body.lines.len();
        let first_variable = self.body.variables.len();
        self.body.nesting += 1;
        write(self);
        self.observe(first_variable);
        self.body.variables.truncate(first_variable);
        self.body.nesting -= 1;
        for line in &mut self.body.lines[first_line..] {
            line.insert_str(0, "  ");
        }
    }

    /// Folds the variables from that position on into the checksum.
    fn observe(&mut self, first: usize) {
        for position in first..self.body.variables.len() {
            let Variable { name, ty, .. } = self.body.variables[position].clone();
            self.fold(ty, &name);
        }
    }

    fn fold(&mut self, ty: Type, value: &str) {
        self.line(match ty {
            Type::Int => format!("h = (h * 31 + {value});"),
            Type::Bool => format!("h = (h * 31 + ({value} ? 1 : 2));"),
        });
    }

    /// A name that is free here. Scopes that have ended may have used it too.
    fn name(&mut self) -> String {
        // A compiler may confuse these with a keyword, a register or a label.
        const AWKWARD_STEMS: [&str; 6] = ["_", "int", "return_", "r", "L", "t"];
        let stem = if self.dice.chance(10) {
            self.dice.any(&AWKWARD_STEMS)
        } else {
            "x"
        };
        format!("{stem}{}", self.body.variables.len())
    }

    fn admit(&mut self, name: &str, ty: Type, is_assignable: bool) {
        self.body.variables.push(Variable {
            name: name.into(),
            ty,
            is_assignable,
        });
    }

    fn variable(&mut self, is_suitable: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let suitable = self.body.variables.iter().filter(|it| is_suitable(it));
        self.dice.recent(&suitable.cloned().collect::<Vec<_>>())
    }

    fn any_type(&mut self) -> Type {
        if self.level >= CourseLevel::L2 && self.dice.chance(25) {
            Type::Bool
        } else {
            Type::Int
        }
    }

    fn spell(&mut self, ty: Type) -> &'static str {
        match ty {
            Type::Int if self.has_typedef => self.dice.any(&["int", "number"]),
            Type::Int => "int",
            Type::Bool => "bool",
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::{CourseLevel, Validity, of_level};
    use crate::fuzz::Case;
    use crate::fuzz::oracle::Meaning;

    #[test]
    fn the_programs_are_valid_and_end() {
        for &level in CourseLevel::value_variants() {
            for seed in 0..40 {
                let case = Case::of_level(level, seed, Validity::Always);
                assert!(
                    matches!(Meaning::of(&case), Some(Meaning::Runs(_))),
                    "{}",
                    case.text
                );
            }
        }
    }

    #[test]
    fn a_level_has_nothing_of_the_next() {
        let later: [(_, &[&str]); 3] = [
            (
                CourseLevel::L1,
                &[
                    "bool", "if (", "while (", "for (", "?", "<", ">", "&", "|", "^", "~", "!",
                    "++",
                ],
            ),
            (CourseLevel::L2, &["void", "typedef", "assert", ","]),
            (
                CourseLevel::L3,
                &["struct", "alloc_array", "NULL", "[", "->"],
            ),
        ];
        for (level, words) in later {
            let all: String = (0..200)
                .map(|seed| of_level(level, seed, Validity::Mostly))
                .collect();
            let next = CourseLevel::value_variants()[level as usize];
            let all_next: String = (0..50)
                .map(|seed| of_level(next, seed, Validity::Always))
                .collect();
            for word in words {
                assert!(!all.contains(word), "{level:?} has {word}");
                assert!(all_next.contains(word), "{next:?} lacks {word}");
            }
        }
    }
}
