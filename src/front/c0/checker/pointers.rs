//! What C1 adds: casts to and from `void*`, function types, and pointers to functions.
//!
//! `&f` has no type that a program can name. It gets an *unnamed* function type, of which there is
//! one for each list of parameters and result, and adopts a named one where its context has one
//! that fits.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::front::c0::ast::Clause;
use crate::front::code::Tightness;
use crate::front::curly::ast::{ExprRef, Function, List, TypeRef};
use crate::front::curly::checker::{Noted, Operand};
use crate::front::errors;
use crate::front::syntax::Identifier;
use crate::source::{Diagnostic, Help, Span};
use crate::support::Arena;
use crate::tree::{
    ExprKind, FunctionId, PlaceKind, PointerKind, Signature, SignatureId, Type, TypeId,
};

#[derive(Clone, Default)]
pub(super) struct FunctionTypes {
    /// For each function type, a function with its parameters and result. For a named one it is
    /// never called.
    models: Arena<SignatureId, FunctionId>,
    /// For each function type, the unnamed one of its shape.
    shapes: Arena<SignatureId, SignatureId>,
    /// By the types of the parameters and then of the result.
    unnamed: FxHashMap<Vec<TypeId>, SignatureId>,
}

impl Checker<'_> {
    pub(super) fn is_tagged(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Pointer(PointerKind::Tagged, _))
    }

    #[inline(never)]
    pub(super) fn cast(&mut self, written: TypeRef, pointer: ExprRef, span: Span) -> Operand {
        let target = self.value_type(written);
        let pointer = self.expression(pointer);
        if target == self.unknown || pointer.ty == self.unknown {
            return self.unknown_value(span);
        }
        if self.is_tagged(target) && self.is_null(pointer.ty) {
            return Operand::of_value(self.coerce(pointer, target), target, span);
        }
        if self.is_untyped_address(pointer.ty) {
            return self.reject(pointer, self.untyped_address(pointer, "cast"));
        }
        let node = if self.is_tagged(target) && self.is_tag(pointer.ty) {
            ExprKind::Tag
        } else if self.is_tagged(pointer.ty) && self.is_tag(target) {
            ExprKind::Untag
        } else {
            return self.reject(pointer, self.impossible_cast(pointer, target, span));
        };
        let pointer = self.value(pointer);
        self.new_value(node(pointer), target, span)
    }

    /// Whether a `void*` can hold a pointer of this type.
    pub(super) fn is_tag(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Pointer(PointerKind::Thin, _)) && !self.is_null(ty)
    }

    #[cold]
    fn impossible_cast(&self, operand: Operand, target: TypeId, span: Span) -> Diagnostic {
        let is_wide = |ty| matches!(self.types()[ty], Type::Pointer(PointerKind::Wide, _));
        let help = if operand.ty == target || self.fits(operand.ty, target) {
            Help::from("it needs no cast").replace(span.before().to(operand.span.before()), "")
        } else if is_wide(operand.ty) || is_wide(target) {
            "a `dub` is a number, not an address; store it in an `alloc(dub)`".into()
        } else if self.is_pointer(operand.ty) && self.is_pointer(target) {
            "exactly one side of a cast must be `void*`".into()
        } else {
            "only pointers can be cast, to and from `void*`".into()
        };
        let message = format!(
            "cannot cast {} to {}",
            self.describe(operand.ty),
            self.describe(target)
        );
        Diagnostic::error(span, message).help(help)
    }

    /// `typedef result name(parameters) contract;`
    pub(super) fn function_type(&mut self, function: &Function, contract: List<Clause>) {
        let signature = self.signature(function);
        let model = self.new_function(signature.name, signature.result, &signature.parameters);
        self.note(|checker| Noted::FunctionType(checker.head(model, function, contract)));
        let shape = self.unnamed_type(model);
        let named = self.add_function_type(self.text(signature.name), model, Some(shape));
        let ty = self.build.program.types.intern(Type::Function(named));
        self.bind_type(signature.name, ty);
        let scope = self.variables.open();
        self.bind_parameters(model, &signature.parameters);
        if contract.positions().len() > 0 {
            self.type_contract(named, &signature, contract);
        }
        self.variables.close(scope);
    }

    fn parameter_types(&self, function: FunctionId) -> Vec<TypeId> {
        let program = &self.build.program;
        let parameters = program.functions[function].parameters.iter();
        parameters.map(|&id| program.variables[id].ty).collect()
    }

    fn unnamed_type(&mut self, function: FunctionId) -> SignatureId {
        let mut key = self.parameter_types(function);
        key.push(self.build.program.functions[function].result);
        if let Some(&unnamed) = self.context.function_types.unnamed.get(&key) {
            return unnamed;
        }
        let unnamed = self.add_function_type("unnamed", function, None);
        self.context.function_types.unnamed.insert(key, unnamed);
        unnamed
    }

    fn add_function_type(
        &mut self,
        name: &str,
        model: FunctionId,
        shape: Option<SignatureId>,
    ) -> SignatureId {
        let mut parameters = self.parameter_types(model);
        if self.context.contracts.are_checked {
            // The caller's place: see `wrappers`.
            parameters.push(TypeId::STRING);
        }
        let signature = Signature {
            name: name.to_owned(),
            span: self.build.program.functions[model].span,
            parameters,
            result: self.build.program.functions[model].result,
        };
        let id = self.build.program.types.signatures.push(signature);
        self.context.function_types.models.push(model);
        self.context.function_types.shapes.push(shape.unwrap_or(id));
        id
    }

    pub(super) fn pointer_to_function(&mut self, signature: SignatureId) -> TypeId {
        let function = self.build.program.types.intern(Type::Function(signature));
        self.pointer_to(PointerKind::Thin, function)
    }

    fn is_unnamed(&self, signature: SignatureId) -> bool {
        self.context.function_types.shapes[signature] == signature
    }

    pub(super) fn is_untyped_address(&self, ty: TypeId) -> bool {
        self.types()
            .signature_of(ty)
            .is_some_and(|id| self.is_unnamed(id))
    }

    /// Whether `found` is the type of an `&f` that fits the function pointer `wanted`.
    pub(super) fn address_fits(&self, found: TypeId, wanted: TypeId) -> bool {
        let Some(wanted) = self.types().signature_of(wanted) else {
            return false;
        };
        self.types().signature_of(found) == Some(self.context.function_types.shapes[wanted])
    }

    /// `action` completes "cannot be ...".
    #[cold]
    pub(super) fn untyped_address(&self, address: Operand, action: &str) -> Diagnostic {
        let message =
            format!("the address of a function cannot be {action} until it has a named type");
        Diagnostic::error(address.span, message).help("store it in a variable first")
    }

    pub(super) fn spell_function_type(&self, signature: SignatureId) -> String {
        let Signature { name, result, .. } = &self.types().signatures[signature];
        if !self.is_unnamed(signature) {
            return name.clone();
        }
        let parameters = self.parameter_types(self.context.function_types.models[signature]);
        let parameters: Vec<_> = parameters.iter().map(|&ty| self.spell(ty)).collect();
        format!("{}({})", self.spell(*result), parameters.join(", "))
    }

    /// `&name`
    #[inline(never)]
    pub(super) fn address(&mut self, name: Identifier, span: Span) -> Operand {
        let text = self.text(name);
        if self.variables.get(name.name).is_some() {
            let error = Diagnostic::error(span, "`&` can only take the address of a function");
            self.report(
                error
                    .label(format!("`{text}` is a variable"))
                    .help("a pointer to data comes only from `alloc`"),
            );
            return self.unknown_value(span);
        }
        if text == "main" || self.context.formatters.contains(&name.name) {
            self.report(Diagnostic::error(
                span,
                format!("the address of `{text}` cannot be taken"),
            ));
            return self.unknown_value(span);
        }
        let Some(function) = self.use_function(name) else {
            return self.unknown_value(span);
        };
        let signature = self.unnamed_type(function);
        let ty = self.pointer_to_function(signature);
        let target = self.pointer_target(function);
        self.new_value(ExprKind::FunctionAddress(target), ty, span)
    }

    /// `(*pointer)(arguments)`
    #[inline(never)]
    pub(super) fn call_indirect(
        &mut self,
        callee: ExprRef,
        arguments: List<ExprRef>,
        span: Span,
    ) -> Operand {
        let callee = self.expression(callee);
        let arguments = self.arguments(arguments);
        let place = callee
            .place()
            .map(|place| self.build.program.places[place].kind);
        let (Type::Function(signature), Some(PlaceKind::Deref(pointer))) =
            (self.types()[callee.ty], place)
        else {
            return self.reject(callee, self.not_callable(callee));
        };
        if self.is_unnamed(signature) {
            return self.reject(callee, self.untyped_address(callee, "dereferenced"));
        }
        let model = self.context.function_types.models[signature];
        let function = &self.build.program.functions[model];
        let result = function.result;
        let wanted = function.parameters.len();
        if arguments.len() != wanted {
            let error = errors::argument_count(
                &function.name,
                callee.span,
                wanted,
                arguments.len(),
                function.span,
            );
            return self.reject(callee, error);
        }
        let values = self.coerce_arguments(model, &arguments);
        let call = self.new_value(ExprKind::CallIndirect(pointer, values), result, span);
        self.note_call(call);
        call
    }

    #[cold]
    fn not_callable(&self, callee: Operand) -> Diagnostic {
        if self.types().signature_of(callee.ty).is_none() {
            return self.mismatch(callee, "a function");
        }
        let function = self
            .code(callee.span)
            .prefixed("*")
            .at_least(Tightness::Atom);
        let help = function.instead_of(callee.span, "dereference it");
        Diagnostic::error(
            callee.span,
            "a function pointer must be dereferenced to be called",
        )
        .help(help)
    }
}
