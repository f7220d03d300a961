//! The machine's states as section 5.3 of L3's reference writes them: `S, M, R, B, K ⊢ e`, where
//! each frame of `K` has a box `□`.
//!
//! The program has been through `elaborate`, so most states correspond one to one. Where the
//! reference takes more steps than the machine, as it does to fill a new array, the steps are spelt
//! out here, from the state before them. `B` needs no storage: it has an entry for each frame of
//! `K` that belongs to a loop.

use std::cmp::Ordering;

use super::Emit;
use super::elaborate::is_for_loop;
use super::line::{Judgement, Kind};
use super::terms::{NODES_IN_FOCUS, Terms};
use super::values::{LEVELS_SHOWN, PARTS_SHOWN, abridged};
use crate::machine::state::{Focus, Frame};
use crate::machine::value::Value;
use crate::tree::{ExprId, ExprKind, PlaceId, PlaceKind, StmtId, StmtKind, Type, TypeId};

const NODES_IN_FRAME: u32 = 6;
const NODES_IN_LOOP: u32 = 4;
const FRAMES_SHOWN: usize = 8;
const LOOPS_SHOWN: usize = 3;
/// How far down the machine's frames the search for loops goes.
const MAX_FRAMES_SEARCHED: usize = 256;
const BOX: &str = "□";
const UNIT: &str = "()";

/// A term, which is written only if its state is shown.
type Term<'a> = &'a dyn Fn() -> String;

/// A continuation: some of the machine's frames, and on top of them frames that only the reference
/// has, the innermost last.
#[derive(Clone, Copy)]
struct Continuation<'a> {
    frames: &'a [Frame<'a>],
    pushed: &'a [Term<'a>],
}

impl<'a> Continuation<'a> {
    fn of(frames: &'a [Frame<'a>]) -> Self {
        Self {
            frames,
            pushed: &[],
        }
    }
}

/// Emits the reference's states for this one of the machine.
pub fn states(terms: &Terms, focus: Focus, emit: Emit) {
    let frames = terms.values.state.continuation();
    let mut states = States {
        syntax: Syntax { terms },
        emit,
    };
    let syntax = states.syntax;
    let here = Continuation::of(frames);
    match focus {
        Focus::Start(_) | Focus::Unrolled(_) | Focus::Iteration(_) => {}
        Focus::Expression(id) => {
            // Constants are values, but `NULL ⇝ null`.
            let is_constant = matches!(terms.program.exprs[id].kind, ExprKind::Constant(_));
            if !is_constant || terms.is_pointer(id) {
                states.show(here, Kind::Expression, &|| terms.expr(id, &[]));
            }
        }
        Focus::Value(value, ty) => states.value(frames, value, ty),
        Focus::Place(place) => match frames.last() {
            Some(Frame::Load(_)) => {}
            Some(Frame::Field(..)) => {
                states.show(here, Kind::Expression, &|| terms.place(place, &[]))
            }
            _ => states.show(here, Kind::Expression, &|| syntax.lval(place)),
        },
        Focus::Location(location, id) => {
            let place = &terms.program.places[id];
            let is_shown = match frames.last() {
                Some(Frame::Load(_)) => false,
                // The pointer itself has been shown, since it is checked only by the store.
                Some(Frame::TargetLast(..)) => !matches!(place.kind, PlaceKind::Deref(_)),
                _ => true,
            };
            if is_shown {
                states.show(here, Kind::Value, &|| {
                    terms.values.location(location.base, place.ty)
                });
            }
        }
        // A `for` goes from its first part straight to its test.
        Focus::Statement(id) if syntax.is_for(id) => {}
        Focus::Statement(id) => states.show(here, Kind::Statement, &|| syntax.stmt(id, None)),
        Focus::Sequence(stmts) => states.sequence(frames, stmts),
        Focus::Nop => states.unit(frames),
    }
}

struct States<'a, 'e> {
    syntax: Syntax<'a>,
    emit: Emit<'e>,
}

impl States<'_, '_> {
    fn show(&mut self, continuation: Continuation, kind: Kind, control: Term) {
        let syntax = self.syntax;
        (self.emit)(&|| {
            syntax.terms.allow(NODES_IN_FOCUS);
            Judgement {
                kind,
                control: control(),
                continuation: syntax.continuation(continuation),
                loops: syntax.loops(continuation.frames),
            }
        });
    }

