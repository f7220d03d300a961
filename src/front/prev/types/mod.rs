//! Structural type equivalence. PREV's types are equal if they unfold to the same tree, even when
//! they are recursive, and whatever their components are called:
//!
//! ```text
//! typ a : rec(head : int, tail : ptr a)
//! typ b : rec(x : int, y : ptr rec(x : int, y : ptr b))        the same type as a
//! ```
//!
//! Yet `.head` works only on what was declared with `a`. So the checker works with types as they
//! are written, which form a graph: a node for each type expression, with edges to its parts, and
//! from a name to its definition. [`TypeGraph::new`] prepares that graph once:
//!
//! 1. It evaluates the lengths of arrays (`lengths`).
//! 2. It reports and cuts the cycles that are not allowed (`cycles`).
//! 3. It finds the classes of equal nodes by partition refinement, and gives each class one
//!    `TypeId` (`equivalence`, `partition`).
//!
//! After that, comparing two types is comparing two ids.
//!
//! Weakness: the program's tree has one record for each class, so a debugger or a trace shows one
//! spelling of the components for all its members.

mod cycles;
mod equivalence;
mod lengths;
mod partition;

use rustc_hash::FxHashMap;

use super::Input;
use super::ast::{DeclKind, Member, TypeExpr, TypeRef};
use super::bindings::Bindings;
use crate::front::errors;
use crate::front::syntax::{Identifier, Name};
use crate::support::{Arena, Id};
use crate::tree::{PointerKind, Type, TypeId, Types};
use cycles::Cycle;

const ATOMS: [(TypeId, &str); 4] = [
    (TypeId::VOID, "void"),
    (TypeId::BOOL, "bool"),
    (TypeId::CHAR, "char"),
    (TypeId::LONG, "int"),
];

/// A message cuts a longer type short.
const MAX_SPELLING_BYTES: usize = 80;

/// A node of the graph.
#[derive(Clone, Copy)]
pub(super) enum Shape<'a> {
    Atom(TypeId),
    Pointer(TypeRef),
    Array(TypeRef, u64),
    Record(&'a [Member]),
    /// A name for another node. [`TypeGraph::shape`] never gives one.
    Alias(TypeRef),
    /// A type with an error in it. It agrees with every other, so that no more errors follow.
    Unknown,
}

impl<'a> Shape<'a> {
    fn of(input: Input, bindings: &Bindings, written: &'a TypeExpr) -> Self {
        match *written {
            TypeExpr::Atom(atom) => Self::Atom(atom),
            TypeExpr::Pointer(target) => Self::Pointer(target),
            TypeExpr::Record(ref components) => Self::Record(components),
            TypeExpr::Array(length, element) => match lengths::array_length(input, length) {
                Some(length) => Self::Array(element, length),
                None => Self::Unknown,
            },
            TypeExpr::Named(name) => {
                if let Some(declaration) = bindings[name]
                    && let DeclKind::Type(definition) = input.ast.decls[declaration].kind
                {
                    return Self::Alias(definition);
                }
                Self::Unknown
            }
        }
    }

    /// The targets of its edges, in order.
    fn parts(self) -> impl Iterator<Item = TypeRef> {
        let (only, components): (_, &[Member]) = match self {
            Self::Pointer(part) | Self::Array(part, _) | Self::Alias(part) => (Some(part), &[]),
            Self::Record(components) => (None, components),
            Self::Atom(_) | Self::Unknown => (None, &[]),
        };
        let components = components.iter().map(|component| component.ty);
        only.into_iter().chain(components)
    }
}

pub(super) struct TypeGraph<'a> {
    input: Input<'a>,
    /// First come the syntax tree's types, under their own numbers. Then come the [`ATOMS`], the
    /// unknown type, and the pointers that the checker makes.
    shapes: Arena<TypeRef, Shape<'a>>,
    ids: Arena<TypeRef, TypeId>,
    /// The position of each component, by its record and its name.
    components: FxHashMap<(TypeRef, Name), u32>,
}

impl<'a> TypeGraph<'a> {
    /// Reports what is wrong with the program's types, and adds the sound ones to `types`.
    pub fn new(input: Input<'a>, bindings: &Bindings, types: &mut Types) -> Self {
        let mut shapes = Arena::default();
        for written in input.ast.types.items() {
            shapes.push(Shape::of(input, bindings, &written.kind));
        }
        for (atom, _) in ATOMS {
            shapes.push(Shape::Atom(atom));
        }
        shapes.push(Shape::Unknown);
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
        graph.assign_ids(&parts_first, types);
        graph
    }

