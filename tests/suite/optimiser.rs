//! What the optimiser promises beyond right answers: which checks and allocations vanish, and the
//! same bytes from any number of threads.

use std::fmt::Write;

use crate::support::{Folder, L3, assert_mentions, finish, project};
use std::process::Command;

/// The remarks must be exactly those that the program's comments give, each as `// remark: MESSAGE`
/// on its line.
#[track_caller]
fn assert_remarks(name: &str, program: &str) {
    let mut expected = String::new();
    for (line, text) in (1..).zip(program.lines()) {
        for message in text.split("// remark: ").skip(1) {
            writeln!(expected, "remark: {name}:{line}: {}", message.trim()).unwrap();
        }
    }
    let built = Folder::with(&[(name, program)]).l3(&[
        "build",
        "-w",
        "--verify",
        "--remarks",
        "--emit",
        "ir",
        name,
    ]);
    assert_eq!((built.status, built.stderr), (Some(0), expected));
}

#[test]
fn checks_vanish_only_where_they_are_proven() {
    assert_remarks(
        "checks.l3",
        "int read_int() foreign
        void print_int(i : int) foreign
        void main() {
            var a : int*;
            var n, m, i, sum : int;
            n = read_int();
            m = read_int();
            a = alloc(n, int);
            for (i = 0; i < n; i += 1) a[i] = i;
            for (i = n - 1; i > 0; i -= 1) sum += a[i - 1] / (i + 1);
            for (i = 0; i < m; i += 1) sum += a[i];   // remark: a bounds check is made once, before its loop
            for (i = 0; i < n; i += 1) sum += a[a[i]]; // remark: a bounds check stays
            if (m >= 0) for (i = 0; i < n - m; i += 1) sum += a[i + m];
            if (m >= 0 && n > 0) sum += a[m % n];
            if (n > 0) sum += a[m % n];                // remark: a bounds check stays
            print_int(sum / m);                        // remark: a zero divisor check stays
        }",
    );
}

#[test]
fn only_variables_that_escape_live_on_the_heap() {
    assert_remarks(
        "escape.l3",
        "void keep(p : int*) foreign
        void add(total : int*, n : int) {
            if (n > 0) { add(total, n - 1); add(total, n / 2); *total += n; }
        }
        void main() {
            var lent : int;
            var kept : int; // remark: `kept` lives on the heap
            add(&lent, 9);
            kept = lent;
            keep(&kept);
        }",
    );
}

#[test]
fn c0_arithmetic_checks_follow_from_ranges() {
    assert_remarks(
        "ranges.c0",
        "int main() {
            int sum = ftoi(itof(7));
            for (int i = 1; i < 32; i++) sum += (sum << i) / i;
            return 1 << sum; // remark: a shift count check stays
        }",
    );
}

#[test]
fn a_remark_names_its_own_file_even_after_inlining() {
    let folder = Folder::with(&[
        ("shift.c0", "int shift(int n) {\n  return 1 << n;\n}\n"),
        (
            "main.c0",
            "int main() {
                int n = 1;
                while (n % 7 != 0) n = 3 * n + 1;
                return 100 / shift(n);
            }",
        ),
    ]);
    let built = folder.shell("l3 build -w --remarks --emit ir shift.c0 main.c0");
    assert_eq!(built.status, Some(0));
    let mut remarks: Vec<&str> = built.stderr.lines().collect();
    remarks.sort_unstable();
    assert_eq!(
        remarks,
        [
            "remark: main.c0:4: a zero divisor check stays",
            "remark: shift.c0:2: a shift count check stays"
        ]
    );
}

/// Run step by step, each part would take centuries.
#[test]
fn loops_and_recursions_that_only_compute_take_no_time() {
    let program = "int read_int() foreign
        void print_int(i : int) foreign
        void print_newline() foreign
        void show(i : int) { print_int(i); print_newline(); }
        int fibonacci(n : int) {
            if (n < 2) return n;
            return fibonacci(n - 1) + fibonacci(n - 2);
        }
        int steps(n : int) {
            var count : int;
            for (; n != 1; count += 1) if (n % 2 == 0) n = n / 2; else n = 3 * n + 1;
            return count;
        }
        void main() {
            var n, i, j, sum : int;
            n = read_int();
            for (i = 0; i < n; i += 1) for (j = 0; j < n; j += 1) sum += i * j + j * j;
            show(sum);
            show(fibonacci(n / 20000000));
            sum = 0;
            for (i = 0; i < n; i += 1) for (j = 0; j < n; j += 1) sum += steps(27);
            show(sum);
        }";
    let n = 2_000_000_001i128;
    let (sum, squares) = (n * (n - 1) / 2, (n - 1) * n * (2 * n - 1) / 6);
    let fibonacci_100 = 354_224_848_179_261_915_075;
    let expected = [sum * sum + n * squares, fibonacci_100, n * n * 111];
    let expected = expected
        .map(|number| format!("{}\n", number as i32))
        .concat();
    let folder = Folder::with(&[("slow.l3", program)]);
    for target in ["i386", "x86-64"] {
        let mut command = folder.command(L3, &["run", "--verify", "--target", target, "slow.l3"]);
        assert_eq!(
            finish(&mut command, n.to_string().as_bytes()).succeeds(),
            expected
        );
    }
}