    fn value(&mut self, frames: &[Frame], value: Value, ty: TypeId) {
        let syntax = self.syntax;
        let terms = syntax.terms;
        let text = &|| terms.values.value(value, ty);
        self.show(Continuation::of(frames), Kind::Value, text);
        match *frames {
            // `x = □ ⊢ v ⇝ □ = v ⊢ Lval(x) ⇝ □ = v ⊢ m`
            [ref below @ .., Frame::Statement(id)] => {
                if let StmtKind::Assign(place, ..) = terms.program.stmts[id].kind
                    && let PlaceKind::Variable(variable) = terms.program.places[place].kind
                {
                    let storing = Continuation {
                        frames: below,
                        pushed: &[&|| format!("{BOX} = {}", text())],
                    };
                    let address = || terms.values.variable_address(variable);
                    self.show(storing, Kind::Expression, &|| syntax.lval(place));
                    self.show(storing, Kind::Value, &|| {
                        address().expect("L3 gives each one")
                    });
                }
            }
            // `Lval(*□) ⊢ n ⇝ n`
            [.., Frame::TargetLast(..), Frame::Deref(_)] => {
                let below = Continuation::of(&frames[..frames.len() - 1]);
                self.show(below, Kind::Value, text);
            }
            [ref below @ .., Frame::Operand(id)] => {
                if let ExprKind::Allocate(_) = terms.program.exprs[id].kind {
                    self.fill_array(below, id, value.bits);
                }
            }
            _ => {}
        }
    }

    /// `Alloc'` takes the default value of each element in turn. Only the first few are shown.
    fn fill_array(&mut self, frames: &[Frame], allocation: ExprId, count: i64) {
        let syntax = self.syntax;
        let program = syntax.terms.program;
        let Type::Pointer(_, ty) = program.types[program.exprs[allocation].ty] else {
            unreachable!("an allocation is a pointer")
        };
        let count = count.max(0) as u64;
        for filled in 0..count.min(PARTS_SHOWN) {
            let frame = || {
                let elements = (0..count).map(|index| match index.cmp(&filled) {
                    Ordering::Less => syntax.default_value(ty, LEVELS_SHOWN - 1),
                    Ordering::Equal => BOX.into(),
                    Ordering::Greater => format!("d{index}"),
                });
                let elements = abridged(elements, count);
                format!("Alloc'({}, Array({elements}))", syntax.terms.ty(ty))
            };
            self.make_default(frames, &[&frame], ty, LEVELS_SHOWN);
        }
    }

    /// The states from `defaultValue(τ)` to its value, for so many `levels` of structs.
    fn make_default(&mut self, frames: &[Frame], pushed: &[Term], ty: TypeId, levels: u32) {
        let syntax = self.syntax;
        let terms = syntax.terms;
        let here = Continuation { frames, pushed };
        self.show(here, Kind::Expression, &|| {
            format!("defaultValue({})", terms.ty(ty))
        });
        let fields = terms.program.types.fields(ty);
        let shown = if levels == 0 { 0 } else { PARTS_SHOWN as usize };
        for (filled, field) in fields.iter().enumerate().take(shown) {
            let frame = || {
                let parts = fields.iter().enumerate().map(|(index, field)| {
                    let name = &field.name;
                    match index.cmp(&filled) {
                        Ordering::Less => {
                            format!("{name} → {}", syntax.default_value(field.ty, levels - 1))
                        }
                        Ordering::Equal => format!("{name} → {BOX}"),
                        Ordering::Greater => format!("{name} : {}", terms.ty(field.ty)),
                    }
                });
                format!(
                    "defaultValue(Struct({}))",
                    abridged(parts, fields.len() as u64)
                )
            };
            self.make_default(frames, &[pushed, &[&frame]].concat(), field.ty, levels - 1);
        }
        self.show(here, Kind::Value, &|| {
            syntax.default_value(ty, LEVELS_SHOWN)
        });
    }

    /// A body is `decls; stms`, and its declarations make a list of their own.
    fn sequence(&mut self, frames: &[Frame], stmts: &[StmtId]) {
        let syntax = self.syntax;
        let (declarations, statements) = syntax.split(stmts);
        let is_mixed = !declarations.is_empty() && !statements.is_empty();
        if !is_mixed || syntax.starts_body(stmts[0]) {
            self.show(Continuation::of(frames), Kind::Statement, &|| {
                syntax.list(stmts)
            });
        }
        if is_mixed && declarations.len() > 1 {
            let declaring = Continuation {
                frames,
                pushed: &[&|| syntax.rest(statements)],
            };
            self.show(declaring, Kind::Statement, &|| syntax.list(declarations));
        }
    }

