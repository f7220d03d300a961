//! Writes a declaration for a message, in L3's notation. The types that L3 lacks borrow PREV's or
//! C0's, so that no two kinds look alike.

use super::{Kind, Signatures, Site};
use crate::tree::PointerKind;

/// Deeper types are cut short. That also ends a cycle in a damaged section.
const MAX_DEPTH: usize = 8;

impl Site<'_> {
    /// For example, `int twice(p : int*)`.
    pub fn spelling(&self) -> String {
        let spell = |ty| spell_type(&self.unit.signatures, ty, 0);
        let declaration = self.declaration;
        let parameters: Vec<_> = declaration
            .parameters
            .iter()
            .map(|(name, ty)| format!("{name} : {}", spell(*ty)))
            .collect();
        format!(
            "{} {}({})",
            spell(declaration.result),
            declaration.symbol,
            parameters.join(", ")
        )
    }
}

fn spell_type(signatures: &Signatures, ty: usize, depth: usize) -> String {
    if depth == MAX_DEPTH {
        return "...".into();
    }
    let ty = &signatures.types[ty];
    let part = || spell_type(signatures, ty.parts[0], depth + 1);
    match ty.kind {
        Kind::Void => "void".into(),
        Kind::Bool => "bool".into(),
        Kind::Char => "char".into(),
        Kind::Int => "int".into(),
        Kind::String => "string".into(),
        Kind::Pointer(PointerKind::Tagged) => "void*".into(),
        Kind::Long => "long".into(),
        Kind::Pointer(PointerKind::Fat) => format!("{}*", part()),
        Kind::Pointer(PointerKind::Thin) => format!("ptr {}", part()),
        Kind::Pointer(PointerKind::Counted) => format!("{}[]", part()),
        Kind::Pointer(PointerKind::Wide) => "dub".into(),
        Kind::Array(length) => format!("arr[{length}] {}", part()),
        Kind::Record if ty.name.is_empty() => "rec(...)".into(),
        Kind::Record => ty.name.clone(),
    }
}
