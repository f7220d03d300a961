//! The productions for the top level of a header or a source, and for types.

use smallvec::SmallVec;

use super::{Parser, Typedef};
use crate::front::Language;
use crate::front::c0::ast::{File, Item};
use crate::front::c0::header::first_declared;
use crate::front::curly::ast::{BaseType, Function, Member, Node, Struct, TypeRef, TypeSuffix};
use crate::front::syntax::{Identifier, Kind, Parsed, Reported, Token};
use crate::source::{Diagnostic, Span};

impl Parser<'_> {
    /// file = { item }
    pub(super) fn file(&mut self) -> File {
        let mut items = Vec::new();
        while self.tokens.peek() != Kind::EndOfFile {
            let start = self.tokens.position();
            if self.item(&mut items).is_err() {
                items.push(Item::Skipped(self.skip_item(start)));
            }
        }
        File {
            items,
            is_whole: self.tokens.failures() == 0,
            end: self.here(),
        }
    }

    /// item = typedef | struct | function | directive
    ///
    /// It is added to `items` even if the `}` or `;` at its end is missing.
    pub(super) fn item(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        match self.tokens.ahead() {
            [Kind::Typedef, _, _] => self.typedef(items),
            [Kind::Directive, _, _] => {
                self.late_directive();
                Ok(())
            }
            [Kind::OpenAnnotation, _, _] => {
                self.stray_annotations();
                Ok(())
            }
            [Kind::Struct, _, Kind::OpenBrace | Kind::Semicolon] => self.struct_item(items),
            [Kind::Name, Kind::Less | Kind::StringLiteral, _] => Err(self.use_without_hash()),
            // The checker reports the result if it is no type.
            [Kind::Name, Kind::Name, Kind::OpenParen] | [Kind::Name, Kind::Star, Kind::Name] => {
                self.function(items)
            }
            _ if self.starts_type() => self.function(items),
            _ => Err(self.expected("a function, a struct or a typedef")),
        }
    }

    #[inline]
    pub(super) fn starts_item(&self) -> bool {
        if !self.starts_type() {
            return matches!(self.tokens.peek(), Kind::Typedef | Kind::Directive);
        }
        let is_struct = self.tokens.peek() == Kind::Struct;
        let mut distance = if is_struct { 2 } else { 1 };
        while let Kind::Star | Kind::OpenBracket | Kind::CloseBracket =
            self.tokens.nearby(distance).kind
        {
            distance += 1;
        }
        match self.tokens.ahead_from(distance) {
            [Kind::Name, Kind::OpenParen] => true,
            [Kind::OpenBrace | Kind::Semicolon, _] => is_struct,
            _ => false,
        }
    }

    /// typedef = "typedef" type NAME [ parameters contract ] ";"
    fn typedef(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        let start = self.tokens.advance().span;
        let ty = self.ty()?;
        if self.tokens.peek() == Kind::OpenParen {
            let help = "write `typedef result name(parameters);`, and `name*` for a pointer to one";
            return Err(self.tokens.expected_with("a name", Some(help)));
        }
        let name = self.new_name()?;
        if self.tokens.peek() != Kind::OpenParen {
            self.note_typedef(name);
            items.push(Item::Typedef(Member { name, ty }));
            return self.tokens.semicolon();
        }
        self.require_c1("function types", name.span);
        let function = self.signature(start, ty, name)?;
        self.note_typedef(name);
        items.push(Item::FunctionType(function, self.contract()));
        self.tokens.semicolon()
    }

    fn note_typedef(&mut self, name: Identifier) {
        // The checker reports a clash. The name then stays a function's, so that its calls can
        // still be read.
        if self.memory.functions.get(name.name).is_none() {
            let typedef = Typedef {
                span: name.span,
                is_built_in: self.memory.is_built_in,
            };
            self.memory.typedefs.bind(name.name, typedef);
        }
    }

    /// Reads the parameters after `result` and `name`.
    fn signature(&mut self, start: Span, result: TypeRef, name: Identifier) -> Parsed<Function> {
        Ok(Function {
            result,
            name,
            parameters: self.parameters(Self::variable)?,
            signature: self.tokens.since(start),
            body: None,
        })
    }

    /// struct = "struct" NAME ( ";" | "{" { field } struct_end )
    fn struct_item(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        self.tokens.advance();
        let name = self.tokens.identifier()?;
        if self.tokens.eat(Kind::Semicolon) {
            items.push(Item::StructDeclaration(name));
            return Ok(());
        }
        let opening = self.tokens.expect(Kind::OpenBrace)?.span;
        let fields = self.fields(Self::field);
        items.push(Item::Struct(Struct { name, fields }));
        self.struct_end(opening)
    }

    /// field = type NAME ";"
    fn field(&mut self) -> Parsed<Member> {
        let ty = self.ty()?;
        let name = self.tokens.identifier()?;
        match self.tokens.peek() {
            Kind::Comma => return Err(self.several_names(ty)),
            Kind::OpenBracket => return Err(self.c_array(ty, name, false)),
            _ => self.tokens.semicolon()?,
        }
        Ok(Member { name, ty })
    }

    /// function = type NAME parameters contract ( ";" | block )
    fn function(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        let start = self.here();
        let result = self.ty()?;
        let name = self.new_name()?;
        if let Kind::Assign | Kind::Semicolon = self.tokens.peek() {
            let error = Diagnostic::error(name.span, "C0 has no global variables")
                .help("declare it in a function and pass it along");
            return Err(self.tokens.fail(error));
        }
        let mut function = self.signature(start, result, name)?;
        self.memory.functions.bind(name.name, ());
        let contract = self.contract();
        if self.tokens.peek() != Kind::OpenBrace {
            items.push(Item::Function(function, contract));
            return self.tokens.semicolon();
        }
        let parameters = function.parameters.iter().map(|member| member.name);
        function.body = Some(self.function_body(parameters, |parser| parser.block(|_| {})));
        items.push(Item::Function(function, contract));
        Ok(())
    }

    /// variable = type NAME
    pub(super) fn variable(&mut self) -> Parsed<Member> {
        let ty = self.ty()?;
        let name = self.tokens.identifier()?;
        if let Some(typedef) = self.memory.visible_typedef(name.name) {
            return Err(self.taken_by(typedef, name));
        }
        if self.tokens.peek() == Kind::OpenBracket {
            let is_local = !matches!(
                self.tokens.before(self.ast.types[ty].span).kind,
                Kind::OpenParen | Kind::Comma
            );
            return Err(self.c_array(ty, name, is_local));
        }
        Ok(Member { name, ty })
    }

    /// The name of a new function or type, which a typedef must not have taken.
    fn new_name(&mut self) -> Parsed<Identifier> {
        let name = self.tokens.identifier()?;
        match self.memory.typedefs.get(name.name) {
            Some(typedef) => Err(self.taken_by(typedef, name)),
            None => Ok(name),
        }
    }

    #[cold]
    fn taken_by(&mut self, typedef: Typedef, name: Identifier) -> Reported {
        let text = self.tokens.text(name.span);
        let error = Diagnostic::error(name.span, format!("`{text}` is already the name of a type"));
        self.tokens
            .fail(first_declared(error, typedef.span, self.memory.header))
    }

    #[inline]
    pub(super) fn starts_type(&self) -> bool {
        self.starts_type_at(0)
    }

    /// Whether a type starts so many tokens ahead.
    #[inline]
    pub(super) fn starts_type_at(&self, distance: isize) -> bool {
        let Token { kind, name, .. } = self.tokens.nearby(distance);
        match kind {
            Kind::Char | Kind::String => self.memory.language != Language::L4,
            Kind::Int | Kind::Bool | Kind::Void | Kind::Struct => true,
            Kind::Name => self.memory.visible_typedef(name).is_some(),
            _ => false,
        }
    }

    /// type = base_type { "*" | "[" "]" }
    pub(super) fn ty(&mut self) -> Parsed<TypeRef> {
        let base = self.base_type()?;
        if let (BaseType::Void, Kind::Star) = (base.kind, self.tokens.peek()) {
            self.require_c1("`void*`", base.span.to(self.here()));
        }
        let mut suffixes = SmallVec::<[_; 8]>::new();
        loop {
            if self.tokens.eat(Kind::Star) {
                suffixes.push(TypeSuffix::Pointer);
            } else if self.tokens.eat(Kind::OpenBracket) {
                self.tokens.expect(Kind::CloseBracket)?;
                suffixes.push(TypeSuffix::Array);
            } else {
                let suffixes = self.ast.type_suffixes.add(suffixes.iter().copied());
                return Ok(self.finish_type(base, suffixes));
            }
        }
    }

    /// base_type = "int" | "bool" | "char" | "string" | "void" | "struct" NAME | NAME
    #[inline(always)]
    pub(super) fn base_type(&mut self) -> Parsed<Node<BaseType>> {
        let start = self.here();
        let kind = match self.tokens.peek() {
            Kind::Int => return Ok(self.keyword_type(BaseType::Int)),
            Kind::Bool => return Ok(self.keyword_type(BaseType::Bool)),
            Kind::Void => return Ok(self.keyword_type(BaseType::Void)),
            Kind::Char if self.starts_type() => return Ok(self.keyword_type(BaseType::Char)),
            Kind::String if self.starts_type() => return Ok(self.keyword_type(BaseType::String)),
            Kind::Struct => {
                self.tokens.advance();
                BaseType::Struct(self.tokens.identifier()?)
            }
            Kind::Name => {
                if !self.starts_type() {
                    self.note_undeclared(self.tokens.current().name);
                }
                BaseType::Alias(self.tokens.identifier()?)
            }
            _ => return Err(self.expected("a type")),
        };
        let span = self.tokens.since(start);
        Ok(Node { kind, span })
    }
}
