//! Gives each class of structurally equal types one `TypeId`, and adds it to the program's types.
//!
//! The graph is read as an automaton whose states are the nodes. A node's *constructor* is its
//! output, and its `n`th part is its transition on `n`. Two types are equal just if their states
//! are equivalent, so `partition` finds the classes by minimising that automaton. Aliases are no
//! states: an edge to one leads to its definition.

use rustc_hash::FxHashMap;

use super::partition::{self, InEdge};
use super::{Shape, TypeGraph};
use crate::front::prev::ast::{DeclKind, Member, TypeRef};
use crate::support::{Arena, Id};
use crate::tree::{Field, PointerKind, Record, Type, TypeId, Types};

/// Stands for an unknown type. PREV's `int` has 64 bits, so no sound type has this id.
const UNKNOWN_ID: TypeId = TypeId::INT;

/// What can be told of a node without looking at its parts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Constructor {
    Atom(TypeId),
    Pointer,
    Array {
        length: u64,
    },
    Record {
        components: usize,
    },
    /// An alias or an unknown type, whose class is never asked for.
    Other,
}

impl Constructor {
    fn of(shape: &Shape) -> Self {
        match *shape {
            Shape::Atom(atom) => Self::Atom(atom),
            Shape::Pointer(_) => Self::Pointer,
            Shape::Array(_, length) => Self::Array { length },
            Shape::Record(components) => Self::Record {
                components: components.len(),
            },
            Shape::Alias(_) | Shape::Unknown => Self::Other,
        }
    }
}

impl<'a> TypeGraph<'a> {
    /// `parts_first` has every node, each after what it names or contains in place. Aliases must
    /// have been shortened.
    pub(super) fn assign_ids(&mut self, parts_first: &[TypeRef], types: &mut Types) {
        let mut incoming = self.incoming_edges();
        self.spread_unknown(&mut incoming);
        let constructors: Vec<_> = self.shapes.items().iter().map(Constructor::of).collect();
        let classes = partition::refine(&constructors, &incoming);
        let representatives = self.reserve_ids(parts_first, &classes, types.len());
        self.intern(&representatives, types);
    }

    fn incoming_edges(&self) -> Vec<Vec<InEdge>> {
        let mut incoming = vec![Vec::new(); self.shapes.len()];
        for (ty, shape) in self.shapes.iter() {
            if matches!(shape, Shape::Alias(_)) {
                continue;
            }
            let source = ty.index();
            for (label, part) in shape.parts().enumerate() {
                incoming[self.definition(part).index()].push(InEdge { label, source });
            }
        }
        incoming
    }

    /// Whatever reaches an unknown type becomes unknown, and loses its incoming edges.
    fn spread_unknown(&mut self, incoming: &mut [Vec<InEdge>]) {
        let all = self.shapes.ids();
        let mut pending: Vec<_> = all.filter(|&ty| self.is_unknown(ty)).collect();
        while let Some(part) = pending.pop() {
            for edge in std::mem::take(&mut incoming[part.index()]) {
                let whole = TypeRef::new(edge.source);
                self.shapes[whole] = Shape::Unknown;
                pending.push(whole);
            }
        }
    }

    /// Fills in `ids`, and gives one node of each new type, in the order of their ids.
    ///
    /// A recursive type cannot be interned until its own id is known. But interning numbers new
    /// types in order, from `first_id`, so the ids can be worked out beforehand.
    fn reserve_ids(
        &mut self,
        parts_first: &[TypeRef],
        classes: &[usize],
        first_id: usize,
    ) -> Vec<TypeRef> {
        let mut id_of_class = vec![None; classes.len()];
        let mut representatives = Vec::new();
        self.ids = Arena::filled(self.shapes.len(), UNKNOWN_ID);
        for &ty in parts_first {
            self.ids[ty] = match self.shapes[ty] {
                Shape::Atom(atom) => atom,
                Shape::Alias(definition) => self.ids[definition],
                Shape::Unknown => UNKNOWN_ID,
                Shape::Pointer(_) | Shape::Array(..) | Shape::Record(_) => {
                    let class = classes[ty.index()];
                    let next_id = TypeId::new(first_id + representatives.len());
                    if id_of_class[class].is_none() {
                        representatives.push(ty);
                    }
                    *id_of_class[class].get_or_insert(next_id)
                }
            };
        }
        representatives
    }

    fn intern(&self, representatives: &[TypeRef], types: &mut Types) {
        let names = self.declared_names();
        for &ty in representatives {
            let interned = match self.shapes[ty] {
                Shape::Pointer(target) => Type::Pointer(PointerKind::Thin, self.id(target)),
                Shape::Array(element, length) => Type::Array(self.id(element), length),
                Shape::Record(components) => {
                    let name = names.get(&self.id(ty)).unwrap_or(&"rec");
                    Type::Record(types.records.push(self.record(name, components)))
                }
                Shape::Atom(_) | Shape::Alias(_) | Shape::Unknown => {
                    unreachable!("only a new type has a representative")
                }
            };
            let id = types.intern(interned);
            assert_eq!(id, self.id(ty), "distinct classes are distinct types");
        }
    }

    fn record(&self, name: &str, components: &[Member]) -> Record {
        let field = |component: &Member| Field {
            name: self.input.names.text(component.name.name).into(),
            ty: self.id(component.ty),
        };
        Record {
            name: name.into(),
            fields: components.iter().map(field).collect(),
        }
    }

    /// The first name that the program gives to each type.
    fn declared_names(&self) -> FxHashMap<TypeId, &'a str> {
        let mut names = FxHashMap::default();
        for declaration in self.input.ast.decls.items() {
            if let DeclKind::Type(ty) = declaration.kind {
                let name = self.input.names.text(declaration.name.name);
                names.entry(self.id(ty)).or_insert(name);
            }
        }
        names
    }
}
