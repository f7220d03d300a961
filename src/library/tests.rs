//! Holds the table to the runtime's archive and to the manual. `machine::runtime` holds it to the
//! machine.

use std::collections::BTreeSet;

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSymbol, SymbolKind};

use super::{Library, Syntax, Unusable, all, by_symbol};
use crate::tree::{self, PointerKind, Program, Type, Variable};

#[test]
fn the_c0_headers_declare_exactly_their_rows() {
    for name in [
        "conio", "string", "parse", "file", "args", "img", "fpt", "dub",
    ] {
        let path = format!(
            "{}/src/front/c0/libraries/{name}.h0",
            env!("CARGO_MANIFEST_DIR")
        );
        let header = std::fs::read_to_string(path).unwrap();
        let declared: Vec<_> = header
            .lines()
            .filter(|line| line.starts_with(char::is_alphabetic) && line.contains('('))
            .map(|line| format!("{};", line.trim_end_matches(';')))
            .collect();
        let rows = Library::native(name).unwrap().functions();
        let expected: Vec<_> = rows.map(|row| row.native_declaration()).collect();
        assert_eq!(declared, expected);
    }
}

#[test]
fn symbols_are_unique_and_so_are_names_within_a_library() {
    for function in all() {
        assert_eq!(by_symbol(function.symbol), Some(function));
        assert_eq!(function.library.by_name(function.name), Some(function));
    }
}

#[test]
fn the_table_lists_the_public_functions_of_the_archive() {
    let bytes = l3_runtime::archive(l3_runtime::Variant::Standalone);
    let mut public = BTreeSet::new();
    for member in ArchiveFile::parse(bytes).unwrap().members() {
        let member = member.unwrap().data(bytes).unwrap();
        for symbol in object::File::parse(member).unwrap().symbols() {
            if symbol.is_weak() && symbol.is_definition() && symbol.kind() == SymbolKind::Text {
                public.insert(symbol.name().unwrap());
            }
        }
    }
    // Only the output of C compilers and glibc's macros call these.
    public.retain(|name| !name.starts_with("__") && !["bcmp", "getc", "putc"].contains(name));
    public.retain(|name| !name.starts_with("l3."));
    assert_eq!(public, all().map(|function| function.symbol).collect());
}

#[test]
fn the_runtime_agrees_on_which_functions_can_fail() {
    for function in all() {
        assert_eq!(
            l3_runtime::reports_errors(function.symbol),
            function.can_fail,
            "{}",
            function.symbol
        );
    }
}

#[test]
fn the_manual_names_every_function() {
    let manual = concat!(
        include_str!("../../docs/runtime.md"),
        include_str!("../../docs/c0-libraries.md"),
        include_str!("../../docs/runtime-interface.md")
    );
    let words: BTreeSet<_> = manual
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .collect();
    for function in all() {
        assert!(words.contains(function.name), "{}", function.name);
    }
}

#[test]
fn each_language_spells_the_declarations_that_it_can() {
    let spell = |symbol, syntax| by_symbol(symbol).unwrap().declaration(syntax);
    for (symbol, syntax, expected) in [
        (
            "gfx_point",
            Syntax::L3,
            "void gfx_point(x : int, y : int) foreign",
        ),
        ("printint", Syntax::Prev, "fun printint(i : int) : void"),
        ("printint", Syntax::C, "void printint(long long i);"),
        ("c0.print_int", Syntax::C0, "void print_int(int n);"),
        ("dless", Syntax::C0, "bool dless(dub x, dub y);"),
    ] {
        assert_eq!(spell(symbol, syntax).as_deref(), Some(expected));
    }
    assert_eq!(spell("printint", Syntax::L3), None);
    assert_eq!(spell("print_int", Syntax::Prev), None);
    for function in all() {
        assert!(function.native_declaration().contains(function.name));
    }
    assert_eq!(
        Library::Fpt.by_name("print_int").unwrap().symbol,
        "c0.print_int"
    );
}

/// Whether such a declaration of `symbol` matches exactly, and whether its arguments are usable.
fn compare(symbol: &str, parameters: &[Type], result: Type) -> (bool, Result<(), Unusable>) {
    let mut program = Program::default();
    let mut declared = tree::Function {
        name: symbol.to_owned(),
        symbol: symbol.to_owned(),
        span: Default::default(),
        parameters: Vec::new(),
        result: program.types.intern(result),
        body: None,
        exported: false,
        parent: None,
    };
    for &ty in parameters {
        let variable = Variable {
            name: String::new(),
            span: Default::default(),
            ty: program.types.intern(ty),
            owner: None,
            hides: None,
        };
        declared.parameters.push(program.variables.push(variable));
    }
    let function = by_symbol(symbol).unwrap();
    (
        function.matches(&program, &declared),
        function.check_arguments(&program, &declared),
    )
}

#[test]
fn a_declaration_is_exact_or_usable_or_neither() {
    use Type::{Bool, Char, Int, Long, Void};
    let fat = Type::Pointer(PointerKind::Fat, tree::TypeId::INT);
    let wide = Type::Pointer(PointerKind::Wide, tree::TypeId::INT);

    assert_eq!(compare("gfx_point", &[Int, Int], Void), (true, Ok(())));
    assert_eq!(compare("dtoi", &[wide], Int), (true, Ok(())));
    assert_eq!(compare("print_int", &[Int], Int), (false, Ok(())));
    for (symbol, parameters, expected) in [
        ("print_int", &[Bool][..], Ok(())),
        ("print_int", &[Long], Ok(())),
        ("print_int", &[Void, Char, fat], Ok(())),
        ("puts", &[Int], Ok(())),
        ("print_int", &[], Err(Unusable::Missing("i"))),
        ("gfx_point", &[Int], Err(Unusable::Missing("y"))),
        ("print_int", &[fat], Err(Unusable::NotANumber("i"))),
        ("print_int", &[wide], Err(Unusable::NotANumber("i"))),
        ("printint", &[Int, Int], Err(Unusable::TooNarrow("i"))),
        ("gfx_point", &[Long, Long], Err(Unusable::TooWide("x"))),
    ] {
        assert_eq!(
            compare(symbol, parameters, Void),
            (false, expected),
            "{symbol}{parameters:?}"
        );
    }
}
