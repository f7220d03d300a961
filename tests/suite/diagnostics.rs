//! Errors and warnings: what is said, where, how often, and in which format.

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

/// One line of ASCII, after the edits that its first message offers.
fn fixed(name: &str, line: &str) -> String {
    let report = messages(name, line, &["--message-format", "json"]);
    let first: serde_json::Value = serde_json::from_str(report.lines().next().unwrap()).unwrap();
    let offset = |edit: &serde_json::Value, key| edit[key].as_u64().unwrap() as usize - 1;
    let mut edits = first["fix"].as_array().unwrap().clone();
    edits.sort_by_key(|edit| offset(edit, "column"));
    let mut text = line.to_owned();
    for edit in edits.iter().rev() {
        let range = offset(edit, "column")..offset(edit, "end_column");
        text.replace_range(range, edit["replacement"].as_str().unwrap());
    }
    text
}

#[test]
fn a_fix_mends_its_error() {
    let l3 = |body| format!("void f(p : int*, total : int, b : bool) {{ {body} }}");
    let c0 = |body| format!("void f(int* p, bool b) {{ {body} }} int main() {{ return 0; }}");
    for (name, wrong, right) in [
        ("a.l3", l3("totl = 1;"), l3("total = 1;")),
        ("a.l3", l3("int* q; q = p;"), l3("var q : int*; q = p;")),
        ("a.l3", l3("total++;"), l3("total += 1;")),
        ("a.l3", l3("b = p == NULL;"), l3("b = p *== NULL;")),
        ("a.l3", l3("b = b == true;"), l3("b = !(b ^^ true);")),
        ("a.l3", l3("b = !total;"), l3("b = !(total != 0);")),
        ("a.l3", l3("b = total & 1;"), l3("b = (total & 1) != 0;")),
        ("a.l3", l3("p += 16;"), l3("p = p *+ 16;")),
        (
            "a.l3",
            l3("exit(1);"),
            "void exit(status : int) foreign\n".to_owned() + &l3("exit(1);"),
        ),
        ("a.c0", c0("*p++;"), c0("(*p)++;")),
        ("a.c0", c0("*p = b;"), c0("*p = b ? 1 : 0;")),
        ("a.c0", c0("*p = 007;"), c0("*p = 7;")),
        (
            "a.c0",
            c0("flush();"),
            "#use <conio>\n".to_owned() + &c0("flush();"),
        ),
        ("a.c1", c0("/*@assert b @*/"), c0("/*@assert b; @*/")),
        ("a.c1", c0("p = (void*)p;"), c0("p = (int*)(void*)p;")),
    ] {
        assert_eq!(fixed(name, &wrong), right);
        assert_eq!(messages(name, &right, &[]), "");
    }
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
        assert_eq!(fixed(name, &wrong), right);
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
