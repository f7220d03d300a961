//! Checked expressions, their conversions, and how a message shows them and their types.
//!
//! The type of `NULL` is a pointer to void, which no program can spell; C1's `void*` is a tagged
//! one. It converts to the pointer that is wanted.

use super::{Checker, Rules};
use crate::front::errors;
use crate::source::{Diagnostic, Span};
use crate::tree::{ExprId, ExprKind, PlaceId, PlaceKind, PointerKind, Type, TypeId};

/// An expression whose use is not yet known: it may still be read, assigned or have its address
/// taken.
#[derive(Clone, Copy)]
pub struct Operand {
    node: Node,
    pub ty: TypeId,
    /// Of all its text, unlike the node's own span, which is its operator's.
    pub span: Span,
}

#[derive(Clone, Copy)]
enum Node {
    Value(ExprId),
    Place(PlaceId),
}

/// A place that explains why a type is wanted, and its label.
pub type Reason = (Span, &'static str);

impl Operand {
    pub fn of_value(value: ExprId, ty: TypeId, span: Span) -> Self {
        let node = Node::Value(value);
        Self { node, ty, span }
    }

    pub fn place(self) -> Option<PlaceId> {
        match self.node {
            Node::Place(place) => Some(place),
            Node::Value(_) => None,
        }
    }

    pub fn spanning(self, span: Span) -> Self {
        Self { span, ..self }
    }
}

impl<R: Rules> Checker<'_, R> {
    #[inline]
    pub fn new_value(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> Operand {
        Operand::of_value(self.build.expr(kind, ty, span), ty, span)
    }

    #[inline]
    pub fn new_place(&mut self, kind: PlaceKind, ty: TypeId, span: Span) -> Operand {
        let node = Node::Place(self.build.place(kind, ty, span));
        Operand { node, ty, span }
    }

    pub fn null(&mut self, kind: PointerKind, span: Span) -> Operand {
        let ty = self.pointer_to(kind, TypeId::VOID);
        self.new_value(ExprKind::Constant(0), ty, span)
    }

    /// Uses the operand as a value, which reads it if it is a place.
    #[inline]
    pub fn value(&mut self, operand: Operand) -> ExprId {
        match operand.node {
            Node::Value(value) => value,
            Node::Place(place) => self.build.read(place),
        }
    }

    /// Stands for an expression that is wrong.
    #[cold]
    pub fn unknown_value(&mut self, span: Span) -> Operand {
        self.new_value(ExprKind::Constant(0), self.unknown, span)
    }

    /// Reports what is wrong with `operand`, unless something in it has been reported already.
    #[cold]
    pub fn reject(&mut self, operand: Operand, error: Diagnostic) -> Operand {
        if operand.ty != self.unknown {
            self.report(error);
        }
        self.unknown_value(operand.span)
    }

    pub fn pointer_to(&mut self, kind: PointerKind, target: TypeId) -> TypeId {
        if target == self.unknown {
            return target;
        }
        self.build.program.types.intern(Type::Pointer(kind, target))
    }

    /// What `*` would give. A counted pointer is an array, which has no `*`.
    pub fn pointee(&self, ty: TypeId) -> Option<TypeId> {
        match self.types()[ty] {
            Type::Pointer(kind, target) if kind != PointerKind::Counted => Some(target),
            _ => None,
        }
    }

    pub fn is_pointer(&self, ty: TypeId) -> bool {
        self.pointee(ty).is_some()
    }

    pub fn is_null(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Pointer(kind, TypeId::VOID) if kind != PointerKind::Tagged)
    }

    /// Whether a value of type `found` may stand where a `wanted` should.
    pub fn fits(&self, found: TypeId, wanted: TypeId) -> bool {
        found == wanted
            || self.is_null(found) && self.is_pointer(wanted)
            || found == self.unknown
            || wanted == self.unknown
            || R::adopts(self, found, wanted)
    }

    /// The operand's value as a `wanted`, or else an error.
    #[inline]
    pub fn coerce(&mut self, operand: Operand, wanted: TypeId) -> ExprId {
        if operand.ty == wanted {
            return self.value(operand);
        }
        self.convert(operand, wanted, None)
    }

    /// As [`Checker::coerce`], with the reason to give in an error.
    #[inline]
    pub fn coerce_for(&mut self, operand: Operand, wanted: TypeId, reason: Reason) -> ExprId {
        if operand.ty == wanted {
            return self.value(operand);
        }
        self.convert(operand, wanted, Some(reason))
    }

    fn convert(&mut self, operand: Operand, wanted: TypeId, reason: Option<Reason>) -> ExprId {
        if !self.fits(operand.ty, wanted) {
            let mut error = self.mismatch(operand, &self.describe(wanted));
            if let Some((span, label)) = reason {
                error = error.related(span, label);
            }
            self.report(error.maybe_help(R::mismatch_help(self, operand, wanted)));
        }
        let value = self.value(operand);
        if R::adopts(self, operand.ty, wanted) {
            self.retype(value, wanted);
            return value;
        }
        let kind = match self.build.program.exprs[value].kind {
            ExprKind::Constant(0) => ExprKind::Constant(0),
            _ => ExprKind::Convert(value),
        };
        self.build.expr(kind, wanted, operand.span)
    }

    /// Gives an expression, and the arms of it if it is a conditional, the type that its context
    /// wants.
    fn retype(&mut self, value: ExprId, ty: TypeId) {
        let mut pending = vec![value];
        while let Some(value) = pending.pop() {
            let expr = &mut self.build.program.exprs[value];
            expr.ty = ty;
            if let ExprKind::Conditional(_, then, otherwise) = expr.kind {
                pending.extend([then, otherwise]);
            }
        }
    }

    /// `wanted` is a phrase, such as "a pointer".
    #[cold]
    pub fn mismatch(&self, found: Operand, wanted: &str) -> Diagnostic {
        let error = errors::mismatch(found.span, wanted, &self.describe(found.ty));
        if found.ty != TypeId::VOID {
            return error;
        }
        error.label(match found.node {
            Node::Value(_) => "this call gives no value",
            Node::Place(_) => "`NULL` points to nothing",
        })
    }

    /// The type as a program would write it, in backquotes.
    #[cold]
    pub fn describe(&self, ty: TypeId) -> String {
        format!("`{}`", self.spell(ty))
    }

    pub fn spell(&self, mut ty: TypeId) -> String {
        // A type can be as long as the source, so spelling it for every unseen error would take
        // quadratic time.
        if self.diagnostics.is_full() {
            return String::new();
        }
        let mut suffixes = Vec::new();
        let mut text = loop {
            match self.types()[ty] {
                Type::Pointer(PointerKind::Tagged, _) => break "void*".to_owned(),
                Type::Pointer(_, TypeId::VOID) => break "NULL".to_owned(),
                Type::Pointer(kind, target) => {
                    let is_array = kind == PointerKind::Counted;
                    suffixes.push(if is_array { "[]" } else { "*" });
                    ty = target;
                }
                Type::Record(record) => {
                    break format!("{}{}", R::RECORD_PREFIX, self.types().records[record].name);
                }
                Type::Function(signature) => break R::spell_signature(self, signature),
                Type::String => break "string".to_owned(),
                Type::Char => break "char".to_owned(),
                Type::Void => break "void".to_owned(),
                Type::Bool => break "bool".to_owned(),
                Type::Int => break "int".to_owned(),
                Type::Long | Type::Array(..) => break "...".to_owned(),
            }
        };
        text.extend(suffixes.into_iter().rev());
        text
    }
}
