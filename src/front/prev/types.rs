//! PREV's types are equal by structure, even when recursive, yet a record's components keep their written names.
//!
//! So the checker works with types as written, which form a graph. Here that graph is validated and minimised once,
//! and each node is given the one `TypeId` of its class. After that, comparing two types is comparing two ids.

use rustc_hash::FxHashMap;

use super::ast::{Decl, Expr, ExprRef, TypeExpr, TypeRef};
use super::bindings::Bindings;
use super::{Input, partition};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Name};
use crate::source::Diagnostic;
use crate::support::{Arena, Id, recurse};
use crate::tree::{Field, PointerKind, Record, Type, TypeId, Types};

const ATOMS: [(TypeId, &str); 4] = [
    (TypeId::VOID, "void"),
    (TypeId::BOOL, "bool"),
    (TypeId::CHAR, "char"),
    (TypeId::LONG, "int"),
];

#[derive(Clone, Copy)]
pub(super) enum Shape<'a> {
    Atom(TypeId),
    Pointer(TypeRef),
    Array(TypeRef, u64),
    Record(&'a [(Identifier, TypeRef)]),
    /// A named type. [`TypeGraph::shape`] never gives one.
    Alias(TypeRef),
    /// A type with an error in it, which is compatible with every other.
    Unknown,
}

impl Shape<'_> {
    fn parts(self) -> impl Iterator<Item = TypeRef> {
        let (only, components) = match self {
            Self::Pointer(part) | Self::Array(part, _) | Self::Alias(part) => (Some(part), &[][..]),
            Self::Record(components) => (None, components),
            Self::Atom(_) | Self::Unknown => (None, &[][..]),
        };
        only.into_iter()
            .chain(components.iter().map(|component| component.1))
    }
}

/// Its first nodes are the syntax tree's types. Then come the atoms, the unknown type, and the checker's pointers.
pub(super) struct TypeGraph<'a> {
    input: Input<'a>,
    shapes: Arena<TypeRef, Shape<'a>>,
    ids: Arena<TypeRef, TypeId>,
    components: FxHashMap<(TypeRef, Name), u32>,
}

/// The two ways in which a type must not reach itself.
#[derive(Clone, Copy, PartialEq)]
enum Cycle {
    /// It would be infinitely large.
    WithoutPointer,
    OnlyPointers,
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

impl<'a> TypeGraph<'a> {
    pub fn new(input: Input<'a>, bindings: &Bindings, types: &mut Types) -> Self {
        let written = input
            .ast
            .types
            .items()
            .iter()
            .map(|(ty, _)| written_shape(input, bindings, ty));
        let shapes = written
            .chain(ATOMS.map(|(atom, _)| Shape::Atom(atom)))
            .chain([Shape::Unknown])
            .collect();
        let mut graph = Self {
            input,
            shapes,
            ids: Arena::default(),
            components: FxHashMap::default(),
        };
        graph.index_components();
        let parts_first = graph.break_cycles(Cycle::WithoutPointer);
        graph.break_cycles(Cycle::OnlyPointers);
        graph.shorten_aliases(&parts_first);
        let classes = graph.classes();
        graph.intern(&parts_first, &classes, types);
        graph
    }

    pub fn atom(&self, atom: TypeId) -> TypeRef {
        TypeRef::new(
            self.input.ast.types.len()
                + ATOMS.iter().take_while(|(other, _)| *other != atom).count(),
        )
    }

    pub fn unknown(&self) -> TypeRef {
        TypeRef::new(self.input.ast.types.len() + ATOMS.len())
    }

    pub fn pointer_to(&mut self, target: TypeRef, types: &mut Types) -> TypeRef {
        if self.is_unknown(target) {
            return target;
        }
        self.ids
            .push(types.intern(Type::Pointer(PointerKind::Thin, self.id(target))));
        self.shapes.push(Shape::Pointer(target))
    }

    pub fn id(&self, ty: TypeRef) -> TypeId {
        self.ids[ty]
    }

    pub fn shape(&self, ty: TypeRef) -> Shape<'a> {
        self.shapes[self.definition(ty)]
    }

    pub fn is_unknown(&self, ty: TypeRef) -> bool {
        matches!(self.shape(ty), Shape::Unknown)
    }

    pub fn agree(&self, a: TypeRef, b: TypeRef) -> bool {
        self.id(a) == self.id(b) || self.is_unknown(a) || self.is_unknown(b)
    }

    /// The position of a record's component.
    pub fn component(&self, record: TypeRef, name: Name) -> Option<u32> {
        self.components
            .get(&(self.definition(record), name))
            .copied()
    }

    /// The type as it was written, in backquotes.
    pub fn describe(&self, ty: TypeRef) -> String {
        format!("`{}`", self.spell(ty))
    }

