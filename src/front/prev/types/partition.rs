//! Partition refinement: finds the nodes of a graph that unfold to the same infinite tree.
//!
//! This is Hopcroft's algorithm for minimising an automaton (1971). Nodes start in one class for
//! each key. Then each class in turn serves as a *splitter*: if only a part of some class has an
//! edge of one label into the splitter, that part becomes a class of its own.
//!
//! ```text
//! a: ptr -> b    b: ptr -> i    c: ptr -> i    i: int
//!
//! by key:            {a b c} {i}
//! split by {i}:      {a} {b c} {i}       only b and c point into {i}
//! ```
//!
//! When a class that has served is split, only one half need serve again. No node has two edges of
//! one label, so an edge into the old class that does not lead into that half leads into the other.
//! Choosing the smaller half means that a node serves O(log n) times.
//!
//! Weakness: a splitter's edges are grouped by sorting, which adds a factor of log n.

use std::ops::Range;

/// An edge, as its target sees it. No node is the source of two edges with one label.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct InEdge {
    pub label: usize,
    pub source: usize,
}

struct Partition {
    /// The nodes, with those of each class side by side.
    nodes: Vec<usize>,
    /// For each node, its index in `nodes`.
    position_of: Vec<usize>,
    /// For each node, its index in `classes`.
    class_of: Vec<usize>,
    /// Each class is a range of `nodes`.
    classes: Vec<Range<usize>>,
}

/// The class of each node in the coarsest partition that separates differing `keys` and respects
/// the edges. Classes are numbered below the count of nodes.
pub fn refine<Key: Ord>(keys: &[Key], incoming: &[Vec<InEdge>]) -> Vec<usize> {
    let mut partition = Partition::by_key(keys);
    // The classes from `splitter` on are the work list: a split appends its smaller half, and the
    // larger keeps the old number, whether or not that has been passed.
    let mut splitter = 0;
    while splitter < partition.classes.len() {
        let mut edges: Vec<InEdge> = Vec::new();
        for &node in &partition.nodes[partition.classes[splitter].clone()] {
            edges.extend(&incoming[node]);
        }
        edges.sort_unstable();
        for same_label in edges.chunk_by(|a, b| a.label == b.label) {
            partition.separate(same_label.iter().map(|edge| edge.source));
        }
        splitter += 1;
    }
    partition.class_of
}

impl Partition {
    fn by_key<Key: Ord>(keys: &[Key]) -> Self {
        let mut nodes = Vec::from_iter(0..keys.len());
        nodes.sort_by_key(|&node| &keys[node]);
        let mut position_of = vec![0; keys.len()];
        let mut class_of = vec![0; keys.len()];
        let mut classes = Vec::new();
        let mut start = 0;
        for members in nodes.chunk_by(|&a, &b| keys[a] == keys[b]) {
            for (position, &node) in (start..).zip(members) {
                position_of[node] = position;
                class_of[node] = classes.len();
            }
            classes.push(start..start + members.len());
            start += members.len();
        }
        Self {
            nodes,
            position_of,
            class_of,
            classes,
        }
    }

    /// Splits every class that has both marked and unmarked nodes.
    fn separate(&mut self, marked: impl Iterator<Item = usize>) {
        let mut by_class: Vec<_> = marked.map(|node| (self.class_of[node], node)).collect();
        by_class.sort_unstable();
        for group in by_class.chunk_by(|a, b| a.0 == b.0) {
            let (class, _) = group[0];
            self.split(class, group.iter().map(|&(_, node)| node));
        }
    }

    /// Separates some nodes of a class from the rest, in time that depends only on their number.
    fn split(&mut self, class: usize, part: impl Iterator<Item = usize>) {
        let Range { start, end } = self.classes[class];
        let mut middle = start;
        for node in part {
            self.move_to(node, middle);
            middle += 1;
        }
        if middle == end {
            return;
        }
        let (smaller, larger) = if middle - start <= end - middle {
            (start..middle, middle..end)
        } else {
            (middle..end, start..middle)
        };
        for &node in &self.nodes[smaller.clone()] {
            self.class_of[node] = self.classes.len();
        }
        self.classes[class] = larger;
        self.classes.push(smaller);
    }

    /// Swaps a node with the one at that position.
    fn move_to(&mut self, node: usize, position: usize) {
        let displaced = self.nodes[position];
        self.nodes.swap(position, self.position_of[node]);
        self.position_of.swap(displaced, node);
    }
}

#[cfg(test)]
mod tests {
    use super::{InEdge, refine};

    /// For each pair of items, whether they are equal.
    fn equality(items: &[usize]) -> Vec<Vec<bool>> {
        let row = |a| items.iter().map(|b| a == b).collect();
        items.iter().map(row).collect()
    }

    /// The plain fixed point: two nodes differ if their keys do, or if the same edge of each leads
    /// to nodes that do.
    fn same_by_definition(keys: &[usize], edges: &[Vec<usize>]) -> Vec<Vec<bool>> {
        let mut same = equality(keys);
        for _round in 0..keys.len() {
            for a in 0..keys.len() {
                for b in 0..keys.len() {
                    same[a][b] &= edges[a].iter().zip(&edges[b]).all(|(&x, &y)| same[x][y]);
                }
            }
        }
        same
    }

    #[test]
    fn agrees_with_the_definition_on_random_graphs() {
        const EDGE_COUNTS: [usize; 6] = [0, 1, 1, 1, 2, 2];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let count = random.usize(1..14);
            let mut edges = vec![Vec::new(); count];
            let mut incoming = vec![Vec::new(); count];
            for (source, targets) in edges.iter_mut().enumerate() {
                for label in 0..random.choice(EDGE_COUNTS).unwrap() {
                    let target = random.usize(..count);
                    targets.push(target);
                    incoming[target].push(InEdge { label, source });
                }
            }
            let keys: Vec<usize> = edges.iter().map(Vec::len).collect();
            let same = equality(&refine(&keys, &incoming));
            assert_eq!(same, same_by_definition(&keys, &edges), "{edges:?}");
        }
    }
}
