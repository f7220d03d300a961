//! The parts of functions, structs and types that the languages share.

use super::{Grammar, Parser};
use crate::front::code::{Code, Tightness};
use crate::front::curly::ast::{
    BaseType, Body, List, Member, Node, OrSkipped, StmtRef, TypeExpr, TypeRef, TypeSuffix,
};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Parse, Parsed};
use crate::source::{Help, Span};

impl<G: Grammar> Parser<'_, G> {
    /// parameters = "(" [ parameter { "," parameter } ] ")"
    pub fn parameters<T>(&mut self, parameter: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut parameters = Vec::new();
        if let [Kind::OpenParen, Kind::Void, Kind::CloseParen] = self.tokens.ahead() {
            self.tokens.advance();
            let help = Help::from("for no parameters, write `()`").replace(self.here(), "");
            self.tokens.expected_with("a parameter", Some(help));
            self.tokens.advance();
            self.tokens.advance();
            return Ok(parameters);
        }
        self.list(|parser| {
            parameters.push(parameter(parser)?);
            Ok(())
        })?;
        Ok(parameters)
    }

    /// Parses the statement that is the body of a function with these parameters.
    pub fn function_body(
        &mut self,
        parameters: impl IntoIterator<Item = Identifier>,
        statement: impl FnOnce(&mut Self) -> Parsed<StmtRef>,
    ) -> Body {
        let variables = self.variables.open();
        let doubtful = self.doubtful.open();
        for parameter in parameters {
            self.note_variable(parameter);
        }
        self.failures_before_function = self.tokens.failures();
        let statement = self.recovering(statement);
        self.variables.close(variables);
        self.doubtful.close(doubtful);
        Body {
            statement,
            end: self.tokens.nearby(-1).span,
            // If no item follows, a stray `}` may have cut the body short.
            is_whole: !self.has_failed_in_function() && self.is_between_items(),
        }
    }

    /// fields = { field }, up to the `}` of a struct.
    pub fn fields(&mut self, field: fn(&mut Self) -> Parsed<Member>) -> Vec<OrSkipped<Member>> {
        let mut fields = Vec::new();
        while !self.is_at_end_of_braces() {
            let start = self.tokens.position();
            let member = if G::starts_item(self) {
                self.nested_item()
            } else {
                field(self)
            };
            fields.push(match member {
                Ok(member) => Ok(member),
                Err(_) => Err(self.skip_field(start)),
            });
        }
        fields
    }

    /// struct_end = "}" ";"
    pub fn struct_end(&mut self, opening: Span) -> Parsed<()> {
        self.tokens.close(Kind::CloseBrace, opening)?;
        self.tokens.semicolon()
    }

    /// Takes the one keyword that spells `kind`.
    pub fn keyword_type(&mut self, kind: BaseType) -> Node<BaseType> {
        let span = self.tokens.advance().span;
        Node { kind, span }
    }

    /// Adds a type whose text has just ended.
    pub fn finish_type(&mut self, base: Node<BaseType>, suffixes: List<TypeSuffix>) -> TypeRef {
        self.ast.types.push(Node {
            kind: TypeExpr { base, suffixes },
            span: self.tokens.since(base.span),
        })
    }

    /// A type as the program has written it, for a fix.
    pub fn type_text(&self, ty: TypeRef) -> String {
        self.tokens.text(self.ast.types[ty].span).replace(" *", "*")
    }

    /// As [`Parser::type_text`], for quoting in a help.
    pub fn quote_type(&self, ty: TypeRef) -> String {
        errors::excerpt(&self.type_text(ty)).to_owned()
    }

    /// The text between the commas from here to the next `)`, and that `)`. It is for arguments
    /// that are in the wrong order, and so cannot be parsed.
    #[cold]
    pub fn written_arguments(&self) -> Option<(Vec<Code>, Span)> {
        const MAX_ARGUMENTS: usize = 2;
        let mut arguments = Vec::new();
        let mut start = 0;
        while arguments.len() < MAX_ARGUMENTS {
            let end = self
                .tokens
                .look_for(start, &[Kind::Comma, Kind::Semicolon])?;
            let span = self
                .tokens
                .nearby(start)
                .span
                .to(self.tokens.nearby(end - 1).span);
            arguments.push(Code::new(self.tokens.text(span), Tightness::Loosest));
            match self.tokens.nearby(end) {
                token if end > start && token.kind == Kind::CloseParen => {
                    return Some((arguments, token.span));
                }
                token if end > start && token.kind == Kind::Comma => start = end + 1,
                _ => break,
            }
        }
        None
    }
}
