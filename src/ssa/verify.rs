//! Checks the invariants that every pass may assume and must keep.

use anyhow::{Context, Result, ensure};

use super::*;

pub fn verify(function: &Function) -> Result<()> {
    let cfg = Cfg::new(function);
    let mut verifier = Verifier {
        function,
        cfg: &cfg,
        defined_in: Arena::filled(function.insts.len(), None),
    };
    ensure!(
        cfg.predecessors(function.entry()).is_empty(),
        "an edge leads to the entry of {}",
        function.name
    );
    cfg.order.iter().try_for_each(|&block| {
        verifier
            .block(block)
            .with_context(|| format!("in {block:?} of {}", function.name))
    })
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
            inst.args
                .iter()
                .try_for_each(|&used| self.available(used, block))?;
            ensure!(
                self.is_well_typed(inst),
                "{value:?} is ill-typed: {inst:?} on {:?}",
                self.types(&inst.args)
            );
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
            self.defined_in[value].replace(block).is_none(),
            "{value:?} is defined twice"
        );
        Ok(())
    }

    fn available(&self, used: Value, block: Block) -> Result<()> {
        let dominates = self.defined_in[used].is_some_and(|home| self.cfg.dominates(home, block));
        ensure!(
            dominates || self.function[used].op.floats(),
            "{used:?} is not available: {:?}",
            self.function[used]
        );
        Ok(())
    }

    fn types(&self, values: &[Value]) -> Vec<Type> {
        values
            .iter()
            .map(|&value| self.function[value].ty)
            .collect()
    }

    fn is_well_typed(&self, inst: &Inst) -> bool {
        use Type::{I32, I64, Vector};
        let ty = inst.ty;
        match (inst.op, self.types(&inst.args).as_slice()) {
            (Op::Binary(op), &[left, I32]) if op.shifts() => {
                left == ty && (ty == I32 || self.function.as_constant(inst.args[1]).is_some())
            }
            (Op::Binary(op), &[left, right]) => !op.shifts() && left == ty && right == ty,
            (Op::Compare(_), &[left, right]) => {
                left == right && ty == if left == Vector { Vector } else { I32 }
            }
            (Op::Select, &[I32, yes, no]) => yes == ty && no == ty,
            (Op::Extend | Op::ExtendUnsigned, [I32]) => ty == I64,
            (Op::Splat, [I32]) => ty == Vector,
            (Op::Truncate, [I64])
            | (Op::ShortQuotient | Op::ShortRemainder, [I64, I32])
            | (Op::Reduce(_), [Vector])
            | (Op::Field(_) | Op::Length | Op::Allocate(_), [I32])
            | (Op::Element(_), [I32, I32, I32]) => ty == I32,
            (Op::Load(access), [I32]) => ty == access.width.ty(),
            (Op::Store(access), &[I32, stored]) => ty == Type::None && stored == access.width.ty(),
            (Op::Zero(_), [I32])
            | (Op::Copy(_), [I32, I32])
            | (Op::Check(_), [I32, ..])
            | (Op::Call(_), _) => ty == Type::None,
            (Op::Result(_), [Type::None]) => ty != Type::None,
            _ => false,
        }
    }

    fn exit(&self, block: Block) -> Result<()> {
        let exit = &self.function[block].exit;
        exit.uses()
            .try_for_each(|used| self.available(used, block))?;
        let (args, edges) = (self.types(&exit.args), exit.edges.len());
        let well_formed = match exit.kind {
            ExitKind::Jump => args.is_empty() && edges == 1,
            ExitKind::Branch => args == [Type::I32] && edges == 2,
            ExitKind::Switch => args == [Type::I32] && edges > 0,
            ExitKind::Return => args == self.function.results.as_slice() && edges == 0,
            ExitKind::Unreachable => args.is_empty() && edges == 0,
        };
        ensure!(well_formed, "malformed exit {exit:?}");
        for Edge { to, args } in &exit.edges {
            ensure!(
                self.types(args) == self.types(&self.function[*to].params),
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

#[cfg(test)]
mod tests {
    fn complaint(body: &str) -> String {
        let module = crate::ssa::parse(&format!(
            "function f(v0: i32) -> i32 {{\n{}\n}}",
            body.replace('|', "\n")
        ));
        format!(
            "{:#}",
            super::verify(&module.functions.items()[0]).unwrap_err()
        )
    }

    #[test]
    fn names_each_broken_invariant() {
        assert!(
            complaint("branch v0, b1, b2|b1:|v1: i32 = add v0, 1|jump b2|b2:|return v1")
                .contains("not available")
        );
        assert!(complaint("v1: i32 = add v0, 1L|return v1").contains("ill-typed"));
        assert!(complaint("jump b1|b1(v1: i32):|return v1").contains("wrong arguments"));
        assert!(complaint("branch v0, b1, b2|b1:|jump b2|b2:|jump b1").contains("two entries"));
        assert!(complaint("return").contains("malformed exit"));
    }
}
