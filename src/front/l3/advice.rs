//! Errors and help for people who come to L3 from C. Nothing here changes which programs are accepted.

use super::Parser;
use crate::front::curly::{Member, Operand};
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Parsed, Reported, Token};
use crate::source::Diagnostic;
use crate::tree::TypeId;

/// How to declare each function of the runtime library.
const LIBRARY: &[&str] = &[
    "void print_int(i : int)",
    "void print_bool(b : bool)",
    "void print_char(c : int)",
    "void print_newline()",
    "void print_tab()",
    "void print_space(n : int)",
    "void print_flush()",
    "int read_int()",
    "int read_char()",
    "void exit(status : int)",
    "void random_seed(seed : int)",
    "int random_int(n : int)",
    "int time_ms()",
    "void sleep_ms(ms : int)",
    "int arg_count()",
    "int arg_int(i : int)",
    "void gfx_open(w : int, h : int)",
    "void gfx_color(r : int, g : int, b : int)",
    "void gfx_clear()",
    "void gfx_point(x : int, y : int)",
    "void gfx_line(x0 : int, y0 : int, x1 : int, y1 : int)",
    "void gfx_rect(x : int, y : int, w : int, h : int)",
    "void gfx_fill_rect(x : int, y : int, w : int, h : int)",
    "void gfx_circle(x : int, y : int, r : int)",
    "void gfx_fill_circle(x : int, y : int, r : int)",
    "void gfx_fill_triangle(x0 : int, y0 : int, x1 : int, y1 : int, x2 : int, y2 : int)",
    "void gfx_show()",
];

pub(super) fn on_undeclared_function(name: &str) -> Option<String> {
    if let Some(signature) = LIBRARY
        .iter()
        .find(|signature| signature.split([' ', '(']).nth(1) == Some(name))
    {
        return Some(format!(
            "it is in the library; add this line above the function: `{signature} foreign`"
        ));
    }
    let help = match name {
        "malloc" | "calloc" | "alloc_array" => "allocate with `alloc(count, type)`",
        "printf" => {
            "print with `print_int`, `print_char` and `print_newline`, each declared `foreign`"
        }
        "sizeof" => "`size(p)` is the number of elements in the array that `p` points into",
        _ => return None,
    };
    Some(help.to_owned())
}

