//! The allocation checker: verifies a result without trusting the allocator or its liveness
//! analysis.
//!
//! It is a forward data-flow analysis, after the checker of regalloc2. For each register and spill
//! slot it tracks the set of values that the location is sure to hold. A move copies a set, a
//! definition replaces one, and where paths meet the sets are intersected, until nothing changes.
//! Every use must then find its value in the location that it was given.
//!
//! ```text
//! A = def r0        A: {r0}
//! slot = A          A: {r0}  slot: {r0}
//! call                       slot: {r0}     the call clobbers A
//! use r0 in A       error: a reload is missing
//! ```
//!
//! It checks the code as the allocator sees it. So it cannot notice an instruction that declares
//! its operands or clobbers wrongly, nor a mistake in emitting a move. It takes spill slots at
//! different offsets not to overlap, and it has no budget.

use std::collections::BTreeSet;
use std::fmt::Debug;

use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::code::{Atom, Code, Edge, MachineInst, Operand, Role, TIED_USE, VReg};
use super::register::{Reg, RegSet};
use super::{Allocation, Location, Move};

pub fn check<I: MachineInst + Debug>(code: &Code<I>, allocation: &Allocation) -> Result<()> {
    check_written(code, allocation)?;
    let mut at_entry: Vec<Option<Contents>> = vec![None; code.blocks.len()];
    at_entry[0] = Some(Contents::at_function_entry(code));
    let mut work_list = BTreeSet::from([0]);
    while let Some(index) = work_list.pop_first() {
        let block = &code.blocks[index];
        let mut contents = at_entry[index].clone().unwrap_or_default();
        let mut moves = allocation.moves_before(&block.insts).iter().peekable();
        for at in block.insts.clone() {
            while let Some(&(_, the_move)) = moves.next_if(|&&(before, _)| before == at) {
                contents.run_move(the_move);
            }
            let inst = &code.insts[at];
            contents
                .run_instruction(inst, allocation)
                .with_context(|| format!("at instruction {at}: {inst:?}"))?;
        }
        for (edge, moves) in block.edges.iter().zip(&allocation.edge_moves[index]) {
            let mut arriving = contents.clone();
            for &the_move in moves {
                arriving.run_move(the_move);
            }
            arriving.bind_params(code, edge);
            let changed = match &mut at_entry[edge.to] {
                Some(known) => known.intersect(&arriving),
                unknown => {
                    *unknown = Some(arriving);
                    true
                }
            };
            if changed {
                work_list.insert(edge.to);
            }
        }
    }
    Ok(())
}

/// Callers keep their values in the registers that the allocation does not list as written.
fn check_written(code: &Code<impl MachineInst>, allocation: &Allocation) -> Result<()> {
    let mut written = RegSet::NONE;
    for inst in &code.insts {
        written |= inst.clobbers();
        for operand in inst.operands() {
            if !operand.role.reads()
                && let Some(reg) = operand.assigned
            {
                written |= reg;
            }
        }
    }
    let within_blocks = allocation.moves.iter().map(|(_, the_move)| the_move);
    for the_move in within_blocks.chain(allocation.edge_moves.iter().flatten().flatten()) {
        match *the_move {
            Move::Copy {
                to: Location::Register(reg),
                ..
            } => written |= reg,
            Move::Copy { .. } => {}
            Move::Swap(a, b) => written |= RegSet::of([a, b]),
        }
    }
    let hidden = written - allocation.written - code.registers.scratch;
    ensure!(hidden.is_empty(), "{hidden:?} is written in secret");
    Ok(())
}

type Atoms = SmallVec<[Atom; 2]>;

/// For each location, the values and constants that it is known to equal.
#[derive(Clone, Default)]
struct Contents(FxHashMap<Location, Atoms>);

impl Contents {
    fn at_function_entry<I>(code: &Code<I>) -> Self {
        let mut contents = Self::default();
        for &(value, offset) in &code.stack_params {
            contents
                .0
                .insert(Location::StackParam(offset), smallvec![Atom::VReg(value)]);
        }
        contents
    }

