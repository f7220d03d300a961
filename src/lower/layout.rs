//! How the values of each type and cell lie in registers and in memory. Sizes saturate.

use std::sync::OnceLock;

use smallvec::{SmallVec, smallvec};

use super::points_to::{Cell, Cells, Shape};
use crate::ssa::{self, Access, WORD, Width};
use crate::support::{Arena, recurse};
use crate::tree::{PointerKind, Program, RecordId, Type, TypeId, Types, VariableId};

#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub bytes: u64,
    pub holds_pointers: bool,
    /// Whether any byte is not part of a pointer.
    pub holds_other_data: bool,
}

impl Extent {
    pub fn saturated(self) -> u32 {
        self.bytes.try_into().unwrap_or(u32::MAX)
    }
}

struct RecordLayout {
    extent: Extent,
    offsets: Vec<u64>,
}

pub struct Layout<'a> {
    pub program: &'a Program,
    pub types: &'a Types,
    pub cells: Cells,
    records: Arena<RecordId, OnceLock<RecordLayout>>,
}

impl<'a> Layout<'a> {
    pub fn new(program: &'a Program, cells: Cells) -> Self {
        let types = &program.types;
        Self {
            program,
            types,
            cells,
            records: types.records.ids().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The words of a value, with where each lies in memory. A fat pointer's are its base, size and
    /// offset, as far as its shape needs them. An aggregate is handled by its address.
    pub fn parts(&self, ty: TypeId, cell: Cell) -> SmallVec<[Access; 3]> {
        let class = self.cells.class(cell);
        let part = |word: u32, width| Access {
            offset: (word * WORD) as i32,
            width,
            class,
        };
        match (self.types[ty], self.cells.shape(cell)) {
            (Type::Void | Type::Function(_), _) => smallvec![],
            (Type::Char, _) if self.cells.foreign.chars => smallvec![part(0, Width::WORD)],
            (Type::Bool | Type::Char, _) if !self.cells.is_exposed(cell) => {
                smallvec![part(0, Width::Byte)]
            }
            (Type::Long | Type::Pointer(PointerKind::Wide, _), _) => {
                smallvec![part(0, Width::Whole(ssa::Type::I64))]
            }
            (Type::Bool | Type::Char | Type::Int, _) => smallvec![part(0, Width::WORD)],
            (Type::Pointer(PointerKind::Fat, _), Shape::Whole)
            | (Type::Pointer(PointerKind::Tagged, _), _) => {
                smallvec![part(0, Width::POINTER), part(1, Width::WORD)]
            }
            (Type::Pointer(PointerKind::Fat, _), Shape::Moved) => smallvec![
                part(0, Width::POINTER),
                part(2, Width::WORD),
                part(1, Width::WORD)
            ],
            (Type::String | Type::Pointer(..) | Type::Record(_) | Type::Array(..), _) => {
                smallvec![part(0, Width::POINTER)]
            }
        }
    }

    pub fn variable_parts(&self, variable: VariableId) -> SmallVec<[Access; 3]> {
        self.parts(
            self.program.variables[variable].ty,
            self.cells.of_variable(variable),
        )
    }

    pub fn variable_extent(&self, variable: VariableId) -> Extent {
        self.extent(
            self.program.variables[variable].ty,
            self.cells.of_variable(variable),
        )
    }

    pub fn extent(&self, mut ty: TypeId, cell: Cell) -> Extent {
        let mut count = 1u64;
        while let Type::Array(element, length) = self.types[ty] {
            ty = element;
            count = count.saturating_mul(length);
        }
        let one = match self.types[ty] {
            Type::Record(record) => self.record(record).extent,
            _ => self.scalar_extent(ty, cell),
        };
        Extent {
            bytes: one.bytes.saturating_mul(count),
            ..one
        }
    }

    fn scalar_extent(&self, ty: TypeId, cell: Cell) -> Extent {
        let parts = self.parts(ty, cell);
        let holds_pointers = match self.types[ty] {
            // Most are the bits of a `dub`, which often look like an address.
            Type::Pointer(PointerKind::Wide, _) => {
                self.cells.allocates_wide || self.cells.foreign.code
            }
            other => matches!(other, Type::Pointer(..) | Type::String),
        };
        Extent {
            bytes: parts.iter().map(|part| u64::from(part.width.bytes())).sum(),
            holds_pointers,
            holds_other_data: parts.iter().any(|part| part.width != Width::POINTER),
        }
    }

    /// An offset that does not fit belongs to a record that cannot be allocated, so any value will
    /// do for it.
    pub fn field_offset(&self, record: RecordId, position: usize) -> i32 {
        self.record(record).offsets[position] as i32
    }

    fn record(&self, record: RecordId) -> &RecordLayout {
        self.records[record].get_or_init(|| self.lay_out_record(record))
    }

    /// Fields lie in order. Those made of whole words are aligned, which pads nothing that C can
    /// reach.
    fn lay_out_record(&self, record: RecordId) -> RecordLayout {
        let align = |bytes: u64| {
            bytes
                .checked_next_multiple_of(WORD.into())
                .unwrap_or(u64::MAX)
        };
        let mut extent = Extent::default();
        let mut offsets = Vec::new();
        let mut has_words = false;
        for (position, field) in self.types.records[record].fields.iter().enumerate() {
            let cell = self.cells.of_field(record, position);
            let inner = recurse(|| self.extent(field.ty, cell));
            if inner.bytes.is_multiple_of(WORD.into()) {
                has_words = true;
                extent.bytes = align(extent.bytes);
            }
            offsets.push(extent.bytes);
            extent.bytes = extent.bytes.saturating_add(inner.bytes);
            extent.holds_pointers |= inner.holds_pointers;
            extent.holds_other_data |= inner.holds_other_data;
        }
        if has_words {
            extent.bytes = align(extent.bytes);
        }
        RecordLayout { extent, offsets }
    }
}
