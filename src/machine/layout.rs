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

pub fn lay_out(types: &Types) -> Arena<TypeId, Layout> {
    let mut known = Arena::filled(types.len(), None);
    for ty in known.ids() {
        layout(types, ty, &mut known);
    }
    known
        .items_mut()
        .iter_mut()
        .filter_map(Option::take)
        .collect()
}

fn layout<'k>(
    types: &Types,
    ty: TypeId,
    known: &'k mut Arena<TypeId, Option<Layout>>,
) -> &'k Layout {
    let found = known[ty]
        .take()
        .unwrap_or_else(|| recurse(|| measure(types, ty, known)));
    known[ty].insert(found)
}

fn measure(types: &Types, ty: TypeId, known: &mut Arena<TypeId, Option<Layout>>) -> Layout {
    let empty = Layout {
        narrow: true,
        ..Layout::default()
    };
    match types[ty] {
        Type::Void => empty,
        Type::Bool | Type::Char | Type::Int => Layout {
            cells: 1,
            scalar: true,
            ..empty
        },
        Type::Long | Type::Pointer(..) => Layout {
            cells: 1,
            scalar: true,
            narrow: false,
            ..empty
        },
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
            let starts = types.fields(ty).iter().map(|field| {
                let (start, field) = (record.cells, layout(types, field.ty, known));
                record.cells = start.saturating_add(field.cells);
                record.narrow &= field.narrow;
                start
            });
            Layout {
                fields: starts.collect(),
                ..record
            }
        }
    }
}
