//! `l3 repl`, from a pipe and on a terminal.

mod terminal;

use crate::support::{Finished, Folder, L3, assert_mentions, finish};

fn repl_in(folder: &Folder, flags: &[&str], input: &str) -> Finished {
    let arguments = [&["repl", "--message-format=short"], flags].concat();
    finish(&mut folder.command(L3, &arguments), input.as_bytes())
}

/// Runs the inputs of a dialogue, which are the lines that start with `> `, and requires its other
/// lines: those of stdout, and after `! ` a phrase from each line of stderr.
#[track_caller]
fn converse_in(folder: &Folder, flags: &[&str], dialogue: &str) {
    let mut input = String::new();
    let mut stdout = Vec::new();
    let mut stderr = Vec::new();
    for line in dialogue.trim().lines().map(str::trim) {
        match line.split_at_checked(2) {
            Some(("> ", typed)) => input += &format!("{typed}\n"),
            Some(("! ", phrase)) => stderr.push(phrase),
            _ => stdout.push(line),
        }
    }
    let finished = repl_in(folder, flags, &input);
    assert_eq!(
        finished.stdout.lines().collect::<Vec<_>>(),
        stdout,
        "{}",
        finished.stderr
    );
    assert_eq!(
        finished.stderr.lines().count(),
        stderr.len(),
        "{}",
        finished.stderr
    );
    for (line, phrase) in finished.stderr.lines().zip(stderr) {
        assert_mentions(line, &[phrase]);
    }
    finished.succeeds();
}

#[track_caller]
fn converse(flags: &[&str], dialogue: &str) {
    converse_in(&Folder::new(), flags, dialogue);
}

#[test]
fn values_are_shown_with_their_types() {
    converse(
        &["-l", "conio"],
        r#"
        > 1 + 2; 'a' < 'b'; '\n'; "a\"b";
        3 (int)
        true (bool)
        '\n' (char)
        "a\"b" (string)
        > int x = 5; x++; x *= 2;
        x is 5 (int)
        x is 6 (int)
        x is 12 (int)
        > int* p = NULL; NULL;
        p is NULL (int*)
        NULL (void*)
        > print("no newline");
        no newline
        (void)
        > for (int i = 0; i < 3; i++) printint(i);
        012
        "#,
    );
}

#[test]
fn objects_are_shown_once_each_and_within_bounds() {
    converse(
        &[],
        r#"
        > struct node { int data; struct node* next; }; typedef struct node node;
        > node* a = alloc(node);
        a is @1 {data = 0, next = NULL} (struct node*)
        > a->next = alloc(node); a->next->next = a;
        a->next is @2 {data = 0, next = NULL} (struct node*)
        a->next->next is @1 {data = 0, next = @2 {data = 0, next = @1}} (struct node*)
        > *a->next;
        {data = 0, next = @1 {data = 0, next = @2 {data = 0, next = @1}}} (struct node)
        > string[] words = alloc_array(string, 2);
        words is @3 ["", ""] (string[] with 2 elements)
        > void* v = (void*)alloc(int); *(int*)v = 7;
        v is @4 -> 0 (void* with tag int*)
        *(int*)v is 7 (int)
        > typedef int fn(int n); int twice(int n) { return 2 * n; }
        > fn* f = &twice; (*f)(4);
        f is &twice (fn*)
        8 (int)
        "#,
    );
    let large = "alloc_array(int, 1000000);
        struct list { struct list* next; }; struct list* l = NULL;
        for (int i = 0; i < 100000; i++) { struct list* n = alloc(struct list); n->next = l; l = n; }
        l;";
    let shown = repl_in(&Folder::new(), &[], large).succeeds();
    assert_mentions(
        &shown,
        &[
            "0, ... 999900 more] (int[] with 1000000 elements)",
            "{...}}}",
        ],
    );
    assert!(shown.len() < 1000, "{shown}");
}

#[test]
fn the_place_of_an_assignment_is_found_once() {
    converse(
        &["-l", "conio"],
        r#"
        > int one() { println("called"); return 1; } int[] A = alloc_array(int, 2);
        A is @1 [0, 0] (int[] with 2 elements)
        > A[one()] += 4;
        called
        A[one()] is 4 (int)
        "#,
    );
}

