//! Help with type errors, for people who come to L3 from C. Nothing here changes which programs are
//! accepted.

use super::Checker;
use crate::front::code::{Code, Tightness};
use crate::front::curly::checker::Operand;
use crate::front::curly::parser::Grammar;
use crate::front::errors;
use crate::front::l3::ast::{Increment, L3};
use crate::front::syntax::{Identifier, Kind, Token};
use crate::library::Library;
use crate::source::{Diagnostic, Help, Span};
use crate::tree::{ExprKind, TypeId, UnaryOp};

const POINTERS_MOVE: &str = "a pointer moves with `*+` and `*-`";
const POINTERS_COMPARE: &str = "pointers are compared with `*==` and `*!=`";
const BOOLS_COMPARE: &str = "bools are compared with `^^`";

impl Checker<'_> {
    pub(super) fn function_help(&self, name: Identifier) -> Option<Help> {
        let name = self.text(name);
        if let Some(function) = Library::L3.by_name(name) {
            let line = function.native_declaration();
            let help = format!("it is in the library; add this line above the function: `{line}`");
            return Some(Help::from(help).replace(self.context.signature.before(), line + "\n"));
        }
        let help = match name {
            "malloc" | "calloc" | "alloc_array" => "allocate with `alloc(count, type)`",
            "free" => errors::NO_FREE,
            "printf" | "print" | "println" | "puts" | "putchar" => {
                "print with `print_int`, `print_char` and `print_newline`, each declared `foreign`"
            }
            "scanf" | "getchar" => "read with `read_int` and `read_char`, each declared `foreign`",
            "sizeof" | "len" | "length" => {
                "`size(p)` is the number of elements in the array that `p` points into"
            }
            "assert" => "L3 has no `assert`; test the condition, and call `exit` if it is false",
            _ => return None,
        };
        Some(help.into())
    }

    pub(super) fn length_help(&self, base: Operand, whole: Span) -> Option<Help> {
        if !self.is_pointer(base.ty) {
            return None;
        }
        let size = Code::call("size", &[self.code(base.span)]);
        Some(self.rewrite(whole, size, "a pointer knows the size of its array"))
    }

    pub(super) fn mismatch_help(&self, found: Operand, wanted: TypeId) -> Option<Help> {
        if self.pointee(wanted) == Some(found.ty) && found.place().is_some() {
            return Some(self.rewrite(
                found.span,
                self.code(found.span).prefixed("&"),
                "take its address",
            ));
        }
        if (found.ty, wanted) == (TypeId::BOOL, TypeId::INT) {
            return Some("a bool is no number; choose one with `if` and `else`".into());
        }
        self.conversion_help(found, wanted)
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
        let operands = [left, right];
        Some(match (left.ty, operator.kind) {
            (TypeId::BOOL, Kind::Equal) => {
                let differ = Code::infix::<L3>(
                    self.code(left.span),
                    Kind::CaretCaret,
                    self.code(right.span),
                );
                self.rewrite(
                    left.span.to(right.span),
                    differ.prefixed("!"),
                    BOOLS_COMPARE,
                )
            }
            (TypeId::BOOL, Kind::NotEqual | Kind::Caret) => {
                self.rewrite_operator(operands, Kind::CaretCaret, BOOLS_COMPARE)
            }
            // The operands are those of a misreading, so only the operator is touched.
            (TypeId::INT, Kind::StarMinus) => {
                let [a, b] =
                    operands.map(|operand| errors::excerpt(self.source.snippet(operand.span)));
                Help::from(format!(
                    "`*-` is one token; to multiply, write `{a} * -{b}`"
                ))
                .replace(operator.span, "* -")
            }
            (TypeId::INT, Kind::StarEqual | Kind::StarNotEqual) => {
                let plain = &operator.kind.spelling()[1..];
                Help::from(format!("ints are compared with `{plain}`"))
                    .replace(operator.span, plain)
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
        let whole = pointer.span.to(right.span);
        let is_distance = right.ty == TypeId::INT;
        let is_pointer = self.is_pointer(right.ty);
        let starred = match operator.kind {
            Kind::Equal | Kind::StarEqual => Kind::StarEqual,
            Kind::NotEqual | Kind::StarNotEqual => Kind::StarNotEqual,
            Kind::Plus | Kind::PlusAssign => Kind::StarPlus,
            _ => Kind::StarMinus,
        };
        let is_equality = starred.comparison().is_some();
        Some(match operator.kind {
            _ if is_equality && is_pointer => {
                self.rewrite_operator([pointer, right], starred, POINTERS_COMPARE)
            }
            _ if is_equality && self.source.snippet(right.span) == "0" => {
                let test = Code::infix::<L3>(self.code(pointer.span), starred, Code::atom("NULL"));
                self.rewrite(whole, test, POINTERS_COMPARE)
            }
            Kind::Plus | Kind::Minus if is_distance => {
                self.rewrite_operator([pointer, right], starred, POINTERS_MOVE)
            }
            Kind::PlusAssign | Kind::MinusAssign if is_distance => {
                let moved =
                    Code::infix::<L3>(self.code(pointer.span), starred, self.code(right.span));
                let help = self
                    .code(pointer.span)
                    .assign(moved)
                    .instead_of(whole, POINTERS_MOVE);
                help.edits_if(!self.has_call(pointer.span))
            }
            Kind::Minus | Kind::Less | Kind::LessEqual | Kind::Greater | Kind::GreaterEqual
                if is_pointer =>
            {
                let [a, b] = [pointer, right]
                    .map(|operand| Code::call("offset", &[self.code(operand.span)]));
                self.rewrite(
                    whole,
                    Code::infix::<L3>(a, operator.kind, b),
                    "use their offsets",
                )
            }
            _ => return None,
        })
    }

    /// Reports a `++` or a `--`, all of which is at `span`. It is an error unless it can be read as
    /// two negations.
    #[cold]
    pub(super) fn increment(&mut self, increment: Increment, span: Span) -> Operand {
        let Increment { sign, operator, .. } = increment;
        let target = self.expression(increment.target);
        let is_negation = sign == Kind::Minus && operator.start == span.start;
        if is_negation && target.ty == TypeId::INT {
            if self.diagnostics.has_room_for_warning() {
                let warning =
                    Diagnostic::warning(operator, "this negates twice and changes nothing");
                self.report(warning.maybe_help(self.increment_help(increment, target, span)));
            }
            let value = self.value(target);
            let once = self.build.expr(
                ExprKind::Unary(UnaryOp::Negate, value),
                TypeId::INT,
                operator,
            );
            return self.new_value(
                ExprKind::Unary(UnaryOp::Negate, once),
                TypeId::INT,
                operator,
            );
        }
        if !self.diagnostics.is_full() {
            let error = Diagnostic::error(
                operator,
                format!("L3 has no `{}` operator", sign.spelling().repeat(2)),
            );
            self.report(error.maybe_help(self.increment_help(increment, target, span)));
        }
        self.unknown_value(span)
    }

    fn increment_help(&self, increment: Increment, target: Operand, span: Span) -> Option<Help> {
        if !self.ast.is_place(increment.target) {
            return None;
        }
        let place = self.ast.code(increment.target, self.source.file(span));
        let (statement, reason) = if self.is_pointer(target.ty) {
            let starred = if increment.sign == Kind::Plus {
                Kind::StarPlus
            } else {
                Kind::StarMinus
            };
            (
                place
                    .clone()
                    .assign(Code::infix::<L3>(place, starred, Code::atom("1"))),
                POINTERS_MOVE,
            )
        } else {
            let update = format!("{place} {}= 1", increment.sign.spelling());
            (Code::new(update, Tightness::Loosest), "use an assignment")
        };
        let help = statement.instead_of(span, reason);
        Some(if self.ast.has_call(increment.target) {
            help.remark(", but keep the call's result in a variable, or it runs twice")
                .edits_if(false)
        } else if increment.is_statement {
            help
        } else {
            help.remark(" as a statement of its own").edits_if(false)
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
        if let Some(help) = errors::absent_type_help(text, &L3::LEXICON) {
            return error.help(help);
        }
        let structs = self.context.structs.iter();
        let candidates = structs.map(|(name, _)| self.names.text(name));
        match errors::did_you_mean(text, name.span, candidates.chain(["int", "bool"])) {
            Some(help) => error.help(help),
            None => error.help("the types are `int`, `bool`, structs and pointers"),
        }
    }
}
