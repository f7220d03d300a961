//! `l3 trace`: the lectures' examples step for step, and what a line shows of calls, the heap and
//! the end.

use crate::support::{Folder, L3, assert_mentions, finish};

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
            "\nH[@1 ↦ {v: 0, a: null}]; [p ↦ nothing] ⊢ @1 ▷ ",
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
            r#"⊢ 10 ▷ parse_int("12", _), [void*]_, assign(v, _)"#,
            "H[@1 ↦ 12]; [v ↦ nothing] ⊢ @1 ▷ [void*]_",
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

#[test]
fn a_declaration_gives_nothing_in_one_transition() {
    let expected = "\
· ⊢ main() ▷ ·
· ⊢ decl(x, int, decl(p, int*, seq(assign(p, null), return(1)))) ▶ ·
[x ↦ nothing] ⊢ decl(p, int*, seq(assign(p, null), return(1))) ▶ ·
[x ↦ nothing, p ↦ nothing] ⊢ seq(assign(p, null), return(1)) ▶ ·
[x ↦ nothing, p ↦ nothing] ⊢ assign(p, null) ▶ return(1)
[x ↦ nothing, p ↦ nothing] ⊢ null ▷ assign(p, _), return(1)
[x ↦ nothing, p ↦ nothing] ⊢ 0 ▷ assign(p, _), return(1)
[x ↦ nothing, p ↦ 0] ⊢ nop ▶ return(1)
[x ↦ nothing, p ↦ 0] ⊢ return(1) ▶ ·
[x ↦ nothing, p ↦ 0] ⊢ 1 ▷ return(_)
· ⊢ 1 ▷ ·
value(1)
";
    let program = "int main() { int x; int* p = NULL; return 1; }";
    assert_eq!(trace("a.c0", program, &[]), expected);
}

#[test]
fn derived_forms_are_those_of_the_lectures() {
    let program = "void f() { for (int i = 0; i < 2; i++) { int t; t = i; } }
        void g(int i) { for (; i < 1; i += 1) continue; }
        int main() { f(); g(0); return 0; }";
    assert_mentions(
        &trace("a.c1", program, &[]),
        &[
            "⊢ while(i < 2, seq(decl(t, int, assign(t, i)), assign(i, i + 1))) ▶ ·\n",
            // No rule takes `t` out of the environment, and its next `decl` replaces it.
            "[i ↦ 1, t ↦ 0] ⊢ while(",
            "[i ↦ 1, t ↦ nothing] ⊢ assign(t, i) ▶",
            "[i ↦ 2, t ↦ 1] ⊢ nop ▶ ·\n· ⊢ nothing ▷ eval(_)",
            "⊢ for(i < 1, assign(i, i + 1), continue) ▶ ·\n",
        ],
    );
}

/// What follows `B` in each line on L3's machine.
fn on_l3_machine(program: &str) -> Vec<String> {
    let json = trace("a.l3", program, &["--notation", "l3", "--json"]);
    let state = |line| {
        let state: serde_json::Value = serde_json::from_str(line).unwrap();
        let top = state["continuation"][0].as_str().unwrap_or("·");
        format!("{top} ⊢ {}", state["control"].as_str().unwrap())
    };
    json.lines().map(state).collect()
}

#[test]
fn the_reference_s_sum_comes_out_rule_for_rule() {
    let program = "int add(a : int, b : int) { return a + b; } void main() { add(3, 4); }";
    let expected = "\
·, ·, (·, ·), ·, · ⊢ Exp(add(a = 3, b = 4))
·, ·, (·, ·), ·, · ▷ Exp(□) ⊢ add(a = 3, b = 4)
·, ·, (·, ·), ·, · ▷ Exp(□) ▷ add(a = □, b = 4) ⊢ 3
·, ·, (·, ·), ·, · ▷ Exp(□) ▷ add(a = 3, b = □) ⊢ 4
S, M, R, ·, · ▷ Exp(□) ⊢ return a + b
S, M, R, ·, · ▷ Exp(□) ▷ return □ ⊢ a + b
S, M, R, ·, · ▷ Exp(□) ▷ return □ ▷ □ + b ⊢ a
S, M, R, ·, · ▷ Exp(□) ▷ return □ ▷ □ + b ⊢ 3
S, M, R, ·, · ▷ Exp(□) ▷ return □ ▷ 3 + □ ⊢ b
S, M, R, ·, · ▷ Exp(□) ▷ return □ ▷ 3 + □ ⊢ 4
S, M, R, ·, · ▷ Exp(□) ▷ return □ ⊢ 7
·, ·, (·, ·), ·, · ▷ Exp(□) ⊢ 7
·, ·, (·, ·), ·, · ⊢ ()
·, ·, ·, ·, · ⊢ ()
";
    let in_add = "[a → m1, b → m2], [m1 → 3, m2 → 4], (·, ·) ▷ ⟨main⟩";
    let lines = trace("a.l3", program, &["--notation", "l3"]);
    assert_eq!(lines.replace(in_add, "S, M, R"), expected);
}

