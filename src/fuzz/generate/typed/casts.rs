//! C1's `void*`, and the casts to and from it.

use super::{Generator, Type};

impl Generator {
    /// A type of pointer that a `void*` can hold.
    pub(super) fn any_tag(&mut self) -> Type {
        let mut tags = vec![
            Type::Int.pointer(),
            Type::Int.pointer().pointer(),
            Type::Int.array().pointer(),
            Type::String.pointer(),
        ];
        tags.extend((0..self.function_types.len()).map(Type::Function));
        let pointers = self.palette.iter();
        tags.extend(
            pointers
                .filter(|ty| matches!(ty, Type::Pointer(_)))
                .cloned(),
        );
        self.dice.recent(&tags).expect("there are tags")
    }

    /// A tag that the language tells from this one.
    fn other_tag(&mut self, tag: &Type) -> Type {
        loop {
            let other = self.any_tag();
            if self.spell(&other) != self.spell(tag) {
                return other;
            }
        }
    }

    pub(super) fn cast(&self, pointer: &str, ty: &Type) -> String {
        format!("(({}){pointer})", self.spell(ty))
    }

    /// A pointer of type `tag`, cast to `void*`.
    pub(super) fn tag(&mut self, tag: &Type, depth: u32) -> String {
        let pointer = match *tag {
            Type::Function(id) => self.typed_function(id, depth),
            _ => self.value(tag, depth),
        };
        self.cast(&pointer, &Type::AnyTagged)
    }

    /// A stored `void*`, cast back to `tag`.
    pub(super) fn untag(&mut self, tag: &Type, depth: u32) -> Option<String> {
        let tagged = self.stored(&tag.clone().tagged(), depth)?;
        Some(self.cast(&tagged, tag))
    }

    pub(super) fn wrongly_tagged(&mut self, tag: &Type) -> String {
        let other = self.other_tag(tag);
        self.tag(&other, 0)
    }

    pub(super) fn any_tagged(&mut self, depth: u32) -> String {
        let tag = self.any_tag();
        let found = match self.dice.within(0..=5) {
            0 => Some(self.cast("NULL", &Type::AnyTagged)),
            1 | 2 => self.stored(&Type::AnyTagged, depth),
            _ => self.stored(&tag.clone().tagged(), depth),
        };
        found.unwrap_or_else(|| self.tag(&tag, depth))
    }

    /// A `void*` holds one of two types, an int says which, and a loop casts it by that. So an
    /// invariant load is safe in one arm only. A slip takes the wrong arm on the last trip.
    pub(super) fn variant_loop(&mut self, _: u32) -> Option<()> {
        let trips = self.dice.within(2..=5);
        if !self.is_c1 || !self.affordable(trips * self.length) {
            return None;
        }
        // A wrong load shows when an int is taken for an address, and followed.
        let (first, second) = if self.dice.chance(50) {
            let cell = self.dice.any(&[Type::Int.pointer(), Type::Int.array()]);
            (Type::Int.pointer(), cell.pointer())
        } else {
            let first = self.any_tag();
            let second = self.other_tag(&first);
            (first, second)
        };
        let is_first = self.dice.any(&[0, 1, 1]);
        let kind = self.declare_known(self.opaque(is_first)).text;
        let zero = self.declare_known(self.opaque(0)).text;
        let value = format!(
            "(({kind} > 0) ? {} : {})",
            self.tag(&first, 1),
            self.tag(&second, 1)
        );
        let name = self.temporary(&Type::AnyTagged, &value);
        let guard = self.dice.any(&["true".into(), format!("({name} != NULL)")]);
        self.if_then(&guard, |g| {
            g.count_to(trips, |g, counter| {
                // The optimiser expects both arms to run if the test seems to depend on the data.
                let mut test = if g.dice.chance(70) {
                    format!("({kind} > (h & {zero}))")
                } else {
                    format!("({kind} > 0)")
                };
                if g.slip() {
                    test = format!("({test} != ({} == {}))", counter.text, trips - 1);
                }
                g.if_then(&test, |g| g.use_variant(&name, &first));
                g.or_else(|g| g.use_variant(&name, &second));
            });
        });
        self.admit(&name, &Type::AnyTagged, true);
        Some(())
    }

    fn use_variant(&mut self, name: &str, tag: &Type) {
        let ty = tag.clone().tagged();
        self.admit(name, &ty, false);
        if self.reaches(&ty, &Type::Int) {
            let cell = self.path_to(&Type::Int, name, &ty, 0);
            self.fold(&cell);
        } else {
            self.observe(name, &ty);
        }
        if self.dice.chance(20) {
            self.statements(1);
        }
    }
}
