//! A program's foreign interface as C declarations: its foreign and exported functions, and the
//! structs they reach.
//!
//! Memory that C can reach is laid out as C would lay it out on the target, so the declarations are
//! the same for every target.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::support::recurse;
use crate::target::Target;
use crate::tree::{Function, PointerKind, Program, RecordId, Type, TypeId, Types};

const TITLE: &str = "\
/* Written by `l3 header`. A bool is an int, and any value but 0 is true. */
#pragma once
";

const PRELUDE: &str = r#"
#ifdef __cplusplus
extern "C" {
#endif

#ifndef L3_ELEMENT
/* An L3 pointer. It is passed and returned by address, and stored in place. It is NULL if its base is. */
typedef struct l3_pointer {
    void *base;
    int offset, size;
} l3_pointer;

/* What L3 writes as pointer[index], with no check. */
#define L3_ELEMENT(type, pointer, index) (((type *)(pointer)->base)[(pointer)->offset + (index)])
#endif

/* Zeroed memory that the collector frees. */
void *_alloc(unsigned bytes);
/* Ends the program with a run-time error. */
void _l3_error(const char *file, int line, const char *message);
"#;

const POSTLUDE: &str = "\n#ifdef __cplusplus\n}\n#endif\n";

/// The keywords of C and C++, the macros that compilers define unasked, and the prelude's own
/// names.
const RESERVED: &str = "L3_ELEMENT NULL _Alignas _Alignof _Atomic _Bool _Complex _Generic _Noreturn _Static_assert \
    _Thread_local _alloc _l3_error alignas alignof and and_eq asm auto bitand bitor bool break case catch char class \
    compl concept const const_cast consteval constexpr constinit continue decltype default delete do double \
    dynamic_cast else enum explicit export extern false float for friend goto i386 if inline int l3_pointer linux long \
    mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register \
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast struct switch \
    template this thread_local throw true try typedef typeid typename typeof union unix unsigned using virtual void \
    volatile wchar_t while xor xor_eq";

/// Given a target, the header refuses to be compiled for any other.
pub fn c_header(program: &Program, target: Option<Target>) -> String {
    let mut writer = Writer {
        types: &program.types,
        tags: Scope::default(),
        names: FxHashMap::default(),
        records: Vec::new(),
    };
    let mut scope = Scope::default();
    // Foreign functions are named first, so they keep their own names if two clash.
    let foreign = writer.prototypes(program, &mut scope, |function| function.body.is_none());
    let exported = writer.prototypes(program, &mut scope, |function| {
        function.body.is_some() && function.exported
    });
    [
        TITLE,
        &target.map_or(String::new(), target_check),
        PRELUDE,
        &writer.structs(),
        &section("Defined in C, or by the runtime", &foreign),
        &section("Defined by the program", &exported),
        POSTLUDE,
    ]
    .concat()
}

fn target_check(target: Target) -> String {
    let (name, flag) = match target {
        Target::I386 => ("__i386__", "-m32"),
        Target::X86_64 => ("__x86_64__", "-m64"),
    };
    format!(
        "\n#ifndef {name}\n#error \"this header is for {target}: compile with {flag}\"\n#endif\n"
    )
}

fn section(title: &str, lines: &str) -> String {
    if lines.is_empty() {
        String::new()
    } else {
        format!("\n/* {title} */\n{lines}")
    }
}

/// Hands out distinct names that C accepts, as close as can be to the source's.
#[derive(Default)]
struct Scope(FxHashSet<String>);

impl Scope {
    fn declare(&mut self, wanted: &str) -> String {
        let mut name = wanted.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if name.is_empty() || RESERVED.split(' ').any(|word| word == name) {
            name.push('_');
        }
        while !self.0.insert(name.clone()) {
            name += &format!("_{}", self.0.len());
        }
        name
    }
}

struct Writer<'a> {
    types: &'a Types,
    tags: Scope,
    names: FxHashMap<RecordId, String>,
    /// The structs that have been mentioned, in that order.
    records: Vec<RecordId>,
}