#[test]
fn the_reference_s_rules_for_memory_are_followed() {
    let program = "struct s { v : int; };
        void main() { var p : s*; var q : int*; p = alloc(1, s); q = &p->v; q[1] = 5; }";
    let expected = "\
· ⊢ p : s*; q : int*; p = Alloc(1, s); q = &(*p).v; *(q *+ 1) = 5
□; p = Alloc(1, s); q = &(*p).v; *(q *+ 1) = 5 ⊢ p : s*; q : int*
□; q : int* ⊢ p : s*
□; q : int* ⊢ ()
□; p = Alloc(1, s); q = &(*p).v; *(q *+ 1) = 5 ⊢ q : int*
□; p = Alloc(1, s); q = &(*p).v; *(q *+ 1) = 5 ⊢ ()
· ⊢ p = Alloc(1, s); q = &(*p).v; *(q *+ 1) = 5
□; q = &(*p).v; *(q *+ 1) = 5 ⊢ p = Alloc(1, s)
p = □ ⊢ Alloc(1, s)
Alloc(□, s) ⊢ 1
Alloc'(s, Array(□)) ⊢ defaultValue(s)
defaultValue(Struct(v → □)) ⊢ defaultValue(int)
defaultValue(Struct(v → □)) ⊢ 0
Alloc'(s, Array(□)) ⊢ Struct(v → 0)
p = □ ⊢ SafePtr(m3, 0, 1)
□ = SafePtr(m3, 0, 1) ⊢ Lval(p)
□ = SafePtr(m3, 0, 1) ⊢ m1
□; q = &(*p).v; *(q *+ 1) = 5 ⊢ ()
· ⊢ q = &(*p).v; *(q *+ 1) = 5
□; *(q *+ 1) = 5 ⊢ q = &(*p).v
q = □ ⊢ &(*p).v
&□ ⊢ Lval((*p).v)
Lval(□.v) ⊢ *p
*□ ⊢ p
*□ ⊢ SafePtr(m3, 0, 1)
Lval(□.v) ⊢ m3[0]
&□ ⊢ m3[0].v
q = □ ⊢ SafePtr(m3[0].v, 0, 1)
□ = SafePtr(m3[0].v, 0, 1) ⊢ Lval(q)
□ = SafePtr(m3[0].v, 0, 1) ⊢ m2
□; *(q *+ 1) = 5 ⊢ ()
· ⊢ *(q *+ 1) = 5
*(q *+ 1) = □ ⊢ 5
□ = 5 ⊢ Lval(*(q *+ 1))
Lval(*□) ⊢ q *+ 1
□ *+ 1 ⊢ q
□ *+ 1 ⊢ SafePtr(m3[0].v, 0, 1)
SafePtr(m3[0].v, 0, 1) *+ □ ⊢ 1
Lval(*□) ⊢ SafePtr(m3[0].v, 1, 1)
□ = 5 ⊢ SafePtr(m3[0].v, 1, 1)
· ⊢ runtime error";
    let states = on_l3_machine(program).join("\n");
    let rest = "p = Alloc(1, s); q = &(*p).v; *(q *+ 1) = 5";
    assert_eq!(
        states.replace("p = Alloc(1, s); q = &(*p).v; …", rest),
        expected
    );
}

