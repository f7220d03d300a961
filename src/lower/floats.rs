//! The functions of C0's fpt and dub libraries, as operations.

use super::builder::{Builder, Parts};
use crate::library;
use crate::ssa::{FloatOp, Op, Type, Value, Values};
use crate::tree::Function;

/// The operations that a function applies in turn.
fn operations(symbol: &str) -> Option<&'static [FloatOp]> {
    Some(match symbol {
        "fadd" | "dadd" => &[FloatOp::Add],
        "fsub" | "dsub" => &[FloatOp::Sub],
        "fmul" | "dmul" => &[FloatOp::Mul],
        "fdiv" | "ddiv" => &[FloatOp::Div],
        "fless" | "dless" => &[FloatOp::Less],
        "ftoi" | "dtoi" => &[FloatOp::ToInt],
        "itof" => &[FloatOp::FromInt],
        "itod" => &[FloatOp::FromInt, FloatOp::Widen],
        _ => return None,
    })
}

impl Builder<'_> {
    /// The result of a call, if the callee is one of those functions.
    pub fn float_intrinsic(&mut self, callee: &Function, arguments: &[Parts]) -> Option<Value> {
        let operations = operations(&callee.symbol)?;
        if !self.is_library_function(callee) {
            return None;
        }
        let mut values: Values = arguments.iter().flatten().copied().collect();
        for &op in operations {
            let types: Vec<Type> = values
                .iter()
                .map(|&value| self.function[value].ty)
                .collect();
            let result = op
                .result_type(&types)
                .expect("the function has the library's types");
            values = Values::from_slice(&[self.emit(Op::Float(op), result, &values)]);
        }
        Some(values[0])
    }

    /// A function that the program declares itself may be defined by another file of the link.
    fn is_library_function(&self, callee: &Function) -> bool {
        let source = self.context.source;
        let file = source.file_index(callee.span);
        let is_built_in = file != 0 && source.file_at(file).path().is_none();
        let has_its_types = library::by_symbol(&callee.symbol)
            .is_some_and(|known| known.matches(self.program, callee));
        has_its_types && (is_built_in || self.context.world.is_linked_alone)
    }
}
