//! The warnings that mean the same in every language, found in one walk over a correct program.
//!
//! Variables start as zero in L3 and PREV, and programs rely on it. So a read is "before it is set" only when no
//! path at all could have set the variable, and `sum += x` counts as a deliberate use of the zero.

use super::builder::Builder;
use crate::source::{Diagnostic, Diagnostics, Span};
use crate::support::{Arena, recurse};
use crate::tree::{
    BinaryOp, Edge, ExprId, ExprKind, FunctionId, PlaceId, PlaceKind, Program, StmtId, StmtKind,
    Type, UnaryOp, VariableId,
};

pub fn warn(builder: &Builder, diagnostics: &Diagnostics) {
    let program = &builder.program;
    let mut usages = Arena::filled(program.variables.len(), Usage::default());
    for (function, body) in program
        .functions
        .iter()
        .filter_map(|(id, function)| Some((id, function.body?)))
    {
        Walk {
            builder,
            program,
            diagnostics,
            function,
            outermost_loop: None,
            usages: &mut usages,
        }
        .statement(body);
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
    read: bool,
    /// Reached through a pointer or from another function, so that the order of its uses is unknown.
    shared: bool,
    /// The first read that came before every assignment, and the outermost loop around it.
    early_read: Option<(Span, Option<StmtId>)>,
}

impl Usage {
    fn warning(self, program: &Program, id: VariableId) -> Option<Diagnostic> {
        let variable = &program.variables[id];
        let name = &variable.name;
        if !self.declared || name.starts_with('_') {
            return None;
        }
        // A variable that hides a global may be read by any function that is called.
        if !self.read && !self.assigned && variable.hides.is_none() {
            let warning = Diagnostic::warning(variable.span, format!("unused variable `{name}`"));
            return Some(warning.help(format!(
                "remove it, or name it `_{name}` if this is intended"
            )));
        }
        let (span, _) = self.early_read.filter(|_| !self.shared)?;
        let zero = match program.types[variable.ty] {
            Type::Void | Type::Record(_) | Type::Array(..) => return None,
            Type::Bool => "false",
            Type::Pointer(..) => "null",
            Type::Char | Type::Int | Type::Long => "0",
        };
        let warning =
            Diagnostic::warning(span, format!("variable `{name}` is read before it is set"));
        Some(
            warning
                .label(format!("it is always {zero} here"))
                .related(variable.span, "declared here"),
        )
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
                self.right_operand(operator, statement.span, value);
            }
            StmtKind::Evaluate(value) | StmtKind::Assert(value) => self.expression(value),
            StmtKind::Return(value) => self.expressions(value),
            StmtKind::ReturnStatus(value) => self.expressions(Some(value)),
            StmtKind::If(condition, then, otherwise) => {
                self.expression(condition);
                self.statement(then);
                otherwise
                    .into_iter()
                    .for_each(|otherwise| self.statement(otherwise));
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
                step.into_iter().for_each(|step| self.statement(step));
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
        statements
            .iter()
            .for_each(|&statement| self.statement(statement));
    }

    fn is_empty(&self, statement: StmtId) -> bool {
        matches!(&self.program.stmts[statement].kind, StmtKind::Block(statements) if statements.is_empty())
    }

    fn assignment(&mut self, place: PlaceId, value: ExprId) {
        let PlaceKind::Variable(variable) = self.program.places[place].kind else {
            self.expression(value);
            return self.place(place);
        };
        let is_compound = matches!(self.program.exprs[value].kind, ExprKind::Binary(_, old, _)
            if matches!(self.program.exprs[old].kind, ExprKind::Read(read) if read == place));
        self.usages[variable].initialised |= is_compound;
        self.expression(value);
        self.set(variable);
    }

    fn set(&mut self, variable: VariableId) {
        let usage = &mut self.usages[variable];
        usage.assigned = true;
        usage.shared |= self.program.variables[variable].owner != Some(self.function);
        // On a later turn of the loop, this comes first.
        usage
            .early_read
            .take_if(|(_, around)| around.is_some() && *around == self.outermost_loop);
    }

    fn expressions(&mut self, expressions: impl IntoIterator<Item = ExprId>) {
        expressions
            .into_iter()
            .for_each(|expression| self.expression(expression));
    }

    fn expression(&mut self, id: ExprId) {
        let expression = &self.program.exprs[id];
        recurse(|| match expression.kind {
            ExprKind::Read(place) => self.place(place),
            ExprKind::AddressOf(place) => {
                self.place(place);
                if let PlaceKind::Variable(variable) = self.program.places[place].kind {
                    self.usages[variable].shared = true;
                }
            }
            ExprKind::Binary(operator, left, right) => {
                self.expressions([left, right]);
                self.right_operand(operator, expression.span, right);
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

    fn place(&mut self, mut id: PlaceId) {
        loop {
            let place = &self.program.places[id];
            id = match place.kind {
                PlaceKind::Variable(variable) => return self.read(variable, place.span),
                PlaceKind::Deref(value) | PlaceKind::Aggregate(value) => {
                    return self.expression(value);
                }
                PlaceKind::Element(pointer, index) => return self.expressions([pointer, index]),
                PlaceKind::Field(record, _) => record,
                PlaceKind::Index(array, index) => {
                    self.expression(index);
                    array
                }
            }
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

    fn right_operand(&self, operator: BinaryOp, span: Span, operand: ExprId) {
        let (message, label) = match (operator, self.constant(operand)) {
            (BinaryOp::Divide(_) | BinaryOp::Remainder(_), Some(0)) => {
                ("division by zero".to_owned(), "this fails when it runs")
            }
            (
                BinaryOp::ShiftLeft(edge) | BinaryOp::ShiftRight(edge),
                Some(count @ (..0 | 32..)),
            ) => {
                let label = if edge == Edge::Fails {
                    "this fails when it runs"
                } else {
                    "the count is taken modulo 32"
                };
                (
                    format!("shift count {count} is not between 0 and 31"),
                    label,
                )
            }
            _ => return,
        };
        self.diagnostics
            .push(Diagnostic::warning(span, message).label(label));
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
