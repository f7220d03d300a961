//! Functions and calls: ordinary, predicates, recursive, nested, and the helpers that make and sum
//! objects.

use std::rc::Rc;

use super::{Body, Dialect, Generator, MAX_COST, Number, Scope, Type};

#[derive(Clone)]
pub struct Signature {
    pub name: String,
    purpose: Purpose,
    pub parameters: Vec<Parameter>,
    pub result: Option<Type>,
    /// About how many statements a call runs.
    pub cost: u64,
}

impl Signature {
    pub fn new(
        name: String,
        purpose: Purpose,
        parameters: Vec<Parameter>,
        result: Option<Type>,
    ) -> Self {
        Self {
            name,
            purpose,
            parameters,
            result,
            cost: 0,
        }
    }

    pub fn renamed(&self, name: &str) -> Self {
        Self {
            name: name.into(),
            ..self.clone()
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    General,
    /// Takes a seed and gives a pointer to a new object.
    Constructor,
    /// Takes a pointer and gives a checksum.
    Digest,
    /// The function that C calls.
    Callback,
    /// Only the rule that wrote it calls it.
    Private,
}

#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    pub ty: Type,
    /// For an int: the interval that every caller keeps to.
    bounds: Option<(i128, i128)>,
}

impl Parameter {
    pub fn new(name: String, ty: Type) -> Self {
        Self {
            name,
            ty,
            bounds: None,
        }
    }
}

impl Generator {
    pub(super) fn start_checksum(&mut self) {
        self.declare("h", &Type::Int, Some("1"));
    }

    /// A call of an old function or a new one, if that costs little enough.
    pub(super) fn call(&mut self, result: Option<&Type>, depth: u32) -> Option<String> {
        if self.body.scope.is_in_annotation {
            return None;
        }
        if self.is_c1
            && self.dice.chance(40)
            && let Some(call) = self.indirect_call(result, depth)
        {
            return Some(call);
        }
        let scope = &self.body.scope;
        let fits = |callee: &&Rc<Signature>| {
            callee.purpose == Purpose::General
                && callee.result.as_ref() == result
                && callee.cost * scope.frequency <= MAX_COST
        };
        let old: Vec<_> = self
            .functions
            .iter()
            .chain(&scope.nested_functions)
            .filter(fits)
            .cloned()
            .collect();
        let may_write = self.statements_left > 1 && scope.frequency < MAX_COST / 8;
        let callee = if let Some(callee) = self.dice.recent(&old)
            && (!may_write || self.dice.chance(65))
        {
            callee
        } else if may_write {
            self.general_function(result.cloned())
        } else {
            return None;
        };
        self.body.cost += callee.cost * self.body.scope.frequency;
        Some(format!(
            "{}({})",
            callee.name,
            self.arguments(&callee, depth)
        ))
    }

    pub(super) fn arguments(&mut self, callee: &Signature, depth: u32) -> String {
        let depth = if callee.parameters.len() > 3 {
            0
        } else {
            depth.min(1)
        };
        let mut arguments = Vec::new();
        for parameter in &callee.parameters {
            arguments.push(self.argument(parameter, depth));
        }
        arguments.join(", ")
    }

    fn argument(&mut self, parameter: &Parameter, depth: u32) -> String {
        match parameter.bounds {
            Some((low, high)) => self.within(low, high, depth).text,
            None => self.value(&parameter.ty, depth),
        }
    }

    /// The name of the one constructor or digest for a type of pointer.
    pub(super) fn helper(&mut self, purpose: Purpose, ty: &Type) -> String {
        let (parameter, result) = if purpose == Purpose::Digest {
            (ty, &Type::Int)
        } else {
            (&Type::Int, ty)
        };
        let matches = |helper: &&Rc<Signature>| {
            helper.purpose == purpose
                && helper.parameters[0].ty == *parameter
                && helper.result.as_ref() == Some(result)
        };
        let helper = match self.functions.iter().find(matches) {
            Some(helper) => helper.clone(),
            None => self.define_helper(purpose, parameter, result),
        };
        self.body.cost += helper.cost * self.body.scope.frequency;
        helper.name.clone()
    }

    fn define_helper(
        &mut self,
        purpose: Purpose,
        parameter: &Type,
        result: &Type,
    ) -> Rc<Signature> {
        let prefix = if purpose == Purpose::Digest {
            "sum"
        } else {
            "make"
        };
        let name = self.name(prefix);
        let parameters = vec![self.parameter(parameter)];
        let signature = Signature::new(name, purpose, parameters, Some(result.clone()));
        let slips = std::mem::take(&mut self.slips);
        let helper = self.define(signature, false, |g, signature| {
            if purpose == Purpose::Constructor {
                return Some(g.create(result));
            }
            g.start_checksum();
            g.observe_parts(&signature.parameters[0].name, parameter);
            Some("h".into())
        });
        self.slips = slips;
        helper
    }

