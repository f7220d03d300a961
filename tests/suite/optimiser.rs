//! What the optimiser promises beyond right answers: which checks and allocations vanish, and the same bytes from
//! any number of threads.

use std::fmt::Write;

use crate::support::{Folder, L3, finish};

/// The remarks must be exactly those that the program's comments give, each as `// remark: MESSAGE` on its line.
#[track_caller]
fn assert_remarks(name: &str, program: &str) {
    let mut expected = String::new();
    for (line, text) in (1..).zip(program.lines()) {
        text.split("// remark: ").skip(1).for_each(|message| {
            writeln!(expected, "remark: {name}:{line}: {}", message.trim()).unwrap()
        });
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
            if (n > 0) { add(total, n - 1); add(total, n / 2); *total += n; } // remark: a null check stays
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

#[test]
fn runaway_tail_recursion_still_overflows_the_stack() {
    let folder = Folder::with(&[(
        "deep.l3",
        "void f(n : int) { f(n + 1); }\nvoid main() { f(0); }",
    )]);
    for level in ["-O0", "-O2"] {
        folder
            .l3(&["run", "-w", level, "deep.l3"])
            .fails(1, &["stack overflow"]);
    }
}
