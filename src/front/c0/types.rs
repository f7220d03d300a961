//! C0's types. Ints, bools, pointers and arrays are small: they fit in a variable. Structs are large.

use super::Parser;
use crate::front::curly::{Member, Operand};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Parsed, Token};
use crate::source::{Diagnostic, Span};
use crate::tree::{PointerKind, RecordId, Type, TypeId};

impl Parser<'_> {
    pub(super) fn starts_type(&self) -> bool {
        match self.tokens.current() {
            Token {
                kind: Kind::Name,
                name,
                ..
            } => self.dialect.typedefs.get(name).is_some(),
            Token { kind, .. } => {
                matches!(kind, Kind::Int | Kind::Bool | Kind::Void | Kind::Struct)
            }
        }
    }

    /// type = ( "int" | "bool" | "void" | "struct" NAME | TYPENAME ) { "*" | "[" "]" }
    pub(super) fn result_type(&mut self) -> Parsed<TypeId> {
        let start = self.here();
        let mut ty = self.base_type()?;
        while matches!(self.tokens.peek(), Kind::Star | Kind::OpenBracket) {
            let target = self.not_void(ty, start);
            let kind = match self.tokens.advance().kind {
                Kind::OpenBracket => self
                    .tokens
                    .expect(Kind::CloseBracket)
                    .map(|_| PointerKind::Counted)?,
                _ => self.pointer_kind(target),
            };
            ty = self.pointer_to(kind, target);
        }
        Ok(ty)
    }

    fn base_type(&mut self) -> Parsed<TypeId> {
        let ty = match self.tokens.peek() {
            Kind::Int => TypeId::INT,
            Kind::Bool => TypeId::BOOL,
            Kind::Void => TypeId::VOID,
            Kind::Name => return self.type_name(),
            Kind::Struct => {
                self.tokens.advance();
                let tag = self.tokens.identifier()?;
                return Ok(self.tagged(tag).1);
            }
            _ => return Err(self.absent_or_expected("a type")),
        };
        self.tokens.advance();
        Ok(ty)
    }

    fn type_name(&mut self) -> Parsed<TypeId> {
        let Identifier { name, span } = self.tokens.identifier()?;
        if let Some((ty, _)) = self.dialect.typedefs.get(name) {
            return Ok(ty);
        }
        if self.doubt(name) {
            let text = self.names.text(name);
            let candidates = self
                .dialect
                .typedefs
                .iter()
                .map(|(name, _)| self.names.text(name))
                .chain(self.names.keywords());
            let tag = self
                .dialect
                .structs
                .get(name)
                .map(|_| format!("write `struct {text}`"));
            self.report(
                errors::undeclared("type", text, span)
                    .maybe_help(tag.or_else(|| errors::did_you_mean(text, candidates))),
            );
        }
        Ok(self.unknown)
    }

    /// The struct of this tag. Mentioning one declares it.
    pub(super) fn tagged(&mut self, tag: Identifier) -> (RecordId, TypeId) {
        self.dialect.structs.get(tag.name).unwrap_or_else(|| {
            let record = self.new_record(tag);
            self.dialect.structs.bind(tag.name, record);
            record
        })
    }

    pub(super) fn pointer_kind(&self, target: TypeId) -> PointerKind {
        match self.types()[target] {
            Type::Record(record)
                if self.dialect.has_doubles && self.types().records[record].name == "dub" =>
            {
                PointerKind::Wide
            }
            _ => PointerKind::Thin,
        }
    }

    pub(super) fn is_array(&self, ty: TypeId) -> bool {
        matches!(self.types()[ty], Type::Pointer(PointerKind::Counted, _))
    }

    fn not_void(&self, ty: TypeId, span: Span) -> TypeId {
        if ty != TypeId::VOID {
            return ty;
        }
        self.report(Diagnostic::error(
            span,
            "`void` can only be the result of a function",
        ));
        self.unknown
    }

    /// Any type but void.
    pub(super) fn ty(&mut self) -> Parsed<TypeId> {
        let start = self.here();
        self.result_type().map(|ty| self.not_void(ty, start))
    }

    /// A type whose size is known.
    pub(super) fn complete_type(&mut self) -> Parsed<TypeId> {
        let start = self.here();
        let ty = self.ty()?;
        if self.is_incomplete(ty) {
            self.report(self.undefined_record(ty, self.tokens.since(start)));
            return Ok(self.unknown);
        }
        Ok(ty)
    }

    /// `what` is "a variable", "a parameter" or the like.
    pub(super) fn small(&self, ty: TypeId, what: &str, span: Span) -> TypeId {
        if !self.is_record(ty) {
            return ty;
        }
        let error = Diagnostic::error(span, format!("{what} cannot be a struct"))
            .label(format!("this is {}", self.describe(ty)));
        self.report(error.help(format!(
            "a struct lives only on the heap; use a `{}*`",
            self.spell(ty)
        )));
        self.unknown
    }

    /// Whether the operand is a small value, as an arm of `?:` and an operand of `==` must be.
    pub(super) fn is_small(&self, operand: Operand) -> bool {
        operand.ty != TypeId::VOID && !self.is_record(operand.ty)
    }

    /// type NAME, for a variable or a parameter.
    pub(super) fn binding(&mut self, what: &str) -> Parsed<Member> {
        let ty = self.ty()?;
        let name = self.ordinary_name()?;
        if self.tokens.peek() == Kind::OpenBracket {
            let element = self.spell(ty);
            let help = format!(
                "write `{element}[] {}`, and make one with `alloc_array({element}, count)`",
                self.names.text(name.name)
            );
            return Err(self.tokens.fail(
                Diagnostic::error(self.here(), "the brackets belong to the type").help(help),
            ));
        }
        Ok(Member {
            name,
            ty: self.small(ty, what, name.span),
        })
    }

    /// The name of a new variable, function or type, which a typedef must not have taken.
    pub(super) fn ordinary_name(&mut self) -> Parsed<Identifier> {
        let name = self.tokens.identifier()?;
        let Some((_, first)) = self.dialect.typedefs.get(name.name) else {
            return Ok(name);
        };
        let error = Diagnostic::error(
            name.span,
            format!(
                "`{}` is already the name of a type",
                self.names.text(name.name)
            ),
        );
        Err(self.tokens.fail(super::items::first_declared(error, first)))
    }
}
