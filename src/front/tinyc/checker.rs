//! TinyC's rules for names, and the elaboration of its ints, which also serve as bools.

use rustc_hash::FxHashMap;

use super::ast::{Assignment, Item, Program, Signature, TinyC, Variable};
use crate::front::builder::Builder;
use crate::front::curly::ast::{Body, Node, Stmt, StmtRef};
use crate::front::curly::checker::{self, Binding, Head, Noted, Operand, Rules};
use crate::front::curly::parser::Grammar;
use crate::front::syntax::{Identifier, Token};
use crate::source::Span;
use crate::support::{Arena, recurse};
use crate::tree::{
    CompareOp, ExprId, ExprKind, FunctionId, Overflow, Report, StmtId, StmtKind, TypeId,
};

type Checker<'a> = checker::Checker<'a, TinyC>;

pub fn check(mut checker: Checker, program: &Program) -> Builder {
    checker.program(program);
    checker.mark_hiding_variables();
    checker.build.separate_symbols();
    checker.build.program.report = Report::Result;
    checker.build.index = checker
        .index(&TinyC::LEXICON)
        .map(|index| Box::new(index.finish([])));
    checker.build
}

impl Rules for TinyC {
    const EDGE: Overflow = Overflow::Wraps;

    type Context = ();

    fn expression(checker: &mut Checker, assignment: Assignment, span: Span) -> Operand {
        let target = checker.find_variable(assignment.target);
        let operand = checker.expression(assignment.value);
        let Some(target) = target else {
            return checker.unknown_value(span);
        };
        let kind = ExprKind::Assign(target, checker.value(operand));
        checker.new_value(kind, TypeId::INT, assignment.operator)
    }

    fn statement(checker: &mut Checker, Variable { name, value }: Variable, span: Span) -> StmtId {
        let value = checker.int(value, name.span);
        let value = checker.value(value);
        let local = checker.declare_variable(int_binding(name));
        checker
            .build
            .stmt(StmtKind::Declare(local, Some(value)), span)
    }

    /// A comparison gives 1 or 0.
    fn infix(checker: &mut Checker, left: Operand, operator: Token, right: Operand) -> Operand {
        let result = checker.infix(left, operator, right);
        if result.ty != TypeId::BOOL {
            return result;
        }
        let truth = checker.value(result);
        checker.new_value(ExprKind::Convert(truth), TypeId::INT, operator.span)
    }

    /// Any int but 0 is true.
    fn test(checker: &mut Checker, condition: Operand) -> ExprId {
        let value = checker.value(condition);
        let build = &mut checker.build;
        if let ExprKind::Convert(truth) = build.program.exprs[value].kind {
            return truth;
        }
        let zero = build.expr(ExprKind::Constant(0), TypeId::INT, condition.span);
        let comparison = ExprKind::Compare(CompareOp::NotEqual, value, zero);
        build.expr(comparison, TypeId::BOOL, condition.span)
    }
}

fn int_binding(name: Identifier) -> Binding {
    let ty = TypeId::INT;
    Binding { name, ty }
}

impl Checker<'_> {
    /// Every function sees every function, so they are all declared first.
    fn program(&mut self, program: &Program) {
        for &skipped in &program.skipped_signatures {
            self.doubt_all(skipped);
        }
        for item in &program.items {
            if let Item::Skipped(skipped) = *item {
                self.doubt_all(skipped);
            }
        }
        let mut functions = Arena::default();
        for Signature { name, parameters } in program.signatures.items() {
            let parameters: Vec<_> = parameters.iter().copied().map(int_binding).collect();
            functions.push(self.declare_function(*name, TypeId::INT, &parameters));
        }
        for item in &program.items {
            match *item {
                Item::Global(Variable { name, value }) => {
                    let global = self.declare_variable(int_binding(name));
                    self.build.program.globals.push((global, value));
                }
                Item::Function(signature, body) => {
                    self.function_body(functions[signature], &program.signatures[signature], body);
                }
                Item::Skipped(_) => {}
            }
        }
        if let Some((start, body)) = program.main {
            let entry = self.build.entry(start, TypeId::INT);
            self.function = Some(entry);
            let statement = self.returning_its_value(body.statement);
            self.end_function(entry, statement, body.end);
        }
    }

    fn function_body(&mut self, function: FunctionId, signature: &Signature, body: Body) {
        self.note(|_| {
            Noted::Function(Head {
                id: function,
                name: signature.name,
                result: None,
                parameters: signature
                    .parameters
                    .iter()
                    .map(|&name| (name, None))
                    .collect(),
                contract: Vec::new(),
                has_body: true,
                end: body.end,
            })
        });
        self.function = Some(function);
        let scope = self.variables.open();
        for (position, &name) in signature.parameters.iter().enumerate() {
            let parameter = self.build.program.functions[function].parameters[position];
            // A parameter may hide a global, though not another parameter.
            match self.variables.get_within(name.name, scope) {
                Some(_) => self.bind_variable("parameter", name, parameter),
                None => self.variables.bind(name.name, parameter),
            }
        }
        let statement = self.statement(body.statement);
        self.end_function(function, statement, body.end);
        self.variables.close(scope);
        self.function = None;
    }

    /// An expression statement has its expression's value, and an `if` that of its branch.
    fn returning_its_value(&mut self, id: StmtRef) -> StmtId {
        let Node { kind, span } = self.ast.stmts[id];
        let kind = match kind {
            Stmt::Evaluate(value) => {
                let value = self.expression(value);
                StmtKind::Return(Some(self.value(value)))
            }
            Stmt::If(condition, then, Some(otherwise)) => recurse(|| {
                let condition = self.condition(condition);
                let then = self.returning_its_value(then);
                let otherwise = self.returning_its_value(otherwise);
                StmtKind::If(condition, then, Some(otherwise))
            }),
            _ => return self.statement(id),
        };
        self.build.stmt(kind, span)
    }

    /// A body that reaches its `end` gives 0.
    fn end_function(&mut self, function: FunctionId, mut body: StmtId, end: Span) {
        let build = &mut self.build;
        if build.completes(body) {
            let zero = build.expr(ExprKind::Constant(0), TypeId::INT, end);
            let exit = build.stmt(StmtKind::Return(Some(zero)), end);
            body = build.block([body, exit], build.program.stmts[body].span);
        }
        build.program.functions[function].body = Some(body);
    }

    /// A body runs in its caller's environment, so a name hides even a global that is declared
    /// after it.
    fn mark_hiding_variables(&mut self) {
        let program = &mut self.build.program;
        let mut globals = FxHashMap::default();
        for &(global, _) in &program.globals {
            globals.insert(program.variables[global].name.clone(), global);
        }
        for variable in program.variables.items_mut() {
            if variable.owner.is_some() {
                variable.hides = globals.get(&variable.name).copied();
            }
        }
    }
}
