//! L3's functions. Each calls only those before it, or else itself to a bounded depth.

use super::{Generator, Type, Variable};

/// At most so many statements run for one call in the text, on all its trips.
const MAX_CALL_COST: u64 = 2000;
const MAX_RECURSION_DEPTH: i128 = 4;

/// A compiler must keep these apart from the C library's, and from its own registers.
const AWKWARD_NAMES: [&str; 6] = ["calloc", "raise", "abort", "printf", "rax", "_c0_main"];

#[derive(Clone)]
pub struct Function {
    name: String,
    parameters: Vec<Type>,
    result: Option<Type>,
    /// Whether its first parameter says how deep it recurses.
    is_recursive: bool,
    cost: u64,
}

impl Generator {
    pub(super) fn define_functions(&mut self) {
        if self.dice.chance(30) {
            self.items.push("typedef int number;".into());
            self.has_typedef = true;
        }
        for position in 0..self.dice.any(&[1, 2, 3, 4]) {
            let name = if self.dice.chance(10) {
                let shift = self.dice.any(&[0, 2]);
                AWKWARD_NAMES[position + shift].to_owned()
            } else {
                format!("f{position}")
            };
            if self.functions.iter().all(|function| function.name != name) {
                self.define(name);
            }
        }
    }

    fn define(&mut self, name: String) {
        let is_recursive = self.dice.chance(30);
        let mut parameters = Vec::new();
        if is_recursive {
            parameters.push(Type::Int);
        }
        // x86-64 passes six in registers.
        for _ in 0..self.dice.any(&[0, 1, 2, 3, 6, 7, 8, 11]) {
            parameters.push(self.any_type());
        }
        let result = if self.dice.chance(15) {
            None
        } else {
            Some(self.any_type())
        };
        let mut function = Function {
            name,
            parameters,
            result,
            is_recursive,
            cost: 0,
        };
        if self.dice.chance(20) {
            let prototype = self.header(&function, "other");
            self.items.push(prototype + ";");
        }
        let variables = function
            .parameters
            .iter()
            .enumerate()
            .map(|(position, &ty)| Variable {
                name: format!("a{position}"),
                ty,
                is_assignable: position > 0 || !is_recursive,
            });
        self.start_body(result, variables.collect());
        self.statements(4);
        function.cost = self.body.cost;
        if is_recursive {
            self.recursive_call(&function);
            function.cost = self.body.cost * (MAX_RECURSION_DEPTH as u64 + 1);
        }
        let header = self.header(&function, "a");
        self.finish_body(&header);
        self.functions.push(function);
    }

    fn header(&mut self, function: &Function, parameter_stem: &str) -> String {
        let mut parameters = Vec::new();
        for (position, &ty) in function.parameters.iter().enumerate() {
            parameters.push(format!("{} {parameter_stem}{position}", self.spell(ty)));
        }
        let result = function.result.map_or("void", |ty| self.spell(ty));
        format!("{result} {}({})", function.name, parameters.join(", "))
    }

    /// The arguments are mostly the parameters in another order, which is hard to move into place.
    fn recursive_call(&mut self, function: &Function) {
        let call = self.call_of(function, "(a0 - 1)", 0);
        self.line("if ((a0 > 0)) {".into());
        let is_tail_call = self.dice.chance(40);
        self.block(|g| match function.result {
            None => g.line(format!("{call};")),
            Some(_) if is_tail_call => g.line(format!("return {call};")),
            Some(ty) => g.fold(ty, &call),
        });
        self.line("}".into());
    }

    fn callees(&self, result: Option<Type>) -> Vec<Function> {
        let is_suitable = |function: &&Function| {
            function.result == result && function.cost * self.body.frequency <= MAX_CALL_COST
        };
        self.functions.iter().filter(is_suitable).cloned().collect()
    }

    pub(super) fn can_call(&self, result: Option<Type>) -> bool {
        !self.callees(result).is_empty()
    }

    /// Requires [`Generator::can_call`].
    pub(super) fn call(&mut self, result: Option<Type>, depth: u32) -> String {
        let function = self.dice.any(&self.callees(result));
        self.body.cost += function.cost * self.body.frequency;
        let levels = self.dice.within(0..=MAX_RECURSION_DEPTH).to_string();
        self.call_of(&function, &levels, depth.min(1))
    }

    fn call_of(&mut self, function: &Function, levels: &str, depth: u32) -> String {
        let mut arguments = Vec::new();
        for (position, &ty) in function.parameters.iter().enumerate() {
            if function.is_recursive && position == 0 {
                arguments.push(levels.to_owned());
            } else {
                let depth = self.dice.any(&[0, 0, depth]);
                arguments.push(self.value(ty, depth));
            }
        }
        format!("{}({})", function.name, arguments.join(", "))
    }
}
