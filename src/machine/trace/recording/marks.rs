//! The stretch of source that the page marks for each state.
//!
//! A node of `tree` has only its operator's span, since that is what an error names. The whole of
//! an expression is found from the spans of its operands and the brackets around them.

use rustc_hash::FxHashMap;

use crate::machine::state::{Focus, Frame};
use crate::machine::unit::Unit;
use crate::source::Span;
use crate::support::recurse;
use crate::tree::{ExprId, ExprKind, PlaceId, PlaceKind, StmtId, StmtKind};

/// How many frames may lie above that of the statement which is about to finish.
const FRAMES_SEARCHED: usize = 4;

#[derive(Default)]
pub struct Extents {
    known: FxHashMap<ExprId, Span>,
    /// The statement to which the last state belonged, and which a `nop` has just finished.
    running: Option<StmtId>,
}

impl Extents {
    /// `None` if the mark stays where it was. `frames` are the machine's.
    pub fn of_focus(&mut self, unit: &Unit, focus: Focus, frames: &[Frame]) -> Option<Span> {
        let finished = self.running.take();
        if let Focus::Value(..) | Focus::Location(..) = focus {
            self.running =
                frames
                    .iter()
                    .rev()
                    .take(FRAMES_SEARCHED)
                    .find_map(|frame| match *frame {
                        Frame::Statement(id)
                        | Frame::SourceLast(id, _)
                        | Frame::TargetLast(id, _) => Some(id),
                        _ => None,
                    });
        }
        Some(match focus {
            Focus::Start(entry) => unit.program.functions[entry].span,
            Focus::Expression(id) => self.expr(unit, id),
            Focus::Value(..) => return self.awaited(unit, frames),
            Focus::Place(id) | Focus::Location(_, id) => self.place(unit, id),
            Focus::Statement(id) | Focus::Unrolled(id) | Focus::Iteration(id) => {
                self.stmt(unit, id)
            }
            Focus::Sequence(stmts) => self.stmt(unit, stmts[0]),
            Focus::Nop => self.stmt(unit, finished?),
        })
    }

    /// Of the operation whose operator has this span.
    pub fn of_operator(&mut self, unit: &Unit, operator: Span) -> Span {
        let program = unit.program;
        if let Some((id, _)) = program
            .places
            .iter()
            .find(|(_, place)| place.span == operator)
        {
            return self.place(unit, id);
        }
        match program.exprs.iter().find(|(_, expr)| expr.span == operator) {
            Some((id, _)) => self.expr(unit, id),
            None => operator,
        }
    }

    /// Of the expression for whose value the innermost frame waits.
    pub fn awaited(&mut self, unit: &Unit, frames: &[Frame]) -> Option<Span> {
        let program = unit.program;
        let operand =
            |id: ExprId, position: usize| operands(&program.exprs[id].kind).get(position).copied();
        let expr = match *frames.last()? {
            Frame::Operand(id) | Frame::Left(id, _) => operand(id, 0)?,
            Frame::Right(id, _) => operand(id, 1)?,
            Frame::Argument(id, ready) => operand(id, ready as usize)?,
            Frame::Statement(id) => first_expr(&program.stmts[id].kind)?,
            Frame::SourceLast(id, _) => unit.sides(id).1,
            Frame::Deref(place) | Frame::Array(place, _) => pointer(unit, place)?,
            Frame::TargetFirst(id) => pointer(unit, unit.sides(id).0)?,
            Frame::Index(place, _) => match program.places[place].kind {
                PlaceKind::Element(_, index) | PlaceKind::Index(_, index) => index,
                _ => return None,
            },
            _ => return None,
        };
        Some(self.expr(unit, expr))
    }

    /// Of a simple statement, or of the head of an `if` or a loop.
    fn stmt(&mut self, unit: &Unit, mut id: StmtId) -> Span {
        let stmts = &unit.program.stmts;
        while let StmtKind::Block(inner) = &stmts[id].kind
            && let Some(&first) = inner.first()
        {
            id = first;
        }
        let span = stmts[id].span;
        match stmts[id].kind {
            StmtKind::If(test, ..)
            | StmtKind::Loop {
                condition: test, ..
            } => join(unit, span.before(), self.operand(unit, test)),
            StmtKind::Assign(target, source, _) | StmtKind::Update(target, _, source) => {
                let sides = join(unit, self.place(unit, target), self.operand(unit, source));
                join(unit, span, sides)
            }
            _ => span,
        }
    }

    fn expr(&mut self, unit: &Unit, id: ExprId) -> Span {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let extent = recurse(|| self.measure(unit, id));
        self.known.insert(id, extent);
        extent
    }

