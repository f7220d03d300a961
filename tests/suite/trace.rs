//! `l3 trace`: the lectures' examples step for step, and what a line shows of calls, the heap and
//! the end.

use crate::support::{Folder, assert_mentions};

fn trace(name: &str, program: &str, flags: &[&str]) -> String {
    Folder::with(&[(name, program)])
        .l3(&[&["trace", "-w", name], flags].concat())
        .succeeds()
}

const ARITHMETIC: &str = "int main() { return ((4+5)*10)+2; }";

#[test]
fn the_lecture_s_expression_comes_out_step_for_step() {
    let expected = "\
· ⊢ main() ▷ ·
· ⊢ return(((4 + 5) * 10) + 2) ▶ ·
· ⊢ ((4 + 5) * 10) + 2 ▷ return(_)
· ⊢ (4 + 5) * 10 ▷ _ + 2, return(_)
· ⊢ 4 + 5 ▷ _ * 10, _ + 2, return(_)
· ⊢ 4 ▷ _ + 5, _ * 10, _ + 2, return(_)
· ⊢ 5 ▷ 4 + _, _ * 10, _ + 2, return(_)
· ⊢ 9 ▷ _ * 10, _ + 2, return(_)
· ⊢ 10 ▷ 9 * _, _ + 2, return(_)
· ⊢ 90 ▷ _ + 2, return(_)
· ⊢ 2 ▷ 90 + _, return(_)
· ⊢ 92 ▷ return(_)
· ⊢ 92 ▷ ·
value(92)
";
    assert_eq!(trace("a.c0", ARITHMETIC, &[]), expected);
}

#[test]
fn the_lecture_s_loop_comes_out_step_for_step() {
    let program = "void spin(int x) { while (x > 0) x = x + 1; } int main() { spin(1); return 0; }";
    let expected = "\
[x ↦ 1] ⊢ while(x > 0, s) ▶ ·
[x ↦ 1] ⊢ if(x > 0, seq(s, while(x > 0, s)), nop) ▶ ·
[x ↦ 1] ⊢ x > 0 ▷ if(_, seq(s, while(x > 0, s)), nop)
[x ↦ 1] ⊢ x ▷ _ > 0, if(_, seq(s, while(x > 0, s)), nop)
[x ↦ 1] ⊢ 1 ▷ _ > 0, if(_, seq(s, while(x > 0, s)), nop)
[x ↦ 1] ⊢ 0 ▷ 1 > _, if(_, seq(s, while(x > 0, s)), nop)
[x ↦ 1] ⊢ true ▷ if(_, seq(s, while(x > 0, s)), nop)
[x ↦ 1] ⊢ seq(s, while(x > 0, s)) ▶ ·
[x ↦ 1] ⊢ s ▶ while(x > 0, s)
[x ↦ 1] ⊢ x + 1 ▷ assign(x, _), while(x > 0, s)
[x ↦ 1] ⊢ x ▷ _ + 1, assign(x, _), while(x > 0, s)
[x ↦ 1] ⊢ 1 ▷ _ + 1, assign(x, _), while(x > 0, s)
[x ↦ 1] ⊢ 1 ▷ 1 + _, assign(x, _), while(x > 0, s)
[x ↦ 1] ⊢ 2 ▷ assign(x, _), while(x > 0, s)
[x ↦ 2] ⊢ nop ▶ while(x > 0, s)
[x ↦ 2] ⊢ while(x > 0, s) ▶ ·";
    let lines = trace("a.c0", program, &[]).replace("assign(x, x + 1)", "s");
    let in_spin: Vec<_> = lines
        .lines()
        .filter_map(|line| line.strip_prefix("⟨main⟩; "))
        .take(16)
        .collect();
    assert_eq!(in_spin.join("\n"), expected);
}

#[test]
fn calls_show_their_arguments_and_the_stack() {
    let program = "int f(int n, bool b) { return n == 0 ? 7 : f(n - 1, !b); } int main() { return f(6, true); }";
    assert_mentions(
        &trace("a.c0", program, &[]),
        &[
            "· ⊢ true ▷ f(6, _), return(_)\n⟨main⟩; [n ↦ 6, b ↦ true] ⊢ return(",
            "\n⟨main⟩, ⟨f⟩; [n ↦ 5, b ↦ false] ⊢ 7 ▷ return(_)\n",
            "\n⟨3 more⟩, ⟨f⟩, ⟨f⟩, ⟨f⟩, ⟨f⟩; [n ↦ 0, b ↦ true] ⊢ 7 ▷ return(_)\n",
        ],
    );
}

#[test]
fn the_heap_shows_each_allocation_and_store() {
    let program = "struct s { int v; int[] a; };
        int main() { struct s* p = alloc(struct s); p->a = alloc_array(int, 3); p->a[1] = 5; return p->a[3]; }";
    let finished = Folder::with(&[("a.c0", program)]).l3(&["trace", "a.c0"]);
    assert_eq!(
        finished.stderr,
        "a.c0:2: index 3 is out of bounds for size 3\n"
    );
    assert_mentions(
        &finished.succeeds(),
        &[
            "\nH[@1 ↦ {v: 0, a: null}]; · ⊢ @1 ▷ ",
            "\nH[@2 ↦ [0, 0, 0]]; [p ↦ @1] ⊢ @2 ▷ assign(@1.a, _), ",
            "\n[p ↦ @1] ⊢ 1 ▷ assign(@2[_], 5), ",
            "\nH[@2[1] ↦ 5]; [p ↦ @1] ⊢ nop ▶ ",
            "\n[p ↦ @1] ⊢ 3 ▷ @2[_], return(_)\nexception(mem)\n",
        ],
    );
}

