//! C1's function types, their targets, and calls through pointers.
//!
//! All targets are declared at the top, so their addresses may be taken anywhere. A type can be
//! called only once all its targets are written. So the cost of a call is known, and the only
//! recursion through pointers is that of `pointer_recursion`, which counts down.

use super::functions::{Parameter, Purpose, Signature};
use super::{Generator, MAX_COST, Type};

pub struct FunctionType {
    /// Its name is the type's.
    pub signature: Signature,
    pub typedef: String,
    /// The targets that the program defines, and those of the libraries.
    own: Vec<String>,
    library: &'static [&'static str],
    /// That of the dearest target, once all are written.
    cost: Option<u64>,
}

/// The parameters and result that some library functions share, and their names.
type Shape = (&'static [Type], Option<Type>, &'static [&'static str]);

const LIBRARY_SHAPES: &[Shape] = &[
    (&[Type::Int, Type::Int], Some(Type::Int), &["max", "min"]),
    (&[], Some(Type::Int), &["int_max", "int_min", "int_size"]),
    (&[Type::Char], Some(Type::Int), &["char_ord"]),
    (
        &[Type::String],
        Some(Type::Int),
        &["string_length", "num_tokens"],
    ),
    (
        &[Type::String, Type::String],
        Some(Type::Int),
        &["string_compare"],
    ),
    (
        &[Type::String, Type::String],
        Some(Type::Bool),
        &["string_equal"],
    ),
    (
        &[Type::String, Type::String],
        Some(Type::String),
        &["string_join"],
    ),
    (
        &[Type::Int],
        Some(Type::String),
        &["string_fromint", "int2hex"],
    ),
    (&[Type::Int], None, &["printint", "print_int"]),
];

/// How many targets of a type may have statements. The rest only give a result.
const MAX_LONG_TARGETS: usize = 2;

impl Generator {
    /// Must come before any other type is chosen, since the contracts stand before the records.
    pub(super) fn choose_function_types(&mut self) {
        for id in 0..self.dice.any(&[0, 1, 1, 2, 2]) {
            let (types, result, library) = if self.dice.chance(35) {
                let (types, result, library) = self.dice.any(LIBRARY_SHAPES);
                (types.to_vec(), result, library)
            } else {
                let (types, result) = self.any_shape();
                (types, result, &[][..])
            };
            let parameters = types.iter().map(|ty| self.parameter(ty)).collect();
            let signature = Signature::new(format!("op{id}"), Purpose::General, parameters, result);
            let typedef = self.typedef(&signature);
            let mut own = Vec::new();
            let fewest = usize::from(library.is_empty());
            for _ in 0..self.dice.any(&[fewest, fewest, 2, 2, 3, 4, 9]) {
                own.push(self.name("f"));
            }
            self.function_types.push(FunctionType {
                signature,
                typedef,
                own,
                library,
                cost: None,
            });
            self.declare_targets(id);
        }
    }

    fn any_shape(&mut self) -> (Vec<Type>, Option<Type>) {
        let cell = Type::Int.pointer();
        let mut choices = vec![Type::Int, Type::Int, Type::Bool, Type::Char, Type::String];
        choices.extend([Type::Int.array(), cell.clone(), cell.tagged()]);
        choices.extend((0..self.function_types.len()).map(Type::Function));
        let mut types = Vec::new();
        for _ in 0..self.dice.any(&[0, 1, 1, 2, 2, 3, 7]) {
            types.push(self.dice.any(&choices));
        }
        let other = self.dice.any(&choices);
        let results = [None, Some(Type::Int), Some(Type::Int), Some(other)];
        (types, self.dice.any(&results))
    }

    fn typedef(&mut self, signature: &Signature) -> String {
        let caller = self.enter(signature, false);
        let contract = if self.wants_contract() {
            self.contract()
        } else {
            String::new()
        };
        self.body = caller;
        format!("typedef {}{contract};", self.header(signature))
    }

    /// Writes the prototypes, and the function `pick`, which chooses a target by an int.
    fn declare_targets(&mut self, id: usize) {
        for name in &self.function_types[id].own {
            let header = self.header(&self.function_types[id].signature.renamed(name));
            self.definitions.push(format!("{header};"));
        }
        let targets = self.targets(id);
        let count = targets.len();
        self.definitions.push(format!("op{id}* pick{id}(int x) {{"));
        for (position, target) in targets.iter().enumerate().skip(1) {
            let test = format!("((x & 255) % {count}) == {position}");
            self.definitions
                .push(format!("  if ({test}) return &{target};"));
        }
        self.definitions.push(format!("  return &{};", targets[0]));
        self.definitions.push("}".into());
    }

    fn targets(&self, id: usize) -> Vec<String> {
        let FunctionType { own, library, .. } = &self.function_types[id];
        let library = library.iter().map(|&name| name.to_owned());
        own.iter().cloned().chain(library).collect()
    }

    pub(super) fn define_targets(&mut self) {
        let statements_left = self.statements_left;
        for id in 0..self.function_types.len() {
            // The more often a function seems to run, the cheaper it is made.
            self.body.scope.frequency = self.dice.any(&[10, 40, 100]);
            let mut cost = 1;
            for (position, name) in self.function_types[id].own.clone().iter().enumerate() {
                self.statements_left = 2;
                let signature = self.function_types[id].signature.renamed(name);
                let target = self.define(signature, false, |g, _| {
                    // Each target has a checksum of its own, so that a call of the wrong one shows.
                    g.declare("h", &Type::Int, Some(&(position + 2).to_string()));
                    if position < MAX_LONG_TARGETS && g.dice.chance(50) {
                        g.statements(2);
                    }
                    g.publish_checksum();
                    g.result()
                });
                cost = cost.max(target.cost);
            }
            self.function_types[id].cost = Some(cost);
        }
        self.body.scope.frequency = 1;
        self.statements_left = statements_left;
    }

    pub(super) fn function(&mut self, id: usize, depth: u32) -> String {
        if self.dice.chance(30) {
            return format!("(&{})", self.dice.any(&self.targets(id)));
        }
        self.typed_function(id, depth)
    }

    /// Not a bare `&f`, which cannot be called, cast or compared.
    pub(super) fn typed_function(&mut self, id: usize, depth: u32) -> String {
        let ty = Type::Function(id);
        let found = match (self.dice.within(0..=9), depth.checked_sub(1)) {
            (0, Some(inner)) => self.call(Some(&ty), inner),
            (1, Some(inner)) => {
                let condition = self.condition(inner);
                let yes = self.typed_function(id, inner);
                Some(format!(
                    "({condition} ? {yes} : {})",
                    self.typed_function(id, inner)
                ))
            }
            (2 | 3, _) => self.untag(&ty, depth).or_else(|| self.stored(&ty, depth)),
            (4 | 5, _) => None,
            _ => self.stored(&ty, depth),
        };
        found.unwrap_or_else(|| format!("pick{id}({})", self.number(0).text))
    }

    pub(super) fn observe_function(&mut self, pointer: &str, id: usize) {
        let position = self.dice.within(0..=2);
        self.observe(&format!("({pointer} == pick{id}({position}))"), &Type::Bool);
    }

    /// The types that may be called here.
    fn callable_types(&self) -> Vec<usize> {
        let is_cheap = |cost| cost * self.body.scope.frequency <= MAX_COST;
        (0..self.function_types.len())
            .filter(|&id| self.function_types[id].cost.is_some_and(is_cheap))
            .collect()
    }

    pub(super) fn indirect_call(&mut self, result: Option<&Type>, depth: u32) -> Option<String> {
        let mut fitting = self.callable_types();
        fitting.retain(|&id| self.function_types[id].signature.result.as_ref() == result);
        let id = self.dice.recent(&fitting)?;
        let pointer = self.typed_function(id, depth);
        Some(self.call_through(&pointer, id, depth))
    }

    fn call_through(&mut self, pointer: &str, id: usize, depth: u32) -> String {
        let FunctionType {
            signature, cost, ..
        } = &self.function_types[id];
        let signature = signature.clone();
        self.body.cost += cost.expect("it is callable") * self.body.scope.frequency;
        let call = format!("(*{pointer})({})", self.arguments(&signature, depth));
        if signature.result == Some(Type::String) {
            return format!("clip({call})");
        }
        call
    }

    /// Calls a pointer that may be null, if it is not. A slip calls it anyway.
    pub(super) fn guarded_call(&mut self, depth: u32) -> Option<()> {
        let id = self.dice.recent(&self.callable_types())?;
        let ty = Type::Function(id);
        let value = self.function(id, depth);
        let name = self.temporary(&ty, &value);
        if self.dice.chance(40) {
            let condition = self.parity(1);
            self.line(self.dialect.when(&condition, &format!("{name} = NULL")));
        }
        let test = if self.slip() {
            "true".into()
        } else {
            self.is_not_null(&name, &ty)
        };
        self.if_then(&test, |g| {
            let call = g.call_through(&name, id, depth);
            match g.function_types[id].signature.result.clone() {
                Some(result) => {
                    let value = g.temporary(&result, &call);
                    g.observe(&value, &result);
                }
                None => g.discard(&call),
            }
        });
        Some(())
    }

    /// Functions that call each other only through pointers. Each is given the next as a `void*`.
    pub(super) fn pointer_recursion(&mut self, _: u32) -> Option<()> {
        let levels = self.dice.within(1..=8);
        if !self.is_c1 || !self.affordable(4 * levels) {
            return None;
        }
        let parameters = [
            ("next", Type::AnyTagged),
            ("n", Type::Int),
            ("x", Type::Int),
        ];
        let parameters = parameters.map(|(name, ty)| Parameter::new(name.into(), ty));
        let ty = self.name("step");
        let signature = Signature::new(
            ty.clone(),
            Purpose::Private,
            parameters.into(),
            Some(Type::Int),
        );
        self.definitions
            .push(format!("typedef {};", self.header(&signature)));
        let mut names = Vec::new();
        for _ in 0..self.dice.within(1..=3) {
            let name = self.name("f");
            self.definitions
                .push(format!("{};", self.header(&signature.renamed(&name))));
            names.push(name);
        }
        let tagged_target = |g: &mut Self| {
            let pointer = g.name("g");
            let target = g.dice.any(&names);
            g.line(format!("{ty}* {pointer} = &{target};"));
            g.cast(&pointer, &Type::AnyTagged)
        };
        for name in &names {
            self.define(signature.renamed(name), false, |g, _| {
                // The rules may neither assign the parameters nor call anything.
                g.body
                    .scope
                    .variables
                    .retain(|variable| variable.name == "x");
                g.body.scope.frequency = MAX_COST + 1;
                g.line(g.dialect.when("(n <= 0)", "return x"));
                let after = tagged_target(g);
                let call = format!("(*(({ty}*)next))({after}, (n - 1), {})", g.number(1).text);
                let constant = g.constant().text;
                Some(g.dice.any(&[
                    format!("({call} + {constant})"),
                    format!("(x * {call})"),
                    call,
                ]))
            });
        }
        let second = tagged_target(self);
        self.body.cost += 4 * levels as u64 * self.body.scope.frequency;
        let levels = self.exactly(levels).text;
        self.fold(&format!("{}({second}, {levels}, h)", names[0]));
        Some(())
    }
}
