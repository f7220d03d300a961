//! Constant propagation, algebra and value numbering, in one walk down the dominator tree.
//!
//! Each instruction goes through `fold`. A condition is known below a branch on it and after a
//! check of it, so a later branch or check on the same condition is dropped. Blocks that no open
//! edge reaches are removed, and a parameter that gets one value on all open edges becomes it.
//!
//! ```text
//! if (p != NULL) { check p != NULL; x = 2 * 3; }   =>   if (p != NULL) { x = 6; }
//! ```
//!
//! Weakness: unlike sparse conditional constant propagation (Wegman and Zadeck, 1991), it takes
//! every back edge to be open, so it misses constants that hold only by induction.

use super::fold::Folder;
use crate::ssa::{Block, BlockData, Cfg, Exit, ExitKind, Function, Incoming, Op, Value};
use crate::support::Arena;

/// How control can leave a block.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    /// It never enters.
    Unreached,
    /// One of its checks always fails.
    Fails,
    OneEdge(u32),
    AnyEdge,
}

struct Simplifier<'a> {
    folder: Folder<'a>,
    cfg: &'a Cfg,
    outcomes: Arena<Block, Outcome>,
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let mut simplifier = Simplifier {
        outcomes: Arena::filled(function.blocks.len(), Outcome::Unreached),
        folder: Folder::new(function, &cfg),
        cfg: &cfg,
    };
    for block in cfg.preorder() {
        if simplifier.enter(block) {
            simplifier.outcomes[block] = simplifier.simplify_block(block);
        }
    }
    let outcomes = simplifier.outcomes;
    for (block, &outcome) in outcomes.iter() {
        let exit = &mut function[block].exit;
        match outcome {
            Outcome::Unreached => function[block] = BlockData::default(),
            Outcome::Fails => *exit = Exit::default(),
            Outcome::OneEdge(edge) => {
                *exit = Exit::jump(exit.edges.swap_remove(edge as usize), exit.line);
            }
            Outcome::AnyEdge => {}
        }
    }
    // The walk has met each alias before its uses, and has resolved them.
    function.drop_aliased_params();
    true
}

impl Simplifier<'_> {
    /// Whether a forward edge can be taken. The walk has already passed the block that it leaves.
    fn is_open(&self, edge: Incoming) -> bool {
        [Outcome::AnyEdge, Outcome::OneEdge(edge.edge)].contains(&self.outcomes[edge.from])
    }

    /// Learns what the edges into a block tell, and tells whether it can be reached.
    fn enter(&mut self, block: Block) -> bool {
        let cfg = self.cfg;
        self.folder.start_block(block);
        let mut entries = cfg
            .predecessors(block)
            .iter()
            .filter(|&&edge| !cfg.is_back_edge(edge.from, block) && self.is_open(edge));
        let Some(&first) = entries.next() else {
            return block == self.folder.function.entry();
        };
        let is_only_entry = entries.next().is_none();
        let exit = &self.folder.function[first.from].exit;
        if is_only_entry && exit.kind == ExitKind::Branch {
            self.folder.assume(exit.args[0], first.edge == 0);
        }
        for position in 0..self.folder.function[block].params.len() {
            self.simplify_param(block, position, first);
        }
        true
    }

    /// Replaces a parameter with its argument on `first`, if no edge can give it another value.
    fn simplify_param(&mut self, block: Block, position: usize, first: Incoming) {
        let param = self.folder.function[block].params[position];
        let candidate = self.argument(first, position);
        for &edge in self.cfg.predecessors(block) {
            if self.cfg.is_back_edge(edge.from, block) || self.is_open(edge) {
                let argument = self.argument(edge, position);
                if argument != candidate && argument != param {
                    return;
                }
            }
        }
        self.folder.function.replace(param, candidate);
    }

    fn argument(&mut self, edge: Incoming, position: usize) -> Value {
        let function = &mut *self.folder.function;
        function.resolve(function[edge].args[position])
    }

    fn simplify_block(&mut self, block: Block) -> Outcome {
        let mut insts = std::mem::take(&mut self.folder.function[block].insts);
        let mut fails = false;
        for value in insts.drain(..) {
            self.folder.function.resolve_args(value);
            if !matches!(self.folder.function[value].op, Op::Check(_)) {
                self.folder.add(value);
            } else if !self.simplify_check(value) {
                fails = true;
                break;
            }
        }
        insts.append(&mut self.folder.insts);
        self.folder.function[block].insts = insts;
        if fails {
            return Outcome::Fails;
        }
        self.folder.function.resolve_exit(block);
        let exit = &self.folder.function[block].exit;
        if exit.kind == ExitKind::Branch
            && let Some(truth) = self.folder.truth(exit.args[0])
        {
            return Outcome::OneEdge(u32::from(!truth));
        }
        Outcome::AnyEdge
    }

    /// Keeps the check unless it is known to pass. Tells whether it can pass.
    fn simplify_check(&mut self, check: Value) -> bool {
        let folder = &mut self.folder;
        let condition = folder.function[check].args[0];
        let truth = folder.truth(condition);
        if truth == Some(true) {
            return true;
        }
        folder.trim_check(check);
        folder.insts.push(check);
        folder.assume(condition, true);
        if truth == Some(false) {
            folder.function[check].args[0] = folder.function.int(0);
            return false;
        }
        true
    }
}
