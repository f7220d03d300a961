//! Syntax errors for people who come to PREV from C or Pascal. Nothing here changes which programs
//! are accepted.

use super::Parser;
use crate::front::code::Code;
use crate::front::prev::ast::{DeclRef, Expr, ExprRef, Prev};
use crate::front::prev::foreign_word_help;
use crate::front::syntax::{Kind, Parsed, Reported, Token};
use crate::source::{Diagnostic, Help, Span};

impl Parser<'_> {
    fn code(&self, expr: ExprRef) -> Code {
        self.ast.code(expr, self.tokens.file().text())
    }

    /// Fails where `what` was expected, with help if the text is a habit from another language.
    #[cold]
    pub(super) fn missing(&mut self, what: &str) -> Reported {
        let error = self.tokens.unexpected(what);
        let help = if self.tokens.diagnostics().is_full() {
            None
        } else {
            self.habit_help(what)
        };
        self.tokens.fail(error.maybe_help(help))
    }

    fn habit_help(&mut self, what: &str) -> Option<Help> {
        use Kind::{
            And, Assign, CloseBrace, Colon, Do, Else, End, Fun, Greater, If, Minus, OpenBrace,
            OpenBracket, Or, Percent, Plus, Semicolon, Slash, Star, Then, Typ, Var, While,
        };
        let [previous, current] = [-1, 0].map(|distance| self.tokens.nearby(distance));
        if let Some([sign @ (Plus | Minus), second]) = self.tokens.joined(-2)
            && second == sign
        {
            return self.update_help(self.tokens.nearby(-2), Some(Code::atom("1")));
        }
        let is_operand = what == "an expression";
        Some(match self.tokens.ahead_from(-1) {
            [Semicolon, Colon | Else | End | CloseBrace, _] => {
                Help::from("`;` only separates; remove the last one").replace(previous.span, "")
            }
            [OpenBrace | Then | Else | Do, Colon | Else | End, _] => {
                Help::from("there must be at least one statement; `none` does nothing")
                    .replace(previous.span.after(), " none")
            }
            [_, Colon, Assign] => {
                Help::from("an assignment is written with `=` alone").replace(current.span, "")
            }
            [And, And, _] | [Or, Or, _] => {
                "the operators on bools are `&` and `|`, and they run both operands".into()
            }
            [Minus, Greater, _] => return self.arrow_help(),
            [Plus | Minus | Star | Slash | Percent, Assign, _] => {
                return self.update_help(previous, None);
            }
            [_, Var | Typ | Fun, _] => "declarations come last, after the value and `where`".into(),
            [_, If, _] if is_operand => {
                "`if` is a statement, and has no value; assign to a variable in each arm, as in \
                 `{ if c then r = a else r = b end : r where var r : int }`"
                    .into()
            }
            [_, While, _] if is_operand => {
                "`while` is a statement; put it in `{ ... : none }`".into()
            }
            [_, Star, _] if is_operand => {
                // After another operator, as in `a ** b`, something else may be meant.
                Help::from("`@` reads through a pointer")
                    .replace(current.span, "@")
                    .edits_if(previous.kind != Star)
            }
            [_, And, _] if is_operand => {
                Help::from("`$` takes the address of a variable").replace(current.span, "$")
            }
            [_, Star, _] => "a pointer to an int is `ptr int`".into(),
            [_, OpenBracket, _] if !is_operand => "an array of ten ints is `arr[10] int`".into(),
            _ => {
                let first_word = self.tokens.text(self.statement_start);
                return foreign_word_help(self.tokens.text(previous.span))
                    .or_else(|| foreign_word_help(first_word))
                    .or_else(|| foreign_word_help(self.tokens.text(current.span)))
                    .or_else(|| self.tokens.word_operator_help());
            }
        })
    }

    /// The left operand of the binary operator that has just been taken.
    fn left_operand(&self, operator: Token) -> Option<ExprRef> {
        let latest = self.ast.exprs.ids().next_back()?;
        (self.ast.exprs[latest].span.end == self.tokens.before(operator.span).span.end)
            .then_some(latest)
    }

    /// Help with `place++`, whose `value` is given, or at the `=` of `place += value`.
    fn update_help(&mut self, operator: Token, value: Option<Code>) -> Option<Help> {
        let place = self.left_operand(operator)?;
        let start = self.ast.exprs[place].span;
        if start.start != self.statement_start.start {
            return Some("PREV has only plain assignment, which is a statement of its own".into());
        }
        let value = match value {
            Some(value) => value,
            None => {
                self.tokens.advance();
                let value = self.expression().ok()?;
                if self.tokens.diagnostics().is_full() {
                    return None;
                }
                self.code(value)
            }
        };
        let text = self.tokens.file().text();
        Some(
            self.ast
                .update_help(place, operator.kind, value, self.tokens.since(start), text),
        )
    }

    /// Help at the `>` of `pointer->name`.
    fn arrow_help(&self) -> Option<Help> {
        let mut pointer = self.left_operand(self.tokens.nearby(-1))?;
        // `->` binds tighter than any operator before it.
        while let Expr::Binary(_, _, last) | Expr::Unary(_, last) | Expr::Cast(_, last) =
            self.ast.exprs[pointer].kind
        {
            pointer = last;
        }
        let name = self.tokens.nearby(1).span;
        let component = format!(
            "({}).{}",
            self.code(pointer).prefixed("@"),
            self.tokens.text(name)
        );
        Some(
            Code::atom(component)
                .instead_of(self.ast.exprs[pointer].span.to(name), "PREV has no `->`"),
        )
    }

    /// Help with `a < b < c`, where `left` is the first comparison.
    #[cold]
    pub(super) fn chain_help(&self, left: ExprRef, operator: Token, right: ExprRef) -> Help {
        const ADVICE: &str = "join them with `&`";
        let is_order = |token: Token| !matches!(token.kind, Kind::Equal | Kind::NotEqual);
        match self.ast.exprs[left].kind {
            Expr::Binary(_, first, middle)
                if is_order(first)
                    && is_order(operator)
                    && !self.tokens.diagnostics().is_full() =>
            {
                let second =
                    Code::infix::<Prev>(self.code(middle), operator.kind, self.code(right));
                let whole = self.tokens.since(self.ast.exprs[left].span);
                let help = Code::infix::<Prev>(self.code(left), Kind::And, second)
                    .instead_of(whole, ADVICE);
                help.edits_if(!self.ast.has_effect(middle))
            }
            _ => format!("{ADVICE}, or add parentheses").into(),
        }
    }

    /// Reports that the statements of a compound expression have no `:` after them.
    #[cold]
    pub(super) fn missing_value(&mut self) {
        let help =
            Help::from("the statements are followed by `:` and a value, which may be `none`");
        let previous = self.tokens.nearby(-1).span;
        let help = match self.tokens.peek() {
            // The last statement may be the value itself.
            Kind::Where | Kind::CloseBrace if self.tokens.nearby(-1).kind == Kind::End => {
                help.replace(previous.after(), " : none")
            }
            Kind::Where | Kind::CloseBrace | Kind::End | Kind::Else | Kind::EndOfFile => help,
            _ => help.replace(self.tokens.current().span.before(), ": "),
        };
        self.tokens.expected_with("`:`", Some(help));
    }

    /// Reads and reports the `= value` after a `var`, in the compound expression of `opening`.
    #[cold]
    pub(super) fn initialiser(&mut self, variable: DeclRef, opening: Span) -> Parsed<()> {
        let before = self.tokens.nearby(-1).span;
        let operator = self.tokens.advance().span;
        let value = self.expression()?;
        if self.tokens.diagnostics().is_full() {
            return Err(Reported);
        }
        let name = self.tokens.text(self.ast.decls[variable].name.span);
        let assignment = Code::atom(name).assign(self.code(value));
        let help = Help::from(format!(
            "a variable starts as zero; make {} the first statement",
            assignment.quoted()
        ))
        .replace(opening.after(), format!(" {assignment};"))
        .replace(self.tokens.since(before.after()), "");
        // Any other value may depend on the order of the declarations.
        let is_literal = matches!(self.ast.exprs[value].kind, Expr::Literal(..) | Expr::New(_));
        let error = Diagnostic::error(operator, "a declaration cannot give a value");
        self.tokens
            .diagnostics()
            .push(error.help(help.edits_if(is_literal)));
        Ok(())
    }

    /// Whether this `{` opens statements alone, with no `:` and no value.
    pub(super) fn is_at_c_block(&self) -> bool {
        self.tokens.peek() == Kind::OpenBrace
            && self
                .tokens
                .look_for(1, &[Kind::Colon])
                .is_some_and(|end| self.tokens.nearby(end).kind == Kind::CloseBrace)
    }

    /// Fails after the blocks of `while (c) { ... }` or `if (c) { ... } else { ... }`. `keyword` is
    /// the one that should be here.
    #[cold]
    pub(super) fn c_blocks(&mut self, keyword: Kind) -> Reported {
        let error = self.tokens.unexpected(&keyword.to_string());
        let mut help = Help::from(format!(
            "a body has no braces: write `{} ... end`",
            keyword.spelling()
        ));
        let mut opener = keyword.spelling();
        let mut ends = String::from("end");
        while self.tokens.peek() == Kind::OpenBrace
            && let Some(end) = self.tokens.look_for(1, &[])
        {
            let padding = if self.tokens.joined(-1).is_some() {
                " "
            } else {
                ""
            };
            let filler = if end == 1 { " none" } else { "" };
            let trailer = if self.tokens.joined(0).is_some() {
                " "
            } else {
                ""
            };
            help = help.replace(
                self.tokens.current().span,
                format!("{padding}{opener}{filler}{trailer}"),
            );
            self.tokens.seek(self.tokens.position() + end as usize);
            let last = self.tokens.nearby(-1);
            if last.kind == Kind::Semicolon {
                help = help.replace(last.span, "");
            }
            let padding = if self.tokens.joined(-1).is_some() {
                " "
            } else {
                ""
            };
            let closing = self.tokens.advance().span;
            if keyword == Kind::Do || !self.tokens.eat(Kind::Else) {
                let needs_separator = matches!(
                    self.tokens.peek(),
                    Kind::Name | Kind::If | Kind::While | Kind::At
                );
                let separator = if needs_separator { ";" } else { "" };
                help = help.replace(closing, format!("{padding}{ends}{separator}"));
                return self.tokens.fail(error.help(help));
            }
            help = help.replace(closing, padding);
            opener = "";
            if self.tokens.peek() == Kind::If
                && let Some(block) = self.tokens.look_for(1, &[Kind::OpenBrace])
            {
                self.tokens.seek(self.tokens.position() + block as usize);
                opener = keyword.spelling();
                ends += " end";
            }
        }
        self.tokens.fail(error.help(help.edits_if(false)))
    }
}
