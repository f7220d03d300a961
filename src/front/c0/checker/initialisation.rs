//! Definite assignment: the rule that a variable is set, on every path, before it is read.
//!
//! One state is changed in place, with a trail by which a branch is undone, so the cost is linear:
//! an `if` pays for what its arms set, and passes on no more than the smaller arm did. An arm that
//! jumps is walked first and simply undone, so that what the other arm sets is not paid for again
//! at each level.

use crate::front::builder::Builder;
use crate::source::{Diagnostic, Diagnostics};
use crate::support::{Id, recurse};
use crate::tree::{ExprId, ExprKind, PlaceId, PlaceKind, StmtId, StmtKind, VariableId};

/// Kept from one function to the next, to save allocating.
#[derive(Clone, Default)]
pub(super) struct State {
    /// By variable. Only a declaration makes one unset, so parameters never are.
    unset: Vec<bool>,
    /// The variables that have gone from unset to set, in order.
    trail: Vec<VariableId>,
    /// Variables are numbered in the order of the text. Those below this one have been declared.
    declared: usize,
    /// Those below this one were in scope at a `return`, a `break` or a `continue`, and count as
    /// set.
    excused: usize,
}

impl State {
    pub(super) fn check(&mut self, builder: &Builder, body: StmtId, diagnostics: &Diagnostics) {
        self.unset.resize(builder.program.variables.len(), false);
        self.trail.clear();
        let mut walk = Walk {
            state: self,
            builder,
            diagnostics,
            reported: Vec::new(),
            step_reads: Vec::new(),
            is_collecting: false,
        };
        walk.statement(body);
    }

    /// Takes back what the latest check has set.
    pub(super) fn undo(&mut self) {
        for variable in self.trail.drain(..) {
            self.unset[variable.index()] = true;
        }
    }

    pub(super) fn is_set(&self, variable: VariableId) -> bool {
        !self.unset[variable.index()]
    }
}

struct Walk<'a> {
    state: &'a mut State,
    builder: &'a Builder,
    diagnostics: &'a Diagnostics,
    reported: Vec<VariableId>,
    /// The reads, in the step of the innermost loop, of variables that were unset when the loop
    /// began.
    step_reads: Vec<(VariableId, PlaceId)>,
    /// Whether a read of an unset variable goes into that list, and is no error.
    is_collecting: bool,
}

