//! The machine's states as the lectures on C0's dynamic semantics write them: `η ⊢ e ▷ K` and
//! `η ⊢ s ▶ K`.
//!
//! The machine takes a few steps that the lectures do not, and those are left out: a constant is a
//! value already, checking a place and reading it is one transition, and so is `decl`.

use super::Emit;
use super::line::{Judgement, Kind};
use super::terms::{NODES_IN_FOCUS, Terms, binary};
use crate::machine::state::{Focus, Frame};
use crate::machine::value::Value;
use crate::tree::{ExprKind, Order, PlaceId, PlaceKind, StmtId, StmtKind};

const NODES_IN_FRAME: u32 = 16;
const FRAMES_SHOWN: usize = 12;
const HOLE: &str = "_";

/// Emits the lectures' state for this one of the machine, if they have one.
pub fn states(terms: &Terms, focus: Focus, follows_declaration: bool, emit: Emit) {
    let program = terms.program;
    let mut show = |kind, control: &dyn Fn() -> String| {
        emit(&|| {
            terms.allow(NODES_IN_FOCUS);
            Judgement {
                kind,
                control: control(),
                continuation: continuation(terms),
                loops: Vec::new(),
            }
        });
    };
    match focus {
        Focus::Start(entry) => show(Kind::Expression, &|| {
            format!("{}()", program.functions[entry].name)
        }),
        Focus::Expression(id) => {
            let is_value = match program.exprs[id].kind {
                // `null ▷ K → 0 ▷ K`
                ExprKind::Constant(_) => !(terms.is_pointer(id) && terms.values.null_is_zero),
                ExprKind::String(_) | ExprKind::FunctionAddress(_) => true,
                _ => false,
            };
            if !is_value {
                show(Kind::Expression, &|| terms.expr(id, &[]));
            }
        }
        Focus::Value(value, ty) => show(Kind::Value, &|| terms.values.value(value, ty)),
        Focus::Place(_) | Focus::Location(..) => {}
        // `decl(x, τ, s) ▶ K → s ▶ K`, where the `decl` has been shown as a sequence.
        Focus::Statement(id) if matches!(program.stmts[id].kind, StmtKind::Declare(_, None)) => {}
        Focus::Nop if follows_declaration => {}
        Focus::Statement(id) => show(Kind::Statement, &|| stmt(terms, id, None, None)),
        Focus::Sequence(stmts) => show(Kind::Statement, &|| sequence(terms, stmts)),
        Focus::Unrolled(id) => show(Kind::Statement, &|| unrolled(terms, id, None)),
        Focus::Iteration(id) => show(Kind::Statement, &|| iteration(terms, id)),
        Focus::Nop => show(Kind::Statement, &|| "nop".into()),
    }
}

/// The running call's frames, the innermost first.
fn continuation(terms: &Terms) -> Vec<String> {
    let state = terms.values.state;
    let mut frames = Vec::new();
    let mut slots = state.slots.as_slice();
    // The frames that find a place make one term with the frame that uses it, as in
    // `assign(_[i].f, e)`.
    let mut hole = String::from(HOLE);
    for &frame in state.frames.iter().rev() {
        terms.allow(NODES_IN_FRAME);
        match frame {
            Frame::Call { .. } => break,
            Frame::Unbind { .. } | Frame::Scope(_) => {}
            _ if frames.len() == FRAMES_SHOWN => {
                frames.push("…".into());
                break;
            }
            Frame::Deref(place) | Frame::Field(place, _) | Frame::Array(place, _) => {
                hole = terms.place(place, &[hole]);
            }
            Frame::Index(place, held) => {
                hole = terms.place(place, &[array(terms, place, held), hole]);
            }
            _ => {
                let term = terms.operand_frame(frame, &hole, &mut slots);
                frames.push(term.unwrap_or_else(|| other_frame(terms, frame, hole)));
                hole = HOLE.into();
            }
        }
    }
    frames
}

fn other_frame(terms: &Terms, frame: Frame, hole: String) -> String {
    match frame {
        Frame::Result(id) => terms.expr(id, &[]),
        Frame::Statement(id) if matches!(terms.program.stmts[id].kind, StmtKind::Loop { .. }) => {
            unrolled(terms, id, Some(hole))
        }
        Frame::Statement(id) => stmt(terms, id, None, Some(hole)),
        Frame::TargetFirst(id) if checks_late(terms, id) => {
            stmt(terms, id, Some(format!("*{hole}")), None)
        }
        Frame::TargetFirst(id) => stmt(terms, id, Some(hole), None),
        Frame::SourceLast(id, held) => stmt(terms, id, Some(target(terms, id, held)), Some(hole)),
        Frame::TargetLast(id, held) => {
            let (_, source) = terms.values.state.unit.sides(id);
            stmt(terms, id, Some(hole), Some(terms.value(held, source)))
        }
        Frame::Rest(stmts) => sequence(terms, stmts),
        Frame::Body(id) => after_body(terms, id),
        Frame::Step(id) => stmt(terms, id, None, None),
        _ => hole,
    }
}

