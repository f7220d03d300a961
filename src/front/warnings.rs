//! The warnings that mean the same in every language, found in one walk over a correct program.
//!
//! Variables start as zero in L3 and PREV, and programs rely on it. So a read is "before it is set"
//! only when no path at all could have set the variable, and `sum += x` counts as a deliberate use
//! of the zero.

use super::builder::Builder;
use crate::source::{Diagnostic, Diagnostics, Help, Span};
use crate::support::{Arena, recurse};
use crate::tree::{
    BinaryOp, ExprId, ExprKind, FunctionId, Overflow, PlaceId, PlaceKind, Program, StmtId,
    StmtKind, Type, UnaryOp, VariableId,
};

pub fn warn(builder: &Builder, diagnostics: &Diagnostics) {
    let program = &builder.program;
    let mut usages = Arena::filled(program.variables.len(), Usage::default());
    for (id, function) in program.functions.iter() {
        let Some(body) = function.body else {
            continue;
        };
        let mut walk = Walk {
            builder,
            program,
            diagnostics,
            function: id,
            outermost_loop: None,
            usages: &mut usages,
        };
        walk.statement(body);
    }
    for (variable, usage) in usages.iter() {
        if let Some(warning) = usage.warning(program, variable) {
            diagnostics.push(warning);
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    /// By a statement, unlike a parameter or a global.
    declared: bool,
    initialised: bool,
    assigned: bool,
    /// `n += 1` does not count.
    read: bool,
    /// Reached through a pointer or from another function, so that the order of its uses is
    /// unknown.
    shared: bool,
    /// The first read that came before every assignment, and the outermost loop around it.
    early_read: Option<(Span, Option<StmtId>)>,
}

impl Usage {
    fn warning(self, program: &Program, id: VariableId) -> Option<Diagnostic> {
        let variable = &program.variables[id];
        let name = &variable.name;
        if !self.declared || name.starts_with(['_', '\\']) {
            return None;
        }
        // A variable that hides a global may be read by any function that is called.
        if !self.read && !self.assigned && variable.hides.is_none() {
            let warning = Diagnostic::warning(variable.span, format!("unused variable `{name}`"));
            let help = Help::from(format!(
                "remove it, or name it `_{name}` if this is intended"
            ));
            return Some(warning.help(help.replace(variable.span.before(), "_")));
        }
        if self.assigned && !self.read && variable.hides.is_none() {
            let message = format!("variable `{name}` is set but never read");
            let help = format!("remove it, or name it `_{name}` if this is intended");
            return Some(Diagnostic::warning(variable.span, message).help(help));
        }
        if self.shared {
            return None;
        }
        let (span, _) = self.early_read?;
        let zero = match program.types[variable.ty] {
            Type::Void | Type::Function(_) | Type::Record(_) | Type::Array(..) => return None,
            Type::String => "empty",
            Type::Bool => "false",
            Type::Pointer(..) => "null",
            Type::Char | Type::Int | Type::Long => "0",
        };
        let message = format!("variable `{name}` is read before it is set");
        let warning = Diagnostic::warning(span, message)
            .label(format!("it is always {zero} here"))
            .related(variable.span, "declared here");
        Some(warning)
    }
}

struct Walk<'a> {
    builder: &'a Builder,
    program: &'a Program,
    diagnostics: &'a Diagnostics,
    function: FunctionId,
    outermost_loop: Option<StmtId>,
    usages: &'a mut Arena<VariableId, Usage>,
}

impl Walk<'_> {
    fn statement(&mut self, id: StmtId) {
        let statement = &self.program.stmts[id];
        recurse(|| match statement.kind {
            StmtKind::Block(ref statements) => self.sequence(statements),
            StmtKind::Declare(variable, initialiser) => {
                self.expressions(initialiser);
                self.usages[variable].declared = true;
                self.usages[variable].initialised = initialiser.is_some();
            }
            StmtKind::Assign(place, value, _) => self.assignment(place, value),
            StmtKind::Update(place, operator, value) => {
                self.place(place);
                self.expression(value);
                self.check_right_operand(operator, statement.span, value);
            }
            StmtKind::Evaluate(value) | StmtKind::Assert(value) => self.expression(value),
            StmtKind::Return(value) => self.expressions(value),
            StmtKind::ReturnStatus(value) => self.expressions(Some(value)),
            StmtKind::If(condition, then, otherwise) => {
                self.expression(condition);
                self.statement(then);
                if let Some(otherwise) = otherwise {
                    self.statement(otherwise);
                }
            }
            StmtKind::Loop {
                condition,
                body,
                step,
            } => {
                let outer = self.outermost_loop;
                self.outermost_loop = outer.or(Some(id));
                self.expression(condition);
                self.statement(body);
                if let Some(step) = step {
                    self.statement(step);
                }
                self.outermost_loop = outer;
            }
            StmtKind::Break | StmtKind::Continue => {}
        })
    }

    fn sequence(&mut self, statements: &[StmtId]) {
        let mut rest = statements.iter().copied();
        if let Some(last) = rest.find(|&statement| !self.builder.completes(statement))
            && let Some(dead) = rest.find(|&statement| !self.is_empty(statement))
        {
            let warning = Diagnostic::warning(self.program.stmts[dead].span, "unreachable code")
                .label("this never runs");
            self.diagnostics.push(warning.related(
                self.program.stmts[last].span,
                "control never gets past this",
            ));
        }
        for &statement in statements {
            self.statement(statement);
        }
    }

    fn is_empty(&self, statement: StmtId) -> bool {
        let kind = &self.program.stmts[statement].kind;
        matches!(kind, StmtKind::Block(statements) if statements.is_empty())
    }

    fn assignment(&mut self, place: PlaceId, value: ExprId) {
        let PlaceKind::Variable(variable) = self.program.places[place].kind else {
            self.expression(value);
            return self.store(place);
        };
        // A compound assignment reads the very node that it writes.
        if let ExprKind::Binary(operator, old, operand) = self.program.exprs[value].kind
            && matches!(self.program.exprs[old].kind, ExprKind::Read(read) if read == place)
        {
            self.usages[variable].initialised = true;
            self.expression(operand);
            self.check_right_operand(operator, self.program.exprs[value].span, operand);
        } else {
            self.expression(value);
        }
        self.set(variable);
    }

    /// A store into a part of a record or an array sets its variable, and reads only the indices.
    fn store(&mut self, mut place: PlaceId) {
        loop {
            match self.program.places[place].kind {
                PlaceKind::Variable(variable) => return self.set(variable),
                PlaceKind::Field(record, _) => place = record,
                PlaceKind::Index(array, index) => {
                    self.expression(index);
                    place = array;
                }
                _ => return self.place(place),
            }
        }
    }

    fn set(&mut self, variable: VariableId) {
        let usage = &mut self.usages[variable];
        usage.assigned = true;
        usage.shared |= self.program.variables[variable].owner != Some(self.function);
        // On a later turn of the loop, this assignment comes before an earlier read.
        if let Some((_, Some(around))) = usage.early_read
            && Some(around) == self.outermost_loop
        {
            usage.early_read = None;
        }
    }

    fn expressions(&mut self, expressions: impl IntoIterator<Item = ExprId>) {
        for expression in expressions {
            self.expression(expression);
        }
    }

    #[inline]
    fn expression(&mut self, id: ExprId) {
        match self.program.exprs[id].kind {
            ExprKind::Constant(_) => {}
            ExprKind::Read(place) => self.place(place),
            _ => self.operation(id),
        }
    }

    fn operation(&mut self, id: ExprId) {
        let expression = &self.program.exprs[id];
        recurse(|| match expression.kind {
            ExprKind::AddressOf(place) => {
                self.place(place);
                if let PlaceKind::Variable(variable) = self.program.places[place].kind {
                    self.usages[variable].shared = true;
                }
            }
            ExprKind::Binary(operator, left, right) => {
                self.expressions([left, right]);
                self.check_right_operand(operator, expression.span, right);
            }
            ExprKind::Assign(variable, value) => {
                self.expression(value);
                self.set(variable);
            }
            ExprKind::Block(ref statements, value) => {
                self.sequence(statements);
                self.expression(value);
            }
            ref kind => kind.for_each_operand(|operand| self.expression(operand)),
        })
    }

    #[inline]
    fn place(&mut self, id: PlaceId) {
        let place = &self.program.places[id];
        match place.kind {
            PlaceKind::Variable(variable) => self.read(variable, place.span),
            PlaceKind::Deref(value) | PlaceKind::Aggregate(value) => {
                recurse(|| self.expression(value));
            }
            PlaceKind::Element(pointer, index) => recurse(|| self.expressions([pointer, index])),
            PlaceKind::Field(record, _) => recurse(|| self.place(record)),
            PlaceKind::Index(array, index) => recurse(|| {
                self.expression(index);
                self.place(array);
            }),
        }
    }

    fn read(&mut self, variable: VariableId, span: Span) {
        let usage = &mut self.usages[variable];
        usage.read = true;
        usage.shared |= self.program.variables[variable].owner != Some(self.function);
        if !usage.initialised && !usage.assigned {
            usage.early_read.get_or_insert((span, self.outermost_loop));
        }
    }

    fn check_right_operand(&self, operator: BinaryOp, span: Span, operand: ExprId) {
        const FAILS: &str = "this fails when it runs";
        let warning = match operator {
            BinaryOp::Divide(_) | BinaryOp::Remainder(_) if self.constant(operand) == Some(0) => {
                Diagnostic::warning(span, "division by zero").label(FAILS)
            }
            BinaryOp::ShiftLeft(edge) | BinaryOp::ShiftRight(edge) => {
                let Some(count @ (..0 | 32..)) = self.constant(operand) else {
                    return;
                };
                let message = format!("shift count {count} is not between 0 and 31");
                Diagnostic::warning(span, message).label(match edge {
                    Overflow::Fails => FAILS,
                    Overflow::Wraps => "the count is taken modulo 32",
                })
            }
            _ => return,
        };
        self.diagnostics.push(warning);
    }

    /// The value of a literal, perhaps negated.
    fn constant(&self, id: ExprId) -> Option<i64> {
        let literal = |id: ExprId| match self.program.exprs[id].kind {
            ExprKind::Constant(value) => Some(value),
            _ => None,
        };
        match self.program.exprs[id].kind {
            ExprKind::Unary(UnaryOp::Negate, operand) => literal(operand).map(i64::wrapping_neg),
            _ => literal(id),
        }
    }
}
