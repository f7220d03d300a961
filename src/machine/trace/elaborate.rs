//! Rewrites a program into the abstract syntax of a notation's definition, so that the machine
//! takes the steps that the definition does. The meaning stays the same.

use super::{Notation, Style};
use crate::source::{Source, Span};
use crate::support::Id;
use crate::tree::{
    BinaryOp, Expr, ExprId, ExprKind, Order, Place, PlaceKind, Program, Stmt, StmtId, StmtKind,
    Type, TypeId, VariableId,
};

pub fn elaborate(source: &Source, original: &Program, style: Style) -> Program {
    let mut program = original.clone();
    for id in original.exprs.ids() {
        drop_null_conversion(&mut program, id);
    }
    match style.notation {
        Notation::C0 => for_the_lectures(&mut program, original, style),
        Notation::L3 => for_the_reference(&mut program, original, source),
    }
    program
}

/// Whether the source wrote this statement as a `for`, and it is that loop and not the block
/// around it.
pub fn is_for_loop(source: &Source, stmt: &Stmt) -> bool {
    matches!(stmt.kind, StmtKind::Loop { .. }) && source.snippet(stmt.span).starts_with("for")
}

/// Neither definition has a step that gives a null pointer another type.
fn drop_null_conversion(program: &mut Program, id: ExprId) {
    let expr = &program.exprs[id];
    if let ExprKind::Convert(operand) = expr.kind
        && matches!(program.types[expr.ty], Type::Pointer(..))
    {
        let ty = expr.ty;
        program.exprs[id] = Expr {
            ty,
            ..program.exprs[operand].clone()
        };
    }
}

fn for_the_lectures(program: &mut Program, original: &Program, style: Style) {
    for (id, &Stmt { ref kind, span }) in original.stmts.iter() {
        match *kind {
            StmtKind::Block(ref stmts) => {
                let stmts = with_bare_declarations(program, stmts, style);
                program.stmts[id].kind = StmtKind::Block(stmts);
            }
            // `x += e` is `x = x + e`. That is sound since `e` cannot change a variable of C0.
            StmtKind::Update(place, op, operand)
                if matches!(program.places[place].kind, PlaceKind::Variable(_)) =>
            {
                let variable = program.places[place].span;
                let old = expr(program, ExprKind::Read(place), TypeId::INT, variable);
                let new = expr(
                    program,
                    ExprKind::Binary(op, old, operand),
                    TypeId::INT,
                    span,
                );
                program.stmts[id].kind = StmtKind::Assign(place, new, Order::ValueFirst);
            }
            // `for` is `while(e, seq(s, step))`, unless a `continue` would then skip the step.
            StmtKind::Loop {
                condition,
                body,
                step: Some(step),
            } if !continues(original, body) => {
                let both = StmtKind::Block([body, step].into());
                program.stmts[id].kind = StmtKind::Loop {
                    condition,
                    body: stmt(program, both, original.stmts[body].span),
                    step: None,
                };
            }
            _ => {}
        }
    }
    for (id, expr) in original.exprs.iter() {
        if let ExprKind::Block(ref stmts, result) = expr.kind {
            let stmts = with_bare_declarations(program, stmts, style);
            program.exprs[id].kind = ExprKind::Block(stmts, result);
        }
    }
}

/// C0's `τ x = e; s` is `decl(x, τ, seq(assign(x, e), s))`, and every `decl` has an `s`.
fn with_bare_declarations(program: &mut Program, stmts: &[StmtId], style: Style) -> Box<[StmtId]> {
    let mut rewritten = Vec::with_capacity(stmts.len());
    for &id in stmts {
        let span = program.stmts[id].span;
        match program.stmts[id].kind {
            StmtKind::Declare(variable, Some(value)) if style.is_c0 => {
                rewritten.push(stmt(program, StmtKind::Declare(variable, None), span));
                rewritten.push(initialisation(program, variable, value, span));
            }
            _ => rewritten.push(id),
        }
    }
    if let Some(&last) = rewritten.last()
        && let StmtKind::Declare(_, None) = program.stmts[last].kind
    {
        rewritten.push(nop(program, program.stmts[last].span));
    }
    rewritten.into()
}

fn initialisation(program: &mut Program, id: VariableId, value: ExprId, span: Span) -> StmtId {
    let variable = &program.variables[id];
    let place = program.places.push(Place {
        kind: PlaceKind::Variable(id),
        ty: variable.ty,
        span: variable.span,
    });
    stmt(
        program,
        StmtKind::Assign(place, value, Order::ValueFirst),
        span,
    )
}

/// Whether a loop's body has a `continue` for that loop.
fn continues(program: &Program, body: StmtId) -> bool {
    let mut pending = vec![body];
    while let Some(id) = pending.pop() {
        match program.stmts[id].kind {
            StmtKind::Continue => return true,
            StmtKind::Block(ref stmts) => pending.extend(stmts),
            StmtKind::If(_, then, otherwise) => pending.extend(otherwise.into_iter().chain([then])),
            _ => {}
        }
    }
    false
}

fn for_the_reference(program: &mut Program, original: &Program, source: &Source) {
    // `x[y]` is `*(x *+ y)` (5.1.2).
    for (id, place) in original.places.iter() {
        if let PlaceKind::Element(pointer, index) = place.kind {
            let moved = ExprKind::Move(BinaryOp::Add, pointer, index);
            let moved = expr(program, moved, original.exprs[pointer].ty, place.span);
            program.places[id].kind = PlaceKind::Deref(moved);
        }
    }
    // A `for` with a first part is a block of that part and the loop, with the loop's span.
    let mut has_first_part = vec![false; original.stmts.len()];
    for block in original.stmts.items() {
        if let StmtKind::Block(ref stmts) = block.kind
            && let [_, second] = **stmts
            && original.stmts[second].span == block.span
        {
            has_first_part[second.index()] = true;
        }
    }
    for (id, written) in original.stmts.iter() {
        let StmtKind::Loop {
            condition,
            body,
            mut step,
        } = written.kind
        else {
            continue;
        };
        let header = written.span.before();
        let is_for = is_for_loop(source, written);
        if is_for && step.is_none() {
            step = Some(nop(program, header));
        }
        let mut kind = StmtKind::Loop {
            condition,
            body: with_continue(program, body, header),
            step,
        };
        if is_for && !has_first_part[id.index()] {
            let parts = [nop(program, header), stmt(program, kind, written.span)];
            kind = StmtKind::Block(parts.into());
        }
        program.stmts[id].kind = kind;
    }
}

/// A turn of a loop is `stms; continue`.
fn with_continue(program: &mut Program, body: StmtId, header: Span) -> StmtId {
    let Stmt { ref kind, span } = program.stmts[body];
    let mut stmts = match kind {
        // Without braces, a block is a `for` with its first part.
        StmtKind::Block(stmts) if stmts.iter().all(|&id| program.stmts[id].span != span) => {
            stmts.to_vec()
        }
        _ => vec![body],
    };
    stmts.push(stmt(program, StmtKind::Continue, header));
    stmt(program, StmtKind::Block(stmts.into()), span)
}

fn expr(program: &mut Program, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
    program.exprs.push(Expr { kind, ty, span })
}

fn stmt(program: &mut Program, kind: StmtKind, span: Span) -> StmtId {
    program.stmts.push(Stmt { kind, span })
}

fn nop(program: &mut Program, span: Span) -> StmtId {
    stmt(program, StmtKind::Block([].into()), span)
}
