//! Errors and warnings: what is said, where, how often, and in which format.

use crate::fixes::after_first_fix;
use crate::support::{Folder, assert_mentions, project};

/// What `l3 check` says of one file, with these flags.
fn messages(name: &str, text: &str, flags: &[&str]) -> String {
    Folder::with(&[(name, text)])
        .l3(&[&["check", name], flags].concat())
        .stderr
}

/// Requires exactly these messages, each given by its line and a phrase.
#[track_caller]
fn assert_reports(name: &str, text: &str, severity: &str, wanted: &[(u32, &str)]) {
    let report = messages(name, text, &["--message-format", "short"]);
    assert_eq!(report.lines().count(), wanted.len(), "{report}");
    for (message, (line, phrase)) in report.lines().zip(wanted) {
        assert_mentions(message, &[&format!("{severity}: {name}:{line}:"), phrase]);
    }
}

#[test]
fn each_wrong_fixture_has_just_the_error_that_it_names() {
    for language in ["l3", "c0", "prev", "tinyc"] {
        for entry in project(&format!("fixtures/{language}/errors"))
            .read_dir()
            .unwrap()
        {
            let entry = entry.unwrap();
            let text = std::fs::read_to_string(entry.path()).unwrap();
            let mut marks = (1..).zip(text.lines()).filter_map(|(number, line)| {
                line.split_once("expect: compile-error: ")
                    .map(|(_, phrase)| (number, phrase))
            });
            assert_reports(
                entry.file_name().to_str().unwrap(),
                &text,
                "error",
                &[marks.next().unwrap()],
            );
        }
    }
}

const TWICE: &str = "void main() {\n  var total : int;\n  var total : bool;\n  totl = true;\n}\n";

#[test]
fn for_people_the_source_is_quoted() {
    let wanted = "\
error: variable `total` is declared twice
 --> a.l3:3:7
  |
2 |   var total : int;
  |       ----- first declared here
3 |   var total : bool;
  |       ^^^^^ declared again here

error: undeclared variable `totl`
 --> a.l3:4:3
  |
4 |   totl = true;
  |   ^^^^ not found in this scope
  |
  = help: did you mean `total`?

";
    assert_eq!(messages("a.l3", TWICE, &[]), wanted);
    assert_mentions(
        &messages("a.l3", TWICE, &["--color", "always"]),
        &["\x1b[", "declared twice"],
    );
}

#[test]
fn json_has_every_part_and_keeps_the_name_as_text() {
    let name = "a \"b\"\nc.l3";
    let report = messages(name, TWICE, &["--message-format", "json"]);
    let objects: Vec<serde_json::Value> = report
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let wanted = serde_json::json!({
        "severity": "error", "message": "variable `total` is declared twice", "help": null, "note": null, "fix": [],
        "file": name, "line": 3, "column": 7, "end_line": 3, "end_column": 12, "label": "declared again here",
        "related": {
            "file": name, "line": 2, "column": 7, "end_line": 2, "end_column": 12, "label": "first declared here",
        },
    });
    assert_eq!((objects.len(), &objects[0]), (2, &wanted));
    assert_eq!(objects[1]["help"], "did you mean `total`?");
    assert_eq!(
        messages(name, TWICE, &["--message-format", "short"])
            .lines()
            .count(),
        2
    );
}

