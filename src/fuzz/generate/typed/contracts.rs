//! C1's annotations. A clause states what the generator knows to be true, and a slip denies it.
//!
//! A clause calls no general function, which might not be pure. It may print, and so shows when and
//! in what order the clauses run.

use super::{Generator, MAX_PRINTS, Rule, Type};

/// The depth is that of the operands.
const TRUTHS: &[Rule<String>] = &[
    (2, |g, depth| {
        let condition = g.condition(depth);
        Some(format!("({condition} || (opaque(1) > 0))"))
    }),
    (6, |g, _| {
        let known = g.dice.recent(&g.body.scope.known)?;
        let (bound, above) = g.dice.any(&[(known.low, true), (known.high, false)]);
        let has_room = bound.abs() < g.greatest();
        has_room.then(|| g.bound_test(&known, bound, above))
    }),
    (8, |g, _| {
        let variable = g.dice.recent(&g.body.scope.variables)?;
        g.promise(&variable.name, &variable.ty)
    }),
    (3, |g, depth| {
        if g.body.scope.frequency >= MAX_PRINTS {
            return None;
        }
        let condition = g.tag_test().unwrap_or_else(|| g.condition(depth));
        Some(format!("note({condition})"))
    }),
    (2, |g, depth| {
        let depth = depth.checked_sub(1)?;
        let left = g.choose(TRUTHS, depth);
        Some(format!("({left} && {})", g.choose(TRUTHS, depth)))
    }),
];

impl Generator {
    /// What a value's type promises, if a clause can say it.
    fn promise(&mut self, value: &str, ty: &Type) -> Option<String> {
        Some(match ty {
            Type::Array(..) if self.dice.chance(50) => {
                format!(r"(\length({value}) == {})", self.exactly(self.length).text)
            }
            Type::Array(..) => {
                let index = self.within(0, self.length - 1, 0).text;
                format!(r"({index} < \length({value}))")
            }
            Type::Tagged(pointer) if self.dice.chance(70) => {
                let tag = self.any_tag();
                let (tag, own) = (self.spell(&tag), self.spell(pointer));
                format!(
                    r"(\hastag({own}, {value}) && (\hastag({tag}, {value}) == {}))",
                    tag == own
                )
            }
            Type::Pointer(_) | Type::Tagged(_) | Type::Function(_) => self.is_not_null(value, ty),
            Type::String => format!("(string_compare({value}, \"\") >= 0)"),
            Type::Char => format!(r"({value} >= '\0')"),
            Type::Int | Type::Bool => format!("({value} == {value})"),
            _ => return None,
        })
    }

    fn tag_test(&mut self) -> Option<String> {
        let pointer = self.stored(&Type::AnyTagged, 0)?;
        let tag = self.any_tag();
        Some(format!(r"\hastag({}, {pointer})", self.spell(&tag)))
    }

    fn clause(&mut self, keyword: &str) -> String {
        // An expression of an annotation may not be reused outside it.
        let outer = self.body.scope.clone();
        self.body.scope.is_in_annotation = true;
        self.body.cost += self.body.scope.frequency;
        let mut condition = self.choose(TRUTHS, 1);
        if self.slip() {
            condition = format!("(!{condition})");
        }
        self.body.scope = outer;
        format!("{keyword} {condition};")
    }

    /// Up to two clauses, each with a blank before it.
    fn annotations(&mut self, keyword: &str) -> String {
        let mut annotations = String::new();
        for _ in 0..self.dice.any(&[0, 1, 1, 2]) {
            annotations += &format!(" /*@{} @*/", self.clause(keyword));
        }
        annotations
    }

    pub(super) fn assertion(&mut self, _: u32) -> Option<()> {
        if !self.is_c1 || !self.affordable(1) {
            return None;
        }
        let clause = self.clause("assert");
        self.line(format!("//@{clause}"));
        Some(())
    }

    /// What stands between the header and the body of a loop of so many trips.
    pub(super) fn invariants(&mut self, trips: i128) -> String {
        if !self.wants_contract() || !self.affordable(trips) {
            return String::new();
        }
        let outer = self.body.scope.frequency;
        self.body.scope.frequency *= trips.max(1) as u64;
        let invariants = self.annotations("loop_invariant");
        self.body.scope.frequency = outer;
        invariants
    }

    pub(super) fn wants_contract(&mut self) -> bool {
        self.is_c1 && self.dice.chance(if self.slips > 0 { 70 } else { 30 })
    }

    /// The contract of the function that has just been entered. The parameters that its `ensures`
    /// may name are no longer assignable.
    pub(super) fn contract(&mut self) -> String {
        let requires = self.annotations("requires");
        for parameter in &mut self.body.scope.variables {
            parameter.assignable &= self.dice.chance(60);
        }
        let outer = self.body.scope.clone();
        let variables = &mut self.body.scope.variables;
        variables.retain(|parameter| !parameter.assignable);
        if let Some(result) = self.body.result.clone() {
            self.admit(r"\result", &result, false);
        }
        let ensures = self.annotations("ensures");
        self.body.scope = outer;
        requires + &ensures
    }
}
