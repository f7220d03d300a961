//! Whether two files agree on a function's types.

use rustc_hash::FxHashSet;

use super::{Function, Program, Type, TypeId, Types};

/// Compares by structure, because each program numbers its own types. Names play no part.
pub fn same_signature(left: (&Program, &Function), right: (&Program, &Function)) -> bool {
    if left.1.parameters.len() != right.1.parameters.len() {
        return false;
    }
    let (left_types, right_types) = (&left.0.types, &right.0.types);
    let mut pending: Vec<_> = signature(left).zip(signature(right)).collect();
    // Types may be recursive. A pair that comes up again is assumed equal: if it is not, its first
    // visit finds that out.
    let mut assumed = FxHashSet::default();
    while let Some((a, b)) = pending.pop() {
        if !assumed.insert((a, b)) {
            continue;
        }
        if !push_components((left_types, a), (right_types, b), &mut pending) {
            return false;
        }
    }
    true
}

/// Tells whether two types have the same form, and adds the pairs of types that must then agree
/// too.
pub(super) fn push_components(
    (left, a): (&Types, TypeId),
    (right, b): (&Types, TypeId),
    pending: &mut Vec<(TypeId, TypeId)>,
) -> bool {
    let (a_fields, b_fields) = (left.fields(a), right.fields(b));
    match (left[a], right[b]) {
        (Type::Pointer(a_kind, a), Type::Pointer(b_kind, b)) if a_kind == b_kind => {
            pending.push((a, b))
        }
        (Type::Array(a, a_length), Type::Array(b, b_length)) if a_length == b_length => {
            pending.push((a, b))
        }
        (Type::Record(_), Type::Record(_)) if a_fields.len() == b_fields.len() => {
            pending.extend(a_fields.iter().zip(b_fields).map(|(a, b)| (a.ty, b.ty)));
        }
        (a @ (Type::Void | Type::Bool | Type::Char | Type::Int | Type::Long | Type::String), b)
            if a == b => {}
        _ => return false,
    }
    true
}

/// The parameters' types, and then the result's.
pub(super) fn signature(
    (program, function): (&Program, &Function),
) -> impl Iterator<Item = TypeId> {
    let parameters = function
        .parameters
        .iter()
        .map(|&id| program.variables[id].ty);
    parameters.chain([function.result])
}
