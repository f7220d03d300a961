//! What a lone fixture cannot show of C0 and C1: contracts under `-d`, programs of several files,
//! and the fallback to L4.

use crate::support::{Finished, Folder, assert_mentions};

const SIGABRT: i32 = 6;
const SIGUSR2: i32 = 12;

/// Runs `a.c1` with its contracts, in each of the three ways, which must agree.
#[track_caller]
fn run_checked(text: &str) -> Finished {
    let folder = Folder::with(&[("a.c1", text)]);
    let interpreted = folder.shell("l3 run -d -w --interpret a.c1");
    for level in ["-O0", "-O2"] {
        folder
            .l3(&["build", "-d", level, "--verify", "a.c1", "-o", "a"])
            .succeeds();
        let compiled = folder.shell("./a");
        assert_eq!(compiled, interpreted, "{level}");
    }
    interpreted
}

#[track_caller]
fn assert_aborts(text: &str, report: &str) {
    let finished = run_checked(text);
    assert_eq!(
        (finished.signal, finished.stderr.as_str()),
        (Some(SIGABRT), report)
    );
}

#[test]
fn a_failed_requires_shows_its_caller_and_its_scalars() {
    let text = r#"void f(int n, bool b, char c, string s, int[] A)
/*@requires n < \length(A)
  @      || b && c == 'x' && n == string_length(s); @*/ { }
int main() {
  f(3, false, '\n', "a\"b", alloc_array(int, 2));
  return 0;
}"#;
    let report = r#"a.c1:3: @requires failed: n < \length(A) || b && c == 'x' && n == string_length(s)
    called from a.c1:6
    n = 3
    b = false
    c = '\n'
    s = "a\"b"
"#;
    assert_aborts(&format!("#use <string>\n{text}"), report);
}

#[test]
fn each_other_kind_of_clause_fails_at_its_own_line() {
    assert_aborts(
        "int main()\n//@ensures \\result > 7;\n{ return 7; }",
        "a.c1:2: @ensures failed: \\result > 7\n    \\result = 7\n",
    );
    assert_aborts(
        "int main() { for (int i = 0; i < 3; i++)\n//@loop_invariant i < 3;\n{} return 0; }",
        "a.c1:2: @loop_invariant failed: i < 3\n    i = 3\n",
    );
    assert_aborts(
        "int main() { void* p = (void*)alloc(int); if (true)\n//@assert \\hastag(bool*, p);\nreturn 1; return 0; }",
        "a.c1:2: @assert failed: \\hastag(bool*, p)\n",
    );
}

#[test]
fn a_library_names_the_call_that_breaks_its_condition() {
    let finished = run_checked("#use <string>\nint main() {\n char_chr(200); return 0; }");
    assert_eq!(finished.signal, Some(SIGABRT));
    assert_mentions(
        &finished.stderr,
        &["<string.h0>:", "called from a.c1:3\n    n = 200\n"],
    );
}

/// `say` prints its letter, so the output is the order of the clauses.
#[test]
fn clauses_nest_from_the_function_type_in_to_the_definition() {
    let text = r#"#use <conio>
bool say(char c) { printchar(c); return true; }
void f() /*@requires say('p'); ensures say('P'); @*/;
void early() { f(); }
void f() /*@ensures say('D'); requires say('d'); requires say('e'); @*/ { print("-"); }
void f() /*@requires say('n'); ensures say('N'); @*/;
typedef void action() /*@requires say('t'); ensures say('T'); @*/;
int main() {
  early();
  print(" ");
  action* a = &f;
  (*a)();
  print(" ");
  for (int i = 0; say('?'); i++) /*@loop_invariant say('i'); @*/ {
    if (i == 0) continue;
    break;
  }
  return a == (true ? a : &f) ? 1 : 0;
}"#;
    assert_eq!(run_checked(text).succeeds(), "pde-DP tnpde-DPNT i?i?1\n");
    let unchecked = Folder::with(&[("a.c1", text)]).shell("l3 run a.c1");
    assert_eq!(unchecked.succeeds(), "- - ??1\n");
}

#[test]
fn a_call_through_a_pointer_is_blamed_on_its_own_line() {
    let program = |pointer| {
        format!(
            "typedef int step(int n) /*@requires n >= 0; @*/;
            int f(int n) /*@requires n > 0; @*/ {{ return n; }}
            int main() {{ step* p = {pointer};
              return (*p)(0); }}"
        )
    };
    let report = "a.c1:2: @requires failed: n > 0\n    called from a.c1:4\n    n = 0\n";
    assert_aborts(&program("&f"), report);
    let null = run_checked(&program("NULL"));
    assert_eq!(null.signal, Some(SIGUSR2));
    assert_eq!(null.stderr, "a.c1:4: null pointer dereference\n");
}

