//! How types lie in the machine's heap: each scalar takes one cell, whatever its width.
//! Counts saturate, because a C0 struct can be larger than any memory and still be pointed to.

use std::ops::Index;

use crate::support::{Arena, Id, recurse};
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

#[derive(Default)]
pub struct Layouts {
    by_type: Arena<TypeId, Layout>,
    is_measured: Arena<TypeId, bool>,
    /// The records that had no fields when they were measured. A C0 session may define them later.
    fieldless: Vec<TypeId>,
}

impl Layouts {
    /// Measures the types that are new, or newly defined. No older type can contain one of those.
    pub fn extend(&mut self, types: &Types) {
        let mut pending: Vec<_> = self
            .fieldless
            .extract_if(.., |&mut ty| !types.fields(ty).is_empty())
            .collect();
        for &ty in &pending {
            self.is_measured[ty] = false;
        }
        pending.extend((self.by_type.len()..types.len()).map(TypeId::new));
        self.by_type.grow(types.len(), Layout::default());
        self.is_measured.grow(types.len(), false);
        for ty in pending {
            self.layout(types, ty);
        }
    }

    /// Measures each type once. A record may hold types with later ids than its own, so this
    /// recurses.
    fn layout(&mut self, types: &Types, ty: TypeId) -> &Layout {
        if !self.is_measured[ty] {
            self.by_type[ty] = recurse(|| self.measure(types, ty));
            self.is_measured[ty] = true;
        }
        &self.by_type[ty]
    }

    fn measure(&mut self, types: &Types, ty: TypeId) -> Layout {
        let empty = Layout {
            narrow: true,
            ..Layout::default()
        };
        match types[ty] {
            Type::Void | Type::Function(_) => empty,
            Type::Bool | Type::Char | Type::Int => Layout::scalar(true),
            Type::Long | Type::String | Type::Pointer(..) => Layout::scalar(false),
            Type::Array(element, length) => {
                let element = self.layout(types, element);
                Layout {
                    cells: element.cells.saturating_mul(length),
                    narrow: element.narrow,
                    ..empty
                }
            }
            Type::Record(_) if types.fields(ty).is_empty() => {
                self.fieldless.push(ty);
                empty
            }
            Type::Record(_) => {
                let mut record = empty;
                let mut starts = Vec::new();
                for field in types.fields(ty) {
                    let field = self.layout(types, field.ty);
                    starts.push(record.cells);
                    record.cells = record.cells.saturating_add(field.cells);
                    record.narrow &= field.narrow;
                }
                record.fields = starts.into();
                record
            }
        }
    }
}

impl Index<TypeId> for Layouts {
    type Output = Layout;

    #[inline(always)]
    fn index(&self, ty: TypeId) -> &Layout {
        &self.by_type[ty]
    }
}