impl Parser<'_> {
    pub(super) fn advise_on_mismatch(&self, found: Operand, wanted: TypeId) -> Option<String> {
        let needs_address = self.target(wanted) == Some(found.ty) && found.place().is_some();
        let address = needs_address
            .then(|| format!("take its address: `&{}`", self.tokens.excerpt(found.span)));
        address.or_else(|| self.advise_on_conversion(found, wanted, "*!="))
    }

    pub(super) fn advise_on_operator(
        &self,
        left: Operand,
        operator: Kind,
        right: Operand,
    ) -> Option<String> {
        let (a, b) = (self.quote(left), self.quote(right));
        let pointers = [left, right].map(|operand| self.target(operand.ty).is_some());
        let both = |ty| left.ty == ty && right.ty == ty;
        let symbol = operator.spelling();
        Some(match operator {
            Kind::Equal | Kind::NotEqual if pointers == [true; 2] => {
                format!("pointers are compared with `*==` and `*!=`: write `{a} *{symbol} {b}`")
            }
            Kind::Equal if both(TypeId::BOOL) => {
                format!("bools are compared with `^^`: write `!({a} ^^ {b})`")
            }
            Kind::NotEqual if both(TypeId::BOOL) => {
                format!("bools are compared with `^^`: write `{a} ^^ {b}`")
            }
            Kind::Plus | Kind::Minus | Kind::PlusAssign | Kind::MinusAssign
                if pointers[0] && right.ty == TypeId::INT =>
            {
                let assignment = if operator.is_assignment() {
                    format!("{a} = ")
                } else {
                    String::new()
                };
                format!(
                    "a pointer moves with `*+` and `*-`: write `{assignment}{a} *{} {b}`",
                    &symbol[..1]
                )
            }
            Kind::Minus | Kind::Less | Kind::LessEqual | Kind::Greater | Kind::GreaterEqual
                if pointers == [true; 2] =>
            {
                format!("use their offsets: `offset({a}) {symbol} offset({b})`")
            }
            Kind::StarMinus if both(TypeId::INT) => {
                format!("`*-` is one token; to multiply, write `{a} * -{b}`")
            }
            Kind::StarEqual | Kind::StarNotEqual if both(TypeId::INT) => {
                format!("ints are compared with `{}`", &symbol[1..])
            }
            Kind::And | Kind::Or | Kind::Caret if both(TypeId::BOOL) => {
                format!("on bools, write `{symbol}{symbol}`")
            }
            _ => return None,
        })
    }

    /// Whether this can only be a type: a variable may have a struct's name.
    pub(super) fn starts_type(&self) -> bool {
        let Token { kind, name, .. } = self.tokens.current();
        match kind {
            Kind::Name => {
                self.dialect.structs.get(name).is_some()
                    && self.variables.get(name).is_none()
                    && self.tokens.nearby(1).kind != Kind::OpenParen
            }
            _ => matches!(kind, Kind::Int | Kind::Bool | Kind::Struct),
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

    pub(super) fn starts_c_variable(&self) -> bool {
        self.starts_type() && self.starts_c_declaration()
    }

    /// Reports `int x`, and reads it as `x : int`. The help puts `before` and `after` around that.
    #[cold]
    pub(super) fn c_declaration(&mut self, before: &str, after: &str) -> Parsed<Member> {
        let start = self.here();
        self.tokens.eat(Kind::Struct);
        let written = self.here();
        let ty = self.ty()?;
        let written = self
            .tokens
            .excerpt(self.tokens.since(written))
            .replace(' ', "");
        let name = self.tokens.identifier()?;
        if self.tokens.peek() == Kind::OpenBracket {
            return Err(self.array_type(ty));
        }
        let error = Diagnostic::error(start.to(name.span), "in L3 the type comes after the name")
            .help(format!(
                "write `{before}{} : {written}{after}`",
                self.names.text(name.name)
            ));
        self.tokens.fail(error);
        Ok(Member { name, ty })
    }

    #[cold]
    pub(super) fn c_variable(&mut self) -> Reported {
        self.c_declaration("var ", ";").err().unwrap_or(Reported)
    }

    #[cold]
    pub(super) fn array_type(&mut self, element: TypeId) -> Reported {
        let element = self.spell(element);
        let help = format!(
            "declare a pointer, `a : {element}*`, and then assign `a = alloc(count, {element});`"
        );
        self.tokens
            .fail(Diagnostic::error(self.here(), "L3 has no array types").help(help))
    }

    #[cold]
    pub(super) fn undeclared_struct(&self, Identifier { name, span }: Identifier) -> Diagnostic {
        let text = self.names.text(name);
        let error = errors::undeclared("type", text, span);
        let later = (0..)
            .map(|distance| self.tokens.nearby(distance))
            .take_while(|token| token.kind != Kind::EndOfFile);
        let mut definitions = later
            .clone()
            .zip(later.skip(1))
            .filter(|(first, _)| first.kind == Kind::Struct);
        if let Some((_, definition)) =
            definitions.find(|(_, second)| second.kind == Kind::Name && second.name == name)
        {
            return error
                .related(definition.span, "declared later, here")
                .help("a struct can name only itself and the structs above it");
        }
        let structs = self
            .dialect
            .structs
            .iter()
            .map(|(name, _)| self.names.text(name));
        let suggestion = errors::did_you_mean(text, structs.chain(["int", "bool"]));
        error.help(
            suggestion.unwrap_or("the types are `int`, `bool`, structs and pointers".to_owned()),
        )
    }

    /// The error for top-level text that is plainly neither a struct nor a function.
    pub(super) fn not_an_item(&self) -> Option<Diagnostic> {
        let first = self.tokens.peek();
        let is_type = matches!(first, Kind::Void | Kind::Int | Kind::Bool | Kind::Name);
        let help = match (first, self.tokens.ahead_from(self.after_stars(1))) {
            (Kind::Var, _)
            | (
                Kind::Int | Kind::Bool,
                [Kind::Name, Kind::Semicolon | Kind::Assign | Kind::Comma],
            ) => Some("L3 has no global variables; declare it in a function and pass it along"),
            (Kind::Struct, [Kind::Name, Kind::Name | Kind::Star]) => return None,
            (Kind::Struct, _) => Some("a struct is defined as `struct name { field : int; };`"),
            (Kind::Name, [Kind::OpenParen, _]) => {
                Some("a function starts with the type of its result, or `void`")
            }
            (Kind::Name, [Kind::Name, Kind::OpenParen]) => return None,
            _ if is_type && first != Kind::Name => return None,
            _ => None,
        };
        Some(
            self.tokens
                .unexpected("a struct or a function")
                .maybe_help(help),
        )
    }

    #[cold]
    pub(super) fn missing_body(&mut self) -> Reported {
        let help = (self.tokens.peek() == Kind::Semicolon)
            .then_some("write `foreign` if it is defined elsewhere; a function in this file needs no prototype");
        let error = self.tokens.unexpected("`{` or `foreign`").maybe_help(help);
        self.tokens.fail(error)
    }

    /// Two tokens with nothing between them, which C would read as one, starting so far from here.
    fn joined(&self, distance: isize) -> Option<[Kind; 2]> {
        let (first, second) = (
            self.tokens.nearby(distance),
            self.tokens.nearby(distance + 1),
        );
        (first.span.end == second.span.start).then_some([first.kind, second.kind])
    }

    #[cold]
    pub(super) fn missing_operand(&mut self) -> Reported {
        let near = |distance| self.tokens.nearby(distance);
        let step = |first: isize, variable: isize| {
            let sign = near(first).kind.spelling();
            let variable = if near(variable).kind == Kind::Name {
                self.tokens.text(near(variable).span)
            } else {
                "x"
            };
            Diagnostic::error(
                near(first).span.to(near(first + 1).span),
                format!("L3 has no `{sign}{sign}` operator"),
            )
            .help(format!(
                "write `{variable} {sign}= 1` as a statement of its own"
            ))
        };
        let error = match [self.joined(-2), self.joined(-1), self.joined(0)] {
            [_, Some([Kind::Plus, Kind::Plus]), _] => step(-1, -2),
            [Some([Kind::Minus, Kind::Minus]), ..] => step(-2, -3),
            [.., Some([Kind::Plus, Kind::Plus])] => step(0, 2),
            [
                _,
                Some(
                    [
                        operator @ (Kind::ShiftLeft
                        | Kind::ShiftRight
                        | Kind::And
                        | Kind::Or
                        | Kind::Caret),
                        Kind::Assign,
                    ],
                ),
                _,
            ] => {
                let operator = operator.spelling();
                Diagnostic::error(
                    near(-1).span.to(self.here()),
                    format!("L3 has no `{operator}=` operator"),
                )
                .help(format!("write it out: `x = x {operator} y`"))
            }
            _ => self.tokens.unexpected("an expression"),
        };
        self.tokens.fail(error)
    }

    pub(super) fn warn_of_double_minus(&self) {
        if self.tokens.peek() == Kind::Minus && self.joined(0) == Some([Kind::Minus; 2]) {
            let warning = Diagnostic::warning(
                self.here().to(self.tokens.nearby(1).span),
                "this negates twice and changes nothing",
            );
            self.report(warning.help("L3 has no `--` operator; write `x -= 1`"));
        }
    }
}