#[test]
fn each_exception_has_its_name() {
    for (body, last) in [
        ("return 1 / 0;", "exception(arith)"),
        ("assert(false); return 0;", "exception(abort)"),
    ] {
        assert_eq!(
            trace("a.c0", &format!("int main() {{ {body} }}"), &[])
                .lines()
                .last(),
            Some(last)
        );
    }
}

#[test]
fn variables_come_and_go_with_their_scopes() {
    let lines = trace(
        "a.prev",
        "{ x = 1; x = { x = 2 : x where var x : int } + x : x where var x : int }",
        &[],
    );
    assert_mentions(
        &lines,
        &["[x ↦ 2] ⊢ x ▷ _ + x, ", "[x ↦ 1] ⊢ x ▷ 2 + _, ", "value(3)"],
    );
}

#[test]
fn output_and_escaping_variables_are_shown() {
    let program = "void print_int(i : int) foreign
        void main() { var x : int; var p : int*; p = &x *+ 1; p[-1] = 42; print_int(x); }";
    let lines = trace("a.l3", program, &[]);
    assert_mentions(
        &lines,
        &[
            "H[@1 ↦ 42]; [x@1 ↦ 42, p ↦ @1+1] ⊢ nop ▶",
            "// prints \"42\"\n",
            "value(nothing)\n",
        ],
    );
}

#[test]
fn a_trace_is_bounded() {
    let folder = Folder::with(&[("a.c0", "int main() { while (true) {} return 0; }")]);
    for (flags, lines) in [(&[][..], 1000), (&["--steps", "7"], 7)] {
        let finished = folder.l3(&[&["trace", "a.c0"], flags].concat());
        assert_mentions(&finished.stderr, &[&format!("stopped after {lines} steps")]);
        assert_eq!(finished.succeeds().lines().count(), lines);
    }
}

#[test]
fn lines_stay_short_however_deep_the_program() {
    let program = format!(
        "int main() {{ return {}1{}; }}",
        "1 + (".repeat(50_000),
        ")".repeat(50_000)
    );
    assert!(
        trace("a.c0", &program, &[])
            .lines()
            .all(|line| line.len() < 1000)
    );
}

#[test]
fn ascii_and_json_say_the_same() {
    let ascii = trace("a.c0", ARITHMETIC, &["--ascii"]);
    assert!(ascii.is_ascii());
    assert_mentions(&ascii, &[". |- 2 |> 90 + _, return(_)\n"]);

    let json = trace("a.c0", ARITHMETIC, &["--json"]);
    let steps: Vec<serde_json::Value> = json
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let texts: Vec<_> = steps
        .iter()
        .map(|step| step["text"].as_str().unwrap())
        .collect();
    assert_eq!(
        texts,
        trace("a.c0", ARITHMETIC, &[]).lines().collect::<Vec<_>>()
    );
    assert_eq!(
        steps[10]["continuation"],
        serde_json::json!(["90 + _", "return(_)"])
    );
    assert_eq!(steps[13]["kind"], "final");
}

#[test]
fn a_status_from_main_is_an_exit() {
    let expected = "\
· ⊢ main() ▷ ·
· ⊢ return(3) ▶ ·
· ⊢ 3 ▷ return(_)
exit(3)
";
    assert_eq!(trace("a.l3", "void main() { return 3; }", &[]), expected);
}

#[test]
fn strings_casts_function_pointers_and_the_library_s_objects_have_a_notation() {
    let program = r#"#use <parse>
        #use <args>
        typedef int fn(string s, int n);
        int second(string s, int n) { return n; }
        int main() {
            void* v = (void*)parse_int("12", 10);
            fn* f = &second;
            args_parse();
            return (*f)("a\n", *(int*)v);
        }"#;
    assert_mentions(
        &trace("a.c1", program, &[]),
        &[
            r#"⊢ 10 ▷ parse_int("12", _), [void*]_, decl(v : void* = _)"#,
            "H[@1 ↦ 12]; · ⊢ @1 ▷ [void*]_",
            "H[@2 ↦ [], @3 ↦ {argc: 0, argv: @2}]; [v ↦ [void*]@1, f ↦ &second] ⊢ @3 ▷ eval(_)",
            r#"⊢ f ▷ (*_)("a\n", *[int*]v), return(_)"#,
            r#"⊢ 12 ▷ (*&second)("a\n", _), return(_)"#,
            r#"⟨main⟩; [s ↦ "a\n", n ↦ 12] ⊢ return(n)"#,
            "value(12)",
        ],
    );
}

#[test]
fn json_names_the_file_of_each_line() {
    let folder = Folder::with(&[
        ("one.c0", "\n\nint one() { return 1; }\n"),
        ("main.c0", "#use \"one.c0\"\nint main() { return one(); }\n"),
    ]);
    let mut places = Vec::new();
    for line in folder.shell("l3 trace --json main.c0").succeeds().lines() {
        let state: serde_json::Value = serde_json::from_str(line).unwrap();
        if let Some(file) = state["file"].as_str() {
            places.push(format!("{file}:{}", state["line"]));
        }
    }
    assert_eq!(places, ["main.c0:2", "main.c0:2", "one.c0:3"]);
}
