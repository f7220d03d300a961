//! The heap `H`: a table of objects, each a row of cells, with a precise mark-and-sweep collector.
//! The untouched pages of a huge array take no memory.

use bytemuck::allocation::try_zeroed_slice_box;

use super::layout::Layout;
use super::value::{Address, Value};

/// Bytes that may be allocated before the first collection, and between any two.
const MIN_GROWTH: u64 = 4 << 20;

/// What an object costs besides its cells: its row of the table and the allocator's header.
const OVERHEAD: u64 = size_of::<Object>() as u64 + MALLOC_HEADER_BYTES;
const MALLOC_HEADER_BYTES: u64 = 16;

const NARROW_BYTES: u64 = size_of::<i32>() as u64;
const WIDE_BYTES: u64 = size_of::<Value>() as u64;

/// A wide object of more cells than this is paged.
const MAX_UNPAGED_CELLS: u64 = 1 << 20;
const PAGE_CELLS: usize = 4096;

/// What the first store to a page adds to its object's cost.
const PAGE_BYTES: u64 = PAGE_CELLS as u64 * (WIDE_BYTES - NARROW_BYTES);

enum Object {
    Free,
    /// Ints, bools and chars only: a quarter of the room, and nothing for the collector to scan.
    Narrow(Box<[i32]>),
    Wide(Box<[Value]>),
    /// Wide cells in pages that are made when first written. Until then a page is not scanned, and
    /// costs only as much as an executable's would.
    Paged(Box<[Option<Box<[Value]>>]>),
    /// The bytes of a string. It has no cells.
    Bytes(Box<[u8]>),
}

impl Object {
    fn new(cells: u64, narrow: bool) -> Option<Self> {
        Some(if narrow {
            Self::Narrow(try_zeroed_slice_box(cells as usize).ok()?)
        } else if cells <= MAX_UNPAGED_CELLS {
            Self::Wide(try_zeroed_slice_box(cells as usize).ok()?)
        } else {
            Self::Paged(vec![None; (cells as usize).div_ceil(PAGE_CELLS)].into())
        })
    }

    /// The cost of a new object, near enough.
    fn initial_bytes(cells: u64, narrow: bool) -> u64 {
        let each = if narrow || cells > MAX_UNPAGED_CELLS {
            NARROW_BYTES
        } else {
            WIDE_BYTES
        };
        cells.saturating_mul(each).saturating_add(OVERHEAD)
    }

    fn bytes(&self) -> u64 {
        match self {
            Self::Free => 0,
            Self::Bytes(bytes) => bytes.len() as u64 + OVERHEAD,
            Self::Narrow(cells) => Self::initial_bytes(cells.len() as u64, true),
            Self::Wide(cells) => Self::initial_bytes(cells.len() as u64, false),
            Self::Paged(pages) => {
                let written = pages.iter().flatten().count() as u64;
                Self::initial_bytes((pages.len() * PAGE_CELLS) as u64, false) + written * PAGE_BYTES
            }
        }
    }
}

pub struct Heap {
    objects: Vec<Object>,
    free: Vec<u32>,
    bytes: u64,
    next_collection: u64,
    limit: u64,
}

impl Heap {
    pub fn new(limit: u64) -> Self {
        Self {
            objects: vec![Object::Free],
            free: Vec::new(),
            bytes: 0,
            next_collection: MIN_GROWTH.min(limit),
            limit,
        }
    }

    /// Makes `count` zeroed elements, unless they pass the limit even once all that `roots` cannot
    /// reach is gone.
    pub fn allocate(
        &mut self,
        element: &Layout,
        count: u64,
        roots: impl Iterator<Item = Value>,
    ) -> Option<Address> {
        let cells = element.cells.saturating_mul(count);
        if !self.make_room(Object::initial_bytes(cells, element.narrow), roots) {
            return None;
        }
        self.insert(Object::new(cells, element.narrow)?)
    }

    /// Makes a string, with the same limit as [`Heap::allocate`].
    pub fn allocate_string(
        &mut self,
        bytes: Vec<u8>,
        roots: impl Iterator<Item = Value>,
    ) -> Option<Value> {
        if bytes.is_empty() {
            return Some(Value::ZERO);
        }
        let object = Object::Bytes(bytes.into());
        if !self.make_room(object.bytes(), roots) {
            return None;
        }
        self.insert(object).map(Value::location)
    }

    /// Whether the address is in an object, and that is no string.
    pub fn has_cells(&self, address: Address) -> bool {
        !matches!(
            self.objects[address.object()],
            Object::Free | Object::Bytes(_)
        )
    }

    /// The bytes of a string.
    #[inline]
    pub fn string(&self, string: Value) -> &[u8] {
        match &self.objects[string.base.object()] {
            Object::Bytes(bytes) => bytes,
            _ => &[],
        }
    }