    /// A statement has ended.
    fn unit(&mut self, frames: &[Frame]) {
        let syntax = self.syntax;
        let unit = &|| UNIT.to_owned();
        match *frames {
            // `continue` gives what `B` holds, which for a `while` is the machine's next state.
            [ref below @ .., Frame::Body(id)] => {
                if syntax.is_for(id) {
                    self.show(Continuation::of(below), Kind::Statement, &|| {
                        syntax.next_turn(id)
                    });
                }
            }
            // `□; for((); e; s){…} ⊢ () ⇝ for((); e; s){…} ⇝ for(□; e; s){…} ⊢ ()`
            [ref below @ .., Frame::Step(id)] => {
                self.show(Continuation::of(frames), Kind::Value, unit);
                self.show(Continuation::of(below), Kind::Statement, &|| {
                    syntax.stmt(id, None)
                });
                let recent = &below[below.len().saturating_sub(MAX_FRAMES_SEARCHED)..];
                let header = [id];
                let restarted = [recent, &[Frame::Rest(&header)]].concat();
                self.show(Continuation::of(&restarted), Kind::Value, unit);
            }
            _ => self.show(Continuation::of(frames), Kind::Value, unit),
        }
    }
}

/// Writes statements and frames in L3's own syntax.
#[derive(Clone, Copy)]
struct Syntax<'a> {
    terms: &'a Terms<'a>,
}

