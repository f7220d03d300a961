//! Proves an allocation right without trusting the allocator: it runs the finished code symbolically, tracking the
//! values that each register and home is sure to hold, and looks for every operand where the code will look.

use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{Allocation, Location, Step};
use crate::codegen::x86::code::{Code, Edge, Inst, Role, Word};
use crate::codegen::x86::register::RegSet;

type Names = SmallVec<[Word; 2]>;

#[derive(Clone, Default)]
struct Contents(FxHashMap<Location, Names>);

impl Contents {
    fn get(&self, location: Location) -> Names {
        match location {
            Location::Immediate(constant) => smallvec![Word::Immediate(constant)],
            Location::Symbol(symbol) => smallvec![Word::Symbol(symbol)],
            _ => self.0.get(&location).cloned().unwrap_or_default(),
        }
    }

    fn step(&mut self, step: Step) {
        match step {
            Step::Move { to, from, .. } => drop(self.0.insert(to, self.get(from))),
            Step::Exchange(a, b) => {
                let (a, b) = (Location::Register(a), Location::Register(b));
                self.0.extend([(a, self.get(b)), (b, self.get(a))]);
            }
        }
    }

    /// What held an argument now holds its parameter too, and nothing holds the parameter's previous value.
    fn cross(&mut self, code: &Code, edge: &Edge) {
        let params = || {
            code.blocks[edge.to]
                .params
                .iter()
                .map(|&param| Word::Virtual(param))
        };
        for names in self.0.values_mut() {
            let gained: Names = params()
                .zip(&edge.args)
                .filter(|(_, argument)| names.contains(argument))
                .map(|(param, _)| param)
                .collect();
            names.retain(|name| params().all(|param| param != *name));
            names.extend(gained);
        }
    }

    /// Keeps what is also true of `other`, and tells whether anything was lost.
    fn meet(&mut self, other: &Self) -> bool {
        let mut changed = false;
        self.0.retain(|location, names| {
            let (before, others) = (names.len(), other.get(*location));
            names.retain(|name| others.contains(name));
            changed |= names.len() != before;
            !names.is_empty()
        });
        changed
    }

    fn run(&mut self, inst: &Inst, allocation: &Allocation) -> Result<()> {
        let mut read = RegSet::NONE;
        for operand in inst.operands.iter().filter(|operand| operand.role.reads()) {
            let location = operand
                .assigned
                .map(Location::Register)
                .or(allocation.homes[operand.value]);
            ensure!(
                location.is_some_and(|at| self.get(at).contains(&Word::Virtual(operand.value))),
                "{:?} is not in {location:?}",
                operand.value
            );
            read |= operand.assigned.map_or(RegSet::NONE, RegSet::from);
        }
        let in_memory = inst
            .operands
            .iter()
            .filter(|operand| operand.assigned.is_none() && operand.role != Role::Cold);
        ensure!(
            in_memory.clone().count() <= 1
                && in_memory
                    .clone()
                    .all(|operand| operand.role == Role::Flexible),
            "an operand lacks its register"
        );
        inst.clobbers
            .iter()
            .for_each(|reg| drop(self.0.remove(&Location::Register(reg))));
        let mut written = RegSet::NONE;
        for operand in &inst.operands {
            let Some(reg) = operand.assigned else {
                continue;
            };
            ensure!(operand.allowed.contains(reg), "{reg:?} is not allowed");
            ensure!(
                operand.role != Role::Reuse || inst.operands[0].assigned == Some(reg),
                "the tied operands differ"
            );
            if !operand.role.reads() {
                ensure!(
                    !written.contains(reg)
                        && (operand.role != Role::Temporary || !read.contains(reg)),
                    "{reg:?} is shared"
                );
                written |= reg;
                self.0
                    .values_mut()
                    .for_each(|names| names.retain(|name| *name != Word::Virtual(operand.value)));
                self.0.insert(
                    Location::Register(reg),
                    smallvec![Word::Virtual(operand.value)],
                );
            }
        }
        Ok(())
    }
}

pub fn check(code: &Code, allocation: &Allocation) -> Result<()> {
    let mut entries: Vec<Option<Contents>> = vec![None; code.blocks.len()];
    let incoming = code
        .incoming
        .iter()
        .map(|&(value, offset)| (Location::Incoming(offset), smallvec![Word::Virtual(value)]));
    entries[0] = Some(Contents(incoming.collect()));
    let mut pending = std::collections::BTreeSet::from([0]);
    while let Some(number) = pending.pop_first() {
        let (block, mut contents) = (
            &code.blocks[number],
            entries[number].clone().unwrap_or_default(),
        );
        let first = allocation
            .steps
            .partition_point(|&(at, _)| at < block.insts.start);
        let mut steps = allocation.steps[first..].iter().peekable();
        for at in block.insts.clone() {
            while let Some(&(_, step)) = steps.next_if(|&&(before, _)| before == at) {
                contents.step(step);
            }
            contents
                .run(&code.insts[at], allocation)
                .with_context(|| format!("at instruction {at}: {:?}", code.insts[at]))?;
        }
        for (edge, steps) in block.edges.iter().zip(&allocation.edge_steps[number]) {
            let mut arriving = contents.clone();
            steps.iter().for_each(|&step| arriving.step(step));
            arriving.cross(code, edge);
            let changed = match &mut entries[edge.to] {
                Some(known) => known.meet(&arriving),
                unknown => unknown.replace(arriving).is_none(),
            };
            pending.extend(changed.then_some(edge.to));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::codegen::x86::allocate::allocate;
    use crate::codegen::x86::{SymbolTable, select};

    #[test]
    fn notices_any_missing_step() {
        let module = crate::ssa::parse(
            "function f(v0: i32, v1: i32) -> i32 {
                call f v1, v0
                v2: i32 = result.0
                v3: i32 = div v0, v2
                return v3
            }",
        );
        let names = SymbolTable::new(false).declare(&module);
        let mut code = select::select(&module.functions.items()[0], &module.externals, &names);
        let mut allocation = allocate(&mut code);
        super::check(&code, &allocation).unwrap();
        assert!(allocation.steps.len() >= 3);
        for position in 0..allocation.steps.len() {
            let step = allocation.steps.remove(position);
            assert!(
                super::check(&code, &allocation).is_err(),
                "{step:?} was not missed"
            );
            allocation.steps.insert(position, step);
        }
    }
}