    /// The elements of a C0 array of ints, bools or chars. Null has none.
    pub fn numbers(&self, array: Value) -> &[i32] {
        match &self.objects[array.base.object()] {
            Object::Narrow(cells) => cells,
            _ => &[],
        }
    }

    pub fn numbers_mut(&mut self, array: Value) -> &mut [i32] {
        match &mut self.objects[array.base.object()] {
            Object::Narrow(cells) => cells,
            _ => &mut [],
        }
    }

    /// Collects if it is time to. False if `bytes` more would still pass the limit.
    #[inline]
    fn make_room(&mut self, bytes: u64, roots: impl Iterator<Item = Value>) -> bool {
        if bytes > self.limit {
            return false;
        }
        if self.bytes + bytes <= self.next_collection {
            return true;
        }
        self.collect(roots);
        self.bytes + bytes <= self.limit
    }

    #[inline]
    fn insert(&mut self, object: Object) -> Option<Address> {
        let index = match self.free.pop() {
            Some(index) => index as usize,
            None => {
                self.objects.try_reserve(1).ok()?;
                self.objects.push(Object::Free);
                self.objects.len() - 1
            }
        };
        self.bytes += object.bytes();
        self.objects[index] = object;
        Some(Address::start_of(index))
    }

    #[inline(always)]
    pub fn load(&self, address: Address) -> Value {
        match &self.objects[address.object()] {
            Object::Narrow(cells) => Value::number(cells[address.cell()].into()),
            Object::Wide(cells) => cells[address.cell()],
            Object::Paged(pages) => pages[address.cell() / PAGE_CELLS]
                .as_ref()
                .map_or(Value::ZERO, |page| page[address.cell() % PAGE_CELLS]),
            Object::Free | Object::Bytes(_) => unreachable!("a checked pointer leads to a cell"),
        }
    }

    #[inline(always)]
    pub fn store(&mut self, address: Address, value: Value) {
        match &mut self.objects[address.object()] {
            Object::Narrow(cells) => cells[address.cell()] = value.bits as i32,
            Object::Wide(cells) => cells[address.cell()] = value,
            Object::Paged(pages) => self.bytes += store_in_page(pages, address.cell(), value),
            Object::Free | Object::Bytes(_) => unreachable!("a checked pointer leads to a cell"),
        }
    }

    /// The two ranges are the same or disjoint.
    pub fn copy(&mut self, to: Address, from: Address, cells: u64) {
        for cell in 0..cells {
            self.store(to.plus(cell), self.load(from.plus(cell)));
        }
    }

    #[cold]
    fn collect(&mut self, roots: impl Iterator<Item = Value>) {
        let mut marks = Marks {
            reached: vec![false; self.objects.len()],
            unscanned: Vec::new(),
        };
        let mut root_count = 0;
        for root in roots {
            marks.reach(root);
            root_count += 1;
        }
        while let Some(index) = marks.unscanned.pop() {
            marks.scan(&self.objects[index as usize]);
        }
        // From the top down, so that the lowest free index is reused first.
        self.free.clear();
        for index in (1..self.objects.len()).rev() {
            if !marks.reached[index] {
                self.bytes -= self.objects[index].bytes();
                self.objects[index] = Object::Free;
                self.free.push(index as u32);
            }
        }
        // Allocating as much as this collection had to look at pays for the next one.
        let work = self.bytes
            + (root_count * size_of::<Value>() + self.objects.len() * size_of::<Object>()) as u64;
        self.next_collection = (self.bytes + work.max(MIN_GROWTH)).min(self.limit);
    }
}

/// Returns the bytes that the store has added to the object's cost.
fn store_in_page(pages: &mut [Option<Box<[Value]>>], cell: usize, value: Value) -> u64 {
    let page = &mut pages[cell / PAGE_CELLS];
    let added = if page.is_none() { PAGE_BYTES } else { 0 };
    page.get_or_insert_with(|| vec![Value::ZERO; PAGE_CELLS].into())[cell % PAGE_CELLS] = value;
    added
}

/// The state of the mark phase. A number has object 0 for its base, so every value can be treated
/// as a pointer.
struct Marks {
    reached: Vec<bool>,
    unscanned: Vec<u32>,
}

impl Marks {
    fn reach(&mut self, value: Value) {
        let index = value.base.object();
        if !self.reached[index] {
            self.reached[index] = true;
            self.unscanned.push(index as u32);
        }
    }

    fn scan(&mut self, object: &Object) {
        match object {
            Object::Wide(cells) => {
                for &cell in cells {
                    self.reach(cell);
                }
            }
            Object::Paged(pages) => {
                for &cell in pages.iter().flatten().flatten() {
                    self.reach(cell);
                }
            }
            Object::Free | Object::Narrow(_) | Object::Bytes(_) => {}
        }
    }
}
