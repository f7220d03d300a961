//! Help for syntax that is a habit from another language, and that looks the same in all of ours.

use super::{Kind, Parsed, Token, Tokens};
use crate::front::code::{Code, Tightness};
use crate::front::errors;
use crate::source::{Help, Span};

impl Tokens<'_> {
    /// Help with the current token, which stands where `wanted` should. `opening` is the bracket
    /// that `wanted` would close.
    pub(super) fn habit_help(&self, wanted: Kind, opening: Option<Span>) -> Option<Help> {
        let Token { kind, span, .. } = self.current();
        match (kind, wanted) {
            (Kind::Assign, Kind::CloseParen | Kind::Then | Kind::Do)
                if self.is_in_condition(opening) =>
            {
                let help = Help::from("an assignment has no value; to compare, write `==`");
                Some(help.replace(span, "=="))
            }
            (Kind::Assign, Kind::Semicolon | Kind::CloseParen | Kind::CloseBracket) => {
                Some("an assignment has no value, so it must be a statement of its own".into())
            }
            (Kind::PlusPlus | Kind::MinusMinus, _) => {
                Some(format!("{kind} has no value, so it must be a statement of its own").into())
            }
            (Kind::OpenBrace, Kind::Semicolon) => self.header_help(),
            _ => self.word_operator_help(),
        }
    }

    /// Whether the bracket is the one around a whole condition. `(c = read()) != 0` means to
    /// assign.
    fn is_in_condition(&self, opening: Option<Span>) -> bool {
        let Some(opening) = opening else {
            return true;
        };
        matches!(
            self.before(opening).kind,
            Kind::If | Kind::While | Kind::Assert
        )
    }

    /// Help with `word (...) {`, which has been read as a call.
    fn header_help(&self) -> Option<Help> {
        let word = self.before(self.opening_of_previous()?).span;
        let text = self.text(word);
        match text {
            "elif" | "elsif" | "elseif" => {
                Some(Help::from("write `else if`").replace(word, "else if"))
            }
            "switch" => Some("there is no `switch`; use `if` and `else if`".into()),
            _ => errors::did_you_mean(text, word, ["if", "while"].into_iter()),
        }
    }

    /// Help with `a, b : type` where each name needs a type of its own, at the first `,`.
    /// `separator` goes between the declarations.
    fn shared_type_help(&self, separator: &str) -> Option<Help> {
        let colon = self.look_for(0, &[Kind::Colon, Kind::Semicolon])?;
        let end = self.look_for(colon + 1, &[Kind::Comma, Kind::Semicolon])?;
        let is_list = (0..colon)
            .step_by(2)
            .all(|comma| self.ahead_from(comma) == [Kind::Comma, Kind::Name]);
        if !is_list || self.nearby(colon).kind != Kind::Colon || end == colon + 1 {
            return None;
        }
        let last = self.nearby(end - 1).span;
        let ty = self.text(self.nearby(colon + 1).span.to(last));
        let declarations: Vec<_> = (-1..colon)
            .step_by(2)
            .map(|name| format!("{} : {ty}", self.text(self.nearby(name).span)))
            .collect();
        let code = Code::new(declarations.join(separator), Tightness::Loosest);
        Some(code.instead_of(
            self.nearby(-1).span.to(last),
            "each name needs a type of its own",
        ))
    }

    /// Takes the `:` between a name and its type. See [`Tokens::shared_type_help`].
    #[inline]
    pub fn colon_before_type(&mut self, separator: &str) -> Parsed<()> {
        if self.peek() == Kind::Comma {
            return Err(self.expected_with("`:`", self.shared_type_help(separator)));
        }
        self.expect(Kind::Colon)?;
        Ok(())
    }

    /// Help with Python's `and`, `or` and `not`.
    pub fn word_operator_help(&self) -> Option<Help> {
        let previous = self.nearby(-1).span;
        if self.text(previous) == "not" && self.lexicon().has(Kind::Bang) {
            return Some("negate with `!`, and put parentheses around a comparison".into());
        }
        let span = self.current().span;
        let (lazy, strict) = match self.text(span) {
            "and" => (Kind::AndAnd, Kind::And),
            "or" => (Kind::OrOr, Kind::Or),
            _ => return None,
        };
        if self.lexicon().has(lazy) {
            Some(Help::from(format!("write {lazy}")).replace(span, lazy.spelling()))
        } else if self.lexicon().has(strict) {
            Some(format!("write {strict}, which runs both operands").into())
        } else {
            None
        }
    }
}