    /// Writes a function from ints to an int. It may run millions of times, so its expressions call
    /// nothing.
    pub(super) fn define_private(
        &mut self,
        name: &str,
        parameters: &[&str],
        write: impl FnOnce(&mut Self) -> Option<String>,
    ) {
        let parameter = |&name: &&str| Parameter::new(name.into(), Type::Int);
        let parameters = parameters.iter().map(parameter).collect();
        let signature = Signature::new(name.into(), Purpose::Private, parameters, Some(Type::Int));
        self.define(signature, false, |g, _| {
            g.body.scope.frequency = MAX_COST + 1;
            write(g)
        });
    }

    pub(super) fn define_callback(&mut self) {
        let parameters = vec![
            self.parameter(&Type::Bool),
            self.parameter(&Type::Int.pointer()),
        ];
        let signature = Signature::new(
            "callback".into(),
            Purpose::Callback,
            parameters,
            Some(Type::Int),
        );
        // Not every program calls it, and some call it often.
        let centrepiece = self.centrepiece.take();
        self.define(signature, false, |g, _| {
            g.start_checksum();
            g.statements(2);
            g.observe_variables(0);
            g.result()
        });
        self.centrepiece = centrepiece;
    }

    /// Counts the cost of a call of the callback. `None` if that is too much, or if it is not
    /// written yet.
    pub(super) fn charge_for_callback(&mut self) -> Option<()> {
        let callback = self
            .functions
            .iter()
            .find(|function| function.purpose == Purpose::Callback)?;
        let cost = callback.cost * self.body.scope.frequency;
        if cost > MAX_COST {
            return None;
        }
        self.body.cost += cost;
        Some(())
    }

    pub(super) fn parameter(&mut self, ty: &Type) -> Parameter {
        Parameter::new(self.name(ty.prefix()), ty.clone())
    }

    fn any_parameter(&mut self) -> Parameter {
        let mut ty = self.any_type();
        if let Type::Pointer(target) = &ty
            && self.dialect == Dialect::L3
            && target.is_aggregate()
            && self.dice.chance(40)
        {
            ty = (**target).clone();
        } else if self.dialect == Dialect::Prev && ty.is_aggregate() {
            ty = ty.pointer();
        }
        let length = self.length;
        let constant = self.constant().low;
        let bounds = self.dice.any(&[
            None,
            None,
            None,
            Some((length, length)),
            Some((0, length - 1)),
            Some((constant, constant)),
        ]);
        Parameter {
            bounds: if ty == Type::Int { bounds } else { None },
            ..self.parameter(&ty)
        }
    }

    /// Starts the body of a function, and gives that of its caller. A nested one shares the present
    /// scope.
    pub(super) fn enter(&mut self, signature: &Signature, nested: bool) -> Body {
        let frequency = self.body.scope.frequency;
        let shared = if nested {
            self.body.scope.clone()
        } else {
            Scope::default()
        };
        let scope = Scope {
            frequency,
            nesting: 0,
            ..shared
        };
        let caller = std::mem::replace(
            &mut self.body,
            Body {
                scope,
                result: signature.result.clone(),
                ..Body::default()
            },
        );
        for Parameter { name, ty, bounds } in &signature.parameters {
            match *bounds {
                Some((low, high)) => self.body.scope.known.push(Number {
                    text: name.clone(),
                    low,
                    high,
                }),
                None => self.admit(name, ty, true),
            }
        }
        caller
    }

    /// Writes a function, whose body `write` gives the result.
    pub(super) fn define(
        &mut self,
        mut signature: Signature,
        nested: bool,
        write: impl FnOnce(&mut Self, &Signature) -> Option<String>,
    ) -> Rc<Signature> {
        let frequency = self.body.scope.frequency;
        let header = self.header(&signature);
        let caller = self.enter(&signature, nested);
        if signature.purpose == Purpose::General && self.wants_contract() {
            for _ in 0..self.dice.any(&[0, 0, 0, 1, 2]) {
                let prototype = format!("{header}{};", self.contract());
                self.definitions.push(prototype);
            }
            self.body.contract = self.contract();
        }
        let result = write(self, &signature);
        let body = std::mem::replace(&mut self.body, caller);
        signature.cost = body.cost / frequency + 1;
        let lines = self.definition(&header, body, result.as_deref());
        let signature = Rc::new(signature);
        if nested {
            self.body.declarations.extend(lines);
            self.body.scope.nested_functions.push(signature.clone());
        } else {
            self.definitions.extend(lines);
            self.functions.push(signature.clone());
        }
        signature
    }

    fn general_function(&mut self, result: Option<Type>) -> Rc<Signature> {
        self.statements_left -= 2;
        let count = self.dice.any(&[0, 1, 1, 2, 2, 2, 3, 3, 3, 4, 5, 9]);
        let mut parameters = Vec::new();
        for _ in 0..count {
            parameters.push(self.any_parameter());
        }
        if let Some(ty) = result.as_ref().filter(|ty| ty.is_pointer()) {
            parameters.push(self.parameter(ty));
        }
        let recursive =
            self.body.scope.frequency < 20 && self.dice.weighted(&[(3, false), (1, true)]);
        if recursive {
            let bounds = Some((0, self.dice.any(&[3, 5, self.length.clamp(2, 12) - 1])));
            parameters.insert(
                0,
                Parameter {
                    bounds,
                    ..self.parameter(&Type::Int)
                },
            );
        }
        let signature = Signature::new(self.name("f"), Purpose::General, parameters, result);
        let nested = self.dialect == Dialect::Prev && self.dice.chance(65);
        self.define(signature, nested, |g, signature| {
            g.start_checksum();
            if recursive {
                g.recursive_body(signature)
            } else {
                g.plain_body()
            }
        })
    }

