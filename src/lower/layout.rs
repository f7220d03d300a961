//! How the values of each type and cell lie in registers and in memory. Sizes saturate.

use std::cmp::Reverse;
use std::sync::OnceLock;

use smallvec::{SmallVec, smallvec};

use super::points_to::{Cell, Cells, Shape};
use crate::ssa::{self, Access, Width};
use crate::support::{Arena, recurse};
use crate::target::Target;
use crate::tree::{PointerKind, Program, RecordId, Type, TypeId, Types, VariableId};

const INT_BYTES: u32 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// A multiple of the alignment.
    pub bytes: u64,
    pub alignment: u32,
    pub holds_pointers: bool,
    /// Whether any byte is not part of a pointer.
    pub holds_other_data: bool,
}

impl Extent {
    /// The greatest value stands for all sizes whose offsets would not fit an `i32`. No object of
    /// such a type can be allocated.
    pub fn saturated(self) -> u32 {
        i32::try_from(self.bytes).map_or(u32::MAX, i32::cast_unsigned)
    }
}

struct RecordLayout {
    extent: Extent,
    offsets: Vec<u64>,
}

impl RecordLayout {
    /// Places the fields, each given with its position in the source, one after another.
    fn new(fields: &[(usize, Extent)]) -> Self {
        let align = |bytes: u64, to: u32| {
            bytes
                .checked_next_multiple_of(to.into())
                .unwrap_or(u64::MAX)
        };
        let mut extent = Extent {
            bytes: 0,
            alignment: 1,
            holds_pointers: false,
            holds_other_data: false,
        };
        let mut offsets = vec![0; fields.len()];
        for &(position, field) in fields {
            offsets[position] = align(extent.bytes, field.alignment);
            extent.bytes = offsets[position].saturating_add(field.bytes);
            extent.alignment = extent.alignment.max(field.alignment);
            extent.holds_pointers |= field.holds_pointers;
            extent.holds_other_data |= field.holds_other_data;
        }
        extent.bytes = align(extent.bytes, extent.alignment);
        Self { extent, offsets }
    }
}

pub struct Layout<'a> {
    pub program: &'a Program,
    pub types: &'a Types,
    pub cells: Cells,
    pub target: Target,
    records: Arena<RecordId, OnceLock<RecordLayout>>,
}

impl<'a> Layout<'a> {
    pub fn new(program: &'a Program, cells: Cells, target: Target) -> Self {
        let types = &program.types;
        Self {
            program,
            types,
            cells,
            target,
            records: types.records.ids().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The words of a value, with where each lies in memory. A fat pointer's are its base, size and
    /// offset, as far as its shape needs them. An aggregate is handled by its address.
    pub fn parts(&self, ty: TypeId, cell: Cell) -> SmallVec<[Access; 3]> {
        let class = self.cells.class(cell);
        let word = self.target.word_bytes();
        let part = |offset: u32, width| Access {
            offset: offset as i32,
            width,
            class,
        };
        match (self.types[ty], self.cells.shape(cell)) {
            (Type::Void | Type::Function(_), _) => smallvec![],
            (Type::Char, _) if self.cells.foreign.chars => smallvec![part(0, Width::INT)],
            (Type::Bool | Type::Char, _) if !self.cells.is_exposed(cell) => {
                smallvec![part(0, Width::Byte)]
            }
            (Type::Long | Type::Pointer(PointerKind::Wide, _), _) => {
                smallvec![part(0, Width::Whole(ssa::Type::I64))]
            }
            (Type::Bool | Type::Char | Type::Int, _) => smallvec![part(0, Width::INT)],
            (Type::Pointer(PointerKind::Fat, _), Shape::Whole)
            | (Type::Pointer(PointerKind::Tagged, _), _) => {
                smallvec![part(0, Width::POINTER), part(word, Width::INT)]
            }
            (Type::Pointer(PointerKind::Fat, _), Shape::Moved) => smallvec![
                part(0, Width::POINTER),
                part(word + INT_BYTES, Width::INT),
                part(word, Width::INT)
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
        let mut bytes = 0;
        let mut alignment = 1;
        for part in &parts {
            let size = part.width.bytes(self.target);
            bytes += size;
            alignment = alignment.max(size.min(self.target.word_bytes()));
        }
        Extent {
            bytes: bytes.next_multiple_of(alignment).into(),
            alignment,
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

    /// Fields lie in order, as C has them. Where C can reach none, and that saves padding, the most
    /// strictly aligned come first.
    fn lay_out_record(&self, record: RecordId) -> RecordLayout {
        let mut fields = Vec::new();
        let mut is_private = true;
        for (position, field) in self.types.records[record].fields.iter().enumerate() {
            let cell = self.cells.of_field(record, position);
            is_private &= !self.cells.is_exposed(cell);
            fields.push((position, recurse(|| self.extent(field.ty, cell))));
        }
        let in_order = RecordLayout::new(&fields);
        if !is_private {
            return in_order;
        }
        fields.sort_by_key(|(_, extent)| Reverse(extent.alignment));
        let packed = RecordLayout::new(&fields);
        if packed.extent.bytes < in_order.extent.bytes {
            packed
        } else {
            in_order
        }
    }
}