#[test]
fn a_library_function_called_through_a_pointer_fails_at_the_call() {
    let text = "#use <string>
        typedef char letter_fn(int code);
        char first(int code) { return 'a'; }
        int main() {
            letter_fn* f = &first;
            if ((*f)(-1) == 'a') f = &char_chr;
            return char_ord((*f)(-1));
        }";
    let folder = Folder::with(&[("a.c1", text)]);
    for mode in ["-O2", "-O0", "--interpret"] {
        let finished = folder.l3(&["run", "--verify", mode, "a.c1"]);
        assert_eq!(finished.signal, Some(SIGABRT), "{finished:#?}");
        assert!(finished.stderr.starts_with("a.c1:7: "), "{finished:#?}");
    }
}

#[test]
fn printf_prints_each_piece_before_the_next_argument_and_error_ends_the_program() {
    let text = r#"#use <conio>
int noisy() { print("<>"); return 7; }
int main() { printf("a%sb%d%c%%\n", "-", noisy(), '!'); error("the " "end"); }"#;
    let finished = run_checked(text);
    assert_eq!(finished.stdout, "a-b<>7!%\n");
    finished.fails(1, &["Error: the end\n"]);
}

#[test]
fn each_file_is_read_once_and_is_judged_by_its_own_name() {
    let folder = Folder::with(&[
        (
            "lib/box.c1",
            "#use \"../lib/cycle.c0\"\ntypedef void* box;\nbox wrap(int* p) { return (void*)p; }\nint open(box b) { return *(int*)b; }",
        ),
        (
            "lib/cycle.c0",
            "#use \"box.c1\"\n#use <util>\nint* cell() { return alloc(int); }",
        ),
        ("answer.h0", "int answer();"),
        ("empty.c0", ""),
        (
            "main.c0",
            "#use \"./lib/box.c1\"\nint main() { box b = wrap(cell()); return max(open(b), answer()); }",
        ),
        ("answer.c0", "int answer() { return 42; }"),
        ("cast.c0", "int* peek(box b) { return (int*)b; }"),
    ]);
    let files = "lib/box.c1 answer.h0 empty.c0 main.c0 lib/cycle.c0 answer.c0";
    assert_eq!(folder.shell(&format!("l3 run {files}")).succeeds(), "42\n");
    folder
        .shell(&format!("l3 check {files} cast.c0"))
        .fails(1, &["cast.c0:1:27", "C0 has no casts"]);
    folder
        .shell(&format!("l3 check --lang c1 {files} cast.c0"))
        .succeeds();
    folder
        .shell("l3 check answer.h0 main.c0")
        .fails(1, &["`answer` is called but never defined"]);
}

#[test]
fn a_library_comes_from_a_folder_and_its_functions_are_its_own() {
    let folder = Folder::with(&[
        ("libs/twice.h0", "int twice(int n) /*@requires n > 0; @*/;"),
        ("libs/twice.c0", "int twice(int n) { return 2 * n; }"),
        ("used.c0", "#use <twice>\nint main() { return twice(4); }"),
        ("given.c0", "int main() { return twice(0); }"),
        ("own.c0", "int abs(int n) { return n; }"),
        ("later.c0", "#use <util>\nint main() { return 0; }"),
    ]);
    assert_eq!(folder.shell("l3 run -L libs used.c0").succeeds(), "8\n");
    let checked = folder.shell("l3 run -d -L libs -l twice given.c0");
    assert_mentions(
        &checked.stderr,
        &[
            "libs/twice.h0:1: @requires failed",
            "called from given.c0:1",
        ],
    );
    folder
        .shell("l3 check used.c0")
        .fails(1, &["there is no library `twice`", "-L"]);
    folder
        .shell("l3 check own.c0 later.c0")
        .fails(1, &["own.c0:1:5", "`abs` is a function of a library"]);
}

#[test]
fn a_lone_source_that_is_only_l4_still_builds() {
    for text in [
        "int main() { int error = 7; return error; }",
        "//@author me\nint main() { return 7; }",
        "int main() { fpt x = itof(7); return ftoi(x); }",
        "int main() { return 7; } // no newline",
    ] {
        let folder = Folder::with(&[("a.c0", text), ("a.c1", text), ("a.l4", text)]);
        let lenient = folder.shell("l3 run a.c0");
        assert_mentions(&lenient.stderr, &["warning: ", "compiled as L4"]);
        assert_eq!(lenient.succeeds(), "7\n");
        for quiet in ["--lang l4 a.c0", "a.l4", "--lang c0 a.l4"] {
            let checked = folder.shell(&format!("l3 check {quiet}"));
            assert_eq!((checked.status, checked.stderr.as_str()), (Some(0), ""));
        }
        for strict in ["check -d a.c0", "check a.c1", "cc0 a.c0"] {
            folder.shell(&format!("l3 {strict}")).fails(1, &["error"]);
        }
    }
}

