//! The parts of functions, structs and types that the languages share.

use super::{Grammar, Parser};
use crate::front::curly::ast::{
    BaseType, Body, List, Member, Node, OrSkipped, StmtRef, TypeExpr, TypeRef, TypeSuffix,
};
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
        let failures = self.tokens.failures();
        let statement = self.recovering(statement);
        self.variables.close(variables);
        self.doubtful.close(doubtful);
        Body {
            statement,
            end: self.tokens.nearby(-1).span,
            // If no item follows, a stray `}` may have cut the body short.
            is_whole: self.tokens.failures() == failures && self.is_between_items(),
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

    /// A type as the program has written it, for quoting in a help.
    pub fn quote_type(&self, ty: TypeRef) -> String {
        let text = self.tokens.excerpt(self.ast.types[ty].span);
        text.replace(" *", "*")
    }
}
