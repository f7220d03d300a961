//! Chooses the state in which a block starts. Any choice is correct, since `resolve` makes every
//! incoming edge match it. The aim is that the most frequent edge needs no moves.

use super::Allocator;
use super::code::{Atom, EdgeId, MachineInst, VReg};
use super::liveness::read_point;
use super::state::State;

impl<I: MachineInst> Allocator<'_, I> {
    pub(super) fn enter_block(&mut self) {
        let Some(edge) = self.most_frequent_forward_edge() else {
            return;
        };
        let before = self.exit_states[edge.from()];
        self.state = before;
        for (reg, value) in before.iter() {
            if !self.liveness.is_live_in(self.code, value, self.block) {
                self.state.free(reg);
            }
        }
        let bindings = self.code.bindings(self.code.edge(edge));
        let bindings = bindings
            .filter(|&(param, _)| self.liveness.is_used(param))
            .collect();
        match self.code.blocks[self.block].innermost_loop {
            Some(index) if self.code.loops[index].header() == self.block => {
                self.enter_loop(index, &before, bindings)
            }
            _ => self.place_params(&before, bindings),
        }
        for (reg, value) in self.state.iter() {
            self.written |= reg;
            if self.liveness.definitions[value].block() == self.block {
                self.defined_in[value] = Some(reg);
            }
        }
    }

    /// Of the edges into the current block whose source has been walked. The entry block has none.
    fn most_frequent_forward_edge(&self) -> Option<EdgeId> {
        let frequency = |edge: &EdgeId| {
            let from = &self.code.blocks[edge.from()];
            from.frequency / from.edges.len() as f32
        };
        let edges = self.code.blocks[self.block].predecessors.iter().copied();
        edges
            .filter(|edge| edge.from() < self.block)
            .max_by(|a, b| frequency(a).total_cmp(&frequency(b)))
    }

    /// Gives each parameter the register that its argument had in `before`, or else a free one. A
    /// parameter that gets none starts in its spill slot.
    fn place_params(&mut self, before: &State, mut bindings: Vec<(VReg, Atom)>) {
        // With over two predecessors no one edge dominates, so prefer the register that the loop
        // header expects, which is the hint.
        if self.code.blocks[self.block].predecessors.len() > 2 {
            for (param, argument) in std::mem::take(&mut bindings) {
                match self.hints.hint(param) {
                    Some(hint) if self.state.is_free(hint) => self.state.define(hint, param),
                    _ => bindings.push((param, argument)),
                }
            }
        }
        let mut unplaced = Vec::new();
        for (param, argument) in bindings {
            let Atom::VReg(argument) = argument else {
                unplaced.push(param);
                continue;
            };
            match before.register_of(argument) {
                Some(reg) if self.state.is_free(reg) => self.state.define(reg, param),
                // The argument is in memory, and the parameter can probably share its spill slot.
                None if self.hints.hint(param).is_none() => {}
                _ => unplaced.push(param),
            }
        }
        for param in unplaced {
            let allowed = self.code.registers_for(param);
            if let Some(reg) = self.pick_free(param, allowed, read_point(self.at)) {
                self.state.define(reg, param);
            }
        }
    }
}
