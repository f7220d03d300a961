//! Tells the collector exactly which words of a heap object are pointers, so that no integer keeps
//! garbage alive.
//!
//! An element with no pointers, or with nothing else, needs only a flag. One that mixes them gets a
//! `PointerMap`. Functions are lowered in parallel, so all maps are made beforehand, and types with
//! the same map share it.

use rustc_hash::FxHashMap;

use super::layout::Layout;
use super::points_to::{Cell, Cells, Shape};
use crate::ssa::{Contents, MapId, PointerMap, PointerRun};
use crate::support::{Arena, recurse};
use crate::tree::{ExprId, PointerKind, Program, RecordId, Type, TypeId};

/// A type with more parts than this is searched conservatively. That keeps the time linear when
/// thousands of records nest.
const MAX_PARTS: usize = 1 << 14;

/// What one allocation makes some number of.
#[derive(Clone, Copy)]
pub struct Element {
    pub ty: TypeId,
    pub cell: Cell,
    /// Whether the count is stored before the first.
    pub counted: bool,
}

impl Element {
    pub fn single(ty: TypeId, cell: Cell) -> Self {
        Self {
            ty,
            cell,
            counted: false,
        }
    }

    pub fn of_allocation(program: &Program, cells: &Cells, allocate: ExprId) -> Self {
        let Type::Pointer(kind, ty) = program.types[program.exprs[allocate].ty] else {
            unreachable!("an allocation gives a pointer")
        };
        Self {
            ty,
            cell: cells.of_allocation(allocate),
            counted: kind == PointerKind::Counted,
        }
    }

    /// All that the places of its pointers depend on.
    fn key(self, layout: &Layout) -> Key {
        (self.ty, layout.cells.shape(self.cell), self.counted)
    }
}

type Key = (TypeId, Shape, bool);

#[derive(Default)]
pub struct PointerMaps {
    mixed: FxHashMap<Key, Contents>,
}

impl PointerMaps {
    /// `elements` must be all that the world can allocate. Their maps are added to `maps`.
    pub fn new(layout: &Layout, elements: &[Element], maps: &mut Arena<MapId, PointerMap>) -> Self {
        let mut mixed = FxHashMap::default();
        let mut ids: FxHashMap<PointerMap, MapId> = FxHashMap::default();
        for &element in elements {
            if uniform_contents(layout, element).is_some()
                || mixed.contains_key(&element.key(layout))
            {
                continue;
            }
            let contents = match describe(layout, element) {
                Some(map) => {
                    Contents::Mixed(*ids.entry(map.clone()).or_insert_with(|| maps.push(map)))
                }
                None => Contents::Pointers,
            };
            mixed.insert(element.key(layout), contents);
        }
        Self { mixed }
    }

    pub fn contents(&self, layout: &Layout, element: Element) -> Contents {
        uniform_contents(layout, element).unwrap_or_else(|| self.mixed[&element.key(layout)])
    }
}

/// `None` if the element needs a map.
fn uniform_contents(layout: &Layout, element: Element) -> Option<Contents> {
    let extent = layout.extent(element.ty, element.cell);
    // Of an element that is too large to allocate, there can only be none.
    if !extent.holds_pointers || extent.bytes > i32::MAX as u64 {
        return Some(Contents::Plain);
    }
    (!extent.holds_other_data).then_some(Contents::Pointers)
}

fn describe(layout: &Layout, element: Element) -> Option<PointerMap> {
    let mut builder = RunBuilder {
        layout,
        runs: Vec::new(),
        first_places: FxHashMap::default(),
        parts: 0,
    };
    builder.add(element.ty, element.cell, 0);
    let words = layout.extent(element.ty, element.cell).saturated() / layout.target.word_bytes();
    (builder.parts <= MAX_PARTS).then_some(PointerMap {
        words,
        counted: element.counted,
        runs: builder.runs,
    })
}

struct RunBuilder<'a> {
    layout: &'a Layout<'a>,
    runs: Vec<PointerRun>,
    /// The word at which each record type first occurs. Later ones repeat that.
    first_places: FxHashMap<RecordId, u32>,
    parts: usize,
}

impl RunBuilder<'_> {
    /// Adds a part of the element that starts at word `start`. Whatever holds a pointer is made of
    /// whole, aligned words.
    fn add(&mut self, ty: TypeId, cell: Cell, start: u32) {
        self.parts += 1;
        let extent = self.layout.extent(ty, cell);
        if !extent.holds_pointers || self.parts > MAX_PARTS {
            return;
        }
        let words = extent.saturated() / self.layout.target.word_bytes();
        match self.layout.types[ty] {
            _ if !extent.holds_other_data => self.add_pointers(start, words),
            Type::Array(element, length) => {
                recurse(|| self.add(element, cell, start));
                let each = words / length as u32;
                if length > 1 {
                    self.runs.push(PointerRun {
                        start: start + each,
                        words: words - each,
                        distance: each,
                    });
                }
            }
            Type::Record(record) => self.add_record(record, start, words),
            // The address is the first word of a fat or a wide pointer.
            _ => self.add_pointers(start, 1),
        }
    }

    fn add_record(&mut self, record: RecordId, start: u32, words: u32) {
        if let Some(&first) = self.first_places.get(&record) {
            self.runs.push(PointerRun {
                start,
                words,
                distance: start - first,
            });
            return;
        }
        self.first_places.insert(record, start);
        let layout = self.layout;
        let mut fields = Vec::from_iter(layout.types.records[record].fields.iter().enumerate());
        fields.sort_by_key(|&(position, _)| layout.field_offset(record, position));
        for (position, field) in fields {
            let offset = layout.field_offset(record, position) as u32 / layout.target.word_bytes();
            recurse(|| {
                self.add(
                    field.ty,
                    layout.cells.of_field(record, position),
                    start + offset,
                )
            });
        }
    }

    fn add_pointers(&mut self, start: u32, words: u32) {
        match self.runs.last_mut() {
            Some(last) if last.distance == 0 && last.start + last.words == start => {
                last.words += words
            }
            _ => self.runs.push(PointerRun {
                start,
                words,
                distance: 0,
            }),
        }
    }
}