    fn plain_body(&mut self) -> Option<String> {
        let is_predicate = self.body.result == Some(Type::Bool) && self.dialect != Dialect::Prev;
        if is_predicate && self.dice.chance(70) {
            for _ in 0..self.dice.within(1..=3) {
                let condition = self.condition(1);
                let answer = self.dice.chance(50);
                self.line(self.dialect.when(&condition, &format!("return {answer}")));
            }
            return Some(if self.dice.chance(60) {
                self.dice.chance(50).to_string()
            } else {
                self.condition(1)
            });
        }
        if self.body.result.is_none() || self.dice.chance(80) {
            self.statements(4);
            self.publish_checksum();
        }
        self.result()
    }

    /// Makes the checksum visible, in memory or in the output, where the result does not carry it.
    pub(super) fn publish_checksum(&mut self) {
        if self.body.result == Some(Type::Int) {
            return;
        }
        if let Some(cell) = self.memory_cell(&Type::Int, 0)
            && self.dice.chance(80)
        {
            self.line(self.dialect.update(&cell, "+", "h") + ";");
        } else {
            self.print("h");
        }
    }

    pub(super) fn result(&mut self) -> Option<String> {
        Some(match self.body.result.clone()? {
            Type::Int => format!("(h + {})", self.number(2).text),
            ty => self.value(&ty, 1),
        })
    }

    /// The first parameter counts down. The call of itself is in tail position, under an operator,
    /// or before more work.
    fn recursive_body(&mut self, signature: &Signature) -> Option<String> {
        let level = &signature.parameters[0];
        let deepest = level.bounds.map_or(0, |(_, high)| high);
        let twice = deepest <= 5 && signature.result == Some(Type::Int) && self.dice.chance(30);
        let done = format!("({} <= 0)", level.name);
        let base = self.result();
        let go_deeper = |g: &mut Self| {
            g.body.scope.frequency *= (if twice { 3 * deepest } else { deepest }) as u64;
            g.body.scope.known.push(Number {
                text: level.name.clone(),
                low: 1,
                high: deepest,
            });
            if g.body.result.is_none() || g.dice.chance(55) {
                g.statements(2);
                g.publish_checksum();
            }
            g.recursive_result(signature, twice)
        };
        self.unless_done(&done, base, go_deeper)
    }

    /// The rest of a function that gives `base` if it is `done`, and otherwise what `go_deeper`
    /// gives.
    pub(super) fn unless_done(
        &mut self,
        done: &str,
        base: Option<String>,
        go_deeper: impl FnOnce(&mut Self) -> Option<String>,
    ) -> Option<String> {
        if self.dialect != Dialect::Prev {
            let exit = base.map_or("return".into(), |base| format!("return {base}"));
            self.line(self.dialect.when(done, &exit));
            return go_deeper(self);
        }
        let answer = match (self.body.result.clone(), base) {
            (Some(ty), Some(base)) => Some(self.temporary(&ty, &base)),
            _ => None,
        };
        self.if_then(&format!("(!{done})"), |g| {
            if let Some(result) = go_deeper(g)
                && let Some(answer) = &answer
            {
                g.assign(answer, &result);
            }
        });
        answer
    }

    fn recursive_result(&mut self, signature: &Signature, twice: bool) -> Option<String> {
        let call = self.call_itself(signature, 1);
        let Some(ty) = &signature.result else {
            self.discard(&call);
            if self.dice.chance(30) {
                self.statements(1);
            }
            return None;
        };
        let ops: &[_] = if self.dialect == Dialect::Prev {
            &["+", "*", "-"]
        } else {
            &["+", "+", "*", "-", "^", "&", "|"]
        };
        let op = self.dice.any(ops);
        Some(match (ty, self.dice.within(0..=5)) {
            (Type::Int, _) if twice => format!("({call} {op} {})", self.call_itself(signature, 2)),
            (Type::Int, 0) => format!("({call} {op} {})", self.number(1).text),
            (Type::Int, 1 | 2) => format!("({} {op} {call})", self.result()?),
            (_, 3) => {
                let inner = self.temporary(ty, &call);
                self.admit(&inner, ty, true);
                self.statements(1);
                if *ty == Type::Int {
                    format!("({inner} - {})", self.result()?)
                } else {
                    inner
                }
            }
            _ => call,
        })
    }

    fn call_itself(&mut self, signature: &Signature, descent: i128) -> String {
        let mut arguments = vec![format!("({} - {descent})", signature.parameters[0].name)];
        for parameter in &signature.parameters[1..] {
            arguments.push(if self.dice.chance(40) {
                parameter.name.clone()
            } else {
                self.argument(parameter, 1)
            });
        }
        format!("{}({})", signature.name, arguments.join(", "))
    }
}