    fn get(&self, location: Location) -> Atoms {
        match location {
            Location::Immediate(constant) => smallvec![Atom::Immediate(constant)],
            Location::Symbol(symbol) => smallvec![Atom::Symbol(symbol)],
            _ => self.0.get(&location).cloned().unwrap_or_default(),
        }
    }

    fn run_move(&mut self, the_move: Move) {
        match the_move {
            Move::Copy { to, from, .. } => {
                self.0.insert(to, self.get(from));
            }
            Move::Swap(a, b) => {
                let [a, b] = [a, b].map(Location::Register);
                self.0.extend([(a, self.get(b)), (b, self.get(a))]);
            }
        }
    }

    fn run_instruction(&mut self, inst: &impl MachineInst, allocation: &Allocation) -> Result<()> {
        let operands = inst.operands();
        check_constraints(operands)?;
        for operand in operands.iter().filter(|operand| operand.role.reads()) {
            let value = operand.value;
            let location = allocation.location(operand);
            let is_there =
                location.is_some_and(|location| self.get(location).contains(&Atom::VReg(value)));
            ensure!(is_there, "{value:?} is not in {location:?}");
        }
        for reg in inst.clobbers().iter() {
            self.0.remove(&Location::Register(reg));
        }
        for operand in operands {
            if !operand.role.reads()
                && let Some(reg) = operand.assigned
            {
                self.define(reg, operand.value);
            }
        }
        Ok(())
    }

    /// Copies of the value from an earlier iteration of a loop are now stale.
    fn define(&mut self, reg: Reg, value: VReg) {
        let value = Atom::VReg(value);
        for atoms in self.0.values_mut() {
            atoms.retain(|atom| *atom != value);
        }
        self.0.insert(Location::Register(reg), smallvec![value]);
    }

    /// What holds an argument now holds its parameter too, and nothing holds the parameter's
    /// previous value.
    fn bind_params<I>(&mut self, code: &Code<I>, edge: &Edge) {
        let params = &code.blocks[edge.to].params;
        for atoms in self.0.values_mut() {
            let bound: Atoms = code
                .bindings(edge)
                .filter(|(_, argument)| atoms.contains(argument))
                .map(|(param, _)| Atom::VReg(param))
                .collect();
            atoms.retain(|atom| !matches!(atom, Atom::VReg(value) if params.contains(value)));
            atoms.extend(bound);
        }
    }

    /// Keeps what is also true of `other`, and tells whether anything was lost.
    fn intersect(&mut self, other: &Self) -> bool {
        let mut changed = false;
        for (&location, atoms) in &mut self.0 {
            let count = atoms.len();
            let others = other.get(location);
            atoms.retain(|atom| others.contains(atom));
            changed |= atoms.len() != count;
        }
        self.0.retain(|_, atoms| !atoms.is_empty());
        changed
    }
}

/// Checks that each operand has a location that its role and its allowed registers permit.
fn check_constraints(operands: &[Operand]) -> Result<()> {
    let inputs = operands.iter().filter(|operand| operand.role.reads());
    let read = inputs
        .filter_map(|operand| operand.assigned)
        .fold(RegSet::NONE, |read, reg| read | reg);
    let mut written = RegSet::NONE;
    let mut has_memory_operand = false;
    for operand in operands {
        let role = operand.role;
        let Some(reg) = operand.assigned else {
            if role != Role::ColdUse {
                ensure!(
                    role == Role::UseAny && !has_memory_operand,
                    "an operand lacks its register"
                );
                has_memory_operand = true;
            }
            continue;
        };
        ensure!(operand.allowed.contains(reg), "{reg:?} is not allowed");
        if role == Role::TiedDef {
            ensure!(
                operands[TIED_USE].assigned == Some(reg),
                "the tied operands differ"
            );
        }
        if !role.reads() {
            let is_shared = written.contains(reg) || (role == Role::Temp && read.contains(reg));
            ensure!(!is_shared, "{reg:?} is shared");
            written |= reg;
        }
    }
    Ok(())
}