impl Syntax<'_> {
    fn is_for(self, id: StmtId) -> bool {
        let source = self.terms.values.state.unit.source;
        is_for_loop(source, &self.terms.program.stmts[id])
    }

    fn starts_body(self, first: StmtId) -> bool {
        let program = self.terms.program;
        let running = self.terms.values.tracker.calls.last();
        let body = running.and_then(|call| program.functions[call.function].body);
        body.is_some_and(|body| {
            matches!(&program.stmts[body].kind, StmtKind::Block(stmts) if stmts.first() == Some(&first))
        })
    }

    /// The declarations, which come first, and the statements.
    fn split(self, stmts: &[StmtId]) -> (&[StmtId], &[StmtId]) {
        let program = self.terms.program;
        let is_declaration = |&id: &StmtId| matches!(program.stmts[id].kind, StmtKind::Declare(..));
        stmts.split_at(stmts.partition_point(is_declaration))
    }

    /// The innermost first. A call leaves `K` as it is, so the callers' frames are there too.
    fn continuation(self, Continuation { frames, pushed }: Continuation) -> Vec<String> {
        let terms = self.terms;
        let state = terms.values.state;
        let mut written = Vec::new();
        for frame in pushed.iter().rev() {
            terms.allow(NODES_IN_FRAME);
            written.push(frame());
        }
        let mut slots = state.slots.as_slice();
        let mut first_slot = state.base;
        for (position, &frame) in frames.iter().enumerate().rev() {
            terms.allow(NODES_IN_FRAME);
            match frame {
                Frame::Call { base, .. } => {
                    slots = &slots[..first_slot];
                    first_slot = base as usize;
                }
                Frame::Scope(_) | Frame::Load(_) => {}
                _ if written.len() >= FRAMES_SHOWN => {
                    written.push("…".into());
                    break;
                }
                Frame::Deref(place) | Frame::Field(place, _) => {
                    let term = terms.place(place, &[BOX.into()]);
                    written.push(match frames[position - 1] {
                        Frame::Load(_) | Frame::Field(..) => term,
                        _ => format!("Lval({term})"),
                    });
                }
                Frame::Rest(&[id]) if self.is_for(id) => {
                    written.push(self.for_loop(id, BOX, None, None));
                }
                Frame::Rest(stmts) => {
                    let (declarations, statements) = self.split(stmts);
                    for list in [declarations, statements] {
                        if !list.is_empty() {
                            terms.allow(NODES_IN_FRAME);
                            written.push(self.rest(list));
                        }
                    }
                }
                Frame::Statement(id) => written.push(self.stmt(id, Some(BOX))),
                Frame::TargetLast(id, value) => {
                    let (_, source) = state.unit.sides(id);
                    written.push(format!("{BOX} = {}", terms.value(value, source)));
                }
                Frame::Body(id) if self.is_for(id) => {
                    written.push(self.for_loop(id, UNIT, Some("true"), Some(BOX)));
                }
                Frame::Body(_) => written.push(format!("while(true){{{BOX}}}")),
                Frame::Step(id) => written.push(self.rest(&[id])),
                _ => {
                    let term = terms.operand_frame(frame, BOX, &mut slots);
                    written.push(term.expect("L3 has no other frame"));
                }
            }
        }
        written
    }

    /// The entries of `B`, the innermost first.
    fn loops(self, frames: &[Frame]) -> Vec<String> {
        let program = self.terms.program;
        let mut entries = Vec::new();
        for (searched, &frame) in frames.iter().rev().enumerate() {
            let id = match frame {
                _ if searched == MAX_FRAMES_SEARCHED => None,
                Frame::Body(id) => Some(id),
                Frame::Statement(id) if matches!(program.stmts[id].kind, StmtKind::Loop { .. }) => {
                    Some(id)
                }
                Frame::Rest(&[id]) if self.is_for(id) => Some(id),
                _ => continue,
            };
            match id {
                Some(id) if entries.len() < LOOPS_SHOWN => {
                    self.terms.allow(NODES_IN_LOOP);
                    entries.push(format!("(K, {})", self.next_turn(id)));
                }
                _ => {
                    entries.push("…".into());
                    break;
                }
            }
        }
        entries
    }

    /// What `continue` runs.
    fn next_turn(self, id: StmtId) -> String {
        match self.terms.loop_parts(id) {
            (.., Some(step)) => format!("{}; {}", self.stmt(step, None), self.stmt(id, None)),
            (.., None) => self.stmt(id, None),
        }
    }

    fn lval(self, place: PlaceId) -> String {
        format!("Lval({})", self.terms.place(place, &[]))
    }

    fn rest(self, stmts: &[StmtId]) -> String {
        format!("{BOX}; {}", self.list(stmts))
    }

    fn list(self, stmts: &[StmtId]) -> String {
        match *stmts {
            [] => UNIT.into(),
            [first, id] if self.is_for(id) => {
                self.for_loop(id, &self.stmt(first, None), None, None)
            }
            _ => {
                let mut written = Vec::new();
                for &id in stmts {
                    written.push(self.stmt(id, None));
                    if written.last().is_some_and(|term| term == "…") {
                        break;
                    }
                }
                written.join("; ")
            }
        }
    }

    /// With `hole` in place of its expression, if one is given.
    fn stmt(self, id: StmtId, hole: Option<&str>) -> String {
        let terms = self.terms;
        let expr = |expr| hole.map_or_else(|| terms.expr(expr, &[]), str::to_owned);
        terms.node(|| match terms.program.stmts[id].kind {
            StmtKind::Block(ref stmts) => self.list(stmts),
            StmtKind::Declare(variable, _) => {
                let variable = &terms.program.variables[variable];
                format!("{} : {}", variable.name, terms.ty(variable.ty))
            }
            StmtKind::Assign(to, from, _) => format!("{} = {}", terms.place(to, &[]), expr(from)),
            StmtKind::Evaluate(value) => format!("Exp({})", expr(value)),
            StmtKind::If(test, yes, no) => {
                let mut text = format!("if({}){{{}}}", expr(test), self.stmt(yes, None));
                if let Some(no) = no {
                    text += &format!("else{{{}}}", self.stmt(no, None));
                }
                text
            }
            StmtKind::Loop { .. } if self.is_for(id) => self.for_loop(id, UNIT, hole, None),
            StmtKind::Loop {
                condition, body, ..
            } => format!("while({}){{{}}}", expr(condition), self.body(body)),
            StmtKind::Break => "break".into(),
            StmtKind::Continue => "continue".into(),
            StmtKind::Return(None) => "return".into(),
            StmtKind::Return(Some(result)) | StmtKind::ReturnStatus(result) => {
                format!("return {}", expr(result))
            }
            StmtKind::Update(..) | StmtKind::Assert(_) => unreachable!("L3 has no such statement"),
        })
    }

    /// With its test and its body replaced, if they are given.
    fn for_loop(self, id: StmtId, first: &str, test: Option<&str>, body: Option<&str>) -> String {
        let (condition, stmts, step) = self.terms.loop_parts(id);
        let test = test.map_or_else(|| self.terms.expr(condition, &[]), str::to_owned);
        let step = self.stmt(step.expect("`elaborate` gives it one"), None);
        let body = body.map_or_else(|| self.body(stmts), str::to_owned);
        format!("for({first}; {test}; {step}){{{body}}}")
    }

    /// A loop's body, without the `continue` that `elaborate` has added.
    fn body(self, body: StmtId) -> String {
        let StmtKind::Block(ref stmts) = self.terms.program.stmts[body].kind else {
            unreachable!("`elaborate` makes it a block")
        };
        self.list(&stmts[..stmts.len() - 1])
    }

    fn default_value(self, ty: TypeId, levels: u32) -> String {
        let types = &self.terms.program.types;
        match types[ty] {
            Type::Record(_) if levels == 0 => "…".into(),
            Type::Record(_) => {
                let fields = types.fields(ty);
                let parts = fields.iter().map(|field| {
                    format!(
                        "{} → {}",
                        field.name,
                        self.default_value(field.ty, levels - 1)
                    )
                });
                format!("Struct({})", abridged(parts, fields.len() as u64))
            }
            _ => self.terms.values.value(Value::ZERO, ty),
        }
    }
}
