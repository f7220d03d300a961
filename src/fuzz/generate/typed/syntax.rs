//! How each language spells a construct.

use super::functions::Signature;
use super::strings::MAX_STRING;
use super::{Body, Generator, Type};
use crate::front::Language;
use crate::fuzz::foreign;
use crate::fuzz::generate::indented;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    L3,
    C0,
    Prev,
}

use Dialect::{C0, L3, Prev};

/// `opaque(x)` is `x`, which the optimiser cannot know.
const L3_PRELUDE: &str = "\
void print_int(i : int) foreign
void print_newline() foreign
int abs(i : int) foreign
void show(x : int) { print_int(x); print_newline(); }
int opaque(x : int) { return x + abs(0); }";

/// An operation that gives a NaN is never folded.
const C0_PRELUDE: &str = "int opaque(int x) { return x + (ftoi(fdiv(0, 0)) ^ 0x80000000); }";

const C1_LIBRARIES: [&str; 7] = ["conio", "string", "parse", "util", "rand", "fpt", "dub"];

/// `clip` keeps the end of a long string, `hash` is a string's checksum, and `note` shows a
/// condition and is true.
fn c1_prelude() -> String {
    let uses = C1_LIBRARIES.map(|name| format!("#use <{name}>\n")).concat();
    format!(
        "{uses}{C0_PRELUDE}
string clip(string s) {{
  int n = string_length(s);
  return (n > {MAX_STRING} ? string_sub(s, (n - {MAX_STRING}), n) : s);
}}
int hash(string s) {{
  int h = 0;
  for (int i = 0; i < string_length(s); i++) h = h * 31 + char_ord(string_charat(s, i));
  return h;
}}
bool note(bool b) {{ printbool(b); return true; }}"
    )
}

const PREV_PRELUDE: [&str; 5] = [
    "; fun printint(i : int) : void",
    "; fun println() : void",
    "; fun show(x : int) : void = { printint(x) : println() }",
    "; var zero : int",
    "; fun opaque(x : int) : int = x + zero",
];

/// PREV has no input. This leaves 0, by way of Collatz's sequence.
const PREV_START: &str = "zero = 6; while zero != 1 do \
    if zero % 2 == 0 then zero = zero / 2 else zero = zero * 3 + 1 end end; \
    zero = zero - 1;";

impl Dialect {
    pub fn of(language: Language) -> Self {
        match language.family() {
            Language::L3 => L3,
            Language::Prev => Prev,
            _ => C0,
        }
    }

    fn language(self) -> Language {
        match self {
            L3 => Language::L3,
            C0 => Language::C0,
            Prev => Language::Prev,
        }
    }

    pub fn bits(self) -> u32 {
        if self == Prev { 64 } else { 32 }
    }

    pub fn and(self) -> &'static str {
        if self == Prev { "&" } else { "&&" }
    }

    pub fn or(self) -> &'static str {
        if self == Prev { "|" } else { "||" }
    }

    pub fn pointers_equal(self, equal: bool) -> &'static str {
        match (self, equal) {
            (L3, true) => "*==",
            (L3, false) => "*!=",
            (_, true) => "==",
            (_, false) => "!=",
        }
    }

    pub fn deref(self, pointer: &str) -> String {
        format!("({}{pointer})", if self == Prev { '@' } else { '*' })
    }

    pub fn field(self, record: &str, position: usize) -> String {
        format!("{record}.f{position}")
    }

    pub fn element(self, array: &str, index: &str) -> String {
        if self == Prev {
            format!("(@{array})[{index}]")
        } else {
            format!("{array}[{index}]")
        }
    }

    pub fn address(self, place: &str) -> Option<String> {
        match self {
            L3 => Some(format!("(&{place})")),
            C0 => None,
            Prev => Some(format!("(${place})")),
        }
    }

    /// The operators of `place op= e`.
    pub fn updates(self) -> &'static [&'static str] {
        match self {
            L3 => &["+", "+", "-", "*"],
            C0 => &["+", "+", "-", "*", "^", "|", "&"],
            Prev => &[],
        }
    }

    pub fn update(self, place: &str, op: &str, operand: &str) -> String {
        match (self, op, operand) {
            (C0, "+" | "-", "1") => format!("{place}{op}{op}"),
            _ if self.updates().contains(&op) => format!("{place} {op}= {operand}"),
            _ => format!("{place} = ({place} {op} {operand})"),
        }
    }

    /// An `if` with one statement, on one line.
    pub fn when(self, condition: &str, statement: &str) -> String {
        if self == Prev {
            format!("if {condition} then {statement} end;")
        } else {
            format!("if ({condition}) {statement};")
        }
    }

    pub fn open_if(self, condition: &str) -> String {
        if self == Prev {
            format!("if {condition} then")
        } else {
            format!("if ({condition}) {{")
        }
    }

    pub fn open_while(self, condition: &str, invariants: &str) -> String {
        if self == Prev {
            format!("while {condition} do")
        } else {
            format!("while ({condition}){invariants} {{")
        }
    }

    /// PREV separates statements, so there each list ends with a `none`.
    pub fn otherwise(self) -> String {
        let text = if self == Prev {
            "none else"
        } else {
            "} else {"
        };
        text.into()
    }

    pub fn close(self) -> String {
        if self == Prev { "none end;" } else { "}" }.into()
    }
}

