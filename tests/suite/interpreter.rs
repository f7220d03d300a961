//! `l3 run --interpret`, where the fixtures do not reach: its limits, several files, and what it
//! refuses.

use crate::support::{Finished, Folder, L3, finish};

fn interpret(files: &[(&str, &str)]) -> Finished {
    let names: Vec<_> = files.iter().map(|&(name, _)| name).collect();
    Folder::with(files).l3(&[&["run", "--interpret"], names.as_slice()].concat())
}

#[test]
fn recursion_goes_a_million_deep() {
    let program =
        "int f(int n) { return n == 0 ? 0 : 1 + f(n - 1); } int main() { return f(1000000); }";
    assert_eq!(interpret(&[("a.c0", program)]).succeeds(), "1000000\n");
}

#[test]
fn huge_arrays_and_structs_cost_only_what_is_touched() {
    let mut program = String::from("struct s0 { int a; int b; };\n");
    for level in 1..80 {
        program += &format!(
            "struct s{level} {{ struct s{0} a; struct s{0} b; }};\n",
            level - 1
        );
    }
    program += "int main() { int[] a = alloc_array(int, 500000000); a[499999999] = 7;
        struct s79[] none = alloc_array(struct s79, 0); print_int(a[499999999] + a[1]);
        struct s79* one = alloc(struct s79); return 0; }";
    let finished = interpret(&[("a.c0", &program)]);
    assert_eq!(
        (finished.signal, finished.stderr.as_str()),
        (Some(libc::SIGUSR2), "7\na.c0:83: out of memory\n")
    );
}

#[test]
fn huge_arrays_of_pointers_are_collected_and_keep_their_targets() {
    let program = "int main() { int sum = 0; int*[] kept = alloc_array(int*, 100000000);
        for (int i = 0; i < 50; i++) {
            int*[] dropped = alloc_array(int*, 100000000);
            kept[i * 2000001] = alloc(int); *kept[i * 2000001] = i; assert(dropped[i] == NULL); dropped[i] = kept[0];
        }
        for (int i = 0; i < 50; i++) sum += *kept[i * 2000001];
        return sum; }";
    assert_eq!(interpret(&[("a.c0", program)]).succeeds(), "1225\n");
}

const LIBRARY: &str = "struct pair { a : int; b : int*; };
    int sum(p : pair) { return p.a + p.b[1]; }";

fn client(field: &str) -> String {
    format!(
        "void print_int(i : int) foreign
        struct two {{ x : int; y : {field}; }};
        int sum(t : two) foreign
        void main() {{ var t : two; t.x = 40; t.y = alloc(2, int); print_int(sum(t)); t.y = NULL; sum(t); }}"
    )
}

#[test]
fn files_call_each_other_and_an_error_names_its_own() {
    let finished = interpret(&[("main.l3", &client("int*")), ("sum.l3", LIBRARY)]);
    assert_eq!(finished.stdout, "40");
    finished.fails(1, &["sum.l3:2: null pointer dereference"]);
}

#[test]
fn files_that_do_not_fit_together_are_refused() {
    let (main, wrong) = (
        client("int*"),
        LIBRARY
            .replace("b : int*", "b : bool*")
            .replace("p.b[1]", "1"),
    );
    interpret(&[("main.l3", &main), ("sum.l3", &wrong)])
        .fails(1, &["main.l3:3", "`sum` has other types", "sum.l3"]);
    interpret(&[("a.l3", LIBRARY), ("b.l3", LIBRARY)])
        .fails(1, &["`sum` is defined in both a.l3 and b.l3"]);
    interpret(&[("sum.l3", LIBRARY)]).fails(1, &["no function `main`"]);
}

#[test]
fn c_is_out_of_reach() {
    interpret(&[("main.l3", &client("int*"))])
        .fails(1, &["error", "main.l3:4", "foreign function `sum`"]);
    interpret(&[("main.l3", &client("int*")), ("sum.o", "")])
        .fails(2, &["sum.o", "only source files"]);
}

/// The stdout of a program that the interpreter runs just as its executable does.
#[track_caller]
fn both_ways(name: &str, text: &str, input: &[u8]) -> String {
    let folder = Folder::with(&[(name, text)]);
    let run = |arguments: &[&str]| finish(&mut folder.command(L3, arguments), input);
    let interpreted = run(&["run", "-w", "--interpret", name]);
    assert_eq!(run(&["run", "-w", name]), interpreted);
    interpreted.succeeds()
}

