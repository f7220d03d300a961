//! The productions for structs, functions and types.

use std::iter;

use rustc_hash::FxHashMap;

use super::Parser;
use crate::front::curly::ast::{
    BaseType, Function, List, Member, Node, OrSkipped, Struct, TypeRef, TypeSuffix,
};
use crate::front::l3::ast::Program;
use crate::front::syntax::{Kind, Parsed};
use crate::source::{Diagnostic, Help};

impl Parser<'_> {
    /// program = { struct | function }
    ///
    /// The structs are read first, wherever they stand. So every function knows their names, and
    /// one that is misplaced in a function causes no errors where it is used.
    pub(super) fn program(&mut self) -> Program {
        let mut structs = Vec::new();
        let mut struct_ends = FxHashMap::default();
        while self.tokens.find(Kind::Struct) {
            if !self.starts_struct() {
                self.tokens.advance();
                continue;
            }
            let start = self.tokens.position();
            if self.struct_definition(&mut structs).is_err() {
                structs.push(Err(self.skip_item(start)));
            }
            struct_ends.insert(start, self.tokens.position());
        }

        let mut functions = Vec::new();
        self.tokens.seek(0);
        while self.tokens.peek() != Kind::EndOfFile {
            let start = self.tokens.position();
            if let Some(&end) = struct_ends.get(&start) {
                self.tokens.seek(end);
            } else if self.function(&mut functions).is_err() {
                functions.push(Err(self.skip_item(start)));
            }
        }
        Program { structs, functions }
    }

    #[inline]
    pub(super) fn starts_struct(&self) -> bool {
        self.tokens.peek() == Kind::Struct
            && self.tokens.ahead_from(1) == [Kind::Name, Kind::OpenBrace]
    }

    /// `a * f()` could be an expression, so after a struct's name it takes more to be sure.
    #[inline]
    pub(super) fn starts_function(&self) -> bool {
        let first = self.tokens.peek();
        if !matches!(first, Kind::Void | Kind::Int | Kind::Bool | Kind::Name) {
            return false;
        }
        let name = self.after_stars(1);
        if self.tokens.ahead_from(name) != [Kind::Name, Kind::OpenParen] {
            return false;
        }
        match self.tokens.ahead_from(name + 2) {
            [Kind::Name, Kind::Colon] | [Kind::CloseParen, Kind::OpenBrace | Kind::Foreign] => true,
            _ => first != Kind::Name,
        }
    }

    /// The distance of the first token at or after `distance` that is no `*`.
    #[inline]
    pub(super) fn after_stars(&self, mut distance: isize) -> isize {
        while self.tokens.nearby(distance).kind == Kind::Star {
            distance += 1;
        }
        distance
    }

    /// struct = "struct" NAME "{" field { field } struct_end
    ///
    /// It is added to `structs` even if its end is wrong.
    fn struct_definition(&mut self, structs: &mut Vec<OrSkipped<Struct>>) -> Parsed<()> {
        self.tokens.advance();
        let name = self.tokens.identifier()?;
        self.memory.structs.bind(name.name, ());
        let opening = self.tokens.expect(Kind::OpenBrace)?.span;
        if self.tokens.peek() == Kind::CloseBrace {
            let message = "a struct needs at least one field";
            self.report(Diagnostic::error(name.span, message));
        }
        let fields = self.fields(Self::field);
        structs.push(Ok(Struct { name, fields }));
        self.struct_end(opening)
    }

    /// field = member ";", where the last of a struct may leave out its `;`.
    fn field(&mut self) -> Parsed<Member> {
        let member = self.member("; ")?;
        if self.tokens.peek() != Kind::CloseBrace {
            self.tokens.semicolon()?;
        }
        Ok(member)
    }

    /// member = NAME ":" type
    ///
    /// `separator` is what stands between two of them.
    fn member(&mut self, separator: &str) -> Parsed<Member> {
        if self.starts_c_declaration() {
            return self.c_member();
        }
        let name = self.tokens.identifier()?;
        self.tokens.colon_before_type(separator)?;
        let ty = self.ty()?;
        Ok(Member { name, ty })
    }

    /// type = base_type { "*" }
    pub(super) fn ty(&mut self) -> Parsed<TypeRef> {
        let base = self.base_type()?;
        let mut stars = 0;
        while self.tokens.eat(Kind::Star) {
            stars += 1;
        }
        let suffixes = iter::repeat_n(TypeSuffix::Pointer, stars);
        let suffixes = self.ast.type_suffixes.add(suffixes);
        let ty = self.finish_type(base, suffixes);
        if self.tokens.peek() == Kind::OpenBracket {
            return Err(self.array_type(ty));
        }
        Ok(ty)
    }

    /// base_type = "int" | "bool" | NAME
    fn base_type(&mut self) -> Parsed<Node<BaseType>> {
        match self.tokens.peek() {
            Kind::Int => return Ok(self.keyword_type(BaseType::Int)),
            Kind::Bool => return Ok(self.keyword_type(BaseType::Bool)),
            Kind::Name => {}
            Kind::Struct => {
                let keyword = self.here().to(self.tokens.nearby(1).span.before());
                let help = Help::from("a struct's type is its name alone, without `struct`");
                let help = help.replace(keyword, "");
                self.tokens.expected_with("a type", Some(help));
                self.tokens.advance();
            }
            _ => return Err(self.tokens.expected("a type")),
        }
        let name = self.tokens.identifier()?;
        Ok(Node {
            kind: BaseType::Struct(name),
            span: name.span,
        })
    }

    /// result = type | "void"
    fn result(&mut self) -> Parsed<TypeRef> {
        if self.tokens.peek() != Kind::Void {
            return self.ty();
        }
        let void = self.keyword_type(BaseType::Void);
        Ok(self.finish_type(void, List::default()))
    }

    /// function = result NAME parameters ( "{" { variables } { statement } "}" | "foreign" [ ";" ]
    /// )
    ///
    /// It is added to `functions` even if its body is missing.
    fn function(&mut self, functions: &mut Vec<OrSkipped<Function>>) -> Parsed<()> {
        self.require_function()?;
        let start = self.here();
        let mut function = Function {
            result: self.result()?,
            name: self.tokens.identifier()?,
            parameters: self.parameters(|parser| parser.member(", "))?,
            signature: self.tokens.since(start),
            body: None,
        };
        if self.tokens.peek() == Kind::OpenBrace {
            let parameters = function.parameters.iter().map(|member| member.name);
            let block = |parser: &mut Self| parser.block(Self::declarations);
            function.body = Some(self.function_body(parameters, block));
            self.report_strays(function.signature);
            functions.push(Ok(function));
            return Ok(());
        }
        functions.push(Ok(function));
        if !self.tokens.eat(Kind::Foreign) {
            return Err(self.missing_body());
        }
        self.tokens.eat(Kind::Semicolon);
        Ok(())
    }
}