    fn measure(&mut self, unit: &Unit, id: ExprId) -> Span {
        let expr = &unit.program.exprs[id];
        let mut extent = expr.span;
        if let ExprKind::Read(place) | ExprKind::AddressOf(place) = expr.kind {
            return join(unit, extent, self.place(unit, place));
        }
        let mut first = None;
        for operand in operands(&expr.kind) {
            let operand = self.operand(unit, operand);
            first.get_or_insert(operand);
            extent = join(unit, extent, operand);
        }
        // A bracket after the operator is still open, unless the first operand has taken it.
        let (opening, bracket) = next_token(unit, expr.span);
        let is_open = first.is_none_or(|first| first.start > opening.start);
        if unit.source.snippet(expr.span) == "[" {
            through(unit, extent, ']')
        } else if bracket == Some('(') && is_open {
            through(unit, extent, ')')
        } else {
            extent
        }
    }

    /// With the parentheses around it.
    fn operand(&mut self, unit: &Unit, id: ExprId) -> Span {
        let extent = self.expr(unit, id);
        with_parentheses(unit, extent)
    }

    fn place(&mut self, unit: &Unit, id: PlaceId) -> Span {
        let place = &unit.program.places[id];
        let mut inner = |id| with_parentheses(unit, recurse(|| self.place(unit, id)));
        match place.kind {
            PlaceKind::Variable(_) => place.span,
            PlaceKind::Deref(expr) | PlaceKind::Aggregate(expr) => {
                join(unit, place.span, self.operand(unit, expr))
            }
            PlaceKind::Element(array, index) => {
                let parts = join(unit, self.operand(unit, array), self.operand(unit, index));
                through(unit, parts, ']')
            }
            PlaceKind::Index(array, index) => {
                let array = inner(array);
                through(unit, join(unit, array, self.operand(unit, index)), ']')
            }
            PlaceKind::Field(record, position) => {
                let types = &unit.program.types;
                let field = &types.fields(unit.program.places[record].ty)[position as usize];
                let (mut name, _) = next_token(unit, place.span);
                if text_after(unit, name).starts_with(&field.name) {
                    name.end += field.name.len() as u32;
                }
                join(unit, inner(record), name)
            }
        }
    }
}

fn operands(kind: &ExprKind) -> Vec<ExprId> {
    let mut operands = Vec::new();
    kind.for_each_operand(|operand| operands.push(operand));
    operands
}

fn first_expr(kind: &StmtKind) -> Option<ExprId> {
    match *kind {
        StmtKind::Declare(_, expr) | StmtKind::Return(expr) => expr,
        StmtKind::Assign(_, expr, _)
        | StmtKind::Update(.., expr)
        | StmtKind::Evaluate(expr)
        | StmtKind::If(expr, ..)
        | StmtKind::Loop {
            condition: expr, ..
        }
        | StmtKind::ReturnStatus(expr)
        | StmtKind::Assert(expr) => Some(expr),
        StmtKind::Block(_) | StmtKind::Break | StmtKind::Continue => None,
    }
}

fn pointer(unit: &Unit, place: PlaceId) -> Option<ExprId> {
    match unit.program.places[place].kind {
        PlaceKind::Deref(pointer) | PlaceKind::Element(pointer, _) => Some(pointer),
        _ => None,
    }
}

/// The least span that holds both. Code that the compiler has made may join two files, and then
/// the first wins.
fn join(unit: &Unit, first: Span, second: Span) -> Span {
    if !unit.source.file(first).span().contains(second) {
        return first;
    }
    Span {
        start: first.start.min(second.start),
        end: first.end.max(second.end),
    }
}

fn text_after<'a>(unit: &Unit<'a>, span: Span) -> &'a str {
    let file = unit.source.file(span);
    file.snippet(span.after().to(file.span()))
}

/// The empty span before the next character that is no space, and that character.
fn next_token(unit: &Unit, span: Span) -> (Span, Option<char>) {
    let after = text_after(unit, span);
    let token = after.trim_start();
    let start = span.end as usize + after.len() - token.len();
    (Span::new(start, start), token.chars().next())
}

/// Extended to the next `closing` bracket of its statement.
fn through(unit: &Unit, span: Span, closing: char) -> Span {
    let after = text_after(unit, span);
    match after.find([closing, ';']) {
        Some(at) if after[at..].starts_with(closing) => Span {
            end: span.end + at as u32 + 1,
            ..span
        },
        _ => span,
    }
}

fn with_parentheses(unit: &Unit, mut span: Span) -> Span {
    let file = unit.source.file(span);
    loop {
        let before = file.snippet(file.span().to(span.before())).trim_end();
        let (next, character) = next_token(unit, span);
        if !before.ends_with('(') || character != Some(')') {
            return span;
        }
        span = Span {
            start: file.span().start + before.len() as u32 - 1,
            end: next.end + 1,
        };
    }
}
