//! One walk down the dominator tree that propagates constants, applies the rules of `fold`, numbers values, and drops
//! the checks and branches whose condition is already decided.

use rustc_hash::FxHashMap;

use crate::ssa::*;
use crate::support::Arena;

/// How many new instructions may be folded for each one of the function. Rules call each other along
/// chains of any length, so without a bound the stack would overflow and the time be quadratic.
const MAX_FOLDS: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key(Op, [Value; 3]);

/// Which edges of a block can be taken.
#[derive(Clone, Copy, PartialEq)]
enum Taken {
    None,
    One(u32),
    All,
}

pub struct Simplifier<'a> {
    pub function: &'a mut Function,
    cfg: &'a Cfg,
    /// What each computation gives in the blocks that the named block dominates.
    known: FxHashMap<Key, (Value, Block)>,
    /// The values that hide pointers, since the last safepoint of this block. To share one from
    /// further back could keep it alive across a collection.
    since_safepoint: FxHashMap<Key, Value>,
    taken: Arena<Block, Taken>,
    block: Block,
    line: u32,
    /// The new instructions of the block.
    kept: Vec<Value>,
    folds_left: u32,
}

pub fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let size = cfg
        .order
        .iter()
        .map(|&block| function[block].insts.len())
        .sum();
    let known = FxHashMap::with_capacity_and_hasher(size, Default::default());
    let (taken, block) = (
        Arena::filled(function.blocks.len(), Taken::None),
        function.entry(),
    );
    let mut simplifier = Simplifier {
        function,
        cfg: &cfg,
        known,
        since_safepoint: FxHashMap::default(),
        taken,
        block,
        line: 0,
        kept: Vec::new(),
        folds_left: 0,
    };
    let mut reached = Arena::filled(simplifier.function.blocks.len(), false);
    for block in cfg.preorder() {
        simplifier.block = block;
        reached[block] = simplifier.enter();
        if reached[block] {
            simplifier.taken[block] = simplifier.walk();
        }
    }
    let taken = simplifier.taken;
    for block in function.blocks.ids() {
        let exit = &mut function[block].exit;
        match taken[block] {
            Taken::All => {}
            Taken::One(edge) => {
                *exit = Exit::jump(exit.edges.swap_remove(edge as usize), exit.line)
            }
            Taken::None if reached[block] => *exit = Exit::default(),
            Taken::None => function[block] = BlockData::default(),
        }
    }
    function.resolve_aliases();
    true
}

fn key(op: Op, args: &[Value]) -> Key {
    let (first, second) = (args[0], args[args.len().min(2) - 1]);
    match op {
        Op::Binary(binary) if binary.commutes() && first > second => {
            Key(op, [second, first, first])
        }
        Op::Compare(condition) if first > second => {
            Key(Op::Compare(condition.swapped()), [second, first, first])
        }
        _ => Key(op, [first, second, args[args.len() - 1]]),
    }
}

