//! Jump threading through a loop's header: a *state* variable that is only ever set to constants
//! becomes a place in the code, and the tests of it go.
//!
//! ```text
//! for (s = 0; s < 2; ) if (s == 0) { a; s = 1; } else { b; s = c ? 0 : 2; }
//!     =>   do { a; b; } while (c);
//! ```
//!
//! Each state gets an *instance*: a copy of the blocks that an iteration can run in that state.
//! Every path runs the same instructions as before. Were the instances simply linked, control flow
//! could become irreducible. So they form a tree: a change of state goes back to an ancestor, or
//! else down to a new child, even if another branch of the tree has that state already.
//!
//! Weakness: if most states lead to most others, the tree is too large and the loop stays.

use std::iter::successors;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::forest::{CanonicalLoop, LoopForest};
use crate::opt::duplicate::Duplicator;
use crate::ssa::{Block, Edge, Exit, ExitKind, Function, Op, Type, Value};
use crate::support::{Arena, Id, id};

id!(NodeId, "node");

/// The size of a loop that is looked at, and of all its instances together.
const MAX_SIZE: usize = 300;
const MAX_THREADED_SIZE: usize = 500;
/// What one run may try to add to a function.
const MAX_GROWTH: usize = 4000;

pub fn run(function: &mut Function) -> bool {
    let Some(forest) = LoopForest::new(function) else {
        return false;
    };
    let mut duplicator = Duplicator::default();
    let mut growth = 0;
    for id in forest.hot_loops(function) {
        let lp = forest.get(id);
        if lp.size(function) > MAX_SIZE {
            continue;
        }
        for position in 0..function[lp.header].params.len() {
            if growth > MAX_GROWTH {
                break;
            }
            let Some(mut machine) = Machine::new(function, lp, position) else {
                continue;
            };
            let is_complete = machine.explore(function).is_some();
            growth += machine.size;
            if is_complete {
                machine.write(function, &mut duplicator);
                break;
            }
        }
    }
    duplicator.finish(function)
}

/// One copy of a block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    block: Block,
    /// The node of its instance's header.
    instance: NodeId,
    /// The latest carrier on the way here, with its value.
    carried: (Value, i64),
}

struct Node {
    place: Place,
    /// The state in its instance, and the instance above that.
    state: i64,
    parent: Option<NodeId>,
    /// The edges that it can take, by number, each with its node unless it leaves the loop.
    edges: SmallVec<[(usize, Option<NodeId>); 2]>,
}

struct Machine<'a> {
    lp: CanonicalLoop<'a>,
    variable: Value,
    /// The *carriers* are the parameters by which the next state reaches the header. This has each
    /// one's position in its block.
    carriers: FxHashMap<Block, usize>,
    nodes: Arena<NodeId, Node>,
    /// A header is entered here under the instance that leads to it.
    known: FxHashMap<Place, NodeId>,
    size: usize,
}

impl<'a> Machine<'a> {
    /// `None` unless the header's parameter at that position is a state that the loop tests.
    fn new(function: &Function, lp: CanonicalLoop<'a>, position: usize) -> Option<Self> {
        let variable = function[lp.header].params[position];
        let state = function.as_constant(function[lp.entry].args[position])?;
        let carriers = carriers(function, lp, position)?;
        let is_tested = |&block: &Block| outcome(function, block, variable, state).is_some();
        if function[variable].ty == Type::Ptr || !lp.blocks().iter().any(is_tested) {
            return None;
        }
        let mut machine = Self {
            lp,
            variable,
            carriers,
            nodes: Arena::default(),
            known: FxHashMap::default(),
            size: 0,
        };
        machine.add_instance(state, None);
        Some(machine)
    }

    fn add_instance(&mut self, state: i64, parent: Option<NodeId>) -> NodeId {
        let place = Place {
            block: self.lp.header,
            instance: NodeId::new(self.nodes.len()),
            carried: (self.variable, state),
        };
        self.add_node(place, state, parent)
    }

    fn add_node(&mut self, place: Place, state: i64, parent: Option<NodeId>) -> NodeId {
        self.nodes.push(Node {
            place,
            state,
            parent,
            edges: SmallVec::new(),
        })
    }