    pub fn spell(&self, ty: TypeRef) -> String {
        const MOST_BYTES: usize = 80;
        match (
            self.input.ast.types.items().get(ty.index()),
            self.shapes[ty],
        ) {
            (Some((_, span)), _) => {
                let text = &self.input.text[span.range()];
                let shown = &text[..text.floor_char_boundary(MOST_BYTES)];
                shown.split_whitespace().collect::<Vec<_>>().join(" ")
                    + if shown.len() < text.len() { "..." } else { "" }
            }
            (None, Shape::Pointer(target)) => format!("ptr {}", self.spell(target)),
            (None, _) => ATOMS
                .iter()
                .find(|(atom, _)| *atom == self.id(ty))
                .map_or("...", |atom| atom.1)
                .to_owned(),
        }
    }

    fn definition(&self, ty: TypeRef) -> TypeRef {
        if let Shape::Alias(definition) = self.shapes[ty] {
            definition
        } else {
            ty
        }
    }

    fn index_components(&mut self) {
        for (record, shape) in self.shapes.iter() {
            let Shape::Record(components) = *shape else {
                continue;
            };
            for (position, (Identifier { name, span }, _)) in (0..).zip(components) {
                let first = *self.components.entry((record, *name)).or_insert(position);
                if first != position {
                    let first = components[first as usize].0.span;
                    self.input.diagnostics.push(errors::duplicate(
                        "component",
                        self.input.names.text(*name),
                        *span,
                        first,
                    ));
                }
            }
        }
    }

    /// Reports such cycles and cuts them. Gives all the nodes, each after those that it reaches along such a path.
    fn break_cycles(&mut self, cycle: Cycle) -> Vec<TypeRef> {
        let (mut visits, mut order) = (Arena::filled(self.shapes.len(), Visit::New), Vec::new());
        // Whole types come before their parts, so the edge that closes a cycle is always a name's.
        for ty in self.shapes.ids().rev() {
            self.search(ty, cycle, &mut visits, &mut order);
        }
        order
    }

    fn search(
        &mut self,
        ty: TypeRef,
        cycle: Cycle,
        visits: &mut Arena<TypeRef, Visit>,
        order: &mut Vec<TypeRef>,
    ) {
        if visits[ty] != Visit::New {
            return;
        }
        visits[ty] = Visit::Open;
        let shape = self.shapes[ty];
        let is_followed = matches!(shape, Shape::Alias(_))
            || matches!(shape, Shape::Pointer(_)) == (cycle == Cycle::OnlyPointers);
        for part in shape.parts().filter(|_| is_followed) {
            if visits[part] == Visit::Open {
                let error = Diagnostic::error(
                    self.input.ast.types[ty].1,
                    format!(
                        "the type {} is defined in terms of itself",
                        self.describe(ty)
                    ),
                );
                self.input.diagnostics.push(error.help(
                    "a type can contain itself only through a `ptr` inside a record or an array",
                ));
                self.shapes[ty] = Shape::Unknown;
            }
            recurse(|| self.search(part, cycle, visits, order));
        }
        visits[ty] = Visit::Done;
        order.push(ty);
    }

    /// Makes every alias lead straight to its definition.
    fn shorten_aliases(&mut self, parts_first: &[TypeRef]) {
        for &ty in parts_first {
            if let Shape::Alias(next) = self.shapes[ty] {
                self.shapes[ty] = Shape::Alias(self.definition(next));
            }
        }
    }

    /// The class of each node that is no alias. On the way, whatever reaches an unknown type becomes unknown.
    fn classes(&mut self) -> Vec<usize> {
        let mut incoming = vec![Vec::new(); self.shapes.len()];
        for (ty, shape) in self
            .shapes
            .iter()
            .filter(|(_, shape)| !matches!(shape, Shape::Alias(_)))
        {
            for (label, part) in shape.parts().enumerate() {
                incoming[self.definition(part).index()].push((label, ty.index()));
            }
        }
        let mut unknown: Vec<_> = self
            .shapes
            .ids()
            .filter(|&ty| self.is_unknown(ty))
            .map(Id::index)
            .collect();
        while let Some(part) = unknown.pop() {
            for (_, whole) in std::mem::take(&mut incoming[part]) {
                self.shapes[TypeRef::new(whole)] = Shape::Unknown;
                unknown.push(whole);
            }
        }
        let key = |shape: &Shape| match *shape {
            Shape::Atom(atom) => ("atom", atom.index() as u64),
            Shape::Pointer(_) => ("pointer", 0),
            Shape::Array(_, length) => ("array", length),
            Shape::Record(components) => ("record", components.len() as u64),
            Shape::Alias(_) | Shape::Unknown => ("other", 0),
        };
        partition::refine(
            &self.shapes.items().iter().map(key).collect::<Vec<_>>(),
            &incoming,
        )
    }

