//! Compile-time evaluation: a call whose arguments are constants is run, and gives way to its
//! results.
//!
//! ```text
//! n = power(2, 10);   =>   n = 1024;
//! ```
//!
//! The run is given up, and the call stays, as soon as it touches memory, calls another file, fails
//! a check or has used its fuel. So a call that goes is one that has no effect and returns. The
//! fuel also keeps its recursion far from the depth at which the program's stack would overflow.
//!
//! Weakness: a function that reads a table or fills an array of its own is not evaluated.

use smallvec::SmallVec;

use super::call_graph::calls_in;
use crate::ssa::{Block, Callee, ExitKind, FuncId, Function, Module, Op, Type, Value};
use crate::support::{Arena, recurse};

/// In instructions: for one call, and for all those of a module.
const FUEL_PER_CALL: usize = 4000;
const TOTAL_FUEL: usize = 40_000;
/// Making room for so many values takes as long as running an instruction.
const VALUES_PER_FUEL: usize = 16;

type Integers = SmallVec<[i64; 4]>;

pub fn run(module: &mut Module) -> bool {
    let mut fuel = TOTAL_FUEL;
    let mut changed = false;
    for id in module.functions.ids() {
        if calls_in(&module.functions[id]).next().is_none() {
            continue;
        }
        let mut folded = false;
        for block in module.functions[id].blocks.ids() {
            for position in 0..module.functions[id][block].insts.len() {
                folded |= fold_call(module, id, block, position, &mut fuel);
            }
        }
        if folded {
            module.functions[id].resolve_aliases();
            changed = true;
        }
    }
    changed
}

/// Tells whether the instruction at that position was a call, and has been replaced.
fn fold_call(
    module: &mut Module,
    caller: FuncId,
    block: Block,
    position: usize,
    fuel: &mut usize,
) -> bool {
    let function = &module.functions[caller];
    let call = function[block].insts[position];
    let Op::Call(Callee::Function(callee)) = function[call].op else {
        return false;
    };
    let mut arguments = Integers::new();
    for &argument in &function[call].args {
        match constant(function, argument) {
            Some(constant) => arguments.push(constant),
            None => return false,
        }
    }
    // Such a function is either tiny, and will be inlined, or the whole program.
    if arguments.is_empty() {
        return false;
    }
    let allowed = FUEL_PER_CALL.min(*fuel);
    let mut evaluator = Evaluator {
        module,
        fuel: allowed,
    };
    let results = evaluator.call(callee, &arguments);
    *fuel -= allowed - evaluator.fuel;
    let Some(results) = results else {
        return false;
    };

    let function = &mut module.functions[caller];
    for later in position + 1..function[block].insts.len() {
        let value = function[block].insts[later];
        let Op::Result(number) = function[value].op else {
            break;
        };
        let result = function.constant(function[value].ty, results[usize::from(number)]);
        function.replace(value, result);
    }
    // Nothing uses the call now, so any value may stand for it.
    let nothing = function.int(0);
    function.replace(call, nothing);
    true
}

/// The result of a call that has just been folded counts too.
fn constant(function: &Function, value: Value) -> Option<i64> {
    match function[value].op {
        Op::Alias => function.as_constant(function[value].args[0]),
        _ => function.as_constant(value),
    }
}

struct Evaluator<'a> {
    module: &'a Module,
    fuel: usize,
}

/// One call in progress. The only pointer that it can hold is null, as 0.
struct Frame<'a> {
    function: &'a Function,
    values: Arena<Value, i64>,
    /// Of the latest call that it has made.
    results: Integers,
}

impl Frame<'_> {
    fn read(&self, values: &[Value]) -> Option<Integers> {
        let mut integers = Integers::new();
        for &value in values {
            integers.push(match self.function[value].op {
                Op::Constant(_) | Op::Alias => constant(self.function, value)?,
                op if op.floats() => return None,
                _ => self.values[value],
            });
        }
        Some(integers)
    }
}

impl Evaluator<'_> {
    fn spend(&mut self, fuel: usize) -> Option<()> {
        self.fuel = self.fuel.checked_sub(fuel)?;
        Some(())
    }

    fn call(&mut self, id: FuncId, arguments: &[i64]) -> Option<Integers> {
        let function = &self.module.functions[id];
        self.spend(function.insts.len() / VALUES_PER_FUEL)?;
        let mut frame = Frame {
            function,
            values: Arena::filled(function.insts.len(), 0),
            results: Integers::new(),
        };
        let mut block = &function[function.entry()];
        let mut arguments = Integers::from_slice(arguments);
        loop {
            self.spend(1 + arguments.len())?;
            for (&param, argument) in block.params.iter().zip(arguments) {
                frame.values[param] = argument;
            }
            for &value in &block.insts {
                self.spend(1)?;
                frame.values[value] = self.execute(&mut frame, value)?;
            }
            let operands = frame.read(&block.exit.args)?;
            let taken = match block.exit.kind {
                ExitKind::Jump => 0,
                ExitKind::Branch => usize::from(operands[0] == 0),
                ExitKind::Switch => operands[0] as usize,
                ExitKind::Return => return Some(operands),
                ExitKind::Unreachable => return None,
            };
            let edge = &block.exit.edges[taken];
            arguments = frame.read(&edge.args)?;
            block = &function[edge.to];
        }
    }

    fn execute(&mut self, frame: &mut Frame, value: Value) -> Option<i64> {
        let inst = &frame.function[value];
        let operands = frame.read(&inst.args)?;
        Some(match (inst.op, &operands[..]) {
            (Op::Binary(op), &[left, right]) => op.apply(inst.ty, left, right)?,
            (Op::Float(op), &[left, .., right] | &[left @ right]) => {
                op.apply(frame.function[inst.args[0]].ty, left, right)?
            }
            (Op::Compare(condition), &[left, right]) => condition.holds(left, right).into(),
            (Op::Select, &[0, _, chosen] | &[_, chosen, _]) => chosen,
            (Op::Alias | Op::Extend | Op::Truncate, &[operand]) => inst.ty.wrap(operand),
            (Op::ExtendUnsigned, &[operand]) => Type::I32.unsigned(operand) as i64,
            (Op::Check(_), &[condition, ..]) if condition != 0 => 0,
            (Op::Call(Callee::Function(callee)), arguments) => {
                frame.results = recurse(|| self.call(callee, arguments))?;
                0
            }
            (Op::Result(number), _) => frame.results[usize::from(number)],
            _ => return None,
        })
    }
}
