//! Checks the invariants that every pass may assume and must keep.
//!
//! - Every value is defined once, and its definition dominates its uses.
//! - The control flow is reducible, and nothing leads back to the entry.
//! - Every instruction, edge and call is well typed (`types`). In particular no integer is used as
//!   an address, and no address is made by integer arithmetic.
//! - The collector can see every object that is still needed (`safepoints`).

mod safepoints;
#[cfg(test)]
mod tests;
mod types;

use anyhow::{Context, Result, ensure};

use super::{
    Block, Callee, Cfg, Convention, Edge, ExitKind, Function, Graph, Module, Op, Type, Value,
};
use crate::support::Arena;
use types::types_of;

pub fn verify(function: &Function) -> Result<()> {
    let cfg = Cfg::new(function);
    let name = &function.name;
    ensure!(
        cfg.predecessors(function.entry()).is_empty(),
        "an edge leads to the entry of {name}"
    );
    let mut verifier = Verifier {
        function,
        cfg: &cfg,
        defined_in: Arena::filled(function.insts.len(), None),
    };
    for &block in &cfg.order {
        verifier
            .block(block)
            .with_context(|| format!("in {block:?} of {name}"))?;
    }
    safepoints::check(function, &cfg).with_context(|| format!("in {name}"))
}

/// Verifies each function, and that each call agrees with its callee.
pub fn verify_module(module: &Module) -> Result<()> {
    for function in module.functions.items() {
        verify(function)?;
        for block in Graph::new(function).order {
            for &value in &function[block].insts {
                ensure!(
                    agrees_with_callee(module, function, value),
                    "{value:?} of {} disagrees with its callee",
                    function.name
                );
            }
        }
    }
    Ok(())
}

fn agrees_with_callee(module: &Module, function: &Function, value: Value) -> bool {
    let inst = &function[value];
    match inst.op {
        Op::Call(Callee::Function(callee)) => {
            let callee = &module.functions[callee];
            // Only other files call a C function. In particular `main` runs once.
            callee.convention == Convention::Internal
                && types_of(function, &inst.args) == types_of(callee, callee.params())
        }
        Op::Result(position)
            if let Op::Call(Callee::Function(callee)) = function[inst.args[0]].op =>
        {
            module.functions[callee].results.get(usize::from(position)) == Some(&inst.ty)
        }
        _ => true,
    }
}

struct Verifier<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    /// For the values met so far.
    defined_in: Arena<Value, Option<Block>>,
}

impl Verifier<'_> {
    fn block(&mut self, block: Block) -> Result<()> {
        let function = self.function;
        for &param in &function[block].params {
            ensure!(
                function[param].op == Op::Parameter,
                "{param:?} is no parameter"
            );
            self.define(param, block)?;
        }
        let mut open_call = None;
        for &value in &function[block].insts {
            let inst = &function[value];
            for &used in &inst.args {
                self.check_available(used, block)?;
            }
            types::check(function, value)?;
            match inst.op {
                Op::Result(_) => ensure!(
                    open_call == Some(inst.args[0]),
                    "{value:?} does not follow its call"
                ),
                Op::Call(_) => open_call = Some(value),
                _ => open_call = None,
            }
            self.define(value, block)?;
        }
        self.exit(block)
    }

    fn define(&mut self, value: Value, block: Block) -> Result<()> {
        ensure!(
            self.defined_in[value].is_none(),
            "{value:?} is defined twice"
        );
        self.defined_in[value] = Some(block);
        Ok(())
    }

    fn check_available(&self, used: Value, block: Block) -> Result<()> {
        let inst = &self.function[used];
        let dominates =
            self.defined_in[used].is_some_and(|definition| self.cfg.dominates(definition, block));
        ensure!(
            dominates || inst.op.floats(),
            "{used:?} is not available: {inst:?}"
        );
        if let Op::Constant(constant) = inst.op {
            ensure!(
                constant == 0 || !inst.ty.is_address(),
                "the integer {constant} passes for an address"
            );
        }
        Ok(())
    }

    fn exit(&self, block: Block) -> Result<()> {
        let function = self.function;
        let exit = &function[block].exit;
        for used in exit.uses() {
            self.check_available(used, block)?;
        }
        let args = types_of(function, &exit.args);
        let edges = exit.edges.len();
        let well_formed = match exit.kind {
            ExitKind::Jump => args.is_empty() && edges == 1,
            ExitKind::Branch => args == [Type::I32] && edges == 2,
            ExitKind::Switch => args == [Type::I32] && edges > 0,
            ExitKind::Return => args == function.results.as_slice() && edges == 0,
            ExitKind::Unreachable => args.is_empty() && edges == 0,
        };
        ensure!(well_formed, "malformed exit {exit:?}");
        for Edge { to, args } in &exit.edges {
            ensure!(
                types_of(function, args) == types_of(function, &function[*to].params),
                "wrong arguments for {to:?}"
            );
            ensure!(
                !self.cfg.is_back_edge(block, *to) || self.cfg.dominates(*to, block),
                "the loop at {to:?} has two entries"
            );
        }
        Ok(())
    }
}