fn array(terms: &Terms, place: PlaceId, array: Value) -> String {
    let program = terms.program;
    let ty = match program.places[place].kind {
        PlaceKind::Element(pointer, _) => program.exprs[pointer].ty,
        PlaceKind::Index(whole, _) => program.places[whole].ty,
        _ => unreachable!("no other place has an index"),
    };
    let text = terms.values.value(array, ty);
    if array.offset() == 0 && !text.starts_with('&') {
        text
    } else {
        format!("({text})")
    }
}

/// Whether an assignment checks its target's pointer only after its source has run.
fn checks_late(terms: &Terms, id: StmtId) -> bool {
    let (StmtKind::Assign(place, _, Order::CheckDerefLast) | StmtKind::Update(place, ..)) =
        terms.program.stmts[id].kind
    else {
        return false;
    };
    matches!(terms.program.places[place].kind, PlaceKind::Deref(_))
}

fn target(terms: &Terms, id: StmtId, target: Value) -> String {
    if target.is_null() {
        return "*0".into();
    }
    let (place, _) = terms.values.state.unit.sides(id);
    let ty = terms.program.places[place].ty;
    let location = terms.values.location(target.base, ty);
    if checks_late(terms, id) {
        format!("*{location}")
    } else {
        location
    }
}

/// With its place or its expression replaced, if one is given.
fn stmt(terms: &Terms, id: StmtId, target: Option<String>, source: Option<String>) -> String {
    let program = terms.program;
    let place = |place| target.clone().unwrap_or_else(|| terms.place(place, &[]));
    let expr = |expr| source.clone().unwrap_or_else(|| terms.expr(expr, &[]));
    let inner = |id: Option<StmtId>| id.map_or("nop".into(), |id| stmt(terms, id, None, None));
    terms.node(|| match program.stmts[id].kind {
        StmtKind::Block(ref stmts) => sequence(terms, stmts),
        StmtKind::Declare(_, None) => unreachable!("it is written with the rest of its block"),
        StmtKind::Declare(variable, Some(first)) => {
            let variable = &program.variables[variable];
            let ty = terms.ty(variable.ty);
            format!("decl({} : {ty} = {})", variable.name, expr(first))
        }
        StmtKind::Assign(to, from, _) => format!("assign({}, {})", place(to), expr(from)),
        StmtKind::Update(to, op, from) => {
            format!("asnop({}, {}, {})", place(to), binary(op), expr(from))
        }
        StmtKind::Evaluate(value) => format!("eval({})", expr(value)),
        StmtKind::If(test, yes, no) => {
            format!("if({}, {}, {})", expr(test), inner(Some(yes)), inner(no))
        }
        StmtKind::Loop {
            condition,
            body,
            step,
        } => {
            let test = expr(condition);
            match step {
                None => format!("while({test}, {})", inner(Some(body))),
                Some(_) => format!("for({test}, {}, {})", inner(step), inner(Some(body))),
            }
        }
        StmtKind::Break => "break".into(),
        StmtKind::Continue => "continue".into(),
        StmtKind::Return(None) => "return".into(),
        StmtKind::Return(Some(result)) | StmtKind::ReturnStatus(result) => {
            format!("return({})", expr(result))
        }
        StmtKind::Assert(test) => format!("assert({})", expr(test)),
    })
}

pub fn sequence(terms: &Terms, stmts: &[StmtId]) -> String {
    let (first, rest) = match *stmts {
        [] => return "nop".into(),
        [only] => return stmt(terms, only, None, None),
        [first, ref rest @ ..] => (first, rest),
    };
    terms.node(|| match terms.program.stmts[first].kind {
        StmtKind::Declare(variable, None) => {
            let variable = &terms.program.variables[variable];
            let ty = terms.ty(variable.ty);
            format!("decl({}, {ty}, {})", variable.name, sequence(terms, rest))
        }
        _ => {
            let first = stmt(terms, first, None, None);
            format!("seq({first}, {})", sequence(terms, rest))
        }
    })
}

fn unrolled(terms: &Terms, id: StmtId, hole: Option<String>) -> String {
    let (condition, ..) = terms.loop_parts(id);
    let test = hole.unwrap_or_else(|| terms.expr(condition, &[]));
    format!("if({test}, {}, nop)", iteration(terms, id))
}

fn iteration(terms: &Terms, id: StmtId) -> String {
    let (_, body, _) = terms.loop_parts(id);
    let body = stmt(terms, body, None, None);
    format!("seq({body}, {})", after_body(terms, id))
}

fn after_body(terms: &Terms, id: StmtId) -> String {
    let (.., step) = terms.loop_parts(id);
    let whole = |id| stmt(terms, id, None, None);
    match step {
        Some(step) => format!("seq({}, {})", whole(step), whole(id)),
        None => whole(id),
    }
}