impl Simplifier<'_> {
    /// Tells whether the block can be reached, and replaces the parameters that have only one possible value.
    fn enter(&mut self) -> bool {
        let (cfg, block) = (self.cfg, self.block);
        let is_open = |taken: &Arena<Block, Taken>, edge: &Incoming| {
            cfg.is_back_edge(edge.from, block)
                || [Taken::All, Taken::One(edge.edge)].contains(&taken[edge.from])
        };
        let mut forward = cfg
            .predecessors(block)
            .iter()
            .filter(|edge| !cfg.is_back_edge(edge.from, block) && is_open(&self.taken, edge));
        let Some(&first) = forward.next() else {
            return block == self.function.entry();
        };
        if forward.next().is_none() && self.function[first.from].exit.kind == ExitKind::Branch {
            self.learn(self.function[first.from].exit.args[0], first.edge == 0);
        }
        for position in 0..self.function[block].params.len() {
            let (param, only) = (
                self.function[block].params[position],
                self.function[first].args[position],
            );
            let mut others = cfg
                .predecessors(block)
                .iter()
                .filter(|edge| is_open(&self.taken, edge));
            let only = self.function.resolve(only);
            if others.all(|&edge| {
                [param, only].contains(&self.function.resolve(self.function[edge].args[position]))
            }) {
                self.function.replace(param, only);
            }
        }
        true
    }

    fn walk(&mut self) -> Taken {
        self.since_safepoint.clear();
        let mut insts = std::mem::take(&mut self.function[self.block].insts);
        let survives = insts.iter().all(|&value| self.instruction(value));
        insts.clear();
        insts.append(&mut self.kept);
        self.function[self.block].insts = insts;
        if !survives {
            return Taken::None;
        }
        self.function.resolve_exit(self.block);
        let exit = &self.function[self.block].exit;
        match exit.kind {
            ExitKind::Branch => self
                .truth(exit.args[0])
                .map_or(Taken::All, |truth| Taken::One(u32::from(!truth))),
            _ => Taken::All,
        }
    }

    /// Tells whether the program can get past it.
    fn instruction(&mut self, value: Value) -> bool {
        self.function.resolve_args(value);
        self.line = self.function[value].line;
        self.folds_left = MAX_FOLDS;
        if self.function[value].op.is_safepoint() {
            self.since_safepoint.clear();
        }
        if !matches!(self.function[value].op, Op::Check(_)) {
            self.settle(value);
            return true;
        }
        let condition = self.function[value].args[0];
        let truth = self.truth(condition);
        if truth != Some(true) {
            self.fold_check(value);
            self.kept.push(value);
            self.learn(condition, true);
        }
        if truth == Some(false) {
            self.function[value].args[0] = self.function.int(0);
        }
        truth != Some(false)
    }

    /// Gives what the instruction comes to, and keeps it only if that is itself.
    fn settle(&mut self, value: Value) -> Value {
        let mut simpler = self.fold(value);
        if simpler.is_none() {
            simpler = self.number(value);
        }
        match simpler {
            Some(simpler) => self.function.replace(value, simpler),
            None => self.kept.push(value),
        }
        simpler.unwrap_or(value)
    }

    /// Value numbering: gives an earlier value that is the same computation, or else remembers this one.
    fn number(&mut self, value: Value) -> Option<Value> {
        let Inst {
            op, ty, ref args, ..
        } = self.function[value];
        if !op.is_pure() {
            return None;
        }
        let key = key(op, args);
        let first = if ty.hides_pointers() {
            *self.since_safepoint.entry(key).or_insert(value)
        } else {
            let entry = self.known.entry(key).or_insert((value, self.block));
            if !self.cfg.dominates(entry.1, self.block) {
                *entry = (value, self.block);
            }
            entry.0
        };
        (first != value).then_some(first)
    }

    /// A new pure computation, simplified in its turn.
    pub fn make(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        if self.folds_left == 0 {
            return self.keep(op, ty, args);
        }
        self.folds_left -= 1;
        let value = self.function.create(op, ty, args, self.line);
        self.settle(value)
    }

    /// A new pure computation, as it stands.
    pub fn keep(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let value = self.function.create(op, ty, args, self.line);
        self.kept.push(value);
        value
    }

    /// The key of a truth value, and that of its opposite.
    fn keys(&self, condition: Value) -> (Key, Option<Key>) {
        match self.function.as_compare(condition) {
            Some((test, left, right)) => (
                key(Op::Compare(test), &[left, right]),
                Some(key(Op::Compare(test.negated()), &[left, right])),
            ),
            None => (key(Op::Alias, &[condition]), None),
        }
    }

    fn learn(&mut self, condition: Value, truth: bool) {
        let (same, opposite) = self.keys(condition);
        for (key, truth) in [(same, truth)]
            .into_iter()
            .chain(opposite.map(|key| (key, !truth)))
        {
            self.known
                .insert(key, (self.function.int(truth.into()), self.block));
        }
    }

    /// The value of a condition here, if it is known.
    pub fn truth(&self, condition: Value) -> Option<bool> {
        let learnt = || {
            self.known
                .get(&self.keys(condition).0)
                .filter(|&&(_, since)| self.cfg.dominates(since, self.block))
        };
        self.function
            .as_constant(condition)
            .or_else(|| self.function.as_constant(learnt()?.0))
            .map(|constant| constant != 0)
    }
}
