//! The control-flow graph of a function's reachable blocks: order, predecessors and dominators.

use super::{Block, Edge, ExitKind, Function};
use crate::support::{Arena, Id};

/// An edge, named from the block that it leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Incoming {
    pub from: Block,
    pub edge: u32,
}

impl std::ops::Index<Incoming> for Function {
    type Output = Edge;

    fn index(&self, incoming: Incoming) -> &Edge {
        &self[incoming.from].exit.edges[incoming.edge as usize]
    }
}

impl std::ops::IndexMut<Incoming> for Function {
    fn index_mut(&mut self, incoming: Incoming) -> &mut Edge {
        &mut self[incoming.from].exit.edges[incoming.edge as usize]
    }
}

#[derive(Clone, Copy)]
struct Node {
    /// The place in `order`.
    rank: u32,
    /// Where its predecessors start in `incoming`, and how many there are.
    first_incoming: u32,
    incoming: u32,
    dominator: Block,
    /// It dominates the blocks whose `preorder` lies in `preorder..preorder + dominated`.
    preorder: u32,
    dominated: u32,
}

const UNREACHED: u32 = u32::MAX;

pub struct Cfg {
    /// Reverse postorder: only a loop's back edges go backwards.
    pub order: Vec<Block>,
    nodes: Arena<Block, Node>,
    incoming: Vec<Incoming>,
}

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let blank = Node {
            rank: UNREACHED,
            first_incoming: 0,
            incoming: 0,
            dominator: function.entry(),
            preorder: 0,
            dominated: 1,
        };
        let mut cfg = Self {
            order: Vec::new(),
            nodes: Arena::filled(function.blocks.len(), blank),
            incoming: Vec::new(),
        };
        cfg.find_order(function);
        cfg.find_predecessors(function);
        cfg.find_dominators();
        cfg
    }

    fn find_order(&mut self, function: &Function) {
        self.order.reserve(function.blocks.len());
        let visit = |block: Block| (block, function[block].exit.edges.len());
        let mut stack = vec![visit(function.entry())];
        self.nodes[function.entry()].rank = 0;
        // Edges are taken last to first, so that the first comes first in the result.
        while let Some((block, remaining)) = stack.last_mut() {
            if *remaining == 0 {
                self.order.push(*block);
                stack.pop();
                continue;
            }
            *remaining -= 1;
            let to = function[*block].exit.edges[*remaining].to;
            self.nodes[to].incoming += 1;
            if self.nodes[to].rank == UNREACHED {
                self.nodes[to].rank = 0;
                stack.push(visit(to));
            }
        }
        self.order.reverse();
    }

    fn find_predecessors(&mut self, function: &Function) {
        let mut total = 0;
        for (rank, &block) in self.order.iter().enumerate() {
            let node = &mut self.nodes[block];
            (node.rank, node.first_incoming) = (rank as u32, total);
            total += std::mem::take(&mut node.incoming);
        }
        self.incoming = vec![
            Incoming {
                from: function.entry(),
                edge: 0
            };
            total as usize
        ];
        for &from in &self.order {
            for (edge, Edge { to, .. }) in function[from].exit.edges.iter().enumerate() {
                let node = &mut self.nodes[*to];
                self.incoming[(node.first_incoming + node.incoming) as usize] = Incoming {
                    from,
                    edge: edge as u32,
                };
                node.incoming += 1;
            }
        }
    }

    /// Cooper, Harvey and Kennedy's method. In a reducible graph one sweep over the forward edges is enough.
    fn find_dominators(&mut self) {
        let mut passed = Arena::filled(self.nodes.len(), self.order[0]);
        for position in 1..self.order.len() {
            let block = self.order[position];
            self.nodes[block].dominator = self.meet_predecessors(block, &mut passed);
        }
        for &block in self.order[1..].iter().rev() {
            let Node {
                dominator,
                dominated,
                ..
            } = self.nodes[block];
            self.nodes[dominator].dominated += dominated;
        }
        let mut taken = Arena::filled(self.nodes.len(), 1);
        for &block in &self.order[1..] {
            let Node {
                dominator,
                dominated,
                ..
            } = self.nodes[block];
            self.nodes[block].preorder = self.nodes[dominator].preorder + taken[dominator];
            taken[dominator] += dominated;
        }
    }

    /// Climbs from each forward predecessor to where they all meet. `passed` notes for which block a climb last went
    /// through each one, so that no stretch is climbed twice.
    fn meet_predecessors(&self, block: Block, passed: &mut Arena<Block, Block>) -> Block {
        let mut forward = self
            .predecessors(block)
            .iter()
            .map(|edge| edge.from)
            .filter(|&from| !self.is_back_edge(from, block));
        let mut meeting = forward
            .next()
            .expect("a block is first reached by a forward edge");
        for mut runner in forward {
            while runner != meeting && passed[runner] != block {
                let lower = if self.rank(runner) > self.rank(meeting) {
                    &mut runner
                } else {
                    &mut meeting
                };
                passed[*lower] = block;
                *lower = self.dominator(*lower);
            }
        }
        meeting
    }

    /// The nearest edges out of branches that were surely taken on the way along an edge, latest first.
    pub fn branches_before(
        &self,
        function: &Function,
        edge: Incoming,
    ) -> impl Iterator<Item = Incoming> {
        const MOST_ANCESTORS: usize = 4;
        let ancestors =
            std::iter::successors(Some(edge.from), |&block| Some(self.dominator(block)))
                .take(MOST_ANCESTORS);
        let sole_entries = ancestors.filter_map(|block| {
            if let &[only] = self.predecessors(block) {
                Some(only)
            } else {
                None
            }
        });
        std::iter::once(edge)
            .chain(sole_entries)
            .filter(|edge| function[edge.from].exit.kind == ExitKind::Branch)
    }

    pub fn reaches(&self, block: Block) -> bool {
        block.index() < self.nodes.len() && self.nodes[block].rank != UNREACHED
    }

    #[inline]
    pub fn rank(&self, block: Block) -> usize {
        self.nodes[block].rank as usize
    }

    /// In the order of the blocks they leave, so back edges come last.
    #[inline]
    pub fn predecessors(&self, block: Block) -> &[Incoming] {
        let node = &self.nodes[block];
        &self.incoming[node.first_incoming as usize..][..node.incoming as usize]
    }

    pub fn is_back_edge(&self, from: Block, to: Block) -> bool {
        self.rank(from) >= self.rank(to)
    }

    pub fn is_header(&self, block: Block) -> bool {
        self.predecessors(block)
            .last()
            .is_some_and(|edge| self.is_back_edge(edge.from, block))
    }

    pub fn has_loops(&self) -> bool {
        self.order.iter().any(|&block| self.is_header(block))
    }

    /// The immediate dominator. The entry is its own.
    #[inline]
    pub fn dominator(&self, block: Block) -> Block {
        self.nodes[block].dominator
    }

    /// A block dominates itself.
    #[inline]
    pub fn dominates(&self, above: Block, below: Block) -> bool {
        self.nodes[below]
            .preorder
            .wrapping_sub(self.nodes[above].preorder)
            < self.nodes[above].dominated
    }

    /// The blocks in preorder of the dominator tree. Here too, only back edges go backwards.
    pub fn preorder(&self) -> Vec<Block> {
        let mut blocks = self.order.clone();
        self.order
            .iter()
            .for_each(|&block| blocks[self.nodes[block].preorder as usize] = block);
        blocks
    }
}
