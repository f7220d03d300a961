//! Expressions that do not fail. Each is an atom, has a prefix operator, or is in parentheses, and
//! so can be any operator's operand.

use super::{CourseLevel, Generator, Type};

const ARITHMETIC: [&str; 8] = ["+", "+", "-", "-", "*", "*", "/", "%"];
const SHIFTS: [&str; 2] = ["<<", ">>"];
/// These bind less tightly than a comparison.
const BITWISE: [&str; 3] = ["&", "^", "|"];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

impl Generator {
    pub(super) fn value(&mut self, ty: Type, depth: u32) -> String {
        match ty {
            Type::Int => self.number(depth),
            Type::Bool => self.condition(depth),
        }
    }

    pub(super) fn number(&mut self, depth: u32) -> String {
        let Some(inner) = depth.checked_sub(1) else {
            return self.int_atom();
        };
        let has_control = self.level >= CourseLevel::L2;
        match self.dice.within(0..=19) {
            0 | 1 => self.int_atom(),
            2 => format!("(- {})", self.number(inner)),
            3 if has_control => format!("~{}", self.number(inner)),
            4 | 5 if has_control => self.conditional(Type::Int, inner),
            6..10 if self.can_call(Some(Type::Int)) => self.call(Some(Type::Int), inner),
            10 if self.level >= CourseLevel::L3 => self.external_call(inner),
            _ => format!("({})", self.chain(inner, true)),
        }
    }

    fn int_atom(&mut self) -> String {
        let wants_variable = self.dice.chance(65);
        match self.variable(|variable| variable.ty == Type::Int) {
            Some(variable) if wants_variable => {
                self.dice.any(&["", "", "", "", "-"]).to_owned() + &variable.name
            }
            _ => {
                let value = self.dice.constant(32);
                self.literal(value)
            }
        }
    }

    pub(super) fn literal(&mut self, value: i128) -> String {
        match self.dice.within(0..=15) {
            0 => format!("{:#x}", value as u32),
            1 => format!("0X{:09X}", value as u32),
            _ => value.to_string(),
        }
    }

    /// Operators with no parentheses, so that precedence and associativity decide.
    fn chain(&mut self, depth: u32, may_be_bitwise: bool) -> String {
        let mut text = self.number(depth);
        // An operator that binds more tightly than a shift would change its count.
        let mut follows_shift = false;
        for _ in 0..self.dice.any(&[1, 1, 2, 3]) {
            let mut operators = Vec::new();
            if !follows_shift {
                operators.extend(ARITHMETIC);
            }
            if self.level >= CourseLevel::L2 {
                operators.extend(SHIFTS);
                if may_be_bitwise {
                    operators.extend(BITWISE);
                }
            }
            let operator = self.dice.any(&operators);
            follows_shift = SHIFTS.contains(&operator);
            text += &format!(" {operator} {}", self.right_operand(operator, depth));
        }
        text
    }

    /// The operator of a compound assignment.
    pub(super) fn assignment_operator(&mut self) -> &'static str {
        if self.level >= CourseLevel::L2 {
            self.dice
                .any(&[&ARITHMETIC[..], &SHIFTS, &BITWISE].concat())
        } else {
            self.dice.any(&ARITHMETIC)
        }
    }

    pub(super) fn right_operand(&mut self, operator: &str, depth: u32) -> String {
        let is_constant = depth == 0 || self.dice.chance(50);
        match operator {
            "/" | "%" if is_constant => match self.dice.constant(32) {
                0 | -1 => "2".into(),
                divisor => self.literal(divisor),
            },
            "/" | "%" => format!(
                "({} % 7 {} 8)",
                self.number(depth - 1),
                self.dice.any(&["+", "-"])
            ),
            "<<" | ">>" if is_constant => self.dice.any(&[0, 1, 2, 3, 8, 16, 30, 31]).to_string(),
            "<<" | ">>" => format!("({} & 31)", self.number(depth - 1)),
            _ => self.number(depth),
        }
    }

    pub(super) fn condition(&mut self, depth: u32) -> String {
        let Some(inner) = depth.checked_sub(1) else {
            let variable = self.variable(|variable| variable.ty == Type::Bool);
            return match (self.dice.within(0..=9), variable) {
                (0..5, Some(variable)) => variable.name,
                (5, _) => self.dice.any(&["true", "false"]).into(),
                _ => format!("({})", self.comparison(0)),
            };
        };
        match self.dice.within(0..=11) {
            0 => format!("!{}", self.condition(inner)),
            1 => format!(
                "({} {} {})",
                self.condition(inner),
                self.dice.any(&["==", "!="]),
                self.condition(inner)
            ),
            2 => self.conditional(Type::Bool, inner),
            3 => self.guarded_division(inner),
            4..7 => format!("({})", self.connectives(inner)),
            7 | 8 if self.can_call(Some(Type::Bool)) => self.call(Some(Type::Bool), inner),
            _ => format!("({})", self.comparison(inner)),
        }
    }

    /// The operands are often equal, where `<` and `<=` differ.
    fn comparison(&mut self, depth: u32) -> String {
        let left = if self.dice.chance(30) {
            self.chain(depth, false)
        } else {
            self.number(depth)
        };
        let right = if depth == 0 && self.dice.chance(25) {
            left.clone()
        } else {
            self.number(depth)
        };
        format!("{left} {} {right}", self.dice.any(&COMPARISONS))
    }

    fn connectives(&mut self, depth: u32) -> String {
        let mut text = self.condition(depth);
        for _ in 0..self.dice.within(1..=2) {
            let operand = if self.dice.chance(50) {
                self.comparison(depth)
            } else {
                self.condition(depth)
            };
            text += &format!(" {} {operand}", self.dice.any(&["&&", "||"]));
        }
        text
    }

    /// It fails if the operand that is not needed is evaluated.
    fn guarded_division(&mut self, depth: u32) -> String {
        let divisor = format!("({} & 1)", self.int_atom());
        let test = format!("{} / {divisor} > 0", self.number(depth));
        self.dice.any(&[
            format!("({divisor} != 0 && {test})"),
            format!("({divisor} == 0 || {test})"),
            format!("({divisor} == 0 ? false : {test})"),
        ])
    }

    fn conditional(&mut self, ty: Type, depth: u32) -> String {
        let mut text = String::new();
        for _ in 0..self.dice.any(&[1, 1, 2]) {
            text += &format!("{} ? {} : ", self.condition(depth), self.value(ty, depth));
        }
        format!("({text}{})", self.value(ty, depth))
    }

    /// Through the built-in header, whose functions keep their plain names.
    fn external_call(&mut self, depth: u32) -> String {
        let function = self.dice.any(&["fadd", "fsub", "fmul"]);
        let left = self.number(depth);
        let right = self.number(0);
        format!("ftoi({function}(itof(({left} % 1000)), itof(({right} % 1000))))")
    }
}