#[test]
fn independent_errors_are_all_reported_in_l3() {
    let text = "struct s { a : int; b int; c : bool; };
        int f(x : int, ) { return x; }
        void main() {
          var v : s;
          v.a = (1 + ;
          if (v.b > ) { v.c = 1; } else { f(1, 2); }
          while (v.c) v.a = 2 3;
          missing = missing + 1;
        }";
    let wanted = [
        (1, "expected `:`"),
        (2, "expected a name"),
        (5, "expected an expression"),
        (6, "expected an expression"),
        (6, "expected `bool`"),
        (7, "expected `;`"),
        (8, "undeclared variable"),
    ];
    assert_reports("a.l3", text, "error", &wanted);
}

#[test]
fn independent_errors_are_all_reported_in_c0() {
    let text = "int f() { int x; return x; }
        int main() {
          int y = 1 +;
          for (int i = 0; i < y; i+) { bool b = i; }
          y = f()
          return g(y);
        }";
    let wanted = [
        (1, "before it is set"),
        (3, "an expression"),
        (4, "an expression"),
        (4, "`bool`"),
        (5, "`;`"),
        (6, "`g`"),
    ];
    assert_reports("a.c0", text, "error", &wanted);
}

#[test]
fn independent_errors_are_all_reported_in_prev() {
    let text = "{ x = * 2;
          if x > then y = 'a' end;
          y = z
          y = true
          : w
          where var y : int; var z : ;
          fun f() : int = );
          var x : int }";
    let wanted = [
        (1, "an expression"),
        (2, "an expression"),
        (2, "`char`"),
        (3, "`;`"),
        (4, "`bool`"),
        (5, "`w`"),
        (6, "a type"),
        (7, "an expression"),
    ];
    assert_reports("a.prev", text, "error", &wanted);
}

#[test]
fn independent_errors_are_all_reported_in_tinyc() {
    let text = "int g = ;
        int f(int a) { a = a + ; return b; }
        { g = f(1, 2);
          while (g <) g = c; }";
    let wanted = [
        (1, "a number"),
        (2, "an expression"),
        (2, "`b`"),
        (3, "takes 1 argument"),
        (4, "an expression"),
        (4, "`c`"),
    ];
    assert_reports("a.tinyc", text, "error", &wanted);
}

#[test]
fn an_error_in_a_header_points_into_the_header() {
    let folder = Folder::with(&[
        ("a.l4", "int main() { return 0; }"),
        ("a.h0", "\nint f() { return 1; }"),
        ("b.h0", "int main();"),
    ]);
    folder
        .shell("l3 check a.l4")
        .fails(1, &["a.h0:2:5", "a header cannot define a function"]);
    folder
        .shell("l3 check a.l4 --header b.h0")
        .fails(1, &["b.h0:1:5", "a header cannot declare `main`"]);
    folder
        .shell("l3 check a.l4 --header c.h0")
        .fails(1, &["c.h0", "no such file"]);
}

#[test]
fn an_error_in_a_source_quotes_the_header_that_explains_it() {
    let files = [
        ("a.c0", "int main() { return f(); }"),
        ("a.h0", "\nint f(int x);"),
    ];
    Folder::with(&files).shell("l3 check a.c0").fails(
        1,
        &["a.c0:1:21", "a.h0:2:5", "int f(int x);", "declared here"],
    );
}

#[test]
fn a_file_in_the_other_l3_is_recognised() {
    assert_mentions(
        &messages("a.l3", "int main() { int x = 1; return x; }", &[]),
        &["--lang c0"],
    );
    assert_mentions(
        &messages("a.l3", "//test return 0\nvoid main() { var x : int; }", &[]),
        &["--lang l3"],
    );
    assert!(
        !messages(
            "a.l3",
            "int main() { var x : int; var y : int; return x; }",
            &[]
        )
        .contains("--lang")
    );
    assert_eq!(
        messages("a.l3", "//test of comments\nvoid main() { }", &[]),
        ""
    );
}

#[test]
fn warnings_of_l3() {
    let text = "int f(p : int*) {
          var unused, early, _meant : int;
          p[f(p)] += early / 0;
          early = 1 << 32;
          --early;
          while (true) { break; f(p); }
          return 1;
          f(p);
        }";
    let wanted = [
        (2, "unused variable `unused`"),
        (3, "this call runs twice"),
        (3, "`early` is read before it is set"),
        (3, "division by zero"),
        (4, "shift count 32"),
        (5, "changes nothing"),
        (6, "unreachable code"),
        (8, "unreachable code"),
    ];
    assert_reports("a.l3", text, "warning", &wanted);
    assert_eq!(
        Folder::with(&[("a.l3", text)])
            .shell("l3 check -w a.l3")
            .stderr,
        ""
    );
    assert_reports(
        "a.l3",
        &format!("{text} int"),
        "error",
        &[(9, "expected a name")],
    );
}