    /// Finds all the nodes and their edges. `None` if they are too many, or a state is not known.
    fn explore(&mut self, function: &Function) -> Option<()> {
        let mut explored = 0;
        while explored < self.nodes.len() {
            let id = NodeId::new(explored);
            let Node { place, state, .. } = self.nodes[id];
            let block = &function[place.block];
            self.size += block.insts.len() + 1;
            if self.size > MAX_THREADED_SIZE {
                return None;
            }
            let taken = outcome(function, place.block, self.variable, state);
            for (number, edge) in block.exit.edges.iter().enumerate() {
                if taken.is_some_and(|taken| taken != number) {
                    continue;
                }
                let next = if self.lp.contains(edge.to) {
                    Some(self.follow(function, id, edge)?)
                } else {
                    None
                };
                self.nodes[id].edges.push((number, next));
            }
            explored += 1;
        }
        Some(())
    }

    /// The node that an edge within the loop leads to.
    fn follow(&mut self, function: &Function, from: NodeId, edge: &Edge) -> Option<NodeId> {
        let Node {
            mut place,
            state,
            parent,
            ..
        } = self.nodes[from];
        place.block = edge.to;
        if let Some(&position) = self.carriers.get(&edge.to) {
            let passed = match edge.args[position] {
                argument if argument == self.variable => state,
                argument if argument == place.carried.0 => place.carried.1,
                argument => function.as_constant(argument)?,
            };
            place.carried = (function[edge.to].params[position], passed);
        }
        if let Some(&node) = self.known.get(&place) {
            return Some(node);
        }
        let node = if edge.to == self.lp.header {
            let (_, next_state) = place.carried;
            let mut ancestors = successors(Some(place.instance), |&id| self.nodes[id].parent);
            match ancestors.find(|&id| self.nodes[id].state == next_state) {
                Some(ancestor) => ancestor,
                None => self.add_instance(next_state, Some(place.instance)),
            }
        } else {
            self.add_node(place, state, parent)
        };
        self.known.insert(place, node);
        Some(node)
    }

    /// Leaves the original loop unreachable.
    fn write(&self, function: &mut Function, duplicator: &mut Duplicator) {
        let mut copies = Arena::<NodeId, Block>::default();
        for node in self.nodes.items() {
            copies.push(duplicator.copy_block(function, node.place.block));
        }
        for (id, node) in self.nodes.iter() {
            let exit = &mut function[copies[id]].exit;
            for &(number, next) in &node.edges {
                if let Some(next) = next {
                    exit.edges[number].to = copies[next];
                }
            }
            if let [(only, _)] = node.edges[..] {
                *exit = Exit::jump(exit.edges.swap_remove(only), exit.line);
            }
        }
        function[self.lp.entry].to = copies[NodeId::new(0)];
    }
}

/// Follows a variable's next value back. `None` unless it comes only from constants and itself.
fn carriers(
    function: &Function,
    lp: CanonicalLoop,
    position: usize,
) -> Option<FxHashMap<Block, usize>> {
    let mut carriers = FxHashMap::default();
    carriers.insert(lp.header, position);
    let mut pending = vec![function[lp.back].args[position]];
    while let Some(value) = pending.pop() {
        match function[value].op {
            Op::Constant(_) => continue,
            Op::Parameter if !lp.is_outside(value) => {}
            _ => return None,
        }
        let block = lp.forest.defined_in[value];
        let position = function[block]
            .params
            .iter()
            .position(|&param| param == value)?;
        match carriers.insert(block, position) {
            Some(earlier) if earlier == position => continue,
            Some(_) => return None,
            None => {}
        }
        for &edge in lp.forest.cfg.predecessors(block) {
            pending.push(function[edge].args[position]);
        }
    }
    Some(carriers)
}

/// The edge that a block's branch takes when the variable has that value, if that decides it.
fn outcome(function: &Function, block: Block, variable: Value, state: i64) -> Option<usize> {
    let exit = &function[block].exit;
    let truth = match function.branch_test(block) {
        Some((test, left, right)) if left == variable => {
            test.holds(state, function.as_constant(right)?)
        }
        _ if exit.kind == ExitKind::Branch && exit.args[0] == variable => state != 0,
        _ => return None,
    };
    Some(usize::from(!truth))
}
