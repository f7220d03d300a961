//! How types lie in the machine's heap: each scalar takes one cell, whatever its width.
//! Counts saturate, because a C0 struct can be larger than any memory and still be pointed to.

use crate::support::{Arena, recurse};
use crate::tree::{Type, TypeId, Types};

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub cells: u64,
    /// Whether a value of the type is the contents of one cell. Other values are locations.
    pub scalar: bool,
    /// Whether every cell fits in 32 bits.
    pub narrow: bool,
    /// The first cell of each field.
    pub fields: Box<[u64]>,
}

impl Layout {
    pub fn scalar(narrow: bool) -> Self {
        Self {
            cells: 1,
            scalar: true,
            narrow,
            fields: Box::default(),
        }
    }
}

pub fn lay_out(types: &Types) -> Arena<TypeId, Layout> {
    let mut known = Arena::filled(types.len(), None);
    let mut layouts = Arena::default();
    for ty in known.ids() {
        layouts.push(layout(types, ty, &mut known).clone());
    }
    layouts
}

/// Measures each type once. A record may hold types with later ids than its own, so this recurses.
fn layout<'k>(
    types: &Types,
    ty: TypeId,
    known: &'k mut Arena<TypeId, Option<Layout>>,
) -> &'k Layout {
    let found = match known[ty].take() {
        Some(found) => found,
        None => recurse(|| measure(types, ty, known)),
    };
    known[ty].insert(found)
}

fn measure(types: &Types, ty: TypeId, known: &mut Arena<TypeId, Option<Layout>>) -> Layout {
    let empty = Layout {
        narrow: true,
        ..Layout::default()
    };
    match types[ty] {
        Type::Void | Type::Function(_) => empty,
        Type::Bool | Type::Char | Type::Int => Layout::scalar(true),
        Type::Long | Type::String | Type::Pointer(..) => Layout::scalar(false),
        Type::Array(element, length) => {
            let element = layout(types, element, known);
            Layout {
                cells: element.cells.saturating_mul(length),
                narrow: element.narrow,
                ..empty
            }
        }
        Type::Record(_) => {
            let mut record = empty;
            let mut starts = Vec::new();
            for field in types.fields(ty) {
                let field = layout(types, field.ty, known);
                starts.push(record.cells);
                record.cells = record.cells.saturating_add(field.cells);
                record.narrow &= field.narrow;
            }
            record.fields = starts.into();
            record
        }
    }
}
