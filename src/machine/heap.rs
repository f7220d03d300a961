//! The heap `H`: a table of objects, each a row of cells, with a precise mark-and-sweep collector.
//! Cells come zeroed from the host's allocator, so the untouched pages of a huge array cost nothing.

use bytemuck::allocation::try_zeroed_slice_box;

use super::layout::Layout;
use super::value::{Address, Value};

/// Bytes that may be allocated before the first collection, and between any two.
const LEAST_GROWTH: u64 = 4 << 20;

/// What an object costs besides its cells: its row of the table and the allocator's header.
const OVERHEAD: u64 = size_of::<Object>() as u64 + 16;

enum Object {
    Free,
    /// Ints, bools and chars only: a quarter of the room, and nothing for the collector to scan.
    Narrow(Box<[i32]>),
    Wide(Box<[Value]>),
}

impl Object {
    fn bytes(&self) -> u64 {
        match self {
            Self::Free => 0,
            Self::Narrow(cells) => OVERHEAD + size_of_val(&**cells) as u64,
            Self::Wide(cells) => OVERHEAD + size_of_val(&**cells) as u64,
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
            next_collection: LEAST_GROWTH.min(limit),
            limit,
        }
    }

    /// Makes `count` zeroed elements, unless they pass the limit even once all that `roots` cannot reach is gone.
    pub fn allocate(&mut self, element: &Layout, count: u64, roots: impl Iterator<Item = Value>) -> Option<Address> {
        let cells = element.cells.checked_mul(count)?;
        let cell_bytes = if element.narrow { size_of::<i32>() } else { size_of::<Value>() };
        let bytes = cells.checked_mul(cell_bytes as u64)?.checked_add(OVERHEAD).filter(|&bytes| bytes <= self.limit)?;
        if self.bytes + bytes > self.next_collection {
            self.collect(roots);
            if self.bytes + bytes > self.limit {
                return None;
            }
        }
        let object = if element.narrow {
            Object::Narrow(try_zeroed_slice_box(cells as usize).ok()?)
        } else {
            Object::Wide(try_zeroed_slice_box(cells as usize).ok()?)
        };
        let index = match self.free.pop() {
            Some(index) => index as usize,
            None => {
                self.objects.try_reserve(1).ok()?;
                self.objects.push(Object::Free);
                self.objects.len() - 1
            }
        };
        self.objects[index] = object;
        self.bytes += bytes;
        Some(Address::start_of(index))
    }

    #[inline(always)]
    pub fn load(&self, address: Address) -> Value {
        match &self.objects[address.object()] {
            Object::Narrow(cells) => Value::number(cells[address.cell()].into()),
            Object::Wide(cells) => cells[address.cell()],
            Object::Free => unreachable!("a checked pointer keeps its object alive"),
        }
    }

    #[inline(always)]
    pub fn store(&mut self, address: Address, value: Value) {
        match &mut self.objects[address.object()] {
            Object::Narrow(cells) => cells[address.cell()] = value.bits as i32,
            Object::Wide(cells) => cells[address.cell()] = value,
            Object::Free => unreachable!("a checked pointer keeps its object alive"),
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
        let mut marks = Marks { reached: vec![false; self.objects.len()], unscanned: Vec::new() };
        let root_count = roots.map(|root| marks.reach(root)).count();
        while let Some(index) = marks.unscanned.pop() {
            if let Object::Wide(cells) = &self.objects[index as usize] {
                cells.iter().for_each(|&cell| marks.reach(cell));
            }
        }
        self.free.clear();
        for index in (1..self.objects.len()).rev().filter(|&index| !marks.reached[index]) {
            self.bytes -= std::mem::replace(&mut self.objects[index], Object::Free).bytes();
            self.free.push(index as u32);
        }
        // Allocating as much as this collection had to look at pays for the next one.
        let work = self.bytes + (root_count * size_of::<Value>() + self.objects.len() * size_of::<Object>()) as u64;
        self.next_collection = (self.bytes + work.max(LEAST_GROWTH)).min(self.limit);
    }
}

struct Marks {
    reached: Vec<bool>,
    unscanned: Vec<u32>,
}

impl Marks {
    fn reach(&mut self, value: Value) {
        let index = value.base.object();
        if !std::mem::replace(&mut self.reached[index], true) {
            self.unscanned.push(index as u32);
        }
    }
}
