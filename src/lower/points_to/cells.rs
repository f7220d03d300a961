//! The result of the analysis: the cell of each location, what is known of each cell, and what else
//! the walk over the program has noticed.

use super::graph::{Cell, Node, Shape};
use crate::ssa::Class;
use crate::support::{Arena, Id};
use crate::tree::{
    ExprId, FunctionId, PlaceId, Program, RecordId, SignatureId, StringId, VariableId,
};

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub address_taken: bool,
    /// Whether a function other than its owner uses it.
    pub captured: bool,
}

/// What other files may do that this program could not.
#[derive(Clone, Copy, Default)]
pub struct Foreign {
    /// Whether any foreign function is called that is not the library's.
    pub code: bool,
    /// Whether a char may have any value of a C `int`.
    pub chars: bool,
    /// Whether a `ptr void` may be other than null.
    pub void_pointers: bool,
}

/// The first cells are the variables', then come the functions' results, and then the fields.
pub struct Cells {
    pub(super) nodes: Arena<Cell, Node>,
    first_result: usize,
    first_field: Arena<RecordId, usize>,
    /// The number of all those.
    pub(super) named: usize,
    pub(super) places: Arena<PlaceId, Cell>,
    /// For each `Allocate`, the cell of its elements.
    pub(super) allocations: Arena<ExprId, Cell>,
    /// Whether every cell has C's representation, shared or not.
    all_exposed: bool,

    pub usage: Arena<VariableId, Usage>,
    pub foreign: Foreign,
    /// The roots and the functions that they can call, in the order of the source. The fields below
    /// are about these functions only.
    pub reached: Vec<FunctionId>,
    pub called: Arena<FunctionId, bool>,
    /// The functions that a pointer of each function type can point to, in order, each once.
    pub targets: Arena<SignatureId, Vec<FunctionId>>,
    pub allocation_sites: Vec<ExprId>,
    /// The literals, in order, each once.
    pub strings: Vec<StringId>,
    pub allocates_wide: bool,
    pub takes_length: bool,
}

impl Cells {
    /// Numbers the named cells. Nothing is known of them yet.
    pub(super) fn new(program: &Program, all_exposed: bool) -> Self {
        let mut named = program.variables.len() + program.functions.len();
        let mut first_field = Arena::default();
        for record in program.types.records.items() {
            first_field.push(named);
            named += record.fields.len();
        }
        Self {
            nodes: Arena::default(),
            first_result: program.variables.len(),
            first_field,
            named,
            places: Arena::filled(program.places.len(), Cell::new(0)),
            allocations: Arena::filled(program.exprs.len(), Cell::new(0)),
            all_exposed,
            usage: Arena::filled(program.variables.len(), Usage::default()),
            foreign: Foreign::default(),
            reached: Vec::new(),
            called: Arena::filled(program.functions.len(), false),
            targets: Arena::filled(program.types.signatures.len(), Vec::new()),
            allocation_sites: Vec::new(),
            strings: Vec::new(),
            allocates_wide: false,
            takes_length: false,
        }
    }

    pub fn of_variable(&self, variable: VariableId) -> Cell {
        Cell::new(variable.index())
    }

    pub fn of_result(&self, function: FunctionId) -> Cell {
        Cell::new(self.first_result + function.index())
    }

    pub fn of_field(&self, record: RecordId, position: usize) -> Cell {
        Cell::new(self.first_field[record] + position)
    }

    /// An array in place shares the cell of its elements.
    pub fn of_place(&self, place: PlaceId) -> Cell {
        self.places[place]
    }

    pub fn of_allocation(&self, allocate: ExprId) -> Cell {
        self.allocations[allocate]
    }

    fn node(&self, cell: Cell) -> &Node {
        &self.nodes[self.nodes[cell].parent]
    }

    /// Whether the cell has C's representation.
    pub fn is_exposed(&self, cell: Cell) -> bool {
        self.all_exposed || self.node(cell).shared
    }

    /// Whether another file can really read and write the cell.
    pub fn is_shared(&self, cell: Cell) -> bool {
        self.node(cell).shared
    }

    pub fn shape(&self, cell: Cell) -> Shape {
        if self.all_exposed {
            Shape::Moved
        } else {
            self.node(cell).shape
        }
    }

    pub fn class(&self, cell: Cell) -> Class {
        if self.is_exposed(cell) {
            Class::EXPOSED
        } else {
            Class(self.node(cell).parent.index() as u32 + 1)
        }
    }

    /// A class that no cell has, for the word that holds the address of a variable.
    pub fn holder_class(&self, variable: VariableId) -> Class {
        Class((self.nodes.len() + variable.index()) as u32 + 1)
    }
}
