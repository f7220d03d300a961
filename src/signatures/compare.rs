//! Compares each foreign declaration with the definition of its symbol. Types compare by structure,
//! and names play no part.
//!
//! This is Hopcroft and Karp's test for the equivalence of automata: assume that two types are
//! equal, merge them in a union-find, and go on to their parts. A recursive type then ends at a
//! pair that is merged already. Every step merges two classes, so the work for all the declarations
//! that match is about linear. A mismatch refutes the assumptions, and they are all dropped.

use rustc_hash::FxHashMap;

use super::{Kind, Linkage, Site, Unit, definitions, sites};

pub struct Mismatch<'a> {
    pub declared: Site<'a>,
    pub defined: Site<'a>,
    /// The declaration's record in whose fields they differ, if it is there that they do.
    pub record: Option<&'a str>,
}

/// The first `limit` mismatches, among the pairs of a declaring and a defining unit that
/// `should_compare` picks. The limit also bounds the work that mismatches waste.
pub fn mismatches(
    units: &[Unit],
    limit: usize,
    should_compare: impl Fn(&Unit, &Unit) -> bool,
) -> Vec<Mismatch<'_>> {
    let definitions = definitions(units);
    let mut equal = UnionFind::default();
    let mut found = Vec::new();
    for declared in sites(units, Linkage::Import) {
        if found.len() == limit {
            break;
        }
        if let Some(&defined) = definitions.get(declared.declaration.symbol.as_str())
            && should_compare(declared.unit, defined.unit)
            && let Some(mismatch) = compare(declared, defined, &mut equal)
        {
            found.push(mismatch);
            equal = UnionFind::default();
        }
    }
    found
}

fn compare<'a>(
    declared: Site<'a>,
    defined: Site<'a>,
    equal: &mut UnionFind,
) -> Option<Mismatch<'a>> {
    if declared.declaration.parameters.len() != defined.declaration.parameters.len() {
        return Some(Mismatch {
            declared,
            defined,
            record: None,
        });
    }
    // Each pair of types comes with the innermost record that it is part of.
    let pairs = declared
        .declaration
        .types()
        .zip(defined.declaration.types());
    let mut pending: Vec<_> = pairs.map(|pair| (pair, None)).collect();
    while let Some(((left, right), mut record)) = pending.pop() {
        if !equal.merge((declared.unit_index, left), (defined.unit_index, right)) {
            continue;
        }
        let left = &declared.unit.signatures.types[left];
        let right = &defined.unit.signatures.types[right];
        if left.kind == Kind::Record && right.kind == Kind::Record {
            record = Some(left.name.as_str());
        }
        if left.kind != right.kind || left.parts.len() != right.parts.len() {
            return Some(Mismatch {
                declared,
                defined,
                record,
            });
        }
        for (&left, &right) in left.parts.iter().zip(&right.parts) {
            pending.push(((left, right), record));
        }
    }
    None
}

/// The index of a unit, and of a type in it.
type TypeKey = (usize, usize);

#[derive(Default)]
struct UnionFind {
    /// The root of a class has no entry.
    parents: FxHashMap<TypeKey, TypeKey>,
}

impl UnionFind {
    /// Tells whether the two were in different classes.
    fn merge(&mut self, left: TypeKey, right: TypeKey) -> bool {
        let left = self.find(left);
        let right = self.find(right);
        if left != right {
            self.parents.insert(left, right);
        }
        left != right
    }

    /// Halves the path on its way to the root.
    fn find(&mut self, mut key: TypeKey) -> TypeKey {
        while let Some(&parent) = self.parents.get(&key) {
            let Some(&grandparent) = self.parents.get(&parent) else {
                return parent;
            };
            self.parents.insert(key, grandparent);
            key = grandparent;
        }
        key
    }
}
