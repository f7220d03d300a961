//! The limits of a whole build, past the front end: large programs work, and larger ones are
//! refused.

use std::io::Write;

use l3::target::Target;

use crate::support::{Finished, Folder, L3};

/// Builds with 4 GB of address space and two minutes of processor time, far less than quadratic
/// work would need.
fn build_under_caps(folder: &Folder, level: &str) -> Finished {
    folder.run(
        "sh",
        &[
            "-c",
            "ulimit -v 4000000 && ulimit -t 120 && exec \"$0\" build a.l3 -w \"$1\"",
            L3,
            level,
        ],
    )
}

fn program(body: &str) -> Folder {
    let library = "void print_int(i : int) foreign int arg_int(i : int) foreign";
    Folder::with(&[(
        "a.l3",
        &format!("{library} void main() {{ var x : int; x = arg_int(0); {body} }}"),
    )])
}

#[test]
fn chains_of_100_000_links_build_and_run() {
    let sum = format!("print_int(x{});", " + x".repeat(99_999));
    let choice: String = (0..100_000)
        .map(|n| format!("if (x == {n}) print_int({}); else ", n + 1))
        .collect();
    for (body, argument, expected) in [
        (sum, "3", "300000"),
        (choice + "print_int(0);", "99998", "99999"),
    ] {
        let folder = program(&body);
        for level in ["-O0", "-O2"] {
            build_under_caps(&folder, level).succeeds();
            assert_eq!(folder.run("./a", &[argument]).succeeds(), expected);
        }
    }
}

#[test]
fn a_frame_past_the_limit_is_refused() {
    let names = |prefix: &str, count| {
        (0..count)
            .map(|n| format!("{prefix}{n}"))
            .collect::<Vec<_>>()
    };
    let (fields, variables) = (names("f", 32).join(" : int; "), names("v", 70_000));
    let uses: String = variables
        .iter()
        .map(|name| format!("{name}.f1 = 1; "))
        .collect();
    let text = format!(
        "struct s {{ {fields} : int; }}; void main() {{ var {} : s; {uses} }}",
        variables.join(", ")
    );
    build_under_caps(&Folder::with(&[("a.l3", &text)]), "-O0")
        .fails(1, &["the frame of `main", "limit"]);
}

/// The cap has room for the stack and one such array, but not for two.
#[test]
fn an_array_declared_in_a_loop_is_dead_before_the_next_is_made() {
    let program = "int main() {
        int sum = 0;
        for (int i = 1; i <= 5; i++) {
            int[] huge = alloc_array(int, 100000000);
            huge[99999999] += i;
            sum += huge[99999999];
        }
        return sum;
    }";
    let folder = Folder::with(&[("a.c0", program)]);
    for (target, level) in Target::ALL
        .into_iter()
        .flat_map(|target| [(target, "-O0"), (target, "-O2")])
    {
        folder
            .shell(&format!("l3 build --target {target} {level} a.c0"))
            .succeeds();
        assert_eq!(
            folder
                .run("sh", &["-c", "ulimit -v 900000 && exec ./a"])
                .succeeds(),
            "15\n",
            "{target} {level}"
        );
    }
}

/// Each variable would need a parameter at each join, if the optimiser had no budget for those.
#[test]
fn many_variables_across_many_joins_build_in_linear_space() {
    let each = |part: fn(u32) -> String| (0..10_000).map(part).collect::<String>();
    let declarations = each(|n| format!("var v{n} : int; "));
    let choice = each(|n| format!("if (x == {}) v{n} = {n}; else ", 3 * n));
    let sum = each(|n| format!("x += v{n}; "));
    let text = format!(
        "void print_int(i : int) foreign int arg_int(i : int) foreign
        void main() {{ var x : int; {declarations} x = arg_int(0); {choice} x = 0; {sum} print_int(x); }}"
    );
    let folder = Folder::with(&[("a.l3", &text)]);
    build_under_caps(&folder, "-O2").succeeds();
    assert_eq!(folder.run("./a", &["27000"]).succeeds(), "36000");
}

fn has_gibibytes_of_memory(wanted: u64) -> bool {
    let figures = std::fs::read_to_string("/proc/meminfo").unwrap();
    let total_kibibytes: u64 = figures.split_whitespace().nth(1).unwrap().parse().unwrap();
    let is_enough = total_kibibytes >> 20 >= wanted;
    if !is_enough {
        // Unlike `eprintln!`, this is not captured by the test harness.
        let notice = format!("skipping a test: it needs {wanted} GiB of memory\n");
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
    }
    is_enough
}

/// Only a few pages of each array are touched.
#[test]
fn the_heap_passes_4_gib_on_x86_64_but_one_object_does_not() {
    if !has_gibibytes_of_memory(7) {
        return;
    }
    let program = "int main() {
        int[] one = alloc_array(int, 600000000);
        int[] other = alloc_array(int, 600000000);
        for (int i = 99999999; i < 600000000; i += 100000000) one[i] = other[i - 1] + i % 7;
        for (int i = 0; i < 2000; i++) other[i] = alloc_array(int, 100000 + i)[i];
        int sum = 0;
        for (int i = 99999999; i < 600000000; i += 100000000) sum += one[i] + other[i];
        return sum;
    }";
    let huge = "int main() { return alloc_array(int, 1073741825)[0]; }";
    let folder = Folder::with(&[("a.c0", program), ("huge.c0", huge)]);
    for level in ["-O0", "-O2"] {
        let run = |file| folder.shell(&format!("l3 run --target x86-64 {level} {file}"));
        assert_eq!(run("a.c0").succeeds(), "15\n");
        assert_eq!(run("huge.c0").stderr, "huge.c0:1: out of memory\n");
    }
}

#[test]
#[ignore = "it touches about 7 GB of memory"]
fn six_gigabytes_of_live_data_survive_collections_on_x86_64() {
    // Each node and its cells take over 1 KiB, and half as much again is garbage.
    let program = "struct node { int key; int[] cells; struct node* next; };
    int main() {
        struct node* list = NULL;
        for (int key = 0; key < 6000000; key++) {
            struct node* node = alloc(struct node);
            node->cells = alloc_array(int, 120);
            node->cells = alloc_array(int, 250);
            node->cells[249] = key;
            node->key = key;
            node->next = list;
            list = node;
        }
        int intact = 0;
        for (; list != NULL; list = list->next) {
            if (list->cells[249] == list->key) intact++;
        }
        return intact;
    }";
    let folder = Folder::with(&[("a.c0", program)]);
    let printed = folder.shell("l3 run --target x86-64 -O0 a.c0").succeeds();
    assert_eq!(printed, "6000000\n");
}
