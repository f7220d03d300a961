//! The rules for floating-point operations. Rounding and NaNs leave few laws, so only constants
//! fold.

use super::folder::Folder;
use crate::ssa::{FloatOp, Value};

impl Folder<'_> {
    pub(super) fn fold_float(&mut self, op: FloatOp, value: Value) -> Option<Value> {
        let inst = &self.function[value];
        let (left, right) = (inst.args[0], *inst.args.last()?);
        let ty = self.function[left].ty;
        let result = op.apply(ty, self.as_constant(left)?, self.as_constant(right)?)?;
        Some(self.function.constant(inst.ty, result))
    }
}