impl Writer<'_> {
    fn prototypes(
        &mut self,
        program: &Program,
        scope: &mut Scope,
        wanted: fn(&Function) -> bool,
    ) -> String {
        let mut lines = String::new();
        for (id, function) in program.functions.iter() {
            if wanted(function) && Some(id) != program.entry {
                lines += &self.prototype(program, function, scope);
            }
        }
        lines
    }

    fn prototype(&mut self, program: &Program, function: &Function, scope: &mut Scope) -> String {
        let mut locals = Scope::default();
        let mut parameters = Vec::new();
        for &id in &function.parameters {
            let parameter = &program.variables[id];
            if parameter.ty != TypeId::VOID {
                parameters.push(self.passed(parameter.ty, &locals.declare(&parameter.name)));
            }
        }
        let parameters = if parameters.is_empty() {
            "void".to_owned()
        } else {
            parameters.join(", ")
        };
        let name = scope.declare(&function.symbol);
        let label = if name == function.symbol {
            String::new()
        } else {
            format!(" __asm__(\"{}\")", function.symbol)
        };
        let declaration = self.passed(function.result, &format!("{name}({parameters})"));
        format!("{declaration}{label};\n")
    }

    /// Declares a parameter or a result, where whatever has several parts goes by address.
    fn passed(&mut self, ty: TypeId, declarator: &str) -> String {
        match self.types[ty] {
            Type::Pointer(PointerKind::Fat, _) | Type::Record(_) => {
                self.stored(ty, &format!("*{declarator}"))
            }
            _ => self.stored(ty, declarator),
        }
    }

    /// Declares something as it lies in memory.
    fn stored(&mut self, mut ty: TypeId, declarator: &str) -> String {
        // The stars before the name, and the array lengths after it.
        let mut prefix = String::new();
        let mut suffix = String::new();
        let base = loop {
            ty = match self.types[ty] {
                // No front end lets a function pointer or a tagged one reach a foreign function.
                Type::Void | Type::Function(_) | Type::Pointer(PointerKind::Tagged, _) => {
                    break "void".to_owned();
                }
                Type::String => {
                    prefix.push('*');
                    break "const char".to_owned();
                }
                Type::Bool | Type::Char | Type::Int => break "int".to_owned(),
                Type::Long | Type::Pointer(PointerKind::Wide, _) => break "long long".to_owned(),
                Type::Pointer(PointerKind::Fat, target) => break self.fat_pointer(target),
                Type::Record(record) => break format!("struct {}", self.tag(record)),
                // C cannot point to an array of an incomplete struct, so this points to the first
                // element.
                Type::Array(element, _) if prefix.ends_with('*') => element,
                Type::Array(element, length) => {
                    suffix += &format!("[{length}]");
                    element
                }
                Type::Pointer(PointerKind::Thin | PointerKind::Counted, target) => {
                    prefix.push('*');
                    target
                }
            };
        };
        format!("{base} {prefix}{declarator}{suffix}")
    }

    /// Its target is named in a comment, as L3 spells it.
    fn fat_pointer(&mut self, mut target: TypeId) -> String {
        let mut stars = String::from("*");
        while let Type::Pointer(_, inner) = self.types[target] {
            stars.push('*');
            target = inner;
        }
        let name = match self.types[target] {
            Type::Record(record) => self.tag(record),
            Type::Bool => "bool",
            _ => "int",
        };
        format!("/* {name}{stars} */ l3_pointer")
    }

    fn tag(&mut self, record: RecordId) -> &str {
        self.names.entry(record).or_insert_with(|| {
            self.records.push(record);
            self.tags.declare(&self.types.records[record].name)
        })
    }

    /// Declares all the structs that have been mentioned or that those mention, and then defines
    /// them.
    fn structs(&mut self) -> String {
        let mut defined = FxHashSet::default();
        let mut definitions = String::new();
        // Defining one struct may add more to the list.
        let mut next = 0;
        while let Some(&record) = self.records.get(next) {
            self.define(record, &mut defined, &mut definitions);
            next += 1;
        }
        let declarations: String = self
            .records
            .iter()
            .map(|record| format!("\nstruct {};", self.names[record]))
            .collect();
        if declarations.is_empty() {
            declarations
        } else {
            format!("{declarations}\n{definitions}")
        }
    }

    /// The structs that it holds in place come first.
    fn define(&mut self, record: RecordId, defined: &mut FxHashSet<RecordId>, text: &mut String) {
        if !defined.insert(record) {
            return;
        }
        let types = self.types;
        let mut scope = Scope::default();
        let mut body = String::new();
        for field in &types.records[record].fields {
            let mut held = field.ty;
            while let Type::Array(element, _) = types[held] {
                held = element;
            }
            if let Type::Record(inner) = types[held] {
                recurse(|| self.define(inner, defined, text));
            }
            if held != TypeId::VOID {
                let declaration = self.stored(field.ty, &scope.declare(&field.name));
                body += &format!("    {declaration};\n");
            }
        }
        *text += &format!("\nstruct {} {{\n{body}}};\n", self.tag(record));
    }
}