#[test]
fn a_library_function_may_be_declared_with_other_types_that_it_can_use() {
    let l3 = "void print_int(b : bool) foreign
        void print_char(c : int, ignored : int*) foreign
        bool abs(n : int) foreign
        void putchar(c : int) foreign
        void main() { print_int(true); print_char(65, alloc(1, int)); print_int(abs(-6) ^^ true); putchar(66); }";
    assert_eq!(both_ways("a.l3", l3, b""), "1A0B");

    let prev = "{ print_int(4294967303); print_bool(4294967296); print_char(none, 'x') : 0 where
        fun print_int(i : int) : void; fun print_bool(i : int) : void; fun print_char(v : void, c : char) : void }";
    assert_eq!(both_ways("a.prev", prev, b""), "7falsex");
}

#[test]
fn a_char_from_the_library_keeps_its_whole_value() {
    let text =
        "{ printint([int] getchar()); printint([int] getchar()); printint([int] getchar()) : 0 where
        fun printint(i : int) : void; fun getchar() : char }";
    assert_eq!(both_ways("a.prev", text, b"\xc1B"), "19366-1");
}

#[test]
fn unusable_arguments_are_refused_before_the_run_if_a_call_may_pass_them() {
    let text = |last: &str| {
        format!(
            "void print_int(i : int) foreign
            void print_space() foreign
            void gap() {{ print_space(); }}
            void main() {{ print_int(1); {last} }}"
        )
    };
    assert_eq!(interpret(&[("a.l3", &text(""))]).succeeds(), "1");
    let refused = interpret(&[("a.l3", &text("gap();"))]);
    assert_eq!(refused.stdout, "");
    refused.fails(
        1,
        &[
            "a.l3:2",
            "nothing is passed for `n`",
            "`void print_space(n : int) foreign`",
        ],
    );

    let narrow = "{ printint('a') : 0 where fun printint(c : char) : void }";
    interpret(&[("a.prev", narrow)]).fails(1, &["32 bits", "`fun printint(i : int) : void`"]);
}

#[test]
fn only_the_outermost_main_returns_a_status() {
    let text = "int read_char() foreign void print_int(i : int) foreign
        void main() { var c : int; c = read_char(); if (c >= 0) main(); print_int(c); return c + 256; }";
    let folder = Folder::with(&[("a.l3", text)]);
    let mut command = folder.command(L3, &["run", "--interpret", "a.l3"]);
    let finished = finish(&mut command, b"\x07\x09");
    assert_eq!((finished.status, &*finished.stdout), (Some(7), "-197"));
}

#[test]
fn strings_are_collected_and_those_in_use_stay() {
    // Without a collector the dropped strings would come to twice the heap's limit.
    let text = r#"#use <string>
        #use <conio>
        #use <args>
        int main() {
            args_string("-x", alloc(string));
            string big = "a";
            for (int i = 0; i < 22; i++) big = string_join(big, big);
            string[] kept = alloc_array(string, 3);
            for (int i = 0; i < 1500; i++) {
                kept[i % 3] = string_join(string_fromint(i), string_sub(string_join(big, "!"), 1 << 22, (1 << 22) + 1));
            }
            printf("%s %s %s %d ", kept[0], kept[1], kept[2], args_parse()->argc);
            return string_length(big);
        }"#;
    let folder = Folder::with(&[("a.c0", text)]);
    let printed = folder.shell("l3 run --interpret a.c0 -- -x y z").succeeds();
    assert_eq!(printed, "1497! 1498! 1499! 1 4194304\n");
}

#[test]
fn a_void_pointer_compares_by_address_whatever_its_tag() {
    let text = "#use <conio>
        typedef void first(int n); typedef void second(int n);
        void other(int n) {}
        int main() {
            first* f = &printint; second* s = &printint; first* o = &other;
            printbool((void*)f == (void*)s); printbool((void*)f == (void*)o); printbool((void*)f != NULL);
            (*(second*)(void*)s)(7);
            return (int*)(void*)NULL == NULL ? 1 : 0;
        }";
    assert_eq!(both_ways("a.c1", text, b""), "truefalsetrue71\n");
}

#[test]
fn an_error_names_the_used_file_that_it_is_in() {
    let used = "typedef int fn(int n);\nint get(void* p) {\nreturn *(int*)p; }\nint call(fn* f) {\nreturn (*f)(1); }\n";
    for (call, line) in [
        (
            "get((void*)alloc(bool))",
            "used.c1:3: void* has the wrong tag for this cast\n",
        ),
        ("call(NULL)", "used.c1:5: null pointer dereference\n"),
    ] {
        let main = format!("#use \"used.c1\"\nint main() {{ return {call}; }}\n");
        let folder = Folder::with(&[("used.c1", used), ("main.c1", &main)]);
        let finished = folder.shell("l3 run --interpret main.c1");
        assert_eq!(
            (finished.signal, &*finished.stderr),
            (Some(libc::SIGUSR2), line)
        );
    }
}