#[test]
fn it_goes_on_after_each_kind_of_failure() {
    converse(
        &["-d"],
        r#"
        > int x = 1;
        x is 1 (int)
        > x = true;
        ! <stdin>:2:5:
        > x +* ;
        ! <stdin>:3:
        > x = 2; x / 0; x = 3;
        x is 2 (int)
        ! <stdin>:4: division by zero
        > error("oh");
        ! Error: oh
        > int half(int n)
        > //@requires n % 2 == 0;
        > { return n / 2; }
        > half(3);
        ! <stdin>:7: @requires failed: n % 2 == 0
        ! called from <stdin>:9
        ! n = 3
        > //@assert x == 3;
        ! <stdin>:10: @assert failed: x == 3
        ! x = 2
        > return 1;
        ! `return`
        > #frobnicate
        ! there is no command `#frobnicate`
        > half(x);
        1 (int)
        > half(
        ! <stdin>:14:
        "#,
    );
}

#[test]
fn a_failed_declaration_leaves_nothing_behind() {
    converse(
        &[],
        r#"
        > int x = 1 / 0;
        ! division by zero
        > x;
        ! `x`
        > x;
        ! `x`
        > bool x = 3;
        ! <stdin>:4:
        > char x = 'x';
        x is 'x' (char)
        > int f(int n) { return m; }
        ! `m`
        > bool f() { return true; } f();
        true (bool)
        > struct s; struct s* p = NULL;
        p is NULL (struct s*)
        > struct s { int a; int a; };
        ! `a`
        > struct s { bool b; int[] c; }; p = alloc(struct s);
        p is @1 {b = false, c = []} (struct s*)
        > 1 / 0; typedef int t;
        ! division by zero
        > int t = 4;
        t is 4 (int)
        > int y; y = 1 / 0;
        ! division by zero
        > y;
        ! before it is set
        > #locals
        x is 'x' (char)
        p is @1 {b = false, c = []} (struct s*)
        t is 4 (int)
        y is unset (int)
        > y = 2;
        y is 2 (int)
        > int g() { return y; }
        ! `y`
        "#,
    );
}

#[test]
fn a_prototype_may_be_defined_later() {
    let dialogue = "
        > bool odd(int n) /*@requires n >= 0; @*/ ;
        > bool even(int n) { return n == 0 || odd(n - 1); }
        > even(0);
        true (bool)
        > even(1);
        ! `odd` is declared but not defined
        > bool odd(int k) { return wrong; }
        ! `wrong`
        > bool odd(int k) { int less = k - 1; return k != 0 && even(less); }
        > even(7); odd(7);
        false (bool)
        true (bool)
        > #functions
        bool odd(int k);
        bool even(int n);
        ";
    converse(&[], dialogue);
    converse(&["-d"], dialogue);
}

#[test]
fn a_late_definition_is_held_to_what_came_before() {
    converse(
        &["-d"],
        r#"
        > int late(int n); int early(int n) { return late(n); } early(0);
        ! `late` is declared but not defined
        > int late(int n) /*@requires n > 0; @*/ { return n; } early(0);
        ! @requires failed: n > 0
        ! called from <stdin>:1
        ! n = 0
        > bool ok(int* p); void user(int* p) /*@requires ok(p); @*/ {}
        > bool ok(int* p) { *p = 1; return true; }
        ! `ok` must be pure
        > bool ok(int* p) { return *p == 0; } user(alloc(int));
        (void)
        > int none() { } none();
        ! without returning a value
        > println("a");
        ! enter `#use <conio>` first
        "#,
    );
}

#[test]
fn readline_takes_the_lines_that_follow_its_statement() {
    converse(
        &[],
        r#"
        > #use <conio>
        > string line = readline();
        > not C0 at all {
        line is "not C0 at all {" (string)
        > eof();
        false (bool)
        "#,
    );
}

#[test]
fn files_are_loaded_first_or_by_use() {
    let folder = Folder::with(&[
        (
            "pair.c0",
            "#use <string>\nstruct pair { int a; string b; };\nint inverse(int n) {\nreturn 1 / n; }\n",
        ),
        ("good.c0", "#use \"pair.c0\"\nint seven() { return 7; }\n"),
        (
            "bad.c0",
            "#use <util>\nint kept() { return 1; }\nint broken() { return false; }\n",
        ),
        ("libs/mine.h0", "int mine();\n"),
        ("libs/mine.c0", "int mine() { return 9; }\n"),
    ]);
    converse_in(
        &folder,
        &["pair.c0", "-L", "libs", "-lmine"],
        r#"
        > string_length("abc") + mine();
        12 (int)
        > inverse(0);
        ! pair.c0:4: division by zero
        > #use "bad.c0"
        ! bad.c0:3:
        > kept();
        ! `kept`
        > #use "missing.c0"
        ! missing.c0
        > #use "good.c0"
        > #use <util>
        > max(seven(), 2);
        7 (int)
        > #structs
        struct pair { int a; string b; };
        > #quit
        > 1;
        "#,
    );
    repl_in(&folder, &["bad.c0"], "1;").fails(1, &["bad.c0:3:"]);
    repl_in(&folder, &["none.c0"], "1;").fails(1, &["none.c0", "no such file"]);
    repl_in(&folder, &["a.l3"], "1;").fails(2, &["a.l3", "no C0 or C1 source"]);
}

#[test]
fn variables_outlast_collections() {
    converse(
        &["-l", "string"],
        r#"
        > string kept = string_join("ab", "cd"); string junk = "";
        kept is "abcd" (string)
        junk is "" (string)
        > for (int i = 0; i < 2000; i++) { alloc_array(int, 10000); junk = string_fromint(i); }
        > string_join(kept, junk);
        "abcd1999" (string)
        "#,
    );
}

#[test]
fn the_binary_called_as_coin_is_the_repl() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(L3, folder.path("coin")).unwrap();
    let mut coin = folder.command(folder.path("coin"), &["-d", "-lutil"]);
    assert_eq!(finish(&mut coin, b"int_size();").succeeds(), "4 (int)\n");
}

#[test]
fn the_address_of_a_function_is_shown_with_its_shape() {
    converse(
        &["-d"],
        "
        > bool has(int[] A, char c) { return true; } &has;
        &has (bool(int[], char)*)
        > typedef bool test(int[] A, char c); test* t = &has; t;
        t is &has (test*)
        &has (test*)
        ",
    );
}

#[test]
fn a_typedef_cannot_take_the_name_of_a_variable() {
    converse(
        &[],
        "
        > int n = 1;
        n is 1 (int)
        > typedef bool n;
        ! `n` is already the name of a variable
        > n;
        1 (int)
        ",
    );
}
