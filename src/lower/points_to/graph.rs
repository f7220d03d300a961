//! The points-to graph: a union-find forest of cells, each of which points to at most one other.

use crate::support::{Arena, Id, id};

id!(Cell, "cell");

/// What is known of every fat pointer in a cell. The number is that of the words it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    /// Null, or offset 0 and size 1.
    Single = 1,
    /// Offset 0.
    Whole = 2,
    Moved = 3,
}

#[derive(Clone, Copy)]
pub struct Node {
    /// Towards the representative of the cells that are unified with this one.
    pub parent: Cell,
    /// The cell that pointers stored here point to.
    target: Option<Cell>,
    pub shape: Shape,
    /// Whether other files can reach it.
    pub shared: bool,
}

#[derive(Default)]
pub struct Graph {
    nodes: Arena<Cell, Node>,
    /// Pointers go from the first cell to the second.
    flows: Vec<(Cell, Cell)>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn add_cell(&mut self) -> Cell {
        self.add_pointer(Shape::Single, None)
    }

    /// A cell that holds pointers of at least that shape.
    pub fn add_pointer(&mut self, shape: Shape, target: Option<Cell>) -> Cell {
        let parent = Cell::new(self.nodes.len());
        self.nodes.push(Node {
            parent,
            target,
            shape,
            shared: false,
        })
    }

    /// The representative of a cell. It halves the path on the way.
    fn find(&mut self, mut cell: Cell) -> Cell {
        while self.nodes[cell].parent != cell {
            let grandparent = self.nodes[self.nodes[cell].parent].parent;
            self.nodes[cell].parent = grandparent;
            cell = grandparent;
        }
        cell
    }

    /// Makes two cells one, and then what they point to, and so on.
    pub fn unify(&mut self, mut a: Cell, mut b: Cell) {
        loop {
            a = self.find(a);
            b = self.find(b);
            if a == b {
                return;
            }
            let kept = a.min(b);
            let lost = a.max(b);
            self.nodes[lost].parent = kept;
            match (self.nodes[kept].target, self.nodes[lost].target) {
                (Some(first), Some(second)) => (a, b) = (first, second),
                (first, second) => {
                    self.nodes[kept].target = first.or(second);
                    return;
                }
            }
        }
    }

    /// The cell that the pointers in `holder` point to.
    pub fn target(&mut self, holder: Cell) -> Cell {
        let holder = self.find(holder);
        if let Some(target) = self.nodes[holder].target {
            return target;
        }
        let target = self.add_cell();
        self.nodes[holder].target = Some(target);
        target
    }

    /// Notes that a pointer may be copied from one cell to the other.
    pub fn add_flow(&mut self, from: Cell, to: Cell) {
        self.flows.push((from, to));
        let from_target = self.target(from);
        let to_target = self.target(to);
        self.unify(from_target, to_target);
    }

    /// Marks a cell as within the reach of other files, and tells whether that is new. Nothing may
    /// be unified afterwards.
    pub fn share(&mut self, cell: Cell) -> bool {
        let cell = self.find(cell);
        !std::mem::replace(&mut self.nodes[cell].shared, true)
    }

    /// Notes that the cell may hold any pointer.
    pub fn allow_any_shape(&mut self, cell: Cell) {
        let cell = self.find(cell);
        self.nodes[cell].shape = Shape::Moved;
    }

    /// The nodes, in which each `parent` is a representative, and that has the final shape.
    pub fn solve(mut self) -> Arena<Cell, Node> {
        for cell in self.nodes.ids() {
            self.nodes[cell].parent = self.find(cell);
        }
        self.spread_shapes();
        self.nodes
    }

    /// A cell's shape only rises, and at most twice, so each flow is followed at most twice.
    fn spread_shapes(&mut self) {
        for (from, to) in &mut self.flows {
            *from = self.nodes[*from].parent;
            *to = self.nodes[*to].parent;
        }
        self.flows.sort_unstable();
        let mut pending = Vec::new();
        for node in self.nodes.items_mut() {
            if node.shape > Shape::Single {
                pending.push((node.parent, node.shape));
            }
            node.shape = Shape::Single;
        }
        while let Some((cell, shape)) = pending.pop() {
            if self.nodes[cell].shape >= shape {
                continue;
            }
            self.nodes[cell].shape = shape;
            let first = self.flows.partition_point(|&(from, _)| from < cell);
            for &(_, to) in self.flows[first..]
                .iter()
                .take_while(|&&(from, _)| from == cell)
            {
                pending.push((to, shape));
            }
        }
    }
}
