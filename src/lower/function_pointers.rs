//! Function pointers, by defunctionalisation (Reynolds, 1972).
//!
//! The whole program is in view, so we know every function whose address is taken at each function
//! type. A call through a pointer calls that type's *dispatcher*, which chooses among direct calls:
//!
//! ```text
//! (*compare)(a, b)   =>   compare_fn.dispatch(compare, a, b)
//! compare_fn.dispatch(f, a, b) = f == &by_age ? by_age(a, b) : by_name(a, b)
//! ```
//!
//! So the optimiser still sees every call: it can inline the targets, and the choice folds away
//! where the pointer is known. A pointer is the address of the function's *descriptor*, a static
//! word that holds a number for it. Among many targets the dispatcher switches on that number.
//!
//! A library function reports its errors at the line of its call, so those targets are tested at
//! the call itself, before the dispatcher.
//!
//! Weakness: C can neither make such a pointer nor call one.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::builder::{Builder, Parts};
use super::call::Arguments;
use super::points_to::Cells;
use crate::source::Span;
use crate::ssa::{
    Access, Callee, Class, Condition, Data, DataId, Module, Type, Value, Values, Width,
};
use crate::tree::{ExprId, FunctionId, Program, SignatureId, TypeId};

/// Up to so many targets are told apart by their addresses, which constant propagation can decide.
const MAX_COMPARED_TARGETS: usize = 4;

const NUMBER: Access = Access {
    offset: 0,
    width: Width::INT,
    class: Class::IMMUTABLE,
};

#[derive(Clone, Copy)]
pub struct Descriptor {
    data: DataId,
    number: u32,
}

/// The targets of one type get neighbouring numbers, so that their tests become a jump table.
pub fn declare_descriptors(
    program: &Program,
    cells: &Cells,
    module: &mut Module,
) -> FxHashMap<FunctionId, Descriptor> {
    let mut descriptors = FxHashMap::default();
    for &function in cells.targets.items().iter().flatten() {
        let number = descriptors.len() as u32;
        if let Entry::Vacant(entry) = descriptors.entry(function) {
            let data = module.data.push(Data {
                name: format!("{}.descriptor", program.functions[function].symbol),
                size: size_of_val(&number) as u32,
                initial: number.to_le_bytes().into(),
                holds_pointers: false,
            });
            entry.insert(Descriptor { data, number });
        }
    }
    descriptors
}

/// The targets that the dispatcher of a function type chooses among.
pub fn targets_with_bodies(
    program: &Program,
    cells: &Cells,
    signature: SignatureId,
) -> Vec<FunctionId> {
    let targets = cells.targets[signature].iter().copied();
    targets
        .filter(|&target| program.functions[target].body.is_some())
        .collect()
}

impl Builder<'_> {
    pub fn function_address(&mut self, function: FunctionId) -> Value {
        self.data_address(self.context.descriptors[&function].data)
    }

    pub fn call_indirect(
        &mut self,
        pointer: ExprId,
        arguments: &[ExprId],
        result: TypeId,
        span: Span,
    ) -> Parts {
        let signature = self
            .program
            .types
            .signature_of(self.program.exprs[pointer].ty)
            .expect("a function pointer");
        let pointer = self.scalar(pointer);
        let mut values = Arguments::new();
        for &argument in arguments {
            let value = self.expression(argument);
            let words = self.widest(self.program.exprs[argument].ty).len();
            values.push(self.reshape(value, words));
        }
        self.check_not_null(pointer, span);

        let [join] = self.new_blocks();
        for &target in &self.cells.targets[signature] {
            if self.program.functions[target].body.is_none() {
                let [chosen, next] = self.new_blocks();
                let is_target = self.points_to_function(pointer, None, target);
                self.fork(is_target, chosen, next);
                self.block = chosen;
                let value = self.call_with(target, values.clone(), span);
                self.jump(join, &value, next);
            }
        }
        // With no dispatcher there is nothing left to point to, and this block is never reached.
        if let Some(dispatcher) = self.context.dispatchers[signature] {
            let words: Values = [pointer]
                .into_iter()
                .chain(values.into_iter().flatten())
                .collect();
            let value = self.call(
                Callee::Function(dispatcher),
                &words,
                self.widest(result),
                span,
            );
            self.jump(join, &value, join);
        }
        self.block = join;
        self.add_params(join, self.widest(result))
    }

    /// The whole of a dispatcher. Its pointer is not null, so the last target needs no test.
    pub fn dispatcher(&mut self, id: SignatureId) {
        let signature = &self.program.types.signatures[id];
        let entry = self.function.entry();
        let pointer = self.function.add_param(entry, Type::Ptr);
        let mut arguments = Arguments::new();
        for &parameter in &signature.parameters {
            arguments.push(self.add_params(entry, self.widest(parameter)));
        }
        self.function.results = self.widest(signature.result).into();

        let targets = targets_with_bodies(self.program, self.cells, id);
        let mut number = None;
        if targets.len() > MAX_COMPARED_TARGETS {
            number = Some(self.load(pointer, NUMBER));
        }
        for (position, &target) in targets.iter().enumerate() {
            let [chosen, next] = self.new_blocks();
            if position + 1 < targets.len() {
                let is_target = self.points_to_function(pointer, number, target);
                self.fork(is_target, chosen, next);
                self.block = chosen;
            }
            let result = self.call_internal(target, arguments.clone(), signature.span);
            self.leave(&result);
            self.block = next;
        }
    }

    fn points_to_function(
        &mut self,
        pointer: Value,
        number: Option<Value>,
        function: FunctionId,
    ) -> Value {
        if let Some(number) = number {
            let wanted = self.context.descriptors[&function].number;
            return self.compare_with(Condition::Equal, number, wanted.into());
        }
        let wanted = self.function_address(function);
        self.compare(Condition::Equal, pointer, wanted)
    }
}
