//! Syntax errors for people who come to L3 from C. Nothing here changes which programs are
//! accepted.

use super::Parser;
use crate::front::code::Code;
use crate::front::curly::ast::{Expr, ExprRef, Member, TypeRef};
use crate::front::l3::ast::{Increment, L3, OwnExpr};
use crate::front::syntax::{Kind, Parse, Parsed, Reported, Token};
use crate::source::{Diagnostic, Help, Span};

pub(super) const TYPE_COMES_LAST: &str = "in L3 the type comes after the name";

impl Parser<'_> {
    /// Whether this can only be a type: a variable may have a struct's name.
    #[inline]
    pub(super) fn starts_type(&self) -> bool {
        let Token { kind, name, .. } = self.tokens.current();
        match kind {
            Kind::Int | Kind::Bool | Kind::Struct => true,
            Kind::Name => {
                self.memory.structs.get(name).is_some()
                    && !self.is_variable(name)
                    && self.tokens.nearby(1).kind != Kind::OpenParen
            }
            _ => false,
        }
    }

    /// Whether a type and then a name stand where a name and a `:` should.
    pub(super) fn starts_c_declaration(&self) -> bool {
        let first = self.tokens.peek();
        let type_length = if first == Kind::Struct { 2 } else { 1 };
        let [name, next] = self.tokens.ahead_from(self.after_stars(type_length));
        matches!(first, Kind::Int | Kind::Bool | Kind::Struct | Kind::Name)
            && matches!(name, Kind::Name | Kind::OpenBracket)
            && next != Kind::Colon
            && !self.lacks_colon()
    }

    /// Whether this is a name and then a struct's name, rather than the other way round.
    fn lacks_colon(&self) -> bool {
        let is_struct = |distance| {
            let token = self.tokens.nearby(distance);
            token.kind == Kind::Name && self.memory.structs.get(token.name).is_some()
        };
        is_struct(1) && self.tokens.peek() == Kind::Name && !is_struct(0)
    }

    #[inline]
    pub(super) fn starts_c_variable(&self) -> bool {
        self.starts_type() && self.starts_c_declaration()
    }

    /// Reports the field or parameter `int x`, and reads it as `x : int`.
    #[cold]
    pub(super) fn c_member(&mut self) -> Parsed<Member> {
        let start = self.here();
        self.tokens.eat(Kind::Struct);
        let ty = self.ty()?;
        let name = self.tokens.identifier()?;
        if self.tokens.peek() == Kind::OpenBracket {
            return Err(self.array_type(ty));
        }
        let span = start.to(name.span);
        let member = format!("{} : {}", self.tokens.text(name.span), self.type_text(ty));
        let help = Help::from(format!("write `{member}`")).replace(span, member);
        self.tokens
            .fail(Diagnostic::error(span, TYPE_COMES_LAST).help(help));
        Ok(Member { name, ty })
    }

    /// Fails at the `[` of an array of `element`.
    #[cold]
    pub(super) fn array_type(&mut self, element: TypeRef) -> Reported {
        let element = self.quote_type(element);
        let count = match self.tokens.look_for(1, &[]) {
            Some(end @ 2..) => self.tokens.excerpt(
                self.tokens
                    .nearby(1)
                    .span
                    .to(self.tokens.nearby(end - 1).span),
            ),
            _ => "count",
        };
        let help = format!(
            "declare a pointer, of type `{element}*`, and assign it `alloc({count}, {element})`"
        );
        self.tokens.fail_here("L3 has no array types", help)
    }

    /// Fails at the type in C0's `alloc(type)` or `alloc(type, count)`.
    #[cold]
    pub(super) fn type_before_count(&mut self, keyword: Span) -> Reported {
        const REASON: &str = "the count comes first";
        let help = match self.written_arguments() {
            Some((arguments, end)) => {
                let count = arguments.get(1).cloned().unwrap_or_else(|| Code::atom("1"));
                Code::call("alloc", &[count, arguments[0].clone()])
                    .instead_of(keyword.to(end), REASON)
            }
            None => REASON.into(),
        };
        self.tokens.expected_with("a count", Some(help))
    }

    /// Fails at top-level text that is plainly neither a struct nor a function.
    pub(super) fn require_function(&mut self) -> Parsed<()> {
        const NO_GLOBALS: &str =
            "L3 has no global variables; declare it in a function and pass it along";
        let after_type = self.tokens.ahead_from(self.after_stars(1));
        let help = match (self.tokens.peek(), after_type) {
            (Kind::Var, _) => Some(NO_GLOBALS),
            (
                Kind::Int | Kind::Bool,
                [Kind::Name, Kind::Semicolon | Kind::Assign | Kind::Comma],
            ) => Some(NO_GLOBALS),
            (Kind::Void | Kind::Int | Kind::Bool, _)
            | (Kind::Name, [Kind::Name, Kind::OpenParen])
            | (Kind::Struct, [Kind::Name, Kind::Name | Kind::Star]) => return Ok(()),
            (Kind::Struct, _) => Some("a struct is defined as `struct name { field : int; };`"),
            (Kind::Name, [Kind::OpenParen, _]) => {
                Some("a function starts with the type of its result, or `void`")
            }
            _ => None,
        };
        if self.tokens.ahead() == [Kind::Struct, Kind::OpenBrace] {
            self.tokens.advance();
            self.tokens.identifier()?;
        }
        Err(self.tokens.expected_with("a struct or a function", help))
    }

    #[cold]
    pub(super) fn missing_body(&mut self) -> Reported {
        let help = (self.tokens.peek() == Kind::Semicolon).then_some(
            "write `foreign` if it is defined elsewhere; a function in this file needs no prototype",
        );
        self.tokens.expected_with("`{` or `foreign`", help)
    }

    /// Whether this is `++` or `--`, which L3 reads as two tokens. It must be at a sign.
    #[inline]
    pub(super) fn is_at_double_sign(&self) -> bool {
        let sign = self.tokens.peek();
        self.tokens.nearby(1).kind == sign && self.tokens.joined(0).is_some()
    }

    /// `++place` or `--place`. Before anything else, `--` is just two negations.
    #[cold]
    pub(super) fn prefix_increment(&mut self) -> Parsed<ExprRef> {
        let first = self.tokens.advance();
        let second = self.tokens.advance();
        let target = self.nested(|parser| parser.nested(Self::unary))?;
        if first.kind == Kind::Minus && !self.ast.is_place(target) {
            let inner = self.finish_expr(Expr::Prefix(second, target), second.span);
            return Ok(self.finish_expr(Expr::Prefix(first, inner), first.span));
        }
        Ok(self.finish_increment(target, first, second, first.span))
    }

    /// `target++` or `target--`, unless an operand follows, as in the subtraction `a--b`.
    #[cold]
    pub(super) fn postfix_increment(&mut self, target: ExprRef) -> ExprRef {
        use Kind::{
            Alloc, And, Bang, False, Minus, Name, Null, Number, Offset, OpenParen, Size, Star,
            Tilde, True,
        };
        let starts_operand = matches!(
            self.tokens.nearby(2).kind,
            Alloc
                | And
                | Bang
                | False
                | Minus
                | Name
                | Null
                | Number
                | Offset
                | OpenParen
                | Size
                | Star
                | Tilde
                | True
        );
        if self.tokens.peek() == Minus && starts_operand {
            return target;
        }
        let first = self.tokens.advance();
        let second = self.tokens.advance();
        self.finish_increment(target, first, second, self.ast.exprs[target].span)
    }

    fn finish_increment(
        &mut self,
        target: ExprRef,
        first: Token,
        second: Token,
        start: Span,
    ) -> ExprRef {
        let increment = Increment {
            target,
            sign: first.kind,
            operator: first.span.to(second.span),
            is_statement: false,
        };
        self.finish_expr(Expr::Own(OwnExpr::Increment(increment)), start)
    }

    /// Fails where an operand should be. C's `<<=` and its like get stuck here, at their `=`.
    #[cold]
    pub(super) fn missing_operand(&mut self) -> Reported {
        use Kind::{And, Assign, Caret, Or, ShiftLeft, ShiftRight};
        let Some([ShiftLeft | ShiftRight | And | Or | Caret, Assign]) = self.tokens.joined(-1)
        else {
            return self.tokens.expected("an expression");
        };
        let operator = self.tokens.nearby(-1);
        let message = format!("L3 has no `{}=` operator", operator.kind.spelling());
        let error = Diagnostic::error(operator.span.to(self.here()), message);
        let help = self.written_out(operator.kind);
        self.tokens.fail(error.maybe_help(help))
    }

    /// Reads the value after `place operator=`, and gives the advice to write the assignment out.
    fn written_out(&mut self, operator: Kind) -> Option<Help> {
        // The latest node is the operator's left operand.
        let place = self.ast.exprs.ids().next_back()?;
        if !self.ast.is_place(place) || self.tokens.diagnostics().is_full() {
            return None;
        }
        self.tokens.advance();
        let value = self.expression().ok()?;
        let code = |expr| self.ast.code(expr, self.tokens.file());
        let result = Code::infix::<L3>(code(place), operator, code(value));
        let help = code(place).assign(result).instead_of(
            self.tokens.since(self.ast.exprs[place].span),
            "spell it out",
        );
        Some(help.edits_if(!self.ast.has_call(place)))
    }

    /// Looks at the `;` that is the whole body of an `if`, an `else` or a loop. It is passed
    /// over if a block follows.
    #[cold]
    #[inline(never)]
    pub(super) fn check_empty_body(&mut self, is_loop: bool) {
        let span = self.here();
        let next = self.tokens.nearby(1);
        let help = Help::from("remove the `;`").replace(span, "");
        if next.kind == Kind::OpenBrace {
            let error = Diagnostic::error(
                span,
                "this `;` is the whole body, so the block after it stands alone",
            );
            self.tokens.fail(error.help(help));
            self.tokens.advance();
            return;
        }
        if self.tokens.starts_line()
            || next.kind == Kind::Else
            || !self.tokens.diagnostics().has_room_for_warning()
        {
            return;
        }
        // A loop may well do all its work in its header.
        let looks_governed = self.tokens.is_indented(1) && next.kind != Kind::CloseBrace;
        if is_loop && !looks_governed {
            return;
        }
        let owner = match self.tokens.nearby(-1).kind {
            Kind::Else => "`else`",
            _ if is_loop => "loop",
            _ => "`if`",
        };
        let warning = Diagnostic::warning(span, format!("this {owner} has an empty body"))
            .label("this `;` is all of it");
        self.report(warning.help(help.edits_if(looks_governed)));
    }
}
