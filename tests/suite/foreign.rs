//! Programs of several files, in L3 and in C, and the header that joins the two.

use crate::linking::targets_with;
use crate::support::{Folder, Target, assert_mentions, m_flag};

const LEVELS: [&str; 2] = ["-O0", "-O2"];

const CALLER: &str = "void print_int(i : int) foreign\nint* squares(n : int) foreign
    void main() { var p : int*; p = squares(4); print_int(size(p) * 100 + p[3]); }";
const CALLEE: &str = "int* squares(n : int) {
    var p : int*; var i : int; p = alloc(n, int); for (i = 0; i < n; i += 1) p[i] = i * i; return p; }";

#[test]
fn several_sources_link_together_or_through_objects() {
    let folder = Folder::with(&[("a.l3", CALLER), ("b.l3", CALLEE)]);
    for m in Target::ALL.map(m_flag) {
        assert_eq!(
            folder.shell(&format!("l3 run {m} a.l3 b.l3")).succeeds(),
            "409"
        );
        folder
            .shell(&format!("l3 build {m} b.l3 -O0 -o b.o"))
            .succeeds();
        assert_eq!(folder.shell("l3 run a.l3 b.o").succeeds(), "409");
        folder
            .shell(&format!("l3 build {m} a.l3 -o a.s"))
            .succeeds();
        assert_eq!(folder.shell("l3 run b.o a.s").succeeds(), "409");
    }
    folder.shell("l3 build -m32 b.l3 -o b.o").succeeds();
    folder
        .shell("l3 run b.o a.s")
        .fails(1, &["a.s is for x86-64, but b.o is for i386"]);
}

#[test]
fn link_errors_point_into_the_source() {
    let folder = Folder::with(&[
        ("a.l3", CALLER),
        ("b.l3", CALLEE),
        ("c.l3", &CALLEE.replace("squares", "square")),
    ]);
    folder.shell("l3 build a.l3 c.l3").fails(
        1,
        &[
            "undefined symbol `squares`",
            "a.l3:2:6",
            "did you mean `square`?",
        ],
    );
    folder
        .shell("l3 build a.l3 b.l3 b.l3")
        .fails(1, &["duplicate symbol `squares`", "b.l3:1:6"]);
    folder.shell("l3 build b.l3").fails(1, &["`main`", "b.l3"]);
    let twice = folder.shell("l3 build a.l3 a.l3 b.l3").stderr;
    assert_mentions(
        &twice,
        &["duplicate symbol `main`", "first defined in a.l3:3"],
    );
    assert_eq!(twice.matches("error").count(), 1, "{twice}");
}

#[test]
fn a_declaration_that_differs_from_its_body_gets_a_warning() {
    let folder = Folder::with(&[
        ("a.l3", CALLER),
        ("b.l3", CALLEE),
        ("c.l3", "\nint squares(n : int) { return n; }"),
    ]);
    folder.shell("l3 check a.l3 c.l3").fails(
        0,
        &[
            "warning: `squares` has other types where c.l3:2",
            "a.l3:2:6",
        ],
    );
    assert_eq!(
        folder.shell("l3 check a.l3 b.l3").stderr + &folder.shell("l3 check a.l3 c.l3 -w").stderr,
        ""
    );
    for m in Target::ALL.map(m_flag) {
        folder.shell(&format!("l3 -c {m} a.l3 c.l3")).succeeds();
        folder
            .shell("l3 link a.o c.o")
            .fails(0, &["`squares` has other types where c.l3:2 (in c.o)"]);
    }
}

#[test]
fn a_foreign_function_that_is_never_called_need_not_exist() {
    let folder = Folder::with(&[(
        "a.l3",
        "void absent() foreign void never() { absent(); } void main() {}",
    )]);
    for level in LEVELS {
        folder
            .shell(&format!("l3 build a.l3 {level} -g -o a.o"))
            .succeeds();
        folder.shell("l3 run a.o").succeeds();
    }
}