/// Each of these programs is aimed at one pass's subtlest rule. A pass that is missing changes what
/// the later ones see.
#[test]
fn the_programs_aimed_at_passes_end_alike_without_any_one_pass() {
    let folder = Folder::new();
    let passes = folder.shell("l3 passes").succeeds();
    for entry in std::fs::read_dir(project("fixtures/c0/passes")).unwrap() {
        let path = entry.unwrap().path();
        let program = path.to_str().unwrap();
        let ending = |flags: &[&str]| {
            let run = folder.l3(&[&["run", "-w", program], flags].concat());
            (run.status, run.stdout, run.stderr)
        };
        let expected = ending(&["--interpret"]);
        for line in passes.lines() {
            let (pass, _) = line.split_once(' ').unwrap();
            let actual = ending(&["--verify", "--disable", pass]);
            assert_eq!(actual, expected, "{program} without {pass}");
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    let mut program =
        String::from("void print_int(i : int) foreign\nint f0(a : int*, n : int) { return n; }\n");
    for k in 1..300 {
        let body = format!(
            "for (i = 0; i < n; i += 1) a[i] += a[i / {k}] * f{0}(a, i) - f{0}(a, i % 3);",
            k - 1
        );
        writeln!(
            program,
            "int f{k}(a : int*, n : int) {{ var i : int; {body} return i; }}"
        )
        .unwrap();
    }
    let folder = Folder::with(&[(
        "many.l3",
        &(program + "void main() { print_int(f299(alloc(2, int), 2)); }"),
    )]);
    for level in ["-O0", "-O2"] {
        let [one, five] = ["1", "5"].map(|threads| {
            finish(
                folder
                    .command(L3, &["build", level, "many.l3"])
                    .env("RAYON_NUM_THREADS", threads),
                b"",
            )
            .succeeds();
            folder.read("many")
        });
        assert!(one == five, "{level}");
        assert_eq!(folder.run("./many", &[]).succeeds(), "2");
    }
}

/// With the passes off that would hide how functions and objects are laid out.
#[track_caller]
fn assert_ir_mentions(program: &str, phrases: &[&str]) {
    let folder = Folder::with(&[("a.l3", program)]);
    let ir = folder
        .shell("l3 build -w a.l3 --emit ir --disable inline,escape,arguments -o -")
        .succeeds();
    assert_mentions(&ir, phrases);
}

#[test]
fn a_pointer_takes_only_the_words_that_it_can_need() {
    assert_ir_mentions(
        "struct node { key : int; next : node*; };
        int single(p : node*) { return p->key; }
        int whole(p : int*) { return p[1]; }
        int moved(p : int*) { return p[1]; }
        void main() {
            var list : node*;
            list = alloc(1, node);
            list->next = list;
            list->key = single(list) + whole(alloc(3, int)) + moved(alloc(3, int) *+ 1);
        }",
        &[
            "function single(v0: ptr) ->",
            "function whole(v0: ptr, v1: i32) ->",
            "function moved(v0: ptr, v1: i32, v2: i32) ->",
            "allocate.8.map0",
            "map0 2 [[1, 1, 0]]",
        ],
    );
}

#[test]
fn a_shape_spreads_through_memory_and_from_c() {
    assert_ir_mentions(
        "struct own { cells : int*; flag : bool; };
        struct shared { key : int; cells : int*; };
        void show(p : shared*) foreign
        int first(p : int*) { return *p; }
        void main() {
            var a : own*;
            a = alloc(1, own);
            a->cells = alloc(9, int);
            a->flag = first(a->cells) == 0;
            show(alloc(1, shared));
        }",
        &[
            "function first(v0: ptr, v1: i32) ->",
            "allocate.12.map0",
            "map0 3 [[0, 1, 0]]",
            "allocate.16.map1",
            "map1 4 [[1, 1, 0]]",
        ],
    );
}

#[test]
fn the_benchmarks_give_their_answers() {
    let mut command = Command::new(L3);
    command.current_dir(project("fixtures")).args([
        "test",
        "--timeout",
        "120",
        "--verify",
        "bench",
    ]);
    let report = finish(&mut command, b"").succeeds();
    assert!(report.ends_with(" passed, 0 failed\n"), "{report}");
}