    /// A recursive type needs its id before it can be interned. Each class is a new type, and ids are given out in
    /// order, so they are worked out first.
    fn intern(&mut self, parts_first: &[TypeRef], classes: &[usize], types: &mut Types) {
        let (mut class_ids, mut representatives) = (vec![None; classes.len()], Vec::new());
        self.ids = Arena::filled(self.shapes.len(), TypeId::VOID);
        for &ty in parts_first {
            self.ids[ty] = match self.shapes[ty] {
                Shape::Atom(atom) => atom,
                Shape::Alias(definition) => self.ids[definition],
                // PREV has no other use for this one.
                Shape::Unknown => TypeId::INT,
                _ => *class_ids[classes[ty.index()]].get_or_insert_with(|| {
                    representatives.push(ty);
                    TypeId::new(types.len() + representatives.len() - 1)
                }),
            };
        }
        let names = self.declared_names();
        for ty in representatives {
            let interned = match self.shapes[ty] {
                Shape::Pointer(target) => Type::Pointer(PointerKind::Thin, self.id(target)),
                Shape::Array(element, length) => Type::Array(self.id(element), length),
                Shape::Record(components) => {
                    let field = |&(name, ty): &(Identifier, _)| Field {
                        name: self.input.names.text(name.name).to_owned(),
                        ty: self.id(ty),
                    };
                    let name = names.get(&self.id(ty)).copied().unwrap_or("rec").to_owned();
                    Type::Record(types.records.push(Record {
                        name,
                        fields: components.iter().map(field).collect(),
                    }))
                }
                Shape::Atom(_) | Shape::Alias(_) | Shape::Unknown => {
                    unreachable!("these stand for no class")
                }
            };
            assert_eq!(
                types.intern(interned),
                self.id(ty),
                "distinct classes are distinct types"
            );
        }
    }

    /// The first name that the program gives to each type.
    fn declared_names(&self) -> FxHashMap<TypeId, &'a str> {
        let named = self
            .input
            .ast
            .decls
            .items()
            .iter()
            .rev()
            .filter_map(|(declaration, name)| match *declaration {
                Decl::Type(ty) => Some((self.id(ty), self.input.names.text(name.name))),
                _ => None,
            });
        named.collect()
    }
}

fn written_shape<'a>(input: Input, bindings: &Bindings, ty: &'a TypeExpr) -> Shape<'a> {
    match *ty {
        TypeExpr::Atom(atom) => Shape::Atom(atom),
        TypeExpr::Pointer(target) => Shape::Pointer(target),
        TypeExpr::Record(ref components) => Shape::Record(components),
        TypeExpr::Array(length, element) => array_length(input, length)
            .map_or(Shape::Unknown, |length| Shape::Array(element, length)),
        TypeExpr::Named(name) => {
            match bindings[name].map(|declaration| &input.ast.decls[declaration].0) {
                Some(&Decl::Type(definition)) => Shape::Alias(definition),
                _ => Shape::Unknown,
            }
        }
    }
}

fn array_length(input: Input, length: ExprRef) -> Option<u64> {
    let value = constant(input, length)?;
    if value <= 0 {
        let error = Diagnostic::error(
            input.ast.exprs[length].1,
            "an array's length must be positive",
        );
        input
            .diagnostics
            .push(error.label(format!("this is {value}")));
    }
    u64::try_from(value).ok().filter(|&value| value > 0)
}

fn constant(input: Input, id: ExprRef) -> Option<i64> {
    let (expr, span) = &input.ast.exprs[id];
    let operand = |id| recurse(|| constant(input, id));
    let value = match *expr {
        Expr::Broken => return None,
        Expr::Literal(TypeId::LONG, value) => return Some(value),
        Expr::Enclosed(inner) => return operand(inner),
        Expr::Unary(operator, inner) if operator.kind == Kind::Plus => return operand(inner),
        Expr::Unary(operator, inner) if operator.kind == Kind::Minus => {
            Some(operand(inner)?.checked_neg())
        }
        Expr::Binary(left, operator, right) => match operator.kind {
            Kind::Plus => Some(operand(left)?.checked_add(operand(right)?)),
            Kind::Minus => Some(operand(left)?.checked_sub(operand(right)?)),
            Kind::Star => Some(operand(left)?.checked_mul(operand(right)?)),
            Kind::Slash => Some(operand(left)?.checked_div(operand(right)?)),
            Kind::Percent => Some(operand(left)?.checked_rem(operand(right)?)),
            _ => None,
        },
        _ => None,
    };
    let label = match value {
        Some(Some(value)) => return Some(value),
        Some(None) => "this overflows or divides by zero",
        None => "only int literals, parentheses and `+ - * / %` can be used",
    };
    input
        .diagnostics
        .push(Diagnostic::error(*span, "an array's length must be a constant").label(label));
    None
}
