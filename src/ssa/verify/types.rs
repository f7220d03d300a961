//! The typing rule of each operation.

use anyhow::{Result, ensure};

use crate::ssa::{Function, Inst, Op, Type, Value};

pub fn types_of(function: &Function, values: &[Value]) -> Vec<Type> {
    values.iter().map(|&value| function[value].ty).collect()
}

pub fn check(function: &Function, value: Value) -> Result<()> {
    let inst = &function[value];
    let args = types_of(function, &inst.args);
    ensure!(
        is_well_typed(function, inst, &args),
        "{value:?} is ill-typed: {inst:?} on {args:?}"
    );
    ensure!(
        stays_in_slot(function, inst),
        "{value:?} does not fit its slot: {inst:?}"
    );
    Ok(())
}

fn is_well_typed(function: &Function, inst: &Inst, args: &[Type]) -> bool {
    use Type::{Derived, I32, I64, Ptr, Vector};
    let ty = inst.ty;
    let word = Type::word(function.target);
    match (inst.op, args) {
        (Op::Binary(_), _) if ty.is_address() => false,
        (Op::Binary(op), &[left, I32]) if op.shifts() => {
            left == ty && (ty == I32 || function.as_constant(inst.args[1]).is_some())
        }
        (Op::Binary(op), &[left, right]) => !op.shifts() && left == ty && right == ty,
        (Op::Compare(_) | Op::Interleave | Op::MultiplyHigh, [Vector, Vector]) => ty == Vector,
        (Op::Compare(_), &[left, right]) => left == right && ty == I32,
        (Op::Float(op), _) => op.result_type(args) == Some(ty),
        (Op::Select, &[I32, if_true, if_false]) => if_true == ty && if_false == ty,
        (Op::Extend, [I32]) | (Op::ExtendUnsigned, [I32 | Ptr]) => ty == I64,
        // Value numbering ignores the type of a result, so no value may be cut to both.
        (Op::Truncate, [I64]) => {
            let wide = &function[inst.args[0]];
            match wide.op {
                Op::ExtendUnsigned => ty == function[wide.args[0]].ty,
                _ => ty == I32 || ty == Ptr,
            }
        }
        (Op::Splat, [I32]) => ty == Vector,
        (Op::Splat, [Ptr]) => ty == Vector && word == I32,
        (Op::ShortQuotient | Op::ShortRemainder, [I64, I32])
        | (Op::Reduce(_) | Op::Lane(0..4), [Vector])
        | (Op::Length, [Ptr]) => ty == I32,
        (Op::Distance, [Derived, Derived]) => ty == word,

        // Whatever is computed from a derived pointer is derived too.
        (Op::Field(_), &[base]) | (Op::Element(_), &[base, I32, I32]) => {
            base.is_address() && ty == base
        }
        (Op::Displace(_), &[Ptr | Derived, steps]) => ty == Derived && steps == word,
        (Op::Allocate(_), [I32]) | (Op::Downcast(_), [Ptr]) => ty == Ptr,
        (Op::Load(access), [Ptr | Derived]) => ty == access.width.ty(),
        // A derived pointer may pass through a slot while SSA is rebuilt, and through no other
        // memory.
        (Op::Store(access), &[Ptr | Derived, stored]) => {
            let is_to_slot = matches!(function[inst.args[0]].op, Op::SlotAddress(_));
            ty == Type::None && stored == access.width.ty() && (stored != Derived || is_to_slot)
        }
        (Op::Zero(_), [Ptr]) | (Op::Copy(_), [Ptr, Ptr]) | (Op::Check(_), [I32, ..]) => {
            ty == Type::None
        }
        (Op::Call(_), _) => ty == Type::None && !args.iter().any(|arg| arg.hides_pointers()),
        (Op::Result(_), [Type::None]) => ty != Type::None && !ty.hides_pointers(),
        _ => false,
    }
}

/// Frames are packed, and mem2reg treats each slot alone, so no access may reach past one. And
/// load elimination takes a `Zero` to clear one whole variable, and nothing else.
fn stays_in_slot(function: &Function, inst: &Inst) -> bool {
    let address = inst.args.first().map(|&address| function[address].op);
    match (inst.op, address) {
        (Op::Load(access) | Op::Store(access), Some(Op::SlotAddress(slot))) => {
            let end = i64::from(access.offset) + i64::from(access.width.bytes(function.target));
            access.offset >= 0 && end <= i64::from(function.slots[slot])
        }
        // An empty variable still has a byte.
        (Op::Zero(bytes), Some(Op::SlotAddress(slot))) => bytes.max(1) == function.slots[slot],
        (Op::Zero(_), address) => matches!(address, Some(Op::DataAddress(_))),
        _ => true,
    }
}
