//! Help for the slips of people who know C, Java or Python.

use super::{Checker, Role};
use crate::front::Language;
use crate::front::c0::libraries;
use crate::front::curly::checker::Operand;
use crate::front::errors::excerpt;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::source::{Diagnostic, Help, Span};
use crate::tree::{BinaryOp, Overflow, TypeId, VariableId};

impl Checker<'_> {
    pub(super) fn mismatch_help(&self, found: Operand, wanted: TypeId) -> Option<Help> {
        let converter = match (found.ty, wanted) {
            (TypeId::BOOL, TypeId::INT) => {
                return Some(self.append_help("convert it", found, " ? 1 : 0"));
            }
            (TypeId::STRING, TypeId::CHAR) => {
                return Some("a character has single quotes, as in `'a'`".into());
            }
            (TypeId::INT, TypeId::STRING) => "string_fromint",
            (TypeId::BOOL, TypeId::STRING) => "string_frombool",
            (TypeId::CHAR, TypeId::STRING) => "string_fromchar",
            (TypeId::CHAR, TypeId::INT) => "char_ord",
            (TypeId::INT, TypeId::CHAR) => "char_chr",
            _ => return self.pointer_help(found, wanted),
        };
        let help = Help::from(format!("convert it with `{converter}`, of `<string>`"));
        Some(help.surround(found.span, &format!("{converter}("), ")"))
    }

    fn pointer_help(&self, found: Operand, wanted: TypeId) -> Option<Help> {
        let are_pointers = self.is_pointer(found.ty) && self.is_pointer(wanted);
        let are_functions = [found.ty, wanted]
            .iter()
            .all(|&ty| self.types().signature_of(ty).is_some());
        if self.is_null(found.ty) && self.is_array(wanted) {
            Some("an array cannot be `NULL`; make an empty one with `alloc_array`".into())
        } else if self.is_null(found.ty) && wanted == TypeId::STRING {
            Some(
                Help::from("a string cannot be `NULL`; the empty one is `\"\"`")
                    .replace(found.span, "\"\""),
            )
        } else if self.is_untyped_address(found.ty) && are_functions {
            Some("the function must have just the parameters and the result of the type".into())
        } else if are_functions {
            Some("two names for function types are never the same type".into())
        } else if are_pointers && (self.is_tagged(found.ty) || self.is_tagged(wanted)) {
            let cast = format!("({})", self.spell(wanted));
            let help = Help::from(format!("cast it: `{cast}{}`", self.quote(found)));
            Some(
                self.parenthesise(help, found)
                    .surround(found.span, &cast, ""),
            )
        } else {
            self.conversion_help(found, wanted, "!=")
        }
    }

    pub(super) fn operator_help(
        &self,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Option<Help> {
        if left.ty == TypeId::STRING && right.ty == TypeId::STRING {
            return self.string_operator_help(left, operator, right);
        }
        let arithmetic = operator.kind.arithmetic(Overflow::Fails);
        let is_additive = matches!(arithmetic, Some(BinaryOp::Add | BinaryOp::Subtract));
        let is_bitwise = matches!(operator.kind, Kind::And | Kind::Or | Kind::Caret);
        let has = |ty| left.ty == ty || right.ty == ty;
        let help = if is_additive && self.is_pointer(left.ty) {
            "C0 has no pointer arithmetic; use an array and an index"
        } else if is_bitwise && right.ty == TypeId::BOOL && left.ty == TypeId::INT {
            "a comparison binds tighter than this operator; add parentheses"
        } else if is_bitwise && right.ty == TypeId::BOOL {
            "on bools, use `&&`, `||` or `!=`"
        } else if has(TypeId::CHAR) && has(TypeId::STRING) {
            "a character has single quotes, and a string double ones"
        } else if has(TypeId::CHAR) {
            "a character is not a number; convert with `char_ord` and `char_chr`, of `<string>`"
        } else if has(TypeId::STRING) && is_additive {
            "build a string with `format` or `string_join`, of `<string>`"
        } else if has(TypeId::STRING) && (self.is_null(left.ty) || self.is_null(right.ty)) {
            "a string is never `NULL`"
        } else {
            return None;
        };
        Some(help.into())
    }

    fn string_operator_help(&self, left: Operand, operator: Token, right: Operand) -> Option<Help> {
        let (function, after) = match operator.kind {
            Kind::Equal => ("string_equal", String::new()),
            Kind::NotEqual => ("!string_equal", String::new()),
            Kind::Plus => ("string_join", String::new()),
            Kind::PlusAssign => {
                return Some("join strings with `string_join`, of `<string>`".into());
            }
            kind if kind.comparison().is_some() => {
                ("string_compare", format!(" {} 0", kind.spelling()))
            }
            _ => return None,
        };
        let whole = left.span.to(right.span);
        Some(self.call_help(function, [left.span, right.span], whole, &after))
    }

    pub(super) fn index_help(&self, base: Operand, index: Operand) -> Option<Help> {
        if base.ty != TypeId::STRING {
            return None;
        }
        let [string, index] =
            [base, index].map(|operand| excerpt(self.source.snippet(operand.span)));
        Some(format!("a string is no array; read it with `string_charat({string}, {index})`, of `<string>`").into())
    }

    /// The advice to write, in place of `whole`, a call of a function of `<string>` and then
    /// `after`.
    fn call_help(
        &self,
        function: &str,
        [first, second]: [Span; 2],
        whole: Span,
        after: &str,
    ) -> Help {
        let [a, b] = [first, second].map(|span| excerpt(self.source.snippet(span)));
        Help::from(format!(
            "write `{function}({a}, {b}){after}`, with `#use <string>`"
        ))
        .replace(first.after().to(second.before()), ", ")
        .surround(whole, &format!("{function}("), &format!("){after}"))
    }

    pub(super) fn function_as_value_help(&self, name: Identifier) -> Help {
        let text = self.text(name);
        let help = format!("`{text}` is a function; to call it, write `{text}(...)`");
        match self.context.language {
            Some(Language::C1) => format!("{help}, and for a pointer to it, `&{text}`").into(),
            _ => help.into(),
        }
    }

    #[cold]
    pub(super) fn call_of_variable(&self, name: Identifier, variable: VariableId) -> Diagnostic {
        let text = self.text(name);
        let variable = &self.build.program.variables[variable];
        if self.types().signature_of(variable.ty).is_some() {
            let help = Help::from(format!("write `(*{text})(...)`")).surround(name.span, "(*", ")");
            let message = "a function pointer must be dereferenced to be called";
            return Diagnostic::error(name.span, message).help(help);
        }
        Diagnostic::error(
            name.span,
            format!("`{text}` is a variable here, not a function"),
        )
        .related(variable.span, "declared here")
    }

    pub(super) fn function_help(&self, name: &str) -> Option<Help> {
        match name {
            "malloc" | "calloc" => {
                Some("allocate with `alloc(type)` or `alloc_array(type, count)`".into())
            }
            "free" => Some("C0 frees memory by itself".into()),
            _ => self.use_help(libraries::with_function(name)),
        }
    }

    /// The advice to load the `library` that declares a missing name, if there is one.
    pub(super) fn use_help(&self, library: Option<&str>) -> Option<Help> {
        if self.context.language == Some(Language::L4) {
            return None;
        }
        let line = format!("#use <{}>", library?);
        if self.context.role == Role::Input {
            return Some(format!("enter `{line}` first").into());
        }
        let file = self.source.file(self.context.file);
        // A `//test` directive must stay on the first line.
        let has_directive = file.text().starts_with("//test") && file.text().contains('\n');
        let top = file.line_span(1 + u32::from(has_directive)).before();
        Some(Help::from(format!("add `{line}` at the top of the file")).replace(top, line + "\n"))
    }

    pub(super) fn undefined_help(&self) -> &'static str {
        match self.context.language {
            Some(Language::L4) => "define it, or declare it in the header if it is external",
            _ => "define it, or name the file that does, on the command line or with `#use`",
        }
    }
}