#[test]
fn a_wrong_source_that_relies_on_its_header_is_judged_as_l4() {
    let folder = Folder::with(&[("a.c0", "int main() { fpt x = itof(7); return y; }")]);
    let checked = folder.shell("l3 check a.c0 --message-format short");
    assert_eq!(
        checked.stderr,
        "error: a.c0:1:38: undeclared variable `y`\n"
    );
}

#[test]
fn a_store_behind_an_interface_only_warns_and_the_check_can_be_turned_off() {
    let program = |prototype| {
        format!(
            "{prototype}
            void bump(int* p) {{ (*p)++; }}
            bool bumps(int* p) {{ bump(p); return true; }}
            int main() /*@requires bumps(alloc(int)); @*/ {{ return 0; }}"
        )
    };
    let folder = Folder::with(&[
        ("plain.c1", &program("")),
        (
            "client.c1",
            &program("void bump(int* p) /*@requires p != NULL; @*/;"),
        ),
    ]);
    folder
        .shell("l3 check plain.c1")
        .fails(1, &["error: `bump` must be pure"]);
    folder
        .shell("l3 check client.c1")
        .fails(0, &["warning: `bump` must be pure"]);
    folder.shell("l3 cc0 --no-purity-check plain.c1").succeeds();
}

#[test]
fn what_only_a_contract_reads_is_not_unused() {
    let text = "int main() { int n = 1; /*@assert n == 1; @*/ return 0; }";
    assert_eq!(
        Folder::with(&[("a.c0", text)])
            .shell("l3 check a.c0")
            .stderr,
        ""
    );
}

#[test]
fn c_cannot_be_given_a_void_pointer() {
    let folder = Folder::with(&[
        ("c.h0", "struct s { void* p; }; int f(struct s* s);"),
        ("a.c1", "int main() { return f(NULL); }"),
    ]);
    folder
        .shell("l3 check --lang c1 --header c.h0 a.c1")
        .fails(1, &["`f` is external", "`void*`"]);
}

#[test]
fn a_typedef_may_have_the_name_of_a_variable_of_a_later_library() {
    let folder = Folder::with(&[
        (
            "types.c0",
            "typedef int image; typedef int digits; typedef int gen; typedef int x;",
        ),
        (
            "main.c0",
            "#use <img>\n#use <util>\n#use <rand>\n\
             int main() { image n = max(1, 7); rand(init_rand(n)); return n; }",
        ),
        ("clash.c0", "typedef int max;"),
        (
            "late.c0",
            "#use <util>\nint main() { int x = 0; return x; }",
        ),
    ]);
    assert_eq!(folder.shell("l3 run -d types.c0 main.c0").succeeds(), "7\n");
    folder
        .shell("l3 check clash.c0 main.c0")
        .fails(1, &["`max` is already the name of a type"]);
    folder
        .shell("l3 check types.c0 late.c0")
        .fails(1, &["`x` is already the name of a type"]);
}

/// Checks a program whose contract calls a function with this body, in which `p` is shared.
fn check_purity(body: &str) -> Finished {
    let text = format!(
        "struct node {{ int n; int* data; struct node* next; }}; typedef struct node node;
        void poke(int** box) {{ **box = 1; }}
        int** same(int** box) {{ return box; }}
        bool f(int* p) {{ int** a = alloc(int*); int** b = alloc(int*); {body} return true; }}
        int main() /*@requires f(alloc(int)); @*/ {{ return 0; }}"
    );
    Folder::with(&[("a.c1", &text)]).shell("l3 check -w a.c1")
}

#[test]
fn a_shared_pointer_is_followed_through_aliases() {
    for body in [
        "b = a; *a = p; **b = 1;",
        "b = a; *b = p; poke(a);",
        "b = same(a); *a = p; **b = 1;",
        "int*** c = alloc(int**); *c = a; **c = p; **a = 1;",
        "for (int i = 0; i < 3; i++) { **b = 1; *a = p; b = a; }",
    ] {
        check_purity(body).fails(1, &["must be pure"]);
    }
}

#[test]
fn a_store_through_an_alias_taints_no_other_memory() {
    for body in [
        "*a = p; *b = alloc(int); **b = 1; poke(b);",
        "b = a; *a = alloc(int); **b = 1; *a = p;",
        "node* head = alloc(node); node* tail = head; tail->data = p; head->next->n = 1;",
    ] {
        check_purity(body).succeeds();
    }
}

#[test]
fn a_default_array_is_empty_rather_than_null() {
    let text = "int main() { int[][] rows = alloc_array(int[], 1); return rows[0][3]; }";
    for mode in ["-O0", "-O2", "--interpret"] {
        let run = Folder::with(&[("a.c0", text)]).l3(&["run", mode, "a.c0"]);
        assert!(
            run.stderr
                .contains("a.c0:1: index 3 is out of bounds for size 0"),
            "{run:?}"
        );
    }
}
