//! Declarations and types.

use super::Parser;
use super::recovery::Sequence;
use crate::front::prev::ast::{
    Decl, DeclKind, DeclRef, Function, Member, Role, ScopeEvent, Spanned, TypeExpr, TypeRef,
};
use crate::front::syntax::{Kind, Parse, Parsed};
use crate::source::{Diagnostic, Span};
use crate::tree::TypeId;

const DECLARATIONS: Sequence = Sequence {
    first: &[Kind::Typ, Kind::Var, Kind::Fun],
    stops: &[Kind::Semicolon, Kind::Typ, Kind::Var, Kind::Fun],
    declares: true,
};

impl Parser<'_> {
    /// declarations = declaration { ";" declaration }
    ///
    /// `opening` is the `{` of their compound expression.
    pub(super) fn declarations(&mut self, opening: Span) -> Box<[DeclRef]> {
        self.sequence(&DECLARATIONS, |parser| parser.declaration(opening))
    }

    /// declaration = "typ" member | "var" variable | "fun" function
    fn declaration(&mut self, opening: Span) -> Parsed<DeclRef> {
        if self.tokens.eat(Kind::Typ) {
            let Member { name, ty } = self.member("; typ ")?;
            let kind = DeclKind::Type(ty);
            Ok(self.ast.decls.push(Decl { name, kind }))
        } else if self.tokens.eat(Kind::Var) {
            let variable = self.variable("; var ")?;
            if self.tokens.peek() == Kind::Assign {
                self.initialiser(variable, opening)?;
            }
            Ok(variable)
        } else if self.tokens.eat(Kind::Fun) {
            self.function()
        } else {
            Err(self.missing("`typ`, `var` or `fun`"))
        }
    }

    /// variable = member
    fn variable(&mut self, separator: &str) -> Parsed<DeclRef> {
        let Member { name, ty } = self.member(separator)?;
        let kind = DeclKind::Variable(ty);
        Ok(self.ast.decls.push(Decl { name, kind }))
    }

    /// function = NAME "(" [ variable { "," variable } ] ")" ":" type [ "=" expression ]
    fn function(&mut self) -> Parsed<DeclRef> {
        let name = self.tokens.identifier()?;
        let mut parameters = Vec::new();
        self.list(|parser| {
            parameters.push(parser.variable(", ")?);
            Ok(())
        })?;
        let parameters = parameters.into_boxed_slice();
        self.tokens.expect(Kind::Colon)?;
        let result = self.ty()?;

        // The types of the parameters and of the result are outside the function's own scope.
        self.ast
            .events
            .push(ScopeEvent::Open(parameters.clone(), None));
        let mut body = None;
        if self.tokens.eat(Kind::Assign) {
            body = Some(self.expression_or_skip(&[Kind::Semicolon], Self::expression));
        }
        self.ast.events.push(ScopeEvent::Close);

        let kind = DeclKind::Function(Function {
            parameters,
            result,
            body,
        });
        Ok(self.ast.decls.push(Decl { name, kind }))
    }

    /// member = NAME ":" type
    ///
    /// `separator` is what stands between two of them.
    fn member(&mut self, separator: &str) -> Parsed<Member> {
        let name = self.tokens.identifier()?;
        self.tokens.colon_before_type(separator)?;
        let ty = self.ty()?;
        Ok(Member { name, ty })
    }

    /// type = NAME | "ptr" type | array | record | atom
    pub(super) fn ty(&mut self) -> Parsed<TypeRef> {
        let start = self.tokens.current().span;
        let kind = self.nested(|parser| match parser.tokens.peek() {
            Kind::Name => Ok(TypeExpr::Named(parser.name(Role::Type)?)),
            Kind::Ptr => {
                parser.tokens.advance();
                Ok(TypeExpr::Pointer(parser.ty()?))
            }
            Kind::Arr => parser.array(),
            Kind::Rec => parser.record(),
            _ => parser.atom(),
        })?;
        let span = self.tokens.since(start);
        Ok(self.ast.types.push(Spanned { kind, span }))
    }

    /// array = "arr" "[" expression "]" type
    fn array(&mut self) -> Parsed<TypeExpr> {
        self.tokens.advance();
        let length = self.enclosed(Kind::OpenBracket, Self::expression)?;
        Ok(TypeExpr::Array(length, self.ty()?))
    }

    /// record = "rec" "(" member { "," member } ")"
    fn record(&mut self) -> Parsed<TypeExpr> {
        self.tokens.advance();
        let mut components = Vec::new();
        let span = self.list(|parser| {
            components.push(parser.member(", ")?);
            Ok(())
        })?;
        if components.is_empty() {
            let error = Diagnostic::error(span, "a record needs at least one component");
            self.tokens.diagnostics().push(error);
        }
        Ok(TypeExpr::Record(components.into()))
    }

    /// atom = "void" | "bool" | "char" | "int"
    fn atom(&mut self) -> Parsed<TypeExpr> {
        let atom = match self.tokens.peek() {
            Kind::Void => TypeId::VOID,
            Kind::Bool => TypeId::BOOL,
            Kind::Char => TypeId::CHAR,
            Kind::Int => TypeId::LONG,
            _ => return Err(self.missing("a type")),
        };
        self.tokens.advance();
        Ok(TypeExpr::Atom(atom))
    }
}