#[test]
fn the_reference_s_rules_for_loops_are_followed() {
    let program = "void f(b : bool, i : int) { for (i = 1; b; i = 2) { if (b) continue; } }
        void main() { while (true) { break; } f(true, 0); }";
    let states = on_l3_machine(program);
    let expected = "\
□; Exp(f(b = true, i = 0)) ⊢ while(true){break}
while(□){break} ⊢ true
while(true){□} ⊢ break; continue
□; continue ⊢ break
□; Exp(f(b = true, i = 0)) ⊢ ()";
    assert_eq!(states[1..6].join("\n"), expected);
    let expected = "\
Exp(□) ⊢ for(i = 1; b; i = 2){s}
for(□; b; i = 2){s} ⊢ i = 1
i = □ ⊢ 1
□ = 1 ⊢ Lval(i)
□ = 1 ⊢ m2
for(□; b; i = 2){s} ⊢ ()
for((); □; i = 2){s} ⊢ b
for((); □; i = 2){s} ⊢ true
for((); true; i = 2){□} ⊢ s; continue
□; continue ⊢ s
if(□){continue} ⊢ b
if(□){continue} ⊢ true
□; continue ⊢ continue
Exp(□) ⊢ i = 2; for((); b; i = 2){s}
□; for((); b; i = 2){s} ⊢ i = 2
i = □ ⊢ 2
□ = 2 ⊢ Lval(i)
□ = 2 ⊢ m2
□; for((); b; i = 2){s} ⊢ ()
Exp(□) ⊢ for((); b; i = 2){s}
for(□; b; i = 2){s} ⊢ ()
for((); □; i = 2){s} ⊢ b";
    let in_f = states[10..32].join("\n");
    assert_eq!(in_f.replace("if(b){continue}", "s"), expected);
    assert_mentions(
        &trace("a.l3", program, &["--notation", "l3", "--ascii"]),
        &["(., .), . |> (K, while(true){break}), . |> []; "],
    );
}

#[test]
fn the_reference_s_machine_is_for_l3_only() {
    let folder = Folder::with(&[("a.c0", ARITHMETIC)]);
    folder
        .shell("l3 trace --notation l3 a.c0")
        .fails(2, &["a.c0 is not in that language"]);
}

const LONG_RUN: &str = "int read_int() foreign
void print_int(i : int) foreign
void main() {
    var i, n : int;
    n = read_int();
    for (i = 0; i < n; i += 1) {}

    print_int(read_int() / (i - n + 1));
    print_int(1 / (i - n));
}";

#[test]
fn the_end_of_a_long_run_can_be_shown_and_reads_its_input_once() {
    let folder = Folder::with(&[("a.l3", LONG_RUN)]);
    let run = |flags: &[&str]| {
        let mut command = folder.command(L3, &[&["trace", "a.l3"], flags].concat());
        finish(&mut command, b"200 42")
    };
    let whole = run(&["--steps", "0"]).succeeds();
    let last = run(&["--last", "30"]);
    assert_eq!(last.stderr, "a.l3:9: division by zero\n");
    let last = last.succeeds();
    assert!(whole.lines().count() > 3000 && whole.ends_with(&last));
    assert_eq!(last.lines().count(), 30);
    assert_mentions(&last, &["// prints \"42\"", "exception(arith)"]);

    let of_the_first = run(&["--steps", "10", "--last", "2"]).succeeds();
    assert!(of_the_first.lines().eq(whole.lines().skip(8).take(2)));

    // Line 7 is empty, and stands for line 8.
    for line in ["7", "8", "a.l3:8"] {
        let rest = run(&["--from-line", line]).succeeds();
        assert!(rest.starts_with("[i ↦ 200, n ↦ 200] ⊢ seq(eval(print_int(read_int() /"));
        assert!(whole.ends_with(&rest));
    }
    run(&["--from-line", "11"]).fails(2, &["a.l3 has no code from line 11 on"]);
    run(&["--from-line", "b.l3:1"]).fails(2, &["b.l3 is no file of the program"]);
}

#[test]
fn a_line_that_never_runs_is_reported() {
    let folder = Folder::with(&[("a.c0", "int f() { return 1; }\nint main() { return 0; }")]);
    let finished = folder.shell("l3 trace -w a.c0 --from-line 1");
    assert_eq!(finished.stderr, "note: the program never reached line 1\n");
    assert_eq!(finished.succeeds(), "");
    folder
        .shell("l3 trace -w a.c0 --from-line 1 --last 5 --html a.html")
        .fails(1, &["never reached line 1, so there is no page"]);
    assert_eq!(folder.names(), ["a.c0"]);
}
