//! Random TinyC: globals, the variables that hide them, assignments inside operands, and the values
//! of statements. A program cannot print, so what it computes ends up in the globals.

use super::{Dice, indented};

struct Generator {
    dice: Dice,
    globals: Vec<String>,
    /// The finished functions, each with its number of parameters. A further one, `d`, limits the
    /// depth of calls.
    functions: Vec<(String, i128)>,
    /// The variables that may be assigned, and the loop counters, which may not.
    variables: Vec<String>,
    counters: Vec<String>,
    /// What the present function passes as the depth.
    depth: &'static str,
    calls_left: u32,
    names: u32,
}

#[derive(Clone, Copy)]
enum Statement {
    Assignment,
    If,
    While,
    Return,
}

#[derive(Clone, Copy)]
enum Expression {
    Sum,
    Comparison,
    Assignment,
    Call,
    Leaf,
}

pub fn program(dice: Dice) -> String {
    let mut generator = Generator {
        dice,
        globals: Vec::new(),
        functions: Vec::new(),
        variables: Vec::new(),
        counters: Vec::new(),
        depth: "d - 1",
        calls_left: 0,
        names: 0,
    };
    let mut lines = vec!["int h = 0;".to_string()];
    let mut later_globals = Vec::new();
    for _ in 0..generator.dice.within(1..=3) {
        later_globals.push(generator.name("g"));
    }
    for _ in 0..generator.dice.within(1..=3) {
        let global = generator.name("g");
        lines.push(generator.add_global(global));
    }
    for _ in 0..generator.dice.within(1..=4) {
        lines.extend(generator.function(&later_globals));
    }
    for global in later_globals {
        lines.push(generator.add_global(global));
    }
    generator.depth = "3";
    generator.calls_left = 5;
    generator.variables = generator.globals.clone();
    lines.push("{".into());
    lines.extend(generator.block(3, &[]));
    for callee in generator.functions.clone() {
        lines.push(format!("  h = (h + {});", generator.call(callee)));
    }
    lines.push(format!("  return {};", generator.expression(2)));
    lines.push("}\n".into());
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
        self.variables = [&self.globals, &parameters[1..]].concat();
        self.calls_left = 0;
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
        for local in self.variables.drain(outer..) {
            lines.push(format!("h = ((h + h) + (h + {local}));"));
        }
        indented(lines).collect()
    }

    fn statement(&mut self, depth: u32, hideable: &[String]) -> Vec<String> {
        let kinds = [
            (5, Statement::Assignment),
            (3, Statement::If),
            (3, Statement::While),
            (1, Statement::Return),
        ];
        match self.dice.weighted(&kinds) {
            Statement::If if depth > 0 => {
                let opening = format!("if {} then {{", self.comparison(1));
                let yes = self.block(depth - 1, hideable);
                let no = self.block(0, hideable);
                [
                    vec![opening],
                    yes,
                    vec!["} else {".into()],
                    no,
                    vec!["}".into()],
                ]
                .concat()
            }
            Statement::While if depth > 0 => self.counted_loop(depth - 1, hideable),
            Statement::Return => vec![format!(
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
        let counter = self.name("i");
        let first = self.dice.constant(32);
        let op = self.dice.any(&["+", "-"]);
        let trips = self.dice.within(1..=5);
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
        let kinds = [
            (6, Expression::Sum),
            (2, Expression::Comparison),
            (2, Expression::Assignment),
            (3, Expression::Call),
            (2, Expression::Leaf),
        ];
        match self.dice.weighted(&kinds) {
            Expression::Sum => format!(
                "({} {} {})",
                self.expression(depth),
                self.dice.any(&["+", "-"]),
                self.expression(depth)
            ),
            Expression::Comparison => self.comparison(depth),
            Expression::Assignment => format!(
                "({} = {})",
                self.dice.any(&self.variables),
                self.expression(depth)
            ),
            Expression::Call if self.calls_left > 0 && self.counters.len() < 2 => {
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
        let mut arguments = String::new();
        for _ in 0..count {
            arguments += &format!(", {}", self.expression(1));
        }
        format!("{name}({}{arguments})", self.depth)
    }

    fn leaf(&mut self) -> String {
        if let Some(counter) = self.dice.recent(&self.counters)
            && self.dice.chance(30)
        {
            counter
        } else if self.dice.chance(25) {
            self.dice.constant(32).to_string()
        } else {
            self.dice.any(&self.variables)
        }
    }
}
