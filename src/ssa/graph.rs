//! The graph of a function's reachable blocks: their order and their predecessors. [`Cfg`] adds the
//! dominators, for the passes that need them.
//!
//! [`Cfg`]: super::Cfg

use super::{Block, Edge, Function};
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
    /// Its number in reverse postorder.
    rank: u32,
    /// Where its predecessors start in `incoming`, and how many there are.
    first_incoming: u32,
    incoming: u32,
}

const UNREACHED: u32 = u32::MAX;

pub struct Graph {
    /// Reverse postorder: only a loop's back edges go backwards.
    pub order: Vec<Block>,
    nodes: Arena<Block, Node>,
    incoming: Vec<Incoming>,
}

impl Graph {
    pub fn new(function: &Function) -> Self {
        let blank = Node {
            rank: UNREACHED,
            first_incoming: 0,
            incoming: 0,
        };
        let mut graph = Self {
            order: Vec::new(),
            nodes: Arena::filled(function.blocks.len(), blank),
            incoming: Vec::new(),
        };
        graph.find_order(function);
        graph.find_predecessors(function);
        graph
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
            node.rank = rank as u32;
            node.first_incoming = total;
            // The search has counted the edges. They are counted again as they are filled in.
            total += std::mem::take(&mut node.incoming);
        }
        let unset = Incoming {
            from: function.entry(),
            edge: 0,
        };
        self.incoming = vec![unset; total as usize];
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
}