    pub fn atom(&self, atom: TypeId) -> TypeRef {
        let position = ATOMS.iter().position(|&(other, _)| other == atom);
        TypeRef::new(self.input.ast.types.len() + position.expect("it is one of PREV's atoms"))
    }

    pub fn unknown(&self) -> TypeRef {
        TypeRef::new(self.input.ast.types.len() + ATOMS.len())
    }

    /// Makes the type of a `$`, a `new` or a `null`. If the program has written an equal type,
    /// interning gives that type's id.
    pub fn pointer_to(&mut self, target: TypeRef, types: &mut Types) -> TypeRef {
        if self.is_unknown(target) {
            return target;
        }
        let id = types.intern(Type::Pointer(PointerKind::Thin, self.id(target)));
        self.ids.push(id);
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

    pub fn is_aggregate(&self, ty: TypeRef) -> bool {
        matches!(self.shape(ty), Shape::Array(..) | Shape::Record(_))
    }

    /// Whether the types are equal, or an error has been reported in one of them.
    pub fn agree(&self, a: TypeRef, b: TypeRef) -> bool {
        self.id(a) == self.id(b) || self.is_unknown(a) || self.is_unknown(b)
    }

    pub fn can_cast(&self, from: TypeRef, to: TypeRef) -> bool {
        match (self.shape(from), self.shape(to)) {
            (Shape::Unknown, _) | (_, Shape::Unknown | Shape::Atom(TypeId::VOID)) => true,
            (Shape::Atom(from), Shape::Atom(TypeId::LONG)) => from != TypeId::VOID,
            (Shape::Pointer(target), Shape::Pointer(_)) => self.id(target) == TypeId::VOID,
            _ => false,
        }
    }

    /// The position of a record's component.
    pub fn component(&self, record: TypeRef, name: Name) -> Option<u32> {
        let key = (self.definition(record), name);
        self.components.get(&key).copied()
    }

    /// As [`Self::spell`], in backquotes.
    pub fn describe(&self, ty: TypeRef) -> String {
        format!("`{}`", self.spell(ty))
    }

    /// The type as it was written, on one line. `...` stands for what is left out or unknown.
    pub fn spell(&self, ty: TypeRef) -> String {
        if let Some(written) = self.input.ast.types.items().get(ty.index()) {
            return abridge(&self.input.text[written.span.range()]);
        }
        if let Shape::Pointer(target) = self.shapes[ty] {
            return format!("ptr {}", self.spell(target));
        }
        match ATOMS.iter().find(|&&(atom, _)| atom == self.id(ty)) {
            Some(&(_, name)) => name.into(),
            None => "...".into(),
        }
    }

    /// As [`Self::spell`], if that is fit to go into the program: whole, and with no comment to
    /// swallow the rest of its line.
    pub fn spell_exactly(&self, ty: TypeRef) -> Option<String> {
        let spelling = self.spell(ty);
        if spelling.contains("...") || spelling.contains('#') {
            return None;
        }
        Some(spelling)
    }

    /// Looks through one alias, which is enough after [`Self::shorten_aliases`].
    fn definition(&self, ty: TypeRef) -> TypeRef {
        match self.shapes[ty] {
            Shape::Alias(definition) => definition,
            _ => ty,
        }
    }

    /// Makes every alias lead straight to its definition.
    fn shorten_aliases(&mut self, parts_first: &[TypeRef]) {
        for &ty in parts_first {
            if let Shape::Alias(next) = self.shapes[ty] {
                self.shapes[ty] = Shape::Alias(self.definition(next));
            }
        }
    }

    /// Also reports each name that a record has twice.
    fn index_components(&mut self) {
        for (record, shape) in self.shapes.iter() {
            let Shape::Record(components) = *shape else {
                continue;
            };
            for (position, component) in (0..).zip(components) {
                let Identifier { name, span } = component.name;
                let first = *self.components.entry((record, name)).or_insert(position);
                if first != position {
                    let text = self.input.names.text(name);
                    let first_span = components[first as usize].name.span;
                    let error = errors::duplicate("component", text, span, first_span);
                    self.input.diagnostics.push(error);
                }
            }
        }
    }
}

fn abridge(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(MAX_SPELLING_BYTES)];
    let mut line = Vec::from_iter(shown.split_whitespace()).join(" ");
    if shown.len() < text.len() {
        line += "...";
    }
    line
}