#[test]
fn main_of_l3_may_return_its_status_with_a_warning() {
    let text = "void main() { var p : int*; p = alloc(2, int); return size(p) + 1; }";
    assert_reports("a.l3", text, "warning", &[(1, "call `exit`")]);
    for level in ["-O0", "-O2"] {
        let folder = Folder::with(&[("a.l3", text)]);
        folder
            .l3(&["run", level, "a.l3"])
            .fails(3, &["exit status"]);
    }
    let other = "void f() { return 1; }";
    assert_reports("a.l3", other, "error", &[(1, "`f` is void")]);
}

#[test]
fn a_library_function_with_other_types_draws_the_right_declaration() {
    let prev = |declaration| format!("{{ none : 0 where {declaration} }}");
    for (name, wrong, right) in [
        (
            "a.l3",
            "int print_space() foreign".to_owned(),
            "void print_space(n : int) foreign".to_owned(),
        ),
        (
            "a.prev",
            prev("fun printint(c : char) : void"),
            prev("fun printint(i : int) : void"),
        ),
    ] {
        assert_reports(name, &wrong, "warning", &[(1, "has other types")]);
        assert_eq!(after_first_fix(name, &wrong).unwrap(), right);
        assert_reports(name, &right, "warning", &[]);
    }
    assert_reports("a.l3", "void print_int(b : bool) { }", "warning", &[]);
}

#[test]
fn warnings_of_the_other_languages() {
    let c0 = "int main() { int unused = 1; int* p = alloc(int);\n *p %= 0;\n return 1 >> -1;\n *p = 1; }";
    assert_reports(
        "a.c0",
        c0,
        "warning",
        &[
            (1, "unused"),
            (2, "division by zero"),
            (3, "shift count -1"),
            (4, "unreachable"),
        ],
    );
    let prev = "{ x = x / 0 : x where var x : int;\n var unused : bool }";
    assert_reports(
        "a.prev",
        prev,
        "warning",
        &[
            (1, "before it is set"),
            (1, "division by zero"),
            (2, "unused"),
        ],
    );
    assert_reports(
        "a.tinyc",
        "{ int unused = 0;\n return 1; 2; }",
        "warning",
        &[(1, "unused"), (2, "unreachable")],
    );
}

#[test]
fn relying_on_zeroed_variables_is_no_cause_for_a_warning() {
    let l3 = "struct node { next : node*; };
        void set(p : int*) foreign
        int f(ignored : int, b : bool) {
          var sum, maybe, given, i : int;
          var list, node : node*;
          var record : node;
          sum += 1;
          if (b) maybe = 1;
          set(&given);
          while (i < 3) { node = alloc(1, node); node->next = list; list = node; i = i + 1; }
          if (record.next *== NULL) return sum + maybe + given; else return 0;;
        }";
    assert_reports("a.l3", l3, "warning", &[]);
    assert_reports(
        "a.prev",
        "{ set() : x where var x : int; fun set() : void = { x = 1 : none } }",
        "warning",
        &[],
    );
}

#[test]
fn a_stray_semicolon_is_a_cause_for_a_warning_only_where_it_misleads() {
    let l3 = "bool f() foreign
        void main() {
          if (f());
            f();
          if (f()) f(); else;
          while (f());
            f();
          while (f());
          if (f())
            ;
          if (f()); else f();
          if (f()) {}
        }";
    let wanted = [
        (3, "`if` has an empty body"),
        (5, "`else` has an empty body"),
        (6, "loop has an empty body"),
    ];
    assert_reports("a.l3", l3, "warning", &wanted);
}

