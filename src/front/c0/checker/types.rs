//! C0's types. Ints, bools, chars, strings, pointers and arrays are *small*: they fit in a
//! variable. Structs and functions are *large*.

use super::{Checker, Role};
use crate::front::c0::ast::C0;
use crate::front::c0::libraries;
use crate::front::curly::ast::{BaseType, Member, TypeExpr, TypeRef, TypeSuffix};
use crate::front::curly::checker::Binding;
use crate::front::curly::parser::Grammar;
use crate::front::errors;
use crate::front::syntax::Identifier;
use crate::source::{Diagnostic, Help, Span};
use crate::tree::{PointerKind, RecordId, Type, TypeId};

impl Checker<'_> {
    /// Any type, even void.
    pub(super) fn result_type(&mut self, written: TypeRef) -> TypeId {
        let TypeExpr { base, suffixes } = self.ast.types[written].kind;
        let mut ty = match base.kind {
            BaseType::Void => TypeId::VOID,
            BaseType::Bool => TypeId::BOOL,
            BaseType::Int => TypeId::INT,
            BaseType::Char => TypeId::CHAR,
            BaseType::String => TypeId::STRING,
            BaseType::Alias(name) => self.aliased_type(name),
            BaseType::Struct(tag) => self.tagged(tag).1,
        };
        for position in suffixes.positions() {
            ty = match self.ast.type_suffixes[position] {
                TypeSuffix::Pointer => self.pointer_to(self.pointer_kind(ty), ty),
                TypeSuffix::Array => {
                    let element = self.require_not_void(ty, base.span);
                    let element = self.require_data(element, base.span);
                    self.pointer_to(PointerKind::Counted, element)
                }
            };
        }
        ty
    }

    /// Any type but void.
    pub(super) fn value_type(&mut self, written: TypeRef) -> TypeId {
        let ty = self.result_type(written);
        self.require_not_void(ty, self.ast.types[written].span)
    }

    /// A type whose size is known.
    pub(super) fn complete_type(&mut self, written: TypeRef) -> TypeId {
        let ty = self.value_type(written);
        let ty = self.require_data(ty, self.ast.types[written].span);
        if self.is_incomplete(ty) {
            if !self.may_have_lost_definition(ty) {
                self.report(self.incomplete_record(ty, self.ast.types[written].span));
            }
            return self.unknown;
        }
        ty
    }

    /// A variable or a parameter, as `what` says.
    pub(super) fn small_binding(&mut self, Member { name, ty }: Member, what: &str) -> Binding {
        let ty = self.value_type(ty);
        let ty = self.require_small(ty, what, name.span);
        Binding { name, ty }
    }

    fn aliased_type(&mut self, name: Identifier) -> TypeId {
        if let Some(ty) = self.context.typedefs.get(name.name) {
            return ty;
        }
        if self.doubt(name.name) {
            let text = self.text(name);
            let help = if self.context.structs.get(name.name).is_some() {
                let help = Help::from(format!("write `struct {text}`"));
                Some(help.replace(name.span.before(), "struct "))
            } else if let Some(help) = self.use_help(libraries::with_type(text)) {
                Some(help)
            } else if let Some(later) = self.declared_later(name) {
                let line = self.source.line(later.name.span);
                Some(
                    format!("it is declared below, on line {line}; move that `typedef` above this")
                        .into(),
                )
            } else {
                errors::absent_type_help(text, &C0::LEXICON)
                    .or_else(|| self.did_you_mean(name, &self.context.typedefs))
            };
            self.report(errors::undeclared("type", text, name.span).maybe_help(help));
        }
        self.unknown
    }

    /// The struct of this tag, and its type. Mentioning one declares it.
    pub(super) fn tagged(&mut self, tag: Identifier) -> (RecordId, TypeId) {
        let (record, ty) = self.context.structs.get(tag.name).unwrap_or_else(|| {
            let new = self.new_record(tag);
            self.context.structs.bind(tag.name, new);
            new
        });
        if self.context.role == Role::Native && !self.context.native_structs.contains_key(&record) {
            self.context.native_structs.insert(record, tag.span);
            if let Some(&definition) = self.context.struct_definitions.get(&record) {
                self.report(self.native_struct(ty, definition, tag.span));
            }
        }
        (record, ty)
    }

    /// The error for the program's `definition` of a struct of the runtime library.
    pub(super) fn native_struct(&self, ty: TypeId, definition: Span, mention: Span) -> Diagnostic {
        let message = format!(
            "{} belongs to a library, so it cannot be defined",
            self.describe(ty)
        );
        Diagnostic::error(definition, message)
            .related(mention, "the library declares it here")
            .help("give yours another name")
    }

    pub(super) fn pointer_kind(&self, target: TypeId) -> PointerKind {
        if target == TypeId::VOID {
            return PointerKind::Tagged;
        }
        if self.context.has_doubles
            && let Type::Record(record) = self.types()[target]
            && self.types().records[record].name == "dub"
        {
            return PointerKind::Wide;
        }
        PointerKind::Thin
    }

    pub(super) fn is_array(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Pointer(PointerKind::Counted, _))
    }

    pub(super) fn is_small(&self, ty: TypeId) -> bool {
        !matches!(
            self.types()[ty],
            Type::Void | Type::Record(_) | Type::Function(_)
        )
    }

    /// Gives `ty` back, unless it is a function type, of which there are no values.
    fn require_data(&self, ty: TypeId, span: Span) -> TypeId {
        if !matches!(self.types()[ty], Type::Function(_)) {
            return ty;
        }
        let spelling = self.spell(ty);
        let error = Diagnostic::error(span, "a function is not a value")
            .label(format!("this is `{spelling}`"))
            .help(format!("use a pointer to one, a `{spelling}*`"));
        self.report(error);
        self.unknown
    }

    /// Gives `ty` back, or else reports it and gives the unknown type.
    fn require_not_void(&self, ty: TypeId, span: Span) -> TypeId {
        if ty != TypeId::VOID {
            return ty;
        }
        let message = "`void` can only be the result of a function";
        self.report(Diagnostic::error(span, message));
        self.unknown
    }

    /// Gives `ty` back, unless it is large. `what` is "a variable", "a parameter" or the like.
    pub(super) fn require_small(&self, ty: TypeId, what: &str, span: Span) -> TypeId {
        if !self.is_record(ty) {
            return self.require_data(ty, span);
        }
        let spelling = self.spell(ty);
        let error = Diagnostic::error(span, format!("{what} cannot be a struct"))
            .label(format!("this is `{spelling}`"))
            .help(format!(
                "a struct lives only on the heap; use a `{spelling}*`"
            ));
        self.report(error);
        self.unknown
    }
}
