//! Syntax errors for people who come to C0 from C, Java or L3. Nothing here changes which programs
//! are accepted.

use super::Parser;
use crate::front::Language;
use crate::front::code::{Code, Tightness};
use crate::front::curly::ast::{ExprRef, TypeRef};
use crate::front::syntax::{Identifier, Kind, Parse, Parsed, Reported, Token};
use crate::source::{Diagnostic, Help, Span};

impl Parser<'_> {
    /// Fails where `what` was expected, with help if the token there is a part of C that C0 lacks.
    #[cold]
    pub(super) fn expected(&mut self, what: &str) -> Reported {
        let previous = self.tokens.nearby(-1).kind;
        let starts_statement = matches!(
            previous,
            Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace | Kind::CloseParen | Kind::Else
        );
        let help = match self.tokens.peek() {
            Kind::Char | Kind::String if self.memory.language == Language::L4 => {
                "L4 does not have this type; for all of C0, end the file's name in `.c0`".into()
            }
            Kind::Requires | Kind::Ensures | Kind::LoopInvariant if starts_statement => {
                "a contract goes in an annotation, which starts with `//@`".into()
            }
            Kind::Requires | Kind::Ensures | Kind::LoopInvariant | Kind::Error => {
                "this word is reserved in C0".into()
            }
            Kind::PlusPlus | Kind::MinusMinus => {
                return self.prefix_increment(what, starts_statement);
            }
            Kind::Semicolon if starts_statement => {
                // A `;` that is a whole body goes only if what follows is plainly the body.
                let is_body = matches!(previous, Kind::CloseParen | Kind::Else);
                let body_follows =
                    self.tokens.nearby(1).kind == Kind::OpenBrace || self.tokens.is_indented(1);
                let help = Help::from("C0 has no empty statement; remove the `;`, or write `{}`");
                help.replace(self.here(), "")
                    .edits_if(!is_body || body_follows)
            }
            _ if self.starts_type() => "this is a type".into(),
            _ => return self.tokens.expected(what),
        };
        self.tokens.expected_with(what, Some::<Help>(help))
    }

    /// Fails at the operator of `++place`.
    fn prefix_increment(&mut self, what: &str, starts_statement: bool) -> Reported {
        const REASON: &str = "`++` and `--` go after a variable, as a statement of their own";
        let error = self.tokens.unexpected(what);
        let operator = self.tokens.current();
        let mut help = Help::from(REASON);
        if let Kind::Name | Kind::Star | Kind::OpenParen = self.tokens.nearby(1).kind
            && starts_statement
        {
            self.tokens.advance();
            let Ok(place) = self.nested(Self::unary) else {
                return Reported;
            };
            let code = self
                .ast
                .code(place, self.tokens.file())
                .at_least(Tightness::Atom);
            let statement = Code::atom(format!("{code}{}", operator.kind.spelling()));
            if matches!(self.tokens.peek(), Kind::Semicolon | Kind::CloseParen) {
                help = statement.instead_of(self.tokens.since(operator.span), REASON);
            }
        }
        self.tokens.fail(error.help(help))
    }

    /// Fails at `use <library>` or its like.
    #[cold]
    pub(super) fn use_without_hash(&mut self) -> Reported {
        let help =
            Help::from("a library or a file is loaded with `#use`").replace(self.here(), "#use");
        let reported = self
            .tokens
            .expected_with("a function, a struct or a typedef", Some(help));
        // Whatever it was meant to declare would be reported as missing.
        self.tokens.diagnostics().close();
        reported
    }

    /// The error for `*p++`.
    #[cold]
    pub(super) fn ambiguous_increment(&self, target: ExprRef, operator: Token) -> Diagnostic {
        let target = self.ast.exprs[target].span;
        let text = self.tokens.excerpt(target);
        let help = Help::from(format!("write `({text}){}`", operator.kind.spelling()));
        let message = format!("{} after `*` needs parentheses", operator.kind);
        Diagnostic::error(target.to(operator.span), message)
            .label("in C this would move the pointer")
            .help(help.surround(target, "(", ")"))
    }

    /// Whether the arguments that start here are L3's: a count, and then a type.
    #[inline]
    pub(super) fn is_at_count_and_type(&self) -> bool {
        !self.starts_type()
            && self
                .tokens
                .look_for(0, &[Kind::Comma])
                .is_some_and(|comma| {
                    self.tokens.nearby(comma).kind == Kind::Comma && self.starts_type_at(comma + 1)
                })
    }

    /// Fails at the first argument of `alloc(count, type)` or `alloc_array(count, type)`.
    #[cold]
    pub(super) fn count_before_type(&mut self, keyword: Span) -> Reported {
        let help = self.written_arguments().map(|(mut arguments, end)| {
            arguments.reverse();
            Code::call("alloc_array", &arguments)
                .instead_of(keyword.to(end), "the type comes first")
        });
        self.tokens.expected_with("a type", help)
    }

    /// Fails at the `,` of `alloc(type, count)`.
    #[cold]
    pub(super) fn alloc_with_count(&mut self, keyword: Span) -> Reported {
        let help = Help::from("`alloc` makes one object; for several, write `alloc_array`");
        self.tokens
            .expected_with("`)`", Some(help.replace(keyword, "alloc_array")))
    }

    /// Fails if `word` is the `new` of `new type` or `new type[count]`.
    #[cold]
    pub(super) fn refuse_new(&mut self, word: ExprRef) -> Parsed<()> {
        let keyword = self.ast.exprs[word].span;
        if self.tokens.text(keyword) != "new" || self.tokens.starts_line() {
            return Ok(());
        }
        let error = Diagnostic::error(keyword, "C0 has no `new`");
        let base = self.base_type()?;
        while self.tokens.eat(Kind::Star) {}
        let ty = Code::atom(self.tokens.text(self.tokens.since(base.span)));
        let allocation = if self.tokens.peek() == Kind::OpenBracket {
            let count = self.enclosed(Kind::OpenBracket, Self::expression)?;
            Code::call(
                "alloc_array",
                &[ty, self.ast.code(count, self.tokens.file())],
            )
        } else {
            Code::call("alloc", &[ty])
        };
        let help = allocation.instead_of(self.tokens.since(keyword), "allocate it");
        let is_whole = matches!(
            self.tokens.peek(),
            Kind::Semicolon | Kind::CloseParen | Kind::Comma
        );
        Err(self.tokens.fail(error.help(help.edits_if(is_whole))))
    }

    /// Fails at the `[` of `type name[]` or `type name[count]`. Only a local can be given an array.
    #[cold]
    pub(super) fn c_array(
        &mut self,
        element: TypeRef,
        name: Identifier,
        is_local: bool,
    ) -> Reported {
        let mut declaration = format!(
            "{}[] {}",
            self.type_text(element),
            self.tokens.text(name.span)
        );
        let mut help = Help::from(format!(
            "write `{declaration}`, and make one with `alloc_array`"
        ));
        if let Some(end) = self.tokens.look_for(1, &[]) {
            let next = self.tokens.nearby(end + 1).kind;
            let whole = self.ast.types[element]
                .span
                .to(self.tokens.nearby(end).span);
            if end == 1 && next != Kind::OpenBracket {
                help = help.replace(whole, declaration);
            } else if is_local && next == Kind::Semicolon {
                let count = self.tokens.text(
                    self.tokens
                        .nearby(1)
                        .span
                        .to(self.tokens.nearby(end - 1).span),
                );
                declaration += &format!(" = alloc_array({}, {count})", self.type_text(element));
                help = Code::atom(declaration).instead_of(whole, "arrays are on the heap");
            }
        }
        self.tokens
            .fail_here("the brackets belong to the type", help)
    }

    /// Fails at the first `,` of `type a, b`, which declares variables or fields.
    #[cold]
    pub(super) fn several_names(&mut self, ty: TypeRef) -> Reported {
        let written = self.ast.types[ty];
        let whole = self.type_text(ty);
        let base = self.tokens.text(written.kind.base.span);
        let mut help = Help::from("each name needs a declaration of its own");
        // A header or a body without braces has room for only one declaration.
        let mut is_safe = !matches!(
            self.tokens.before(written.span).kind,
            Kind::OpenParen | Kind::CloseParen | Kind::Else
        );
        let mut comma = Some(0);
        while let Some(distance) = comma
            && self.tokens.nearby(distance).kind == Kind::Comma
        {
            let ty = match self.tokens.nearby(distance + 1).kind {
                Kind::Star => base,
                // In C, `int* p, q` makes only `p` a pointer, which may not be what was meant.
                next => {
                    is_safe &= next == Kind::Name
                        && !self.starts_type_at(distance + 1)
                        && !whole.ends_with('*');
                    &whole
                }
            };
            let separator = self.tokens.nearby(distance).span.to(self
                .tokens
                .nearby(distance + 1)
                .span
                .before());
            help = help.replace(separator, format!("; {ty} "));
            comma = self
                .tokens
                .look_for(distance + 1, &[Kind::Comma, Kind::Semicolon]);
        }
        self.tokens
            .expected_with("`;`", Some(help.edits_if(is_safe)))
    }
}

#[cold]
pub(super) fn leading_zeros(text: &str, span: Span) -> Diagnostic {
    let digits = match text.trim_start_matches('0') {
        "" => "0",
        digits => digits,
    };
    let help = match u32::from_str_radix(digits, 8) {
        Ok(octal) if digits.len() > 1 => Help::from(format!(
            "C0 has no octal; write `{digits}`, or `{octal}` for what this means in C"
        )),
        _ => Help::from("C0 has no octal; remove the leading zeros").replace(span, digits),
    };
    Diagnostic::error(span, "a decimal literal cannot start with 0").help(help)
}