#[test]
fn a_comparison_is_no_statement() {
    let assign = "to assign, write `=`";
    let l3 = "void f(i : int, p : int*) {\n i == 3;\n for (i = 0; i < 3; i < 4) p *== NULL; }";
    assert_reports(
        "a.l3",
        l3,
        "warning",
        &[(2, assign), (3, "does nothing"), (3, assign)],
    );
    let c0 = "int main() /*@ensures \\result == 0; @*/ { int i = 0;\n i == 1; return i; }";
    assert_reports("a.c0", c0, "warning", &[(2, assign)]);
    // The last statement of a TinyC program gives its result.
    let tinyc = "int g = 0; int f() g == 1;\n if f() then g == 2; else g < 3;";
    assert_reports("a.tinyc", tinyc, "warning", &[(1, assign)]);
}

#[test]
fn a_variable_that_is_only_set_is_a_cause_for_a_warning() {
    let l3 = "struct s { a : int; };
        int f(parameter : int) {
          var set, _meant, pointed, index : int;
          var counted : int;
          var record : s;
          var p : int*;
          parameter = 1; set = 1; _meant = 1; pointed = 1; index = 0;
          counted += 1; record.a = 1;
          p = &pointed; p[index] = 2;
          return 0;
        }";
    let wanted = [
        (3, "`set` is set but never read"),
        (4, "`counted` is set"),
        (5, "`record` is set"),
    ];
    assert_reports("a.l3", l3, "warning", &wanted);
    let c0 = "int main() { int n = 0; int proved = 0;\n n++; proved = 1; /*@assert proved > 0; @*/ return 0; }";
    assert_reports("a.c0", c0, "warning", &[(1, "`n` is set")]);
    let prev =
        "{ x = 1; a[0] = 1 : f() where var x : int;\n var a : arr[1] int; fun f() : int = x }";
    assert_reports("a.prev", prev, "warning", &[(2, "`a` is set")]);
    let tinyc = "int f() { int g = 0; int own = 0; own = g = 1; return h(); }
        int g = 0; int h() return g; f();";
    assert_reports("a.tinyc", tinyc, "warning", &[(1, "`own` is set")]);
}

#[test]
fn a_slip_that_needs_a_choice_gets_help_and_no_edit() {
    let l3 = |body| format!("int g() foreign void f(p : int*, n : int, b : bool*) {{ {body} }}");
    let c0 = |body| format!("int main() {{ int[] a = alloc_array(int, 1); {body} return a[0]; }}");
    let prev = |body| format!("{{ {body} : x where var x : int }}");
    for (name, text, advice) in [
        (
            "a.l3",
            l3("p[n++] = 1;"),
            "`n += 1` as a statement of its own",
        ),
        ("a.l3", l3("p[g()]++;"), "or it runs twice"),
        (
            "a.l3",
            l3("while ((n = g()) != 0) n = 1;"),
            "a statement of its own",
        ),
        (
            "a.l3",
            l3("if (b) n = 1;"),
            "write `*b`; to test the pointer, `b *!= NULL`",
        ),
        ("a.l3", l3("*b = (n < 1) & (g() < 1);"), "may skip the call"),
        ("a.l3", l3("int* q, r;"), "`var q : int*; var r : int;`"),
        ("a.l3", l3("free(p);"), "freed by itself"),
        ("a.l3", l3("double d;"), "no floating-point types"),
        (
            "a.c0",
            c0("a[0] = a.length;"),
            r"only a contract can ask for `\length(a)`",
        ),
        ("a.c0", c0("a[0] = 010;"), "write `10`, or `8`"),
        ("a.c0", c0("int* p, q;"), "a declaration of its own"),
        ("a.c0", c0("switch (a[0]) { }"), "no `switch`"),
        (
            "a.c0",
            "t f() { return 1; } typedef int t; int main() { return 0; }".into(),
            "declared below",
        ),
        ("a.prev", prev("return x"), "no `return`"),
        (
            "a.prev",
            prev("x = if x > 0 then 1 else 0 end"),
            "`if` is a statement",
        ),
        (
            "a.prev",
            prev("for x = 1 to 3 do none end"),
            "the only loop is",
        ),
    ] {
        assert_reports(name, &text, "error", &[(1, advice)]);
        assert_eq!(after_first_fix(name, &text), None);
    }
}

