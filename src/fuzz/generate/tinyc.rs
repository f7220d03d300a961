//! Random TinyC: globals, the variables that hide them, assignments inside operands, and the values of statements.
//! A program cannot print, so what it computes ends up in the globals.

use super::{Dice, indented};

struct Generator {
    dice: Dice,
    globals: Vec<String>,
    /// The finished functions, each with its number of parameters. The first is how deep it may still call.
    functions: Vec<(String, i128)>,
    /// The variables that may be assigned, and the loop counters, which may not.
    variables: Vec<String>,
    counters: Vec<String>,
    /// What the present function passes as the depth.
    depth: &'static str,
    calls_left: u32,
    names: u32,
}

pub fn program(dice: Dice) -> String {
    let (globals, functions, variables, counters) = Default::default();
    let mut generator = Generator {
        dice,
        globals,
        functions,
        variables,
        counters,
        depth: "d - 1",
        calls_left: 0,
        names: 0,
    };
    let mut lines = vec!["int h = 0;".to_string()];
    let later_globals: Vec<_> = (0..generator.dice.within(1..=3))
        .map(|_| generator.name("g"))
        .collect();
    for _ in 0..generator.dice.within(1..=3) {
        let global = generator.name("g");
        lines.push(generator.add_global(global));
    }
    for _ in 0..generator.dice.within(1..=4) {
        lines.extend(generator.function(&later_globals));
    }
    lines.extend(
        later_globals
            .into_iter()
            .map(|global| generator.add_global(global)),
    );
    (generator.depth, generator.calls_left, generator.variables) =
        ("3", 5, generator.globals.clone());
    lines.push("{".into());
    lines.extend(generator.block(3, &[]));
    lines.extend(
        generator
            .functions
            .clone()
            .into_iter()
            .map(|callee| format!("  h = (h + {});", generator.call(callee))),
    );
    lines.extend([
        format!("  return {};", generator.expression(2)),
        "}\n".into(),
    ]);
    lines.join("\n")
}

impl Generator {
    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn add_global(&mut self, name: String) -> String {
        self.globals.push(name.clone());
        format!("int {name} = {};", self.dice.constant(32))
    }

    /// A parameter may hide any global, but a local only one that is declared after its function.
    fn function(&mut self, later_globals: &[String]) -> Vec<String> {
        let mut parameters = vec!["d".to_string()];
        let count = self.dice.any(&[0, 1, 2, 2, 3, 8]);
        for _ in 0..count {
            let global = self.dice.any(&[&self.globals, later_globals].concat());
            parameters.push(if self.dice.chance(35) && !parameters.contains(&global) {
                global
            } else {
                self.name("p")
            });
        }
        let name = self.name("f");
        let mut lines = vec![format!("int {name}(int {}) {{", parameters.join(", int "))];
        (self.variables, self.calls_left) = ([&self.globals, &parameters[1..]].concat(), 0);
        lines.push(format!(
            "  if (d <= 0) then return {}; else 0;",
            self.expression(1)
        ));
        self.functions.push((name, count));
        self.calls_left = 2;
        lines.extend(indented(self.compound("{".into(), 2, later_globals)));
        if self.dice.chance(85) {
            lines.push(format!("  return {};", self.expression(2)));
        }
        lines.push("}".into());
        lines
    }

    fn compound(&mut self, opening: String, depth: u32, hideable: &[String]) -> Vec<String> {
        [vec![opening], self.block(depth, hideable), vec!["}".into()]].concat()
    }

    fn block(&mut self, depth: u32, hideable: &[String]) -> Vec<String> {
        let outer = self.variables.len();
        let mut lines = Vec::new();
        for _ in 0..self.dice.any(&[0, 0, 1, 2, 5]) {
            let hider = self
                .dice
                .recent(hideable)
                .filter(|name| !self.variables.contains(name));
            let name = hider.unwrap_or_else(|| self.name("v"));
            lines.push(format!("int {name} = {};", self.dice.constant(32)));
            self.variables.push(name);
        }
        for _ in 0..self.dice.within(1..=3) {
            lines.extend(self.statement(depth, hideable));
        }
        lines.extend(
            self.variables
                .drain(outer..)
                .map(|local| format!("h = ((h + h) + (h + {local}));")),
        );
        indented(lines).collect()
    }

    fn statement(&mut self, depth: u32, hideable: &[String]) -> Vec<String> {
        match self
            .dice
            .weighted(&[(5, 'e'), (3, 'i'), (3, 'w'), (1, 'r')])
        {
            'i' if depth > 0 => {
                let opening = format!("if {} then {{", self.comparison(1));
                let (yes, no) = (self.block(depth - 1, hideable), self.block(0, hideable));
                [
                    vec![opening],
                    yes,
                    vec!["} else {".into()],
                    no,
                    vec!["}".into()],
                ]
                .concat()
            }
            'w' if depth > 0 => self.counted_loop(depth - 1, hideable),
            'r' => vec![format!(
                "if ({} == {}) then return {}; else 1;",
                self.leaf(),
                self.leaf(),
                self.expression(1)
            )],
            _ => vec![format!(
                "{} = {};",
                self.dice.any(&self.variables),
                self.expression(3)
            )],
        }
    }

    fn counted_loop(&mut self, depth: u32, hideable: &[String]) -> Vec<String> {
        let (counter, first) = (self.name("i"), self.dice.constant(32));
        let (op, trips) = (self.dice.any(&["+", "-"]), self.dice.within(1..=5));
        self.counters.push(counter.clone());
        let opening =
            format!("while (({counter} = ({counter} {op} 1)) != ({first} {op} {trips})) {{");
        let mut lines = vec![format!("int {counter} = {first};")];
        lines.extend(self.compound(opening, depth, hideable));
        self.counters.pop();
        ["{".into()]
            .into_iter()
            .chain(indented(lines))
            .chain(["}".into()])
            .collect()
    }

    fn expression(&mut self, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return self.leaf();
        };
        match self
            .dice
            .weighted(&[(6, '+'), (2, '<'), (2, '='), (3, 'f'), (2, 'x')])
        {
            '+' => format!(
                "({} {} {})",
                self.expression(depth),
                self.dice.any(&["+", "-"]),
                self.expression(depth)
            ),
            '<' => self.comparison(depth),
            '=' => format!(
                "({} = {})",
                self.dice.any(&self.variables),
                self.expression(depth)
            ),
            'f' if self.calls_left > 0 && self.counters.len() < 2 => {
                self.calls_left -= 1;
                let callee = self.dice.any(&self.functions);
                self.call(callee)
            }
            _ => self.leaf(),
        }
    }

    fn comparison(&mut self, depth: u32) -> String {
        let op = self.dice.any(&["<", "<=", ">", ">=", "==", "!="]);
        format!(
            "({} {op} {})",
            self.expression(depth),
            self.expression(depth)
        )
    }

    fn call(&mut self, (name, count): (String, i128)) -> String {
        let arguments: String = (0..count)
            .map(|_| format!(", {}", self.expression(1)))
            .collect();
        format!("{name}({}{arguments})", self.depth)
    }

    fn leaf(&mut self) -> String {
        match self.dice.recent(&self.counters) {
            Some(counter) if self.dice.chance(30) => counter,
            _ if self.dice.chance(25) => self.dice.constant(32).to_string(),
            _ => self.dice.any(&self.variables),
        }
    }
}
