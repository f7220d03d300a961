//! Help for the slips of people who know C, Java or Python.

use super::{Checker, Role};
use crate::front::Language;
use crate::front::c0::ast::{C0, Item};
use crate::front::c0::libraries;
use crate::front::code::{Code, Tightness};
use crate::front::curly::ast::Expr;
use crate::front::curly::checker::Operand;
use crate::front::errors;
use crate::front::syntax::{Identifier, Kind, Token};
use crate::source::{Diagnostic, Help, Span};
use crate::tree::{BinaryOp, Overflow, TypeId, VariableId};

/// A function or a typedef.
#[derive(Clone, Copy)]
pub(super) struct Declared {
    pub name: Identifier,
    /// Of a function.
    signature: Option<Span>,
}

impl Declared {
    fn by(item: &Item) -> Option<Self> {
        let (name, signature) = match item {
            Item::Function(function, _) => (function.name, Some(function.signature)),
            Item::FunctionType(function, _) => (function.name, None),
            Item::Typedef(member) => (member.name, None),
            _ => return None,
        };
        Some(Self { name, signature })
    }
}

impl Checker<'_> {
    pub(super) fn mismatch_help(&self, found: Operand, wanted: TypeId) -> Option<Help> {
        let converter = match (found.ty, wanted) {
            (TypeId::BOOL, TypeId::INT) => {
                let choice = format!(
                    "{} ? 1 : 0",
                    self.code(found.span).at_least(Tightness::Infix(1))
                );
                return Some(self.rewrite(
                    found.span,
                    Code::new(choice, Tightness::Loosest),
                    "convert it",
                ));
            }
            (TypeId::STRING, TypeId::CHAR) => return self.quotes_help(found),
            (TypeId::INT, TypeId::STRING) => "string_fromint",
            (TypeId::BOOL, TypeId::STRING) => "string_frombool",
            (TypeId::CHAR, TypeId::STRING) => "string_fromchar",
            (TypeId::CHAR, TypeId::INT) => "char_ord",
            (TypeId::INT, TypeId::CHAR) => "char_chr",
            _ => return self.pointer_help(found, wanted),
        };
        let call = Code::call(converter, &[self.code(found.span)]);
        Some(self.with_strings(self.rewrite(found.span, call, "convert it")))
    }

    /// Completes a fix that calls a function of `<string>`.
    fn with_strings(&self, help: Help) -> Help {
        let is_loaded = self
            .names
            .get("format")
            .is_some_and(|name| self.context.formatters.contains(&name));
        if is_loaded {
            return help;
        }
        let help = help.remark(", with `#use <string>`");
        match self.place_for_use() {
            Some(top) => help.replace(top, "#use <string>\n"),
            None => help.edits_if(false),
        }
    }

    /// Help with a string where a character should be.
    fn quotes_help(&self, string: Operand) -> Option<Help> {
        const REASON: &str = "a character has single quotes";
        let inside = self
            .source
            .snippet(string.span)
            .strip_prefix('"')?
            .strip_suffix('"')?;
        let character = match inside.as_bytes() {
            [b'\''] => r"\'",
            [_] | [b'\\', _] => inside,
            _ => return Some(format!("{REASON}, as in `'a'`").into()),
        };
        Some(Code::atom(format!("'{character}'")).instead_of(string.span, REASON))
    }

    /// Help with `base.length` or its like.
    pub(super) fn length_help(&self, base: Operand, whole: Span) -> Option<Help> {
        let call = |function| Code::call(function, &[self.code(base.span)]);
        if base.ty == TypeId::STRING {
            Some(self.with_strings(self.rewrite(
                whole,
                call("string_length"),
                "a function gives its length",
            )))
        } else if !self.is_array(base.ty) {
            None
        } else if self.context.contracts.is_in_annotation {
            Some(self.rewrite(whole, call(r"\length"), "an array has no fields"))
        } else {
            let length = call(r"\length").quoted();
            let advice = "keep the length in a variable, and pass it along with the array";
            Some(format!("{advice}; only a contract can ask for {length}").into())
        }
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
            Some(self.rewrite(found.span, self.code(found.span).prefixed(&cast), "cast it"))
        } else {
            self.conversion_help(found, wanted)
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
        if let Some(help) = self.precise_operator_help(left, operator, right) {
            return Some(help);
        }
        let arithmetic = operator.kind.arithmetic(Overflow::Fails);
        let is_additive = matches!(arithmetic, Some(BinaryOp::Add | BinaryOp::Subtract));
        let is_bitwise = matches!(operator.kind, Kind::And | Kind::Or | Kind::Caret);
        let has = |ty| left.ty == ty || right.ty == ty;
        let help = if is_additive && self.is_pointer(left.ty) {
            "C0 has no pointer arithmetic; use an array and an index"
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

    /// The slips with operators for which there is one right fix.
    fn precise_operator_help(
        &self,
        left: Operand,
        operator: Token,
        right: Operand,
    ) -> Option<Help> {
        let whole = left.span.to(right.span);
        match (left.ty, operator.kind, right.ty) {
            (TypeId::BOOL, Kind::Caret, TypeId::BOOL) => {
                Some(self.rewrite_operator([left, right], Kind::NotEqual, "bools take `!=`"))
            }
            (TypeId::INT, Kind::And | Kind::Or | Kind::Caret, TypeId::BOOL) => {
                let Expr::Infix(mask, comparison, other) = self.node(right.span)? else {
                    return None;
                };
                let [mask, other] = [mask, other].map(|expr| self.code(self.ast.exprs[expr].span));
                let bits = Code::infix::<C0>(self.code(left.span), operator.kind, mask);
                let code = Code::infix::<C0>(bits, comparison.kind, other);
                let help =
                    self.rewrite(whole, code, "a comparison binds tighter than this operator");
                // In `a | b & c == 0`, all of `a | b & c` may be meant.
                let is_alone = match self.parent(whole).map(|parent| parent.kind) {
                    Some(Expr::Infix(_, outer, _)) => {
                        outer.kind.arithmetic(Overflow::Fails).is_none()
                    }
                    _ => true,
                };
                Some(help.edits_if(is_alone))
            }
            (TypeId::CHAR, kind, TypeId::STRING) if kind.comparison().is_some() => {
                self.quotes_help(right)
            }
            (ty, Kind::Equal | Kind::NotEqual, TypeId::INT)
                if self.is_pointer(ty) && self.source.snippet(right.span) == "0" =>
            {
                self.conversion_help(right, ty)
            }
            _ => None,
        }
    }

    fn string_operator_help(&self, left: Operand, operator: Token, right: Operand) -> Option<Help> {
        let call = |function| Code::call(function, &[self.code(left.span), self.code(right.span)]);
        let code = match operator.kind {
            Kind::Equal => call("string_equal"),
            Kind::NotEqual => call("string_equal").prefixed("!"),
            Kind::Plus => call("string_join"),
            Kind::PlusAssign => self.code(left.span).assign(call("string_join")),
            kind if kind.comparison().is_some() => {
                Code::infix::<C0>(call("string_compare"), kind, Code::atom("0"))
            }
            _ => return None,
        };
        let help = self.rewrite(
            left.span.to(right.span),
            code,
            "strings have functions, not operators",
        );
        let repeats_call = operator.kind == Kind::PlusAssign && self.has_call(left.span);
        Some(self.with_strings(help).edits_if(!repeats_call))
    }

    pub(super) fn index_help(&self, base: Operand, index: Operand) -> Option<Help> {
        if base.ty != TypeId::STRING {
            return None;
        }
        let whole = self.parent(base.span)?.span;
        let is_assigned = self
            .ast
            .stmts
            .items()
            .iter()
            .any(|statement| statement.span.start == whole.start);
        if is_assigned {
            let help = "a string never changes; `string_to_chararray` gives an array of its bytes";
            return Some(help.into());
        }
        let call = Code::call(
            "string_charat",
            &[self.code(base.span), self.code(index.span)],
        );
        Some(self.with_strings(self.rewrite(whole, call, "a string is no array")))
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

    pub(super) fn function_help(&self, name: Identifier) -> Option<Help> {
        if let Some(later) = self.declared_later(name) {
            return self.prototype_help(later);
        }
        let help = match self.text(name) {
            "malloc" | "calloc" => "allocate with `alloc(type)` or `alloc_array(type, count)`",
            "free" => errors::NO_FREE,
            "sizeof" | "len" | "length" => {
                r"keep an array's length in a variable; only a contract can ask for it, with `\length`"
            }
            "strlen" => "the length of a string is `string_length`, of `<string>`",
            "strcmp" => "compare strings with `string_equal` or `string_compare`, of `<string>`",
            "scanf" | "getchar" => "read with `readline`, of `<conio>`",
            "exit" => "end with `error(message)`, or return from `main`",
            text => return self.use_help(libraries::with_function(text)),
        };
        Some(help.into())
    }

    /// The item further down this file that has a name which is not declared yet.
    pub(super) fn declared_later(&self, name: Identifier) -> Option<Declared> {
        let mut items = self.context.items.iter().filter_map(Declared::by);
        items.find(|item| item.name.name == name.name && item.name.span.start > name.span.start)
    }

    fn prototype_help(&self, later: Declared) -> Option<Help> {
        let signature = self.source.snippet(later.signature?);
        let prototype = Code::atom(format!("{signature};"));
        let line = self.source.line(later.name.span);
        let help = format!(
            "it is declared only below, on line {line}; move it up, or add a prototype above this function: {}",
            prototype.quoted()
        );
        // The prototype cannot go above a typedef that it needs.
        let words: Vec<_> = signature
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .collect();
        let needs_later_type = self
            .context
            .items
            .iter()
            .filter_map(Declared::by)
            .any(|item| {
                item.signature.is_none()
                    && item.name.span.start > self.context.item.start
                    && words.contains(&self.text(item.name))
            });
        let help = Help::from(help).replace(self.context.item.before(), format!("{prototype}\n"));
        Some(help.edits_if(!needs_later_type))
    }

    /// The advice to load the `library` that declares a missing name, if there is one.
    pub(super) fn use_help(&self, library: Option<&str>) -> Option<Help> {
        if self.context.language == Some(Language::L4) {
            return None;
        }
        let line = format!("#use <{}>", library?);
        Some(match self.place_for_use() {
            Some(top) => {
                Help::from(format!("add `{line}` at the top of the file")).replace(top, line + "\n")
            }
            None => format!("enter `{line}` first").into(),
        })
    }

    /// Where a fix can add a `#use` line.
    fn place_for_use(&self) -> Option<Span> {
        if self.context.role == Role::Input || self.context.language == Some(Language::L4) {
            return None;
        }
        Some(libraries::place_for_use(
            self.source.file(self.context.file),
        ))
    }

    pub(super) fn undefined_help(&self) -> &'static str {
        match self.context.language {
            Some(Language::L4) => "define it, or declare it in the header if it is external",
            _ => "define it, or name the file that does, on the command line or with `#use`",
        }
    }
}