#[test]
fn c_and_l3_call_each_other_through_the_header() {
    let l3 = "struct point { x : int; double : bool; };
        struct shape { corner : point; sides : int*; next : shape*; };
        void print_int(i : int) foreign
        int measure(s : shape) foreign
        int* fresh(n : int) foreign
        int switch(char : int*) { return char[1] * 2; }
        void main() {
          var s : shape;
          s.corner.x = 1000; s.corner.double = true; s.sides = fresh(3) *+ 1; s.next = &s;
          print_int(measure(s));
        }";
    let c = r#"#include "a.h"
        int measure(struct shape *s) {
            struct shape *next = &L3_ELEMENT(struct shape, &s->next, 0);
            return next->corner.x + 100 * s->corner.double_ + switch_(&s->sides) + L3_ELEMENT(int, &s->sides, -1);
        }
        l3_pointer *fresh(int n) {
            l3_pointer *p = _alloc(sizeof *p);
            *p = (l3_pointer){_alloc(n * sizeof(int)), 0, n};
            while (n--) L3_ELEMENT(int, p, n) = n + 5;
            return p;
        }"#;
    let folder = Folder::with(&[("a.l3", l3), ("c.c", c)]);
    folder.shell("l3 header a.l3 -o a.h").succeeds();
    for m in targets_with(&[]) {
        folder
            .shell(&format!(
                "gcc {m} -c -Wall -Werror -Wmissing-prototypes c.c"
            ))
            .succeeds();
        for level in LEVELS {
            assert_eq!(
                folder.shell(&format!("l3 run a.l3 c.o {level}")).succeeds(),
                "1119"
            );
        }
    }
}

#[test]
fn headers_of_the_other_languages() {
    let prev = "{ none : use([ptr node]null)
        where typ node : rec(cells : arr[2] int, next : ptr node); fun use(n : ptr node) : int }";
    let folder = Folder::with(&[
        (
            "a.l4",
            "int main() { return sum(alloc_array(int, 2), alloc(struct pair)); }",
        ),
        (
            "a.h0",
            "struct pair { bool left; int[] right; }; int sum(int[] cells, struct pair* p);",
        ),
        ("b.prev", prev),
    ]);
    assert_mentions(
        &folder.shell("l3 header a.l4").succeeds(),
        &["int sum(int *cells, struct pair *p);", "int *right;"],
    );
    assert_mentions(
        &folder.shell("l3 header b.prev").succeeds(),
        &["long long use(struct ", "long long cells[2];"],
    );
}

/// Each struct needs padding on x86-64, and the calls have more arguments than it has registers.
#[test]
fn c_finds_every_field_and_argument_through_the_header() {
    let l3 = "struct inner { flag : bool; cells : int*; last : int; };
        struct outer { first : int; part : inner; tail : int; };
        void print_int(i : int) foreign
        int digits(a : int, p : outer*, b : int, c : int, d : int, e : int, f : int, q : int*) foreign
        void main() {
          var p : outer*;
          p = alloc(2, outer);
          p[1].first = 1; p[1].part.cells = alloc(2, int); p[1].part.last = 3; p[1].tail = 4;
          print_int(digits(5, p, 0, 0, 0, 6, 7, alloc(8, int)));
        }";
    let for_l3 =
        "int digits(int a, l3_pointer *p, int b, int c, int d, int e, int f, l3_pointer *q) {
        struct outer *o = &L3_ELEMENT(struct outer, p, 1);
        return NUMBER(o->first, o->part.cells.size, o->part.last, o->tail, a, e, f, q->size);
    }";
    let l4 = "int main() {
        struct node[] all = alloc_array(struct node, 2);
        all[1].flag = true; all[1].next = alloc(struct node); all[1].next->n = 3;
        all[1].cells = alloc_array(int, 4);
        return digits(5, all, 0, 0, 0, 6, 7, alloc_array(int, 8));
    }";
    let h0 = "struct node { bool flag; struct node* next; int n; int[] cells; };
        int digits(int a, struct node[] p, int b, int c, int d, int e, int f, int[] q);";
    let for_l4 = "int digits(int a, struct node *p, int b, int c, int d, int e, int f, int *q) {
        return NUMBER(p[1].flag, ((int *)p)[-1], p[1].next->n, p[1].cells[-1], a, e, f, q[-1]);
    }";
    let prelude = "#include \"a.h\"
        #define NUMBER(a, b, c, d, e, f, g, h) \
        ((((a * 10 + b) * 10 + c) * 10 + d) * 10000 + ((e * 10 + f) * 10 + g) * 10 + h)\n";
    let folder = Folder::with(&[("a.l3", l3), ("a.l4", l4), ("a.h0", h0)]);
    for m in targets_with(&[]) {
        for (source, c) in [("a.l3", for_l3), ("a.l4", for_l4)] {
            folder.write("c.c", format!("{prelude}{c}"));
            folder
                .shell(&format!("l3 header {m} {source} -o a.h"))
                .succeeds();
            folder
                .shell(&format!("gcc {m} -c -Wall -Werror c.c"))
                .succeeds();
            for level in LEVELS {
                let printed = folder
                    .shell(&format!("l3 run {source} c.o {level}"))
                    .succeeds();
                assert_eq!(printed.trim(), "12345678", "{m} {source} {level}");
            }
        }
        let other = if m == "-m32" { "-m64" } else { "-m32" };
        folder
            .shell(&format!("gcc {other} -c c.c"))
            .fails(1, &[&format!("compile with {m}")]);
    }
}