impl Generator {
    pub(super) fn spell(&self, ty: &Type) -> String {
        match (ty, self.dialect) {
            (Type::Int, _) => "int".into(),
            (Type::Bool, _) => "bool".into(),
            (Type::Char, _) => "char".into(),
            (Type::String, _) => "string".into(),
            (Type::Tagged(_) | Type::AnyTagged, _) => "void*".into(),
            (Type::Function(id), _) => format!("op{id}*"),
            (Type::Record(record), C0) => format!("struct r{record}"),
            (Type::Record(record), _) => format!("r{record}"),
            (Type::Row(element), _) => format!("arr[{}] {}", self.length, self.spell(element)),
            (Type::Link(record), _) => self.spell(&Type::Record(*record).pointer()),
            (Type::Pointer(target), Prev) => format!("ptr {}", self.spell(target)),
            (Type::Array(element, _), Prev) => self.spell(&Type::Row(element.clone()).pointer()),
            (Type::Array(element, _), C0) => format!("{}[]", self.spell(element)),
            (Type::Pointer(target) | Type::Array(target, _), _) => {
                format!("{}*", self.spell(target))
            }
        }
    }

    fn typed_name(&self, name: &str, ty: &Type) -> String {
        if self.dialect == C0 {
            format!("{} {name}", self.spell(ty))
        } else {
            format!("{name} : {}", self.spell(ty))
        }
    }

    pub(super) fn null(&self, ty: &Type) -> String {
        if self.dialect == Prev {
            format!("([{}]null)", self.spell(ty))
        } else {
            "NULL".into()
        }
    }

    pub(super) fn is_not_null(&self, pointer: &str, ty: &Type) -> String {
        format!(
            "({pointer} {} {})",
            self.dialect.pointers_equal(false),
            self.null(ty)
        )
    }

    pub(super) fn allocate(&self, ty: &Type) -> String {
        match self.dialect {
            L3 => format!("alloc(1, {})", self.spell(ty)),
            C0 => format!("alloc({})", self.spell(ty)),
            Prev => format!("(new {})", self.spell(ty)),
        }
    }

    /// PREV ignores the count: its arrays have the length of their type.
    pub(super) fn allocate_array(&self, element: &Type, count: &str) -> String {
        match self.dialect {
            L3 => format!("alloc({count}, {})", self.spell(element)),
            C0 => format!("alloc_array({}, {count})", self.spell(element)),
            Prev => self.allocate(&Type::Row(element.clone().into())),
        }
    }

    pub(super) fn declare(&mut self, name: &str, ty: &Type, first: Option<&str>) {
        let typed_name = self.typed_name(name, ty);
        match self.dialect {
            L3 => self.body.declarations.push(format!("var {typed_name};")),
            C0 => {
                let initialiser = first.map_or(String::new(), |first| format!(" = {first}"));
                return self.line(format!("{typed_name}{initialiser};"));
            }
            Prev => self.body.declarations.push(format!("; var {typed_name}")),
        }
        if let Some(first) = first {
            self.assign(name, first);
        }
    }

