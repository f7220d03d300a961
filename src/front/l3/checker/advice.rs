//! Help with type errors, for people who come to L3 from C. Nothing here changes which programs are
//! accepted.

use super::Checker;
use crate::front::curly::checker::Operand;
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::library::Library;
use crate::source::{Diagnostic, Help};
use crate::tree::TypeId;

impl Checker<'_> {
    pub(super) fn function_help(&self, name: &str) -> Option<Help> {
        if let Some(function) = Library::L3.by_name(name) {
            let line = function.native_declaration();
            let help = format!("it is in the library; add this line above the function: `{line}`");
            return Some(Help::from(help).replace(self.context.signature.before(), line + "\n"));
        }
        let help = match name {
            "malloc" | "calloc" | "alloc_array" => "allocate with `alloc(count, type)`",
            "printf" => {
                "print with `print_int`, `print_char` and `print_newline`, each declared `foreign`"
            }
            "sizeof" => "`size(p)` is the number of elements in the array that `p` points into",
            _ => return None,
        };
        Some(help.into())
    }

    pub(super) fn mismatch_help(&self, found: Operand, wanted: TypeId) -> Option<Help> {
        if self.pointee(wanted) == Some(found.ty) && found.place().is_some() {
            let help = Help::from(format!("take its address: `&{}`", self.quote(found)));
            return Some(help.surround(found.span, "&", ""));
        }
        self.conversion_help(found, wanted, "*!=")
    }

    pub(super) fn operator_help(
        &self,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Option<Help> {
        if self.is_pointer(left.ty) {
            return self.pointer_operator_help(left, operator, right);
        }
        if left.ty != right.ty {
            return None;
        }
        let [a, b] = [left, right].map(|operand| self.quote(operand));
        let symbol = operator.kind.spelling();
        let whole = left.span.to(right.span);
        let respell = |text: String, symbol: &str| Help::from(text).replace(operator.span, symbol);
        Some(match (left.ty, operator.kind) {
            (TypeId::BOOL, Kind::Equal) => {
                let text = format!("bools are compared with `^^`: write `!({a} ^^ {b})`");
                respell(text, "^^").surround(whole, "!(", ")")
            }
            (TypeId::BOOL, Kind::NotEqual) => {
                let text = format!("bools are compared with `^^`: write `{a} ^^ {b}`");
                // `^^` binds less tightly than `!=`.
                respell(text, "^^").surround(whole, "(", ")")
            }
            (TypeId::BOOL, Kind::And | Kind::Or | Kind::Caret) => {
                let doubled = symbol.repeat(2);
                respell(format!("on bools, write `{doubled}`"), &doubled)
            }
            (TypeId::INT, Kind::StarMinus) => {
                let text = format!("`*-` is one token; to multiply, write `{a} * -{b}`");
                respell(text, "* -")
            }
            (TypeId::INT, Kind::StarEqual | Kind::StarNotEqual) => {
                let plain = &symbol[1..];
                respell(format!("ints are compared with `{plain}`"), plain)
            }
            _ => return None,
        })
    }

    /// Help with one of C's operators on a pointer.
    fn pointer_operator_help(
        &self,
        pointer: Operand,
        operator: Token,
        right: Operand,
    ) -> Option<Help> {
        let [a, b] = [pointer, right].map(|operand| self.quote(operand));
        let symbol = operator.kind.spelling();
        let sign = &symbol[..1];
        let is_distance = right.ty == TypeId::INT;
        let is_pointer = self.is_pointer(right.ty);
        Some(match operator.kind {
            Kind::Equal | Kind::NotEqual if is_pointer => {
                let text = format!(
                    "pointers are compared with `*==` and `*!=`: write `{a} *{symbol} {b}`"
                );
                Help::from(text).replace(operator.span.before(), "*")
            }
            Kind::Plus | Kind::Minus if is_distance => {
                let text = format!("a pointer moves with `*+` and `*-`: write `{a} *{sign} {b}`");
                Help::from(text).replace(operator.span.before(), "*")
            }
            Kind::PlusAssign | Kind::MinusAssign if is_distance => {
                let text =
                    format!("a pointer moves with `*+` and `*-`: write `{a} = {a} *{sign} {b}`");
                let target = self.source.snippet(pointer.span);
                Help::from(text).replace(operator.span, format!("= {target} *{sign}"))
            }
            Kind::Minus | Kind::Less | Kind::LessEqual | Kind::Greater | Kind::GreaterEqual
                if is_pointer =>
            {
                let text = format!("use their offsets: `offset({a}) {symbol} offset({b})`");
                Help::from(text)
                    .surround(pointer.span, "offset(", ")")
                    .surround(right.span, "offset(", ")")
            }
            _ => return None,
        })
    }

    #[cold]
    pub(super) fn undeclared_struct(&self, name: Identifier) -> Diagnostic {
        let text = self.text(name);
        let error = errors::undeclared("type", text, name.span);
        let all_structs = &self.context.all_structs;
        if let Some(later) = all_structs.iter().find(|other| other.name == name.name) {
            return error
                .related(later.span, "declared later, here")
                .help("a struct can name only itself and the structs above it");
        }
        let structs = self.context.structs.iter();
        let candidates = structs.map(|(name, _)| self.names.text(name));
        match errors::did_you_mean(text, name.span, candidates.chain(["int", "bool"])) {
            Some(help) => error.help(help),
            None => error.help("the types are `int`, `bool`, structs and pointers"),
        }
    }
}
