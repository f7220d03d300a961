//! Syntax errors for people who come to L3 from C. Nothing here changes which programs are
//! accepted.

use super::Parser;
use crate::front::curly::ast::{Member, TypeRef};
use crate::front::syntax::{Kind, Parsed, Reported, Token};
use crate::source::{Diagnostic, Help};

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
    }

    #[inline]
    pub(super) fn starts_c_variable(&self) -> bool {
        self.starts_type() && self.starts_c_declaration()
    }

    /// Reports `int x`, and reads it as `x : int`. The help puts `before` and `after` around that.
    #[cold]
    pub(super) fn c_declaration(&mut self, before: &str, after: &str) -> Parsed<Member> {
        let start = self.here();
        let follows_var = self.tokens.nearby(-1).kind == Kind::Var;
        self.tokens.eat(Kind::Struct);
        let ty = self.ty()?;
        let name = self.tokens.identifier()?;
        if self.tokens.peek() == Kind::OpenBracket {
            return Err(self.array_type(ty));
        }
        let span = start.to(name.span);
        let text = self.tokens.text(name.span);
        let mut help = Help::from(format!(
            "write `{before}{text} : {}{after}`",
            self.quote_type(ty)
        ));
        // After `int x, y` or `int x = 1` there is more to mend than the order.
        if after.is_empty() || self.tokens.peek() == Kind::Semicolon {
            let before = if follows_var { "" } else { before };
            let ty = self.tokens.text(self.ast.types[ty].span).replace(" *", "*");
            help = help.replace(span, format!("{before}{text} : {ty}"));
        }
        let error = Diagnostic::error(span, "in L3 the type comes after the name");
        self.tokens.fail(error.help(help));
        Ok(Member { name, ty })
    }

    #[cold]
    pub(super) fn c_variable(&mut self) -> Reported {
        // It reports an error whether or not it can read the declaration.
        self.c_declaration("var ", ";").ok();
        Reported
    }

    #[cold]
    pub(super) fn array_type(&mut self, element: TypeRef) -> Reported {
        let element = self.quote_type(element);
        let help = format!(
            "declare a pointer, `a : {element}*`, and then assign `a = alloc(count, {element});`"
        );
        self.tokens.fail_here("L3 has no array types", help)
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
        Err(self.tokens.expected_with("a struct or a function", help))
    }

    #[cold]
    pub(super) fn missing_body(&mut self) -> Reported {
        let help = (self.tokens.peek() == Kind::Semicolon).then_some(
            "write `foreign` if it is defined elsewhere; a function in this file needs no prototype",
        );
        self.tokens.expected_with("`{` or `foreign`", help)
    }

    /// The two tokens that start so far from here, if nothing is between them, so that C would read
    /// them as one.
    fn joined(&self, distance: isize) -> Option<[Kind; 2]> {
        let first = self.tokens.nearby(distance);
        let second = self.tokens.nearby(distance + 1);
        (first.span.end == second.span.start).then_some([first.kind, second.kind])
    }

    /// Fails where an operand should be. Where C has an operator that L3 lacks, L3 reads two, and
    /// gets stuck here.
    #[cold]
    pub(super) fn missing_operand(&mut self) -> Reported {
        let error = if self.joined(-1) == Some([Kind::Plus; 2]) {
            self.no_increment(-1, -2) // `x++` stops at the second `+`.
        } else if self.joined(-2) == Some([Kind::Minus; 2]) {
            self.no_increment(-2, -3) // `x--` stops after both, since the second is a prefix.
        } else if self.joined(0) == Some([Kind::Plus; 2]) {
            self.no_increment(0, 2) // `++x` stops at the first `+`.
        } else if let Some([operator, Kind::Assign]) = self.joined(-1)
            && let Kind::ShiftLeft | Kind::ShiftRight | Kind::And | Kind::Or | Kind::Caret =
                operator
        {
            let span = self.tokens.nearby(-1).span.to(self.here());
            let operator = operator.spelling();
            Diagnostic::error(span, format!("L3 has no `{operator}=` operator"))
                .help(format!("write it out: `x = x {operator} y`"))
        } else {
            self.tokens.unexpected("an expression")
        };
        self.tokens.fail(error)
    }

    /// The error for a `++` or `--`, given the distances of its first sign and of its operand.
    fn no_increment(&self, first_sign: isize, operand: isize) -> Diagnostic {
        let token = |distance| self.tokens.nearby(distance);
        let sign = token(first_sign).kind.spelling();
        let is_variable = token(operand).kind == Kind::Name;
        let variable = if is_variable {
            self.tokens.text(token(operand).span)
        } else {
            "x"
        };
        let assignment = format!("{variable} {sign}= 1");
        let mut help = Help::from(format!("write `{assignment}` as a statement of its own"));

        let first = operand.min(first_sign);
        let last = operand.max(first_sign + 1);
        let starts_statement = matches!(
            token(first - 1).kind,
            Kind::Semicolon | Kind::OpenBrace | Kind::CloseBrace | Kind::CloseParen | Kind::Else
        );
        let ends_statement = matches!(token(last + 1).kind, Kind::Semicolon | Kind::CloseParen);
        if is_variable && starts_statement && ends_statement {
            help = help.replace(token(first).span.to(token(last).span), assignment);
        }
        let span = token(first_sign).span.to(token(first_sign + 1).span);
        Diagnostic::error(span, format!("L3 has no `{sign}{sign}` operator")).help(help)
    }

    #[inline]
    pub(super) fn warn_of_double_minus(&self) {
        if self.tokens.peek() == Kind::Minus && self.joined(0) == Some([Kind::Minus; 2]) {
            let span = self.here().to(self.tokens.nearby(1).span);
            let warning = Diagnostic::warning(span, "this negates twice and changes nothing");
            self.report(warning.help("L3 has no `--` operator; write `x -= 1`"));
        }
    }
}