impl Walk<'_> {
    fn statement(&mut self, id: StmtId) {
        let program = &self.builder.program;
        recurse(|| match program.stmts[id].kind {
            StmtKind::Block(ref statements) => {
                for &statement in statements {
                    self.statement(statement);
                }
            }
            StmtKind::Declare(variable, initialiser) => {
                self.expressions(initialiser);
                self.state.unset[variable.index()] = initialiser.is_none();
                self.state.declared = variable.index() + 1;
            }
            StmtKind::Assign(place, value, _) => {
                self.expression(value);
                match program.places[place].kind {
                    PlaceKind::Variable(variable) => self.set(variable),
                    _ => self.place(place),
                }
            }
            StmtKind::Update(place, _, value) => {
                self.place(place);
                self.expression(value);
            }
            StmtKind::Evaluate(value) | StmtKind::Assert(value) => self.expression(value),
            StmtKind::ReturnStatus(_) => unreachable!("only L3 returns a status"),
            StmtKind::Return(value) => {
                self.expressions(value);
                // The one that stands for `error` sets nothing.
                if self.builder.jumps(id) {
                    self.state.excused = self.state.declared;
                }
            }
            StmtKind::If(condition, then, otherwise) => {
                self.expression(condition);
                self.branches(then, otherwise);
            }
            StmtKind::Loop {
                condition,
                body,
                step,
            } => {
                self.expression(condition);
                self.repeat(body, step);
            }
            StmtKind::Break => self.state.excused = self.state.declared,
            StmtKind::Continue => {
                for index in 0..self.step_reads.len() {
                    let (variable, place) = self.step_reads[index];
                    self.read(variable, place);
                }
                self.state.excused = self.state.declared;
            }
        })
    }

    fn repeat(&mut self, body: StmtId, step: Option<StmtId>) {
        let outer_reads = std::mem::take(&mut self.step_reads);
        self.is_collecting = true;
        self.tentatively(step);
        self.is_collecting = false;
        self.step_reads.sort_by_key(|&(variable, _)| variable);
        self.step_reads.dedup_by_key(|&mut (variable, _)| variable);
        self.tentatively([body].into_iter().chain(step));
        self.step_reads = outer_reads;
    }

    fn branches(&mut self, then: StmtId, otherwise: Option<StmtId>) {
        let Some(otherwise) = otherwise else {
            self.tentatively([then]);
            return;
        };
        let (first, second) = if self.builder.jumps(then) {
            (then, otherwise)
        } else {
            (otherwise, then)
        };
        let mut set_by_first = self.tentatively([first]);
        if self.builder.jumps(first) {
            return self.statement(second);
        }
        let mark = self.state.trail.len();
        let excused = self.state.excused;
        self.statement(second);
        // After the `if`, only what both arms set is set.
        set_by_first.retain(|variable| !self.state.unset[variable.index()]);
        self.undo(mark, excused);
        for variable in set_by_first {
            self.set(variable);
        }
    }

    /// Walks statements that may not run, undoes them, and gives what they set.
    fn tentatively(&mut self, statements: impl IntoIterator<Item = StmtId>) -> Vec<VariableId> {
        let State {
            excused, declared, ..
        } = *self.state;
        let mark = self.state.trail.len();
        for statement in statements {
            self.statement(statement);
        }
        self.state.declared = declared;
        self.undo(mark, excused)
    }

    fn undo(&mut self, mark: usize, excused: usize) -> Vec<VariableId> {
        let undone = self.state.trail.split_off(mark);
        for variable in &undone {
            self.state.unset[variable.index()] = true;
        }
        self.state.excused = excused;
        undone
    }

    fn set(&mut self, variable: VariableId) {
        if self.state.unset[variable.index()] {
            self.state.unset[variable.index()] = false;
            self.state.trail.push(variable);
        }
    }

    fn expressions(&mut self, expressions: impl IntoIterator<Item = ExprId>) {
        for expression in expressions {
            self.expression(expression);
        }
    }

    fn expression(&mut self, id: ExprId) {
        let kind = &self.builder.program.exprs[id].kind;
        match *kind {
            ExprKind::Constant(_) => {}
            ExprKind::Read(place) => self.place(place),
            ExprKind::Block(ref statements, value) => recurse(|| {
                for &statement in statements {
                    self.statement(statement);
                }
                self.expression(value);
            }),
            _ => recurse(|| kind.for_each_operand(|operand| self.expression(operand))),
        }
    }

    fn place(&mut self, mut id: PlaceId) {
        let program = &self.builder.program;
        while let PlaceKind::Field(record, _) = program.places[id].kind {
            id = record;
        }
        match program.places[id].kind {
            PlaceKind::Variable(variable) => self.read(variable, id),
            PlaceKind::Deref(pointer) => recurse(|| self.expression(pointer)),
            PlaceKind::Element(array, index) => recurse(|| self.expressions([array, index])),
            PlaceKind::Field(..) | PlaceKind::Index(..) | PlaceKind::Aggregate(_) => {}
        }
    }

    fn read(&mut self, id: VariableId, place: PlaceId) {
        let is_unset = self.state.unset[id.index()] && id.index() >= self.state.excused;
        if is_unset && self.is_collecting {
            self.step_reads.push((id, place));
        } else if is_unset && !self.diagnostics.is_full() && !self.reported.contains(&id) {
            self.reported.push(id);
            let program = &self.builder.program;
            let variable = &program.variables[id];
            let message = format!("variable `{}` may be read before it is set", variable.name);
            let error = Diagnostic::error(program.places[place].span, message)
                .label("not set on every path to here")
                .related(variable.span, "declared here with no value");
            self.diagnostics.push(error);
        }
    }
}