    pub(super) fn assign(&mut self, place: &str, value: &str) {
        self.line(format!("{place} = {value};"));
    }

    pub(super) fn discard(&mut self, value: &str) {
        self.line(format!(
            "{}{value};",
            if self.dialect == Prev { "[void]" } else { "" }
        ));
    }

    pub(super) fn print(&mut self, number: &str) {
        let function = if self.dialect == C0 {
            "print_int"
        } else {
            "show"
        };
        self.line(format!("{function}({number});"));
    }

    /// A function's name, parameters and result.
    pub(super) fn header(&self, signature: &Signature) -> String {
        let parameters: Vec<_> = signature
            .parameters
            .iter()
            .map(|parameter| self.typed_name(&parameter.name, &parameter.ty))
            .collect();
        let parameters = parameters.join(", ");
        let name = &signature.name;
        let result = signature.result.as_ref();
        let ty = result.map_or("void".into(), |ty| self.spell(ty));
        if self.dialect == Prev {
            format!("fun {name}({parameters}) : {ty}")
        } else {
            format!("{ty} {name}({parameters})")
        }
    }

    /// The lines of a function whose last act is to give `result`.
    pub(super) fn definition(&self, header: &str, body: Body, result: Option<&str>) -> Vec<String> {
        if self.dialect == Prev {
            let opening = format!("; {header} = {{");
            return compound(opening, body, result.unwrap_or("none"), "}");
        }
        let lines = [
            body.declarations,
            body.lines,
            Vec::from_iter(result.map(|result| format!("return {result};"))),
        ];
        [format!("{header}{} {{", body.contract)]
            .into_iter()
            .chain(indented(lines.concat()))
            .chain(["}".into()])
            .collect()
    }

    fn record_definitions(&self) -> Vec<String> {
        let definitions = self.records.iter().enumerate().map(|(record, fields)| {
            let fields: Vec<_> = fields
                .iter()
                .enumerate()
                .map(|(at, ty)| self.typed_name(&format!("f{at}"), ty))
                .collect();
            match self.dialect {
                Prev => format!("; typ r{record} : rec({})", fields.join(", ")),
                _ => format!("struct r{record} {{ {}; }};", fields.join("; ")),
            }
        });
        definitions.collect()
    }

    /// The whole program, once the body is that of `main`.
    pub(super) fn text(mut self) -> String {
        let typedefs = self.function_types.iter().map(|ty| ty.typedef.clone());
        let mut items: Vec<_> = typedefs.chain(self.record_definitions()).collect();
        if self.plan.calls_c {
            items.extend(foreign::declarations(self.dialect.language()));
        }
        items.append(&mut self.definitions);
        let mut main = std::mem::take(&mut self.body);
        let lines = match self.dialect {
            L3 => [
                vec![L3_PRELUDE.into()],
                items,
                self.definition("void main()", main, None),
            ]
            .concat(),
            C0 => {
                let prelude = if self.is_c1 {
                    c1_prelude()
                } else {
                    C0_PRELUDE.into()
                };
                [
                    vec![prelude],
                    items,
                    self.definition("int main()", main, Some("h")),
                ]
                .concat()
            }
            Prev => {
                main.lines.insert(0, PREV_START.into());
                main.declarations
                    .extend(PREV_PRELUDE.map(String::from).into_iter().chain(items));
                compound("{".into(), main, "h", "}")
            }
        };
        lines.join("\n") + "\n"
    }
}

/// PREV's `{ statements : result where declarations }`. A spare first declaration lets each of the
/// rest start with `;`.
pub fn compound(opening: String, body: Body, result: &str, closing: &str) -> Vec<String> {
    let middle = format!("none : {result} where typ spare : void");
    let lines = [opening]
        .into_iter()
        .chain(indented(body.lines))
        .chain([middle])
        .chain(indented(body.declarations));
    lines.chain([closing.into()]).collect()
}