/// One example for each language that has blocks within blocks.
const EXAMPLES: [&str; 4] = ["primes.l3", "search.c0", "pi.prev", "euclid.tinyc"];

fn example(name: &str) -> String {
    std::fs::read_to_string(project(&format!("examples/{name}"))).unwrap()
}

#[test]
fn indentation_finds_where_any_block_lost_its_delimiter() {
    let words = |text: &str| text.split_whitespace().collect::<String>();
    for name in EXAMPLES {
        let text = example(name);
        let mut trials = 0;
        for (delimiter, after) in [("}", "\n"), ("end", "\n"), ("end", ";\n"), ("{", "\n")] {
            for (at, _) in text.match_indices(&format!("{delimiter}{after}")) {
                let starts_line = text[..at].trim_end_matches(' ').ends_with('\n');
                // PREV's outermost `{` has no header to be indented from.
                if starts_line == (delimiter == "{") {
                    continue;
                }
                let wrong = format!("{}{}", &text[..at], &text[at + delimiter.len()..]);
                let report = messages(name, &wrong, &["--message-format", "short"]);
                assert_eq!(report.lines().count(), 1, "{report}");
                let mended = after_first_fix(name, &wrong).unwrap_or_else(|| panic!("{report}"));
                assert_eq!(words(&mended), words(&text), "{report}");
                trials += 1;
            }
        }
        assert!(trials > 1, "{name}");
    }
}

#[test]
fn errors_outside_a_function_that_lost_a_brace_are_still_reported() {
    let text = "int f(x : int) {\n  if (x > 0) {\n    return 1;\n  return 0;\n}\nvoid main() {\n  f(true);\n}";
    assert_reports(
        "a.l3",
        text,
        "error",
        &[(2, "never closed"), (7, "found `bool`")],
    );
}

#[test]
fn a_declaration_that_lost_its_name_excuses_one_other_name() {
    let l3 = "void main() {\n var : int;\n lost = 1;\n other = lost; }";
    assert_reports("a.l3", l3, "error", &[(2, "a name"), (4, "`other`")]);
    let prev = "{ lost = 1;\n other = lost : 0\n where var : int }";
    assert_reports("a.prev", prev, "error", &[(2, "`other`"), (3, "a name")]);
}

#[test]
fn deleting_one_token_seldom_draws_a_second_error() {
    const TRIALS: usize = 60;
    for name in EXAMPLES {
        let text = example(name);
        let code = text.lines().map(|line| {
            line.split("// ")
                .next()
                .unwrap()
                .split("# ")
                .next()
                .unwrap()
        });
        let code = Vec::from_iter(code).join("\n") + "\n";
        // Each word, and each other character.
        let mut tokens: Vec<std::ops::Range<usize>> = Vec::new();
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        for (at, character) in code.char_indices() {
            match tokens.last_mut() {
                Some(last) if is_word(character) && code[..at].ends_with(is_word) => last.end += 1,
                _ if character.is_whitespace() => {}
                _ => tokens.push(at..at + 1),
            }
        }
        let mut echoes = Vec::new();
        for trial in 0..TRIALS {
            let mut wrong = code.clone();
            wrong.replace_range(tokens[trial * tokens.len() / TRIALS].clone(), " ");
            let report = messages(name, &wrong, &["-w", "--message-format", "short"]);
            if report.lines().count() > 1 {
                echoes.push(report);
            }
        }
        assert!(echoes.len() * 20 <= TRIALS, "{}", echoes.join("\n"));
    }
}
