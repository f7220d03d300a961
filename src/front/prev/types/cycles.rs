//! Finds the recursive types that are not allowed.
//!
//! A cycle in the graph must pass through a pointer, and also through a record or an array. So
//! there are two kinds of bad cycle, and each is a back edge of a depth-first search that follows
//! only the edges which such a cycle can have. The node that the back edge leaves becomes unknown,
//! which cuts the cycle.

use super::{Shape, TypeGraph};
use crate::front::prev::ast::TypeRef;
use crate::source::Diagnostic;
use crate::support::{Arena, recurse};

#[derive(Clone, Copy, PartialEq)]
pub enum Cycle {
    /// As in `typ t : rec(next : t)`, which would be infinitely large.
    WithoutPointer,
    /// As in `typ t : ptr t`.
    OnlyPointers,
}

impl Cycle {
    fn can_pass_through(self, shape: Shape) -> bool {
        match shape {
            Shape::Alias(_) => true,
            Shape::Pointer(_) => self == Self::OnlyPointers,
            Shape::Array(..) | Shape::Record(_) => self == Self::WithoutPointer,
            Shape::Atom(_) | Shape::Unknown => false,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    NotYet,
    OnPath,
    Done,
}

struct Search {
    cycle: Cycle,
    visits: Arena<TypeRef, Visit>,
    postorder: Vec<TypeRef>,
}

impl TypeGraph<'_> {
    /// Reports and cuts the cycles of one kind. Gives all the nodes, each after those that it
    /// reaches by the edges that were followed.
    pub(super) fn break_cycles(&mut self, cycle: Cycle) -> Vec<TypeRef> {
        let mut search = Search {
            cycle,
            visits: Arena::filled(self.shapes.len(), Visit::NotYet),
            postorder: Vec::new(),
        };
        // In reverse, a whole type is entered before its parts. So a back edge always leaves a
        // name, and the error points there.
        for ty in self.shapes.ids().rev() {
            self.visit(ty, &mut search);
        }
        search.postorder
    }

    fn visit(&mut self, ty: TypeRef, search: &mut Search) {
        if search.visits[ty] != Visit::NotYet {
            return;
        }
        search.visits[ty] = Visit::OnPath;
        let shape = self.shapes[ty];
        if search.cycle.can_pass_through(shape) {
            for part in shape.parts() {
                if search.visits[part] == Visit::OnPath {
                    self.cut(ty);
                }
                recurse(|| self.visit(part, search));
            }
        }
        search.visits[ty] = Visit::Done;
        search.postorder.push(ty);
    }

    #[cold]
    fn cut(&mut self, name: TypeRef) {
        let message = format!(
            "the type {} is defined in terms of itself",
            self.describe(name)
        );
        let error = Diagnostic::error(self.input.ast.types[name].span, message)
            .help("a type can contain itself only through a `ptr` inside a record or an array");
        self.input.diagnostics.push(error);
        self.shapes[name] = Shape::Unknown;
    }
}