/// Each of these would crash or print if anything but the program itself called it.
#[test]
fn no_function_name_changes_what_the_libraries_call() {
    let names = "write malloc free memcpy memset strlen mmap exit abort fwrite putchar _start _init _end _alloc \
                 GC_malloc __libc_start_main _IO_putc _IO_fflush __pthread_initialize_minimal __udivdi3 environ";
    let bodies: String = names
        .split(' ')
        .map(|name| format!("int {name}() {{ print_int(-1); return 7; }}\n"))
        .collect();
    let main =
        "void print_int(i : int) foreign int from_c() foreign int rand() foreign void main() {
        var i : int; var p : int*; for (i = 0; i < 10000; i += 1) p = alloc(1000 + rand() % 2, int);
        print_int(from_c()); }";
    let folder = Folder::with(&[
        ("a.l3", &(bodies + main)),
        (
            "c.c",
            "int write(void); int from_c(void) { return write(); }",
        ),
    ]);
    for m in targets_with(&["c"]) {
        folder.shell(&format!("gcc {m} -c c.c")).succeeds();
        folder
            .shell(&format!("l3 build {m} a.l3 -o a.s"))
            .succeeds();
        for inputs in ["a.l3", "a.l3 -lc", "a.s -lc"] {
            assert_eq!(
                folder.shell(&format!("l3 run c.o {inputs}")).succeeds(),
                "-17",
                "{m} {inputs}"
            );
        }
    }
}

#[test]
fn printf_stays_in_order_and_cs_globals_keep_memory_alive() {
    let l3 =
        "void print_int(i : int) foreign void keep(p : int*) foreign void report(n : int) foreign
        void hand_over(n : int) { var p : int*; p = alloc(1000, int); p[999] = n; keep(p); }
        void main() {
          var i : int; var p : int*;
          hand_over(11); hand_over(22);
          for (i = 0; i < 50000; i += 1) { p = alloc(1000, int); p[999] = -1; keep(p *+ 1); }
          print_int(1); report(0); print_int(2);
        }";
    let c = r#"#include <math.h>
        #include <stdio.h>
        #include "a.h"
        static int *global;
        static __thread int *per_thread;
        void keep(l3_pointer *p) { if (!p->offset) *(global ? &per_thread : &global) = p->base; }
        void report(int n) { printf("<%d %d %.1f>", global[999], per_thread[999], cos(n)); }"#;
    let folder = Folder::with(&[("a.l3", l3), ("c.c", c)]);
    folder.shell("l3 header a.l3 -o a.h").succeeds();
    for m in targets_with(&["c"]) {
        folder.shell(&format!("gcc {m} -c -O2 c.c")).succeeds();
        for level in LEVELS {
            assert_eq!(
                folder
                    .shell(&format!("l3 run a.l3 c.o -lc -lm {level}"))
                    .succeeds(),
                "1<11 22 1.0>2"
            );
        }
    }
}
