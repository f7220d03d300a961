//! Which nodes of a graph unfold to the same infinite tree: Hopcroft's partition refinement, in O(edges log nodes).
//!
//! A class is split whenever, for some label, only a part of it has an edge of that label into another class. Of the
//! two halves only the smaller has to be looked at again, which gives the bound.

use std::ops::Range;

/// For each node, the edges that lead to it, as their label and their source. No node has two edges of one label.
pub(super) type Incoming = Vec<Vec<(usize, usize)>>;

struct Partition {
    /// The nodes, with each class in one run.
    nodes: Vec<usize>,
    position: Vec<usize>,
    class: Vec<usize>,
    runs: Vec<Range<usize>>,
}

/// The class of each node in the coarsest partition that separates differing `keys` and respects the edges.
/// Classes are numbered below the count of nodes.
pub(super) fn refine<Key: Ord>(keys: &[Key], incoming: &Incoming) -> Vec<usize> {
    let mut partition = Partition::by_key(keys);
    // Each split appends its smaller half, so this visits just the classes that it must.
    let mut splitter = 0;
    while let Some(run) = partition.runs.get(splitter) {
        let mut edges: Vec<_> = partition.nodes[run.clone()]
            .iter()
            .flat_map(|&node| &incoming[node])
            .collect();
        edges.sort_unstable();
        for same_label in edges.chunk_by(|a, b| a.0 == b.0) {
            let mut sources: Vec<_> = same_label
                .iter()
                .map(|&&(_, source)| (partition.class[source], source))
                .collect();
            sources.sort_unstable();
            sources
                .chunk_by(|a, b| a.0 == b.0)
                .for_each(|part| partition.split(part));
        }
        splitter += 1;
    }
    partition.class
}

impl Partition {
    fn by_key<Key: Ord>(keys: &[Key]) -> Self {
        let mut nodes: Vec<_> = (0..keys.len()).collect();
        nodes.sort_by_key(|&node| &keys[node]);
        let (mut position, mut class, mut runs) =
            (vec![0; keys.len()], vec![0; keys.len()], Vec::new());
        let mut start = 0;
        for run in nodes.chunk_by(|&a, &b| keys[a] == keys[b]) {
            for (at, &node) in (start..).zip(run) {
                (position[node], class[node]) = (at, runs.len());
            }
            runs.push(start..start + run.len());
            start += run.len();
        }
        Self {
            nodes,
            position,
            class,
            runs,
        }
    }

    /// Separates some nodes of one class, each given after that class, from the rest of it.
    fn split(&mut self, part: &[(usize, usize)]) {
        let class = part[0].0;
        let Range { start, end } = self.runs[class];
        let middle = start + part.len();
        if middle == end {
            return;
        }
        for (at, &(_, node)) in (start..).zip(part) {
            let displaced = self.nodes[at];
            self.nodes.swap(at, self.position[node]);
            self.position.swap(displaced, node);
        }
        let (smaller, larger) = if middle - start <= end - middle {
            (start..middle, middle..end)
        } else {
            (middle..end, start..middle)
        };
        for &node in &self.nodes[smaller.clone()] {
            self.class[node] = self.runs.len();
        }
        self.runs[class] = larger;
        self.runs.push(smaller);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The plain fixed point: two nodes differ if their keys do, or if the same edge of each leads to nodes that do.
    fn same_by_definition(keys: &[usize], edges: &[Vec<usize>]) -> Vec<Vec<bool>> {
        let mut same: Vec<Vec<_>> = keys
            .iter()
            .map(|a| keys.iter().map(|b| a == b).collect())
            .collect();
        for _ in 0..keys.len() {
            for (a, b) in (0..keys.len()).flat_map(|a| (0..keys.len()).map(move |b| (a, b))) {
                same[a][b] &= edges[a].iter().zip(&edges[b]).all(|(&x, &y)| same[x][y]);
            }
        }
        same
    }

    #[test]
    fn agrees_with_the_definition_on_random_graphs() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let count = random.usize(1..14);
            // A node's key is its number of edges.
            let keys: Vec<_> = (0..count)
                .map(|_| [1, 1, 1, 2, 2, 0][random.usize(..6)])
                .collect();
            let edges: Vec<Vec<_>> = keys
                .iter()
                .map(|&key| (0..key).map(|_| random.usize(..count)).collect())
                .collect();
            let mut incoming = vec![Vec::new(); count];
            for (source, targets) in edges.iter().enumerate() {
                targets
                    .iter()
                    .enumerate()
                    .for_each(|(label, &target)| incoming[target].push((label, source)));
            }
            let class = refine(&keys, &incoming);
            let same: Vec<Vec<_>> = class
                .iter()
                .map(|a| class.iter().map(|b| a == b).collect())
                .collect();
            assert_eq!(same, same_by_definition(&keys, &edges), "{edges:?}");
        }
    }
}
