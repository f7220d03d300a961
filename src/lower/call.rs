//! Lowering direct calls. `boundary` has those to other files, and `function_pointers` the
//! indirect.

use smallvec::SmallVec;

use super::builder::{Builder, Parts};
use crate::source::Span;
use crate::ssa::{Callee, Type, Values};
use crate::tree::{ExprId, FunctionId};

/// A value for each parameter.
pub type Arguments = SmallVec<[Parts; 4]>;

impl Builder<'_> {
    pub fn call_function(&mut self, callee: FunctionId, arguments: &[ExprId], span: Span) -> Parts {
        let mut values = Arguments::new();
        for &argument in arguments {
            values.push(self.expression(argument));
        }
        self.call_with(callee, values, span)
    }

    pub fn call_with(&mut self, callee: FunctionId, arguments: Arguments, span: Span) -> Parts {
        let function = &self.program.functions[callee];
        if function.body.is_some() {
            return self.call_internal(callee, arguments, span);
        }
        if let Some(result) = self.float_intrinsic(function, &arguments) {
            return Parts::from_slice(&[result]);
        }
        match self.string_intrinsic(&function.symbol, &arguments, span) {
            Some(result) => Parts::from_slice(&[result]),
            None => self.call_foreign(callee, arguments, span),
        }
    }

    /// Each argument is passed in as many words as its parameter's shape takes.
    pub fn call_internal(&mut self, callee: FunctionId, arguments: Arguments, span: Span) -> Parts {
        let mut words = Values::new();
        for (&parameter, argument) in self.program.functions[callee]
            .parameters
            .iter()
            .zip(arguments)
        {
            let count = self.layout.variable_parts(parameter).len();
            words.extend(self.reshape(argument, count));
        }
        let results = self.result_types(callee);
        self.call(self.callee(callee), &words, &results, span)
    }

    pub fn callee(&self, function: FunctionId) -> Callee {
        self.context.callees[function].expect("the points-to analysis has reached every callee")
    }

    pub fn result_types(&self, function: FunctionId) -> SmallVec<[Type; 4]> {
        let ty = self.program.functions[function].result;
        let parts = self.layout.parts(ty, self.cells.of_result(function));
        parts.iter().map(|part| part.width.ty()).collect()
    }
}
