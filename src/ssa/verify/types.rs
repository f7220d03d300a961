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
        "{value:?} reaches outside its slot: {inst:?}"
    );
    Ok(())
}

fn is_well_typed(function: &Function, inst: &Inst, args: &[Type]) -> bool {
    use Type::{Derived, I32, I64, Ptr, Vector};
    let ty = inst.ty;
    match (inst.op, args) {
        (Op::Binary(_), _) if ty.is_address() => false,
        (Op::Binary(op), &[left, I32]) if op.shifts() => {
            left == ty && (ty == I32 || function.as_constant(inst.args[1]).is_some())
        }
        (Op::Binary(op), &[left, right]) => !op.shifts() && left == ty && right == ty,
        (Op::Compare(_), [Vector, Vector]) => ty == Vector,
        (Op::Compare(_), &[left, right]) => left == right && ty == I32,
        (Op::Select, &[I32, if_true, if_false]) => if_true == ty && if_false == ty,
        (Op::Extend, [I32]) | (Op::ExtendUnsigned, [I32 | Ptr]) => ty == I64,
        (Op::Truncate, [I64]) => ty == I32 || ty == Ptr,
        (Op::Splat, [I32 | Ptr]) => ty == Vector,
        (Op::ShortQuotient | Op::ShortRemainder, [I64, I32])
        | (Op::Reduce(_), [Vector])
        | (Op::Length, [Ptr])
        | (Op::Distance, [Derived, Derived]) => ty == I32,

        // Whatever is computed from a derived pointer is derived too.
        (Op::Field(_), &[base]) | (Op::Element(_), &[base, I32, I32]) => {
            base.is_address() && ty == base
        }
        (Op::Displace(_), [Ptr | Derived, I32]) => ty == Derived,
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

/// Frames are packed, and mem2reg treats each slot alone, so no access may reach past one.
fn stays_in_slot(function: &Function, inst: &Inst) -> bool {
    let (start, bytes) = match inst.op {
        Op::Load(access) | Op::Store(access) => (i64::from(access.offset), access.width.bytes()),
        Op::Zero(bytes) => (0, bytes),
        _ => return true,
    };
    let Op::SlotAddress(slot) = function[inst.args[0]].op else {
        return true;
    };
    start >= 0 && start + i64::from(bytes) <= i64::from(function.slots[slot])
}
