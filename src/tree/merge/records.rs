//! Each file declares its own records. This finds those that are one type, because a declaration in
//! one file and the definition in another have them in the same place.
//!
//! It is Hopcroft and Karp's test for the equivalence of automata: two records are joined before
//! their fields are compared, so recursive types end, and the time is close to linear.

use super::{Definition, Part, starts};
use crate::support::{Arena, Id};
use crate::tree::signature::{push_components, signature};
use crate::tree::{Record, RecordId, Type, TypeId, Types};
use crate::union_find::UnionFind;

pub struct Records<'a> {
    parts: &'a [Part<'a>],
    /// The id in the whole of each part's first record, and last their number.
    starts: Vec<usize>,
    sets: UnionFind<RecordId>,
}

impl<'a> Records<'a> {
    pub fn new(parts: &'a [Part<'a>]) -> Self {
        let starts = starts(parts, |program| program.types.records.len());
        Self {
            parts,
            sets: UnionFind::new(starts[parts.len()]),
            starts,
        }
    }

    fn representative(&mut self, part: usize, record: RecordId) -> RecordId {
        self.sets
            .find(RecordId::new(self.starts[part] + record.index()))
    }

    /// `None` if the two functions have other types. The sets then mean nothing.
    pub fn unify_signatures(&mut self, left: Definition, right: Definition) -> Option<()> {
        let [left_signature, right_signature] = [left, right].map(|(part, function)| {
            let program = self.parts[part].program;
            Vec::from_iter(signature((program, &program.functions[function])))
        });
        if left_signature.len() != right_signature.len() {
            return None;
        }
        let [left_types, right_types] =
            [left.0, right.0].map(|part| &self.parts[part].program.types);
        let mut pending = Vec::from_iter(left_signature.into_iter().zip(right_signature));
        while let Some((a, b)) = pending.pop() {
            if let (Type::Record(a), Type::Record(b)) = (left_types[a], right_types[b]) {
                let a = self.representative(left.0, a);
                let b = self.representative(right.0, b);
                if a == b {
                    continue;
                }
                self.sets.union(a, b);
            }
            if !push_components((left_types, a), (right_types, b), &mut pending) {
                return None;
            }
        }
        Some(())
    }

    /// Adds all the types to `whole`, and gives what each part's types have become.
    pub fn into_types(mut self, whole: &mut Types) -> Vec<Arena<TypeId, TypeId>> {
        let mut all = Vec::new();
        for (position, part) in self.parts.iter().enumerate() {
            let types = &part.program.types;
            let mut ids: Arena<TypeId, TypeId> = Arena::default();
            // A type is interned after those that it is made of.
            for id in (0..types.len()).map(TypeId::new) {
                let ty = match types[id] {
                    Type::Pointer(kind, pointee) => Type::Pointer(kind, ids[pointee]),
                    Type::Array(element, length) => Type::Array(ids[element], length),
                    Type::Record(record) => Type::Record(self.representative(position, record)),
                    other => other,
                };
                ids.push(whole.intern(ty));
            }
            for record in types.records.items() {
                let mut record: Record = record.clone();
                for field in &mut record.fields {
                    field.ty = ids[field.ty];
                }
                whole.records.push(record);
            }
            all.push(ids);
        }
        all
    }
}
